//! Looks for solutions with HiGHS's MIP solver, on an LP's rows and cuts with most integers fixed.
//!
//! The integers that stay free are those on which the LP's point is fractional or differs from the best solution. What HiGHS
//! finds is only a proposal: its integers are completed in the cones, and the cuts that it violates join the next MIP.

use std::sync::Arc;

use super::general::{DELAY, is_large};
use super::queue::Subproblem;
use super::worker::Worker;
use crate::cone::Rows;
use crate::error::Result;
use crate::highs::{Columns, Highs};
use crate::relax::{Cut, Solved};
use crate::tolerance::INTEGRALITY;

/// Before a MIP, the tree does this many times its work. Each failure doubles that, and a success restores it.
const PAUSE: f64 = 2.0;
const MAX_NODES: i32 = 100;
/// A MIP with more of the integers than this share is hardly easier than the model. That only counts once there is a solution.
const MOST_FREE_SHARE: f64 = 0.5;
/// The work of a MIP: for any, for each nonzero, and for each nonzero and pivot.
const MIP_WORK: [f64; 3] = [3e6, 1500.0, 0.5];

pub(super) struct Neighbourhoods {
    /// The tree's work at the last search, and that of the last MIP.
    last: (f64, f64),
    pause: f64,
    cuts: Vec<Arc<Cut>>,
    /// Whether the root is new, so that a dive from it is due.
    pub is_root_new: bool,
}

impl Neighbourhoods {
    pub fn new() -> Self {
        Self { last: (0.0, 0.0), pause: PAUSE, cuts: Vec::new(), is_root_new: true }
    }

    /// Dives from a new root, and otherwise searches around the last node's point, if that is due. `best` gives the best solution in
    /// the LP's columns.
    pub fn search(
        &mut self,
        worker: &mut Worker,
        root: &Subproblem,
        best: impl Fn() -> Option<Vec<f64>>,
        (work, root_work): (f64, f64),
    ) -> Result<()> {
        let (problem, has_none) = (worker.problem, worker.cutoff() == f64::INFINITY);
        // Where the integers decide all else, the handler's local search is far cheaper.
        let is_needed = has_none || (worker.handler.has_open_columns() && is_large(work, root_work));
        if work < DELAY
            || !is_needed
            || !worker.relaxation.takes_cuts()
            || !problem.limits.options.settings.heuristics
        {
            return Ok(());
        }
        if std::mem::take(&mut self.is_root_new) {
            worker.is_loaded = false;
            worker.path.enter(root);
            worker.relaxation.load(worker.path.bounds(), &root.warm, &[]);
            let nonzeros: usize =
                problem.program.rows.iter().chain(&worker.pool).map(|row| row.view().columns.len()).sum();
            self.last = (work, MIP_WORK[0] + MIP_WORK[1] * nonzeros as f64);
            return if let Solved::Optimal(_) = worker.solve(0.0)? { worker.dive() } else { Ok(()) };
        }
        if work < self.last.0 + self.last.1 * (self.pause - if has_none { PAUSE } else { 0.0 }) {
            return Ok(());
        }
        let (global, best) = (&worker.path.global, best());
        let mut columns = Columns {
            cost: problem.program.costs.clone(),
            lower: global.lower.clone(),
            upper: global.upper.clone(),
        };
        let mut free = 0.0;
        for &column in &problem.integers {
            let (value, (lower, upper)) = (worker.point[column], global.bounds().of(column));
            let other = best.as_ref().map_or(value, |best| best[column]);
            columns.lower[column] = (value.min(other) + INTEGRALITY).floor().clamp(lower, upper.max(lower));
            columns.upper[column] = (value.max(other) - INTEGRALITY).ceil().clamp(lower, upper.max(lower));
            free += f64::from(columns.lower[column] < columns.upper[column]);
        }
        let mut rows = Rows::default();
        let own = worker
            .pool
            .iter()
            .chain(root.warm.cuts().filter(|cut| !worker.pool.iter().any(|it| Arc::ptr_eq(it, cut))));
        problem.program.rows.iter().chain(own).chain(&self.cuts).for_each(|row| rows.push(row.view()));
        let (before, mut spent) = (worker.cutoff(), MIP_WORK[0] + MIP_WORK[1] * rows.values.len() as f64);
        if best.is_none() || free <= MOST_FREE_SHARE * problem.integers.len() as f64 {
            let mut highs = Highs::for_mips(MAX_NODES, before);
            highs.load(&columns, &rows);
            highs.set_integers((0..columns.cost.len()).map(|it| problem.integers.binary_search(&it).is_ok()));
            highs.run_until(&problem.program.stop);
            spent += MIP_WORK[2] * (highs.pivots() as usize * rows.values.len()) as f64;
            if let Some(point) = highs.mip_solution() {
                self.cuts.extend(worker.propose(point)?);
            }
        }
        self.pause = if worker.cutoff() < before { PAUSE } else { 2.0 * self.pause };
        self.last = (work, spent);
        Ok(())
    }
}
