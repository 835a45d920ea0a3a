//! polycut's own search as its callers see it: a whole solve, a search that works for a host, and the hand-over to it.

mod handover;
mod inspect;
mod service;
mod whole;

pub(crate) use handover::Handover;
pub use inspect::SearchReport;
pub use service::Search;
