//! The simplex method on a dense tableau, for the LPs of prefix bounds and of nodes. On a small LP a pivot takes about a
//! microsecond, and a solve has almost no overhead. Its callers prove their bounds from its multipliers.

mod dual;
mod matrix;
mod primal;
mod ratio;
mod run;
mod tableau;

pub(crate) use ratio::RatioTest;
pub(crate) use tableau::{Ending, LEAST_PIVOT, Place, Tableau};
