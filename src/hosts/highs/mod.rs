//! Branch-and-cut over warm-started HiGHS LPs. HiGHS has no callback for cuts, so the tree is our own.

mod branching;
mod ledger;
mod lp;
mod master;
mod queue;
mod ranges;
mod root;
mod stage;
mod tree;
mod worker;

use std::time::Instant;

use self::ledger::Ledger;
use self::root::RootEnd;
use self::stage::{Limits, Stage};
use self::worker::Worker;
use super::{Outcome, Status, ray};
use crate::cone::unless_faulted;
use crate::detect::Reduced;
use crate::error::{Error, Result};
use crate::handler::{Capabilities, Handler};
use crate::model::{Checker, Model};
use crate::options::{Options, Setting};

pub(super) fn solve(model: &Model, options: &Options) -> Result<Outcome> {
    options
        .debug_solution()
        .map_or(Ok(()), |solution| model.require_solution("the debug solution", solution))?;
    let (start, mut auxiliary) = (Instant::now(), options.clone());
    auxiliary.set_debug_solution(&[]);
    let outcome = solve_from(model, options, start)
        .and_then(|outcome| ray::confirmed(model, outcome, |model| solve_from(model, &auxiliary, start)));
    unless_faulted(outcome)??.checked(model, options)
}

fn solve_from(model: &Model, options: &Options, start: Instant) -> Result<Outcome> {
    let limits = Limits::new(options, start);
    let (reduced, checker) = (Reduced::new(model.clone()), Checker::new(model));
    let mut ledger = Ledger::new(model, &reduced, &limits);
    if reduced.is_infeasible && options.debug_solution().is_some() {
        return Err(Error::DebugSolution(
            "the debug solution is removed by presolve, which finds the model infeasible".into(),
        ));
    }
    let mut presolved = options.clone();
    presolved.stop = limits.as_stop();
    presolved.set_debug_solution(
        &options.debug_solution().map_or(Vec::new(), |solution| reduced.project(solution)),
    );
    if reduced.is_infeasible {
        return Ok(ledger.close(None));
    }
    let method = options.choice(Setting::Method);
    if method != "master" {
        let everything =
            Capabilities::EXTRA_COLUMNS | Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING;
        let handler = Handler::with_trusted_solution(&reduced.model, &presolved, everything)?;
        let stage = Stage::new(model, &checker, &reduced, &handler, &limits);
        let mut worker = Worker::new(&stage, handler);
        let patience = if method == "auto" { master::patience(&reduced.model) } else { f64::INFINITY };
        let is_over = match root::solve_root(&mut worker, &mut ledger)? {
            RootEnd::Open(root) => tree::search(worker, *root, &mut ledger, patience)?,
            RootEnd::Over => true,
            RootEnd::Unbounded => return settle_unbounded(model, options, start),
        };
        if is_over {
            return Ok(ledger.close(limits.reached()));
        }
    }
    let handler =
        Handler::with_trusted_solution(&reduced.model, &presolved, master::capabilities(&reduced.model))?;
    let stage = Stage::new(model, &checker, &reduced, &handler, &limits);
    let mut worker = Worker::new(&stage, handler);
    match root::solve_root(&mut worker, &mut ledger)? {
        RootEnd::Open(root) => master::search(worker, *root, &mut ledger)?,
        RootEnd::Over => {}
        RootEnd::Unbounded => return settle_unbounded(model, options, start),
    }
    Ok(ledger.close(limits.reached()))
}

/// The relaxation has an improving ray, so the model may be unbounded if it has any solution.
fn settle_unbounded(model: &Model, options: &Options, start: Instant) -> Result<Outcome> {
    options.log(|| "The relaxation is unbounded. Looking for any solution.".into());
    let mut costless = model.clone();
    costless.columns.iter_mut().for_each(|column| column.cost = 0.0);
    let outcome = solve_from(&costless, options, start)?;
    let status = if outcome.solution.is_some() { Status::Unbounded } else { outcome.status };
    Ok(Outcome { status, objective: None, bound: None, root_bound: None, ..outcome })
}
