//! Watches a known solution, and names the first row, bound or verdict that removes it.

use crate::cone::{Bounds, Rows};
use crate::detect::Problem;
use crate::error::{Error, Result};
use crate::formulation::Formulation;
use crate::model::Model;
use crate::tolerance::FEASIBILITY;

/// The solution may itself miss its model by `FEASIBILITY`, and a cut adds up several such misses.
const ROOM: f64 = 10.0 * FEASIBILITY;

#[derive(Debug, Clone)]
pub(crate) struct DebugSolution {
    /// With the extra columns.
    point: Vec<f64>,
    units: Vec<f64>,
    /// As an objective to minimise.
    value: f64,
    size: f64,
}

fn removed(by: impl std::fmt::Display) -> Error {
    Error::DebugSolution(format!("the debug solution is removed by {by}"))
}

impl DebugSolution {
    /// Also checks what the handler derived before the first LP.
    pub(super) fn new(problem: &Problem, formulation: &Formulation, solution: &[f64]) -> Result<Self> {
        let Problem { model, core, .. } = problem;
        let mut point = solution[..model.columns.len()].to_vec();
        formulation.extend(&mut point);
        let (value, size) = (model.sense.sign() * model.value(&point), model.cost_form().size(&point));
        let watch = Self { point, units: formulation.domain.units.clone(), value, size };
        if core.is_infeasible {
            return Err(removed("presolve, which finds the model infeasible"));
        }
        watch.check_bounds("presolve", formulation.domain.bounds())?;
        watch.check_rows(&formulation.rows, None)?;
        Ok(watch)
    }

    /// The same solution in a formulation that has grown.
    pub(super) fn renewed(&self, problem: &Problem, formulation: &Formulation) -> Result<Self> {
        Self::new(problem, formulation, &self.point)
    }

    fn first_outside(&self, bounds: Bounds, room: f64) -> Option<usize> {
        (0..self.point.len()).find(|&column| {
            let (value, (lower, upper)) = (self.point[column], bounds.of(column));
            (lower - value).max(value - upper) > room * value.abs().max(self.units[column])
        })
    }

    /// Whether a node holds the solution, and may not drop it for this cutoff.
    pub fn must_be_kept(&self, bounds: Bounds, cutoff: f64) -> bool {
        self.value + ROOM * self.size < cutoff && self.first_outside(bounds, 1e-12).is_none()
    }

    /// Local rows are checked if the node holds the solution.
    pub fn check_rows(&self, rows: &Rows, node: Option<Bounds>) -> Result<()> {
        let is_inside = node.is_none_or(|bounds| self.must_be_kept(bounds, f64::INFINITY));
        for row in rows.iter().filter(|row| is_inside || !row.local) {
            let size =
                row.terms().map(|(column, value)| (value * self.point[column]).abs()).fold(1.0, f64::max);
            let violation = row.violation(&self.point);
            if violation > ROOM * size {
                let terms: String =
                    row.terms().take(20).map(|(column, value)| format!(" {value:+} x{column}")).collect();
                let (scope, more) = (
                    if row.local { "local" } else { "global" },
                    if row.columns.len() > 20 { " ..." } else { "" },
                );
                let (family, lower, upper) = (row.family.name(), row.lower, row.upper);
                return Err(removed(format!(
                    "a {scope} {family} row, which it violates by {violation:e}: {lower} <={terms}{more} <= {upper}"
                )));
            }
        }
        Ok(())
    }

    /// For the bounds that a step made of a node that was owed the solution.
    pub fn check_bounds(&self, step: &str, bounds: Bounds) -> Result<()> {
        let Some(column) = self.first_outside(bounds, ROOM) else { return Ok(()) };
        let (value, (lower, upper)) = (self.point[column], bounds.of(column));
        Err(removed(format!("{step}: column {column} is {value}, but gets the bounds {lower} and {upper}")))
    }

    /// For the bound that a step gives a node that is owed the solution; infinite if it finds the node empty.
    pub fn check_value(&self, step: &str, bound: f64) -> Result<()> {
        match bound > self.value + ROOM * self.size.max(1.0) {
            true => Err(removed(format!(
                "{step}, which bounds its node at {bound} although it is worth {}",
                self.value
            ))),
            false => Ok(()),
        }
    }
}

/// Checks the end of a solve against the debug solution.
pub(crate) fn check_bound(model: &Model, solution: &[f64], bound: f64) -> Result<()> {
    let (value, size) = (model.value(solution), model.cost_form().size(solution));
    match model.sense.sign() * (bound - value) > ROOM * size.max(1.0) {
        true => {
            Err(removed(format!("the search, which ends at the bound {bound} although it is worth {value}")))
        }
        false => Ok(()),
    }
}
