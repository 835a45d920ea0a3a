//! The inner loops of a polymatroid cut: the order, the prefix sums and the coefficients.
//!
//! An LP point is mostly zeros and ones, so only the fractional values are sorted. The square roots and divisions then
//! run over plain arrays, with AVX2 where available; AVX-512 is no faster at square roots. The vector and the portable
//! code do the same operations in the same order, so their results are identical. This file imports nothing from the
//! crate, so that its benchmark can include it.

/// Values this close to 0 or 1 count as 0 or 1 and are not sorted. The violation lost is below any LP tolerance.
pub const TIE: f64 = 1e-10;

/// The work arrays of a polymatroid cut, indexed by position in the cut's order, and reused for the next cut.
///
/// Items with the values `(0, 0.4, 1)` and the weights `(5, 16, 3)` give `order = [2, 1, 0]`, `weights = [3, 16, 5]`
/// and `prefix = [0, 3, 19]`.
#[derive(Debug, Clone, Default)]
pub struct Kernel {
    pub order: Vec<u32>,
    /// The number of items with a value above 0.5. They come first in `order`.
    pub mostly_ones: usize,
    pub weights: Vec<f64>,
    /// For each position, the sum of the weights before it, or a prefix bound that replaces that sum.
    pub prefix: Vec<f64>,
    pub slopes: Vec<f64>,
    /// `(sort key, item)`. The key is the value with its bits inverted, so that larger values sort first.
    fractional: Vec<(u64, u32)>,
    zeros: Vec<u32>,
}

/// What is known about `t = σ + Σ cᵢ xᵢ`: its constant part is `base`, and `floor ≤ t ≤ ceiling`. Below `floor`, the
/// coefficients use the tangent of `√t` at `floor` instead of `√t`.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    pub base: f64,
    pub floor: f64,
    pub ceiling: f64,
    /// A factor just below 1 that is applied to every coefficient, to cover rounding.
    pub margin: f64,
}

impl Window {
    /// The slope of `√t` at `floor`, or zero if `floor` is zero.
    pub fn tangent(self) -> f64 {
        if self.floor > 0.0 { 0.5 / self.floor.sqrt() } else { 0.0 }
    }
}

/// Only a plain `FnOnce` is inlined into the wide copy.
#[inline(always)]
fn vectorised(body: impl FnOnce()) {
    pulp::Arch::new().dispatch(body);
}

impl Kernel {
    /// Sorts at most `count` pairs `(item, value)` by value, largest first. Items at 0 or at 1 keep their input order.
    pub fn sort(&mut self, count: usize, items: impl Iterator<Item = (u32, f64)>) {
        let Self { order, fractional, zeros, .. } = self;
        order.resize(count, 0);
        zeros.resize(count, 0);
        fractional.clear();
        let (ones, zero_slots) = (&mut order[..], &mut zeros[..]);
        let (mut one_count, mut zero_count) = (0, 0);
        for (item, value) in items {
            // Write the item to both lists and advance only the matching count: a branch would often be mispredicted.
            (ones[one_count], zero_slots[zero_count]) = (item, item);
            let (is_one, is_zero) = (value >= 1.0 - TIE, value <= TIE);
            one_count += usize::from(is_one);
            zero_count += usize::from(is_zero);
            if is_one == is_zero {
                keep_fractional(fractional, item, value);
            }
        }
        fractional.sort_unstable_by_key(|entry| entry.0);
        self.mostly_ones = one_count + fractional.partition_point(|entry| entry.0 < !0.5_f64.to_bits());
        order.truncate(one_count);
        order.extend(fractional.iter().map(|entry| entry.1));
        order.extend_from_slice(&zeros[..zero_count]);
    }

    fn resize(&mut self) {
        let count = self.order.len();
        [&mut self.weights, &mut self.prefix, &mut self.slopes]
            .into_iter()
            .for_each(|array| array.resize(count, 0.0));
    }

    /// Fills `self.weights` and `prefix` for the current order, from weights that are indexed by item.
    pub fn accumulate(&mut self, weights: &[f64]) {
        self.resize();
        let mut sum = 0.0;
        for ((&item, weight), before) in self.order.iter().zip(&mut self.weights).zip(&mut self.prefix) {
            (*weight, *before) = (weights[item as usize], sum);
            sum += *weight;
        }
    }

    /// Computes the coefficients without prefix bounds. Then `Sₖ₊₁ = Sₖ + cₖ`, so one square root per item is enough.
    /// `accumulate` need not be called first.
    pub fn chain(&mut self, weights: &[f64], base: f64, margin: f64) {
        self.resize();
        vectorised(
            #[inline(always)]
            || chain(&self.order, weights, base, margin, &mut self.slopes),
        );
    }

    /// Computes the coefficients from `prefix`, which may hold prefix bounds, and from the range of `t` in `window`.
    pub fn windowed(&mut self, window: Window) {
        vectorised(
            #[inline(always)]
            || windowed(&self.weights, &self.prefix, window, &mut self.slopes),
        );
    }
}

/// Records a fractional item. Not inlined, so that the loop in `sort` keeps its variables in registers.
#[cold]
#[inline(never)]
fn keep_fractional(fractional: &mut Vec<(u64, u32)>, item: u32, value: f64) {
    fractional.push((!value.to_bits(), item));
}

/// Computes `πₖ = margin · cₖ / (√Sₖ + √Sₖ₊₁)`. Works on `LANES` items at a time, so that the processor can add up one
/// group while it still takes the square roots of the previous one.
#[inline(always)]
fn chain(order: &[u32], weights: &[f64], base: f64, margin: f64, slopes: &mut [f64]) {
    const LANES: usize = 8;
    let (mut sum, mut last) = (base, base.sqrt());
    let ((blocks, rest), (outputs, tail)) = (order.as_chunks::<LANES>(), slopes.as_chunks_mut::<LANES>());
    for (items, slopes) in blocks.iter().zip(outputs) {
        let weights: [f64; LANES] = std::array::from_fn(|lane| weights[items[lane] as usize]);
        let (mut sqrts, mut partial) = ([0.0; LANES], 0.0);
        for lane in 0..LANES {
            partial += weights[lane];
            sqrts[lane] = partial;
        }
        for sqrt in &mut sqrts {
            *sqrt = (sum + *sqrt).sqrt();
        }
        let before: [f64; LANES] = std::array::from_fn(|lane| if lane == 0 { last } else { sqrts[lane - 1] });
        for lane in 0..LANES {
            slopes[lane] = margin * weights[lane] / (before[lane] + sqrts[lane]);
        }
        (sum, last) = (sum + partial, sqrts[LANES - 1]);
    }
    for (&item, slope) in rest.iter().zip(tail) {
        sum += weights[item as usize];
        let sqrt = sum.sqrt();
        *slope = margin * weights[item as usize] / (std::mem::replace(&mut last, sqrt) + sqrt);
    }
}

#[inline(always)]
fn windowed(weights: &[f64], prefix: &[f64], window: Window, slopes: &mut [f64]) {
    // Unlike `f64::min` and `max`, these are one instruction each.
    let (min, max) = (|a: f64, b: f64| if a < b { a } else { b }, |a: f64, b: f64| if a > b { a } else { b });
    let (Window { base, floor, ceiling, margin }, tangent) = (window, window.tangent());
    for ((slope, &weight), before) in slopes.iter_mut().zip(weights).zip(prefix) {
        let start = min(base + before, max(ceiling - weight, base));
        let below = min(max(floor - start, 0.0), weight);
        let (from, above) = (max(start, floor), weight - below);
        *slope = margin * (below * tangent + above / ((from + above).sqrt() + from.sqrt()));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_vector_path_gives_the_bits_of_the_portable_one() {
        use rand::{Rng, SeedableRng};
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut kernel = super::Kernel::default();
        for count in (0..70).chain([1000, 3]) {
            let weights: Vec<f64> =
                (0..count).map(|_| 10.0_f64.powf(random.random_range(-6.0..6.0))).collect();
            kernel.sort(count, (0..count as u32).map(|item| (item, random.random_range(-1.0..2.0))));
            kernel.accumulate(&weights);
            let mut slopes = vec![0.0; count];
            kernel.chain(&weights, 0.5, 0.99);
            super::chain(&kernel.order, &weights, 0.5, 0.99, &mut slopes);
            assert_eq!(kernel.slopes, slopes);
            let window = super::Window { base: 0.5, floor: 40.0, ceiling: 1e5, margin: 0.99 };
            kernel.windowed(window);
            super::windowed(&kernel.weights, &kernel.prefix, window, &mut slopes);
            assert_eq!(kernel.slopes, slopes);
        }
    }
}
