//! What all workers of a search share: the LP's fixed part, the limits, and the way back to the model as written.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::order::Order;
use crate::cone::common_divisor;
use crate::handler::Handler;
use crate::model::{Checker, Model};
use crate::options::Options;
use crate::outcome::Status;
use crate::presolve::ScaledModel;
use crate::relax::{Cut, NodeProgram};
use crate::stop::Stop;
use crate::tolerance::{FEASIBILITY, NOISE, SUBPROBLEM};

/// The time limit, the node limit and the interrupt. Once one is reached, all clones know it.
#[derive(Clone)]
pub(super) struct Limits {
    pub options: Options,
    pub start: Instant,
    caller: std::thread::ThreadId,
    reached: Arc<OnceLock<Status>>,
}

impl Limits {
    pub fn new(options: &Options, start: Instant) -> Self {
        Self { options: options.clone(), start, caller: std::thread::current().id(), reached: Arc::default() }
    }

    pub fn as_stop(&self) -> Stop {
        let limits = self.clone();
        Stop::when(move || limits.should_stop())
    }

    pub fn seconds_left(&self) -> f64 {
        self.options.settings.time_limit - self.start.elapsed().as_secs_f64()
    }

    pub fn should_stop(&self) -> bool {
        if self.seconds_left() <= 0.0 {
            self.stop(Status::TimeLimit);
        } else if std::thread::current().id() == self.caller && self.options.is_interrupted() {
            self.stop(Status::Interrupted);
        }
        self.reached.get().is_some()
    }

    pub fn stop(&self, status: Status) {
        self.reached.get_or_init(|| status);
    }

    pub fn reached(&self) -> Option<Status> {
        self.reached.get().copied()
    }

    pub fn nodes_left(&self, nodes: u64) -> u64 {
        self.options.settings.node_limit.count().saturating_sub(nodes)
    }
}

/// A solution of the model as written, with its value in the reduced model.
#[derive(Debug, Clone)]
pub(super) struct Solution {
    pub value: f64,
    pub written: Vec<f64>,
}

/// Where solutions' values are multiples of a step, a bound may be off by this share of the step.
const STEP_TOLERANCE: f64 = 1e-3;
/// A common divisor of the costs below this is taken for a coincidence of floating-point numbers.
const LEAST_STEP: f64 = 1e-5;
/// If the allowed gap is fewer steps than this, the search proves the exact optimum, which then costs little more.
const FEW_STEPS: f64 = 4.0;

/// Says from which bound on a node needs no search. With an incumbent of 100 and a gap of 1% that is about 99. If all
/// solutions' values are multiples of 5, it is just above 95. Values are those of the reduced model.
#[derive(Debug, Clone, Copy)]
pub(super) struct GapRule {
    gap: f64,
    /// The objective's constant, which counts in the relative gap.
    shift: f64,
    /// All solutions have a multiple of this as their value, unless it is zero.
    step: f64,
}

impl GapRule {
    pub fn new(reduced: &ScaledModel, options: &Options) -> Self {
        Self {
            gap: options.settings.gap,
            shift: reduced.offset / reduced.scale,
            step: objective_step(&reduced.model),
        }
    }

    /// The worst value that is still better than `best`.
    pub fn next_better(self, best: f64) -> f64 {
        best - (self.step * (1.0 - STEP_TOLERANCE) - FEASIBILITY * best.abs().min(f64::MAX)).max(0.0)
    }

    /// A node with this bound or a higher one needs no search.
    pub fn cutoff(self, best: f64) -> f64 {
        if best == f64::INFINITY {
            return best;
        }
        // Dividing by 1 + gap keeps the result within the gap whether it is relative to the incumbent or to the bound.
        let allowed = self.gap / (1.0 + self.gap) * (best + self.shift).abs();
        let slack = allowed.max(10.0 * SUBPROBLEM * best.abs().max(1.0));
        if self.step > 0.0 && slack < FEW_STEPS * self.step { self.next_better(best) } else { best - slack }
    }

    /// A host's cutoff as the value of an incumbent, which is a multiple of the step.
    pub fn as_incumbent(self, cutoff: f64) -> f64 {
        let steps = cutoff / self.step;
        if steps.is_finite() { (steps - NOISE * steps.abs().max(1.0)).ceil() * self.step } else { cutoff }
    }

    pub fn rounded_up(self, bound: f64) -> f64 {
        if self.step > 0.0 {
            bound.max((bound / self.step - 0.5 * STEP_TOLERANCE).ceil() * self.step)
        } else {
            bound
        }
    }
}

/// The greatest common divisor of the costs, if only integers have costs. Otherwise 0.
fn objective_step(model: &Model) -> f64 {
    if model.columns.iter().any(|column| !column.integer && column.cost != 0.0) {
        return 0.0;
    }
    let divisor = common_divisor(model.columns.iter().map(|column| column.cost));
    if divisor > LEAST_STEP { divisor } else { 0.0 }
}

/// `written` is the caller's model. `reduced` is that model presolved and scaled, and the search works in its columns,
/// followed by the handler's extra ones.
pub(super) struct SearchProblem<'a> {
    written: &'a Model,
    checker: &'a Checker,
    pub reduced: &'a ScaledModel,
    pub limits: &'a Limits,
    pub gap_rule: GapRule,
    pub order: &'a Order,
    pub program: NodeProgram,
    /// By column, with the extra ones.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub integers: Vec<usize>,
    /// The continuous columns whose bounds make cuts stronger.
    pub ranges: Vec<usize>,
}

impl<'a> SearchProblem<'a> {
    pub fn new(
        written: &'a Model,
        checker: &'a Checker,
        reduced: &'a ScaledModel,
        handler: &Handler,
        order: &'a Order,
        limits: &'a Limits,
    ) -> Self {
        let model = &reduced.model;
        let columns = || model.columns.iter().chain(handler.extra_columns());
        Self {
            written,
            checker,
            reduced,
            limits,
            order,
            gap_rule: GapRule::new(reduced, &limits.options),
            program: NodeProgram {
                costs: columns().map(|column| column.cost).collect(),
                rows: model.rows().iter().chain(handler.extra_rows().iter()).map(Cut::new).collect(),
                solver: limits.options.settings.relaxation,
                stop: limits.as_stop(),
            },
            lower: columns().map(|column| column.lower).collect(),
            upper: columns().map(|column| column.upper).collect(),
            integers: (0..model.columns.len()).filter(|&column| model.columns[column].integer).collect(),
            ranges: handler.range_columns().collect(),
        }
    }

    pub fn fixable(&self) -> (&[usize], &[usize]) {
        (&self.integers, &self.ranges)
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        self.reduced.model.value(point)
    }

    /// The point as a solution, if the model as written accepts it.
    pub fn verified(&self, point: &[f64]) -> Option<Solution> {
        let mut reduced = point[..self.reduced.model.columns.len()].to_vec();
        self.integers.iter().for_each(|&column| reduced[column] = reduced[column].round() + 0.0);
        let written = self.reduced.restore(&reduced);
        self.checker
            .accepts(self.written, &written)
            .then(|| Solution { value: self.value(&reduced), written })
    }
}
