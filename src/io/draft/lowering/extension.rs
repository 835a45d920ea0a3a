//! The columns, rows and cones that a lowering adds to a model.

use std::sync::Arc;

use super::Lowered;
use crate::cone::{Affine, Column, Cone, Head, Row};
use crate::detect::{Statement, Sum};
use crate::io::draft::completion::Definition;
use crate::model::{Expression, MAX_DIMENSION, Model, StandIns, Written};

pub(super) struct Extension {
    /// The model's, and then the new ones.
    columns: Vec<Column>,
    /// For each new column.
    definitions: Vec<Definition>,
    /// Each is at most zero.
    rows: Vec<Affine>,
    cones: Vec<Cone>,
    /// The numbers of rows and cones that the model has.
    first_row: usize,
    first_cone: usize,
}

/// The numbers of new columns, rows and cones at some time.
#[derive(Clone, Copy)]
pub(super) struct Mark(usize, usize, usize);

pub(super) const NOT_NEGATIVE: (f64, f64) = (0.0, f64::INFINITY);

impl Extension {
    pub fn of(model: &Model) -> Self {
        let (definitions, rows, cones) = Default::default();
        let (first_row, first_cone) = (model.rows.len(), model.cones.len());
        Self { columns: model.columns.clone(), definitions, rows, cones, first_row, first_cone }
    }

    pub fn add_to(self, model: &mut Model, definitions: &mut Vec<(usize, Definition)>) {
        definitions.extend((model.columns.len()..).zip(self.definitions));
        model.columns = self.columns;
        model.rows.extend(self.rows.into_iter().map(|form| Row::at_most(form, 0.0)));
        model.cones.extend(self.cones);
    }

    /// The numbers of rows and cones, with the model's.
    pub fn totals(&self) -> (usize, usize) {
        (self.first_row + self.rows.len(), self.first_cone + self.cones.len())
    }

    pub fn mark(&self) -> Mark {
        Mark(self.definitions.len(), self.rows.len(), self.cones.len())
    }

    pub fn undo_since(&mut self, Mark(columns, rows, cones): Mark) {
        self.columns.truncate(self.columns.len() - (self.definitions.len() - columns));
        self.definitions.truncate(columns);
        self.rows.truncate(rows);
        self.cones.truncate(cones);
    }

    /// Records that the rows and cones since the mark only stand in for this constraint.
    pub fn stand_in_since(&self, Mark(_, rows, cones): Mark, original: Written, stand_ins: &mut StandIns) {
        stand_ins.rows.extend((rows..self.rows.len()).map(|row| self.first_row + row));
        stand_ins.cones.extend((cones..self.cones.len()).map(|cone| self.first_cone + cone));
        stand_ins.originals.push(Arc::new(original));
    }

    pub fn check_since(&self, Mark(_, rows, cones): Mark) -> Lowered<()> {
        if self.columns.len().max(self.first_row + self.rows.len()) > MAX_DIMENSION {
            return Err("the model has no room for its columns and rows");
        }
        let is_valid = self.rows[rows..].iter().all(|form| form.validate(self.columns.len()).is_ok())
            && self.cones[cones..].iter().all(|cone| cone.validate(&self.columns).is_ok());
        is_valid.then_some(()).ok_or("it has a number that is undefined or above 1e20")
    }

    /// A column without a cost, which stands for this value of earlier columns.
    pub fn add_column(&mut self, (lower, upper): (f64, f64), value: Expression) -> Affine {
        self.columns.push(Column::continuous(0.0, lower, upper));
        self.definitions.push(Definition::Value(value));
        Affine::column(self.columns.len() - 1)
    }

    /// Requires `form ≤ 0`.
    pub fn add_row(&mut self, form: Affine) {
        self.rows.push(form);
    }

    pub fn add_statement(&mut self, statement: &Statement) {
        match statement.cones(self.columns.len()) {
            (cones, None) => self.cones.extend(cones),
            (cones, Some(row)) => {
                self.add_with_heads(cones);
                self.add_row(row);
            }
        }
    }

    /// Returns the sum with a new column for each term.
    pub fn add_terms(&mut self, sum: &Sum) -> Affine {
        let (cones, form) = sum.lifted(self.columns.len());
        self.add_with_heads(cones);
        form
    }

    fn add_with_heads(&mut self, cones: Vec<Cone>) {
        for cone in cones {
            self.columns.push(Column::continuous(0.0, NOT_NEGATIVE.0, NOT_NEGATIVE.1));
            self.definitions.push(Definition::Head(self.first_cone + self.cones.len()));
            self.cones.push(cone);
        }
    }

    /// Requires that `form`, which is not negative, is at most the geometric mean of two or more factors, each taken as
    /// often as its count says. The counts have no common divisor. Returns the number of cones.
    ///
    /// Copies of `form` fill the counts up to a power of two. Then each round pairs the factors of odd count, puts a
    /// column `s² ≤ a b` in the place of each pair, and halves all counts.
    pub fn add_mean(&mut self, form: &Affine, mut factors: Vec<(Affine, u64)>) -> usize {
        let total: u64 = factors.iter().map(|factor| factor.1).sum();
        let (mut size, first) = (total.next_power_of_two(), self.cones.len());
        factors.push((form.clone(), size - total));
        while size > 1 {
            let odd: Vec<_> = factors.iter().filter(|it| it.1 % 2 == 1).map(|it| it.0.clone()).collect();
            factors.iter_mut().for_each(|factor| factor.1 /= 2);
            size /= 2;
            for pair in odd.chunks_exact(2) {
                let product =
                    Expression::Product(1.0, pair.iter().cloned().map(Expression::Affine).collect());
                let mean = match size {
                    1 => form.clone(),
                    _ => self.add_column(NOT_NEGATIVE, Expression::Power(Box::new(product), 0.5)),
                };
                let head = Head::Rotated(pair[0].clone(), pair[1].clone());
                self.cones.push(Cone { squares: vec![mean.clone()], ..Cone::with_head(head) });
                factors.push((mean, 1));
            }
        }
        self.cones.len() - first
    }
}
