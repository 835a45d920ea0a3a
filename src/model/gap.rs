//! How near a bound must be to a solution for that to be optimal. All values are in the model's own units.

use super::Model;
use crate::tolerance::{CANCELLATION, FEASIBILITY, NOISE, SUBPROBLEM};

/// An optimum of zero has no relative gap. There the bound may be short by `NOISE` times a typical term of the objective.
/// That size is a guess, so the result is held to this figure, as long as that leaves the share below for rounding.
const LARGEST_GAP_AT_ZERO: f64 = 1e-7;
const LEAST_SHARE_AT_ZERO: f64 = 100.0 * CANCELLATION;
/// Where the objective's terms cancel, a bound's own margin for rounding is up to this share of their sum.
const ROUNDING_SHARE: f64 = 10.0 * CANCELLATION;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Gap {
    relative: f64,
    at_zero: f64,
}

impl Gap {
    /// `relative` is the option `gap`, and `typical_cost` the typical size of a term of the objective.
    pub fn new(relative: f64, typical_cost: f64) -> Self {
        let at_zero = (NOISE * typical_cost).min(LARGEST_GAP_AT_ZERO.max(LEAST_SHARE_AT_ZERO * typical_cost));
        // Dividing by 1 + gap keeps the result within the gap whether it is relative to the solution or to the bound.
        Self { relative: relative / (1.0 + relative), at_zero }
    }

    /// The guess of a typical term can be far too large, so the wider figure only serves a value that it cannot tell from zero.
    fn at_zero_for(self, value: f64) -> f64 {
        if value.abs() > self.at_zero { self.at_zero.min(LARGEST_GAP_AT_ZERO) } else { self.at_zero }
    }

    /// The gap that may be left to a value whose solution is not known.
    pub fn below(self, value: f64) -> f64 {
        // A solution is exact only to `FEASIBILITY`, and so is its value.
        (self.relative.max(FEASIBILITY) * value.abs()).max(self.at_zero_for(value))
    }

    /// The gap that may be left to a solution.
    pub fn allowed(self, model: &Model, solution: &[f64]) -> f64 {
        let terms = model.columns.iter().zip(solution).map(|(column, value)| (column.cost * value).abs());
        let (value, rounding) =
            (model.value(solution), ROUNDING_SHARE * (terms.sum::<f64>() + model.offset.abs()));
        // Integers are exact, so a value that only they make up may be proved as closely as a bound can be.
        let is_exact = model.columns.iter().all(|column| column.integer || column.cost == 0.0);
        let gap = if is_exact {
            (self.relative.max(SUBPROBLEM) * value.abs()).max(self.at_zero_for(value))
        } else {
            self.below(value)
        };
        gap.max(rounding)
    }
}
