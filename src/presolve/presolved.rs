//! The state that presolve rules work on. Columns and cones keep their numbers.
//!
//! Every row and cone of the result is implied by the model, so cuts derived from them are valid for it. Every
//! solution of the result becomes one of the model, at the same cost, through the definitions.

use super::substitute;
use crate::cone::{Affine, Row};
use crate::model::Model;
use crate::tolerance::{FEASIBILITY, INTEGRALITY, NOISE, allowed_violation};

pub(super) fn are_crossed(lower: f64, upper: f64) -> bool {
    lower - upper > NOISE.max(FEASIBILITY * upper.abs().min(lower.abs()))
}

/// Rounds an integer's bound in the units of its row: `M x ≥ 5` rules out zero, however near to zero `5 / M` is.
fn whole_lower_bound(bound: f64, coefficient: f64) -> f64 {
    let size = coefficient.abs() * bound.abs().max(1.0);
    let room = allowed_violation(size, coefficient.abs().min(1.0)) + substitute::LATE_CANCELLATION * size;
    (bound - INTEGRALITY.min(room / coefficient.abs())).ceil()
}

/// Which rows may define a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Elimination {
    /// Equalities, and inequalities that copy a column into a square. Heads keep their columns.
    Copies,
    /// Also the one inequality that holds a head or a costed column back.
    Inequalities,
}

/// A model during and after presolve.
///
/// For `y = 3 x` and `‖y‖ ≤ z`, `model` has the cone `‖3 x‖ ≤ z` and no row. The column `y` keeps its number but stands
/// nowhere: `is_defined` marks it, and `definitions` has `y = 3 x`.
#[derive(Debug, Clone)]
pub(crate) struct Presolved {
    pub model: Model,
    /// Eliminated columns, each in terms of columns that were left at its time.
    pub definitions: Vec<(usize, Affine)>,
    pub is_defined: Vec<bool>,
    pub is_infeasible: bool,
    pub(super) elimination: Elimination,
    /// The names of the rules that changed something.
    pub applied_rules: Vec<&'static str>,
}

impl Presolved {
    /// The model with no rule applied, and the bounds of its integers rounded.
    pub(super) fn unchanged(model: Model) -> Self {
        let is_defined = vec![false; model.columns.len()];
        let (definitions, is_infeasible, applied_rules) = Default::default();
        let elimination = Elimination::Copies;
        let mut presolved =
            Self { model, definitions, is_defined, is_infeasible, elimination, applied_rules };
        for column in 0..presolved.is_defined.len() {
            presolved.restrict(column, f64::NEG_INFINITY, f64::INFINITY);
        }
        presolved
    }

    /// Sets the eliminated columns of a point from the others.
    pub fn restore(&self, point: &mut [f64]) {
        for (column, form) in self.definitions.iter().rev() {
            point[*column] = form.value(point);
        }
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
