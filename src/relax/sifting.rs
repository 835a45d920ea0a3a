//! Sifting: which columns an LP solver gets, where most of them stay at zero.
//!
//! In a location model, each customer has a column and a row `x ≤ y` for each site, and only the near sites matter. A
//! column that is left out rests at its lower bound, which makes its row redundant, until its reduced cost is negative.

use super::loaded::REDUCED_COST_TOLERANCE;
use super::relaxation::NodeProgram;
use crate::cone::Bounds;

/// With fewer rows of two columns, an LP is too small to repay loading it again and again.
const LEAST_SHORT_ROWS: usize = 1000;
/// Sifting needs this many rows of two columns for each longer one. Otherwise the solver's basis hardly shrinks.
const SHORT_ROWS_PER_LONG_ROW: usize = 8;
/// For each longer row, a load takes this many columns beyond the basis, and a round of pricing at most as many more.
const COLUMNS_PER_LONG_ROW: usize = 2;
/// The LP is loaded again once the columns that entered have grown it by this factor.
const GROWTH_FOR_RELOAD: f64 = 1.5;

pub(super) struct Sifting {
    batch: usize,
    /// By column.
    is_resting: Vec<bool>,
    /// The columns that a load chose although they could rest, and those that have entered since.
    chosen: usize,
    entered: usize,
    /// The bounds of the last load.
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Sifting {
    /// None if sifting does not suit the program.
    pub fn for_program(program: &NodeProgram) -> Option<Self> {
        let short = program.rows.iter().filter(|row| row.view().columns.len() <= 2).count();
        let long = program.rows.len() - short;
        (short >= LEAST_SHORT_ROWS.max(SHORT_ROWS_PER_LONG_ROW * long)).then(|| Self {
            batch: COLUMNS_PER_LONG_ROW * long.max(1),
            is_resting: vec![false; program.costs.len()],
            chosen: 0,
            entered: 0,
            lower: Vec::new(),
            upper: Vec::new(),
        })
    }

    pub fn bounds(&self) -> Bounds<'_> {
        Bounds { lower: &self.lower, upper: &self.upper }
    }

    pub fn is_resting(&self, column: usize) -> bool {
        self.is_resting[column]
    }

    pub fn has_resting(&self) -> bool {
        self.is_resting.contains(&true)
    }

    /// Lets the bounded columns rest that have the largest reduced costs, except those of `needed`. Before the first
    /// solve there are no reduced costs, and no column rests.
    pub fn choose(&mut self, bounds: Bounds, reduced_costs: &[f64], needed: impl Iterator<Item = usize>) {
        bounds.lower.clone_into(&mut self.lower);
        bounds.upper.clone_into(&mut self.upper);
        for (column, is_resting) in self.is_resting.iter_mut().enumerate() {
            let width = bounds.upper[column] - bounds.lower[column];
            *is_resting = width > 0.0 && width.is_finite() && !reduced_costs.is_empty();
        }
        needed.for_each(|column| self.is_resting[column] = false);
        self.wake_cheapest(bounds, reduced_costs, f64::INFINITY);
        let is_free = |column: usize| bounds.lower[column] < bounds.upper[column];
        self.chosen = (0..self.lower.len()).filter(|&it| is_free(it) && !self.is_resting[it]).count();
        self.entered = if reduced_costs.is_empty() { self.chosen } else { 0 };
    }

    /// Wakes the columns whose lower bound has risen since the load, and says whether there are any.
    pub fn wake_raised(&mut self, bounds: Bounds) -> bool {
        let mut has_woken = false;
        for ((is_resting, loaded), lower) in self.is_resting.iter_mut().zip(&self.lower).zip(bounds.lower) {
            has_woken |= lower > loaded && std::mem::take(is_resting);
        }
        has_woken
    }

    /// Wakes the columns with the most negative reduced costs, and says whether there are any.
    pub fn price(&mut self, bounds: Bounds, reduced_costs: &[f64]) -> bool {
        self.wake_cheapest(bounds, reduced_costs, -REDUCED_COST_TOLERANCE)
    }

    /// Says whether any column was resting.
    pub fn wake_all(&mut self) -> bool {
        let resting = self.is_resting.iter().filter(|&&is_resting| is_resting).count();
        self.is_resting.fill(false);
        self.entered += resting;
        resting > 0
    }

    pub fn has_grown(&self) -> bool {
        (self.chosen + self.entered) as f64 > GROWTH_FOR_RELOAD * self.chosen as f64
    }

    fn wake_cheapest(&mut self, bounds: Bounds, reduced_costs: &[f64], below: f64) -> bool {
        let can_enter = |it: usize| self.is_resting[it] && bounds.lower[it] < bounds.upper[it];
        let mut columns: Vec<usize> =
            (0..reduced_costs.len()).filter(|&it| reduced_costs[it] < below && can_enter(it)).collect();
        if columns.len() > self.batch {
            columns.select_nth_unstable_by(self.batch, |&a, &b| reduced_costs[a].total_cmp(&reduced_costs[b]));
            columns.truncate(self.batch);
        }
        columns.iter().for_each(|&column| self.is_resting[column] = false);
        self.entered += columns.len();
        !columns.is_empty()
    }
}
