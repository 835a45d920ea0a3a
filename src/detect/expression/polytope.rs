//! The least value of a form over the bounds and all linear rows, by an LP.

use crate::cone::{Affine, Column, Row, Rows, power_of_two};
use crate::highs::{Columns, Highs, Verdict};

/// The reduced cost that counts as zero on a column without a bound. It is as small as rounding noise, since a wrong sign
/// would change the model.
const DUAL_TOLERANCE: f64 = 1e-13;

pub(super) struct Polytope {
    columns: Columns,
    rows: Rows,
    highs: Highs,
}

impl Polytope {
    pub fn new(columns: &[Column], rows: &[Row]) -> Self {
        let (lower, upper) = columns.iter().map(|column| (column.lower, column.upper)).unzip();
        let columns = Columns { cost: vec![0.0; columns.len()], lower, upper };
        let mut polytope = Self { columns, rows: Rows::default(), highs: Highs::for_resolving() };
        // The rows are as the user wrote them, so HiGHS must scale them.
        polytope.highs.set_careful(true);
        rows.iter().for_each(|row| polytope.rows.push_row(row));
        polytope.highs.load(&polytope.columns, &polytope.rows);
        polytope
    }

    /// A bound that is proved from the LP's multipliers, or −∞.
    pub fn least(&mut self, form: &Affine) -> f64 {
        let unit = power_of_two(form.terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max));
        let Self { columns, rows, highs } = self;
        for &(column, value) in &form.terms {
            columns.cost[column] = value / unit;
            highs.set_cost(column, value / unit);
        }
        let solution = (highs.run() == Verdict::Optimal).then(|| highs.solution());
        let least = solution.map_or(f64::NEG_INFINITY, |it| columns.proven_bound(rows, it, DUAL_TOLERANCE));
        columns.cost.fill(0.0);
        form.columns().for_each(|column| highs.set_cost(column, 0.0));
        form.constant + unit * least
    }
}
