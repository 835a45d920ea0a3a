//! Bounds and solutions where the numbers are bad: big Ms, penalties, loose bounds and odd units.

use rand::Rng;

use super::{Random, options, seeds};
use crate::cone::{Bounds, Row};
use crate::dual_bound::dual_bound;
use crate::model::{Checker, column_units};
use crate::presolve::ScaledModel;
use crate::relax::{Convex, Precision, solve_relaxation};
use crate::{Affine, Column, Cone, Model, QuadraticRow, Rows, Status};

const INFINITY: f64 = f64::INFINITY;

fn power(random: &mut Random, least: f64, most: f64) -> f64 {
    10_f64.powf(random.random_range(least..most))
}

/// `min Σ (dᵢ yᵢ² − gᵢ yᵢ + fᵢ xᵢ) + P s`, where `yᵢ` needs `xᵢ`, at most `most` are on, and `Σ y + s ≥ demand`.
struct Amounts {
    terms: Vec<[f64; 3]>,
    most: u32,
    demand: f64,
}

impl Amounts {
    fn new(random: &mut Random) -> Self {
        let count = random.random_range(2..6);
        let mut term = |_| [0.2..2.0, 0.0..1.5, 0.0..0.3].map(|range| random.random_range(range));
        let terms = (0..count).map(&mut term).collect();
        Self { terms, most: random.random_range(1..=count), demand: random.random_range(0.0..2.0) }
    }

    /// Each amount that is on is `(gᵢ + λ) / 2 dᵢ`, with the least price λ ≥ 0 that meets the demand.
    fn optimum(&self) -> f64 {
        let value = |set: u32| {
            let on = || self.terms.iter().enumerate().filter(move |it| set >> it.0 & 1 == 1).map(|it| it.1);
            let (free, rate) = on().fold((0.0, 0.0), |sum, [d, g, _]| (sum.0 + 0.5 * g / d, sum.1 + 0.5 / d));
            let price = ((self.demand - free) / rate).max(0.0);
            on().map(|[d, g, f]| (price * price - g * g) / (4.0 * d) + f).sum::<f64>()
        };
        (1..1_u32 << self.terms.len())
            .filter(|set| set.count_ones() <= self.most)
            .map(value)
            .fold(INFINITY, f64::min)
    }

    fn model(&self, [big, penalty, loose, unit]: [f64; 4]) -> Model {
        let (mut model, count) = (Model::default(), self.terms.len());
        let amount = |gain: f64| Column::continuous(-gain / unit, 0.0, loose * unit);
        self.terms.iter().for_each(|term| _ = model.add_column(amount(term[1])).unwrap());
        self.terms.iter().for_each(|term| _ = model.add_column(Column::binary(term[2])).unwrap());
        let slack = model.add_column(amount(-penalty)).unwrap();
        for index in 0..count {
            model
                .add_row(-INFINITY, Affine::new([(index, 1.0), (count + index, -big * unit)], 0.0), 0.0)
                .unwrap();
        }
        let sum = |columns: &mut dyn Iterator<Item = usize>| Affine::new(columns.map(|it| (it, 1.0)), 0.0);
        model.add_row(-INFINITY, sum(&mut (count..2 * count)), self.most.into()).unwrap();
        model.add_row(self.demand * unit, sum(&mut (0..count).chain([slack])), INFINITY).unwrap();
        let squares =
            self.terms.iter().enumerate().map(|(index, term)| (index, index, term[0] / (unit * unit)));
        model.add_quadratic_objective(squares).unwrap();
        model
    }
}

fn bad_numbers(random: &mut Random) -> [f64; 4] {
    let loose = if random.random() { power(random, 3.0, 8.0) } else { INFINITY };
    [power(random, 3.0, 9.0), power(random, 5.0, 8.0), loose, power(random, -8.0, 8.0)]
}

#[test]
fn every_relaxation_proves_the_optimum_whatever_the_numbers() {
    for (seed, mut random) in seeds(300) {
        let amounts = Amounts::new(&mut random);
        let (model, optimum) = (amounts.model(bad_numbers(&mut random)), amounts.optimum());
        for relaxation in ["qp", "dense", "highs"] {
            let outcome = model.solve(&options(&[("relaxation", relaxation)])).unwrap();
            let (value, bound) = (outcome.objective.unwrap(), outcome.bound.unwrap());
            assert_eq!(outcome.status, Status::Optimal, "seed {seed} {relaxation}");
            assert!(
                bound <= optimum + 1e-7 && value >= optimum - 1e-5,
                "seed {seed}: {outcome:?}, {optimum}"
            );
            assert!(value - bound <= 1e-4 * value.abs() + 1e-7, "seed {seed}: {outcome:?}");
        }
    }
}

#[test]
fn no_unit_comes_from_a_big_m_a_penalty_or_a_loose_bound() {
    for (seed, mut random) in seeds(300) {
        let mut amounts = Amounts::new(&mut random);
        amounts.demand = if random.random() { 0.0 } else { 1.0 };
        amounts.terms.iter_mut().for_each(|term| term[1] += 0.5);
        let numbers = bad_numbers(&mut random);
        let model = amounts.model(numbers);
        let units = column_units(&model);
        assert!((0.01..100.0).contains(&(units[0] / numbers[3])), "seed {seed}: {units:?}, {numbers:?}");
        assert!((1e-3..1e3).contains(&model.typical_cost(&units)), "seed {seed}");
    }
}

/// With all binaries on, the relaxation is exact.
#[test]
fn a_conic_bound_holds_in_any_scale_and_is_tight_in_quadruple_precision() {
    for (seed, mut random) in seeds(200) {
        let mut amounts = Amounts::new(&mut random);
        amounts.terms.truncate(1);
        let mut model = amounts.model(bad_numbers(&mut random));
        model.columns[1].lower = 1.0;
        let (reduced, optimum) = (ScaledModel::new(model), amounts.optimum());
        for precision in Precision::ALL {
            let bound = match solve_relaxation(&reduced.model, precision, &Default::default()) {
                Convex::Solved { bound, .. } => reduced.offset + reduced.scale * bound,
                Convex::Failed => -INFINITY,
                _ => panic!("seed {seed}: it has an optimum"),
            };
            assert!(bound <= optimum + 1e-12, "seed {seed} {precision:?}: {bound} is above {optimum}");
            assert!(
                precision == Precision::Double || bound > optimum - 1e-10,
                "seed {seed}: {bound}, {optimum}"
            );
        }
    }
}

/// `min −10⁻⁹ y` with `y ≤ 10¹²` is −1000, although its slope is below any solver's tolerance.
#[test]
fn a_tiny_reduced_cost_counts_unless_it_is_tiny_beside_its_own_terms() {
    let mut rows = Rows::default();
    rows.push_row(&Row::new(1.0, Affine::column(0), INFINITY));
    let bound = |cost: f64, multiplier: f64, upper: f64| {
        let (at, mut reduced) = ((Bounds { lower: &[0.0], upper: &[upper] }, &[1.0][..], 1e-7), Vec::new());
        dual_bound((&[cost], &mut reduced), (std::iter::once(rows.row(0)), &mut [multiplier]), at).bound
    };
    assert!(bound(-1e-9, 0.0, 1e12) <= -1000.0);
    assert!((bound(1.0, 1.0 + 1e-9, INFINITY) - 1.0).abs() < 1e-12);
    assert_eq!(bound(0.0, 1e-17, INFINITY), 0.0);
}

#[test]
fn a_solution_has_no_noise_and_no_leak() {
    let mut model = Model::default();
    let [x, y, z] =
        [Column::binary(0.0), Column::continuous(0.0, 0.0, 1.0), Column::continuous(0.0, 0.0, 1.0)]
            .map(|column| model.add_column(column).unwrap());
    model.add_row(-INFINITY, Affine::new([(y, 1.0), (x, -1e6)], 0.0), 0.0).unwrap();
    model.add_row(0.0, Affine::new([(y, 1.0), (z, -1.0)], 0.0), INFINITY).unwrap();
    let cleaned = |model: &Model, point: [f64; 3]| Checker::strict(model).cleaned(model, point.to_vec());
    assert_eq!(cleaned(&model, [1e-9, 1e-10, 3e-10]), Some(vec![0.0; 3]));
    assert_eq!(cleaned(&model, [1e-7, 0.1, 0.0]), None);
    model.columns[z].lower = 1e-10;
    assert_eq!(cleaned(&model, [0.0, 1e-10, 1e-10]), None);
}

#[test]
fn a_violation_is_priced_by_the_penalty_that_it_saves() {
    let mut model = Model::default();
    let [miss, y] =
        [1e8, 0.0].map(|cost| model.add_column(Column::continuous(cost, -INFINITY, INFINITY)).unwrap());
    model.add_row(1.0, Affine::new([(y, 1.0), (miss, 1.0)], 0.0), INFINITY).unwrap();
    assert!((model.gain_from_violations(&[-1e-9, 1.0]) - 0.1).abs() < 1e-6);
    assert_eq!(model.gain_from_violations(&[0.0, 1.0 - 1e-9]), 0.0);
}

/// The cone is replaced by one that holds everywhere, as a fault in recognition might leave it.
#[test]
fn a_misread_row_gives_no_wrong_optimum() {
    let mut model = Model::default();
    let [x, y] = [0, 1].map(|_| model.add_column(Column::integer(-1.0, 0.0, 3.0)).unwrap());
    let row = QuadraticRow::new(-INFINITY, Affine::default(), [(x, x, 1.0), (x, y, 1.0), (y, y, 1.0)], 3.0);
    model.add_quadratic_rows(&[row]).unwrap();
    assert_eq!(model.solve(&options(&[])).unwrap().objective, Some(-2.0));
    model.cones = vec![Cone::ordinary(Affine::constant(1.0))];
    let outcome = model.solve(&options(&[])).unwrap();
    assert_eq!(outcome.status, Status::NumericalTrouble);
    assert!(outcome.bound.unwrap() <= -2.0 && outcome.objective.is_none_or(|value| value >= -2.0));
}

/// Three amounts of at most 0.3333333 reach 1 only within the tolerance, where every host accepts them.
#[test]
fn what_holds_within_the_tolerance_is_not_called_infeasible() {
    let mut model = Model::default();
    for index in 0..5 {
        let amount = model.add_column(Column::continuous(index.into(), 0.0, 1.0)).unwrap();
        let switch = model.add_column(Column::binary(0.0)).unwrap();
        model.add_row(-INFINITY, Affine::new([(amount, 1.0), (switch, -0.333_333_3)], 0.0), 0.0).unwrap();
    }
    let every_other = |first: usize| Affine::new((first..10).step_by(2).map(|it| (it, 1.0)), 0.0);
    model.add_row(1.0, every_other(0), 1.0).unwrap();
    model.add_row(0.0, every_other(1), 3.0).unwrap();
    model.add_quadratic_objective((0..5).map(|index| (2 * index, 2 * index, 3.0))).unwrap();
    for relaxation in ["qp", "dense", "highs"] {
        let outcome = model.solve(&options(&[("relaxation", relaxation)])).unwrap();
        assert_eq!(outcome.status, Status::Optimal, "{relaxation}");
        assert!((outcome.objective.unwrap() - 2.0).abs() < 1e-4, "{relaxation}: {outcome:?}");
    }
}

/// The objective is flat along `|a| + |b| = 4`, so no grid over the two roots closes the gap.
#[test]
fn splitting_ranges_ends() {
    let mut model = Model::default();
    let whole = model.add_column(Column::integer(-1.0, 0.0, 1.0)).unwrap();
    let mut total = vec![(whole, 1.0)];
    for _ in 0..3 {
        let value = model.add_column(Column::continuous(-1.0, -5.0, 7.0)).unwrap();
        let size = model.add_column(Column::continuous(0.5, 0.0, INFINITY)).unwrap();
        let mut cone = Cone::ordinary(Affine::column(size));
        cone.add_square(1.0, &Affine::column(value))
            .unwrap()
            .add_square(1e-6, &Affine::column(whole))
            .unwrap();
        model.add_cone(cone).unwrap();
        total.push((size, 1.0));
    }
    model.add_row(-INFINITY, Affine::new(total, 0.0), 5.0).unwrap();
    let outcome = model.solve(&options(&[("relaxation", "qp"), ("node_limit", "2000")])).unwrap();
    assert_eq!((outcome.status, outcome.statistics.get("restarts")), (Status::Optimal, Some(1.0)));
    assert!((outcome.objective.unwrap() + 3.0).abs() < 1e-3);
}

/// A fixed column could be read as a number, and beside a penalty nobody would notice until it is set free.
#[test]
fn a_quadratic_objective_follows_the_bounds_that_are_set_later() {
    for (seed, mut random) in seeds(40) {
        let (penalty, target) = (10_f64.powi(random.random_range(0..=9)), random.random_range(2.0..9.0));
        let mut model = Model::default();
        let columns =
            [Column::continuous(0.0, 0.0, 1.0), Column::binary(0.0), Column::continuous(0.0, 0.0, 0.0)];
        let [slack, choice, goal] = columns.map(|column| model.add_column(column).unwrap());
        let products =
            [(slack, slack, penalty), (choice, choice, 1.0), (choice, goal, -2.0), (goal, goal, 1.0)];
        model.add_quadratic_objective(products).unwrap();
        model.set_bounds(&[(goal, target, target)]).unwrap();
        let found = model.solve(&options(&[])).unwrap().objective.unwrap();
        let least =
            [0.0, 1.0].map(|choice: f64| (choice - target).powi(2)).into_iter().fold(f64::MAX, f64::min);
        assert!((found - least).abs() <= 2e-4 * least, "seed {seed}: {found} is not {least}");
    }
}

/// An interior-point method leaves a trace of flow on a path that is not used, and each node of it loses a little.
#[test]
fn noise_along_a_long_path_is_cleaned() {
    for (seed, mut random) in seeds(20) {
        let mut model = Model::default();
        let arcs = [0; 200].map(|_| model.add_column(Column::continuous(1.0, 0.0, 1.0)).unwrap());
        for pair in arcs[1..].windows(2) {
            model.add_row(0.0, Affine::new([(pair[0], 1.0), (pair[1], -1.0)], 0.0), 0.0).unwrap();
        }
        model.add_row(1.0, Affine::new([(arcs[0], 1.0), (arcs[1], 1.0)], 0.0), 1.0).unwrap();
        let mut point = vec![10_f64.powi(-random.random_range(8..=20)); arcs.len()];
        (point[0], point[random.random_range(1..arcs.len())]) = (1.0, 0.0);
        let cleaned = Checker::strict(&model).cleaned(&model, point);
        assert_eq!(cleaned.map(|it| model.value(&it)), Some(1.0), "seed {seed}");
    }
}
