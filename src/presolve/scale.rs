//! Scales a model for solvers with absolute tolerances. All factors are powers of two, so there is no rounding error.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::postsolve::{Postsolve, Step};
use super::presolved::Presolved;
use super::rules::{Effect, FOR_BOUNDS, FOR_SEARCH};
use crate::cone::{Affine, Row, power_of_two};
use crate::model::{Model, Sense, column_units};

/// Magnitudes in this range work well with a solver's absolute tolerances, and need no scaling.
const WELL_SCALED: RangeInclusive<f64> = 0.25..=4096.0;

/// Divides each column by its unit.
fn scale_columns(model: &mut Model, units: &[f64]) {
    for (column, unit) in model.columns.iter_mut().zip(units) {
        (column.cost, column.lower, column.upper) =
            (column.cost * unit, column.lower / unit, column.upper / unit);
    }
    model.forms_mut().flat_map(|form| &mut form.terms).for_each(|(column, value)| *value *= units[*column]);
    model.incumbent =
        (model.incumbent.as_ref()).map(|point| point.iter().zip(units).map(|it| it.0 / it.1).collect());
    model.written.clear();
}

/// Divides each column and each row by its unit: the scale that `unit_for` picks for its typical magnitude. Returns the
/// columns' units.
fn scale_columns_and_rows(model: &mut Model, sizes: &[f64], unit_for: fn(f64) -> f64) -> Vec<f64> {
    for row in &mut model.rows {
        let factor = 1.0 / unit_for(row.form.size(sizes));
        *row = Row::new(row.lower * factor, row.form.scaled(factor), row.upper * factor);
    }
    let units: Vec<f64> = sizes.iter().map(|&size| unit_for(size)).collect();
    scale_columns(model, &units);
    units
}

/// Scales only the columns, rows and cones whose magnitude is outside `WELL_SCALED`, and returns the model and the
/// columns' units. This is for a solver with its own presolve, which finds more if integer coefficients stay integer.
pub(crate) fn scale_unsuited(model: &Model) -> (Model, Vec<f64>) {
    let unit_for = |size: f64| if WELL_SCALED.contains(&size) { 1.0 } else { power_of_two(size) };
    let (mut scaled, sizes) = (model.clone(), column_units(model));
    let units = scale_columns_and_rows(&mut scaled, &sizes, unit_for);
    for (cone, written) in scaled.cones.iter_mut().zip(&model.cones).filter(|pair| pair.1.shape.is_sqrt()) {
        let body = written.squares.iter().map(|square| square.size(&sizes));
        let factor = 1.0 / unit_for(body.fold(written.linear.size(&sizes).sqrt(), f64::max));
        cone.forms_mut().for_each(|form| *form = form.scaled(factor));
        // The linear part is under the square root, so it is scaled by `factor²`.
        cone.linear = cone.linear.scaled(factor);
    }
    (scaled, units)
}

/// Takes the removed columns out of a model, and renumbers the others.
fn compact(model: &mut Model, is_removed: &[bool]) {
    // No rule follows an indicator's form, so one that lost a column says nothing any more. Its literal stays marked, since
    // the host still enforces it, and a symmetry of the model need not be one of the host's.
    model.indicators.retain(|(_, literal)| !is_removed[literal.column]);
    for (form, _) in model.indicators.iter_mut().filter(|it| it.0.columns().any(|column| is_removed[column]))
    {
        *form = Affine::default();
    }
    let (kept, mut positions) =
        (|| (0..is_removed.len()).filter(|&it| !is_removed[it]), vec![0; is_removed.len()]);
    kept().enumerate().for_each(|(position, column)| positions[column] = position);
    model.forms_mut().flat_map(|form| &mut form.terms).for_each(|(column, _)| *column = positions[*column]);
    model.indicators.iter_mut().for_each(|(_, literal)| literal.column = positions[literal.column]);
    model.columns = kept().map(|column| model.columns[column]).collect();
    model.incumbent = model.incumbent.as_ref().map(|point| kept().map(|column| point[column]).collect());
}

/// A presolved model without its removed columns, in which every column, row and typical cost has a size near 1.
#[derive(Debug, Clone)]
pub(crate) struct ScaledModel {
    /// The scaled model. It is a minimisation, and its objective has no constant.
    pub model: Arc<Model>,
    pub is_infeasible: bool,
    /// `original objective = offset + scale · scaled objective`. Negative if the original is a maximisation.
    pub scale: f64,
    pub offset: f64,
    postsolve: Postsolve,
    applied_rules: Vec<&'static str>,
}

impl ScaledModel {
    pub fn new(model: Model) -> Self {
        Self::allowing(model, FOR_BOUNDS)
    }

    /// Also without the columns that can be projected out, which pays for a whole search.
    pub fn projected(model: Model) -> Self {
        Self::allowing(model, FOR_SEARCH)
    }

    fn allowing(mut model: Model, allowed: &[Effect]) -> Self {
        // Presolve's tolerances are absolute, so the columns are scaled before it as well as after.
        let units = column_units(&model);
        scale_columns(&mut model, &units);
        let mut presolved = Presolved::unchanged(model);
        presolved.postsolve.push(Step::Scaled(units));
        let Presolved { mut model, mut postsolve, is_infeasible, applied_rules } =
            presolved.continued(allowed);
        let sizes = column_units(&model);
        let (scale, offset) = (model.sense.sign() * power_of_two(model.typical_cost(&sizes)), model.offset);
        postsolve.push(Step::Scaled(scale_columns_and_rows(&mut model, &sizes, power_of_two)));
        compact(&mut model, &postsolve.is_removed);
        model.columns.iter_mut().for_each(|column| column.cost /= scale);
        let model = Arc::new(Model { sense: Sense::Minimize, offset: 0.0, file: None, ..model });
        Self { model, is_infeasible, scale, offset, postsolve, applied_rules }
    }

    pub fn applied_rules(&self) -> &[&'static str] {
        &self.applied_rules
    }

    /// The original's index of each column.
    pub fn origins(&self) -> impl Iterator<Item = usize> {
        (0..self.postsolve.is_removed.len()).filter(|&column| !self.postsolve.is_removed[column])
    }

    /// Maps a point of the original model to the scaled model.
    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        self.postsolve.project(point)
    }

    /// Maps a point of the scaled model back to the original model. Entries past the scaled model's columns are
    /// ignored.
    pub fn restore(&self, point: &[f64]) -> Vec<f64> {
        let mut full = vec![0.0; self.postsolve.is_removed.len()];
        let kept = full.iter_mut().zip(&self.postsolve.is_removed).filter(|pair| !pair.1);
        kept.zip(point).for_each(|((entry, _), value)| *entry = *value);
        self.postsolve.restore(&mut full);
        full
    }
}
