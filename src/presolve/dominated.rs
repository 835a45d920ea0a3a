//! Drops a row of two continuous columns that an equality implies: `y₁ ≤ k` follows from `Σ y = k` and `y ≥ 0`.
//!
//! A homogenised model has such a row for each upper bound, and so many rows keep it from the QP.

use super::presolved::{Presolved, remove_marked};
use crate::cone::{Row, rows_by_column};
use crate::model::Model;

/// The most terms of equalities that are visited, which takes about a tenth of a second.
const MAX_WORK: usize = 20_000_000;

pub(super) fn apply(Presolved { model, .. }: &mut Presolved) -> bool {
    let equalities = model.rows.iter().enumerate().filter(|(_, row)| row.is_equality());
    let equalities = rows_by_column(model.columns.len(), equalities);
    let mut work = 0;
    let is_dominated = |row: &Row| {
        let [(first, _), (second, _)] = row.form.terms[..] else { return false };
        if row.is_equality() || model.columns[first].integer || model.columns[second].integer {
            return false;
        }
        for equality in equalities[first].iter().map(|&index| &model.rows[index as usize]) {
            let has_both = equality.form.coefficient(second) != 0.0;
            work += if has_both { 2 * equality.form.terms.len() } else { 1 };
            if work > MAX_WORK {
                break;
            }
            if has_both && [first, second].into_iter().any(|pivot| implies(model, equality, row, pivot)) {
                return true;
            }
        }
        false
    };
    let is_gone: Vec<bool> = model.rows.iter().map(is_dominated).collect();
    remove_marked(&mut model.rows, &is_gone)
}

/// Whether the bounds imply the row, once the equality has replaced `pivot` in it.
fn implies(model: &Model, equality: &Row, row: &Row, pivot: usize) -> bool {
    let definition = equality.form.solved_for(pivot, equality.upper);
    let form = row.form.substituted(|column| (column == pivot).then_some(&definition));
    let (least, most) = form.range(|column| model.bounds_of(column));
    row.lower <= least && most <= row.upper
}
