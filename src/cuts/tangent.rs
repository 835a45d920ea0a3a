//! Tangents of `Σ yⱼ² ≤ w z`, where an ordinary cone has `w = z`.
//!
//! For any unit vector `g` and `λ > 0`: `Σ gⱼ yⱼ ≤ (λ w + z / λ) / 2`.
//! With a column `vⱼ = yⱼ² / w` for each term and `Σ vⱼ ≤ z`, for any `q`: `2 q yⱼ − q² w ≤ vⱼ`.

use super::builder::CutBuilder;
use super::family::{CutFamily, Round};
use crate::cone::{Affine, Family, Head};
use crate::formulation::{ConeRecord, ConeRelaxation, ContinuousPart};
use crate::tolerance::{DERIVED_BOUND, FAR_BOUND, rounding_factor};

/// A term with `|yⱼ| / ‖y‖` at most this is left out of a tangent. The row stays valid, and is better scaled.
pub(super) const LEAST_GRADIENT_ENTRY: f64 = 1e-7;
/// λ stays within this factor of its typical value. Otherwise the coefficients `λ` of `w` and `1 / λ` of `z` would
/// differ too much for one row.
const MAX_LAMBDA: f64 = 1e6;
/// A tangent is made tight at an integer factor `w` only if `w` exceeds this fraction of the norm, since `λ = norm / w`
/// grows without bound as `w` nears zero.
const LEAST_INTEGER_FACTOR: f64 = 1e-3;
/// A single term gets a tangent only if its violation exceeds this fraction of the mean violation of all terms.
const LEAST_VIOLATION_OF_MEAN: f64 = 0.5;

#[derive(Clone)]
pub(super) struct Tangents;

impl CutFamily for Tangents {
    fn applies_to(&self, _: &ConeRecord) -> bool {
        true
    }

    fn separate(&mut self, ConeRecord { relaxation: cone, .. }: &mut ConeRecord, round: &mut Round) {
        cone.continuous.separate_signs(&mut round.builder);
        // A cone with a binary sum but no column for `√t` gets its tangent as part of its polymatroid cut instead.
        if (cone.sqrt_column.is_some() || !cone.has_sum()) && !cone.continuous.separate_chord(round) {
            cone.continuous.separate(&mut round.builder);
        }
    }
}

/// Writes the row that a linear lower bound on `√t` gives. `value` is that bound at the point, and `write` adds a
/// multiple of it to the row. The row is `bound ≤ s` if the cone has a column `s` for `√t`. Otherwise it is the cone's
/// tangent with the bound in the place of `√t`.
pub(crate) fn write_lifted(
    cone: &ConeRelaxation,
    value: f64,
    builder: &mut CutBuilder,
    write: impl FnOnce(f64, &mut CutBuilder),
) {
    if let Some(sqrt) = &cone.sqrt_column {
        write(1.0, builder);
        return builder.add(-1.0, sqrt);
    }
    let value = value.max(0.0);
    let norm = (value * value + cone.continuous.squared_norm(builder.point)).sqrt();
    if norm > 0.0 {
        write(rounding_factor(cone.continuous.terms.len()) * value / norm, builder);
        cone.continuous.write_gradient(norm, builder);
    }
}

impl ContinuousPart {
    /// The λ for the tangent at a point where `‖y‖ = norm`; see the formula at the top. It is 1 for an ordinary cone.
    pub(super) fn lambda(&self, norm: f64, point: &[f64]) -> f64 {
        let Head::Rotated(w, z) = &self.head else { return 1.0 };
        let (w, z) = (w.value(point) * self.balance, z.value(point) / self.balance);
        // λ follows from the gradient of ‖(2y, w − z)‖ ≤ w + z. The two cases below avoid cancellation.
        let length = (2.0 * norm).hypot(w - z) + (w - z).abs();
        let lambda = match () {
            () if self.has_integer_w && w > LEAST_INTEGER_FACTOR * norm => norm / w,
            () if w > z => 2.0 * norm / length,
            () => length / (2.0 * norm),
        };
        self.balance * lambda.clamp(1.0 / MAX_LAMBDA, MAX_LAMBDA)
    }

    /// Adds the cut `w ≥ 0` or `z ≥ 0` for each factor of the cone's right side that is negative at the point.
    pub(super) fn separate_signs(&self, builder: &mut CutBuilder) {
        for form in self.head.forms().filter(|form| form.value(builder.point) < 0.0) {
            builder.add(-1.0, form);
            builder.emit(Family::Tangent, false);
        }
    }

    /// If the point violates the cone, adds tangents of single terms where possible, else one tangent of the whole
    /// cone.
    pub(super) fn separate(&self, builder: &mut CutBuilder) {
        let norm = self.squared_norm(builder.point).sqrt();
        if norm <= self.head.radius(builder.point).max(0.0) {
            return;
        }
        let split = !self.square_columns.is_empty() && self.separate_squares(norm, builder);
        if !split {
            self.write_gradient(norm, builder);
            builder.emit(Family::Tangent, false);
        }
    }

    /// For a constant body `k` and a `w` of one integer, `z ≥ k / w` lies above its chord between the two nearest whole values.
    /// Adds that cut if it is violated, and says whether it did.
    fn separate_chord(&self, Round { builder, columns, .. }: &mut Round) -> bool {
        let (w, z) = self.head.factors();
        let [(column, step)] = w.terms[..] else { return false };
        let is_integer = columns.get(column).is_some_and(|it| it.integer);
        if !is_integer || !self.head.is_rotated() || !self.terms.iter().all(Affine::is_constant) {
            return false;
        }
        let below = builder.point[column].floor();
        let [first, second] = [below, below + 1.0].map(|value| step * value + w.constant);
        // Nearer to zero, the rounding of `w` would be too large a share of it.
        if first.min(second) <= LEAST_INTEGER_FACTOR * step.abs().max(w.constant.abs())
            || below.abs() > FAR_BOUND
        {
            return false;
        }
        let factor = (1.0 - DERIVED_BOUND) * self.squared_norm(builder.point) / (first * second);
        builder.add_constant(factor * (first + second));
        builder.add(-factor, w);
        builder.add(-1.0, z);
        builder.emit(Family::Tangent, false)
    }

    /// Adds `Σ (yⱼ / norm) yⱼ − (λ w + z / λ) / 2`, with the coefficients taken at the point, to the builder's row. If
    /// `norm` includes a further term, such as `√t`, the caller adds that term's part.
    pub(super) fn write_gradient(&self, norm: f64, builder: &mut CutBuilder) {
        let margin = rounding_factor(self.terms.len());
        for term in &self.terms {
            let direction = term.value(builder.point) / norm;
            if direction.abs() > LEAST_GRADIENT_ENTRY {
                builder.add(margin * direction, term);
            }
        }
        self.write_head(self.lambda(norm, builder.point), builder);
    }

    /// Subtracts `(λ w + z / λ) / 2` from a row.
    pub(super) fn write_head(&self, lambda: f64, builder: &mut CutBuilder) {
        let (w, z) = self.head.factors();
        builder.add(-0.5 * lambda, w);
        builder.add(-0.5 / lambda, z);
    }

    /// Writes `2 q yⱼ − q² w − vⱼ` for `q = slope`.
    pub(super) fn write_square(&self, term: &Affine, column: &Affine, slope: f64, builder: &mut CutBuilder) {
        builder.add(2.0 * slope * rounding_factor(0), term);
        builder.add(-slope * slope, self.head.factors().0);
        builder.add(-1.0, column);
    }

    /// Adds the tangent `2 q yⱼ − q² w ≤ vⱼ` for the most violated terms, and returns whether any was added. Summed
    /// over all terms, these tangents give the tangent of the whole cone.
    fn separate_squares(&self, norm: f64, builder: &mut CutBuilder) -> bool {
        let point = builder.point;
        let (ratio, w) = (self.lambda(norm, point) / norm, self.head.factors().0);
        let w_value = w.value(point);
        let pairs = || self.terms.iter().zip(&self.square_columns);
        let violation = |(term, square_column): (&Affine, &Affine)| {
            (2.0 - ratio * w_value) * ratio * term.value(point).powi(2) - square_column.value(point)
        };
        let mean = pairs().map(|pair| violation(pair).max(0.0)).sum::<f64>() / self.terms.len() as f64;
        let mut found = false;
        for (term, square_column) in pairs().filter(|&pair| violation(pair) > LEAST_VIOLATION_OF_MEAN * mean)
        {
            self.write_square(term, square_column, ratio * term.value(point), builder);
            found |= builder.emit(Family::Tangent, false);
        }
        found
    }
}
