//! A node's bound for small models with a strictly convex objective and many rows.
//!
//! In the coordinates `u = L'x + s`, where `L L'` is the objective's matrix, the node's optimum is the point of a polyhedron that is
//! nearest to the origin. A dual active set finds it, and factorises only the rows that bind. A child keeps its parent's
//! multipliers feasible, so it takes few steps.

mod active_set;
mod nodes;
mod program;

pub(super) use nodes::offer;
