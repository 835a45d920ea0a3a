//! All that a branch-and-cut solver asks about a model's cones, and the policy that hosts share. Nothing here knows a
//! host.

mod advice;
mod api;
mod bound;
mod branch;
mod conic;
mod custom;
mod debug;
#[cfg(test)]
mod exact;
mod node;
mod policy;

mod selectors;

pub use api::Handler;
pub use branch::Branching;
#[cfg(feature = "highs")]
pub(crate) use debug::DebugSolution;
pub(crate) use debug::check_bound;
pub use node::Node;
#[cfg(feature = "highs")]
pub(crate) use policy::WORK_PER_ITERATION;
pub use policy::{Advice, Settlement};
