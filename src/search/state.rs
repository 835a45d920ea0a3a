//! The state of a solve as its caller sees it: the best solution, the bounds, the progress table and the outcome.

use super::budget::{Allowance, Progress};
use super::problem::{GapRule, Level, Limits, Solution};
use super::restart::Restart;
use super::share::Share;
use crate::error::{Error, Result};
use crate::handler::WORK_PER_ITERATION;
use crate::model::Model;
use crate::outcome::{Outcome, Status};
use crate::presolve::ScaledModel;
use crate::request::{Client, Request};
use crate::statistics::Statistics;
use crate::words::counted;

/// Values are those of the reduced model.
pub(super) struct SearchState<'a> {
    written: &'a Model,
    reduced: &'a ScaledModel,
    limits: &'a Limits,
    gap_rule: GapRule,
    pub best: Option<Solution>,
    /// That of the best solution, or of the host's cutoff until there is a better one.
    pub level: Level,
    client: Option<&'a mut dyn Client>,
    is_refused: bool,
    /// The client's error, which stops the search.
    failure: Option<Error>,
    allowance: Allowance,
    /// The part of the tree to search, until its nodes are selected.
    pub share: Option<Share>,
    /// The caller's solution. It is held back until then, since it would change the top of the tree.
    first: Option<Solution>,
    /// The least bound of the nodes that were pruned, or given up as undecided. With a gap, it can be below the incumbent.
    pub pruned_bound: f64,
    /// The least bound of the open nodes.
    open: f64,
    proven: f64,
    root_bound: Option<f64>,
    /// Why the tree was left unfinished, if it is to be searched again.
    pub restart: Option<Restart>,
    pub may_restart: bool,
    pub nodes: u64,
    pub statistics: Statistics,
    lines: usize,
    shown: (f64, f64),
}

impl<'a> SearchState<'a> {
    pub fn new<'b: 'a>(
        written: &'a Model,
        reduced: &'a ScaledModel,
        (limits, gap_rule): (&'a Limits, GapRule),
        request: Request<'b>,
        share: Option<Share>,
    ) -> Self {
        let size = |model: &Model| {
            let integers = model.columns.iter().filter(|column| column.integer).count();
            format!(
                "{} ({integers} integer), {}, {}",
                counted(model.columns.len(), "column"),
                counted(model.rows.len(), "row"),
                counted(model.cones.len(), "cone")
            )
        };
        limits.options.log(|| format!("Model:     {}", size(written)));
        limits.options.log(|| format!("Presolved: {}", size(&reduced.model)));
        if !reduced.applied_rules().is_empty() {
            limits.options.log(|| format!("           by {}", reduced.applied_rules().join(", ")));
        }
        let first = request.first.map(|point| gap_rule.solution(written, point));
        let mut this = Self {
            share,
            first,
            written,
            reduced,
            limits,
            gap_rule,
            level: request.cutoff.map_or(Level::NONE, |cutoff| gap_rule.as_incumbent(cutoff)),
            client: request.client.map(|client| client as &mut dyn Client),
            is_refused: false,
            failure: None,
            allowance: Allowance::new(request.budget, &reduced.model),
            best: None,
            pruned_bound: f64::INFINITY,
            open: if reduced.is_infeasible { f64::INFINITY } else { f64::NEG_INFINITY },
            proven: f64::NEG_INFINITY,
            root_bound: None,
            restart: None,
            may_restart: false,
            nodes: 0,
            statistics: Statistics::default(),
            lines: 0,
            shown: (0.0, f64::INFINITY),
        };
        if share.is_none() {
            this.take_first();
        }
        this
    }

    /// The client is not told, since it has seen this solution.
    pub fn take_first(&mut self) {
        if let Some(first) = self.first.take().filter(|first| first.level.value < self.best_value()) {
            self.level.lower_to(first.level);
            self.best = Some(first);
        }
    }

    pub fn best_value(&self) -> f64 {
        self.level.value
    }

    pub fn offer(&mut self, solution: Option<Solution>) {
        if let Some(solution) = solution.filter(|solution| solution.level.value < self.best_value()) {
            // A host also turns down a copy of its incumbent, which rounding may have made a little better.
            let has_one_as_good = !self.is_refused && solution.level.value >= self.level.cutoff;
            self.level.lower_to(solution.level);
            let answer = self.tell_client(|client| client.offer(&solution.written));
            self.is_refused = answer == Some(false) && !has_one_as_good;
            self.best = Some(solution);
        }
    }

    fn tell_client<T>(&mut self, call: impl FnOnce(&mut dyn Client) -> Result<T>) -> Option<T> {
        let answer = call(self.client.as_deref_mut()?);
        if let Err(error) = &answer {
            (self.failure, self.client) = (Some(error.clone()), None);
            self.limits.stop(Status::Interrupted);
        }
        answer.ok()
    }

    fn progress(&self, work: f64) -> Progress {
        Progress {
            // However small its relaxation is, a node costs about as much as an iteration of a usual one.
            work: work + self.nodes as f64 * WORK_PER_ITERATION,
            gap: self.level.cutoff - self.proven,
            is_refused: self.is_refused,
        }
    }

    /// Stops the search if the relaxations' work so far has spent its budget. Returns the work that may be done before
    /// the next call.
    pub fn spend(&mut self, work: f64) -> f64 {
        let progress = self.progress(work);
        if self.allowance.is_spent(progress) {
            self.limits.stop(Status::NodeLimit);
        }
        self.allowance.left(progress.work)
    }

    /// `first_bound` is that of an LP that knew nothing of the cones.
    pub fn judge_root(&mut self, first_bound: f64, work: f64) {
        self.allowance.judge_root([first_bound, self.proven], self.progress(work));
    }

    pub fn set_open_bound(&mut self, bound: f64) {
        self.open = bound;
        let proven = self.gap_rule.rounded_up(self.open.min(self.pruned_bound)).min(self.best_value());
        if proven > self.proven {
            self.proven = proven;
            self.as_written(proven).and_then(|bound| self.tell_client(|client| client.bound(bound)));
        }
    }

    fn bound(&self) -> f64 {
        self.proven.min(self.best_value())
    }

    pub fn end_root(&mut self) {
        self.root_bound.get_or_insert(self.bound());
    }

    fn as_written(&self, value: f64) -> Option<f64> {
        Some(self.reduced.offset + self.reduced.scale * value).filter(|value| value.is_finite())
    }

    /// Logs a line of the progress table: for each new solution, and otherwise at intervals that grow from 0.5 s to 10 s.
    pub fn report(&mut self, open_nodes: usize, is_due: bool) {
        let (seconds, best) = (self.limits.start.elapsed().as_secs_f64(), self.best_value());
        let is_better = best < self.shown.1;
        if !is_due && !is_better && seconds < self.shown.0 + (0.25 * seconds).clamp(0.5, 10.0) {
            return;
        }
        self.shown = (seconds, best);
        let options = &self.limits.options;
        if self.lines.is_multiple_of(25) {
            options.log(String::new);
            options.log(|| {
                format!(
                    "  {:>8} {:>9} {:>8} {:>16} {:>16} {:>9}",
                    "seconds", "nodes", "open", "solution", "bound", "gap"
                )
            });
        }
        self.lines += 1;
        options.log(|| {
            let (best, bound) = (self.as_written(best), self.as_written(self.bound()));
            let gap = best
                .zip(bound)
                .map(|(best, bound)| if best == bound { 0.0 } else { 100.0 * ((best - bound) / best).abs() });
            let gap = gap.filter(|&gap| gap < 1e4).map_or("-".into(), |gap| format!("{gap:.2}%"));
            let [best, bound] = [best, bound].map(|value| value.map_or("-".into(), readable));
            let mark = if is_better { '*' } else { ' ' };
            format!("{mark} {seconds:>8.2} {:>9} {open_nodes:>8} {best:>16} {bound:>16} {gap:>9}", self.nodes)
        });
    }

    /// Whether no solution is left that is better than the best one by more than the gap.
    pub fn is_proven(&self) -> bool {
        self.proven >= self.level.cutoff
    }

    pub fn close(mut self, limit: Option<Status>) -> Result<Outcome> {
        self.take_first();
        self.set_open_bound(self.open);
        self.failure.take().map_or(Ok(()), Err)?;
        let is_proven = self.is_proven();
        let status = match limit {
            _ if is_proven && self.best.is_some() => Status::Optimal,
            _ if is_proven => Status::Infeasible,
            Some(limit) => limit,
            None => Status::NumericalTrouble,
        };
        let objective = self.best.as_ref().map(|best| self.written.value(&best.written));
        // The bound comes from the reduced model and the objective from the written one. Rounding must not make the
        // reported bound better than the reported objective allows.
        let shown = |bound: f64| {
            let (bound, sign) = (self.as_written(bound)?, self.written.sense.sign());
            Some(objective.map_or(bound, |objective| sign * (sign * bound).min(sign * objective)) + 0.0)
        };
        Ok(Outcome {
            status,
            objective,
            bound: shown(self.bound()),
            root_bound: self.root_bound.and_then(shown),
            nodes: self.nodes,
            seconds: self.limits.start.elapsed().as_secs_f64(),
            solution: self.best.map(|best| best.written),
            solutions: Vec::new(),
            names: None,
            statistics: self.statistics,
        })
    }
}

/// Nine significant digits.
fn readable(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-4..1e9 => format!("{value:.*}", (8 - size.log10().floor() as i32) as usize),
        _ => format!("{value:.8e}"),
    }
}
