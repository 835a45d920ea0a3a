//! Searches once more if the objective was scaled badly.
//!
//! A big M can make the objective look millions of times larger than it is at the optimum. The absolute tolerance of
//! the relaxations then ends the search before its gap is closed.

use crate::errand::{Budget, Errand};
use crate::error::Result;
use crate::model::Model;
use crate::options::{Limit, Options};
use crate::outcome::{Outcome, Status};
use crate::presolve::ScaledModel;
use crate::tolerance::{CANCELLATION, FEASIBILITY};

/// Only an objective whose terms are below this share of their assumed size is scaled again.
const MISJUDGED: f64 = 1e-2;
/// The new scale must be below this share of the old one, or the search would only repeat itself.
const LEAST_CHANGE: f64 = 0.25;
/// A bound within this factor of the objective shows that the optimum is not zero.
const SAME_SCALE: f64 = 1e3;

/// `first` is the outcome of a search in which the objective had the unit `scale`. If that left more than the gap,
/// `search` goes on from its solution, with the size that the objective has there.
pub(super) fn closed(
    model: &Model,
    options: &Options,
    (first, scale): (Outcome, f64),
    search: impl FnOnce(&Model, &Options, Errand) -> Result<Outcome>,
) -> Result<Outcome> {
    let Some(rescaled) = rescaled(model, &first, scale.abs(), options.settings.gap) else { return Ok(first) };
    options.log(|| "The objective is far smaller than it seemed. Searching again in its scale.".into());
    let mut rest = options.clone();
    rest.settings.node_limit = Limit((options.settings.node_limit.0 - first.nodes as f64).max(0.0));
    // An optimum of zero has no scale, and a relative gap to it never closes.
    let ratio = first.bound.zip(first.objective).map_or(0.0, |(bound, objective)| bound / objective);
    let may_be_zero = !(1.0 / SAME_SCALE..SAME_SCALE).contains(&ratio);
    let budget = if may_be_zero { Budget::WhileClosing } else { Budget::Unlimited };
    let errand = Errand { budget, first: first.solution.clone(), ..Errand::default() };
    let mut second = search(&rescaled, &rest, errand)?;
    second.nodes += first.nodes;
    if second.objective.is_none() {
        (second.objective, second.solution) = (first.objective, first.solution);
    }
    // The model has a solution and a bound. A search that denies either was misled by the new scale, as when the
    // objective's size was only rounding noise.
    let is_misled = matches!(second.status, Status::Infeasible | Status::Unbounded);
    if is_misled || (may_be_zero && !matches!(second.status, Status::Optimal | Status::Interrupted)) {
        (second.status, second.bound) = (first.status, first.bound);
    }
    second.bound = second.bound.or(first.bound);
    Ok(second)
}

fn rescaled(model: &Model, outcome: &Outcome, scale: f64, gap: f64) -> Option<Model> {
    if outcome.status != Status::Optimal || model.objective_size.is_some() {
        return None;
    }
    let (objective, bound) = outcome.objective.zip(outcome.bound)?;
    let mut terms = model.cost_form();
    terms.constant = 0.0;
    let size = terms.size(outcome.solution.as_ref()?);
    let is_open = (objective - bound).abs() > gap.max(FEASIBILITY) * objective.abs();
    (is_open && (CANCELLATION * scale..MISJUDGED * scale).contains(&size))
        .then(|| Model { objective_size: Some(size), ..model.clone() })
        .filter(|rescaled| ScaledModel::projected(rescaled.clone()).scale.abs() < LEAST_CHANGE * scale)
}
