//! A model holds of an algebraic constraint what it says that it holds.

use rand::Rng;

use super::{binary_points, seeds};
use crate::detect::add_algebraic;
use crate::model::{Algebraic, Expression};
use crate::{Affine, Column, Held, Model, QuadraticRow};

const BINARIES: usize = 4;
const Y: usize = BINARIES;
const W: usize = BINARIES + 1;
const Z: usize = BINARIES + 2;
const INFINITY: f64 = f64::INFINITY;

fn columns() -> Model {
    let mut model = Model::default();
    // The last one is a binary by bounds that are not whole.
    let binaries = [Column::binary(0.0); BINARIES - 1].into_iter().chain([Column::integer(0.0, -0.5, 1.5)]);
    let others = [-INFINITY, 0.0, 0.0].map(|lower| Column::continuous(0.0, lower, INFINITY));
    binaries.chain(others).for_each(|column| _ = model.add_column(column).unwrap());
    model
}

#[test]
fn quadratic_rows_keep_every_solution_and_add_none_if_held_fully() {
    let mut counts = [0; 3];
    for (seed, mut random) in seeds(600) {
        let (mut linear, mut products) = (Vec::new(), Vec::new());
        for column in 0..BINARIES {
            match random.random_bool(0.5) {
                true => products.push((column, column, random.random_range(0.1..3.0))),
                false => linear.push((column, random.random_range(0.1..3.0))),
            }
        }
        if random.random_bool(0.5) {
            let factor: Vec<f64> = (0..=Y).map(|_| random.random_range(-1.0..1.0)).collect();
            products.extend(
                (0..=Y)
                    .flat_map(|a| (0..=Y).map(move |b| (a, b)))
                    .map(|(a, b)| (a, b, factor[a] * factor[b])),
            );
        }
        match random.random_range(0..6) {
            0 => products.push((Z, Z, -1.0)),
            1 => products.push((Z, W, -2.0)),
            2 => linear.push((Z, -1.0)),
            3 => products.push((Y, Y, -3.0)),
            4 => products.extend([(Z, Z, -1.0), (W, W, -1.0)]),
            _ => {}
        }
        let (side, sign) = (random.random_range(-1.0..4.0), if random.random_bool(0.5) { 1.0 } else { -1.0 });
        let other = if random.random_bool(0.3) { side - 4.0 } else { -INFINITY };
        let (lower, upper) = if sign > 0.0 { (other, side) } else { (-side, -other) };
        let linear = Affine::new(linear, 0.0).scaled(sign);
        products.iter_mut().for_each(|product| product.2 *= sign);
        let mut model = columns();
        let row = QuadraticRow::new(lower, linear.clone(), products.clone(), upper);
        let held = model.add_quadratic_rows(&[row]).unwrap()[0];
        assert_eq!(model.columns, columns().columns, "seed {seed}");
        for mut point in binary_points(BINARIES).flat_map(|point| vec![point; 8]) {
            point.extend([-2.0..2.0, 0.0..3.0, 0.0..4.0].map(|range| random.random_range(range)));
            let value =
                products.iter().fold(linear.value(&point), |sum, it| sum + it.2 * point[it.0] * point[it.1]);
            let (excess, is_feasible) =
                ((value - upper).max(lower - value), model.is_feasible(&point).unwrap());
            match held {
                Held::Not(_) => assert!(is_feasible, "seed {seed}"),
                _ if excess <= 0.0 => assert!(is_feasible, "seed {seed}"),
                Held::Fully if excess > 1e-3 => assert!(!is_feasible, "seed {seed}"),
                _ => {}
            }
        }
        counts[match held {
            Held::Fully => 0,
            Held::Partly(_) => 1,
            Held::Not(_) => 2,
        }] += 1;
    }
    assert!(counts.iter().all(|&count| count > 30), "{counts:?}");
}

#[test]
fn a_sum_of_roots_gets_a_column_for_each() {
    let root = |terms: [(usize, f64); 2]| {
        (1.0, Expression::Power(Box::new(Expression::Affine(Affine::new(terms, 0.0))), 0.5))
    };
    let summands = vec![
        root([(0, 9.0), (1, 16.0)]),
        root([(1, 4.0), (2, 5.0)]),
        (-1.0, Expression::Affine(Affine::column(Z))),
    ];
    let mut model = columns();
    let sum = Algebraic { expression: Expression::Sum(summands, 0.0), lower: -INFINITY, upper: 0.0 };
    assert_eq!(add_algebraic(&mut model, &[sum]), [Held::Fully]);
    let admits =
        |z: f64, first: f64| model.is_feasible(&[1.0, 1.0, 1.0, 0.0, 0.0, 0.0, z, first, 3.0]).unwrap();
    assert_eq!((admits(8.0, 5.0), admits(7.9, 5.0), admits(8.0, 4.9)), (true, false, false));
}

#[test]
fn a_bounded_auxiliary_column_gives_an_implied_cone() {
    let mut model = columns();
    model.add_row(0.0, Affine::new([(W, 1.0), (0, -9.0), (1, -16.0)], 0.0), INFINITY).unwrap();
    let row = QuadraticRow::new(-INFINITY, Affine::column(W), [(Z, Z, -1.0)], 0.0);
    assert!(matches!(model.add_quadratic_rows(&[row]).unwrap()[..], [Held::Partly(_)]));
    let admits = |z: f64| model.is_feasible(&[1.0, 1.0, 0.0, 0.0, 0.0, 25.0, z]).unwrap();
    assert_eq!((admits(5.0), admits(4.9)), (true, false));
}

#[test]
fn a_bad_row_is_named_and_nothing_is_added() {
    let row = |lower, product| QuadraticRow::new(lower, Affine::default(), [product], 1.0);
    for (bad, cause) in [
        (row(0.0, (0, 7, 1.0)), "column 7 does not exist"),
        (row(0.0, (0, 1, f64::NAN)), "columns 0 and 1 is NaN"),
        (row(1e20, (0, 1, 1.0)), "lower bound of quadratic row 1"),
    ] {
        let mut model = columns();
        let error = model.add_quadratic_rows(&[row(-INFINITY, (Y, Y, 1.0)), bad]).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert!(model.cones.is_empty());
    }
}
