//! Portfolios and best subsets of two items.

use super::super::builder::dot;
use super::super::switched::{PortfolioParameters, RegressionParameters};
use super::*;

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|first| (0..first).map(move |second| (first, second)))
}

#[test]
fn a_portfolio_with_a_buy_in() {
    for dense in [false, true] {
        let recipe =
            PortfolioParameters { assets: 9, cardinality: 2, factors: 3, buy_in: 0.35, alpha: 0.9, dense };
        for (seed, data) in draws(&recipe) {
            let returns = &data.returns;
            let value = |(first, second): (usize, usize), share: f64| {
                let held = [(first, share), (second, 1.0 - share)];
                let covariances =
                    held.iter().flat_map(|a| held.map(|b| a.1 * b.1 * returns.covariance(a.0, b.0)));
                returns.risk_weight * covariances.sum::<f64>().sqrt()
                    - held.iter().map(|it| it.1 * returns.means[it.0]).sum::<f64>()
            };
            let alone = (0..9).map(|asset| value((asset, asset), 1.0));
            let best = least(
                pairs(9).map(|pair| convex_minimum(0.35, 0.65, |share| value(pair, share))).chain(alone),
            );
            let model = from_file(&data);
            assert_solves_to(&model, best, seed);
            assert_eq!(model.inspect()[0].amounts, 9);
        }
    }
}

#[test]
fn a_best_subset() {
    for ridge in [0.0, 0.1] {
        let recipe =
            RegressionParameters { features: 6, observations: 15, cardinality: 2, noise: 1.0, ridge };
        for (seed, data) in draws(&recipe) {
            let error = |(first, second): (usize, usize), weights: [f64; 2]| {
                let rows = data.features.iter().zip(&data.responses);
                let squares = rows
                    .map(|(row, response)| (dot(&[row[first], row[second]], &weights) - response).powi(2));
                squares.sum::<f64>() / 15.0 + ridge * dot(&weights, &weights)
            };
            let fitted =
                |pair| convex_minimum(-3.0, 3.0, |a| convex_minimum(-3.0, 3.0, |b| error(pair, [a, b])));
            let model = from_file(&data);
            assert_solves_to(&model, least(pairs(6).map(fitted)), seed);
            assert_eq!(model.inspect()[0].amounts, 6);
        }
    }
}
