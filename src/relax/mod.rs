//! The relaxations that give a node its dual bound. The tree search uses its LP only through the trait `Relaxation`.

#[cfg(feature = "highs")]
mod choice;
#[cfg(feature = "highs")]
mod comparison;
mod conic;
#[cfg(feature = "highs")]
mod dense;
#[cfg(feature = "highs")]
mod fallback;
#[cfg(feature = "highs")]
mod highs;
#[cfg(feature = "highs")]
mod loaded;
#[cfg(feature = "highs")]
mod location;
mod quadruple;
#[cfg(feature = "highs")]
mod relaxation;
#[cfg(feature = "highs")]
mod site;

#[cfg(feature = "highs")]
pub(crate) use choice::{for_program, name_for};
pub(crate) use conic::{Convex, Precision, solve_relaxation, solve_relaxation_surely};
#[cfg(feature = "highs")]
pub(crate) use location::price_customers;
#[cfg(feature = "highs")]
pub(crate) use relaxation::{Cut, NodeProgram, Relaxation, Solved, WarmStart};
