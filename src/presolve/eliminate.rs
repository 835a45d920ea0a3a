//! The rules that eliminate fixed columns, and columns that a row defines.

use super::postsolve::Step;
use super::presolved::Presolved;
use super::{signs, substitute};
use crate::cone::{Affine, Row};
use crate::model::Model;

/// A column whose defining row has more than two terms is substituted only if it occurs at most this often in cones.
/// This limits fill-in.
const MAX_COPIES: u32 = 4;

/// How often a column occurs in rows, in squares and in heads (the right-hand sides of cones).
#[derive(Debug, Clone, Copy, Default)]
struct Usage {
    rows: u32,
    /// Squares that are a multiple of the column alone.
    own_squares: u32,
    other_squares: u32,
    /// Factors of heads in which the column has a positive coefficient.
    raising_heads: u32,
    /// Factors of heads in which the column has a negative coefficient.
    lowering_heads: u32,
    /// Whether the column is in a row that defined a column in this round. If so, it cannot be eliminated before the
    /// next round.
    is_taken: bool,
    /// Whether `head ≥ 0` implies the lower bound. If so, the bound need not become a row when the column is
    /// eliminated.
    is_lower_implied: bool,
    is_upper_implied: bool,
    /// Whether it may be a slack with a penalty. Substituting it would bury the other costs under that one.
    may_be_penalty: bool,
}

impl Usage {
    fn heads(&self) -> u32 {
        self.raising_heads + self.lowering_heads
    }

    fn in_cones(&self) -> u32 {
        self.own_squares + self.other_squares + self.heads()
    }
}

fn usage_of(model: &Model) -> Vec<Usage> {
    let mut usage = vec![Usage::default(); model.columns.len()];
    model.rows.iter().flat_map(|row| row.form.columns()).for_each(|column| usage[column].rows += 1);
    for cone in &model.cones {
        for square in &cone.squares {
            match square.terms[..] {
                [(column, _)] if square.constant == 0.0 => usage[column].own_squares += 1,
                _ => square.columns().for_each(|column| usage[column].other_squares += 1),
            }
        }
        for argument in cone.shape.dense().into_iter().flat_map(|dense| &dense.arguments) {
            argument.columns().for_each(|column| usage[column].other_squares += 1);
        }
        for &(column, value) in cone.head.forms().flat_map(|form| &form.terms) {
            usage[column].raising_heads += u32::from(value > 0.0);
            usage[column].lowering_heads += u32::from(value < 0.0);
        }
    }
    // The bounds of integers never count as implied: a column that replaces a binary needs them to be binary itself.
    for (column, lower, upper) in signs::sign_bounds(model).filter(|it| !model.columns[it.0].integer) {
        usage[column].is_lower_implied |= lower >= model.columns[column].lower;
        usage[column].is_upper_implied |= upper <= model.columns[column].upper;
    }
    let has_several_costs = model.columns.iter().filter(|column| column.cost != 0.0).count() > 1;
    for (usage, column) in usage.iter_mut().zip(&model.columns).filter(|_| has_several_costs) {
        let cheaper_bound = if model.sense.sign() * column.cost > 0.0 { column.lower } else { column.upper };
        usage.may_be_penalty =
            column.cost != 0.0 && cheaper_bound == 0.0 && !column.integer && usage.in_cones() == 0;
    }
    usage
}

/// Finds a column that can be eliminated by a row, and the right-hand side at which the row is then solved for it.
type Pattern = fn(&Model, &[Usage], &Row) -> Option<(usize, f64)>;

pub(super) fn by_equalities(presolved: &mut Presolved) -> bool {
    let known = presolved.postsolve.depth();
    for (index, column) in presolved.model.columns.iter().enumerate() {
        if column.lower == column.upper && !presolved.postsolve.is_removed[index] {
            presolved.postsolve.push(Step::Defined(index, Affine::constant(column.lower)));
        }
    }
    presolved.substitute(known) || presolved.eliminate(&[copy, lone_in_equality])
}

pub(super) fn in_squares(presolved: &mut Presolved) -> bool {
    presolved.eliminate(&[copy_into_square])
}

pub(super) fn by_inequalities(presolved: &mut Presolved) -> bool {
    presolved.eliminate(&[costed_slack, head_limited_by_row])
}

impl Presolved {
    /// Substitutes the definitions from step `first` on in the rows, cones and objective, and says whether there are any.
    /// None of them may use a column that another defines.
    pub(super) fn substitute(&mut self, first: usize) -> bool {
        let steps = first..self.postsolve.depth();
        if steps.is_empty() {
            return false;
        }
        let mut forms = vec![None; self.model.columns.len()];
        self.postsolve.definitions(steps).for_each(|(column, form)| forms[column] = Some(form));
        let replace = |form: &Affine| substitute::in_form(form, &forms);
        let is_affected = |form: &Affine| form.columns().any(|column| forms[column].is_some());
        for row in self.model.rows.iter_mut().filter(|row| is_affected(&row.form)) {
            *row = substitute::in_row(row, &forms);
        }
        for cone in self.model.cones.iter_mut().filter(|cone| cone.forms().any(is_affected)) {
            cone.forms_mut().for_each(|form| *form = replace(form));
        }
        self.model.set_cost_form(&replace(&self.model.cost_form()));
        true
    }

    /// Eliminates columns by the first pattern that matches any row.
    fn eliminate(&mut self, patterns: &[Pattern]) -> bool {
        let (known, mut usage) = (self.postsolve.depth(), usage_of(&self.model));
        patterns.iter().any(|pattern| {
            for row in std::mem::take(&mut self.model.rows) {
                let is_current = row.form.columns().all(|column| !self.postsolve.is_removed[column]);
                match is_current.then(|| pattern(&self.model, &usage, &row)).flatten() {
                    Some((column, side)) if !usage[column].is_taken => {
                        self.define(column, &row, side, &mut usage)
                    }
                    _ => self.model.rows.push(row),
                }
            }
            self.substitute(known)
        })
    }

    /// Eliminates `column` by solving `row = side` for it. The column's bounds become a constraint on its definition.
    fn define(&mut self, column: usize, row: &Row, side: f64, usage: &mut [Usage]) {
        row.form.columns().for_each(|other| usage[other].is_taken = true);
        let form = row.form.solved_for(column, side);
        let (lower, upper) = self.model.bounds_of(column);
        let lower = if usage[column].is_lower_implied { f64::NEG_INFINITY } else { lower };
        let upper = if usage[column].is_upper_implied { f64::INFINITY } else { upper };
        self.impose(Row::new(lower, form.clone(), upper));
        self.postsolve.push(Step::Defined(column, form));
    }
}

/// Matches an equality of two columns. An integer `x` is eliminated only if `x = ±y + k` for an integer column `y` and
/// a whole number `k`.
fn copy(model: &Model, usage: &[Usage], row: &Row) -> Option<(usize, f64)> {
    let &[first, second] = &row.form.terms[..] else { return None };
    let eliminable = |gone: (usize, f64), kept: (usize, f64)| {
        let keeps_integrality = model.columns[kept.0].integer
            // The linear part under a square root must stay binary, so only a binary replaces a binary.
            && (model.columns[kept.0].is_binary() || !model.columns[gone.0].is_binary())
            && gone.1.abs() == kept.1.abs()
            && (row.upper / gone.1).fract() == 0.0
            // `x + y = 1` may be the flow row of a source with two arcs, which path detection needs. So it eliminates
            // only a column that is in no other row.
            && (gone.1 != kept.1 || usage[gone.0].rows == 1);
        (row.is_equality()
            && !usage[gone.0].is_taken
            && !usage[gone.0].may_be_penalty
            && (!model.columns[gone.0].integer || keeps_integrality))
            .then_some(gone.0)
    };
    let column = [eliminable(second, first), eliminable(first, second)]
        .into_iter()
        .flatten()
        .min_by_key(|&column| usage[column].rows)?;
    Some((column, row.upper))
}

/// The continuous columns of a row that occur in no other row and whose substitution causes little fill-in.
fn lone_columns<'a>(
    model: &'a Model,
    usage: &'a [Usage],
    row: &'a Row,
) -> impl Iterator<Item = (usize, f64)> + 'a {
    row.form.terms.iter().copied().filter(|&(column, _)| {
        let usage = usage[column];
        !model.columns[column].integer
            && usage.rows == 1
            && !usage.may_be_penalty
            && (usage.in_cones() <= MAX_COPIES || row.form.terms.len() <= 2)
    })
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

/// Matches an equality with continuous columns that occur in no other row, and picks one. It prefers the only one
/// outside all cones (a slack or an objective variable). Otherwise it takes the only candidate, or the only one without
/// a cost, without bounds, or without both, or last the only one that occurs in no square.
fn lone_in_equality(model: &Model, usage: &[Usage], row: &Row) -> Option<(usize, f64)> {
    let only_where = |holds: &dyn Fn(usize) -> bool| {
        only(lone_columns(model, usage, row).filter(|term| row.is_equality() && holds(term.0)))
    };
    let has_no_cost = |column: usize| model.columns[column].cost == 0.0;
    let is_free = |column: usize| model.bounds_of(column) == (f64::NEG_INFINITY, f64::INFINITY);
    let (column, _) = only_where(&|column| usage[column].in_cones() == 0)
        .or_else(|| only_where(&|_| true))
        .or_else(|| only_where(&has_no_cost))
        .or_else(|| only_where(&is_free))
        .or_else(|| only_where(&|column| has_no_cost(column) && is_free(column)))
        .or_else(|| only_where(&|column| usage[column].heads() == usage[column].in_cones()))?;
    Some((column, row.upper))
}

/// The side of the row that becomes tight when the column moves in `direction` (positive is up). None if that side is
/// infinite, or if the column's own bound might be reached first.
fn stopping_side(model: &Model, row: &Row, (column, value): (usize, f64), direction: f64) -> Option<f64> {
    let side =
        Some(if value * direction > 0.0 { row.upper } else { row.lower }).filter(|side| side.is_finite())?;
    let (least, most) = row.form.solved_for(column, side).range(|other| model.bounds_of(other));
    let (lower, upper) = model.bounds_of(column);
    (if direction > 0.0 { most <= upper } else { least >= lower }).then_some(side)
}

/// Matches `y ≥ a x + b ≥ 0`, or `y ≤ a x + b ≤ 0`, where `y` has no cost and otherwise occurs only as `y²` in cones. A
/// smaller `|y|` is never worse, so `y = a x + b`.
fn copy_into_square(model: &Model, usage: &[Usage], row: &Row) -> Option<(usize, f64)> {
    if row.form.terms.len() != 2 {
        return None;
    }
    lone_columns(model, usage, row).find_map(|term| {
        let (column, squares) = (term.0, usage[term.0].own_squares);
        if squares == 0 || squares < usage[column].in_cones() || model.columns[column].cost != 0.0 {
            return None;
        }
        [-1.0, 1.0].into_iter().find_map(|direction| {
            let side = stopping_side(model, row, term, direction)?;
            let (least, most) = row.form.solved_for(column, side).range(|other| model.bounds_of(other));
            (if direction < 0.0 { least >= 0.0 } else { most <= 0.0 }).then_some((column, side))
        })
    })
}

/// Matches a column outside all cones whose cost makes the row tight at an optimum, as in `min u` with `u ≥ a'x + z`.
fn costed_slack(model: &Model, usage: &[Usage], row: &Row) -> Option<(usize, f64)> {
    let is_slack = |term: &(usize, f64)| usage[term.0].in_cones() == 0 && model.columns[term.0].cost != 0.0;
    let term = only(lone_columns(model, usage, row).filter(is_slack))?;
    Some((term.0, stopping_side(model, row, term, -model.sense.sign() * model.columns[term.0].cost)?))
}

/// Matches a column without a cost that occurs only in heads and in this row, as `z` in `‖y‖ ≤ z` and `a'x + z ≤ b`. A
/// larger `z` only relaxes the cones, so `z = b − a'x`.
fn head_limited_by_row(model: &Model, usage: &[Usage], row: &Row) -> Option<(usize, f64)> {
    let term = only(lone_columns(model, usage, row).filter(|term| usage[term.0].heads() > 0))?;
    let usage = usage[term.0];
    let is_one_way = usage.raising_heads.max(usage.lowering_heads) == usage.in_cones();
    let direction = if usage.raising_heads > 0 { 1.0 } else { -1.0 };
    let side = stopping_side(model, row, term, direction)?;
    (is_one_way && model.columns[term.0].cost == 0.0).then_some((term.0, side))
}
