//! A diagonal that a positive definite matrix can give up, for the cost of a few factorisations.
//!
//! Alone, entry `j` could give up `1 / (Q⁻¹)ⱼⱼ`, the variance that the other columns do not explain. All take one share of that.
//! For a covariance that is near a factor model the share is near 1.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};

use crate::stop::Stop;

const POWER_STEPS: usize = 20;
/// The power method overestimates the share, so the powers of this factor are tried on it.
const SHRINK: f64 = 0.9;
const TRIES: i32 = 4;

/// The diagonal, and the transposed Cholesky factor of the rest. Entries without a weight stay 0. None if the matrix is singular,
/// or `stop` is due.
pub(super) fn unexplained_diagonal(
    matrix: &Mat<f64>,
    weights: &[f64],
    stop: &Stop,
) -> Option<(Vec<f64>, Mat<f64>)> {
    let inverse = matrix.llt(Side::Lower).ok().filter(|_| !stop.is_due())?.inverse();
    let alone =
        Col::from_fn(weights.len(), |index| f64::from(weights[index] > 0.0) / inverse[(index, index)]);
    // Any start will do that is unlikely to be an eigenvector.
    let (mut vector, mut largest) = (Col::from_fn(weights.len(), |index| (index as f64).cos()), 0.0);
    for _ in 0..POWER_STEPS {
        vector = alone.as_diagonal() * (&inverse * (&vector / vector.norm_l2()));
        largest = vector.norm_l2();
    }
    drop(inverse);
    (1..=TRIES).take_while(|_| !stop.is_due()).find_map(|power| {
        let diagonal: Vec<f64> =
            alone.iter().map(|alone| alone * SHRINK.powi(power * power) / largest).collect();
        let mut rest = matrix.clone();
        diagonal.iter().enumerate().for_each(|(index, own)| rest[(index, index)] -= own);
        Some((diagonal, rest.llt(Side::Lower).ok()?.L().transpose().to_owned()))
    })
}
