//! Hull cuts: `y² ≥ 2 s y − s² + (y − s)²` for every `s`, and a block's integers bound the last term from below.
//!
//! In each setting of the binaries, `(y − s)²` is at least the squared distance from `s` to the range of `y`. Those
//! distances are lifted into a linear function of the binaries. A perspective cut is the case of one range `[0, 0]`.
//! If `y` moves in whole steps, the term is at least a quarter of a step's square, for an `s` halfway between two values.

use super::builder::CutBuilder;
use crate::cone::Affine;
use crate::detect::Hull;
use crate::tolerance::{DERIVED_BOUND, rounding_factor};

/// The search for the best `s` shrinks its range this many times by the golden ratio.
const SEARCH_STEPS: usize = 32;
const GOLDEN_SHARE: f64 = 0.381_966_011_250_105;
/// As many as a setting has bits.
const MAX_BINARIES: usize = u8::BITS as usize;

/// `2 s y − s² + least + Σ gainⱼ · |zⱼ − baseⱼ|`.
pub(super) struct HullCut<'a> {
    hull: &'a Hull,
    s: f64,
    base: u8,
    least: f64,
    gains: [f64; MAX_BINARIES],
    /// The lower bound that it gives the square at the point.
    pub value: f64,
}

impl<'a> HullCut<'a> {
    /// The strongest cut at a point, with an `s` of at most `steepest` in size.
    pub fn at(form: &Affine, hull: &'a Hull, point: &[f64], steepest: f64) -> Self {
        let (y, range) = (form.value(point), hull.range());
        let distance =
            |setting: u8, bit: usize| (hull.binaries[bit].value(point) - f64::from(setting >> bit & 1)).abs();
        // Lifting is exact from a setting that every other is a few allowed flips away from.
        let rank = |setting: u8| {
            let neighbours = hull.settings.iter().filter(|it| (it.0 ^ setting).count_ones() == 1).count();
            neighbours as f64
                - (0..hull.binaries.len()).map(|bit| distance(setting, bit)).sum::<f64>()
                    / MAX_BINARIES as f64
        };
        let base =
            hull.settings.iter().map(|it| it.0).max_by(|&a, &b| rank(a).total_cmp(&rank(b))).unwrap_or(0);
        let mut order: Vec<(usize, f64)> =
            (0..hull.binaries.len()).map(|bit| (bit, distance(base, bit))).collect();
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        let cut = |s: f64, least: f64| Self::lifted(hull, (s, least), base, &order, y);
        let better = |a: Self, b: Self| if b.value > a.value { b } else { a };

        let mut best = cut(y.clamp(-steepest, steepest), 0.0);
        let (mut low, mut high) = (range[0].clamp(-steepest, steepest), range[1].clamp(-steepest, steepest));
        for _ in (0..SEARCH_STEPS).filter(|_| order.iter().any(|it| it.1 > 0.0 && it.1 < 1.0)) {
            let step = GOLDEN_SHARE * (high - low);
            let (left, right) = (cut(low + step, 0.0), cut(high - step, 0.0));
            if left.value < right.value {
                low = left.s
            } else {
                high = right.s
            }
            best = better(best, better(left, right));
        }
        if hull.step != 0.0 && y.abs() < steepest {
            let s = form.constant + hull.step * (((y - form.constant) / hull.step).floor() + 0.5);
            let reach = 0.5 * hull.step.abs() - DERIVED_BOUND * (s.abs() + form.constant.abs());
            best = better(best, cut(s, reach.max(0.0).powi(2)));
        }
        best
    }

    /// Lifts the binaries in this order, each with its distance from the base at the point. `(y − s)²` is at least `least`.
    fn lifted(hull: &'a Hull, (s, least): (f64, f64), base: u8, order: &[(usize, f64)], y: f64) -> Self {
        let squared = |[low, high]: [f64; 2]| (low - s).max(s - high).max(0.0).powi(2).max(least);
        let least = hull.settings.iter().find(|it| it.0 == base).map_or(0.0, |it| squared(it.1));
        let (mut gains, mut lifted, mut value) = ([0.0; MAX_BINARIES], 0_u8, s * (2.0 * y - s) + least);
        for &(bit, distance) in order {
            lifted |= 1 << bit;
            let concerned = hull
                .settings
                .iter()
                .map(|it| (it.0 ^ base, it.1))
                .filter(|it| it.0 >> bit & 1 == 1 && it.0 & !lifted == 0);
            let known = |flips: u8| {
                (0..hull.binaries.len())
                    .filter(|other| flips >> other & 1 == 1)
                    .map(|it| gains[it])
                    .sum::<f64>()
            };
            gains[bit] = concerned
                .map(|(flips, range)| squared(range) - least - known(flips))
                .reduce(f64::min)
                .unwrap_or(0.0);
            value += gains[bit] * distance;
        }
        Self { hull, s, base, least, gains, value }
    }

    pub fn write(&self, form: &Affine, builder: &mut CutBuilder) {
        // The square is not negative, so the whole left side may shrink, which covers the rounding of its products.
        let shrink = rounding_factor(0);
        let size = self.least + self.gains.iter().map(|gain| gain.abs()).sum::<f64>();
        builder.add(2.0 * shrink * self.s, form);
        builder.add_constant(-shrink * self.s * self.s);
        builder.add_constant(shrink * self.least - (1.0 - shrink) * size);
        for (bit, (&literal, gain)) in self.hull.binaries.iter().zip(self.gains).enumerate() {
            let is_set = self.base >> bit & 1 == 1;
            builder.add_literal(if is_set { -shrink * gain } else { shrink * gain }, literal);
            builder.add_constant(f64::from(is_set) * shrink * gain);
        }
    }
}
