//! A node's LP on a dense tableau. Fixed columns, and rows that the bounds make redundant, are left out.
//!
//! Nothing that the tableau says is trusted. A bound is proven from its multipliers, infeasibility from its Farkas ray,
//! and an optimal point is checked against the rows. If a check fails, the tableau is rebuilt and tried once more.

use std::sync::Arc;

use super::loaded::{CUTOFF_MARGIN, LoadedRow, REDUNDANCY_TOLERANCE, STATISTICS};
use super::relaxation::{Cut, Effort, NodeProgram, Relaxation, Solved, Until, WarmStart};
use crate::cone::Bounds;
use crate::dual_bound::{Proof, dual_bound};
use crate::highs::{AT_LOWER, AT_UPPER, BASIC};
use crate::simplex::{Ending, Instructions, LEAST_PIVOT, Place, RatioTest, Tableau};
use crate::tolerance::{REDUCED_COST_TOLERANCE, SUBPROBLEM};

/// The entry of `positions` for a column that is not in the tableau.
const ABSENT: u32 = u32::MAX;
/// The tableau is rebuilt after this many pivots, before their rounding errors add up.
const PIVOTS_PER_REBUILD: usize = 500;
/// An optimal point may violate a row by this much: the tolerance, and as much again for rounding.
const ACCEPTED_VIOLATION: f64 = 2.0 * SUBPROBLEM;
/// The proven bound of an optimal point may fall short of its value by this much, relatively.
const ACCEPTED_GAP: f64 = 10.0 * SUBPROBLEM;
/// Loading again pays once more than one in this many of the tableau's columns is fixed.
const RELOAD_ONE_FIXED_IN: usize = 3;
/// The work, on the scale of `Effort::work`, of a visit to an entry of the tableau, to a nonzero or column of the
/// program, and to a row or slot in the choice of a pivot. They are fitted to measured times.
const WORK_PER_ENTRY: f64 = 0.006;
const WORK_PER_NONZERO: f64 = 0.1;
const WORK_PER_CHOICE: f64 = 0.2;

/// The LP of one thread. Where it gives up it returns `Solved::Failed`. Its `Solved::Unbounded` is not checked.
pub(super) struct DenseLp<'a> {
    program: &'a NodeProgram,
    tableau: Tableau,
    test: RatioTest,
    /// For each of the tableau's columns, its index in the program.
    kept: Vec<usize>,
    /// For each column of the program, its index in the tableau, or `ABSENT`.
    positions: Vec<u32>,
    /// The bounds of the last load, by column of the program.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The cost of the absent columns.
    constant: f64,
    /// Row `i` is the tableau's variable `kept.len() + i`.
    rows: Vec<LoadedRow>,
    /// The tableau as `save` found it.
    saved: Tableau,
    point: Vec<f64>,
    reduced_costs: Vec<f64>,
    effort: Effort,
    multipliers: Vec<f64>,
    terms: Vec<(u32, f64)>,
    /// The slots whose columns a load has yet to make basic.
    pending: Vec<usize>,
}

impl<'a> DenseLp<'a> {
    pub fn new(program: &'a NodeProgram) -> Self {
        Self::with(program, Instructions::detect())
    }

    /// An LP that uses no instructions beyond those of every processor.
    #[cfg(test)]
    pub fn portable(program: &'a NodeProgram) -> Self {
        Self::with(program, Instructions::default())
    }

    fn with(program: &'a NodeProgram, instructions: Instructions) -> Self {
        Self {
            program,
            tableau: Tableau::new(instructions),
            test: RatioTest::default(),
            kept: Vec::new(),
            positions: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
            constant: 0.0,
            rows: Vec::new(),
            saved: Tableau::default(),
            point: vec![0.0; program.costs.len()],
            reduced_costs: Vec::new(),
            effort: Effort::default(),
            multipliers: Vec::new(),
            terms: Vec::new(),
            pending: Vec::new(),
        }
    }

    pub fn width(&self) -> usize {
        self.kept.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = &Arc<Cut>> {
        self.rows.iter().map(|row| &row.cut)
    }

    /// Adds a row with its activity basic. A row that the bounds of the load make redundant is skipped, unless it
    /// `is_needed`.
    fn append(&mut self, cut: &Arc<Cut>, origin: Option<u32>, age: u8, is_needed: bool) {
        let row = cut.view();
        self.terms.resize(row.columns.len(), (0, 0.0));
        let (mut count, mut fixed) = (0, 0.0);
        for (column, value) in row.terms() {
            let position = self.positions[column];
            self.terms[count] = (position, value);
            count += usize::from(position != ABSENT);
            fixed += value * if position == ABSENT { self.lower[column] } else { 0.0 };
        }
        self.effort.work += WORK_PER_NONZERO * row.columns.len() as f64;
        let (terms, lower, upper) = (&self.terms[..count], row.lower - fixed, row.upper - fixed);
        // The largest activity for the sign 1, and minus the least for −1.
        let extreme = |sign: f64| -> f64 {
            let term = |&(position, value): &(u32, f64)| {
                let ends = if sign * value > 0.0 { &self.upper } else { &self.lower };
                sign * value * ends[self.kept[position as usize]]
            };
            terms.iter().map(term).sum()
        };
        let holds =
            |sign: f64, side: f64| side == f64::INFINITY || extreme(sign) <= side + REDUNDANCY_TOLERANCE;
        if is_needed || !(holds(1.0, upper) && holds(-1.0, -lower)) {
            self.tableau.add_row(terms, lower, upper);
            self.rows.push(LoadedRow { cut: cut.clone(), origin, age });
        }
    }

    /// Builds the tableau for a basis, within the bounds of the last load. A singular basis is mended: a row that finds
    /// no pivot stays basic, and so a column does not become it.
    fn build(&mut self, warm: &WarmStart) {
        let program = self.program;
        self.positions.clear();
        let is_fixed = |(lower, upper): (&f64, &f64)| if lower == upper { ABSENT } else { 0 };
        self.positions.extend(self.lower.iter().zip(&self.upper).map(is_fixed));
        let basic = || warm.columns.iter().filter(|it| i32::from(it.1) == BASIC).map(|it| it.0 as usize);
        // The first column always stays, so that there is one.
        basic().chain([0]).for_each(|column| self.positions[column] = 0);
        self.kept.clear();
        self.constant = 0.0;
        for (column, position) in self.positions.iter_mut().enumerate() {
            let least = self.lower[column];
            self.point[column] = if least.is_finite() { least } else { 0.0 };
            if *position == ABSENT {
                self.constant += program.costs[column] * least;
            } else {
                *position = self.kept.len() as u32;
                self.kept.push(column);
            }
        }
        self.tableau.reset(self.kept.iter().map(|&it| (program.costs[it], self.lower[it], self.upper[it])));
        for &(column, status) in &warm.columns {
            if i32::from(status) == AT_UPPER && self.positions[column as usize] != ABSENT {
                self.tableau.rest(self.positions[column as usize] as usize, true);
            }
        }
        self.pending.clear();
        self.pending.extend(basic().map(|column| self.positions[column] as usize));

        // The tight rows go first, so that their pivots need not update the others.
        self.rows.clear();
        let own =
            warm.rows.iter().map(|&(index, status)| (&program.rows[index as usize], Some(index), status, 0));
        let cuts = warm.cuts.iter().map(|(cut, status, age)| (cut, None, *status, *age));
        for (cut, origin, status, age) in own.chain(cuts).filter(|row| i32::from(row.2) != BASIC) {
            self.append(cut, origin, age, true);
            self.make_last_row_tight(i32::from(status) == AT_UPPER);
        }
        let mut tight = warm.rows.iter().peekable();
        for (cut, index) in program.rows.iter().zip(0..) {
            if tight.next_if(|row| row.0 == index).is_none() {
                self.append(cut, Some(index), 0, false);
            }
        }
        for (cut, _, age) in warm.cuts.iter().filter(|cut| i32::from(cut.1) == BASIC) {
            self.append(cut, None, *age, false);
        }
        self.tableau.price();
        self.tableau.age = 0;
        self.effort.work += WORK_PER_NONZERO * self.point.len() as f64;
    }

    /// Exchanges the last row's activity for the pending column with the largest entry.
    fn make_last_row_tight(&mut self, is_at_upper: bool) {
        let row = self.rows.len() - 1;
        let entries = self.tableau.matrix.row(row);
        let (mut best, mut largest) = (None, LEAST_PIVOT);
        for (index, &slot) in self.pending.iter().enumerate() {
            if entries[slot].abs() > largest {
                (best, largest) = (Some(index), entries[slot].abs());
            }
        }
        if let Some(index) = best {
            self.tableau.pivot(row, self.pending.swap_remove(index), is_at_upper);
        }
    }

    fn rebuild(&mut self) {
        let warm = self.basis(|_| true);
        self.build(&warm);
    }

    fn status(&self, variable: usize) -> u8 {
        (match self.tableau.places[variable] {
            Place::Row(_) => BASIC,
            Place::Slot(slot) if self.tableau.directions[slot as usize] < 0.0 => AT_UPPER,
            Place::Slot(_) => AT_LOWER,
        }) as u8
    }

    /// The basis, with all tight cuts and the slack ones whose age `stays`.
    fn basis(&self, stays: impl Fn(u8) -> bool) -> WarmStart {
        let mut warm = WarmStart::default();
        let columns = self.kept.iter().enumerate().map(|(position, &it)| (it as u32, self.status(position)));
        warm.columns.extend(columns.filter(|column| i32::from(column.1) != AT_LOWER));
        for (row, variable) in self.rows.iter().zip(self.kept.len()..) {
            let status = self.status(variable);
            let is_tight = i32::from(status) != BASIC;
            match row.origin {
                Some(index) if is_tight => warm.rows.push((index, status)),
                None if is_tight || stays(row.age) => warm.cuts.push((row.cut.clone(), status, row.age)),
                _ => {}
            }
        }
        warm.rows.sort_unstable();
        warm
    }

    /// Runs the simplex method, and checks what it finds.
    fn attempt(&mut self, bounds: Bounds, cutoff: f64, pivots: Option<i32>) -> Solved {
        for (position, &column) in self.kept.iter().enumerate() {
            self.tableau.set_bounds(position, bounds.lower[column], bounds.upper[column]);
        }
        let limit = self.tableau.pivots + pivots.map_or(self.tableau.patience(), |pivots| pivots as u64);
        let mut target = cutoff - self.constant + CUTOFF_MARGIN * (1.0 + cutoff.abs());
        loop {
            let ending = self.tableau.solve(&mut self.test, target, limit, &self.program.stop);
            match ending {
                Ending::Infeasible(row) if self.is_proven_infeasible(row, bounds) => {
                    return Solved::Bound(f64::INFINITY);
                }
                Ending::Infeasible(_) => return Solved::Failed,
                Ending::Unbounded => return Solved::Unbounded,
                Ending::Optimal | Ending::CutOff | Ending::OutOfPivots => {}
            }
            let bound = self.proven_bound(bounds);
            match ending {
                _ if bound.is_finite() && bound >= cutoff => return Solved::Bound(bound),
                // Shifted costs can reach the cutoff where the true ones do not.
                Ending::CutOff if target < f64::INFINITY => target = f64::INFINITY,
                _ if !bound.is_finite() => return Solved::Failed,
                Ending::Optimal if self.is_accurate(bound) => return Solved::Optimal(bound),
                _ if pivots.is_some() => return Solved::Bound(bound),
                _ => return Solved::Failed,
            }
        }
    }

    /// Reads the point and the multipliers from the tableau, and proves a bound from them.
    fn proven_bound(&mut self, bounds: Bounds) -> f64 {
        for (position, &column) in self.kept.iter().enumerate() {
            self.point[column] = self.tableau.value(position);
        }
        if !self.kept.iter().all(|&column| self.point[column].is_finite()) {
            self.kept.iter().for_each(|&column| self.point[column] = 0.0);
            return f64::NEG_INFINITY;
        }
        self.multipliers.clear();
        self.multipliers.extend(self.tableau.multipliers());
        self.prove(&self.program.costs, bounds).bound
    }

    /// The identity of an infeasible row of the tableau must prove a positive bound for the zero objective (Farkas).
    fn is_proven_infeasible(&mut self, row: usize, bounds: Bounds) -> bool {
        let (sign, entries) = (self.tableau.needed_change(row).signum(), self.tableau.matrix.row(row));
        let multiplier = |place: &Place| match *place {
            Place::Row(own) if own as usize == row => sign,
            Place::Row(_) => 0.0,
            Place::Slot(slot) => -sign * entries[slot as usize],
        };
        self.multipliers.clear();
        self.multipliers.extend(self.tableau.places[self.kept.len()..].iter().map(multiplier));
        let largest = self.multipliers.iter().fold(f64::MIN_POSITIVE, |largest, it| it.abs().max(largest));
        self.multipliers.iter_mut().for_each(|multiplier| *multiplier /= largest);
        self.kept.iter().for_each(|&column| self.point[column] = 0.0);
        self.prove(&vec![0.0; self.point.len()], bounds).shows_infeasibility()
    }

    fn prove(&mut self, costs: &[f64], bounds: Bounds) -> Proof {
        let rows = self.rows.iter().map(|row| row.cut.view());
        let used = rows.clone().zip(&self.multipliers).filter(|row| *row.1 != 0.0);
        let nonzeros: usize = used.map(|row| row.0.columns.len()).sum();
        self.effort.work += WORK_PER_NONZERO * (nonzeros + self.point.len()) as f64;
        let at = (bounds, &self.point[..], REDUCED_COST_TOLERANCE);
        dual_bound((costs, &mut self.reduced_costs), (rows, &mut self.multipliers), at)
    }

    /// Whether the point satisfies the rows as they were given, and is worth what `bound` proves.
    fn is_accurate(&mut self, bound: f64) -> bool {
        let terms = self.program.costs.iter().zip(&self.point).map(|(cost, value)| cost * value);
        let (value, size) = terms.fold((0.0, 1.0), |(sum, size), term| (sum + term, size + term.abs()));
        let nonzeros: usize = self.rows.iter().map(|row| row.cut.view().columns.len()).sum();
        self.effort.work += WORK_PER_NONZERO * nonzeros as f64;
        value - bound <= ACCEPTED_GAP * size
            && self.rows.iter().all(|row| row.cut.violation(&self.point) <= ACCEPTED_VIOLATION)
    }
}

impl Relaxation for DenseLp<'_> {
    fn names(&self) -> (&'static str, [&'static str; 3]) {
        ("LP on a dense tableau", STATISTICS)
    }

    fn takes_cuts(&self) -> bool {
        true
    }

    fn load(&mut self, bounds: Bounds, warm: &WarmStart, fresh: &[Arc<Cut>]) {
        bounds.lower.clone_into(&mut self.lower);
        bounds.upper.clone_into(&mut self.upper);
        self.build(warm);
        fresh.iter().for_each(|cut| self.append(cut, None, 0, false));
    }

    fn should_reload(&self, bounds: Bounds) -> bool {
        let fixed = self.kept.iter().filter(|&&column| bounds.lower[column] == bounds.upper[column]).count();
        RELOAD_ONE_FIXED_IN * fixed > self.kept.len()
    }

    fn add(&mut self, cuts: &[Arc<Cut>]) {
        cuts.iter().for_each(|cut| self.append(cut, None, 0, true));
    }

    fn purge(&mut self, age: u8) {
        for index in (0..self.rows.len()).rev() {
            let row = &self.rows[index];
            if row.origin.is_none() && row.age >= age && self.tableau.remove_row(self.kept.len() + index) {
                self.rows.swap_remove(index);
            }
        }
    }

    fn solve(&mut self, bounds: Bounds, cutoff: f64, until: Until) -> Solved {
        let pivots = until.pivots();
        if self.tableau.age > PIVOTS_PER_REBUILD && pivots.is_none() {
            self.rebuild();
        }
        let mut solved = self.attempt(bounds, cutoff, pivots);
        if solved == Solved::Failed && pivots.is_none() && !self.program.stop.is_due() {
            self.rebuild();
            solved = self.attempt(bounds, cutoff, None);
        }
        if matches!(solved, Solved::Optimal(_)) && pivots.is_none() {
            self.rows
                .iter_mut()
                .zip(&self.multipliers)
                .for_each(|(row, &multiplier)| row.grow_older(multiplier));
        }
        let spent = std::mem::take(&mut self.tableau.pivots);
        self.effort.solves += 1;
        self.effort.pivots += spent;
        self.effort.work += WORK_PER_ENTRY * std::mem::take(&mut self.tableau.visited) as f64
            + WORK_PER_CHOICE * (spent + 1) as f64 * (self.rows.len() + self.kept.len()) as f64;
        solved
    }

    fn save(&mut self) -> bool {
        self.saved.copy(&self.tableau);
        true
    }

    fn restore(&mut self) -> bool {
        self.tableau.copy(&self.saved);
        // Since `save`, rows were only added, and none has aged.
        self.rows.truncate(self.saved.basic.len());
        true
    }

    fn warm_start(&mut self, age: u8) -> WarmStart {
        self.basis(|own| own < age)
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
