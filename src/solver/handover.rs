//! "Search first, then the host": what each stage of a solve may spend, and what their results prove together.
//!
//! The model is a relaxation of the host's problem, so its bounds hold there. Private values are those of a minimisation.

use std::time::Instant;

use crate::error::{Error, Result, require};
use crate::model::{Gap, Model, column_units};
use crate::options::{Limit, Options};
use crate::outcome::{Outcome, Status};
use crate::request::{Budget, Client, Request};
use crate::tolerance::{FEASIBILITY, NOISE};

/// The search aims at this share of the host's gap, which must be passed and not just reached.
const GAP_SHARE: f64 = 0.999;
/// A bound that arrives as a row needs more room, since the host measures the gap on the values of its own LP.
const GAP_SHARE_FOR_ROW: f64 = 0.9;
/// The host's tolerances move the objective by less than this share of it, unless the numbers are bad.
const HOST_TOLERANCE: f64 = 5e-5;
/// Of a limit on time or work, a last stage keeps this share, in which it takes the solution and the bound over.
const LAST_SHARE: f64 = 0.1;
/// Half of what the search does in about a second. A limit on work becomes a budget, so that the run repeats itself.
const ITERATIONS_PER_WORK: f64 = 1.5e4;
/// The most that the option `threads` takes.
const MAX_THREADS: f64 = 256.0;

/// `work` is the host's deterministic time, in about seconds.
#[derive(Default)]
struct Effort {
    seconds: f64,
    work: f64,
    nodes: f64,
}

/// One solve of a host. `docs/hosts.md` lists what it is told and asked.
#[derive(Default)]
pub(crate) struct Handover {
    model: Model,
    gap: f64,
    absolute_gap: f64,
    threads: f64,
    limit: Effort,
    /// Its seconds are those before `started`.
    used: Effort,
    started: Option<Instant>,
    /// Whether the host ends with a solve of its own that gets the solution as a start, and the bound as a row.
    has_last_stage: bool,
    /// Whether no row can state the bound, so that the host learns only of a closed gap.
    has_quadratic_objective: bool,
    is_relaxation: bool,
    solution: Option<Vec<f64>>,
    bound: f64,
    is_proved: bool,
    /// Whether the solution may break a constraint that the search did not know.
    is_doubtful: bool,
    is_out_of_time: bool,
    /// The best value that the host has held in the last stage.
    held: Option<f64>,
}

impl Handover {
    pub fn new(model: Model) -> Self {
        let limit = Effort { seconds: f64::INFINITY, work: f64::INFINITY, nodes: f64::INFINITY };
        Self { model, limit, started: Some(Instant::now()), bound: f64::NEG_INFINITY, ..Self::default() }
    }

    pub fn tell(&mut self, name: &str, value: f64) -> Result<()> {
        require!(value >= 0.0 || (name == "incumbent" && value.is_finite()), "{name} cannot be {value}");
        match name {
            "gap" => self.gap = value.min(f64::MAX),
            "absolute_gap" => self.absolute_gap = value,
            "threads" => self.threads = value.min(MAX_THREADS),
            "time_limit" => self.limit.seconds = value,
            "work_limit" => self.limit.work = value,
            "node_limit" => self.limit.nodes = value,
            "time_spent" => self.used.seconds += value,
            "work_spent" => self.used.work += value,
            "nodes_spent" => self.used.nodes += value,
            "last_stage" => self.has_last_stage = value > 0.0,
            "quadratic_objective" => self.has_quadratic_objective = value > 0.0,
            "relaxation" => self.is_relaxation = value > 0.0,
            "incumbent" if self.beats_bound(self.signed(value)) => {}
            "incumbent" => self.held = Some(self.signed(value).min(self.held.unwrap_or(f64::INFINITY))),
            _ => return Err(Error::Argument(format!("a hand-over has no setting '{name}'"))),
        }
        Ok(())
    }

    /// A number, or 1 for yes and 0 for no. `value` is that of a point of the host's, if the question is about one.
    pub fn ask(&self, name: &str, value: Option<f64>) -> Result<f64> {
        let value = value.map(|value| self.signed(value));
        let is_within_gap =
            value.is_some_and(|it| it - self.bound <= self.absolute_gap.max(self.gap * it.abs()));
        let is_matched = || {
            value.is_some_and(|it| it - self.best() <= FEASIBILITY * self.terms()) && self.solution.is_some()
        };
        let row_ends_solve = is_within_gap && !self.has_quadratic_objective;
        let is_spent = self.is_out_of_time || self.used.nodes >= self.limit.nodes;
        Ok(match name {
            "objective" => self.signed(self.best()),
            "bound" => self.signed(self.bound),
            "gap" => self.stage_gap(),
            "time_left" => self.left(self.limit.seconds, self.seconds(), false),
            "work_left" => self.left(self.limit.work, self.used.work, false),
            "last_time_left" => self.left(self.limit.seconds, self.seconds(), true),
            "last_work_left" => self.left(self.limit.work, self.used.work, true),
            "nodes_left" => self.nodes_left(),
            "proved" => self.is_proved.into(),
            // The constraints that the search did not know may rule its optimum out.
            "finished" => {
                (self.is_proved && !(self.is_relaxation && self.solution.is_some()) || is_spent).into()
            }
            "within_gap" => is_within_gap.into(),
            "matched" => is_matched().into(),
            "good_enough" if row_ends_solve => 1.0,
            "closes_tree" if self.bound == f64::INFINITY => value.is_none().into(),
            "closes_tree" if row_ends_solve && self.model.columns.iter().any(|it| it.cost != 0.0) => 0.0,
            "settled" | "good_enough" | "closes_tree" => (self.is_proved && is_matched()).into(),
            "beats_bound" => value.is_some_and(|it| self.beats_bound(it)).into(),
            "contradicts" => self.contradicts(value).into(),
            _ => return Err(Error::Argument(format!("a hand-over has no answer '{name}'"))),
        })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn wants_search(options: &Options) -> bool {
        cfg!(feature = "highs") && options.settings.search
    }

    /// The first stage, under the host's gap and limits. Its result is recorded.
    pub fn search(
        &mut self,
        options: &Options,
        cutoff: Option<f64>,
        client: Option<&mut dyn Client>,
    ) -> Result<Outcome> {
        require!(self.solution.is_none(), "the search comes first, but a solution was recorded");
        let (mut options, work) = (options.clone(), self.left(self.limit.work, self.used.work, false));
        let settings = &mut options.settings;
        settings.gap = self.stage_gap();
        settings.time_limit = self.left(self.limit.seconds, self.seconds(), false);
        settings.node_limit = Limit(settings.node_limit.0.min(self.nodes_left().floor()));
        if self.threads >= 1.0 {
            settings.threads = self.threads as u32;
        }
        let budget =
            if work.is_finite() { Budget::Fixed(ITERATIONS_PER_WORK * work) } else { Budget::WhileClosing };
        let client = client.map(|client| client as &mut dyn Client);
        let outcome = self.model.search(&options, Request { cutoff, budget, first: None, client })?;
        let is_infeasible = outcome.status == Status::Infeasible;
        if outcome.status != Status::Unbounded {
            // With a cutoff, infeasibility says only that nothing beats it.
            let bound = if is_infeasible {
                cutoff.and(outcome.bound).or(Some(self.signed(f64::INFINITY)))
            } else {
                outcome.bound
            };
            self.record(
                outcome.solution.as_deref(),
                bound,
                is_infeasible || outcome.status == Status::Optimal,
            );
        }
        self.is_doubtful = self.is_relaxation;
        self.used.nodes += outcome.nodes as f64;
        self.is_out_of_time = outcome.status == Status::TimeLimit;
        Ok(outcome)
    }

    /// Takes a stage's result, and says whether its solution is now the best. A proof must be for a model that has all
    /// which an earlier solution knew of.
    pub fn record(&mut self, solution: Option<&[f64]>, bound: Option<f64>, is_proved: bool) -> bool {
        let is_better = |it: &[f64]| self.signed(self.model.value(it)) < self.best();
        let kept = solution.filter(|it| is_proved || self.is_doubtful || is_better(it));
        if let Some(solution) = kept {
            (self.solution, self.is_doubtful) = (Some(solution.to_vec()), false);
        }
        self.bound = bound.map_or(self.bound, |bound| self.bound.max(self.signed(bound)));
        self.is_proved = is_proved;
        kept.is_some()
    }

    /// Whether the bound proves the incumbent as a search without a gap would, so that the host need not start.
    pub fn is_closed(&self, incumbent: Option<f64>) -> bool {
        let Some(incumbent) = incumbent else { return self.bound == f64::INFINITY };
        let gap = Gap::new(0.0, self.model.typical_cost(&column_units(&self.model)));
        let allowed = self.solution.as_ref().map_or(gap.below(incumbent), |it| gap.allowed(&self.model, it));
        // The search may use up its gap, and the bound is rounded on its way here.
        self.signed(incumbent) <= self.bound + 2.0 * allowed
    }

    /// Whether the host's final value beats the bound, or is worse than that of a solution which is sure to hold.
    fn contradicts(&self, value: Option<f64>) -> bool {
        let sure = if self.is_relaxation { f64::INFINITY } else { self.best() };
        let best = self.held.map_or(sure, |held| held.min(sure));
        value.map_or(best.is_finite(), |value| self.beats_bound(value) || value - best > self.room(value))
    }

    /// Whether a point of this value can hold only by the host's tolerances.
    fn beats_bound(&self, value: f64) -> bool {
        self.bound - value > self.room(value)
    }

    fn room(&self, value: f64) -> f64 {
        HOST_TOLERANCE * value.abs() + FEASIBILITY * self.terms()
    }

    /// The size of the objective's terms at the best solution.
    fn terms(&self) -> f64 {
        self.solution
            .iter()
            .flatten()
            .zip(&self.model.columns)
            .map(|(value, it)| (it.cost * value).abs())
            .sum()
    }

    fn best(&self) -> f64 {
        self.solution.as_ref().map_or(f64::INFINITY, |it| self.signed(self.model.value(it)))
    }

    fn signed(&self, value: f64) -> f64 {
        self.model.sense.sign() * value
    }

    fn stage_gap(&self) -> f64 {
        let share = if self.has_last_stage { GAP_SHARE_FOR_ROW } else { GAP_SHARE };
        if self.has_quadratic_objective { 0.0 } else { (share * self.gap - NOISE).max(0.0) }
    }

    fn seconds(&self) -> f64 {
        self.used.seconds + self.started.map_or(0.0, |started| started.elapsed().as_secs_f64())
    }

    /// Each stage needs its root, if only to take the solution over.
    fn nodes_left(&self) -> f64 {
        (self.limit.nodes - self.used.nodes).max(self.limit.nodes.min(1.0))
    }

    fn left(&self, limit: f64, used: f64, is_last: bool) -> f64 {
        let reserve = if self.has_last_stage && limit.is_finite() { LAST_SHARE * limit } else { 0.0 };
        if is_last { (limit - used).max(reserve) } else { (limit - reserve - used).max(0.0) }
    }
}
