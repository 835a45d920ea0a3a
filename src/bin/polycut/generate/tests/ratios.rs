//! Tests of the families whose objective has a ratio: lot sizing, queueing, assortment and Sharpe.

use polycut::Affine;

use super::super::builder::{rotated, terms};
use super::super::{assortment, lot_sizing, queueing, sharpe};
use super::*;

/// The least total over all ways to give each customer one site.
fn best_assignment(customers: usize, sites: usize, cost: impl Fn(usize, &[usize]) -> f64) -> f64 {
    least((0..sites.pow(customers as u32)).map(|code| {
        let site_of = |customer: usize| code / sites.pow(customer as u32) % sites;
        let served = |site| (0..customers).filter(|&customer| site_of(customer) == site).collect::<Vec<_>>();
        (0..sites).map(|site| cost(site, &served(site))).sum()
    }))
}

#[test]
fn lot_sizing_with_slack_and_binding_storage() {
    for largest_lot in [10.0, 1.5] {
        for (seed, data) in draws(&lot_sizing::Parameters { customers: 6, depots: 3, largest_lot }) {
            let cost = |depot: usize, served: &[usize]| {
                if served.is_empty() {
                    return 0.0;
                }
                let ordering = data.order_costs[depot] * total(&data.demands, served);
                let holding = data.holding_costs[depot];
                let lot = (2.0 * ordering / holding).sqrt().min(largest_lot);
                total(&data.travel_costs[depot], served) + ordering / lot + holding * lot / 2.0
            };
            let model = from_file(&data);
            assert_solves_to(&model, best_assignment(6, 3, cost), seed);
            assert_eq!(binaries_found(&model), [6; 3]);
        }
    }
}

#[test]
fn queueing_system_design() {
    for (seed, data) in draws(&queueing::Parameters { customers: 6, sites: 3, levels: 2, waiting_cost: 1.0 })
    {
        let cost = |site: usize, served: &[usize]| {
            if served.is_empty() {
                return 0.0;
            }
            let arrivals = total(&data.arrival_rates, served);
            let servers = data.service_rates.iter().zip(&data.server_costs[site]);
            let stable = servers.filter(|(rate, _)| **rate > arrivals);
            total(&data.travel_costs[site], served)
                + least(stable.map(|(rate, price)| price + data.waiting_cost * arrivals / (rate - arrivals)))
        };
        let model = from_file(&data);
        assert_solves_to(&model, best_assignment(6, 3, cost), seed);
        assert_eq!(binaries_found(&model), [6; 3]);
    }
}

#[test]
fn assortment_with_common_prices_and_prices_by_class() {
    for by_class in [false, true] {
        let recipe =
            assortment::Parameters { products: 11, classes: 3, cardinality: 4, no_purchase: 1.0, by_class };
        for (seed, data) in draws(&recipe) {
            assert_eq!(data.prices[0] != data.prices[1], by_class);
            let revenue = |set: Vec<usize>| {
                let from_class = |(attractions, prices): (&Vec<f64>, &Vec<f64>)| {
                    let sales: f64 = set.iter().map(|&product| attractions[product] * prices[product]).sum();
                    sales / (data.no_purchase + total(attractions, &set))
                };
                data.attractions.iter().zip(&data.prices).map(from_class).sum()
            };
            let model = from_file(&data);
            assert_solves_to(&model, greatest(subsets(11).filter(|set| set.len() <= 4).map(revenue)), seed);
            // The most expensive of the 11 products has weight zero in its class's cone, which leaves 10 binaries.
            assert_eq!(binaries_found(&model), [10; 3]);
        }
    }
}

const PURCHASE: sharpe::Parameters = sharpe::Parameters { items: 10, cardinality: 4 };

fn best_sharpe_ratio(data: &sharpe::Purchase) -> f64 {
    let ratio =
        |set: Vec<usize>| (data.budget - total(&data.mean_costs, &set)) / total(&data.variances, &set).sqrt();
    greatest(subsets(PURCHASE.items).filter(|set| set.len() == data.cardinality).map(ratio))
}

#[test]
fn sharpe_ratio_as_a_four_norm() {
    for (seed, data) in draws(&PURCHASE) {
        assert_solves_to(&from_file(&data), 1.0 / best_sharpe_ratio(&data), seed);
    }
}

#[test]
fn sharpe_ratio_as_a_power() {
    for (seed, data) in draws(&PURCHASE) {
        let mut builder = Builder::new(false);
        let sharpe::Columns { chosen, margin, ratio } = data.linear_part(&mut builder).unwrap();
        let mut cone = rotated(margin, ratio).unwrap();
        cone.add_linear(&Affine::new(terms(&chosen, &data.variances), 0.0)).set_power(0.25).unwrap();
        builder.model.add_cone(cone).unwrap();
        assert_solves_to(&builder.model, 1.0 / best_sharpe_ratio(&data), seed);
        assert_eq!(binaries_found(&builder.model), [PURCHASE.items]);
    }
}
