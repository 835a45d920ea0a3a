//! Looks through copies, equalities and rows that are bounds. Columns and cones keep their numbers.
//!
//! Every row and cone of the result is implied by the model, so cuts derived from them are valid for it. Every
//! solution of the result becomes one of the model, at the same cost, through the definitions.

use super::{heads, parallel, substitute};
use crate::cone::{Affine, Row, add_cancelling};
use crate::model::Model;
use crate::tolerance::{DERIVED_BOUND, FEASIBILITY, INTEGRALITY, NOISE, allowed_violation};

/// A chain of copies halves in each round, so this many reach through any model that is not built to resist.
const MAX_ROUNDS: usize = 30;

/// A coefficient of this many times what it needs to be is shrunk.
const BIG_M: f64 = 1e3;

fn are_crossed(lower: f64, upper: f64) -> bool {
    lower - upper > NOISE.max(FEASIBILITY * upper.abs().min(lower.abs()))
}

/// Rounds an integer's bound in the units of its row: `M x ≥ 5` rules out zero, however near to zero `5 / M` is.
fn whole_lower_bound(bound: f64, coefficient: f64) -> f64 {
    let size = coefficient.abs() * bound.abs().max(1.0);
    let room = allowed_violation(size, coefficient.abs().min(1.0)) + substitute::LATE_CANCELLATION * size;
    (bound - INTEGRALITY.min(room / coefficient.abs())).ceil()
}

/// Which rows may define a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Equalities, and inequalities that copy a column into a square. Heads keep their columns.
    Copies,
    /// Also the one inequality that holds a head or a costed column back.
    Inequalities,
}

#[derive(Debug, Clone)]
pub(crate) struct Simplified {
    pub model: Model,
    /// Eliminated columns, each in terms of columns that were left at its time.
    pub definitions: Vec<(usize, Affine)>,
    pub is_defined: Vec<bool>,
    pub is_infeasible: bool,
}

impl Simplified {
    pub fn new(model: Model, reach: Reach) -> Self {
        let is_defined = vec![false; model.columns.len()];
        let mut simplified = Self { model, definitions: Vec::new(), is_defined, is_infeasible: false };
        for column in 0..simplified.is_defined.len() {
            simplified.restrict(column, f64::NEG_INFINITY, f64::INFINITY);
        }
        simplified.continued(reach)
    }

    pub fn continued(mut self, reach: Reach) -> Self {
        for _ in 0..MAX_ROUNDS {
            if self.is_infeasible {
                break;
            }
            self.model.cones.iter_mut().for_each(|cone| heads::collapse(cone, &mut self.model.rows));
            let mut changed = self.tidy_rows() | self.merge_parallel_rows();
            changed |= self
                .model
                .cones
                .iter_mut()
                .fold(false, |any, cone| any | heads::respell(cone, &self.model.columns));
            for (column, lower, upper) in heads::sign_bounds(&self.model).collect::<Vec<_>>() {
                self.restrict(column, lower, upper);
            }
            let known = self.definitions.len();
            self.define_columns(reach);
            if self.definitions.len() > known {
                self.substitute(known);
            } else if !changed {
                break;
            }
        }
        self
    }

    /// Sets the eliminated columns of a point from the others.
    pub fn restore(&self, point: &mut [f64]) {
        for (column, form) in self.definitions.iter().rev() {
            point[*column] = form.value(point);
        }
    }

    /// Tightens a column's bounds and says whether they moved.
    pub(super) fn restrict(&mut self, index: usize, lower: f64, upper: f64) -> bool {
        let column = &mut self.model.columns[index];
        let before = (column.lower, column.upper);
        let (mut lower, mut upper) = (lower.max(column.lower), upper.min(column.upper));
        if column.integer {
            (lower, upper) = ((lower - INTEGRALITY).ceil(), (upper + INTEGRALITY).floor());
        }
        if lower > upper {
            self.is_infeasible |= column.integer || are_crossed(lower, upper);
            lower = lower.min(column.upper);
            upper = lower;
        }
        (column.lower, column.upper) = (lower, upper);
        before != (lower, upper)
    }

    /// Requires `lower ≤ form ≤ upper`, as a bound if the form has one column.
    pub(super) fn impose(&mut self, row: Row) {
        match row.form.terms[..] {
            [] => self.is_infeasible |= row.lower > NOISE || row.upper < -NOISE,
            [(column, value)] => {
                let (lower, upper) =
                    if value > 0.0 { (row.lower, row.upper) } else { (row.upper, row.lower) };
                let (mut lower, mut upper) = (lower / value, upper / value);
                if self.model.columns[column].integer {
                    (lower, upper) = (whole_lower_bound(lower, value), -whole_lower_bound(-upper, value));
                }
                self.restrict(column, lower, upper);
            }
            _ => self.model.rows.push(row),
        }
    }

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

    /// Joins rows with the same left side; two inequalities may make an equality.
    fn merge_parallel_rows(&mut self) -> bool {
        let positions = parallel::classes(&self.model.rows);
        if positions.iter().copied().eq(0..positions.len()) {
            return false;
        }
        for (row, position) in std::mem::take(&mut self.model.rows).into_iter().zip(positions) {
            let Some(kept) = self.model.rows.get_mut(position) else {
                self.model.rows.push(row);
                continue;
            };
            let ratio = kept.form.terms[0].1 / row.form.terms[0].1;
            let (lower, upper) = if ratio > 0.0 { (row.lower, row.upper) } else { (row.upper, row.lower) };
            (kept.lower, kept.upper) = (kept.lower.max(lower * ratio), kept.upper.min(upper * ratio));
            if kept.lower > kept.upper || add_cancelling(kept.lower, -kept.upper) == 0.0 {
                self.is_infeasible |= are_crossed(kept.lower, kept.upper);
                kept.lower = kept.upper;
            }
        }
        true
    }

    /// Applies the definitions from `first` on, none of which uses a column that another defines.
    fn substitute(&mut self, first: usize) {
        let mut forms = vec![None; self.is_defined.len()];
        self.definitions[first..].iter().for_each(|(column, form)| forms[*column] = Some(form));
        let replace = |form: &Affine| substitute::in_form(form, &forms);
        let is_affected = |form: &Affine| form.columns().any(|column| forms[column].is_some());
        for row in self.model.rows.iter_mut().filter(|row| is_affected(&row.form)) {
            *row = substitute::in_row(row, &forms);
        }
        for cone in self.model.cones.iter_mut().filter(|cone| cone.forms().any(is_affected)) {
            *cone = cone.map(replace);
        }
        self.model.set_cost_form(&replace(&self.model.cost_form()));
    }
}
