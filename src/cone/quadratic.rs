//! A dense quadratic form as a sum of squares.

use faer::{Mat, Side};

use super::{Affine, Cone};
use crate::error::{Error, Result, require};

/// An asymmetry or a negative eigenvalue up to this size, relative to the diagonal, is accepted as rounding of the
/// matrix entries.
const MATRIX_ENTRY_ROUNDING: f64 = 1e-9;
/// If the Cholesky factor of the correlation matrix has a diagonal entry this small, the matrix is nearly singular and
/// is factorised by its eigenvalues instead.
const LEAST_CHOLESKY_PIVOT: f64 = 1e-5;

impl Cone {
    /// Adds `x'Qx` to the left side, for the given columns and a symmetric `Q` stored row by row.
    ///
    /// # Errors
    /// If the matrix has the wrong size, is not finite, or is not symmetric and positive semidefinite. The
    /// message then has its least eigenvalue.
    pub fn add_quadratic(&mut self, columns: &[usize], matrix: &[f64]) -> Result<&mut Self> {
        let size = columns.len();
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
                    || (entry - mirror).abs() <= MATRIX_ENTRY_ROUNDING * scales[row] * scales[column],
                "the matrix is not symmetric: entry ({row}, {column}) is {entry}, and ({column}, {row}) is {mirror}"
            );
        }
        let entry =
            |row: usize, column: usize| 0.5 * (matrix[row * size + column] + matrix[column * size + row]);
        let correlation =
            Mat::from_fn(size, size, |row, column| entry(row, column) / (scales[row] * scales[column]));
        let form = |factor: &dyn Fn(usize) -> f64| {
            Affine::new((0..size).map(|row| (columns[row], factor(row) * scales[row])), 0.0)
        };
        if let Ok(cholesky) = correlation.llt(Side::Lower)
            && (0..size).all(|index| cholesky.L()[(index, index)] > LEAST_CHOLESKY_PIVOT)
        {
            let lower = cholesky.L();
            self.squares.extend(
                (0..size).map(|index| form(&|row| if row < index { 0.0 } else { lower[(row, index)] })),
            );
            return Ok(self);
        }
        let failed = |_| Error::Internal("the eigenvalues of the matrix did not converge".into());
        let eigen = correlation.self_adjoint_eigen(Side::Lower).map_err(failed)?;
        let (values, vectors) = (eigen.S().column_vector(), eigen.U());
        // In a positive semidefinite matrix, a row with a zero diagonal entry is all zero. The test is exact, because
        // such a row has no scale for a tolerance.
        let has_entries_without_diagonal =
            |row: usize| entry(row, row) == 0.0 && (0..size).any(|column| entry(row, column) != 0.0);
        if values[0] < -MATRIX_ENTRY_ROUNDING * values[size - 1].max(1.0)
            || (0..size).any(has_entries_without_diagonal)
        {
            let least =
                Mat::from_fn(size, size, entry).self_adjoint_eigenvalues(Side::Lower).map_err(failed)?[0];
            return Err(Error::Argument(format!(
                "the matrix is not positive semidefinite: its least eigenvalue is {least:.6e}"
            )));
        }
        let kept = (0..size)
            .filter(|&index| values[index] > crate::tolerance::CANCELLATION * size as f64 * values[size - 1]);
        self.squares.extend(kept.map(|index| {
            form(&|row| {
                if entry(row, row) == 0.0 { 0.0 } else { values[index].sqrt() * vectors[(row, index)] }
            })
        }));
        Ok(self)
    }
}
