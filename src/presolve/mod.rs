//! Rewrites and scales a model. `rules.rs` lists the rules, and each has a file of its own.

mod big_m;
mod choices;
mod collapse;
mod dominated;
mod eliminate;
mod nested;
mod parallel;
mod postsolve;
mod presolved;
mod respell;
mod rules;
mod scale;
mod signs;
mod squeezed;
mod substitute;
mod switches;
mod tidy;

pub(crate) use big_m::{BigM, Obstacle};
pub(crate) use postsolve::Postsolve;
pub(crate) use presolved::Presolved;
pub(crate) use rules::{FOR_BOUNDS, FOR_CUTS};
pub(crate) use scale::{ScaledModel, scale_unsuited};
