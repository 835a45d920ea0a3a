//! Collects an inequality `expression ≤ 0` and turns it into a safe row.
//!
//! Rounding is paid for in the side. A tiny coefficient is moved only against a bound of its column, and a row
//! that has one on a free column is withheld.

use crate::cone::{Affine, Family, Literal, Rows, power_of_two};
use crate::formulation::ColumnDomains;
use crate::tolerance::{COEFFICIENT_RANGE, INFINITE, NOISE, VIOLATION};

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

/// The memory of a [`CutBuilder`], kept from one separation to the next.
#[derive(Debug, Clone, Default)]
pub(crate) struct CutBuffer {
    coefficients: Vec<Sum>,
    touched: Vec<u32>,
    constant: Sum,
}

pub(crate) struct CutBuilder<'a> {
    buffer: &'a mut CutBuffer,
    pub domain: &'a ColumnDomains,
    /// The point that a row has to cut off.
    pub point: &'a [f64],
    pub rows: &'a mut Rows,
    /// A row that the point violates by no more than this, once it is normalised, is withheld.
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
        builder.forget();
        builder
    }

    pub fn add_constant(&mut self, constant: f64) {
        self.buffer.constant.add(constant);
    }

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

    pub fn add_literal(&mut self, factor: f64, literal: Literal) {
        self.add_term(literal.column, factor * literal.sign);
        if literal.zero != 0.0 {
            self.add_constant(-factor * literal.sign * literal.zero);
        }
    }

    /// Appends the collected row if it is safe and cuts the point off, and starts the next.
    pub fn emit(&mut self, family: Family, local: bool) -> bool {
        let count = self.rows.len();
        match self.write_terms() {
            Some(side) => self.rows.close(f64::NEG_INFINITY, side, family, local),
            None => self.rows.truncate(count),
        }
        self.forget();
        self.rows.len() > count
    }

    fn forget(&mut self) {
        let CutBuffer { coefficients, touched, constant } = self.buffer;
        touched.drain(..).for_each(|column| coefficients[column as usize] = Sum::default());
        *constant = Sum::default();
    }

    /// Writes the terms, scaled so that the largest is near 1 in its column's unit, and returns the side.
    fn write_terms(&mut self) -> Option<f64> {
        let CutBuffer { coefficients, touched, constant } = &*self.buffer;
        let ColumnDomains { lower, upper, units } = self.domain;
        let columns = || touched.iter().map(|&column| column as usize);
        let largest =
            columns().map(|column| coefficients[column].value.abs() * units[column]).fold(0.0, f64::max);
        let scale = 1.0 / power_of_two(if largest > 0.0 { largest } else { constant.error });
        let (mut constant, mut error, mut activity) = (*constant, 0.0, 0.0);
        for column in columns() {
            let (mut value, least) =
                (coefficients[column].value, COEFFICIENT_RANGE * largest / units[column]);
            // Without bounds, the shrinking of the cut's left side covers a coefficient's error.
            let reach = lower[column].abs().max(upper[column].abs());
            error +=
                coefficients[column].error * if reach < FAR * units[column] { reach } else { units[column] };
            if value != 0.0 && value.abs() < least {
                let (near, far) =
                    if value > 0.0 { (lower[column], upper[column]) } else { (upper[column], lower[column]) };
                let (kept, bound) =
                    if near.abs() < FAR * units[column] { (0.0, near) } else { (least.copysign(value), far) };
                constant.add((value - kept) * bound);
                value = kept;
            }
            if value != 0.0 {
                self.rows.push_term(column, value * scale);
                activity += value * scale * self.point[column];
            }
        }
        let side = (f64::EPSILON * (error + constant.error) - constant.value) * scale;
        // A row without terms says that there is no solution, which rounding alone must not.
        let is_sure = largest > 0.0 || constant.value > NOISE;
        (is_sure && side.abs() < INFINITE && activity.is_finite() && activity - side > self.least_violation)
            .then_some(side)
    }
}

/// A bound of more units than this stands for infinity; paying against it would leave nothing of a cut.
const FAR: f64 = 1e6;
