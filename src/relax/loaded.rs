//! What the LP solvers share: the record of a loaded row, and the tolerances around a solve.

use std::sync::Arc;

use super::relaxation::Cut;
use crate::tolerance::SUBPROBLEM;

/// A row is redundant if no activity within the bounds violates it by more than this, a tenth of the LP's tolerance.
pub(super) const REDUNDANCY_TOLERANCE: f64 = 0.1 * SUBPROBLEM;
/// A solver stops this far above the cutoff, relatively, so that the slightly weaker recomputed bound still reaches it.
pub(super) const CUTOFF_MARGIN: f64 = 10.0 * SUBPROBLEM;

pub(super) const STATISTICS: [&str; 3] = ["lp.solves", "lp.pivots", "lp.fallbacks"];

/// A row of the LP that a solver currently has.
#[derive(Debug, Clone)]
pub(super) struct LoadedRow {
    pub cut: Arc<Cut>,
    /// The row's index in `NodeProgram::rows`, or none for a cut.
    pub origin: Option<u32>,
    /// The number of solves since the row last had a nonzero dual value.
    pub age: u8,
}

impl LoadedRow {
    /// Counts a solve in which the row had this dual value.
    pub fn grow_older(&mut self, dual: f64) {
        self.age = if dual == 0.0 { self.age.saturating_add(1) } else { 0 };
    }
}
