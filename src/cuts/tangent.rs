//! Tangents of `Σ yⱼ² ≤ w z`, where an ordinary cone has `w = z`.
//!
//! For any unit vector `g` and `λ > 0`: `Σ gⱼ yⱼ ≤ (λ w + z / λ) / 2`.
//! With a column `vⱼ = yⱼ² / w` for each term and `Σ vⱼ ≤ z`, for any `q`: `2 q yⱼ − q² w ≤ vⱼ`.

use super::{Sink, shrink};
use crate::cone::{Affine, Family, Head};

/// A term this small beside the norm is left out of a gradient, which keeps the row valid and well scaled.
pub(super) const NEGLIGIBLE: f64 = 1e-7;
/// How far λ may stray from its typical value; beyond it the heads' coefficients would not fit one row.
const MAX_TILT: f64 = 1e6;

/// The continuous part of a cone, in the columns of the LP.
#[derive(Debug, Clone)]
pub(crate) struct Outer {
    pub terms: Vec<Affine>,
    pub head: Head,
    /// The `vⱼ`, one for each term, or none.
    pub shares: Vec<Affine>,
    /// The typical `√(z / w)`.
    pub balance: f64,
    /// Whether `w` follows from integers alone, so that only `z` can give way.
    pub is_pinned: bool,
}

impl Outer {
    pub fn squared_norm(&self, point: &[f64]) -> f64 {
        self.terms.iter().map(|term| term.value(point).powi(2)).sum()
    }

    /// The λ of a tangent that separates a point whose left side has this norm.
    pub fn tilt(&self, norm: f64, point: &[f64]) -> f64 {
        let Head::Rotated(w, z) = &self.head else { return 1.0 };
        let (w, z) = (w.value(point) * self.balance, z.value(point) / self.balance);
        // The gradient of ‖(2y, w − z)‖ ≤ w + z, without cancellation.
        let length = (2.0 * norm).hypot(w - z) + (w - z).abs();
        let tilt = match () {
            () if self.is_pinned && w > 1e-3 * norm => norm / w,
            () if w > z => 2.0 * norm / length,
            () => length / (2.0 * norm),
        };
        self.balance * tilt.clamp(1.0 / MAX_TILT, MAX_TILT)
    }

    /// Cuts a point off where a head is negative.
    pub fn separate_signs(&self, sink: &mut Sink) {
        for form in self.head.forms().filter(|form| form.value(sink.point) < 0.0) {
            sink.add(-1.0, form);
            sink.emit(Family::Tangent, false);
        }
    }

    pub fn separate(&self, sink: &mut Sink) {
        let norm = self.squared_norm(sink.point).sqrt();
        if norm <= self.head.radius(sink.point).max(0.0) {
            return;
        }
        let split = !self.shares.is_empty() && self.separate_shares(norm, sink);
        if !split {
            self.write_gradient(norm, sink);
            sink.emit(Family::Tangent, false);
        }
    }

    /// Adds the tangent to a row. `norm` may include a further term, which the caller adds.
    pub fn write_gradient(&self, norm: f64, sink: &mut Sink) {
        let margin = shrink(self.terms.len());
        for term in &self.terms {
            let direction = term.value(sink.point) / norm;
            if direction.abs() > NEGLIGIBLE {
                sink.add(margin * direction, term);
            }
        }
        self.write_head(self.tilt(norm, sink.point), sink);
    }

    /// Subtracts `(λ w + z / λ) / 2` from a row.
    pub fn write_head(&self, tilt: f64, sink: &mut Sink) {
        let (w, z) = self.head.factors();
        sink.add(-0.5 * tilt, w);
        sink.add(-0.5 / tilt, z);
    }

    /// The tangents of the terms add up to the gradient cut; those that carry most of its violation are added.
    fn separate_shares(&self, norm: f64, sink: &mut Sink) -> bool {
        let point = sink.point;
        let (ratio, w) = (self.tilt(norm, point) / norm, self.head.factors().0);
        let w_value = w.value(point);
        let pairs = || self.terms.iter().zip(&self.shares);
        let violation = |(term, share): (&Affine, &Affine)| {
            (2.0 - ratio * w_value) * ratio * term.value(point).powi(2) - share.value(point)
        };
        let mean = pairs().map(|pair| violation(pair).max(0.0)).sum::<f64>() / self.terms.len() as f64;
        let mut found = false;
        for (term, share) in pairs().filter(|&pair| violation(pair) > 0.5 * mean) {
            let slope = ratio * term.value(point);
            sink.add(2.0 * slope * shrink(0), term);
            sink.add(-slope * slope, w);
            sink.add(-1.0, share);
            found |= sink.emit(Family::Tangent, false);
        }
        found
    }
}
