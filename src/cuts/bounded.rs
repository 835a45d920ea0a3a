//! Cuts that use the bounds of a cone's continuous terms `yⱼ`. For a set `T` of terms, with `r = √(σ + Σ_T yⱼ²)`:
//!
//! `(r + π'x)² + Σ_{not T} yⱼ² ≤ w z`,
//!
//! where `π` are the coefficients of a polymatroid cut whose constant `σ` is raised to `σ + Σ_T max yⱼ²`. The cut is
//! strongest where the terms of `T` are at their bounds. So the terms are sorted by `yⱼ² / max yⱼ²`, largest first, and
//! `T` is a prefix of that order.

use super::builder::CutBuilder;
use super::coefficients::PolymatroidCut;
use super::family::{CutFamily, Round};
use super::pair::separate_pair;
use super::tangent::LEAST_GRADIENT_ENTRY;
use crate::cone::{Affine, Bounds, Family};
use crate::formulation::{BoundedTerm, ConeRecord, ConeRelaxation, ConicCut, ContinuousPart};
use crate::tolerance::rounding_factor;

/// The best size of `T` is found by a grid search with this many intervals. Each pass refines the grid between the two
/// neighbours of the best size so far.
const GRID_INTERVALS: usize = 16;

/// The least relative violation of a conic cut. A less violated one is not worth the two cones that it adds.
const LEAST_CONIC_VIOLATION: f64 = 1e-5;
/// A nonempty `T` must beat the empty one by this relative amount, so that rounding alone never selects it.
const LEAST_SUBSET_GAIN: f64 = 1e-9;

/// The chosen set `T` of bounded terms, with the work arrays for choosing it.
#[derive(Debug, Clone, Default)]
pub(super) struct Bounded {
    /// The order of the binaries, and the coefficients `π` for `T`.
    cut: PolymatroidCut,
    /// The bounded terms that are nonzero at the point, each with its `yⱼ²` there; those nearest their bound first.
    ranked: Vec<(BoundedTerm, f64)>,
    /// Entry `k` is `(Σ max yⱼ², Σ yⱼ²)` over the first `k` terms of `ranked`.
    sums: Vec<(f64, f64)>,
    /// For each square of the cone, whether it is in `T`.
    is_member: Vec<bool>,
    /// `r` at the point.
    r: f64,
    /// `r + π'x` at the point.
    r_plus_linear: f64,
    /// The square root of the cut's whole left side at the point.
    norm: f64,
}

impl CutFamily for Bounded {
    /// Skips cones that have a column for `t = σ + Σ cᵢ xᵢ`: branching on that column closes the same gap with range
    /// cuts, which have only two nonzeros.
    fn applies_to(&self, cone: &ConeRecord) -> bool {
        !cone.relaxation.bounded_terms.is_empty() && cone.relaxation.sum_column.is_none()
    }

    fn separate(&mut self, record: &mut ConeRecord, round: &mut Round) {
        let ConeRelaxation { structure, continuous, bounded_terms, .. } = &*record.relaxation;
        if structure.literals.len() == 1 && structure.squares.len() == 1 {
            return separate_pair(structure, bounded_terms[0], continuous, &mut round.builder);
        }
        for at in round.points() {
            if self.choose(record, at, round.bounds)
                && self.norm > record.relaxation.continuous.head.radius(at)
            {
                self.write(&record.relaxation, at, &mut round.builder);
                if round.builder.emit(Family::Bounded, self.cut.uses_fixings(&record.relaxation.structure)) {
                    break;
                }
            }
        }
    }
}

/// The most violated cut of this family in its conic form, not linearised, and for each square of the cone whether it
/// is in `T`. None if no cut is violated enough.
pub(crate) fn most_violated_conic_cut(cone: &mut ConeRecord, point: &[f64]) -> Option<(ConicCut, Vec<bool>)> {
    let mut found = Bounded::default();
    let has_set = !cone.relaxation.bounded_terms.is_empty() && found.choose(cone, point, None);
    let ConeRelaxation { structure, continuous, .. } = &*cone.relaxation;
    if !has_set || found.norm <= (1.0 + LEAST_CONIC_VIOLATION) * continuous.head.radius(point) {
        return None;
    }
    let constant = (structure.constant > 0.0).then(|| Affine::constant(structure.constant.sqrt()));
    let (w, z) = continuous.head.factors();
    let cut = ConicCut {
        inner: found.terms(continuous, true).cloned().chain(constant).collect(),
        linear: found.cut.form(structure),
        outer: found.terms(continuous, false).cloned().collect(),
        w: w.clone(),
        z: z.clone(),
    };
    Some((cut, found.is_member))
}

impl Bounded {
    /// Sorts the binaries and chooses the set `T` for a point. False if the empty `T` gives the most violated cut.
    fn choose(&mut self, record: &mut ConeRecord, point: &[f64], bounds: Option<Bounds>) -> bool {
        let ConeRelaxation { structure: cone, continuous, bounded_terms: terms, .. } = &*record.relaxation;
        let cut = &mut self.cut;
        cut.sort(cone, &record.strengthening.tie_order, point, bounds);
        cut.bound_prefixes(cone, (0.0, f64::INFINITY), &mut record.strengthening.prefix_bounds);
        let square = |index: usize| continuous.terms[index].value(point).powi(2);
        self.ranked.clear();
        self.ranked
            .extend(terms.iter().map(|&term| (term, square(term.index))).filter(|entry| entry.1 > 0.0));
        self.ranked.sort_by(|a, b| (b.1 / b.0.most).total_cmp(&(a.1 / a.0.most)));
        self.sums.clear();
        self.sums.push((0.0, 0.0));
        for (index, (term, value)) in self.ranked.iter().enumerate() {
            self.sums.push((self.sums[index].0 + term.most, self.sums[index].1 + value));
        }
        let support = cut.support(cone, point);
        let base = cut.base;
        // `(r + π'x)² − r²` when `T` is the first `count` terms: what the binaries add to the left side.
        let gain = |count: usize| {
            let (most, value) = self.sums[count];
            let rise = |&(x, start, weight): &(f64, f64, f64)| {
                x * weight / ((start + most + weight).sqrt() + (start + most).sqrt())
            };
            let linear: f64 = support.iter().map(rise).sum();
            linear * (linear + 2.0 * (base + value).sqrt())
        };
        let (mut low, mut high, mut best) = (0, self.ranked.len(), (0, gain(0) * (1.0 + LEAST_SUBSET_GAIN)));
        loop {
            let stride = (high - low).div_ceil(GRID_INTERVALS).max(1);
            let tried = (low..high).step_by(stride).chain([high]).map(|count| (count, gain(count)));
            best = tried.fold(best, |best, next| if next.1 > best.1 { next } else { best });
            if stride == 1 {
                break;
            }
            (low, high) = (best.0.saturating_sub(stride), (best.0 + stride).min(self.ranked.len()));
        }
        if best.0 == 0 {
            return false;
        }
        let (most, value) = self.sums[best.0];
        self.is_member.clear();
        self.is_member.resize(cone.squares.len(), false);
        self.ranked[..best.0].iter().for_each(|entry| self.is_member[entry.0.index] = true);
        cut.shift(cone, most / rounding_factor(best.0));
        self.r = (base + value).sqrt();
        self.r_plus_linear = self.r + cut.value(cone, point).max(0.0);
        self.norm = (self.r_plus_linear.powi(2)
            + (0..cone.squares.len()).filter(|&index| !self.is_member[index]).map(square).sum::<f64>())
        .sqrt();
        true
    }

    /// The terms in `T`, or those outside it.
    fn terms<'a>(&self, continuous: &'a ContinuousPart, inside: bool) -> impl Iterator<Item = &'a Affine> {
        continuous.terms.iter().zip(&self.is_member).filter(move |pair| *pair.1 == inside).map(|pair| pair.0)
    }

    /// Adds the cut's linearisation at `point` to the builder's row. `T` must have been chosen for the same point.
    fn write(&self, relaxation: &ConeRelaxation, point: &[f64], builder: &mut CutBuilder) {
        let ConeRelaxation { structure: cone, continuous, .. } = relaxation;
        let margin = rounding_factor(cone.squares.len());
        let add_gradient = |inside: bool, factor: f64, norm: f64, builder: &mut CutBuilder| {
            for term in self.terms(continuous, inside) {
                if term.value(point).abs() > LEAST_GRADIENT_ENTRY * norm {
                    builder.add(factor * term.value(point) / norm, term);
                }
            }
        };
        let factor = if continuous.square_columns.is_empty() {
            add_gradient(false, margin, self.norm, builder);
            continuous.write_head(continuous.lambda(self.norm, point), builder);
            self.r_plus_linear / self.norm
        } else {
            // The terms outside `T` keep their own square columns and tangents. `r + π'x` is treated as one term, whose
            // square column is the sum of those of `T` and of `√t`.
            let slope = continuous.lambda(self.norm, point) * self.r_plus_linear / self.norm;
            builder.add(-slope * slope, continuous.head.factors().0);
            let is_merged = self.is_member.iter().chain([&true]);
            continuous
                .square_columns
                .iter()
                .zip(is_merged)
                .filter(|pair| *pair.1)
                .for_each(|(square_column, _)| builder.add(-1.0, square_column));
            2.0 * slope
        } * margin;
        builder.add_constant(factor * self.cut.base / self.r);
        add_gradient(true, factor, self.r, builder);
        self.cut.write(cone, factor, builder);
    }
}
