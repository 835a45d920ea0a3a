//! Whole solves of some size, which assert what solved their nodes. A fallback would otherwise hide a solver that stalls.

use rand::Rng;

use super::{Random, options, seeds};
use crate::{Affine, Column, Cone, Model, Outcome, Status};

/// A few of the assets, with a factor risk as a variance or as a deviation.
fn portfolio(random: &mut Random, assets: usize, is_variance: bool) -> Model {
    let mut model = Model::default();
    let head = Affine::column(model.add_column(Column::continuous(0.5, 0.0, f64::INFINITY)).unwrap());
    let mut risk = match is_variance {
        true => Cone::rotated(1.0, Affine::constant(1.0), head).unwrap(),
        false => Cone::ordinary(head),
    };
    let (mut weights, mut switches) = (Vec::new(), Vec::new());
    for _ in 0..assets {
        let weight = model.add_column(Column::continuous(-random.random_range(0.0..0.1), 0.0, 1.0)).unwrap();
        let switch = model.add_column(Column::binary(0.0)).unwrap();
        model.add_row(f64::NEG_INFINITY, Affine::new([(weight, 1.0), (switch, -0.5)], 0.0), 0.0).unwrap();
        risk.add_square(random.random_range(0.05..0.2), &Affine::column(weight)).unwrap();
        weights.push((weight, 1.0));
        switches.push((switch, 1.0));
    }
    for _ in 0..4 {
        let loadings: Vec<_> = weights.iter().map(|it| (it.0, random.random_range(-0.1..0.3))).collect();
        risk.add_square(1.0, &Affine::new(loadings, 0.0)).unwrap();
    }
    model.add_cone(risk).unwrap();
    model.add_row(1.0, Affine::new(weights, 0.0), 1.0).unwrap();
    model.add_row(0.0, Affine::new(switches, 0.0), 5.0).unwrap();
    model
}

fn count(outcome: &Outcome, name: &str) -> f64 {
    outcome.statistics.get(name).unwrap_or(0.0)
}

#[test]
fn each_node_solver_ends_its_tree_by_itself() {
    for (seed, mut random) in seeds(12) {
        let model = portfolio(&mut random, 40, seed % 2 == 0);
        let solvers = [("qp", "qp"), ("blocks", "blocks"), ("dense", "lp"), ("highs", "lp")];
        let values = solvers.map(|(relaxation, own)| {
            let outcome = model.solve(&options(&[("relaxation", relaxation), ("gap", "1e-5")])).unwrap();
            let [solves, fallbacks] =
                ["solves", "fallbacks"].map(|it| count(&outcome, &format!("{own}.{it}")));
            let all: f64 =
                ["qp.solves", "blocks.solves", "lp.solves"].iter().map(|name| count(&outcome, name)).sum();
            assert_eq!(outcome.status, Status::Optimal, "seed {seed} {relaxation}");
            assert!(solves > 0.0 && solves == all, "seed {seed} {relaxation}: {solves} of {all}");
            assert!(fallbacks <= 0.02 * solves, "seed {seed} {relaxation}: {fallbacks} of {solves}");
            outcome.objective.unwrap()
        });
        assert!(values.iter().all(|it| (it - values[0]).abs() <= 2e-5 * it.abs()), "seed {seed}: {values:?}");
    }
}

#[test]
fn whole_numbers_near_their_shares_need_no_tree() {
    for (seed, mut random) in seeds(6) {
        let shares: Vec<f64> = (0..40).map(|_| random.random_range(0.0..50.0)).collect();
        let mut model = Model::default();
        let head = Affine::column(model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY)).unwrap());
        let mut distance = Cone::rotated(1.0, Affine::constant(1.0), head).unwrap();
        for share in &shares {
            let seats = model.add_column(Column::integer(0.0, 0.0, f64::INFINITY)).unwrap();
            distance.add_square(1.0, &Affine::new([(seats, 1.0)], -share)).unwrap();
        }
        model.add_cone(distance).unwrap();
        // The 15 largest remainders are rounded up.
        let total = shares.iter().map(|share| share.floor()).sum::<f64>() + 15.0;
        model.add_row(total, Affine::new((1..=40).map(|column| (column, 1.0)), 0.0), total).unwrap();
        let mut rests: Vec<f64> = shares.iter().map(|share| share.fract()).collect();
        rests.sort_by(|a, b| b.total_cmp(a));
        let best: f64 =
            rests.iter().enumerate().map(|(rank, rest)| (f64::from(rank < 15) - rest).powi(2)).sum();
        let outcome = model.solve(&options(&[("node_limit", "3")])).unwrap();
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
        assert!((outcome.objective.unwrap() - best).abs() <= 1e-4 * best, "seed {seed}");
    }
}

#[test]
fn a_large_portfolio_needs_no_lp() {
    for (seed, mut random) in seeds(6) {
        let outcome = portfolio(&mut random, 400, seed % 2 == 0).solve(&options(&[])).unwrap();
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
        assert_eq!([count(&outcome, "lp.solves"), count(&outcome, "restarts")], [0.0; 2], "seed {seed}");
    }
}
