//! Decides whether a model with an unbounded relaxation is itself unbounded.
//!
//! A cone's rays can be irrational: the only integer point on the line `y = √2 x` is the origin. So a solution and an
//! improving ray prove unboundedness only if the ray passes through integer points.

use crate::cone::{Affine, Column, Cone, Row};
use crate::error::Result;
use crate::model::Model;
use crate::outcome::{Outcome, Status};

/// The factor by which `narrowed` multiplies each cone's norm. A ray of the narrower cones has rational rays near it
/// that are inside the original cones.
const NARROWING: f64 = 1.0 + 1e-4;
/// The bound on each integer entry of a ray. A longer integer vector could match an irrational ray within the
/// feasibility tolerance.
const LONGEST_STEP: f64 = 100.0;
/// The floor on the largest term of a step's objective, so that a step near zero does not count as improving.
const LEAST_RAY_COST_SIZE: f64 = 1e-3;

/// Keeps the status `Unbounded` only if an improving ray passes through integer points. Otherwise the outcome keeps its
/// solution, has no bound, and gets the status `NumericalTrouble` or that of the limit that stopped the check.
pub(crate) fn confirmed(
    model: &Model,
    outcome: Outcome,
    solve: impl Fn(&Model) -> Result<Outcome>,
) -> Result<Outcome> {
    if outcome.status != Status::Unbounded {
        return Ok(outcome);
    }
    let outcome = Outcome { bound: None, root_bound: None, ..outcome };
    let is_unbounded_integer = |column: &Column| column.integer && !(column.upper - column.lower).is_finite();
    let mut status = Status::Unbounded;
    if model.columns.iter().any(is_unbounded_integer) && solve(&narrowed(model))?.status != status {
        let steps = solve(&integer_steps(model))?;
        let improves = |step: &Vec<f64>| model.improves_along(step, LEAST_RAY_COST_SIZE);
        status = match steps.status {
            _ if steps.solution.as_ref().is_some_and(improves) => Status::Unbounded,
            Status::Optimal | Status::Infeasible => Status::NumericalTrouble,
            other => other,
        };
    }
    Ok(match status {
        Status::Unbounded => Outcome { objective: None, solution: None, ..outcome },
        _ => Outcome { status, objective: outcome.solution.as_ref().map(|it| model.value(it)), ..outcome },
    })
}

/// The continuous relaxation with cones narrowed by `NARROWING`. Its bounds, sides and constants are changed to make
/// the origin feasible, which does not change its rays.
fn narrowed(model: &Model) -> Model {
    let column = |it: &Column| Column::continuous(it.cost, it.lower.min(0.0), it.upper.max(0.0));
    let row = |it: &Row| Row::new(it.lower.min(0.0), it.form.clone(), it.upper.max(0.0));
    let cone = |it: &Cone| Cone {
        squares: it.all_squares().map(|square| square.without_constant().scaled(NARROWING)).collect(),
        ..Cone::with_head(it.head.map(|form| Affine { constant: form.constant.abs(), ..form.clone() }))
    };
    Model {
        columns: model.columns.iter().map(column).collect(),
        rows: model.rows.iter().map(row).collect(),
        cones: model.cones.iter().map(cone).collect(),
        sense: model.sense,
        ..Model::default()
    }
}

/// The model's directions, with integer columns within `±LONGEST_STEP`.
fn integer_steps(model: &Model) -> Model {
    let mut steps = model.recession();
    for column in steps.columns.iter_mut().filter(|column| column.integer) {
        (column.lower, column.upper) = (column.lower.max(-LONGEST_STEP), column.upper.min(LONGEST_STEP));
    }
    steps
}
