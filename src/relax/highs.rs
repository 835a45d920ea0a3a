//! A node's LP, solved by HiGHS. Fixed columns, and rows that the bounds make redundant, are not passed to HiGHS.

use std::sync::Arc;

use super::loaded::{CUTOFF_MARGIN, LoadedRow, REDUNDANCY_TOLERANCE, STATISTICS};
use super::relaxation::{Cut, Effort, NodeProgram, Relaxation, Solved, Until, WarmStart};
use crate::cone::{Bounds, Family, Rows};
use crate::dual_bound::{Proof, dual_bound};
use crate::highs::{AT_LOWER, AT_UPPER, BASIC, Columns, Highs, Verdict};
use crate::tolerance::{FEASIBILITY, REDUCED_COST_TOLERANCE, SUBPROBLEM};

/// The entry of `positions` for a column that is not passed to HiGHS.
const ABSENT: i32 = -1;
/// The fixed overhead of a call into HiGHS. Like all work here, it is counted in nonzeros visited.
const CALL_WORK: f64 = 4000.0;
/// The work of loading an LP, for each nonzero.
const LOAD_WORK_PER_NONZERO: f64 = 4.0;
/// In the work estimate of a solve, a row counts as this many extra nonzeros.
const NONZEROS_PER_ROW: usize = 10;
/// The estimated passes over the matrix that a solve makes apart from its pivots.
const PASSES_PER_SOLVE: f64 = 2.0;
/// The estimated fraction of the matrix that one pivot visits.
const PASSES_PER_PIVOT: f64 = 0.15;
/// The default pivot limit of even the smallest LP. The limit is generous, and only meant to stop a stalled solve.
const BASE_PIVOT_LIMIT: i32 = 10_000;
/// What each row and each column adds to the default pivot limit.
const PIVOTS_PER_ROW_OR_COLUMN: i32 = 50;
/// The most rows and columns that count towards the pivot limit, so that the limit fits in an `i32`.
const MAX_COUNTED_SIZE: usize = 10_000_000;
/// Reloading has an overhead, so more than this many columns must be fixed, plus an amount that grows with the LP.
const LEAST_FIXED_FOR_RELOAD: usize = 50;
/// Reloading also requires that more than one in this many loaded columns is fixed.
const RELOAD_ONE_FIXED_IN: usize = 3;
/// Deleting rows has an overhead, so it waits for this many old cuts, plus one for every `ROWS_PER_PURGED_CUT` rows.
const LEAST_PURGED_CUTS: usize = 3;
/// A larger LP waits for one more old cut for every this many rows before it deletes any.
const ROWS_PER_PURGED_CUT: usize = 10;

/// The LP of one thread. If column 1 of three is fixed and nonbasic, HiGHS gets only the other two: `kept` is `[0, 2]`,
/// `positions` is `[0, ABSENT, 1]`, and the fixed column's terms move into the rows' sides.
pub(super) struct HighsLp<'a> {
    program: &'a NodeProgram,
    highs: Highs,
    /// For each of HiGHS's columns, its index in the program.
    kept: Vec<usize>,
    /// For each column of the program, its index in HiGHS, or `ABSENT`.
    positions: Vec<i32>,
    loaded: Columns,
    rows: Vec<LoadedRow>,
    nonzeros: usize,
    point: Vec<f64>,
    reduced_costs: Vec<f64>,
    effort: Effort,
    batch: Rows,
    values: Vec<f64>,
    duals: Vec<f64>,
    /// The basis statuses of HiGHS's columns and of its rows.
    statuses: (Vec<i32>, Vec<i32>),
}

impl<'a> HighsLp<'a> {
    pub fn new(program: &'a NodeProgram) -> Self {
        Self {
            program,
            highs: Highs::for_resolving(),
            kept: Vec::new(),
            positions: Vec::new(),
            loaded: Columns::default(),
            rows: Vec::new(),
            nonzeros: 0,
            point: vec![0.0; program.costs.len()],
            reduced_costs: Vec::new(),
            effort: Effort::default(),
            batch: Rows::default(),
            values: Vec::new(),
            duals: Vec::new(),
            statuses: Default::default(),
        }
    }

    /// Appends a row to `batch` in HiGHS's column indices, and returns true. A row that the column bounds make
    /// redundant is skipped, unless `is_needed`.
    fn append(&mut self, row: LoadedRow, is_needed: bool) -> bool {
        let (cut, count) = (row.cut.view(), self.batch.len());
        let (mut fixed, mut least, mut most) = (0.0, 0.0, 0.0);
        for (column, value) in cut.terms() {
            let Ok(position) = usize::try_from(self.positions[column]) else {
                fixed += value * self.point[column];
                continue;
            };
            let ends = (value * self.loaded.lower[position], value * self.loaded.upper[position]);
            least += if value > 0.0 { ends.0 } else { ends.1 };
            most += if value > 0.0 { ends.1 } else { ends.0 };
            self.batch.push_term(position, value);
        }
        let (lower, upper) = (cut.lower - fixed, cut.upper - fixed);
        if !is_needed && least >= lower - REDUNDANCY_TOLERANCE && most <= upper + REDUNDANCY_TOLERANCE {
            self.batch.truncate(count);
            return false;
        }
        self.batch.close(lower, upper, Family::Formulation, false);
        self.rows.push(row);
        true
    }

    /// Passes the changed column bounds to HiGHS. They must lie within the bounds of the last `load`.
    fn set_bounds(&mut self, bounds: Bounds) {
        let (mut changed, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
        for (position, &column) in self.kept.iter().enumerate() {
            let (least, most) = bounds.of(column);
            if (least, most) != (self.loaded.lower[position], self.loaded.upper[position]) {
                (self.loaded.lower[position], self.loaded.upper[position]) = (least, most);
                changed.push(position as i32);
                lower.push(least);
                upper.push(most);
            }
        }
        if !changed.is_empty() {
            self.highs.set_bounds(&changed, &lower, &upper);
        }
    }

    /// Runs HiGHS once, and recomputes the bound from its duals. `objective_bound` is the cutoff as HiGHS gets it.
    fn attempt(&mut self, bounds: Bounds, cutoff: f64, objective_bound: f64, pivots: Option<i32>) -> Solved {
        self.highs.set_number(c"objective_bound", objective_bound);
        let default_limit = BASE_PIVOT_LIMIT
            + PIVOTS_PER_ROW_OR_COLUMN * (self.rows.len() + self.kept.len()).min(MAX_COUNTED_SIZE) as i32;
        self.highs.set_count(c"simplex_iteration_limit", pivots.unwrap_or(default_limit));
        let verdict = self.highs.run_until(&self.program.stop);
        let spent = self.highs.pivots();
        self.effort.solves += 1;
        self.effort.pivots += spent;
        self.effort.work += CALL_WORK
            + self.point.len() as f64
            + (self.nonzeros + NONZEROS_PER_ROW * self.rows.len()) as f64
                * (PASSES_PER_SOLVE + PASSES_PER_PIVOT * spent as f64);
        match verdict {
            Verdict::Optimal | Verdict::CutOff | Verdict::Limit => {
                self.highs.solution(&mut self.values, &mut self.duals);
                if !self.values.iter().all(|value| value.is_finite()) {
                    return Solved::Failed;
                }
                self.kept.iter().zip(&self.values).for_each(|(&column, &value)| self.point[column] = value);
                let bound = self.prove(&self.program.costs, bounds).bound;
                if verdict == Verdict::Optimal && pivots.is_none() {
                    self.rows.iter_mut().zip(&self.duals).for_each(|(row, &dual)| row.grow_older(dual));
                }
                match verdict {
                    _ if !bound.is_finite() => Solved::Failed,
                    _ if bound >= cutoff => Solved::Bound(bound),
                    Verdict::Optimal => Solved::Optimal(bound),
                    _ if pivots.is_some() => Solved::Bound(bound),
                    _ => Solved::Failed,
                }
            }
            Verdict::Infeasible if self.is_proven_infeasible(bounds) => Solved::Bound(f64::INFINITY),
            Verdict::Unbounded => Solved::Unbounded,
            Verdict::Infeasible | Verdict::Failed => Solved::Failed,
        }
    }

    fn prove(&mut self, costs: &[f64], bounds: Bounds) -> Proof {
        let rows = self.rows.iter().map(|row| row.cut.view());
        let at = (bounds, &self.point[..], REDUCED_COST_TOLERANCE);
        dual_bound((costs, &mut self.reduced_costs), (rows, &mut self.duals), at)
    }

    /// Verifies HiGHS's claim of infeasibility: its dual ray must prove a positive bound for the zero objective
    /// (Farkas). Without a ray, looks for a single row that cannot hold within the bounds.
    fn is_proven_infeasible(&mut self, bounds: Bounds) -> bool {
        let cannot_hold = |row: &LoadedRow| {
            let ends = row
                .cut
                .view()
                .terms()
                .map(|(it, value)| (value * bounds.lower[it], value * bounds.upper[it]))
                .collect::<Vec<_>>();
            let (least, most) =
                ends.iter().fold((0.0, 0.0), |sum, end| (sum.0 + end.0.min(end.1), sum.1 + end.0.max(end.1)));
            let room = |side: f64| SUBPROBLEM + FEASIBILITY * side.abs();
            least > row.cut.upper + room(row.cut.upper) || most < row.cut.lower - room(row.cut.lower)
        };
        if !self.highs.dual_ray(&mut self.duals) {
            return self.rows.iter().any(cannot_hold);
        }
        let largest = self.duals.iter().fold(f64::MIN_POSITIVE, |largest, dual| dual.abs().max(largest));
        self.duals.iter_mut().for_each(|dual| *dual /= largest);
        self.kept.iter().for_each(|&column| self.point[column] = 0.0);
        self.prove(&vec![0.0; self.point.len()], bounds).shows_infeasibility()
    }
}

impl Relaxation for HighsLp<'_> {
    fn names(&self) -> (&'static str, [&'static str; 3]) {
        ("LP in HiGHS", STATISTICS)
    }

    fn takes_cuts(&self) -> bool {
        true
    }

    fn load(&mut self, bounds: Bounds, warm: &WarmStart, fresh: &[Arc<Cut>]) {
        let program = self.program;
        self.positions.clear();
        self.positions.resize(program.costs.len(), AT_LOWER);
        warm.columns.iter().for_each(|&(column, status)| self.positions[column as usize] = status.into());
        let Columns { cost, lower, upper } = &mut self.loaded;
        [&mut *cost, lower, upper].into_iter().for_each(Vec::clear);
        self.kept.clear();
        self.statuses.0.clear();
        for (column, position) in self.positions.iter_mut().enumerate() {
            let ((least, most), status) = (bounds.of(column), std::mem::replace(position, ABSENT));
            self.point[column] = if least.is_finite() { least } else { 0.0 };
            // HiGHS does not solve an LP without columns.
            if least < most || status == BASIC || column == 0 {
                *position = self.kept.len() as i32;
                self.kept.push(column);
                self.statuses.0.push(status);
                cost.push(program.costs[column]);
                lower.push(least);
                upper.push(most);
            }
        }
        self.rows.clear();
        self.batch.clear();
        self.statuses.1.clear();
        let mut tight = warm.rows.iter().peekable();
        let own = program.rows.iter().zip(0..).map(|(cut, index)| {
            let status = tight.next_if(|row| row.0 == index).map_or(BASIC, |row| row.1.into());
            (LoadedRow { cut: cut.clone(), origin: Some(index), age: 0 }, status)
        });
        let cuts = warm.cuts.iter().map(|(cut, status, age)| (cut, i32::from(*status), *age));
        let cuts = cuts.chain(fresh.iter().map(|cut| (cut, BASIC, 0)));
        for (row, status) in own
            .chain(cuts.map(|(cut, status, age)| (LoadedRow { cut: cut.clone(), origin: None, age }, status)))
        {
            if self.append(row, status != BASIC) {
                self.statuses.1.push(status);
            }
        }
        self.nonzeros = self.batch.values.len();
        self.effort.work += CALL_WORK + LOAD_WORK_PER_NONZERO * self.nonzeros as f64;
        self.highs.load(&self.loaded, &self.batch);
        if !warm.columns.is_empty() {
            self.highs.set_basis(&self.statuses.0, &self.statuses.1);
        }
    }

    fn should_reload(&self, bounds: Bounds) -> bool {
        let fixed = self.kept.iter().filter(|&&column| bounds.lower[column] == bounds.upper[column]).count();
        fixed > LEAST_FIXED_FOR_RELOAD + self.rows.len().min(self.kept.len() / 2)
            && RELOAD_ONE_FIXED_IN * fixed > self.kept.len()
    }

    fn add(&mut self, cuts: &[Arc<Cut>]) {
        self.batch.clear();
        cuts.iter()
            .for_each(|cut| _ = self.append(LoadedRow { cut: cut.clone(), origin: None, age: 0 }, true));
        if !cuts.is_empty() {
            self.nonzeros += self.batch.values.len();
            self.highs.add_rows(&self.batch);
        }
    }

    fn purge(&mut self, age: u8) {
        let is_old = |row: &LoadedRow| row.origin.is_none() && row.age >= age;
        if self.rows.iter().filter(|row| is_old(row)).count()
            < LEAST_PURGED_CUTS + self.rows.len() / ROWS_PER_PURGED_CUT
        {
            return;
        }
        self.highs.basis(&mut self.statuses.0, &mut self.statuses.1);
        let (mut gone, mut index, before) = (Vec::new(), 0, self.rows.len());
        self.rows.retain(|row| {
            let stays = !is_old(row) || self.statuses.1[index] != BASIC;
            gone.extend((!stays).then_some(index as i32));
            index += 1;
            stays
        });
        self.nonzeros = self.nonzeros * self.rows.len() / before;
        self.highs.delete_rows(&gone);
    }

    fn warm_start(&mut self, age: u8) -> WarmStart {
        self.highs.basis(&mut self.statuses.0, &mut self.statuses.1);
        let mut warm = WarmStart::default();
        let columns = self.kept.iter().zip(&self.statuses.0).enumerate();
        let matters = |position: usize, status: i32| {
            status != AT_LOWER
                && (status != AT_UPPER || self.loaded.lower[position] < self.loaded.upper[position])
        };
        warm.columns.extend(
            columns
                .filter(|it| matters(it.0, *it.1.1))
                .map(|(_, (&column, &status))| (column as u32, status as u8)),
        );
        for (row, &status) in self.rows.iter().zip(&self.statuses.1) {
            match row.origin {
                Some(index) => warm.rows.extend((status != BASIC).then_some((index, status as u8))),
                None => warm.cuts.extend(
                    (status != BASIC || row.age < age).then(|| (row.cut.clone(), status as u8, row.age)),
                ),
            }
        }
        warm
    }

    fn solve(&mut self, bounds: Bounds, cutoff: f64, until: Until) -> Solved {
        let pivots = until.pivots();
        self.set_bounds(bounds);
        let absent =
            self.program.costs.iter().zip(&self.positions).zip(&self.point).filter(|it| *it.0.1 == ABSENT);
        let constant: f64 = absent.map(|((cost, _), value)| cost * value).sum();
        let first =
            self.attempt(bounds, cutoff, cutoff - constant + CUTOFF_MARGIN * (1.0 + cutoff.abs()), pivots);
        if first != Solved::Failed || pivots.is_some() {
            return first;
        }
        let second = self.attempt(bounds, cutoff, f64::INFINITY, None);
        if second != Solved::Failed || self.program.stop.is_due() {
            return second;
        }
        self.highs.start_afresh();
        self.highs.set_careful(true);
        let last = self.attempt(bounds, cutoff, f64::INFINITY, None);
        self.highs.set_careful(false);
        last
    }

    fn point(&self) -> &[f64] {
        &self.point
    }

    fn reduced_costs(&self) -> &[f64] {
        &self.reduced_costs
    }

    fn effort(&self) -> Effort {
        self.effort
    }
}
