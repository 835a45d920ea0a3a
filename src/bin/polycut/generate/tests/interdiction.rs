//! Tests the interdiction model, and compares its estimate of the value at risk with the true worst case.

use super::super::interdiction::{Arc, Network, Parameters};
use super::*;

fn paths(network: &Network, from: usize) -> Vec<Vec<&Arc>> {
    if from + 1 == network.nodes {
        return vec![Vec::new()];
    }
    let leaving = network.arcs.iter().filter(|arc| arc.from == from);
    leaving
        .flat_map(|arc| paths(network, arc.to).into_iter().map(move |rest| [vec![arc], rest].concat()))
        .collect()
}

fn nominal(path: &[&Arc]) -> (f64, f64) {
    (path.iter().map(|arc| arc.mean).sum(), path.iter().map(|arc| arc.variance).sum())
}

/// The objective value that the model gives a path.
fn estimate(path: &[&Arc], attacks: usize) -> f64 {
    let (mean, variance) = nominal(path);
    convex_minimum(0.0, 100.0, |scale| {
        let worst = greatest(path.iter().map(|arc| arc.added_mean + arc.added_variance / scale));
        scale / 4.0 + mean + variance / scale + attacks as f64 * worst
    })
}

/// The value at risk after the worst attacks, of which `per_arc` may hit the same arc.
fn worst_case(path: &[&Arc], attacks: usize, per_arc: usize) -> f64 {
    fn search(rest: &[&Arc], attacks: usize, per_arc: usize, (mean, variance): (f64, f64)) -> f64 {
        let Some((arc, rest)) = rest.split_first() else { return mean + variance.sqrt() };
        greatest((0..=attacks.min(per_arc)).map(|hits| {
            let after = (mean + hits as f64 * arc.added_mean, variance + hits as f64 * arc.added_variance);
            search(rest, attacks - hits, per_arc, after)
        }))
    }
    search(path, attacks, per_arc, nominal(path))
}

#[test]
fn the_model_solves_to_its_formula_and_is_within_a_quarter_of_the_worst_case() {
    for attacks in [1, 2, 4] {
        for (seed, network) in draws(&Parameters { grid: 4, attacks, alpha: 0.95 }) {
            let paths = paths(&network, 0);
            assert_eq!(paths.len(), 20);
            let value = least(paths.iter().map(|path| estimate(path, attacks)));
            let model = from_file(&network);
            let solution = assert_solves_to(&model, value, seed);
            // Of the two arcs at each corner one determines the other, so they may count as one binary.
            let binaries = binaries_found(&model);
            assert!((20..=24).contains(&binaries[0]) && binaries[1..] == [1; 24], "{binaries:?}");

            let used = network.arcs.iter().zip(solution).filter(|(_, used)| *used > 0.5);
            let found = worst_case(&used.map(|(arc, _)| arc).collect::<Vec<_>>(), attacks, attacks);
            let best = least(paths.iter().map(|path| worst_case(path, attacks, attacks)));
            assert!(found <= value * (1.0 + TOLERANCE), "seed {seed}: {found} is above {value}");
            assert!(value <= 1.25 * best, "seed {seed}: {value} against {best}");
        }
    }
}

#[test]
fn the_guarantee_fails_if_an_arc_can_be_attacked_only_once() {
    let arc = |from, added_mean| Arc {
        from,
        to: from + 1,
        mean: 0.0,
        variance: 0.5,
        added_mean,
        added_variance: 0.0,
    };
    let network = Network { nodes: 3, arcs: vec![arc(0, 2.0), arc(1, 0.0)], attacks: 2 };
    assert_solves_to(&from_file(&network), 5.0, 0);
    assert_eq!([1, 2].map(|per_arc| worst_case(&paths(&network, 0)[0], 2, per_arc)), [3.0, 5.0]);
}
