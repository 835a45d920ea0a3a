//! The cost along one segment, and its least value.

use crate::blocks::Bend;

/// Newton's method on a power reaches the last digit long before this many steps.
const MAX_POWER_STEPS: usize = 60;

/// `linear · t + quadratic · t² + power · |bend|^p`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cost {
    pub linear: f64,
    pub quadratic: f64,
    pub power: f64,
}

impl Cost {
    #[inline(always)]
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            linear: self.linear + factor * other.linear,
            quadratic: (self.quadratic + factor * other.quadratic).max(0.0),
            power: (self.power + factor * other.power).max(0.0),
        }
    }
}

/// What a node leaves of a segment.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub low: f64,
    pub high: f64,
    /// Whether only whole values of `t` are solutions. The cost is then taken as linear between them.
    pub is_whole: bool,
    /// The bend that is no square.
    pub bend: Option<Bend>,
}

/// `base^power`, which is fast for the usual powers.
#[inline(always)]
fn raised(base: f64, power: f64) -> f64 {
    match power {
        2.0 => base * base,
        1.0 => base,
        1.5 => base * base.sqrt(),
        0.5 => base.sqrt(),
        -0.5 => 1.0 / base.sqrt(),
        _ => base.powf(power),
    }
}

/// A bend's value, and its derivative by `t`.
#[inline(always)]
fn along(bend: &Bend, t: f64) -> (f64, f64) {
    let base = bend.at_zero + bend.slope * t;
    let lower_power = raised(base.abs(), bend.power - 1.0);
    (lower_power * base.abs(), bend.power * bend.slope * lower_power.copysign(base))
}

impl Span {
    /// A function's value and slope, or those of its chord if the span is whole.
    #[inline(always)]
    fn interpolated(&self, t: f64, function: impl Fn(f64) -> (f64, f64)) -> (f64, f64) {
        if !self.is_whole {
            return function(t);
        }
        let below = floor(t);
        let (first, second) = (function(below).0, function(below + 1.0).0);
        (first + (t - below) * (second - first), second - first)
    }

    /// A bend's value and slope.
    #[inline(always)]
    pub fn bent(&self, bend: &Bend, t: f64) -> (f64, f64) {
        self.interpolated(t, |t| along(bend, t))
    }

    /// The value and the slope of a cost.
    #[inline(always)]
    pub fn at(&self, cost: Cost, t: f64) -> (f64, f64) {
        self.interpolated(
            t,
            #[inline(always)]
            |t| {
                let (value, slope) = self.bend.as_ref().map_or((0.0, 0.0), |bend| along(bend, t));
                let rise = cost.quadratic * t;
                ((cost.linear + rise) * t + cost.power * value, cost.linear + 2.0 * rise + cost.power * slope)
            },
        )
    }

    /// The second derivative of a cost.
    #[inline(always)]
    pub fn curvature(&self, cost: Cost, t: f64) -> f64 {
        let of_power = |Bend { at_zero, slope, power, .. }| {
            let base = (at_zero + slope * t).abs().max(f64::MIN_POSITIVE);
            cost.power * power * (power - 1.0) * slope * slope * raised(base, power - 2.0)
        };
        2.0 * cost.quadratic + self.bend.map_or(0.0, of_power)
    }

    /// The `t` that minimises `cost + ½ stiffness (t − centre)²`, and by how much it gives way to a unit of price. Without
    /// stiffness it may be infinite.
    #[inline(always)]
    pub fn least(&self, cost: Cost, stiffness: f64, centre: f64) -> (f64, f64) {
        let (slope, curvature) = (cost.linear - stiffness * centre, 2.0 * cost.quadratic + stiffness);
        let free = match self.bend {
            Some(bend) if cost.power > 0.0 => least_with_power(slope, curvature, cost.power, bend),
            _ if slope == 0.0 && curvature == 0.0 => centre,
            _ => -slope / curvature,
        };
        if free <= self.low {
            return (self.low, 0.0);
        } else if free >= self.high {
            return (self.high, 0.0);
        } else if !self.is_whole {
            return (free, 1.0 / (self.curvature(cost, free) + stiffness));
        }
        let (below, chord) = (floor(free), self.at(cost, free).1);
        let t = if chord == 0.0 { centre } else { centre - chord / stiffness };
        if t > below && t < below + 1.0 { (t, 1.0 / stiffness) } else { (t.clamp(below, below + 1.0), 0.0) }
    }
}

/// `f64::floor` is a call to the C library on processors that the build must support.
#[inline(always)]
fn floor(value: f64) -> f64 {
    let whole = value as i64 as f64;
    if whole > value { whole - 1.0 } else { whole }
}

/// The root of `slope + curvature · t + weight · d/dt |base|^p`.
#[inline(always)]
fn least_with_power(slope: f64, curvature: f64, weight: f64, bend: Bend) -> f64 {
    // In r = |base| it reads: linear · r + steep · r^(p − 1) = |pull|.
    let pull = (curvature * bend.at_zero / bend.slope - slope) / bend.slope;
    let (linear, steep, exponent) =
        (curvature / (bend.slope * bend.slope), weight * bend.power, bend.power - 1.0);
    let reach = match exponent < 1.0 {
        true => raised(convex_root(linear, 1.0 / exponent, steep, pull.abs()), 1.0 / exponent),
        false => convex_root(steep, exponent, linear, pull.abs()),
    };
    (reach.copysign(pull) - bend.at_zero) / bend.slope
}

/// The `x ≥ 0` with `a x^exponent + b x = side`, for an exponent of at least 1.
#[inline(always)]
fn convex_root(a: f64, exponent: f64, b: f64, side: f64) -> f64 {
    if side == 0.0 {
        return 0.0;
    } else if exponent == 2.0 {
        return 2.0 * side / (b + (b * b + 4.0 * a * side).sqrt());
    }
    // From above, Newton's steps only fall.
    let mut x = (side / b).min((side / a).powf(1.0 / exponent));
    for _ in 0..MAX_POWER_STEPS {
        let lower_power = a * x.powf(exponent - 1.0);
        let step = ((lower_power + b) * x - side) / (exponent * lower_power + b);
        x -= step;
        if step <= f64::EPSILON * x {
            break;
        }
    }
    x
}
