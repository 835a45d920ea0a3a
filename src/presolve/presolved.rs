//! The state that presolve rules work on. Columns keep their indices.
//!
//! Every presolved row and cone is implied by the original model, so cuts derived from them are valid for it.

use super::postsolve::Postsolve;
use super::substitute;
use crate::cone::Row;
use crate::model::Model;
use crate::tolerance::{FEASIBILITY, INTEGRALITY, NOISE, allowed_violation};

/// Whether `lower` exceeds `upper` by more than the tolerance, which proves infeasibility.
pub(super) fn are_crossed(lower: f64, upper: f64) -> bool {
    lower - upper > NOISE.max(FEASIBILITY * upper.abs().min(lower.abs()))
}

/// Returns whether any item was marked.
pub(super) fn remove_marked<T>(items: &mut Vec<T>, is_marked: &[bool]) -> bool {
    let mut marks = is_marked.iter();
    items.retain(|_| marks.next() == Some(&false));
    items.len() < is_marked.len()
}

/// Rounds up an integer's lower bound that comes from a singleton row with this coefficient. The tolerance applies to
/// the row's activity, not to the bound: `M x ≥ 5` gives `x ≥ 1`, however near to zero `5 / M` is.
fn whole_lower_bound(bound: f64, coefficient: f64) -> f64 {
    let size = coefficient.abs() * bound.abs().max(1.0);
    let room = allowed_violation(size, coefficient.abs().min(1.0)) + substitute::LATE_CANCELLATION * size;
    (bound - INTEGRALITY.min(room / coefficient.abs())).ceil()
}

/// A model during and after presolve.
///
/// For `y = 3 x` and `‖y‖ ≤ z`, `model` has the cone `‖3 x‖ ≤ z` and no row, and `postsolve` has `y = 3 x`.
#[derive(Debug, Clone)]
pub(crate) struct Presolved {
    pub model: Model,
    pub postsolve: Postsolve,
    pub is_infeasible: bool,
    /// The names of the rules that changed something.
    pub applied_rules: Vec<&'static str>,
}

impl Presolved {
    /// The model with no rule applied, and the bounds of its integers rounded.
    pub(super) fn unchanged(model: Model) -> Self {
        let postsolve = Postsolve::new(model.columns.len());
        let mut presolved = Self { model, postsolve, is_infeasible: false, applied_rules: Vec::new() };
        for column in 0..presolved.model.columns.len() {
            presolved.restrict(column, f64::NEG_INFINITY, f64::INFINITY);
        }
        presolved
    }

    /// Tightens a column's bounds and says whether they moved.
    pub(super) fn restrict(&mut self, index: usize, lower: f64, upper: f64) -> bool {
        let column = &mut self.model.columns[index];
        let before = (column.lower, column.upper);
        let (mut lower, mut upper) = (lower.max(column.lower), upper.min(column.upper));
        if column.integer {
            (lower, upper) = ((lower - INTEGRALITY).ceil(), (upper + INTEGRALITY).floor());
        }
        if lower > upper {
            self.is_infeasible |= column.integer || are_crossed(lower, upper);
            lower = lower.min(column.upper);
            upper = lower;
        }
        (column.lower, column.upper) = (lower, upper);
        before != (lower, upper)
    }

    /// Requires `lower ≤ form ≤ upper`, as a bound if the form has one column.
    pub(super) fn impose(&mut self, row: Row) {
        match row.form.terms[..] {
            [] => self.is_infeasible |= row.lower > NOISE || row.upper < -NOISE,
            [(column, value)] => {
                let (lower, upper) =
                    if value > 0.0 { (row.lower, row.upper) } else { (row.upper, row.lower) };
                let (mut lower, mut upper) = (lower / value, upper / value);
                if self.model.columns[column].integer {
                    (lower, upper) = (whole_lower_bound(lower, value), -whole_lower_bound(-upper, value));
                }
                self.restrict(column, lower, upper);
            }
            _ => self.model.rows.push(row),
        }
    }
}
