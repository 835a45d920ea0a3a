//! Primal heuristics: solving for the continuous columns given the integers, local search from a rounded point, and the
//! search for a first feasible solution.

mod complete;
mod evaluate;
mod first;
mod fit;
mod improve;

use std::sync::Arc;

pub use complete::Completion;

use self::evaluate::Evaluator;
use self::first::FirstSearch;
use crate::detect::{Analysis, Problem};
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
}

impl Primal {
    pub fn new(analysis: &Analysis, stop: Stop) -> Self {
        Self { problem: analysis.problem.clone(), stop, evaluator: Evaluator::new(analysis), first: None }
    }

    /// Fixes the integer columns to their rounded values in `point`, and optimises the continuous columns.
    pub fn complete(&mut self, point: &[f64]) -> Completion {
        complete::complete(&self.problem, &mut self.evaluator, point, &complete::MARGINS, &self.stop)
    }

    /// Like `complete`, but each cone with continuous terms is tightened by `margin` times the size of its right side.
    pub fn complete_inside(&mut self, point: &[f64], margin: f64) -> Completion {
        complete::complete(&self.problem, &mut self.evaluator, point, &[margin], &self.stop)
    }

    /// Searches near `point` for a solution with an objective below `cutoff`. For a maximisation model, `cutoff` refers
    /// to the negated objective.
    pub fn improve(&mut self, point: &[f64], cutoff: f64) -> Option<Vec<f64>> {
        let Self { problem, stop, evaluator, first } = self;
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
