//! Range cuts: where `t = σ + Σ cᵢ xᵢ` has `l ≤ t ≤ u`, the square root lies above its secant,
//! `(t + √l √u) / (√l + √u) ≤ √t`. Any other concave function lies above its secant too.

use super::family::{CutFamily, Round};
use crate::cone::{Family, Shape};
use crate::formulation::{ConeRecord, ConeRelaxation, Scope};
use crate::tolerance::rounding_factor;

/// A range narrower than this fraction of its upper end gets a flat secant, since its slope would be rounding noise.
const LEAST_SECANT_WIDTH: f64 = 1e-9;
/// The secant of a function other than the square root is lowered by this fraction of its terms, to cover rounding.
const SECANT_MARGIN: f64 = 1e-12;

#[derive(Clone)]
pub(super) struct Range;

impl CutFamily for Range {
    fn applies_to(&self, cone: &ConeRecord) -> bool {
        cone.relaxation.sum_column.is_some()
    }

    fn separate(&mut self, ConeRecord { relaxation: cone, .. }: &mut ConeRecord, round: &mut Round) {
        let (Some(sum), Some(sqrt)) = (cone.sum_column, &cone.sqrt_column) else { return };
        let (scope, builder) = (round.scope(cone), &mut round.builder);
        let secant = Secant::over(&cone.structure.shape, scope.range);
        if secant.value(sum.value(builder.point)) > sqrt.value(builder.point) {
            builder.add_term(sum.column, secant.slope * sum.unit);
            builder.add_constant(secant.intercept - secant.slope * sum.error);
            builder.add(-1.0, sqrt);
            builder.emit(Family::Range, scope.is_narrowed);
        }
    }
}

/// The lower bound on `√t` that a cone's range cut gives at a point; minus infinity if it gets no range cuts.
pub(super) fn secant_value(cone: &ConeRelaxation, scope: Scope, point: &[f64]) -> f64 {
    let secant = |sum: crate::formulation::SumColumn| {
        Secant::over(&cone.structure.shape, scope.range).value(sum.value(point))
    };
    cone.sum_column.map_or(f64::NEG_INFINITY, secant)
}

/// The line `intercept + slope · t`, which is at most `√t` on a range of `t`. On `[1, 9]` it is `0.75 + 0.25 t`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Secant {
    pub slope: f64,
    pub intercept: f64,
}

impl Secant {
    pub fn over(shape: &Shape, (lower, upper): (f64, f64)) -> Self {
        let (lower, upper) = (lower.max(0.0), upper.max(lower).max(0.0));
        let (low, high) = (shape.of(lower), shape.of(upper));
        if shape.is_sqrt() {
            let slope = if high > 0.0 { rounding_factor(0) / (low + high) } else { 0.0 };
            return Self { slope, intercept: slope * low * high };
        }
        // The function is nondecreasing, so the constant `low` is a valid bound where the range is too narrow.
        let slope =
            if upper - lower > LEAST_SECANT_WIDTH * upper { (high - low) / (upper - lower) } else { 0.0 };
        Self { slope, intercept: low - slope * lower - SECANT_MARGIN * (high + slope.abs() * upper) }
    }

    pub fn value(self, sum: f64) -> f64 {
        self.intercept + self.slope * sum
    }
}
