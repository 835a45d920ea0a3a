//! Proves that a model may lack one side of an equality such as `z = √t`.
//!
//! It may if any solution can be moved onto the equality at no cost: by lowering `z`, and with it the columns that linear
//! equalities define from `z`.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::algebra::{Split, range};
use super::completion::Push;
use super::quadratic::without_convex_products;
use crate::cone::{Affine, Column, Row, add_cancelling};
use crate::detect::topological_order;
use crate::model::{Algebraic, Expression, Model};

/// The most columns that move together. Chains of definitions are short, and each link costs a search.
const MAX_MOVED: usize = 8;
/// The most columns of a constraint that are tried as the one that it defines.
const MAX_TRIED: usize = 8;

/// A side `sign · (expression − side) ≤ 0` of a constraint whose other side the model holds.
#[derive(Clone, Copy)]
pub(super) struct Lack {
    pub constraint: usize,
    pub sign: f64,
    pub side: f64,
}

/// A column that a linear equality may define, its coefficient, and the interval that the other columns leave it.
type Follower = (usize, f64, (f64, f64));

/// The linear parts of all constraints, by column. The algebraic constraints are numbered first, and then the rows.
pub(super) struct Pusher<'a> {
    columns: &'a [Column],
    sense: f64,
    rows: &'a [Row],
    constraints: &'a [Algebraic],
    entries: Vec<Vec<(usize, f64)>>,
    /// Whether a column is continuous and in no nonlinear term.
    is_movable: Vec<bool>,
    /// For each algebraic constraint, its place among the lacks.
    lack_of: Vec<Option<usize>>,
    lacks: &'a [Lack],
    /// By row, and kept since one long row may add up the results of many equalities.
    followers: Vec<OnceCell<Vec<Follower>>>,
}

impl<'a> Pusher<'a> {
    /// Only the first `rows` rows count, since the others restate algebraic constraints.
    pub fn new(model: &'a Model, rows: usize, constraints: &'a [Algebraic], lacks: &'a [Lack]) -> Self {
        let (columns, rows) = (&model.columns[..], &model.rows[..rows]);
        let mut is_movable: Vec<_> = columns.iter().map(|column| !column.integer).collect();
        let mut entries = vec![Vec::new(); columns.len()];
        for (index, constraint) in constraints.iter().enumerate() {
            let split = Split::of(&constraint.expression);
            split.curved_columns().into_iter().for_each(|column| is_movable[column] = false);
            split.linear.terms.iter().for_each(|&(column, value)| entries[column].push((index, value)));
        }
        for (row, index) in rows.iter().zip(constraints.len()..) {
            row.form.terms.iter().for_each(|&(column, value)| entries[column].push((index, value)));
        }
        let mut lack_of = vec![None; constraints.len()];
        lacks.iter().enumerate().for_each(|(place, lack)| lack_of[lack.constraint] = Some(place));
        let (sense, followers) = (model.sense.sign(), vec![OnceCell::new(); rows.len()]);
        Self { columns, sense, rows, constraints, entries, is_movable, lack_of, lacks, followers }
    }

    /// A push for each lack, in the order in which to apply them. The error is the place of a lack that has none.
    pub fn pushes(&self) -> Result<Vec<Push>, usize> {
        let found = self.lacks.iter().enumerate().map(|(place, &lack)| self.push_for(lack).ok_or(place));
        let (pushes, opened): (Vec<_>, Vec<_>) = found.collect::<Result<Vec<_>, _>>()?.into_iter().unzip();
        let mut pushes: Vec<_> = pushes.into_iter().map(Some).collect();
        let ordered =
            topological_order(&opened).into_iter().filter_map(|place| pushes[place].take()).collect();
        pushes.iter().position(Option::is_some).map_or(Ok(ordered), Err)
    }

    /// The push, and the other lacks that it widens.
    fn push_for(&self, Lack { constraint, sign, side }: Lack) -> Option<(Push, Vec<usize>)> {
        let expression = &self.constraints[constraint].expression;
        let split = Split::of(expression);
        let (direction, opened) =
            self.candidates(&split.linear).into_iter().find_map(|(column, value)| {
                let defined = split.without(column, -1.0 / value, side / value);
                let first = (column, -sign / value);
                // Intervals cannot tell that a variance is not negative.
                let convex_reach = || {
                    let upward = first.1.signum();
                    let least = range(&without_convex_products(&defined, -upward)?, self.columns).0;
                    Some(if upward < 0.0 { (least, f64::INFINITY) } else { (f64::NEG_INFINITY, -least) })
                };
                (self.stays_in_bounds(first, range(&defined, self.columns))
                    || convex_reach().is_some_and(|reach| self.stays_in_bounds(first, reach)))
                .then(|| self.followed(constraint, first))?
            })?;
        let shortfall = Expression::Sum(vec![(sign, expression.clone())], -sign * side);
        Some((Push { shortfall, direction }, opened))
    }

    /// The movable terms of a form, those in the fewest constraints first.
    fn candidates(&self, form: &Affine) -> Vec<(usize, f64)> {
        let mut terms: Vec<_> = form.terms.iter().copied().filter(|term| self.is_movable[term.0]).collect();
        let is_bounded = |it: &Column| usize::from(it.lower.is_finite()) + usize::from(it.upper.is_finite());
        terms.sort_by_key(|term| (is_bounded(&self.columns[term.0]), self.entries[term.0].len()));
        terms.truncate(MAX_TRIED);
        terms
    }

    /// Whether a column that moves at this rate, and ends within `reach`, cannot pass its bound.
    fn stays_in_bounds(&self, (column, rate): (usize, f64), reach: (f64, f64)) -> bool {
        if rate < 0.0 { reach.0 >= self.columns[column].lower } else { reach.1 <= self.columns[column].upper }
    }

    /// Extends the move of one column to a direction that keeps all constraints but `own`, and costs nothing.
    fn followed(&self, own: usize, first: (usize, f64)) -> Option<(Affine, Vec<usize>)> {
        let (mut moved, mut changes) = (vec![first], FxHashMap::<usize, f64>::default());
        // The constraints that define a moved column. No later column may change them.
        let mut closed = vec![own];
        loop {
            let &(column, rate) = moved.last()?;
            for &(index, value) in &self.entries[column] {
                let change = changes.entry(index).or_default();
                *change = add_cancelling(*change, rate * value);
            }
            let harmed =
                changes.iter().filter(|&(&index, &change)| index != own && self.harms(index, change));
            let Some((&index, &change)) = harmed.min_by_key(|entry| entry.0) else { break };
            let row = &self.rows[index.checked_sub(self.constraints.len())?];
            if !row.is_equality() || moved.len() == MAX_MOVED {
                return None;
            }
            let with_reach = |(column, value)| {
                (column, value, row.form.solved_for(column, row.upper).range_in(self.columns))
            };
            let followers = self.followers[index - self.constraints.len()]
                .get_or_init(|| self.candidates(&row.form).into_iter().map(with_reach).collect());
            let follows = |&(column, value, reach): &Follower| {
                self.entries[column].iter().all(|entry| !closed.contains(&entry.0))
                    && moved.iter().all(|other| other.0 != column)
                    && self.stays_in_bounds((column, -change / value), reach)
            };
            let (column, value, _) = followers.iter().copied().find(follows)?;
            moved.push((column, -change / value));
            closed.push(index);
        }
        let cost = moved.iter().fold(0.0, |sum, it| add_cancelling(sum, it.1 * self.columns[it.0].cost));
        let changed = changes.iter().filter(|&(&index, &change)| index != own && change != 0.0);
        let opened = changed.filter_map(|(&index, _)| *self.lack_of.get(index)?).collect();
        (self.sense * cost <= 0.0).then(|| (Affine::new(moved, 0.0), opened))
    }

    /// Whether this change of a constraint's activity can violate a side that the model holds.
    fn harms(&self, index: usize, change: f64) -> bool {
        let (lower, upper) = match index.checked_sub(self.constraints.len()) {
            Some(row) => (self.rows[row].lower, self.rows[row].upper),
            None => match self.lack_of[index] {
                Some(place) => return change * self.lacks[place].sign < 0.0,
                None => (self.constraints[index].lower, self.constraints[index].upper),
            },
        };
        change != 0.0 && if change > 0.0 { upper } else { lower }.is_finite()
    }
}
