//! The root: rounds of cuts until the bound stalls, with heuristics between them.

use std::sync::Arc;

use super::bounds::NodeBounds;
use super::queue::Subproblem;
use super::state::SearchState;
use super::worker::{Verdict, Worker};
use crate::cone::{Row, Rows};
use crate::error::Result;
use crate::outcome::Status;
use crate::primal::Completion;
use crate::relax::{Convex, Cut, Solved, WarmStart, solve_relaxation};
use crate::tolerance::FEASIBILITY;

const MAX_ROUNDS: usize = 5000;
/// About ten seconds.
const MAX_WORK: f64 = 1e9;
const CUT_AGE: u8 = 8;
/// The rounds end when the later half of them, and at least this many, close less than a share of the gap.
const WINDOW: usize = 10;
const LEAST_SHARE: f64 = 0.002;
/// Branching on a range soon outdoes the root's dense cuts.
const HASTY_WINDOW: usize = 3;
const HASTY_SHARE: f64 = 0.1;

pub(super) enum RootEnd {
    Open(Box<Root>),
    /// The ledger has the answer, or a limit was reached.
    Over,
    Unbounded,
}

pub(super) struct Root {
    pub node: Subproblem,
    /// The last LP's bound, reduced costs and ranges, which fix more with every better solution.
    pub certificate: Option<(f64, Vec<f64>, NodeBounds)>,
}

pub(super) fn solve_root(worker: &mut Worker, state: &mut SearchState) -> Result<RootEnd> {
    let limits = worker.problem.limits;
    if limits.nodes_left(state.nodes) == 0 {
        limits.stop(Status::NodeLimit);
        return Ok(RootEnd::Over);
    }
    worker.nodes += 1;
    worker.settle(state);
    let end = rounds(worker, state)?;
    worker.settle(state);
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
    if worker.problem.integers.is_empty() {
        // A convex problem needs no LPs, unless the conic solver cannot decide it.
        let is_decided = match worker.handler.complete(worker.lp.point())? {
            Completion::Solution(solution) => worker.offer(&solution),
            completion => completion == Completion::Infeasible,
        };
        if is_decided || worker.node.lower.is_empty() {
            worker.undecided_bound = if is_decided { worker.undecided_bound } else { f64::NEG_INFINITY };
            worker.pruned_bound = worker.undecided_bound;
            return Ok(RootEnd::Over);
        }
    }
    worker.lp.load(worker.node.bounds(), &WarmStart::default(), &[]);
    let is_hasty = worker.handler.has_ranges() && limits.nodes_left(1) > 0;
    let (window, share) = if is_hasty { (HASTY_WINDOW, HASTY_SHARE) } else { (WINDOW, LEAST_SHARE) };
    let mut root =
        Root { node: Subproblem { bound: f64::NEG_INFINITY, ..Subproblem::default() }, certificate: None };
    let (mut history, mut is_floored) = (Vec::new(), false);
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
        root.node.bound = root.node.bound.max(bound);
        history.push(root.node.bound);
        let round = history.len();
        let gap = if worker.best.is_finite() {
            worker.best - bound
        } else {
            (bound - history[0]).max(1e-3 * bound.abs())
        };
        let window = if is_hasty { window } else { window.max(round / 2) };
        let is_last = round >= MAX_ROUNDS
            || worker.lp.effort().work > MAX_WORK
            || (round > window && root.node.bound - history[round - 1 - window] <= share * gap);
        let is_integral = bound < worker.cutoff() && worker.is_integral();
        if is_integral {
            worker.complete()?;
        }
        if bound < worker.cutoff() && (round.is_power_of_two() || is_last) {
            worker.improve(0)?;
        }
        worker.settle(state);
        state.set_open_bound(root.node.bound);
        state.report(0, false);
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
            if is_integral && matches!(worker.close_at_point(root.node.bound), Verdict::Closed) {
                return Ok(RootEnd::Over);
            }
            worker.improve(0)?;
            break;
        }
        if is_last {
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
    worker.global.copy(&worker.node);
    root.node.warm = Arc::new(worker.lp.warm_start(CUT_AGE));
    worker.pool = worker.lp.warm_start(1).cuts().cloned().collect();
    Ok(RootEnd::Open(Box::new(root)))
}

/// Bounds an unbounded LP by the value of the conic relaxation and by tangents near its optimum.
fn add_floor(worker: &mut Worker) -> Result<Option<RootEnd>> {
    let model = &worker.problem.reduced.model;
    let (centre, bound) = match solve_relaxation(model, &worker.problem.program.stop) {
        Convex::Solved { point, bound } => (point, bound),
        Convex::Infeasible => return Ok(Some(RootEnd::Over)),
        Convex::Unbounded => return Ok(Some(RootEnd::Unbounded)),
        Convex::Failed => return Ok(None),
    };
    let mut near = worker.node.clone();
    for (column, value) in centre.iter().enumerate() {
        let reach = 0.1 * (1.0 + value.abs());
        if near.lower[column] < value + reach && value - reach < near.upper[column] {
            near.restrict(column, value - reach, value + reach);
        }
    }
    for _ in 0..WINDOW {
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
