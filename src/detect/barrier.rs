//! The largest diagonal that a positive definite matrix can give up, by a barrier method.
//!
//! It maximises `weights'c` with `c ≥ 0` and `matrix − diag c` positive definite, by Newton steps on
//! `weights'c / μ + log det(matrix − diag c) + Σ log c` for a falling μ.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, inverse, solve};
use faer::{Col, Mat, Par};

use crate::stop::Stop;

/// The barrier parameter μ starts at 1, for weights with mean 1, and is multiplied by this factor in each stage.
const BARRIER_STEP: f64 = 0.1;
/// How often μ is reduced.
const BARRIER_STAGES: usize = 9;
/// The most Newton steps for one value of μ.
const MAX_NEWTON_STEPS: usize = 30;
/// Below this squared Newton decrement, the point is near enough to the central path to reduce μ.
const CENTRED_DECREMENT: f64 = 1.0;
/// The starting diagonal is uniform. The powers of this factor are tried until the remainder is positive definite.
const START_SHRINK: f64 = 0.125;
/// How many powers of `START_SHRINK` are tried. A matrix that admits none has no useful diagonal.
const START_TRIES: i32 = 9;
/// The line search multiplies a rejected step length by this factor.
const BACKTRACK_FACTOR: f64 = 0.6;
/// The most step lengths that the line search tries; the last is about 10⁻⁹ of the first.
const MAX_BACKTRACKS: i32 = 40;
/// A step is accepted if it achieves this fraction of the gain that the gradient predicts.
const ARMIJO_SHARE: f64 = 0.1;

/// The matrices are allocated once: for a few hundred columns, fresh memory costs as much as the arithmetic.
struct Barrier<'a> {
    matrix: &'a Mat<f64>,
    /// The entries that have a weight.
    free: Vec<usize>,
    stop: &'a Stop,
    /// The Cholesky factor of the last diagonal that `value_at` got.
    factor: Mat<f64>,
    inverse: Mat<f64>,
    hessian: Mat<f64>,
    memory: MemBuffer,
}

impl<'a> Barrier<'a> {
    fn new(matrix: &'a Mat<f64>, free: Vec<usize>, stop: &'a Stop) -> Self {
        let size = matrix.nrows();
        let room = factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default())
            .or(inverse::inverse_scratch::<f64>(size, Par::Seq))
            .or(solve::solve_in_place_scratch::<f64>(size, 1, Par::Seq));
        let (factor, inverse, hessian) = (matrix.clone(), matrix.clone(), Mat::zeros(free.len(), free.len()));
        Self { matrix, free, stop, factor, inverse, hessian, memory: MemBuffer::new(room) }
    }

    /// The two logarithmic terms. None outside their domain, or once `stop` is due.
    fn value_at(&mut self, diagonal: &[f64]) -> Option<f64> {
        (self.free.iter().all(|&index| diagonal[index] > 0.0) && !self.stop.is_due()).then_some(())?;
        self.factor.copy_from(self.matrix);
        self.free.iter().for_each(|&index| self.factor[(index, index)] -= diagonal[index]);
        factorise(&mut self.factor, &mut self.memory)?;
        let determinant: f64 = (0..diagonal.len()).map(|index| 2.0 * self.factor[(index, index)].ln()).sum();
        Some(determinant + self.free.iter().map(|&index| diagonal[index].ln()).sum::<f64>())
    }

    /// Prepares Newton's steps from the diagonal that `value_at` got last. None if the Hessian is singular.
    fn linearise(&mut self, diagonal: &[f64]) -> Option<()> {
        inverse::inverse(
            self.inverse.as_mut(),
            self.factor.as_ref(),
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
        for (at, &index) in self.free.iter().enumerate() {
            let (column, entries) = (self.hessian.col_as_slice_mut(at), self.inverse.col_as_slice(index));
            column[at..]
                .iter_mut()
                .zip(&self.free[at..])
                .for_each(|(entry, &row)| *entry = entries[row].powi(2));
            column[at] += diagonal[index].powi(-2);
        }
        factorise(&mut self.hessian, &mut self.memory)
    }

    /// Newton's direction for these slopes of the linear term, and its squared decrement.
    fn direction(&mut self, diagonal: &[f64], slopes: &Col<f64>) -> (Col<f64>, f64) {
        let gradient = Col::from_fn(self.free.len(), |at| {
            slopes[at] - self.inverse[(self.free[at], self.free[at])] + 1.0 / diagonal[self.free[at]]
        });
        let mut direction = gradient.clone();
        solve::solve_in_place(
            self.hessian.as_ref(),
            direction.as_mat_mut(),
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
        let decrement = gradient.transpose() * &direction;
        (direction, decrement)
    }
}

/// Overwrites the lower triangle by its Cholesky factor. None unless the matrix is positive definite.
fn factorise(matrix: &mut Mat<f64>, memory: &mut MemBuffer) -> Option<()> {
    let stack = MemStack::new(memory);
    factor::cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default())
        .ok()
        .map(drop)
}

/// Entries without a weight stay 0. None if no starting point is found or `stop` interrupts the search.
pub(super) fn largest_diagonal(matrix: &Mat<f64>, weights: &[f64], stop: &Stop) -> Option<Vec<f64>> {
    let free: Vec<usize> = (0..weights.len()).filter(|&index| weights[index] > 0.0).collect();
    let mean = weights.iter().sum::<f64>() / free.len() as f64;
    let mut barrier = Barrier::new(matrix, free.clone(), stop);
    let uniform =
        |level: f64| weights.iter().map(|&weight| if weight > 0.0 { level } else { 0.0 }).collect::<Vec<_>>();
    let level = (1..=START_TRIES)
        .map(|power| START_SHRINK.powi(power))
        .find(|&level| barrier.value_at(&uniform(level)).is_some())?;
    let mut diagonal = uniform(0.5 * level);
    let mut value = barrier.value_at(&diagonal)?;
    barrier.linearise(&diagonal)?;
    for stage in 0..=BARRIER_STAGES {
        let slopes =
            Col::from_fn(free.len(), |at| weights[free[at]] / mean / BARRIER_STEP.powi(stage as i32));
        for step in 0..MAX_NEWTON_STEPS {
            let (direction, decrement) = barrier.direction(&diagonal, &slopes);
            if decrement < CENTRED_DECREMENT {
                break;
            }
            let gain: f64 = slopes.transpose() * &direction;
            // In the first step after μ is reduced, the length `BARRIER_STEP` follows the tangent of the central path.
            let first = if step == 0 && stage > 0 { BARRIER_STEP } else { 1.0 };
            let improved =
                (0..MAX_BACKTRACKS).map(|tries| first * BACKTRACK_FACTOR.powi(tries)).find_map(|length| {
                    let mut moved = diagonal.clone();
                    free.iter().enumerate().for_each(|(at, &index)| moved[index] += length * direction[at]);
                    let is_enough =
                        |next: &f64| length * gain + next - value > ARMIJO_SHARE * length * decrement;
                    barrier.value_at(&moved).filter(is_enough).map(|next| (moved, next))
                });
            let Some(improved) = improved else { return Some(diagonal).filter(|_| !stop.is_due()) };
            (diagonal, value) = improved;
            if barrier.linearise(&diagonal).is_none() {
                return Some(diagonal);
            }
        }
    }
    Some(diagonal)
}
