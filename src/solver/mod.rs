//! polycut's own search as its callers see it: a whole solve, a search that works for a host, and the hand-over to it.

mod handover;
mod service;
mod whole;

pub(crate) use handover::Handover;
pub use service::Search;
