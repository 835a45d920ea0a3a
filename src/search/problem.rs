//! What all workers of a search share: the LP's fixed part, the limits, and the way back to the model as written.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::big_m::BigMs;
use super::order::Order;
use crate::cone::{Rows, common_divisor, widen};
use crate::handler::Handler;
use crate::model::{Checker, Gap, Model};
use crate::options::Options;
use crate::outcome::Status;
use crate::presolve::ScaledModel;
use crate::relax::{Cut, Incumbent, NodeProgram, Offer, Relaxation, lp_solver};
use crate::stop::Stop;
use crate::tolerance::{FEASIBILITY, INFINITE, NOISE};

/// Asking the system for the process's memory takes a tenth of a millisecond or more.
const MILLISECONDS_PER_MEASURE: u64 = 10;

pub(super) fn megabytes_in_use() -> f64 {
    memory_stats::memory_stats().map_or(0.0, |stats| stats.physical_mem as f64 / f64::from(1 << 20))
}

/// The limits on time, nodes and the whole process's memory, and the interrupt. Once one is reached, all clones know it.
#[derive(Clone)]
pub(super) struct Limits {
    pub options: Options,
    pub start: Instant,
    caller: std::thread::ThreadId,
    reached: Arc<OnceLock<Status>>,
    /// The milliseconds from the start at which the memory is measured next.
    next_measure: Arc<AtomicU64>,
}

impl Limits {
    pub fn new(options: &Options, start: Instant) -> Self {
        Self {
            options: options.clone(),
            start,
            caller: std::thread::current().id(),
            reached: Arc::default(),
            next_measure: Arc::default(),
        }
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
        } else if self.options.settings.memory_limit.is_finite() && self.is_out_of_memory() {
            self.stop(Status::MemoryLimit);
        }
        self.reached.get().is_some()
    }

    fn is_out_of_memory(&self) -> bool {
        let now = self.start.elapsed().as_millis() as u64;
        let is_due = now >= self.next_measure.load(Relaxed);
        is_due.then(|| self.next_measure.store(now + MILLISECONDS_PER_MEASURE, Relaxed)).is_some()
            && megabytes_in_use() > self.options.settings.memory_limit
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

/// A solution of the model as written.
#[derive(Debug, Clone)]
pub(super) struct Solution {
    pub level: Level,
    pub written: Vec<f64>,
}

/// The value of an incumbent in the reduced model, and the bound from which on a node then needs no search.
#[derive(Debug, Clone, Copy)]
pub(super) struct Level {
    pub value: f64,
    pub cutoff: f64,
}

impl Level {
    pub const NONE: Self = Self { value: f64::INFINITY, cutoff: f64::INFINITY };

    /// The cutoff never rises, so that what was pruned stays pruned.
    pub fn lower_to(&mut self, other: Self) {
        *self = Self { value: self.value.min(other.value), cutoff: self.cutoff.min(other.cutoff) };
    }
}

/// A solution is refused if more than this share of its allowed gap may be owed to the tolerances.
const MOST_OWED_SHARE: f64 = 0.5;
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
    gap: Gap,
    absolute_gap: f64,
    /// `written objective = offset + scale · reduced objective`.
    offset: f64,
    scale: f64,
    /// All solutions have a multiple of this as their value, unless it is zero.
    step: f64,
}

impl GapRule {
    pub fn new(written: &Model, checker: &Checker, reduced: &ScaledModel, options: &Options) -> Self {
        let typical_cost = written.typical_cost(&checker.units).min(reduced.scale.abs());
        Self {
            gap: Gap::new(options.settings.gap, typical_cost),
            absolute_gap: options.settings.absolute_gap,
            offset: reduced.offset,
            scale: reduced.scale,
            step: objective_step(&reduced.model),
        }
    }

    /// The worst value that is still better than `best`.
    pub fn next_better(self, best: f64) -> f64 {
        best - (self.step * (1.0 - STEP_TOLERANCE) - FEASIBILITY * best.abs().min(f64::MAX)).max(0.0)
    }

    fn level(self, value: f64, allowed: f64) -> Level {
        let slack = allowed.max(self.absolute_gap).min(INFINITE) / self.scale.abs();
        let is_exact = self.step > slack / FEW_STEPS && self.next_better(value) < value;
        Level { value, cutoff: if is_exact { self.next_better(value) } else { value - slack } }
    }

    pub fn solution(self, model: &Model, written: Vec<f64>) -> Solution {
        let value = (model.value(&written) - self.offset) / self.scale;
        Solution { level: self.level(value, self.gap.allowed(model, &written)), written }
    }

    /// A host's cutoff, in the units of the written model, as an incumbent. Its value is a multiple of the step.
    pub fn as_incumbent(self, cutoff: f64) -> Level {
        let value = ((widen(cutoff) - self.offset) / self.scale).max(-INFINITE);
        let steps = value / self.step;
        let value =
            if steps.is_finite() { (steps - NOISE * steps.abs().max(1.0)).ceil() * self.step } else { value };
        if value == f64::INFINITY {
            Level::NONE
        } else {
            self.level(value, self.gap.below(self.offset + self.scale * value))
        }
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
    pub written: &'a Model,
    checker: &'a Checker,
    pub reduced: &'a ScaledModel,
    pub limits: &'a Limits,
    pub gap_rule: GapRule,
    pub order: &'a Order,
    pub big_ms: BigMs,
    pub program: NodeProgram,
    /// The node solver, unless LPs bound the nodes.
    pub offer: Option<Offer>,
    pub integers: Vec<usize>,
    /// The continuous columns whose bounds make cuts stronger.
    pub ranges: Vec<usize>,
}

impl<'a> SearchProblem<'a> {
    pub fn new(
        written: &'a Model,
        checker: &'a Checker,
        reduced: &'a ScaledModel,
        (handler, offer): (&Handler, Option<Offer>),
        order: &'a Order,
        limits: &'a Limits,
    ) -> Self {
        let model = &reduced.model;
        let rows = if offer.is_some() { Rows::default() } else { model.rows() };
        Self {
            written,
            checker,
            reduced,
            limits,
            order,
            big_ms: BigMs::new(model),
            gap_rule: GapRule::new(written, checker, reduced, &limits.options),
            program: NodeProgram {
                costs: model
                    .columns
                    .iter()
                    .chain(handler.extra_columns())
                    .map(|column| column.cost)
                    .collect(),
                rows: rows.iter().chain(handler.extra_rows().iter()).map(Cut::new).collect(),
                solver: limits.options.settings.relaxation,
                stop: limits.as_stop(),
            },
            offer,
            integers: (0..model.columns.len()).filter(|&column| model.columns[column].integer).collect(),
            ranges: handler.range_columns().collect(),
        }
    }

    pub fn fixable(&self) -> (&[usize], &[usize]) {
        (&self.integers, &self.ranges)
    }

    /// The node solver of one thread.
    pub fn relaxation(&self) -> Box<dyn Relaxation + '_> {
        self.offer.as_ref().map_or_else(|| lp_solver(&self.program), |offer| offer.solver(&self.program.stop))
    }

    /// The point as a solution, if the model as written accepts it.
    fn verified(&self, point: &[f64]) -> Option<Solution> {
        let mut reduced = point[..self.reduced.model.columns.len()].to_vec();
        self.integers.iter().for_each(|&column| reduced[column] = reduced[column].round() + 0.0);
        let written = self.checker.cleaned(self.written, self.reduced.restore(&reduced))?;
        let allowed = self.gap_rule.gap.allowed(self.written, &written);
        (self.written.gain_from_violations(&written) <= MOST_OWED_SHARE * allowed)
            .then(|| self.gap_rule.solution(self.written, written))
    }
}

/// One thread's view of the best solution.
pub(super) struct Best<'a> {
    pub problem: &'a SearchProblem<'a>,
    pub level: Level,
    /// A solution that the other threads do not know yet.
    pub found: Option<Solution>,
}

impl Incumbent for Best<'_> {
    fn value(&self) -> f64 {
        self.level.value
    }

    fn offer(&mut self, point: &[f64]) -> bool {
        let solution =
            (self.problem.reduced.model.value(point) < self.value()).then(|| self.problem.verified(point));
        let Some(solution) = solution.flatten().filter(|it| it.level.value < self.value()) else {
            return false;
        };
        self.level.lower_to(solution.level);
        self.found = Some(solution);
        true
    }
}
