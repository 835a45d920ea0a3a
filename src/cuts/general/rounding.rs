//! Mixed-integer rounding (Marchand and Wolsey, 2001). For integers `y ≥ 0` and reals `s ≥ 0`,
//!
//! `Σ aⱼ yⱼ − Σ s ≤ b` gives `Σ (⌊aⱼ⌋ + (fⱼ − f)⁺ / (1 − f)) yⱼ − Σ s / (1 − f) ≤ ⌊b⌋`,
//!
//! where `fⱼ` and `f` are the fractional parts of `aⱼ` and `b`. A combination of rows gets that form once each variable
//! counts from a bound. On a row of the tableau this is Gomory's cut, and with variable bounds a flow cover.

use super::system::{Accumulator, Combination, System};
use crate::cone::Family;
use crate::cuts::builder::CutBuilder;
use crate::tolerance::{FAR_BOUND, INTEGRALITY};

/// Outside this range of `f`, the cut is weak or magnifies the errors of the row.
const FRACTIONS: std::ops::Range<f64> = 0.02..0.98;
/// The divisors that are tried, and the largest quotient of the side and one of them.
const MAX_DIVISORS: usize = 6;
const LARGEST_SIDE: f64 = 1e6;
/// The integers that are tried from their other bound.
const MAX_FLIPS: usize = 8;
/// The side is raised by this share of the terms' reach, which covers the rounding of thousands of operations on each.
const ROUNDING: f64 = 1e-12;

/// `coefficient · y` for `y = sign · (variable − origin) / step`, which is not negative. A real has the step 1.
#[derive(Debug, Clone, Copy)]
struct Term {
    variable: usize,
    coefficient: f64,
    sign: f64,
    origin: f64,
    /// The value of `y` at the point, and its largest.
    value: f64,
    width: f64,
}

pub(super) struct Rounder<'a> {
    system: &'a System<'a>,
    sum: Accumulator,
    integers: Vec<Term>,
    reals: Vec<Term>,
    side: f64,
    /// The reals' sum at the point, and the sum of their squared coefficients.
    of_reals: (f64, f64),
}

impl<'a> Rounder<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        let (integers, reals, side, of_reals) = Default::default();
        Self { system, sum: Accumulator::new(system), integers, reals, side, of_reals }
    }

    /// Rounds the combination and its negative. Says whether either gave a cut.
    pub fn cut(&mut self, combination: &Combination, builder: &mut CutBuilder) -> bool {
        let system = self.system;
        self.sum.clear();
        for &(row, factor) in combination.iter().filter(|it| system.is_usable[it.0]) {
            self.sum.add_row(system, row, factor);
        }
        for at in 0..self.sum.touched.len() {
            let column = self.sum.touched[at];
            if column < system.point.len()
                && !self.is_cancelled(column)
                && let Some((row, value)) = system.nearest_bound(column).0
            {
                self.sum.add_row(system, row, -self.sum.values[column] / value);
            }
        }
        let mut has_cut = false;
        for sign in [1.0, -1.0] {
            has_cut |=
                self.shift(sign) && self.best_divisor().is_some_and(|divisor| self.write(divisor, builder));
        }
        has_cut
    }

    /// The side's margin pays for such an entry.
    fn is_cancelled(&self, variable: usize) -> bool {
        self.sum.values[variable].abs() <= 0.5 * ROUNDING * self.sum.sizes[variable]
    }

    /// Writes `sign · sum ≤ 0` with each variable counted from its nearer bound. False if one has none.
    fn shift(&mut self, sign: f64) -> bool {
        self.integers.clear();
        self.reals.clear();
        (self.side, self.of_reals) = Default::default();
        for &variable in &self.sum.touched {
            let (own, coefficient) = (self.system.variables[variable], sign * self.sum.values[variable]);
            self.side += ROUNDING * self.sum.sizes[variable] * own.reach;
            if self.is_cancelled(variable) {
                continue;
            }
            let is_lower = own.value - own.lower <= own.upper - own.value;
            let (sign, origin) = if is_lower { (1.0, own.lower) } else { (-1.0, own.upper) };
            if origin.abs() > FAR_BOUND.max(own.reach) {
                return false;
            }
            let step = if own.step > 0.0 { own.step } else { 1.0 };
            let (value, width) = (sign * (own.value - origin) / step, (own.upper - own.lower) / step);
            let term = Term { variable, coefficient: sign * step * coefficient, sign, origin, value, width };
            self.side += ROUNDING * (coefficient * origin).abs() - coefficient * origin;
            if width > 0.0 && own.step > 0.0 {
                self.integers.push(term);
            } else if width > 0.0 && term.coefficient < 0.0 {
                self.of_reals.0 += term.coefficient * value;
                self.of_reals.1 += term.coefficient.powi(2);
                self.reals.push(term);
            }
        }
        true
    }

    /// The distance of the point from the cut, in the shifted variables.
    fn distance(&self, divisor: f64) -> f64 {
        let side = self.side / divisor;
        let fraction = side - side.floor();
        if !FRACTIONS.contains(&fraction) || side.abs() > LARGEST_SIDE {
            return 0.0;
        }
        let factor = 1.0 / (divisor * (1.0 - fraction));
        let (mut excess, mut squares) =
            (factor * self.of_reals.0 - side.floor(), factor * factor * self.of_reals.1);
        for term in &self.integers {
            let coefficient = rounded(term.coefficient / divisor, fraction);
            (excess, squares) = (excess + coefficient * term.value, squares + coefficient * coefficient);
        }
        excess / squares.sqrt().max(INTEGRALITY)
    }

    /// Tries the coefficients of the integers that are off their bounds, then halves, and then the integers' other bounds.
    fn best_divisor(&mut self) -> Option<f64> {
        let mut inside: Vec<usize> =
            (0..self.integers.len()).filter(|&at| self.integers[at].value > INTEGRALITY).collect();
        inside.sort_by(|&a, &b| self.integers[b].value.total_cmp(&self.integers[a].value));
        let mut divisors: Vec<f64> = Vec::new();
        for size in inside.iter().map(|&at| self.integers[at].coefficient.abs()) {
            if divisors.len() < MAX_DIVISORS
                && divisors.iter().all(|it| (it - size).abs() > INTEGRALITY * size)
            {
                divisors.push(size);
            }
        }
        let best_of = |divisors: &[f64]| {
            divisors.iter().map(|&it| (self.distance(it), it)).max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let first = best_of(&divisors).filter(|best| best.0 > 0.0)?.1;
        let (mut distance, divisor) = best_of(&[8.0, 4.0, 2.0, 1.0].map(|it| first / it))?;
        for &at in inside.iter().take(MAX_FLIPS) {
            let (term, side) = (self.integers[at], self.side);
            let own = self.system.variables[term.variable];
            if term.width <= FAR_BOUND {
                let (origin, value) =
                    (if term.sign > 0.0 { own.upper } else { own.lower }, term.width - term.value);
                self.integers[at] =
                    Term { coefficient: -term.coefficient, sign: -term.sign, origin, value, ..term };
                self.side += ROUNDING * (term.coefficient * term.width).abs() - term.coefficient * term.width;
                match self.distance(divisor) {
                    flipped if flipped > distance => distance = flipped,
                    _ => (self.integers[at], self.side) = (term, side),
                }
            }
        }
        Some(divisor)
    }

    fn write(&self, divisor: f64, builder: &mut CutBuilder) -> bool {
        let (system, side) = (self.system, self.side / divisor);
        let fraction = side - side.floor();
        builder.add_constant(-side.floor());
        let integers = self.integers.iter().map(|term| {
            (term, rounded(term.coefficient / divisor, fraction) / system.variables[term.variable].step)
        });
        let reals = self.reals.iter().map(|term| (term, term.coefficient / (divisor * (1.0 - fraction))));
        for (term, coefficient) in integers.chain(reals) {
            let (factor, reach) = (term.sign * coefficient, system.variables[term.variable].reach);
            builder.add_constant(-factor * term.origin - ROUNDING * factor.abs() * reach);
            match term.variable.checked_sub(system.point.len()) {
                Some(row) => system.rows[row].terms().for_each(|it| builder.add_term(it.0, factor * it.1)),
                None => builder.add_term(term.variable, factor),
            }
        }
        builder.emit(Family::Formulation, false)
    }
}

fn rounded(coefficient: f64, fraction: f64) -> f64 {
    coefficient.floor() + (coefficient - coefficient.floor() - fraction).max(0.0) / (1.0 - fraction)
}
