//! Hands the handler's solutions to SCIP.

use std::ffi::c_int;
use std::ptr::null_mut;

use super::api::{NAME, Object, Scip, Var, call, create, scip};
use super::constraint::{Standard, first_violated};
use super::problem::{constraints_of, is_binding};
use super::run::Run;
use crate::error::Result;
use crate::handler::Node;
use crate::primal::Completion;
use crate::relax::Precision;

/// How far inside the cones a refused solution is moved, relative to their size, until SCIP takes it.
pub(super) const INSIDE_MARGINS: [f64; 3] = [1e-8, 1e-7, 1e-6];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Offered {
    Stored,
    /// It is better than the best, and was refused for one of our constraints.
    OutsideCones,
    Dropped,
}

fn solution_of(scip: *mut Scip, vars: &[*mut Var], values: &[f64]) -> Result<Object> {
    let solution = create!(SCIPcreateSol(scip; null_mut()));
    call!(SCIPsetSolVals(scip, solution, vars.len() as c_int, vars.as_ptr(), values.as_ptr()));
    Ok(solution)
}

/// Offers SCIP a solution, which it checks against all constraints.
pub(super) fn offer(scip: *mut Scip, vars: &[*mut Var], point: &[f64]) -> Result<Offered> {
    let (mut solution, mut is_stored) = (solution_of(scip, vars, point)?, 0);
    let is_outside = scip!(SCIPgetSolTransObj(scip, solution)) < scip!(SCIPgetUpperbound(scip))
        && first_violated(scip, &constraints_of(scip, NAME), solution, Standard::Both)?
            .is_some_and(is_binding);
    call!(SCIPtrySolFree(scip, &raw mut solution, 0, 0, 1, 1, 1, &raw mut is_stored));
    Ok(match is_stored {
        0 if is_outside => Offered::OutsideCones,
        0 => Offered::Dropped,
        _ => Offered::Stored,
    })
}

/// Gives a problem that is not yet transformed a solution to start from.
pub(super) fn add_start(scip: *mut Scip, values: Vec<(*mut Var, f64)>) -> Result<()> {
    let (vars, values): (Vec<_>, Vec<_>) = values.into_iter().unzip();
    let (mut solution, mut is_stored) = (solution_of(scip, &vars, &values)?, 0);
    call!(SCIPaddSolFree(scip, &raw mut solution, &raw mut is_stored));
    Ok(())
}

impl Run {
    fn offer(&mut self, point: &[f64]) -> Result<Offered> {
        // SCIP checks the bounds of the extra columns too, and may have tightened them.
        let mut point = point.to_vec();
        for (value, &var) in point.iter_mut().zip(&self.vars).skip(self.columns.vars.len()) {
            *value = value.max(scip!(SCIPvarGetLbGlobal(var))).min(scip!(SCIPvarGetUbGlobal(var)));
        }
        let offered = offer(self.scip, &self.vars, &point)?;
        self.solutions += u64::from(offered == Offered::Stored);
        Ok(offered)
    }

    /// Offers a solution. SCIP's tolerance on squares is absolute, and with large values a conic solver's point misses
    /// it. Then one further inside the cones is offered.
    fn offer_or_inside(&mut self, solution: &[f64]) -> Result<()> {
        let mut offered = self.offer(solution)?;
        for margin in INSIDE_MARGINS {
            if offered == Offered::OutsideCones
                && let Completion::Solution(inside) = self.handler.complete_inside(solution, margin)?
            {
                offered = self.offer(&inside)?;
            }
        }
        if offered == Offered::Stored {
            let value = self.handler.model().value(solution);
            self.history.taken = Some(self.history.taken.map_or(value, |taken| taken.min(value)));
        }
        Ok(())
    }

    pub fn improve(&mut self) -> Result<()> {
        let (node, incumbent) =
            (Node::at(&self.point).within(&self.lower, &self.upper).depth(self.depth()), self.incumbent());
        self.handler.improve(node, incumbent)?.map_or(Ok(()), |solution| self.offer_or_inside(&solution))
    }

    /// Fixes the integers at their LP values, solves for the continuous columns, and offers the solution to SCIP. Returns
    /// a bound on all solutions with those integers.
    pub fn complete(&mut self, precision: Precision) -> Result<f64> {
        let completed = self.handler.complete_in(&self.point, precision)?;
        completed.solution.iter().try_for_each(|solution| self.offer_or_inside(solution))?;
        // A pricer may still add columns that make a solution with these integers cheaper.
        let may_fall = completed.bound.is_finite() && scip!(SCIPgetNActivePricers(self.scip)) > 0;
        Ok(if may_fall { f64::NEG_INFINITY } else { completed.bound })
    }
}
