//! A SCIP constraint handler over [`Handler`](crate::Handler). SCIP is not linked: its functions are looked up at
//! run time, in the SCIP that the caller uses.
//!
//! SAFETY, for every `unsafe` block here: the pointers are those that SCIP passed or returned, used on SCIP's thread
//! and in a stage in which its manual allows the call, and `api` declares each function as SCIP 9 and 10 do.
#![allow(unsafe_code)]

mod api;
mod branch;
mod callbacks;
mod constraint;
mod copies;
mod debug;
mod enforce;
mod export;
mod expression;
mod extras;
mod history;
mod instance;
mod known;
mod library;
mod nlp;
mod originals;
mod parameters;
mod plugin;
mod problem;
mod progress;
mod propagate;
mod register;
mod replaced;
mod rounding;
mod rows;
mod run;
mod search;
mod solutions;
mod solve;
mod solving;
mod switches;
mod symmetry;
mod table;
mod takeover;
mod worker;
mod write;

pub(crate) use api::{Cons, Scip, Var, bind};
pub(crate) use constraint::create_constraint;
pub(crate) use library::bind_to_process;
pub(crate) use plugin::statistics;
pub(crate) use register::include;
pub use solve::ScipSolver;
