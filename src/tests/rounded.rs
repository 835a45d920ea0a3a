//! Covariances that rounding left slightly indefinite, and those that are truly so, on each way into a model.

use std::sync::{Arc, Mutex};

use faer::{Mat, Side};
use rand::Rng;

use super::files::read;
use super::{Host, Random, binary_points, options, seeds};
use crate::{Affine, Column, Cone, Error, Held, Model, QuadraticRow, Result, Status};

const ASSETS: usize = 9;
const INFINITY: f64 = f64::INFINITY;

/// From fewer days than assets, so it is singular. The variances are near `size`.
fn covariance(random: &mut Random, size: f64) -> Vec<f64> {
    let days = Mat::from_fn(4, ASSETS, |_, _| random.random_range(-0.4..1.4) * size.sqrt() * 0.7);
    let matrix = days.transpose() * &days;
    (0..ASSETS * ASSETS)
        .map(|at| matrix[((at / ASSETS).min(at % ASSETS), (at / ASSETS).max(at % ASSETS))])
        .collect()
}

fn least_eigenvalue(matrix: &[f64]) -> f64 {
    Mat::from_fn(ASSETS, ASSETS, |row, column| matrix[row * ASSETS + column])
        .self_adjoint_eigenvalues(Side::Lower)
        .unwrap()[0]
}

fn products(matrix: &[f64]) -> impl Iterator<Item = (usize, usize, f64)> {
    matrix.iter().enumerate().map(|(at, &value)| (at / ASSETS, at % ASSETS, value))
}

/// A continuous weight is 1 or 0 as its binary is, and at least three are 1. The last column is free to bound the risk.
fn weights(cost_of_last: f64) -> Model {
    let mut model = Model::default();
    let columns =
        [Column::continuous(0.0, 0.0, 1.0); ASSETS].into_iter().chain([Column::binary(0.0); ASSETS]);
    columns
        .chain([Column::continuous(cost_of_last, 0.0, INFINITY)])
        .for_each(|it| _ = model.add_column(it).unwrap());
    (0..ASSETS)
        .for_each(|it| model.add_row(0.0, Affine::new([(it, 1.0), (ASSETS + it, -1.0)], 0.0), 0.0).unwrap());
    model.add_row(3.0, Affine::new((0..ASSETS).map(|it| (it, 1.0)), 0.0), INFINITY).unwrap();
    model
}

fn with_row(row: QuadraticRow) -> Result<Model> {
    let mut model = weights(1.0);
    match model.add_quadratic_rows(&[row])?[0] {
        Held::Fully => Ok(model),
        Held::Partly(reason) | Held::Not(reason) => Err(Error::Unsupported(reason.into())),
    }
}

fn from_lp(matrix: &[f64], with_sum: impl Fn(String) -> String) -> Result<Model> {
    let mut text =
        with_sum(products(matrix).map(|(i, j, value)| format!(" {value:+e} w{i} * w{j}")).collect());
    text.extend((0..ASSETS).map(|it| format!(" w{it} - x{it} = 0\n")));
    text.extend((0..ASSETS).map(|it| format!(" + w{it}")));
    text += " >= 3\nbinaries\n";
    text.extend((0..ASSETS).map(|it| format!(" x{it}")));
    read(text + "\nend")
}

/// Each model minimises the variance to some power, which it comes with.
fn ways_in(matrix: &[f64]) -> Vec<(Result<Model>, f64)> {
    const LAST: usize = 2 * ASSETS;
    let by_cone = || {
        let (mut model, mut cone) = (weights(1.0), Cone::ordinary(Affine::column(LAST)));
        cone.add_quadratic(&Vec::from_iter(0..ASSETS), matrix)?;
        model.add_cone(cone).map(|()| model)
    };
    let mut by_objective = weights(0.0);
    vec![
        (by_cone(), 0.5),
        (by_objective.add_quadratic_objective(products(matrix)).map(|()| by_objective), 1.0),
        (with_row(QuadraticRow::new(-INFINITY, Affine::term(LAST, -1.0), products(matrix), 0.0)), 1.0),
        (
            with_row(QuadraticRow::new(
                -INFINITY,
                Affine::default(),
                products(matrix).chain([(LAST, LAST, -1.0)]),
                0.0,
            )),
            0.5,
        ),
        (from_lp(matrix, |sum| format!("min\n [{sum}{sum} ] / 2\nst\n")), 1.0),
        (from_lp(matrix, |sum| format!("min\n z\nst\n [{sum} - z ^2 ] <= 0\n")), 0.5),
        (from_lp(matrix, |sum| format!("min\n v\nst\n - v + [{sum} ] = 0\n")), 1.0),
    ]
}

#[test]
fn a_rounded_covariance_is_solved_with_a_line_in_the_log() {
    type Rounding = fn(f64) -> f64;
    // The size of a variance, the rounding, and the share by which that may move the optimum.
    let roundings: [(f64, Rounding, f64); 5] = [
        (0.05, |it| (it * 1e8).round() / 1e8, 1e-5),
        (0.05, |it| (it * 1e6).round() / 1e6, 2e-4),
        (2e-4, |it| (it * 1e6).round() / 1e6, 5e-2),
        (30.0, |it| f64::from(it as f32), 1e-5),
        (1e-3, |it| format!("{it:.5e}").parse().unwrap(), 1e-4),
    ];
    for (seed, mut random) in seeds(10) {
        let (size, rounded, share) = roundings[seed as usize % roundings.len()];
        let matrix: Vec<f64> = covariance(&mut random, size).into_iter().map(rounded).collect();
        let variance =
            |point: Vec<f64>| products(&matrix).map(|(i, j, value)| value * point[i] * point[j]).sum();
        let least: f64 = binary_points(ASSETS)
            .filter(|it| it.iter().sum::<f64>() >= 3.0)
            .map(variance)
            .fold(INFINITY, f64::min);
        for (way, (model, exponent)) in ways_in(&matrix).into_iter().enumerate() {
            let name = format!("seed {seed}, way {way}");
            let (model, log) = (
                model.unwrap_or_else(|error| panic!("{name}: {error}")),
                Arc::new(Mutex::new(String::new())),
            );
            let (mut options, lines) = (options(&[("gap", "1e-7")]), log.clone());
            options.set_log(move |line| *lines.lock().unwrap() += line);
            let outcome =
                Host::scip().filter(|_| seed == 6).unwrap_or(Host::Highs).solve(&model, &options).unwrap();
            assert_eq!(outcome.status, Status::Optimal, "{name}");
            let error = outcome.objective.unwrap() / least.powf(exponent) - 1.0;
            assert!(error.abs() <= share, "{name}: off by {error:e}");
            let line = format!("slightly indefinite; its eigenvalues from {:.2e}", least_eigenvalue(&matrix));
            assert!(log.lock().unwrap().contains(&line), "{name}: {line}\n{}", log.lock().unwrap());
        }
    }
}

#[test]
fn a_truly_indefinite_one_is_refused_with_its_eigenvalue_and_the_remedy() {
    for (seed, mut random) in seeds(6) {
        let size = [0.05, 2e-4, 30.0][seed as usize % 3];
        let mut matrix = covariance(&mut random, size);
        (0..ASSETS).for_each(|asset| matrix[asset * (ASSETS + 1)] -= 2e-3 * size);
        for (way, (model, _)) in ways_in(&matrix).into_iter().enumerate() {
            let message = model.err().unwrap_or_else(|| panic!("seed {seed}, way {way}")).to_string();
            let (number, remedy) = message
                .split_once("least eigenvalue is ")
                .and_then(|it| it.1.split_once(';'))
                .expect(&message);
            assert!(
                (number.parse::<f64>().unwrap() / size + 2e-3).abs() < 1e-5,
                "seed {seed}, way {way}: {message}"
            );
            assert!(remedy.contains("set its negative eigenvalues to zero"), "{message}");
        }
    }
}

#[test]
fn a_matrix_that_someone_typed_is_not_taken_for_a_rounded_one() {
    for matrix in [[1.0, 1.0001, 1.0001, 1.0], [1e-6, 2e-6, 2e-6, 1e-6], [1.0, 0.0, 0.0, -1e-6]] {
        assert!(Cone::ordinary(Affine::column(2)).add_quadratic(&[0, 1], &matrix).is_err(), "{matrix:?}");
    }
}
