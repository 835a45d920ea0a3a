//! Derives the auxiliary columns from the file's variables, and closes the equalities that the model relaxes.

use crate::cone::{Affine, Head};
use crate::model::{Derivation, Expression, Model};
use crate::tolerance::NOISE;

/// A side `shortfall ≤ 0` that the model lacks. A step of 1 along `direction` lowers the shortfall by 1, and harms
/// nothing else.
pub(super) struct Push {
    pub shortfall: Expression,
    pub direction: Affine,
}

/// What an auxiliary column stands for.
pub(super) enum Definition {
    /// The least value with which this cone holds. The column is its head, or the second factor of that.
    Head(usize),
    Value(Expression),
}

#[derive(Default)]
pub(super) struct Completion {
    /// Each binary, with the column that is 0 unless it is 1.
    pub switches: Vec<(usize, usize)>,
    /// The column that stands for the nonlinear part of the objective.
    pub objective: Option<(usize, Expression)>,
    /// In an order in which none opens an earlier one again.
    pub pushes: Vec<Push>,
    /// The other continuous columns, each after those that it depends on.
    pub definitions: Vec<(usize, Definition)>,
}

impl Derivation for Completion {
    fn derive(&self, model: &Model, point: &mut [f64]) {
        for &(switch, column) in &self.switches {
            point[switch] = f64::from(point[column].abs() > NOISE);
        }
        self.derive_continuous(model, point);
    }

    fn settle(&self, model: &Model, point: &mut [f64]) -> bool {
        let mut has_moved = false;
        for Push { shortfall, direction } in &self.pushes {
            let step = shortfall.value(point);
            if step > 0.0 && step.is_finite() {
                direction.terms.iter().for_each(|&(column, rate)| point[column] += step * rate);
                has_moved = true;
            }
        }
        if has_moved || self.objective.is_some() {
            self.derive_continuous(model, point);
        }
        has_moved || self.objective.is_some()
    }
}

impl Completion {
    fn derive_continuous(&self, model: &Model, point: &mut [f64]) {
        let set = |point: &mut [f64], column: usize, value: f64| {
            point[column] = if value.is_finite() { value } else { point[column] };
        };
        if let Some((column, expression)) = &self.objective {
            set(point, *column, expression.value(point));
        }
        for (column, definition) in &self.definitions {
            let value = match definition {
                Definition::Head(cone) => match (&model.cones[*cone].head, model.cones[*cone].norm(point)) {
                    (Head::Rotated(divisor, _), norm) if norm > 0.0 => norm * norm / divisor.value(point),
                    (_, norm) => norm,
                },
                Definition::Value(expression) => expression.value(point),
            };
            set(point, *column, value);
        }
    }
}
