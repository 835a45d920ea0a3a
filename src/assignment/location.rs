//! The Lagrangian relaxation of a location model's assignment rows.
//!
//! An LP that starts without cuts moves its customers to the sites that have none yet, round after round. Good prices
//! for the customers give each root the one cut that matters, and a bound that rounds of cuts would only approach.

use super::bins::Bins;
use super::site::Site;
use crate::cone::{Bounds, Family, Rows, power_of_two};
use crate::dual_bound::prove;
use crate::model::Model;
use crate::options::Settings;
use crate::stop::Stop;
use crate::tolerance::REDUCED_COST_TOLERANCE;

/// The most steps of the ascent. It usually ends after half as many.
const MAX_STEPS: usize = 800;
/// The weight of the newest choice in the running means, which give the direction and the point.
const NEWEST_WEIGHT: f64 = 0.3;
/// A step aims to raise the value by a share of it. The share starts here, and the ascent ends when it is negligible.
const FIRST_SHARE: f64 = 0.02;
const LAST_SHARE: f64 = 1e-7;
/// The share grows by this factor after a step that gains and could have been longer.
const GROWTH: f64 = 1.1;
/// The share is halved after this many steps in a row that gain nothing.
const PATIENCE: usize = 10;
/// A price moves in proportion to its size plus this share of the mean size, so that a price of zero can move too.
const LEAST_PRICE_SCALE: f64 = 0.1;

/// What the relaxation proves and suggests, in the columns of the model followed by any others of the bounds.
pub(crate) struct Priced {
    pub bound: f64,
    pub reduced_costs: Vec<f64>,
    /// One valid cut for each cone.
    pub cuts: Rows,
    /// How often the sites chose each customer near the best prices. It is zero in all other columns.
    pub point: Vec<f64>,
}

/// Prices the customers of a model to minimise. None unless it consists of customers and of sites with roots.
pub(crate) fn price_customers(
    model: &Model,
    bounds: Bounds,
    settings: &Settings,
    stop: &Stop,
) -> Option<Priced> {
    let bins = Bins::of(model, settings)
        .filter(|bins| bins.links.is_empty() && settings.is_on(Family::Polymatroid))?;
    let sites = bins.bins.iter().map(|bin| Site::of(model, bin, &bins.item_of));
    let mut sites = sites.collect::<Option<Vec<_>>>().filter(|sites| sites.iter().any(Site::has_roots))?;
    let mut point = vec![0.0; bounds.lower.len()];
    let prices = ascend(&mut sites, bins.items.len(), &mut point, stop);
    sites.iter_mut().for_each(|site| _ = site.solve(&prices));

    let (mut cuts, mut cut_multipliers) = (Rows::default(), Vec::new());
    for mut cut in sites.iter().flat_map(|site| site.cuts(&prices)) {
        let size = power_of_two(cut.form.terms.iter().fold(0.0, |most, term| term.1.abs().max(most)));
        cut.form.terms.iter().all(|term| term.1.is_finite()).then_some(())?;
        cut.form = cut.form.scaled(size.recip());
        cuts.push_row(&cut);
        cut_multipliers.push(size);
    }
    let mut reduced_costs: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
    reduced_costs.resize(point.len(), 0.0);
    let (rows, multipliers) = (model.rows(), row_multipliers(model, &bins, &prices, &cuts, &cut_multipliers));
    let all = rows.iter().zip(multipliers).chain(cuts.iter().zip(cut_multipliers));
    let bound = prove(&mut reduced_costs, all, bounds, &point, REDUCED_COST_TOLERANCE).bound;
    bound.is_finite().then_some(Priced { bound, reduced_costs, cuts, point })
}

/// The prices on the assignment rows, and on each row `x ≤ y` what the customer would still gain at that site.
fn row_multipliers(model: &Model, bins: &Bins, prices: &[f64], cuts: &Rows, on_cuts: &[f64]) -> Vec<f64> {
    let mut multipliers = vec![0.0; model.rows.len()];
    bins.items.iter().zip(prices).for_each(|(&row, price)| multipliers[row] = price / model.rows[row].upper);
    let gain = |(item, column): (&Option<usize>, &crate::cone::Column)| {
        item.map_or(0.0, |item| prices[item] - column.cost)
    };
    let mut gains: Vec<f64> = bins.item_of.iter().zip(&model.columns).map(gain).collect();
    for (cut, multiplier) in cuts.iter().zip(on_cuts) {
        cut.terms().for_each(|(column, value)| gains[column] += multiplier * value);
    }
    for &row in bins.bins.iter().flat_map(|bin| &bin.rows) {
        for &(column, value) in model.rows[row].form.terms.iter().filter(|it| bins.item_of[it.0].is_some()) {
            multipliers[row] = -std::mem::take(&mut gains[column]).max(0.0) / value;
        }
    }
    multipliers
}

/// The volume algorithm: steps from the best prices so far, along the running mean of the rows' violations. Returns the
/// best prices, and leaves the running mean of the choices in `point`.
fn ascend(sites: &mut [Site], items: usize, point: &mut [f64], stop: &Stop) -> Vec<f64> {
    let mut prices = vec![f64::INFINITY; items];
    for site in sites.iter() {
        for (index, customer) in site.customers.iter().enumerate() {
            prices[customer.item] = prices[customer.item].min(site.average_cost(index));
        }
    }
    let (mut best, mut best_prices) = (f64::NEG_INFINITY, prices.clone());
    let (mut direction, mut share, mut failures) = (vec![0.0; items], FIRST_SHARE, 0);
    for step in 0..MAX_STEPS {
        let value =
            prices.iter().sum::<f64>() + sites.iter_mut().map(|site| site.solve(&prices)).sum::<f64>();
        let mut violations = vec![1.0; items];
        sites.iter().flat_map(Site::chosen).for_each(|customer| violations[customer.item] -= 1.0);
        // Choices that assign each customer once are a solution with this value, so no prices are better.
        let is_solution = violations.iter().all(|&violation| violation == 0.0);
        let weight = if step == 0 || is_solution { 1.0 } else { NEWEST_WEIGHT };
        point.iter_mut().for_each(|mean| *mean *= 1.0 - weight);
        sites.iter().flat_map(Site::chosen).for_each(|customer| point[customer.column] += weight);
        direction.iter_mut().zip(&violations).for_each(|(mean, new)| *mean += weight * (new - *mean));
        if value > best || is_solution {
            let slope: f64 = (0..items).map(|it| violations[it] * direction[it] * prices[it].abs()).sum();
            share *= if slope > 0.0 { GROWTH } else { 1.0 };
            (best, failures) = (value, 0);
            best_prices.clone_from(&prices);
        } else if failures + 1 == PATIENCE {
            (share, failures) = (0.5 * share, 0);
        } else {
            failures += 1;
        }
        let total: f64 = best_prices.iter().map(|price| price.abs()).sum();
        let scaled =
            |it: usize| (best_prices[it].abs() + LEAST_PRICE_SCALE * total / items as f64) * direction[it];
        let length = share * total / (0..items).map(|it| scaled(it) * direction[it]).sum::<f64>();
        if share < LAST_SHARE || !length.is_finite() || stop.is_due() {
            break;
        }
        (0..items).for_each(|it| prices[it] = best_prices[it] + length * scaled(it));
    }
    best_prices
}
