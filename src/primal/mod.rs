//! Solutions: completing given integers, improving a rounded point, and building a first one.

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

/// The heuristics of one handler. Their solutions have the model's columns, and satisfy it as it was written.
#[derive(Clone)]
pub(crate) struct Primal {
    problem: Arc<Problem>,
    stop: Stop,
    evaluator: Evaluator,
    /// Started by the first call of `improve` that has no cutoff and finds nothing.
    first: Option<FirstSearch>,
}

impl Primal {
    pub fn new(analysis: &Analysis, stop: Stop) -> Self {
        Self { problem: analysis.problem.clone(), stop, evaluator: Evaluator::new(analysis), first: None }
    }

    /// The best solution with the rounded integers of a point.
    pub fn complete(&mut self, point: &[f64]) -> Completion {
        complete::complete(&self.problem, &mut self.evaluator, point, &complete::MARGINS, &self.stop)
    }

    /// The same, with a solution that keeps this distance from the cones' surfaces, relative to their size.
    pub fn complete_inside(&mut self, point: &[f64], margin: f64) -> Completion {
        complete::complete(&self.problem, &mut self.evaluator, point, &[margin], &self.stop)
    }

    /// A solution near a point that is better than `cutoff`, which is for the objective as one to minimise.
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
