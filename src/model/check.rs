//! Whether a point satisfies a model as it was written.

use super::expression::Inexact;
use super::{Model, Written, column_units};
use crate::cone::{Affine, Cone, Head, Row};
use crate::tolerance::{FEASIBILITY, INTEGRALITY, allowed_violation};

/// Checks feasibility with tolerances that are relative to the size of a constraint's terms at the point.
///
/// Where all terms are near zero, a relative tolerance would vanish, so the size has a floor: the constraint's typical
/// size, but at most 1. For continuous columns of typical size 1, `x + y ≤ 2000` may be violated by about 2·10⁻³, and
/// `x − y ≤ 0` near the origin by 10⁻⁶. A typical size is a guess, so a solve's own solutions get no such floor.
#[derive(Debug, Clone)]
pub(crate) struct Checker {
    /// The typical magnitude of each column, from `column_units`.
    pub units: Vec<f64>,
    is_integer: Vec<bool>,
    /// The largest floor: 1, or 0 for a strict checker.
    floor: f64,
}

impl Checker {
    pub fn new(model: &Model) -> Self {
        let is_integer = model.columns.iter().map(|it| it.integer).collect();
        Self { units: column_units(model), is_integer, floor: 1.0 }
    }

    /// A checker whose tolerances depend on nothing but the terms at the point.
    pub fn strict(model: &Model) -> Self {
        Self { floor: 0.0, ..Self::new(model) }
    }

    pub fn accepts(&self, model: &Model, point: &[f64]) -> bool {
        let columns_hold =
            model.columns.iter().zip(point).zip(&self.units).all(|((column, &value), unit)| {
                let tolerance = |bound: f64| {
                    FEASIBILITY * if column.integer { 1.0 } else { unit.min(self.floor).max(bound.abs()) }
                };
                column.lower - value <= tolerance(column.lower)
                    && value - column.upper <= tolerance(column.upper)
                    && (!column.integer || (value - value.round()).abs() <= INTEGRALITY)
            });
        columns_hold
            && model.rows.iter().all(|row| self.accepts_row(row, point))
            && model.cones.iter().all(|cone| self.accepts_cone(cone, point))
            && self.accepts_as_written(model, point)
    }

    pub(super) fn accepts_as_written(&self, model: &Model, point: &[f64]) -> bool {
        model.written.is_empty() || {
            let point = model.settled(point);
            model.written.iter().all(|written| self.accepts_written(written, &point))
        }
    }

    fn accepts_written(&self, written: &Written, point: &[f64]) -> bool {
        let of_column = |column: usize| {
            let (value, floor) = (point[column], self.units[column].min(self.floor));
            match self.is_integer[column] {
                true => Inexact::exact(value.round()),
                false => Inexact { value, error: FEASIBILITY * value.abs().max(floor) },
            }
        };
        let of_form = |form: &Affine| {
            let terms = form.terms.iter().map(|&(column, value)| of_column(column).scaled(value));
            terms.fold(Inexact::exact(form.constant), Inexact::plus)
        };
        let is_between = |lower: f64, Inexact { value, error }: Inexact, upper: f64| {
            let room = |side: f64| if side.is_finite() { error.max(FEASIBILITY * side.abs()) } else { 0.0 };
            lower - value <= room(lower) && value - upper <= room(upper)
        };
        let is_zero = |column: usize| is_between(0.0, of_column(column), 0.0);
        match written {
            Written::Algebraic(it) => is_between(it.lower, it.expression.inexact(&of_form), it.upper),
            Written::Quadratic(it) => {
                let products =
                    it.products.iter().map(|it| of_column(it.0).times(of_column(it.1)).scaled(it.2));
                is_between(it.lower, products.fold(of_form(&it.linear), Inexact::plus), it.upper)
            }
            Written::Indicator(literal, row) => literal.value(point) < 0.5 || self.accepts_row(row, point),
            Written::Sos1(columns) => columns.iter().filter(|&&column| !is_zero(column)).count() <= 1,
            Written::Semicontinuous(column, range) => is_zero(*column) || self.accepts_row(range, point),
        }
    }

    pub fn accepts_row(&self, row: &Row, point: &[f64]) -> bool {
        let value = row.form.value(point);
        let side = if value < row.lower { row.lower } else { row.upper };
        (row.lower..=row.upper).contains(&value)
            || (value - side).abs() <= self.tolerance(&row.form, side, point)
    }

    pub fn accepts_cone(&self, cone: &Cone, point: &[f64]) -> bool {
        let norm = cone.norm(point);
        if norm <= cone.head.radius(point) {
            return true;
        }
        if !norm.is_finite() {
            return false;
        }
        let sqrt_size = cone.shape.of(cone.linear.size(&self.units)).min(self.floor);
        let tolerance_of = |form: &Affine| self.tolerance(form, 0.0, point);
        let tolerance =
            cone.squares.iter().map(tolerance_of).fold(FEASIBILITY * norm.max(sqrt_size), f64::max);
        match &cone.head {
            Head::Ordinary(z) => norm - z.value(point) <= tolerance.max(tolerance_of(z)),
            Head::Rotated(w, z) => {
                let is_nonnegative = |form: &Affine| form.value(point) >= -tolerance_of(form);
                is_nonnegative(w) && is_nonnegative(z) && norm - cone.head.radius(point).max(0.0) <= tolerance
            }
        }
    }

    /// The violation that is allowed when the activity of `form` at `point` is compared with the right-hand side
    /// `side`.
    fn tolerance(&self, form: &Affine, side: f64, point: &[f64]) -> f64 {
        let floor = form.size(&self.units).min(self.floor);
        // The integer terms, the constant and the side are summed up before they are measured, so that a big M that
        // cancels does not inflate the tolerance. Continuous terms are measured one by one.
        let (mut integer_part, mut least_step) = (form.constant - side, f64::INFINITY);
        let (mut largest, mut typical, mut integer_terms) = (0.0_f64, 0.0_f64, 0);
        for &(column, value) in &form.terms {
            if self.is_integer[column] {
                integer_part += value * point[column];
                least_step = least_step.min(value.abs());
                integer_terms += usize::from(point[column] != 0.0);
            } else {
                largest = largest.max((value * point[column]).abs());
                typical = typical.max(value.abs() * self.units[column]);
            }
        }
        // Where only integers count, their coefficients may have been rounded, as in 0.3333333 (x + y + z) = 1. One alone
        // may be a big M.
        let step =
            least_step.min(if largest == 0.0 && (integer_terms > 1 || typical == 0.0) { 1.0 } else { floor });
        let rest = largest.max(typical.min(floor)).max(step).max(integer_part.abs());
        allowed_violation(form.size(point).max(side.abs()).max(floor), rest)
    }
}
