//! A Cholesky factor `U'U` of a semidefinite matrix that gains and loses rows and columns.

use super::vector::{add_four, dot};

/// Each diagonal entry is raised by this share, which exceeds the rounding errors and so makes the matrix definite. Newton's
/// step along a flat direction is then very long, and ends at a bound.
const RAISED_SHARE: f64 = 1e-14;

#[derive(Debug, Clone, Default)]
pub(super) struct Cholesky {
    /// The rows of the upper triangle `U`, each `stride` long.
    rows: Vec<f64>,
    stride: usize,
    /// The reciprocals of `U`'s diagonal.
    inverse_pivots: Vec<f64>,
}

impl Cholesky {
    pub fn clear(&mut self) {
        self.inverse_pivots.clear();
    }

    /// Adds a last row and column. `column` has its entries off the diagonal, and is overwritten. The diagonal is raised
    /// by at least `least_raise`.
    #[inline(always)]
    pub fn push(&mut self, column: &mut [f64], diagonal: f64, least_raise: f64) {
        let size = self.inverse_pivots.len();
        if size == self.stride {
            self.grow();
        }
        self.solve_transposed(column);
        let raise = (RAISED_SHARE * diagonal).max(least_raise);
        let pivot = (raise + diagonal - dot(column, column)).max(0.5 * raise).sqrt();
        for (index, &entry) in column.iter().enumerate() {
            self.rows[index * self.stride + size] = entry;
        }
        self.rows[size * self.stride + size] = pivot;
        self.inverse_pivots.push(1.0 / pivot);
    }

    #[cold]
    fn grow(&mut self) {
        // An odd multiple of 8 keeps the rows from sharing cache sets.
        let stride = (2 * self.stride + 8) | 8;
        let mut rows = vec![0.0; stride * stride];
        for (row, old) in rows.chunks_exact_mut(stride).zip(self.rows.chunks_exact(self.stride.max(1))) {
            row[..old.len()].copy_from_slice(old);
        }
        (self.rows, self.stride) = (rows, stride);
    }

    /// Removes a row and its column. The later columns move up, and rotations clear what that puts below the diagonal.
    #[inline(always)]
    pub fn remove(&mut self, position: usize) {
        let (size, stride) = (self.inverse_pivots.len(), self.stride);
        for (index, row) in self.rows.chunks_exact_mut(stride).take(size).enumerate() {
            let first = index.max(position + 1);
            row.copy_within(first..size, first - 1);
        }
        for index in position..size - 1 {
            let (upper, lower) = self.rows[index * stride..].split_at_mut(stride);
            let (upper, lower) = (&mut upper[index..size - 1], &mut lower[index..size - 1]);
            let inverse = 1.0 / (upper[0] * upper[0] + lower[0] * lower[0]).sqrt();
            let (cosine, sine) = (upper[0] * inverse, lower[0] * inverse);
            for (first, second) in upper.iter_mut().zip(lower) {
                (*first, *second) = (cosine * *first + sine * *second, cosine * *second - sine * *first);
            }
            self.inverse_pivots[index] = inverse;
        }
        self.inverse_pivots.pop();
    }

    /// Overwrites `vector` by the solution of `U'x = vector`.
    #[inline(always)]
    pub fn solve_transposed(&self, vector: &mut [f64]) {
        let row = |index: usize, from: usize| &self.rows[index * self.stride + from..];
        let (blocks, rest) = self.inverse_pivots.as_chunks::<4>();
        for (block, inverses) in blocks.iter().enumerate() {
            let (first, end) = (4 * block, 4 * block + 4);
            let (own, later) = vector[first..].split_at_mut(4);
            let (upper, middle, lower) =
                (&row(first, first)[..4], &row(first + 1, first)[..4], &row(first + 2, first)[..4]);
            let a = own[0] * inverses[0];
            let b = (own[1] - a * upper[1]) * inverses[1];
            let c = (own[2] - a * upper[2] - b * middle[2]) * inverses[2];
            let d = (own[3] - a * upper[3] - b * middle[3] - c * lower[3]) * inverses[3];
            own.copy_from_slice(&[a, b, c, d]);
            add_four(
                later,
                [-a, -b, -c, -d],
                [row(first, end), row(first + 1, end), row(first + 2, end), row(first + 3, end)],
            );
        }
        let first = 4 * blocks.len();
        for (index, inverse) in (first..).zip(rest) {
            let mut value = vector[index];
            for (earlier, known) in (first..index).zip(&vector[first..]) {
                value -= known * self.rows[earlier * self.stride + index];
            }
            vector[index] = value * inverse;
        }
    }

    /// Overwrites `vector` by the solution of `U'U x = vector`.
    #[inline(always)]
    pub fn solve(&self, vector: &mut [f64]) {
        self.solve_transposed(vector);
        for (index, inverse) in self.inverse_pivots.iter().enumerate().rev() {
            let known = dot(&vector[index + 1..], &self.rows[index * self.stride + index + 1..]);
            vector[index] = (vector[index] - known) * inverse;
        }
    }
}
