//! The part of the Lagrangian that belongs to one variable alone.
//!
//! For a plain variable that is `d y²` within its bounds. An amount `y` whose switch `x` is not fixed costs
//! `d y² / x + g x`, at the best `x`. That is `x = y / ŷ` up to the knee `ŷ = √(g / d)`, and 1 beyond it. So its cost is
//! linear up to the knee, and quadratic after it. A negative amount has a knee of its own.

/// Knees stay within these sizes, so that both `ŷ` and the switch's slope `1 / ŷ` are finite. Amounts have a size near 1.
const LEAST_KNEE: f64 = 1e-6;
const LARGEST_KNEE: f64 = 1e7;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Term {
    pub lower: f64,
    pub upper: f64,
    /// `d`.
    pub curvature: f64,
    /// `g`.
    pub switch_cost: f64,
    /// Whether it is an amount whose switch is not fixed.
    pub is_open: bool,
    /// The knees below and above zero. Both are zero for a plain variable, and for an amount that is on at no cost.
    pub knees: [f64; 2],
    /// The value at which the constraints were linearised.
    pub anchor: f64,
}

/// An interval on which a term is smooth.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    pub lower: f64,
    pub upper: f64,
    /// The term's first and second derivative.
    pub slope: f64,
    pub bend: f64,
    /// The derivatives of the switch `x` and of the square `y² / x`, as near to the anchor as the piece comes.
    pub switch_rate: f64,
    pub square_rate: f64,
}

impl Term {
    pub fn between(lower: f64, upper: f64) -> Self {
        Self { lower, upper, ..Self::default() }
    }

    #[inline(always)]
    pub fn has_knees(&self) -> bool {
        self.knees[0] < self.knees[1]
    }

    /// Places the knees of an amount that lies between `least` and `most` where its switch is 1.
    #[inline(always)]
    pub fn place_knees(&mut self, least: f64, most: f64) {
        let best = if self.switch_cost > 0.0 { (self.switch_cost / self.curvature).sqrt() } else { 0.0 };
        let within = |near: f64, far: f64| {
            let far = if far < LARGEST_KNEE { far } else { LARGEST_KNEE };
            let near = if near > LEAST_KNEE { near } else { LEAST_KNEE };
            let knee = if best > near { best } else { near };
            if far <= 0.0 {
                0.0
            } else if knee < far {
                knee
            } else {
                far
            }
        };
        let is_free_to_switch = best < LEAST_KNEE && least <= 0.0 && most >= 0.0;
        self.knees = if is_free_to_switch { [0.0; 2] } else { [-within(-most, -least), within(least, most)] };
    }

    /// The value of the switch of an open amount.
    #[inline(always)]
    pub fn switch_at(&self, value: f64) -> f64 {
        match value == 0.0 {
            true => f64::from(self.switch_cost < 0.0 && !self.has_knees()),
            false => (value / self.knees[usize::from(value > 0.0)]).abs().min(1.0),
        }
    }

    /// The piece that a move from `value` enters. The move must not leave the bounds.
    #[inline(always)]
    pub fn piece(&self, value: f64, is_up: bool) -> Piece {
        let Self { lower, upper, knees, anchor, .. } = *self;
        let outer = |lower: f64, upper: f64| Piece {
            lower,
            upper,
            slope: 2.0 * self.curvature * value,
            bend: 2.0 * self.curvature,
            switch_rate: 0.0,
            square_rate: 2.0 * clamped(anchor, lower, upper),
        };
        let inner = |lower: f64, upper: f64, knee: f64| Piece {
            lower,
            upper,
            slope: self.curvature * knee + self.switch_cost * (1.0 / knee),
            bend: 0.0,
            switch_rate: 1.0 / knee,
            square_rate: knee,
        };
        let is_past = |point: f64| if is_up { value >= point } else { value > point };
        match () {
            () if !self.has_knees() => outer(lower, upper),
            () if is_past(knees[1]) => outer(knees[1], upper),
            () if is_past(0.0) => inner(0.0, knees[1], knees[1]),
            () if is_past(knees[0]) => inner(knees[0], 0.0, knees[0]),
            () => outer(lower, knees[0]),
        }
    }
}

/// Where `slope · y + curvature · y²` is least between the bounds. If it is flat, the bound nearer to zero, or zero.
#[inline(always)]
pub(super) fn minimiser(slope: f64, curvature: f64, lower: f64, upper: f64) -> f64 {
    let free = match () {
        () if curvature > 0.0 => -0.5 * slope / curvature,
        () if slope > 0.0 => lower,
        () if slope < 0.0 => upper,
        () => 0.0,
    };
    clamped(free, lower, upper)
}

/// Unlike `f64::clamp`, this has no check that could panic.
#[inline(always)]
pub(super) fn clamped(value: f64, lower: f64, upper: f64) -> f64 {
    let value = if value < lower { lower } else { value };
    if value > upper { upper } else { value }
}
