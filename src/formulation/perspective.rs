//! The columns for the squares of switched amounts, which perspective cuts bound from below.
//!
//! With a constant factor in the head, each such square becomes a column `p`, and moves to the right side. Under a root,
//! the squares become one term `s ≥ ‖y‖` with a cone of its own, and `s` is also at least the secant of `√(Σ p)`.

use super::columns::{ExtraColumn, Formulation, LEAST_TERMS_TO_SPLIT};
use super::cone::{ConeRelaxation, ContinuousPart, SumColumn, SwitchedSquare, balance_of};
use crate::cone::{Affine, Head};
use crate::tolerance::{DERIVED_BOUND, rounding_factor};

impl ContinuousPart {
    /// `(k, z)` if the head is `k z` with a constant `k > 0`.
    pub fn constant_factor(&self) -> Option<(f64, &Affine)> {
        let (w, z) = self.head.factors();
        (w.is_constant() && w.constant > 0.0).then_some((w.constant, z))
    }
}

impl Formulation {
    /// Takes the switched squares out of a cone's terms, where that helps a host that may or may not branch on ranges.
    /// Returns the cone of the term that replaces them under a root, to be passed to `add_norm_cone`.
    pub(super) fn add_perspective_columns(
        &mut self,
        cone: &mut ConeRelaxation,
        has_ranges: bool,
    ) -> Option<ConeRelaxation> {
        if cone.switched.is_empty() {
            return None;
        }
        if let Some((factor, z)) = cone.continuous.constant_factor().map(|(factor, z)| (factor, z.clone())) {
            let mut head = z;
            if cone.continuous.terms.len() == 1 && head.terms.len() == 1 {
                cone.switched[0].bound = Some(head.scaled(factor / rounding_factor(0)));
            } else {
                head =
                    head.plus(-rounding_factor(cone.switched.len()) / factor, &self.add_square_bounds(cone));
            }
            take_switched_terms(cone);
            cone.continuous.head = Head::Rotated(Affine::constant(factor), head);
            cone.continuous.balance = balance_of(&cone.continuous.head, &self.domain.units);
            return None;
        }
        let most: f64 =
            cone.switched.iter().map(SwitchedSquare::largest).sum::<f64>() * (1.0 + DERIVED_BOUND);
        // The root of a single perspective is the amount itself, so there is nothing to gain.
        if !has_ranges || cone.switched.len() < 2 || !most.is_finite() {
            cone.switched.clear();
            return None;
        }
        let (sum, terms) = (self.add_square_bounds(cone), take_switched_terms(cone));
        let size = terms.iter().map(|term| term.size(&self.domain.units)).fold(0.0, f64::max);
        let (column, unit) =
            self.add_form(ExtraColumn::Form(sum.clone()), &sum, size * size, (0.0, most)).terms[0];
        let root = self.add_column(ExtraColumn::Norm(terms.clone()), size, (0.0, most.sqrt()));
        cone.continuous.terms.push(root.clone());
        let (sqrt_column, sum_column) = (Some(root.clone()), Some(SumColumn { column, unit, error: 0.0 }));
        Some(ConeRelaxation { sqrt_column, sum_column, ..ConeRelaxation::norm_below(terms, root) })
    }

    pub(super) fn add_norm_cone(&mut self, mut cone: ConeRelaxation, may_split: bool) {
        if may_split && cone.continuous.terms.len() >= LEAST_TERMS_TO_SPLIT {
            self.add_square_columns(&mut cone);
        }
        self.add_cone(cone, Default::default());
    }

    /// Adds a column for each switched square, and returns their sum.
    fn add_square_bounds(&mut self, cone: &mut ConeRelaxation) -> Affine {
        let columns = cone.switched.iter_mut().map(|square| {
            let size = square.size.powi(2);
            let column =
                self.add_column(ExtraColumn::SwitchedSquare(square.form.clone()), size, (0.0, f64::INFINITY));
            square.bound.insert(column).terms[0]
        });
        Affine::new(columns, 0.0)
    }
}

fn take_switched_terms(cone: &mut ConeRelaxation) -> Vec<Affine> {
    // Cuts for bounded terms find a term by its place.
    cone.bounded_terms.clear();
    let terms = std::mem::take(&mut cone.continuous.terms).into_iter().enumerate();
    let (switched, rest): (Vec<_>, Vec<_>) = terms.partition(|term| cone.is_switched(term.0));
    cone.continuous.terms = rest.into_iter().map(|term| term.1).collect();
    switched.into_iter().map(|term| term.1).collect()
}
