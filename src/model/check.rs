//! Whether a point satisfies a model as it was written.

use super::{Model, column_units};
use crate::cone::{Affine, Cone, Head, Row};
use crate::tolerance::{FEASIBILITY, INTEGRALITY, allowed_violation};

/// Measures violations against the size of a constraint's terms at the point.
///
/// Where all terms are near zero that would ask for exactness, so the size has a floor: the constraint's
/// typical size, but at most 1.
#[derive(Debug, Clone)]
pub(crate) struct Checker {
    pub units: Vec<f64>,
    is_integer: Vec<bool>,
}

impl Checker {
    pub fn new(model: &Model) -> Self {
        Self { units: column_units(model), is_integer: model.columns.iter().map(|it| it.integer).collect() }
    }

    pub fn accepts(&self, model: &Model, point: &[f64]) -> bool {
        let columns_hold =
            model.columns.iter().zip(point).zip(&self.units).all(|((column, &value), unit)| {
                let room = |bound: f64| {
                    FEASIBILITY * if column.integer { 1.0 } else { unit.min(1.0).max(bound.abs()) }
                };
                column.lower - value <= room(column.lower)
                    && value - column.upper <= room(column.upper)
                    && (!column.integer || (value - value.round()).abs() <= INTEGRALITY)
            });
        columns_hold
            && model.rows.iter().all(|row| self.accepts_row(row, point))
            && model.cones.iter().all(|cone| self.accepts_cone(cone, point))
    }

    pub fn accepts_row(&self, row: &Row, point: &[f64]) -> bool {
        let value = row.form.value(point);
        let side = if value < row.lower { row.lower } else { row.upper };
        (row.lower..=row.upper).contains(&value) || (value - side).abs() <= self.room(&row.form, side, point)
    }

    pub fn accepts_cone(&self, cone: &Cone, point: &[f64]) -> bool {
        let norm = cone.norm(point);
        if norm <= cone.head.radius(point) {
            return true;
        }
        if !norm.is_finite() {
            return false;
        }
        let root_size = cone.shape.of(cone.linear.size(&self.units)).min(1.0);
        let room_of = |form: &Affine| self.room(form, 0.0, point);
        let room = cone.squares.iter().map(room_of).fold(FEASIBILITY * norm.max(root_size), f64::max);
        match &cone.head {
            Head::Ordinary(z) => norm - z.value(point) <= room.max(room_of(z)),
            Head::Rotated(w, z) => {
                let is_signed = |form: &Affine| form.value(point) >= -room_of(form);
                is_signed(w) && is_signed(z) && norm - cone.head.radius(point).max(0.0) <= room
            }
        }
    }

    /// By how much a form may pass a side.
    fn room(&self, form: &Affine, side: f64, point: &[f64]) -> f64 {
        let floor = form.size(&self.units).min(1.0);
        let (mut exact, mut rest, mut step, mut typical) = (form.constant - side, 0.0_f64, floor, 0.0_f64);
        for &(column, value) in &form.terms {
            if self.is_integer[column] {
                (exact, step) = (exact + value * point[column], step.min(value.abs()));
            } else {
                rest = rest.max((value * point[column]).abs());
                typical = typical.max(value.abs() * self.units[column]);
            }
        }
        let rest = rest.max(typical.min(floor)).max(step);
        allowed_violation(form.size(point).max(side.abs()).max(floor), rest.max(exact.abs()))
    }
}
