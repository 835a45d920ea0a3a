//! Decides whether a model with an unbounded relaxation is itself unbounded.
//!
//! A cone's rays can be irrational: the only integer point on the line `y = √2 x` is the origin. So a solution and an
//! improving ray prove unboundedness only if the ray passes through integer points.

use crate::cone::{Affine, Column, Cone, Row};
use crate::error::Result;
use crate::model::Model;
use crate::outcome::{Outcome, Status};
use crate::tolerance::FEASIBILITY;

/// The factor by which `narrowed` multiplies each cone's norm. A ray of the narrower cones has rational rays near it
/// that are inside the original cones.
const NARROWING: f64 = 1.0 + 1e-4;
/// The bound on each integer entry of a ray. A longer integer vector could match an irrational ray within the
/// feasibility tolerance.
const LONGEST_STEP: f64 = 100.0;
/// The least improvement of the objective along a step, relative to its largest cost term. It is well above what the
/// feasibility tolerance alone could gain.
const LEAST_RAY_GAIN: f64 = 100.0 * FEASIBILITY;
/// The floor on that largest cost term, so that a step near zero does not count as improving.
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
        let improves = |step: &Vec<f64>| {
            let costs = Affine { constant: 0.0, ..model.cost_form() };
            model.sense.sign() * costs.value(step)
                < -LEAST_RAY_GAIN * costs.size(step).max(LEAST_RAY_COST_SIZE)
        };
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
        squares: it.squares.iter().map(|square| direction(square).scaled(NARROWING)).collect(),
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

/// The model of the directions that can be added to any solution (the recession cone): finite sides, finite bounds and
/// constants become 0. Integer columns stay integer, within `±LONGEST_STEP`.
fn integer_steps(model: &Model) -> Model {
    let side = |bound: f64| if bound.is_finite() { 0.0 } else { bound };
    let column = |it: &Column| {
        let reach = if it.integer { LONGEST_STEP } else { f64::INFINITY };
        Column { lower: side(it.lower).max(-reach), upper: side(it.upper).min(reach), ..*it }
    };
    let cone = |it: &Cone| Cone {
        squares: it.squares.iter().map(direction).collect(),
        ..Cone::with_head(it.head.map(direction))
    };
    Model {
        columns: model.columns.iter().map(column).collect(),
        rows: model.rows.iter().map(|it| Row::new(side(it.lower), it.form.clone(), side(it.upper))).collect(),
        cones: model.cones.iter().map(cone).collect(),
        sense: model.sense,
        ..Model::default()
    }
}

fn direction(form: &Affine) -> Affine {
    Affine { constant: 0.0, ..form.clone() }
}
