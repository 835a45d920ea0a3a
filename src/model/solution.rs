//! Makes a solver's point a solution: without its noise, and without a gain from the tolerances.

use super::{Checker, Model};
use crate::cone::{Affine, Cone};
use crate::tolerance::{CANCELLATION, FEASIBILITY};

/// Zeroing one constraint's noise can violate another, which is followed this often. Along the paths of a network it goes on, so
/// as many passes again also zero all that is no larger than the noise so far.
const LOCAL_PASSES: usize = 8;

impl Checker {
    /// The point with its integers rounded and its columns within their bounds, if that is a solution. Where a
    /// constraint's terms are all noise, they are set to zero first, so that it needs no absolute tolerance.
    pub fn cleaned(&self, model: &Model, mut point: Vec<f64>) -> Option<Vec<f64>> {
        point.iter().all(|value| value.is_finite()).then_some(())?;
        for (column, value) in model.columns.iter().zip(&mut point) {
            let inside =
                if column.integer { value.round() } else { value.max(column.lower).min(column.upper) };
            let room = FEASIBILITY * if column.integer { 1.0 } else { inside.abs() };
            (column.lower - room..=column.upper + room).contains(&inside).then_some(())?;
            *value = inside + 0.0;
        }
        let mut noise = 0.0_f64;
        for pass in 0..2 * LOCAL_PASSES {
            let rows = model.rows.iter().filter(|row| !self.accepts_row(row, &point)).map(|row| &row.form);
            let cones = model.cones.iter().filter(|cone| !self.accepts_cone(cone, &point));
            let violated: Vec<&Affine> = rows.chain(cones.flat_map(Cone::forms)).collect();
            if violated.is_empty() {
                return self.accepts_as_written(model, &point).then_some(point);
            }
            let near = violated.into_iter().flat_map(Affine::columns).map(|column| (column, FEASIBILITY));
            let (count, known, mut has_changed) =
                (if pass < LOCAL_PASSES { 0 } else { point.len() }, noise, false);
            for (column, most) in near.chain((0..count).map(|column| (column, known))) {
                let (share, (lower, upper)) =
                    (point[column].abs() / self.units[column], model.bounds_of(column));
                if point[column] != 0.0 && share <= most && lower <= 0.0 && upper >= 0.0 {
                    (point[column], noise, has_changed) = (0.0, noise.max(share), true);
                }
            }
            has_changed.then_some(())?;
        }
        None
    }
}

impl Model {
    /// An estimate of what a solution's objective owes to its violations. These are within the tolerance, but a penalty
    /// of 10⁸ makes 10⁻⁹ worth 0.1. Each is priced by the columns with a cost that could mend it.
    pub(crate) fn gain_from_violations(&self, point: &[f64]) -> f64 {
        // What it costs to raise a form by an amount. A column cannot have gained more than `most_of` it.
        let price = |form: &Affine, amount: f64, most_of: &dyn Fn(usize) -> f64| {
            let costs =
                form.terms.iter().filter(|term| !self.columns[term.0].integer).map(|&(column, value)| {
                    (amount * self.sense.sign() * self.columns[column].cost / value).min(most_of(column))
                });
            if amount.abs() > CANCELLATION * form.size(point) { costs.fold(0.0, f64::max) } else { 0.0 }
        };
        let own_term = |column: usize| (self.columns[column].cost * point[column]).abs();
        let of_rows = self.rows.iter().map(|row| {
            let value = row.form.value(point);
            price(&row.form, value.max(row.lower).min(row.upper) - value, &own_term)
        });
        let of_cones = self.cones.iter().map(|cone| {
            let (norm, (w, z)) = (cone.norm(point), cone.head.factors());
            let lack = |own: &Affine, other: &Affine| {
                let needed = if cone.head.is_rotated() { norm * norm / other.value(point) } else { norm };
                Some(needed - own.value(point)).filter(|lack| lack.is_finite() && *lack > 0.0).unwrap_or(0.0)
            };
            price(z, lack(z, w), &|_| f64::INFINITY).max(price(w, lack(w, z), &|_| f64::INFINITY))
        });
        of_rows.chain(of_cones).sum()
    }
}
