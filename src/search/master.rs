//! Outer approximation with HiGHS's MIP solver as the master, for models whose linear part is the hard part.
//!
//! The master gets the root's cuts. Each point that it finds is completed and separated, and it runs again
//! with the new cuts until its bound meets a solution.

use super::problem::Limits;
use super::root::Root;
use super::state::SearchState;
use super::worker::Worker;
use crate::cone::Rows;
use crate::error::Result;
use crate::formulation::Capabilities;
use crate::highs::{Columns, Highs, MipWatcher, Verdict};
use crate::model::{Model, validate_point};
use crate::outcome::Status;

/// Of the points that one MIP run finds, this many of the last, and so best, are separated.
const MAX_POINTS: usize = 8;
/// With the integers fixed at such a point, this many rounds of LPs collect tangents for the continuous columns.
const POLISH_ROUNDS: usize = 30;
/// The MIP's tolerance, well inside that of `Model::is_feasible`.
const MIP_TOLERANCE: f64 = 1e-8;
/// From this gap of ours on, the MIP's own gap is half of ours. For a smaller one it shrinks in proportion again.
const USUAL_GAP: f64 = 1e-4;

/// A pure integer model gets no extra columns, since HiGHS's own cuts work best on rows without continuous columns.
pub(super) fn capabilities(model: &Model) -> Capabilities {
    if model.columns.iter().all(|column| column.integer) {
        Capabilities::NONE
    } else {
        Capabilities::EXTRA_COLUMNS
    }
}

struct Watcher<'a> {
    limits: &'a Limits,
    nodes_left: u64,
    points: Vec<Vec<f64>>,
}

impl MipWatcher for Watcher<'_> {
    fn solution(&mut self, values: &[f64]) {
        self.points.push(values.to_vec());
    }

    fn should_stop(&mut self, nodes: u64, _bound: f64) -> bool {
        if nodes >= self.nodes_left {
            self.limits.stop(Status::NodeLimit);
        }
        self.limits.should_stop()
    }
}

pub(super) fn search(mut worker: Worker, root: Root, state: &mut SearchState) -> Result<()> {
    let (problem, limits) = (worker.problem, worker.problem.limits);
    limits.options.log(|| "  HiGHS's MIP solver is the master from here.".into());
    let mut rows = Rows::default();
    problem.program.rows.iter().chain(root.node.warm.cuts()).for_each(|cut| rows.push(cut.view()));
    let columns = Columns {
        cost: problem.program.costs.clone(),
        lower: worker.global.lower.clone(),
        upper: worker.global.upper.clone(),
    };
    let mut highs = Highs::new();
    highs.set_number(c"mip_feasibility_tolerance", MIP_TOLERANCE);
    highs.set_number(c"mip_rel_gap", 0.0);
    worker.pool.clear();
    let mut bound = root.node.bound;
    while bound < worker.cutoff() && !limits.should_stop() {
        if limits.nodes_left(state.nodes) == 0 {
            limits.stop(Status::NodeLimit);
            break;
        }
        let cutoff = worker.cutoff();
        let room = if cutoff.is_finite() { worker.best - cutoff } else { 0.0 };
        highs.load(&columns, &rows);
        highs.set_integers(
            (0..problem.program.costs.len()).map(|column| problem.integers.binary_search(&column).is_ok()),
        );
        highs.set_number(c"objective_bound", cutoff);
        highs.set_number(c"mip_abs_gap", 0.5 * room * limits.options.settings.gap.min(USUAL_GAP) / USUAL_GAP);
        // Each MIP run has a clock of its own.
        highs.set_number(c"time_limit", limits.seconds_left().max(0.0));
        let mut watcher = Watcher { limits, nodes_left: limits.nodes_left(state.nodes), points: Vec::new() };
        let verdict = highs.run_watched(&mut watcher);
        worker.nodes += highs.mip_nodes().clamp(1, watcher.nodes_left);
        match verdict {
            Verdict::Infeasible | Verdict::CutOff => bound = cutoff,
            Verdict::Optimal | Verdict::Limit if !problem.integers.is_empty() => {
                bound = bound.max(highs.mip_bound().min(cutoff))
            }
            _ => {}
        }
        if verdict == Verdict::Optimal {
            let (mut point, mut duals) = (Vec::new(), Vec::new());
            highs.solution(&mut point, &mut duals);
            if problem.integers.is_empty() {
                bound = bound.max(problem.value(&point).min(cutoff));
            }
            watcher.points.push(point);
        }
        let known = rows.len();
        watcher.points.dedup();
        for point in watcher
            .points
            .iter()
            .rev()
            .take(MAX_POINTS)
            .filter(|point| validate_point("point", point, problem.program.costs.len()).is_ok())
        {
            add_cuts(&mut worker, &root, point, &mut rows)?;
        }
        let is_stuck = rows.len() == known && worker.cutoff() == cutoff;
        if is_stuck
            && verdict == Verdict::Optimal
            && matches!(worker.settle_node(bound)?, super::worker::Verdict::Closed)
        {
            bound = f64::INFINITY;
        }
        worker.synchronise(state);
        state.set_open_bound(bound);
        state.report(0, true);
        if is_stuck {
            limits.should_stop();
            break;
        }
    }
    worker.retire(state);
    Ok(())
}

/// Cuts a point of the master off, and with it the other points with its integers that are no solutions.
fn add_cuts(worker: &mut Worker, root: &Root, point: &[f64], rows: &mut Rows) -> Result<()> {
    worker.lp.set_point(point);
    worker.complete()?;
    worker.improve(1)?;
    let cuts = worker.separate(1)?;
    cuts.iter().for_each(|cut| rows.push(cut.view()));
    if !cuts.is_empty() && worker.problem.integers.len() < point.len() {
        let mut fixed = worker.global.clone();
        worker
            .problem
            .integers
            .iter()
            .for_each(|&column| _ = fixed.restrict(column, point[column].round(), point[column].round()));
        worker.lp.load(fixed.bounds(), &root.node.warm, &cuts);
        for _ in 0..POLISH_ROUNDS {
            if !matches!(
                worker.lp.solve(fixed.bounds(), worker.cutoff(), None),
                crate::relax::Solved::Optimal(_)
            ) {
                break;
            }
            let last = worker.separate(1)?;
            worker.lp.add(&last);
            if last.is_empty() {
                break;
            }
        }
        let is_new = |cut: &&std::sync::Arc<_>| {
            !root.node.warm.cuts().chain(&cuts).any(|old| std::sync::Arc::ptr_eq(old, cut))
        };
        worker.lp.warm_start(1).cuts().filter(is_new).for_each(|cut| rows.push(cut.view()));
        worker.lp.set_point(point);
    }
    Ok(())
}
