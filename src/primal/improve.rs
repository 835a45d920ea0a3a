//! Rounding, repair, and local search by adding, dropping and swapping.

use super::Primal;
use super::complete::MARGINS;
use super::evaluate::{Evaluator, Merit};
use crate::relax::Precision;
use crate::stop::Stop;
use crate::tolerance::{INTEGRALITY, SUBPROBLEM};

/// The most nonzeros that the local search of one call of `improve` may visit.
const MAX_SEARCH_WORK: usize = 20_000_000;
/// The nonzeros that one search for a swap may visit, which limits how many first steps it tries.
const SWAP_WORK: usize = 400_000;
/// Limits the steps to this many for each column. Otherwise an unbounded integer that improves with every step would
/// use up the whole work limit, even in a tiny model.
const STEPS_PER_COLUMN: usize = 20;
/// A total violation, or a change of it, below this is rounding error: the evaluator counts none below `SUBPROBLEM`.
const VIOLATION_NOISE: f64 = 0.5 * SUBPROBLEM;
/// A move must improve the objective by this fraction, so that rounding errors cannot make the search cycle.
const LEAST_RELATIVE_GAIN: f64 = 1e-10;
/// Moves are ranked by their cost divided by the slack that they use or free. This is the smallest divisor allowed.
const LEAST_SLACK_CHANGE: f64 = 1e-3;
/// A search for a swap tries this many first steps even if that exceeds `SWAP_WORK`.
const LEAST_SWAP_TRIES: usize = 4;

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

impl Primal {
    /// Rounds `point`, repairs it, improves it by local search, and optimises its continuous columns. Returns the solution
    /// if its objective, negated for a maximisation model, is below `cutoff`.
    pub(super) fn round_and_descend(&mut self, point: &[f64], cutoff: f64) -> Option<Vec<f64>> {
        let Self { problem, evaluator, stop, .. } = self;
        let columns = &problem.core.columns;
        let round = |(column, value): (&crate::cone::Column, &f64)| {
            (if column.integer { (value - INTEGRALITY).round() + 0.0 } else { *value })
                .max(column.lower)
                .min(column.upper)
        };
        let mut rounded: Vec<f64> = columns.iter().zip(point).map(round).collect();
        evaluator.reset(&rounded);
        let mut search = Search {
            evaluator,
            work: 0,
            steps_left: STEPS_PER_COLUMN * columns.len(),
            stop,
            moves: Vec::new(),
        };
        if search.repair() {
            search.descend();
            if evaluator.total.cost >= cutoff && !evaluator.has_open_columns() {
                return None;
            }
            rounded.clone_from(&evaluator.point);
        } else if !evaluator.has_open_columns() {
            return None;
        }
        self.completed_below(rounded, cutoff)
    }

    /// The best solution with the integers of a point of the core, if its objective is below `cutoff`.
    pub(super) fn completed_below(&mut self, mut point: Vec<f64>, cutoff: f64) -> Option<Vec<f64>> {
        self.problem.postsolve.restore(&mut point);
        let solution = self.complete_by(&point, &MARGINS, Precision::Double).solution;
        solution
            .filter(|solution| self.problem.model.sense.sign() * self.problem.model.value(solution) < cutoff)
    }
}

impl Search<'_> {
    /// Fills `moves` with the effect of every ±1 step in an integer column, and returns the work spent. It may leave out
    /// the steps that cost more than `most_cost`.
    fn evaluate_moves(&mut self, most_cost: f64) -> usize {
        let before = self.work;
        self.moves.clear();
        for (column, step, work) in self.evaluator.steps() {
            if self.evaluator.least_cost(column, step) <= most_cost {
                self.moves.push(Move { column, step, change: self.evaluator.trial(column, step) });
                self.work += work;
            } else {
                self.work += 1;
            }
        }
        self.evaluator.work += self.work - before;
        self.work - before
    }

    fn may_step(&mut self) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left > 0 && self.work < MAX_SEARCH_WORK && !self.stop.is_due()
    }

    fn is_feasible_after(&self, change: Merit) -> bool {
        self.evaluator.total.violation + change.violation < VIOLATION_NOISE
    }

    /// Repeatedly takes the step with the least cost per unit of violation removed. Returns whether the point is
    /// feasible.
    fn repair(&mut self) -> bool {
        while !self.is_feasible_after(Merit::default()) && self.may_step() {
            self.evaluate_moves(f64::INFINITY);
            let price = |it: &Move| it.change.cost / -it.change.violation;
            let helpful = self.moves.iter().filter(|it| it.change.violation < -VIOLATION_NOISE);
            let Some(best) = helpful.min_by(|a, b| price(a).total_cmp(&price(b))) else { return false };
            self.evaluator.apply(best.column, best.step);
        }
        self.is_feasible_after(Merit::default())
    }

    /// Takes feasible improving steps, best gain per unit of slack first, and tries a swap when there is none.
    fn descend(&mut self) {
        while self.may_step() {
            let least_gain = LEAST_RELATIVE_GAIN * self.evaluator.total.cost.abs();
            let work = self.evaluate_moves(f64::INFINITY);
            let gaining = self
                .moves
                .iter()
                .filter(|it| it.change.cost < -least_gain && self.is_feasible_after(it.change));
            let cost_per_slack = |it: &Move| it.change.cost / it.change.excess.max(LEAST_SLACK_CHANGE);
            match gaining.min_by(|a, b| cost_per_slack(a).total_cmp(&cost_per_slack(b))).copied() {
                Some(best) => self.evaluator.apply(best.column, best.step),
                None if self.swap(least_gain, SWAP_WORK / work.max(1)) => {}
                None => return,
            }
        }
    }

    /// Looks for two steps that together are feasible and improve the objective, and applies them. Tries as first steps
    /// those that free slack or lower a column, cheapest per unit of slack first, each with its best second step.
    fn swap(&mut self, least_gain: f64, tries: usize) -> bool {
        let price = |it: &Move| it.change.cost / (-it.change.excess).max(LEAST_SLACK_CHANGE);
        let mut firsts: Vec<Move> =
            self.moves.iter().copied().filter(|it| it.change.excess < 0.0 || it.step < 0.0).collect();
        firsts.sort_by(|a, b| price(a).total_cmp(&price(b)));
        for first in firsts.into_iter().take(tries.max(LEAST_SWAP_TRIES)) {
            self.evaluator.apply(first.column, first.step);
            self.evaluate_moves(-first.change.cost);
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
