//! Tests the search for a first solution on packing and assignment models with very tight capacities.

use rand::Rng;

use super::{Host, Random, options, seeds};
use crate::{Affine, Capabilities, Column, Cone, Handler, Model, Node};

const ITEMS: usize = 40;
const BINS: usize = 6;

/// Each item goes into one bin, where its mean and variance may depend on the bin. The capacities are those that one
/// random assignment needs, and a little more.
fn assignment(random: &mut Random, has_alike_bins: bool) -> Model {
    let draw = |random: &mut Random| (random.random_range(5.0..30.0), random.random_range(1.0..60.0));
    let sizes: Vec<Vec<(f64, f64)>> = (0..ITEMS)
        .map(|_| match has_alike_bins {
            true => vec![draw(random); BINS],
            false => (0..BINS).map(|_| draw(random)).collect(),
        })
        .collect();
    let mut model = Model::default();
    for item in 0..ITEMS {
        (0..BINS).for_each(|_| _ = model.add_column(Column::binary(random.random_range(1.0..2.0))).unwrap());
        model.add_row(1.0, Affine::new((0..BINS).map(|bin| (item * BINS + bin, 1.0)), 0.0), 1.0).unwrap();
    }
    for bin in 0..BINS {
        let sizes: Vec<(f64, f64)> = sizes.iter().map(|item| item[bin]).collect();
        let terms = |part: fn((f64, f64)) -> f64| {
            Affine::new((0..ITEMS).map(|it| (it * BINS + bin, part(sizes[it]))), 0.0)
        };
        let planted = sizes[bin..].iter().step_by(BINS);
        let (mean, variance) = planted.fold((0.0, 0.0), |sum, size| (sum.0 + size.0, sum.1 + size.1));
        let deviation = model.add_column(Column::continuous(0.0, 0.0, f64::INFINITY)).unwrap();
        let load = terms(|size| size.0).plus(2.0, &Affine::column(deviation));
        model.add_row(f64::NEG_INFINITY, load, 1.01 * (mean + 2.0 * variance.sqrt())).unwrap();
        let mut cone = Cone::ordinary(Affine::column(deviation));
        cone.add_linear(&terms(|size| size.1));
        model.add_cone(cone).unwrap();
    }
    model
}

#[test]
fn repeated_calls_find_a_solution_from_a_point_that_rounds_to_nothing() {
    for (seed, mut random) in seeds(20) {
        let model = assignment(&mut random, seed % 2 == 0);
        let mut handler = Handler::new(&model, &options(&[]), Capabilities::NONE).unwrap();
        let point = vec![1.0 / BINS as f64; model.columns().len()];
        let found = (0..10).find_map(|_| handler.improve(Node::at(&point), None).unwrap());
        assert!(found.is_some_and(|solution| model.is_feasible(&solution).unwrap()), "seed {seed}");
    }
}

#[test]
fn each_host_has_a_solution_after_a_few_nodes() {
    for (seed, mut random) in seeds(4) {
        let model = assignment(&mut random, seed % 2 == 0);
        for host in [Host::Highs].into_iter().chain(Host::scip()) {
            let outcome = host.solve(&model, &options(&[("node_limit", "20")])).unwrap();
            assert!(
                outcome.solution.is_some_and(|it| model.is_feasible(&it).unwrap()),
                "seed {seed} {host:?}"
            );
        }
    }
}
