//! The handler during one of SCIP's runs: from the first LP to the end of the solve or a restart.

use std::ffi::c_int;
use std::ptr::null_mut;

use rustc_hash::FxHashMap;

use super::api::{Cons, Object, Scip, Var, call, scip};
use super::debug;
use super::extras::Extras;
use super::history::History;
use super::known::Known;
use super::parameters::options;
use super::problem::{Columns, from_scip, stop_of};
use super::rounding::Rounding;
use super::symmetry::{Graphs, may_branch_on_ranges};
use crate::cone::{Column, Family, Rows};
use crate::error::Result;
use crate::formulation::Capabilities;
use crate::handler::Handler;
use crate::model::Model;
use crate::statistics::Statistics;

/// With more knapsack cones than this, they get no ranges. A split tightens only one of them, and SCIP's own branching and
/// cuts then give a far smaller tree.
const FEW_KNAPSACKS: usize = 3;
/// Nor are there ranges if one is wider than this, as from a loose bound. An LP at its end would round by SCIP's tolerance.
const WIDEST_RANGE: f64 = 1e8;

/// For the presolved problem `√(c'x) + √(d'x) ≤ z` in 10 binaries, `vars` has those 11 variables, then a column for each
/// of the two roots, and then the handler's own extra columns. `term_columns` maps the constraint to column 11.
pub(super) struct Run {
    pub scip: *mut Scip,
    pub conshdlr: Object,
    pub handler: Handler,
    /// The problem's variables, and then the extra ones.
    pub vars: Vec<*mut Var>,
    pub columns: Columns,
    /// For each constraint that is a sum of several terms, the column of its first term.
    pub term_columns: FxHashMap<*mut Cons, usize>,
    pub extras: Extras,
    pub rounding: Rounding,
    /// SCIP's rows for the extra columns.
    pub formulation: Vec<Object>,
    /// The LP's point and the node's bounds, as `read_node` last saw them.
    pub point: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cuts: Rows,
    pub history: History,
    pub has_debug_solution: bool,
    pub solutions: u64,
    pub branchings: u64,
}

impl Run {
    /// Also returns the rows for `create_formulation`. `known` is the debug solution, in original variables.
    pub fn new(
        scip: *mut Scip,
        conshdlr: Object,
        graphs: &Graphs,
        known: &[(*mut Var, f64)],
    ) -> Result<(Self, Rows)> {
        let columns = Columns::new(scip);
        let Known { model, term_columns, sums: mut rows } = Known::read(&columns)?;
        let handler = handler_for(scip, graphs, known, &columns, &model)?;
        handler.extra_rows().iter().for_each(|row| rows.push(row));
        let (mut vars, mut extras) = (columns.vars.clone(), Extras::default());
        for &var in &vars {
            call!(SCIPcaptureVar(scip, var));
        }
        let all: Vec<Column> = model.columns.iter().chain(handler.extra_columns()).copied().collect();
        for &column in &all[vars.len()..] {
            vars.push(extras.add(scip, column)?);
        }
        for index in handler.range_columns().filter(|&index| index >= columns.vars.len()) {
            extras.add_mirror(scip, index, all[index])?;
        }
        let run = Self {
            scip,
            conshdlr,
            handler,
            point: vec![0.0; vars.len()],
            vars,
            rounding: Rounding::new(scip, model, columns.vars.len()),
            columns,
            term_columns,
            extras,
            lower: Vec::new(),
            upper: Vec::new(),
            formulation: Vec::new(),
            cuts: Rows::default(),
            history: History::default(),
            has_debug_solution: !known.is_empty(),
            solutions: 0,
            branchings: 0,
        };
        Ok((run, rows))
    }

    pub fn release(self, scip: *mut Scip) -> Result<()> {
        for mut row in self.formulation {
            call!(SCIPreleaseRow(scip, &raw mut row));
        }
        for mut var in self.columns.vars {
            call!(SCIPreleaseVar(scip, &raw mut var));
        }
        self.extras.release(scip)
    }

    pub fn is_extra(&self, column: usize) -> bool {
        column >= self.columns.vars.len()
    }

    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.handler.statistics();
        statistics.add("solutions", self.solutions as f64);
        statistics.add("branchings", self.branchings as f64);
        statistics
    }

    pub fn read_bounds(&mut self) {
        let infinity = scip!(SCIPinfinity(self.scip));
        let ours = |bound: f64| if bound.abs() >= infinity { f64::INFINITY.copysign(bound) } else { bound };
        self.lower.clear();
        self.lower.extend(self.vars.iter().map(|&var| ours(scip!(SCIPvarGetLbLocal(var)))));
        self.upper.clear();
        self.upper.extend(self.vars.iter().map(|&var| ours(scip!(SCIPvarGetUbLocal(var)))));
        for (&column, mirror) in &self.extras.mirrors {
            self.lower[column] = self.lower[column].max(mirror.lower());
        }
    }

    /// Reads the LP's solution and the node's bounds.
    pub fn read_node(&mut self) -> Result<()> {
        self.read_bounds();
        call!(SCIPgetSolVals(
            self.scip,
            null_mut(),
            self.vars.len() as c_int,
            self.vars.as_ptr(),
            self.point.as_mut_ptr()
        ));
        Ok(())
    }

    pub fn lp_value(&self) -> f64 {
        from_scip(self.scip, scip!(SCIPgetSolTransObj(self.scip, null_mut())))
    }

    pub fn incumbent(&self) -> Option<f64> {
        Some(from_scip(self.scip, scip!(SCIPgetUpperbound(self.scip)))).filter(|value| value.is_finite())
    }

    pub fn depth(&self) -> usize {
        scip!(SCIPgetDepth(self.scip)).max(0) as usize
    }

    /// The value that a solution has to beat. There is none under a pricer, whose new columns the handler has no costs for.
    pub fn cutoff(&self) -> Option<f64> {
        let cutoff = from_scip(self.scip, scip!(SCIPgetCutoffbound(self.scip)));
        (cutoff.is_finite() && scip!(SCIPgetNActivePricers(self.scip)) == 0).then_some(cutoff)
    }
}

fn handler_for(
    scip: *mut Scip,
    graphs: &Graphs,
    known: &[(*mut Var, f64)],
    columns: &Columns,
    model: &Model,
) -> Result<Handler> {
    let mut host = Capabilities::EXTRA_COLUMNS | Capabilities::LOCAL_ROWS;
    if may_branch_on_ranges(scip) {
        host = host | Capabilities::CONTINUOUS_BRANCHING;
    }
    let mut options = options(scip)?;
    options.stop = stop_of(scip);
    if !graphs.keep_sums(scip, &model.cones, &model.columns) {
        options.settings.turn(Family::Range, false);
    }
    if !known.is_empty() {
        options.set_debug_solution(&debug::presolved(scip, known, columns, model)?.unwrap_or_default());
    }
    let handler = Handler::new(model, &options, host)?;
    let extra = |column: usize| Some(handler.extra_columns()[column.checked_sub(model.columns.len())?]);
    let is_wide = handler.range_columns().filter_map(extra).any(|column| column.upper > WIDEST_RANGE);
    if !handler.has_ranges() || (handler.knapsack_count() <= FEW_KNAPSACKS && !is_wide) {
        return Ok(handler);
    }
    options.settings.turn(Family::Range, false);
    Handler::new(model, &options, host)
}
