//! The condensed simplex tableau: each basic variable as a linear function of the nonbasic ones.
//!
//! The variables are the LP's columns, numbered from 0, and after them the activity of each row. So there are as many
//! nonbasic variables as columns, each in a *slot*, and no function has a constant. With the row `r = x₀ + 2 x₁`, the
//! tableau starts as `[1, 2]`. Once `x₁` has entered the basis it is `[−½, ½]`, for `x₁ = −½ x₀ + ½ r`.

use super::matrix::{Matrix, Vector};
use crate::tolerance::SUBPROBLEM;

/// A reduced cost may have the wrong sign by this much. It is well below the LP's tolerance, since the proven bound
/// loses what these errors add up to.
pub(crate) const DUAL_TOLERANCE: f64 = 0.1 * SUBPROBLEM;
/// A smaller entry is never a pivot: it may be all rounding error.
pub(crate) const LEAST_PIVOT: f64 = 1e-9;
/// An entry this small is what rounding left of a zero, and a pivot skips its row.
const NEGLIGIBLE: f64 = 1e-15;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Row(u32),
    Slot(u32),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Variable {
    pub number: usize,
    pub lower: f64,
    pub upper: f64,
}

/// How a run of pivots ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Optimal,
    /// The objective has reached the cutoff.
    CutOff,
    OutOfPivots,
    /// The basic variable of this row cannot reach its bounds.
    Infeasible(usize),
    Unbounded,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Tableau {
    pub matrix: Matrix,
    /// By column.
    costs: Vec<f64>,
    /// By variable.
    pub places: Vec<Place>,
    /// By row: the variable, its value, and its steepest-edge weight, which is 0 until it is asked for.
    pub basic: Vec<Variable>,
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    /// By slot: the variable, its value and its reduced cost.
    pub nonbasic: Vec<Variable>,
    pub levels: Vector,
    pub reduced: Vector,
    /// By slot: 1 at the lower bound, −1 at the upper one, and 0 if the variable is fixed or has no bound.
    pub directions: Vector,
    /// By slot: 1 for a row's activity and 0 for a column. The entries of the former are those of the basis inverse.
    pub is_activity: Vector,
    /// Whether `reduced` belongs to other costs than the true ones, such as those shifted to break ties.
    pub is_shifted: bool,
    /// The pivots since `reset`, whose rounding errors the entries carry.
    pub age: usize,
    /// The entries that were visited, and the pivots that were made, since the caller last took these counts.
    pub visited: usize,
    pub pivots: u64,
    terms: Vec<(u32, f64)>,
    sum: Vector,
}

impl Tableau {
    /// Starts an LP without rows, from each column's `(cost, lower, upper)`. There must be a column.
    pub fn reset(&mut self, columns: impl Iterator<Item = (f64, (f64, f64))>) {
        self.costs.clear();
        self.places.clear();
        self.nonbasic.clear();
        for (number, (cost, (lower, upper))) in columns.enumerate() {
            self.costs.push(cost);
            self.places.push(Place::Slot(number as u32));
            self.nonbasic.push(Variable { number, lower, upper });
        }
        let width = self.width();
        self.matrix.reset(width);
        self.basic.clear();
        self.values.clear();
        self.weights.clear();
        for vector in [&mut self.levels, &mut self.reduced, &mut self.directions, &mut self.is_activity] {
            vector.reset(width);
        }
        (0..width).for_each(|slot| self.rest(slot, false));
        self.age = 0;
    }

    /// Takes over another tableau's state, but not its counts.
    pub fn copy(&mut self, other: &Self) {
        self.matrix.copy(&other.matrix);
        self.costs.clone_from(&other.costs);
        self.places.clone_from(&other.places);
        self.basic.clone_from(&other.basic);
        self.values.clone_from(&other.values);
        self.weights.clone_from(&other.weights);
        self.nonbasic.clone_from(&other.nonbasic);
        self.levels.copy(&other.levels);
        self.reduced.copy(&other.reduced);
        self.directions.copy(&other.directions);
        self.is_activity.copy(&other.is_activity);
        (self.is_shifted, self.age) = (other.is_shifted, other.age);
        self.visited += self.size();
    }

    pub fn width(&self) -> usize {
        self.nonbasic.len()
    }

    pub fn size(&self) -> usize {
        self.basic.len() * self.matrix.stride()
    }

    pub fn value(&self, variable: usize) -> f64 {
        match self.places[variable] {
            Place::Row(row) => self.values[row as usize],
            Place::Slot(slot) => self.levels[slot as usize],
        }
    }

    pub fn objective(&self) -> f64 {
        self.reduced.iter().zip(self.levels.iter()).map(|(cost, level)| cost * level).sum()
    }

    /// Takes effect on the values with the next `make_dual_feasible`.
    pub fn set_bounds(&mut self, variable: usize, lower: f64, upper: f64) {
        let variable = match self.places[variable] {
            Place::Row(row) => &mut self.basic[row as usize],
            Place::Slot(slot) => &mut self.nonbasic[slot as usize],
        };
        (variable.lower, variable.upper) = (lower, upper);
    }

    /// Takes effect on the reduced costs with the next `make_dual_feasible`.
    pub fn set_cost(&mut self, column: usize, cost: f64) {
        (self.costs[column], self.is_shifted) = (cost, true);
    }

    /// The multiplier of each row, which is the reduced cost of its activity.
    pub fn multipliers(&self) -> impl Iterator<Item = f64> {
        self.places[self.width()..].iter().map(|place| match *place {
            Place::Row(_) => 0.0,
            Place::Slot(slot) => self.reduced[slot as usize],
        })
    }

    /// Puts a nonbasic variable at a finite bound, the upper one if it `prefers_upper`, or else at 0.
    pub fn rest(&mut self, slot: usize, prefers_upper: bool) {
        let Variable { number, lower, upper } = self.nonbasic[slot];
        (self.levels[slot], self.directions[slot]) = match (lower.is_finite(), upper.is_finite()) {
            _ if lower == upper => (lower, 0.0),
            (has_lower, true) if prefers_upper || !has_lower => (upper, -1.0),
            (true, _) => (lower, 1.0),
            _ => (0.0, 0.0),
        };
        self.is_activity[slot] = if number >= self.width() { 1.0 } else { 0.0 };
    }

    pub fn is_free(&self, slot: usize) -> bool {
        self.nonbasic[slot].lower == f64::NEG_INFINITY && self.nonbasic[slot].upper == f64::INFINITY
    }

    /// Adds the row `lower ≤ Σ value · column ≤ upper`, with its activity as a new basic variable.
    pub fn add_row(&mut self, terms: &[(u32, f64)], lower: f64, upper: f64) {
        self.sum.reset(self.nonbasic.len());
        self.terms.clear();
        for &(column, value) in terms {
            match self.places[column as usize] {
                Place::Row(row) => self.terms.push((row, value)),
                Place::Slot(slot) => self.sum[slot as usize] += value,
            }
        }
        self.matrix.add_rows(&self.terms, &mut self.sum);
        self.matrix.push(&self.sum);
        self.visited += (1 + self.terms.len()) * self.matrix.stride();
        let number = self.places.len();
        self.places.push(Place::Row(self.basic.len() as u32));
        self.basic.push(Variable { number, lower, upper });
        self.values.push(0.0);
        self.weights.push(0.0);
    }

    /// Removes a row's activity if it is basic, and says whether it was. The last variable takes its number.
    pub fn remove_row(&mut self, variable: usize) -> bool {
        let Place::Row(row) = self.places[variable] else { return false };
        self.matrix.swap_remove(row as usize);
        self.basic.swap_remove(row as usize);
        self.values.swap_remove(row as usize);
        self.weights.swap_remove(row as usize);
        if let Some(moved) = self.basic.get(row as usize) {
            self.places[moved.number] = Place::Row(row);
        }
        self.places.swap_remove(variable);
        match self.places.get(variable) {
            Some(&Place::Row(row)) => self.basic[row as usize].number = variable,
            Some(&Place::Slot(slot)) => self.nonbasic[slot as usize].number = variable,
            None => {}
        }
        true
    }

    /// Computes the reduced costs from the true costs.
    pub fn price(&mut self) {
        self.reduced.reset(self.nonbasic.len());
        self.terms.clear();
        for (&cost, &place) in self.costs.iter().zip(&self.places).filter(|it| *it.0 != 0.0) {
            match place {
                Place::Row(row) => self.terms.push((row, cost)),
                Place::Slot(slot) => self.reduced[slot as usize] = cost,
            }
        }
        self.matrix.add_rows(&self.terms, &mut self.reduced);
        self.visited += self.terms.len() * self.matrix.stride();
        self.is_shifted = false;
    }

    /// Computes the basic variables from the nonbasic ones.
    pub fn evaluate(&mut self) {
        for (row, value) in self.values.iter_mut().enumerate() {
            *value = self.matrix.dot(row, &self.levels);
        }
        self.visited += self.size();
    }

    /// Moves a nonbasic variable to its other bound.
    pub fn flip(&mut self, slot: usize) {
        let before = self.levels[slot];
        self.rest(slot, self.directions[slot] > 0.0);
        let step = self.levels[slot] - before;
        self.values
            .iter_mut()
            .zip(self.matrix.column(slot))
            .for_each(|(value, entry)| *value += step * entry);
    }

    /// The variable of `slot` enters the basis, and that of `row` leaves it for one of its bounds.
    pub fn pivot(&mut self, row: usize, slot: usize, leaves_at_upper: bool) {
        let (entering, leaving, level) = (self.nonbasic[slot], self.basic[row], self.levels[slot]);
        (self.basic[row], self.nonbasic[slot]) = (entering, leaving);
        self.places[entering.number] = Place::Row(row as u32);
        self.places[leaving.number] = Place::Slot(slot as u32);
        self.rest(slot, leaves_at_upper);
        let step = (self.levels[slot] - self.values[row]) / self.matrix.row(row)[slot];

        self.terms.resize(self.basic.len(), (0, 0.0));
        let mut count = 0;
        for (other, entry) in self.matrix.column(slot).enumerate() {
            // Every row is written and only those that count are kept, since a branch would often be mispredicted.
            self.terms[count] = (other as u32, entry);
            count += usize::from((entry.abs() > NEGLIGIBLE) & (other != row));
        }
        for &(other, entry) in &self.terms[..count] {
            self.values[other as usize] += step * entry;
            self.weights[other as usize] = 0.0;
        }
        (self.values[row], self.weights[row]) = (level + step, 0.0);
        self.matrix.exchange(row, slot, &self.terms[..count], &mut self.sum);
        let cost = std::mem::take(&mut self.reduced[slot]);
        self.reduced.iter_mut().zip(self.sum.iter()).for_each(|(reduced, entry)| *reduced += cost * entry);
        self.visited += (count + 1) * self.matrix.stride();
        self.age += 1;
    }
}
