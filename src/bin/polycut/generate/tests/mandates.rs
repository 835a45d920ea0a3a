//! Mandates of so few trades that all can be tried.

use super::super::mandates::{
    LongShortParameters, Mandate, Market, RISK_AVERSION, RebalancingParameters, SPREAD,
};
use super::*;

fn value(data: &Mandate, trades: &[(usize, f64)]) -> f64 {
    let (returns, count) = (&data.returns, data.returns.means.len());
    let mut weights = data.holdings.clone();
    weights.resize(count, 0.0);
    trades.iter().for_each(|&(asset, size)| weights[asset] += size);
    let covariances = (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
    let variance: f64 = covariances.map(|(a, b)| weights[a] * weights[b] * returns.covariance(a, b)).sum();
    let gain: f64 = weights.iter().zip(&returns.means).map(|(weight, mean)| weight * mean).sum();
    RISK_AVERSION * variance - gain + SPREAD * trades.iter().map(|it| it.1.abs()).sum::<f64>()
}

#[test]
fn a_rebalancing_of_two_trades() {
    let recipe =
        RebalancingParameters { market: Market { assets: 8, factors: 3 }, held: 4, trades: 2, turnover: 0.4 };
    for (seed, data) in draws(&recipe) {
        let swaps =
            (0..4).flat_map(|sold| (0..8).filter(move |&it| it != sold).map(move |bought| (sold, bought)));
        let best = swaps.map(|(sold, bought)| {
            convex_minimum(0.05, 0.2, |size| value(&data, &[(sold, -size), (bought, size)]))
        });
        let model = from_file(&data);
        assert_solves_to(&model, least(best.chain([value(&data, &[])])), seed);
        assert_eq!(model.inspect_search().blocks, 8);
    }
}

#[test]
fn a_long_short_portfolio_of_two_names_on_each_side() {
    let recipe = LongShortParameters { market: Market { assets: 5, factors: 2 }, cardinality: 2, gross: 2.0 };
    for (seed, data) in draws(&recipe) {
        let outcome = from_file(&data).solve(&Default::default()).unwrap();
        let solution = outcome.solution.unwrap();
        let weights: Vec<(usize, f64)> =
            solution[10..20].chunks(2).map(|it| it[0] - it[1]).enumerate().collect();
        let beta: f64 = weights.iter().map(|it| it.1 * data.returns.loadings[it.0][0]).sum();
        assert!(beta.abs() < 1e-6 && weights.iter().map(|it| it.1).sum::<f64>().abs() < 1e-6, "seed {seed}");
        for sign in [-1.0, 1.0] {
            let side: Vec<f64> = weights.iter().map(|it| sign * it.1).filter(|&it| it > 1e-6).collect();
            assert!(
                side.len() <= 2 && side.iter().all(|it| (0.0999..1.0001).contains(it)),
                "seed {seed}: {weights:?}"
            );
        }
        assert!((outcome.objective.unwrap() - value(&data, &weights)).abs() < 1e-6, "seed {seed}");
    }
}
