//! Splits a diagonal off a dense quadratic: `x'Qx = Σ cᵢ xᵢ² + x'(Q − diag c)x`, with `Σ c` as large as possible while
//! the remainder stays convex. For binaries `cᵢ xᵢ² = cᵢ xᵢ`, so the diagonal gets polymatroid cuts. For
//! amounts that a binary switches on, it gets perspective cuts.
//!
//! The computation uses the correlation matrix. A Cholesky factorisation proves that the new squares never add up to
//! more than the old. They are smaller by about 10⁻⁷ relative, so feasibility is decided by the original cone.

use std::hash::Hasher;
use std::sync::Arc;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};
use rustc_hash::{FxHashMap, FxHasher};

use super::amounts::Amounts;
use super::barrier::largest_diagonal;
use super::precision::unexplained_diagonal;
use crate::cone::{Affine, Column, Cone, FACTOR_ERROR, Factors, MAX_QUADRATIC, sorted_set};
use crate::memory::Split;
use crate::options::Options;
use crate::stop::Stop;

/// With more columns than this, the barrier's hundred factorisations take seconds, and a cheaper diagonal must do.
const MAX_BARRIER_COLUMNS: usize = 600;
/// A square of one asset has at most this many terms, such as a purchase and a few tax lots.
const MAX_OWN_TERMS: usize = 8;
/// Eigenvalues of the remainder `Q − diag c` up to this are dropped, so that a low-rank remainder gives few squares.
const LEAST_REMAINDER_EIGENVALUE: f64 = 1e-7;
/// The new diagonal must weigh this many times the diagonal that the model already has, to be worth dense new squares.
const LEAST_DIAGONAL_RATIO: f64 = 1.05;
/// The new diagonal must also add this fraction of the binaries' total `Σ Qᵢᵢ`; less would not strengthen the cuts.
const LEAST_DIAGONAL_SHARE: f64 = 1e-4;
/// A generous bound on the rounding error of one operation in forming and factorising the correlation matrix.
const ROUNDING_PER_OPERATION: f64 = 4.0 * f64::EPSILON;
/// Added to the number of columns in that error bound, for the operations outside the sums, such as scaling.
const EXTRA_OPERATIONS: usize = 16;
/// A leftover constant below this fraction of the norm of the squares' constants is noise and is dropped.
const LEAST_LEFT_OVER_SHARE: f64 = 1e-6;
/// Shrinks a leftover constant, so that its rounding error cannot make the cone tighter.
const LEFT_OVER_SHRINK: f64 = 1.0 - 1e-9;

/// The cone with the diagonal of its dense squares split off as squares of single binaries. None if that gains too
/// little.
pub(crate) fn with_diagonal(
    cone: &Cone,
    columns: &[Column],
    amounts: &Amounts,
    options: &Options,
) -> Option<Cone> {
    let dense = cone.squares.iter().filter(|square| square.terms.len() > 1).count();
    if dense == 0 || !cone.shape.is_sqrt() {
        return None;
    }
    let (mut squares, mut changed) = (Vec::new(), false);
    for group in linked_squares(&cone.squares) {
        match split(&group, columns, amounts, options) {
            Some(split) => (_, changed) = (squares.extend(split), true),
            None => squares.extend(group.into_iter().cloned()),
        }
    }
    changed.then(|| Cone { squares, ..cone.clone() })
}

/// Groups of squares that share no column with another group.
fn linked_squares(squares: &[Affine]) -> Vec<Vec<&Affine>> {
    let mut squares_by_column: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    for (index, square) in squares.iter().enumerate() {
        square.columns().for_each(|column| squares_by_column.entry(column).or_default().push(index));
    }
    let mut is_placed = vec![false; squares.len()];
    let mut groups = Vec::new();
    for first in 0..squares.len() {
        let mut open: Vec<usize> = vec![first];
        let mut group = Vec::new();
        while let Some(index) = open.pop() {
            if !std::mem::replace(&mut is_placed[index], true) {
                group.push(&squares[index]);
                open.extend(
                    squares[index].columns().filter_map(|column| squares_by_column.remove(&column)).flatten(),
                );
            }
        }
        groups.extend((!group.is_empty()).then_some(group));
    }
    groups
}

/// Rewrites one connected group of squares as squares of single binaries plus a remainder. None if the group is
/// unsuitable, the gain is too small, or the result cannot be proved valid.
fn split(
    squares: &[&Affine],
    columns: &[Column],
    amounts: &Amounts,
    options: &Options,
) -> Option<Vec<Affine>> {
    let stop = &options.stop;
    let used = sorted_set(squares.iter().flat_map(|square| square.columns()));
    let is_amount = |column: usize| amounts.of(&Affine::column(column)).is_some();
    if !(2..=MAX_QUADRATIC).contains(&used.len())
        || 2 * squares.len() < used.len()
        || is_factor_model(squares, &used)
        || !used
            .iter()
            .any(|&column| columns[column].is_two_valued() || amounts.is_tied(column) || is_amount(column))
        || stop.is_due()
    {
        return None;
    }
    let (factor, items) = factor_of(squares, &used, is_amount);
    let size = items.len();
    if size < 2 || squares.len() < size || stop.is_due() {
        return None;
    }
    let scales: Vec<f64> = (0..size).map(|index| factor.col(index).norm_l2()).collect();
    let factor = Mat::from_fn(squares.len(), size, |row, index| factor[(row, index)] / scales[index]);
    let correlation = factor.transpose() * &factor;
    // A bound on the rounding error. The search subtracts 4 margins from the diagonal, the remainder 3 and the proof 1,
    // so each step leaves room for the errors of the next.
    let margin = ROUNDING_PER_OPERATION * ((size + EXTRA_OPERATIONS) * squares.len()) as f64;
    // A binary's diagonal is worth its size. An amount of large variance is small in a solution, so there the share counts.
    let mean_variance = scales.iter().map(|scale| scale * scale).sum::<f64>() / size as f64;
    let weight = |index: usize| match () {
        () if columns[items[index].terms[0].0].is_two_valued() => scales[index].powi(2),
        () if amounts.of(&items[index]).is_some() || amounts.is_tied(items[index].terms[0].0) => {
            mean_variance
        }
        () => 0.0,
    };
    let weights: Vec<f64> = (0..size).map(weight).collect();
    let search = || {
        let (diagonal, remainder) = if let Some(Factors { own, loadings }) = Factors::of(correlation.as_ref())
        {
            let diagonal = own.iter().map(|own| (own * (1.0 - FACTOR_ERROR) - 3.0 * margin).max(0.0));
            (diagonal.collect(), Some(loadings.transpose().to_owned()))
        } else if size > MAX_BARRIER_COLUMNS {
            let (diagonal, remainder) =
                unexplained_diagonal(&minus_diagonal(&correlation, |_| 3.0 * margin), &weights, stop)?;
            (diagonal, Some(remainder))
        } else {
            (largest_diagonal(&minus_diagonal(&correlation, |_| 4.0 * margin), &weights, stop)?, None)
        };
        // The QP, which most models with amounts get, is no slower for denser squares.
        let least_ratio =
            if used.iter().any(|&column| is_amount(column)) { 1.0 } else { LEAST_DIAGONAL_RATIO };
        let own_squares = (0..squares.len()).filter(|&row| squares[row].terms.len() == 1);
        let explicit_weight: f64 = own_squares
            .flat_map(|row| (0..size).map(move |index| (row, index)))
            .map(|at| factor[at].powi(2) * weights[at.1])
            .sum();
        if diagonal.iter().zip(&weights).map(|(share, weight)| share * weight).sum::<f64>()
            <= least_ratio * explicit_weight + LEAST_DIAGONAL_SHARE * weights.iter().sum::<f64>()
        {
            return None;
        }

        let remainder = remainder.or_else(|| {
            remainder_of(minus_diagonal(&correlation, |index| diagonal[index] + 3.0 * margin), stop)
        })?;
        Some(Arc::new((diagonal, remainder)))
    };
    let found = remembered(options, (&correlation, &weights), search)?;
    let (diagonal, remainder) = &*found;
    minus_diagonal(&(&correlation - remainder.transpose() * remainder), |index| diagonal[index] + margin)
        .llt(Side::Lower)
        .ok()?;

    // Squares with constants are `‖F x + b‖² = ‖F (x + shift)‖² + ‖b − F shift‖²`, where `shift` is the least-squares
    // solution of `F shift = b`. The last term is a leftover constant.
    let constants = Col::from_fn(squares.len(), |row| squares[row].constant);
    let mut shift = Col::<f64>::zeros(size);
    let mut result = Vec::new();
    if constants.norm_l2() > 0.0 {
        let cholesky = correlation.llt(Side::Lower).ok()?;
        shift = cholesky.solve(factor.transpose() * &constants);
        shift = &shift + cholesky.solve(factor.transpose() * (&constants - &factor * &shift));
        let left_over = (&constants - &factor * &shift).norm_l2();
        result.extend(
            (left_over > LEAST_LEFT_OVER_SHARE * constants.norm_l2())
                .then(|| Affine::constant(left_over * LEFT_OVER_SHRINK)),
        );
    }
    let shifted = |terms: &[(usize, f64)]| {
        let constant = terms.iter().map(|&(index, value)| value * shift[index]).sum();
        let spelled = |&(index, value): &(usize, f64)| items[index].scaled(value * scales[index]).terms;
        Affine::new(terms.iter().flat_map(spelled), constant)
    };
    result.extend(
        (0..size)
            .filter(|&index| diagonal[index] > 0.0)
            .map(|index| shifted(&[(index, diagonal[index].sqrt())])),
    );
    result
        .extend((0..remainder.nrows()).map(|row| {
            shifted(&(0..size).map(|index| (index, remainder[(row, index)])).collect::<Vec<_>>())
        }));
    Some(result)
}

/// What an earlier solve found for the same matrix and weights, or else what `search` finds. Units are powers of two, so they leave a
/// correlation matrix exactly as it is.
fn remembered(
    options: &Options,
    (correlation, weights): (&Mat<f64>, &[f64]),
    search: impl FnOnce() -> Split,
) -> Split {
    let Some(memory) = &options.memory else { return search() };
    let (mut hasher, largest) = (FxHasher::default(), weights.iter().copied().fold(0.0, f64::max));
    let entries = correlation.col_iter().flat_map(|column| column.iter().copied());
    entries
        .chain(weights.iter().map(|weight| weight / largest))
        .for_each(|it| hasher.write_u64(it.to_bits()));
    let fits = |split: &Split| split.as_ref().is_none_or(|it| it.0.len() == weights.len());
    memory.split(hasher.finish()).filter(fits).unwrap_or_else(|| {
        let split = search();
        if !options.stop.is_due() {
            memory.keep_split(hasher.finish(), split.clone());
        }
        split
    })
}

/// The rows of a factor of this matrix, without its least eigenvalues.
fn remainder_of(matrix: Mat<f64>, stop: &Stop) -> Option<Mat<f64>> {
    (!stop.is_due()).then_some(())?;
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok().filter(|_| !stop.is_due())?;
    let (values, vectors) = (eigen.S().column_vector(), eigen.U());
    let kept: Vec<usize> =
        (0..matrix.nrows()).filter(|&index| values[index] > LEAST_REMAINDER_EIGENVALUE).collect();
    Some(Mat::from_fn(kept.len(), matrix.nrows(), |row, index| {
        values[kept[row]].sqrt() * vectors[(index, kept[row])]
    }))
}

/// Whether most columns have a square of their own, alone or as in `(buy − sell)²`, and there are far fewer other squares.
/// The diagonal is then explicit already.
fn is_factor_model(squares: &[&Affine], used: &[usize]) -> bool {
    let place = |column: usize| used.partition_point(|&other| other < column);
    let is_short = |square: &&&Affine| (2..=MAX_OWN_TERMS).contains(&square.terms.len());
    let mut in_short = vec![0; used.len()];
    squares
        .iter()
        .filter(is_short)
        .flat_map(|square| square.columns())
        .for_each(|it| in_short[place(it)] += 1);
    let is_own = |square: &&&Affine| {
        square.terms.len() == 1 || (is_short(square) && square.columns().all(|it| in_short[place(it)] == 1))
    };
    let (own, covered) =
        squares.iter().filter(is_own).fold((0, 0), |sums, it| (sums.0 + 1, sums.1 + it.terms.len()));
    2 * (squares.len() - own) < used.len() && 2 * covered > used.len() + 1
}

/// The squares' coefficients as a matrix, and what each of its columns multiplies. A long and a short amount that occur
/// only as their difference are one column: apart, they would make the matrix singular.
fn factor_of(
    squares: &[&Affine],
    used: &[usize],
    is_amount: impl Fn(usize) -> bool,
) -> (Mat<f64>, Vec<Affine>) {
    let mut factor = Mat::<f64>::zeros(squares.len(), used.len());
    for (row, square) in squares.iter().enumerate() {
        square.terms.iter().for_each(|&(column, value)| {
            factor[(row, used.partition_point(|&other| other < column))] = value
        });
    }
    let (mut items, mut kept): (Vec<Affine>, Vec<usize>) = Default::default();
    let mut unpaired: FxHashMap<Vec<u64>, usize> = FxHashMap::default();
    for (index, &column) in used.iter().enumerate() {
        let entries = factor.col_as_slice(index);
        let first = entries.iter().copied().find(|&entry| entry != 0.0).unwrap_or(1.0);
        // Units differ by powers of two, so dividing by the first entry's size gives both columns the same numbers.
        let key = |sign: f64| {
            entries.iter().map(|entry| (sign * entry / first.abs() + 0.0).to_bits()).collect::<Vec<_>>()
        };
        if is_amount(column) {
            if let Some(partner) = unpaired.remove(&key(-1.0)) {
                let other = factor
                    .col_as_slice(kept[partner])
                    .iter()
                    .copied()
                    .find(|&entry| entry != 0.0)
                    .unwrap_or(1.0);
                items[partner] = items[partner].plus(first / other, &Affine::column(column));
                continue;
            }
            unpaired.insert(key(1.0), items.len());
        }
        items.push(Affine::column(column));
        kept.push(index);
    }
    (Mat::from_fn(squares.len(), kept.len(), |row, index| factor[(row, kept[index])]), items)
}

fn minus_diagonal(matrix: &Mat<f64>, by: impl Fn(usize) -> f64) -> Mat<f64> {
    let mut result = matrix.clone();
    (0..matrix.nrows()).for_each(|index| result[(index, index)] -= by(index));
    result
}
