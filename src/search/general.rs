//! Gives the root the general cuts of a MIP solver, once a tree of LPs has shown that it is not small.

use std::sync::Arc;

use super::queue::Subproblem;
use super::worker::Worker;
use crate::cone::{Family, Literal};
use crate::cuts::general::{Conflicts, System, separate};
use crate::domain::Change;
use crate::error::Result;
use crate::relax::{Cut, Solved, WarmStart, tableau_rows};
use crate::statistics::Statistics;
use crate::tolerance::is_fractional;

/// The tree's work before the cuts are tried, some tenths of a second. Smaller trees would not pay for them,
/// but only small ones can be checked by enumeration, so the crate's tests do not wait.
pub(super) const DELAY: f64 = if cfg!(test) { 0.0 } else { 2e7 };
/// The cuts and a dive each cost a few roots, so the tree first gets the work of this many, up to this many delays. On 24 draws
/// of seven families, a quarter or four times this wait moved the mean time by under a tenth; without the cuts it rose by 40%.
const ROOTS: f64 = 5.0;
const MOST_DELAYS: f64 = 15.0;
/// Rounds go on until this many of them have closed less than this share of the gap.
const WINDOW: usize = 3;
const WINDOW_SHARE: f64 = 0.03;
const MAX_ROUNDS: usize = 50;
/// The tree starts again if the cuts close this share of the root's gap. Otherwise they only make its LPs slower.
const LEAST_GAIN: f64 = 0.1;
/// The cuts of one round, and the rows of the tableau that it looks at.
const MAX_CUTS: usize = 300;
const MAX_TABLEAU_ROWS: usize = 500;
/// A cut leaves the LP after it has been slack for this many solves.
const CUT_AGE: u8 = 3;

/// Whether a search with this work so far is worth the methods of a MIP solver.
pub(super) fn is_large(work: f64, root_work: f64) -> bool {
    work - root_work >= (ROOTS * root_work).clamp(DELAY, MOST_DELAYS * DELAY)
}

impl Worker<'_> {
    pub fn wants_general_cuts(&self) -> bool {
        self.relaxation.takes_cuts() && self.problem.limits.options.settings.is_on(Family::Cover)
    }

    /// The root with the cuts, if they raise its bound by much. That bound is infinite if no better solution is left.
    pub fn with_general_cuts(
        &mut self,
        root: &Subproblem,
        statistics: &mut Statistics,
    ) -> Result<Option<Subproblem>> {
        self.is_loaded = false;
        let closed = Subproblem { bound: f64::INFINITY, ..root.clone() };
        if !self.path.enter(root) || !self.propagate()? {
            return Ok(Some(closed));
        }
        self.relaxation.load(self.path.bounds(), &root.warm, &[]);
        let (mut conflicts, mut is_probed) = (Conflicts::default(), vec![false; self.point.len()]);
        let (mut bounds, mut warm, mut count) = (Vec::new(), root.warm.clone(), 0);
        while let Solved::Optimal(bound) | Solved::Bound(bound) = self.solve(0.0)? {
            if self.prunes(bound)
                || !self.fix_by_reduced_costs(None, bound)?
                || !self.probe(&mut conflicts, &mut is_probed)?
            {
                return Ok(Some(closed));
            }
            self.path.make_global();
            bounds.push(bound);
            warm = Arc::new(self.relaxation.warm_start(CUT_AGE));
            let before = bounds.len().checked_sub(WINDOW + 1).map(|at| bounds[at]);
            let has_stalled =
                before.is_some_and(|it| bound - it <= WINDOW_SHARE * self.gap_or_gain(bounds[0], bound));
            if has_stalled || bounds.len() == MAX_ROUNDS || self.problem.limits.should_stop() {
                break;
            }
            let mut cuts = self.general_cuts(&warm, &conflicts)?;
            if count == 0 && cuts.is_empty() {
                break;
            }
            count += cuts.len();
            statistics.add("general.cuts", cuts.len() as f64);
            cuts.extend(self.separate(1)?);
            if cuts.is_empty() && !self.is_point_outside() {
                break;
            }
            self.relaxation.purge(CUT_AGE);
            self.relaxation.add(&cuts);
        }
        let Some((&first, &last)) = bounds.first().zip(bounds.last()) else { return Ok(None) };
        let share = (last - first) / (self.gap_or_gain(first, last) + last - first);
        let verdict = if share > LEAST_GAIN {
            "the tree starts again with them"
        } else {
            "the tree goes on without them"
        };
        self.problem.limits.options.log(|| {
            format!("General:   {} cuts close {:.0}% of the root's gap; {verdict}", count, 100.0 * share)
        });
        if share <= LEAST_GAIN {
            return Ok(None);
        }
        self.pool.extend(
            warm.cuts()
                .filter(|cut| !self.pool.iter().any(|it| Arc::ptr_eq(it, cut)))
                .cloned()
                .collect::<Vec<_>>(),
        );
        Ok(Some(Subproblem { bound: last.max(root.bound), warm, ..root.clone() }))
    }

    /// What is left of the gap. Without an incumbent, it is taken to be as large as the gain so far, or a share of the bound.
    fn gap_or_gain(&self, first: f64, bound: f64) -> f64 {
        if self.cutoff().is_finite() { self.cutoff() - bound } else { (bound - first).max(self.gap(bound)) }
    }

    fn general_cuts(&mut self, warm: &WarmStart, conflicts: &Conflicts) -> Result<Vec<Arc<Cut>>> {
        let (problem, bounds, point) = (self.problem, self.path.bounds(), &self.point);
        let mut fractional: Vec<usize> =
            problem.integers.iter().copied().filter(|&it| is_fractional(point[it])).collect();
        let distance = |&column: &usize| (point[column] - point[column].round()).abs();
        fractional.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
        fractional.truncate(MAX_TABLEAU_ROWS);
        let (rows, combinations) = tableau_rows(&problem.program, bounds, warm, &fractional);
        let system =
            System::new(rows.iter().map(|row| row.view()).collect(), &problem.integers, bounds, point);
        let cuts = separate(&system, (conflicts, &combinations), MAX_CUTS, &problem.program.stop);
        self.to_keep(self.cutoff()).map_or(Ok(()), |known| known.check_rows(&cuts, None))?;
        Ok(cuts.iter().map(Cut::new).collect())
    }

    /// Propagates both values of each fractional binary, once. That finds conflicts, and values that hold no better solution.
    /// False if no better solution is left.
    fn probe(&mut self, conflicts: &mut Conflicts, is_probed: &mut [bool]) -> Result<bool> {
        for &column in &self.problem.integers {
            if !is_fractional(self.point[column]) || std::mem::replace(&mut is_probed[column], true) {
                continue;
            }
            for is_up in [false, true] {
                let (lower, upper) = self.path.bounds().of(column);
                if upper - lower != 1.0 || self.problem.limits.should_stop() {
                    continue;
                }
                let (value, other) = if is_up { (upper, lower) } else { (lower, upper) };
                let (at, mark) =
                    (|value| Change { column, lower: value, upper: value }, self.path.domain.mark());
                let is_open = self.path.restrict(&[at(value)]) && self.propagate()?;
                let changes: Vec<Change> = self.path.domain.changes_since(mark).collect();
                self.path.domain.backtrack(mark);
                if !is_open {
                    if !self.path.restrict(&[at(other)]) || !self.propagate()? {
                        return Ok(false);
                    }
                    continue;
                }
                for change in
                    changes.iter().filter(|it| self.problem.integers.binary_search(&it.column).is_ok())
                {
                    let (least, most) = self.path.bounds().of(change.column);
                    if most - least == 1.0 {
                        let sign = if change.lower == least { 1.0 } else { -1.0 };
                        let excluded = Literal { column: change.column, zero: change.lower, sign };
                        conflicts.add(Literal { column, zero: other, sign: value - other }, excluded);
                    }
                }
            }
        }
        Ok(true)
    }
}
