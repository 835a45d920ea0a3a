//! Cuts for bounded continuous terms. For a set `T` of them, with `r = √(σ + Σ_T yⱼ²)`:
//!
//! `(r + π'x)² + Σ_{not T} yⱼ² ≤ w z`,
//!
//! where `π` is that of a polymatroid cut with `σ + Σ_T max yⱼ²` for `σ`. It is strongest where the terms of `T` are
//! at their bounds, so `T` is a prefix of the terms in the order of how near they are to them.

use super::tangent::NEGLIGIBLE;
use super::{Greedy, Outer, Sink, shrink};
use crate::cone::{Bounds, Structure};

/// The sizes of `T` that one pass compares. Each pass looks between the neighbours of the last one's best.
const GRID: usize = 16;

/// A square of a cone, and the most that it can be.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BoundedTerm {
    pub index: usize,
    pub most: f64,
}

impl BoundedTerm {
    /// Long squares are left out: they never come near the bounds that their columns give them.
    pub fn all_of(cone: &Structure, bounds: Bounds) -> Vec<Self> {
        let short = cone.squares.iter().enumerate().filter(|(_, square)| square.terms.len() <= 2);
        let terms = short.map(|(index, square)| {
            let (least, most) = square.range(|column| bounds.of(column));
            Self { index, most: (least.abs().max(most.abs()) + 1e-12 * square.constant.abs()).powi(2) }
        });
        terms
            .filter(|term| term.most.is_normal() && cone.shape.is_root() && !cone.literals.is_empty())
            .collect()
    }
}

/// A choice of `T`, and the buffers that it is made in.
#[derive(Debug, Clone, Default)]
pub(crate) struct Subset {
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
    /// Picks `T` for the order in `greedy` and leaves its `π` there. False if no `T` beats the empty one.
    pub fn choose(
        &mut self,
        terms: &[BoundedTerm],
        cone: &Structure,
        outer: &Outer,
        greedy: &mut Greedy,
        point: &[f64],
    ) -> bool {
        let square = |index: usize| outer.terms[index].value(point).powi(2);
        self.ranked.clear();
        self.ranked
            .extend(terms.iter().map(|&term| (term, square(term.index))).filter(|entry| entry.1 > 0.0));
        self.ranked.sort_by(|a, b| (b.1 / b.0.most).total_cmp(&(a.1 / a.0.most)));
        self.sums.clear();
        self.sums.push((0.0, 0.0));
        for (index, (term, value)) in self.ranked.iter().enumerate() {
            self.sums.push((self.sums[index].0 + term.most, self.sums[index].1 + value));
        }
        let support = greedy.support(cone, point);
        let base = greedy.base();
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
        greedy.shift(cone, most / shrink(best.0));
        self.inner = (base + value).sqrt();
        self.middle = self.inner + greedy.value(cone, point).max(0.0);
        self.norm = (self.middle.powi(2)
            + (0..cone.squares.len()).filter(|&index| !self.is_member[index]).map(square).sum::<f64>())
        .sqrt();
        true
    }

    /// Adds the tangent at the point that `T` was chosen for to a row.
    pub fn write(&self, cone: &Structure, outer: &Outer, greedy: &Greedy, point: &[f64], sink: &mut Sink) {
        let margin = shrink(cone.squares.len());
        let terms = || outer.terms.iter().zip(&self.is_member);
        let factor = if outer.shares.is_empty() {
            for (term, _) in terms()
                .filter(|(term, is_member)| !**is_member && term.value(point).abs() > NEGLIGIBLE * self.norm)
            {
                sink.add(margin * term.value(point) / self.norm, term);
            }
            outer.write_head(outer.tilt(self.norm, point), sink);
            self.middle / self.norm
        } else {
            // The terms outside `T` keep their own tangents; the root and those of `T` make one term together.
            let slope = outer.tilt(self.norm, point) * self.middle / self.norm;
            sink.add(-slope * slope, outer.head.factors().0);
            let is_merged = self.is_member.iter().chain([&true]);
            outer
                .shares
                .iter()
                .zip(is_merged)
                .filter(|pair| *pair.1)
                .for_each(|(share, _)| sink.add(-1.0, share));
            2.0 * slope
        } * margin;
        sink.add_constant(factor * greedy.base() / self.inner);
        for (term, _) in terms()
            .filter(|(term, is_member)| **is_member && term.value(point).abs() > NEGLIGIBLE * self.inner)
        {
            sink.add(factor * term.value(point) / self.inner, term);
        }
        greedy.write(cone, factor, sink);
    }
}
