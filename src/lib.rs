//! Cuts and branching for mixed-integer models with binary variables under a square root.
//!
//! Describe the problem as a [`Model`]. Then give it to a [`Handler`], which answers the questions of a
//! branch-and-cut solver, or call [`Model::solve`], which runs polycut's own search. [`Model::read`] takes the model
//! from an LP, MPS, NL or CBF file.
//!
//! ```
//! use polycut::{Affine, Capabilities, Column, Cone, Handler, Model, Node, Options, Rows};
//!
//! // √(9 x₀ + 16 x₁) ≤ z
//! let mut model = Model::default();
//! let x = [model.add_column(Column::binary(-4.0))?, model.add_column(Column::binary(-3.0))?];
//! let z = model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY))?;
//! let mut cone = Cone::ordinary(Affine::column(z));
//! cone.add_linear(&Affine::new([(x[0], 9.0), (x[1], 16.0)], 0.0));
//! model.add_cone(cone)?;
//!
//! let mut handler = Handler::new(&model, &Options::default(), Capabilities::NONE)?;
//! let (point, mut cuts) = ([0.75, 0.5, 3.1], Rows::default());
//! handler.separate(Node::at(&point), &mut cuts)?;
//! assert!(cuts.iter().any(|cut| cut.violation(&point) > 0.0)); // 3 x₀ + 2 x₁ ≤ z
//! # Ok::<(), polycut::Error>(())
//! ```
#![deny(unsafe_code)]
#![warn(missing_docs)]
// What only the HiGHS host uses is checked in the build that has it.
#![cfg_attr(not(feature = "highs"), allow(dead_code))]

mod assignment;
mod blocks;
mod boxed;
mod capi;
mod cone;
mod cuts;
mod detect;
mod domain;
mod dual_bound;
mod enumeration;
mod error;
mod formulation;
mod handler;
#[cfg(feature = "highs")]
mod highs;
mod hosts;
mod io;
mod memory;
mod model;
mod options;
mod outcome;
mod presolve;
mod primal;
mod request;

mod ray;
mod relax;
#[cfg(feature = "highs")]
mod search;
#[cfg(feature = "highs")]
mod simplex;
mod solver;
mod statistics;
mod stop;
mod strengthen;
#[cfg(test)]
mod tests;
mod tolerance;
mod words;

pub use cone::{Affine, Column, Cone, Family, RowView, Rows};
pub use detect::{ConeReport, Held, QuadraticRow, SideConstraint};
pub use error::{Error, Result};
pub use formulation::{Capabilities, ConicCut};
pub use handler::{Advice, Branching, Handler, Node, Settlement};
pub use hosts::ScipSolver;
pub use model::{Model, Sense};
pub use options::Options;
pub use outcome::{Outcome, Status};
pub use primal::Completion;
pub use solver::{Conflict, Search, SearchReport, Solver};
pub use statistics::Statistics;
