//! An LP and its point as equalities: row `i` says that its terms add up to a variable of its own, its activity.

use crate::cone::{Bounds, RowView, common_divisor};
use crate::tolerance::{FAR_BOUND, INTEGRALITY};

/// A row whose coefficients differ by more than this factor has a big M, or noise, and is in no combination.
const WIDEST_ROW: f64 = 1e7;
/// The activity of a row of integers counts as an integer, if its coefficients are at most this many steps.
const MOST_STEPS: f64 = 1e4;

/// Rows with their multipliers.
pub(crate) type Combination = Vec<(usize, f64)>;

/// A column, or the activity of a row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Variable {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
    /// It is a multiple of this, unless that is zero.
    pub step: f64,
    /// A bound on its size, or on that of its terms. Beyond `FAR_BOUND` a column counts as that large.
    pub reach: f64,
}

impl Variable {
    /// From the nearer bound.
    pub fn distance(&self) -> f64 {
        (self.value - self.lower).min(self.upper - self.value)
    }
}

/// The columns must be scaled to a size near 1.
pub(crate) struct System<'a> {
    pub(super) rows: Vec<RowView<'a>>,
    pub(super) bounds: Bounds<'a>,
    pub(super) point: &'a [f64],
    /// The columns, and then the activities.
    pub(super) variables: Vec<Variable>,
    pub(super) is_usable: Vec<bool>,
    /// For each continuous column, the rows that bound it by one integer, with its coefficient.
    pub(super) variable_bounds: Vec<Vec<(usize, f64)>>,
}

impl<'a> System<'a> {
    pub fn new(rows: Vec<RowView<'a>>, integers: &[usize], bounds: Bounds<'a>, point: &'a [f64]) -> Self {
        let column = |(index, &value): (usize, &f64)| {
            let (lower, upper) = bounds.of(index);
            Variable { value, lower, upper, step: 0.0, reach: lower.abs().max(upper.abs()).min(FAR_BOUND) }
        };
        let mut variables: Vec<Variable> = point.iter().enumerate().map(column).collect();
        integers.iter().for_each(|&column| variables[column].step = 1.0);
        let (mut is_usable, mut variable_bounds) = (Vec::new(), vec![Vec::new(); point.len()]);
        for (index, row) in rows.iter().enumerate() {
            let sizes = || row.values.iter().map(|value| value.abs());
            let largest = sizes().fold(0.0, f64::max);
            is_usable.push(largest > 0.0 && sizes().all(|size| size * WIDEST_ROW >= largest));
            let mut continuous = row.terms().filter(|term| variables[term.0].step == 0.0);
            let step = match (continuous.next(), continuous.next()) {
                (None, _) => Some(common_divisor(sizes())).filter(|step| step * MOST_STEPS >= largest),
                (Some((column, value)), None) if row.columns.len() == 2 && is_usable[index] => {
                    variable_bounds[column].push((index, value));
                    None
                }
                _ => None,
            };
            let inward = |side: f64, sign: f64| {
                step.map_or(side, |step| sign * step * (sign * side / step - MOST_STEPS * INTEGRALITY).ceil())
            };
            variables.push(Variable {
                value: row.terms().map(|(column, value)| value * point[column]).sum(),
                lower: inward(row.lower, 1.0),
                upper: inward(row.upper, -1.0),
                step: step.unwrap_or(0.0),
                reach: row.terms().map(|(column, value)| value.abs() * variables[column].reach).sum(),
            });
        }
        Self { rows, bounds, point, variables, is_usable, variable_bounds }
    }

    pub(super) fn activity(&self, row: usize) -> &Variable {
        &self.variables[self.point.len() + row]
    }

    /// The variable bound that is nearest to a column, if none of its own bounds is nearer, and the least distance.
    pub(super) fn nearest_bound(&self, column: usize) -> (Option<(usize, f64)>, f64) {
        let distance = |&(row, value): &(usize, f64)| self.activity(row).distance() / value.abs();
        let own = self.variables[column].distance();
        let nearest = self.variable_bounds[column].iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest
            .filter(|it| distance(it) <= own + INTEGRALITY)
            .map_or((None, own), |it| (Some(*it), distance(it)))
    }
}

/// A sparse sum over the variables.
pub(super) struct Accumulator {
    pub values: Vec<f64>,
    /// The sum of the sizes of each entry's terms. Zero for an entry that is not in `touched`.
    pub sizes: Vec<f64>,
    pub touched: Vec<usize>,
}

impl Accumulator {
    pub fn new(system: &System) -> Self {
        let zeros = vec![0.0; system.variables.len()];
        Self { values: zeros.clone(), sizes: zeros, touched: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.touched.drain(..).for_each(|index| (self.values[index], self.sizes[index]) = (0.0, 0.0));
    }

    /// Adds a multiple of `terms − activity`, which is zero.
    pub fn add_row(&mut self, system: &System, row: usize, factor: f64) {
        for (index, value) in system.rows[row].terms().chain([(system.point.len() + row, -1.0)]) {
            if self.sizes[index] == 0.0 && factor * value != 0.0 {
                self.touched.push(index);
            }
            self.values[index] += factor * value;
            self.sizes[index] += (factor * value).abs();
        }
    }
}
