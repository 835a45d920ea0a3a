//! The unit of each column: a power of two near its typical magnitude. Tolerances and scaling use it, so that they do
//! not depend on whether a model counts in grams or in tonnes.
//!
//! A bound, a big M and a penalty are often far larger than anything that they stand beside. So the evidence is ranked,
//! and a weaker kind only counts for the columns that the stronger ones do not reach.

use super::Model;
use crate::cone::{Affine, Cone, DenseSquares, Head, Row, add_cancelling, power_of_two};
use crate::tolerance::allowed_violation;

/// Each pass infers units from the columns that already have one, across one constraint. A column that this many passes
/// do not reach gets the unit 1.
const MAX_UNIT_PASSES: usize = 12;
/// A bound of this size or more is taken as a substitute for infinity, until nothing else is known of its column.
const LARGEST_MEANT_BOUND: f64 = 1e5;
/// A term of the objective below this share of the largest says nothing about its column's size in other solutions.
const LEAST_TELLING_SHARE: f64 = 1e-3;
/// A cost that pushes a column outside all cones towards zero is a penalty, if it is this many times a typical other one.
pub(crate) const PENALTY_RATIO: f64 = 1e3;
/// A row of this many terms of both signs balances them, and a side below this share of their reach may be rounding.
/// Purchases less sales equal 1 less the holdings' sum, which is 10⁻¹⁶ or 10⁻⁸ and no size of a trade.
const LEAST_BALANCED_TERMS: usize = 8;
const IMBALANCE_SHARE: f64 = 1e-4;
/// The typical cost is at least this share of the largest, which LP solvers must still take for finite.
const LEAST_COST_SHARE: f64 = 1e-12;

/// The kinds of evidence, the strongest first.
const EVIDENCE: [fn(&mut Estimator); 7] = [
    |it| it.use_incumbent(),
    |it| it.use_constraints(IMBALANCE_SHARE),
    |it| it.use_constraints(0.0),
    |it| it.use_curvature(),
    |it| it.use_limits(LARGEST_MEANT_BOUND),
    |it| it.use_costs(),
    |it| it.use_limits(f64::INFINITY),
];

/// The unit of each column: a power of two, and 1 for an integer column.
///
/// A continuous column's term is assumed to be as large as the known terms of the same constraint: `y ≥ 1000 x` with a
/// binary `x` suggests 1000 for `y`. Of several estimates the median is taken, and none exceeds what the rows allow.
pub(crate) fn column_units(model: &Model) -> Vec<f64> {
    let units: Vec<f64> = model.columns.iter().map(|column| f64::from(column.integer)).collect();
    if !units.contains(&0.0) {
        return units;
    }
    let reach =
        model.implied_bounds().into_iter().map(|(lower, upper)| lower.abs().max(upper.abs())).collect();
    let mut is_squared = vec![false; units.len()];
    model.squared_columns().for_each(|it| is_squared[it] = true);
    let mut estimator =
        Estimator { model, reach, is_squared, sums: vec![0.0; units.len()], units, estimates: Vec::new() };
    for _ in 0..MAX_UNIT_PASSES {
        if !estimator.units.contains(&0.0) || !estimator.pass() {
            break;
        }
    }
    estimator.units.iter().map(|&unit| if unit == 0.0 { 1.0 } else { unit }).collect()
}

fn lower_median(mut sizes: Vec<f64>) -> Option<f64> {
    sizes.retain(|size| size.is_normal());
    let middle = sizes.len().checked_sub(1)? / 2;
    Some(*sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
}

impl Model {
    /// The median size of the objective's terms without its penalties, where columns have these typical sizes. The
    /// largest would not do: a penalty would push all other costs below an LP's tolerance.
    pub(crate) fn typical_cost(&self, units: &[f64]) -> f64 {
        let gains = |(lower, upper): (f64, f64), cost: f64| {
            if cost > 0.0 { lower < 0.0 && lower.is_finite() } else { upper > 0.0 }
        };
        let is_gain = |it: &crate::cone::Column| gains((it.lower, it.upper), self.sense.sign() * it.cost);
        let mut is_plain: Vec<bool> = self.columns.iter().map(|it| it.integer || is_gain(it)).collect();
        self.cones.iter().flat_map(Cone::forms).flat_map(Affine::columns).for_each(|it| is_plain[it] = true);
        let sizes = || self.columns.iter().zip(units).map(|(column, unit)| column.cost.abs() * unit);
        let plain = lower_median(sizes().zip(is_plain).filter(|it| it.1).map(|it| it.0).collect());
        let limit = plain.map_or(f64::INFINITY, |plain| PENALTY_RATIO * plain);
        let Some(typical) = lower_median(sizes().filter(|&size| size <= limit).collect()) else { return 1.0 };
        let costs = self.cost_form().without_constant();
        let known = self.incumbent.as_ref().map(|point| costs.size(point)).filter(|size| size.is_normal());
        typical.min(known.unwrap_or(typical)).max(LEAST_COST_SHARE * costs.size(units))
    }
}

struct Estimator<'a> {
    model: &'a Model,
    /// The largest size that the bounds and rows allow each column.
    reach: Vec<f64>,
    is_squared: Vec<bool>,
    /// Zero where a column's size is not known yet.
    units: Vec<f64>,
    /// The `(column, size)` estimates of one pass.
    estimates: Vec<(usize, f64)>,
    /// By column; zero between calls of `column_norms`.
    sums: Vec<f64>,
}

impl Estimator<'_> {
    /// Gives units by the strongest evidence that has any. False if there is none left.
    fn pass(&mut self) -> bool {
        let has_any = EVIDENCE.iter().any(|collect| {
            collect(self);
            !self.estimates.is_empty()
        });
        self.estimates.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for of_column in self.estimates.chunk_by(|a, b| a.0 == b.0) {
            let (column, size) = of_column[(of_column.len() - 1) / 2];
            let reach = self.reach[column];
            self.units[column] = power_of_two(if reach > 0.0 { size.min(reach) } else { size });
        }
        self.estimates.clear();
        has_any
    }

    /// For each column of `form` without a unit, estimates the size at which its term is as large as `size`.
    fn estimate(&mut self, form: &Affine, size: f64) {
        if size.is_normal() {
            let unknown = form.terms.iter().filter(|term| self.units[term.0] == 0.0);
            self.estimates.extend(unknown.map(|&(column, coefficient)| (column, size / coefficient.abs())));
        }
    }

    fn use_incumbent(&mut self) {
        let Some(point) = &self.model.incumbent else { return };
        let costs = self.model.cost_form().without_constant();
        let least = LEAST_TELLING_SHARE * costs.size(point);
        let is_telling = |&&(column, cost): &&(usize, f64)| {
            self.units[column] == 0.0 && (cost * point[column]).abs() > least
        };
        self.estimates
            .extend(costs.terms.iter().filter(is_telling).map(|term| (term.0, point[term.0].abs())));
    }

    /// A balance's side counts only above this share of its terms' reach.
    fn use_constraints(&mut self, imbalance: f64) {
        let model = self.model;
        for (index, column) in model.columns.iter().enumerate().filter(|it| self.units[it.0] == 0.0) {
            let demand = column.lower.max(-column.upper);
            self.estimates.extend((demand > 0.0).then_some((index, demand.max(self.meant_reach(index)))));
        }
        for row in &model.rows {
            if row.form.columns().any(|column| self.units[column] == 0.0) {
                let mut size = self.size_in_row(row, 0.0);
                if size > 0.0
                    && imbalance > 0.0
                    && let Some(reach) = self.reach_of_balance(row)
                {
                    size = self.size_in_row(row, imbalance * reach);
                }
                self.estimate(&row.form, size);
            }
        }
        model.cones.iter().for_each(|cone| self.estimate_in_cone(cone));
    }

    /// A column's reach, or 0 if that may stand for infinity.
    fn meant_reach(&self, column: usize) -> f64 {
        let (own, reach) = (self.model.columns[column], self.reach[column]);
        if reach < PENALTY_RATIO * own.lower.max(-own.upper) { reach } else { 0.0 }
    }

    /// How large a row's continuous terms are: as large as a known one, or as what the integers and the side can demand
    /// of them. What these only allow may be a big M.
    fn size_in_row(&self, row: &Row, least_demand: f64) -> f64 {
        let (mut known, mut largest_step) = (0.0_f64, 0.0_f64);
        for &(column, value) in &row.form.terms {
            let largest = if self.model.columns[column].integer { &mut largest_step } else { &mut known };
            *largest = largest.max(value.abs() * self.units[column]);
        }
        let (least, most) = row.form.range(|column| match self.model.columns[column].integer {
            true => (
                self.model.columns[column].lower.clamp(-1.0, 1.0),
                self.model.columns[column].upper.clamp(-1.0, 1.0),
            ),
            false => (0.0, 0.0),
        });
        // A sum of several rounded coefficients can miss its side by a little, which demands nothing.
        let is_sum = row.form.columns().filter(|&column| self.model.columns[column].integer).count() > 1;
        let noise = if is_sum { allowed_violation(largest_step, 1.0) } else { 0.0 }.max(least_demand);
        let demand = |excess: f64, side: f64| {
            if excess > noise { excess.min(largest_step.max(side.abs())) } else { 0.0 }
        };
        known
            .max(demand(add_cancelling(most, -row.upper), row.upper))
            .max(demand(add_cancelling(row.lower, -least), row.lower))
    }

    /// The typical reach of a row's terms, if it balances many of both signs.
    fn reach_of_balance(&self, row: &Row) -> Option<f64> {
        if row.form.terms.len() < LEAST_BALANCED_TERMS {
            return None;
        }
        let (least, most) = row.form.range(|column| self.model.bounds_of(column));
        let meant = row.form.terms.iter().filter(|term| self.reach[term.0] < LARGEST_MEANT_BOUND);
        let reaches = meant.map(|&(column, value)| value.abs() * self.reach[column]);
        (least < 0.0 && most > 0.0).then(|| lower_median(reaches.collect()))?
    }

    /// For each column in a cone's squares that has no unit yet, the norm of its coefficients there.
    fn column_norms(&mut self, cone: &Cone) -> Affine {
        let mut columns = Vec::new();
        let weighted: Vec<Affine> = cone.shape.dense().into_iter().flat_map(DenseSquares::weighted).collect();
        for &(column, value) in cone.squares.iter().chain(&weighted).flat_map(|square| &square.terms) {
            if self.units[column] == 0.0 {
                columns.extend((self.sums[column] == 0.0).then_some(column));
                self.sums[column] += value * value;
            }
        }
        Affine::new(columns.into_iter().map(|it| (it, std::mem::take(&mut self.sums[it]).sqrt())), 0.0)
    }

    /// Estimates sizes on the assumption that each square, and the head, is as large as the cone's left-hand side.
    fn estimate_in_cone(&mut self, cone: &Cone) {
        let squares = cone.squares.iter().map(|square| square.size(&self.units));
        let in_matrix =
            cone.shape.dense().into_iter().flat_map(DenseSquares::weighted).map(|it| it.size(&self.units));
        let body = squares.chain(in_matrix).fold(cone.shape.size(cone.linear.size(&self.units)), f64::max);
        let (w, z) = cone.head.factors();
        let (w_size, z_size) = (w.size(&self.units), z.size(&self.units));
        let body = if body > 0.0 { body } else { (w_size * z_size).sqrt() };
        let norms = self.column_norms(cone);
        self.estimate(&norms, body);
        // In a tower of cones, each level would square the error of `body² / size`.
        let is_in_tower = |form: &Affine| matches!(form.terms[..], [(it, _)] if self.is_squared[it] && self.units[it] == 0.0);
        match &cone.head {
            Head::Ordinary(z) => self.estimate(z, body),
            Head::Rotated(..) if is_in_tower(w) => self.estimate(w, body),
            Head::Rotated(..) if is_in_tower(z) => self.estimate(z, body),
            Head::Rotated(..) if w_size > 0.0 => self.estimate(z, body * body / w_size),
            Head::Rotated(..) if z_size > 0.0 => self.estimate(w, body * body / z_size),
            Head::Rotated(..) => {}
        }
    }

    /// `p y² − c y` is least at `c / 2p`. That is the size of `y` where a cone `y² ≤ k v` and a cost on `v` stand for
    /// `p y²`. The gain `c` may be a cost of `y`, or a term of the head.
    fn use_curvature(&mut self) {
        let model = self.model;
        for cone in model.cones.iter().filter(|cone| cone.head.is_rotated()) {
            let (w, z) = cone.head.factors();
            let (constant, limit) = if w.is_constant() { (w, z) } else { (z, w) };
            let norms = self.column_norms(cone);
            let is_squared = |column: usize| norms.coefficient(column) != 0.0;
            let heads = limit.terms.iter().filter(|term| !is_squared(term.0));
            let price = heads.map(|term| (model.columns[term.0].cost / term.1).abs()).fold(0.0, f64::max);
            let gain =
                |column: usize| limit.coefficient(column).abs() + model.columns[column].cost.abs() / price;
            let bodies = norms.terms.iter().map(|&(column, norm)| constant.constant * gain(column) / norm);
            if let Some(body) = lower_median(bodies.collect()).filter(|_| constant.is_constant()) {
                self.estimate(&norms, body);
            }
        }
    }

    /// Takes the columns' reach for their size. A head is left out, since it will follow from its cone's body.
    fn use_limits(&mut self, largest: f64) {
        let mut is_head = vec![false; self.units.len()];
        let heads = self.model.cones.iter().flat_map(|cone| cone.head.forms()).flat_map(Affine::columns);
        heads.for_each(|column| is_head[column] = true);
        self.model.squared_columns().for_each(|it| is_head[it] = false);
        for wanted in [false, true] {
            let open = (0..self.units.len()).filter(|&it| self.units[it] == 0.0 && is_head[it] == wanted);
            let limited =
                open.map(|column| (column, self.reach[column])).filter(|it| it.1 > 0.0 && it.1 < largest);
            if self.estimates.is_empty() {
                self.estimates.extend(limited);
            }
        }
        for row in self.model.rows.iter().filter(|_| self.estimates.is_empty()).collect::<Vec<_>>() {
            let sides = [row.lower, row.upper].into_iter().filter(|side| side.is_finite());
            let size = sides.fold(row.form.size(&self.units), |size, side| side.abs().max(size));
            self.estimate(&row.form, size);
        }
        self.estimates.retain(|estimate| estimate.1 < largest);
    }

    fn use_costs(&mut self) {
        let costs = self.model.cost_form().without_constant();
        let known = costs.terms.iter().map(|&(column, cost)| cost.abs() * self.units[column]);
        self.estimate(&costs, lower_median(known.collect()).unwrap_or(0.0));
    }
}
