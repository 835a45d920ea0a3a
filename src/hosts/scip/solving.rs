//! The callbacks of SCIP's search. Each finds the current `Run`, and passes the question on to it.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr::null_mut;
use std::sync::atomic::Ordering;

use super::api::{Answer, Bool, Code, Cons, Object, STAGE_SOLVING, Scip, array, call, create, scip, warn};
use super::constraint::{Standard, first_violated};
use super::plugin::{Plugin, guarded};
use super::run::Run;
use super::search::{Searched, search_first};
use crate::error::Result;

/// Runs a step of the current run. There is none before the first LP, or if SCIP called back from within another step.
fn with_run<T>(conshdlr: Object, step: impl FnOnce(&mut Run) -> Result<T>) -> Result<Option<T>> {
    Plugin::of(conshdlr).run.try_borrow_mut().ok().and_then(|mut run| run.as_mut().map(step)).transpose()
}

/// Whether a solution passes the run's `Rounding`. The handler's own do: they are offered from within a step.
pub(super) fn survives_rounding(conshdlr: Object, solution: Object) -> Result<bool> {
    if !solution.is_null() && scip!(SCIPsolIsOriginal(solution)) != 0 {
        return Ok(true);
    }
    Ok(with_run(conshdlr, |run| run.rounding.keeps(run.scip, solution, &run.columns.vars))?.unwrap_or(true))
}

pub(super) unsafe extern "C" fn start_lp(
    scip: *mut Scip,
    conshdlr: Object,
    _: *const *mut Cons,
    _: c_int,
    is_infeasible: *mut Bool,
) -> Code {
    guarded(scip, || {
        let plugin = Plugin::of(conshdlr);
        if scip!(SCIPconshdlrGetNActiveConss(conshdlr)) > 0
            && plugin.run.try_borrow().is_ok_and(|run| run.is_none())
        {
            let (run, rows) = Run::new(scip, conshdlr, &plugin.graphs, &plugin.debug_solution.borrow())?;
            plugin.run.borrow_mut().insert(run).create_formulation(&rows)?;
        }
        let is_feasible = with_run(conshdlr, |run| run.add_formulation())?.unwrap_or(true);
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
        // Without presolve, the search has not had its turn yet.
        if count > 0 && scip!(SCIPgetStage(scip)) == STAGE_SOLVING && scip!(SCIPgetDepth(scip)) == 0 {
            match search_first(scip)? {
                Searched::Closed => return Ok(_ = answer.write(Answer::Cutoff)),
                Searched::Open { fixed: 1.. } => return Ok(_ = answer.write(Answer::ReducedDomain)),
                Searched::Open { .. } => {}
            }
        }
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

pub(super) unsafe extern "C" fn enforce_lp(
    scip: *mut Scip,
    conshdlr: Object,
    conss: *const *mut Cons,
    count: c_int,
    _useful: c_int,
    has_other_violation: Bool,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || {
        let conss = array(conss, count);
        let found = if conss.is_empty() {
            Some(Answer::Feasible)
        } else if scip!(SCIPgetNLPBranchCands(scip)) > 0 {
            // SCIP's integrality handler rejects this point next, so the cones need no check.
            with_run(
                conshdlr,
                |run| if run.handler.has_ranges() { run.branch() } else { Ok(Answer::Feasible) },
            )?
        } else if first_violated(scip, conss, null_mut(), Standard::Both)?.is_none()
            && survives_rounding(conshdlr, null_mut())?
        {
            Some(Answer::Feasible)
        } else {
            match with_run(conshdlr, |run| run.enforce(conss, has_other_violation != 0))? {
                Some(None) => Some(stop_undecided(scip, Plugin::of(conshdlr))?),
                answer => answer.flatten(),
            }
        };
        answer.write(found.unwrap_or(Answer::Infeasible));
        Ok(())
    })
}

/// The point is no solution, and the node may hold one. SCIP stops with a copy of the node open, so its bounds stay valid.
fn stop_undecided(scip: *mut Scip, plugin: &Plugin) -> Result<Answer> {
    create!(SCIPcreateChild(scip; 0.0, scip!(SCIPgetSolTransObj(scip, null_mut()))));
    // If a limit was reached, that is what cut the completion short, and SCIP stops by itself.
    if scip!(SCIPisStopped(scip)) == 0 {
        if !plugin.is_undecided.replace(true) && !plugin.is_copy {
            warn(scip, "numerical trouble: a node can be neither cut nor branched on; the solve stops");
        }
        call!(SCIPinterruptSolve(scip));
    }
    Ok(Answer::Branched)
}

/// Without an LP, SCIP can only branch on integers.
fn without_lp(scip: *mut Scip, conshdlr: Object, solution: Object) -> Result<Answer> {
    // These callbacks may get no array from SCIP, since the handler is also called when it has no constraints.
    let conss = array(scip!(SCIPconshdlrGetEnfoConss(conshdlr)), scip!(SCIPconshdlrGetNEnfoConss(conshdlr)));
    Ok(match first_violated(scip, conss, solution, Standard::Both)? {
        None => Answer::Feasible,
        Some(_) if solution.is_null() && scip!(SCIPgetNPseudoBranchCands(scip)) > 0 => Answer::Infeasible,
        Some(_) => Answer::SolveLp,
    })
}

pub(super) unsafe extern "C" fn enforce_pseudo(
    scip: *mut Scip,
    conshdlr: Object,
    _: *const *mut Cons,
    _count: c_int,
    _useful: c_int,
    _has_other_violation: Bool,
    _is_below_bound: Bool,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || without_lp(scip, conshdlr, null_mut()).map(|found| _ = answer.write(found)))
}

pub(super) unsafe extern "C" fn enforce_relaxation(
    scip: *mut Scip,
    solution: Object,
    conshdlr: Object,
    _: *const *mut Cons,
    _count: c_int,
    _useful: c_int,
    _has_other_violation: Bool,
    answer: &mut MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || without_lp(scip, conshdlr, solution).map(|found| _ = answer.write(found)))
}
