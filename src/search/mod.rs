//! polycut's own branch-and-cut, over any `Relaxation`. HiGHS has no callback for cuts, so its tree cannot be used.

mod bounds;
mod branching;
mod budget;
mod choice;
mod convex;
mod master;
mod order;
mod problem;
mod queue;
mod rescale;
mod root;
mod rounding;
mod share;
mod start;
mod state;
mod tree;
mod worker;

use std::sync::Arc;
use std::time::Instant;

use self::order::Order;
use self::problem::{Limits, SearchProblem};
use self::queue::OpenNode;
use self::root::RootEnd;
use self::share::Share;
use self::state::SearchState;
use self::tree::Top;
use self::worker::Worker;
use crate::cone::unless_faulted;
use crate::errand::{Budget, Client, Errand};
use crate::error::{Error, Result};
use crate::formulation::Capabilities;
use crate::handler::Handler;
use crate::model::{Checker, Model};
use crate::options::{Limit, Method, Options};
use crate::outcome::{Outcome, Status};
use crate::presolve::{BinOrder, ScaledModel};
use crate::quadratic::Program;
use crate::words::counted;
use crate::{ray, relax};

pub(crate) fn solve(model: &Model, options: &Options, errand: Errand) -> Result<Outcome> {
    options
        .debug_solution()
        .map_or(Ok(()), |solution| model.require_solution("the debug solution", solution))?;
    let (start, mut auxiliary) = (Instant::now(), options.clone());
    auxiliary.set_debug_solution(&[]);
    (auxiliary.settings.part, auxiliary.settings.parts) = (1, 1);
    let first = first_solution(model, options, start)?;
    let budget = errand.budget;
    let solve_auxiliary =
        |model: &Model| solve_from(model, &auxiliary, Errand { budget, ..Errand::default() }, start);
    let errand = Errand { first, ..errand };
    let outcome = solve_from(model, options, errand, start)
        .and_then(|outcome| ray::confirmed(model, outcome, solve_auxiliary));
    unless_faulted(outcome)??.checked(model, options)
}

/// The solution that the options' start stands for.
pub(crate) fn first_solution(model: &Model, options: &Options, start: Instant) -> Result<Option<Vec<f64>>> {
    /// What the completion of a start may cost, in simplex iterations.
    const BUDGET: Budget = Budget::Fixed(5000.0);
    let Some(values) = options.start() else { return Ok(None) };
    let mut quiet = options.clone();
    quiet.set_log(|_| {}).set_debug_solution(&[]);
    (quiet.settings.part, quiet.settings.parts, quiet.settings.node_limit) = (1, 1, Limit(f64::INFINITY));
    let solve =
        |fixed: &Model| solve_from(fixed, &quiet, Errand { budget: BUDGET, ..Errand::default() }, start);
    let solution = start::completed(model, values, solve)?;
    options.log(|| match &solution {
        Some(solution) => format!("Start:     a solution of value {}", model.value(solution)),
        None => "Start:     no solution was found with its integers".into(),
    });
    Ok(solution)
}

fn solve_from(model: &Model, options: &Options, errand: Errand, start: Instant) -> Result<Outcome> {
    let (budget, share) = (errand.budget, Share::of(options)?);
    let (limits, Errand { cutoff, first, mut client, .. }) = (Limits::new(options, start), errand);
    let errand =
        Errand { cutoff, budget, first, client: client.as_mut().map(|it| &mut **it as &mut dyn Client) };
    let (mut reduced, checker) = (ScaledModel::projected(model.clone()), Checker::new(model));
    let bin_order = BinOrder::impose(&mut reduced.model);
    let mut state = SearchState::new(model, &reduced, &limits, errand, share);
    if reduced.is_infeasible && options.debug_solution().is_some() {
        return Err(Error::DebugSolution(
            "the debug solution is removed by presolve, which finds the model infeasible".into(),
        ));
    }
    let mut presolved = options.clone();
    presolved.stop = limits.as_stop();
    let order = Order::new(&reduced.model);
    let known = options.debug_solution().map(|solution| bin_order.sorted(&reduced.project(solution)));
    presolved.set_debug_solution(&known.map_or(Vec::new(), |mut solution| {
        order.arrange(&mut solution);
        solution
    }));
    if order.binaries() > 0 {
        options.log(|| format!("Ordered:   {}", counted(order.binaries(), "binary")));
    }
    if reduced.is_infeasible {
        return state.close(None);
    }
    // If the master is stuck, as it can be on a cone without an interior, the tree takes over.
    let turns: &[Turn] = match options.settings.method {
        // The master's work is not counted, and its tree cannot be shared.
        Method::Master if budget == Budget::Unlimited && share.is_none() => &[Turn::Master, Turn::Tree],
        _ => &[Turn::Tree],
    };
    for &turn in turns {
        let capabilities = match turn {
            Turn::Tree => {
                Capabilities::EXTRA_COLUMNS | Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING
            }
            Turn::Master => master::capabilities(&reduced.model),
        };
        let mut handler = Handler::with_trusted_solution(&reduced.model, &presolved, capabilities)?;
        handler.tune_for_own_tree();
        let is_tree = matches!(turn, Turn::Tree);
        let program = is_tree.then(|| choice::program_for(&handler, &reduced.model, options)).flatten();
        if program.is_none() {
            handler.seed_tangents()?;
        }
        let problem = SearchProblem::new(model, &checker, &reduced, &handler, &order, &limits);
        match take_turn(turn, program, Worker::new(&problem, handler), &mut state)? {
            TurnEnd::Over => break,
            TurnEnd::GaveUp => {}
            TurnEnd::Unbounded => return settle_unbounded(model, options, budget, start),
        }
    }
    let first = state.close(limits.reached())?;
    // The parts of a tree must agree on the scale.
    if share.is_some() {
        return Ok(first);
    }
    rescale::closed(model, options, (first, reduced.scale), |model, options, errand| {
        let budget = if budget == Budget::Unlimited { errand.budget } else { budget };
        solve_from(model, options, Errand { cutoff, budget, first: errand.first, client }, start)
    })
}

#[derive(Clone, Copy)]
enum Turn {
    Tree,
    Master,
}

enum TurnEnd {
    /// `SearchState` has the answer, or a limit was reached.
    Over,
    GaveUp,
    Unbounded,
}

fn take_turn(
    turn: Turn,
    program: Option<Arc<Program>>,
    mut worker: Worker,
    state: &mut SearchState,
) -> Result<TurnEnd> {
    let (problem, limits) = (worker.problem, worker.problem.limits);
    worker.best = state.best_value();
    if let Some(program) = program
        && let Some(top) = choice::convex_top(program, &mut worker, state)?
    {
        return tree::search(worker, top, state).map(|()| TurnEnd::Over);
    }
    if let Turn::Tree = turn {
        limits.options.log(|| format!("Nodes:     {}", relax::name_for(&problem.program)));
    }
    let root = match root::solve_root(&mut worker, state)? {
        RootEnd::Open(root) => *root,
        RootEnd::Over => return Ok(TurnEnd::Over),
        RootEnd::Unbounded => return Ok(TurnEnd::Unbounded),
    };
    let is_over = match turn {
        Turn::Tree => {
            let top = Top {
                open: OpenNode { node: root.node, qp: None },
                convex: None,
                certificate: root.certificate,
            };
            tree::search(worker, top, state)?;
            true
        }
        Turn::Master => {
            master::search(worker, root, state)?;
            state.is_proven() || limits.reached().is_some()
        }
    };
    Ok(if is_over { TurnEnd::Over } else { TurnEnd::GaveUp })
}

/// The relaxation has an improving ray, so the model may be unbounded if it has any solution.
fn settle_unbounded(model: &Model, options: &Options, budget: Budget, start: Instant) -> Result<Outcome> {
    options.log(|| "The relaxation is unbounded. Looking for any solution.".into());
    let mut costless = model.clone();
    costless.columns.iter_mut().for_each(|column| column.cost = 0.0);
    let mut whole = options.clone();
    (whole.settings.part, whole.settings.parts) = (1, 1);
    let outcome = solve_from(&costless, &whole, Errand { budget, ..Errand::default() }, start)?;
    let status = if outcome.solution.is_some() { Status::Unbounded } else { outcome.status };
    Ok(Outcome { status, objective: None, bound: None, root_bound: None, ..outcome })
}
