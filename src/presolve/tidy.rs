//! The rule that works on one row at a time: it turns singleton rows into bounds, drops redundant rows, tightens the
//! bounds of integers and reduces big-M coefficients.

use super::presolved::{Presolved, are_crossed};
use crate::cone::{Affine, Row};
use crate::tolerance::{DERIVED_BOUND, allowed_violation};

/// A big-M coefficient is reduced only if it is more than this many times as large as necessary.
const BIG_M: f64 = 4.0;

/// `Σ |aⱼ xⱼ|` at the bounds that minimise `sign · form`: the scale of the rounding error in that activity.
fn extreme_size(form: &Affine, sign: f64, bounds: impl Fn(usize) -> (f64, f64)) -> f64 {
    let term = |&(column, value): &(usize, f64)| {
        let (lower, upper) = bounds(column);
        (value * if sign * value > 0.0 { lower } else { upper }).abs()
    };
    form.terms.iter().map(term).sum()
}

/// Returns whether activity-based tightening changed a bound of an integer column.
pub(super) fn apply(presolved: &mut Presolved) -> bool {
    let mut rows = std::mem::take(&mut presolved.model.rows);
    rows.extract_if(.., |row| row.form.terms.len() < 2).for_each(|row| presolved.impose(row));
    presolved.model.rows = rows;
    let implied = presolved.model.implied_bounds();
    let mut rows = std::mem::take(&mut presolved.model.rows);
    let mut changed = false;
    rows.retain_mut(|row| {
        let (least, most) = row.form.range(|column| presolved.model.bounds_of(column));
        if row.lower <= least && most <= row.upper {
            return false;
        }
        presolved.is_infeasible |= are_crossed(row.lower, row.upper);
        for (sign, side, extreme) in [(1.0, row.upper, least), (-1.0, row.lower, most)] {
            changed |= presolved.narrow_integers(
                &row.form,
                sign,
                sign * (side - extreme),
                side.abs() + extreme_size(&row.form, sign, |column| presolved.model.bounds_of(column)),
            );
        }
        presolved.shrink_big_m(row, &implied);
        true
    });
    presolved.model.rows = rows;
    changed
}

impl Presolved {
    /// Coefficient tightening for a one-sided row whose largest coefficient is on a binary: with `y ≤ 5`, the row
    /// `y ≤ 10⁶ x` becomes `y ≤ 5 x`. Next to a huge coefficient, the other terms vanish in the LP's tolerances.
    ///
    /// The new row implies the old, so `implied` may be bounds that rest on other rows which are tightened too.
    fn shrink_big_m(&self, row: &mut Row, implied: &[(f64, f64)]) {
        let (sign, side) = if row.lower.is_finite() { (-1.0, -row.lower) } else { (1.0, row.upper) };
        let largest = row.form.terms.iter().copied().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let is_one_sided = row.lower.is_finite() != row.upper.is_finite();
        let Some((index, value)) =
            largest.filter(|it| is_one_sided && self.model.columns[it.0].is_two_valued())
        else {
            return;
        };
        let rest = row.form.plus(-value, &Affine::column(index)).scaled(sign);
        let ((lower, upper), value) = (self.model.bounds_of(index), sign * value);
        let (enforcing_value, most) =
            (if value > 0.0 { upper } else { lower }, rest.range(|it| implied[it]).1);
        let rest_limit = side - value * enforcing_value
            + f64::EPSILON * if side == value * enforcing_value { 0.0 } else { side.abs() };
        let needed = most - rest_limit + DERIVED_BOUND * extreme_size(&rest, -1.0, |it| implied[it]);
        // The tightened row has a smaller tolerance. So the row stays as it is if the other terms can exceed their
        // limit only by noise, which tightening would turn into a real constraint.
        let rest_size = extreme_size(&rest, -1.0, |it| implied[it]).max(row.form.least_step());
        let noise = allowed_violation(value.abs().max(rest_size), rest_size);
        if most - rest_limit > noise && BIG_M * needed < value.abs() {
            let value = needed.copysign(value);
            *row =
                Row::at_most(rest.plus(value, &Affine::column(index)), rest_limit + value * enforcing_value);
        }
    }

    /// Tightens the bounds of the integers in `sign · form`, whose right-hand side is `room` above its minimum
    /// activity: no term can rise by more than that. `size` scales the safety margin for rounding.
    fn narrow_integers(&mut self, form: &Affine, sign: f64, room: f64, size: f64) -> bool {
        let mut changed = false;
        if room.is_finite() && room >= 0.0 {
            for &(index, value) in &form.terms {
                let (column, steps) =
                    (self.model.columns[index], (room + DERIVED_BOUND * size) / value.abs());
                if column.integer && steps < column.upper - column.lower {
                    changed |= match sign * value > 0.0 {
                        true => self.restrict(index, column.lower, column.lower + steps),
                        false => self.restrict(index, column.upper - steps, column.upper),
                    };
                }
            }
        }
        changed
    }
}
