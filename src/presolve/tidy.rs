//! The rule that tidies single rows: short rows become bounds, implied rows go, integers narrow and a big M shrinks.

use super::presolved::{Presolved, are_crossed};
use crate::cone::{Affine, Row};
use crate::tolerance::{DERIVED_BOUND, allowed_violation};

/// A coefficient of this many times what it needs to be is shrunk.
const BIG_M: f64 = 1e3;

/// Says whether the bounds of an integer moved.
pub(super) fn apply(presolved: &mut Presolved) -> bool {
    presolved.tidy_rows()
}

impl Presolved {
    /// Turns short rows into bounds, drops those that the bounds imply, and narrows integers.
    fn tidy_rows(&mut self) -> bool {
        let mut rows = std::mem::take(&mut self.model.rows);
        rows.extract_if(.., |row| row.form.terms.len() < 2).for_each(|row| self.impose(row));
        let mut changed = false;
        rows.retain_mut(|row| {
            let (least, most) = row.form.range(|column| self.model.bounds_of(column));
            if row.lower <= least && most <= row.upper {
                return false;
            }
            self.is_infeasible |= are_crossed(row.lower, row.upper);
            for (sign, side, extreme) in [(1.0, row.upper, least), (-1.0, row.lower, most)] {
                changed |= self.narrow_integers(
                    &row.form,
                    sign,
                    sign * (side - extreme),
                    side.abs() + self.extreme_size(&row.form, sign),
                );
            }
            self.shrink_big_m(row);
            true
        });
        self.model.rows = rows;
        changed
    }

    /// The sum of the absolute terms where `sign · form` is least.
    fn extreme_size(&self, form: &Affine, sign: f64) -> f64 {
        let term = |&(column, value): &(usize, f64)| {
            let (lower, upper) = self.model.bounds_of(column);
            (value * if sign * value > 0.0 { lower } else { upper }).abs()
        };
        form.terms.iter().map(term).sum()
    }

    /// A binary that turns a row off needs no larger coefficient than the rest can use. An LP is blind to the rest
    /// beside a much larger one.
    fn shrink_big_m(&self, row: &mut Row) {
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
        let (on, most) =
            (if value > 0.0 { upper } else { lower }, rest.range(|it| self.model.bounds_of(it)).1);
        let cap = side - value * on + f64::EPSILON * if side == value * on { 0.0 } else { side.abs() };
        let needed = most - cap + DERIVED_BOUND * self.extreme_size(&rest, -1.0);
        // The shrunk row has a smaller tolerance, and would turn a violation that is only rounding into a constraint.
        let step = row.form.terms.iter().map(|term| term.1.abs()).fold(1.0, f64::min);
        let rest_size = self.extreme_size(&rest, -1.0).max(step);
        let noise = allowed_violation(value.abs().max(rest_size), rest_size);
        if most - cap > noise && BIG_M * needed < value.abs() {
            let value = needed.copysign(value);
            *row = Row::new(f64::NEG_INFINITY, rest.plus(value, &Affine::column(index)), cap + value * on);
        }
    }

    /// No term of `sign · form` can rise by more than `room` above its least value.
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
