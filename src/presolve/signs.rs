//! The rule that turns `head ≥ 0` into a bound, where the head has one column.

use super::presolved::Presolved;
use crate::model::Model;

pub(super) fn apply(presolved: &mut Presolved) -> bool {
    let bounds: Vec<_> = sign_bounds(&presolved.model).collect();
    bounds
        .into_iter()
        .fold(false, |any, (column, lower, upper)| any | presolved.restrict(column, lower, upper))
}

/// The bounds that the heads of one column imply, as `(column, lower, upper)`.
pub(super) fn sign_bounds(model: &Model) -> impl Iterator<Item = (usize, f64, f64)> {
    model.cones.iter().flat_map(|cone| cone.head.forms()).filter_map(|form| match form.terms[..] {
        [(column, value)] if value > 0.0 => Some((column, -form.constant / value, f64::INFINITY)),
        [(column, value)] => Some((column, f64::NEG_INFINITY, -form.constant / value)),
        _ => None,
    })
}
