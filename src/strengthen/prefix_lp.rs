//! The solvers of the LPs for prefix bounds: a dense tableau for small LPs, and HiGHS for large ones and for MIPs.

use crate::cone::Rows;
use crate::highs::{Columns, Highs, Verdict};
use crate::simplex::{Ending, Instructions, RatioTest, Tableau};
use crate::stop::Stop;

/// A loaded LP in which one column changes at a time.
pub(super) trait PrefixLp {
    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64);

    fn set_cost(&mut self, column: usize, cost: f64);

    /// Writes an optimal point and its row multipliers, and says whether it found them.
    fn solve(&mut self, stop: &Stop, point: &mut Vec<f64>, duals: &mut Vec<f64>) -> bool;
}

impl PrefixLp for Highs {
    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        Highs::set_bounds(self, &[column as i32], &[lower], &[upper]);
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        Highs::set_cost(self, column, cost);
    }

    fn solve(&mut self, stop: &Stop, point: &mut Vec<f64>, duals: &mut Vec<f64>) -> bool {
        let is_optimal = self.run_until(stop) == Verdict::Optimal;
        if is_optimal {
            self.solution(point, duals);
        }
        is_optimal
    }
}

pub(super) struct DensePrefixLp {
    tableau: Tableau,
    test: RatioTest,
}

impl DensePrefixLp {
    pub fn new(columns: &Columns, rows: &Rows) -> Self {
        let (mut tableau, mut terms) = (Tableau::new(Instructions::detect()), Vec::new());
        tableau.reset(
            (0..columns.cost.len()).map(|it| (columns.cost[it], columns.lower[it], columns.upper[it])),
        );
        for row in rows.iter() {
            terms.clear();
            terms.extend(row.terms().map(|(column, value)| (column as u32, value)));
            tableau.add_row(&terms, row.lower, row.upper);
        }
        Self { tableau, test: RatioTest::default() }
    }
}

impl PrefixLp for DensePrefixLp {
    fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        self.tableau.set_bounds(column, lower, upper);
    }

    fn set_cost(&mut self, column: usize, cost: f64) {
        self.tableau.set_cost(column, cost);
    }

    fn solve(&mut self, stop: &Stop, point: &mut Vec<f64>, duals: &mut Vec<f64>) -> bool {
        let Self { tableau, test } = self;
        let ending = tableau.solve(test, f64::INFINITY, tableau.pivots + tableau.patience(), stop);
        point.clear();
        point.extend((0..tableau.width()).map(|column| tableau.value(column)));
        duals.clear();
        duals.extend(tableau.multipliers());
        ending == Ending::Optimal && point.iter().chain(&*duals).all(|value| value.is_finite())
    }
}
