//! Optimises the continuous columns for fixed integers. A column that occurs only on the right side of one cone (a free
//! head) has a closed form; any others come from one conic problem.

use std::sync::Arc;

use super::{Evaluator, Primal};
use crate::cone::{Affine, Column};
use crate::detect::Problem;
use crate::model::Model;
use crate::presolve::ScaledModel;
use crate::relax::{Convex, Precision, solve_relaxation};
use crate::tolerance::FEASIBILITY;

/// The work charged for presolving the continuous problem, for each nonzero. Visiting a nonzero once counts as 1.
const PRESOLVE_WORK: usize = 30;
/// The work charged for one conic solve, for each nonzero.
const CONVEX_WORK: usize = 400;

/// The result of fixing the integer columns and optimising the continuous ones.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Completion {
    /// The best solution with these integers, with the extra columns.
    Solution(Vec<f64>),
    /// No solution has these integers.
    Infeasible,
    /// Neither a solution nor infeasibility was established: the continuous problem is unbounded or numerically hard.
    Unknown,
}

/// What is known of the solutions with given integers.
pub(crate) struct Completed {
    pub solution: Option<Vec<f64>>,
    /// A proven bound on their objective, as one to minimise. Infinite if there is no solution.
    pub bound: f64,
}

impl Completed {
    const INFEASIBLE: Self = Self { solution: None, bound: f64::INFINITY };
}

impl From<Completed> for Completion {
    fn from(completed: Completed) -> Self {
        match completed {
            Completed { solution: Some(solution), .. } => Self::Solution(solution),
            Completed { bound: f64::INFINITY, .. } => Self::Infeasible,
            _ => Self::Unknown,
        }
    }
}

/// The relative margins by which the cones are tightened, in successive attempts. Near a cone's apex, the conic
/// solver's point can fail the feasibility check; the second attempt then asks for a point slightly inside the cones.
pub(super) const MARGINS: [f64; 2] = [0.0, 0.5 * FEASIBILITY];

impl Primal {
    /// The best solution with the rounded integers of `point`, from an attempt with each margin until one succeeds. Each
    /// cone with continuous terms is tightened by the margin times the size of its right side.
    pub(crate) fn complete_by(&mut self, point: &[f64], margins: &[f64], precision: Precision) -> Completed {
        let Self { problem, evaluator, stop, .. } = self;
        let Problem { model, core, postsolve, .. } = &**problem;
        let round =
            |(column, value): (&Column, &f64)| if column.integer { value.round() + 0.0 } else { *value };
        let given: Vec<f64> = model.columns.iter().zip(point).map(round).collect();
        let is_outside = |(column, &value): (&Column, &f64)| {
            column.integer && (value < column.lower || value > column.upper)
        };
        let mut implied = given.clone();
        postsolve.restore(&mut implied);
        let contradicts_presolve = model
            .columns
            .iter()
            .zip(given.iter().zip(&implied))
            .any(|(column, pair)| column.integer && pair.0 != pair.1);
        if problem.is_infeasible || contradicts_presolve || core.columns.iter().zip(&given).any(is_outside) {
            return Completed::INFEASIBLE;
        }
        if !evaluator.has_open_columns() {
            match finish(problem, evaluator, given.clone()) {
                Some(solution) => {
                    return Completed {
                        bound: model.sense.sign() * model.value(&solution),
                        solution: Some(solution),
                    };
                }
                None if evaluator.total.violation > FEASIBILITY => return Completed::INFEASIBLE,
                None => {}
            }
        }
        let mut rest = Model::clone(core);
        for (index, column) in rest
            .columns
            .iter_mut()
            .enumerate()
            .filter(|(index, it)| it.integer || postsolve.is_removed[*index])
        {
            (column.lower, column.upper) = (given[index], given[index]);
        }
        let mut rest = ScaledModel::new(rest);
        evaluator.work += PRESOLVE_WORK * nonzeros(core);
        if rest.is_infeasible {
            return Completed::INFEASIBLE;
        }
        let ones = vec![1.0; rest.model.columns.len()];
        let mut completed = Completed { solution: None, bound: f64::NEG_INFINITY };
        for &margin in margins {
            evaluator.work += CONVEX_WORK * nonzeros(&rest.model);
            for cone in Arc::make_mut(&mut rest.model)
                .cones
                .iter_mut()
                .filter(|cone| cone.squared_forms().any(|square| !square.is_constant()))
            {
                cone.head = cone.head.map(|form| Affine {
                    constant: form.constant - margin * form.size(&ones),
                    ..form.clone()
                });
            }
            match solve_relaxation(&rest.model, precision, stop) {
                Convex::Solved { point, bound } => {
                    if margin == 0.0 {
                        completed.bound = model.sense.sign() * (rest.offset + rest.scale * bound);
                    }
                    completed.solution = finish(problem, evaluator, rest.restore(&point));
                    if completed.solution.is_some() {
                        break;
                    }
                }
                Convex::Infeasible if margin == 0.0 => return Completed::INFEASIBLE,
                _ => break,
            }
        }
        completed
    }
}

/// Computes the free heads and the columns that presolve eliminated. Returns the point if the original model accepts
/// it.
fn finish(problem: &Problem, evaluator: &mut Evaluator, mut point: Vec<f64>) -> Option<Vec<f64>> {
    evaluator.reset(&point);
    evaluator.write(&mut point);
    problem.postsolve.restore(&mut point);
    let is_solution =
        point.iter().all(|value| value.is_finite()) && problem.checker.accepts(&problem.model, &point);
    is_solution.then_some(point)
}

fn nonzeros(model: &Model) -> usize {
    model.forms().map(|form| 1 + form.terms.len()).sum()
}
