//! The solvers of the LPs for prefix bounds: a dense tableau for small LPs, and HiGHS for large ones and for MIPs.

use crate::cone::Rows;
use crate::highs::{Columns, Highs, Verdict};
use crate::simplex::{Ending, RatioTest, Tableau};
use crate::stop::Stop;

/// A loaded LP in which one column changes at a time.
pub(super) enum PrefixLp<'a> {
    Dense(Box<Tableau>, RatioTest),
    Highs(&'a mut Highs),
}

impl PrefixLp<'_> {
    pub fn dense(Columns { cost, lower, upper }: &Columns, rows: &Rows) -> Self {
        let (mut tableau, mut terms) = (Box::<Tableau>::default(), Vec::new());
        tableau.reset((0..cost.len()).map(|it| (cost[it], (lower[it], upper[it]))));
        for row in rows.iter() {
            terms.clear();
            terms.extend(row.terms().map(|(column, value)| (column as u32, value)));
            tableau.add_row(&terms, row.lower, row.upper);
        }
        Self::Dense(tableau, RatioTest::default())
    }

    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        match self {
            Self::Dense(tableau, _) => tableau.set_bounds(column, lower, upper),
            Self::Highs(highs) => highs.set_bounds(&[column as i32], &[lower], &[upper]),
        }
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) {
        match self {
            Self::Dense(tableau, _) => tableau.set_cost(column, cost),
            Self::Highs(highs) => highs.set_cost(column, cost),
        }
    }

    /// An optimal point and its row multipliers.
    pub fn solve(&mut self, stop: &Stop) -> Option<(Vec<f64>, Vec<f64>)> {
        match self {
            Self::Dense(tableau, test) => {
                let ending = tableau.solve(test, f64::INFINITY, tableau.pivots + tableau.patience(), stop);
                let point: Vec<f64> = (0..tableau.width()).map(|column| tableau.value(column)).collect();
                let duals: Vec<f64> = tableau.multipliers().collect();
                let is_finite = point.iter().chain(&duals).all(|value| value.is_finite());
                (ending == Ending::Optimal && is_finite).then_some((point, duals))
            }
            Self::Highs(highs) => (highs.run_until(stop) == Verdict::Optimal).then(|| highs.solution()),
        }
    }
}
