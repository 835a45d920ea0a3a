//! Where in a file something stands, and the errors that name it.

use std::fmt::Display;

use crate::cone::{Affine, Column, Row, widen};
use crate::error::{Error, Result};
use crate::io::lines::quoted;
use crate::model::{MAX_DIMENSION, Model};
use crate::tolerance::INFINITE;

#[derive(Debug, Clone)]
pub(in crate::io) struct Origin {
    /// What it is, such as `constraint`.
    kind: &'static str,
    /// Empty if the file gives none.
    pub name: String,
    pub line: usize,
    /// What `line` counts.
    unit: &'static str,
}

impl Origin {
    pub fn new(kind: &'static str, name: impl Into<String>, line: usize) -> Self {
        Self { kind, name: name.into(), line, unit: "line" }
    }

    /// For a binary file, which has no lines.
    pub fn counted_in(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    fn message(&self, cause: impl Display) -> String {
        match self.name.as_str() {
            "" => format!("{} {}: the {}{cause}", self.unit, self.line, self.kind),
            name => format!("{} {}: {} {}{cause}", self.unit, self.line, self.kind, quoted(name)),
        }
    }

    pub fn malformed(&self, cause: impl Display) -> Error {
        Error::Format(self.message(format_args!(": {cause}")))
    }

    /// The error for what is well formed, but fits in no model.
    pub fn refused(&self, reason: impl Display) -> Error {
        Error::Unsupported(self.message(format_args!(" is not supported: {reason}; try --host scip")))
    }

    pub(super) fn checked_sides(&self, lower: f64, upper: f64) -> Result<(f64, f64)> {
        match (widen(lower), widen(upper)) {
            (lower, upper) if lower < f64::INFINITY && upper > f64::NEG_INFINITY => Ok((lower, upper)),
            (lower, upper) => Err(self.malformed(format!("no number lies between {lower} and {upper}"))),
        }
    }

    pub fn check_form(&self, form: &Affine) -> Result<()> {
        let mut numbers = form.terms.iter().map(|term| term.1).chain([form.constant]);
        numbers.find(|number| number.is_nan() || number.abs() >= INFINITE).map_or(Ok(()), |number| {
            Err(self.malformed(format!("a coefficient is {number:e}, but must be below 1e20 in size")))
        })
    }

    fn check_room(&self, count: usize, what: &str) -> Result<()> {
        let cause = format_args!(" is too many: a model has at most {MAX_DIMENSION} {what}");
        if count < MAX_DIMENSION { Ok(()) } else { Err(Error::Unsupported(self.message(cause))) }
    }

    pub(super) fn add_column(&self, model: &mut Model, column: Column) -> Result<usize> {
        self.check_room(model.columns.len(), "columns")?;
        model.columns.push(column);
        Ok(model.columns.len() - 1)
    }

    pub(super) fn add_row(&self, model: &mut Model, row: Row) -> Result<()> {
        self.check_room(model.rows.len(), "rows")?;
        model.rows.push(self.checked_row(row)?);
        model.labels.name_up_to(model.rows.len(), 0, &self.name);
        Ok(())
    }

    pub(super) fn checked_row(&self, row: Row) -> Result<Row> {
        self.check_form(&row.form)?;
        self.checked_sides(row.lower, row.upper).map(|(lower, upper)| Row { lower, upper, ..row })
    }
}
