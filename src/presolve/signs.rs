//! The rule that turns the nonnegativity of a cone's head into a column bound: `‖y‖ ≤ 2 z − 6` gives `z ≥ 3`.

use super::presolved::Presolved;
use crate::model::Model;

pub(super) fn apply(presolved: &mut Presolved) -> bool {
    let bounds: Vec<_> = sign_bounds(&presolved.model).collect();
    bounds
        .into_iter()
        .fold(false, |any, (column, lower, upper)| any | presolved.restrict(column, lower, upper))
}

/// `(column, lower, upper)` for each factor of a head that has a single column, from `factor ≥ 0`.
pub(super) fn sign_bounds(model: &Model) -> impl Iterator<Item = (usize, f64, f64)> {
    model.cones.iter().flat_map(|cone| cone.head.forms()).filter_map(|form| match form.terms[..] {
        [(column, value)] if value > 0.0 => Some((column, -form.constant / value, f64::INFINITY)),
        [(column, value)] => Some((column, f64::NEG_INFINITY, -form.constant / value)),
        _ => None,
    })
}
