//! All that a branch-and-cut solver asks about a model's cones. Nothing here knows a host.

mod aid;
mod block;
mod branch;
mod complete;
mod conic;
mod convex;
mod custom;
mod debug;
mod evaluate;
#[cfg(test)]
mod exact;
mod first;
mod fit;
mod formulation;
mod improve;
mod patterns;
mod propagate;
mod separate;

use std::sync::Arc;

pub use branch::Branching;
pub use complete::Completion;
pub use conic::ConicCut;
#[cfg(feature = "highs")]
pub(crate) use convex::{Convex, solve_relaxation};
pub(crate) use debug::check_bound;

use crate::cone::{Bounds, Column, Rows, unless_faulted};
use crate::detect::{Reach, Simplified};
use crate::error::{Result, require};
use crate::model::{Checker, Model, validate_point};
use crate::options::{Options, Setting};
use crate::statistics::Statistics;

/// What a host can take from a [`Handler`]. Combine the constants with `|`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Capabilities(pub(crate) u32);

impl Capabilities {
    /// Only globally valid cuts in the model's own columns.
    pub const NONE: Self = Self(0);
    /// The host adds [`Handler::extra_columns`] and [`Handler::extra_rows`] to its LP.
    pub const EXTRA_COLUMNS: Self = Self(1);
    /// The host keeps a local row to the subtree that it was made in.
    pub const LOCAL_ROWS: Self = Self(2);
    /// The host can branch on a continuous column.
    pub const CONTINUOUS_BRANCHING: Self = Self(4);

    fn has(self, wanted: Self) -> bool {
        self.0 & wanted.0 == wanted.0
    }
}

impl std::ops::BitOr for Capabilities {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// A point of the host's LP, and where in its tree it is. Arrays cover the model's columns and then the extra ones.
#[derive(Debug, Clone, Copy)]
pub struct Node<'a> {
    point: &'a [f64],
    bounds: Option<Bounds<'a>>,
    depth: usize,
}

impl<'a> Node<'a> {
    /// A point at the root, within the model's own bounds.
    pub fn at(point: &'a [f64]) -> Self {
        Self { point, bounds: None, depth: 0 }
    }

    /// The same point at a node with these bounds.
    pub fn within(self, lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { bounds: Some(Bounds { lower, upper }), ..self }
    }

    /// The same point at this depth. The root, at depth 0, gets more effort.
    pub fn depth(self, depth: usize) -> Self {
        Self { depth, ..self }
    }
}

/// What only a conic cut changes after the handler is made; its clones share it.
#[derive(Clone)]
struct Problem {
    model: Model,
    checker: Checker,
    /// The model with the heads that a row holds back put in their place.
    core: Simplified,
    formulation: formulation::Formulation,
    patterns: patterns::Patterns,
    options: Options,
    host: Capabilities,
}

impl Problem {
    fn ranges(&self) -> impl Iterator<Item = usize> {
        let loads = self.formulation.blocks.iter().filter_map(|block| Some(block.load?.column));
        self.patterns.shared.iter().copied().chain(loads)
    }
}

/// Cuts, bounds, branching and solutions for one model. Clone it for each thread of a parallel host.
///
/// Any call fails with [`Error::Callback`](crate::Error::Callback) if a function of the caller's does.
#[derive(Clone)]
pub struct Handler {
    problem: Arc<Problem>,
    separator: separate::Separator,
    propagator: propagate::Propagator,
    brancher: branch::Brancher,
    evaluator: evaluate::Evaluator,
    first: Option<first::FirstSearch>,
    watch: Option<debug::Watch>,
}

impl std::fmt::Debug for Handler {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Handler").field("columns", &self.width()).finish_non_exhaustive()
    }
}

impl Handler {
    /// Finds the structure of a model. For cuts alone, the model needs only the columns and the cones; rows
    /// make the cuts stronger. Solutions are as complete as the model is.
    ///
    /// # Errors
    /// If an option asks for HiGHS and the library was built without it, or the debug solution is no solution.
    pub fn new(model: &Model, options: &Options, host: Capabilities) -> Result<Self> {
        options
            .debug_solution()
            .map_or(Ok(()), |solution| model.require_solution("the debug solution", solution))?;
        Self::with_trusted_solution(model, options, host)
    }

    /// For a presolved model, whose debug solution was checked against the model as written.
    pub(crate) fn with_trusted_solution(
        model: &Model,
        options: &Options,
        host: Capabilities,
    ) -> Result<Self> {
        if !cfg!(feature = "highs")
            && (options.choice(Setting::StrengthenLp) == "on" || options.is_on(Setting::StrengthenMip))
        {
            return Err(crate::Error::NotBuiltIn("strengthening by LPs or MIPs"));
        }
        let checker = Checker::new(model);
        let copies = Simplified::new(model.clone(), Reach::Copies);
        let (formulation, aids) =
            formulation::Formulation::new(model, &copies, &checker.units, options, host);
        let core = copies.continued(Reach::Inequalities);
        let patterns = patterns::Patterns::new(&core.model, &formulation.blocks, options, host);
        let problem = Problem {
            model: model.clone(),
            checker,
            core,
            formulation,
            patterns,
            options: options.clone(),
            host,
        };
        unless_faulted(Self {
            separator: separate::Separator::new(&problem, aids),
            propagator: propagate::Propagator::new(&problem),
            brancher: branch::Brancher::new(&problem),
            evaluator: evaluate::Evaluator::new(&problem.core, &problem.checker.units),
            first: None,
            watch: debug::Watch::new(&problem)?,
            problem: Arc::new(problem),
        })
    }

    /// The columns that the host appends to the model's. They are continuous and cost nothing.
    pub fn extra_columns(&self) -> &[Column] {
        &self.problem.formulation.columns
    }

    /// The rows that the host adds before it starts, and never removes.
    pub fn extra_rows(&self) -> &Rows {
        &self.problem.formulation.rows
    }

    /// Replaces the content of `cuts` by rows that the point violates. An integral point that fails
    /// [`Handler::check`] gets one, unless no numerically safe row cuts it off.
    ///
    /// # Errors
    /// If an array has the wrong length or holds NaN.
    pub fn separate(&mut self, node: Node, cuts: &mut Rows) -> Result<()> {
        self.validate(node)?;
        cuts.clear();
        self.separator.separate(&self.problem, node, cuts);
        let checked = self.watch.as_ref().map_or(Ok(()), |watch| watch.check_rows(cuts, node.bounds));
        unless_faulted(()).and(checked).inspect_err(|_| cuts.clear())
    }

    /// Tightens a node's bounds, keeping every solution that is at least as good as `cutoff`. Returns false if
    /// the node has none.
    ///
    /// # Errors
    /// If an array has the wrong length, or a number is NaN.
    pub fn propagate(&mut self, lower: &mut [f64], upper: &mut [f64], cutoff: Option<f64>) -> Result<bool> {
        self.validate_bounds(Bounds { lower, upper })?;
        let cutoff = self.minimised(cutoff)?;
        let watch = self.watch.as_ref().filter(|watch| watch.is_owed(Bounds { lower, upper }, cutoff));
        let is_open = self.propagator.run(&self.problem, lower, upper, cutoff);
        match watch {
            Some(watch) if is_open => watch.check_bounds("propagation", Bounds { lower, upper })?,
            Some(watch) => watch.check_value("propagation", f64::INFINITY)?,
            None => {}
        }
        Ok(is_open)
    }

    /// Ways to branch that cut the point off, best first. None if the point is integral.
    ///
    /// # Errors
    /// If an array has the wrong length or holds NaN.
    pub fn branch(&mut self, node: Node) -> Result<&[Branching]> {
        self.validate(node)?;
        unless_faulted(self.brancher.propose(&self.problem, node))
    }

    /// Reports by how much the bound improved in the upper or lower child of a branching, to rank later ones.
    ///
    /// # Errors
    /// If the column does not exist, or the gain is not finite.
    pub fn record_gain(&mut self, branching: &Branching, upper_child: bool, gain: f64) -> Result<()> {
        let column = branching.column;
        require!(column < self.width(), "column {column} does not exist: there are {} columns", self.width());
        require!(gain.is_finite(), "gain is {gain}, but must be finite");
        self.brancher.record(branching, upper_child, gain.max(0.0));
        Ok(())
    }

    /// Whether a point satisfies the cones as written. It may come with or without the extra columns.
    ///
    /// # Errors
    /// If the point has the wrong length or an entry that is not finite.
    pub fn check(&self, point: &[f64]) -> Result<bool> {
        self.validate_own(point)?;
        let Problem { model, checker, .. } = &*self.problem;
        unless_faulted(model.cones.iter().all(|cone| checker.accepts_cone(cone, point)))
    }

    /// Rounds the integers of a point, with or without the extra columns, and finds the best values of the rest.
    ///
    /// # Errors
    /// If the point has the wrong length or an entry that is not finite.
    pub fn complete(&mut self, point: &[f64]) -> Result<Completion> {
        self.validate_own(point)?;
        unless_faulted(complete::complete(&self.problem, &mut self.evaluator, point))
    }

    /// As `complete`, with a solution that keeps this distance from the cones' surfaces, relative to their size.
    pub(crate) fn complete_inside(&mut self, point: &[f64], margin: f64) -> Result<Completion> {
        unless_faulted(complete::complete_with(&self.problem, &mut self.evaluator, point, &[margin]))
    }

    /// Looks for a solution better than `cutoff` near a point, by rounding and by adding, dropping and swapping
    /// binaries. Without a cutoff, each call that fails so also takes a search for any solution further. The solution has the extra columns, and need not lie within the node's bounds.
    ///
    /// # Errors
    /// If an array has the wrong length, or a number is NaN.
    pub fn improve(&mut self, node: Node, cutoff: Option<f64>) -> Result<Option<Vec<f64>>> {
        self.validate(node)?;
        let cutoff = self.minimised(cutoff)?;
        let Self { problem, evaluator, first, .. } = self;
        if !problem.options.is_on(Setting::Heuristics) {
            return Ok(None);
        }
        let mut found = improve::improve(problem, evaluator, node.point, cutoff);
        if found.is_none() && cutoff == f64::INFINITY {
            let search = first.get_or_insert_with(|| first::FirstSearch::new(evaluator));
            if search.run(evaluator, &problem.options.stop) {
                found = improve::improve(problem, evaluator, &evaluator.point.clone(), cutoff);
            }
        }
        unless_faulted(found)
    }

    /// What this handler has done: for each family, `cuts.<family>.found`, `.applied` and `.seconds`; and
    /// `heuristics.work`, the effort of `complete` and `improve` in nonzeros visited, which is the same in every run.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.separator.statistics();
        statistics.add("heuristics.work", self.heuristic_work());
        statistics
    }

    /// The continuous columns that [`Handler::branch`] may propose. Tighter bounds on them give stronger cuts, so
    /// they are worth fixing by reduced costs.
    pub fn range_columns(&self) -> impl Iterator<Item = usize> {
        self.problem.ranges()
    }

    /// Gives each clone of one handler the gains that the others have recorded since they last shared them. Pass the
    /// same clones in the same order each time.
    ///
    /// # Errors
    /// If the handlers differ in their number of columns.
    pub fn share_gains(handlers: &mut [&mut Self]) -> Result<()> {
        for (index, handler) in handlers.iter().enumerate() {
            let (own, first) = (handler.width(), handlers[0].width());
            require!(own == first, "handlers[{index}] has {own} columns, but handlers[0] has {first}");
        }
        branch::Brancher::pool(&mut handlers.iter_mut().map(|it| &mut it.brancher).collect::<Vec<_>>());
        Ok(())
    }

    /// A solution of the model with the extra columns.
    #[cfg(test)]
    pub(crate) fn extended(&self, solution: &[f64]) -> Vec<f64> {
        let mut point = solution.to_vec();
        self.problem.formulation.extend(&mut point);
        point
    }

    /// The debug solution, if a node holds it and may not drop it for this cutoff.
    pub(crate) fn owed_solution(&self, bounds: Bounds, cutoff: f64) -> Option<&debug::Watch> {
        self.watch.as_ref().filter(|watch| watch.is_owed(bounds, cutoff))
    }

    /// The number of columns with the extra ones.
    pub(crate) fn width(&self) -> usize {
        self.problem.formulation.domain.units.len()
    }

    /// A clone whose statistics start at zero.
    pub(crate) fn sibling(&self) -> Self {
        let mut sibling = self.clone();
        sibling.separator.reset_statistics();
        sibling.evaluator.work = 0;
        sibling
    }

    pub(crate) fn has_ranges(&self) -> bool {
        self.range_columns().next().is_some()
    }

    pub(crate) fn heuristic_work(&self) -> f64 {
        self.evaluator.work as f64
    }

    fn minimised(&self, cutoff: Option<f64>) -> Result<f64> {
        require!(!cutoff.is_some_and(f64::is_nan), "cutoff is NaN");
        Ok(cutoff
            .map_or(f64::INFINITY, |cutoff| crate::cone::widen(cutoff * self.problem.model.sense.sign())))
    }

    fn validate(&self, node: Node) -> Result<()> {
        validate_point("point", node.point, self.width())?;
        node.bounds.map_or(Ok(()), |bounds| self.validate_bounds(bounds))
    }

    fn validate_own(&self, point: &[f64]) -> Result<()> {
        let own = self.problem.model.columns.len();
        validate_point("point", point, if point.len() == own { own } else { self.width() })
    }

    fn validate_bounds(&self, bounds: Bounds) -> Result<()> {
        for (name, values) in [("lower", bounds.lower), ("upper", bounds.upper)] {
            require!(
                values.len() == self.width(),
                "{name} has {} entries, but there are {} columns",
                values.len(),
                self.width()
            );
            if values.iter().fold(false, |any, value| any | value.is_nan()) {
                let index = values.iter().take_while(|value| !value.is_nan()).count();
                require!(false, "{name}[{index}] is NaN");
            }
        }
        Ok(())
    }
}
