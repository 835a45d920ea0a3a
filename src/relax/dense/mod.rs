//! A bounded dual simplex on a dense tableau. On a small LP a pivot takes about a microsecond, and a solve has almost no
//! overhead.

mod dual;
mod lp;
mod matrix;
mod primal;
mod ratio;
mod tableau;

pub(super) use lp::DenseLp;
