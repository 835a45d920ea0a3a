//! Linear forms stored by column, and what a move of the columns does to them.

use crate::cone::{Affine, Row};
use crate::tolerance::CANCELLATION;

#[derive(Debug)]
pub(crate) struct Matrix {
    starts: Vec<usize>,
    forms: Vec<u32>,
    values: Vec<f64>,
    /// For each form 1 if its price is never negative, −1 if it is never positive, and else 0.
    pub signs: Vec<f64>,
}

impl Matrix {
    /// The rows' forms come first, and then the others, each with the sign of its price.
    pub fn new<'a>(
        width: usize,
        rows: &'a [Row],
        others: impl Iterator<Item = (&'a Affine, f64)> + Clone,
    ) -> Self {
        let sign = |row: &Row| f64::from(row.upper.is_finite()) - f64::from(row.lower.is_finite());
        let all = rows.iter().map(|row| (&row.form, sign(row))).chain(others);
        let mut starts = vec![0; width + 2];
        all.clone().flat_map(|it| it.0.columns()).for_each(|column| starts[column + 2] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let (mut forms, mut values) = (vec![0; starts[width + 1]], vec![0.0; starts[width + 1]]);
        for (index, (form, _)) in all.clone().enumerate() {
            for &(column, value) in &form.terms {
                let place = &mut starts[column + 1];
                (forms[*place], values[*place]) = (index as u32, value);
                *place += 1;
            }
        }
        Self { starts, forms, values, signs: all.map(|it| it.1).collect() }
    }

    /// The forms that have a column, with its coefficients.
    #[inline(always)]
    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let range = self.starts[column]..self.starts[column + 1];
        self.forms[range.clone()]
            .iter()
            .zip(&self.values[range])
            .map(|(&form, &value)| (form as usize, value))
    }

    /// What a unit of a column costs, if each form has its price.
    #[inline(always)]
    pub fn price(&self, column: usize, prices: &[f64]) -> f64 {
        let range = self.starts[column]..self.starts[column + 1];
        let ((forms, last_forms), (values, last_values)) =
            (self.forms[range.clone()].as_chunks::<4>(), self.values[range].as_chunks::<4>());
        // Several partial sums let the additions overlap.
        let mut sums = [0.0; 4];
        for (forms, values) in forms.iter().zip(values) {
            sums = std::array::from_fn(|lane| sums[lane] + values[lane] * prices[forms[lane] as usize]);
        }
        let last = last_forms.iter().zip(last_values);
        last.fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, (&form, value)| {
            sum + value * prices[form as usize]
        })
    }
}

/// What a move can do to the cost, over all prices of the right signs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Trend {
    pub may_rise: bool,
    pub may_fall: bool,
}

impl Trend {
    /// Adds the change of a form whose price has this sign.
    pub fn add(&mut self, change: f64, sign: f64) {
        self.may_rise |= change != 0.0 && sign * change >= 0.0;
        self.may_fall |= change != 0.0 && sign * change <= 0.0;
    }
}

/// The changes of the forms under a sparse move. Clearing it takes no longer than filling it did.
#[derive(Debug, Clone)]
pub(crate) struct Sums {
    /// For each form the sum of its terms, and the sum of their sizes.
    sums: Vec<(f64, f64)>,
    touched: Vec<usize>,
}

impl Sums {
    pub fn new(matrix: &Matrix) -> Self {
        Self { sums: vec![(0.0, 0.0); matrix.signs.len()], touched: Vec::new() }
    }

    /// `size` is that of the numbers from which `change` was computed.
    pub fn add(&mut self, matrix: &Matrix, column: usize, change: f64, size: f64) {
        for (form, value) in matrix.column(column) {
            let own = &mut self.sums[form];
            if own.1 == 0.0 {
                self.touched.push(form);
            }
            *own = (own.0 + value * change, own.1 + (value * size).abs());
        }
    }

    /// Clears it, and returns the trend over the forms that count.
    pub fn take_trend(&mut self, matrix: &Matrix, counts: impl Fn(usize) -> bool) -> Trend {
        let mut trend = Trend::default();
        for form in self.touched.drain(..) {
            let (sum, size) = std::mem::take(&mut self.sums[form]);
            if sum.abs() > CANCELLATION * size && counts(form) {
                trend.add(sum, matrix.signs[form]);
            }
        }
        trend
    }
}
