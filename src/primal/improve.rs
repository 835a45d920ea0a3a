//! Rounding, repair, and local search by adding, dropping and swapping.

use super::complete::{Completion, MARGINS, complete};
use super::evaluate::{Evaluator, Merit};
use crate::detect::Problem;
use crate::stop::Stop;
use crate::tolerance::{INTEGRALITY, SUBPROBLEM};

/// The entries that one call may visit, and that one search for a swap may.
const WORK: usize = 20_000_000;
const SWAP_WORK: usize = 400_000;
/// An unbounded integer can gain with every step, and would use up all the work of the smallest model.
const STEPS_PER_COLUMN: usize = 20;

struct Search<'a> {
    evaluator: &'a mut Evaluator,
    work: usize,
    steps_left: usize,
    stop: &'a Stop,
    moves: Vec<Move>,
}

#[derive(Clone, Copy)]
struct Move {
    column: usize,
    step: f64,
    change: Merit,
}

/// `cutoff` is for the objective as one to minimise.
pub(super) fn improve(
    problem: &Problem,
    evaluator: &mut Evaluator,
    point: &[f64],
    cutoff: f64,
    stop: &Stop,
) -> Option<Vec<f64>> {
    let columns = &problem.core.model.columns;
    let round = |(column, value): (&crate::cone::Column, &f64)| {
        (if column.integer { (value - INTEGRALITY).round() + 0.0 } else { *value })
            .max(column.lower)
            .min(column.upper)
    };
    let mut rounded: Vec<f64> = columns.iter().zip(point).map(round).collect();
    evaluator.reset(&rounded);
    let mut search =
        Search { evaluator, work: 0, steps_left: STEPS_PER_COLUMN * columns.len(), stop, moves: Vec::new() };
    if search.repair() {
        search.descend();
        if evaluator.total.cost >= cutoff && !evaluator.has_open_columns() {
            return None;
        }
        rounded.clone_from(&evaluator.point);
    } else if !evaluator.has_open_columns() {
        return None;
    }
    problem.core.restore(&mut rounded);
    match complete(problem, evaluator, &rounded, &MARGINS, stop) {
        Completion::Solution(solution)
            if problem.model.sense.sign() * problem.model.value(&solution) < cutoff =>
        {
            Some(solution)
        }
        _ => None,
    }
}

impl Search<'_> {
    /// Tries every step, and returns the work that took.
    fn survey(&mut self) -> usize {
        let before = self.work;
        self.moves.clear();
        for (column, step, work) in self.evaluator.steps() {
            self.moves.push(Move { column, step, change: self.evaluator.trial(column, step) });
            self.work += work;
        }
        self.evaluator.work += self.work - before;
        self.work - before
    }

    fn may_step(&mut self) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left > 0 && self.work < WORK && !self.stop.is_due()
    }

    fn is_feasible_after(&self, change: Merit) -> bool {
        self.evaluator.total.violation + change.violation < 0.5 * SUBPROBLEM
    }

    /// Removes the violation by the steps that cost least for what they remove.
    fn repair(&mut self) -> bool {
        while !self.is_feasible_after(Merit::default()) && self.may_step() {
            self.survey();
            let price = |it: &Move| it.change.cost / -it.change.violation;
            let helpful = self.moves.iter().filter(|it| it.change.violation < -0.5 * SUBPROBLEM);
            let Some(best) = helpful.min_by(|a, b| price(a).total_cmp(&price(b))) else { return false };
            self.evaluator.apply(best.column, best.step);
        }
        self.is_feasible_after(Merit::default())
    }

    fn descend(&mut self) {
        while self.may_step() {
            let least_gain = 1e-10 * self.evaluator.total.cost.abs();
            let work = self.survey();
            let gaining = self
                .moves
                .iter()
                .filter(|it| it.change.cost < -least_gain && self.is_feasible_after(it.change));
            let yield_of = |it: &Move| it.change.cost / it.change.excess.max(1e-3);
            match gaining.min_by(|a, b| yield_of(a).total_cmp(&yield_of(b))).copied() {
                Some(best) => self.evaluator.apply(best.column, best.step),
                None if self.swap(least_gain, SWAP_WORK / work.max(1)) => {}
                None => return,
            }
        }
    }

    /// Takes a step that gives room cheaply and then the best second step, if the two gain together.
    fn swap(&mut self, least_gain: f64, tries: usize) -> bool {
        let price = |it: &Move| it.change.cost / (-it.change.excess).max(1e-3);
        let mut firsts: Vec<Move> =
            self.moves.iter().copied().filter(|it| it.change.excess < 0.0 || it.step < 0.0).collect();
        firsts.sort_by(|a, b| price(a).total_cmp(&price(b)));
        for first in firsts.into_iter().take(tries.max(4)) {
            self.evaluator.apply(first.column, first.step);
            self.survey();
            let seconds =
                self.moves.iter().filter(|it| it.column != first.column && self.is_feasible_after(it.change));
            match seconds.min_by(|a, b| a.change.cost.total_cmp(&b.change.cost)) {
                Some(second) if first.change.cost + second.change.cost < -least_gain => {
                    self.evaluator.apply(second.column, second.step);
                    return true;
                }
                _ => self.evaluator.apply(first.column, -first.step),
            }
        }
        false
    }
}
