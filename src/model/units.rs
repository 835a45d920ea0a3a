//! The unit of each column: a power of two near its typical magnitude. Tolerances and scaling use it, so that they do
//! not depend on whether a model counts in grams or in tonnes.

use super::Model;
use crate::cone::{Affine, Cone, Head, power_of_two};

/// Each pass infers units from the columns that already have one, across one constraint. A column that this many passes
/// do not reach gets the unit 1.
const MAX_UNIT_PASSES: usize = 8;

/// The unit of each column: a power of two, and 1 for an integer column.
///
/// A continuous column's term is assumed to be as large as the known terms of the same constraint: `y ≤ 1000 x` with a
/// binary `x` suggests 1000 for `y`. The objective, each row, each cone and the bounds give one estimate each. The
/// median is taken, so that a big-M row does not decide.
pub(crate) fn column_units(model: &Model) -> Vec<f64> {
    let mut units: Vec<f64> = model.columns.iter().map(|column| f64::from(column.integer)).collect();
    let objective = Affine { constant: 0.0, ..model.cost_form() };
    let mut estimates = Vec::new();
    for _ in 0..MAX_UNIT_PASSES {
        if !units.contains(&0.0) {
            break;
        }
        let mut estimator = SizeEstimator { units: &units, estimates: &mut estimates };
        estimator.estimate(&objective, model.objective_size.unwrap_or_else(|| objective.size(&units)));
        for row in &model.rows {
            estimator.estimate(&row.form, row.form.size(&units).max(finite_size(row.lower, row.upper)));
        }
        model.cones.iter().for_each(|cone| estimator.estimate_in_cone(cone));
        for (index, column) in model.columns.iter().enumerate() {
            let size = finite_size(column.lower, column.upper);
            if units[index] == 0.0 && size > 0.0 && size < LARGEST_MEANT_BOUND {
                estimates.push((index, size));
            }
        }
        if estimates.is_empty() {
            break;
        }
        estimates.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for of_column in estimates.chunk_by(|a, b| a.0 == b.0) {
            units[of_column[0].0] = power_of_two(of_column[(of_column.len() - 1) / 2].1);
        }
        estimates.clear();
    }
    units.iter().map(|&unit| if unit == 0.0 { 1.0 } else { unit }).collect()
}

/// A bound of this size or more is taken as a substitute for infinity, which says nothing about the column's size.
const LARGEST_MEANT_BOUND: f64 = 1e5;

fn finite_size(lower: f64, upper: f64) -> f64 {
    [lower, upper].into_iter().filter(|side| side.is_finite()).fold(0.0, |size, side| side.abs().max(size))
}

/// Collects the `(column, size)` estimates of one pass.
struct SizeEstimator<'a> {
    /// Zero where a column's size is not known yet.
    units: &'a [f64],
    estimates: &'a mut Vec<(usize, f64)>,
}

impl SizeEstimator<'_> {
    /// For each column of `form` without a unit, estimates the size at which its term is as large as `size`.
    fn estimate(&mut self, form: &Affine, size: f64) {
        if size > 0.0 {
            let unknown = form.terms.iter().filter(|term| self.units[term.0] == 0.0);
            self.estimates.extend(unknown.map(|&(column, coefficient)| (column, size / coefficient.abs())));
        }
    }

    /// Estimates sizes on the assumption that each square, and the head, is as large as the cone's left-hand side.
    fn estimate_in_cone(&mut self, cone: &Cone) {
        let squares = cone.squares.iter().map(|square| square.size(self.units));
        let body = squares.fold(cone.shape.size(cone.linear.size(self.units)), f64::max);
        let (w, z) = cone.head.factors();
        let (w_size, z_size) = (w.size(self.units), z.size(self.units));
        let body = if body > 0.0 { body } else { (w_size * z_size).sqrt() };
        cone.squares.iter().for_each(|square| self.estimate(square, body));
        match &cone.head {
            Head::Ordinary(z) => self.estimate(z, body),
            Head::Rotated(..) if w_size > 0.0 => self.estimate(z, body * body / w_size),
            Head::Rotated(..) if z_size > 0.0 => self.estimate(w, body * body / z_size),
            Head::Rotated(..) => {}
        }
    }
}
