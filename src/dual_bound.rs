//! A lower bound that is valid for any multipliers `y`, and so does not depend on a solver's status or tolerances.
//!
//! With the reduced costs `d = c − A'y`, every feasible point has `c'x ≥ Σ yᵢ sideᵢ + Σ min(dⱼ lⱼ, dⱼ uⱼ)`, where
//! `sideᵢ` is the row's lower side if `yᵢ > 0` and else its upper side.
//!
//! A solver leaves some `dⱼ` tiny that should be zero, and an infinite bound would turn that into −∞. Such a column is
//! evaluated at the solver's point instead, but only if `dⱼ` is tiny beside the terms that it was summed from. That
//! test has no unit, so a column that is far larger than it seemed cannot pass it.

use num_traits::Float;

use crate::cone::{Bounds, RowView};
use crate::tolerance::{CANCELLATION, FAR_BOUND, FEASIBILITY, is_inaccuracy};

/// Leaving out the multipliers that are only noise can uncover more of them, which is followed this often.
const MAX_RETRIES: usize = 4;

/// What multipliers prove.
pub(crate) struct Proof {
    pub bound: f64,
    /// The sum of the sizes of the terms that `bound` was summed from.
    pub size: f64,
    /// By column, whether its reduced cost is within the tolerance and still counted against a far bound. The
    /// multipliers of its rows are then likely to be noise. Empty if there is no such column.
    pub is_doubtful: Vec<bool>,
}

/// Turns `costs` into the reduced costs `d`. `tolerance` is the largest reduced cost that the solver takes for zero.
pub(crate) fn prove<'a, T: Float>(
    costs: &mut [T],
    rows: impl Iterator<Item = (RowView<'a>, T)>,
    bounds: Bounds,
    point: &[f64],
    tolerance: f64,
) -> Proof {
    let (mut bound, mut total, mut is_doubtful) = (T::zero(), 0.0, Vec::new());
    let mut sizes: Vec<f64> = costs.iter().map(|&cost| double(cost).abs()).collect();
    for (row, multiplier) in rows.filter(|pair| !pair.1.is_zero()) {
        let side = if multiplier > T::zero() { row.lower } else { row.upper };
        if side.is_finite() {
            bound = bound + multiplier * number(side);
            total += (double(multiplier) * side).abs();
            for (column, value) in row.terms() {
                costs[column] = costs[column] - multiplier * number(value);
                sizes[column] += (double(multiplier) * value).abs();
            }
        }
    }
    let count = costs.len();
    for (column, (reduced, &size)) in costs.iter_mut().zip(&sizes).enumerate() {
        let cost = *reduced;
        let mut value = if cost > T::zero() { bounds.lower[column] } else { bounds.upper[column] };
        // A large cost makes a bound far sooner, since the rounding of the sum counts times that bound.
        if value.abs() * size.max(1.0) > FAR_BOUND {
            if is_inaccuracy(double(cost), size, tolerance) {
                // It was not counted from the bound, so it must fix nothing.
                (value, *reduced) = (point[column], T::zero());
            } else if double(cost).abs() <= tolerance {
                is_doubtful.resize(count, false);
                is_doubtful[column] = true;
            }
        }
        bound = bound + cost * number(value);
        total += size * value.abs();
    }
    let rounding = CANCELLATION * double(T::epsilon()) / f64::EPSILON;
    Proof { bound: double(bound - number(rounding * total)), size: total, is_doubtful }
}

pub(crate) fn number<T: Float>(value: f64) -> T {
    T::from(value).unwrap_or_else(T::nan)
}

pub(crate) fn double(value: impl Float) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

impl Proof {
    /// For a proof with the zero objective (Farkas): whether no point satisfies the rows even within their tolerance.
    /// A host would accept a point that is less far off, and so would we.
    pub fn shows_infeasibility(&self) -> bool {
        self.bound > FEASIBILITY * self.size
    }

    pub fn doubts(&self, row: RowView) -> bool {
        !self.is_doubtful.is_empty() && row.columns.iter().any(|&column| self.is_doubtful[column as usize])
    }
}

/// Proves again without the multipliers that `forget` drops, while a column is doubtful. `reduced` becomes the reduced
/// costs of the last try.
pub(crate) fn prove_without_noise<'a, T: Float>(
    (costs, reduced): (&[f64], &mut Vec<T>),
    (rows, multipliers): (impl Iterator<Item = RowView<'a>> + Clone, &mut [T]),
    (bounds, point, tolerance): (Bounds, &[f64], f64),
    forget: impl Fn(&Proof, &mut [T]),
) -> Proof {
    let mut retries = 0;
    loop {
        reduced.clear();
        reduced.extend(costs.iter().map(|&cost| number::<T>(cost)));
        let proof = prove(reduced, rows.clone().zip(multipliers.iter().copied()), bounds, point, tolerance);
        if proof.is_doubtful.is_empty() || retries == MAX_RETRIES {
            return proof;
        }
        retries += 1;
        forget(&proof, multipliers);
    }
}

/// The proof for an LP, in which any multiplier may be dropped.
pub(crate) fn dual_bound<'a>(
    costs: (&[f64], &mut Vec<f64>),
    (rows, multipliers): (impl Iterator<Item = RowView<'a>> + Clone, &mut [f64]),
    at: (Bounds, &[f64], f64),
) -> Proof {
    prove_without_noise(costs, (rows.clone(), multipliers), at, |proof, multipliers| {
        rows.clone().zip(multipliers).filter(|it| proof.doubts(it.0)).for_each(|it| *it.1 = 0.0);
    })
}
