//! Changes to the costs, bounds and rows of a model.

use std::sync::Arc;

use super::{Model, checked_sides};
use crate::cone::{require_usable, sorted_set};
use crate::error::{Result, require, require_index};

const REMEDY: &str = "a quadratic, nonlinear or logical constraint was made into cones and rows with that in mind; state the model with its loosest values";

/// The bounds and sides that the translation of a written constraint may rest on, such as those that gave it a big M. They may
/// be tightened, and loosened again up to these.
#[derive(Debug, Clone, Default)]
pub(crate) struct Premises {
    columns: Vec<(f64, f64)>,
    rows: Vec<(f64, f64)>,
}

impl Model {
    /// Takes the bounds of the integers for premises, and with `is_all` those of all columns and the sides of all rows.
    pub(crate) fn note_premises(&mut self, is_all: bool) {
        let premises = Arc::make_mut(&mut self.premises);
        premises.columns.resize(self.columns.len(), (f64::NEG_INFINITY, f64::INFINITY));
        for (premise, column) in
            premises.columns.iter_mut().zip(&self.columns).filter(|it| is_all || it.1.integer)
        {
            *premise = (column.lower, column.upper);
        }
        if is_all {
            premises.rows = self.rows.iter().map(|row| (row.lower, row.upper)).collect();
        }
    }

    /// Sets the costs of some columns, from `(column, cost)`.
    ///
    /// # Errors
    /// If a column does not exist or a cost is not finite. Nothing changes then.
    pub fn set_costs(&mut self, costs: &[(usize, f64)]) -> Result<()> {
        for &(column, cost) in costs {
            require_index("column", column, self.columns.len())?;
            require_usable(format_args!("the cost of column {column}"), cost)?;
        }
        costs.iter().for_each(|&(column, cost)| self.columns[column].cost = cost);
        self.is_edited = true;
        Ok(())
    }

    /// Sets the bounds of some columns, from `(column, lower, upper)`.
    ///
    /// # Errors
    /// If a column does not exist, a bound is NaN or infinite on the wrong side, or the sum under a root would no longer be one
    /// of binaries that is not negative. Nor may a bound become looser than it was when the model took a quadratic row, or a file's
    /// nonlinear or logical constraint; for a convex quadratic objective that holds only of integers. Nothing changes then.
    pub fn set_bounds(&mut self, bounds: &[(usize, f64, f64)]) -> Result<()> {
        let mut columns = self.columns.clone();
        for &(column, lower, upper) in bounds {
            require_index("column", column, columns.len())?;
            let (lower, upper) = checked_sides("column", column, lower, upper)?;
            require_within(self.premises.columns.get(column), (lower, upper), ("bounds of column", column))?;
            (columns[column].lower, columns[column].upper) = (lower, upper);
        }
        self.cones.iter().try_for_each(|cone| cone.validate_binaries(&columns))?;
        (self.columns, self.is_edited) = (columns, true);
        Ok(())
    }

    /// Sets the sides of some rows, from `(row, lower, upper)`. They are those of [`Model::rows`], without a constant.
    ///
    /// # Errors
    /// As for bounds.
    pub fn set_sides(&mut self, sides: &[(usize, f64, f64)]) -> Result<()> {
        let checked = |&(row, lower, upper): &(usize, f64, f64)| {
            require_index("row", row, self.rows.len())?;
            let sides = checked_sides("row", row, lower, upper)?;
            require_within(self.premises.rows.get(row), sides, ("sides of row", row)).map(|()| (row, sides))
        };
        for (row, sides) in sides.iter().map(checked).collect::<Result<Vec<_>>>()? {
            (self.rows[row].lower, self.rows[row].upper) = sides;
        }
        self.is_edited = true;
        Ok(())
    }

    /// Removes rows, in any order. The later ones move up.
    ///
    /// # Errors
    /// If a row does not exist, or may not be loosened. Nothing changes then.
    pub fn remove_rows(&mut self, rows: &[usize]) -> Result<()> {
        for &row in rows {
            require_index("row", row, self.rows.len())?;
            require!(row >= self.premises.rows.len(), "row {row} cannot be removed, since {REMEDY}");
        }
        let gone = sorted_set(rows.iter().copied());
        remove(&mut self.rows, &gone);
        remove(Arc::make_mut(&mut self.labels.rows), &gone);
        self.is_edited = true;
        Ok(())
    }
}

/// `gone` is sorted.
fn remove<T>(entries: &mut Vec<T>, gone: &[usize]) {
    let mut numbers = 0..;
    entries.retain(|_| numbers.next().is_some_and(|number| gone.binary_search(&number).is_err()));
}

fn require_within(
    premise: Option<&(f64, f64)>,
    (lower, upper): (f64, f64),
    (what, index): (&str, usize),
) -> Result<()> {
    let &(least, most) = premise.unwrap_or(&(f64::NEG_INFINITY, f64::INFINITY));
    require!(
        least <= lower && upper <= most,
        "the {what} {index} must stay within [{least}, {most}], since {REMEDY}"
    );
    Ok(())
}
