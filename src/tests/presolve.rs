//! Checks on a grid of points that presolve neither removes a solution nor admits a new one.

use rand::Rng;

use super::draw::Draw;
use super::spell::Spelling;
use super::{Random, binary_points, seeds};
use crate::presolve::{FOR_BOUNDS, FOR_CUTS, Presolved, ScaledModel};
use crate::{Affine, Column, Cone, Model};

const BINARIES: usize = 3;
const GRID: [f64; 5] = [-1.0, -0.5, 0.0, 0.5, 1.0];

/// Three binaries and two columns in `[-1, 1]`.
fn columns() -> Model {
    let mut model = Model::default();
    let columns = [Column::binary(0.0); BINARIES].into_iter().chain([Column::continuous(0.0, -1.0, 1.0); 2]);
    columns.for_each(|column| _ = model.add_column(column).unwrap());
    model
}

fn points() -> impl Iterator<Item = Vec<f64>> {
    let pairs = GRID.into_iter().flat_map(|y| GRID.map(|z| [y, z]));
    pairs.flat_map(|pair| binary_points(BINARIES).map(move |binaries| [&binaries[..], &pair].concat()))
}

/// A random expression with small integer coefficients, so that its values on the grid are exact.
fn whole_form(random: &mut Random, first: usize) -> Affine {
    Affine::new((first..BINARIES + 2).map(|column| (column, f64::from(random.random_range(-2..=2)))), 0.0)
}

#[track_caller]
fn assert_same_solutions(seed: u64, model: &Model, is_solution: impl Fn(&[f64]) -> bool) -> Presolved {
    let simplified = Presolved::new(model.clone(), FOR_CUTS);
    for point in points() {
        let is_kept = !simplified.is_infeasible && simplified.model.is_feasible(&point).unwrap();
        assert!(is_kept || !is_solution(&point), "seed {seed}: {point:?} is lost");
        let mut restored = point;
        simplified.postsolve.restore(&mut restored);
        assert!(!is_kept || is_solution(&restored), "seed {seed}: {restored:?} is no solution");
    }
    simplified
}

#[test]
fn a_shrunk_big_m_switches_the_same_row() {
    let mut shrunk = 0;
    for (seed, mut random) in seeds(2000) {
        let (rest, big) = (whole_form(&mut random, 1), 10_f64.powf(random.random_range(1.0..9.0)));
        let (cap, on) = (f64::from(random.random_range(-2..=6)), f64::from(random.random_range(0..=1)));
        // Scale the row by a random factor, which puts rounding error into every coefficient and the right-hand side.
        let factor = random.random_range(0.1..10.0) * if random.random() { 1.0 } else { -1.0 };
        let form = rest.plus(big * (2.0 * on - 1.0), &Affine::column(0)).scaled(factor);
        let side = factor * (cap + big * on);
        let (lower, upper) = if factor > 0.0 { (f64::NEG_INFINITY, side) } else { (side, f64::INFINITY) };
        let mut model = columns();
        model.add_row(lower, form, upper).unwrap();
        let simplified =
            assert_same_solutions(seed, &model, |point| point[0] != on || rest.value(point) <= cap + 1e-4);
        let is_shrunk = |value: f64| value != 0.0 && value.abs() < 0.01 * big * factor.abs();
        shrunk += simplified.model.rows.iter().filter(|row| is_shrunk(row.form.coefficient(0))).count();
    }
    assert!(shrunk > 500, "{shrunk}");
}

#[test]
fn a_row_of_one_integer_keeps_exactly_its_values() {
    for (seed, mut random) in seeds(5000) {
        let big = 10_f64.powf(random.random_range(0.0..9.0));
        let (edge, shift) =
            (f64::from(random.random_range(-4..=4)), [0.0, 0.5, -5.0][random.random_range(0..3)]);
        let factor = random.random_range(0.1..10.0) * if random.random() { 1.0 } else { -1.0 };
        // The right-hand side and the coefficient are rounded differently, so their ratio is seldom an exact integer.
        let (sign, side) = (if random.random() { 1.0 } else { -1.0 }, factor * (big * edge + shift));
        let (lower, upper) =
            if sign * factor > 0.0 { (side, f64::INFINITY) } else { (f64::NEG_INFINITY, side) };
        let mut model = Model::default();
        model.add_column(Column::integer(0.0, -3.0, 3.0)).unwrap();
        model.add_row(lower, Affine::column(0).scaled(factor * big), upper).unwrap();
        let simplified = Presolved::new(model, FOR_CUTS);
        for value in (-3..=3).map(f64::from) {
            let is_kept = !simplified.is_infeasible && simplified.model.is_feasible(&[value]).unwrap();
            assert_eq!(is_kept, sign * (big * (value - edge) - shift) >= 0.0, "seed {seed}: {value}");
        }
    }
}

#[test]
fn a_cone_is_emptied_only_if_its_constants_fill_it() {
    let mut emptied = 0;
    for (seed, mut random) in seeds(2000) {
        let (sigma, constant) =
            (f64::from(random.random_range(0..=3)), f64::from(random.random_range(-2..=2)));
        let room = [0.0, 0.0, 1.0, 4.0, -1.0][random.random_range(0..5)];
        let (product, unit) = ((sigma + constant * constant + room).max(0.0), random.random_range(0.1..10.0));
        let mut cone = match random.random() {
            true => Cone::ordinary(Affine::constant(unit * product.sqrt())),
            false => Cone::rotated(1.0, Affine::constant(unit * product), Affine::constant(unit)).unwrap(),
        };
        let (forms, weight) = ([whole_form(&mut random, 1), whole_form(&mut random, 3)], unit * unit);
        cone.linear = Affine::constant(weight * sigma);
        for form in forms.iter().chain([&Affine::constant(constant)]) {
            cone.add_square(weight, form).unwrap();
        }
        let mut model = columns();
        model.add_cone(cone).unwrap();
        let simplified = assert_same_solutions(seed, &model, |point| {
            let squares: f64 = forms.iter().map(|form| form.value(point).powi(2)).sum();
            sigma + constant * constant + squares <= product + 1e-9
        });
        emptied += usize::from(simplified.model.cones[0].squares.is_empty());
    }
    assert!(emptied > 500, "{emptied}");
}

/// Each solution comes back as it was, so any costs keep all their optima. The other rules do not achieve that.
#[test]
fn rules_without_effects_keep_every_solution() {
    let (mut eliminated, mut moved_by_others) = (0, 0);
    for (seed, mut random) in seeds(1000) {
        let mut model = columns();
        model.columns.iter_mut().for_each(|column| column.cost = f64::from(random.random_range(-1..=1)));
        for column in BINARIES..BINARIES + 2 {
            let form = Affine::new([(column, 1.0), (random.random_range(0..BINARIES), -0.5)], 0.0);
            let (lower, upper) =
                [(0.0, 0.0), (0.0, f64::INFINITY), (f64::NEG_INFINITY, 0.0)][random.random_range(0..3)];
            model.add_row(lower, form, upper).unwrap();
        }
        let mut cone = Cone::ordinary(Affine::new([(BINARIES, f64::from(random.random_range(0..=1)))], 0.75));
        cone.add_square(1.0, &Affine::column(BINARIES + 1)).unwrap();
        model.add_cone(cone).unwrap();
        let solutions: Vec<_> = points().filter(|point| model.is_feasible(point).unwrap()).collect();
        model.incumbent = solutions.first().map(|point| point[..].into());
        let keeps = |presolved: &Presolved, solution: &Vec<f64>| {
            let mut restored = solution.clone();
            presolved.postsolve.restore(&mut restored);
            !presolved.is_infeasible
                && presolved.model.is_feasible(solution).unwrap()
                && restored == *solution
        };
        let (plain, full) = (Presolved::new(model.clone(), &[]), Presolved::new(model, FOR_BOUNDS));
        assert!(solutions.iter().all(|solution| keeps(&plain, solution)), "seed {seed}");
        eliminated += plain.postsolve.depth();
        moved_by_others += usize::from(!solutions.iter().all(|solution| keeps(&full, solution)));
    }
    assert!(eliminated > 200 && moved_by_others > 200, "{eliminated}, {moved_by_others}");
}

/// The presolved cones are passed to SCIP's handler like a user's cones, so they must pass the same validation.
#[test]
fn presolved_cones_are_valid_input() {
    for (seed, mut random) in seeds(2000) {
        let draw = Draw::any(&mut random);
        let ScaledModel { model, is_infeasible, .. } =
            ScaledModel::new(Spelling::new(&draw, &mut random).model);
        for cone in model.cones.iter().filter(|_| !is_infeasible) {
            cone.validate(&model.columns).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        }
    }
}
