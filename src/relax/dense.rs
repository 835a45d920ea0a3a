//! A node's LP on a dense tableau. Fixed columns, and rows that the bounds make redundant, are left out.
//!
//! Nothing that the tableau says is trusted. A bound is proven from its multipliers, infeasibility from its Farkas ray,
//! and an optimal point is checked against the rows. If a check fails, the tableau is rebuilt and tried once more.

use std::sync::Arc;

use super::loaded::{ABSENT, Loaded, STATISTICS};
use super::relaxation::{Cut, Effort, NodeProgram, Relaxation, Solved, Until, WarmStart};
use crate::cone::Bounds;
use crate::highs::{AT_LOWER, AT_UPPER, BASIC};
use crate::simplex::{Ending, LEAST_PIVOT, Place, RatioTest, Tableau};
use crate::tolerance::SUBPROBLEM;

/// The tableau is rebuilt after this many pivots, before their rounding errors add up.
const PIVOTS_PER_REBUILD: usize = 500;
/// An optimal point may violate a row by this much: the tolerance, and as much again for rounding.
const ACCEPTED_VIOLATION: f64 = 2.0 * SUBPROBLEM;
/// The proven bound of an optimal point may fall short of its value by this much, relatively.
const ACCEPTED_GAP: f64 = 10.0 * SUBPROBLEM;
/// The work, on the scale of `Effort::work`, of a visit to an entry of the tableau, to a nonzero or column of the
/// program, and to a row or slot in the choice of a pivot. They are fitted to measured times.
const WORK_PER_ENTRY: f64 = 0.006;
const WORK_PER_NONZERO: f64 = 0.1;
const WORK_PER_CHOICE: f64 = 0.2;

/// The LP of one thread. Where it gives up it returns `Solved::Failed`. Its `Solved::Unbounded` is not checked.
pub(super) struct DenseLp<'a> {
    program: &'a NodeProgram,
    pub tableau: Tableau,
    test: RatioTest,
    /// Its row `i` is the tableau's variable `kept.len() + i`.
    pub lp: Loaded,
    /// The tableau as `save` found it.
    saved: Tableau,
    /// The slots whose columns a load has yet to make basic.
    pending: Vec<usize>,
}

impl<'a> DenseLp<'a> {
    pub fn new(program: &'a NodeProgram) -> Self {
        let lp = Loaded::new(program.costs.len(), WORK_PER_NONZERO);
        let (tableau, test, saved, pending) = Default::default();
        Self { program, tableau, test, lp, saved, pending }
    }

    /// Adds a row with its activity basic.
    fn append(&mut self, cut: &Arc<Cut>, origin: Option<u32>, age: u8, is_needed: bool) {
        if let Some((terms, lower, upper)) = self.lp.append(cut, origin, age, is_needed) {
            self.tableau.add_row(terms, lower, upper);
        }
    }

    /// Builds the tableau for a basis, within the bounds of the last load. A singular basis is mended: a row that finds
    /// no pivot stays basic, and so a column does not become it.
    fn build(&mut self, warm: &WarmStart) {
        let program = self.program;
        self.lp.reset(&program.costs, warm);
        let Loaded { kept, positions, bounds, .. } = &self.lp;
        self.tableau.reset(kept.iter().map(|&it| (program.costs[it], bounds.bounds().of(it))));
        self.pending.clear();
        for &(column, status) in &warm.columns {
            match (i32::from(status), positions[column as usize]) {
                (BASIC, position) => self.pending.push(position as usize),
                (AT_UPPER, position) if position != ABSENT => self.tableau.rest(position as usize, true),
                _ => {}
            }
        }

        // The tight rows go first, so that their pivots need not update the others.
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
        self.lp.effort.work += WORK_PER_NONZERO * self.lp.point.len() as f64;
    }

    /// Exchanges the last row's activity for the pending column with the largest entry.
    fn make_last_row_tight(&mut self, is_at_upper: bool) {
        let row = self.lp.rows.len() - 1;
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
        self.build(&self.lp.basis(self.statuses(), |_| true));
    }

    fn statuses(&self) -> impl Iterator<Item = i32> {
        self.tableau.places.iter().map(|&place| match place {
            Place::Row(_) => BASIC,
            Place::Slot(slot) if self.tableau.directions[slot as usize] < 0.0 => AT_UPPER,
            Place::Slot(_) => AT_LOWER,
        })
    }

    /// Runs the simplex method, and checks what it finds.
    fn attempt(&mut self, bounds: Bounds, cutoff: f64, pivots: Option<i32>) -> Solved {
        for (position, &column) in self.lp.kept.iter().enumerate() {
            self.tableau.set_bounds(position, bounds.lower[column], bounds.upper[column]);
        }
        let limit = self.tableau.pivots + pivots.map_or(self.tableau.patience(), |pivots| pivots as u64);
        let mut target = self.lp.target(cutoff);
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
        for (position, &column) in self.lp.kept.iter().enumerate() {
            self.lp.point[column] = self.tableau.value(position);
        }
        if !self.lp.kept.iter().all(|&column| self.lp.point[column].is_finite()) {
            self.lp.kept.iter().for_each(|&column| self.lp.point[column] = 0.0);
            return f64::NEG_INFINITY;
        }
        self.lp.multipliers.clear();
        self.lp.multipliers.extend(self.tableau.multipliers());
        self.lp.prove(&self.program.costs, bounds).bound
    }

    /// The identity of an infeasible row of the tableau must prove a positive bound for the zero objective (Farkas).
    fn is_proven_infeasible(&mut self, row: usize, bounds: Bounds) -> bool {
        let (sign, entries) = (self.tableau.needed_change(row).signum(), self.tableau.matrix.row(row));
        let multiplier = |place: &Place| match *place {
            Place::Row(own) if own as usize == row => sign,
            Place::Row(_) => 0.0,
            Place::Slot(slot) => -sign * entries[slot as usize],
        };
        self.lp.multipliers.clear();
        self.lp.multipliers.extend(self.tableau.places[self.lp.kept.len()..].iter().map(multiplier));
        self.lp.shows_infeasibility(bounds)
    }

    /// Whether the point satisfies the rows as they were given, and is worth what `bound` proves.
    fn is_accurate(&mut self, bound: f64) -> bool {
        let terms = self.program.costs.iter().zip(&self.lp.point).map(|(cost, value)| cost * value);
        let (value, size) = terms.fold((0.0, 1.0), |(sum, size), term| (sum + term, size + term.abs()));
        let nonzeros: usize = self.lp.rows.iter().map(|row| row.cut.view().columns.len()).sum();
        self.lp.effort.work += WORK_PER_NONZERO * nonzeros as f64;
        value - bound <= ACCEPTED_GAP * size
            && self.lp.rows.iter().all(|row| row.cut.violation(&self.lp.point) <= ACCEPTED_VIOLATION)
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
        self.lp.bounds.copy(bounds);
        self.build(warm);
        fresh.iter().for_each(|cut| self.append(cut, None, 0, false));
    }

    fn should_reload(&self, bounds: Bounds) -> bool {
        self.lp.should_reload(bounds, 0)
    }

    fn add(&mut self, cuts: &[Arc<Cut>]) {
        cuts.iter().for_each(|cut| self.append(cut, None, 0, true));
    }

    fn purge(&mut self, age: u8) {
        for index in (0..self.lp.rows.len()).rev() {
            let row = &self.lp.rows[index];
            if row.origin.is_none() && row.age >= age && self.tableau.remove_row(self.lp.kept.len() + index) {
                self.lp.rows.swap_remove(index);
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
            self.lp.grow_older();
        }
        let spent = std::mem::take(&mut self.tableau.pivots);
        self.lp.effort.solves += 1;
        self.lp.effort.pivots += spent;
        self.lp.effort.work += WORK_PER_ENTRY * std::mem::take(&mut self.tableau.visited) as f64
            + WORK_PER_CHOICE * (spent + 1) as f64 * (self.lp.rows.len() + self.lp.kept.len()) as f64;
        solved
    }

    fn save(&mut self) -> bool {
        self.saved.copy(&self.tableau);
        true
    }

    fn restore(&mut self) -> bool {
        self.tableau.copy(&self.saved);
        // Since `save`, rows were only added, and none has aged.
        self.lp.rows.truncate(self.saved.basic.len());
        true
    }

    fn warm_start(&mut self, age: u8) -> WarmStart {
        self.lp.basis(self.statuses(), |own| own < age)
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
