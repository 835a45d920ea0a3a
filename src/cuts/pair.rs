//! The hull of one binary and one term with `|y| ≤ u`, in `√(σ + c x + y²)`.
//!
//! While `|y| ≤ u (x + (1 − x) √(σ / (σ + c)))`, the cone with its root made linear is the hull. Beyond that it is
//!
//! `√(σ (1 − x)² + (|y| − u x)²) + x √(σ + c + u²)`,
//!
//! which is not valid as a whole if `σ > 0`. Its tangents `a √σ (1 − x) + b (|y| − u x) + x √(σ + c + u²)`, with
//! `a² + b² = 1`, are valid if `b ≥ u / √(σ + c + u²)`: that holds just where this piece applies.

use super::{BoundedTerm, Outer, Sink, shrink};
use crate::cone::{Family, Structure};

pub(crate) fn separate_pair(cone: &Structure, term: BoundedTerm, outer: &Outer, sink: &mut Sink) {
    let (literal, square) = (cone.literals[0], &outer.terms[0]);
    let (x, y) = (literal.value(sink.point), square.value(sink.point));
    let (low, reach, top) =
        (cone.constant.sqrt(), term.most.sqrt(), (cone.constant + cone.weights[0] + term.most).sqrt());
    let length = (low * (1.0 - x)).hypot(y.abs() - reach * x);
    let (a, b) = (low * (1.0 - x) / length, (y.abs() - reach * x) / length);
    let value = length + x * top;
    if b * shrink(0) >= reach / top && value > outer.head.radius(sink.point) {
        sink.add_constant(shrink(0) * a * low);
        for part in [top, -a * low, -b * reach] {
            sink.add_literal(shrink(0) * part, literal);
        }
        sink.add(shrink(0) * b.copysign(y), square);
        outer.write_head(outer.tilt(value, sink.point), sink);
        sink.emit(Family::Bounded, false);
    }
}
