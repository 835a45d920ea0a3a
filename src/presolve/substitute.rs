//! Substitutes eliminated columns in rows and cones, and sets sums that cancel up to rounding noise to exactly 0.
//!
//! Later steps scale each constraint to a size near 1, which would magnify leftover noise into a real constraint.

use crate::cone::{Affine, Row};
use crate::tolerance::{CANCELLATION, NOISE, allowed_violation};

/// A looser `CANCELLATION`, for terms that have lost digits in an earlier cancellation: a sum this small relative to
/// them may be noise too.
pub(super) const LATE_CANCELLATION: f64 = 1e-11;

/// A running sum, and the absolute value of its largest term.
#[derive(Debug, Clone, Copy, Default)]
struct Sum {
    value: f64,
    size: f64,
}

impl Sum {
    fn plus(self, term: f64) -> Self {
        Self { value: self.value + term, size: self.size.max(term.abs()) }
    }

    /// The sum, or 0 if it is rounding noise. `step` is the constraint's smallest coefficient, at most 1; the looser
    /// `LATE_CANCELLATION` only removes values that are also negligible relative to `step`.
    fn total(self, step: f64) -> f64 {
        let noise = (CANCELLATION * self.size).max((LATE_CANCELLATION * self.size).min(NOISE * step));
        if self.value.abs() < noise { 0.0 } else { self.value }
    }
}

/// The terms and the constant of `form` after each column with a definition is replaced by that definition.
fn expand(form: &Affine, definitions: &[Option<&Affine>]) -> (Vec<(usize, f64)>, Sum) {
    let (mut terms, mut constant) =
        (Vec::with_capacity(form.terms.len()), Sum::default().plus(form.constant));
    for &(column, factor) in &form.terms {
        match definitions[column] {
            Some(own) => {
                terms.extend(own.terms.iter().map(|&(inner, value)| (inner, factor * value)));
                constant = constant.plus(factor * own.constant);
            }
            None => terms.push((column, factor)),
        }
    }
    terms.sort_by_key(|term| term.0);
    if terms.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        let total =
            |run: &[(usize, f64)]| run.iter().fold(Sum::default(), |sum, term| sum.plus(term.1)).total(1.0);
        terms = terms.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, total(run))).collect();
    }
    terms.retain(|term| term.1 != 0.0);
    (terms, constant)
}

pub(super) fn in_form(form: &Affine, definitions: &[Option<&Affine>]) -> Affine {
    let (terms, constant) = expand(form, definitions);
    Affine { terms, constant: constant.total(form.least_step()) }
}

/// The row after substitution. If no column is left, its sides are relaxed by the feasibility tolerance and divided by
/// the row's smallest coefficient (at most 1), so that `Presolved::impose` can test them against an absolute tolerance.
pub(super) fn in_row(row: &Row, definitions: &[Option<&Affine>]) -> Row {
    let ((terms, constant), step) = (expand(&row.form, definitions), row.form.least_step());
    let (room, unit) = match terms.is_empty() {
        true => (allowed_violation(constant.size.max(step), step), step),
        false => (0.0, 1.0),
    };
    // Rounded coefficients can add up to a little more than their side, as in 0.3333334 (x + y + z) + s ≤ 1. The checker
    // then accepts zero for the rest, so the rest must not be forced below it. One coefficient alone may be a big M.
    let is_sum =
        row.form.columns().filter(|&column| definitions[column].is_some_and(Affine::is_constant)).count() > 1;
    let excused = if is_sum && !terms.is_empty() { allowed_violation(constant.size, 1.0) } else { 0.0 };
    let moved = |side: f64, sign: f64| {
        let side = (sign * room - constant.plus(-side).total(step)) / unit;
        if (-excused..0.0).contains(&(sign * side)) { 0.0 } else { side }
    };
    Row { lower: moved(row.lower, -1.0), upper: moved(row.upper, 1.0), form: Affine { terms, constant: 0.0 } }
}
