//! polycut's own branch-and-cut, over any `Relaxation`. HiGHS has no callback for cuts, so its tree cannot be used.

mod bounds;
mod branching;
mod choice;
mod convex;
mod master;
mod problem;
mod queue;
mod root;
mod rounding;
mod state;
mod tree;
mod worker;

use std::time::Instant;

use self::problem::{Limits, SearchProblem};
use self::queue::OpenNode;
use self::root::RootEnd;
use self::state::SearchState;
use self::tree::Top;
use self::worker::Worker;
use crate::cone::unless_faulted;
use crate::error::{Error, Result};
use crate::formulation::Capabilities;
use crate::handler::Handler;
use crate::model::{Checker, Model};
use crate::options::{Method, Options};
use crate::outcome::{Outcome, Status};
use crate::presolve::ScaledModel;
use crate::ray;

pub(crate) fn solve(model: &Model, options: &Options) -> Result<Outcome> {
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
    let (reduced, checker) = (ScaledModel::new(model.clone()), Checker::new(model));
    let mut state = SearchState::new(model, &reduced, &limits);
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
        return Ok(state.close(None));
    }
    let method = options.settings.method;
    if method != Method::Master {
        let everything =
            Capabilities::EXTRA_COLUMNS | Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING;
        let handler = Handler::with_trusted_solution(&reduced.model, &presolved, everything)?;
        let problem = SearchProblem::new(model, &checker, &reduced, &handler, &limits);
        let patience = if method == Method::Auto { master::patience(&handler) } else { f64::INFINITY };
        let mut worker = Worker::new(&problem, handler);
        if let Some(top) = choice::convex_top(&mut worker, &mut state)? {
            tree::search(worker, top, &mut state, f64::INFINITY)?;
            return Ok(state.close(limits.reached()));
        }
        let is_over = match root::solve_root(&mut worker, &mut state)? {
            RootEnd::Open(root) => {
                let top = Top {
                    open: OpenNode { node: root.node, qp: None },
                    convex: None,
                    certificate: root.certificate,
                };
                tree::search(worker, top, &mut state, patience)?
            }
            RootEnd::Over => true,
            RootEnd::Unbounded => return settle_unbounded(model, options, start),
        };
        if is_over {
            return Ok(state.close(limits.reached()));
        }
    }
    let handler =
        Handler::with_trusted_solution(&reduced.model, &presolved, master::capabilities(&reduced.model))?;
    let problem = SearchProblem::new(model, &checker, &reduced, &handler, &limits);
    let mut worker = Worker::new(&problem, handler);
    match root::solve_root(&mut worker, &mut state)? {
        RootEnd::Open(root) => master::search(worker, *root, &mut state)?,
        RootEnd::Over => {}
        RootEnd::Unbounded => return settle_unbounded(model, options, start),
    }
    Ok(state.close(limits.reached()))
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
