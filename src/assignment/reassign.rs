//! Iterated local search over the assignments of items to bins: perturb a good assignment, descend, and compare.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::descent::{Assignment, Context, Rule};
use super::packing::Packing;
use crate::detect::Problem;
use crate::options::Settings;
use crate::primal::{Evaluator, Neighbourhood};
use crate::stop::Stop;

/// One call may take this much work times the square of the number of places, since small models need little.
const WORK_PER_SQUARED_PLACE: usize = 30;
/// The most work of the first call, which is a few milliseconds, unless one descent needs more.
const FIRST_WORK: usize = 500_000;
/// That limit doubles with each call, as the root's rounds between two calls do, up to this much.
const MAX_WORK: usize = 8_000_000;
/// A descent may take this much work for each pair of an item with a bin or another item. That ends it if rounding makes
/// it cycle.
const DESCENT_WORK_PER_PAIR: usize = 2000;
/// The most work of any descent, since it does not watch the time limit.
const MAX_DESCENT_WORK: usize = 20_000_000;
/// A unit of violation first costs this many times the largest cost of a column, so that feasibility comes first.
const FIRST_WEIGHT: f64 = 1e4;
/// A bin that a descent leaves violated gets this factor on its weight, so that the next one moves the excess elsewhere.
const WEIGHT_GROWTH: f64 = 1.5;
/// The most descents with growing weights after one perturbation.
const MAX_REWEIGHINGS: usize = 8;
/// The search goes on from an assignment that is worse than the best by at most this share, to leave its valley.
const ACCEPTED_LOSS: f64 = 0.003;
/// The most items that a perturbation moves at random.
const MAX_SCATTERED: usize = 4;

/// The state of the search. Each call of `run` continues from the last one's assignment.
#[derive(Clone)]
pub(crate) struct Reassignment {
    packing: Arc<Packing>,
    weight: f64,
    /// The most work of the next call.
    allowance: usize,
    /// The feasible assignment that is perturbed next.
    current: Option<Assignment>,
    /// The least cost so far. Like all costs here, it leaves out the objective's constant.
    best: f64,
    /// The integers of the best solution, until `run` returns them.
    found: Option<Vec<f64>>,
    /// The best objective among the solutions from elsewhere, and that solution until `run` has started from it.
    noted: (f64, Option<Vec<f64>>),
    random: ChaCha8Rng,
}

impl Neighbourhood for Reassignment {
    fn is_sufficient(&self) -> bool {
        self.current.is_some() && !self.packing.has_links
    }

    fn note(&mut self, solution: &[f64], objective: f64) {
        if objective < self.noted.0 {
            self.noted = (objective, Some(solution.to_vec()));
        }
    }

    fn run(&mut self, evaluator: &mut Evaluator, point: &[f64], stop: &Stop) -> Option<Vec<f64>> {
        let packing = self.packing.clone();
        let places = packing.places.len() * packing.bins.len();
        let end =
            evaluator.work + (WORK_PER_SQUARED_PLACE * places).saturating_mul(places).min(self.allowance);
        self.allowance = MAX_WORK.min(2 * self.allowance);
        if let Some(solution) = self.noted.1.take() {
            self.start_at(evaluator, &solution);
        }
        self.start_at(evaluator, point);
        let context = &mut Context { packing: &packing, evaluator };
        while context.evaluator.work < end && !stop.is_due() {
            let Some(mut assignment) = self.current.clone() else { break };
            context.evaluator.work += packing.places.len() + packing.bins.len();
            // Now and then the search goes on from any result, and then from each that is no worse than the last.
            let limit = match self.random.random_range(0..places) {
                0 => f64::INFINITY,
                _ => assignment.value(&packing).max(self.best + ACCEPTED_LOSS * self.best.abs()),
            };
            self.perturb(context, &mut assignment);
            self.descend(context, &mut assignment);
            self.judge(context, assignment, limit);
        }
        self.found.take()
    }
}

impl Reassignment {
    /// None unless the model has items and bins.
    pub fn of(
        problem: &Problem,
        evaluator: &Evaluator,
        settings: &Settings,
    ) -> Option<Box<dyn Neighbourhood>> {
        let packing = Arc::new(Packing::of(problem, evaluator, settings)?);
        let largest_cost = problem.core.cost_form().size(&problem.checker.units);
        Some(Box::new(Self {
            packing,
            weight: FIRST_WEIGHT * if largest_cost > 0.0 { largest_cost } else { 1.0 },
            allowance: FIRST_WORK,
            current: None,
            best: f64::INFINITY,
            found: None,
            noted: (f64::INFINITY, None),
            random: ChaCha8Rng::seed_from_u64(0),
        }))
    }

    /// Descends from the assignment nearest to a point. If that gives the best solution so far, the search goes on there.
    fn start_at(&mut self, evaluator: &mut Evaluator, point: &[f64]) {
        let packing = self.packing.clone();
        let context = &mut Context { packing: &packing, evaluator };
        let nearest = packing.places.iter().map(|places| {
            let values =
                places.iter().enumerate().filter_map(|(bin, it)| Some((bin, point[it.as_ref()?.column])));
            values.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
        });
        let mut assignment = Assignment::new(context, nearest.collect(), self.weight);
        self.descend(context, &mut assignment);
        self.judge(context, assignment, self.best);
    }

    /// Descends, and again with more weight on the violated bins while there are some.
    fn descend(&self, context: &mut Context, assignment: &mut Assignment) {
        let (items, bins) = (self.packing.places.len(), self.packing.bins.len());
        let end = context.evaluator.work
            + (DESCENT_WORK_PER_PAIR * items).saturating_mul(items + bins).min(MAX_DESCENT_WORK);
        for _ in 0..MAX_REWEIGHINGS {
            assignment.descend(context, end);
            if assignment.is_feasible() {
                break;
            }
            assignment.reweigh(context, WEIGHT_GROWTH);
        }
    }

    /// Makes one random change that no descent would make.
    fn perturb(&mut self, context: &mut Context, assignment: &mut Assignment) {
        let packing = context.packing;
        let (items, bins) = (packing.places.len(), packing.bins.len());
        let used = assignment.bin_of[self.random.random_range(0..items)];
        let any = self.random.random_range(0..bins);
        match self.random.random_range(0..6) {
            // Empty a bin.
            0 => {
                assignment.set_rule(context, used, Rule::Barred);
                for item in assignment.items_in(used) {
                    if let Some((bin, _)) = assignment.best_bin(context, item, 0) {
                        assignment.shift(context, item, bin);
                    }
                }
                self.descend(context, assignment);
                assignment.set_rule(context, used, Rule::Free);
            }
            // Let the items adapt to another mode of a bin.
            1 => {
                let mode = self.random.random_range(0..packing.bins[any].modes.len());
                assignment.set_rule(context, any, Rule::Mode(mode));
                self.descend(context, assignment);
                assignment.set_rule(context, any, Rule::Free);
            }
            // Exchange the contents of two bins.
            2 => {
                let (first, second) = (assignment.items_in(used), assignment.items_in(any));
                first.into_iter().for_each(|item| assignment.shift(context, item, any));
                second.into_iter().for_each(|item| assignment.shift(context, item, used));
            }
            // Give a bin all items whose own column costs less there.
            3 => {
                for (item, places) in packing.places.iter().enumerate() {
                    let cost = |bin: usize| places[bin].as_ref().map_or(f64::INFINITY, |place| place.cost);
                    if cost(any) < cost(assignment.bin_of[item]) {
                        assignment.shift(context, item, any);
                    }
                }
            }
            // Give a bin about half of all items, since under a root they may only gain together.
            4 => {
                for item in 0..items {
                    if self.random.random_bool(0.5) {
                        assignment.shift(context, item, any);
                    }
                }
            }
            // Move a few items, each to the bin of another.
            _ => {
                for _ in 0..self.random.random_range(2..=MAX_SCATTERED) {
                    let [item, other] = [(); 2].map(|()| self.random.random_range(0..items));
                    assignment.shift(context, item, assignment.bin_of[other]);
                }
            }
        }
    }

    /// Goes on from a feasible assignment if it costs at most `limit`.
    fn judge(&mut self, context: &mut Context, mut assignment: Assignment, limit: f64) {
        let value = assignment.value(context.packing);
        if !assignment.is_feasible() || value > limit {
            return;
        }
        if value < self.best || context.packing.has_links {
            // The evaluator sees the links, and its sums are free of the moves' rounding errors.
            let mut point = vec![0.0; context.evaluator.width()];
            assignment.write(context.packing, &mut point);
            context.evaluator.reset(&point);
            if context.evaluator.total.violation > 0.0 {
                return;
            }
            if value < self.best {
                (self.best, self.found) = (value, Some(point));
            }
        }
        assignment.reset_weights(self.weight);
        self.current = Some(assignment);
    }
}
