//! Whether a point satisfies a model as it was written.

use super::{Model, column_units};
use crate::cone::{Affine, Cone, Head};
use crate::tolerance::{FEASIBILITY, INTEGRALITY};

/// Measures violations against the size of a constraint's terms at the point.
///
/// Where all terms are near zero that would ask for exactness, so the size has a floor: the constraint's
/// typical size, but at most 1.
#[derive(Debug, Clone)]
pub(crate) struct Checker {
    pub units: Vec<f64>,
}

impl Checker {
    pub fn new(model: &Model) -> Self {
        Self { units: column_units(model) }
    }

    pub fn accepts(&self, model: &Model, point: &[f64]) -> bool {
        let within = |value: f64, lower: f64, upper: f64, size: f64| {
            lower - value <= FEASIBILITY * size.max(lower.abs())
                && value - upper <= FEASIBILITY * size.max(upper.abs())
        };
        let columns_hold =
            model.columns.iter().zip(point).zip(&self.units).all(|((column, &value), unit)| {
                within(value, column.lower, column.upper, unit.min(1.0))
                    && (!column.integer || (value - value.round()).abs() <= INTEGRALITY)
            });
        columns_hold
            && model.rows.iter().all(|row| {
                let value = row.form.value(point);
                (row.lower..=row.upper).contains(&value)
                    || within(value, row.lower, row.upper, self.size(&row.form, point))
            })
            && model.cones.iter().all(|cone| self.accepts_cone(cone, point))
    }

    pub fn accepts_cone(&self, cone: &Cone, point: &[f64]) -> bool {
        let norm = cone.norm(point);
        if norm <= cone.head.radius(point) {
            return true;
        }
        if norm.is_nan() {
            return false;
        }
        let root_size = cone.shape.of(cone.linear.size(&self.units)).min(1.0);
        let size =
            cone.squares.iter().map(|square| self.size(square, point)).fold(norm.max(root_size), f64::max);
        match &cone.head {
            Head::Ordinary(z) => norm - z.value(point) <= FEASIBILITY * size.max(self.size(z, point)),
            Head::Rotated(w, z) => {
                let is_signed = |form: &Affine| form.value(point) >= -FEASIBILITY * self.size(form, point);
                is_signed(w) && is_signed(z) && norm - cone.head.radius(point).max(0.0) <= FEASIBILITY * size
            }
        }
    }

    fn size(&self, form: &Affine, point: &[f64]) -> f64 {
        form.size(point).max(form.size(&self.units).min(1.0))
    }
}
