//! Recognises a rotated cone of one binary, `σ + c x ≤ w (z + α x)`, in which `w` and `z` each have one continuous
//! column. Mixed logit models have one such cone for each product and customer class, and the cones of a class share
//! `w` and `z`.

use crate::cone::{Affine, Bounds, ConeStructure, Literal};

/// In `shortfalls`, `w` is at least this fraction of its upper bound, since `1 / w` is meaningless near zero.
const LEAST_FACTOR_SHARE: f64 = 1e-3;
/// The cap on the upper bound of `w`, which may be infinite, before `LEAST_FACTOR_SHARE` is applied to it.
const LARGEST_FACTOR: f64 = 1e6;

/// The cone `σ + c x ≤ w (z + α x)`, in which the binary `x` switches on the condition `z ≥ (σ + c) / w − α`.
///
/// `1 + 3 x ≤ w (z + 2 x)` has `body = 4` and `alpha = 2`.
#[derive(Debug, Clone)]
pub(crate) struct Switch {
    /// The binary `x`.
    pub literal: Literal,
    /// `σ + c`, the left side where `x = 1`.
    pub body: f64,
    pub w: Affine,
    pub z: Affine,
    pub alpha: f64,
}

impl Switch {
    pub fn of(cone: &ConeStructure, is_continuous: impl Fn(usize) -> bool) -> Option<Self> {
        let (&[literal], (w, z)) = (&cone.literals[..], cone.head.factors()) else { return None };
        let (w, z) = if w.coefficient(literal.column) == 0.0 { (w, z) } else { (z, w) };
        let alpha = z.coefficient(literal.column) * literal.sign;
        let z = z.plus(-alpha, &literal.form());
        let is_simple = |form: &Affine| matches!(form.terms[..], [(column, _)] if is_continuous(column));
        let fits = cone.head.is_rotated() && cone.shape.is_sqrt() && is_simple(w) && is_simple(&z);
        fits.then(|| Self { literal, body: cone.constant + cone.weights[0], w: w.clone(), z, alpha })
    }

    /// The columns of `w` and of `z`.
    pub fn columns(&self) -> [usize; 2] {
        [self.w.terms[0].0, self.z.terms[0].0]
    }

    /// The least `z` that the cone allows where `x = 1`: `(σ + c) / w − α`.
    pub fn least_z(&self, w: f64) -> f64 {
        self.body / w.max(0.0) - self.alpha
    }

    /// Scores for branching on `w` and on `z`. Their sum is `x · (least_z(w) − z)` at the point, if that is positive.
    /// The first is the part that a narrower range of `w` would remove, and the second the part that a narrower range
    /// of `z` would.
    pub fn shortfalls(&self, point: &[f64], bounds: Bounds) -> [f64; 2] {
        let x = self.literal.value(point);
        if x <= 0.0 {
            return [0.0; 2];
        }
        let (w_most, z) = (self.w.range(|column| bounds.of(column)).1, self.z.value(point));
        let least = self.least_z(w_most);
        let own = self.least_z(self.w.value(point).max(LEAST_FACTOR_SHARE * w_most.min(LARGEST_FACTOR)));
        [(own - least.max(z)).max(0.0), (least - z).max(0.0)].map(|shortfall| x * shortfall)
    }
}
