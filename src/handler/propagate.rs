//! Tightens bounds through the rows, the objective and the cones.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::cone::{Affine, Bounds, ConeStructure, Literal, Row, widen};
use crate::detect::Problem;
use crate::formulation::{ColumnDomains, Formulation, SumColumn};
use crate::tolerance::FEASIBILITY;

/// A continuous column's bound is tightened only by more than this fraction of its range, since ever smaller steps
/// could go on for ever.
const LEAST_STEP: f64 = 0.02;
/// How often each constraint is visited, on average, before propagation gives up.
const MAX_VISITS: usize = 6;
/// A derived bound of this size or more is ignored: it is useless, and near the limit of exact integers in an `f64`.
const LARGEST_BOUND: f64 = 1e15;

/// The data for propagating one cone. `sum` is the column for its `t = σ + Σ cᵢ xᵢ`, if that can be used.
struct ConeRule {
    structure: ConeStructure,
    /// For each literal, how much the maximum of the right side's factors `w` and `z` falls if the literal is set to 1.
    drops: Vec<(f64, f64)>,
    /// The largest weight of a literal, and the largest of each kind of drop.
    heaviest: f64,
    largest_drops: (f64, f64),
    sum: Option<SumColumn>,
}

/// A constraint to propagate. The objective is propagated as the row `objective ≤ cutoff`.
enum Rule {
    Objective(Affine),
    Row(Row),
    Cone(Box<ConeRule>),
}

struct Rules {
    rules: Vec<Rule>,
    /// For each column, the rules to queue again when one of its bounds changes.
    rules_of_column: Vec<Vec<u32>>,
    is_integer: Vec<bool>,
    /// The columns whose tightened bounds are returned to the host: the integers, and the continuous columns that can
    /// be branched on. Tighter bounds on other columns would only make the LP degenerate.
    reported: Vec<usize>,
}

/// Activity-based bound tightening, with a queue of the constraints whose columns have changed.
///
/// For `9 x₀ + 16 x₁ ≤ z²` with `z ≤ 4.5` and `x₀` fixed to 1, setting `x₁ = 1` would need `25 ≤ 20.25`, so `x₁` is
/// fixed to 0. The cone also gives `z ≥ 3`, and the other constraints on `x₁` and `z` are queued again.
#[derive(Clone)]
pub(super) struct Propagator {
    rules: Arc<Rules>,
    state: State,
}

#[derive(Clone, Default)]
struct State {
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The columns whose bounds the current rule has tightened.
    moved: Vec<usize>,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
}

/// The values that a form can take within the bounds.
#[derive(Clone, Copy)]
struct Activity {
    least: f64,
    most: f64,
    /// The sum of the absolute terms of `most`.
    size: f64,
    /// The largest range of one term.
    widest: f64,
}

impl Propagator {
    /// `in_core` has the structure of each cone of `problem.core`, the fully presolved model.
    pub fn new(problem: &Problem, formulation: &Formulation, in_core: Vec<ConeStructure>) -> Self {
        let (model, width) = (&problem.core.model, formulation.width());
        let mut rules = vec![Rule::Objective(model.cost_form().scaled(model.sense.sign()))];
        rules.extend(model.rows.iter().cloned().map(Rule::Row));
        let mut reported: Vec<usize> =
            (0..model.columns.len()).filter(|&column| model.columns[column].integer).collect();
        let mut is_integer = vec![false; width];
        reported.iter().for_each(|&column| is_integer[column] = true);
        reported.extend(formulation.range_columns());
        for (mut structure, relaxation) in in_core.into_iter().zip(formulation.relaxations()) {
            if let Some(sum) = relaxation.sum_column {
                let form = relaxation.structure.sum_form().plus(-1.0, &Affine::term(sum.column, sum.unit));
                rules.push(Rule::Row(Row::new(0.0, form, 0.0)));
            }
            if !structure.shape.is_sqrt() {
                structure = ConeStructure::continuous(structure.squares, structure.head);
            }
            // Keep only squares `(a x + b)²` with `b ≠ 0`. The minimum of any other over the bounds is nearly always
            // zero.
            structure.squares.retain(|square| square.terms.len() == 1 && square.constant != 0.0);
            let (w, z) = structure.head.factors();
            let drop = |form: &Affine, column: usize, sign: f64| (-sign * form.coefficient(column)).max(0.0);
            let drops: Vec<_> = structure
                .literals
                .iter()
                .map(|it| (drop(w, it.column, it.sign), drop(z, it.column, it.sign)))
                .collect();
            let is_same = structure.literals == relaxation.structure.literals
                && structure.constant == relaxation.structure.constant
                && structure.weights == relaxation.structure.weights;
            rules.push(Rule::Cone(Box::new(ConeRule {
                heaviest: structure.weights.iter().copied().fold(0.0, f64::max),
                largest_drops: drops.iter().fold((0.0, 0.0), |most, it| (it.0.max(most.0), it.1.max(most.1))),
                structure,
                drops,
                sum: relaxation.sum_column.filter(|_| is_same),
            })));
        }
        let mut rules_of_column = vec![Vec::new(); width];
        for (index, rule) in rules.iter().enumerate() {
            let mut register = |column: usize| {
                if rules_of_column[column].last() != Some(&(index as u32)) {
                    rules_of_column[column].push(index as u32);
                }
            };
            match rule {
                Rule::Objective(form) | Rule::Row(Row { form, .. }) => form.columns().for_each(register),
                Rule::Cone(cone) => {
                    let ConeRule { structure, sum, .. } = &**cone;
                    structure
                        .head
                        .forms()
                        .chain(&structure.squares)
                        .flat_map(Affine::columns)
                        .for_each(&mut register);
                    structure
                        .literals
                        .iter()
                        .map(|literal| literal.column)
                        .chain(sum.map(|sum| sum.column))
                        .for_each(register);
                }
            }
        }
        Self {
            rules: Arc::new(Rules { rules, rules_of_column, is_integer, reported }),
            state: State::default(),
        }
    }

    /// Tightens `lower` and `upper` in place. Returns false if they contain no solution with an objective of at most
    /// `cutoff`, which for a maximisation model refers to the negated objective.
    pub fn run(
        &mut self,
        problem: &Problem,
        domain: &ColumnDomains,
        lower: &mut [f64],
        upper: &mut [f64],
        cutoff: f64,
    ) -> bool {
        let (Rules { rules, rules_of_column, is_integer, reported }, state) = (&*self.rules, &mut self.state);
        state.lower.clear();
        state.lower.extend(lower.iter().zip(&domain.lower).map(|(&own, global)| widen(own).max(*global)));
        state.upper.clear();
        state.upper.extend(upper.iter().zip(&domain.upper).map(|(&own, global)| widen(own).min(*global)));
        if problem.core.is_infeasible
            || reported
                .iter()
                .any(|&column| is_integer[column] && state.lower[column] > state.upper[column] + 0.5)
        {
            return false;
        }
        state.queue.clear();
        state.queue.extend(0..rules.len() as u32);
        state.is_queued.clear();
        state.is_queued.resize(rules.len(), true);
        state.moved.clear();
        for _ in 0..MAX_VISITS * rules.len() {
            let Some(index) = state.queue.pop_front() else { break };
            let is_feasible = match &rules[index as usize] {
                Rule::Objective(form) => state.propagate_row(form, 1.0, cutoff, is_integer),
                Rule::Row(row) => state.propagate_sides(row, is_integer),
                Rule::Cone(cone) => state.propagate_cone(cone, is_integer),
            };
            if !is_feasible {
                return false;
            }
            for column in state.moved.drain(..) {
                let fresh = rules_of_column[column]
                    .iter()
                    .filter(|&&rule| !std::mem::replace(&mut state.is_queued[rule as usize], true));
                state.queue.extend(fresh);
            }
            state.is_queued[index as usize] = false;
        }
        for &column in reported {
            upper[column] = upper[column].min(state.upper[column].max(lower[column]));
            lower[column] = lower[column].max(state.lower[column].min(upper[column]));
        }
        true
    }
}

impl State {
    fn bounds(&self) -> Bounds<'_> {
        Bounds { lower: &self.lower, upper: &self.upper }
    }

    /// One pass over the terms of a form. It has no branch, since most passes find that there is nothing to tighten.
    fn activity(&self, form: &Affine) -> Activity {
        let (lower, upper) = (&self.lower[..], &self.upper[..self.lower.len()]);
        let (mut least, mut most, mut size, mut widest) =
            (form.constant, form.constant, form.constant.abs(), 0.0);
        for &(column, value) in &form.terms {
            let ends = (value * lower[column], value * upper[column]);
            let low = if ends.0 < ends.1 { ends.0 } else { ends.1 };
            let high = if ends.0 > ends.1 { ends.0 } else { ends.1 };
            (least, most, size) = (least + low, most + high, size + high.abs());
            widest = if high - low > widest { high - low } else { widest };
        }
        Activity { least, most, size, widest }
    }

    /// Tightens bounds from each side of a row that one term can reach. False if the row cannot be satisfied.
    fn propagate_sides(&mut self, row: &Row, is_integer: &[bool]) -> bool {
        let Activity { least, most, widest, .. } = self.activity(&row.form);
        (least + widest <= row.upper || self.propagate_row(&row.form, 1.0, row.upper, is_integer))
            && ((most - widest >= row.lower && self.moved.is_empty())
                || self.propagate_row(&row.form, -1.0, -row.lower, is_integer))
    }

    /// Tightens bounds from the minimum activity of `sign · form ≤ side`. False if the row cannot be satisfied.
    fn propagate_row(&mut self, form: &Affine, sign: f64, side: f64, is_integer: &[bool]) -> bool {
        if side == f64::INFINITY {
            return true;
        }
        let (mut least, mut size, mut widest) =
            (sign * form.constant, side.abs() + form.constant.abs(), 0.0_f64);
        let mut unbounded_term = None;
        for &(column, value) in &form.terms {
            let (lower, upper) = (sign * value * self.lower[column], sign * value * self.upper[column]);
            let term = if lower < upper { lower } else { upper };
            if term > f64::NEG_INFINITY {
                least += term;
                size += term.abs();
                widest = if (upper - lower).abs() > widest { (upper - lower).abs() } else { widest };
            } else if unbounded_term.replace((column, sign * value)).is_some() {
                return true;
            }
        }
        let slack = side - least + FEASIBILITY * size;
        if let Some((column, value)) = unbounded_term {
            self.tighten_bound(column, value > 0.0, slack / value, is_integer);
        } else if slack < 0.0 || side == f64::NEG_INFINITY {
            return false;
        } else if widest > slack {
            for &(column, value) in &form.terms {
                let (value, (lower, upper)) = (sign * value, self.bounds().of(column));
                if value.abs() * (upper - lower) > slack {
                    self.tighten_bound(
                        column,
                        value > 0.0,
                        slack / value + if value > 0.0 { lower } else { upper },
                        is_integer,
                    );
                }
            }
        }
        true
    }

    /// Tightens a column's upper or lower bound to `bound`, rounded for an integer, and never past the opposite bound.
    /// Does nothing if the improvement is too small.
    fn tighten_bound(&mut self, column: usize, is_upper: bool, bound: f64, is_integer: &[bool]) {
        let (lower, upper) = self.bounds().of(column);
        let (bound, gain) = match (is_upper, is_integer[column]) {
            (true, true) => ((bound + FEASIBILITY).floor(), upper - (bound + FEASIBILITY).floor()),
            (false, true) => ((bound - FEASIBILITY).ceil(), (bound - FEASIBILITY).ceil() - lower),
            (true, false) => (bound, upper - bound),
            (false, false) => (bound, bound - lower),
        };
        let span = if (upper - lower).is_finite() { upper - lower } else { bound.abs() };
        if bound.abs() < LARGEST_BOUND
            && gain > if is_integer[column] { 0.5 } else { LEAST_STEP * span + FEASIBILITY * bound.abs() }
        {
            match is_upper {
                true => self.upper[column] = bound.max(lower),
                false => self.lower[column] = bound.min(upper),
            }
            self.moved.push(column);
        }
    }

    /// Compares the minimum of the cone's left side with the maximum of its right side. Fixes the literals that do not
    /// fit to 0, and bounds `t` from above and `w` and `z` from below. False if the cone cannot be satisfied.
    fn propagate_cone(&mut self, rule: &ConeRule, is_integer: &[bool]) -> bool {
        let (cone, bounds) = (&rule.structure, self.bounds());
        if matches!(cone.literals[..], [only] if only.fixed_value(bounds) == Some(false))
            && cone.constant == 0.0
        {
            return true;
        }
        let (w, z) = cone.head.factors();
        let w_activity = self.activity(w);
        let z_activity = if cone.head.is_rotated() { self.activity(z) } else { w_activity };
        let [w_most, z_most] = [w_activity, z_activity].map(|it| it.most + FEASIBILITY * it.size);
        let product = |w: f64, z: f64| if w <= 0.0 || z <= 0.0 { w.min(z) } else { w * z };
        let least_square = |square: &Affine| {
            let (least, most) = square.range(|column| bounds.of(column));
            (least.max(-most) - FEASIBILITY * square.constant.abs()).max(0.0).powi(2)
        };
        let rest: f64 = cone.squares.iter().map(least_square).sum();
        let weighted = || cone.literals.iter().zip(&cone.weights);
        let weight_if_one = |(literal, weight): (&Literal, &f64)| {
            let (lower, upper) = bounds.of(literal.column);
            weight * f64::from((upper - lower < 0.5) & ((lower - literal.zero).abs() > 0.5))
        };
        let fixed: f64 = weighted().map(weight_if_one).sum();
        let sum_lower_bound = rule.sum.map_or(0.0, |sum| sum.range(bounds).0);
        let body = |sum: f64| (rest + sum_lower_bound.max(cone.constant + sum)) * (1.0 - FEASIBILITY);
        if body(fixed) > product(w_most, z_most) {
            return false;
        }
        if (w_most * z_most).is_finite() {
            let is_too_much = |weight: f64, drop: (f64, f64)| {
                body(fixed + weight) > product(w_most - drop.0, z_most - drop.1)
            };
            if is_too_much(rule.heaviest, rule.largest_drops) {
                for ((literal, &weight), &drop) in weighted().zip(&rule.drops) {
                    if is_too_much(weight, drop) && literal.fixed_value(self.bounds()).is_none() {
                        self.tighten_bound(literal.column, literal.sign > 0.0, literal.zero, is_integer);
                    }
                }
            }
            if let Some(sum) = rule.sum {
                self.tighten_bound(
                    sum.column,
                    true,
                    (w_most * z_most * (1.0 + FEASIBILITY) + sum.error) / sum.unit,
                    is_integer,
                );
            }
        }
        let needed = |other: f64| if other > 0.0 { body(fixed) / other } else { 0.0 };
        // The activities are out of date if a literal was fixed above.
        let has_moved = self.moved.iter().any(|&column| is_integer[column]);
        let mut raise = |form: &Affine, activity: Activity, least: f64| {
            (!has_moved && activity.most - activity.widest >= least)
                || self.propagate_row(form, -1.0, -least, is_integer)
        };
        match cone.head.is_rotated() {
            true => raise(z, z_activity, needed(w_most)) && raise(w, w_activity, needed(z_most)),
            false => raise(z, z_activity, body(fixed).sqrt()),
        }
    }
}
