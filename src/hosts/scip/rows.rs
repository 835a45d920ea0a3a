//! Hands the handler's rows and cuts to SCIP's LP.

use std::ffi::c_int;
use std::ptr::null_mut;

use super::api::{Answer, Cons, Object, Var, call, create, scip};
use super::constraint::{Constraint, Standard};
use super::problem::to_scip;
use super::run::Run;
use crate::cone::{Affine, Row, RowView, Rows, power_of_two};
use crate::error::Result;
use crate::handler::Node;

/// SCIP takes a smaller coefficient for zero, so a row that has one is scaled up.
const LEAST_COEFFICIENT: f64 = 1e-8;
/// During enforcement, a cut may be scaled up by this factor for SCIP's LP to see its violation.
const MAX_SCALE: f64 = 1e4;

impl Run {
    /// A row of SCIP's, which the caller releases. SCIP may drop a cut from its LP, but no other row.
    fn create_row(&self, vars: &[*mut Var], row: RowView, is_cut: bool) -> Result<Object> {
        let scip = self.scip;
        let scale = power_of_two(
            row.values.iter().fold(1.0, |scale: f64, value| scale.max(LEAST_COEFFICIENT / value.abs())),
        );
        let (vars, values): (Vec<_>, Vec<_>) =
            row.terms().map(|(column, value)| (vars[column], value * scale)).unzip();
        let (name, local, is_cut) = (row.family.c_name().as_ptr(), row.local.into(), is_cut.into());
        let (lower, upper) = (to_scip(scip, row.lower * scale), to_scip(scip, row.upper * scale));
        let created =
            create!(SCIPcreateEmptyRowConshdlr(scip; self.conshdlr, name, lower, upper, local, 0, is_cut));
        call!(SCIPaddVarsToRow(scip, created, vars.len() as c_int, vars.as_ptr(), values.as_ptr()));
        Ok(created)
    }

    /// False if the row makes the node infeasible.
    fn add_row(&self, row: Object) -> Result<bool> {
        let mut is_infeasible = 0;
        call!(SCIPaddRow(self.scip, row, 1, &raw mut is_infeasible));
        Ok(is_infeasible == 0)
    }

    /// Creates the rows that tie the extra columns to SCIP's own: these, and one for each mirror.
    pub fn create_formulation(&mut self, rows: &Rows) -> Result<()> {
        for row in rows.iter() {
            self.formulation.push(self.create_row(&self.vars, row, false)?);
        }
        for (&column, mirror) in &self.extras.mirrors {
            let mut rows = Rows::default();
            rows.push_row(&Row::new(mirror.most, Affine::new([(0, 1.0), (1, 1.0)], 0.0), mirror.most));
            self.formulation.push(self.create_row(&[self.vars[column], mirror.var], rows.row(0), false)?);
        }
        Ok(())
    }

    /// Adds those of the formulation's rows that the LP lacks: SCIP builds its LP anew below a node whose own LP it could
    /// not solve. False if they make the node infeasible.
    pub fn add_formulation(&self) -> Result<bool> {
        for &row in self.formulation.iter().filter(|&&row| scip!(SCIProwIsInLP(row)) == 0) {
            // SCIP makes a global bound of a row with one variable, which is never lost.
            if (self.history.node == 0 || scip!(SCIProwGetNNonz(row)) > 1) && !self.add_row(row)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Adds those of `cuts` that SCIP's LP sees as violated once they are scaled up by at most `max_scale`.
    fn add_visible(&mut self, max_scale: f64) -> Result<Answer> {
        self.handler.scale_cuts(&self.point, scip!(SCIPfeastol(self.scip)), max_scale, &mut self.cuts)?;
        for cut in self.cuts.iter() {
            let mut row = self.create_row(&self.vars, cut, true)?;
            let is_feasible = self.add_row(row)?;
            // Cuts that do not raise the LP's value would age out, and long rounds at integral points would cycle.
            if self.history.enforcement.is_long() {
                scip!(SCIPmarkRowNotRemovableLocal(self.scip, row));
            }
            call!(SCIPreleaseRow(self.scip, &raw mut row));
            if !is_feasible {
                return Ok(Answer::Cutoff);
            }
        }
        Ok(if self.cuts.is_empty() { Answer::DidNotFind } else { Answer::Separated })
    }

    pub fn add_cuts(&mut self, max_scale: f64) -> Result<Answer> {
        let node = Node::at(&self.point).within(&self.lower, &self.upper).depth(self.depth());
        self.handler.separate(node, &mut self.cuts)?;
        self.add_visible(max_scale)
    }

    /// Cuts off an integral point. The handler's families can miss it: they do not know local constraints, they withhold
    /// a cut whose violation is tiny, and presolve assumed that `y ≥ 3 x` is tight, which a constraint that polycut cannot
    /// read may prevent. So if they have no cut, each violated constraint is separated as it was written.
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
            let first_term = self.term_columns.get(&cons).copied();
            let (cones, row) = statement.cones(first_term.unwrap_or_default());
            for cone in cones.iter().filter(|_| row.is_none() || first_term.is_some()) {
                let node = Node::at(&self.point).within(&self.lower, &self.upper);
                self.handler.separate_cone(cone, scip!(SCIPconsIsLocal(cons)) != 0, node, &mut self.cuts)?;
                let size = |cut: RowView| {
                    cut.terms().fold(cut.upper.abs(), |size, (column, value)| {
                        size.max((value * self.point[column]).abs())
                    })
                };
                // `MAX_SCALE` is meant for a row whose largest term at the point is near 1. A smaller row may grow more.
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
