//! The extended formulation that the host solver's LP works on: a record for each cone, and the extra columns and rows.

mod build;
mod columns;
mod cone;
mod conic_cut;
mod host;
mod perspective;
mod selectors;
mod strengthening;

#[cfg(test)]
pub(crate) use columns::ExtraColumn;
pub(crate) use columns::{ColumnDomains, ConeRecord, Formulation};
pub(crate) use cone::{BoundedTerm, ConeRelaxation, ContinuousPart, Scope, SumColumn, SwitchedSquare, Tie};
pub use conic_cut::ConicCut;
pub use host::Capabilities;
pub(crate) use strengthening::Strengthening;
