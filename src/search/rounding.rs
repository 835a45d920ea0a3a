//! Solutions from the QP: rounds the binaries, solves for the continuous columns, and swaps binaries of the best solution.

use std::sync::Arc;

use super::bounds::NodeBounds;
use super::worker::Worker;
use crate::cone::Literal;
use crate::quadratic::{Program, Range, Solved, Solver, Start};
use crate::stop::Stop;

/// The search for solutions may take this share of the tree's work, and after a new best solution this share.
const ROUNDING_SHARE: f64 = 0.03;
const SWAP_SHARE: f64 = 0.25;
/// With the integers fixed, each root is replaced by its tangent, at most this many times, until it moves by less than this
/// share. The tangent's error is about the square of that.
const MAX_TANGENTS: usize = 12;
const SETTLED_ROOT: f64 = 1e-4;
/// The QP of a swap only chooses a binary, so it is solved to this share of the objective's size.
const SWAP_ACCURACY: f64 = 1e-4;

/// The best solution that this thread has found, and the swaps that are still to be tried on it.
struct Best {
    start: Start,
    tangents: Vec<Range>,
    /// The binaries that are on. Those from `untried` on have been dropped without a gain.
    on: Vec<Literal>,
    untried: usize,
}

pub(super) struct Rounding {
    solver: Solver,
    bounds: NodeBounds,
    point: Vec<f64>,
    best: Option<Best>,
}

impl Rounding {
    pub fn new(program: Arc<Program>, stop: Stop) -> Self {
        Self {
            solver: Solver::new(program, stop),
            bounds: NodeBounds::default(),
            point: Vec::new(),
            best: None,
        }
    }

    pub fn work(&self) -> f64 {
        self.solver.work()
    }

    /// Looks for solutions near a node's point and near the best solution, as far as the tree's work pays for it.
    pub fn search(&mut self, worker: &mut Worker, from: &Solver, paid: f64) {
        if !worker.problem.limits.options.settings.heuristics {
            return;
        }
        if self.work() < ROUNDING_SHARE * paid {
            self.round(worker, from);
        }
        while self.work() < SWAP_SHARE * paid && !worker.problem.limits.should_stop() && self.swap(worker) {}
    }

    /// Rounds the point of another solver, and offers the best solution with those integers.
    pub fn round(&mut self, worker: &mut Worker, from: &Solver) {
        self.solver.follow(from);
        self.round_own(worker);
    }

    /// Turns on as many of the fractional binaries as their values add up to, the largest first. That keeps a limit on
    /// their number. If there is no such solution, it tries one fewer or one more.
    fn round_own(&mut self, worker: &mut Worker) {
        let program = self.solver.program().clone();
        let on_share = |&(column, value): &(usize, f64)| {
            if program.is_complemented(column) { value.ceil() - value } else { value - value.floor() }
        };
        let mut fractional: Vec<(usize, f64)> = self.solver.fractional().collect();
        fractional.sort_by(|a, b| on_share(b).total_cmp(&on_share(a)));
        let total: f64 = fractional.iter().map(on_share).sum();
        let tangents = self.solver.tangents();
        self.solver.write_point(&mut self.point);
        self.bounds.copy(&worker.global);
        for &column in &worker.problem.integers {
            (self.bounds.lower[column], self.bounds.upper[column]) =
                (self.point[column].round(), self.point[column].round());
        }
        let nearest = total.round();
        let counts = [nearest, if nearest > total { nearest - 1.0 } else { nearest + 1.0 }];
        for count in counts.into_iter().take(if fractional.is_empty() { 1 } else { 2 }) {
            for (rank, &(column, value)) in fractional.iter().enumerate() {
                let is_up = ((rank as f64) < count) != program.is_complemented(column);
                let value = if is_up { value.ceil() } else { value.floor() };
                (self.bounds.lower[column], self.bounds.upper[column]) = (value, value);
            }
            if self.complete(worker, tangents.clone()) {
                return;
            }
            self.solver.forget_multipliers();
        }
    }

    /// Solves for the continuous columns, with the integers as they are fixed in `bounds`. A tangent lies above its root, so
    /// each solve's point satisfies the cones. False if there is no such point.
    fn complete(&mut self, worker: &mut Worker, mut tangents: Vec<Range>) -> bool {
        let cutoff = if self.solver.program().has_roots() { f64::INFINITY } else { worker.best.value };
        let mut value = f64::INFINITY;
        for _ in 0..MAX_TANGENTS {
            match self.solver.solve(self.bounds.bounds(), &tangents, cutoff, 0.0) {
                Solved::Optimal(_) => {}
                Solved::Pruned(bound) => return bound.is_finite(),
                Solved::Stalled(_) => return false,
            }
            let (before, moved) =
                (std::mem::replace(&mut value, self.solver.true_objective()), self.solver.tangents());
            let is_settled = moved
                .iter()
                .zip(&tangents)
                .all(|(new, old)| (new.high - old.high).abs() <= SETTLED_ROOT * new.high);
            tangents = moved;
            // The gains shrink from one solve to the next, so the rest will not add up to more than the last.
            if is_settled
                || !self.solver.program().has_continuous()
                || value - (before - value) >= worker.best.value
            {
                break;
            }
        }
        if value < worker.best.value {
            let before = worker.best.value;
            worker.handler.finish_point(&self.solver, &mut self.point);
            if worker.offer(&self.point) && worker.best.value < before {
                let on = self.solver.binaries_on(worker.global.bounds());
                self.best = Some(Best { start: self.solver.start(), tangents, untried: on.len(), on });
            }
        }
        true
    }

    /// Turns one binary of the best solution off, keeps its others on, and lets the QP choose among the rest. False if
    /// there is none left to try.
    fn swap(&mut self, worker: &mut Worker) -> bool {
        let Some(best) = self.best.as_mut().filter(|best| best.untried > 0) else { return false };
        best.untried -= 1;
        self.bounds.copy(&worker.global);
        for (index, literal) in best.on.iter().enumerate() {
            let value = literal.zero + if index == best.untried { 0.0 } else { literal.sign };
            (self.bounds.lower[literal.column], self.bounds.upper[literal.column]) = (value, value);
        }
        self.solver.restart(&best.start);
        let accuracy = SWAP_ACCURACY * self.solver.objective_size();
        if let Solved::Optimal(_) =
            self.solver.solve(self.bounds.bounds(), &best.tangents, worker.best.value, accuracy)
        {
            self.round_own(worker);
        }
        true
    }
}
