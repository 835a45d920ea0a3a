//! A dense quadratic form as a sum of squares.

use faer::{Mat, Side};

use super::factors::Factors;
use super::{Affine, Cone};
use crate::error::{Error, Result, require};

/// The most columns of a dense matrix. It then takes 3.2 GB.
pub(crate) const MAX_QUADRATIC: usize = 20_000;
/// A negative eigenvalue of the correlation matrix up to this share of the largest is noise of the arithmetic.
const EIGENVALUE_NOISE: f64 = 1e-9;
/// By how much rounding to six digits or to single precision may have moved an entry, relative to the diagonal.
const ENTRY_ROUNDING: f64 = 1e-5;
/// Such errors mostly cancel in an eigenvalue, so no more than this many of a row add up.
const MAX_ADDED_ERRORS: f64 = 100.0;
/// Entries that all have one of these numbers of decimals count as rounded to it. Fewer may well be exact.
const ROUNDED_DECIMALS: std::ops::RangeInclusive<i32> = 6..=12;
/// An entry is a multiple of the last decimal if it is off by at most this share of it.
const DECIMAL_NOISE: f64 = 1e-3;
/// A negative eigenvalue beyond this share of the largest is not slight, whatever caused it.
const MAX_NEGATIVE_SHARE: f64 = 1e-2;
/// If the Cholesky factor of the correlation matrix has a diagonal entry this small, the matrix is nearly singular and
/// is factorised by its eigenvalues instead.
const LEAST_CHOLESKY_PIVOT: f64 = 1e-5;

/// How the refusal of a matrix ends.
pub(crate) const INDEFINITE_REMEDY: &str =
    "if it is a covariance, set its negative eigenvalues to zero or shrink it";

impl Cone {
    /// Adds `x'Qx` to the left side, for the given columns and a symmetric `Q` stored row by row.
    ///
    /// A matrix that is a diagonal plus a low rank is stored by those factors. Negative eigenvalues that rounding the entries explains are raised to zero, and a solve's log says so.
    ///
    /// # Errors
    /// If the matrix has the wrong size or over 20,000 columns, is not finite, or is not symmetric and positive semidefinite. The
    /// message then has its least eigenvalue.
    pub fn add_quadratic(&mut self, columns: &[usize], matrix: &[f64]) -> Result<&mut Self> {
        let size = columns.len();
        require!(
            size <= MAX_QUADRATIC,
            "the matrix has {size} columns, but at most {MAX_QUADRATIC} are supported"
        );
        require!(
            Some(matrix.len()) == size.checked_mul(size),
            "the matrix has {} entries, but there are {size} columns",
            matrix.len()
        );
        let scales: Vec<f64> = (0..size)
            .map(|index| matrix[index * size + index].abs().sqrt())
            .map(|scale| if scale > 0.0 { scale } else { 1.0 })
            .collect();
        for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
            let (entry, mirror) = (matrix[row * size + column], matrix[column * size + row]);
            require!(
                entry.abs() < crate::tolerance::INFINITE,
                "entry ({row}, {column}) of the matrix is {entry}"
            );
            require!(
                !mirror.is_finite()
                    || (entry - mirror).abs() <= ENTRY_ROUNDING * scales[row] * scales[column],
                "the matrix is not symmetric: entry ({row}, {column}) is {entry}, and ({column}, {row}) is {mirror}"
            );
        }
        let entry =
            |row: usize, column: usize| 0.5 * (matrix[row * size + column] + matrix[column * size + row]);
        let correlation =
            Mat::from_fn(size, size, |row, column| entry(row, column) / (scales[row] * scales[column]));
        let form = |scales: &[f64], factor: &dyn Fn(usize) -> f64| {
            Affine::new((0..size).map(|row| (columns[row], factor(row) * scales[row])), 0.0)
        };
        if let Some(Factors { own, loadings }) = Factors::of(correlation.as_ref()) {
            self.squares
                .extend((0..size).map(|row| Affine::term(columns[row], own[row].sqrt() * scales[row])));
            self.squares.extend(loadings.col_iter().map(|factor| form(&scales, &|row| factor[row])));
            return Ok(self);
        }
        if let Ok(cholesky) = correlation.llt(Side::Lower)
            && (0..size).all(|index| cholesky.L()[(index, index)] > LEAST_CHOLESKY_PIVOT)
        {
            let lower = cholesky.L();
            let square = |index| form(&scales, &|row| if row < index { 0.0 } else { lower[(row, index)] });
            self.squares.extend((0..size).map(square));
            return Ok(self);
        }
        let failed = |_| Error::Internal("the eigenvalues of the matrix did not converge".into());
        let (mut eigen, mut scales) = (correlation.self_adjoint_eigen(Side::Lower).map_err(failed)?, scales);
        let (scaled_least, scaled_largest) = (eigen.S()[0], eigen.S()[size - 1]);
        let row_length = |row: usize| (0..size).filter(|&column| entry(row, column) != 0.0).count();
        // In a positive semidefinite matrix, a row without a positive diagonal entry is all zero. The test is exact,
        // because such a row has no scale for a tolerance.
        let has_bad_diagonal = (0..size).any(|row| entry(row, row) <= 0.0 && row_length(row) > 0);
        if scaled_least < -EIGENVALUE_NOISE * scaled_largest.max(1.0) || has_bad_diagonal {
            let written = Mat::from_fn(size, size, entry);
            let eigenvalues = written.self_adjoint_eigenvalues(Side::Lower).map_err(failed)?;
            let (least, largest) = (eigenvalues[0], eigenvalues[size - 1]);
            let longest = (0..size).map(row_length).max().unwrap_or(0) as f64;
            let has_lost_digits = -scaled_least <= ENTRY_ROUNDING * longest.min(MAX_ADDED_ERRORS);
            // Independent errors of up to half a decimal move an eigenvalue by about 0.6 √longest decimals.
            let has_lost_decimals =
                || -least <= (last_decimal(matrix) * longest.sqrt()).min(MAX_NEGATIVE_SHARE * largest);
            require!(
                !has_bad_diagonal && (has_lost_digits || has_lost_decimals()),
                "the matrix is not positive semidefinite: its least eigenvalue is {least:.6e}; {INDEFINITE_REMEDY}"
            );
            if !has_lost_digits {
                // Lost decimals are errors of one size in all entries, which scaling would magnify in a small variance.
                // faer deflates by an absolute tolerance, so all entries share one scale.
                eigen = (written / largest).self_adjoint_eigen(Side::Lower).map_err(failed)?;
                scales = vec![largest.sqrt(); size];
            }
            self.raised_eigenvalue = Some(least.min(self.raised_eigenvalue.unwrap_or(0.0)));
        }
        let (values, vectors) = (eigen.S().column_vector(), eigen.U());
        let kept = (0..size)
            .filter(|&index| values[index] > crate::tolerance::CANCELLATION * size as f64 * values[size - 1]);
        self.squares.extend(kept.map(|index| {
            form(&scales, &|row| {
                if entry(row, row) == 0.0 { 0.0 } else { values[index].sqrt() * vectors[(row, index)] }
            })
        }));
        Ok(self)
    }
}

/// The value of the last decimal that the entries were rounded to, or 0. They may have been halved since, as those of an
/// objective often are.
fn last_decimal(matrix: &[f64]) -> f64 {
    let is_whole = |number: f64| (number - number.round()).abs() <= DECIMAL_NOISE;
    let mut units = ROUNDED_DECIMALS.map(|decimals| 10_f64.powi(-decimals));
    units.find(|unit| matrix.iter().all(|entry| is_whole(2.0 * entry / unit))).unwrap_or(0.0)
}
