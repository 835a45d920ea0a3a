//! The handler during one of SCIP's runs: from the first LP to the end of the solve or a restart.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr::null_mut;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use super::api::{Answer, Bool, Code, Cons, Object, Scip, Var, api, call, scip, succeeded};
use super::constraint::{Constraint, Standard, first_violated, restore_integrality};
use super::debug;
use super::enforce::{Enforcement, Gains};
use super::extras::Extras;
use super::plugin::{NAME, Plugin, guarded, options};
use super::problem::{Columns, constraints_of, from_scip, is_binding, stop_of};
use super::symmetry::may_branch_on_ranges;
use crate::cone::{Affine, Column, Row, Rows};
use crate::error::Result;
use crate::formulation::Capabilities;
use crate::handler::{Handler, Node};
use crate::model::Model;
use crate::primal::Completion;
use crate::statistics::Statistics;

/// Rounds go on while each closes this share of the gap: at the root of a search that has no ranges, and elsewhere.
const PATIENT_SHARE: f64 = 0.002;
const HASTY_SHARE: f64 = 0.05;
/// The work of heuristics, in nonzeros, that a simplex iteration pays for.
const HEURISTIC_WORK: f64 = 150.0;
/// How far inside the cones a solution is moved, relative to their size, until SCIP takes it.
const MARGINS: [f64; 3] = [1e-8, 1e-7, 1e-6];

pub(super) struct Run {
    pub scip: *mut Scip,
    pub conshdlr: Object,
    pub handler: Handler,
    /// The problem's variables, and then the extra ones.
    pub vars: Vec<*mut Var>,
    pub columns: Columns,
    /// For each constraint that is a sum of several terms, the column of its first term.
    pub lifted: FxHashMap<*mut Cons, usize>,
    pub extras: Extras,
    pub point: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cuts: Rows,
    pub gains: Gains,
    /// The node that is being separated, and its LP's value before each round.
    rounds: (i64, Vec<f64>),
    pub enforcement: Enforcement,
    solutions: u64,
    pub branchings: u64,
}

impl Run {
    fn new(scip: *mut Scip, conshdlr: Object, conss: &[*mut Cons]) -> Result<Self> {
        let (columns, mut lifted) = (Columns::new(scip), FxHashMap::default());
        let mut model = columns.linear_model()?;
        let mut rows = Rows::default();
        let holds_everywhere = |cons: &&*mut Cons| {
            scip!(SCIPconsIsLocal(**cons)) == 0
                && (scip!(SCIPconsIsChecked(**cons)) != 0 || scip!(SCIPconsIsEnforced(**cons)) != 0)
        };
        for &cons in conss.iter().filter(holds_everywhere) {
            let (cones, row) = Constraint::of(cons).in_columns(&columns)?.cones(model.columns.len());
            if let Some(row) = row {
                lifted.insert(cons, model.columns.len());
                model.columns.extend(cones.iter().map(|_| Column::continuous(0.0, 0.0, f64::INFINITY)));
                rows.push_row(&Row::new(f64::NEG_INFINITY, row.clone(), 0.0));
                model.add_row(f64::NEG_INFINITY, row, 0.0)?;
            }
            for cone in cones {
                restore_integrality(&cone, &mut model.columns);
                model.add_cone(cone)?;
            }
        }
        let handler = handler_for(scip, Plugin::of(conshdlr), &columns, &model)?;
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
        let (gains, rounds, enforcement) = Default::default();
        Ok(Self {
            scip,
            conshdlr,
            handler,
            point: vec![0.0; vars.len()],
            vars,
            columns,
            lifted,
            extras,
            lower: Vec::new(),
            upper: Vec::new(),
            cuts: rows,
            gains,
            rounds,
            enforcement,
            solutions: 0,
            branchings: 0,
        })
    }

    /// Adds the rows that `new` left in `cuts`, and those of the mirrors. False if they leave no solution.
    fn add_formulation(&self) -> Result<bool> {
        let mut is_feasible = true;
        for row in self.cuts.iter() {
            is_feasible = is_feasible && self.add_row(&self.vars, row, 1.0, false)?;
        }
        for (&column, mirror) in &self.extras.mirrors {
            let mut rows = Rows::default();
            rows.push_row(&Row::new(mirror.most, Affine::new([(0, 1.0), (1, 1.0)], 0.0), mirror.most));
            is_feasible =
                is_feasible && self.add_row(&[self.vars[column], mirror.var], rows.row(0), 1.0, false)?;
        }
        Ok(is_feasible)
    }

    pub fn release(self, scip: *mut Scip) -> Result<()> {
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

    fn read_bounds(&mut self) {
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

    pub fn depth(&self) -> usize {
        scip!(SCIPgetDepth(self.scip)).max(0) as usize
    }

    /// The value that a solution has to beat. With pricing, not all costs are known.
    fn cutoff(&self) -> Option<f64> {
        let cutoff = from_scip(self.scip, scip!(SCIPgetCutoffbound(self.scip)));
        (cutoff.is_finite() && scip!(SCIPgetNActivePricers(self.scip)) == 0).then_some(cutoff)
    }

    /// Offers SCIP a solution. Says whether it is better than the best, and was refused for one of our constraints.
    fn offer(&mut self, point: &[f64]) -> Result<bool> {
        let (scip, mut solution, mut is_stored) = (self.scip, null_mut(), 0);
        call!(SCIPcreateSol(scip, &raw mut solution, null_mut()));
        // SCIP checks the bounds of the extra columns too, and may have tightened them.
        let mut point = point.to_vec();
        for (value, &var) in point.iter_mut().zip(&self.vars).skip(self.columns.vars.len()) {
            *value = value.max(scip!(SCIPvarGetLbGlobal(var))).min(scip!(SCIPvarGetUbGlobal(var)));
        }
        call!(SCIPsetSolVals(scip, solution, self.vars.len() as c_int, self.vars.as_ptr(), point.as_ptr()));
        let is_refused = scip!(SCIPgetSolTransObj(scip, solution)) < scip!(SCIPgetUpperbound(scip))
            && first_violated(scip, &constraints_of(scip, NAME), solution, Standard::Both)?
                .is_some_and(is_binding);
        call!(SCIPtrySolFree(scip, &raw mut solution, 0, 0, 1, 1, 1, &raw mut is_stored));
        self.solutions += u64::from(is_stored);
        Ok(is_refused)
    }

    /// Offers a solution. SCIP's tolerance on squares is absolute, and with large values a conic solver's point misses
    /// it. Then one further inside the cones is offered.
    pub fn offer_or_inside(&mut self, solution: &[f64]) -> Result<()> {
        let mut is_refused = self.offer(solution)?;
        for margin in MARGINS {
            if is_refused
                && let Completion::Solution(inside) = self.handler.complete_inside(solution, margin)?
            {
                is_refused = self.offer(&inside)?;
            }
        }
        Ok(())
    }

    fn improve(&mut self) -> Result<()> {
        let best =
            Some(from_scip(self.scip, scip!(SCIPgetUpperbound(self.scip)))).filter(|best| best.is_finite());
        let node = Node::at(&self.point).within(&self.lower, &self.upper).depth(self.depth());
        self.handler.improve(node, best)?.map_or(Ok(()), |solution| self.offer_or_inside(&solution))
    }

    fn separate(&mut self) -> Result<Answer> {
        let scip = self.scip;
        let (node, value) = (
            scip!(SCIPnodeGetNumber(scip!(SCIPgetCurrentNode(scip)))),
            scip!(SCIPgetSolTransObj(scip, null_mut())),
        );
        if std::mem::replace(&mut self.rounds.0, node) != node {
            self.rounds.1.clear();
        }
        self.rounds.1.push(value);
        self.note_node()?;
        let (round, is_root) = (self.rounds.1.len(), self.depth() == 0);
        let (window, share) = match (is_root, self.handler.has_ranges()) {
            (true, false) => (10, PATIENT_SHARE),
            (true, true) => (3, HASTY_SHARE),
            (false, _) => (1, 2.0 * HASTY_SHARE),
        };
        let gap = self.cutoff().map_or(0.01 * value.abs(), |cutoff| cutoff - value);
        if round > window && value - self.rounds.1[round - 1 - window] < share * gap {
            return Ok(Answer::DidNotRun);
        }
        self.read_node()?;
        let is_affordable =
            self.handler.heuristic_work() < HEURISTIC_WORK * scip!(SCIPgetNLPIterations(scip)) as f64;
        if if is_root { round.is_power_of_two() } else { round == 2 && is_affordable } {
            self.improve()?;
        }
        self.add_cuts(1.0)
    }

    fn propagate(&mut self) -> Result<Answer> {
        self.read_bounds();
        let (scip, mut lower, mut upper) = (self.scip, self.lower.clone(), self.upper.clone());
        // A debug solution turns SCIP's own dual reductions off, and is there to watch ours.
        let may_use_cutoff = scip!(SCIPallowWeakDualReds(scip)) != 0
            || !Plugin::of(self.conshdlr).debug_solution.borrow().is_empty();
        if !self.handler.propagate(&mut lower, &mut upper, self.cutoff().filter(|_| may_use_cutoff))? {
            return Ok(Answer::Cutoff);
        }
        let mut answer = Answer::DidNotFind;
        for (column, &var) in self.vars.iter().enumerate() {
            let (raised, lowered) = (lower[column] > self.lower[column], upper[column] < self.upper[column]);
            let (least, most) = (lower[column], upper[column]);
            let (tighten_lower, tighten_upper) = (api().SCIPtightenVarLb, api().SCIPtightenVarUb);
            let changes = match (raised || lowered)
                .then(|| (self.is_extra(column), self.extras.mirrors.get(&column)))
            {
                None => continue,
                Some((false, _)) => [(tighten_lower, var, least), (tighten_upper, var, most)],
                Some((true, Some(mirror))) => {
                    [(tighten_upper, mirror.var, mirror.most - least), (tighten_upper, var, most)]
                }
                Some((true, None)) => {
                    [(tighten_lower, var, least.min(0.0)), (tighten_upper, var, most.max(0.0))]
                }
            };
            // SCIP skips a step that is small beside the range, and takes the range of an extra column from zero.
            let is_forced = self.is_extra(column).into();
            for ((tighten, var, bound), _) in
                changes.into_iter().zip([raised, lowered]).filter(|change| change.1)
            {
                let (mut is_infeasible, mut has_moved) = (0, 0);
                let code = unsafe {
                    tighten(scip, var, bound, is_forced, &raw mut is_infeasible, &raw mut has_moved)
                };
                succeeded("tightening a bound", code)?;
                if is_infeasible != 0 {
                    return Ok(Answer::Cutoff);
                }
                if has_moved != 0 {
                    answer = Answer::ReducedDomain;
                }
            }
        }
        Ok(answer)
    }
}

fn handler_for(scip: *mut Scip, plugin: &Plugin, columns: &Columns, model: &Model) -> Result<Handler> {
    let mut host = Capabilities::EXTRA_COLUMNS | Capabilities::LOCAL_ROWS;
    if may_branch_on_ranges(scip) {
        host = host | Capabilities::CONTINUOUS_BRANCHING;
    }
    let (mut options, known) = (options(scip)?, plugin.debug_solution.borrow());
    options.stop = stop_of(scip);
    if !plugin.graphs.keep_sums(scip, &model.cones, &model.columns) {
        options.set("cuts.range", "off")?;
    }
    if !known.is_empty() {
        options.set_debug_solution(&debug::presolved(scip, &known, columns, model)?.unwrap_or_default());
    }
    Handler::new(model, &options, host)
}

/// Runs a step of the current run. There is none before the first LP, or if the step was called from another.
pub(super) fn with_run(
    conshdlr: Object,
    step: impl FnOnce(&mut Run) -> Result<Answer>,
) -> Result<Option<Answer>> {
    Plugin::of(conshdlr).run.try_borrow_mut().ok().and_then(|mut run| run.as_mut().map(step)).transpose()
}

pub(super) unsafe extern "C" fn start(
    scip: *mut Scip,
    conshdlr: Object,
    _: *const *mut Cons,
    _: c_int,
    is_infeasible: *mut Bool,
) -> Code {
    guarded(scip, || {
        let (plugin, mut is_feasible) = (Plugin::of(conshdlr), true);
        if scip!(SCIPconshdlrGetNActiveConss(conshdlr)) > 0
            && plugin.run.try_borrow().is_ok_and(|run| run.is_none())
        {
            let run = Run::new(scip, conshdlr, &constraints_of(scip, NAME))?;
            let added = run.add_formulation();
            plugin.run.replace(Some(run));
            is_feasible = added?;
        }
        unsafe { is_infeasible.write((!is_feasible).into()) };
        Ok(())
    })
}

pub(super) unsafe extern "C" fn separate(
    scip: *mut Scip,
    conshdlr: Object,
    _: *const *mut Cons,
    count: c_int,
    _: c_int,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || {
        answer.write(Answer::DidNotRun);
        if count == 0 {
            return Ok(());
        }
        let plugin = Plugin::of(conshdlr);
        plugin.copy_separations.fetch_add(plugin.is_copy.into(), Ordering::Relaxed);
        answer.write(with_run(conshdlr, Run::separate)?.unwrap_or(Answer::DidNotRun));
        Ok(())
    })
}

pub(super) unsafe extern "C" fn propagate(
    scip: *mut Scip,
    conshdlr: Object,
    _: *const *mut Cons,
    count: c_int,
    _useful: c_int,
    _marked: c_int,
    _timing: u32,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || {
        // Dives and strong branching call too often for a pass over the whole model.
        let found = if count > 0 && scip!(SCIPinProbing(scip)) == 0 {
            with_run(conshdlr, Run::propagate)?
        } else {
            None
        };
        answer.write(found.unwrap_or(Answer::DidNotRun));
        Ok(())
    })
}
