//! Recognises a rotated cone of one binary, `σ + c x ≤ w (z + α x)`, in which `w` and `z` each have one continuous column.
//! Mixed logit models have one for each product and customer class, and those of a class share `w` and `z`.

use crate::cone::{Affine, Bounds, ConeStructure, Literal};

/// Where a point's `w` is near zero, `1 / w` says nothing. It then counts as this share of its upper bound.
const LEAST_FACTOR_SHARE: f64 = 1e-3;
/// Stands in for a larger or infinite upper bound of `w` in that share.
const LARGEST_FACTOR: f64 = 1e6;

#[derive(Debug, Clone)]
pub(crate) struct Switch {
    /// `x`.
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

    /// By how much a point's `z` is below `least_z`, times its `x`. That is split into the part that a narrower range of
    /// `w` would remove, and the part that a narrower range of `z` would.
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
