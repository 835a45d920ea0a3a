//! A simplified model without its eliminated columns, scaled by powers of two so that its numbers are near 1.

use super::{Reach, Simplified};
use crate::cone::{Affine, Column, Row, power_of_two};
use crate::model::{Model, Sense, column_units};

#[derive(Debug, Clone)]
pub(crate) struct Reduced {
    /// To be minimised. It has no constant in its objective.
    pub model: Model,
    pub is_infeasible: bool,
    /// The source's objective is `offset + scale ·` this model's.
    pub scale: f64,
    pub offset: f64,
    /// For each column, its column in the source and its unit.
    origins: Vec<(usize, f64)>,
    source: Simplified,
}

impl Reduced {
    pub fn new(model: Model) -> Self {
        let mut source = Simplified::new(model, Reach::Inequalities);
        let wide = std::mem::take(&mut source.model);
        let units = column_units(&wide);
        let origins: Vec<_> =
            units.iter().copied().enumerate().filter(|&(column, _)| !source.is_defined[column]).collect();
        let mut positions = vec![0; units.len()];
        origins.iter().enumerate().for_each(|(position, &(column, _))| positions[column] = position);
        let rename = |form: &Affine| Affine {
            terms: form
                .terms
                .iter()
                .map(|&(column, value)| (positions[column], value * units[column]))
                .collect(),
            constant: form.constant,
        };
        let scale = wide.sense.sign() * power_of_two(typical_cost(&wide, &units));
        let columns = origins.iter().map(|&(index, unit)| {
            let column = wide.columns[index];
            Column {
                cost: column.cost * unit / scale,
                lower: column.lower / unit,
                upper: column.upper / unit,
                ..column
            }
        });
        let rows = wide.rows.iter().map(|row| {
            let factor = 1.0 / power_of_two(row.form.size(&units));
            Row::new(row.lower * factor, rename(&row.form).scaled(factor), row.upper * factor)
        });
        let model = Model {
            columns: columns.collect(),
            rows: rows.collect(),
            cones: wide.cones.iter().map(|cone| cone.map(rename)).collect(),
            sense: Sense::Minimize,
            offset: 0.0,
        };
        Self { model, is_infeasible: source.is_infeasible, scale, offset: wide.offset, origins, source }
    }

    /// This model's point for a point of the source.
    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        self.origins.iter().map(|&(column, unit)| point[column] / unit).collect()
    }

    /// The source's point for a point of this model. Entries past its columns are ignored.
    pub fn restore(&self, point: &[f64]) -> Vec<f64> {
        let mut wide = vec![0.0; self.source.is_defined.len()];
        self.origins.iter().zip(point).for_each(|(&(column, unit), value)| wide[column] = value * unit);
        self.source.restore(&mut wide);
        wide
    }
}

/// The median cost, so that a few penalties do not push the rest below an LP's tolerance.
fn typical_cost(model: &Model, units: &[f64]) -> f64 {
    let mut costs: Vec<f64> =
        model.cost_form().terms.iter().map(|&(column, cost)| cost.abs() * units[column]).collect();
    costs.sort_unstable_by(f64::total_cmp);
    costs.last().map_or(1.0, |largest| costs[costs.len() / 2].max(1e-6 * largest))
}
