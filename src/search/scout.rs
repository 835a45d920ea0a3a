//! Looks for solutions with the blocks' dual, while another node solver is far from closing the gap.
//!
//! Where the bound is weak, the tree's own dives are a poor guide, and swaps find far better solutions.

use super::worker::Worker;
use crate::domain::NodeBounds;
use crate::relax::{Occasion, OwnSolver};

/// It starts after this much of the tree's work, some tenths of a second, and only while the gap is above this share.
const DELAY: f64 = 3e7;
const LEAST_GAP: f64 = 0.05;

#[derive(Default)]
pub(super) struct Scout {
    has_started: bool,
    /// At the optimum of the root, which has these bounds.
    solver: Option<(OwnSolver, NodeBounds)>,
}

impl Scout {
    /// Takes a share of the tree's work that is as large as the relative gap to this bound.
    pub fn search(&mut self, worker: &mut Worker, bound: f64) {
        let (problem, work) = (worker.problem, worker.work());
        let size = (worker.cutoff() + problem.reduced.offset / problem.reduced.scale).abs();
        let gap = ((worker.cutoff() - bound) / size).min(1.0);
        let has_other_solver = problem.offer.as_ref().is_some_and(|offer| offer.option != "blocks");
        if !has_other_solver || !problem.limits.options.settings.heuristics || work < DELAY || gap < LEAST_GAP
        {
            return;
        }
        if !std::mem::replace(&mut self.has_started, true) {
            self.solver = worker.handler.solver_for_heuristics();
        }
        if let Some((solver, bounds)) = &mut self.solver {
            solver.find_solutions([bounds.bounds(); 2], &mut worker.best, Occasion::Spare(gap * work));
        }
    }
}
