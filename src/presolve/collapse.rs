//! The rule that turns a cone without an interior into linear rows.

use super::presolved::Presolved;
use crate::cone::{Affine, Cone, Head, Row, add_cancelling};

pub(super) fn apply(presolved: &mut Presolved) -> bool {
    let (known, model) = (presolved.model.rows.len(), &mut presolved.model);
    model.cones.iter_mut().for_each(|cone| collapse(cone, &mut model.rows));
    model.rows.len() > known
}

/// If the right-hand side is zero, or a constant that equals the constants on the left, all other terms on the left
/// must be zero: `x² + y² + 4 ≤ 4` gives the rows `x = 0` and `y = 0`. Tangent cuts would only approximate these rows.
fn collapse(cone: &mut Cone, rows: &mut Vec<Row>) {
    if !cone.shape.is_sqrt() {
        return;
    }
    let (w, z) = cone.head.factors();
    if w.is_constant() && z.is_constant() && w.constant > 0.0 {
        let squares = cone.squares.iter().filter(|form| form.is_constant()).map(|form| form.constant.powi(2));
        let linear_constant = if cone.linear.is_constant() { cone.linear.constant } else { 0.0 };
        if add_cancelling(w.constant * z.constant, -(squares.sum::<f64>() + linear_constant)) == 0.0 {
            cone.squares.retain(|form| !form.is_constant());
            cone.linear.constant -= linear_constant;
            cone.head = Head::Ordinary(Affine::default());
        }
    }
    if cone.head.forms().any(|form| *form == Affine::default()) {
        let body = std::mem::take(&mut cone.squares).into_iter().chain([std::mem::take(&mut cone.linear)]);
        rows.extend(body.filter(|form| *form != Affine::default()).map(|form| Row::new(0.0, form, 0.0)));
    }
}
