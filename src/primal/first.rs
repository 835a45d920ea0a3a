//! A first solution, where rounding finds none: local search on a weighted sum of the violations.
//!
//! One step seldom helps in a packing, since taking an item out of a full bin breaks the row that assigns it. So steps
//! come in chains, each mending what the one before it broke: out of this bin, into that one, another item back. A
//! constraint that resists gets a larger weight, until moving its violation elsewhere pays.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::evaluate::{Evaluator, Rise};
use super::fit::{Fit, build};
use crate::stop::Stop;

/// The most steps in a chain. Four exchange two items.
const CHAIN: usize = 16;
/// The most columns of a constraint that one step compares.
const SAMPLE: usize = 150;
/// The share of those that is passed over, so that chains from one point differ.
const NOISE: f64 = 0.5;
/// What a constraint's weight gains when a chain fails to mend it.
const PRESSURE: f64 = 0.05;
/// The work of the first call for each nonzero. It doubles with each failure, this many times.
const FIRST_WORK: usize = 50;
const DOUBLINGS: u32 = 8;
/// A smaller change of the weighted violation is rounding.
const LEAST_GAIN: f64 = 1e-9;

/// A search that each call takes further.
#[derive(Clone)]
pub(super) struct FirstSearch {
    /// By constraint.
    columns: Vec<Vec<u32>>,
    weights: Vec<f64>,
    point: Vec<f64>,
    failures: u32,
    random: ChaCha8Rng,
}

#[derive(Clone, Copy)]
struct Step {
    column: usize,
    length: f64,
    /// What it adds to the weighted violation.
    change: f64,
}

impl FirstSearch {
    /// Starts at the least violated of the evaluator's point and those that are built from it.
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

    /// Says whether it left the evaluator at a point without violation.
    pub fn run(&mut self, evaluator: &mut Evaluator, stop: &Stop) -> bool {
        let nonzeros: usize = self.columns.iter().map(Vec::len).sum();
        let end = evaluator.work + ((FIRST_WORK * nonzeros) << self.failures.min(DOUBLINGS));
        evaluator.reset(&self.point);
        let mut violated = Vec::new();
        while evaluator.work < end && !stop.is_due() {
            violated.clear();
            violated.extend((0..self.columns.len()).filter(|&index| evaluator.merit(index).violation > 0.0));
            evaluator.work += 1 + self.columns.len() / 8;
            if violated.is_empty() {
                break;
            }
            let first = self.random.random_range(0..violated.len());
            for &constraint in violated[first..].iter().chain(&violated[..first]) {
                if evaluator.work < end
                    && evaluator.merit(constraint).violation > 0.0
                    && !self.mend(evaluator, constraint)
                {
                    self.weights[constraint] += PRESSURE;
                }
            }
        }
        self.point.clone_from(&evaluator.point);
        self.failures += 1;
        evaluator.reset(&self.point);
        evaluator.total.violation == 0.0
    }

    /// Follows one chain from a violated constraint, keeps its best start, and says whether that gained.
    fn mend(&mut self, evaluator: &mut Evaluator, mut constraint: usize) -> bool {
        let mut chain: Vec<Step> = Vec::with_capacity(CHAIN);
        let (mut total, mut best, mut kept) = (0.0, LEAST_GAIN, 0);
        while chain.len() < CHAIN && best > -LEAST_GAIN {
            let Some(step) = self.choose(evaluator, constraint, &chain) else { break };
            let harm = |rise: &Rise| self.weights[rise.constraint] * rise.violation;
            let broken = evaluator
                .rises(step.column, step.length)
                .filter(|rise| rise.violation > 0.0)
                .max_by(|a, b| harm(a).total_cmp(&harm(b)));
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

    /// The best of some steps that ease a constraint, in columns that the chain has not moved.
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
            let rank = if self.random.random_bool(NOISE) { f64::MAX } else { change };
            if change.is_finite() && best.is_none_or(|best| rank < best.0) {
                best = Some((rank, Step { column, length, change }));
            }
            compared += 1;
            if compared == SAMPLE {
                break;
            }
        }
        best.map(|best| best.1)
    }
}
