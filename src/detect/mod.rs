//! Recognises structure: the binaries under each square root, their side constraints, and cones in algebraic
//! expressions. Only `algebraic` changes a model.

mod algebraic;
mod amounts;
mod analysis;
mod barrier;
mod binaries;
mod diagonal;
mod expression;
mod hull;
mod network;
mod packing;
mod precision;
mod report;
mod shift;
mod sides;
mod switch;

pub(crate) use algebraic::add_algebraic;
pub use algebraic::{Held, QuadraticRow};
pub(crate) use amounts::{Amount, Amounts, Switched, multiple_of_literal};
pub(crate) use analysis::{Analysis, ConeAnalysis, LP_BUDGET, Problem};
pub(crate) use binaries::{structure_of, written_terms};
#[cfg(test)]
pub(crate) use diagonal::with_diagonal;
pub(crate) use expression::{
    Context, DIVISOR_MAY_VANISH, MAX_DENSE, Reason, Recognised, Statement, Sum, recognise, recognise_terms,
};
pub(crate) use hull::Hull;
pub(crate) use network::topological_order;
pub(crate) use packing::packed;
pub use report::{ConeReport, SideConstraint};
#[cfg(test)]
pub(crate) use sides::SideFinder;
pub(crate) use switch::Switch;
