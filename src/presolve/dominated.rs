//! Drops a row of two continuous columns that an equality implies: `y₁ ≤ k` follows from `Σ y = k` and `y ≥ 0`.
//!
//! A homogenised model has such a row for each upper bound, and so many rows keep it from the QP.

use super::presolved::{Presolved, remove_marked};
use crate::cone::{Affine, Row, add_cancelling, rows_by_column};
use crate::model::Model;
use crate::tolerance::DERIVED_BOUND;

/// The least value of `sign · form`, in parts from which terms can be taken out in constant time.
#[derive(Clone, Copy, Default)]
struct Least {
    sum: f64,
    size: f64,
    nonzeros: i32,
    infinities: i32,
}

impl Least {
    /// Puts a term in if `count` is 1, and takes it out if that is −1.
    fn with(self, count: i32, term: f64) -> Self {
        if term.is_infinite() {
            return Self { infinities: self.infinities + count, ..self };
        }
        let (sum, size) = (self.sum + f64::from(count) * term, self.size + term.abs());
        Self { sum, size, nonzeros: self.nonzeros + count * i32::from(term != 0.0), ..self }
    }

    /// Taking terms out leaves rounding errors, unless nothing is left.
    fn value(self) -> f64 {
        match (self.infinities, self.nonzeros) {
            (0, 0) => 0.0,
            (0, _) => self.sum - DERIVED_BOUND * self.size,
            _ => f64::NEG_INFINITY,
        }
    }
}

fn least_term(model: &Model, column: usize, value: f64) -> f64 {
    value * if value > 0.0 { model.columns[column].lower } else { model.columns[column].upper }
}

pub(super) fn apply(Presolved { model, .. }: &mut Presolved) -> bool {
    let equalities: Vec<&Row> = model.rows.iter().filter(|row| row.is_equality()).collect();
    let by_column = rows_by_column(model.columns.len(), equalities.iter().copied().enumerate());
    let least = |form: &Affine, sign: f64| {
        form.terms.iter().fold(Least::default(), |sum, it| sum.with(1, least_term(model, it.0, sign * it.1)))
    };
    let extremes: Vec<_> =
        equalities.iter().map(|row| [1.0, -1.0].map(|sign| least(&row.form, sign))).collect();
    let is_dominated = |row: &Row| {
        let [first, second] = row.form.terms[..] else { return false };
        let rarer = std::cmp::min_by_key(&by_column[first.0], &by_column[second.0], |rows| rows.len());
        let implies = |&index: &u32| {
            let equality = (equalities[index as usize], extremes[index as usize]);
            [[first, second], [second, first]].into_iter().any(|terms| implies(model, equality, row, terms))
        };
        !row.is_equality()
            && row.form.columns().all(|it| !model.columns[it].integer)
            && rarer.iter().any(implies)
    };
    let is_gone: Vec<bool> = model.rows.iter().map(is_dominated).collect();
    remove_marked(&mut model.rows, &is_gone)
}

/// Whether the bounds imply the row, once the equality has replaced the column of `pivot` in it.
fn implies(
    model: &Model,
    (equality, extremes): (&Row, [Least; 2]),
    row: &Row,
    [pivot, other]: [(usize, f64); 2],
) -> bool {
    let shared = [pivot.0, other.0].map(|column| (column, equality.form.coefficient(column)));
    shared.iter().all(|term| term.1 != 0.0)
        && row.sides().all(|(sign, side)| {
            // `sign · form = factor · (equality's side − its other terms) + slope · other`.
            let factor = sign * pivot.1 / shared[0].1;
            let slope = add_cancelling(sign * other.1, -factor * shared[1].1);
            let own = if slope == 0.0 { 0.0 } else { -least_term(model, other.0, -slope) };
            let terms = shared.iter().map(|term| least_term(model, term.0, factor.signum() * term.1));
            let rest = terms.fold(extremes[usize::from(factor < 0.0)], |sum, term| sum.with(-1, term));
            add_cancelling(factor * equality.upper, own) - factor.abs() * rest.value() <= side
        })
}
