//! polycut's own search as a service of the handler.

use crate::cone::{Bounds, Rows, widen};
use crate::error::{Result, require};
use crate::handler::Handler;
use crate::model::Model;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::request::{Budget, Client, Request};

type Accept<'a> = &'a mut dyn FnMut(&[f64]) -> Result<bool>;

/// What [`Handler::search`] is asked for. The default is the whole model, for as long as its gap closes fast.
#[derive(Default)]
pub struct Search<'a> {
    bounds: Option<(&'a mut [f64], &'a mut [f64])>,
    cutoff: Option<f64>,
    budget: Option<f64>,
    accept: Option<Accept<'a>>,
}

impl std::fmt::Debug for Search<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut out = out.debug_struct("Search");
        out.field("cutoff", &self.cutoff).field("budget", &self.budget).finish_non_exhaustive()
    }
}

impl<'a> Search<'a> {
    /// Searches a node. Its bounds are then tightened, keeping every solution that is better than the cutoff and than
    /// those that were accepted. The search itself ignores the bounds of the extra columns.
    pub fn within(self, lower: &'a mut [f64], upper: &'a mut [f64]) -> Self {
        Self { bounds: Some((lower, upper)), ..self }
    }

    /// Looks only for solutions that are better than this by more than the gap.
    pub fn cutoff(self, cutoff: f64) -> Self {
        Self { cutoff: Some(cutoff), ..self }
    }

    /// Stops after about the work of this many simplex iterations, however fast the gap closes. It may be infinite.
    pub fn budget(self, iterations: f64) -> Self {
        Self { budget: Some(iterations), ..self }
    }

    /// For a host with constraints that the handler does not know. `accept` gets each better solution, with the extra
    /// columns, and says whether the host takes it. Its error ends the search.
    pub fn accept(self, accept: &'a mut dyn FnMut(&[f64]) -> Result<bool>) -> Self {
        Self { accept: Some(accept), ..self }
    }
}

/// Passes solutions on to the host, and remembers the value of the last one that it took.
struct Relay<'a, 'b> {
    handler: &'a Handler,
    accept: Option<Accept<'b>>,
    cutoff: Option<f64>,
}

impl Client for Relay<'_, '_> {
    fn offer(&mut self, solution: &[f64]) -> Result<bool> {
        let is_taken =
            self.accept.as_mut().map_or(Ok(true), |accept| accept(&self.handler.extended(solution)))?;
        if is_taken {
            self.cutoff = Some(self.handler.model().value(solution));
        }
        Ok(is_taken)
    }
}

impl Handler {
    /// Searches the handler's model with polycut's own tree, under `options` as [`Model::solve`] does. If that model is
    /// a relaxation of the host's problem, the outcome's bound holds for the host too. Its solution has the extra columns.
    ///
    /// The status is `Infeasible` if nothing beats the cutoff, and `NodeLimit` if the budget is spent.
    ///
    /// ```
    /// use polycut::{Affine, Capabilities, Column, Cone, Handler, Model, Options, Search};
    ///
    /// // min −4 x₀ − 3 x₁ + √(9 x₀ + 16 x₁)
    /// let mut model = Model::default();
    /// let x = [model.add_column(Column::binary(-4.0))?, model.add_column(Column::binary(-3.0))?];
    /// let z = model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY))?;
    /// let mut cone = Cone::ordinary(Affine::column(z));
    /// cone.add_linear(&Affine::new([(x[0], 9.0), (x[1], 16.0)], 0.0));
    /// model.add_cone(cone)?;
    /// let options = Options::default();
    /// let mut handler = Handler::new(&model, &options, Capabilities::NONE)?;
    ///
    /// // The host's node has x₁ = 0.
    /// let (mut lower, mut upper) = ([0.0; 3], [1.0, 0.0, f64::INFINITY]);
    /// let outcome = handler.search(&options, Search::default().within(&mut lower, &mut upper))?;
    /// assert!((outcome.bound.unwrap() + 1.0).abs() < 1e-3);
    /// # Ok::<(), polycut::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an array has the wrong length, a number is NaN, the budget is negative, or the library was built without HiGHS.
    pub fn search(&mut self, options: &Options, search: Search) -> Result<Outcome> {
        let Search { bounds, cutoff, budget, accept } = search;
        require!(!cutoff.is_some_and(f64::is_nan), "cutoff is NaN");
        if let Some(budget) = budget {
            require!(budget >= 0.0, "budget is {budget}, but must not be negative");
        }
        let (mut model, mut options) = (self.model().clone(), options.clone());
        if let Some((lower, upper)) = &bounds {
            self.validate_bounds(Bounds { lower, upper })?;
            restrict(&mut model, Bounds { lower, upper });
        }
        // A debug solution outside the node says nothing about it.
        let known = self.debug_point().filter(|&known| model.is_feasible(known).unwrap_or(false));
        options.set_debug_solution(known.unwrap_or_default());
        let mut relay = Relay { handler: self, accept, cutoff };
        let budget = budget.map_or(Budget::WhileClosing, Budget::Fixed);
        let mut outcome =
            model.search(&options, Request { cutoff, budget, first: None, client: Some(&mut relay) })?;
        let cutoff = relay.cutoff;
        outcome.solution = outcome.solution.map(|solution| self.extended(&solution));
        outcome.solutions = Vec::from_iter(outcome.solution.clone());
        if let Some((lower, upper)) = bounds {
            self.fix(lower, upper, cutoff)?;
        }
        Ok(outcome)
    }

    /// Tightens bounds by propagation and by the QP. The search's own fixings would not do: they keep only one of several
    /// optima, which the host may refuse. Bounds that hold no better solution stay as they are.
    pub(crate) fn fix(&mut self, lower: &mut [f64], upper: &mut [f64], cutoff: Option<f64>) -> Result<()> {
        let (mut least, mut most) = (lower.to_vec(), upper.to_vec());
        if self.propagate(&mut least, &mut most, cutoff)? {
            self.node_bound(&mut least, &mut most, cutoff, &mut Rows::default())?;
            lower.copy_from_slice(&least);
            upper.copy_from_slice(&most);
        }
        Ok(())
    }
}

fn restrict(model: &mut Model, bounds: Bounds) {
    for (index, column) in model.columns.iter_mut().enumerate() {
        let (lower, upper) = bounds.of(index);
        (column.lower, column.upper) = (column.lower.max(widen(lower)), column.upper.min(widen(upper)));
    }
}
