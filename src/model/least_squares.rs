//! A least-squares term of the objective, which the model holds as a matrix.

use std::borrow::Cow;
use std::sync::Arc;

use faer::MatRef;

use super::Model;
use crate::cone::{Affine, Column, Cone, Data, DenseSquares, Shape, require_usable};
use crate::error::{Result, require, require_index};

/// With more than this many rows for each column, a triangular factor takes the matrix's place.
const TALL: usize = 2;

impl Model {
    /// Adds `‖A x − b‖²` to a minimisation, or subtracts it from a maximisation, so set the objective's direction first.
    /// `x` is the given columns, `A` is stored row by row, and `b` has an entry for each row. The model gains a column for
    /// the sum, after those that it has.
    ///
    /// # Errors
    /// If a column does not exist, the matrix has the wrong size, or a number is not finite. Nothing is added then.
    pub fn add_least_squares(&mut self, columns: &[usize], matrix: &[f64], targets: &[f64]) -> Result<()> {
        let (height, width) = (targets.len(), columns.len());
        require!(
            Some(matrix.len()) == height.checked_mul(width),
            "the matrix has {} entries, but there are {height} targets and {width} columns",
            matrix.len()
        );
        columns.iter().try_for_each(|&column| require_index("column", column, self.columns.len()))?;
        for (index, &target) in targets.iter().enumerate() {
            require_usable(format_args!("target {index}"), target)?;
        }
        if let Some(at) = matrix.iter().position(|&entry| require_usable("", entry).is_err()) {
            require_usable(format_args!("entry ({}, {}) of the matrix", at / width, at % width), matrix[at])?;
        }
        let sum = self.add_column(Column::continuous(self.sense.sign(), 0.0, f64::INFINITY))?;
        let mut cone = Cone::rotated(1.0, Affine::constant(1.0), Affine::column(sum))?;
        if height > 0 {
            let matrix = MatRef::from_row_major_slice(matrix, height, width);
            let data = if height > TALL * width {
                Data::compressed(matrix, targets)
            } else {
                let mut entries = vec![0.0; height * width];
                faer::MatMut::from_column_major_slice_mut(&mut entries, height, width).copy_from(matrix);
                Data::new(entries, targets.to_vec())
            };
            let arguments = columns.iter().map(|&column| Affine::column(column)).collect();
            cone.shape = Shape::Dense(DenseSquares { arguments, data: Arc::new(data) });
        }
        self.cones.push(cone);
        Ok(())
    }

    pub(crate) fn is_packed(&self) -> bool {
        self.cones.iter().any(|cone| cone.shape.dense().is_some())
    }

    /// The model with ordinary squares for its matrices. Only presolve, the checker and the QP work on a matrix.
    pub(crate) fn unpacked(&self) -> Cow<'_, Self> {
        let mut model = Cow::Borrowed(self);
        if self.is_packed() {
            model.to_mut().cones.iter_mut().for_each(Cone::unpack);
        }
        model
    }
}
