//! The primal simplex method. It finishes an LP whose costs the dual simplex had to shift.

use super::tableau::{DUAL_TOLERANCE, Ending, LEAST_PIVOT, Tableau};
use crate::tolerance::SUBPROBLEM;

/// A reduced cost must be wrong by this much to enter. It is above what the dual ratio test allows, so that the two
/// methods do not undo each other's steps.
const LEAST_GAIN: f64 = 2.0 * DUAL_TOLERANCE;
/// A step may take a basic variable this far out of its bounds, for the sake of a larger pivot.
const OVERSHOOT: f64 = 0.5 * SUBPROBLEM;

impl Tableau {
    /// Pivots from a primal feasible basis until it is optimal for the true costs, or `self.pivots` reaches `limit`.
    pub fn run_primal(&mut self, limit: u64) -> Ending {
        if self.is_shifted {
            self.price();
        }
        while let Some(slot) = self.entering_slot() {
            if self.pivots >= limit {
                return Ending::OutOfPivots;
            }
            self.pivots += 1;
            let range = self.nonbasic[slot].upper - self.nonbasic[slot].lower;
            match self.blocking_row(slot, range) {
                Some((row, is_rising)) => self.pivot(row, slot, is_rising),
                None if range.is_finite() => self.flip(slot),
                None => return Ending::Unbounded,
            }
        }
        Ending::Optimal
    }

    /// The slot whose reduced cost is most wrong.
    fn entering_slot(&self) -> Option<usize> {
        let gain = |slot: usize| match self.is_free(slot) {
            true => self.reduced[slot].abs(),
            false => -self.reduced[slot] * self.directions[slot],
        };
        (0..self.width()).filter(|&slot| gain(slot) > LEAST_GAIN).max_by(|&a, &b| gain(a).total_cmp(&gain(b)))
    }

    /// Harris's ratio test: a row whose variable reaches a bound before that of `slot` has moved by `range`, and
    /// whether it is the upper bound.
    fn blocking_row(&self, slot: usize, range: f64) -> Option<(usize, bool)> {
        let sign = -self.reduced[slot].signum();
        let rates = || {
            let all = self.matrix.column(slot).map(move |entry| sign * entry).enumerate();
            all.filter(|(_, rate)| rate.abs() > LEAST_PIVOT)
        };
        let room = |row: usize, rate: f64| match rate > 0.0 {
            true => self.basic[row].upper - self.values[row],
            false => self.values[row] - self.basic[row].lower,
        };
        let steps = rates().map(|(row, rate)| (room(row, rate) + OVERSHOOT).max(0.0) / rate.abs());
        let reach = steps.fold(f64::INFINITY, f64::min);
        let blocking = rates().filter(|&(row, rate)| reach < range && room(row, rate) / rate.abs() <= reach);
        blocking.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map(|(row, rate)| (row, rate > 0.0))
    }
}
