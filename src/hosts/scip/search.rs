//! Lets polycut's own tree search SCIP's problem before SCIP does.
//!
//! What polycut knows of the problem is a relaxation of it, so its bound holds. SCIP checks each solution itself.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr::null_mut;

use super::api::{
    Answer, Callback, Code, Object, Scip, call, create, find_handler, is_on, log, parameter, scip,
};
use super::known::Known;
use super::parameters::options;
use super::plugin::{Plugin, guarded};
use super::problem::{Columns, from_scip, objective_constant, stop_of, to_scip};
use super::rounding::is_loose;
use super::solutions::{INSIDE_MARGINS, Offered, offer};
use super::{debug, progress, switches};
use crate::error::Result;
use crate::formulation::Capabilities;
use crate::handler::Handler;
use crate::model::Model;
use crate::options::Options;
use crate::outcome::{Outcome, Status};
use crate::primal::Completion;
use crate::request::Client;
use crate::solver::Handover;
use crate::words::counted;

/// Ahead of all of SCIP's presolvers, which can take longer than the whole search.
const PRIORITY: c_int = 100_000_000;
/// `SCIP_PRESOLTIMING_FAST`.
const FAST: u32 = 4;

pub(super) fn add_presolver(scip: *mut Scip) -> Result<()> {
    let (name, about) = (c"polycut".as_ptr(), c"searches the cones' model with polycut's own tree".as_ptr());
    create!(SCIPincludePresolBasic(scip; name, about, PRIORITY, -1, FAST, presolve as Callback, null_mut()));
    Ok(())
}

type Count = *mut c_int;

#[rustfmt::skip]
unsafe extern "C" fn presolve(
    scip: *mut Scip, _: Object, _rounds: c_int, _timing: u32,
    _: c_int, _: c_int, _: c_int, _: c_int, _: c_int, _: c_int, _: c_int, _: c_int, _: c_int, _: c_int,
    _: Count, _: Count, _: Count, changed_bounds: &mut c_int, _: Count, _: Count, _: Count, _: Count, _: Count, _: Count,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || {
        answer.write(match search_first(scip)? {
            Searched::Closed => Answer::Cutoff,
            Searched::Open { fixed: 0 } => Answer::DidNotRun,
            Searched::Open { fixed } => {
                *changed_bounds += fixed;
                Answer::Success
            }
        });
        Ok(())
    })
}

pub(super) enum Searched {
    /// Nothing is better than SCIP's incumbent or its objective limit.
    Closed,
    /// With the number of bounds that were tightened.
    Open { fixed: c_int },
}

/// Searches once for each transformed problem, in presolve or else at the root.
pub(super) fn search_first(scip: *mut Scip) -> Result<Searched> {
    let conshdlr = find_handler(scip)?;
    let plugin = Plugin::of(conshdlr);
    if plugin.has_searched.replace(true) || scip!(SCIPconshdlrGetNActiveConss(conshdlr)) == 0 {
        return Ok(Searched::Open { fixed: 0 });
    }
    let mut options = options(scip)?;
    if !Handover::wants_search(&options) || plugin.source_has_cones.is_some() {
        return Ok(Searched::Open { fixed: 0 });
    }
    if let Some(reason) = reason_to_stay_out(scip, plugin) {
        log(scip, &format!("no search of its own, since {reason}"));
        return Ok(Searched::Open { fixed: 0 });
    }
    let columns = Columns::new(scip);
    let mut model = Known::read(&columns)?.model;
    if !plugin.debug_solution.borrow().is_empty() {
        let known = debug::presolved(scip, &plugin.debug_solution.borrow(), &columns, &model)?;
        options.set_debug_solution(&known.unwrap_or_default());
    } else {
        switches::state_indicators(&mut model);
    }
    model.offset = objective_constant(scip);
    let mut handover = Handover::new(model.clone());
    follow_limits(scip, &mut handover, &mut options)?;
    let mut host = Host { columns: &columns, model: &model, completer: None, taken: None };
    let outcome = handover.search(&options, host.cutoff(), Some(&mut host))?;
    for (name, value) in [("search.nodes", outcome.nodes as f64), ("search.seconds", outcome.seconds)] {
        plugin.ended.borrow_mut().add(name, value);
    }
    let is_closed = handover.is_closed(host.cutoff().into_iter().chain(host.taken).reduce(f64::min));
    let is_stopped = !is_closed && scip!(SCIPisStopped(scip)) != 0;
    report(scip, &outcome, is_closed, is_stopped);
    // A solve that is taken up again after a limit searches again.
    plugin.has_searched.set(outcome.status != Status::Interrupted);
    Ok(match host.cutoff() {
        _ if is_closed => Searched::Closed,
        Some(cutoff) if !is_stopped => fix(&columns, &model, options, cutoff)?,
        _ => Searched::Open { fixed: 0 },
    })
}

/// In these modes the problem is not all that SCIP will solve, or its optimum is not all that is asked for.
fn reason_to_stay_out(scip: *mut Scip, plugin: &Plugin) -> Option<&'static str> {
    // With a debug solution, we turned the dual reductions off ourselves.
    let keeps_all = scip!(SCIPallowWeakDualReds(scip)) == 0 && plugin.debug_solution.borrow().is_empty();
    let reasons = [
        (is_on(scip, c"constraints/countsols/active"), "SCIP counts solutions"),
        (scip!(SCIPgetNActivePricers(scip)) > 0, "a pricer adds columns"),
        (scip!(SCIPgetNActiveBenders(scip)) > 0, "Benders' decomposition is active"),
        (scip!(SCIPisReoptEnabled(scip)) != 0, "reoptimization is on"),
        (keeps_all, "misc/allowweakdualreds is off"),
        (is_loose(scip), "numerics/feastol allows solutions that it would rule out"),
    ];
    reasons.into_iter().find_map(|(holds, reason)| holds.then_some(reason))
}

/// SCIP's gap and node limits become the search's. Its other limits and Ctrl-C interrupt it.
fn follow_limits(scip: *mut Scip, handover: &mut Handover, options: &mut Options) -> Result<()> {
    let gap = parameter(scip, c"limits/gap").map_or(0.0, |gap| scip!(SCIPparamGetReal(gap)));
    handover.tell("gap", gap)?;
    let limits = [c"limits/nodes", c"limits/totalnodes"].into_iter().filter_map(|name| parameter(scip, name));
    let least = limits.map(|limit| scip!(SCIPparamGetLongint(limit))).filter(|&limit| limit >= 0).min();
    handover.tell("node_limit", least.map_or(f64::INFINITY, |limit| limit as f64))?;
    let stop = stop_of(scip);
    options.stop = stop.clone();
    // The search polls even while it finds nothing and its bound stands still, so the log is written from here.
    let report_progress = progress::reporter(scip);
    options.set_interrupt(move || {
        report_progress();
        stop.is_due()
    });
    Ok(())
}

/// SCIP as the search's client. The model's values are SCIP's transformed ones plus the model's constant.
struct Host<'a> {
    columns: &'a Columns,
    model: &'a Model,
    /// Moves a solution that SCIP refuses further inside the cones.
    completer: Option<Handler>,
    /// The value of the last solution that SCIP took, before it was moved.
    taken: Option<f64>,
}

impl Host<'_> {
    /// The value of SCIP's incumbent, or its objective limit.
    fn cutoff(&self) -> Option<f64> {
        let scip = self.columns.scip;
        Some(from_scip(scip, scip!(SCIPgetUpperbound(scip))) + self.model.offset).filter(|it| it.is_finite())
    }
}

impl Client for Host<'_> {
    fn offer(&mut self, solution: &[f64]) -> Result<bool> {
        let Columns { scip, vars, .. } = self.columns;
        let mut offered = offer(*scip, vars, &solution[..vars.len()])?;
        for margin in INSIDE_MARGINS {
            if offered != Offered::OutsideCones {
                break;
            }
            let completer = match &mut self.completer {
                Some(completer) => completer,
                none => {
                    let mut options = Options::default();
                    options.stop = stop_of(*scip);
                    none.insert(Handler::with_trusted_solution(
                        self.model,
                        options.set("cuts", "none")?,
                        Capabilities::NONE,
                    )?)
                }
            };
            if let Completion::Solution(inside) = completer.complete_inside(solution, margin)? {
                offered = offer(*scip, vars, &inside[..vars.len()])?;
            }
        }
        Plugin::find(*scip)?.ended.borrow_mut().add("solutions", f64::from(offered == Offered::Stored));
        if offered == Offered::Stored {
            self.taken = Some(self.model.value(solution));
        }
        Ok(offered == Offered::Stored)
    }

    fn bound(&mut self, bound: f64) -> Result<()> {
        let scip = self.columns.scip;
        let bound = self.cutoff().map_or(bound, |cutoff| bound.min(cutoff));
        call!(SCIPupdateLocalLowerbound(scip, to_scip(scip, bound - self.model.offset)));
        Ok(())
    }
}

/// Tightens the bounds of the integers to those of the solutions that beat the cutoff.
fn fix(columns: &Columns, model: &Model, options: Options, cutoff: f64) -> Result<Searched> {
    let (scip, mut fixed) = (columns.scip, 0);
    let (mut lower, mut upper): (Vec<f64>, Vec<f64>) =
        model.columns.iter().map(|it| (it.lower, it.upper)).unzip();
    Handler::with_trusted_solution(model, &options, Capabilities::NONE)?.fix(
        &mut lower,
        &mut upper,
        Some(cutoff),
    )?;
    for (column, &var) in columns.vars.iter().enumerate().filter(|it| model.columns[it.0].integer) {
        let (mut is_empty, mut has_moved) = ([0; 2], [0; 2]);
        let (least, most) = (to_scip(scip, lower[column]), to_scip(scip, upper[column]));
        call!(SCIPtightenVarLb(scip, var, least, 0, &raw mut is_empty[0], &raw mut has_moved[0]));
        call!(SCIPtightenVarUb(scip, var, most, 0, &raw mut is_empty[1], &raw mut has_moved[1]));
        if is_empty != [0; 2] {
            return Ok(Searched::Closed);
        }
        fixed += (has_moved[0] + has_moved[1]) as c_int;
    }
    Ok(Searched::Open { fixed })
}

fn report(scip: *mut Scip, outcome: &Outcome, is_closed: bool, is_stopped: bool) {
    let ending = match outcome.status {
        _ if is_closed => "solved the problem",
        Status::Optimal | Status::Infeasible if is_stopped => "closed the gap",
        _ if is_stopped => "reached one of SCIP's limits",
        Status::Optimal => "solved the part that it knows, and SCIP goes on with its bound",
        Status::NodeLimit => "left a gap, and SCIP goes on with its bound and solutions",
        _ => "could not decide the problem, and SCIP goes on",
    };
    log(
        scip,
        &format!("its own search {ending} ({}, {:.2} s)", counted(outcome.nodes, "node"), outcome.seconds),
    );
    // The summary of a solve that stops in presolve has no dual bound.
    if !is_closed {
        log(scip, &progress::bounds(scip));
    }
}
