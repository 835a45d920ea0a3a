//! The state that polycut keeps in a SCIP, and the guard that every callback runs in.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::api::{Code, OKAY, Object, Scip, Var, find_handler, scip, warn};
use super::replaced::Replaced;
use super::run::Run;
use super::symmetry;
use crate::cone::Family;
use crate::error::{Error, Result};
use crate::statistics::Statistics;

#[derive(Default)]
pub(super) struct Plugin {
    pub run: RefCell<Option<Run>>,
    /// The statistics of the runs that have ended. A restart ends a run.
    pub ended: RefCell<Statistics>,
    /// Set once the transformed problem was searched for cones: the SCIP, and whether it has any.
    pub searched: Cell<Option<(*mut Scip, bool)>>,
    /// Whether polycut's own tree has had its turn on the transformed problem.
    pub has_searched: Cell<bool>,
    /// Set in a sub-SCIP of a solve that has already looked for cones: whether it has any.
    pub source_has_cones: Option<bool>,
    /// The nonlinear constraints that ours replaced.
    pub replaced: RefCell<Replaced>,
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
        find_handler(scip).map(Self::of)
    }

    pub fn end_run(&self, scip: *mut Scip) -> Result<()> {
        let Some(run) = self.run.take() else { return Ok(()) };
        self.ended.borrow_mut().absorb(&run.statistics());
        run.release(scip)
    }
}

/// Runs a callback. An error or a panic is explained in SCIP's log, and ends SCIP's call with an error.
pub(super) fn guarded(scip: *mut Scip, body: impl FnOnce() -> Result<()>) -> Code {
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
    let Err(error) = result.unwrap_or_else(|_| Err(Error::Internal("internal error".into()))) else {
        return OKAY;
    };
    warn(scip, &error.to_string());
    Plugin::find(scip).iter().for_each(|plugin| plugin.failure.set(Some(error.clone())));
    0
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
    ["heuristics.work", "cones", "solutions", "branchings", "search.nodes", "search.seconds"]
        .iter()
        .for_each(|name| statistics.add(name, 0.0));
    statistics.add("copies.separations", plugin.copy_separations.load(Ordering::Relaxed) as f64);
    statistics.add("undecided", plugin.is_undecided.get().into());
    statistics.absorb(&plugin.ended.borrow());
    if let Ok(run) = plugin.run.try_borrow() {
        run.iter().for_each(|run| statistics.absorb(&run.statistics()));
    }
    Ok(statistics)
}
