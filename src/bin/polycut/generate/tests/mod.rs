//! Solves small instances of each family, and compares with brute-force enumeration of the family's original formula.

mod commitment;
mod interdiction;
mod mandates;
mod ratios;
mod risk;
mod switched;

use polycut::{Model, Options, Status};

use super::{Builder, Instance, Random, Recipe};

const SEEDS: u64 = 12;
const TOLERANCE: f64 = 2e-5;

fn draws<R: Recipe>(recipe: &R) -> impl Iterator<Item = (u64, R::Data)> {
    (1..=SEEDS).map(|seed| (seed, recipe.draw(&mut Random::new(seed)).unwrap()))
}

/// The model as `solve` reads it from the generated file.
fn from_file(data: &impl Instance) -> Model {
    let (mut builder, mut file) = (Builder::new(false), Vec::new());
    data.build(&mut builder).unwrap();
    builder.model.write_cbf(&mut file).unwrap();
    Model::from_cbf(file.as_slice()).unwrap()
}

/// Checks the optimal value, and returns the solution.
#[track_caller]
fn assert_solves_to(model: &Model, expected: f64, seed: u64) -> Vec<f64> {
    let mut options = Options::default();
    options.set("gap", "1e-6").unwrap();
    options.set("time_limit", "60").unwrap();
    let outcome = model.solve(&options).unwrap();
    assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
    for value in [outcome.objective.unwrap(), outcome.bound.unwrap()] {
        let error = (value - expected).abs() / expected.abs().max(1.0);
        assert!(error <= TOLERANCE, "seed {seed}: {value}, but enumeration gives {expected}");
    }
    outcome.solution.unwrap()
}

/// How many binaries `inspect` finds in each cone.
fn binaries_found(model: &Model) -> Vec<usize> {
    model.inspect().iter().map(|cone| cone.binaries).collect()
}

fn subsets(items: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..1usize << items).map(move |mask| (0..items).filter(|item| mask >> item & 1 == 1).collect())
}

fn total(values: &[f64], subset: &[usize]) -> f64 {
    subset.iter().map(|&item| values[item]).sum()
}

fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// The least value of a convex function strictly between two points.
fn convex_minimum(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..60 {
        let (left, right) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        if function(left) < function(right) { high = right } else { low = left }
    }
    function((low + high) / 2.0)
}
