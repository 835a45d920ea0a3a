//! Finds the diagonal that dense squares hide: `x'Qx = Σ cᵢ xᵢ² + x'(Q − diag c)x`, with `Σ c` as large as it can be.
//!
//! The work is on the correlation matrix. A Cholesky factorisation proves that the new squares never add up to more
//! than the old. They fall short by a share of about 10⁻⁷, so the cone as written has the last word.

use faer::linalg::solvers::{DenseSolveCore, Llt, Solve};
use faer::{Col, Mat, Side};
use rustc_hash::FxHashMap;

use crate::cone::{Affine, Column, Cone};
use crate::stop::Stop;

/// Each step of the search is cubic in the number of columns.
const MAX_COLUMNS: usize = 2500;
/// Eigenvalues of the remainder below this are left out, which keeps it low-rank where it is.
const NEGLIGIBLE: f64 = 1e-7;
/// The barrier's weight starts near 1 and falls by this factor, this many times.
const BARRIER_STEP: f64 = 0.1;
const BARRIER_STAGES: usize = 9;
const MAX_NEWTON_STEPS: usize = 30;

/// The cone with more of its weight on single binaries, if it has any to give.
pub(crate) fn with_diagonal(cone: &Cone, columns: &[Column], stop: &Stop) -> Option<Cone> {
    let dense = cone.squares.iter().filter(|square| square.terms.len() > 1).count();
    if dense == 0 || !cone.shape.is_sqrt() {
        return None;
    }
    let (mut squares, mut changed) = (Vec::new(), false);
    for group in linked_squares(&cone.squares) {
        match split(&group, columns, stop) {
            Some(split) => (_, changed) = (squares.extend(split), true),
            None => squares.extend(group.into_iter().cloned()),
        }
    }
    changed.then(|| Cone { squares, ..cone.clone() })
}

/// Groups of squares that share no column with another group.
fn linked_squares(squares: &[Affine]) -> Vec<Vec<&Affine>> {
    let mut holders: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for (index, square) in squares.iter().enumerate() {
        square.columns().for_each(|column| holders.entry(column).or_default().push(index));
    }
    let mut is_placed = vec![false; squares.len()];
    let mut groups = Vec::new();
    for first in 0..squares.len() {
        let mut open: Vec<usize> = vec![first];
        let mut group = Vec::new();
        while let Some(index) = open.pop() {
            if !std::mem::replace(&mut is_placed[index], true) {
                group.push(&squares[index]);
                open.extend(squares[index].columns().filter_map(|column| holders.remove(&column)).flatten());
            }
        }
        groups.extend((!group.is_empty()).then_some(group));
    }
    groups
}

fn split(squares: &[&Affine], columns: &[Column], stop: &Stop) -> Option<Vec<Affine>> {
    let mut used: Vec<usize> = squares.iter().flat_map(|square| square.columns()).collect();
    used.sort_unstable();
    used.dedup();
    let (size, is_binary) = (used.len(), |index: usize| columns[used[index]].is_two_valued());
    // A factor model, whose dense part has far fewer squares than columns, shows its diagonal already.
    let dense = squares.iter().filter(|square| square.terms.len() > 1).count();
    let shown = squares.len() - dense;
    if !(2..=MAX_COLUMNS).contains(&size)
        || squares.len() < size
        || (dense < size && 2 * shown > size + 1)
        || !(0..size).any(is_binary)
        || stop.is_due()
    {
        return None;
    }
    let mut factor = Mat::<f64>::zeros(squares.len(), size);
    for (row, square) in squares.iter().enumerate() {
        square.terms.iter().for_each(|&(column, value)| {
            factor[(row, used.partition_point(|&other| other < column))] = value
        });
    }
    let scales: Vec<f64> = (0..size).map(|index| factor.col(index).norm_l2()).collect();
    let factor = Mat::from_fn(squares.len(), size, |row, index| factor[(row, index)] / scales[index]);
    let correlation = factor.transpose() * &factor;
    let margin = 4.0 * f64::EPSILON * ((size + 16) * squares.len()) as f64;
    let weights: Vec<f64> =
        (0..size).map(|index| if is_binary(index) { scales[index].powi(2) } else { 0.0 }).collect();
    let diagonal = largest_diagonal(&lessened(&correlation, |_| 4.0 * margin), &weights, stop)?;
    let shown_weight: f64 = squares
        .iter()
        .filter(|it| it.terms.len() == 1 && columns[it.terms[0].0].is_two_valued())
        .map(|it| it.terms[0].1.powi(2))
        .sum();
    if diagonal.iter().zip(&weights).map(|(share, weight)| share * weight).sum::<f64>()
        <= 1.05 * shown_weight + 1e-4 * weights.iter().sum::<f64>()
    {
        return None;
    }

    let eigen = lessened(&correlation, |index| diagonal[index] + 3.0 * margin)
        .self_adjoint_eigen(Side::Lower)
        .ok()?;
    let (values, vectors) = (eigen.S().column_vector(), eigen.U());
    let kept: Vec<usize> = (0..size).filter(|&index| values[index] > NEGLIGIBLE).collect();
    let remainder =
        Mat::from_fn(kept.len(), size, |row, index| values[kept[row]].sqrt() * vectors[(index, kept[row])]);
    lessened(&(&correlation - remainder.transpose() * &remainder), |index| diagonal[index] + margin)
        .llt(Side::Lower)
        .ok()?;

    // With constants b, the squares are those of x − centre, and the part of b that no x cancels is left over.
    let constants = Col::from_fn(squares.len(), |row| squares[row].constant);
    let mut shift = Col::<f64>::zeros(size);
    let mut result = Vec::new();
    if constants.norm_l2() > 0.0 {
        let cholesky = correlation.llt(Side::Lower).ok()?;
        shift = cholesky.solve(factor.transpose() * &constants);
        shift = &shift + cholesky.solve(factor.transpose() * (&constants - &factor * &shift));
        let left_over = (&constants - &factor * &shift).norm_l2();
        result.extend(
            (left_over > 1e-6 * constants.norm_l2()).then(|| Affine::constant(left_over * (1.0 - 1e-9))),
        );
    }
    let shifted = |terms: &[(usize, f64)]| {
        let constant = terms.iter().map(|&(index, value)| value * shift[index]).sum();
        Affine::new(terms.iter().map(|&(index, value)| (used[index], value * scales[index])), constant)
    };
    result.extend(
        (0..size)
            .filter(|&index| diagonal[index] > 0.0)
            .map(|index| shifted(&[(index, diagonal[index].sqrt())])),
    );
    result
        .extend((0..kept.len()).map(|row| {
            shifted(&(0..size).map(|index| (index, remainder[(row, index)])).collect::<Vec<_>>())
        }));
    Some(result)
}

fn lessened(matrix: &Mat<f64>, by: impl Fn(usize) -> f64) -> Mat<f64> {
    let mut result = matrix.clone();
    (0..matrix.nrows()).for_each(|index| result[(index, index)] -= by(index));
    result
}

/// Maximises `weights'c` with `c ≥ 0` and `matrix − diag c` positive definite, by Newton steps on the barrier
/// `weights'c / μ + log det(matrix − diag c) + Σ log c`. Entries without a weight stay 0.
/// None if it is stopped.
fn largest_diagonal(matrix: &Mat<f64>, weights: &[f64], stop: &Stop) -> Option<Vec<f64>> {
    let free: Vec<usize> = (0..weights.len()).filter(|&index| weights[index] > 0.0).collect();
    let mean = weights.iter().sum::<f64>() / free.len() as f64;
    let factorise = |diagonal: &[f64]| -> Option<(Llt<f64>, f64)> {
        (free.iter().all(|&index| diagonal[index] > 0.0) && !stop.is_due()).then_some(())?;
        let cholesky = lessened(matrix, |index| diagonal[index]).llt(Side::Lower).ok()?;
        let determinant: f64 = (0..weights.len()).map(|index| 2.0 * cholesky.L()[(index, index)].ln()).sum();
        Some((cholesky, determinant + free.iter().map(|&index| diagonal[index].ln()).sum::<f64>()))
    };
    let uniform =
        |level: f64| weights.iter().map(|&weight| if weight > 0.0 { level } else { 0.0 }).collect::<Vec<_>>();
    let level =
        (1..10).map(|power| 0.125_f64.powi(power)).find(|&level| factorise(&uniform(level)).is_some())?;
    let mut diagonal = uniform(0.5 * level);
    let (mut cholesky, mut barrier) = factorise(&diagonal)?;
    for stage in 0..=BARRIER_STAGES {
        let pull = |index: usize| weights[index] / mean / BARRIER_STEP.powi(stage as i32);
        for step in 0..MAX_NEWTON_STEPS {
            let inverse = cholesky.inverse();
            let gradient = Col::from_fn(free.len(), |at| {
                pull(free[at]) - inverse[(free[at], free[at])] + 1.0 / diagonal[free[at]]
            });
            let curvature = |row: usize, column: usize| {
                inverse[(free[row], free[column])].powi(2)
                    + if row == column { diagonal[free[row]].powi(-2) } else { 0.0 }
            };
            let Ok(hessian) = Mat::from_fn(free.len(), free.len(), curvature).llt(Side::Lower) else {
                return Some(diagonal);
            };
            let direction = hessian.solve(&gradient);
            let decrement: f64 = gradient.transpose() * &direction;
            if decrement < 1.0 {
                break;
            }
            let gain: f64 = free.iter().enumerate().map(|(at, &index)| pull(index) * direction[at]).sum();
            // Right after μ falls, this length follows the tangent of the central path.
            let first = if step == 0 && stage > 0 { BARRIER_STEP } else { 1.0 };
            let improved = (0..40).map(|halvings| first * 0.6_f64.powi(halvings)).find_map(|length| {
                let mut moved = diagonal.clone();
                free.iter().enumerate().for_each(|(at, &index)| moved[index] += length * direction[at]);
                let (factor, value) = factorise(&moved)
                    .filter(|next| length * gain + next.1 - barrier > 0.1 * length * decrement)?;
                Some((moved, factor, value))
            });
            let Some(improved) = improved else { return Some(diagonal).filter(|_| !stop.is_due()) };
            (diagonal, cholesky, barrier) = improved;
        }
    }
    Some(diagonal)
}
