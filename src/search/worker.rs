//! Solves one node: propagation, LPs, fixing by reduced costs, cuts and solutions.

use std::sync::Arc;

use super::bounds::{NodeBounds, fix_by_reduced_costs};
use super::problem::{Level, SearchProblem, Solution};
use super::queue::{Changes, Subproblem};
use super::state::SearchState;
use crate::cone::Rows;
use crate::error::Result;
use crate::handler::{Advice, Handler, Node, WORK_PER_ITERATION};
use crate::presolve::ScaledModel;
use crate::relax::{self, Convex, Cut, Precision, Relaxation, Solved, solve_relaxation_surely};
use crate::tolerance::INTEGRALITY;

/// How a node stands when its rounds of cuts end.
pub(super) enum Verdict {
    Closed,
    /// The LP's point is fractional, so the node is branched on. `cuts` are violated by that point and not yet in the LP.
    Open {
        cuts: Vec<Arc<Cut>>,
    },
    /// The LP's point is integral and still does not close the node.
    Stuck,
    /// The LP gave no bound.
    Failed,
}

/// One thread of the search, with its own handler and relaxation. `process` takes a node from a queue, and returns its
/// children. `best` and `pruned_bound` are this thread's view of those in `SearchState`.
pub(super) struct Worker<'a> {
    pub problem: &'a SearchProblem<'a>,
    pub handler: Handler,
    pub lp: Box<dyn Relaxation + 'a>,
    /// The column bounds of the whole tree, those of the current node, and those that the node inherited.
    pub global: NodeBounds,
    pub node: NodeBounds,
    inherited: NodeBounds,
    /// The root's cuts, which return to an LP that violates them.
    pub pool: Vec<Arc<Cut>>,
    pub best: Level,
    pub found: Option<Solution>,
    pub pruned_bound: f64,
    pub nodes: u64,
    /// Whether the LP is still in the state that the last node ended in, so that its child can go on without a load.
    pub is_lp_current: bool,
    pub lookahead_work: f64,
    /// The integers that were completed last, and their bound. A chain of nodes often has the same.
    last_completed: Option<(Vec<f64>, f64)>,
    rows: Rows,
}

impl<'a> Worker<'a> {
    pub fn new(problem: &'a SearchProblem<'a>, handler: Handler) -> Self {
        let global = NodeBounds { lower: problem.lower.clone(), upper: problem.upper.clone() };
        Self {
            problem,
            handler,
            lp: relax::for_program(&problem.program),
            node: global.clone(),
            inherited: global.clone(),
            global,
            pool: Vec::new(),
            best: Level::NONE,
            found: None,
            pruned_bound: f64::INFINITY,
            nodes: 0,
            is_lp_current: false,
            lookahead_work: 0.0,
            last_completed: None,
            rows: Rows::default(),
        }
    }

    /// A worker for another thread.
    pub fn sibling(&self) -> Self {
        Self {
            pool: self.pool.clone(),
            global: self.global.clone(),
            ..Self::new(self.problem, self.handler.sibling())
        }
    }

    pub fn cutoff(&self) -> f64 {
        self.best.cutoff
    }

    fn incumbent(&self) -> Option<f64> {
        Some(self.best.value).filter(|value| value.is_finite())
    }

    /// Passes this thread's solution, bounds and node count to the shared state, and reads the best value from it.
    pub fn synchronise(&mut self, state: &mut SearchState) {
        state.offer(self.found.take());
        state.pruned_bound = state.pruned_bound.min(self.pruned_bound);
        state.nodes += std::mem::take(&mut self.nodes);
        self.best = state.level;
    }

    pub fn retire(&mut self, state: &mut SearchState) {
        self.synchronise(state);
        state.statistics.absorb(&self.handler.statistics());
        state.statistics.add("lp.solves", self.lp.effort().solves as f64);
        state.statistics.add("lp.pivots", self.lp.effort().pivots as f64);
        state.statistics.add("lp.fallbacks", self.lp.effort().fallbacks as f64);
    }

    /// Says whether a node with this bound is pruned, and if so counts its bound towards the final one.
    pub fn prunes(&mut self, bound: f64) -> bool {
        let prunes = bound >= self.cutoff();
        if prunes {
            self.pruned_bound = self.pruned_bound.min(bound);
        }
        prunes
    }

    /// Solves a node and returns its children. A dive's node is a child of the one before it.
    pub fn process(&mut self, mut node: Subproblem, is_dive: bool) -> Result<Vec<Subproblem>> {
        if self.prunes(node.bound) {
            return Ok(Vec::new());
        }
        self.nodes += u64::from(node.origin.is_some());
        if !self.enter(&node, is_dive)? {
            self.record(&mut node, f64::INFINITY)?;
            return Ok(Vec::new());
        }
        if is_dive && self.is_lp_current && !self.lp.should_reload(self.node.bounds()) {
            self.lp.purge(node.cut_age() + self.lp.extra_cut_age());
            self.lp.add(&node.fresh);
        } else {
            self.lp.load(self.node.bounds(), &node.warm, &node.fresh);
        }
        let column = node.origin.map(|origin| origin.branching.column);
        self.handler.enter_node(node.bound, column, node.stalls)?;
        let verdict = self.rounds(&mut node)?;
        match verdict {
            Verdict::Closed => Ok(Vec::new()),
            Verdict::Open { cuts } => self.branch(&node, cuts),
            _ if self.problem.limits.reached().is_some() => Ok(vec![node]),
            Verdict::Stuck => self.branch_blindly(&node),
            Verdict::Failed => {
                node.bound = node.bound.max(self.bound_by_cones()?);
                if self.prunes(node.bound) { Ok(Vec::new()) } else { self.branch_blindly(&node) }
            }
        }
    }

    /// Sets the bounds to a node's. False if they hold no better solution.
    fn enter(&mut self, node: &Subproblem, is_dive: bool) -> Result<bool> {
        Ok(self.set_bounds(node, is_dive) && self.propagate()?)
    }

    /// Sets the bounds to a node's, without propagation. False if a column's range is empty.
    pub fn set_bounds(&mut self, node: &Subproblem, is_dive: bool) -> bool {
        let mut is_possible = true;
        if !is_dive {
            self.node.copy(&self.global);
            let ancestors = std::iter::successors(Some(&node.changes), |changes| changes.parent.as_ref());
            for &(column, lower, upper) in ancestors.flat_map(|changes| &changes.bounds) {
                is_possible &= self.node.restrict(column as usize, lower, upper);
            }
        }
        self.inherited.copy(&self.node);
        is_possible && node.origin.is_none_or(|origin| origin.restrict(&mut self.node))
    }

    /// The node's changes so far, for its children.
    pub fn changes_since(&self, node: &Subproblem) -> Arc<Changes> {
        let now = (0..self.node.lower.len())
            .map(|column| (column as u32, self.node.lower[column], self.node.upper[column]));
        let moved = now
            .filter(|&(column, lower, upper)| self.inherited.bounds().of(column as usize) != (lower, upper));
        Arc::new(Changes { parent: Some(node.changes.clone()), bounds: moved.collect() })
    }

    pub fn propagate(&mut self) -> Result<bool> {
        let cutoff = self.incumbent().map(|best| self.problem.gap_rule.next_better(best));
        let order = self.problem.order;
        if order.propagate(&mut self.node).is_none() {
            return Ok(false);
        }
        while self.handler.propagate(&mut self.node.lower, &mut self.node.upper, cutoff)? {
            match order.propagate(&mut self.node) {
                Some(true) => {}
                outcome => return Ok(outcome.is_some()),
            }
        }
        Ok(false)
    }

    /// Tells the handler what the branching that made this node has gained.
    pub fn record(&mut self, node: &mut Subproblem, bound: f64) -> Result<()> {
        let Some(origin) = &mut node.origin else { return Ok(()) };
        match origin.unrecorded_from.take().map(|parent| bound.min(self.cutoff()) - parent) {
            Some(gain) if gain.is_finite() => {
                self.handler.record_gain(&origin.branching, origin.is_upper, gain)
            }
            _ => Ok(()),
        }
    }

    fn rounds(&mut self, node: &mut Subproblem) -> Result<Verdict> {
        while let Solved::Optimal(bound) | Solved::Bound(bound) =
            self.lp.solve(self.node.bounds(), self.cutoff(), None)
        {
            self.check_bound(bound)?;
            self.record(node, bound)?;
            node.bound = node.bound.max(bound);
            if self.prunes(node.bound) {
                return Ok(Verdict::Closed);
            }
            // The root node has had its own rounds already, so here it counts as a node of the tree.
            let advice = self.follow_advice(node.depth.max(1), bound)?;
            let is_integral = self.is_integral();
            node.stalls = advice.stalls;
            if self.prunes(node.bound) || (self.fix_by_reduced_costs(bound)? && !self.propagate()?) {
                return Ok(Verdict::Closed);
            }
            let cuts = self.separate(node.depth.max(1))?;
            let has_moved = self.is_point_outside();
            if cuts.is_empty() && !has_moved {
                return if is_integral { self.settle_node(node.bound) } else { Ok(Verdict::Open { cuts }) };
            }
            if self.problem.limits.should_stop() || (is_integral && !advice.separate) {
                return Ok(Verdict::Stuck);
            }
            // A point that new bounds exclude is of no use for branching, so its LP is solved again in any case.
            if !advice.separate && !has_moved {
                return Ok(Verdict::Open { cuts });
            }
            self.lp.purge(node.cut_age() + self.lp.extra_cut_age());
            self.lp.add(&cuts);
        }
        Ok(Verdict::Failed)
    }

    /// Bounds the node by its conic relaxation, whose point takes the place of the LP's. That is slow, but needs neither
    /// tangents nor good scaling.
    fn bound_by_cones(&mut self) -> Result<f64> {
        let mut model = self.problem.reduced.model.clone();
        for &column in &self.problem.integers {
            (model.columns[column].lower, model.columns[column].upper) = self.node.bounds().of(column);
        }
        let rest = ScaledModel::new(model);
        let bound = match rest.is_infeasible {
            true => f64::INFINITY,
            false => match solve_relaxation_surely(&rest.model, &self.problem.program.stop) {
                Convex::Solved { point, bound } => {
                    self.lp.set_point(&self.handler.extended(&rest.restore(&point)));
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
        let cutoff = self.incumbent().map(|_| self.cutoff());
        let iterations = self.lp.effort().work / WORK_PER_ITERATION;
        let advice =
            self.handler.advise(Node::at(self.lp.point()).depth(depth), bound, cutoff, iterations)?;
        if advice.complete && bound < self.cutoff() {
            self.complete()?;
        }
        if advice.improve && bound < self.cutoff() {
            self.improve(depth)?;
        }
        Ok(advice)
    }

    pub fn is_integral(&self) -> bool {
        self.problem.reduced.model.is_integral(self.lp.point())
    }

    /// Whether bounds that were tightened since the LP was solved exclude its point.
    pub fn is_point_outside(&self) -> bool {
        let ranges = self.node.lower.iter().zip(&self.node.upper);
        ranges
            .zip(self.lp.point())
            .any(|((lower, upper), value)| (lower - value).max(value - upper) > INTEGRALITY)
    }

    /// Closes a node whose LP has an integral point and no cut, if some solution is as good as its bound.
    pub fn settle_node(&mut self, bound: f64) -> Result<Verdict> {
        // The point holds only within the tolerance, which near a cone's apex can be worth much. So it is no solution if
        // its integers are proved to have no better one than the incumbent.
        if self.complete()? < self.cutoff() {
            self.offer(&self.lp.point().to_vec());
        }
        Ok(if self.prunes(bound) { Verdict::Closed } else { Verdict::Stuck })
    }

    /// Solves for the continuous columns once all integers are fixed, and returns the better of `bound` and the one that
    /// this proves. It goes on in higher precision while the node is open.
    pub fn solve_leaf(&mut self, mut bound: f64) -> Result<f64> {
        let point: Vec<f64> =
            self.node.lower.iter().map(|&it| if it.is_finite() { it } else { 0.0 }).collect();
        for precision in Precision::ALL {
            if bound < self.cutoff() {
                let completed = self.handler.complete_in(&point, precision)?;
                completed.solution.iter().for_each(|solution| _ = self.offer(solution));
                self.check_bound(completed.bound)?;
                bound = bound.max(completed.bound);
            }
        }
        Ok(bound)
    }

    /// Rules out the values of integers whose reduced cost alone reaches the cutoff.
    pub fn fix_by_reduced_costs(&mut self, bound: f64) -> Result<bool> {
        let cutoff = self.cutoff();
        let watch = self.handler.solution_to_keep(self.node.bounds(), cutoff);
        let (fixed, least) = fix_by_reduced_costs(
            self.problem.fixable(),
            self.lp.reduced_costs(),
            bound,
            cutoff,
            &mut self.node,
        );
        self.pruned_bound = self.pruned_bound.min(least);
        watch
            .iter()
            .try_for_each(|watch| watch.check_bounds("fixing by reduced costs", self.node.bounds()))?;
        Ok(fixed)
    }

    /// Checks an LP's bound against the debug solution, if the node holds one.
    pub fn check_bound(&self, bound: f64) -> Result<()> {
        let watch = self.handler.solution_to_keep(self.node.bounds(), f64::INFINITY);
        watch.map_or(Ok(()), |watch| watch.check_value("an LP", bound))
    }

    /// Cuts from the handler, and those of the order and of the pool that the LP's point violates.
    pub fn separate(&mut self, depth: usize) -> Result<Vec<Arc<Cut>>> {
        let node = Node::at(self.lp.point()).within(&self.node.lower, &self.node.upper).depth(depth);
        self.handler.separate(node, &mut self.rows)?;
        let violated =
            self.pool.iter().filter(|cut| cut.violation(self.lp.point()) > POOL_VIOLATION).cloned();
        self.problem.order.separate(self.lp.point(), &mut self.rows);
        self.problem.big_ms.separate(self.lp.point(), self.node.bounds(), &mut self.rows);
        Ok(self.rows.iter().map(Cut::new).chain(violated).collect())
    }

    /// Takes a point as a solution if the model as written accepts it, and says whether it does.
    pub fn offer(&mut self, point: &[f64]) -> bool {
        if self.problem.value(point) >= self.best.value {
            return true;
        }
        let Some(solution) = self.problem.verified(point) else { return false };
        if solution.level.value < self.best.value {
            self.best.lower_to(solution.level);
            self.found = Some(solution);
        }
        true
    }

    /// Fixes the integers at their LP values and solves for the continuous columns. A solution may become the incumbent.
    /// Returns the proven bound on the solutions with these integers.
    fn complete(&mut self) -> Result<f64> {
        let integers: Vec<f64> = self.problem.reduced.model.integers_of(self.lp.point()).collect();
        if let Some((_, bound)) = self.last_completed.as_ref().filter(|last| last.0 == integers) {
            return Ok(*bound);
        }
        let completed = self.handler.complete_in(self.lp.point(), Precision::Double)?;
        completed.solution.iter().for_each(|solution| _ = self.offer(solution));
        self.last_completed = Some((integers, completed.bound));
        Ok(completed.bound)
    }

    pub fn improve(&mut self, depth: usize) -> Result<()> {
        let node = Node::at(self.lp.point()).within(&self.node.lower, &self.node.upper).depth(depth);
        if let Some(solution) = self.handler.improve(node, self.incumbent())? {
            self.offer(&solution);
        }
        Ok(())
    }
}

/// A cut of the root's pool is added to a node's LP only if it is violated by this much. The handler can find it again.
const POOL_VIOLATION: f64 = 1e-3;
