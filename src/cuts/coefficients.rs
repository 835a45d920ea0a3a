//! The coefficients of a polymatroid cut: `√σ + Σ πₖ xₖ ≤ √t` with `πₖ = √(Sₖ + cₖ) − √Sₖ`.
//!
//! `Sₖ` is σ plus the weights that precede item k in any order; sorting by the point gives the most violated
//! cut. The root is concave, so any upper bound on the prefix where `xₖ = 1` may stand for `Sₖ`. Where `t ≥ l`,
//! the root may be replaced below `l` by its tangent there, which is concave too and larger.
//!
//! For any other submodular function, `πₖ` is what item k adds to those before it.

use super::builder::CutBuilder;
use super::kernel::{Kernel, TIE, Window};
use crate::cone::{Affine, Bounds, ConeStructure, Literal, SetFunction, Shape, report_fault};
use crate::strengthen::{PrefixBound, Sequence};
use crate::tolerance::{DERIVED_BOUND, rounding_factor};

/// The error allowed for in a function that is not ours, relative to its value.
const FOREIGN_ERROR: f64 = 1e-13;

/// One cut, and the buffers that it is computed in.
#[derive(Debug, Clone, Default)]
pub(crate) struct PolymatroidCut {
    ones: Vec<u32>,
    kernel: Kernel,
    /// The point and the slopes by item. Only these small arrays are visited in the cut's order, which keeps a large
    /// cone in the cache.
    values: Vec<f64>,
    slopes: Vec<f64>,
    /// The point in the order of the ties. It is gathered in a loop of its own, where the cache misses overlap.
    gathered: Vec<f64>,
    /// σ and the weights that are fixed to 1.
    base: f64,
    intercept: f64,
}

impl PolymatroidCut {
    /// Orders the free items by their value, largest first. Ties among zeros and ones follow `ties`.
    pub fn sort(&mut self, cone: &ConeStructure, ties: &[u32], point: &[f64], bounds: Option<Bounds>) {
        let Self { ones, kernel, values, gathered, .. } = self;
        let value = |literal: &Literal| match bounds.and_then(|bounds| literal.fixed_value(bounds)) {
            Some(true) => f64::INFINITY,
            Some(false) => f64::NEG_INFINITY,
            None => literal.value(point).clamp(f64::MIN, f64::MAX),
        };
        values.clear();
        values.extend(cone.literals.iter().map(value));
        gathered.clear();
        gathered.extend(ties.iter().map(|&item| values[item as usize]));
        ones.clear();
        let is_free = |&(item, value): &(u32, f64)| {
            ones.extend((value == f64::INFINITY).then_some(item));
            !value.is_infinite()
        };
        kernel.sort(ties.len(), ties.iter().copied().zip(gathered.iter().copied()).filter(is_free));
        self.base = ones.iter().fold(cone.constant, |sum, &item| sum + cone.weights[item as usize]);
    }

    /// Computes the cut for the current order. Returns whether a side constraint strengthened it.
    pub fn compute(
        &mut self,
        cone: &ConeStructure,
        range: (f64, f64),
        sides: &mut [Box<dyn PrefixBound>],
    ) -> bool {
        if cone.shape.is_sqrt() && sides.is_empty() && range == (0.0, f64::INFINITY) {
            let margin = rounding_factor(cone.weights.len());
            self.intercept = margin * self.base.sqrt();
            self.kernel.chain(&cone.weights, self.base, margin);
            self.scatter_slopes();
            return false;
        }
        self.bound_prefixes(cone, range, sides)
    }

    /// As `compute`, and keeps the prefix sums for `support` and `shift`.
    pub fn bound_prefixes(
        &mut self,
        cone: &ConeStructure,
        range: (f64, f64),
        sides: &mut [Box<dyn PrefixBound>],
    ) -> bool {
        self.kernel.accumulate(&cone.weights);
        let Self { ones, kernel: Kernel { order, prefix, .. }, .. } = self;
        let mut strengthened = false;
        if !sides.is_empty() {
            let plain: f64 = prefix.iter().sum();
            sides
                .iter_mut()
                .for_each(|side| side.tighten(Sequence { ones, order, weights: &cone.weights }, prefix));
            strengthened = prefix.iter().sum::<f64>() < plain * rounding_factor(prefix.len());
        }
        match &cone.shape {
            Shape::Sqrt => self.sqrt_slopes(cone, self.base, range),
            Shape::Set(function) => self.marginal_slopes(function),
            curve => self.curve_slopes(cone, curve),
        }
        self.scatter_slopes();
        strengthened
    }

    fn scatter_slopes(&mut self) {
        self.slopes.clear();
        self.slopes.resize(self.values.len(), 0.0);
        for (&item, &slope) in self.kernel.order.iter().zip(&self.kernel.slopes) {
            self.slopes[item as usize] = slope;
        }
    }

    /// Makes the slopes those of a larger σ, and drops the constant.
    pub fn shift(&mut self, cone: &ConeStructure, extra: f64) {
        self.sqrt_slopes(cone, self.base + extra, (0.0, f64::INFINITY));
        self.intercept = 0.0;
        self.scatter_slopes();
    }

    fn sqrt_slopes(&mut self, cone: &ConeStructure, base: f64, range: (f64, f64)) {
        let margin = rounding_factor(cone.weights.len());
        let window = Window { base, floor: range.0.max(base), ceiling: range.1 / margin, margin };
        self.intercept = margin * window.tangent() * (window.floor + base);
        self.kernel.windowed(window);
    }

    fn curve_slopes(&mut self, cone: &ConeStructure, curve: &Shape) {
        let margin = rounding_factor(cone.weights.len());
        self.intercept = (margin - FOREIGN_ERROR) * curve.of(self.base);
        self.kernel.slopes.clear();
        self.kernel.slopes.extend(self.kernel.order.iter().zip(&self.kernel.prefix).map(
            |(&item, before)| {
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
            },
        ));
    }

    /// Without submodularity, all that is known is the value at the nearest binary point, and that none is negative.
    fn marginal_slopes(&mut self, function: &SetFunction) {
        let slots: Vec<usize> =
            (0..function.arguments.len()).filter(|&slot| !function.arguments[slot].is_constant()).collect();
        let mut members: Vec<bool> =
            function.arguments.iter().map(|it| it.is_constant() && it.constant > 0.5).collect();
        let known = if function.is_submodular { 0 } else { self.kernel.mostly_ones };
        self.ones
            .iter()
            .chain(&self.kernel.order[..known])
            .for_each(|&item| members[slots[item as usize]] = true);
        let mut value = function.of(&members);
        self.intercept = value * (1.0 - known as f64) - FOREIGN_ERROR * value * (1 + known) as f64;
        self.kernel.slopes.clear();
        for (position, &item) in self.kernel.order.iter().enumerate() {
            if function.is_submodular {
                members[slots[item as usize]] = true;
                let before = std::mem::replace(&mut value, function.of(&members));
                self.kernel.slopes.push(value - before - FOREIGN_ERROR * (value + before));
            } else {
                self.kernel.slopes.push(if position < known { value } else { -value });
            }
        }
    }

    pub fn base(&self) -> f64 {
        self.base
    }

    /// The value, `Sₖ` and weight of each item that is not zero at a point.
    pub fn support(&self, cone: &ConeStructure, point: &[f64]) -> Vec<(f64, f64, f64)> {
        let entry = |(&item, before): (&u32, &f64)| {
            (cone.literals[item as usize].value(point), self.base + before, cone.weights[item as usize])
        };
        self.kernel
            .order
            .iter()
            .zip(&self.kernel.prefix)
            .map(entry)
            .take_while(|entry| entry.0 > TIE)
            .collect()
    }

    /// Whether the cut rests on a fixing.
    pub fn uses_fixings(&self, cone: &ConeStructure) -> bool {
        self.kernel.order.len() < cone.literals.len()
    }

    fn terms<'a>(&'a self, cone: &'a ConeStructure) -> impl Iterator<Item = (&'a Literal, f64)> {
        cone.literals.iter().zip(self.slopes.iter().copied()).filter(|term| term.1 != 0.0)
    }

    /// The left side at a point.
    pub fn value(&self, cone: &ConeStructure, point: &[f64]) -> f64 {
        self.terms(cone).fold(self.intercept, |sum, (literal, slope)| sum + slope * literal.value(point))
    }

    /// The left side as an expression.
    pub fn form(&self, cone: &ConeStructure) -> Affine {
        let shift: f64 = self.terms(cone).map(|(literal, slope)| slope * literal.sign * literal.zero).sum();
        Affine::new(
            self.terms(cone).map(|(literal, slope)| (literal.column, slope * literal.sign)),
            self.intercept - shift,
        )
    }

    /// Adds `factor` times the left side to a row.
    pub fn write(&self, cone: &ConeStructure, factor: f64, builder: &mut CutBuilder) {
        builder.add_constant(factor * self.intercept);
        self.terms(cone).for_each(|(&literal, slope)| builder.add_literal(factor * slope, literal));
    }
}
