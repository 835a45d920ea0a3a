//! Registers the constraint handler with its parameters and its table, and holds its state.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_int};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::api::{self, Bool, Callback, Code, Cons, OKAY, Object, Scip, Var, c_text, call, scip, text};
use super::constraint::{Constraint, Flags};
use super::replaced::Replaced;
use super::run::{self, Run};
use super::{callbacks, enforce, export, nlp, problem, symmetry, table, takeover};
use crate::cone::{Cone, Family};
use crate::detect::Statement;
use crate::error::{Error, Result, require};
use crate::options::{Options, Parameter};
use crate::statistics::Statistics;

pub(super) const NAME: &CStr = c"polycut";
const PREFIX: &str = "constraints/polycut/";
/// Ahead of integrality and of nonlinear constraints, so that a range can be branched on first.
const ENFORCE_PRIORITY: c_int = 60;
/// After nonlinear constraints. SCIP also ends the presolve of its handlers in this order, which `Replaced` relies on.
const CHECK_PRIORITY: c_int = -4_500_000;
const SEPARATE_PRIORITY: c_int = 20;
const BEFORE_LP: u32 = 1;
const NO_STATUS: c_int = 0;

#[derive(Default)]
pub(super) struct Plugin {
    pub run: RefCell<Option<Run>>,
    /// Of the runs that have ended.
    ended: RefCell<Statistics>,
    /// Set once the transformed problem was searched for cones: the SCIP, and whether it has any.
    searched: Cell<Option<(*mut Scip, bool)>>,
    /// For a copy that a solve made for itself after its search: whether that solve has cones.
    source_has_cones: Option<bool>,
    /// The nonlinear constraints that ours replaced.
    replaced: RefCell<Replaced>,
    pub is_copy: bool,
    pub copy_separations: Arc<AtomicU64>,
    /// The original variables with their values, or nothing.
    pub debug_solution: RefCell<Vec<(*mut Var, f64)>>,
    /// Why a callback failed, which SCIP's code does not tell.
    pub failure: Cell<Option<Error>>,
    /// Whether the handler stopped the solve at a node that it could not decide.
    pub is_undecided: Cell<bool>,
    pub graphs: symmetry::Graphs,
}

impl Plugin {
    pub fn of<'a>(handler: Object) -> &'a Self {
        // SAFETY: `register` gave the handler this data, which lives until SCIP frees it.
        unsafe { &*scip!(SCIPconshdlrGetData(handler)).cast() }
    }

    pub fn find<'a>(scip: *mut Scip) -> Result<&'a Self> {
        let handler = if api::is_bound() { scip!(SCIPfindConshdlr(scip, NAME.as_ptr())) } else { null_mut() };
        require!(!handler.is_null(), "this SCIP has no polycut handler; call polycut_scip_include first");
        Ok(Self::of(handler))
    }

    pub fn end_run(&self, scip: *mut Scip) -> Result<()> {
        let Some(run) = self.run.take() else { return Ok(()) };
        self.ended.borrow_mut().absorb(&run.statistics());
        run.release(scip)
    }
}

/// Runs a callback. A failure is explained in SCIP's log, and ends SCIP's call with an error.
pub(super) fn guarded(scip: *mut Scip, body: impl FnOnce() -> Result<()>) -> Code {
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
    let Err(error) = result.unwrap_or_else(|_| Err(Error::Internal("internal error".into()))) else {
        return OKAY;
    };
    scip!(SCIPwarningMessage(scip, c"polycut: %s\n".as_ptr(), c_text(&error.to_string()).as_ptr()));
    Plugin::find(scip).iter().for_each(|plugin| plugin.failure.set(Some(error.clone())));
    0
}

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
    let (mut handler, data) = (null_mut(), Box::into_raw(Box::new(plugin)));
    call!(SCIPincludeConshdlrBasic(
        scip,
        &raw mut handler,
        NAME.as_ptr(),
        c"cones with binaries under a square root".as_ptr(),
        ENFORCE_PRIORITY,
        CHECK_PRIORITY,
        -1,
        // Otherwise SCIP would not let the handler set up the LP unless some constraint is flagged as initial.
        0,
        enforce::lp as Callback,
        enforce::pseudo as Callback,
        callbacks::check as Callback,
        callbacks::lock as Callback,
        data.cast(),
    ));
    call!(SCIPsetConshdlrFree(scip, handler, free as Callback));
    call!(SCIPsetConshdlrCopy(scip, handler, copy as Callback, callbacks::copy as Callback));
    call!(SCIPsetConshdlrInit(scip, handler, start_problem as Callback));
    call!(SCIPsetConshdlrExit(scip, handler, end_problem as Callback));
    call!(SCIPsetConshdlrInitpre(scip, handler, start_presolve as Callback));
    call!(SCIPsetConshdlrExitpre(scip, handler, end_presolve as Callback));
    call!(SCIPsetConshdlrInitsol(scip, handler, nlp::add_rows as Callback));
    call!(SCIPsetConshdlrInitlp(scip, handler, run::start as Callback));
    call!(SCIPsetConshdlrExitsol(scip, handler, end_solve as Callback));
    call!(SCIPsetConshdlrDelete(scip, handler, callbacks::delete as Callback));
    call!(SCIPsetConshdlrTrans(scip, handler, callbacks::transform as Callback));
    call!(SCIPsetConshdlrSepa(scip, handler, run::separate as Callback, null(), 1, SEPARATE_PRIORITY, 0));
    call!(SCIPsetConshdlrProp(scip, handler, run::propagate as Callback, 1, 0, BEFORE_LP));
    call!(SCIPsetConshdlrEnforelax(scip, handler, enforce::relaxation as Callback));
    call!(SCIPsetConshdlrPrint(scip, handler, callbacks::print as Callback));
    call!(SCIPsetConshdlrGetVars(scip, handler, callbacks::variables as Callback));
    call!(SCIPsetConshdlrGetNVars(scip, handler, callbacks::variable_count as Callback));
    call!(SCIPsetConshdlrGetPermsymGraph(scip, handler, symmetry::graph as Callback));
    call!(SCIPsetConshdlrGetSignedPermsymGraph(scip, handler, symmetry::graph as Callback));
    add_parameters(scip)?;
    export::add_writers(scip)?;
    table::add_table(scip)
}

pub(super) fn parameter_name(option: &str) -> String {
    format!("{PREFIX}{}", option.replace('.', "_"))
}

fn add_parameters(scip: *mut Scip) -> Result<()> {
    let detect = ("detect", "Look for cones among the nonlinear constraints.", Parameter::Switch(true));
    for (option, meaning, default) in Options::handler_parameters().chain([detect]) {
        let (name, meaning) = (c_text(&parameter_name(option)), c_text(meaning));
        let (name, meaning) = (name.as_ptr(), meaning.as_ptr());
        match default {
            Parameter::Switch(on) => {
                call!(SCIPaddBoolParam(scip, name, meaning, null_mut(), 0, on.into(), null(), null_mut()))
            }
            Parameter::Count(value, least, most) => call!(SCIPaddIntParam(
                scip,
                name,
                meaning,
                null_mut(),
                0,
                value,
                least,
                most,
                null(),
                null_mut()
            )),
            Parameter::Word(word) => call!(SCIPaddStringParam(
                scip,
                name,
                meaning,
                null_mut(),
                0,
                c_text(word).as_ptr(),
                vet_word as Callback,
                null_mut()
            )),
        }
    }
    Ok(())
}

fn parameter(scip: *mut Scip, option: &str) -> Object {
    scip!(SCIPgetParam(scip, c_text(&parameter_name(option)).as_ptr()))
}

/// A family is on if both the level of `cuts` and its own switch say so.
pub(super) fn options(scip: *mut Scip) -> Result<Options> {
    let mut options = Options::default();
    for (option, _, default) in Options::handler_parameters() {
        let parameter = parameter(scip, option);
        match default {
            Parameter::Switch(default) if (scip!(SCIPparamGetBool(parameter)) != 0) == default => {
                &mut options
            }
            Parameter::Switch(default) => options.set(option, &(!default).to_string())?,
            Parameter::Count(..) => options.set(option, &scip!(SCIPparamGetInt(parameter)).to_string())?,
            Parameter::Word(_) => options.set(option, &text(scip!(SCIPparamGetString(parameter))))?,
        };
    }
    Ok(options)
}

unsafe extern "C" fn vet_word(scip: *mut Scip, parameter: Object) -> Code {
    const WRONG_VALUE: Code = -14;
    let (name, value) =
        (text(scip!(SCIPparamGetName(parameter))), text(scip!(SCIPparamGetString(parameter))));
    let option = Options::handler_parameters()
        .map(|parameter| parameter.0)
        .find(|option| parameter_name(option) == name);
    let code = guarded(scip, || Options::default().set(option.unwrap_or_default(), &value).map(drop));
    if code == OKAY { OKAY } else { WRONG_VALUE }
}

/// What the handler has done since the problem was transformed.
pub(crate) fn statistics(scip: *mut Scip) -> Result<Statistics> {
    let plugin = Plugin::find(scip)?;
    let mut statistics = Statistics::default();
    for family in Family::cuts().map(Family::name) {
        ["found", "applied", "seconds"]
            .iter()
            .for_each(|what| statistics.add(&format!("cuts.{family}.{what}"), 0.0));
    }
    ["heuristics.work", "cones", "solutions", "branchings"].iter().for_each(|name| statistics.add(name, 0.0));
    statistics.add("copies.separations", plugin.copy_separations.load(Ordering::Relaxed) as f64);
    statistics.add("undecided", plugin.is_undecided.get().into());
    statistics.absorb(&plugin.ended.borrow());
    if let Ok(run) = plugin.run.try_borrow() {
        run.iter().for_each(|run| statistics.absorb(&run.statistics()));
    }
    Ok(statistics)
}

/// A constraint for a cone whose column `i` is `vars[i]`.
pub(crate) fn create_constraint(
    scip: *mut Scip,
    name: &CStr,
    cone: &Cone,
    vars: &[*mut Var],
) -> Result<*mut Cons> {
    Plugin::find(scip)?;
    let stage = scip!(SCIPgetStage(scip));
    require!(
        (api::STAGE_PROBLEM..=api::STAGE_PRESOLVING).contains(&stage),
        "a cone needs a problem whose presolve has not ended"
    );
    let mut vars = vars.to_vec();
    for (index, var) in vars.iter_mut().enumerate() {
        if stage > api::STAGE_PROBLEM && !var.is_null() {
            call!(SCIPgetTransformedVar(scip, *var, var));
        }
        require!(!var.is_null(), "vars[{index}] is NULL or not part of the problem");
    }
    cone.validate(&vars.iter().map(|&var| problem::column_of(scip, var)).collect::<Vec<_>>())?;
    let statement = Statement::Cone(cone.clone());
    match stage {
        api::STAGE_PROBLEM => Constraint::new(scip, &statement, &vars)?,
        _ => Constraint::transformed(scip, name, &statement, &vars)?,
    }
    .create(scip, name, Flags::USUAL)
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

/// In SCIP 10's exact mode every step needs a proof, and our cuts come without one.
fn is_exact(scip: *mut Scip) -> bool {
    let parameter = scip!(SCIPgetParam(scip, c"exact/enable".as_ptr()));
    !parameter.is_null() && scip!(SCIPparamGetBool(parameter)) != 0
}

/// Also runs after a restart, when there is nothing new to find.
unsafe extern "C" fn start_presolve(scip: *mut Scip, handler: Object, _: *const *mut Cons, _: c_int) -> Code {
    guarded(scip, || {
        let plugin = Plugin::of(handler);
        if plugin.searched.get().is_some() {
            return plugin.replaced.borrow_mut().release_stand_ins(scip);
        }
        let created = scip!(SCIPconshdlrGetNActiveConss(handler)) as usize;
        require!(created == 0 || !is_exact(scip), "a cone cannot be solved in SCIP's exact mode");
        let is_wanted = scip!(SCIPparamGetBool(parameter(scip, "detect"))) != 0
            && !is_exact(scip)
            && options(scip)?.settings.is_on(Family::Polymatroid);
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
