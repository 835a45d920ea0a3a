//! Selectors remove no solution, however they are refined, and with them a MIP without cuts reaches the optimum.

use rand::Rng;

use super::draw::Draw;
use super::spell::Spelling;
use super::{EVERYTHING, Random, options, seeds};
use crate::{Affine, Capabilities, Column, Completion, Cone, Handler, Model, Node, Rows};

const SELECTORS: Capabilities = Capabilities(Capabilities::EXTRA_COLUMNS.0 | Capabilities::SELECTORS.0);
const ITEMS: usize = 8;

fn selectors(handler: &Handler) -> usize {
    handler.extra_columns().iter().filter(|column| column.integer).count()
}

/// Checks a solution with its extra columns against their bounds and integrality, the extra rows and these cuts.
fn assert_fits(handler: &Handler, cuts: &Rows, point: &[f64], seed: u64) {
    for (column, &value) in handler.extra_columns().iter().rev().zip(point.iter().rev()) {
        assert!(column.lower <= value && value <= column.upper, "seed {seed}: {value} {column:?}");
        assert!(!column.integer || value == value.round(), "seed {seed}: {value}");
    }
    for row in handler.extra_rows().iter().chain(cuts.iter()) {
        let size = row.terms().map(|(column, value)| (value * point[column]).abs()).fold(1.0, f64::max);
        assert!(row.violation(point) <= 1e-11 * size, "seed {seed}: {row:?}");
    }
}

#[test]
fn selectors_and_their_refinements_remove_no_solution() {
    let (mut refined, mut returned, mut cuts) = (0, 0, Rows::default());
    for (seed, mut random) in seeds(1000) {
        let draw = Draw::any(&mut random);
        let spelling = Spelling::new(&draw, &mut random);
        let solutions: Vec<_> =
            draw.samples(&mut random).iter().map(|point| spelling.embed(&draw, point, 0.0)).collect();
        let mut handler = Handler::new(&spelling.model, &options(&[]), SELECTORS).unwrap();
        for _ in (0..3).filter(|_| !solutions.is_empty()) {
            let [first, second] = [(); 2].map(|()| &solutions[random.random_range(0..solutions.len())]);
            let share = [0.0, random.random_range(0.0..1.0)][random.random_range(0..2)];
            let mixed: Vec<f64> = first.iter().zip(second).map(|(a, b)| a + share * (b - a)).collect();
            let (columns, rows) = (handler.extra_columns().to_vec(), handler.extra_rows().clone());
            refined += handler.refine_ranges(&mixed).unwrap();
            assert_eq!(handler.refine_ranges(&mixed).unwrap(), 0, "seed {seed}");
            assert_eq!(handler.extra_columns()[..columns.len()], columns, "seed {seed}");
            for (old, new) in rows.iter().zip(handler.extra_rows().iter()) {
                assert_eq!(format!("{old:?}"), format!("{new:?}"), "seed {seed}");
            }

            let mut probe = handler.extended(&mixed);
            probe[mixed.len()..].iter_mut().for_each(|value| *value *= random.random_range(0.5..1.0));
            handler.separate(Node::at(&probe), &mut cuts).unwrap();
            solutions.iter().for_each(|it| assert_fits(&handler, &cuts, &handler.extended(it), seed));
            let completed = match handler.complete(first).unwrap() {
                Completion::Solution(solution) => Some(solution),
                _ => None,
            };
            // These meet the model only within its tolerance, so only their selectors are compared.
            for solution in completed.into_iter().chain(handler.improve(Node::at(&probe), None).unwrap()) {
                assert_eq!(solution, handler.extended(&solution[..mixed.len()]), "seed {seed}");
                returned += usize::from(selectors(&handler) > 0);
            }
        }
    }
    assert!(refined > 200 && returned > 200, "{refined} {returned}");
}

/// Minimises `Σ f(σ + c'x) − gain'x` over `roots` roots, with `f = √t` or another power. Returns the optimum too.
fn mean_risk(random: &mut Random, roots: usize) -> (Model, f64) {
    let (mut model, exponent) = (Model::default(), [0.5, 0.5, 0.3][random.random_range(0..3)]);
    let weights: Vec<f64> = (0..ITEMS).map(|_| random.random_range(4.0..80.0)).collect();
    let gains: Vec<f64> =
        weights.iter().map(|it| it.powf(exponent) * random.random_range(0.1..0.6)).collect();
    let sum = Affine::new(weights.into_iter().enumerate(), random.random_range(-5.0..10.0_f64).max(0.0));
    gains.iter().for_each(|gain| _ = model.add_column(Column::binary(-gain)).unwrap());
    for _ in 0..roots {
        let head = model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY)).unwrap();
        let mut cone = Cone::ordinary(Affine::column(head));
        cone.add_linear(&sum).set_power(exponent).unwrap();
        model.add_cone(cone).unwrap();
    }
    let value =
        |point: Vec<f64>| roots as f64 * sum.value(&point).powf(exponent) - super::dot(&gains, &point);
    (model, super::binary_points(ITEMS).map(value).fold(f64::INFINITY, f64::min))
}

#[cfg(feature = "highs")]
#[test]
fn refining_around_each_optimum_of_the_linear_model_reaches_the_true_one() {
    let mut refinements = 0;
    for (seed, mut random) in seeds(20) {
        let (model, optimum) = mean_risk(&mut random, 1);
        let mut handler = Handler::new(&model, &options(&[]), SELECTORS).unwrap();
        let bound = loop {
            let mut linear = Model::default();
            for &column in model.columns().iter().chain(handler.extra_columns()) {
                linear.add_column(column).unwrap();
            }
            for row in handler.extra_rows().iter() {
                linear.add_row(row.lower, Affine::new(row.terms(), 0.0), row.upper).unwrap();
            }
            let outcome = linear.solve(&options(&[("gap", "0")])).unwrap();
            let bound = outcome.objective.unwrap();
            assert!(bound <= optimum + 1e-6, "seed {seed}: {bound} {optimum}");
            if handler.refine_ranges(&outcome.solution.unwrap()).unwrap() == 0 {
                break bound;
            }
            refinements += 1;
        };
        assert!(bound >= optimum - 1e-4, "seed {seed}: {bound} {optimum}");
    }
    assert!(refinements > 3);
}

#[test]
fn only_a_few_roots_get_selectors_and_only_in_a_host_that_needs_them() {
    for (_, mut random) in seeds(1) {
        let mut count = |roots, host, settings: &[_]| {
            selectors(&Handler::new(&mean_risk(&mut random, roots).0, &options(settings), host).unwrap())
        };
        assert_eq!(
            [count(1, SELECTORS, &[]), count(3, SELECTORS, &[]), count(4, SELECTORS, &[])],
            [15, 45, 0]
        );
        assert_eq!(count(1, Capabilities::EXTRA_COLUMNS, &[]), 0);
        assert_eq!(count(1, EVERYTHING | SELECTORS, &[]), 0);
        assert_eq!(count(1, SELECTORS, &[("cuts.range", "off")]), 0);
    }
}
