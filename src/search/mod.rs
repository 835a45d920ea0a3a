//! polycut's own branch-and-cut, over any `Relaxation`. HiGHS has no callback for cuts, so its tree cannot be used.

mod big_m;
mod branching;
mod budget;
mod dive;
mod general;
mod neighbourhood;
mod node;
mod order;
mod path;
mod problem;
mod queue;
mod refit;
mod restart;
mod root;
mod scout;
mod share;
mod start;
mod state;
mod tree;
mod worker;

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use self::order::Order;
use self::problem::{GapRule, Limits, SearchProblem};
use self::restart::{MAX_RESTARTS, Restart};
use self::root::RootEnd;
use self::share::Share;
use self::state::SearchState;
use self::worker::Worker;
use crate::assignment::BinOrder;
use crate::cone::unless_faulted;
use crate::detect::Analysis;
use crate::error::{Error, Result};
use crate::formulation::Capabilities;
use crate::handler::Handler;
use crate::model::{Checker, Model};
use crate::options::{Limit, Options};
use crate::outcome::{Outcome, Status};
use crate::presolve::ScaledModel;
use crate::ray;
use crate::relax::{Subject, for_tree, settle_matrices};
use crate::request::{Budget, Client, Request};
use crate::words::counted;

pub(crate) fn solve(model: &Model, options: &Options, request: Request) -> Result<Outcome> {
    options
        .debug_solution()
        .map_or(Ok(()), |solution| model.require_solution("the debug solution", solution))?;
    let mut options = Cow::Borrowed(options);
    if options.settings.memory_limit.is_finite() {
        options.to_mut().settings.memory_limit += problem::megabytes_in_use();
    }
    let (options, start, mut auxiliary) = (&*options, Instant::now(), Options::clone(&options));
    auxiliary.set_debug_solution(&[]);
    (auxiliary.settings.part, auxiliary.settings.parts) = (1, 1);
    let first = first_solution(model, options, start)?.or(request.first.clone());
    let budget = request.budget;
    let solve_auxiliary =
        |model: &Model| solve_from(model, &auxiliary, Request { budget, ..Request::default() }, start);
    let request = Request { first, ..request };
    let outcome = solve_from(model, options, request, start)
        .and_then(|outcome| ray::confirmed(model, outcome, solve_auxiliary));
    unless_faulted(outcome)??.checked(model, options)
}

/// The solution that the options' start stands for.
pub(crate) fn first_solution(model: &Model, options: &Options, start: Instant) -> Result<Option<Vec<f64>>> {
    /// What the completion of a start may cost, in simplex iterations.
    const BUDGET: Budget = Budget::Fixed(5000.0);
    let Some(values) = options.start() else { return Ok(None) };
    let mut quiet = options.clone();
    quiet.set_log(|_| {}).set_debug_solution(&[]).memory = None;
    (quiet.settings.part, quiet.settings.parts, quiet.settings.node_limit) = (1, 1, Limit(f64::INFINITY));
    let solve =
        |fixed: &Model| solve_from(fixed, &quiet, Request { budget: BUDGET, ..Request::default() }, start);
    let solution = start::completed(model, values, solve)?;
    options.log(|| match &solution {
        Some(solution) => format!("Start:     a solution of value {}", model.value(solution)),
        None => "Start:     no solution was found with its integers".into(),
    });
    Ok(solution)
}

fn solve_from(model: &Model, options: &Options, request: Request, start: Instant) -> Result<Outcome> {
    let Request { cutoff, budget, mut first, mut client } = request;
    let (mut model, mut options, mut so_far, mut restarts) = (Cow::Borrowed(model), options.clone(), None, 0);
    loop {
        let client = client.as_mut().map(|it| &mut **it as &mut dyn Client);
        let request = Request { cutoff, budget, first, client };
        let (outcome, restart) = search_once(&model, &options, request, start, restarts < MAX_RESTARTS)?;
        restart.into_iter().for_each(|restart| restart.prepare(&outcome, model.to_mut(), &mut options));
        first = outcome.solution.clone();
        let outcome = so_far.into_iter().fold(outcome, |last, before| restart::joined(&model, before, last));
        if restart.is_none() {
            return Ok(outcome);
        }
        (so_far, restarts) = (Some(outcome), restarts + 1);
    }
}

fn search_once(
    model: &Model,
    options: &Options,
    request: Request,
    start: Instant,
    may_restart: bool,
) -> Result<(Outcome, Option<Restart>)> {
    let (budget, share, limits) = (request.budget, Share::of(options)?, Limits::new(options, start));
    let (mut reduced, checker) = (ScaledModel::projected(model.clone()), Checker::strict(model));
    let mut presolved = options.clone();
    presolved.stop = limits.as_stop();
    settle_matrices(&mut reduced.model, &presolved);
    let bin_order = BinOrder::impose(Arc::make_mut(&mut reduced.model), &options.settings);
    let gap_rule = GapRule::new(model, &checker, &reduced, options);
    let mut state = SearchState::new(model, &reduced, (&limits, gap_rule), request, share);
    if reduced.is_infeasible && options.debug_solution().is_some() {
        return Err(Error::DebugSolution(
            "the debug solution is removed by presolve, which finds the model infeasible".into(),
        ));
    }
    let order = Order::new(&reduced.model);
    let known = options.debug_solution().map(|solution| bin_order.sorted(&reduced.project(solution)));
    presolved.set_debug_solution(&known.map_or(Vec::new(), |mut solution| {
        order.arrange(&mut solution);
        solution
    }));
    if order.binaries() > 0 {
        options.log(|| format!("Ordered:   {}", counted(order.binaries(), "binary")));
    }
    // Each step of the set-up can take seconds on a large model, so the limits are polled between them.
    if reduced.is_infeasible || limits.should_stop() {
        return Ok((state.close(limits.reached())?, None));
    }
    // Ordering bins fixes columns, which gives presolve more to do.
    let mut analysis = match bin_order.is_empty() {
        true => Analysis::of_presolved(&reduced.model, &presolved),
        false => Analysis::new(&reduced.model, &presolved),
    };
    if limits.should_stop() {
        return Ok((state.close(limits.reached())?, None));
    }
    let mut passed_over = Vec::new();
    let offer = for_tree(&Subject::of(&analysis, &presolved), |refusal| passed_over.push(refusal));
    if offer.is_none() {
        analysis.find_hulls(&presolved);
    }
    let capabilities = match offer {
        Some(_) => Capabilities::NONE,
        None => Capabilities::EXTRA_COLUMNS | Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING,
    };
    let mut handler =
        Handler::of_analysis(analysis, order.rows(|_, _| true).collect(), &presolved, capabilities)?;
    handler.tune_for_own_tree();
    if offer.is_none() && !limits.should_stop() {
        handler.seed_tangents()?;
    }
    if limits.should_stop() {
        return Ok((state.close(limits.reached())?, None));
    }
    let problem = SearchProblem::new(model, &checker, &reduced, (&handler, offer), &order, &limits);
    state.may_restart = may_restart;
    let mut worker = Worker::new(&problem, handler);
    worker.recall_gains();
    options.log(|| format!("Nodes:     {}", worker.relaxation.names().0));
    passed_over.iter().for_each(|it| options.log(|| format!("           {}", it.in_words(model, &reduced))));
    match root::solve_root(&mut worker, &mut state)? {
        RootEnd::Open(root) => tree::search(worker, *root, &mut state)?,
        RootEnd::Over => {}
        RootEnd::Unbounded => return Ok((settle_unbounded(model, options, budget, start)?, None)),
        RootEnd::Failed => state.restart = Some(Restart::WithLps),
    }
    let restart = state.restart;
    Ok((state.close(limits.reached())?, restart))
}

/// The relaxation has an improving ray, so the model may be unbounded if it has any solution.
fn settle_unbounded(model: &Model, options: &Options, budget: Budget, start: Instant) -> Result<Outcome> {
    options.log(|| "The relaxation is unbounded. Looking for any solution.".into());
    let mut costless = model.clone();
    costless.columns.iter_mut().for_each(|column| column.cost = 0.0);
    let mut whole = options.clone();
    (whole.settings.part, whole.settings.parts) = (1, 1);
    let outcome = solve_from(&costless, &whole, Request { budget, ..Request::default() }, start)?;
    let status = if outcome.solution.is_some() { Status::Unbounded } else { outcome.status };
    Ok(Outcome { status, objective: None, bound: None, root_bound: None, ..outcome })
}
