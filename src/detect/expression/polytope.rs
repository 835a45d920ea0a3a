//! The least value of a form over the bounds and all linear rows, by an LP.

use crate::cone::{Affine, Bounds, Column, Row, Rows, power_of_two};
use crate::dual_bound::dual_bound;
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
        let (mut costs, mut point, mut duals) = (self.columns.cost.clone(), Vec::new(), Vec::new());
        for &(column, value) in &form.terms {
            costs[column] = value / unit;
            self.highs.set_cost(column, costs[column]);
        }
        let is_solved = matches!(self.highs.run(), Verdict::Optimal);
        if is_solved {
            self.highs.solution(&mut point, &mut duals);
        }
        form.columns().for_each(|column| self.highs.set_cost(column, 0.0));
        if !is_solved {
            return f64::NEG_INFINITY;
        }
        let rows = (0..duals.len()).map(|index| self.rows.row(index));
        let bounds = Bounds { lower: &self.columns.lower, upper: &self.columns.upper };
        let proof =
            dual_bound((&costs, &mut Vec::new()), (rows, &mut duals), (bounds, &point, DUAL_TOLERANCE));
        let least = form.constant + unit * proof.bound;
        if least.is_nan() { f64::NEG_INFINITY } else { least }
    }
}
