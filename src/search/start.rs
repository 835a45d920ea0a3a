//! Makes a solution of the values that a caller starts a solve with.

use crate::error::{Result, require};
use crate::model::Model;
use crate::outcome::Outcome;
use crate::words::counted;

/// The solution that a start stands for, if there is one. A start may have fewer values than the model has columns, and
/// NaN for an unknown one. Unless it is a solution already, `solve` gets the model with the start's integers fixed.
pub(super) fn completed(
    model: &Model,
    start: &[f64],
    solve: impl FnOnce(&Model) -> Result<Outcome>,
) -> Result<Option<Vec<f64>>> {
    let (count, width) = (start.len(), model.columns.len());
    require!(
        count <= width,
        "the start has {count} values, but the model has only {}",
        counted(width, "column")
    );
    let index = start.iter().take_while(|value| !value.is_infinite()).count();
    require!(index == count, "value {index} of the start is infinite");
    let (mut fixed, mut point) = (model.clone(), start.to_vec());
    for (column, value) in
        fixed.columns.iter_mut().zip(&mut point).filter(|it| it.0.integer && !it.1.is_nan())
    {
        *value = value.round() + 0.0;
        (column.lower, column.upper) = (column.lower.max(*value), column.upper.min(*value));
    }
    if count == width && !point.iter().any(|value| value.is_nan()) && model.is_feasible(&point)? {
        return Ok(Some(point));
    }
    Ok(solve(&fixed)?.solution)
}
