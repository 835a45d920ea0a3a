//! Primal heuristics: solving for the continuous columns given the integers, local search from a rounded point, moves
//! of items between bins, and the search for a first feasible solution.

mod assignment;
mod complete;
mod evaluate;
mod first;
mod fit;
mod improve;
mod packing;
mod reassign;

use std::sync::Arc;

pub(crate) use complete::Completed;
pub use complete::Completion;

use self::evaluate::Evaluator;
use self::first::FirstSearch;
use self::packing::Packing;
use self::reassign::Reassignment;
use crate::detect::{Analysis, Problem};
use crate::relax::Precision;
use crate::stop::Stop;

/// The primal heuristics of one handler. Their solutions are in the model's own columns, without the extra ones, and
/// are checked against the original model.
#[derive(Clone)]
pub(crate) struct Primal {
    problem: Arc<Problem>,
    stop: Stop,
    evaluator: Evaluator,
    /// The search for a first solution. Created when `improve` first fails while there is no cutoff.
    first: Option<FirstSearch>,
    /// The search over assignments, if the model has items and bins.
    reassignment: Option<Reassignment>,
}

impl Primal {
    pub fn new(analysis: &Analysis, stop: Stop) -> Self {
        let (problem, evaluator) = (analysis.problem.clone(), Evaluator::new(analysis));
        let (core, units) = (&problem.core, &problem.checker.units);
        let reassignment = Packing::of(core, &problem.postsolve.is_removed, &evaluator)
            .map(|packing| Reassignment::new(packing, core.cost_form().size(units)));
        Self { problem, stop, evaluator, first: None, reassignment }
    }

    /// Fixes the integer columns to their rounded values in `point`, and optimises the continuous columns.
    pub fn complete(&mut self, point: &[f64], precision: Precision) -> Completed {
        let Self { problem, stop, evaluator, reassignment, .. } = self;
        let completion = complete::complete(problem, evaluator, point, (&complete::MARGINS, precision), stop);
        if let (Some(solution), Some(search)) = (&completion.solution, reassignment) {
            search.note(solution, problem.model.sense.sign() * problem.model.value(solution));
        }
        completion
    }

    /// Like `complete`, but each cone with continuous terms is tightened by `margin` times the size of its right side.
    pub fn complete_inside(&mut self, point: &[f64], margin: f64) -> Completion {
        complete::complete(
            &self.problem,
            &mut self.evaluator,
            point,
            (&[margin], Precision::Double),
            &self.stop,
        )
        .into()
    }

    /// Searches near `point` for a solution with an objective below `cutoff`. For a maximisation model, `cutoff` refers
    /// to the negated objective.
    pub fn improve(&mut self, point: &[f64], cutoff: f64) -> Option<Vec<f64>> {
        let moved = self.improve_by_moves(point, cutoff);
        if moved.is_some() || self.reassignment.as_ref().is_some_and(Reassignment::is_sufficient) {
            return moved;
        }
        let stepped = self.improve_by_steps(point, cutoff)?;
        let value = self.problem.model.sense.sign() * self.problem.model.value(&stepped);
        self.improve_by_moves(&stepped, value).or(Some(stepped))
    }

    /// Moves items between bins.
    fn improve_by_moves(&mut self, point: &[f64], cutoff: f64) -> Option<Vec<f64>> {
        let Self { problem, stop, evaluator, reassignment, .. } = self;
        let integers = reassignment.as_mut()?.run(evaluator, point, stop)?;
        improve::completed_below(problem, evaluator, integers, cutoff, stop)
    }

    /// Changes one integer at a time.
    fn improve_by_steps(&mut self, point: &[f64], cutoff: f64) -> Option<Vec<f64>> {
        let Self { problem, stop, evaluator, first, .. } = self;
        let found = improve::improve(problem, evaluator, point, cutoff, stop);
        if found.is_some() || cutoff < f64::INFINITY {
            return found;
        }
        let is_feasible = first.get_or_insert_with(|| FirstSearch::new(evaluator)).run(evaluator, stop);
        is_feasible
            .then(|| improve::improve(problem, evaluator, &evaluator.point.clone(), cutoff, stop))
            .flatten()
    }

    /// The effort so far, in nonzeros visited. It is the same in every run.
    pub fn work(&self) -> f64 {
        self.evaluator.work as f64
    }

    pub fn reset_work(&mut self) {
        self.evaluator.work = 0;
    }
}
