//! Solves a small knapsack of binaries by depth-first search, in less time than the set-up of a tree takes.
//!
//! The bound is the fractional knapsack of the tightest constraint. Where that does not end the search soon, the tree takes over
//! with the best solution.

mod knapsack;
mod walk;

use std::time::Instant;

use self::knapsack::Knapsack;
use self::walk::Walk;
use crate::cone::Level;
use crate::model::Model;
use crate::options::{NodeSolver, Options};
use crate::outcome::{Outcome, Status};

/// With more free binaries than this, the tree's fixing by reduced costs is faster.
const MAX_BINARIES: usize = 128;
/// The steps that the search may take, of about 10 ns each. With one cone that is about what a hard knapsack costs the tree. The bound
/// sees no other cone, so with several it is only what the tree's set-up costs.
const MAX_STEPS: [i64; 2] = [3_000_000, 30_000];

/// The search polls no limit, so it needs this much time.
const LEAST_SECONDS: f64 = 0.1;

pub(crate) enum Enumerated {
    Solved(Outcome),
    /// With the best solution so far.
    Open(Option<Vec<f64>>),
}

/// `cutoff` is in the model's own sense.
pub(crate) fn enumerate(model: &Model, options: &Options, cutoff: Option<f64>) -> Enumerated {
    let (settings, start) = (&options.settings, Instant::now());
    // Any other option is about the tree, so whoever sets one gets the tree.
    let is_plain = settings.relaxation == NodeSolver::Auto
        && settings.level == Level::All
        && settings.heuristics
        && settings.parts == 1
        && settings.node_limit.0 == f64::INFINITY
        && settings.time_limit >= LEAST_SECONDS
        && options.debug_solution().is_none()
        && options.start().is_none();
    let knapsack =
        is_plain.then(|| Knapsack::of(model, MAX_BINARIES)).flatten().filter(|_| !options.is_interrupted());
    let Some(knapsack) = knapsack else { return Enumerated::Open(None) };
    let sign = model.sense.sign();
    let mut walk = Walk::new(&knapsack, (settings.gap, settings.absolute_gap), cutoff.map(|it| -sign * it));
    let is_finished = walk.run(MAX_STEPS[usize::from(model.cones.len() > 1)]);
    let solution = walk.best.as_ref().map(|taken| knapsack.solution(model, taken));
    if !is_finished {
        return Enumerated::Open(solution);
    }
    let objective = solution.as_ref().map(|solution| model.value(solution));
    options.log(|| {
        format!("Nodes:     enumeration of {} binaries, in {} nodes", knapsack.items.len(), walk.nodes)
    });
    let as_bound = |gain: f64| {
        Some(sign * objective.map_or(-gain, |it| (-gain).min(sign * it))).filter(|it| it.is_finite())
    };
    let status = if solution.is_some() { Status::Optimal } else { Status::Infeasible };
    let mut outcome = Outcome::without_values(status, start.elapsed().as_secs_f64());
    (outcome.bound, outcome.root_bound) =
        (as_bound(walk.proven()), as_bound(walk.root.max(walk.proven())).filter(|_| solution.is_some()));
    Enumerated::Solved(Outcome {
        objective,
        solution,
        nodes: walk.nodes,
        statistics: tree_statistics(),
        ..outcome
    })
}

/// The statistics that every solve has.
fn tree_statistics() -> crate::statistics::Statistics {
    static ZEROS: std::sync::OnceLock<crate::statistics::Statistics> = std::sync::OnceLock::new();
    let zeros = || {
        let mut statistics = crate::cuts::Separator::no_statistics();
        ["heuristics.work", "lp.solves", "lp.pivots", "lp.fallbacks"]
            .iter()
            .for_each(|name| statistics.add(name, 0.0));
        statistics
    };
    ZEROS.get_or_init(zeros).clone()
}
