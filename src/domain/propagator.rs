//! The trait of the constraints, other than rows, that tighten bounds.

use super::trail::Trail;

pub(super) trait Propagator: Send + Sync {
    /// The columns whose changes call for `propagate`.
    fn columns(&self) -> Vec<usize>;

    /// Tightens bounds. False if the constraint cannot be satisfied within them.
    fn propagate(&self, trail: &mut Trail) -> bool;
}
