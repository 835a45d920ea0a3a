//! The root: rounds of cuts until the bound stalls, with heuristics between them.

use std::sync::Arc;

use super::bounds::{NodeBounds, fix_by_reduced_costs};
use super::queue::Subproblem;
use super::state::SearchState;
use super::worker::{Verdict, Worker};
use crate::cone::{Family, Row, Rows};
use crate::error::Result;
use crate::outcome::Status;
use crate::relax::{Convex, Cut, Solved, WarmStart, price_customers, solve_relaxation_surely};
use crate::tolerance::FEASIBILITY;

/// At the root, a cut leaves the LP after it has been slack for this many solves.
const CUT_AGE: u8 = 8;
/// An unbounded LP first gets this many rounds of tangents, within a box around the conic relaxation's optimum whose
/// half-width is this share of each value.
const FLOOR_ROUNDS: usize = 10;
const FLOOR_BOX: f64 = 0.1;

pub(super) enum RootEnd {
    Open(Box<Root>),
    /// The model is solved, and `SearchState` has the answer, or a limit was reached.
    Over,
    Unbounded,
}

pub(super) struct Root {
    pub node: Subproblem,
    /// The last LP's bound, reduced costs and column bounds. With each better solution, they fix more columns globally.
    pub certificate: Option<(f64, Vec<f64>, NodeBounds)>,
}

pub(super) fn solve_root(worker: &mut Worker, state: &mut SearchState) -> Result<RootEnd> {
    let limits = worker.problem.limits;
    if limits.nodes_left(state.nodes) == 0 {
        limits.stop(Status::NodeLimit);
        return Ok(RootEnd::Over);
    }
    worker.nodes += 1;
    worker.synchronise(state);
    let end = rounds(worker, state)?;
    worker.synchronise(state);
    if matches!(end, RootEnd::Over) {
        if limits.reached().is_none() {
            state.set_open_bound(f64::INFINITY);
        }
        worker.retire(state);
    }
    state.end_root();
    state.report(0, true);
    Ok(end)
}

fn rounds(worker: &mut Worker, state: &mut SearchState) -> Result<RootEnd> {
    let limits = worker.problem.limits;
    if !worker.propagate()? {
        return Ok(RootEnd::Over);
    }
    let mut root =
        Root { node: Subproblem { bound: f64::NEG_INFINITY, ..Subproblem::default() }, certificate: None };
    if worker.problem.integers.is_empty() {
        // A convex problem needs no LPs, unless the conic solver cannot decide it.
        root.node.bound = worker.solve_leaf(root.node.bound)?;
        state.offer(worker.found.take());
        state.set_open_bound(root.node.bound);
        if root.node.bound >= worker.cutoff() || worker.node.lower.is_empty() {
            worker.pruned_bound = worker.pruned_bound.min(root.node.bound);
            return Ok(RootEnd::Over);
        }
    }
    let Some(first_cuts) = start_from_prices(worker, state, &mut root.node)? else {
        return Ok(RootEnd::Over);
    };
    worker.lp.load(worker.node.bounds(), &WarmStart::default(), &first_cuts);
    let (mut is_floored, mut first_bound) = (false, None);
    while !limits.should_stop() {
        let bound = match worker.lp.solve(worker.node.bounds(), worker.cutoff(), None) {
            Solved::Optimal(bound) | Solved::Bound(bound) => bound,
            Solved::Unbounded if !std::mem::replace(&mut is_floored, true) => match add_floor(worker)? {
                Some(end) => return Ok(end),
                None => continue,
            },
            Solved::Unbounded | Solved::Failed => break,
        };
        worker.check_bound(bound)?;
        first_bound.get_or_insert(bound);
        root.node.bound = root.node.bound.max(bound);
        let (advice, is_integral) = (worker.follow_advice(0, bound)?, worker.is_integral());
        worker.synchronise(state);
        state.set_open_bound(root.node.bound);
        state.report(0, false);
        state.spend(worker.lp.effort().work);
        if worker.prunes(root.node.bound) {
            return Ok(RootEnd::Over);
        }
        root.certificate = Some((bound, worker.lp.reduced_costs().to_vec(), worker.node.clone()));
        worker.fix_by_reduced_costs(bound)?;
        if !worker.propagate()? {
            return Ok(RootEnd::Over);
        }
        let cuts = worker.separate(0)?;
        if cuts.is_empty() && !worker.is_point_outside() {
            if is_integral && matches!(worker.settle_node(root.node.bound)?, Verdict::Closed) {
                return Ok(RootEnd::Over);
            }
            worker.improve(0)?;
            break;
        }
        if !advice.separate {
            break;
        }
        if worker.lp.should_reload(worker.node.bounds()) {
            let warm = worker.lp.warm_start(CUT_AGE);
            worker.lp.load(worker.node.bounds(), &warm, &cuts);
        } else {
            worker.lp.purge(CUT_AGE);
            worker.lp.add(&cuts);
        }
    }
    if limits.reached().is_some() {
        return Ok(RootEnd::Over);
    }
    if let Some(bound) =
        first_bound.filter(|_| first_cuts.is_empty() && !is_floored && !worker.handler.has_seeds())
    {
        state.judge_root(bound, worker.lp.effort().work);
    }
    worker.global.copy(&worker.node);
    root.node.warm = Arc::new(worker.lp.warm_start(CUT_AGE));
    worker.pool = worker.lp.warm_start(1).cuts().cloned().collect();
    Ok(RootEnd::Open(Box::new(root)))
}

/// On a location model, takes a bound, a solution and fixings from prices for its customers. Returns the cuts for the
/// first LP, or none if the root needs no LP.
fn start_from_prices(
    worker: &mut Worker,
    state: &mut SearchState,
    root: &mut Subproblem,
) -> Result<Option<Vec<Arc<Cut>>>> {
    let problem = worker.problem;
    let is_wanted = problem.limits.options.settings.is_on(Family::Polymatroid);
    let priced = is_wanted
        .then(|| price_customers(&problem.reduced.model, worker.node.bounds(), &problem.program.stop));
    let Some(priced) = priced.flatten() else { return Ok(Some(Vec::new())) };
    let watch = worker.handler.solution_to_keep(worker.node.bounds(), f64::INFINITY);
    watch.map_or(Ok(()), |watch| watch.check_rows(&priced.cuts, None))?;
    worker.check_bound(priced.bound)?;
    root.bound = priced.bound;
    worker.lp.set_point(&priced.point);
    worker.improve(0)?;
    worker.synchronise(state);
    state.set_open_bound(root.bound);
    if worker.prunes(root.bound) {
        return Ok(None);
    }
    let cutoff = worker.cutoff();
    let watch = worker.handler.solution_to_keep(worker.node.bounds(), cutoff);
    let (_, least) =
        fix_by_reduced_costs(problem.fixable(), &priced.reduced_costs, root.bound, cutoff, &mut worker.node);
    worker.pruned_bound = worker.pruned_bound.min(least);
    watch.map_or(Ok(()), |watch| watch.check_bounds("fixing by prices", worker.node.bounds()))?;
    Ok(worker.propagate()?.then(|| priced.cuts.iter().map(Cut::new).collect()))
}

/// Bounds an unbounded LP by the value of the conic relaxation and by tangents near its optimum.
fn add_floor(worker: &mut Worker) -> Result<Option<RootEnd>> {
    let model = &worker.problem.reduced.model;
    let (centre, bound) = match solve_relaxation_surely(model, &worker.problem.program.stop) {
        Convex::Solved { point, bound } => (point, bound),
        Convex::Infeasible => return Ok(Some(RootEnd::Over)),
        Convex::Unbounded => return Ok(Some(RootEnd::Unbounded)),
        Convex::Failed => return Ok(None),
    };
    let mut near = worker.node.clone();
    for (column, value) in centre.iter().enumerate() {
        let reach = FLOOR_BOX * (1.0 + value.abs());
        if near.lower[column] < value + reach && value - reach < near.upper[column] {
            near.restrict(column, value - reach, value + reach);
        }
    }
    for _ in 0..FLOOR_ROUNDS {
        if let Solved::Optimal(_) = worker.lp.solve(near.bounds(), f64::INFINITY, None) {
            let cuts = worker.separate(1)?;
            worker.lp.add(&cuts);
        }
    }
    let mut floor = Rows::default();
    floor.push_row(&Row::new(bound - FEASIBILITY * (1.0 + bound.abs()), model.cost_form(), f64::INFINITY));
    worker.lp.add(&[Cut::new(floor.row(0))]);
    Ok(None)
}
