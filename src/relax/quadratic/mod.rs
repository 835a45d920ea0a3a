//! A node's bound without an LP, for models with few rows and few cones.
//!
//! Within a range `l ≤ √v ≤ u` the root lies above its secant, `(v + l u) / (l + u)`. With the secant in its place, a
//! cone `√v ≤ z` is a convex quadratic constraint, or a convex quadratic term of the objective. A search that branches on
//! the ranges as well as on the integers so needs only convex QPs, whose matrices are the same in every node.

mod active_set;
mod build;
mod fit;
mod lagrangian;
mod lift;
mod lifted;
mod narrow;
mod newton;
mod nodes;
mod program;
mod projection;
mod remainder;
mod rounding;
mod solver;
mod split;
mod term;
mod working;

pub(super) use nodes::offer;
