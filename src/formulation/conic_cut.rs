//! Adds a conic cut to the formulation as two more cones.

use super::columns::{ExtraColumn, Formulation};
use super::cone::ConeRelaxation;
use crate::cone::{Affine, Head};

/// The valid inequality `(‖inner‖ + linear)² + ‖outer‖² ≤ w z`, in which `linear` is never negative.
///
/// With a new column `r` it is two cones: `‖inner‖ ≤ r` and `(r + linear)² + ‖outer‖² ≤ w z`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ConicCut {
    /// The cone's continuous terms that are near their bounds, and the square root of the cone's constant.
    pub inner: Vec<Affine>,
    /// A polymatroid cut's left side.
    pub linear: Affine,
    /// The cone's continuous terms that are not in `inner`.
    pub outer: Vec<Affine>,
    /// The first factor of the cone's right side `w z`.
    pub w: Affine,
    /// The second factor; the same as `w` for an ordinary cone.
    pub z: Affine,
}

impl Formulation {
    /// Adds the cut's cones. `source` is the cone that it was separated for, and `is_inner` says which squares of that
    /// cone are in `cut.inner`. If `source` has square columns `vⱼ`, the second cone is just `(r + linear)² ≤ w Σ vⱼ`,
    /// summed over the columns of the inner terms and of `√t`.
    pub fn add_conic_cut(&mut self, source: usize, cut: &ConicCut, is_inner: &[bool]) {
        let norm = self.norm_column(&cut.inner);
        let mut continuous = self.cones[source].relaxation.continuous.clone();
        let mut add_column_for = |form: Affine| {
            let size = form.size(&self.domain.units);
            self.add_form(ExtraColumn::Form(form.clone()), &form, size, (0.0, f64::INFINITY))
        };
        continuous.terms = vec![add_column_for(norm.plus(1.0, &cut.linear))];
        if continuous.square_columns.is_empty() {
            continuous.terms.extend_from_slice(&cut.outer);
        } else {
            // The last square column is that of √t.
            let merged = continuous
                .square_columns
                .drain(..)
                .zip(is_inner.iter().chain([&true]))
                .filter(|pair| *pair.1);
            let sum = add_column_for(Affine::new(merged.map(|pair| pair.0.terms[0]), 0.0));
            (continuous.has_integer_w, continuous.head) = (true, Head::Rotated(cut.w.clone(), sum));
        }
        self.add_cone(ConeRelaxation::without_binaries(continuous), Default::default());
    }

    /// The column `r ≥ ‖terms‖`, which is added with its cone unless an earlier cut has the same terms.
    fn norm_column(&mut self, terms: &[Affine]) -> Affine {
        let is_same = |entry: &(ExtraColumn, f64)| matches!(&entry.0, ExtraColumn::Norm(own) if own == terms);
        if let Some(index) = self.definitions.iter().position(is_same) {
            return Affine::term(self.width() - self.definitions.len() + index, self.definitions[index].1);
        }
        let size = terms.iter().map(|term| term.size(&self.domain.units)).fold(0.0, f64::max);
        let norm = self.add_column(ExtraColumn::Norm(terms.to_vec()), size, (0.0, f64::INFINITY));
        self.add_norm_cone(ConeRelaxation::norm_below(terms.to_vec(), norm.clone()), true);
        norm
    }
}
