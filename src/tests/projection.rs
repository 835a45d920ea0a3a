//! Checks that the reductions of a whole solve keep every solution and its cost, and admit no other.

use rand::Rng;

use super::{Random, binary_points, seeds};
use crate::presolve::ScaledModel;
use crate::{Affine, Column, Cone, Model};

const INFINITY: f64 = f64::INFINITY;

/// Both ways: a solution stays one, and a reduced solution is restored to one of no more cost. Returns whether the
/// reduced model accepts the point.
#[track_caller]
fn assert_kept(seed: u64, model: &Model, reduced: &ScaledModel, point: &[f64]) -> bool {
    let projected = reduced.project(point);
    let is_kept = !reduced.is_infeasible && reduced.model.is_feasible(&projected).unwrap();
    assert!(is_kept || !model.is_feasible(point).unwrap(), "seed {seed}: {point:?} is lost");
    if is_kept {
        let restored = reduced.restore(&projected);
        assert!(model.is_feasible(&restored).unwrap(), "seed {seed}: {restored:?} is no solution");
        let value = reduced.offset + reduced.scale * reduced.model.value(&projected);
        assert!((model.value(&restored) - value).abs() < 1e-9, "seed {seed}: {restored:?} has another cost");
    }
    is_kept
}

fn whole(random: &mut Random, most: i32) -> f64 {
    f64::from(random.random_range(-most..=most))
}

#[test]
fn nested_cones_keep_their_solutions() {
    const BINARIES: usize = 4;
    let (mut inlined, mut kept) = (0, 0);
    for (seed, mut random) in seeds(1000) {
        let mut model = Model::default();
        (0..BINARIES).for_each(|_| _ = model.add_column(Column::binary(1.0)).unwrap());
        // Each head but the last is squared by a later cone, unless it is one of those that must stay.
        let count = random.random_range(2..=4);
        let mut cones = Vec::new();
        for index in 0..count {
            let (cost, lower, upper) = match random.random_range(0..8) {
                _ if index + 1 == count => (1.0, 0.0, INFINITY),
                0 => (0.5, 0.0, INFINITY),
                1 => (0.0, 2.0, INFINITY),
                2 => (0.0, 0.0, 2.0),
                _ => (0.0, -INFINITY, INFINITY),
            };
            let column = model.add_column(Column::continuous(cost, lower, upper)).unwrap();
            let head = Affine::term(column, random.random_range(0.5..2.0));
            let mut cone = match random.random_bool(if index + 1 == count { 0.5 } else { 0.1 }) {
                true => Cone::rotated(1.0, Affine::constant(1.0), head).unwrap(),
                false => Cone::ordinary(head),
            };
            cone.linear =
                Affine::new([(random.random_range(0..BINARIES), 1.5)], random.random_range(0.0..1.0));
            let terms: Vec<_> = (0..BINARIES).map(|column| (column, whole(&mut random, 1))).collect();
            cone.squares.push(Affine::new(terms, whole(&mut random, 1)));
            cones.push(cone);
        }
        for inner in 0..count - 1 {
            for _ in 0..if random.random_bool(0.1) { 2 } else { 1 } {
                let constant = if random.random_bool(0.1) { 0.5 } else { 0.0 };
                let factor = random.random_range(0.5..2.0) * if random.random() { 1.0 } else { -1.0 };
                let square = Affine::new([(BINARIES + inner, factor)], constant);
                cones[random.random_range(inner + 1..count)].squares.push(square);
            }
        }
        cones.into_iter().for_each(|cone| model.add_cone(cone).unwrap());
        let reduced = ScaledModel::projected(model.clone());
        inlined += count - reduced.model.cones.len();
        for (mut point, stretch) in binary_points(BINARIES).zip([1.0, 0.9, 1.5].into_iter().cycle()) {
            point.resize(BINARIES + count, 0.0);
            for (index, cone) in model.cones.iter().enumerate() {
                let (norm, column) = (cone.norm(&point), BINARIES + index);
                let needed = if cone.head.is_rotated() { norm * norm } else { norm };
                let least =
                    (needed / cone.head.factors().1.coefficient(column)).max(model.columns[column].lower);
                point[column] = least * if index + 1 == count { stretch } else { 1.0 };
            }
            kept += usize::from(assert_kept(seed, &model, &reduced, &point));
        }
    }
    assert!(inlined > 500 && kept > 5000, "{inlined} {kept}");
}

#[test]
fn squeezed_columns_and_dominated_rows_keep_their_solutions() {
    const GRID: [f64; 5] = [-1.0, -0.5, 0.0, 0.5, 1.0];
    let (mut squeezed, mut dominated, mut kept) = (0, 0, 0);
    for (seed, mut random) in seeds(1500) {
        // A binary, three columns with a cost, and two without.
        let mut model = Model::default();
        model.add_column(Column::binary(1.0)).unwrap();
        for cost in [1.0, -1.0, 0.5, 0.0, 0.0] {
            let lower = [-1.0, 0.0, -INFINITY][random.random_range(0..3)];
            model
                .add_column(Column::continuous(cost, lower, if random.random() { 1.0 } else { INFINITY }))
                .unwrap();
        }
        for _ in 0..random.random_range(2..=6) {
            let first =
                if random.random_bool(0.7) { random.random_range(4..6) } else { random.random_range(1..4) };
            let others: Vec<usize> =
                (0..random.random_range(1..=2)).map(|_| random.random_range(0..5)).collect();
            let terms: Vec<_> =
                others.into_iter().chain([first]).map(|it| (it, whole(&mut random, 2))).collect();
            let (side, factor) = (f64::from(random.random_range(0..=1)), random.random_range(0.1..10.0));
            let lower = if random.random_bool(0.2) { -factor } else { -INFINITY };
            model.add_row(lower, Affine::new(terms, 0.0).scaled(factor), factor * side).unwrap();
        }
        if random.random() {
            // The cone keeps presolve from solving the equality for one of its columns.
            model.add_row(0.0, Affine::new([(1, 1.0), (2, 1.0), (3, -1.0)], 0.0), 0.0).unwrap();
            model.add_row(-INFINITY, Affine::new([(1, 1.0), (3, -1.0)], 0.0), 0.0).unwrap();
            let mut cone = Cone::ordinary(Affine::constant(3.0));
            cone.squares.extend((1..4).map(Affine::column));
            model.add_cone(cone).unwrap();
        }
        let reduced = ScaledModel::projected(model.clone());
        squeezed += usize::from(reduced.applied_rules().contains(&"squeezed columns"));
        dominated += usize::from(reduced.applied_rules().contains(&"dominated rows"));
        for _ in 0..300 {
            let mut point: Vec<f64> = (0..6).map(|_| GRID[random.random_range(0..GRID.len())]).collect();
            point[0] = f64::from(random.random_range(0..=1));
            kept += usize::from(assert_kept(seed, &model, &reduced, &point));
        }
    }
    assert!(squeezed > 300 && dominated > 50 && kept > 5000, "{squeezed} {dominated} {kept}");
}

#[test]
fn a_row_is_dropped_only_if_an_equality_and_the_bounds_imply_it() {
    let (mut dropped, mut kept) = (0, 0);
    for (seed, mut random) in seeds(3000) {
        let (mut model, mut cone) = (Model::default(), Cone::ordinary(Affine::constant(9.0)));
        for column in 0..4 {
            let lower = [-1.0, 0.0, 0.0, -INFINITY][random.random_range(0..4)];
            let upper = [1.0, 2.0, INFINITY][random.random_range(0..3)];
            model.add_column(Column::continuous(1.0, lower, upper)).unwrap();
            cone.squares.push(Affine::column(column));
        }
        model.add_cone(cone).unwrap();
        let mut form = |width: usize| {
            Affine::new(
                (0..width).map(|column| (column, [-2.0, -1.0, 1.0, 2.0][random.random_range(0..4)])),
                0.0,
            )
        };
        let (sum, pair, side) = (form(4), form(2), whole(&mut random, 2));
        model.add_row(side, sum, side).unwrap();
        model
            .add_row(if random.random() { -3.0 } else { -INFINITY }, pair, whole(&mut random, 2) + 1.0)
            .unwrap();
        let reduced = ScaledModel::projected(model.clone());
        dropped += usize::from(reduced.applied_rules().contains(&"dominated rows"));
        for code in 0..5_i32.pow(4) {
            let point = [1, 5, 25, 125].map(|digit| f64::from(code / digit % 5 - 2));
            kept += usize::from(assert_kept(seed, &model, &reduced, &point));
        }
    }
    assert!(dropped > 30 && kept > 2000, "{dropped} {kept}");
}

/// Least variance for a given return, with at most three assets. `big` limits the sum of the amounts, and never binds.
#[cfg(feature = "highs")]
fn homogenised_ratio(assets: &[(f64, f64)], big: f64) -> Model {
    let mut model = Model::default();
    let mut free = |cost: f64| model.add_column(Column::continuous(cost, 0.0, INFINITY)).unwrap();
    let (variance, root, factor) = (free(1.0), free(0.0), free(0.0));
    let (mut inner, mut outer) = (
        Cone::ordinary(Affine::column(root)),
        Cone::rotated(1.0, Affine::constant(1.0), Affine::column(variance)).unwrap(),
    );
    outer.squares.push(Affine::column(root));
    let (mut sum, mut gain, mut count) = (vec![(factor, -1.0)], Vec::new(), Vec::new());
    for &(mean, deviation) in assets {
        let switch = model.add_column(Column::binary(0.0)).unwrap();
        let [amount, product] =
            [(); 2].map(|()| model.add_column(Column::continuous(0.0, 0.0, INFINITY)).unwrap());
        for (terms, side) in [
            (vec![(amount, 1.0), (product, -1.0)], 0.0),
            (vec![(product, 1.0), (factor, -1.0)], 0.0),
            (vec![(product, 1.0), (switch, -big)], 0.0),
            (vec![(factor, 1.0), (product, -1.0), (switch, big)], big),
        ] {
            model.add_row(-INFINITY, Affine::new(terms, 0.0), side).unwrap();
        }
        inner.squares.push(Affine::term(amount, deviation));
        sum.push((amount, 1.0));
        gain.push((amount, mean));
        count.push((switch, 1.0));
    }
    for (lower, terms, upper) in [(0.0, sum, 0.0), (1.0, gain, 1.0), (-INFINITY, count, 3.0)] {
        model.add_row(lower, Affine::new(terms, 0.0), upper).unwrap();
    }
    [inner, outer].into_iter().for_each(|cone| model.add_cone(cone).unwrap());
    model
}

#[cfg(feature = "highs")]
#[test]
fn a_ratio_with_a_big_m_is_solved_to_its_gap() {
    for (seed, mut random) in seeds(100) {
        // A mean near zero makes its amount look as large as the big M.
        let mut asset = |index: usize| {
            (
                random.random_range(0.5..1.5) * if index < 10 { 1.0 } else { 1e-4 },
                random.random_range(0.5..1.5),
            )
        };
        let assets: Vec<(f64, f64)> = (0..12).map(&mut asset).collect();
        let model = homogenised_ratio(&assets, 10_f64.powf(random.random_range(1.0..5.0)));
        let reduced = ScaledModel::projected(model.clone()).model;
        assert_eq!((reduced.columns.len(), reduced.cones.len()), (2 * assets.len() + 1, 1), "seed {seed}");

        // Independent assets' squared ratios add up.
        let mut ratios: Vec<f64> =
            assets.iter().map(|(mean, deviation)| (mean / deviation).powi(2)).collect();
        ratios.sort_by(|a, b| b.total_cmp(a));
        let optimum = 1.0 / ratios[..3].iter().sum::<f64>();
        let options = super::options(&[]);
        let mut handler = crate::Handler::new(&model, &options, crate::Capabilities::NONE).unwrap();
        let under_scip =
            super::Host::scip().filter(|_| seed % 4 == 0).map(|host| host.solve(&model, &options));
        for outcome in [model.solve(&options), handler.search(&options, Default::default())]
            .into_iter()
            .chain(under_scip)
        {
            let outcome = outcome.unwrap();
            assert_eq!(outcome.status, crate::Status::Optimal, "seed {seed}");
            for value in [outcome.objective, outcome.bound] {
                assert!(
                    (value.unwrap() / optimum - 1.0).abs() < 2e-4,
                    "seed {seed}: {value:?} for {optimum}"
                );
            }
        }
    }
}
