//! The directions in which a model's solutions can move for ever.

use super::{Checker, Model};
use crate::cone::{Affine, Column, Cone, Row};
use crate::tolerance::FEASIBILITY;

/// The least improvement of the objective along a ray, relative to its largest term there. It is well above what the
/// feasibility tolerance alone could gain.
const LEAST_RAY_GAIN: f64 = 100.0 * FEASIBILITY;

impl Model {
    /// The model of the directions that can be added to any solution: finite sides, finite bounds and constants become 0.
    pub(crate) fn recession(&self) -> Self {
        let side = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
        let column = |it: &Column| Column { lower: side(it.lower), upper: side(it.upper), ..*it };
        let cone = |it: &Cone| Cone {
            squares: it.all_squares().map(|square| Affine { constant: 0.0, ..square }).collect(),
            ..Cone::with_head(it.head.map(Affine::without_constant))
        };
        Self {
            columns: self.columns.iter().map(column).collect(),
            rows: self
                .rows
                .iter()
                .map(|it| Row::new(side(it.lower), it.form.clone(), side(it.upper)))
                .collect(),
            cones: self.cones.iter().map(cone).collect(),
            sense: self.sense,
            ..Self::default()
        }
    }

    /// Whether the objective clearly improves along a direction. Its terms count as at least `least_size`.
    pub(crate) fn improves_along(&self, direction: &[f64], least_size: f64) -> bool {
        let costs = self.cost_form().without_constant();
        self.sense.sign() * costs.value(direction) < -LEAST_RAY_GAIN * costs.size(direction).max(least_size)
    }

    /// Whether a solver's direction, without its noise, is an improving ray of the continuous relaxation.
    pub(crate) fn has_improving_ray(&self, direction: &[f64]) -> bool {
        let mut rays = self.recession();
        rays.columns.iter_mut().for_each(|column| column.integer = false);
        let length = direction.iter().fold(f64::MIN_POSITIVE, |most, it| it.abs().max(most));
        let direction = direction.iter().take(rays.columns.len()).map(|it| it / length).collect();
        Checker::strict(&rays).cleaned(&rays, direction).is_some_and(|ray| rays.improves_along(&ray, 0.0))
    }
}
