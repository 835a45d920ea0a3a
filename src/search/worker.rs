//! One thread of the search, and the steps that the root and the other nodes share.

use std::sync::Arc;

use super::path::Path;
use super::problem::{Best, Level, SearchProblem};
use super::queue::Subproblem;
use super::restart::Tally;
use super::state::SearchState;
use crate::cone::{Bounds, Rows};
use crate::domain::{Change, fix_by_reduced_costs};
use crate::error::Result;
use crate::handler::{Advice, DebugSolution, Handler, Node, WORK_PER_ITERATION};
use crate::presolve::ScaledModel;
use crate::relax::{
    Convex, Cut, Incumbent, Precision, Range, Relaxation, Solved, Until, solve_relaxation_surely,
};
use crate::tolerance::INTEGRALITY;

/// A cut of the root's pool is added to a node's LP only if it is violated by this much. The handler can find it again.
const POOL_VIOLATION: f64 = 1e-3;
/// Propagation may take this share of the work of a solver without cuts, whose nodes are too fast to gain much from it.
const PROPAGATION_SHARE: f64 = 0.02;
/// Without an incumbent, the gap is guessed as this share of the objective's size.
const GUESSED_GAP: f64 = 0.01;
/// A debug solution counts as within a root's range only if it is inside by this share.
pub(super) const DEBUG_RANGE_TOLERANCE: f64 = 1e-9;

/// It has its own handler and relaxation. `best` and `pruned_bound` are its view of those in `SearchState`.
pub(super) struct Worker<'a> {
    pub problem: &'a SearchProblem<'a>,
    pub handler: Handler,
    pub relaxation: Box<dyn Relaxation + 'a>,
    /// The bounds of the handler's columns, followed by the relaxation's ranges.
    pub path: Path,
    /// The current node's point. Strong branching leaves it as it is.
    pub point: Vec<f64>,
    /// The root's cuts, which return to an LP that violates them.
    pub pool: Vec<Arc<Cut>>,
    /// Whether the LPs may hold general cuts, which keep only the solutions that beat the cutoff.
    pub has_general_cuts: bool,
    pub best: Best<'a>,
    pub pruned_bound: f64,
    pub nodes: u64,
    pub tally: Tally,
    /// Whether the relaxation is still in the state that the last node ended in, so that its child needs no load.
    pub is_loaded: bool,
    pub lookahead_work: f64,
    /// The integers that were completed last, and their bound. A chain of nodes often has the same.
    last_completed: Option<(Vec<f64>, f64)>,
    rows: Rows,
    /// What the last reduced costs fixed.
    pub fixings: Vec<Change>,
}

/// The bounds that the handler knows of.
pub(super) fn node_at<'b>(point: &'b [f64], bounds: Bounds<'b>, depth: usize) -> Node<'b> {
    Node::at(point).within(&bounds.lower[..point.len()], &bounds.upper[..point.len()]).depth(depth)
}

impl<'a> Worker<'a> {
    pub fn new(problem: &'a SearchProblem<'a>, handler: Handler) -> Self {
        let (relaxation, mut domain) = (problem.relaxation(), handler.domain());
        relaxation.ranges().iter().for_each(|range| domain.add_column(range.low, range.high));
        Self {
            problem,
            point: vec![0.0; handler.width()],
            handler,
            relaxation,
            path: Path::new(domain),
            pool: Vec::new(),
            has_general_cuts: false,
            best: Best { problem, level: Level::NONE, found: None },
            pruned_bound: f64::INFINITY,
            nodes: 0,
            tally: Tally::default(),
            is_loaded: false,
            lookahead_work: 0.0,
            last_completed: None,
            rows: Rows::default(),
            fixings: Vec::new(),
        }
    }

    /// A worker for another thread.
    pub fn sibling(&self) -> Self {
        let (pool, path) = (self.pool.clone(), self.path.clone());
        Self { pool, path, ..Self::new(self.problem, self.handler.sibling()) }
    }

    pub fn cutoff(&self) -> f64 {
        self.best.level.cutoff
    }

    fn incumbent(&self) -> Option<f64> {
        Some(self.best.value()).filter(|value| value.is_finite())
    }

    /// By how much a bound must still rise.
    pub fn gap(&self, bound: f64) -> f64 {
        Some(self.cutoff() - bound)
            .filter(|gap| gap.is_finite())
            .unwrap_or_else(|| GUESSED_GAP * self.relaxation.objective_size())
    }

    /// Whether LPs have solved nodes below the root, or another solver is in trouble. Otherwise neither the scale nor the Ms matter.
    pub fn minds_scale(&self) -> bool {
        self.tally.undecided > 0 || (self.relaxation.takes_cuts() && self.tally.branchings > 0)
    }

    pub fn work(&self) -> f64 {
        self.relaxation.effort().work
    }

    /// Passes this thread's solution, bounds and node count to the shared state, and reads the best value from it.
    pub fn synchronise(&mut self, state: &mut SearchState) {
        state.offer(self.best.found.take());
        state.pruned_bound = state.pruned_bound.min(self.pruned_bound);
        state.nodes += std::mem::take(&mut self.nodes);
        self.best.level = state.level;
    }

    /// Starts the integers' pseudocosts from those of the last solve.
    pub fn recall_gains(&mut self) {
        let (Some(memory), reduced) = (&self.problem.limits.options.memory, self.problem.reduced) else {
            return;
        };
        memory.with_gains(self.relaxation.names().0, |gains| {
            for (column, own) in
                reduced.origins().enumerate().filter_map(|it| Some((it.0, gains.get(&it.1)?)))
            {
                self.handler.set_rates(column, own.map(|gain| gain / reduced.scale.abs()));
            }
        });
    }

    fn leave_gains(&self) {
        let (Some(memory), reduced) = (&self.problem.limits.options.memory, self.problem.reduced) else {
            return;
        };
        let rates = reduced.origins().enumerate().filter(|it| reduced.model.columns[it.0].integer);
        let rates = rates
            .filter_map(|it| Some((it.1, self.handler.rates(it.0)?.map(|gain| gain * reduced.scale.abs()))));
        memory.with_gains(self.relaxation.names().0, |gains| gains.extend(rates));
    }

    pub fn retire(&mut self, state: &mut SearchState) {
        self.leave_gains();
        self.synchronise(state);
        state.statistics.absorb(&self.handler.statistics());
        let effort = self.relaxation.effort();
        let fallbacks = if self.relaxation.takes_cuts() { effort.fallbacks } else { self.tally.undecided };
        // Those of the LPs are there whatever has solved the nodes.
        ["lp.solves", "lp.pivots", "lp.fallbacks"]
            .into_iter()
            .for_each(|name| state.statistics.add(name, 0.0));
        for (name, count) in
            self.relaxation.names().1.into_iter().zip([effort.solves, effort.pivots, fallbacks])
        {
            state.statistics.add(name, count as f64);
        }
    }

    /// Says whether a node with this bound is pruned, and if so counts its bound towards the final one.
    pub fn prunes(&mut self, bound: f64) -> bool {
        let prunes = bound >= self.cutoff();
        if prunes {
            self.pruned_bound = self.pruned_bound.min(bound);
        }
        prunes
    }

    /// The debug solution, if it lies in the current node and is better than this cutoff.
    pub fn to_keep(&self, cutoff: f64) -> Option<DebugSolution> {
        let known = self.handler.solution_to_keep(self.path.bounds(), cutoff)?;
        let roots = self.relaxation.roots_at(known.point());
        let is_inside =
            |(range, root): (Range, &f64)| range.high == 0.0 || range.holds(*root, -DEBUG_RANGE_TOLERANCE);
        Range::last_of(self.path.bounds(), roots.len()).zip(&roots).all(is_inside).then(|| known.clone())
    }

    /// Checks a bound against the debug solution, if the node holds one.
    pub fn check_bound(&self, bound: f64) -> Result<()> {
        let cutoff = if self.has_general_cuts { self.cutoff() } else { f64::INFINITY };
        self.to_keep(cutoff).map_or(Ok(()), |known| known.check_value("a relaxation", bound))
    }

    /// False if the bounds hold no better solution.
    pub fn propagate(&mut self) -> Result<bool> {
        if self.path.domain.work > PROPAGATION_SHARE * self.work() && !self.relaxation.takes_cuts() {
            return Ok(true);
        }
        let cutoff = self.problem.gap_rule.next_better(self.best.value());
        let (known, domain) = (self.to_keep(cutoff), &mut self.path.domain);
        let is_open = domain.propagate(cutoff);
        known.map_or(Ok(()), |known| known.check_propagation(is_open.then(|| domain.bounds())))?;
        Ok(is_open)
    }

    /// Solves the current node's relaxation, and takes its point.
    pub fn solve(&mut self, accuracy: f64) -> Result<Solved> {
        let solved =
            self.relaxation.solve(self.path.bounds(), self.best.level.cutoff, Until::Within(accuracy));
        if solved.bound() < self.cutoff() {
            self.point.copy_from_slice(self.relaxation.point());
        }
        self.check_bound(solved.bound()).map(|()| solved)
    }

    /// Tells the handler what the branching that made this node has gained.
    pub fn record(&mut self, node: &mut Subproblem, bound: f64) -> Result<()> {
        let Some(origin) = node.unrecorded.take() else { return Ok(()) };
        let gain = Some(bound.min(self.cutoff()) - origin.parent_bound).filter(|gain| gain.is_finite());
        if let Some(gain) = gain.filter(|_| self.cutoff().is_finite() && self.cutoff() > origin.parent_bound)
        {
            self.handler.record_share(&origin.branching, gain / (self.cutoff() - origin.parent_bound));
        }
        gain.map_or(Ok(()), |gain| self.handler.record_gain(&origin.branching, origin.is_upper, gain))
    }

    /// Bounds the node by its conic relaxation, whose point becomes the node's. That is slow, but needs neither tangents
    /// nor good scaling.
    pub fn bound_by_cones(&mut self) -> Result<f64> {
        let mut model = self.problem.reduced.model.as_ref().clone();
        for &column in &self.problem.integers {
            (model.columns[column].lower, model.columns[column].upper) = self.path.bounds().of(column);
        }
        let rest = ScaledModel::new(model);
        let bound = match rest.is_infeasible {
            true => f64::INFINITY,
            false => match solve_relaxation_surely(&rest.model, &self.problem.program.stop) {
                Convex::Solved { point, bound } => {
                    self.point = self.handler.extended(&rest.restore(&point));
                    rest.offset + rest.scale * bound
                }
                Convex::Infeasible => f64::INFINITY,
                Convex::Unbounded | Convex::Failed => f64::NEG_INFINITY,
            },
        };
        self.check_bound(bound).map(|()| bound)
    }

    /// Asks the handler what to do at the LP's point, and runs the heuristics that it advises.
    pub fn follow_advice(&mut self, depth: usize, bound: f64) -> Result<Advice> {
        let (cutoff, iterations) =
            (self.incumbent().map(|_| self.cutoff()), self.work() / WORK_PER_ITERATION);
        let advice = self.handler.advise(Node::at(&self.point).depth(depth), bound, cutoff, iterations)?;
        if advice.complete && bound < self.cutoff() {
            self.complete()?;
        }
        if advice.improve && bound < self.cutoff() {
            self.improve(depth)?;
        }
        Ok(advice)
    }

    /// The largest distance of an integer from a whole number.
    pub fn fractionality(&self) -> f64 {
        let values = self.problem.integers.iter().map(|&column| self.point[column]);
        values.filter(|&it| it != 0.0 && it != 1.0).map(|it| (it - it.round()).abs()).fold(0.0, f64::max)
    }

    /// Whether bounds that were tightened since the relaxation was solved exclude its point.
    pub fn is_point_outside(&self) -> bool {
        let Bounds { lower, upper } = self.path.bounds();
        let excess =
            |&column: &usize| (lower[column] - self.point[column]).max(self.point[column] - upper[column]);
        self.problem.integers.iter().chain(&self.problem.ranges).any(|column| excess(column) > INTEGRALITY)
    }

    /// Closes a node whose point is integral and cannot be cut off, if some solution is as good as its bound.
    pub fn settles(&mut self, bound: f64) -> Result<bool> {
        // The point holds only within the tolerance, which near a cone's apex can be worth much. So it is no solution if
        // its integers are proved to have no better one than the incumbent.
        if self.complete()? < self.cutoff() {
            self.best.offer(&self.point);
        }
        Ok(self.prunes(bound))
    }

    /// Solves for the continuous columns once all integers are fixed, and returns the better of `bound` and the one that
    /// this proves. It goes on in higher precision while the node is open.
    pub fn solve_leaf(&mut self, mut bound: f64) -> Result<f64> {
        let lower = &self.path.bounds().lower[..self.point.len()];
        let point: Vec<f64> = lower.iter().map(|&it| if it.is_finite() { it } else { 0.0 }).collect();
        for precision in Precision::ALL {
            if bound < self.cutoff() {
                let completed = self.handler.complete_in(&point, precision)?;
                completed.solution.iter().for_each(|solution| _ = self.best.offer(solution));
                self.check_bound(completed.bound)?;
                bound = bound.max(completed.bound);
            }
        }
        Ok(bound)
    }

    /// Rules out the values whose reduced cost alone reaches the cutoff, and propagates that. The costs are the
    /// relaxation's unless others are given. False if the node then holds no better solution.
    pub fn fix_by_reduced_costs(&mut self, costs: Option<&[f64]>, bound: f64) -> Result<bool> {
        let (cutoff, known) = (self.cutoff(), self.to_keep(self.cutoff()));
        let costs = costs.unwrap_or(self.relaxation.reduced_costs());
        self.fixings.clear();
        let least = fix_by_reduced_costs(
            self.problem.fixable(),
            (costs, bound),
            (self.path.bounds(), cutoff),
            &mut self.fixings,
        );
        self.pruned_bound = self.pruned_bound.min(least);
        self.path.restrict(&self.fixings);
        known.map_or(Ok(()), |known| known.check_bounds("fixing by reduced costs", self.path.bounds()))?;
        Ok(self.fixings.is_empty() || self.propagate()?)
    }

    /// Cuts from the handler, and those of the order and of the pool that the node's point violates.
    pub fn separate(&mut self, depth: usize) -> Result<Vec<Arc<Cut>>> {
        if !self.relaxation.takes_cuts() {
            return Ok(Vec::new());
        }
        let (point, bounds) = (&self.point, self.path.bounds());
        self.handler.separate(node_at(point, bounds, depth), &mut self.rows)?;
        let violated = self.pool.iter().filter(|cut| cut.violation(point) > POOL_VIOLATION).cloned();
        self.problem.order.separate(point, &mut self.rows);
        self.problem.big_ms.separate(point, bounds, &mut self.rows);
        Ok(self.rows.iter().map(Cut::new).chain(violated).collect())
    }

    /// Fixes the integers at the point's values and solves for the continuous columns. A solution may become the incumbent.
    /// Returns the proven bound on the solutions with these integers.
    fn complete(&mut self) -> Result<f64> {
        let integers: Vec<f64> = self.problem.reduced.model.integers_of(&self.point).collect();
        if let Some((_, bound)) = self.last_completed.as_ref().filter(|last| last.0 == integers) {
            return Ok(*bound);
        }
        let completed = self.handler.complete_in(&self.point, Precision::Double)?;
        completed.solution.iter().for_each(|solution| _ = self.best.offer(solution));
        self.last_completed = Some((integers, completed.bound));
        Ok(completed.bound)
    }

    /// Completes the integers of a point that is from elsewhere, and returns the cuts that it violates.
    pub fn propose(&mut self, point: Vec<f64>) -> Result<Vec<Arc<Cut>>> {
        let own = std::mem::replace(&mut self.point, point);
        self.problem.integers.iter().for_each(|&column| self.point[column] = self.point[column].round());
        self.complete()?;
        self.handler.separate(node_at(&self.point, self.path.global.bounds(), 1), &mut self.rows)?;
        self.point = own;
        Ok(self.rows.iter().map(Cut::new).collect())
    }

    pub fn improve(&mut self, depth: usize) -> Result<()> {
        let cutoff = self.incumbent();
        let solution = self.handler.improve(node_at(&self.point, self.path.bounds(), depth), cutoff)?;
        solution.iter().for_each(|solution| _ = self.best.offer(solution));
        Ok(())
    }
}
