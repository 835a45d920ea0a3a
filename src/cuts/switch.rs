//! Local rows for a cone of one binary, `σ + c x ≤ w (z + α x)`, whose `w` and `z` many such cones share.
//!
//! Where `x = 1`, `z ≥ (σ + c) / w − α`. So for any `μ ≥ 0`, `z + μ w` has a least value `p` there, and a least value
//! `m` over the node's box. That gives `z + μ w ≥ m + (p − m) x`, which is exact as the box closes.

use super::Sink;
use crate::cone::{Affine, Bounds, Family, Literal, Structure};
use crate::tolerance::DERIVED_BOUND;

#[derive(Debug, Clone)]
pub(crate) struct Switch {
    literal: Literal,
    /// `σ + c`.
    body: f64,
    w: Affine,
    z: Affine,
    alpha: f64,
}

impl Switch {
    /// For a rotated cone of one binary, with one continuous column in each factor.
    pub fn of(cone: &Structure, is_continuous: impl Fn(usize) -> bool) -> Option<Self> {
        let (&[literal], (w, z)) = (&cone.literals[..], cone.head.factors()) else { return None };
        let (w, z) = if w.coefficient(literal.column) == 0.0 { (w, z) } else { (z, w) };
        let alpha = z.coefficient(literal.column) * literal.sign;
        let z = z.plus(-alpha, &literal.form());
        let is_simple = |form: &Affine| matches!(form.terms[..], [(column, _)] if is_continuous(column));
        let fits = cone.head.is_rotated() && cone.shape.is_root() && is_simple(w) && is_simple(&z);
        fits.then(|| Self { literal, body: cone.constant + cone.weights[0], w: w.clone(), z, alpha })
    }

    /// The columns of `w` and of `z`.
    pub fn columns(&self) -> [usize; 2] {
        [self.w.terms[0].0, self.z.terms[0].0]
    }

    /// What `z` must be where `x = 1`.
    fn needed(&self, w: f64) -> f64 {
        self.body / w.max(0.0) - self.alpha
    }

    /// How far a point falls short of what its binary implies, for the width of `w`'s range and for that of `z`'s.
    pub fn shortfalls(&self, point: &[f64], bounds: Bounds) -> [f64; 2] {
        let share = self.literal.value(point);
        if share <= 0.0 {
            return [0.0; 2];
        }
        let (w_most, z) = (self.w.range(|column| bounds.of(column)).1, self.z.value(point));
        let least = self.needed(w_most);
        let own = self.needed(self.w.value(point).max(1e-3 * w_most.min(1e6)));
        [(own - least.max(z)).max(0.0), (least - z).max(0.0)].map(|shortfall| share * shortfall)
    }

    pub fn separate(&self, bounds: Bounds, sink: &mut Sink) {
        let share = self.literal.value(sink.point);
        if share <= 1e-6 || share >= 1.0 - 1e-6 {
            return;
        }
        let ((w_least, w_most), (z_least, _)) =
            (self.w.range(|it| bounds.of(it)), self.z.range(|it| bounds.of(it)));
        let (w_least, w, z) = (w_least.max(0.0), self.w.value(sink.point), self.z.value(sink.point));
        let row = |touch: f64, slope: f64| {
            let (on, off) = (
                self.needed(touch) + if slope > 0.0 { slope * touch } else { 0.0 },
                z_least + slope * w_least,
            );
            let margin = DERIVED_BOUND * (on.abs() + off.abs() + self.alpha.abs());
            (off + (on - off) * share - z - slope * w, slope, on - margin, off - margin)
        };
        let touch = w.max(w_least).min(w_most);
        let rows = [row(w_most, 0.0), row(touch, self.body / (touch * touch))];
        let best = rows
            .into_iter()
            .filter(|row| row.0 > 0.0 && row.0.is_finite())
            .max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, slope, on, off)) = best {
            sink.add_constant(off);
            sink.add_literal(on - off, self.literal);
            sink.add(-1.0, &self.z);
            sink.add(-slope, &self.w);
            sink.emit(Family::Switch, true);
        }
    }
}
