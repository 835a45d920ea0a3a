//! Subset regression as a matrix, as squares and as a ratio, against enumeration of the subsets.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};
use rand::Rng;

use super::{Host, Random, binary_points, options, seeds};
use crate::cone::Head;
use crate::{Affine, Column, Cone, Model, Sense, Status};

/// `‖X b − y‖² + ridge ‖b‖² + price · |support|`, where only the first `choices` features may be chosen.
struct Regression {
    features: Mat<f64>,
    targets: Col<f64>,
    choices: usize,
    ridge: f64,
    price: f64,
}

impl Regression {
    fn new(random: &mut Random, rows: usize, columns: usize, choices: usize) -> Self {
        let mut noise = || random.random_range(-1.0..1.0) / (rows as f64).sqrt();
        let common = Col::from_fn(rows, |_| noise());
        let features = Mat::from_fn(rows, columns, |row, _| common[row] + noise());
        let targets =
            Col::from_fn(rows, |row| features[(row, 0)] - 2.0 * features[(row, choices - 1)] + noise());
        Self { features, targets, choices, ridge: 0.05, price: random.random_range(0.15..0.3) }
    }

    /// The least value over the sets of at most `more` further features.
    fn least(&self, set: &mut Vec<usize>, more: usize) -> f64 {
        let own = Mat::from_fn(self.targets.nrows(), set.len(), |row, at| self.features[(row, set[at])]);
        let gram = own.transpose() * &own + Mat::<f64>::identity(set.len(), set.len()) * self.ridge;
        let pull = own.transpose() * &self.targets;
        let gain: f64 = pull.transpose() * gram.llt(Side::Lower).unwrap().solve(&pull);
        let mut least = self.targets.squared_norm_l2() - gain + self.price * set.len() as f64;
        for next in set.last().map_or(0, |last| last + 1)..if more > 0 { self.choices } else { 0 } {
            set.push(next);
            least = least.min(self.least(set, more - 1));
            set.pop();
        }
        least
    }

    /// Feature `j` counts in `units[j]`. With `is_matrix` the data enter as one, and otherwise as squares.
    fn model(&self, units: &[f64], most: f64, sense: Sense, is_matrix: bool) -> Model {
        let (mut model, sign, width) = (Model::default(), sense.sign(), units.len());
        model.set_objective(sense, 0.0).unwrap();
        for feature in 0..width {
            let far = if feature < self.choices { f64::INFINITY } else { 0.0 };
            model.add_column(Column::continuous(0.0, -far, far)).unwrap();
        }
        for (feature, unit) in units.iter().enumerate().take(self.choices) {
            let switch = model.add_column(Column::binary(sign * self.price)).unwrap();
            for side in [*unit, -unit] {
                model
                    .add_row(f64::NEG_INFINITY, Affine::new([(feature, side), (switch, -most)], 0.0), 0.0)
                    .unwrap();
            }
        }
        let squares = units.iter().enumerate().map(|(at, unit)| (at, at, sign * self.ridge * unit * unit));
        if self.ridge > 0.0 {
            model.add_quadratic_objective(squares).unwrap();
        }
        let row = |row: usize| (0..width).map(move |at| self.features[(row, at)] * units[at]);
        let targets = Vec::from_iter(self.targets.iter().copied());
        if is_matrix {
            let matrix = Vec::from_iter((0..targets.len()).flat_map(row));
            model.add_least_squares(&Vec::from_iter(0..width), &matrix, &targets).unwrap();
        } else {
            let sum = model.add_column(Column::continuous(sign, 0.0, f64::INFINITY)).unwrap();
            let mut cone = Cone::rotated(1.0, Affine::constant(1.0), Affine::column(sum)).unwrap();
            for (index, target) in targets.iter().enumerate() {
                cone.add_square(1.0, &Affine::new(row(index).enumerate(), -target)).unwrap();
            }
            model.add_cone(cone).unwrap();
        }
        model
    }
}

fn units(random: &mut Random, count: usize, spread: f64) -> Vec<f64> {
    (0..count).map(|_| 10_f64.powf(spread * random.random_range(-1.0..1.0))).collect()
}

#[test]
fn a_large_matrix_has_the_optimum_of_enumeration() {
    for (seed, mut random) in seeds(12) {
        let (rows, columns) = [(250, 1000), (500, 500), (400, 700)][seed as usize % 3];
        let is_matrix = seed % 4 != 3;
        // Presolve takes fixed columns out of ordinary squares, which would leave too few for a matrix.
        let data = Regression::new(&mut random, rows, columns, if seed % 4 == 1 { 40 } else { columns });
        let units = units(&mut random, columns, [0.0, 3.0][seed as usize / 2 % 2]);
        let sense = if seed % 5 == 0 { Sense::Maximize } else { Sense::Minimize };
        let model = data.model(&units, [2.5, 1e3, 1e7][seed as usize / 3 % 3], sense, is_matrix);
        assert_eq!(model.inspect_search().relaxation, "qp", "seed {seed}");
        let outcome = model
            .solve(&options(&[("threads", ["1", "2"][seed as usize % 2]), ("node_limit", "300")]))
            .unwrap();
        // The optimum is the planted pair, or else among the sets of the first features.
        let mut planted = vec![0, data.choices - 1];
        let least =
            data.least(&mut planted, 0).min(Regression { choices: 40, ..data }.least(&mut Vec::new(), 3));
        let (value, bound) =
            (sense.sign() * outcome.objective.unwrap(), sense.sign() * outcome.bound.unwrap());
        assert!(bound <= least * (1.0 + 1e-7), "seed {seed}: {bound} {least}");
        assert!((value - least).abs() <= 1e-4 * least, "seed {seed}: {value} {least}");
        assert!(model.unpacked().is_feasible(outcome.solution.as_ref().unwrap()).unwrap(), "seed {seed}");
        assert_eq!(outcome.statistics.get("lp.solves"), Some(0.0), "seed {seed}");
    }
}

#[test]
fn a_small_matrix_is_as_good_as_its_squares_on_every_host_and_in_a_file() {
    for (seed, mut random) in seeds(60) {
        let (rows, columns) = (random.random_range(1..30), random.random_range(2..7));
        let data = Regression::new(&mut random, rows, columns, columns);
        let units = units(&mut random, columns, [0.0, 3.0][seed as usize % 2]);
        let sense = if seed % 3 == 0 { Sense::Maximize } else { Sense::Minimize };
        let model = data.model(&units, [1e2, 1e6][seed as usize / 2 % 2], sense, true);
        let (least, mut text) = (data.least(&mut Vec::new(), columns), Vec::new());
        model.write_cbf(&mut text).unwrap();
        let mut outcomes = vec![Model::from_cbf(&text[..]).unwrap().solve(&options(&[]))];
        outcomes.extend(["auto", "highs"].map(|solver| model.solve(&options(&[("relaxation", solver)]))));
        outcomes.extend(Host::scip().filter(|_| seed % 4 == 0).map(|host| host.solve(&model, &options(&[]))));
        for outcome in outcomes.into_iter().map(Result::unwrap) {
            assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
            let value = sense.sign() * outcome.objective.unwrap();
            assert!((value - least).abs() <= 2e-4 * least, "seed {seed}: {value} {least}");
        }
    }
}

#[test]
fn the_least_mean_squared_error_is_that_of_enumeration_and_needs_no_lp() {
    for (seed, mut random) in seeds(200) {
        let (rows, columns) = (random.random_range(12..30), random.random_range(3..9));
        let data =
            Regression { ridge: 0.0, price: 0.0, ..Regression::new(&mut random, rows, columns, columns) };
        let units = units(&mut random, columns + 1, [0.0, 3.0][seed as usize % 2]);
        let sense = if seed % 3 == 0 { Sense::Maximize } else { Sense::Minimize };
        let mut model = data.model(&units[..columns], [1e2, 1e6][seed as usize / 2 % 2], sense, false);
        // The error of the last column is now for each degree of freedom that the subset leaves.
        let (error, constant) =
            (model.columns.len() - 1, random.random_range(-1.0..1.0) * f64::from(seed % 5 == 0));
        let freedom = Affine::new((columns..2 * columns).map(|switch| (switch, -1.0)), rows as f64 - 1.0);
        model.cones.last_mut().unwrap().head = Head::Rotated(freedom, Affine::term(error, units[columns]));
        model.columns[error].cost *= units[columns];
        model.set_objective(sense, sense.sign() * constant).unwrap();
        let of_set = |chosen: Vec<f64>| {
            let mut set: Vec<usize> = (0..columns).filter(|&it| chosen[it] == 1.0).collect();
            data.least(&mut set, 0) / (rows - 1 - set.len()) as f64
        };
        let least = constant + binary_points(columns).map(of_set).fold(f64::INFINITY, f64::min);
        let outcome = model.solve(&options(&[("gap", "1e-6")])).unwrap();
        let (value, bound) =
            (sense.sign() * outcome.objective.unwrap(), sense.sign() * outcome.bound.unwrap());
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
        assert!((value - least).abs() <= 1e-5 * least.abs(), "seed {seed}: {value} {least}");
        assert!(bound <= least + 1e-8 * least.abs(), "seed {seed}: {bound} {least}");
        assert_eq!(outcome.statistics.get("lp.solves"), Some(0.0), "seed {seed}");
    }
}

#[test]
fn a_bad_matrix_is_refused_and_adds_nothing() {
    let mut model = Model::default();
    model.add_column(Column::binary(1.0)).unwrap();
    for (columns, matrix, cause) in [
        (&[0][..], &[1.0, f64::NAN][..], "entry (1, 0) of the matrix is NaN"),
        (&[0], &[1.0], "the matrix has 1 entries, but there are 2 targets"),
        (&[1], &[1.0, 2.0], "column 1"),
    ] {
        let error = model.add_least_squares(columns, matrix, &[0.0, 1.0]).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(model.columns.len() == 1 && model.cones.is_empty());
}
