//! The relaxations that give a node its dual bound. The tree search uses every node solver through the trait `Relaxation`.

mod choice;
mod cholesky;
#[cfg(feature = "highs")]
mod comparison;
mod cones;
mod conic;
#[cfg(feature = "highs")]
mod dense;
mod dual;
mod duals;
#[cfg(feature = "highs")]
mod fallback;
#[cfg(feature = "highs")]
mod highs;
#[cfg(feature = "highs")]
mod loaded;
#[cfg(feature = "highs")]
mod lp;
mod nearest;
mod offer;
mod quadratic;
mod quadruple;
mod range;
mod relaxation;
mod support;
mod vector;

pub(crate) use choice::{for_heuristics, for_host, for_tree, settle_matrices};
pub(crate) use conic::{Convex, Precision, solve_relaxation};
pub(crate) use dual::block_counts;
pub(crate) use duals::row_duals;
pub(crate) use offer::{Offer, OwnSolver, Subject};
pub(crate) use range::Range;
pub(crate) use relaxation::{Relaxation, Until};
pub(crate) use support::{Support, support};
#[cfg(feature = "highs")]
pub(crate) use {
    conic::solve_relaxation_surely,
    highs::tableau_rows,
    lp::lp_solver,
    range::Root,
    relaxation::{Cut, Incumbent, NodeProgram, Occasion, Solved, WarmStart},
};
