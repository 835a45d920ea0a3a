//! Polymatroid cuts: `√σ + Σ πₖ xₖ ≤ √t` with `πₖ = √(Sₖ + cₖ) − √Sₖ`.
//!
//! `Sₖ` is σ plus the weights that precede item k in any order; sorting by the point gives the most violated
//! cut. The root is concave, so any upper bound on the prefix where `xₖ = 1` may stand for `Sₖ`. Where `t ≥ l`,
//! the root may be replaced below `l` by its tangent there, which is concave too and larger.
//!
//! For any other submodular function, `πₖ` is what item k adds to those before it.

use super::{Sink, shrink};
use crate::cone::{Affine, Bounds, SetFunction, Shape, Structure, report_fault};
use crate::strengthen::{PrefixBound, Sequence};
use crate::tolerance::DERIVED_BOUND;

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
/// The error allowed for in a function that is not ours, relative to its value.
const FOREIGN_ERROR: f64 = 1e-13;

/// One cut, and the buffers that it is computed in.
#[derive(Debug, Clone, Default)]
pub(crate) struct Greedy {
    ones: Vec<u32>,
    order: Vec<u32>,
    fractional: Vec<(f64, u32)>,
    zeros: Vec<u32>,
    /// How many items of the order are above a half.
    mostly_ones: usize,
    /// σ and the weights that are fixed to 1.
    base: f64,
    prefix: Vec<f64>,
    slopes: Vec<f64>,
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
        self.mostly_ones = order.len() + fractional.partition_point(|entry| entry.0 > 0.5);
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
        let Self { ones, order, prefix, .. } = self;
        let mut sum = 0.0;
        prefix.clear();
        prefix.extend(order.iter().map(|&item| {
            let before = sum;
            sum += cone.weights[item as usize];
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
        self.base = ones.iter().fold(cone.constant, |sum, &item| sum + cone.weights[item as usize]);
        match &cone.shape {
            Shape::Root => self.root_slopes(cone, self.base, range),
            Shape::Set(function) => self.marginal_slopes(function),
            curve => self.curve_slopes(cone, curve),
        }
        strengthened
    }

    /// Makes the slopes those of a larger σ, and drops the constant.
    pub fn shift(&mut self, cone: &Structure, extra: f64) {
        self.root_slopes(cone, self.base + extra, (0.0, f64::INFINITY));
        self.intercept = 0.0;
    }

    fn root_slopes(&mut self, cone: &Structure, base: f64, range: (f64, f64)) {
        let margin = shrink(cone.weights.len());
        let (floor, ceiling) = (range.0.max(base), range.1 / margin);
        let tangent = if floor > 0.0 { 0.5 / floor.sqrt() } else { 0.0 };
        self.intercept = margin * tangent * (floor + base);
        self.slopes.clear();
        self.slopes.extend(self.order.iter().zip(&self.prefix).map(|(&item, before)| {
            let weight = cone.weights[item as usize];
            let start = (base + before).min((ceiling - weight).max(base));
            let below = (floor - start).max(0.0).min(weight);
            let (from, above) = (start.max(floor), weight - below);
            margin * (below * tangent + above / ((from + above).sqrt() + from.sqrt()))
        }));
    }

    fn curve_slopes(&mut self, cone: &Structure, curve: &Shape) {
        let margin = shrink(cone.weights.len());
        self.intercept = (margin - FOREIGN_ERROR) * curve.of(self.base);
        self.slopes.clear();
        self.slopes.extend(self.order.iter().zip(&self.prefix).map(|(&item, before)| {
            let (start, weight) = (self.base + before, cone.weights[item as usize]);
            let (low, middle, high) =
                (curve.of(start), curve.of(start + 0.5 * weight), curve.of(start + weight));
            if low - high > DERIVED_BOUND * low || low + high - 2.0 * middle > DERIVED_BOUND * high {
                report_fault(format!(
                    "the function is not concave and nondecreasing from {start} to {}",
                    start + weight
                ));
            }
            margin * (high - low) - FOREIGN_ERROR * high
        }));
    }

    /// Without submodularity, all that is known is the value at the nearest binary point, and that none is negative.
    fn marginal_slopes(&mut self, function: &SetFunction) {
        let slots: Vec<usize> =
            (0..function.arguments.len()).filter(|&slot| !function.arguments[slot].is_constant()).collect();
        let mut members: Vec<bool> =
            function.arguments.iter().map(|it| it.is_constant() && it.constant > 0.5).collect();
        let known = if function.is_submodular { 0 } else { self.mostly_ones };
        self.ones.iter().chain(&self.order[..known]).for_each(|&item| members[slots[item as usize]] = true);
        let mut value = function.of(&members);
        self.intercept = value * (1.0 - known as f64) - FOREIGN_ERROR * value * (1 + known) as f64;
        self.slopes.clear();
        for (position, &item) in self.order.iter().enumerate() {
            if function.is_submodular {
                members[slots[item as usize]] = true;
                let before = std::mem::replace(&mut value, function.of(&members));
                self.slopes.push(value - before - FOREIGN_ERROR * (value + before));
            } else {
                self.slopes.push(if position < known { value } else { -value });
            }
        }
    }

    pub fn base(&self) -> f64 {
        self.base
    }

    /// The value, `Sₖ` and weight of each item that is not zero at a point.
    pub fn support(&self, cone: &Structure, point: &[f64]) -> Vec<(f64, f64, f64)> {
        let entry = |(&item, before): (&u32, &f64)| {
            (cone.literals[item as usize].value(point), self.base + before, cone.weights[item as usize])
        };
        self.order.iter().zip(&self.prefix).map(entry).take_while(|entry| entry.0 > TIE).collect()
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

    /// The left side as an expression.
    pub fn form(&self, cone: &Structure) -> Affine {
        let terms = || {
            self.order.iter().zip(&self.slopes).map(|(&item, slope)| (cone.literals[item as usize], slope))
        };
        let shift: f64 = terms().map(|(literal, slope)| slope * literal.sign * literal.zero).sum();
        Affine::new(
            terms().map(|(literal, slope)| (literal.column, slope * literal.sign)),
            self.intercept - shift,
        )
    }

    /// Adds `factor` times the left side to a row.
    pub fn write(&self, cone: &Structure, factor: f64, sink: &mut Sink) {
        sink.add_constant(factor * self.intercept);
        for (&item, slope) in self.order.iter().zip(&self.slopes) {
            sink.add_literal(factor * slope, cone.literals[item as usize]);
        }
    }
}
