//! Value at risk and chance constraints.

use statrs::distribution::{ContinuousCDF, Normal};

use super::super::{chance, correlated, flags, independent};
use super::*;

#[test]
fn quantiles_are_those_of_the_tables() {
    let quantiles = [0.95, 0.975, 0.99, 0.999999].map(flags::normal_quantile);
    assert_eq!(quantiles, [1.644853627, 1.959963985, 2.326347874, 4.753424309]);
}

#[test]
fn independent_value_at_risk() {
    for (seed, data) in draws(&independent::Diagonal { items: 12, cardinality: 6, alpha: 0.975 }) {
        let independent::Returns { means, variances } = &data.binary;
        let value = |set: Vec<usize>| data.risk_weight * total(variances, &set).sqrt() - total(means, &set);
        let best = least(subsets(12).filter(|set| set.len() <= 6).map(value));
        assert!(best < 0.0, "seed {seed}: holding nothing is best");
        let model = from_file(&data);
        assert_solves_to(&model, best, seed);
        assert_eq!(binaries_found(&model), [12]);
    }
}

#[test]
fn value_at_risk_with_bounded_shares() {
    for (seed, data) in draws(&independent::Bounded { items: 6, continuous: 2 }) {
        let independent::Portfolio { binary, continuous, risk_weight, .. } = &data;
        let value = |set: &[usize], shares: [f64; 2]| {
            let (mut mean, mut variance) = (total(&binary.means, set), total(&binary.variances, set));
            for (index, share) in shares.into_iter().enumerate() {
                mean += continuous.means[index] * share;
                variance += continuous.variances[index] * share * share;
            }
            risk_weight * variance.sqrt() - mean
        };
        let best_shares = |set: Vec<usize>| {
            convex_minimum(0.0, 1.0, |first| convex_minimum(0.0, 1.0, |second| value(&set, [first, second])))
        };
        let model = from_file(&data);
        assert_solves_to(&model, least(subsets(6).map(best_shares)), seed);
        assert_eq!(binaries_found(&model), [6]);
    }
}

#[test]
fn chance_constrained_knapsacks() {
    for (seed, data) in draws(&chance::Parameters { items: 11, knapsacks: 3, capacity: 0.6, alpha: 0.95 }) {
        let holds = |knapsack: &chance::Knapsack, set: &[usize]| {
            let weight = Normal::new(total(&knapsack.means, set), total(&knapsack.variances, set).sqrt());
            set.is_empty() || weight.unwrap().cdf(knapsack.capacity) >= data.alpha
        };
        let safe = subsets(11).filter(|set| data.knapsacks.iter().all(|knapsack| holds(knapsack, set)));
        let model = from_file(&data);
        assert_solves_to(&model, greatest(safe.map(|set| total(&data.profits, &set))), seed);
        assert_eq!(binaries_found(&model), [11; 3]);
    }
}

fn check_correlated(dense: bool) {
    let recipe =
        correlated::Parameters { items: 11, cardinality: 6, factors: 5, delta: 1.0, alpha: 0.9, dense };
    for (seed, data) in draws(&recipe) {
        let value = |set: Vec<usize>| {
            let pairs = set.iter().flat_map(|&first| set.iter().map(move |&second| (first, second)));
            let variance: f64 = pairs.map(|(first, second)| data.covariance(first, second)).sum();
            data.risk_weight * variance.sqrt() - total(&data.means, &set)
        };
        let best = least(subsets(11).filter(|set| set.len() <= 6).map(value));
        assert!(best < 0.0, "seed {seed}: holding nothing is best");
        let model = from_file(&data);
        assert_solves_to(&model, best, seed);
        assert_eq!(binaries_found(&model), [11], "seed {seed}");
    }
}

#[test]
fn correlated_value_at_risk_from_factors() {
    check_correlated(false);
}

#[test]
fn correlated_value_at_risk_from_a_cholesky_factor() {
    check_correlated(true);
}
