//! Tells which constraint each row and cone came from, where recognition has added those of many at once.

use std::cell::LazyCell;

use crate::cone::Affine;
use crate::detect::{Context, Held, add_algebraic, recognise};
use crate::model::{Algebraic, Model};

/// Adds the cones of sides `expression ≤ upper`, and gives their rows and cones the side's name.
pub(super) fn add_named(model: &mut Model, sides: &[Algebraic], names: &[&str]) -> Vec<Held> {
    let (width, first_row, first_cone) = (model.columns.len(), model.rows.len(), model.cones.len());
    let held = add_algebraic(model, sides);
    let mut labels = std::mem::take(&mut model.labels);
    let before = LazyCell::new(|| {
        let mut before = model.clone();
        before.columns.truncate(width);
        before.rows.truncate(first_row);
        before.cones.truncate(first_cone);
        before
    });
    let context = LazyCell::new(|| {
        let mut context = Context::without_host(&before);
        sides.iter().for_each(|side| context.learn(&side.expression, 1.0, side.upper));
        context
    });
    let new_columns = |form: &Affine| form.columns().filter(|&column| column >= width).count();
    let (mut row, mut cone) = (first_row, first_cone);
    for ((side, name), _) in sides.iter().zip(names).zip(&held).filter(|it| !matches!(it.1, Held::Not(_))) {
        // A side gives one cone, or a row and a cone for each new column of that row. If the row has none, as where all
        // squares are of binaries, only recognition knows whose it is.
        let is_linear = || {
            let found = recognise(&side.expression, 1.0, side.upper, &context);
            found.is_ok_and(|found| found.statement.bodies().next().is_none())
        };
        let is_lifted = model.cones.get(cone).is_some_and(|it| it.head.forms().any(|it| new_columns(it) > 0));
        (row, cone) = match model.rows.get(row).map(|row| new_columns(&row.form)) {
            Some(heads @ 1..) if is_lifted => (row + 1, cone + heads),
            Some(0) if is_linear() => (row + 1, cone),
            _ => (row, cone + 1),
        };
        labels.name_up_to(row, cone, name);
    }
    drop(context);
    drop(before);
    model.labels = labels;
    held
}
