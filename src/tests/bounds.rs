//! How strong polymatroid cuts are.

use rand::Rng;

use super::{Random, binary_points, dot, options, seeds};
use crate::{Affine, Capabilities, Column, Cone, Handler, Model, Node, Rows};

/// The model `√(σ + c'x) ≤ z`, in which `z` is the last column.
fn root_model(sigma: f64, weights: &[f64]) -> Model {
    let mut model = Model::default();
    weights.iter().for_each(|_| _ = model.add_column(Column::binary(0.0)).unwrap());
    let z = model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY)).unwrap();
    let mut cone = Cone::ordinary(Affine::column(z));
    cone.add_linear(&Affine::new(weights.iter().copied().enumerate(), sigma));
    model.add_cone(cone).unwrap();
    model
}

/// Separates at `x`, and returns the cut as `(constant, slopes)` in `constant + slopes'x ≤ z`.
fn cut_at(model: &Model, x: &[f64], settings: &[(&str, &str)]) -> (f64, Vec<f64>) {
    let mut cuts = Rows::default();
    let mut handler = Handler::new(model, &options(settings), Capabilities::NONE).unwrap();
    handler.separate(Node::at(&[x, &[0.0]].concat()), &mut cuts).unwrap();
    let mut dense = vec![0.0; x.len() + 1];
    let Some(cut) = cuts.iter().next() else { return (0.0, dense) };
    cut.terms().for_each(|(column, value)| dense[column] = value);
    let head = -dense.pop().unwrap();
    (-cut.upper / head, dense.iter().map(|value| value / head).collect())
}

fn value_at(model: &Model, x: &[f64], settings: &[(&str, &str)]) -> f64 {
    let (constant, slopes) = cut_at(model, x, settings);
    constant + dot(&slopes, x)
}

fn random_root(random: &mut Random) -> (f64, Vec<f64>) {
    let weights = (0..random.random_range(2..=6)).map(|_| random.random_range(0.1..5.0)).collect();
    (if random.random_bool(0.5) { random.random_range(0.0..3.0) } else { 0.0 }, weights)
}

fn orders(items: Vec<usize>) -> Vec<Vec<usize>> {
    let starting_with = |&first: &usize| {
        let rest = orders(items.iter().copied().filter(|&item| item != first).collect());
        rest.into_iter().map(move |rest| [vec![first], rest].concat())
    };
    if items.is_empty() { vec![vec![]] } else { items.iter().flat_map(starting_with).collect() }
}

#[test]
fn the_cut_of_three_binaries_is_the_one_worked_by_hand() {
    // In the order 2, 0, 1 the sums are 1, 4, 9 and 25.
    let (constant, slopes) = cut_at(&root_model(1.0, &[5.0, 16.0, 3.0]), &[0.5, 0.2, 0.9], &[]);
    for (found, expected) in slopes.iter().chain([&constant]).zip([1.0, 2.0, 1.0, 1.0]) {
        assert!((found - expected).abs() < 1e-12);
    }
}

#[test]
fn the_cut_is_tight_at_binary_points() {
    for (seed, mut random) in seeds(100) {
        let (sigma, weights) = random_root(&mut random);
        let model = root_model(sigma, &weights);
        for x in binary_points(weights.len()) {
            assert!(
                (value_at(&model, &x, &[]) - (sigma + dot(&weights, &x)).sqrt()).abs() < 1e-12,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_cut_is_the_most_violated_of_all_orders() {
    for (seed, mut random) in seeds(200) {
        let (sigma, weights) = random_root(&mut random);
        let x: Vec<f64> =
            weights.iter().map(|_| random.random_range(-0.3..1.3_f64).clamp(0.0, 1.0)).collect();
        let value = |order: Vec<usize>| {
            let step = |(value, sum): (f64, f64), item: usize| {
                (value + ((sum + weights[item]).sqrt() - sum.sqrt()) * x[item], sum + weights[item])
            };
            order.into_iter().fold((sigma.sqrt(), sigma), step).0
        };
        let best = orders((0..x.len()).collect()).into_iter().map(value).fold(0.0, f64::max);
        assert!((value_at(&root_model(sigma, &weights), &x, &[]) - best).abs() < 1e-12, "seed {seed}");
    }
}

#[test]
fn a_debug_solution_names_the_cut_that_removes_it() {
    let (model, mut settings) = (root_model(0.0, &[9.0, 16.0]), options(&[]));
    let refused =
        Handler::new(&model, settings.set_debug_solution(&[1.0, 1.0, 4.0]), Capabilities::NONE).unwrap_err();
    assert_eq!(refused.to_string(), "the debug solution does not satisfy the model");

    let mut handler =
        Handler::new(&model, settings.set_debug_solution(&[1.0, 1.0, 5.0]), Capabilities::NONE).unwrap();
    let (node, mut cuts) = (Node::at(&[0.75, 0.5, 0.0]).depth(1), Rows::default());
    handler.separate(node, &mut cuts).unwrap();
    // A prefix bound of zero claims that at most one binary is 1, and gives the cut 3 x0 + 4 x1 <= z.
    handler.add_prefix_bound(0, |_, _, bounds| bounds.fill(0.0)).unwrap();
    let error = handler.separate(node, &mut cuts).unwrap_err();
    assert!(
        matches!(&error, crate::Error::DebugSolution(text) if text.contains("global strengthened row")),
        "{error}"
    );
    assert!(cuts.is_empty());
}

#[test]
fn strengthening_never_weakens_a_coefficient() {
    let mut stronger = 0;
    for (seed, mut random) in seeds(400) {
        let (sigma, weights) = random_root(&mut random);
        let mut model = root_model(sigma, &weights);
        for _ in 0..random.random_range(1..=3) {
            let sizes: Vec<f64> = weights
                .iter()
                .map(|_| if seed % 2 == 0 { 1.0 } else { random.random_range(0.5..2.0) })
                .collect();
            model
                .add_row(
                    f64::NEG_INFINITY,
                    Affine::new(sizes.into_iter().enumerate(), 0.0),
                    random.random_range(2.0..4.0),
                )
                .unwrap();
        }
        let x: Vec<f64> = weights.iter().map(|_| random.random_range(0.01..0.5)).collect();
        let (plain, strong) =
            (cut_at(&model, &x, &[("cuts", "polymatroid")]), cut_at(&model, &x, &[("cuts", "strengthened")]));
        assert!(
            strong.0 >= plain.0 - 1e-12
                && strong.1.iter().zip(&plain.1).all(|(strong, plain)| *strong >= plain - 1e-12),
            "seed {seed}"
        );
        stronger += usize::from(dot(&strong.1, &x) > dot(&plain.1, &x) + 1e-6);
    }
    assert!(stronger > 50);
}
