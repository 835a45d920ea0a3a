//! The best solution with given integers: heads in closed form, other columns from one convex problem.

use super::Problem;
use super::convex::{Convex, solve_relaxation};
use super::evaluate::Evaluator;
use crate::detect::Reduced;
use crate::model::Model;

/// The effort for each nonzero, beside that of visiting it once.
const PRESOLVE_WORK: usize = 30;
const CONVEX_WORK: usize = 400;

/// What became of a choice of the integers.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Completion {
    /// The best solution with these integers, with the extra columns.
    Solution(Vec<f64>),
    /// No solution has these integers.
    Infeasible,
    /// Neither could be shown: the rest of the problem is unbounded or numerically hard.
    Unknown,
}

pub(super) fn complete(problem: &Problem, evaluator: &mut Evaluator, point: &[f64]) -> Completion {
    let Problem { model, checker, core, .. } = problem;
    let round =
        |(column, value): (&crate::Column, &f64)| if column.integer { value.round() + 0.0 } else { *value };
    let given: Vec<f64> = model.columns.iter().zip(point).map(round).collect();
    let is_outside = core
        .model
        .columns
        .iter()
        .zip(&given)
        .any(|(it, &value)| it.integer && (value < it.lower || value > it.upper));
    if core.is_infeasible || is_outside {
        return Completion::Infeasible;
    }
    let mut point = given.clone();
    if evaluator.has_open_columns() {
        let mut rest = core.model.clone();
        for (index, column) in
            rest.columns.iter_mut().enumerate().filter(|(index, it)| it.integer || core.is_defined[*index])
        {
            (column.lower, column.upper) = (point[index], point[index]);
        }
        let nonzeros = |model: &Model| -> usize {
            let forms = model
                .rows
                .iter()
                .map(|row| &row.form)
                .chain(model.cones.iter().flat_map(|cone| cone.forms()));
            forms.map(|form| 1 + form.terms.len()).sum()
        };
        let rest = Reduced::new(rest);
        evaluator.work += PRESOLVE_WORK * nonzeros(&core.model)
            + if rest.is_infeasible { 0 } else { CONVEX_WORK * nonzeros(&rest.model) };
        match if rest.is_infeasible {
            Convex::Infeasible
        } else {
            solve_relaxation(&rest.model, f64::INFINITY)
        } {
            Convex::Solved { point: solved, .. } => point = rest.restore(&solved),
            Convex::Infeasible => return Completion::Infeasible,
            Convex::Unbounded | Convex::Failed => return Completion::Unknown,
        }
    }
    evaluator.reset(&point);
    evaluator.write(&mut point);
    core.restore(&mut point);
    if model
        .columns
        .iter()
        .zip(given.iter().zip(&point))
        .any(|(column, (given, value))| column.integer && given != value)
    {
        return Completion::Infeasible;
    }
    if point.iter().all(|value| value.is_finite()) && checker.accepts(model, &point) {
        problem.formulation.extend(&mut point);
        return Completion::Solution(point);
    }
    if evaluator.has_open_columns() { Completion::Unknown } else { Completion::Infeasible }
}
