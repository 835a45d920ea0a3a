//! The coefficients of a polymatroid cut: `√σ + Σ πₖ xₖ ≤ √t` with `πₖ = √(Sₖ + cₖ) − √Sₖ`.
//!
//! The items are the cone's binaries, in any order, and `cₖ` is the weight of item k. The prefix sum `Sₖ` is σ plus the
//! weights of the items before k. Sorting by decreasing LP value gives the most violated cut.
//!
//! The square root is concave, which allows two improvements. `Sₖ` may be replaced by any upper bound on the prefix sum
//! in solutions with `xₖ = 1` (a prefix bound). And where `t ≥ l` is known, the square root may be replaced below `l`
//! by its tangent at `l`, which is larger and keeps the function concave.
//!
//! For any other submodular function `f`, `πₖ = f(items 1..k) − f(items 1..k−1)`.

use super::builder::CutBuilder;
use super::kernel::{Kernel, TIE, Window};
use crate::cone::{Affine, Bounds, ConeStructure, Literal, SetFunction, Shape, report_fault};
use crate::strengthen::{PrefixBound, Sequence};
use crate::tolerance::{DERIVED_BOUND, rounding_factor};

/// The relative error assumed in the values of a function other than the square root, such as a user's callback.
const FUNCTION_ERROR: f64 = 1e-13;

/// One polymatroid cut `intercept + Σ slopeₖ xₖ ≤ √t`, with its work arrays. Call `sort`, `compute`, then `write`.
///
/// For `t = 1 + 5 x₀ + 16 x₁ + 3 x₂` at the point `(0.5, 0.2, 0.9)`, the order is 2, 0, 1. The running sums are 1, 4,
/// 9, 25, with square roots 1, 2, 3, 5, so the cut is `1 + x₂ + x₀ + 2 x₁ ≤ √t`.
#[derive(Debug, Clone, Default)]
pub(crate) struct PolymatroidCut {
    /// The items that the node fixes to 1.
    ones: Vec<u32>,
    kernel: Kernel,
    /// The LP value of each item, or ±∞ if the item is fixed. Only this array and `slopes` are accessed in the cut's
    /// order; they are small, so even a large cone stays in the cache.
    values: Vec<f64>,
    /// The coefficient `πₖ` of each item; zero for a fixed item.
    slopes: Vec<f64>,
    /// `values` permuted into the tie-breaking order. A separate loop fills it, so that the cache misses overlap.
    gathered: Vec<f64>,
    /// σ plus the weights of the items that are fixed to 1.
    pub base: f64,
    intercept: f64,
}

impl PolymatroidCut {
    /// Sorts the unfixed items by LP value, largest first. Items at 0, and items at 1, keep their order in `ties`.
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

    /// Computes the coefficients for the order from `sort`, given that `t` lies in `range`. Returns whether a prefix
    /// bound strengthened the cut.
    pub fn compute(
        &mut self,
        cone: &ConeStructure,
        range: (f64, f64),
        prefix_bounds: &mut [Box<dyn PrefixBound>],
    ) -> bool {
        if cone.shape.is_sqrt() && prefix_bounds.is_empty() && range == (0.0, f64::INFINITY) {
            let margin = rounding_factor(cone.weights.len());
            self.intercept = margin * self.base.sqrt();
            self.kernel.chain(&cone.weights, self.base, margin);
            self.scatter_slopes();
            return false;
        }
        self.bound_prefixes(cone, range, prefix_bounds)
    }

    /// Like `compute`, but always stores the prefix sums, which `support` and `shift` need.
    pub fn bound_prefixes(
        &mut self,
        cone: &ConeStructure,
        range: (f64, f64),
        prefix_bounds: &mut [Box<dyn PrefixBound>],
    ) -> bool {
        self.kernel.accumulate(&cone.weights);
        let Self { ones, kernel: Kernel { order, prefix, .. }, .. } = self;
        let mut strengthened = false;
        if !prefix_bounds.is_empty() {
            let plain: f64 = prefix.iter().sum();
            prefix_bounds
                .iter_mut()
                .for_each(|bound| bound.tighten(Sequence { ones, order, weights: &cone.weights }, prefix));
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

    /// Copies the kernel's coefficients, which are in the cut's order, to `slopes`, which is indexed by item.
    fn scatter_slopes(&mut self) {
        self.slopes.clear();
        self.slopes.resize(self.values.len(), 0.0);
        for (&item, &slope) in self.kernel.order.iter().zip(&self.kernel.slopes) {
            self.slopes[item as usize] = slope;
        }
    }

    /// Recomputes the coefficients as if σ were larger by `extra`, and sets the intercept to zero.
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

    /// The coefficients `f(Sₖ + cₖ) − f(Sₖ)` for a concave `f`. Reports a fault if `f` is seen to decrease or be
    /// convex.
    fn curve_slopes(&mut self, cone: &ConeStructure, curve: &Shape) {
        let margin = rounding_factor(cone.weights.len());
        self.intercept = (margin - FUNCTION_ERROR) * curve.of(self.base);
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
                margin * (high - low) - FUNCTION_ERROR * high
            },
        ));
    }

    /// The coefficients for a set function: its marginal values, if it is submodular. Otherwise the cut is
    /// `f(x̂) · (1 − Hamming distance from x̂)` for the rounded point `x̂`, which is valid because `f ≥ 0`.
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
        self.intercept = value * (1.0 - known as f64) - FUNCTION_ERROR * value * (1 + known) as f64;
        self.kernel.slopes.clear();
        for (position, &item) in self.kernel.order.iter().enumerate() {
            if function.is_submodular {
                members[slots[item as usize]] = true;
                let before = std::mem::replace(&mut value, function.of(&members));
                self.kernel.slopes.push(value - before - FUNCTION_ERROR * (value + before));
            } else {
                self.kernel.slopes.push(if position < known { value } else { -value });
            }
        }
    }

    /// `(xₖ, Sₖ, cₖ)` for each unfixed item that is positive at the point that the cut was sorted for.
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

    /// Whether the cut relies on a binary that the node fixes, and so is only locally valid.
    pub fn uses_fixings(&self, cone: &ConeStructure) -> bool {
        self.kernel.order.len() < cone.literals.len()
    }

    fn terms<'a>(&'a self, cone: &'a ConeStructure) -> impl Iterator<Item = (&'a Literal, f64)> {
        cone.literals.iter().zip(self.slopes.iter().copied()).filter(|term| term.1 != 0.0)
    }

    /// The cut's left side, `intercept + Σ πₖ xₖ`, at a point.
    pub fn value(&self, cone: &ConeStructure, point: &[f64]) -> f64 {
        self.terms(cone).fold(self.intercept, |sum, (literal, slope)| sum + slope * literal.value(point))
    }

    /// The cut's left side as an affine expression in the LP's columns.
    pub fn form(&self, cone: &ConeStructure) -> Affine {
        let shift: f64 = self.terms(cone).map(|(literal, slope)| slope * literal.sign * literal.zero).sum();
        Affine::new(
            self.terms(cone).map(|(literal, slope)| (literal.column, slope * literal.sign)),
            self.intercept - shift,
        )
    }

    /// Adds `factor` times the cut's left side to the builder's row.
    pub fn write(&self, cone: &ConeStructure, factor: f64, builder: &mut CutBuilder) {
        builder.add_constant(factor * self.intercept);
        self.terms(cone).for_each(|(&literal, slope)| builder.add_literal(factor * slope, literal));
    }
}
