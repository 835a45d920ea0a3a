//! Rewrites and scales a model. `rules.rs` lists the rules, and each has a file of its own.

mod bins;
mod capacity;
mod collapse;
mod eliminate;
mod parallel;
mod presolved;
mod respell;
mod rules;
mod scale;
mod signs;
mod substitute;
mod symmetry;
mod tidy;

pub(crate) use bins::Bins;
pub(crate) use presolved::{Elimination, Presolved};
pub(crate) use scale::{ScaledModel, scale_unsuited};
pub(crate) use symmetry::BinOrder;
