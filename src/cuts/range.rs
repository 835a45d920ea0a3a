//! Range cuts: where `l ≤ t ≤ u`, the root lies above its secant, `(t + √l √u) / (√l + √u) ≤ √t`.

use super::shrink;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Secant {
    pub slope: f64,
    pub intercept: f64,
}

impl Secant {
    pub fn over((lower, upper): (f64, f64)) -> Self {
        let (low, high) = (lower.max(0.0).sqrt(), upper.max(lower).max(0.0).sqrt());
        let slope = if high > 0.0 { shrink(0) / (low + high) } else { 0.0 };
        Self { slope, intercept: slope * low * high }
    }

    pub fn value(self, load: f64) -> f64 {
        self.intercept + self.slope * load
    }
}
