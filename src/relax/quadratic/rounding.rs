//! Solutions from the QP: rounds the binaries, solves for the continuous columns, and swaps binaries of the best solution.

use std::sync::Arc;

use super::solver::Solver;
use crate::cone::{Bounds, Literal};
use crate::detect::Problem;
use crate::domain::NodeBounds;
use crate::relax::range::Range;
use crate::relax::relaxation::{Incumbent, Solved, WarmStart};
use crate::stop::Stop;
use crate::tolerance::{INTEGRALITY, is_fractional};

/// The search for solutions may take this share of the tree's work, and after a new best solution this share.
const ROUNDING_SHARE: f64 = 0.03;
const SWAP_SHARE: f64 = 0.25;
/// With the integers fixed, each root is replaced by its tangent, at most this many times, until it moves by less than this
/// share. The tangent's error is about the square of that.
const MAX_TANGENTS: usize = 12;
const SETTLED_ROOT: f64 = 1e-4;
/// The QP of a swap only chooses a binary, so it is solved to this share of the objective's size.
const SWAP_ACCURACY: f64 = 1e-4;
/// Each step of a dive turns off one in this many of the amounts that are too many.
const DIVE_STEPS: usize = 3;

/// The best solution that this thread has found, and the swaps that are still to be tried on it.
struct Best {
    start: WarmStart,
    tangents: Vec<Range>,
    /// The binaries that are on. Those from `untried` on have been dropped without a gain.
    on: Vec<Literal>,
    untried: usize,
}

pub(super) struct Rounding {
    solver: Solver,
    problem: Arc<Problem>,
    stop: Stop,
    bounds: NodeBounds,
    point: Vec<f64>,
    best: Option<Best>,
}

impl Rounding {
    pub fn new(solver: Solver, problem: Arc<Problem>, stop: Stop) -> Self {
        Self { solver, problem, stop, bounds: NodeBounds::default(), point: Vec::new(), best: None }
    }

    pub fn work(&self) -> f64 {
        self.solver.work()
    }

    fn tangents(&self) -> Vec<Range> {
        self.solver.roots().map(|root| root.tangent()).collect()
    }

    /// Looks for solutions near a node's point and near the best solution, as far as the tree's work pays for it.
    pub fn search(&mut self, global: Bounds, incumbent: &mut dyn Incumbent, from: &Solver, paid: f64) {
        if self.work() < ROUNDING_SHARE * paid {
            self.round(global, incumbent, from);
            if incumbent.value() == f64::INFINITY {
                self.dive(global, incumbent, from);
            }
        }
        while self.work() < SWAP_SHARE * paid && !self.stop.is_due() && self.swap(global, incumbent) {}
    }

    /// Rounds the point of another solver, and offers the best solution with those integers.
    pub fn round(&mut self, global: Bounds, incumbent: &mut dyn Incumbent, from: &Solver) {
        self.solver.follow(from);
        self.round_own(global, incumbent);
    }

    /// Turns the least amounts off, a few at a time, until a limit on their number is kept. The others adapt at each step, which
    /// finds a solution where risk limits leave rounding none.
    fn dive(&mut self, global: Bounds, incumbent: &mut dyn Incumbent, from: &Solver) {
        self.solver.follow(from);
        self.bounds.copy(global);
        let program = self.solver.program().clone();
        let allowed = (program.most_on() - (program.variables.len() - program.switches.len()) as f64
            + INTEGRALITY) as usize;
        for step in 0.. {
            let node = self.solver.node();
            let size = |&at: &usize| (node.inner.point[at] * program.variables[at].unit).abs();
            let mut on: Vec<usize> =
                (0..program.switches.len()).filter(|&at| node.switches[at] > 0.0).collect();
            if on.len() <= allowed {
                if step > 0 {
                    self.round_own(global, incumbent);
                }
                return;
            }
            let excess = on.len() - allowed;
            on.retain(|&at| program.switches[at].fixed_value(self.bounds.bounds()).is_none());
            on.sort_by(|a, b| size(a).total_cmp(&size(b)));
            for switch in on.iter().take(excess.div_ceil(DIVE_STEPS)).map(|&at| program.switches[at]) {
                self.bounds.set(switch.column, (switch.zero, switch.zero));
            }
            Range::write(&self.tangents(), &mut self.bounds);
            let accuracy = SWAP_ACCURACY * self.solver.objective_size();
            if on.is_empty()
                || !matches!(
                    self.solver.solve(self.bounds.bounds(), f64::INFINITY, accuracy),
                    Solved::Optimal(_)
                )
            {
                return self.solver.forget_multipliers();
            }
        }
    }

    /// Turns on as many of the fractional binaries as their values add up to, the largest first. That keeps a limit on
    /// their number. If there is no such solution, it tries one fewer or one more.
    fn round_own(&mut self, global: Bounds, incumbent: &mut dyn Incumbent) {
        let program = self.solver.program().clone();
        let on_share = |&(column, value): &(usize, f64)| {
            if program.is_complemented(column) { value.ceil() - value } else { value - value.floor() }
        };
        self.solver.write_point(&mut self.point);
        self.bounds.copy(global);
        let mut fractional = Vec::new();
        for (column, &value) in
            self.point.iter().enumerate().filter(|it| self.problem.model.columns[it.0].integer)
        {
            fractional.extend(is_fractional(value).then_some((column, value)));
            self.bounds.set(column, (value.round(), value.round()));
        }
        fractional.sort_by(|a, b| on_share(b).total_cmp(&on_share(a)));
        let total: f64 = fractional.iter().map(on_share).sum();
        let tangents = self.tangents();
        let nearest = total.round();
        let other = if nearest > total { nearest - 1.0 } else { nearest + 1.0 };
        let counts = [
            self.room(fractional.len()).filter(|&room| room > nearest),
            Some(nearest),
            (!fractional.is_empty()).then_some(other),
        ];
        for count in counts.into_iter().flatten() {
            for (rank, &(column, value)) in fractional.iter().enumerate() {
                let is_up = ((rank as f64) < count) != program.is_complemented(column);
                let value = if is_up { value.ceil() } else { value.floor() };
                (self.bounds.lower[column], self.bounds.upper[column]) = (value, value);
            }
            if self.complete(global, incumbent, tangents.clone()) {
                return;
            }
            self.solver.forget_multipliers();
        }
    }

    /// How many of the fractional switches a limit on their number lets be on, if switches are free and all integers are switches.
    /// Such a switch is only as large as its amount needs, so their sum says little.
    fn room(&self, fractional: usize) -> Option<f64> {
        let (program, switches) = (self.solver.program(), &self.solver.node().switches);
        let is_free = program.objective.on_switches.is_empty()
            && program.denominator.on_switches.is_empty()
            && !program.variables.iter().any(|it| it.is_integer);
        let taken = program.variables.len() - switches.iter().filter(|&&it| it < 1.0 - INTEGRALITY).count();
        is_free.then(|| (program.most_on() - taken as f64 + INTEGRALITY).floor().min(fractional as f64))
    }

    /// Solves for the continuous columns, with the integers as they are fixed in `bounds`. A tangent lies above its root, so
    /// each solve's point satisfies the cones. False if there is no such point.
    fn complete(&mut self, global: Bounds, incumbent: &mut dyn Incumbent, mut tangents: Vec<Range>) -> bool {
        let cutoff = if self.solver.program().has_roots() { f64::INFINITY } else { incumbent.value() };
        let mut value = f64::INFINITY;
        for _ in 0..MAX_TANGENTS {
            Range::write(&tangents, &mut self.bounds);
            match self.solver.solve(self.bounds.bounds(), cutoff, 0.0) {
                Solved::Optimal(_) => {}
                solved => return solved.bound() >= cutoff && solved.bound().is_finite(),
            }
            let (before, moved) =
                (std::mem::replace(&mut value, self.solver.true_objective()), self.tangents());
            let is_settled = moved
                .iter()
                .zip(&tangents)
                .all(|(new, old)| (new.high - old.high).abs() <= SETTLED_ROOT * new.high);
            tangents = moved;
            // The gains shrink from one solve to the next, so the rest will not add up to more than the last.
            if is_settled
                || !self.solver.program().has_continuous()
                || value - (before - value) >= incumbent.value()
            {
                break;
            }
        }
        if value < incumbent.value() {
            self.solver.write_point(&mut self.point);
            self.solver.program().cones.finish(&self.problem, &mut self.point);
            if incumbent.offer(&self.point) {
                let on = self.solver.binaries_on(global);
                self.best = Some(Best { start: self.solver.start(), tangents, untried: on.len(), on });
            }
        }
        true
    }

    /// Turns one binary of the best solution off, keeps its others on, and lets the QP choose among the rest. False if
    /// there is none left to try.
    fn swap(&mut self, global: Bounds, incumbent: &mut dyn Incumbent) -> bool {
        let Some(best) = self.best.as_mut().filter(|best| best.untried > 0) else { return false };
        best.untried -= 1;
        self.bounds.copy(global);
        for (index, literal) in best.on.iter().enumerate() {
            let value = literal.zero + if index == best.untried { 0.0 } else { literal.sign };
            (self.bounds.lower[literal.column], self.bounds.upper[literal.column]) = (value, value);
        }
        Range::write(&best.tangents, &mut self.bounds);
        self.solver.restart(&best.start);
        let accuracy = SWAP_ACCURACY * self.solver.objective_size();
        if let Solved::Optimal(_) = self.solver.solve(self.bounds.bounds(), incumbent.value(), accuracy) {
            self.round_own(global, incumbent);
        }
        true
    }
}
