//! The handler and the calls that a host makes at every node. Each checks its arguments and passes them on.

use std::sync::{Arc, OnceLock};

use super::branch::{Brancher, Branching};
use super::debug::DebugSolution;
use super::node::Node;
use super::policy::Policy;

use crate::assignment::Reassignment;
use crate::boxed::Unshared;
use crate::cone::{Bounds, Column, Family, Row, Rows, unless_faulted, widen};
use crate::cuts::Separator;
use crate::detect::{Analysis, Problem};
use crate::domain::{Change, Domain, Mark};
use crate::error::{Error, Result, require};
use crate::formulation::{Capabilities, Formulation};
use crate::model::{Model, validate_point};
use crate::options::{Effort, Options, Settings};
use crate::primal::{Completed, Completion, Evaluator, Primal};
use crate::relax::{Offer, OwnSolver, Precision};
use crate::statistics::Statistics;
use crate::stop::Stop;
use crate::tolerance::INFINITE;

/// Cuts, bounds, branching and solutions for one model. Clone it for each thread of a parallel host.
///
/// Any call fails with [`Error::Callback`](crate::Error::Callback) if a function of the caller's does.
#[derive(Clone)]
pub struct Handler {
    pub(super) problem: Arc<Problem>,
    pub(super) settings: Settings,
    pub(super) host: Capabilities,
    pub(super) formulation: Formulation,
    pub(super) separator: Separator,
    domain: Domain,
    /// The state of `domain` once the model's own bounds are propagated.
    root: Option<Mark>,
    pub(super) brancher: Brancher,
    pub(super) primal: Primal,
    pub(super) policy: Policy,
    pub(super) typical_cost: f64,
    /// The integers that `complete` last got, and the value of its solution if it found one.
    pub(super) last_completion: Option<(Vec<f64>, Option<f64>)>,
    pub(super) debug_solution: Option<DebugSolution>,
    pub(super) offer: Arc<OnceLock<Option<Offer>>>,
    pub(super) node_solver: Unshared<OwnSolver>,
    pub(super) stop: Stop,
    is_in_own_tree: bool,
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
    /// If an option asks for HiGHS and the library was built without it, the debug solution is no solution, or the
    /// host takes selectors but no extra columns.
    pub fn new(model: &Model, options: &Options, host: Capabilities) -> Result<Self> {
        options
            .debug_solution()
            .map_or(Ok(()), |solution| model.require_solution("the debug solution", solution))?;
        let mut handler = Self::with_trusted_solution(model, options, host)?;
        unless_faulted(handler.seed_tangents())??;
        Ok(handler)
    }

    /// For a presolved model, whose debug solution was checked against the model as written. It has no seeds yet.
    pub(crate) fn with_trusted_solution(
        model: &Model,
        options: &Options,
        host: Capabilities,
    ) -> Result<Self> {
        require!(
            host.has(Capabilities::EXTRA_COLUMNS) || !host.has(Capabilities::SELECTORS),
            "selectors need a host that takes extra columns"
        );
        let settings = &options.settings;
        if !cfg!(feature = "highs")
            && (settings.strengthen_lp == Effort::On || settings.strengthen_mip_nodes > 0)
        {
            return Err(Error::NotBuiltIn("strengthening by LPs or MIPs"));
        }
        let mut analysis = Analysis::new(model, options);
        analysis.find_hulls(options);
        Self::of_analysis(analysis, Vec::new(), options, host)
    }

    /// `ordering` has rows that only propagation uses.
    pub(crate) fn of_analysis(
        mut analysis: Analysis,
        ordering: Vec<Row>,
        options: &Options,
        host: Capabilities,
    ) -> Result<Self> {
        let settings = options.settings.clone();
        let (problem, evaluator) = (analysis.problem.clone(), Evaluator::new(&analysis));
        let moves = Reassignment::of(&problem, &evaluator, &settings);
        let primal = Primal::new(problem.clone(), evaluator, moves, options.stop.clone());
        let in_core = analysis.cones.iter_mut().map(|cone| std::mem::take(&mut cone.in_core)).collect();
        let formulation = Formulation::new(analysis, &settings, host);
        let has_ranges = formulation.range_columns().next().is_some();
        let model = &problem.model;
        let extended = |solution| DebugSolution::new(&problem, &formulation, solution);
        unless_faulted(Self {
            separator: Separator::new(&formulation, &settings),
            domain: Domain::new(&problem, &formulation, in_core, ordering),
            root: None,
            brancher: Brancher::new(model, &formulation),
            policy: Policy::new(has_ranges),
            typical_cost: model.typical_cost(&problem.checker.units),
            last_completion: None,
            offer: Arc::default(),
            node_solver: Unshared(None),
            is_in_own_tree: false,
            stop: options.stop.clone(),
            debug_solution: options.debug_solution().map(extended).transpose()?,
            problem,
            settings,
            host,
            formulation,
            primal,
        })
    }

    /// The columns that the host appends to the model's. They cost nothing, and are continuous except for
    /// [selectors](Capabilities::SELECTORS).
    pub fn extra_columns(&self) -> &[Column] {
        &self.formulation.columns
    }

    /// The rows that the host adds before it starts, and never removes.
    pub fn extra_rows(&self) -> &Rows {
        &self.formulation.rows
    }

    /// Replaces the content of `cuts` by rows that the point violates. An integral point that fails
    /// [`Handler::check`] gets one, unless no numerically safe row cuts it off.
    ///
    /// # Errors
    /// If an array has the wrong length or holds NaN.
    pub fn separate(&mut self, node: Node, cuts: &mut Rows) -> Result<()> {
        self.validate(node)?;
        cuts.clear();
        let bounds = node.bounds.filter(|_| self.host.has(Capabilities::LOCAL_ROWS));
        let model = (&*self.problem, &mut self.formulation, &self.settings);
        self.separator.separate(model, (node.point, bounds, node.depth == 0), cuts);
        self.policy.needs_only_tangents = self.policy.needs_only_tangents
            && cuts.iter().all(|cut| matches!(cut.family, Family::Tangent | Family::Range));
        let checked =
            self.debug_solution.as_ref().map_or(Ok(()), |known| known.check_rows(cuts, node.bounds));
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
        let known =
            self.debug_solution.as_ref().filter(|known| known.must_be_kept(Bounds { lower, upper }, cutoff));
        let (domain, columns) = (&mut self.domain, &self.problem.model.columns);
        self.root = self.root.or_else(|| domain.propagate(f64::INFINITY).then(|| domain.mark()));
        domain.backtrack(self.root.unwrap_or_default());
        // Conic cuts may have added columns since. A host's bounds of continuous columns may cross by its tolerance.
        let (width, mut is_open) = (domain.bounds().lower.len(), self.root.is_some());
        for column in 0..width {
            let room = if columns.get(column).is_some_and(|it| it.integer) { 0.5 } else { f64::INFINITY };
            let change = Change { column, lower: widen(lower[column]), upper: widen(upper[column]) };
            let (least, most) = domain.bounds().of(column);
            is_open &= domain.restrict(change) || least.max(change.lower) <= most.min(change.upper) + room;
        }
        is_open = is_open && domain.propagate(cutoff);
        for column in (0..width).filter(|&column| is_open && domain.is_reported(column)) {
            let (least, most) = domain.bounds().of(column);
            upper[column] = upper[column].min(most.max(lower[column]));
            lower[column] = lower[column].max(least.min(upper[column]));
        }
        known.map_or(Ok(()), |known| known.check_propagation(is_open.then_some(Bounds { lower, upper })))?;
        Ok(is_open)
    }

    /// Ways to branch that cut the point off, best first. None if the point is integral. Where the
    /// [advice](Handler::advise) has seen branching on integers stall, a range may be the only one.
    ///
    /// # Errors
    /// If an array has the wrong length or holds NaN.
    pub fn branch(&mut self, node: Node) -> Result<&[Branching]> {
        self.validate(node)?;
        self.brancher.is_wary = self.is_in_own_tree && self.policy.needs_only_tangents;
        let proposals = self.brancher.propose(&self.formulation, node);
        let range = proposals.iter().position(Branching::is_range).filter(|_| self.policy.takes_range_try());
        unless_faulted(range.map_or(proposals, |index| &proposals[index..=index]))
    }

    /// Reports by how much the bound improved in the upper or lower child of a branching, to rank later ones.
    ///
    /// # Errors
    /// If the column does not exist, or the gain is not finite.
    pub fn record_gain(&mut self, branching: &Branching, upper_child: bool, gain: f64) -> Result<()> {
        self.validate_column(branching.column)?;
        require!(gain.is_finite(), "gain is {gain}, but must be finite");
        self.brancher.record(branching, upper_child, gain.clamp(0.0, INFINITE));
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

    /// Rounds the integers of a point, with or without the extra columns, and finds the best continuous values.
    ///
    /// # Errors
    /// If the point has the wrong length or an entry that is not finite.
    pub fn complete(&mut self, point: &[f64]) -> Result<Completion> {
        self.validate_own(point)?;
        match self.complete_in(point, Precision::Double)?.into() {
            Completion::Unknown => Ok(self.complete_in(point, Precision::Quadruple)?.into()),
            known => Ok(known),
        }
    }

    /// As `complete`, and with a bound on all solutions that have these integers.
    pub(crate) fn complete_in(&mut self, point: &[f64], precision: Precision) -> Result<Completed> {
        let (mut completed, model) = (self.primal.complete(point, precision), &self.problem.model);
        let value = completed.solution.as_ref().map(|solution| model.value(solution));
        self.last_completion = Some((model.integers_of(point).collect(), value));
        completed.solution.iter_mut().for_each(|solution| self.formulation.extend(solution));
        unless_faulted(completed)
    }

    /// As `complete`, with a solution that keeps this distance from the cones' surfaces, relative to their size.
    pub(crate) fn complete_inside(&mut self, point: &[f64], margin: f64) -> Result<Completion> {
        let mut completion = self.primal.complete_by(point, &[margin], Precision::Double).into();
        if let Completion::Solution(solution) = &mut completion {
            self.formulation.extend(solution);
        }
        unless_faulted(completion)
    }

    /// Looks for a solution better than `cutoff` near a point, by rounding and by adding, dropping and swapping
    /// binaries. Without a cutoff, each call that fails so also takes a search for any solution further. The solution has the extra columns, and need not lie within the node's bounds.
    ///
    /// # Errors
    /// If an array has the wrong length, or a number is NaN.
    pub fn improve(&mut self, node: Node, cutoff: Option<f64>) -> Result<Option<Vec<f64>>> {
        self.validate(node)?;
        let cutoff = self.minimised(cutoff)?;
        let work = self.primal.work();
        let mut found = self.settings.heuristics.then(|| self.primal.improve(node.point, cutoff)).flatten();
        match &mut found {
            Some(solution) => self.formulation.extend(solution),
            None => self.policy.wasted_work += self.primal.work() - work,
        }
        unless_faulted(found)
    }

    /// Brings all that depends on the formulation up to date, after it has grown.
    pub(super) fn follow_formulation(&mut self) -> Result<()> {
        self.separator.plan(&self.formulation);
        self.brancher = Brancher::new(&self.problem.model, &self.formulation);
        if let Some(known) = &mut self.debug_solution {
            *known = DebugSolution::new(&self.problem, &self.formulation, known.point())?;
        }
        Ok(())
    }

    /// What this handler has done: for each family, `cuts.<family>.found`, `.applied` and `.seconds`; and
    /// `heuristics.work`, the effort of `complete` and `improve` in nonzeros visited, which is the same in every run.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.separator.statistics();
        statistics.add("heuristics.work", self.primal.work());
        statistics
    }

    /// The continuous columns that [`Handler::branch`] may propose. Tighter bounds on them give stronger cuts, so
    /// they are worth fixing by reduced costs.
    pub fn range_columns(&self) -> impl Iterator<Item = usize> {
        self.formulation.range_columns()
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
        Brancher::pool(&mut handlers.iter_mut().map(|it| &mut it.brancher).collect::<Vec<_>>());
        Ok(())
    }

    /// A solution of the model with the extra columns.
    pub(crate) fn extended(&self, solution: &[f64]) -> Vec<f64> {
        let mut point = solution.to_vec();
        self.formulation.extend(&mut point);
        point
    }

    /// The bounds of the whole model, for a tree that keeps its own trail.
    pub(crate) fn domain(&self) -> Domain {
        self.domain.clone()
    }

    pub(crate) fn model(&self) -> &Model {
        &self.problem.model
    }

    /// The debug solution, without the extra columns.
    pub(crate) fn debug_point(&self) -> Option<&[f64]> {
        self.debug_solution.as_ref().map(|known| &known.point()[..self.model().columns.len()])
    }

    /// The debug solution, if it lies within a node's bounds and is better than the cutoff.
    pub(crate) fn solution_to_keep(&self, bounds: Bounds, cutoff: f64) -> Option<&DebugSolution> {
        self.debug_solution.as_ref().filter(|known| known.must_be_kept(bounds, cutoff))
    }

    /// For a host that follows the policy's tries of a range, and whose strong branching is cheap. SCIP's trees grow with this.
    pub(crate) fn tune_for_own_tree(&mut self) {
        self.is_in_own_tree = true;
        self.brancher.discount_ranges(self.formulation.range_columns().count());
    }

    /// A column's mean gain for a unit of branching down and up, if it has had both.
    pub(crate) fn rates(&self, column: usize) -> Option<[f64; 2]> {
        self.brancher.rates(column)
    }

    pub(crate) fn set_rates(&mut self, column: usize, rates: [f64; 2]) {
        let branching = Branching::unrated(column, 0.0);
        [false, true]
            .into_iter()
            .zip(rates)
            .for_each(|(is_upper, rate)| self.brancher.record(&branching, is_upper, rate));
    }

    /// Reports the share of its parent's gap that a node has closed.
    pub(crate) fn record_share(&mut self, branching: &Branching, share: f64) {
        self.brancher.record_share(branching, share);
    }

    /// A split of an integer, with the gains to expect from children that remove these amounts of infeasibility.
    pub(crate) fn rate(&self, column: usize, below: f64, amounts: [f64; 2]) -> Branching {
        self.brancher.rated(column, below, below + 1.0, amounts)
    }

    /// The number of columns with the extra ones.
    pub(crate) fn width(&self) -> usize {
        self.formulation.width()
    }

    /// A clone whose statistics and policy start at zero.
    pub(crate) fn sibling(&self) -> Self {
        let mut sibling = self.clone();
        sibling.separator.reset_statistics();
        sibling.primal.reset_work();
        sibling.policy = Policy::new(self.has_ranges());
        sibling.policy.needs_only_tangents = self.policy.needs_only_tangents;
        sibling
    }

    /// The cones that limit a load of binaries, as a chance constraint does.
    pub(crate) fn knapsack_count(&self) -> usize {
        self.formulation.relaxations().filter(|cone| cone.capacity.is_some()).count()
    }

    /// Whether some continuous column does not follow from the integers in closed form.
    pub(crate) fn has_open_columns(&self) -> bool {
        self.primal.has_open_columns()
    }

    /// Whether some range is that of the squares of switched amounts.
    pub(crate) fn has_sum_of_amounts(&self) -> bool {
        self.formulation
            .relaxations()
            .any(|cone| cone.sum_column.is_some() && cone.structure.literals.is_empty())
    }

    pub(crate) fn has_ranges(&self) -> bool {
        self.range_columns().next().is_some()
    }

    pub(super) fn minimised(&self, cutoff: Option<f64>) -> Result<f64> {
        require!(!cutoff.is_some_and(f64::is_nan), "cutoff is NaN");
        Ok(cutoff.map_or(f64::INFINITY, |cutoff| widen(cutoff * self.problem.model.sense.sign())))
    }

    pub(super) fn validate(&self, node: Node) -> Result<()> {
        validate_point("point", node.point, self.width())?;
        node.bounds.map_or(Ok(()), |bounds| self.validate_bounds(bounds))
    }

    pub(super) fn validate_column(&self, column: usize) -> Result<()> {
        require!(column < self.width(), "column {column} does not exist: there are {} columns", self.width());
        Ok(())
    }

    pub(super) fn validate_own(&self, point: &[f64]) -> Result<()> {
        let own = self.problem.model.columns.len();
        validate_point("point", point, if point.len() == own { own } else { self.width() })
    }

    pub(crate) fn validate_bounds(&self, bounds: Bounds) -> Result<()> {
        for (name, values) in [("lower", bounds.lower), ("upper", bounds.upper)] {
            let (length, width) = (values.len(), self.width());
            require!(length == width, "{name} has {length} entries, but there are {width} columns");
            if values.iter().fold(false, |any, value| any | value.is_nan()) {
                let index = values.iter().take_while(|value| !value.is_nan()).count();
                require!(false, "{name}[{index}] is NaN");
            }
        }
        Ok(())
    }
}
