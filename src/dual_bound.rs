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
    rows: impl Iterator<Item = (RowView<'a>, f64)> + Clone,
    bounds: Bounds,
    point: &[f64],
    dual_tolerance: f64,
) -> f64 {
    let rows = rows.filter(|pair| pair.1 != 0.0);
    let (mut bound, mut size, mut smallest) = (0.0, 0.0, SMALL_ENTRY);
    for (row, multiplier) in rows.clone() {
        let side = if multiplier > 0.0 { row.lower } else { row.upper };
        let multiplier = if side.is_finite() { multiplier } else { 0.0 };
        if multiplier != 0.0 {
            bound += multiplier * side;
            size += (multiplier * side).abs();
        }
        for (column, value) in row.terms() {
            costs[column] -= multiplier * value;
            smallest = if value.abs() < smallest { value.abs() } else { smallest };
        }
    }
    let mut extremes = None;
    for (column, &cost) in costs.iter().enumerate() {
        let mut value = if cost > 0.0 { bounds.lower[column] } else { bounds.upper[column] };
        // The smallest entry of all columns mostly settles it, and saves a second pass over the rows.
        let mut is_noise = || {
            cost.abs() <= dual_tolerance * smallest / SMALL_ENTRY || {
                let (entry, term) =
                    extremes.get_or_insert_with(|| extremes_of(costs.len(), rows.clone()))[column];
                cost.abs() <= (dual_tolerance * entry / SMALL_ENTRY).max(REDUCED_COST_ROUNDING * term)
            }
        };
        if value.abs() > INFINITE_SCALED_BOUND && is_noise() {
            value = point[column];
        }
        bound += cost * value;
        size += (cost * value).abs();
    }
    bound - tolerance::CANCELLATION * size
}

/// For each column: its smallest `|aᵢⱼ|`, capped at `SMALL_ENTRY`, and its largest `|yᵢ aᵢⱼ|`.
fn extremes_of<'a>(columns: usize, rows: impl Iterator<Item = (RowView<'a>, f64)>) -> Vec<(f64, f64)> {
    let mut extremes = vec![(SMALL_ENTRY, 0.0_f64); columns];
    for (row, multiplier) in rows {
        for (column, value) in row.terms() {
            let (entry, term) = extremes[column];
            extremes[column] = (entry.min(value.abs()), term.max((multiplier * value).abs()));
        }
    }
    extremes
}

/// If a column has a matrix entry below this, its dual tolerance shrinks in proportion to that entry.
const SMALL_ENTRY: f64 = 1e-3;
/// A reduced cost this small relative to the largest term that it was summed from is rounding noise.
const REDUCED_COST_ROUNDING: f64 = 1e-13;
/// Columns are scaled to a size near 1, so a bound beyond this one is treated as infinite.
const INFINITE_SCALED_BOUND: f64 = 1e7;
