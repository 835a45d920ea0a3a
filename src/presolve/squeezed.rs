//! Takes out a column that a few short rows squeeze between others, by requiring each floor to be below each ceiling.
//!
//! A ratio's cardinality limit is written with `f = k x`, as `y ≤ f ≤ k` and `k − M (1 − x) ≤ f ≤ M x`. That leaves
//! `y ≤ k`, `k ≤ M` and `y ≤ M x`, in which `x` plainly switches `y`.

use super::postsolve::Step;
use super::presolved::{Presolved, remove_marked};
use crate::cone::{Affine, Cone, Row, rows_by_column};
use crate::model::Model;

/// The most rows of a column that is taken out, since their pairs are formed.
const MAX_ROWS: usize = 6;
/// The most terms of those rows, and of the ones that replace them.
const MAX_TERMS: usize = 3;

/// Removes each such column whose rows are replaced by fewer.
pub(super) fn apply(presolved: &mut Presolved) -> bool {
    let model = &presolved.model;
    let mut may_go: Vec<bool> = model.columns.iter().map(|it| !it.integer && it.cost == 0.0).collect();
    model.cones.iter().flat_map(Cone::forms).flat_map(Affine::columns).for_each(|it| may_go[it] = false);
    for row in model.rows.iter().filter(|row| row.is_equality() || row.form.terms.len() > MAX_TERMS) {
        row.form.columns().for_each(|column| may_go[column] = false);
    }
    let short = model.rows.iter().enumerate().filter(|(_, row)| row.form.columns().any(|it| may_go[it]));
    let entries = rows_by_column(may_go.len(), short);
    let (mut added, mut is_gone) = (Vec::new(), vec![false; model.rows.len()]);
    for (column, own) in entries.iter().enumerate().filter(|it| (1..=MAX_ROWS).contains(&it.1.len())) {
        let rows = || own.iter().map(|&row| &model.rows[row as usize]);
        if !may_go[column] {
            continue;
        }
        let [floors, ceilings] = limits(model, column, rows());
        let pairs = floors.iter().flat_map(|floor| ceilings.iter().map(|ceiling| floor.plus(-1.0, ceiling)));
        let needed: Vec<Affine> = pairs.filter(|form| form.range(|it| model.bounds_of(it)).1 > 0.0).collect();
        let lengths = || needed.iter().map(|form| form.terms.len());
        if lengths().all(|it| it <= MAX_TERMS) && lengths().filter(|&it| it > 1).count() < own.len() {
            // The rows of its neighbours are no longer those in `entries`.
            rows().flat_map(|row| row.form.columns()).for_each(|other| may_go[other] = false);
            own.iter().for_each(|&row| is_gone[row as usize] = true);
            added.extend(needed.into_iter().map(|form| Row::at_most(form, 0.0)));
            presolved.postsolve.push(Step::Between { column, floors, ceilings });
        }
    }
    let has_changed = remove_marked(&mut presolved.model.rows, &is_gone);
    added.into_iter().for_each(|row| presolved.impose(row));
    has_changed
}

/// The floors and the ceilings that a column has from its bounds and these rows.
fn limits<'a>(model: &Model, column: usize, rows: impl Iterator<Item = &'a Row>) -> [Vec<Affine>; 2] {
    let (lower, upper) = model.bounds_of(column);
    let mut limits =
        [lower, upper].map(|bound| Vec::from_iter(bound.is_finite().then(|| Affine::constant(bound))));
    for row in rows {
        for (side, is_upper) in [(row.lower, false), (row.upper, true)] {
            let is_ceiling = is_upper == (row.form.coefficient(column) > 0.0);
            limits[usize::from(is_ceiling)]
                .extend(side.is_finite().then(|| row.form.solved_for(column, side)));
        }
    }
    limits
}
