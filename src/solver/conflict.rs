//! Why a model is infeasible: a deletion filter that tries to drop many members at once, and halves what it cannot drop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::cone::{Column, sorted_set};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::options::{Limit, Options};
use crate::outcome::{Outcome, Status};

/// Without their bounds, integers can keep a search going for ever. So a trial gets this many nodes, and this many more for each
/// one that the whole model took.
const TRIAL_NODES: (f64, f64) = (20_000.0, 100.0);

/// Rows, cones and bounds that no point satisfies together, given integrality and that binaries are 0 or 1.
///
/// [`Model::row_name`], [`Model::cone_name`] and [`Model::names`] have their names.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conflict {
    /// The rows, in order.
    pub rows: Vec<usize>,
    /// The cones, in order.
    pub cones: Vec<usize>,
    /// The columns whose lower bound takes part, in order.
    pub lower: Vec<usize>,
    /// The columns whose upper bound takes part, in order.
    pub upper: Vec<usize>,
    /// Whether each member is known to be needed. A limit, an interrupt or numerical trouble leaves that open.
    pub is_minimal: bool,
}

#[derive(Clone, Copy)]
enum Member {
    Lower(usize),
    Upper(usize),
    Row(usize),
    Cone(usize),
}

impl Model {
    /// A small set of rows, cones and bounds that conflict, or none if the model has a solution.
    ///
    /// It takes many solves, which share `time_limit`. After that or an interrupt, the set is still infeasible but may not be
    /// minimal.
    ///
    /// # Errors
    /// If a solve fails, or with [`Error::Unsupported`] if the first ends before it can tell whether there is a solution.
    pub fn conflict(&self, options: &Options) -> Result<Option<Conflict>> {
        let mut trials = Trials::new(self, options);
        let members = trials.members();
        let whole = trials.solve(members.iter().copied())?;
        if whole.status != Status::Infeasible {
            let status = whole.status.name();
            let cause =
                format!("the solve ended with {status} before it could tell whether there is a solution");
            return if whole.solution.is_some() { Ok(None) } else { Err(Error::Unsupported(cause)) };
        }
        let nodes = &mut trials.options.settings.node_limit;
        *nodes = Limit(nodes.0.min(TRIAL_NODES.0 + TRIAL_NODES.1 * whole.nodes as f64));

        // The members before a span are untried, and of those after it only `needed` are left.
        let (mut spans, mut needed, mut is_minimal) = (Vec::new(), Vec::new(), true);
        spans.extend((!members.is_empty()).then_some(0..members.len()));
        while let Some(span) = spans.pop() {
            let outcome = trials.solve(members[..span.start].iter().chain(&needed).copied())?;
            match outcome.status {
                Status::Infeasible => {}
                Status::TimeLimit | Status::Interrupted | Status::MemoryLimit => {
                    needed.extend(&members[..span.end]);
                    is_minimal = false;
                    break;
                }
                _ if span.len() == 1 => {
                    needed.push(members[span.start]);
                    is_minimal &= outcome.solution.is_some();
                }
                _ => {
                    let middle = span.start + span.len() / 2;
                    spans.extend([span.start..middle, middle..span.end]);
                }
            }
        }
        Ok(Some(trials.set_of(needed.into_iter(), is_minimal)))
    }
}

/// Solves parts of a model without costs, so that the first solution ends each solve.
struct Trials<'a> {
    model: &'a Model,
    /// With only what always stays.
    bare: Vec<Column>,
    options: Options,
    time_limit: f64,
    start: Instant,
}

impl<'a> Trials<'a> {
    fn new(model: &'a Model, given: &Options) -> Self {
        let bare = |column: &Column| match column.is_binary() {
            true => Column::binary(0.0),
            false => Column { cost: 0.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY, ..*column },
        };
        let (mut options, asked, has_fired) =
            (given.for_auxiliaries(), given.clone(), AtomicBool::new(false));
        // An interrupt may say so only once, to a solve that then ends by itself.
        options.set_interrupt(move || {
            has_fired.fetch_or(asked.is_interrupted(), Ordering::Relaxed);
            has_fired.load(Ordering::Relaxed)
        });
        // With a cutoff or in one part of the tree, "infeasible" would prove nothing.
        let settings = &mut options.settings;
        (settings.cutoff, settings.parts, settings.part, settings.solutions) = (f64::INFINITY, 1, 1, 1);
        let (bare, time_limit) = (model.columns.iter().map(bare).collect(), settings.time_limit);
        Self { model, bare, options, time_limit, start: Instant::now() }
    }

    /// Later ones are dropped first. The rows and cones that a reader made come late, and may repeat a bound in a big M.
    fn members(&self) -> Vec<Member> {
        let mut members = Vec::new();
        for (index, (column, bare)) in self.model.columns.iter().zip(&self.bare).enumerate() {
            members.extend((column.lower > bare.lower).then_some(Member::Lower(index)));
            members.extend((column.upper < bare.upper).then_some(Member::Upper(index)));
        }
        members.extend((0..self.model.rows.len()).map(Member::Row));
        members.extend((0..self.model.cones.len()).map(Member::Cone));
        members
    }

    fn set_of(&self, members: impl Iterator<Item = Member>, mut is_minimal: bool) -> Conflict {
        let [mut rows, mut cones, mut lower, mut upper] = [const { Vec::new() }; 4];
        for member in members {
            match member {
                Member::Lower(column) => lower.push(column),
                Member::Upper(column) => upper.push(column),
                Member::Row(row) => rows.push(row),
                Member::Cone(cone) => cones.push(cone),
            }
        }
        // If only fixed binaries keep the sum under a root from being negative, the cone has no meaning without their bounds.
        let cones_on_bounds = cones.iter().map(|&index| &self.model.cones[index]);
        for cone in cones_on_bounds.filter(|cone| cone.validate_binaries(&self.bare).is_err()) {
            lower.extend(cone.linear.columns().filter(|&column| self.model.columns[column].lower > 0.0));
            upper.extend(cone.linear.columns().filter(|&column| self.model.columns[column].upper < 1.0));
            is_minimal = false;
        }
        let [rows, cones, lower, upper] = [rows, cones, lower, upper].map(sorted_set);
        Conflict { rows, cones, lower, upper, is_minimal }
    }

    fn solve(&mut self, members: impl Iterator<Item = Member>) -> Result<Outcome> {
        let left = self.time_limit - self.start.elapsed().as_secs_f64();
        // A small model may be decided before its solve looks at the limits.
        if left <= 0.0 {
            return Ok(Outcome::without_values(Status::TimeLimit, 0.0));
        }
        if self.options.is_interrupted() {
            return Ok(Outcome::without_values(Status::Interrupted, 0.0));
        }
        self.options.settings.time_limit = left;
        let (set, whole) = (self.set_of(members, false), self.model);
        let mut part = Model {
            columns: self.bare.clone(),
            rows: set.rows.iter().map(|&row| whole.rows[row].clone()).collect(),
            cones: set.cones.iter().map(|&cone| whole.cones[cone].clone()).collect(),
            ..Model::default()
        };
        set.lower.iter().for_each(|&column| part.columns[column].lower = whole.columns[column].lower);
        set.upper.iter().for_each(|&column| part.columns[column].upper = whole.columns[column].upper);
        part.solve(&self.options)
    }
}
