//! polycut's own search as its callers see it: a whole solve, and a search that works for a host.

mod service;
mod whole;

pub use service::Search;
