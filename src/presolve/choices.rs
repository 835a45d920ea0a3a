//! Makes `k ≤ w z` a row where `w` takes one of a few values, each chosen by a binary: `z ≥ Σ (k / wⱼ) xⱼ`.

use super::presolved::{Presolved, remove_marked};
use crate::cone::{Affine, Cone, Head, Row, rows_by_column};
use crate::model::Model;
use crate::tolerance::rounding_factor;

/// With values further apart than this factor, the row would be badly scaled.
const WIDEST_VALUES: f64 = 1e4;

pub(super) fn apply(presolved: &mut Presolved) -> bool {
    let model = &presolved.model;
    if !model.cones.iter().any(|cone| constant_body(cone).is_some()) {
        return false;
    }
    let equalities =
        rows_by_column(model.columns.len(), model.rows.iter().enumerate().filter(|it| it.1.is_equality()));
    let row_of = |cone: &Cone| {
        let (Head::Rotated(w, z), body) = (&cone.head, constant_body(cone)?) else { return None };
        [(w, z), (z, w)].into_iter().find_map(|(w, z)| {
            let values = values_of(model, &equalities, w)?;
            let least = values.iter().map(|it| it.1).fold(f64::INFINITY, f64::min);
            (least > 0.0 && values.iter().all(|it| it.1 <= WIDEST_VALUES * least)).then_some(())?;
            let needed =
                values.into_iter().map(|(binary, value)| (binary, rounding_factor(0) * body / value));
            Some(Row::at_most(Affine::new(needed, 0.0).plus(-1.0, z), 0.0))
        })
    };
    let rows: Vec<Option<Row>> = model.cones.iter().map(row_of).collect();
    let has_changed =
        remove_marked(&mut presolved.model.cones, &rows.iter().map(Option::is_some).collect::<Vec<_>>());
    rows.into_iter().flatten().for_each(|row| presolved.impose(row));
    has_changed
}

fn constant_body(cone: &Cone) -> Option<f64> {
    let is_constant =
        cone.shape.is_sqrt() && cone.linear.is_constant() && cone.squares.iter().all(Affine::is_constant);
    (is_constant && cone.head.is_rotated()).then(|| cone.norm(&[]).powi(2))
}

/// The binaries of which exactly one is 1, each with the value that the form then has. The form may be a column that an equality
/// ties to them.
fn values_of(model: &Model, equalities: &[Vec<u32>], form: &Affine) -> Option<Vec<(usize, f64)>> {
    let &(first, _) = form.terms.first()?;
    let rows_of = |column: usize| equalities[column].iter().map(|&row| &model.rows[row as usize]);
    let in_binaries = |form: &Affine| {
        let is_choice = |row: &&Row| {
            let is_member =
                |&(column, value): &(usize, f64)| value == row.upper && model.columns[column].is_binary();
            row.form.terms.iter().all(is_member) && form.columns().all(|it| row.form.coefficient(it) != 0.0)
        };
        let choice = rows_of(form.terms.first()?.0).find(is_choice)?;
        Some(choice.form.columns().map(|binary| (binary, form.constant + form.coefficient(binary))).collect())
    };
    in_binaries(form).or_else(|| {
        rows_of(first).filter(|_| form.terms.len() == 1).find_map(|row| {
            let definition = row.form.solved_for(first, row.upper);
            in_binaries(&form.substituted(|_| Some(&definition)))
        })
    })
}
