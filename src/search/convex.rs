//! Solves nodes by the convex QP: bounds, fixings, solutions, and branching on integers or on the range of a root.

use std::sync::Arc;

use super::bounds::fix_by_reduced_costs;
use super::branching::{BOUND_BYTES, NODE_BYTES};
use super::queue::{BranchOrigin, OpenNode, QpNode, Subproblem};
use super::rounding::Rounding;
use super::state::SearchState;
use super::worker::Worker;
use crate::error::Result;
use crate::handler::Branching;
use crate::quadratic::{Program, Range, Solved, Solver, Start, Support, support};
use crate::stop::Stop;

/// A range is split while its secant can cost the bound more than this share of the node's gap.
const SPLIT_SHARE: f64 = 0.7;
/// At an integral point the ranges are all that is left to split, so they are split down to this share.
const INTEGRAL_SPLIT_SHARE: f64 = 0.05;
/// The splits of ranges that a tree may make: this many, and this many for each branching on an integer.
const FREE_SPLITS: u64 = 200;
const SPLITS_PER_BRANCHING: u64 = 8;
/// A node's QP is solved to this share of its parent's gap.
const ACCURACY_SHARE: f64 = 0.01;
/// The first solutions are worth most, so at the root the heuristics get this many times their usual share.
const ROOT_CREDIT: f64 = 4.0;
/// If the root's gap is below this share of the objective's size, finer ranges may close it without a tree.
const NEARLY_CLOSED: f64 = 1e-3;
/// Without an incumbent, the gap is guessed as this share of the objective's size.
const GUESSED_GAP: f64 = 0.01;
/// A point whose integers are all this near to whole numbers may owe the rest to an inexact solve.
const NEARLY_WHOLE: f64 = 1e-3;
/// The memory that a node leaves unusable between others, as measured. It matters since QP nodes are small and many.
const FRAGMENT_BYTES: usize = 750;
/// A debug solution counts as within a range only if it is inside by this share, and must be within a child's range up to
/// this share.
const DEBUG_RANGE_TOLERANCE: f64 = 1e-9;

/// The QP of one thread.
pub(super) struct ConvexSearch {
    pub solver: Solver,
    /// The nodes that went to the LP because the QP did not decide them.
    pub fallbacks: u64,
    /// The splits of ranges, and the branchings on integers.
    splits: u64,
    branchings: u64,
    /// Whether the solver is still at the point that the last node ended at, so that its child can go on from there.
    is_current: bool,
    fractional: Vec<(usize, f64)>,
    rounding: Rounding,
}

impl ConvexSearch {
    pub fn new(program: Arc<Program>, stop: &Stop) -> Self {
        Self {
            solver: Solver::new(program.clone(), stop.clone()),
            rounding: Rounding::new(program, stop.clone()),
            splits: 0,
            branchings: 0,
            fallbacks: 0,
            is_current: false,
            fractional: Vec::new(),
        }
    }

    /// Bounds the whole model and looks for a first solution. Returns the bound and the first node, or none if the QP
    /// fails.
    pub fn root(&mut self, worker: &mut Worker) -> Result<Option<(f64, OpenNode)>> {
        let mut found = self.support(worker)?;
        if found.bound == f64::NEG_INFINITY {
            return Ok(None);
        }
        let accuracy = ACCURACY_SHARE * self.gap(worker, found.bound);
        if found.bound < worker.cutoff()
            && matches!(
                self.solver.solve(worker.node.bounds(), &found.ranges, f64::INFINITY, accuracy),
                Solved::Optimal(_)
            )
        {
            self.rounding.search(worker, &self.solver, ROOT_CREDIT * self.solver.work());
        }
        let mut bound = found.bound;
        if bound < worker.cutoff() && worker.cutoff() - bound < NEARLY_CLOSED * self.solver.objective_size() {
            found = self.support(worker)?;
            bound = bound.max(found.bound);
        }
        let qp =
            QpNode { ranges: self.solver.program().ranges().into(), start: Arc::new(self.solver.start()) };
        // An open root keeps no bound, since its descendants would all inherit it and could not be told apart.
        let own = if bound >= worker.cutoff() { bound } else { f64::NEG_INFINITY };
        Ok(Some((bound, OpenNode { node: Subproblem { bound: own, ..Subproblem::default() }, qp: Some(qp) })))
    }

    fn support(&mut self, worker: &Worker) -> Result<Support> {
        let (bounds, cutoff) = (worker.node.bounds(), worker.cutoff());
        let found = support(&mut self.solver, bounds, &[], cutoff, &worker.problem.program.stop);
        let watch = worker.handler.solution_to_keep(bounds, cutoff);
        watch.map_or(Ok(()), |watch| watch.check_value("a QP", found.bound))?;
        Ok(found)
    }

    pub fn retire(&self, state: &mut SearchState) {
        let (solves, steps) = self.solver.counts();
        for (name, count) in [("qp.solves", solves), ("qp.steps", steps), ("qp.fallbacks", self.fallbacks)] {
            state.statistics.add(name, count as f64);
        }
    }

    /// Whether the tree does little but split ranges. It then solves convex problems by a grid over their roots, which an
    /// LP does by a few tangents.
    pub fn is_stuck_in_ranges(&self) -> bool {
        self.splits > FREE_SPLITS + SPLITS_PER_BRANCHING * self.branchings
    }

    pub fn work(&self) -> f64 {
        self.solver.work() + self.rounding.work()
    }

    /// Solves a node and appends its children, the one to dive into first.
    pub fn process(
        &mut self,
        worker: &mut Worker,
        mut node: Subproblem,
        qp: QpNode,
        is_dive: bool,
        children: &mut Vec<OpenNode>,
    ) -> Result<()> {
        let is_current = std::mem::take(&mut self.is_current) && is_dive;
        if worker.prunes(node.bound) {
            return Ok(());
        }
        worker.nodes += u64::from(node.depth > 0);
        if !worker.set_bounds(&node, is_dive) {
            return worker.record(&mut node, f64::INFINITY);
        }
        if !is_current {
            self.solver.restart(&qp.start);
        }
        let mut accuracy = ACCURACY_SHARE * self.gap(worker, node.bound);
        loop {
            let solved = self.solver.solve(worker.node.bounds(), &qp.ranges, worker.cutoff(), accuracy);
            let (bound, program) = (solved.bound(), self.solver.program());
            let watch = worker.handler.solution_to_keep(worker.node.bounds(), worker.cutoff());
            let watch = watch
                .filter(|it| program.are_in_ranges(it.point(), &qp.ranges, -DEBUG_RANGE_TOLERANCE))
                .cloned();
            watch.iter().try_for_each(|watch| watch.check_value("a QP", bound))?;
            worker.record(&mut node, bound)?;
            node.bound = node.bound.max(bound);
            if worker.prunes(node.bound) {
                return Ok(());
            }
            if !matches!(solved, Solved::Optimal(_)) {
                break;
            }
            self.fractional.clear();
            self.fractional.extend(self.solver.fractional());
            if accuracy > 0.0 && self.fractional.iter().all(|it| (it.1 - it.1.round()).abs() < NEARLY_WHOLE) {
                accuracy = 0.0;
                continue;
            }
            match self.fractional.is_empty() {
                true => self.rounding.round(worker, &self.solver),
                false => self.rounding.search(worker, &self.solver, self.solver.work()),
            }
            if worker.prunes(node.bound) {
                return Ok(());
            }
            let (cutoff, integers) = (worker.cutoff(), (&worker.problem.integers[..], &[][..]));
            // A new incumbent may be as good as the debug solution, which then need not be kept.
            let watch = watch.filter(|watch| watch.must_be_kept(worker.node.bounds(), cutoff));
            let least =
                fix_by_reduced_costs(integers, self.solver.reduced_costs(), bound, cutoff, &mut worker.node)
                    .1;
            worker.pruned_bound = worker.pruned_bound.min(least);
            watch.iter().try_for_each(|watch| {
                watch.check_bounds("fixing by a QP's reduced costs", worker.node.bounds())
            })?;

            let (gap, is_integral) = (self.gap(worker, bound), self.fractional.is_empty());
            let worst = self
                .solver
                .worst_secant()
                .filter(|worst| worst.1 > gap * if is_integral { INTEGRAL_SPLIT_SHARE } else { SPLIT_SHARE });
            let violated = is_integral.then(|| self.solver.violated_cone()).flatten();
            if let Some(cone) = violated.or(worst.map(|worst| worst.0)) {
                let parts = self.solver.split(cone, cutoff - bound);
                worker.pruned_bound = worker.pruned_bound.min(cutoff);
                self.splits += 1;
                self.split(worker, &node, &qp.ranges, cone, parts, children);
                let keeps = |child: &OpenNode, solution: &[f64]| {
                    child.qp.iter().any(|it| {
                        self.solver.program().are_in_ranges(solution, &it.ranges, DEBUG_RANGE_TOLERANCE)
                    })
                };
                let lost = watch.filter(|watch| !children.iter().any(|child| keeps(child, watch.point())));
                return lost.map_or(Ok(()), |watch| watch.check_value("the split of a range", cutoff));
            }
            self.fractional.retain(|&(column, value)| {
                worker.node.lower[column] < value && value < worker.node.upper[column]
            });
            if let Some(branching) = self.best_branching(worker) {
                self.branchings += 1;
                self.branch(worker, &node, &qp.ranges, branching, children);
                return Ok(());
            }
            // Otherwise fixings have excluded every fractional value, and the QP is solved again.
            if is_integral {
                break;
            }
        }
        if worker.problem.limits.reached().is_some() {
            (node.changes, node.origin) = (worker.changes_since(&node), None);
            children.push(OpenNode { node, qp: Some(qp) });
            return Ok(());
        }
        self.fallbacks += 1;
        (node.changes, node.origin) = (worker.changes_since(&node), None);
        children.extend(
            worker.process(node, false)?.into_iter().map(|node| OpenNode { node, qp: Some(qp.clone()) }),
        );
        Ok(())
    }

    fn gap(&self, worker: &Worker, bound: f64) -> f64 {
        Some(worker.cutoff() - bound)
            .filter(|gap| gap.is_finite())
            .unwrap_or(GUESSED_GAP * self.solver.objective_size())
    }

    fn best_branching(&self, worker: &Worker) -> Option<Branching> {
        let rated = self.fractional.iter().map(|&(column, value)| {
            let below = value.floor();
            // A QP's bound rises with the square of the distance that a column is moved.
            let branching =
                worker.handler.rate(column, below, [value - below, below + 1.0 - value].map(|it| it * it));
            (branching.score(branching.gains), branching)
        });
        rated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    fn split(
        &mut self,
        worker: &Worker,
        node: &Subproblem,
        ranges: &[Range],
        cone: usize,
        parts: [Range; 2],
        children: &mut Vec<OpenNode>,
    ) {
        let narrowed = |part: Range| -> Arc<[Range]> {
            ranges
                .iter()
                .enumerate()
                .map(|(index, &range)| if index == cone { part } else { range })
                .collect()
        };
        let is_upper_first = self.solver.root(cone) > 0.5 * (parts[0].high + parts[1].low);
        let order = if is_upper_first { [parts[1], parts[0]] } else { parts };
        self.add_children(worker, node, order.map(|part| (None, narrowed(part))), children);
    }

    fn branch(
        &mut self,
        worker: &Worker,
        node: &Subproblem,
        ranges: &Arc<[Range]>,
        branching: Branching,
        children: &mut Vec<OpenNode>,
    ) {
        let is_upper_first = branching.gains[1] <= branching.gains[0];
        let child = |is_upper: bool| {
            (Some(BranchOrigin { branching, is_upper, unrecorded_from: Some(node.bound) }), ranges.clone())
        };
        self.add_children(worker, node, [is_upper_first, !is_upper_first].map(child), children);
    }

    fn add_children(
        &mut self,
        worker: &Worker,
        node: &Subproblem,
        origins: [(Option<BranchOrigin>, Arc<[Range]>); 2],
        children: &mut Vec<OpenNode>,
    ) {
        let (changes, start): (_, Arc<Start>) = (worker.changes_since(node), Arc::new(self.solver.start()));
        let bytes = NODE_BYTES + FRAGMENT_BYTES + start.bytes() + BOUND_BYTES * changes.bounds.len();
        children.extend(origins.map(|(origin, ranges)| OpenNode {
            node: Subproblem {
                bound: node.bound,
                depth: node.depth + 1,
                stalls: 0,
                changes: changes.clone(),
                origin,
                warm: node.warm.clone(),
                fresh: Vec::new(),
                bytes,
            },
            qp: Some(QpNode { ranges, start: start.clone() }),
        }));
        self.is_current = true;
    }
}
