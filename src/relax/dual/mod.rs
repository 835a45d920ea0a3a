//! The blocks' dual as a node solver: it prices the long rows, and each block then takes its cheapest state.
//!
//! Any prices give a bound, and the best give that of the blocks' convex hulls. There are as many prices as long rows and
//! factors, however many blocks there are, so Newton's method finds them fast.

mod dive;
mod hessian;
mod live;
mod newton;
mod nodes;
mod program;
mod results;
mod rounds;
mod solver;
mod span;
mod start;
mod step;
mod swap;

pub(crate) use nodes::block_counts;
pub(super) use nodes::offer;
