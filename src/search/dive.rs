//! Looks for a solution by fixing the nearest integers of an LP's point, many at a time, until all are whole.

use super::worker::Worker;
use crate::domain::Change;
use crate::error::Result;
use crate::relax::{Solved, Until};
use crate::tolerance::is_fractional;

/// A step fixes at most one in this many of the fractional integers.
const STEPS: usize = 8;
/// A dive ends where neither a smaller step nor the other value leads on, or after this many LPs.
const MAX_SOLVES: usize = 200;

impl Worker<'_> {
    /// Starts from the current node and its point, and leaves the bounds as they were.
    pub fn dive(&mut self) -> Result<()> {
        let (start, mut most, mut is_flipped) = (self.path.domain.mark(), usize::MAX, false);
        for _ in (0..MAX_SOLVES).take_while(|_| !self.problem.limits.should_stop()) {
            let point = &self.point;
            let mut open: Vec<usize> =
                self.problem.integers.iter().copied().filter(|&it| is_fractional(point[it])).collect();
            if open.is_empty() {
                self.propose(point.clone())?;
                break;
            }
            // Switching on leaves the other columns more room than switching off, so the values nearest below a whole number go first.
            open.sort_by(|&a, &b| (point[a].ceil() - point[a]).total_cmp(&(point[b].ceil() - point[b])));
            open.truncate(open.len().div_ceil(STEPS).min(most));
            let mark = self.path.domain.mark();
            let mut is_open = true;
            for &column in &open {
                let (value, (lower, upper)) = (self.point[column], self.path.bounds().of(column));
                let (lower, upper) = if is_flipped { (lower, value.floor()) } else { (value.ceil(), upper) };
                // An earlier one of this step may have ruled the value out.
                if is_open && (lower <= upper || open.len() == 1) {
                    is_open = self.path.restrict(&[Change { column, lower, upper }])
                        && self.path.domain.propagate(self.best.level.cutoff);
                }
            }
            let (bounds, cutoff) = (self.path.bounds(), self.cutoff());
            if is_open && let Solved::Optimal(_) = self.relaxation.solve(bounds, cutoff, Until::Within(0.0)) {
                self.point.copy_from_slice(self.relaxation.point());
                (most, is_flipped) = (most.saturating_mul(2), false);
                let cuts = self.separate(1)?;
                self.relaxation.add(&cuts);
            } else if is_flipped {
                break;
            } else {
                self.path.domain.backtrack(mark);
                (most, is_flipped) = (open.len().div_ceil(2), open.len() == 1);
            }
        }
        self.path.domain.backtrack(start);
        Ok(())
    }
}
