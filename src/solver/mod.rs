//! polycut's own search as its callers see it: a whole solve, a search that works for a host, and the hand-over to it.

mod again;
mod conflict;
mod handover;
mod inspect;
mod ranking;
mod service;
mod whole;

pub use again::Solver;
pub use conflict::Conflict;
pub(crate) use handover::Handover;
pub use inspect::SearchReport;
pub use service::Search;
