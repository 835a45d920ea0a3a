//! The families of cuts, and the step that makes a row safe to hand to a solver.

mod bounded;
mod cover;
mod kernel;
mod pair;
mod polymatroid;
mod range;
mod sink;
mod switch;
mod tangent;

pub(crate) use bounded::{BoundedTerm, Subset};
pub(crate) use cover::Cover;
pub(crate) use pair::separate_pair;
pub(crate) use polymatroid::{Greedy, Scope};
pub(crate) use range::Secant;
pub(crate) use sink::{Domain, Scratch, Sink};
pub(crate) use switch::Switch;
pub(crate) use tangent::Outer;

/// A factor just below 1 that covers the rounding of a sum of `terms` positive numbers and a few steps after it.
pub(crate) fn shrink(terms: usize) -> f64 {
    1.0 - 2.0 * f64::EPSILON * (terms + 16) as f64
}
