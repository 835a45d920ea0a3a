//! A whole solve: the dual simplex, and then the primal one.

use super::ratio::RatioTest;
use super::tableau::{Ending, Tableau};
use crate::stop::Stop;

/// A solve has stalled after this many pivots, and this many more for each row and each column.
const BASE_PIVOT_LIMIT: usize = 200;
const PIVOTS_PER_ROW_OR_COLUMN: usize = 5;
/// The time limit is polled after this many pivots.
const PIVOTS_PER_POLL: u64 = 200;

impl Tableau {
    /// The pivots after which a solve has stalled.
    pub fn patience(&self) -> u64 {
        (BASE_PIVOT_LIMIT + PIVOTS_PER_ROW_OR_COLUMN * self.places.len()) as u64
    }

    /// Pivots until the basis is optimal, the objective reaches `cutoff`, or `self.pivots` reaches `limit`.
    pub fn solve(&mut self, test: &mut RatioTest, cutoff: f64, limit: u64, stop: &Stop) -> Ending {
        self.make_dual_feasible();
        let mut is_feasible = false;
        loop {
            let pause = limit.min(self.pivots + PIVOTS_PER_POLL);
            match if is_feasible { self.run_primal(pause) } else { self.run_dual(test, cutoff, pause) } {
                Ending::Optimal if !is_feasible => is_feasible = true,
                Ending::OutOfPivots if pause < limit && !stop.is_due() => {}
                ending => return ending,
            }
        }
    }
}
