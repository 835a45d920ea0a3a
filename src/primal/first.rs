//! A first solution, where rounding finds none: local search on a weighted sum of the violations.
//!
//! A step changes one column. A single step seldom helps in a packing model, since taking an item out of a full bin
//! violates the item's assignment row. So steps form chains, in which each repairs the constraint that the previous one
//! violated most. A constraint that stays violated gets a larger weight, until shifting its violation to other
//! constraints lowers the weighted sum.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::evaluate::{Evaluator, Rise};
use super::fit::{Fit, build};
use crate::stop::Stop;

/// The most steps in a chain. Exchanging two items between two bins takes four.
const MAX_CHAIN_STEPS: usize = 16;
/// The most candidate columns that are compared to choose one step.
const MAX_CANDIDATES: usize = 150;
/// The probability that a candidate column is ranked last, so that chains from the same point differ.
const SKIP_PROBABILITY: f64 = 0.5;
/// Added to a constraint's weight whenever a chain that starts from it fails to lower the weighted violation.
const WEIGHT_INCREASE: f64 = 0.05;
/// The work limit of the first call of `run`, for each nonzero of the model.
const FIRST_WORK: usize = 50;
/// The work limit doubles with each further call, at most this many times.
const MAX_DOUBLINGS: u32 = 8;
/// A chain must lower the weighted violation by at least this much; less may be rounding error.
const LEAST_GAIN: f64 = 1e-9;
/// Scanning this many constraints for a violation counts as much work as visiting one nonzero.
const CONSTRAINTS_PER_WORK_UNIT: usize = 8;

/// The state of the search for a first solution. Each call of `run` continues from the last one's point and weights.
///
/// If bin A is overfull, a chain may set `x[item, A] = 0`, which violates the item's assignment row, and then
/// `x[item, B] = 1`. If that overfills bin B, the chain goes on by taking another item out of B.
#[derive(Clone)]
pub(super) struct FirstSearch {
    /// For each constraint, the columns that occur in it.
    columns: Vec<Vec<u32>>,
    /// The weight of each constraint's violation.
    weights: Vec<f64>,
    point: Vec<f64>,
    failures: u32,
    random: ChaCha8Rng,
}

#[derive(Clone, Copy)]
struct Step {
    column: usize,
    length: f64,
    /// The change in the weighted violation that the step causes.
    change: f64,
}

impl FirstSearch {
    /// Starts at the least violated of three points: the evaluator's, and those that best fit and first fit build from
    /// it.
    pub fn new(evaluator: &mut Evaluator) -> Self {
        let (columns, given) = (evaluator.columns_by_constraint(), evaluator.point.clone());
        let mut best = (evaluator.total.violation, given.clone());
        for fit in [Fit::Fullest, Fit::First] {
            evaluator.reset(&given);
            build(evaluator, &columns, fit);
            if evaluator.total.violation < best.0 {
                best = (evaluator.total.violation, evaluator.point.clone());
            }
        }
        Self {
            weights: vec![1.0; columns.len()],
            columns,
            point: best.1,
            failures: 0,
            random: ChaCha8Rng::seed_from_u64(0),
        }
    }

    /// Searches until the work limit. Returns true if it found a feasible point, which is then the evaluator's point.
    pub fn run(&mut self, evaluator: &mut Evaluator, stop: &Stop) -> bool {
        let nonzeros: usize = self.columns.iter().map(Vec::len).sum();
        let end = evaluator.work + ((FIRST_WORK * nonzeros) << self.failures.min(MAX_DOUBLINGS));
        evaluator.reset(&self.point);
        let mut violated = Vec::new();
        while evaluator.work < end && !stop.is_due() {
            violated.clear();
            violated.extend((0..self.columns.len()).filter(|&index| evaluator.merit(index).violation > 0.0));
            evaluator.work += 1 + self.columns.len() / CONSTRAINTS_PER_WORK_UNIT;
            if violated.is_empty() {
                break;
            }
            let first = self.random.random_range(0..violated.len());
            for &constraint in violated[first..].iter().chain(&violated[..first]) {
                if evaluator.work < end
                    && evaluator.merit(constraint).violation > 0.0
                    && !self.repair_by_chain(evaluator, constraint)
                {
                    self.weights[constraint] += WEIGHT_INCREASE;
                }
            }
        }
        self.point.clone_from(&evaluator.point);
        self.failures += 1;
        evaluator.reset(&self.point);
        evaluator.total.violation == 0.0
    }

    /// Applies a chain of steps that starts at a violated constraint, and then undoes the steps after the chain's best
    /// prefix. Returns whether the weighted violation fell.
    fn repair_by_chain(&mut self, evaluator: &mut Evaluator, mut constraint: usize) -> bool {
        let mut chain: Vec<Step> = Vec::with_capacity(MAX_CHAIN_STEPS);
        let (mut total, mut best, mut kept) = (0.0, LEAST_GAIN, 0);
        while chain.len() < MAX_CHAIN_STEPS && best > -LEAST_GAIN {
            let Some(step) = self.choose(evaluator, constraint, &chain) else { break };
            let weighted_violation = |rise: &Rise| self.weights[rise.constraint] * rise.violation;
            let broken = evaluator
                .rises(step.column, step.length)
                .filter(|rise| rise.violation > 0.0)
                .max_by(|a, b| weighted_violation(a).total_cmp(&weighted_violation(b)));
            evaluator.apply(step.column, step.length);
            chain.push(step);
            total += step.change;
            if total < best {
                (best, kept) = (total, chain.len());
            }
            let Some(next) = broken else { break };
            constraint = next.constraint;
        }
        chain[kept..].iter().rev().for_each(|step| evaluator.apply(step.column, -step.length));
        best <= -LEAST_GAIN
    }

    /// Samples steps that reduce the violation of `constraint`, and returns the one with the least weighted violation,
    /// up to random skips. Columns that `chain` has already moved are excluded.
    fn choose(&mut self, evaluator: &mut Evaluator, constraint: usize, chain: &[Step]) -> Option<Step> {
        let (columns, mut best) = (&self.columns[constraint], None::<(f64, Step)>);
        let start = self.random.random_range(0..columns.len().max(1));
        let mut compared = 0;
        for column in columns[start..].iter().chain(&columns[..start]).map(|&column| column as usize) {
            evaluator.work += 1;
            let Some(length) = evaluator.easing_step(constraint, column) else { continue };
            if chain.iter().any(|step| step.column == column) {
                continue;
            }
            let (count, change) = evaluator.rises(column, length).fold((0, 0.0), |(count, sum), rise| {
                (count + 1, sum + self.weights[rise.constraint] * rise.violation)
            });
            evaluator.work += count;
            let rank = if self.random.random_bool(SKIP_PROBABILITY) { f64::MAX } else { change };
            if change.is_finite() && best.is_none_or(|best| rank < best.0) {
                best = Some((rank, Step { column, length, change }));
            }
            compared += 1;
            if compared == MAX_CANDIDATES {
                break;
            }
        }
        best.map(|best| best.1)
    }
}
