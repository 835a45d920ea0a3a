//! Checks the solve against a known feasible solution, and reports the first row, bound or pruning that cuts it off.

use crate::cone::{Bounds, Rows};
use crate::detect::Problem;
use crate::error::{Error, Result};
use crate::formulation::Formulation;
use crate::model::Model;
use crate::tolerance::FEASIBILITY;

/// The relative violation that is tolerated. The debug solution may itself violate the model by `FEASIBILITY`, and a
/// cut can add up several such violations.
const DEBUG_TOLERANCE: f64 = 10.0 * FEASIBILITY;
/// The debug solution counts as inside a node only if it meets the node's bounds up to this relative rounding error.
const IN_NODE_TOLERANCE: f64 = 1e-12;
/// The most terms of a row that an error message shows.
const MAX_PRINTED_TERMS: usize = 20;

/// A known solution that no step may cut off. If it has `x₀ = x₁ = 1`, the global cut `x₀ + x₁ ≤ 1` is an error, while
/// the same cut is accepted as a local one at a node with `x₀ = 0`.
#[derive(Debug, Clone)]
pub(crate) struct DebugSolution {
    /// The solution's values, including those of the extra columns.
    point: Vec<f64>,
    units: Vec<f64>,
    /// The solution's objective value, negated for a maximisation model.
    value: f64,
    /// The magnitude of the objective's terms at the solution, which scales the tolerance on `value`.
    size: f64,
}

fn removed(by: impl std::fmt::Display) -> Error {
    Error::DebugSolution(format!("the debug solution is removed by {by}"))
}

impl DebugSolution {
    /// Extends the solution to the extra columns, and checks it against presolve's bounds and the extra rows.
    pub(super) fn new(problem: &Problem, formulation: &Formulation, solution: &[f64]) -> Result<Self> {
        let model = &problem.model;
        let mut point = solution[..model.columns.len()].to_vec();
        formulation.extend(&mut point);
        let (value, size) = (model.sense.sign() * model.value(&point), model.cost_form().size(&point));
        let known = Self { point, units: formulation.domain.units.clone(), value, size };
        if problem.is_infeasible {
            return Err(removed("presolve, which finds the model infeasible"));
        }
        known.check_bounds("presolve", formulation.domain.bounds())?;
        known.check_rows(&formulation.rows, None)?;
        Ok(known)
    }

    pub fn point(&self) -> &[f64] {
        &self.point
    }

    fn first_outside(&self, bounds: Bounds, tolerance: f64) -> Option<usize> {
        (0..self.point.len()).find(|&column| {
            let (value, (lower, upper)) = (self.point[column], bounds.of(column));
            (lower - value).max(value - upper) > tolerance * value.abs().max(self.units[column])
        })
    }

    /// Whether the solution lies within a node's bounds and is clearly better than `cutoff`, so that the node must keep
    /// it.
    pub fn must_be_kept(&self, bounds: Bounds, cutoff: f64) -> bool {
        self.value + DEBUG_TOLERANCE * self.size < cutoff
            && self.first_outside(bounds, IN_NODE_TOLERANCE).is_none()
    }

    /// Fails if the solution violates a row. Local rows are skipped if the solution is outside the bounds of `node`.
    pub fn check_rows(&self, rows: &Rows, node: Option<Bounds>) -> Result<()> {
        let is_inside = node.is_none_or(|bounds| self.must_be_kept(bounds, f64::INFINITY));
        for row in rows.iter().filter(|row| is_inside || !row.local) {
            let size =
                row.terms().map(|(column, value)| (value * self.point[column]).abs()).fold(1.0, f64::max);
            let violation = row.violation(&self.point);
            if violation > DEBUG_TOLERANCE * size {
                let terms: String = row
                    .terms()
                    .take(MAX_PRINTED_TERMS)
                    .map(|(column, value)| format!(" {value:+} x{column}"))
                    .collect();
                let (scope, more) = (
                    if row.local { "local" } else { "global" },
                    if row.columns.len() > MAX_PRINTED_TERMS { " ..." } else { "" },
                );
                let (family, lower, upper) = (row.family.name(), row.lower, row.upper);
                return Err(removed(format!(
                    "a {scope} {family} row, which it violates by {violation:e}: {lower} <={terms}{more} <= {upper}"
                )));
            }
        }
        Ok(())
    }

    /// Fails if the solution is outside the `bounds` that `step` derived. Call it only where `must_be_kept` held
    /// before.
    pub fn check_bounds(&self, step: &str, bounds: Bounds) -> Result<()> {
        let Some(column) = self.first_outside(bounds, DEBUG_TOLERANCE) else { return Ok(()) };
        let (value, (lower, upper)) = (self.point[column], bounds.of(column));
        Err(removed(format!("{step}: column {column} is {value}, but gets the bounds {lower} and {upper}")))
    }

    /// `bounds` are those that propagation leaves, if it leaves any.
    pub fn check_propagation(&self, bounds: Option<Bounds>) -> Result<()> {
        bounds.map_or_else(
            || self.check_value("propagation", f64::INFINITY),
            |it| self.check_bounds("propagation", it),
        )
    }

    /// Fails if the dual bound that `step` gives a node exceeds the solution's objective; pass infinity for a node
    /// found infeasible. Call it only where `must_be_kept` holds.
    pub fn check_value(&self, step: &str, bound: f64) -> Result<()> {
        match bound > self.value + DEBUG_TOLERANCE * self.size.max(1.0) {
            true => Err(removed(format!(
                "{step}, which bounds its node at {bound} although it is worth {}",
                self.value
            ))),
            false => Ok(()),
        }
    }
}

/// Fails if the final dual bound of a solve claims that the debug solution's objective value cannot be reached.
pub(crate) fn check_bound(model: &Model, solution: &[f64], bound: f64) -> Result<()> {
    let (value, size) = (model.value(solution), model.cost_form().size(solution));
    match model.sense.sign() * (bound - value) > DEBUG_TOLERANCE * size.max(1.0) {
        true => {
            Err(removed(format!("the search, which ends at the bound {bound} although it is worth {value}")))
        }
        false => Ok(()),
    }
}
