//! The rows whose big M is so large that an LP does not see their other terms: 10⁻⁹ times 10⁹ can switch a row off.
//!
//! Once such a row's large integers are fixed, it returns as a cut in the scale of what is left.

use crate::cone::{Affine, Bounds, Row, Rows, power_of_two};
use crate::model::Model;
use crate::tolerance::VIOLATION;

/// A coefficient of an integer is a big M if it is this many times all of the row's continuous ones.
const BIG: f64 = 64.0;

pub(super) struct BigMs {
    /// Each row without its big terms, and those terms.
    rows: Vec<(Row, Affine)>,
}

impl BigMs {
    /// The model must be scaled.
    pub fn new(model: &Model) -> Self {
        let split = |row: &Row| {
            let continuous = row.form.terms.iter().filter(|term| !model.columns[term.0].integer);
            let size = continuous.map(|term| term.1.abs()).reduce(f64::max)?;
            let scale = 1.0 / power_of_two(size);
            let (big, rest): (Vec<_>, Vec<_>) =
                row.form.scaled(scale).terms.into_iter().partition(|term| term.1.abs() > BIG);
            let rest = Row::new(scale * row.lower, Affine::new(rest, 0.0), scale * row.upper);
            (!big.is_empty()).then(|| (rest, Affine::new(big, 0.0)))
        };
        Self { rows: model.rows.iter().filter_map(split).collect() }
    }

    /// The sum of the logarithms of the factors by which the Ms are too large. Zero without any.
    pub fn excess(&self) -> f64 {
        self.rows.iter().flat_map(|(_, big)| &big.terms).map(|term| (term.1.abs() / BIG).ln()).sum()
    }

    /// The rows that the point violates once its integers are rounded, each with its big terms and its violation.
    fn violated<'a>(&'a self, point: &'a [f64]) -> impl Iterator<Item = (Row, &'a Affine, f64)> {
        self.rows.iter().filter_map(|(rest, big)| {
            let fixed: f64 = big.terms.iter().map(|&(column, value)| value * point[column].round()).sum();
            let (lower, upper, value) = (rest.lower - fixed, rest.upper - fixed, rest.form.value(point));
            let violation = (lower - value).max(value - upper);
            (violation > VIOLATION * value.abs().max(1.0))
                .then(|| (Row::new(lower, rest.form.clone(), upper), big, violation))
        })
    }

    /// Appends the violated rows whose large integers are fixed. They hold only within these bounds.
    pub fn separate(&self, point: &[f64], bounds: Bounds, rows: &mut Rows) {
        let is_fixed_here =
            |column: usize| bounds.of(column) == (point[column].round(), point[column].round());
        self.violated(point)
            .filter(|it| it.1.columns().all(is_fixed_here))
            .for_each(|it| rows.push_row(&it.0));
    }

    /// A large integer that is not fixed, of the row that the point violates most.
    pub fn leaking(&self, point: &[f64], bounds: Bounds) -> Option<usize> {
        let open = |big: &Affine| big.columns().find(|&column| bounds.lower[column] < bounds.upper[column]);
        let leaks = self.violated(point).filter_map(|(_, big, violation)| Some((open(big)?, violation)));
        leaks.max_by(|a, b| a.1.total_cmp(&b.1)).map(|leak| leak.0)
    }
}
