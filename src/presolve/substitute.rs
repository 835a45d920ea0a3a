//! Puts definitions into rows and cones without leaving rounding noise where terms cancel.
//!
//! Later steps scale what is left of a constraint to a size near 1, which would turn such noise into a constraint.

use crate::cone::{Affine, Row};
use crate::tolerance::{CANCELLATION, NOISE, allowed_violation};

/// Terms that come from an earlier cancellation have lost digits, so a sum this small beside them may be noise too.
pub(super) const LATE_CANCELLATION: f64 = 1e-11;

/// A sum and its largest term.
#[derive(Debug, Clone, Copy, Default)]
struct Sum {
    value: f64,
    size: f64,
}

impl Sum {
    fn plus(self, term: f64) -> Self {
        Self { value: self.value + term, size: self.size.max(term.abs()) }
    }

    /// `step` is the least that counts in the sum's constraint, or 1.
    fn total(self, step: f64) -> f64 {
        let noise = (CANCELLATION * self.size).max((LATE_CANCELLATION * self.size).min(NOISE * step));
        if self.value.abs() < noise { 0.0 } else { self.value }
    }
}

fn step_of(form: &Affine) -> f64 {
    form.terms.iter().map(|term| term.1.abs()).fold(1.0, f64::min)
}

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
    let merged = terms
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| (run[0].0, run.iter().fold(Sum::default(), |sum, term| sum.plus(term.1)).total(1.0)));
    (merged.filter(|term| term.1 != 0.0).collect(), constant)
}

pub(super) fn in_form(form: &Affine, definitions: &[Option<&Affine>]) -> Affine {
    let (terms, constant) = expand(form, definitions);
    Affine { terms, constant: constant.total(step_of(form)) }
}

/// A row that has no column left gets the room that a solution has, and is measured in its least step.
pub(super) fn in_row(row: &Row, definitions: &[Option<&Affine>]) -> Row {
    let ((terms, constant), step) = (expand(&row.form, definitions), step_of(&row.form));
    let (room, unit) = match terms.is_empty() {
        true => (allowed_violation(constant.size.max(step), step), step),
        false => (0.0, 1.0),
    };
    let moved = |side: f64, room: f64| (room - constant.plus(-side).total(step)) / unit;
    Row {
        lower: moved(row.lower, -room),
        upper: moved(row.upper, room),
        form: Affine { terms, constant: 0.0 },
    }
}
