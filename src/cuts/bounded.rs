//! Cuts for bounded continuous terms. For a set `T` of them, with `r = √(σ + Σ_T yⱼ²)`:
//!
//! `(r + π'x)² + Σ_{not T} yⱼ² ≤ w z`,
//!
//! where `π` is that of a polymatroid cut with `σ + Σ_T max yⱼ²` for `σ`. It is strongest where the terms of `T` are
//! at their bounds, so `T` is a prefix of the terms in the order of how near they are to them.

use super::builder::CutBuilder;
use super::coefficients::PolymatroidCut;
use super::family::{CutFamily, Round};
use super::pair::separate_pair;
use super::tangent::NEGLIGIBLE;
use crate::cone::{Affine, Bounds, ConeStructure, Family};
use crate::formulation::{BoundedTerm, ConeRecord, ConeRelaxation, ConicCut, ContinuousPart, Strengthening};
use crate::tolerance::rounding_factor;

/// The sizes of `T` that one pass compares. Each pass looks between the neighbours of the last one's best.
const GRID: usize = 16;

/// A conic cut whose left side exceeds its right by a smaller share is not worth two more cones.
const LEAST_CONIC_VIOLATION: f64 = 1e-5;

#[derive(Clone, Default)]
pub(super) struct Bounded {
    polymatroid: PolymatroidCut,
    subset: Subset,
}

impl CutFamily for Bounded {
    /// Branching on the range of `t` closes the same gap with rows of two nonzeros, so such cones are left to that.
    fn applies_to(&self, cone: &ConeRecord) -> bool {
        !cone.relaxation.bounded_terms.is_empty() && cone.relaxation.sum_column.is_none()
    }

    fn separate(&mut self, ConeRecord { relaxation, strengthening }: &mut ConeRecord, round: &mut Round) {
        let ConeRelaxation { structure: cone, continuous, bounded_terms, .. } = &**relaxation;
        if cone.literals.len() == 1 && cone.squares.len() == 1 {
            return separate_pair(cone, bounded_terms[0], continuous, &mut round.builder);
        }
        for at in round.points() {
            if self.choose(relaxation, strengthening, at, round.bounds)
                && self.subset.norm > continuous.head.radius(at)
            {
                self.subset.write(cone, continuous, &self.polymatroid, at, &mut round.builder);
                if round.builder.emit(Family::Bounded, self.polymatroid.uses_fixings(cone)) {
                    break;
                }
            }
        }
    }
}

impl Bounded {
    /// Picks the order of the binaries and `T` for a point. False if no `T` beats the empty one.
    fn choose(
        &mut self,
        cone: &ConeRelaxation,
        strengthening: &mut Strengthening,
        point: &[f64],
        bounds: Option<Bounds>,
    ) -> bool {
        self.polymatroid.sort(&cone.structure, &strengthening.tie_order, point, bounds);
        self.polymatroid.bound_prefixes(
            &cone.structure,
            (0.0, f64::INFINITY),
            &mut strengthening.prefix_bounds,
        );
        self.subset.choose(
            &cone.bounded_terms,
            &cone.structure,
            &cone.continuous,
            &mut self.polymatroid,
            point,
        )
    }
}

/// The inequality itself and not its tangent, with whether each square of the cone is in `T`.
pub(crate) fn most_violated_conic_cut(
    ConeRecord { relaxation, strengthening }: &mut ConeRecord,
    point: &[f64],
) -> Option<(ConicCut, Vec<bool>)> {
    let (ConeRelaxation { structure, continuous, bounded_terms, .. }, mut found) =
        (&**relaxation, Bounded::default());
    if bounded_terms.is_empty()
        || !found.choose(relaxation, strengthening, point, None)
        || found.subset.norm <= (1.0 + LEAST_CONIC_VIOLATION) * continuous.head.radius(point)
    {
        return None;
    }
    let is_member = found.subset.is_member;
    let terms = |inside: bool| {
        continuous
            .terms
            .iter()
            .zip(&is_member)
            .filter(move |pair| *pair.1 == inside)
            .map(|pair| pair.0.clone())
    };
    let constant = (structure.constant > 0.0).then(|| Affine::constant(structure.constant.sqrt()));
    let (w, z) = continuous.head.factors();
    let cut = ConicCut {
        inner: terms(true).chain(constant).collect(),
        linear: found.polymatroid.form(structure),
        outer: terms(false).collect(),
        w: w.clone(),
        z: z.clone(),
    };
    Some((cut, is_member))
}

/// A choice of `T`, and the buffers that it is made in.
#[derive(Debug, Clone, Default)]
struct Subset {
    /// With the square's value at the point.
    ranked: Vec<(BoundedTerm, f64)>,
    /// The sums of the most and of the value over each prefix.
    sums: Vec<(f64, f64)>,
    pub is_member: Vec<bool>,
    /// `r`, `r + π'x` and the root of the whole left side, at the point.
    inner: f64,
    middle: f64,
    pub norm: f64,
}

impl Subset {
    /// Picks `T` for the order in `cut` and leaves its `π` there. False if no `T` beats the empty one.
    pub fn choose(
        &mut self,
        terms: &[BoundedTerm],
        cone: &ConeStructure,
        continuous: &ContinuousPart,
        cut: &mut PolymatroidCut,
        point: &[f64],
    ) -> bool {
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
        let base = cut.base();
        let gain = |count: usize| {
            let (most, value) = self.sums[count];
            let rise = |&(share, start, weight): &(f64, f64, f64)| {
                share * weight / ((start + most + weight).sqrt() + (start + most).sqrt())
            };
            let linear: f64 = support.iter().map(rise).sum();
            linear * (linear + 2.0 * (base + value).sqrt())
        };
        let (mut low, mut high, mut best) = (0, self.ranked.len(), (0, gain(0) * (1.0 + 1e-9)));
        loop {
            let stride = (high - low).div_ceil(GRID).max(1);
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
        self.inner = (base + value).sqrt();
        self.middle = self.inner + cut.value(cone, point).max(0.0);
        self.norm = (self.middle.powi(2)
            + (0..cone.squares.len()).filter(|&index| !self.is_member[index]).map(square).sum::<f64>())
        .sqrt();
        true
    }

    /// Adds the tangent at the point that `T` was chosen for to a row.
    pub fn write(
        &self,
        cone: &ConeStructure,
        continuous: &ContinuousPart,
        cut: &PolymatroidCut,
        point: &[f64],
        builder: &mut CutBuilder,
    ) {
        let margin = rounding_factor(cone.squares.len());
        let terms = || continuous.terms.iter().zip(&self.is_member);
        let factor = if continuous.square_columns.is_empty() {
            for (term, _) in terms()
                .filter(|(term, is_member)| !**is_member && term.value(point).abs() > NEGLIGIBLE * self.norm)
            {
                builder.add(margin * term.value(point) / self.norm, term);
            }
            continuous.write_head(continuous.lambda(self.norm, point), builder);
            self.middle / self.norm
        } else {
            // The terms outside `T` keep their own tangents; the root and those of `T` make one term together.
            let slope = continuous.lambda(self.norm, point) * self.middle / self.norm;
            builder.add(-slope * slope, continuous.head.factors().0);
            let is_merged = self.is_member.iter().chain([&true]);
            continuous
                .square_columns
                .iter()
                .zip(is_merged)
                .filter(|pair| *pair.1)
                .for_each(|(share, _)| builder.add(-1.0, share));
            2.0 * slope
        } * margin;
        builder.add_constant(factor * cut.base() / self.inner);
        for (term, _) in terms()
            .filter(|(term, is_member)| **is_member && term.value(point).abs() > NEGLIGIBLE * self.inner)
        {
            builder.add(factor * term.value(point) / self.inner, term);
        }
        cut.write(cone, factor, builder);
    }
}
