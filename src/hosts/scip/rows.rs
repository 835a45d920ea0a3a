//! The handler's rows and cuts, scaled so that SCIP's LP sees them.

use std::ffi::c_int;
use std::ptr::null_mut;

use super::api::{Answer, Cons, Var, call, scip};
use super::constraint::{Constraint, Standard};
use super::problem::to_scip;
use super::run::Run;
use crate::cone::{RowView, power_of_two};
use crate::error::Result;
use crate::handler::Node;

/// SCIP takes a smaller coefficient for zero.
const LEAST_COEFFICIENT: f64 = 1e-8;
/// How far a row may be scaled up for SCIP's LP to see its violation.
const MAX_SCALE: f64 = 1e4;

impl Run {
    /// Adds a row, scaled by at least `scale`. False if it makes the node infeasible.
    pub fn add_row(&self, vars: &[*mut Var], row: RowView, scale: f64, is_cut: bool) -> Result<bool> {
        let scip = self.scip;
        let scale = row.values.iter().fold(scale, |scale, value| scale.max(LEAST_COEFFICIENT / value.abs()));
        let scale = power_of_two(scale);
        let (vars, values): (Vec<_>, Vec<_>) =
            row.terms().map(|(column, value)| (vars[column], value * scale)).unzip();
        let (mut added, mut is_infeasible) = (null_mut(), 0);
        let (name, lower, upper) = (
            row.family.c_name().as_ptr(),
            to_scip(scip, row.lower * scale),
            to_scip(scip, row.upper * scale),
        );
        call!(SCIPcreateEmptyRowConshdlr(
            scip,
            &raw mut added,
            self.conshdlr,
            name,
            lower,
            upper,
            row.local.into(),
            0,
            is_cut.into()
        ));
        call!(SCIPaddVarsToRow(scip, added, vars.len() as c_int, vars.as_ptr(), values.as_ptr()));
        call!(SCIPaddRow(scip, added, 1, &raw mut is_infeasible));
        // Cuts that leave the LP's value as it is would age out, and the rounds at an integral point would cycle.
        if self.enforcement.is_long_at(scip!(SCIPnodeGetNumber(scip!(SCIPgetCurrentNode(scip))))) {
            scip!(SCIPmarkRowNotRemovableLocal(scip, added));
        }
        call!(SCIPreleaseRow(scip, &raw mut added));
        Ok(is_infeasible == 0)
    }

    /// Adds the cuts that SCIP's LP would see, after scaling them by up to `most`.
    fn add_visible(&self, most: f64) -> Result<Answer> {
        let Self { cuts, vars, point, .. } = self;
        let (mut answer, visible) = (Answer::DidNotFind, 10.0 * scip!(SCIPfeastol(self.scip)));
        for cut in cuts.iter().filter(|cut| cut.violation(point) > 0.0) {
            let scale = (visible * cut.upper.abs().clamp(1.0, 10.0) / cut.violation(point)).max(1.0);
            if scale <= most {
                if !self.add_row(vars, cut, scale, true)? {
                    return Ok(Answer::Cutoff);
                }
                answer = Answer::Separated;
            }
        }
        Ok(answer)
    }

    pub fn add_cuts(&mut self, most: f64) -> Result<Answer> {
        let node = Node::at(&self.point).within(&self.lower, &self.upper).depth(self.depth());
        self.handler.separate(node, &mut self.cuts)?;
        self.add_visible(most)
    }

    /// The run's handler lacks local cones, takes a copy at its least value although a constraint that it does not know
    /// may forbid that, and overlooks what is small in its units. So if it has no cut, each violated constraint is
    /// separated as it was written.
    pub fn add_enforcing_cuts(&mut self, conss: &[*mut Cons]) -> Result<Answer> {
        let (scip, mut answer) = (self.scip, self.add_cuts(MAX_SCALE)?);
        if answer != Answer::DidNotFind {
            return Ok(answer);
        }
        for &cons in conss {
            if Constraint::of(cons).holds(scip, null_mut(), Standard::Both)? {
                continue;
            }
            let statement = Constraint::of(cons).in_columns(&self.columns)?;
            let first_lifted = self.lifted.get(&cons).copied();
            let (cones, row) = statement.cones(first_lifted.unwrap_or_default());
            for cone in cones.iter().filter(|_| row.is_none() || first_lifted.is_some()) {
                let node = Node::at(&self.point).within(&self.lower, &self.upper);
                self.handler.separate_cone(cone, scip!(SCIPconsIsLocal(cons)) != 0, node, &mut self.cuts)?;
                let size = |cut: RowView| {
                    cut.terms().fold(cut.upper.abs(), |size, (column, value)| {
                        size.max((value * self.point[column]).abs())
                    })
                };
                // The limit is on a row whose largest term at the point is near 1.
                let smallest = self.cuts.iter().map(size).fold(1.0, f64::min).max(1.0 / MAX_SCALE.powi(2));
                match self.add_visible(MAX_SCALE / smallest)? {
                    Answer::Cutoff => return Ok(Answer::Cutoff),
                    Answer::Separated => answer = Answer::Separated,
                    _ => {}
                }
            }
        }
        Ok(answer)
    }
}
