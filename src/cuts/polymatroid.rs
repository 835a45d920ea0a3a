//! Polymatroid cuts: `√σ + Σ πₖ xₖ ≤ √t` with `πₖ = √(Sₖ + cₖ) − √Sₖ`.
//!
//! `Sₖ` is σ plus the weights that precede item k in any order; sorting by the point gives the most violated
//! cut. The root is concave, so any upper bound on the prefix where `xₖ = 1` may stand for `Sₖ`. Where `t ≥ l`,
//! the root may be replaced below `l` by its tangent there, which is concave too and larger.

use super::{Sink, shrink};
use crate::cone::{Bounds, Structure};
use crate::strengthen::{PrefixBound, Sequence};

/// What is known where a cut is to hold.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    /// A node's bounds, if its fixings are to be used.
    pub bounds: Option<Bounds<'a>>,
    /// The range of `t`.
    pub range: (f64, f64),
    /// Whether that range is narrower than in the model.
    pub is_narrowed: bool,
}

/// Entries this close to 0 or 1 are not sorted; that costs a cut less violation than an LP can see.
const TIE: f64 = 1e-10;

/// One cut, and the buffers that it is computed in.
#[derive(Debug, Clone, Default)]
pub(crate) struct Greedy {
    ones: Vec<u32>,
    order: Vec<u32>,
    fractional: Vec<(f64, u32)>,
    zeros: Vec<u32>,
    /// The weights in the cut's order, and then its coefficients.
    slopes: Vec<f64>,
    prefix: Vec<f64>,
    intercept: f64,
}

impl Greedy {
    /// Orders the free items by their value, largest first. Ties among zeros and ones follow `ties`.
    pub fn sort(&mut self, cone: &Structure, ties: &[u32], point: &[f64], bounds: Option<Bounds>) {
        let Self { ones, order, fractional, zeros, .. } = self;
        ones.clear();
        order.clear();
        fractional.clear();
        zeros.clear();
        for &item in ties {
            let literal = cone.literals[item as usize];
            match (bounds.and_then(|bounds| literal.fixed_value(bounds)), literal.value(point)) {
                (Some(true), _) => ones.push(item),
                (Some(false), _) => {}
                (None, value) if value <= TIE => zeros.push(item),
                (None, value) if value >= 1.0 - TIE => order.push(item),
                (None, value) => fractional.push((value, item)),
            }
        }
        fractional.sort_unstable_by_key(|&(value, _)| !value.to_bits());
        order.extend(fractional.iter().map(|&(_, item)| item));
        order.extend_from_slice(zeros);
    }

    /// Computes the cut for the current order. Returns whether a side constraint strengthened it.
    pub fn compute(
        &mut self,
        cone: &Structure,
        range: (f64, f64),
        sides: &mut [Box<dyn PrefixBound>],
    ) -> bool {
        let Self { ones, order, slopes, prefix, .. } = self;
        slopes.clear();
        slopes.extend(order.iter().map(|&item| cone.weights[item as usize]));
        let mut sum = 0.0;
        prefix.clear();
        prefix.extend(slopes.iter().map(|weight| {
            let before = sum;
            sum += weight;
            before
        }));
        let mut strengthened = false;
        if !sides.is_empty() {
            let plain: f64 = prefix.iter().sum();
            sides
                .iter_mut()
                .for_each(|side| side.tighten(Sequence { ones, order, weights: &cone.weights }, prefix));
            strengthened = prefix.iter().sum::<f64>() < plain * shrink(prefix.len());
        }
        let base = ones.iter().fold(cone.constant, |sum, &item| sum + cone.weights[item as usize]);
        let (floor, ceiling) = (range.0.max(base), range.1);
        let margin = shrink(cone.weights.len());
        let tangent = if floor > 0.0 { 0.5 / floor.sqrt() } else { 0.0 };
        self.intercept = margin * tangent * (floor + base);
        for (slope, &before) in slopes.iter_mut().zip(prefix.iter()) {
            let weight = *slope;
            let start = (base + before).min((ceiling / margin - weight).max(base));
            let below = (floor - start).max(0.0).min(weight);
            let (from, above) = (start.max(floor), weight - below);
            *slope = margin * (below * tangent + above / ((from + above).sqrt() + from.sqrt()));
        }
        strengthened
    }

    /// Whether the cut rests on a fixing.
    pub fn uses_fixings(&self, cone: &Structure) -> bool {
        self.order.len() < cone.literals.len()
    }

    /// The left side at a point.
    pub fn value(&self, cone: &Structure, point: &[f64]) -> f64 {
        let terms = self.order.iter().zip(&self.slopes);
        terms.fold(self.intercept, |sum, (&item, slope)| {
            sum + slope * cone.literals[item as usize].value(point)
        })
    }

    /// Adds `factor` times the left side to a row.
    pub fn write(&self, cone: &Structure, factor: f64, sink: &mut Sink) {
        sink.add_constant(factor * self.intercept);
        for (&item, slope) in self.order.iter().zip(&self.slopes) {
            sink.add_literal(factor * slope, cone.literals[item as usize]);
        }
    }
}
