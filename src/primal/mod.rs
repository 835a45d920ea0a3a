//! Primal heuristics: solving for the continuous columns given the integers, local search from a rounded point, and the
//! search for a first feasible solution.

mod complete;
mod evaluate;
mod first;
mod fit;
mod improve;

use std::sync::Arc;

pub(crate) use complete::Completed;
pub use complete::Completion;
pub(crate) use evaluate::{Evaluator, Sums};

use self::first::FirstSearch;
use crate::detect::Problem;
use crate::relax::Precision;
use crate::stop::Stop;

/// A local search whose moves suit one kind of model. It is tried before single steps.
pub(crate) trait Neighbourhood: Duplicate + Send + Sync {
    /// Whether it has had a solution, and its moves see all constraints. Single steps then add nothing to it.
    fn is_sufficient(&self) -> bool;
    /// Takes a solution from elsewhere as a further start, if its objective is the least among those.
    fn note(&mut self, solution: &[f64], objective: f64);
    /// Searches from a point and then around the best solution. Returns the integers of a solution that is better than
    /// all that it returned before.
    fn run(&mut self, evaluator: &mut Evaluator, point: &[f64], stop: &Stop) -> Option<Vec<f64>>;
}

crate::boxed::cloneable!(Neighbourhood);

/// The primal heuristics of one handler. Their solutions are in the model's own columns, without the extra ones, and
/// are checked against the original model.
#[derive(Clone)]
pub(crate) struct Primal {
    problem: Arc<Problem>,
    stop: Stop,
    evaluator: Evaluator,
    /// The search for a first solution. Created when `improve` first fails while there is no cutoff.
    first: Option<FirstSearch>,
    moves: Option<Box<dyn Neighbourhood>>,
}

impl Primal {
    pub fn new(
        problem: Arc<Problem>,
        evaluator: Evaluator,
        moves: Option<Box<dyn Neighbourhood>>,
        stop: Stop,
    ) -> Self {
        Self { problem, stop, evaluator, first: None, moves }
    }

    /// Fixes the integer columns to their rounded values in `point`, and optimises the continuous columns.
    pub fn complete(&mut self, point: &[f64], precision: Precision) -> Completed {
        let completion = self.complete_by(point, &complete::MARGINS, precision);
        if let (Some(solution), Some(search)) = (&completion.solution, &mut self.moves) {
            search.note(solution, self.problem.model.sense.sign() * self.problem.model.value(solution));
        }
        completion
    }

    /// Searches near `point` for a solution with an objective below `cutoff`. For a maximisation model, `cutoff` refers
    /// to the negated objective.
    pub fn improve(&mut self, point: &[f64], cutoff: f64) -> Option<Vec<f64>> {
        let moved = self.improve_by_moves(point, cutoff);
        if moved.is_some() || self.moves.as_ref().is_some_and(|moves| moves.is_sufficient()) {
            return moved;
        }
        let stepped = self.improve_by_steps(point, cutoff)?;
        let value = self.problem.model.sense.sign() * self.problem.model.value(&stepped);
        self.improve_by_moves(&stepped, value).or(Some(stepped))
    }

    fn improve_by_moves(&mut self, point: &[f64], cutoff: f64) -> Option<Vec<f64>> {
        let integers = self.moves.as_mut()?.run(&mut self.evaluator, point, &self.stop)?;
        self.completed_below(integers, cutoff)
    }

    /// Changes one integer at a time.
    fn improve_by_steps(&mut self, point: &[f64], cutoff: f64) -> Option<Vec<f64>> {
        let found = self.round_and_descend(point, cutoff);
        if found.is_some() || cutoff < f64::INFINITY {
            return found;
        }
        let first = self.first.get_or_insert_with(|| FirstSearch::new(&mut self.evaluator));
        let feasible = first.run(&mut self.evaluator, &self.stop).then(|| self.evaluator.point.clone())?;
        self.round_and_descend(&feasible, cutoff)
    }

    /// The effort so far, in nonzeros visited. It is the same in every run.
    pub fn work(&self) -> f64 {
        self.evaluator.work as f64
    }

    pub fn has_open_columns(&self) -> bool {
        self.evaluator.has_open_columns()
    }

    pub fn reset_work(&mut self) {
        self.evaluator.work = 0;
    }
}
