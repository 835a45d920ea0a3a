//! The range of a cone's root `√v`, its secant, and how it is split.

use crate::tolerance::rounding_factor;

/// A range that is far wider than the values seen in it is split at this multiple of them, not in the middle.
const SPLIT_REACH: f64 = 2.0;
/// The lower part of a split range is at least this share of it.
const LEAST_SPLIT_SHARE: f64 = 1e-3;
/// What is cut out of a range is smaller by this share than the exact figure, to cover rounding.
const HOLE_MARGIN: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    /// The secant as `(slope, intercept)` in `v`. Outside the range it lies above the root, so that of a single value is
    /// a tangent.
    pub(super) fn secant(self) -> (f64, f64) {
        let slope = if self.high > 0.0 { rounding_factor(0) / (self.low + self.high) } else { 0.0 };
        (slope, slope * self.low * self.high)
    }

    /// The most by which the secant is below the root, which is in the middle.
    pub(super) fn worst_error(self) -> f64 {
        0.25 * (self.high - self.low).powi(2) * self.secant().0
    }

    /// Two ranges that hold every root at which the secant's error, `(√v − l)(u − √v) / (l + u)`, is below `error`.
    /// `seen` is the root at the relaxation's point.
    pub(super) fn split(self, error: f64, seen: f64) -> [Self; 2] {
        let (Self { low, high }, width) = (self, self.high - self.low);
        let share = (1.0 + HOLE_MARGIN) * error.max(0.0) / self.worst_error();
        let (below, above) = if share < 1.0 {
            let reach = 0.5 * width * share / (1.0 + (1.0 - share).sqrt());
            ((low + reach).next_up(), (high - reach).next_down())
        } else {
            let near = (SPLIT_REACH * seen.max(low)).max(low + LEAST_SPLIT_SHARE * width);
            let middle = near.min(low + 0.5 * width);
            (middle, middle)
        };
        [Self { low, high: below }, Self { low: above, high }]
    }
}
