//! Scales a model for solvers with absolute tolerances. All factors are powers of two, so there is no rounding error.

use std::ops::RangeInclusive;

use super::presolved::{Elimination, Presolved};
use super::projection::Projections;
use super::reduce;
use crate::cone::{Affine, Column, Row, power_of_two};
use crate::model::{Model, Sense, column_units};

/// Magnitudes in this range work well with a solver's absolute tolerances, and need no scaling.
const WELL_SCALED: RangeInclusive<f64> = 0.25..=4096.0;

/// Divides each column by its unit.
fn scale_columns(model: &mut Model, units: &[f64]) {
    let scaled = |form: &Affine| Affine {
        terms: form.terms.iter().map(|&(column, value)| (column, value * units[column])).collect(),
        constant: form.constant,
    };
    for (column, unit) in model.columns.iter_mut().zip(units) {
        (column.cost, column.lower, column.upper) =
            (column.cost * unit, column.lower / unit, column.upper / unit);
    }
    model.rows.iter_mut().for_each(|row| row.form = scaled(&row.form));
    model.cones.iter_mut().for_each(|cone| *cone = cone.map(scaled));
    model.indicators.iter_mut().for_each(|indicator| indicator.0 = scaled(&indicator.0));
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
        *cone = cone.map(|form| form.scaled(factor));
        // The linear part is under the square root, so it is scaled by `factor²`; `map` has applied one factor.
        cone.linear = cone.linear.scaled(factor);
    }
    (scaled, units)
}

/// A presolved model without its eliminated columns, in which every column, row and typical cost has a size near 1.
///
/// If the original column 7 is about 1000 and columns 2 and 5 were eliminated, it is column 5 here, and `origins[5]` is
/// `(7, 1024.0)`.
#[derive(Debug, Clone)]
pub(crate) struct ScaledModel {
    /// The scaled model. It is a minimisation, and its objective has no constant.
    pub model: Model,
    pub is_infeasible: bool,
    /// `original objective = offset + scale · scaled objective`. Negative if the original is a maximisation.
    pub scale: f64,
    pub offset: f64,
    /// For each column, its index in `source` and its unit there: `presolved value = unit · scaled value`.
    origins: Vec<(usize, f64)>,
    /// The units of the original's columns. They are divided out first, since presolve's tolerances are absolute.
    source_units: Vec<f64>,
    source: Presolved,
    projections: Projections,
}

impl ScaledModel {
    pub fn new(model: Model) -> Self {
        Self::reduced_by(model, |presolved| (presolved, Projections::default()))
    }

    /// Also without the columns that can be projected out, which pays for a whole search.
    pub fn projected(model: Model) -> Self {
        Self::reduced_by(model, reduce::apply)
    }

    fn reduced_by(mut model: Model, reduce: fn(Presolved) -> (Presolved, Projections)) -> Self {
        let source_units = column_units(&model);
        scale_columns(&mut model, &source_units);
        let (mut source, projections) = reduce(Presolved::new(model, Elimination::Inequalities));
        let mut full = std::mem::take(&mut source.model);
        let sizes = column_units(&full);
        let scale = full.sense.sign() * power_of_two(full.typical_cost(&sizes));
        let units = scale_columns_and_rows(&mut full, &sizes, power_of_two);
        let origins: Vec<_> =
            units.iter().copied().enumerate().filter(|&(column, _)| !source.is_defined[column]).collect();
        let mut positions = vec![0; units.len()];
        origins.iter().enumerate().for_each(|(position, &(column, _))| positions[column] = position);
        let renumbered = |form: &Affine| Affine {
            terms: form.terms.iter().map(|&(column, value)| (positions[column], value)).collect(),
            constant: form.constant,
        };
        let column = |&(index, _): &(usize, f64)| Column {
            cost: full.columns[index].cost / scale,
            ..full.columns[index]
        };
        let model = Model {
            columns: origins.iter().map(column).collect(),
            rows: full.rows.iter().map(|row| Row { form: renumbered(&row.form), ..*row }).collect(),
            cones: full.cones.iter().map(|cone| cone.map(renumbered)).collect(),
            sense: Sense::Minimize,
            incumbent: (full.incumbent.as_ref())
                .map(|point| origins.iter().map(|origin| point[origin.0]).collect()),
            ..Model::default()
        };
        Self {
            model,
            is_infeasible: source.is_infeasible,
            scale,
            offset: full.offset,
            origins,
            source_units,
            source,
            projections,
        }
    }

    pub fn applied_rules(&self) -> &[&'static str] {
        &self.source.applied_rules
    }

    /// Maps a point of the original model to the scaled model.
    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        self.origins.iter().map(|&(column, unit)| point[column] / self.source_units[column] / unit).collect()
    }

    /// Maps a point of the scaled model back to the original model. Entries past the scaled model's columns are
    /// ignored.
    pub fn restore(&self, point: &[f64]) -> Vec<f64> {
        let mut full = vec![0.0; self.source.is_defined.len()];
        self.origins.iter().zip(point).for_each(|(&(column, unit), value)| full[column] = value * unit);
        self.projections.restore(&self.source, &mut full);
        full.iter().zip(&self.source_units).map(|(value, unit)| value * unit).collect()
    }
}
