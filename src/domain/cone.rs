//! Tightens bounds through a cone.
//!
//! For `9 x₀ + 16 x₁ ≤ z²` with `z ≤ 4.5` and `x₀` fixed to 1, setting `x₁ = 1` would need `25 ≤ 20.25`, so `x₁` is
//! fixed to 0. The cone also gives `z ≥ 3`.

use super::propagator::Propagator;
use super::trail::Trail;
use crate::cone::{Affine, Bounds, ConeStructure, Literal};
use crate::formulation::{ConeRelaxation, SumColumn};
use crate::tolerance::FEASIBILITY;

/// `sum` is the column for the cone's `t = σ + Σ cᵢ xᵢ`, if that can be used.
pub(super) struct ConeRule {
    structure: ConeStructure,
    /// For each literal, how much the maximum of the right side's factors `w` and `z` falls if the literal is set to 1.
    drops: Vec<(f64, f64)>,
    /// The largest weight of a literal, and the largest of each kind of drop.
    heaviest: f64,
    largest_drops: (f64, f64),
    sum: Option<SumColumn>,
}

/// The largest value that a form can take within the bounds.
#[derive(Clone, Copy)]
struct Activity {
    most: f64,
    /// The sum of the absolute terms of `most`.
    size: f64,
    /// The largest range of one term.
    widest: f64,
}

impl Activity {
    /// One pass over the terms of a form. It has no branch, since most passes find that there is nothing to tighten.
    fn of(form: &Affine, bounds: Bounds) -> Self {
        let (lower, upper) = (bounds.lower, &bounds.upper[..bounds.lower.len()]);
        let (mut most, mut size, mut widest) = (form.constant, form.constant.abs(), 0.0);
        for &(column, value) in &form.terms {
            let ends = (value * lower[column], value * upper[column]);
            let low = if ends.0 < ends.1 { ends.0 } else { ends.1 };
            let high = if ends.0 > ends.1 { ends.0 } else { ends.1 };
            (most, size) = (most + high, size + high.abs());
            widest = if high - low > widest { high - low } else { widest };
        }
        Self { most, size, widest }
    }
}

impl ConeRule {
    /// `structure` is that of the cone in the fully presolved model.
    pub fn new(mut structure: ConeStructure, relaxation: &ConeRelaxation) -> Self {
        if !structure.shape.is_sqrt() {
            structure = ConeStructure::continuous(structure.squares, structure.head);
        }
        // Keep only squares `(a x + b)²` with `b ≠ 0`. The minimum of any other over the bounds is nearly always
        // zero.
        structure.squares.retain(|square| square.terms.len() == 1 && square.constant != 0.0);
        let (w, z) = structure.head.factors();
        let drop = |form: &Affine, column: usize, sign: f64| (-sign * form.coefficient(column)).max(0.0);
        let drops: Vec<_> = structure
            .literals
            .iter()
            .map(|it| (drop(w, it.column, it.sign), drop(z, it.column, it.sign)))
            .collect();
        let is_same = structure.literals == relaxation.structure.literals
            && structure.constant == relaxation.structure.constant
            && structure.weights == relaxation.structure.weights;
        Self {
            heaviest: structure.weights.iter().copied().fold(0.0, f64::max),
            largest_drops: drops.iter().fold((0.0, 0.0), |most, it| (it.0.max(most.0), it.1.max(most.1))),
            structure,
            drops,
            sum: relaxation.sum_column.filter(|_| is_same),
        }
    }
}

impl Propagator for ConeRule {
    fn columns(&self) -> Vec<usize> {
        let Self { structure, sum, .. } = self;
        let in_forms = structure.head.forms().chain(&structure.squares).flat_map(Affine::columns);
        in_forms.chain(structure.literals.iter().map(|it| it.column)).chain(sum.map(|it| it.column)).collect()
    }

    /// Compares the minimum of the cone's left side with the maximum of its right side. Fixes the literals that do not
    /// fit to 0, and bounds `t` from above and `w` and `z` from below. False if the cone cannot be satisfied.
    fn propagate(&self, trail: &mut Trail) -> bool {
        let (cone, bounds, known) = (&self.structure, trail.bounds(), trail.entries.len());
        if matches!(cone.literals[..], [only] if only.fixed_value(bounds) == Some(false))
            && cone.constant == 0.0
        {
            return true;
        }
        let (w, z) = cone.head.factors();
        let w_activity = Activity::of(w, bounds);
        let z_activity = if cone.head.is_rotated() { Activity::of(z, bounds) } else { w_activity };
        let [w_most, z_most] = [w_activity, z_activity].map(|it| it.most + FEASIBILITY * it.size);
        let product = |w: f64, z: f64| if w <= 0.0 || z <= 0.0 { w.min(z) } else { w * z };
        let least_square = |square: &Affine| {
            let (least, most) = square.range(|column| bounds.of(column));
            (least.max(-most) - FEASIBILITY * square.constant.abs()).max(0.0).powi(2)
        };
        let rest: f64 = cone.squares.iter().map(least_square).sum();
        let weighted = || cone.literals.iter().zip(&cone.weights);
        let weight_if_one = |(literal, weight): (&Literal, &f64)| {
            let (lower, upper) = bounds.of(literal.column);
            weight * f64::from((upper - lower < 0.5) & ((lower - literal.zero).abs() > 0.5))
        };
        let fixed: f64 = weighted().map(weight_if_one).sum();
        let sum_lower_bound = self.sum.map_or(0.0, |sum| sum.range(bounds).0);
        let body = |sum: f64| (rest + sum_lower_bound.max(cone.constant + sum)) * (1.0 - FEASIBILITY);
        if body(fixed) > product(w_most, z_most) {
            return false;
        }
        if (w_most * z_most).is_finite() {
            let is_too_much = |weight: f64, drop: (f64, f64)| {
                body(fixed + weight) > product(w_most - drop.0, z_most - drop.1)
            };
            if is_too_much(self.heaviest, self.largest_drops) {
                for ((literal, &weight), &drop) in weighted().zip(&self.drops) {
                    if is_too_much(weight, drop) && literal.fixed_value(trail.bounds()).is_none() {
                        trail.tighten(literal.column, literal.sign > 0.0, literal.zero);
                    }
                }
            }
            if let Some(sum) = self.sum {
                trail.tighten(
                    sum.column,
                    true,
                    (w_most * z_most * (1.0 + FEASIBILITY) + sum.error) / sum.unit,
                );
            }
        }
        let needed = |other: f64| if other > 0.0 { body(fixed) / other } else { 0.0 };
        // The activities are out of date if a literal was fixed above.
        let has_moved = trail.entries[known..].iter().any(|entry| trail.is_integer[entry.column]);
        let mut raise = |form: &Affine, activity: Activity, least: f64| {
            (!has_moved && activity.most - activity.widest >= least)
                || trail.propagate_row(form, -1.0, -least)
        };
        match cone.head.is_rotated() {
            true => raise(z, z_activity, needed(w_most)) && raise(w, w_activity, needed(z_most)),
            false => raise(z, z_activity, body(fixed).sqrt()),
        }
    }
}
