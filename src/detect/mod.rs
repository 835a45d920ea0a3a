//! From rows and cones as people write them to binary structure and side constraints.

mod binaries;
mod diagonal;
mod eliminate;
mod expression;
mod heads;
mod network;
mod parallel;
mod reduce;
mod report;
mod sides;
mod simplify;
mod substitute;

pub(crate) use binaries::{linearised, structure_of, written_terms};
pub(crate) use diagonal::with_diagonal;
pub(crate) use expression::{Context, Expression, Reason, Recognised, Statement, Sum, recognise};
pub(crate) use reduce::Reduced;
pub use report::{ConeReport, SideConstraint};
pub(crate) use sides::SideFinder;
pub(crate) use simplify::{Reach, Simplified};
