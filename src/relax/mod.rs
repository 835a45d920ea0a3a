//! The relaxations that give a node its dual bound. The tree search uses its LP only through the trait `Relaxation`.

mod conic;
#[cfg(feature = "highs")]
mod highs;
#[cfg(feature = "highs")]
mod relaxation;

pub(crate) use conic::{Convex, solve_relaxation};
#[cfg(feature = "highs")]
pub(crate) use relaxation::{Cut, NodeProgram, Relaxation, Solved, WarmStart};

/// The relaxation that one thread of the search solves its nodes with.
#[cfg(feature = "highs")]
pub(crate) fn for_program(program: &NodeProgram) -> Box<dyn Relaxation + '_> {
    Box::new(highs::HighsLp::new(program))
}
