//! The sign that an expression keeps within the bounds and the linear rows.

use crate::cone::Affine;
use crate::detect::Context;
use crate::io::draft::algebra::range_by;
use crate::model::Expression;
use crate::tolerance::NOISE;

/// 1 if the expression is never negative, and −1 if it is never positive.
pub(super) fn sign_of(expression: &Expression, context: &Context) -> Option<f64> {
    let sign_in = |(least, most): (f64, f64)| (least >= 0.0).then_some(1.0).or((most <= 0.0).then_some(-1.0));
    sign_by(expression, context, sign_in, |form| Some((context.sign_of(form)?.0, 0.0)))
}

/// The sign of an expression that is never zero.
pub(super) fn strict_sign_of(expression: &Expression, context: &Context) -> Option<f64> {
    let sign_in = |(least, most): (f64, f64)| (least > 0.0).then_some(1.0).or((most < 0.0).then_some(-1.0));
    let sign_and_distance = |form: &Affine| match context.strict_sign_of(form) {
        Some(sign) => Some((sign, NOISE)),
        None => Some((context.sign_of(form)?.0, 0.0)),
    };
    sign_by(expression, context, sign_in, sign_and_distance)
}

/// Asks the rows only if the bounds do not tell. They give a linear form's sign, and its least distance from zero.
fn sign_by(
    expression: &Expression,
    context: &Context,
    sign_in: impl Fn((f64, f64)) -> Option<f64>,
    by_rows: impl Fn(&Affine) -> Option<(f64, f64)>,
) -> Option<f64> {
    let in_box = |form: &Affine| form.range_in(&context.columns);
    let within_rows = |form: &Affine| {
        let (least, most) = in_box(form);
        match sign_in((least, most)).is_none().then(|| by_rows(form)).flatten() {
            Some((1.0, distance)) => (least.max(distance), most),
            Some((_, distance)) => (least, most.min(-distance)),
            None => (least, most),
        }
    };
    sign_in(range_by(expression, &in_box)).or_else(|| sign_in(range_by(expression, &within_rows)))
}
