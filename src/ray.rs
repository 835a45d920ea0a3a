//! Whether a model whose relaxation is unbounded is unbounded itself.
//!
//! A cone's rays can be irrational: `y = √2 x` is a line whose only integer point is the origin. So a solution and an
//! improving ray prove nothing until the ray is known to pass through integer points.

use crate::cone::{Affine, Column, Cone, Row};
use crate::error::Result;
use crate::model::Model;
use crate::outcome::{Outcome, Status};
use crate::tolerance::FEASIBILITY;

/// A ray that stays inside cones this much narrower has rational rays around it.
const NARROWING: f64 = 1.0 + 1e-4;
/// The largest entry of an integer ray. Longer ones come within the tolerance of an irrational ray.
const LONGEST_STEP: f64 = 100.0;

/// Keeps the status `Unbounded` if integer points lie along a ray. Otherwise only the outcome's solution is certain.
pub(crate) fn confirmed(
    model: &Model,
    outcome: Outcome,
    solve: impl Fn(&Model) -> Result<Outcome>,
) -> Result<Outcome> {
    if outcome.status != Status::Unbounded {
        return Ok(outcome);
    }
    let outcome = Outcome { bound: None, root_bound: None, ..outcome };
    let is_endless = |column: &Column| column.integer && !(column.upper - column.lower).is_finite();
    let mut status = Status::Unbounded;
    if model.columns.iter().any(is_endless) && solve(&narrowed(model))?.status != status {
        let steps = solve(&integer_steps(model))?;
        let gains = |step: &Vec<f64>| {
            let costs = Affine { constant: 0.0, ..model.cost_form() };
            model.sense.sign() * costs.value(step) < -100.0 * FEASIBILITY * costs.size(step).max(1e-3)
        };
        status = match steps.status {
            _ if steps.solution.as_ref().is_some_and(gains) => Status::Unbounded,
            Status::Optimal | Status::Infeasible => Status::NumericalTrouble,
            other => other,
        };
    }
    Ok(match status {
        Status::Unbounded => Outcome { objective: None, solution: None, ..outcome },
        _ => Outcome { status, objective: outcome.solution.as_ref().map(|it| model.value(it)), ..outcome },
    })
}

/// The continuous model with narrower cones, moved so that the origin is a solution.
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
        offset: 0.0,
    }
}

/// The short steps that lead from any solution to another.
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
        offset: 0.0,
    }
}

fn direction(form: &Affine) -> Affine {
    Affine { constant: 0.0, ..form.clone() }
}
