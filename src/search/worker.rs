//! Solves one node: propagation, LPs, fixing by reduced costs, cuts and solutions.

use std::sync::Arc;

use super::bounds::{NodeBounds, fix_by_reduced_costs};
use super::problem::{SearchProblem, Solution};
use super::queue::{Changes, Subproblem};
use super::state::SearchState;
use crate::cone::Rows;
use crate::error::Result;
use crate::handler::{Handler, Node};
use crate::primal::Completion;
use crate::relax::{self, Cut, Relaxation, Solved};
use crate::tolerance::{FEASIBILITY, INTEGRALITY};

/// A node's rounds go on while each closes this share of what is left to the cutoff.
const ROUND_PAYS_FROM: f64 = 0.3;
const MAX_ROUNDS: usize = 20;
/// At an integral point only cuts can make progress, so they get longer.
const MAX_INTEGRAL_ROUNDS: usize = 60;
/// A node that closes less of it is idle. Then the cuts are what is missing, and its children get more rounds.
const IDLE_BELOW: f64 = 0.05;
const MAX_IDLE: u8 = 8;
/// The share of the work that heuristics get in the tree.
const HEURISTIC_SHARE: f64 = 0.05;

/// An LP's point that beats the best solution with its integers by this share of the costs is one by tolerance alone.
const TOO_GOOD: f64 = 10.0 * FEASIBILITY;

/// What the rounds of a node came to.
pub(super) enum Verdict {
    Closed,
    /// The LP's point is to be branched on; `cuts` cut it off.
    Open {
        cuts: Vec<Arc<Cut>>,
    },
    /// The LP gave no point, or one that neither cuts nor a fractional integer can remove.
    Stuck,
}

pub(super) struct Worker<'a> {
    pub problem: &'a SearchProblem<'a>,
    pub handler: Handler,
    pub lp: Box<dyn Relaxation + 'a>,
    /// The bounds of the whole tree, of the current node, and of that node as far as its `Changes` tell.
    pub global: NodeBounds,
    pub node: NodeBounds,
    settled: NodeBounds,
    /// The root's cuts, which return to an LP that violates them.
    pub pool: Vec<Arc<Cut>>,
    pub best: f64,
    pub found: Option<Solution>,
    pub pruned_bound: f64,
    pub undecided_bound: f64,
    pub nodes: u64,
    /// Whether the LP is that of the last node's end, so that a child needs no load.
    pub is_lp_current: bool,
    pub lookahead_work: f64,
    /// The branchings on a range that its record did not ask for.
    pub rescues: u64,
    heuristic_work: f64,
    /// The integers that were last completed, and the value of the best solution with them.
    last_completed: Vec<f64>,
    completed_value: Option<f64>,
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
            settled: global.clone(),
            global,
            pool: Vec::new(),
            best: f64::INFINITY,
            found: None,
            pruned_bound: f64::INFINITY,
            undecided_bound: f64::INFINITY,
            nodes: 0,
            is_lp_current: false,
            lookahead_work: 0.0,
            rescues: 0,
            heuristic_work: 0.0,
            last_completed: Vec::new(),
            completed_value: None,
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
        self.problem.gap_rule.cutoff(self.best)
    }

    /// Hands what it has found to the ledger, and learns the best value.
    pub fn settle(&mut self, state: &mut SearchState) {
        state.offer(self.found.take());
        state.pruned_bound = state.pruned_bound.min(self.pruned_bound);
        state.undecided_bound = state.undecided_bound.min(self.undecided_bound);
        state.nodes += std::mem::take(&mut self.nodes);
        self.best = state.best_value();
    }

    pub fn retire(&mut self, state: &mut SearchState) {
        self.settle(state);
        state.statistics.absorb(&self.handler.statistics());
        state.statistics.add("lp.solves", self.lp.effort().solves as f64);
        state.statistics.add("lp.pivots", self.lp.effort().pivots as f64);
    }

    /// Sets a part of the search aside if its bound reaches the cutoff.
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
            self.lp.purge(node.cut_age());
            self.lp.add(&node.fresh);
        } else {
            self.lp.load(self.node.bounds(), &node.warm, &node.fresh);
        }
        let inherited = node.bound;
        let verdict = self.rounds(&mut node)?;
        let is_idle =
            node.origin.is_some() && node.bound - inherited < IDLE_BELOW * self.gap_above(inherited);
        node.idle = if is_idle { (node.idle + 1).min(MAX_IDLE) } else { node.idle / 2 };
        match verdict {
            Verdict::Closed => Ok(Vec::new()),
            Verdict::Open { cuts } => self.branch(&node, cuts),
            Verdict::Stuck if self.problem.limits.reached().is_some() => Ok(vec![node]),
            Verdict::Stuck => self.branch_blindly(&node),
        }
    }

    /// Sets the bounds to a node's. False if they hold no better solution.
    fn enter(&mut self, node: &Subproblem, is_dive: bool) -> Result<bool> {
        let mut is_possible = true;
        if !is_dive {
            self.node.copy(&self.global);
            let ancestors = std::iter::successors(Some(&node.changes), |changes| changes.parent.as_ref());
            for &(column, lower, upper) in ancestors.flat_map(|changes| &changes.bounds) {
                is_possible &= self.node.restrict(column as usize, lower, upper);
            }
        }
        self.settled.copy(&self.node);
        Ok(is_possible
            && node.origin.is_none_or(|origin| origin.restrict(&mut self.node))
            && self.propagate()?)
    }

    /// The node's changes so far, for its children.
    pub fn changes_since(&self, node: &Subproblem) -> Arc<Changes> {
        let now = (0..self.node.lower.len())
            .map(|column| (column as u32, self.node.lower[column], self.node.upper[column]));
        let moved =
            now.filter(|&(column, lower, upper)| self.settled.bounds().of(column as usize) != (lower, upper));
        Arc::new(Changes { parent: Some(node.changes.clone()), bounds: moved.collect() })
    }

    pub fn propagate(&mut self) -> Result<bool> {
        let cutoff = self.best.is_finite().then(|| self.problem.gap_rule.next_better(self.best));
        self.handler.propagate(&mut self.node.lower, &mut self.node.upper, cutoff)
    }

    /// Tells the handler what the branching that made this node has gained.
    fn record(&mut self, node: &mut Subproblem, bound: f64) -> Result<()> {
        let Some(origin) = &mut node.origin else { return Ok(()) };
        match origin.unrecorded_from.take().map(|parent| bound.min(self.cutoff()) - parent) {
            Some(gain) if gain.is_finite() => {
                self.handler.record_gain(&origin.branching, origin.is_upper, gain)
            }
            _ => Ok(()),
        }
    }

    fn rounds(&mut self, node: &mut Subproblem) -> Result<Verdict> {
        let mut previous = node.bound;
        for round in 0.. {
            let bound = match self.lp.solve(self.node.bounds(), self.cutoff(), None) {
                Solved::Optimal(bound) | Solved::Bound(bound) => bound,
                Solved::Unbounded | Solved::Failed => break,
            };
            self.check_bound(bound)?;
            self.record(node, bound)?;
            node.bound = node.bound.max(bound);
            if self.prunes(node.bound) {
                return Ok(Verdict::Closed);
            }
            let is_integral = self.is_integral();
            if is_integral {
                self.complete()?;
            } else if round == 0 && self.heuristic_work < HEURISTIC_SHARE * self.lp.effort().work {
                self.improve(node.depth)?;
            }
            if self.prunes(node.bound) || (self.fix_by_reduced_costs(bound)? && !self.propagate()?) {
                return Ok(Verdict::Closed);
            }
            let cuts = self.separate(node.depth.max(1))?;
            let has_moved = self.is_point_outside();
            if cuts.is_empty() && !has_moved {
                return Ok(if is_integral {
                    self.close_at_point(node.bound)
                } else {
                    Verdict::Open { cuts }
                });
            }
            if round >= MAX_INTEGRAL_ROUNDS || self.problem.limits.should_stop() {
                break;
            }
            if !is_integral
                && !has_moved
                && ((bound - previous < ROUND_PAYS_FROM * self.gap_above(previous)
                    && round >= usize::from(node.idle))
                    || round >= MAX_ROUNDS)
            {
                return Ok(Verdict::Open { cuts });
            }
            previous = bound;
            self.lp.purge(node.cut_age());
            self.lp.add(&cuts);
        }
        Ok(Verdict::Stuck)
    }

    /// What is left to the cutoff; a guess while there is none.
    fn gap_above(&self, bound: f64) -> f64 {
        if self.best.is_finite() { self.cutoff() - bound } else { 0.01 * bound.abs() }
    }

    pub fn is_integral(&self) -> bool {
        let point = self.lp.point();
        self.problem
            .integers
            .iter()
            .all(|&column| (point[column] - point[column].round()).abs() <= INTEGRALITY)
    }

    pub fn is_point_outside(&self) -> bool {
        let ranges = self.node.lower.iter().zip(&self.node.upper);
        ranges
            .zip(self.lp.point())
            .any(|((lower, upper), value)| (lower - value).max(value - upper) > INTEGRALITY)
    }

    fn cost_size(&self) -> f64 {
        let terms =
            self.problem.program.costs.iter().zip(self.lp.point()).map(|(cost, value)| (cost * value).abs());
        terms.sum::<f64>().max(1.0)
    }

    /// Tangents only approach a cone without an interior, and there the tolerance is worth its own root. Branching
    /// then fixes the point's integers, and their completion decides.
    pub fn close_at_point(&mut self, bound: f64) -> Verdict {
        let gain = self.completed_value.map_or(0.0, |value| value - self.problem.value(self.lp.point()));
        if gain > TOO_GOOD * self.cost_size() { Verdict::Stuck } else { self.accept_point(bound) }
    }

    /// The LP's point is integral and has no cut. The node is done if a solution is as good as the LP can tell.
    pub fn accept_point(&mut self, bound: f64) -> Verdict {
        let allowed = FEASIBILITY * self.cost_size();
        let is_reached = |best: f64| best - bound <= allowed;
        if !is_reached(self.best) {
            self.offer(&self.lp.point().to_vec());
        }
        if !is_reached(self.best) {
            return Verdict::Stuck;
        }
        self.pruned_bound = self.pruned_bound.min(bound);
        Verdict::Closed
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

    /// Cuts from the handler, and those of the pool that the LP's point violates.
    pub fn separate(&mut self, depth: usize) -> Result<Vec<Arc<Cut>>> {
        let node = Node::at(self.lp.point()).within(&self.node.lower, &self.node.upper).depth(depth);
        self.handler.separate(node, &mut self.rows)?;
        let violated =
            self.pool.iter().filter(|cut| cut.view().violation(self.lp.point()) > POOL_VIOLATION).cloned();
        Ok(self.rows.iter().map(Cut::new).chain(violated).collect())
    }

    /// Takes a point as a solution if the model as written accepts it, and says whether it does.
    pub fn offer(&mut self, point: &[f64]) -> bool {
        if self.problem.value(point) >= self.best {
            return true;
        }
        let Some(solution) = self.problem.verified(point) else { return false };
        if solution.value < self.best {
            self.best = solution.value;
            self.found = Some(solution);
        }
        true
    }

    /// Completes the LP's integers, unless they are the ones of the last time.
    pub fn complete(&mut self) -> Result<()> {
        let integers: Vec<f64> = self
            .problem
            .integers
            .iter()
            .map(|&column| self.lp.point()[column].round())
            .chain([0.0])
            .collect();
        if std::mem::replace(&mut self.last_completed, integers) != self.last_completed {
            self.completed_value = match self.handler.complete(self.lp.point())? {
                Completion::Solution(solution) => {
                    self.offer(&solution).then(|| self.problem.value(&solution))
                }
                _ => None,
            };
        }
        Ok(())
    }

    pub fn improve(&mut self, depth: usize) -> Result<()> {
        let node = Node::at(self.lp.point()).within(&self.node.lower, &self.node.upper).depth(depth);
        let before = self.handler.heuristic_work();
        let found = self.handler.improve(node, self.best.is_finite().then_some(self.best))?;
        // A call that succeeds is not charged for.
        match found {
            Some(solution) if self.offer(&solution) => {}
            _ => self.heuristic_work += self.handler.heuristic_work() - before,
        }
        Ok(())
    }
}

/// A pooled cut returns only if it is clearly violated; the handler finds the others again if they matter.
const POOL_VIOLATION: f64 = 1e-3;
