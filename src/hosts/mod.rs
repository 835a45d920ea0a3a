//! Adapters for other solvers. They translate, and hold no mathematics of the cones.

pub(crate) mod scip;

pub use scip::ScipSolver;
