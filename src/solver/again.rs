//! A solver that learns from one solve for the next.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::error::Result;
use crate::memory::Memory;
use crate::model::Model;
use crate::options::Options;
use crate::outcome::Outcome;

/// The solutions that are kept.
const KEPT: usize = 8;

/// Solves a sequence of similar models, such as one [`Model`] with changing costs, faster than [`Model::solve`] does.
///
/// It keeps the diagonals of dense matrices, the gains of branching and the last solutions. Each is checked against the model
/// at hand, so any change is allowed, and the result is within the gap of a fresh solve's.
///
/// ```
/// use polycut::{Affine, Column, Model, Options, Solver};
///
/// let (mut model, mut solver) = (Model::default(), Solver::default());
/// let x = [model.add_column(Column::binary(-1.0))?, model.add_column(Column::binary(-2.0))?];
/// model.add_row(0.0, Affine::new([(x[0], 1.0), (x[1], 1.0)], 0.0), 1.0)?;
/// assert_eq!(solver.solve(&model, &Options::default())?.objective, Some(-2.0));
/// model.set_costs(&[(x[0], -3.0)])?;
/// assert_eq!(solver.solve(&model, &Options::default())?.objective, Some(-3.0));
/// # Ok::<(), polycut::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Solver {
    memory: Arc<Memory>,
    /// The latest first.
    solutions: VecDeque<Vec<f64>>,
}

impl Solver {
    /// As [`Model::solve`].
    ///
    /// # Errors
    /// As [`Model::solve`].
    pub fn solve(&mut self, model: &Model, options: &Options) -> Result<Outcome> {
        let mut options = options.clone();
        options.memory = Some(self.memory.clone());
        self.solutions.retain(|solution| solution.len() == model.columns.len());
        let outcome = model.solve_from(&options, self.solutions.make_contiguous());
        self.memory.end_solve();
        if let Some(solution) =
            outcome.iter().flat_map(|it| &it.solution).find(|it| !self.solutions.contains(it))
        {
            self.solutions.truncate(KEPT - 1);
            self.solutions.push_front(solution.clone());
        }
        outcome
    }
}
