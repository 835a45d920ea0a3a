//! A lower bound on an LP that is valid for any row multipliers `y`, and so does not depend on a solver's tolerances.
//!
//! With the reduced costs `d = c − A'y`, every feasible point has `c'x ≥ Σ yᵢ sideᵢ + Σ min(dⱼ lⱼ, dⱼ uⱼ)`, where
//! `sideᵢ` is the row's lower side if `yᵢ > 0` and else its upper side.

use crate::cone::{Bounds, RowView};
use crate::tolerance;

/// Turns `costs` into the reduced costs `d` and returns the bound.
///
/// A tiny reduced cost times an infinite column bound would make the result −∞. If `|dⱼ| ≤ dual_tolerance`, such a
/// column is evaluated at `point` instead. The tolerance is smaller for a column with a small matrix entry, since that
/// column can take very large values.
pub(crate) fn dual_bound<'a>(
    costs: &mut [f64],
    rows: impl Iterator<Item = (RowView<'a>, f64)>,
    bounds: Bounds,
    point: &[f64],
    dual_tolerance: f64,
) -> f64 {
    let (mut bound, mut size) = (0.0, 0.0);
    // For each column: its smallest `|aᵢⱼ|`, capped at `SMALL_ENTRY`, and the largest of `|cⱼ|` and all `|yᵢ aᵢⱼ|`.
    let mut extremes: Vec<_> = costs.iter().map(|cost| (SMALL_ENTRY, cost.abs())).collect();
    for (row, multiplier) in rows.filter(|pair| pair.1 != 0.0) {
        for (column, value) in row.terms() {
            let (entry, term) = extremes[column];
            extremes[column] = (entry.min(value.abs()), term.max((multiplier * value).abs()));
        }
        let side = if multiplier > 0.0 { row.lower } else { row.upper };
        if side.is_finite() {
            bound += multiplier * side;
            size += (multiplier * side).abs();
            row.terms().for_each(|(column, value)| costs[column] -= multiplier * value);
        }
    }
    for (column, &cost) in costs.iter().enumerate() {
        let mut value = if cost > 0.0 { bounds.lower[column] } else { bounds.upper[column] };
        let (entry, term) = extremes[column];
        if value.abs() > INFINITE_SCALED_BOUND
            && cost.abs() <= (dual_tolerance * entry / SMALL_ENTRY).max(REDUCED_COST_ROUNDING * term)
        {
            value = point[column];
        }
        bound += cost * value;
        size += (cost * value).abs();
    }
    bound - tolerance::CANCELLATION * size
}

/// If a column has a matrix entry below this, its dual tolerance shrinks in proportion to that entry.
const SMALL_ENTRY: f64 = 1e-3;
/// A reduced cost this small relative to the largest term that it was summed from is rounding noise.
const REDUCED_COST_ROUNDING: f64 = 1e-13;
/// Columns are scaled to a size near 1, so a bound beyond this one is treated as infinite.
const INFINITE_SCALED_BOUND: f64 = 1e7;
