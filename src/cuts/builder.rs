//! Collects an inequality `expression ≤ 0` and turns it into a row that is valid in spite of rounding.
//!
//! The right-hand side is relaxed by a bound on the rounding error. A tiny coefficient is dropped or enlarged, and the
//! right-hand side corrected with a bound of its column. If that column has no finite bound, the row is discarded.

use crate::cone::{Affine, Family, Literal, Rows, power_of_two};
use crate::formulation::ColumnDomains;
use crate::tolerance::{COEFFICIENT_RANGE, INFINITE, NOISE, VIOLATION};

/// A column bound above this multiple of the column's typical size is treated as infinite: relaxing the right-hand side
/// by a multiple of so large a bound would make the cut useless.
const LARGEST_USABLE_BOUND: f64 = 1e6;

/// A sum, with a bound on its rounding error in units of the machine precision.
#[derive(Debug, Clone, Copy, Default)]
struct Sum {
    value: f64,
    error: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        self.value += term;
        self.error += term.abs() + self.value.abs();
    }
}

/// The work arrays of a [`CutBuilder`], reused from one round of separation to the next.
#[derive(Debug, Clone, Default)]
pub(crate) struct CutBuffer {
    /// The current row, dense by column. `touched` lists the columns that have received a term.
    coefficients: Vec<Sum>,
    touched: Vec<u32>,
    constant: Sum,
}

/// Sums up the terms of one cut `expression ≤ 0` at a time, and appends the finished cut to `rows`.
///
/// For `4 x₀ + 2 x₁ − 1 ≤ 0`, call `add_term(0, 4.0)`, `add_term(1, 2.0)`, `add_constant(-1.0)` and `emit`. With
/// columns of typical size 1, that appends `x₀ + 0.5 x₁ ≤ 0.25` (plus a rounding margin) if `point` violates it.
pub(crate) struct CutBuilder<'a> {
    buffer: &'a mut CutBuffer,
    pub domain: &'a ColumnDomains,
    /// The point that a row has to cut off.
    pub point: &'a [f64],
    pub rows: &'a mut Rows,
    /// A cut is discarded unless `point` violates the scaled row by more than this.
    pub least_violation: f64,
}

impl<'a> CutBuilder<'a> {
    pub fn new(
        buffer: &'a mut CutBuffer,
        domain: &'a ColumnDomains,
        point: &'a [f64],
        rows: &'a mut Rows,
    ) -> Self {
        buffer.coefficients.resize(domain.units.len(), Sum::default());
        let mut builder = Self { buffer, domain, point, rows, least_violation: VIOLATION };
        builder.clear();
        builder
    }

    pub fn add_constant(&mut self, constant: f64) {
        self.buffer.constant.add(constant);
    }

    #[inline]
    pub fn add_term(&mut self, column: usize, coefficient: f64) {
        let sum = &mut self.buffer.coefficients[column];
        if coefficient != 0.0 {
            if sum.error == 0.0 {
                self.buffer.touched.push(column as u32);
            }
            sum.add(coefficient);
        }
    }

    pub fn add(&mut self, factor: f64, form: &Affine) {
        form.terms.iter().for_each(|&(column, coefficient)| self.add_term(column, factor * coefficient));
        self.add_constant(factor * form.constant);
    }

    #[inline]
    pub fn add_literal(&mut self, factor: f64, literal: Literal) {
        self.add_term(literal.column, factor * literal.sign);
        if literal.zero != 0.0 {
            self.add_constant(-factor * literal.sign * literal.zero);
        }
    }

    /// Appends the collected cut if it is numerically safe and violated, and returns whether it did. Either way the
    /// builder is empty afterwards.
    pub fn emit(&mut self, family: Family, local: bool) -> bool {
        let count = self.rows.len();
        match self.write_terms() {
            Some(side) => self.rows.close(f64::NEG_INFINITY, side, family, local),
            None => self.rows.truncate(count),
        }
        self.clear();
        self.rows.len() > count
    }

    fn clear(&mut self) {
        let CutBuffer { coefficients, touched, constant } = self.buffer;
        touched.drain(..).for_each(|column| coefficients[column as usize] = Sum::default());
        *constant = Sum::default();
    }

    /// Writes the terms to `rows`, scaled so that the largest `|coefficient| · typical column size` is near 1. Returns
    /// the right-hand side, or none if the cut is unsafe or not violated.
    fn write_terms(&mut self) -> Option<f64> {
        let CutBuffer { coefficients, touched, constant } = &*self.buffer;
        let ColumnDomains { lower, upper, units } = self.domain;
        let columns = || touched.iter().map(|&column| column as usize);
        // Unlike `f64::max`, this is one instruction.
        let max = |a: f64, b: f64| if b > a { b } else { a };
        let largest = columns().map(|column| coefficients[column].value.abs() * units[column]).fold(0.0, max);
        let scale = 1.0 / power_of_two(if largest > 0.0 { largest } else { constant.error });
        let (mut constant, mut error, mut activity) = (*constant, 0.0, 0.0);
        for column in columns() {
            let mut value = coefficients[column].value;
            // A coefficient's error counts times the column's largest value. An unbounded column counts at its typical
            // size; beyond that, the `rounding_factor` that the cut families apply covers the error.
            let largest_bound = max(lower[column].abs(), upper[column].abs());
            error += coefficients[column].error
                * if largest_bound < LARGEST_USABLE_BOUND * units[column] {
                    largest_bound
                } else {
                    units[column]
                };
            if value != 0.0 && value.abs() * units[column] < COEFFICIENT_RANGE * largest {
                let least = COEFFICIENT_RANGE * largest / units[column];
                // Drop the tiny term against the bound that minimises it. If that bound is too large, enlarge the
                // coefficient to `least` instead, and correct with the opposite bound.
                let (minimising_bound, opposite_bound) =
                    if value > 0.0 { (lower[column], upper[column]) } else { (upper[column], lower[column]) };
                let (kept, bound) = if minimising_bound.abs() < LARGEST_USABLE_BOUND * units[column] {
                    (0.0, minimising_bound)
                } else {
                    (least.copysign(value), opposite_bound)
                };
                constant.add((value - kept) * bound);
                value = kept;
            }
            if value != 0.0 {
                self.rows.push_term(column, value * scale);
                activity += value * scale * self.point[column];
            }
        }
        let side = (f64::EPSILON * (error + constant.error) - constant.value) * scale;
        // A violated row without terms declares infeasibility, so its constant must exceed rounding noise.
        let is_sure = largest > 0.0 || constant.value > NOISE;
        (is_sure && side.abs() < INFINITE && activity.is_finite() && activity - side > self.least_violation)
            .then_some(side)
    }
}
