//! A node's bound without an LP, for models with few rows and few cones.
//!
//! Within a range `l ≤ √v ≤ u` the root lies above its secant, `(v + l u) / (l + u)`. With the secant in its place, a
//! cone `√v ≤ z` is a convex quadratic constraint, or a convex quadratic term of the objective. A search that branches on
//! the ranges as well as on the integers so needs only convex QPs, whose matrices are the same in every node.

mod active_set;
mod build;
mod cholesky;
mod cones;
mod lagrangian;
mod newton;
mod program;
mod range;
mod remainder;
mod solver;
mod support;
mod term;
mod vector;

pub(crate) use build::program_of;
pub(crate) use program::Program;
#[cfg(feature = "highs")]
pub(crate) use range::Range;
pub(crate) use solver::Solver;
#[cfg(feature = "highs")]
pub(crate) use solver::{Solved, Start};
pub(crate) use support::{Support, support};
