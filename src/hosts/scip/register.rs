//! Registers the constraint handler with SCIP, and follows a problem through its stages.

use std::ffi::c_int;
use std::ptr::null;
use std::sync::atomic::Ordering;

use super::api::{self, Bool, Callback, Code, Cons, NAME, Object, Scip, call, create, is_on, scip};
use super::parameters::{add_parameters, is_detection_on, options};
use super::plugin::{Plugin, guarded};
use super::{callbacks, export, nlp, search, solving, table, takeover};
use crate::cone::Family;
use crate::error::{Result, require};

/// Ahead of integrality and of nonlinear constraints, so that a range can be branched on first.
const ENFORCE_PRIORITY: c_int = 60;
/// After nonlinear constraints. SCIP also ends the presolve of its handlers in this order, which `Replaced` relies on.
const CHECK_PRIORITY: c_int = -4_500_000;
const SEPARATE_PRIORITY: c_int = 20;
/// `SCIP_PROPTIMING_BEFORELP`.
const BEFORE_LP: u32 = 1;
/// `SCIP_STATUS_UNKNOWN`.
const NO_STATUS: c_int = 0;

/// Adds the handler to a SCIP, unless it is there. SCIP's functions must be bound.
pub(crate) fn include(scip: *mut Scip) -> Result<()> {
    if Plugin::find(scip).is_ok() {
        return Ok(());
    }
    require!(
        scip!(SCIPgetStage(scip)) <= api::STAGE_PROBLEM,
        "polycut must be included before the problem is transformed or solved"
    );
    register(scip, Plugin::default())
}

fn register(scip: *mut Scip, plugin: Plugin) -> Result<()> {
    let (about, data) = (c"cones with binaries under a square root", Box::into_raw(Box::new(plugin)));
    // Otherwise SCIP would not let the handler set up the LP unless some constraint is flagged as initial.
    let needs_constraints = 0;
    let handler = create!(SCIPincludeConshdlrBasic(scip;
        NAME.as_ptr(), about.as_ptr(), ENFORCE_PRIORITY, CHECK_PRIORITY, -1, needs_constraints,
        solving::enforce_lp as Callback, solving::enforce_pseudo as Callback,
        callbacks::check as Callback, callbacks::lock as Callback, data.cast(),
    ));
    call!(SCIPsetConshdlrFree(scip, handler, free as Callback));
    call!(SCIPsetConshdlrCopy(scip, handler, copy as Callback, callbacks::copy as Callback));
    call!(SCIPsetConshdlrInit(scip, handler, start_problem as Callback));
    call!(SCIPsetConshdlrExit(scip, handler, end_problem as Callback));
    call!(SCIPsetConshdlrInitpre(scip, handler, start_presolve as Callback));
    call!(SCIPsetConshdlrExitpre(scip, handler, end_presolve as Callback));
    call!(SCIPsetConshdlrInitsol(scip, handler, nlp::add_rows as Callback));
    call!(SCIPsetConshdlrInitlp(scip, handler, solving::start_lp as Callback));
    call!(SCIPsetConshdlrExitsol(scip, handler, end_solve as Callback));
    call!(SCIPsetConshdlrDelete(scip, handler, callbacks::delete as Callback));
    call!(SCIPsetConshdlrTrans(scip, handler, callbacks::transform as Callback));
    call!(SCIPsetConshdlrSepa(scip, handler, solving::separate as Callback, null(), 1, SEPARATE_PRIORITY, 0));
    call!(SCIPsetConshdlrProp(scip, handler, solving::propagate as Callback, 1, 0, BEFORE_LP));
    call!(SCIPsetConshdlrEnforelax(scip, handler, solving::enforce_relaxation as Callback));
    call!(SCIPsetConshdlrPrint(scip, handler, callbacks::print as Callback));
    call!(SCIPsetConshdlrGetVars(scip, handler, callbacks::variables as Callback));
    call!(SCIPsetConshdlrGetNVars(scip, handler, callbacks::variable_count as Callback));
    call!(SCIPsetConshdlrGetPermsymGraph(scip, handler, callbacks::symmetry_graph as Callback));
    call!(SCIPsetConshdlrGetSignedPermsymGraph(scip, handler, callbacks::symmetry_graph as Callback));
    add_parameters(scip)?;
    search::add_presolver(scip)?;
    export::add_writers(scip)?;
    table::add_table(scip)
}

unsafe extern "C" fn free(scip: *mut Scip, handler: Object) -> Code {
    guarded(scip, || {
        // SAFETY: it came from `Box::into_raw` in `register`, and SCIP frees a handler once.
        drop(unsafe { Box::<Plugin>::from_raw(scip!(SCIPconshdlrGetData(handler)).cast()) });
        Ok(())
    })
}

unsafe extern "C" fn copy(scip: *mut Scip, source: Object, valid: *mut Bool) -> Code {
    guarded(scip, || {
        let source = Plugin::of(source);
        // A solve that has ended or met a limit has a status, and a copy of it is the user's.
        let solving = source.searched.get().filter(|&(source, _)| scip!(SCIPgetStatus(source)) == NO_STATUS);
        register(
            scip,
            Plugin {
                is_copy: true,
                source_has_cones: solving.map(|searched| searched.1),
                copy_separations: source.copy_separations.clone(),
                ..Plugin::default()
            },
        )?;
        unsafe { valid.write(1) };
        Ok(())
    })
}

unsafe extern "C" fn start_problem(scip: *mut Scip, handler: Object, _: *const *mut Cons, _: c_int) -> Code {
    guarded(scip, || {
        let plugin = Plugin::of(handler);
        plugin.is_undecided.set(false);
        plugin.has_searched.set(false);
        plugin.graphs.forget();
        plugin.ended.take();
        if !plugin.is_copy {
            plugin.copy_separations.store(0, Ordering::Relaxed);
        }
        Ok(())
    })
}

unsafe extern "C" fn end_problem(scip: *mut Scip, handler: Object, _: *const *mut Cons, _: c_int) -> Code {
    guarded(scip, || {
        let plugin = Plugin::of(handler);
        plugin.searched.take();
        plugin.replaced.take().release_stand_ins(scip)
    })
}

/// Looks for cones before the first presolve. SCIP calls it again after each restart.
unsafe extern "C" fn start_presolve(scip: *mut Scip, handler: Object, _: *const *mut Cons, _: c_int) -> Code {
    guarded(scip, || {
        let plugin = Plugin::of(handler);
        if plugin.searched.get().is_some() {
            return plugin.replaced.borrow_mut().release_stand_ins(scip);
        }
        let created = scip!(SCIPconshdlrGetNActiveConss(handler)) as usize;
        // In SCIP 10's exact mode every step needs a proof, and our cuts come without one.
        let is_exact = is_on(scip, c"exact/enable");
        require!(created == 0 || !is_exact, "a cone cannot be solved in SCIP's exact mode");
        let is_wanted =
            is_detection_on(scip) && !is_exact && options(scip)?.settings.is_on(Family::Polymatroid);
        // Only a copy of the original problem can lack cones that its source has.
        let is_known = plugin.source_has_cones.is_some_and(|has_cones| !has_cones || created > 0);
        let taken = if is_wanted && !is_known { takeover::take_over(scip)? } else { Default::default() };
        plugin.searched.set(Some((scip, created + taken.cones > 0)));
        plugin.ended.borrow_mut().add("cones", (created + taken.cones) as f64);
        plugin.replaced.replace(taken.replaced);
        Ok(())
    })
}

unsafe extern "C" fn end_presolve(scip: *mut Scip, handler: Object, _: *const *mut Cons, _: c_int) -> Code {
    guarded(scip, || Plugin::of(handler).replaced.borrow_mut().make_stand_ins(scip))
}

unsafe extern "C" fn end_solve(
    scip: *mut Scip,
    handler: Object,
    _: *const *mut Cons,
    _: c_int,
    _restart: Bool,
) -> Code {
    guarded(scip, || Plugin::of(handler).end_run(scip))
}
