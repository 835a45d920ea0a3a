//! The hull of one binary and one term with `|y| ≤ u`, in `√(σ + c x + y²)`.
//!
//! While `|y| ≤ u (x + (1 − x) √(σ / (σ + c)))`, the cone with its root made linear is the hull. Beyond that it is
//!
//! `√(σ (1 − x)² + (|y| − u x)²) + x √(σ + c + u²)`,
//!
//! which is not valid as a whole if `σ > 0`. Its tangents `a √σ (1 − x) + b (|y| − u x) + x √(σ + c + u²)`, with
//! `a² + b² = 1`, are valid if `b ≥ u / √(σ + c + u²)`: that holds just where this piece applies.

use super::builder::CutBuilder;
use crate::cone::{ConeStructure, Family};
use crate::formulation::{BoundedTerm, ContinuousPart};
use crate::tolerance::rounding_factor;

pub(crate) fn separate_pair(
    cone: &ConeStructure,
    term: BoundedTerm,
    continuous: &ContinuousPart,
    builder: &mut CutBuilder,
) {
    let (literal, square) = (cone.literals[0], &continuous.terms[0]);
    let (x, y) = (literal.value(builder.point), square.value(builder.point));
    let (low, reach, top) =
        (cone.constant.sqrt(), term.most.sqrt(), (cone.constant + cone.weights[0] + term.most).sqrt());
    let length = (low * (1.0 - x)).hypot(y.abs() - reach * x);
    let (a, b) = (low * (1.0 - x) / length, (y.abs() - reach * x) / length);
    let value = length + x * top;
    if b * rounding_factor(0) >= reach / top && value > continuous.head.radius(builder.point) {
        builder.add_constant(rounding_factor(0) * a * low);
        for part in [top, -a * low, -b * reach] {
            builder.add_literal(rounding_factor(0) * part, literal);
        }
        builder.add(rounding_factor(0) * b.copysign(y), square);
        continuous.write_head(continuous.lambda(value, builder.point), builder);
        builder.emit(Family::Bounded, false);
    }
}
