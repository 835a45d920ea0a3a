//! Many long squares as one matrix. A copy of a model shares it, and presolve changes only what its columns multiply.

use std::sync::Arc;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::Affine;

/// `A` and `b` of `‖A a − b‖²`.
#[derive(Debug)]
pub(crate) struct Data {
    /// `A`, column by column.
    pub entries: Vec<f64>,
    pub targets: Vec<f64>,
    /// The length of each column.
    pub norms: Vec<f64>,
}

impl Data {
    pub fn new(entries: Vec<f64>, targets: Vec<f64>) -> Self {
        let norm = |column: &[f64]| faer::ColRef::from_slice(column).norm_l2();
        Self { norms: entries.chunks_exact(targets.len()).map(norm).collect(), entries, targets }
    }

    /// The same sum of squares, with at most one row more than columns.
    pub fn compressed(matrix: MatRef<f64>, targets: &[f64]) -> Self {
        let width = matrix.ncols();
        let entry = |row: usize, column| if column < width { matrix[(row, column)] } else { targets[row] };
        let factor = Mat::from_fn(targets.len(), width + 1, entry).qr().thin_R().to_owned();
        let entries = (0..width).flat_map(|column| factor.col_as_slice(column)).copied().collect();
        Self::new(entries, factor.col_as_slice(width).to_vec())
    }

    pub fn height(&self) -> usize {
        self.targets.len()
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.entries, self.height(), self.norms.len())
    }

    /// The lower half of `A'A`, column by column.
    pub fn gram(&self) -> Vec<f64> {
        let (size, matrix) = (self.norms.len(), self.matrix());
        let mut entries = vec![0.0; size * size];
        let (gram, full) =
            (MatMut::from_column_major_slice_mut(&mut entries, size, size), BlockStructure::Rectangular);
        let lower = BlockStructure::TriangularLower;
        matmul(gram, lower, Accum::Replace, matrix.transpose(), full, matrix, full, 1.0, Par::Seq);
        entries
    }

    pub fn column(&self, index: usize) -> &[f64] {
        &self.entries[index * self.height()..][..self.height()]
    }
}

/// `‖A a − b‖²`, where each entry of `a` is an expression in the model's columns.
#[derive(Debug, Clone)]
pub(crate) struct DenseSquares {
    pub arguments: Vec<Affine>,
    pub data: Arc<Data>,
}

impl DenseSquares {
    /// `A a − b`, with the value that `value_of` gives each argument.
    pub fn residuals(&self, value_of: impl Fn(&Affine) -> f64) -> Vec<f64> {
        let mut residuals: Vec<f64> = self.data.targets.iter().map(|target| -target).collect();
        for (index, value) in self.arguments.iter().map(value_of).enumerate().filter(|it| it.1 != 0.0) {
            residuals.iter_mut().zip(self.data.column(index)).for_each(|(sum, entry)| *sum += value * entry);
        }
        residuals
    }

    pub fn norm(&self, point: &[f64]) -> f64 {
        faer::ColRef::from_slice(&self.residuals(|argument| argument.value(point))).norm_l2()
    }

    /// Each argument times the length of its column. The norm is at most the sum of their sizes and that of `b`.
    pub fn weighted(&self) -> impl Iterator<Item = Affine> {
        let targets = Affine::constant(faer::ColRef::from_slice(&self.data.targets).norm_l2());
        self.arguments
            .iter()
            .zip(&self.data.norms)
            .map(|(argument, &norm)| argument.scaled(norm))
            .chain([targets])
    }

    /// The rows as expressions.
    pub fn squares(&self) -> impl Iterator<Item = Affine> {
        let matrix = self.data.matrix();
        self.residuals(|argument| argument.constant).into_iter().enumerate().map(move |(row, constant)| {
            let terms = self.arguments.iter().enumerate().flat_map(|(index, argument)| {
                argument.terms.iter().map(move |&(column, value)| (column, value * matrix[(row, index)]))
            });
            Affine::new(terms, constant)
        })
    }
}
