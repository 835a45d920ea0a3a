//! The inner loops of a polymatroid cut: the order, the prefix sums and the coefficients.
//!
//! An LP point is mostly zeros and ones, so only the rest is sorted. The roots and quotients then run over plain
//! arrays, with the widest vector instructions that the processor has. Every path does the same operations in the same
//! order, so all give the same bits. This file uses nothing of the crate, so that its benchmark can include it.
#![allow(unsafe_code)]

/// Entries this close to 0 or 1 are not sorted; that costs a cut less violation than an LP can see.
pub const TIE: f64 = 1e-10;

/// Arrays in the order of a cut. They keep their memory from one cut to the next.
#[derive(Debug, Clone, Default)]
pub struct Kernel {
    pub order: Vec<u32>,
    /// How many items are above a half.
    pub mostly_ones: usize,
    pub weights: Vec<f64>,
    /// The weight before each item.
    pub prefix: Vec<f64>,
    pub slopes: Vec<f64>,
    fractional: Vec<(u64, u32)>,
    zeros: Vec<u32>,
}

/// A root from `base` on, replaced by its tangent below `floor`, of a sum that is at most `ceiling`.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    pub base: f64,
    pub floor: f64,
    pub ceiling: f64,
    /// Every coefficient is multiplied by it.
    pub margin: f64,
}

impl Window {
    pub fn tangent(self) -> f64 {
        if self.floor > 0.0 { 0.5 / self.floor.sqrt() } else { 0.0 }
    }
}

/// Runs the same code compiled for AVX2 if the processor has it. AVX-512 takes roots no faster.
macro_rules! vectorised {
    ($portable:ident($($argument:ident: $kind:ty),*)) => {{
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx2") {
            #[target_feature(enable = "avx2")]
            fn wide($($argument: $kind),*) {
                $portable($($argument),*);
            }
            // SAFETY: the processor has the feature.
            return unsafe { wide($($argument),*) };
        }
        $portable($($argument),*)
    }};
}

impl Kernel {
    /// Orders at most `count` items by their value, largest first. Zeros and ones keep the order that they come in.
    pub fn sort(&mut self, count: usize, items: impl Iterator<Item = (u32, f64)>) {
        let Self { order, fractional, zeros, .. } = self;
        order.resize(count, 0);
        zeros.resize(count, 0);
        fractional.clear();
        let (ones, nulls) = (&mut order[..], &mut zeros[..]);
        let (mut one_count, mut zero_count) = (0, 0);
        for (item, value) in items {
            // Both are written and one is kept, since a branch between them would be mispredicted.
            (ones[one_count], nulls[zero_count]) = (item, item);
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

    /// Puts the weights in order and sums them up.
    pub fn accumulate(&mut self, weights: &[f64]) {
        self.resize();
        let mut sum = 0.0;
        for ((&item, weight), before) in self.order.iter().zip(&mut self.weights).zip(&mut self.prefix) {
            (*weight, *before) = (weights[item as usize], sum);
            sum += *weight;
        }
    }

    /// The coefficients of the plain cut, in which neighbours share a root. It needs no `accumulate`.
    pub fn chain(&mut self, weights: &[f64], base: f64, margin: f64) {
        self.resize();
        let (order, slopes) = (&self.order[..], &mut self.slopes[..]);
        vectorised!(chain(order: &[u32], weights: &[f64], base: f64, margin: f64, slopes: &mut [f64]));
    }

    /// The coefficients for any bounds on the prefix sums, within a window.
    pub fn windowed(&mut self, window: Window) {
        let (weights, prefix, slopes) = (&self.weights[..], &self.prefix[..], &mut self.slopes[..]);
        vectorised!(windowed(weights: &[f64], prefix: &[f64], window: Window, slopes: &mut [f64]));
    }
}

/// Out of line, so that the loop around it keeps its values in registers.
#[cold]
#[inline(never)]
fn keep_fractional(fractional: &mut Vec<(u64, u32)>, item: u32, value: f64) {
    fractional.push((!value.to_bits(), item));
}

/// In short blocks, so that the sums of one overlap with the roots of the one before.
#[inline(always)]
fn chain(order: &[u32], weights: &[f64], base: f64, margin: f64, slopes: &mut [f64]) {
    const LANES: usize = 8;
    let (mut sum, mut last) = (base, base.sqrt());
    let ((blocks, rest), (outputs, tail)) = (order.as_chunks::<LANES>(), slopes.as_chunks_mut::<LANES>());
    for (items, slopes) in blocks.iter().zip(outputs) {
        let weights: [f64; LANES] = std::array::from_fn(|lane| weights[items[lane] as usize]);
        let (mut roots, mut partial) = ([0.0; LANES], 0.0);
        for lane in 0..LANES {
            partial += weights[lane];
            roots[lane] = partial;
        }
        for root in &mut roots {
            *root = (sum + *root).sqrt();
        }
        let before: [f64; LANES] = std::array::from_fn(|lane| if lane == 0 { last } else { roots[lane - 1] });
        for lane in 0..LANES {
            slopes[lane] = margin * weights[lane] / (before[lane] + roots[lane]);
        }
        (sum, last) = (sum + partial, roots[LANES - 1]);
    }
    for (&item, slope) in rest.iter().zip(tail) {
        sum += weights[item as usize];
        let root = sum.sqrt();
        *slope = margin * weights[item as usize] / (std::mem::replace(&mut last, root) + root);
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
