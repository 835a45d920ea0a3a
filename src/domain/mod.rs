//! A node's bounds, and their tightening through the rows, the objective and the cones.

mod cone;
mod linear;
mod propagator;
mod reduced_costs;
mod trail;

use std::collections::VecDeque;
use std::sync::Arc;

#[cfg(feature = "highs")]
pub(crate) use reduced_costs::fix_by_reduced_costs;
pub(crate) use trail::{Change, NodeBounds};

use self::cone::ConeRule;
use self::linear::Side;
use self::propagator::Propagator;
use self::trail::{Entry, Trail};
use crate::cone::{Affine, Bounds, Column, ConeStructure, Row};
use crate::detect::Problem;
use crate::formulation::Formulation;
use crate::tolerance::FEASIBILITY;

/// How often each constraint is visited, on average, before propagation gives up.
const MAX_VISITS: usize = 3;
/// What the visit of a nonzero counts as, on the scale of a relaxation's work.
const WORK_PER_NONZERO: f64 = 0.3;

/// The constraints are numbered: the rows, of which the first is the objective, and then the propagators.
struct Constraints {
    rows: Vec<Row>,
    /// Each with the number of its columns.
    propagators: Vec<(Box<dyn Propagator>, usize)>,
    /// For each column its constraints, and its coefficient in those that are rows.
    of_column: Vec<Vec<(usize, f64)>>,
    /// The objective's constant.
    offset: f64,
    is_infeasible: bool,
}

/// A state of a `Domain` to return to.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mark {
    length: usize,
    /// How many entries of the trail the activities have followed. None before the first propagation.
    followed: Option<usize>,
}

/// Changing a bound costs little, since the activities only catch up when `propagate` is called.
#[derive(Clone)]
pub(crate) struct Domain {
    constraints: Arc<Constraints>,
    trail: Trail,
    followed: Option<usize>,
    sides: Vec<[Side; 2]>,
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
    pub work: f64,
}

impl Domain {
    /// `cones` has the structure of each cone of `problem.core`, the fully presolved model. `more_rows` hold besides the
    /// model's own.
    pub fn new(
        problem: &Problem,
        formulation: &Formulation,
        cones: Vec<ConeStructure>,
        more_rows: Vec<Row>,
    ) -> Self {
        let (model, width) = (&problem.core, formulation.width());
        let objective = model.cost_form().scaled(model.sense.sign());
        let (offset, objective) = (objective.constant, objective.without_constant());
        // The formulation's own cones follow the model's, and their sums are not of binaries alone.
        let sums = formulation.relaxations().take(cones.len()).filter_map(|cone| {
            let sum = Affine::term(cone.sum_column?.column, cone.sum_column?.unit);
            Some(Row::new(0.0, cone.structure.sum_form().plus(-1.0, &sum), 0.0))
        });
        let rows =
            [Row::new(f64::NEG_INFINITY, objective, 0.0)].into_iter().chain(model.rows.iter().cloned());
        let rows: Vec<Row> = rows.chain(sums).chain(more_rows).collect();
        let mut of_column = vec![Vec::new(); width];
        for (index, row) in rows.iter().enumerate() {
            row.form.terms.iter().for_each(|&(column, value)| of_column[column].push((index, value)));
        }
        let mut propagators: Vec<(Box<dyn Propagator>, usize)> = Vec::new();
        for (structure, relaxation) in cones.into_iter().zip(formulation.relaxations()) {
            let rule = ConeRule::new(structure, relaxation);
            let columns = rule.columns();
            columns.iter().for_each(|&column| of_column[column].push((rows.len() + propagators.len(), 0.0)));
            propagators.push((Box::new(rule), columns.len()));
        }

        let mut is_integer: Vec<bool> = model.columns.iter().map(|column| column.integer).collect();
        is_integer.resize(width, false);
        let mut is_reported = is_integer.clone();
        formulation.range_columns().for_each(|column| is_reported[column] = true);
        let (mut implied, columns) =
            (NodeBounds::default(), problem.model.columns.iter().chain(&formulation.columns));
        implied.copy(formulation.domain.bounds());
        let told = |(index, column): (usize, &Column)| match is_reported[index] {
            true => implied.bounds().of(index),
            false => (column.lower, column.upper),
        };
        let (lower, upper) = columns.enumerate().map(told).unzip();
        Self {
            sides: rows.iter().map(|row| Side::both(row, implied.bounds())).collect(),
            trail: Trail {
                implied,
                reported: NodeBounds { lower, upper },
                is_reported,
                is_integer,
                entries: Vec::new(),
            },
            followed: None,
            queue: VecDeque::new(),
            is_queued: vec![false; rows.len() + propagators.len()],
            work: 0.0,
            constraints: Arc::new(Constraints {
                rows,
                propagators,
                of_column,
                offset,
                is_infeasible: problem.is_infeasible,
            }),
        }
    }

    /// Adds a continuous column that is in no constraint, and whose bounds are reported.
    pub fn add_column(&mut self, lower: f64, upper: f64) {
        let Trail { implied, reported, is_reported, is_integer, .. } = &mut self.trail;
        for bounds in [implied, reported] {
            bounds.lower.push(lower);
            bounds.upper.push(upper);
        }
        is_reported.push(true);
        is_integer.push(false);
    }

    /// The bounds for a relaxation: the node's for the integers and the ranges, and the model's for other columns.
    pub fn bounds(&self) -> Bounds<'_> {
        self.trail.reported.bounds()
    }

    pub fn is_reported(&self, column: usize) -> bool {
        self.trail.is_reported[column]
    }

    /// Intersects a column's range with another. False if they do not meet; the column is then fixed at its nearer bound.
    pub fn restrict(&mut self, change: Change) -> bool {
        let (lower, upper) = self.trail.bounds().of(change.column);
        let (least, most) = (lower.max(change.lower), upper.min(change.upper));
        self.trail.set(change.column, (least.min(upper), most.max(lower).max(least.min(upper))));
        least <= most
    }

    pub fn mark(&self) -> Mark {
        Mark { length: self.trail.entries.len(), followed: self.followed }
    }

    pub fn backtrack(&mut self, mark: Mark) {
        for index in (mark.followed.unwrap_or(0)..self.followed.unwrap_or(0)).rev() {
            let Entry { column, old, new } = self.trail.entries[index];
            self.follow(Entry { column, old: new, new: old }, false);
        }
        self.followed = mark.followed;
        self.trail.undo_to(mark.length);
    }

    /// The changes of reported bounds since a mark.
    pub fn changes_since(&self, mark: Mark) -> impl Iterator<Item = Change> {
        let Trail { entries, is_reported, implied, .. } = &self.trail;
        let is_last =
            |entry: &&Entry| is_reported[entry.column] && entry.new == implied.bounds().of(entry.column);
        entries[mark.length..].iter().filter(is_last).map(|it| Change {
            column: it.column,
            lower: it.new.0,
            upper: it.new.1,
        })
    }

    /// Updates the activities, and if `is_queuing` queues the constraints that may now tighten a bound.
    fn follow(&mut self, entry: Entry, is_queuing: bool) {
        let own = self.constraints.of_column.get(entry.column).map_or(&[][..], Vec::as_slice);
        for &(index, value) in own {
            let is_due = match self.sides.get_mut(index) {
                Some([upper, lower]) => {
                    (upper.follow(value, entry) | lower.follow(-value, entry)) && index > 0
                }
                None => true,
            };
            if is_queuing && is_due && !std::mem::replace(&mut self.is_queued[index], true) {
                // Rows of two terms go first. Otherwise each link of a chain of them would wait for all long constraints,
                // and then queue those again.
                match self.constraints.rows.get(index).is_some_and(|row| row.form.terms.len() <= 2) {
                    true => self.queue.push_front(index),
                    false => self.queue.push_back(index),
                }
            }
        }
        self.work += 2.0 * WORK_PER_NONZERO * own.len() as f64;
    }

    /// Tightens the bounds, keeping every solution whose objective, as one to minimise, is at most `cutoff`. False if there
    /// is none.
    pub fn propagate(&mut self, cutoff: f64) -> bool {
        if self.followed.is_none() {
            self.queue.extend(1..self.is_queued.len());
            self.is_queued[1..].fill(true);
        }
        let mut visits = MAX_VISITS * self.is_queued.len();
        let (mut is_feasible, mut is_objective_due, mut last) = (!self.constraints.is_infeasible, true, 0);
        while is_feasible {
            for index in
                self.followed.replace(self.trail.entries.len()).unwrap_or(0)..self.trail.entries.len()
            {
                self.follow(self.trail.entries[index], true);
                is_objective_due |= last > 0;
            }
            // A constraint gains little from its own changes. The objective is a long row, so it waits for all others.
            self.is_queued[last] = false;
            let objective = || std::mem::take(&mut is_objective_due).then_some(0);
            let Some(index) = self.queue.pop_front().or_else(objective).filter(|_| visits > 0) else { break };
            (visits, is_feasible, last) = (visits - 1, self.visit(index, cutoff), index);
        }
        self.queue.clear();
        self.is_queued.fill(false);
        is_feasible
    }

    fn visit(&mut self, index: usize, cutoff: f64) -> bool {
        let Constraints { rows, propagators, offset, .. } = &*self.constraints;
        let Some(row) = rows.get(index) else {
            let (propagator, length) = &propagators[index - rows.len()];
            self.work += WORK_PER_NONZERO * *length as f64;
            return propagator.propagate(&mut self.trail);
        };
        let room = if index == 0 { cutoff - offset + FEASIBILITY * offset.abs() } else { 0.0 };
        let sides = self.sides[index].iter().zip([(1.0, row.upper + room, room), (-1.0, -row.lower, 0.0)]);
        sides.filter(|(own, side)| side.1 == f64::NEG_INFINITY || own.may_tighten(side.2)).all(
            |(_, (sign, side, _))| {
                self.work += WORK_PER_NONZERO * row.form.terms.len() as f64;
                self.trail.propagate_row(&row.form, sign, side)
            },
        )
    }
}
