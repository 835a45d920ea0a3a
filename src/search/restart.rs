//! Starts a search again with what it has learnt: the true scale of the model, or that its node solver does not suit it.

use super::big_m::BigMs;
use super::problem::{SearchProblem, Solution};
use crate::model::Model;
use crate::options::{Limit, NodeSolver, Options};
use crate::outcome::{Outcome, Status};
use crate::presolve::ScaledModel;
use crate::tolerance::FEASIBILITY;

/// Each restart loses a tree, so a solve has at most this many.
pub(super) const MAX_RESTARTS: usize = 3;
/// Each check takes a presolve, so a search makes at most this many.
const MAX_CHECKS: usize = 4;
/// Only an objective whose unit falls to this share of what it was is worth a restart.
const LEAST_RESCALING: f64 = 1.0 / 16.0;
/// An objective whose terms are within this many times its allowed gap may be zero, which has no scale.
const LEAST_SIZE_OVER_GAP: f64 = 10.0;

/// The splits of its own ranges that a node solver may need: this many, and this many for each branching on an integer.
const FREE_SPLITS: u64 = 200;
const SPLITS_PER_BRANCHING: u64 = 8;
/// It may leave this many nodes undecided, and one more for each this many branchings. Each costs about as much as an LP.
const FREE_UNDECIDED: u64 = 50;
const BRANCHINGS_PER_UNDECIDED: u64 = 4;

/// What a thread's nodes have come to.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    /// Nodes that the relaxation neither closed nor left anything to branch on, or on which it stalled.
    pub undecided: u64,
    /// Branchings on the relaxation's own ranges, and on anything else.
    pub splits: u64,
    pub branchings: u64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Restart {
    /// With the units of the best solution, and with big Ms as small as its objective allows.
    Rescaled,
    WithLps,
}

impl Restart {
    /// Whether a node solver fails often, or does little but split ranges. It then solves convex problems by a grid over their
    /// roots, which an LP does by a few tangents.
    pub fn needs_lps(Tally { undecided, splits, branchings }: Tally) -> bool {
        splits > FREE_SPLITS + SPLITS_PER_BRANCHING * branchings
            || undecided > FREE_UNDECIDED + (branchings + splits) / BRANCHINGS_PER_UNDECIDED
    }

    /// Changes the model and the options to go on from this outcome.
    pub fn prepare(self, outcome: &Outcome, model: &mut Model, options: &mut Options) {
        options.settings.node_limit = Limit((options.settings.node_limit.0 - outcome.nodes as f64).max(0.0));
        if self == Self::WithLps {
            options.log(|| "Restart:   the node solver does not close the gap, so LPs take over".into());
            options.settings.relaxation = NodeSolver::Lp;
            return;
        }
        options.log(|| "Restart:   the best solution shows smaller units or big Ms".into());
        model.incumbent = outcome.solution.as_deref().map(Into::into);
        let is_worse = |known: &[f64], best: f64| model.sense.sign() * (model.value(known) - best) > 0.0;
        if options.debug_solution().zip(outcome.objective).is_some_and(|(known, best)| is_worse(known, best))
        {
            options.set_debug_solution(&[]);
        }
    }
}

/// The outcome of a search and of its restart together.
pub(super) fn joined(model: &Model, first: Outcome, mut second: Outcome) -> Outcome {
    let sign = model.sense.sign();
    let bound = first.bound.into_iter().chain(second.bound).map(|bound| sign * bound).reduce(f64::max);
    let is_bounded = second.bound.or(second.objective).is_some() || second.status != Status::Infeasible;
    second.bound =
        bound.filter(|_| is_bounded).map(|it| sign * second.objective.map_or(it, |best| it.min(sign * best)));
    second.statistics.absorb(&first.statistics);
    second.statistics.add("restarts", 1.0);
    Outcome {
        nodes: first.nodes + second.nodes,
        root_bound: first.root_bound.or(second.root_bound),
        ..second
    }
}

/// Watches the best solution for a scale that the model's numbers did not give away.
#[derive(Default)]
pub(super) struct Rescaling {
    checks: usize,
    last_value: Option<f64>,
}

impl Rescaling {
    pub fn check(&mut self, problem: &SearchProblem, best: &Solution) -> Option<Restart> {
        let (model, scale) = (problem.written, problem.reduced.scale.abs());
        let is_new = self.last_value.replace(best.level.value) != Some(best.level.value);
        let size = model.cost_form().without_constant().size(&best.written) / scale;
        let gap = best.level.value - best.level.cutoff;
        // The relaxations' absolute tolerances then keep them from closing the gap.
        let is_too_small = gap < FEASIBILITY && (LEAST_SIZE_OVER_GAP * gap..LEAST_RESCALING).contains(&size);
        let has_big_ms = problem.big_ms.excess() > 0.0 && size > LEAST_SIZE_OVER_GAP * gap;
        if !is_new || self.checks == MAX_CHECKS || !(is_too_small || has_big_ms) {
            return None;
        }
        self.checks += 1;
        let incumbent = Some(best.written[..].into());
        let rescaled = ScaledModel::projected(Model { incumbent, ..model.clone() });
        let has_smaller_ms =
            has_big_ms && BigMs::new(&rescaled.model).excess() <= 0.5 * problem.big_ms.excess();
        (has_smaller_ms || rescaled.scale.abs() <= LEAST_RESCALING * scale).then_some(Restart::Rescaled)
    }
}
