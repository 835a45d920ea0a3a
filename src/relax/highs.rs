//! A node's LP, solved by HiGHS. Fixed columns, and rows that the bounds make redundant, are not passed to HiGHS.

use std::sync::Arc;

use super::loaded::{ABSENT, Loaded, LoadedRow, STATISTICS};
use super::relaxation::{Cut, Effort, NodeProgram, Relaxation, Solved, Until, WarmStart};
use crate::cone::{Bounds, Family, Rows};
use crate::cuts::general::Combination;
use crate::highs::{AT_LOWER, AT_UPPER, BASIC, Columns, Highs, Verdict};
use crate::tolerance::{FEASIBILITY, SUBPROBLEM};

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
/// Deleting rows has an overhead, so it waits for this many old cuts, plus one for every `ROWS_PER_PURGED_CUT` rows.
const LEAST_PURGED_CUTS: usize = 3;
/// A larger LP waits for one more old cut for every this many rows before it deletes any.
const ROWS_PER_PURGED_CUT: usize = 10;

/// The LP of one thread.
pub(super) struct HighsLp<'a> {
    program: &'a NodeProgram,
    highs: Highs,
    lp: Loaded,
    columns: Columns,
    nonzeros: usize,
    batch: Rows,
}

impl<'a> HighsLp<'a> {
    pub fn new(program: &'a NodeProgram) -> Self {
        let (highs, lp) = (Highs::for_resolving(), Loaded::new(program.costs.len(), 0.0));
        let (columns, nonzeros, batch) = Default::default();
        Self { program, highs, lp, columns, nonzeros, batch }
    }

    /// Appends a row to `batch`, unless it is skipped as redundant, and says whether it did.
    fn append(&mut self, cut: &Arc<Cut>, origin: Option<u32>, age: u8, is_needed: bool) -> bool {
        let Some((terms, lower, upper)) = self.lp.append(cut, origin, age, is_needed) else { return false };
        terms.iter().for_each(|&(position, value)| self.batch.push_term(position as usize, value));
        self.batch.close(lower, upper, Family::Formulation, false);
        true
    }

    /// Passes the changed column bounds to HiGHS. They must lie within the bounds of the last `load`.
    fn set_bounds(&mut self, bounds: Bounds) {
        let (mut changed, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
        for (position, &column) in self.lp.kept.iter().enumerate() {
            let (least, most) = bounds.of(column);
            if (least, most) != (self.columns.lower[position], self.columns.upper[position]) {
                (self.columns.lower[position], self.columns.upper[position]) = (least, most);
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
            + PIVOTS_PER_ROW_OR_COLUMN
                * (self.lp.rows.len() + self.lp.kept.len()).min(MAX_COUNTED_SIZE) as i32;
        self.highs.set_count(c"simplex_iteration_limit", pivots.unwrap_or(default_limit));
        let verdict = self.highs.run_until(&self.program.stop);
        let spent = self.highs.pivots();
        self.lp.effort.solves += 1;
        self.lp.effort.pivots += spent;
        self.lp.effort.work += CALL_WORK
            + self.lp.point.len() as f64
            + (self.nonzeros + NONZEROS_PER_ROW * self.lp.rows.len()) as f64
                * (PASSES_PER_SOLVE + PASSES_PER_PIVOT * spent as f64);
        match verdict {
            Verdict::Optimal | Verdict::CutOff | Verdict::Limit => {
                let values;
                (values, self.lp.multipliers) = self.highs.solution();
                if !values.iter().all(|value| value.is_finite()) {
                    return Solved::Failed;
                }
                self.lp.kept.iter().zip(&values).for_each(|(&column, &value)| self.lp.point[column] = value);
                let bound = self.lp.prove(&self.program.costs, bounds).bound;
                if verdict == Verdict::Optimal && pivots.is_none() {
                    self.lp.grow_older();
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

    /// Verifies HiGHS's claim of infeasibility: its dual ray must prove a positive bound for the zero objective
    /// (Farkas). Without a ray, looks for a single row that cannot hold within the bounds.
    fn is_proven_infeasible(&mut self, bounds: Bounds) -> bool {
        let cannot_hold = |row: &LoadedRow| {
            let (least, most) = row.cut.view().terms().fold((0.0, 0.0), |(least, most), (column, value)| {
                let ends = (value * bounds.lower[column], value * bounds.upper[column]);
                (least + ends.0.min(ends.1), most + ends.0.max(ends.1))
            });
            let room = |side: f64| SUBPROBLEM + FEASIBILITY * side.abs();
            least > row.cut.upper + room(row.cut.upper) || most < row.cut.lower - room(row.cut.lower)
        };
        let Some(ray) = self.highs.dual_ray() else { return self.lp.rows.iter().any(cannot_hold) };
        self.lp.multipliers = ray;
        self.lp.shows_infeasibility(bounds)
    }
}

/// The rows of an LP, and for each of these columns that is basic the multipliers of its row in the tableau.
pub(crate) fn tableau_rows(
    program: &NodeProgram,
    bounds: Bounds,
    warm: &WarmStart,
    columns: &[usize],
) -> (Vec<Arc<Cut>>, Vec<Combination>) {
    let mut own = HighsLp::new(program);
    own.load(bounds, warm, &[]);
    // The first step factorises the basis.
    let has_basis = own.solve(bounds, f64::INFINITY, Until::Pivots(1)).bound().is_finite();
    let positions = columns.iter().map(|&column| own.lp.positions[column]).filter(|_| has_basis);
    let combinations = own.highs.inverse_rows(positions, &program.stop);
    (own.lp.rows.into_iter().map(|row| row.cut).collect(), combinations)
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
        self.lp.bounds.copy(bounds);
        self.lp.reset(&program.costs, warm);
        let of_kept = |values: &[f64]| self.lp.kept.iter().map(|&column| values[column]).collect();
        let [cost, lower, upper] = [&program.costs, bounds.lower, bounds.upper].map(of_kept);
        self.columns = Columns { cost, lower, upper };
        let (mut of_columns, mut of_rows) = (vec![AT_LOWER; self.lp.kept.len()], Vec::new());
        for &(column, status) in warm.columns.iter().filter(|it| self.lp.positions[it.0 as usize] != ABSENT) {
            of_columns[self.lp.positions[column as usize] as usize] = status.into();
        }
        self.batch.clear();
        let mut tight = warm.rows.iter().peekable();
        let own = program.rows.iter().zip(0..).map(|(cut, index)| {
            (cut, Some(index), tight.next_if(|row| row.0 == index).map_or(BASIC, |row| row.1.into()), 0)
        });
        let cuts = warm.cuts.iter().map(|(cut, status, age)| (cut, None, i32::from(*status), *age));
        let fresh = fresh.iter().map(|cut| (cut, None, BASIC, 0));
        for (cut, origin, status, age) in own.chain(cuts).chain(fresh) {
            if self.append(cut, origin, age, status != BASIC) {
                of_rows.push(status);
            }
        }
        self.nonzeros = self.batch.values.len();
        self.lp.effort.work += CALL_WORK + LOAD_WORK_PER_NONZERO * self.nonzeros as f64;
        self.highs.load(&self.columns, &self.batch);
        if !warm.columns.is_empty() {
            self.highs.set_basis(&of_columns, &of_rows);
        }
    }

    fn should_reload(&self, bounds: Bounds) -> bool {
        let least = LEAST_FIXED_FOR_RELOAD + self.lp.rows.len().min(self.lp.kept.len() / 2);
        self.lp.should_reload(bounds, least)
    }

    fn add(&mut self, cuts: &[Arc<Cut>]) {
        self.batch.clear();
        cuts.iter().for_each(|cut| _ = self.append(cut, None, 0, true));
        if !cuts.is_empty() {
            self.nonzeros += self.batch.values.len();
            self.highs.add_rows(&self.batch);
        }
    }

    fn purge(&mut self, age: u8) {
        let is_old = |row: &LoadedRow| row.origin.is_none() && row.age >= age;
        if self.lp.rows.iter().filter(|row| is_old(row)).count()
            < LEAST_PURGED_CUTS + self.lp.rows.len() / ROWS_PER_PURGED_CUT
        {
            return;
        }
        let (_, of_rows) = self.highs.basis();
        let (mut gone, mut index, before) = (Vec::new(), 0, self.lp.rows.len());
        self.lp.rows.retain(|row| {
            let stays = !is_old(row) || of_rows[index] != BASIC;
            gone.extend((!stays).then_some(index as i32));
            index += 1;
            stays
        });
        self.nonzeros = self.nonzeros * self.lp.rows.len() / before;
        self.highs.delete_rows(&gone);
    }

    fn warm_start(&mut self, age: u8) -> WarmStart {
        let (Columns { lower, upper, .. }, (columns, rows)) = (&self.columns, self.highs.basis());
        let status =
            |(at, &it): (usize, _)| if it == AT_UPPER && lower[at] >= upper[at] { AT_LOWER } else { it };
        self.lp.basis(columns.iter().enumerate().map(status).chain(rows), |own| own < age)
    }

    fn solve(&mut self, bounds: Bounds, cutoff: f64, until: Until) -> Solved {
        let pivots = until.pivots();
        self.set_bounds(bounds);
        let first = self.attempt(bounds, cutoff, self.lp.target(cutoff), pivots);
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
        &self.lp.point
    }

    fn reduced_costs(&self) -> &[f64] {
        &self.lp.reduced_costs
    }

    fn effort(&self) -> Effort {
        self.lp.effort
    }
}
