//! What the LP solvers share: the record of a loaded LP, the proofs from its multipliers, and the tolerances around a solve.

use std::sync::Arc;

use super::relaxation::{Cut, Effort, WarmStart};
use crate::cone::Bounds;
use crate::domain::NodeBounds;
use crate::dual_bound::{Proof, dual_bound};
use crate::highs::{AT_LOWER, BASIC};
use crate::tolerance::{REDUCED_COST_TOLERANCE, SUBPROBLEM};

/// The entry of `positions` for a column that the solver does not get.
pub(super) const ABSENT: u32 = u32::MAX;
/// A row is redundant if no activity within the bounds violates it by more than this, a tenth of the LP's tolerance.
const REDUNDANCY_TOLERANCE: f64 = 0.1 * SUBPROBLEM;
/// A solver stops this far above the cutoff, relatively, so that the slightly weaker recomputed bound still reaches it.
const CUTOFF_MARGIN: f64 = 10.0 * SUBPROBLEM;

/// Loading again pays only once more than one in this many of the loaded columns is fixed.
const RELOAD_ONE_FIXED_IN: usize = 3;

pub(super) const STATISTICS: [&str; 3] = ["lp.solves", "lp.pivots", "lp.fallbacks"];

/// A row of the LP that a solver currently has.
#[derive(Debug, Clone)]
pub(super) struct LoadedRow {
    pub cut: Arc<Cut>,
    /// The row's index in `NodeProgram::rows`, or none for a cut.
    pub origin: Option<u32>,
    /// The number of solves since the row last had a nonzero dual value.
    pub age: u8,
}

/// A row's terms, and its lower and upper side.
type Reduced<'a> = (&'a [(u32, f64)], f64, f64);

/// The columns and rows that a solver currently has, and its last answer. If column 1 of three is fixed and nonbasic,
/// `kept` is `[0, 2]`, `positions` is `[0, ABSENT, 1]`, and the fixed column's terms move into the rows' sides.
#[derive(Default)]
pub(super) struct Loaded {
    /// For each of the solver's columns, its index in the program.
    pub kept: Vec<usize>,
    /// For each column of the program, its index in the solver, or `ABSENT`.
    pub positions: Vec<u32>,
    /// The bounds of the last load, by column of the program.
    pub bounds: NodeBounds,
    /// The cost of the absent columns.
    constant: f64,
    pub rows: Vec<LoadedRow>,
    /// Room for the terms of one row.
    terms: Vec<(u32, f64)>,
    pub multipliers: Vec<f64>,
    /// By column of the program.
    pub point: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    pub effort: Effort,
    /// What a new row or a proof adds to the effort for each nonzero and column that it visits.
    work_per_nonzero: f64,
}

impl Loaded {
    pub fn new(columns: usize, work_per_nonzero: f64) -> Self {
        Self { point: vec![0.0; columns], work_per_nonzero, ..Self::default() }
    }

    /// Drops all rows, and keeps the columns that are basic or not fixed. The first always stays, so that there is one.
    pub fn reset(&mut self, costs: &[f64], warm: &WarmStart) {
        let NodeBounds { lower, upper } = &self.bounds;
        self.positions.clear();
        self.positions
            .extend(lower.iter().zip(upper).map(|(lower, upper)| if lower == upper { ABSENT } else { 0 }));
        let basic = warm.columns.iter().filter(|it| i32::from(it.1) == BASIC).map(|it| it.0 as usize);
        basic.chain([0]).for_each(|column| self.positions[column] = 0);
        self.kept.clear();
        self.rows.clear();
        self.constant = 0.0;
        for (column, (position, &least)) in self.positions.iter_mut().zip(lower).enumerate() {
            self.point[column] = if least.is_finite() { least } else { 0.0 };
            if *position == ABSENT {
                self.constant += costs[column] * least;
            } else {
                *position = self.kept.len() as u32;
                self.kept.push(column);
            }
        }
    }

    /// Records a row, and gives its terms and sides in the solver's columns. A row that the bounds of the load make
    /// redundant is skipped, unless it `is_needed`.
    pub fn append(
        &mut self,
        cut: &Arc<Cut>,
        origin: Option<u32>,
        age: u8,
        is_needed: bool,
    ) -> Option<Reduced<'_>> {
        let row = cut.view();
        self.terms.resize(row.columns.len(), (0, 0.0));
        let (mut count, mut fixed) = (0, 0.0);
        for (column, value) in row.terms() {
            let position = self.positions[column];
            self.terms[count] = (position, value);
            count += usize::from(position != ABSENT);
            fixed += value * if position == ABSENT { self.bounds.lower[column] } else { 0.0 };
        }
        self.effort.work += self.work_per_nonzero * row.columns.len() as f64;
        let (terms, lower, upper) = (&self.terms[..count], row.lower - fixed, row.upper - fixed);
        // The largest activity for the sign 1, and minus the least for −1.
        let extreme = |sign: f64| -> f64 {
            let term = |&(position, value): &(u32, f64)| {
                let ends = if sign * value > 0.0 { &self.bounds.upper } else { &self.bounds.lower };
                sign * value * ends[self.kept[position as usize]]
            };
            terms.iter().map(term).sum()
        };
        let holds =
            |sign: f64, side: f64| side == f64::INFINITY || extreme(sign) <= side + REDUNDANCY_TOLERANCE;
        (is_needed || !(holds(1.0, upper) && holds(-1.0, -lower))).then_some(())?;
        self.rows.push(LoadedRow { cut: cut.clone(), origin, age });
        Some((terms, lower, upper))
    }

    /// The cutoff as the solver gets it.
    pub fn target(&self, cutoff: f64) -> f64 {
        cutoff - self.constant + CUTOFF_MARGIN * (1.0 + cutoff.abs())
    }

    pub fn prove(&mut self, costs: &[f64], bounds: Bounds) -> Proof {
        let rows = self.rows.iter().map(|row| row.cut.view());
        let used = rows.clone().zip(&self.multipliers).filter(|row| *row.1 != 0.0);
        let nonzeros: usize = used.map(|row| row.0.columns.len()).sum();
        self.effort.work += self.work_per_nonzero * (nonzeros + self.point.len()) as f64;
        let at = (bounds, &self.point[..], REDUCED_COST_TOLERANCE);
        dual_bound((costs, &mut self.reduced_costs), (rows, &mut self.multipliers), at)
    }

    /// Whether the multipliers prove a positive bound for the zero objective (Farkas).
    pub fn shows_infeasibility(&mut self, bounds: Bounds) -> bool {
        let largest = self.multipliers.iter().fold(f64::MIN_POSITIVE, |largest, it| it.abs().max(largest));
        self.multipliers.iter_mut().for_each(|multiplier| *multiplier /= largest);
        self.kept.iter().for_each(|&column| self.point[column] = 0.0);
        self.prove(&vec![0.0; self.point.len()], bounds).shows_infeasibility()
    }

    /// Counts a solve that ended with these multipliers.
    pub fn grow_older(&mut self) {
        for (row, &multiplier) in self.rows.iter_mut().zip(&self.multipliers) {
            row.age = if multiplier == 0.0 { row.age.saturating_add(1) } else { 0 };
        }
    }

    /// Whether the bounds fix more than `least` columns, and enough of all to load again.
    pub fn should_reload(&self, bounds: Bounds, least: usize) -> bool {
        let fixed = self.kept.iter().filter(|&&column| bounds.lower[column] == bounds.upper[column]).count();
        fixed > least && RELOAD_ONE_FIXED_IN * fixed > self.kept.len()
    }

    /// The basis, with all tight cuts and the slack ones whose age `stays`. The rows' statuses follow the columns'.
    pub fn basis(&self, mut statuses: impl Iterator<Item = i32>, stays: impl Fn(u8) -> bool) -> WarmStart {
        let mut warm = WarmStart::default();
        let columns =
            self.kept.iter().zip(&mut statuses).map(|(&column, status)| (column as u32, status as u8));
        warm.columns.extend(columns.filter(|column| i32::from(column.1) != AT_LOWER));
        for (LoadedRow { cut, origin, age }, status) in self.rows.iter().zip(statuses) {
            match *origin {
                Some(index) if status != BASIC => warm.rows.push((index, status as u8)),
                None if status != BASIC || stays(*age) => warm.cuts.push((cut.clone(), status as u8, *age)),
                _ => {}
            }
        }
        warm.rows.sort_unstable();
        warm
    }
}
