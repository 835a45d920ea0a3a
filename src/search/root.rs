//! The root: rounds of cuts until the bound stalls, with heuristics between them, or the bound over all ranges.

use std::sync::Arc;

use super::node::ACCURACY_SHARE;
use super::queue::Subproblem;
use super::state::SearchState;
use super::worker::Worker;
use crate::assignment::price_customers;
use crate::cone::{Row, Rows};
use crate::domain::NodeBounds;
use crate::error::Result;
use crate::outcome::Status;
use crate::relax::{
    Convex, Cut, Occasion, Range, Solved, Support, Until, WarmStart, solve_relaxation_surely, support,
};
use crate::tolerance::{FEASIBILITY, INTEGRALITY};

/// If the root's gap is below this share of the objective's size, finer ranges may close it without a tree.
const NEARLY_CLOSED: f64 = 1e-3;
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
    /// A node solver that needs no cuts gave no bound.
    Failed,
}

pub(super) struct Root {
    pub node: Subproblem,
    /// The last relaxation's bound, reduced costs and column bounds. With each better solution, they fix more columns globally.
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
    let end = match worker.relaxation.takes_cuts() {
        _ if !worker.propagate()? => RootEnd::Over,
        true => rounds(worker, state)?,
        false => without_cuts(worker, state)?,
    };
    worker.path.make_global();
    worker.synchronise(state);
    if matches!(end, RootEnd::Over | RootEnd::Failed) {
        if limits.reached().is_none() && matches!(end, RootEnd::Over) {
            state.set_open_bound(f64::INFINITY);
        }
        worker.retire(state);
    }
    state.end_root();
    state.report(0, true);
    Ok(end)
}

/// Bounds the whole model over all values of its roots, and looks for a first solution.
fn without_cuts(worker: &mut Worker, state: &mut SearchState) -> Result<RootEnd> {
    let over_ranges = |worker: &mut Worker| -> Result<Support> {
        let (bounds, cutoff) = (worker.path.bounds(), worker.cutoff());
        let found = support(&mut *worker.relaxation, bounds, &[], cutoff, &worker.problem.program.stop);
        let known = worker.handler.solution_to_keep(bounds, cutoff);
        known.map_or(Ok(()), |known| known.check_value("a relaxation", found.bound)).map(|()| found)
    };
    worker.path.make_global();
    let Support { mut bound, ranges, .. } = over_ranges(worker)?;
    if bound == f64::NEG_INFINITY {
        return Ok(if worker.problem.limits.reached().is_some() { RootEnd::Over } else { RootEnd::Failed });
    }
    let mut certificate = None;
    if bound < worker.cutoff() {
        let (mut best_piece, until) =
            (worker.path.global.clone(), Until::Within(ACCURACY_SHARE * worker.gap(bound)));
        Range::write(&ranges, &mut best_piece);
        if let Solved::Optimal(own) = worker.relaxation.solve(best_piece.bounds(), f64::INFINITY, until) {
            // The reduced costs of one piece say nothing of the others.
            let is_whole = ranges.iter().all(|range| range.high == 0.0);
            certificate = is_whole.then(|| (own, worker.relaxation.reduced_costs().to_vec(), best_piece));
            worker.find_solutions(Occasion::Root);
        }
    }
    if (0.0..NEARLY_CLOSED * worker.relaxation.objective_size()).contains(&(worker.cutoff() - bound)) {
        bound = bound.max(over_ranges(worker)?.bound);
    }
    worker.synchronise(state);
    state.set_open_bound(bound);
    if worker.prunes(bound) {
        return Ok(RootEnd::Over);
    }
    // An open root keeps no bound, since its descendants would all inherit it and could not be told apart.
    let node = Subproblem {
        bound: f64::NEG_INFINITY,
        warm: Arc::new(worker.relaxation.warm_start(0)),
        ..Subproblem::default()
    };
    Ok(RootEnd::Open(Box::new(Root { node, certificate })))
}

fn rounds(worker: &mut Worker, state: &mut SearchState) -> Result<RootEnd> {
    let limits = worker.problem.limits;
    let mut root =
        Root { node: Subproblem { bound: f64::NEG_INFINITY, ..Subproblem::default() }, certificate: None };
    if worker.problem.integers.is_empty() {
        // A convex problem needs no LPs, unless the conic solver cannot decide it.
        root.node.bound = worker.solve_leaf(root.node.bound)?;
        state.offer(worker.best.found.take());
        state.set_open_bound(root.node.bound);
        if root.node.bound >= worker.cutoff() || worker.point.is_empty() {
            worker.pruned_bound = worker.pruned_bound.min(root.node.bound);
            return Ok(RootEnd::Over);
        }
    }
    let Some(first_cuts) = start_from_prices(worker, state, &mut root.node)? else {
        return Ok(RootEnd::Over);
    };
    worker.relaxation.load(worker.path.bounds(), &WarmStart::default(), &first_cuts);
    let (mut is_floored, mut first_bound) = (false, None);
    while !limits.should_stop() {
        let bound = match worker.solve(0.0)? {
            Solved::Optimal(bound) | Solved::Bound(bound) => bound,
            Solved::Unbounded if !std::mem::replace(&mut is_floored, true) => match add_floor(worker)? {
                Some(end) => return Ok(end),
                None => continue,
            },
            Solved::Unbounded | Solved::Failed => break,
        };
        first_bound.get_or_insert(bound);
        root.node.bound = root.node.bound.max(bound);
        let (advice, is_integral) = (worker.follow_advice(0, bound)?, worker.fractionality() <= INTEGRALITY);
        worker.synchronise(state);
        state.set_open_bound(root.node.bound);
        state.report(0, false);
        state.spend(worker.work());
        if worker.prunes(root.node.bound) {
            return Ok(RootEnd::Over);
        }
        worker.path.make_global();
        root.certificate =
            Some((bound, worker.relaxation.reduced_costs().to_vec(), worker.path.global.clone()));
        if !worker.fix_by_reduced_costs(None, bound)? || !worker.propagate()? {
            return Ok(RootEnd::Over);
        }
        let cuts = worker.separate(0)?;
        if cuts.is_empty() && !worker.is_point_outside() {
            if is_integral && worker.settles(root.node.bound)? {
                return Ok(RootEnd::Over);
            }
            worker.improve(0)?;
            break;
        }
        if !advice.separate {
            break;
        }
        if worker.relaxation.should_reload(worker.path.bounds()) {
            let warm = worker.relaxation.warm_start(CUT_AGE);
            worker.relaxation.load(worker.path.bounds(), &warm, &cuts);
        } else {
            worker.relaxation.purge(CUT_AGE);
            worker.relaxation.add(&cuts);
        }
    }
    if limits.reached().is_some() {
        return Ok(RootEnd::Over);
    }
    if let Some(bound) =
        first_bound.filter(|_| first_cuts.is_empty() && !is_floored && !worker.handler.has_seeds())
    {
        state.judge_root(bound, worker.work());
    }

    root.node.warm = Arc::new(worker.relaxation.warm_start(CUT_AGE));
    worker.pool = worker.relaxation.warm_start(1).cuts().cloned().collect();
    Ok(RootEnd::Open(Box::new(root)))
}

/// On a location model, takes a bound, a solution and fixings from prices for its customers. Returns the cuts for the
/// first LP, or none if the root needs no LP.
fn start_from_prices(
    worker: &mut Worker,
    state: &mut SearchState,
    root: &mut Subproblem,
) -> Result<Option<Vec<Arc<Cut>>>> {
    let (problem, bounds) = (worker.problem, worker.path.bounds());
    let priced = price_customers(
        &problem.reduced.model,
        bounds,
        &problem.limits.options.settings,
        &problem.program.stop,
    );
    let Some(priced) = priced else { return Ok(Some(Vec::new())) };
    let watch = worker.handler.solution_to_keep(worker.path.bounds(), f64::INFINITY);
    watch.map_or(Ok(()), |watch| watch.check_rows(&priced.cuts, None))?;
    worker.check_bound(priced.bound)?;
    root.bound = priced.bound;
    worker.point.clone_from(&priced.point);
    worker.improve(0)?;
    worker.synchronise(state);
    state.set_open_bound(root.bound);
    if worker.prunes(root.bound) {
        return Ok(None);
    }
    let is_open =
        worker.fix_by_reduced_costs(Some(&priced.reduced_costs), root.bound)? && worker.propagate()?;
    Ok(is_open.then(|| priced.cuts.iter().map(Cut::new).collect()))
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
    let mut near = NodeBounds::default();
    near.copy(worker.path.bounds());
    for (column, value) in centre.iter().enumerate() {
        let reach = FLOOR_BOX * (1.0 + value.abs());
        if near.lower[column] < value + reach && value - reach < near.upper[column] {
            near.set(column, (near.lower[column].max(value - reach), near.upper[column].min(value + reach)));
        }
    }
    for _ in 0..FLOOR_ROUNDS {
        if let Solved::Optimal(_) = worker.relaxation.solve(near.bounds(), f64::INFINITY, Until::Within(0.0))
        {
            worker.point.copy_from_slice(worker.relaxation.point());
            let cuts = worker.separate(1)?;
            worker.relaxation.add(&cuts);
        }
    }
    let mut floor = Rows::default();
    floor.push_row(&Row::new(bound - FEASIBILITY * (1.0 + bound.abs()), model.cost_form(), f64::INFINITY));
    worker.relaxation.add(&[Cut::new(floor.row(0))]);
    Ok(None)
}
