//! One site of a location model, once the customers' assignment rows are priced into the objective.
//!
//! The site then minimises `f y + Σ (cᵢ − uᵢ) xᵢ + Σₖ √(Σ wₖᵢ xᵢ)` with `x ≤ y`. With one root, the best customers are a
//! prefix of the order of falling `(uᵢ − cᵢ) / wᵢ`. Several roots are merged into one by their last slopes.

use super::bins::Bin;
use crate::cone::{Affine, Cone, Head, Row};
use crate::model::Model;
use crate::tolerance::DERIVED_BOUND;

#[derive(Clone, Copy)]
pub(super) struct Customer {
    pub item: usize,
    pub column: usize,
    cost: f64,
}

/// A cone `√(Σ bᵢ xᵢ) ≤ κ z` whose head has a cost, written as `√(Σ wᵢ xᵢ) ≤ cost · z`.
struct Root {
    head: usize,
    cost: f64,
    /// By customer.
    weights: Vec<f64>,
    /// `1 / √t` for the last set of customers that was best.
    slope: f64,
}

pub(super) struct Site {
    pub customers: Vec<Customer>,
    fixed_cost: f64,
    roots: Vec<Root>,
    /// The customers that the last `solve` chose, each as its rank and its index in `customers`.
    chosen: Vec<(f64, usize)>,
}

impl Root {
    fn of(model: &Model, cone: &Cone, customers: &[Customer]) -> Option<Self> {
        let Head::Ordinary(head) = &cone.head else { return None };
        let (column, kappa) = head.as_multiple()?;
        let (cost, mut weights) = (model.columns[column].cost, vec![0.0; customers.len()]);
        for (column, weight) in cone.binary_weights()? {
            let index = customers.binary_search_by_key(&column, |customer| customer.column).ok()?;
            weights[index] += (weight >= 0.0).then_some(weight)? * (cost / kappa).powi(2);
        }
        let total: f64 = weights.iter().sum();
        let slope = total.sqrt().recip();
        (cost > 0.0 && kappa > 0.0 && total.is_normal()).then_some(Self {
            head: column,
            cost,
            weights,
            slope,
        })
    }

    /// Coefficients `π` with `Σ πᵢ xᵢ ≤ √(Σ wᵢ xᵢ)`, for which `Σ min(0, πᵢ − gainᵢ)` is the least value of
    /// `√(Σ wᵢ xᵢ) − Σ gainᵢ xᵢ`. They are the point of the polymatroid's base that is nearest to the gains, which pooling
    /// adjacent violators finds in the order of falling `gainᵢ / wᵢ`.
    fn nearest_base(&self, gains: &[f64]) -> Vec<f64> {
        let weights = &self.weights;
        let by_ratio = |values: &[f64]| {
            let mut order: Vec<usize> = (0..weights.len()).filter(|&it| weights[it] > 0.0).collect();
            order.sort_by(|&a, &b| (values[b] / weights[b]).total_cmp(&(values[a] / weights[a])));
            order
        };
        // A pool is a run of the order: its start, its gains less its rise of the root, and its weight.
        let (order, mut pools, mut sum) = (by_ratio(gains), Vec::<(usize, f64, f64)>::new(), 0.0_f64);
        for (start, &index) in order.iter().enumerate() {
            let rise = weights[index] / (sum.sqrt() + (sum + weights[index]).sqrt());
            let mut pool = (start, gains[index] - rise, weights[index]);
            while let Some(last) = pools.pop_if(|last| last.1 / last.2 < pool.1 / pool.2) {
                pool = (last.0, last.1 + pool.1, last.2 + pool.2);
            }
            pools.push(pool);
            sum += weights[index];
        }
        let (mut base, mut end) = (vec![0.0; weights.len()], order.len());
        for (start, surplus, weight) in pools.into_iter().rev() {
            for &index in &order[start..std::mem::replace(&mut end, start)] {
                base[index] = (gains[index] - surplus / weight * weights[index]).max(0.0);
            }
        }
        // Whatever rounding did above, the sets nearest to violating the inequality are prefixes of its own order.
        let (mut left, mut sum, mut excess) = (0.0, 0.0_f64, 1.0_f64);
        for index in by_ratio(&base) {
            (left, sum) = (left + base[index], sum + weights[index]);
            excess = excess.max(left / sum.sqrt());
        }
        base.iter().map(|value| value / (excess * (1.0 + DERIVED_BOUND))).collect()
    }
}

impl Site {
    /// None unless each cone of the bin is a root of customers with a cost, and each row has two columns.
    pub fn of(model: &Model, bin: &Bin, item_of: &[Option<usize>]) -> Option<Self> {
        let customer = |&column: &usize| {
            Some(Customer { item: item_of[column]?, column, cost: model.columns[column].cost })
        };
        let customers: Vec<_> = bin.columns.iter().filter_map(customer).collect();
        let roots = bin.cones.iter().map(|&cone| Root::of(model, &model.cones[cone], &customers));
        let roots = roots.collect::<Option<Vec<_>>>()?;
        let switches = bin.columns.iter().filter(|&&it| item_of[it].is_none()).map(|&it| model.columns[it]);
        let fixed_cost = switches.filter(|it| it.is_binary() && it.lower < it.upper).map(|it| it.cost).sum();
        let is_plain = bin.rows.iter().all(|&row| model.rows[row].form.terms.len() == 2);
        let customers_are_free = customers.iter().all(|it| model.bounds_of(it.column) == (0.0, 1.0));
        (is_plain && customers_are_free).then_some(Self { customers, fixed_cost, roots, chosen: Vec::new() })
    }

    pub fn has_roots(&self) -> bool {
        !self.roots.is_empty()
    }

    /// What a customer costs if the site serves all: its own cost and its share of the others.
    pub fn average_cost(&self, index: usize) -> f64 {
        self.customers[index].cost + self.merged_weight(index) + self.fixed_cost / self.customers.len() as f64
    }

    fn merged_weight(&self, index: usize) -> f64 {
        self.roots.iter().map(|root| root.slope * root.weights[index]).sum()
    }

    /// Chooses customers at these prices, by item, and returns the value, which is at most 0. With several roots it may
    /// miss the best choice.
    pub fn solve(&mut self, prices: &[f64]) -> f64 {
        let mut chosen = std::mem::take(&mut self.chosen);
        let gain = |index: usize| prices[self.customers[index].item] - self.customers[index].cost;
        chosen.clear();
        let gaining = (0..self.customers.len()).filter(|&index| gain(index) > 0.0);
        chosen.extend(gaining.map(|index| (self.merged_weight(index) / gain(index), index)));
        chosen.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut sums, mut gained, mut best) = (vec![0.0; self.roots.len()], 0.0, (f64::INFINITY, 0));
        for (count, &(_, index)) in (1..).zip(&chosen) {
            sums.iter_mut().zip(&self.roots).for_each(|(sum, root)| *sum += root.weights[index]);
            gained += gain(index);
            let value = self.fixed_cost - gained + sums.iter().map(|sum| sum.sqrt()).sum::<f64>();
            best = if value < best.0 { (value, count) } else { best };
        }
        for root in &mut self.roots {
            let sum: f64 = chosen[..best.1].iter().map(|it| root.weights[it.1]).sum();
            root.slope = if sum.is_normal() { sum.sqrt().recip() } else { root.slope };
        }
        chosen.truncate(if best.0 < 0.0 { best.1 } else { 0 });
        self.chosen = chosen;
        best.0.min(0.0)
    }

    pub fn chosen(&self) -> impl Iterator<Item = Customer> {
        self.chosen.iter().map(|it| self.customers[it.1])
    }

    /// For each root, the polymatroid cut `cost · z − Σ πᵢ xᵢ ≥ 0` that is strongest at these prices. The roots share each
    /// customer's gain in proportion to what the customer adds to them.
    pub fn cuts(&self, prices: &[f64]) -> impl Iterator<Item = Row> {
        self.roots.iter().map(|root| {
            let gains = self.customers.iter().enumerate().map(|(index, customer)| {
                let share =
                    root.slope * root.weights[index] / self.merged_weight(index).max(f64::MIN_POSITIVE);
                share * (prices[customer.item] - customer.cost)
            });
            let base = root.nearest_base(&gains.collect::<Vec<_>>());
            let terms = self.customers.iter().zip(base).map(|(customer, value)| (customer.column, -value));
            Row::new(0.0, Affine::new(terms.chain([(root.head, root.cost)]), 0.0), f64::INFINITY)
        })
    }
}
