//! Dense matrices: their splits, their factors, and the QP for many rows, against enumeration.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};
use rand::Rng;

use super::portfolio::{Link, Portfolio, solutions};
use super::{Random, options, seeds};
use crate::cone::Bounds;
use crate::detect::Analysis;
use crate::relax::{Range, Subject, Until, for_host};
use crate::{Affine, Capabilities, Column, Cone, Handler, Model, Search, Status};

fn noise(random: &mut Random) -> f64 {
    random.random_range(-1.0..1.0)
}

fn entries(matrix: &Mat<f64>) -> Vec<f64> {
    matrix.col_iter().flat_map(|column| column.iter().copied()).collect()
}

fn sample_covariance(random: &mut Random, assets: usize, days: usize) -> Mat<f64> {
    let market: Vec<f64> = (0..days).map(|_| noise(random)).collect();
    let returns = Mat::from_fn(days, assets, |day, _| 0.5 * market[day] + noise(random));
    returns.transpose() * &returns
}

/// The least variance of at most `held` long positions, from every set that the conditions of optimality fit.
fn least_variance(covariance: &Mat<f64>, held: usize, set: &mut Vec<usize>) -> f64 {
    let own = Mat::from_fn(set.len(), set.len(), |a, b| covariance[(set[a], set[b])]);
    let weights = own.llt(Side::Lower).unwrap().solve(Col::<f64>::ones(set.len()));
    let mut least = if weights.iter().all(|&it| it > 0.0) { 1.0 / weights.sum() } else { f64::INFINITY };
    for next in set.last().map_or(0, |last| last + 1)..if set.len() < held { covariance.nrows() } else { 0 } {
        set.push(next);
        least = least.min(least_variance(covariance, held, set));
        set.pop();
    }
    least
}

/// That model, where weight `j` counts in `units[j]` and has the big M `most`. Its matrix is a quadratic objective or is under a root.
fn few_assets(covariance: &Mat<f64>, held: usize, units: &[f64], (most, is_root): (f64, bool)) -> Model {
    let (mut model, assets) = (Model::default(), units.len());
    let matrix = Mat::from_fn(assets, assets, |a, b| covariance[(a, b)] * (units[a] * units[b]));
    (0..assets).for_each(|_| _ = model.add_column(Column::continuous(0.0, 0.0, f64::INFINITY)).unwrap());
    for (weight, unit) in units.iter().enumerate() {
        let switch = model.add_column(Column::binary(0.0)).unwrap();
        model.add_row(f64::NEG_INFINITY, Affine::new([(weight, *unit), (switch, -most)], 0.0), 0.0).unwrap();
    }
    model.add_row(1.0, Affine::new(units.iter().copied().enumerate(), 0.0), 1.0).unwrap();
    model.add_row(0.0, Affine::new((assets..2 * assets).map(|it| (it, 1.0)), 0.0), held as f64).unwrap();
    if is_root {
        let mut cone =
            Cone::ordinary(Affine::column(model.add_column(Column::continuous(1.0, 0.0, 1e8)).unwrap()));
        cone.add_quadratic(&Vec::from_iter(0..assets), &entries(&matrix)).unwrap();
        model.add_cone(cone).unwrap();
    } else {
        let pairs = (0..assets).flat_map(|a| (0..assets).map(move |b| (a, b)));
        model.add_quadratic_objective(pairs.map(|(a, b)| (a, b, matrix[(a, b)]))).unwrap();
    }
    model
}

fn odd_units(random: &mut Random, count: usize, spread: f64) -> Vec<f64> {
    (0..count).map(|_| 10_f64.powf(spread * noise(random))).collect()
}

#[test]
fn no_split_bounds_a_solution_out_of_its_node() {
    let (mut splits, mut stronger) = (0, 0);
    for (seed, mut random) in seeds(1500) {
        let model = if seed % 3 == 0 {
            let (assets, spread) = (random.random_range(4..=7), [0.0, 4.0][random.random_range(0..2)]);
            let (days, units) = (random.random_range(2..=9), odd_units(&mut random, assets, spread));
            let form = (10_f64.powi(random.random_range(0..=9)), random.random_bool(0.5));
            few_assets(&sample_covariance(&mut random, assets, days), 2, &units, form)
        } else {
            let links = [Link::Switch, Link::Shared, Link::Plain, Link::Leaky, Link::Parts, Link::OneSided];
            Portfolio::new(&mut random, &links).model()
        };
        let (points, options, sign) =
            (solutions(&model), options(&[("relaxation", "qp")]), model.sense.sign());
        let analysis = Analysis::new(&model, &options);
        let Some(offer) = for_host(&Subject::of(&analysis, &options)).filter(|_| !points.is_empty()) else {
            continue;
        };
        let (mut solver, presolved) = (offer.solver(&options.stop), &analysis.problem.copies);
        let inside = &points[random.random_range(0..points.len())];
        let ranges = solver.ranges().into_iter().map(|Range { low, high }| (low, high));
        let (mut lower, mut upper): (Vec<f64>, Vec<f64>) =
            presolved.columns.iter().map(|it| (it.lower, it.upper)).chain(ranges).unzip();
        let mut last =
            solver.solve(Bounds { lower: &lower, upper: &upper }, f64::INFINITY, Until::Within(0.0)).bound();
        for depth in 0..8 {
            for column in (0..inside.len())
                .filter(|&it| model.columns[it].integer && depth > 2 && random.random_bool(0.2))
            {
                (lower[column], upper[column]) = (inside[column], inside[column]);
            }
            let bounds = Bounds { lower: &lower, upper: &upper };
            splits += usize::from(solver.refit(bounds));
            let bound = solver.solve(bounds, f64::INFINITY, Until::Within(0.0)).bound();
            let is_within = |point: &&Vec<f64>| {
                (0..point.len())
                    .all(|it| !model.columns[it].integer || (lower[it]..=upper[it]).contains(&point[it]))
            };
            for point in points.iter().filter(is_within) {
                let room = 1e-6 * model.cost_form().size(point) + 1e-8;
                assert!(
                    bound <= sign * model.value(point) + room,
                    "seed {seed}: {bound} {}",
                    model.value(point)
                );
            }
            stronger += usize::from(depth <= 2 && bound > last + 1e-3 * last.abs());
            last = bound;
        }
    }
    assert!(splits > 1000 && stronger > 100, "{splits} {stronger}");
}

#[test]
fn a_tree_that_starts_again_on_a_split_finds_the_optimum() {
    let mut restarts = 0.0;
    for (seed, mut random) in seeds(8) {
        let (assets, held, is_root) = (60, 4, seed % 2 == 1);
        let covariance = sample_covariance(&mut random, assets, [50, 70][seed as usize / 2 % 2]);
        let units = odd_units(&mut random, assets, [0.0, 3.0][seed as usize / 4 % 2]);
        let model = few_assets(&covariance, held, &units, ([1.0, 1e3, 1e6][seed as usize % 3], is_root));
        let outcome = model.solve(&options(&[("threads", ["1", "2"][usize::from(seed % 4 == 3)])])).unwrap();
        let least = least_variance(&covariance, held, &mut Vec::new()).powf(if is_root { 0.5 } else { 1.0 });
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
        assert!((outcome.objective.unwrap() - least).abs() <= 1e-4 * least, "seed {seed}");
        assert!(outcome.bound.unwrap() <= least * (1.0 + 1e-7), "seed {seed}");
        assert_eq!(outcome.statistics.get("lp.solves"), Some(0.0), "seed {seed}");
        restarts += outcome.statistics.get("restarts").unwrap_or(0.0);
    }
    assert!(restarts >= 4.0, "{restarts}");
}

#[test]
fn a_matrix_is_stored_by_its_factors_only_if_it_has_them() {
    for (seed, mut random) in seeds(60) {
        let (size, rank) = (random.random_range(40..120), random.random_range(1..=6));
        let units = odd_units(&mut random, size, 4.0);
        // The first factor is a sector of few members, and in one case of three the matrix is only near a factor model.
        let loadings =
            Mat::from_fn(size, rank, |row, factor| noise(&mut random) * f64::from(factor > 0 || row < 6));
        let mut matrix = &loadings * loadings.transpose();
        (0..size).for_each(|at| matrix[(at, at)] += random.random_range(0.05..1.0));
        let is_near = seed % 3 == 0;
        matrix += sample_covariance(&mut random, size, size) * if is_near { 1e-8 } else { 0.0 };
        let matrix = Mat::from_fn(size, size, |a, b| matrix[(a, b)] * (units[a] * units[b]));
        let mut cone = Cone::ordinary(Affine::constant(1.0));
        cone.add_quadratic(&Vec::from_iter(0..size), &entries(&matrix)).unwrap();
        let long = cone.squares.iter().filter(|square| square.terms.len() > 1).count();
        assert_eq!(long, if is_near { size - 1 } else { rank }, "seed {seed}");
        let point = Col::from_fn(size, |at| noise(&mut random) / units[at]);
        let value: f64 = point.transpose() * &matrix * &point;
        let stored = cone.norm(&Vec::from_iter(point.iter().copied())).powi(2);
        assert!((stored - value).abs() <= 1e-10 * value, "seed {seed}");
    }
}

#[test]
fn a_large_matrix_gives_up_a_diagonal_however_it_is_written() {
    for (seed, mut random) in seeds(2) {
        let (size, rank) = (620, 5);
        let loadings = Mat::from_fn(size, rank, |_, _| noise(&mut random));
        let mut matrix = &loadings * loadings.transpose()
            + sample_covariance(&mut random, size, size) * (1e-5 * (seed % 2) as f64);
        (0..size).for_each(|at| matrix[(at, at)] += 1.0);
        let (mut model, factor) = (Model::default(), matrix.llt(Side::Lower).unwrap());
        (0..size).for_each(|_| _ = model.add_column(Column::binary(-1.0)).unwrap());
        let mut cone =
            Cone::ordinary(Affine::column(model.add_column(Column::continuous(1.0, 0.0, 1e3)).unwrap()));
        for column in factor.L().col_iter() {
            cone.add_square(1.0, &Affine::new(column.iter().copied().enumerate(), 0.0)).unwrap();
        }
        model.add_cone(cone).unwrap();
        let split = &Analysis::new(&model, &options(&[])).cones[0].structure;
        assert!(split.weights.len() == size && split.weights.iter().all(|&it| it > 0.8), "seed {seed}");
        for _ in 0..20 {
            let point: Vec<f64> = (0..=size).map(|_| f64::from(random.random_bool(0.1))).collect();
            let squares: f64 = split.squares.iter().map(|square| square.value(&point).powi(2)).sum();
            let share = (split.sum_form().value(&point) + squares) / model.cones[0].norm(&point).powi(2);
            assert!((1.0 - 1e-6..=1.0).contains(&share), "seed {seed}: {share}");
        }
    }
}

#[test]
fn a_dense_model_with_many_rows_needs_no_lp() {
    let (mut infeasible, mut fallbacks, mut solves) = (0, 0.0, 0.0);
    for (seed, mut random) in seeds(150) {
        let (size, binaries, spread) = (random.random_range(8..=16), 5, [0.0, 4.0][seed as usize % 2]);
        let (mut model, mut units) = (Model::default(), odd_units(&mut random, size, spread));
        units[..binaries].fill(1.0);
        for (index, unit) in units.iter().enumerate() {
            let (cost, far) = (
                5.0 * noise(&mut random) * unit,
                [2.0, 1e8, f64::INFINITY][random.random_range(0..3)] / unit,
            );
            model
                .add_column(if index < binaries {
                    Column::binary(cost)
                } else {
                    Column::continuous(cost, -far, far)
                })
                .unwrap();
        }
        let mut last = Affine::default();
        for row in 0..80 {
            // Repeated rows and equalities make the active sets degenerate.
            if row == 0 || random.random_bool(0.9) {
                last = Affine::new(
                    units.iter().map(|unit| noise(&mut random) * unit).enumerate().collect::<Vec<_>>(),
                    0.0,
                );
            }
            let room = if row == 0 && seed % 3 == 0 { 0.0 } else { random.random_range(0.3..3.0) };
            let (centre, by) =
                (last.value(&[&[0.4; 5][..], &[0.0; 11]].concat()), 10_f64.powf(spread * noise(&mut random)));
            model.add_row(by * (centre - room), last.scaled(by), by * (centre + room)).unwrap();
        }
        let matrix = sample_covariance(&mut random, size, size + 3);
        let pairs = (0..size).flat_map(|a| (0..size).map(move |b| (a, b)));
        model
            .add_quadratic_objective(pairs.map(|(a, b)| (a, b, matrix[(a, b)] * (units[a] * units[b]))))
            .unwrap();
        let best = solutions(&model).into_iter().min_by(|a, b| model.value(a).total_cmp(&model.value(b)));
        let mut options = options(&[("gap", "1e-6")]);
        options.set_debug_solution(best.as_deref().unwrap_or(&[]));
        let outcome = model.solve(&options).unwrap();
        assert_eq!(
            outcome.status,
            if best.is_some() { Status::Optimal } else { Status::Infeasible },
            "seed {seed}"
        );
        if let Some(best) = &best {
            let room = 1e-5 * model.cost_form().size(best);
            assert!((outcome.objective.unwrap() - model.value(best)).abs() <= room, "seed {seed}");
        }
        let count = |name: &str| outcome.statistics.get(name).unwrap_or(0.0);
        assert_eq!(count("lp.solves"), 0.0, "seed {seed}");
        (infeasible, solves) = (infeasible + usize::from(best.is_none()), solves + count("qp.solves"));
        fallbacks += count("qp.fallbacks");
    }
    assert!(infeasible > 5 && fallbacks <= 0.02 * solves, "{infeasible} {fallbacks} {solves}");
}

#[test]
fn a_search_goes_on_for_a_host_that_turns_down_only_what_is_no_better_than_its_incumbent() {
    let (_, mut random) = seeds(1).next().unwrap();
    let model = few_assets(&sample_covariance(&mut random, 60, 70), 6, &[1.0; 60], (1.0, false));
    let options = options(&[]);
    let search = |is_taken: bool, cutoff: Option<f64>| {
        let mut accept = |_: &[f64]| Ok(is_taken);
        let search = cutoff.into_iter().fold(Search::default().accept(&mut accept), Search::cutoff);
        Handler::new(&model, &options, Capabilities::NONE).unwrap().search(&options, search).unwrap()
    };
    let (taken, refused) = (search(true, None), search(false, None));
    assert!(refused.status == Status::NodeLimit && refused.nodes < taken.nodes, "{refused:?}");
    let held = taken.objective.map(|value| value * (1.0 + 1e-6));
    let (taken, refused) = (search(true, held), search(false, held));
    assert!(refused.objective.is_some(), "nothing was offered");
    assert_eq!((refused.status, refused.nodes), (taken.status, taken.nodes));
}
