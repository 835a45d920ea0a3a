//! Convex hull cuts for a cone `√(σ + c x + y²) ≤ z` with one binary `x` and one continuous term `|y| ≤ u`.
//!
//! While `|y| ≤ u (x + (1 − x) √(σ / (σ + c)))`, the hull is the cone with `√(σ + c x)` replaced by its secant in `x`.
//! For larger `|y|`, the hull's lower bound on `z` is
//!
//! `√(σ (1 − x)² + (|y| − u x)²) + x √(σ + c + u²)`,
//!
//! If `σ > 0`, this second piece is not valid outside its region. Its tangents
//! `a √σ (1 − x) + b (|y| − u x) + x √(σ + c + u²)`, with `a² + b² = 1`, are valid everywhere if
//! `b ≥ u / √(σ + c + u²)`, which holds exactly for the tangents at points of that region.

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
    let (sqrt_sigma, u, largest_norm) =
        (cone.constant.sqrt(), term.most.sqrt(), (cone.constant + cone.weights[0] + term.most).sqrt());
    let length = (sqrt_sigma * (1.0 - x)).hypot(y.abs() - u * x);
    let (a, b) = (sqrt_sigma * (1.0 - x) / length, (y.abs() - u * x) / length);
    let value = length + x * largest_norm;
    if b * rounding_factor(0) >= u / largest_norm && value > continuous.head.radius(builder.point) {
        builder.add_constant(rounding_factor(0) * a * sqrt_sigma);
        for part in [largest_norm, -a * sqrt_sigma, -b * u] {
            builder.add_literal(rounding_factor(0) * part, literal);
        }
        builder.add(rounding_factor(0) * b.copysign(y), square);
        continuous.write_head(continuous.lambda(value, builder.point), builder);
        builder.emit(Family::Bounded, false);
    }
}
