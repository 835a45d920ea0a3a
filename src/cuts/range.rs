//! Range cuts: where `l ≤ t ≤ u`, the root lies above its secant, `(t + √l √u) / (√l + √u) ≤ √t`. So does any
//! concave function.

use super::shrink;
use crate::cone::Shape;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Secant {
    pub slope: f64,
    pub intercept: f64,
}

impl Secant {
    pub fn over(shape: &Shape, (lower, upper): (f64, f64)) -> Self {
        let (lower, upper) = (lower.max(0.0), upper.max(lower).max(0.0));
        let (low, high) = (shape.of(lower), shape.of(upper));
        if shape.is_root() {
            let slope = if high > 0.0 { shrink(0) / (low + high) } else { 0.0 };
            return Self { slope, intercept: slope * low * high };
        }
        // A nondecreasing function is at least `low`, which is all that a range too narrow to divide by needs.
        let slope = if upper - lower > 1e-9 * upper { (high - low) / (upper - lower) } else { 0.0 };
        Self { slope, intercept: low - slope * lower - 1e-12 * (high + slope.abs() * upper) }
    }

    pub fn value(self, load: f64) -> f64 {
        self.intercept + self.slope * load
    }
}
