//! A bound on an LP from any row multipliers, so that no bound rests on a solver's tolerances.
//!
//! With `d = c − A'y`, every feasible point has `c'x ≥ Σ yᵢ sideᵢ + Σ min(dⱼ lⱼ, dⱼ uⱼ)`.

use crate::cone::{Bounds, RowView};
use crate::tolerance;

/// Turns `costs` into the reduced costs `d` and returns the bound.
///
/// A reduced cost within the LP's tolerance on a column without the bound that it asks for counts at `point`.
pub(crate) fn dual_bound<'a>(
    costs: &mut [f64],
    rows: impl Iterator<Item = (RowView<'a>, f64)>,
    bounds: Bounds,
    point: &[f64],
) -> f64 {
    let (mut bound, mut size) = (0.0, 0.0);
    for (row, multiplier) in rows {
        let side = if multiplier > 0.0 { row.lower } else { row.upper };
        if multiplier != 0.0 && side.is_finite() {
            bound += multiplier * side;
            size += (multiplier * side).abs();
            row.terms().for_each(|(column, value)| costs[column] -= multiplier * value);
        }
    }
    for (column, &cost) in costs.iter().enumerate() {
        let mut value = if cost > 0.0 { bounds.lower[column] } else { bounds.upper[column] };
        if value.abs() > FAR && cost.abs() <= 10.0 * tolerance::SUBPROBLEM {
            value = point[column];
        }
        bound += cost * value;
        size += (cost * value).abs();
    }
    bound - tolerance::CANCELLATION * size
}

/// Columns are scaled to a size near 1, so a bound beyond this one stands for infinity.
const FAR: f64 = 1e7;
