//! Spends on a stronger relaxation where a tree stalls.
//!
//! A refit costs as much as thousands of nodes, and nobody knows beforehand whether a subtree needs more. So the plain search
//! always goes first, for about the work of a refit. If it does not finish, its nodes are dropped, the subtree's top is refitted
//! and branched on, and each child gets the same choice.

use std::sync::Arc;

use super::queue::Subproblem;
use super::worker::Worker;
use crate::domain::{Change, NodeBounds};
use crate::error::Result;
use crate::relax::{Occasion, Range, Solved, Until, support};

/// The root is refitted once the tree has taken the work of one refit, if its bound rises so slowly that it will take this many more.
const REFITS_AHEAD: f64 = 30.0;
/// A subtree may take the work of this many refits. Its top would get about as many.
const PATIENCE: f64 = 2.0;
/// Refits go on while each closes this share of the gap. The first of the root starts cold, and is not judged.
const LEAST_GAIN: f64 = 0.15;

/// Watches the whole tree for the time to refit its root.
pub(super) struct Stall {
    root: Subproblem,
    /// The tree's work and bound when it was judged last. It is judged whenever its work has doubled.
    judged: (f64, f64),
    is_over: bool,
}

impl Stall {
    pub fn new(root: Subproblem) -> Self {
        Self { root, judged: (0.0, f64::NEG_INFINITY), is_over: false }
    }

    /// The nodes that replace all open ones, if the tree stalls at this bound and a refitted root does better.
    pub fn new_top(&mut self, worker: &mut Worker, bound: f64, work: f64) -> Result<Option<Vec<Subproblem>>> {
        let gap = worker.cutoff() - bound;
        if self.is_over
            || !worker.problem.limits.options.settings.diagonal
            || work < 2.0 * self.judged.0
            || !gap.is_finite()
        {
            return Ok(None);
        }
        let (_, before) = std::mem::replace(&mut self.judged, (work, bound));
        let Some(cost) = worker.relaxation.refit_work(worker.path.global.bounds()) else { return Ok(None) };
        if work < cost || work * (gap / (bound - before)).exp2() < REFITS_AHEAD * cost {
            return Ok(None);
        }
        self.is_over = true;
        let mut top = Vec::new();
        let reached = worker.refit_and_branch(self.root.clone(), &mut top)?;
        let is_better = reached > bound && worker.problem.limits.reached().is_none();
        let verdict =
            if is_better { "the tree starts again" } else { "that does not help, so the tree goes on" };
        worker.problem.limits.options.log(|| format!("Restart:   the bound stalls, so the matrices are split by the signs of the amounts; {verdict}"));
        Ok(is_better.then_some(top))
    }
}

impl Worker<'_> {
    /// Searches a node's whole subtree, unless that takes more than this work or leads past this count of nodes.
    pub fn finish_or_refit(
        &mut self,
        node: Subproblem,
        (patience, nodes): (f64, u64),
        children: &mut Vec<Subproblem>,
    ) -> Result<()> {
        let (limits, end) = (self.problem.limits, self.work() + patience);
        let (mut open, mut made, mut is_dive) = (vec![node.clone()], Vec::new(), false);
        while self.work() < end && self.nodes < nodes && !limits.should_stop() {
            let Some(next) = open.pop() else { return Ok(()) };
            self.process(next, is_dive, &mut made)?;
            is_dive = !made.is_empty();
            open.extend(made.drain(..).rev());
        }
        self.is_loaded = false;
        if open.is_empty() || self.work() < end {
            children.append(&mut open);
            return Ok(());
        }
        self.refit_and_branch(Subproblem { unrecorded: None, ..node }, children).map(drop)
    }

    /// Refits a node for as long as that closes its gap fast, and appends its children. Returns its bound.
    fn refit_and_branch(&mut self, mut node: Subproblem, children: &mut Vec<Subproblem>) -> Result<f64> {
        self.is_loaded = false;
        if !self.path.enter(&node) || !self.propagate()? {
            return Ok(f64::INFINITY);
        }
        self.relaxation.load(self.path.bounds(), &node.warm, &[]);
        let (mut best, mut rounds) = (f64::NEG_INFINITY, 0);
        loop {
            let (bound, is_solved) = self.fix_over_ranges()?;
            node.bound = node.bound.max(bound);
            if self.prunes(node.bound) {
                return Ok(node.bound);
            }
            let is_slow =
                rounds > usize::from(node.depth == 0) && bound - best < LEAST_GAIN * (self.cutoff() - best);
            if bound > best {
                (best, node.warm) = (bound, Arc::new(self.relaxation.warm_start(0)));
                self.point.copy_from_slice(self.relaxation.point());
            }
            if !is_solved || is_slow || !self.relaxation.refit(self.path.bounds()) {
                break;
            }
            rounds += 1;
        }
        self.relaxation.load(self.path.bounds(), &node.warm, &[]);
        let (first, patience) = (children.len(), self.relaxation.refit_work(self.path.bounds()));
        if self.is_point_outside() || !self.branch(&node, Vec::new(), children)? {
            self.branch_blindly(&node, children)?;
        }
        children[first..].iter_mut().for_each(|child| child.patience = patience.map(|work| PATIENCE * work));
        Ok(node.bound)
    }

    /// Bounds the node over all values of its roots, and fixes integers by that. Also says whether the relaxation is left at its
    /// optimum for the weakest of those values.
    fn fix_over_ranges(&mut self) -> Result<(f64, bool)> {
        let (bounds, cutoff, known) = (self.path.bounds(), self.cutoff(), self.to_keep(self.cutoff()));
        let open: Vec<usize> =
            self.problem.integers.iter().copied().filter(|&it| bounds.lower[it] < bounds.upper[it]).collect();
        let found = support(&mut *self.relaxation, bounds, &open, cutoff, &self.problem.program.stop);
        known.as_ref().map_or(Ok(()), |known| known.check_value("a relaxation", found.bound))?;
        if !(f64::MIN..cutoff).contains(&found.bound) {
            return Ok((found.bound, false));
        }
        let change = |(&column, &(lower, upper)): (&usize, &(f64, f64))| Change { column, lower, upper };
        self.pruned_bound = self.pruned_bound.min(cutoff);
        self.path.restrict(&open.iter().zip(&found.bounds).map(change).collect::<Vec<_>>());
        known.map_or(Ok(()), |known| known.check_bounds("fixing by reduced costs", self.path.bounds()))?;
        let mut piece = NodeBounds::default();
        piece.copy(self.path.bounds());
        Range::write(&found.ranges, &mut piece);
        let is_solved = matches!(
            self.relaxation.solve(piece.bounds(), f64::INFINITY, Until::Within(0.0)),
            Solved::Optimal(_)
        );
        if is_solved {
            self.find_solutions(Occasion::Root);
        }
        Ok((found.bound, is_solved))
    }
}
