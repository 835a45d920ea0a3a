//! What the LP solvers share: the record of a loaded LP, the proofs from its multipliers, and the tolerances around a solve.

use std::sync::Arc;

use super::relaxation::{Cut, Effort, WarmStart};
use crate::cone::Bounds;
use crate::dual_bound::{Proof, dual_bound};
use crate::highs::{AT_LOWER, BASIC};
use crate::tolerance::{REDUCED_COST_TOLERANCE, SUBPROBLEM};

/// A row is redundant if no activity within the bounds violates it by more than this, a tenth of the LP's tolerance.
pub(super) const REDUNDANCY_TOLERANCE: f64 = 0.1 * SUBPROBLEM;
/// A solver stops this far above the cutoff, relatively, so that the slightly weaker recomputed bound still reaches it.
pub(super) const CUTOFF_MARGIN: f64 = 10.0 * SUBPROBLEM;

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

/// The columns and rows that a solver currently has, and its last answer.
#[derive(Default)]
pub(super) struct Loaded {
    /// For each of the solver's columns, its index in the program.
    pub kept: Vec<usize>,
    pub rows: Vec<LoadedRow>,
    pub multipliers: Vec<f64>,
    /// By column of the program.
    pub point: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    pub effort: Effort,
    /// What a proof adds to the effort for each nonzero and column that it visits.
    proof_work: f64,
}

impl Loaded {
    pub fn new(columns: usize, proof_work: f64) -> Self {
        Self { point: vec![0.0; columns], proof_work, ..Self::default() }
    }

    pub fn prove(&mut self, costs: &[f64], bounds: Bounds) -> Proof {
        let rows = self.rows.iter().map(|row| row.cut.view());
        let used = rows.clone().zip(&self.multipliers).filter(|row| *row.1 != 0.0);
        let nonzeros: usize = used.map(|row| row.0.columns.len()).sum();
        self.effort.work += self.proof_work * (nonzeros + self.point.len()) as f64;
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
