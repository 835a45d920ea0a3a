//! A mixed-integer conic model and its checker.

mod check;
mod edit;
mod expression;
mod file;
mod gap;
mod implied;
mod least_squares;
mod recession;
mod solution;
mod units;
mod written;

pub(crate) use check::Checker;
pub(crate) use expression::{Algebraic, Expression};
pub(crate) use file::{Derivation, FileVariables, StandIns};
pub(crate) use gap::Gap;
pub(crate) use units::{PENALTY_RATIO, column_units};
pub(crate) use written::{Quadratic, Written};

use std::sync::Arc;

use crate::cone::{Affine, Column, Cone, Literal, Row, Rows, require_usable, unless_faulted, widen};
use crate::error::{Result, require};
use crate::tolerance;

/// The limit on the number of columns of a model, and on its number of rows.
pub(crate) const MAX_DIMENSION: usize = 10_000_000;

/// The direction of the objective.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Sense {
    /// Smaller is better.
    #[default]
    Minimize,
    /// Larger is better.
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Minimize { 1.0 } else { -1.0 }
    }
}

/// Columns, linear rows and cones, with a linear objective.
#[derive(Debug, Clone, Default)]
pub struct Model {
    pub(crate) columns: Vec<Column>,
    pub(crate) rows: Vec<Row>,
    pub(crate) cones: Vec<Cone>,
    pub(crate) sense: Sense,
    pub(crate) offset: f64,
    /// What a host enforces itself: each form is positive only where its literal is 1. Only cuts use it.
    pub(crate) indicators: Vec<(Affine, Literal)>,
    /// What some of the rows and cones were made from.
    pub(crate) written: Vec<Arc<Written>>,
    pub(crate) file: Option<Arc<FileVariables>>,
    pub(crate) labels: file::Labels,
    /// A good solution, if one is known. Its values tell the units, and its objective bounds the columns.
    pub(crate) incumbent: Option<Arc<[f64]>>,
    pub(crate) premises: Arc<edit::Premises>,
    /// Whether a cost, a bound or a row has changed since it was added.
    pub(crate) is_edited: bool,
}

impl Model {
    /// Adds a column and returns its index.
    ///
    /// # Errors
    /// If the cost is not finite, or a bound is NaN or infinite on the wrong side.
    pub fn add_column(&mut self, column: Column) -> Result<usize> {
        let index = self.columns.len();
        require!(index < MAX_DIMENSION, "a model has at most {MAX_DIMENSION} columns");
        require_usable(format_args!("the cost of column {index}"), column.cost)?;
        let (lower, upper) = checked_sides("column", index, column.lower, column.upper)?;
        self.columns.push(Column { lower, upper, ..column });
        Ok(index)
    }

    /// Adds the row `lower ≤ form ≤ upper`. Either side may be infinite.
    ///
    /// # Errors
    /// If a column does not exist, a coefficient is not finite, or a side is NaN or infinite on the wrong side.
    pub fn add_row(&mut self, lower: f64, form: Affine, upper: f64) -> Result<()> {
        let index = self.rows.len();
        require!(index < MAX_DIMENSION, "a model has at most {MAX_DIMENSION} rows");
        form.validate(self.columns.len())?;
        let (lower, upper) = checked_sides("row", index, lower, upper)?;
        self.rows.push(Row::new(lower, form, upper));
        Ok(())
    }

    /// Adds a cone.
    ///
    /// # Errors
    /// If a column does not exist, a number is not finite, or the linear part holds a column that is not
    /// binary or can be negative.
    pub fn add_cone(&mut self, cone: Cone) -> Result<()> {
        cone.validate(&self.columns)?;
        self.cones.push(cone);
        Ok(())
    }

    /// Sets the direction of the objective and its constant.
    ///
    /// # Errors
    /// If the constant is not finite.
    pub fn set_objective(&mut self, sense: Sense, constant: f64) -> Result<()> {
        require!(constant.is_finite(), "the objective's constant is {constant}, but must be finite");
        (self.sense, self.offset) = (sense, constant);
        Ok(())
    }

    /// The direction of the objective and its constant.
    pub fn objective(&self) -> (Sense, f64) {
        (self.sense, self.offset)
    }

    /// The columns.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// A copy of the linear rows.
    pub fn rows(&self) -> Rows {
        let mut rows = Rows::default();
        self.rows.iter().for_each(|row| rows.push_row(row));
        rows
    }

    /// Whether a point satisfies all bounds, integrality, rows and cones, to 10⁻⁶ relative to their terms.
    ///
    /// # Errors
    /// If the point has the wrong length or an entry that is not finite, or a cone's function fails.
    pub fn is_feasible(&self, point: &[f64]) -> Result<bool> {
        validate_point("point", point, self.columns.len())?;
        unless_faulted(Checker::new(self).accepts(self, point))
    }

    pub(crate) fn require_solution(&self, name: &str, point: &[f64]) -> Result<()> {
        validate_point(name, point, self.columns.len())?;
        require!(self.is_feasible(point)?, "{name} does not satisfy the model");
        Ok(())
    }

    /// The objective at a point, in the model's own sense.
    pub(crate) fn value(&self, point: &[f64]) -> f64 {
        self.columns.iter().zip(point).fold(self.offset, |sum, (column, value)| sum + column.cost * value)
    }

    /// Whether all integer columns have integral values. Entries of `point` past the model's columns are ignored.
    pub(crate) fn is_integral(&self, point: &[f64]) -> bool {
        let is_whole = |value: &f64| (value - value.round()).abs() <= tolerance::INTEGRALITY;
        self.columns.iter().zip(point).all(|(column, value)| !column.integer || is_whole(value))
    }

    /// The rounded values of the integers at a point.
    pub(crate) fn integers_of(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        self.columns.iter().zip(point).filter(|pair| pair.0.integer).map(|pair| pair.1.round())
    }

    /// The forms of the rows and the cones.
    pub(crate) fn forms(&self) -> impl Iterator<Item = &Affine> {
        self.rows.iter().map(|row| &row.form).chain(self.cones.iter().flat_map(Cone::forms))
    }

    /// For each column, the number of those forms that it is in.
    pub(crate) fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.columns.len()];
        self.forms().flat_map(Affine::columns).for_each(|column| uses[column] += 1);
        uses
    }

    /// The columns in the cones' squares, with repeats.
    pub(crate) fn squared_columns(&self) -> impl Iterator<Item = usize> {
        self.cones.iter().flat_map(Cone::squared_forms).flat_map(Affine::columns)
    }

    /// A copy of all but the cones, which can be most of a model.
    pub(crate) fn without_cones(&self) -> Self {
        Self {
            columns: self.columns.clone(),
            rows: self.rows.clone(),
            cones: Vec::new(),
            indicators: self.indicators.clone(),
            written: self.written.clone(),
            file: self.file.clone(),
            labels: self.labels.clone(),
            incumbent: self.incumbent.clone(),
            premises: self.premises.clone(),
            ..*self
        }
    }

    /// The forms of the indicators too, since a change of the columns must reach them all.
    pub(crate) fn forms_mut(&mut self) -> impl Iterator<Item = &mut Affine> {
        let rows = self.rows.iter_mut().map(|row| &mut row.form);
        rows.chain(self.cones.iter_mut().flat_map(Cone::forms_mut))
            .chain(self.indicators.iter_mut().map(|it| &mut it.0))
    }

    pub(crate) fn bounds_of(&self, column: usize) -> (f64, f64) {
        (self.columns[column].lower, self.columns[column].upper)
    }

    pub(crate) fn cost_form(&self) -> Affine {
        Affine::new(self.columns.iter().map(|column| column.cost).enumerate(), self.offset)
    }

    pub(crate) fn set_cost_form(&mut self, form: &Affine) {
        self.columns.iter_mut().for_each(|column| column.cost = 0.0);
        form.terms.iter().for_each(|&(column, cost)| self.columns[column].cost = cost);
        self.offset = form.constant;
    }
}

pub(crate) fn checked_sides(what: &str, index: usize, lower: f64, upper: f64) -> Result<(f64, f64)> {
    let (lower, upper) = (widen(lower), widen(upper));
    require!(lower < f64::INFINITY, "the lower bound of {what} {index} is {lower}");
    require!(upper > f64::NEG_INFINITY, "the upper bound of {what} {index} is {upper}");
    Ok((lower, upper))
}

pub(crate) fn validate_point(name: &str, point: &[f64], columns: usize) -> Result<()> {
    require!(point.len() == columns, "{name} has {} entries, but there are {columns} columns", point.len());
    // The fold has no early exit, so that it vectorises.
    if point.iter().fold(true, |finite, value| finite & value.is_finite()) {
        return Ok(());
    }
    for (index, value) in point.iter().enumerate() {
        require!(value.is_finite(), "{name}[{index}] is {value}, but must be finite");
    }
    Ok(())
}
