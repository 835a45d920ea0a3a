//! The range of a cone's root `√v`, its secant, and how it is split.

use crate::cone::Bounds;
use crate::domain::NodeBounds;
use crate::tolerance::{FEASIBILITY, rounding_factor};

/// A range that is narrower than this share of its upper end is not split: its secant is exact to rounding.
const LEAST_WIDTH: f64 = 1e-6;
/// Near zero, that share is of at least this part of the whole range. A range that starts at zero would never be narrow.
const APEX: f64 = 1e-4;
/// The root has no tangent at zero, so one is taken at this share of its largest value or above.
const LEAST_TANGENT: f64 = 1e-6;
/// A range that is far wider than the values seen in it is split at this multiple of them, not in the middle.
const SPLIT_REACH: f64 = 2.0;
/// The lower part of a split range is at least this share of it.
const LEAST_SPLIT_SHARE: f64 = 1e-3;
/// What is cut out of a range is smaller by this share than the exact figure, to cover rounding.
const HOLE_MARGIN: f64 = 1e-6;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    /// The ranges that the last `count` entries of these bounds stand for.
    pub fn last_of(bounds: Bounds, count: usize) -> impl Iterator<Item = Self> {
        let columns = bounds.lower.len() - count..bounds.lower.len();
        columns.map(move |column| Self { low: bounds.lower[column], high: bounds.upper[column] })
    }

    /// Writes ranges to the last entries of these bounds.
    pub fn write(ranges: &[Self], bounds: &mut NodeBounds) {
        let first = bounds.lower.len() - ranges.len();
        ranges.iter().zip(first..).for_each(|(range, column)| bounds.set(column, (range.low, range.high)));
    }

    /// Whether a root lies in the range, widened by this share.
    pub fn holds(self, root: f64, share: f64) -> bool {
        (self.low - share * self.high..=self.high + share * self.high).contains(&root)
    }

    /// The secant as `(slope, intercept)` in `v`. Outside the range it lies above the root, so that of a single value is
    /// a tangent.
    pub(super) fn secant(self) -> (f64, f64) {
        let slope = if self.high > 0.0 { rounding_factor(0) / (self.low + self.high) } else { 0.0 };
        (slope, slope * self.low * self.high)
    }

    /// The most by which the secant is below the root, which is in the middle.
    fn worst_error(self) -> f64 {
        0.25 * (self.high - self.low).powi(2) * self.secant().0
    }

    /// Two ranges that hold every root at which the secant's error, `(√v − l)(u − √v) / (l + u)`, is below `error`.
    /// `seen` is the root at the relaxation's point.
    fn split(self, error: f64, seen: f64) -> [Self; 2] {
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

/// How the root of a cone stands at a relaxation's point. A cone without a root has a `whole` range without width.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Root {
    pub range: Range,
    pub whole: Range,
    /// `v`.
    pub body: f64,
    /// What a unit of the root costs.
    pub price: f64,
    /// If the cone is a constraint: by how much its secant exceeds the limit, and the typical cost of a unit of that.
    pub excess: Option<(f64, f64)>,
}

impl Root {
    pub fn value(&self) -> f64 {
        self.body.max(0.0).sqrt()
    }

    /// By how much the secant is below the root.
    pub fn error(&self) -> f64 {
        let (slope, intercept) = self.range.secant();
        if self.whole.high > 0.0 { self.value() - (intercept + slope * self.body) } else { 0.0 }
    }

    /// The range whose secant is the tangent at the point.
    pub fn tangent(&self) -> Range {
        let root = self.value().max(LEAST_TANGENT * self.whole.high).min(self.whole.high);
        Range { low: root, high: root }
    }

    fn is_splittable(&self) -> bool {
        self.range.high - self.range.low > LEAST_WIDTH * self.range.high.max(APEX * self.whole.high)
    }

    /// The root whose secant can cost the bound most, and that cost.
    pub fn worst(roots: &[Self]) -> Option<(usize, f64)> {
        let cost = |root: &Self| {
            // A secant that is too weak to bind has no multiplier, so the violation of the cone itself counts too.
            let violation = root.excess.map_or(0.0, |(excess, unit)| (excess.min(0.0) + root.error()) * unit);
            (root.price * root.range.worst_error()).max(violation)
        };
        let splittable = roots.iter().enumerate().filter(|it| it.1.is_splittable());
        splittable.map(|(index, root)| (index, cost(root))).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Whether the point violates the cone although it satisfies the secant, and a split can mend that.
    pub fn is_violated(&self) -> bool {
        let is_over = |(excess, _)| excess + self.error() > 0.1 * FEASIBILITY * self.value();
        self.is_splittable() && self.excess.is_some_and(is_over)
    }

    /// Two ranges that hold all solutions whose objective is less than `gap` above the last bound.
    pub fn split(&self, gap: f64) -> [Range; 2] {
        self.range.split(gap / self.price, self.value())
    }
}
