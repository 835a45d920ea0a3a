//! What the readers make of indicators, sets, semicontinuous columns and nonlinear equalities, against enumeration.

use rand::Rng;

use super::files::read;
use super::{Host, Random, seeds};
use crate::{Affine, Error, Options, Status};

const BINARIES: usize = 4;
/// The binaries, two integers and one continuous variable. That has coefficients of ±1, so whole values suffice for it.
const WIDTH: usize = BINARIES + 3;

/// The row `weights' x ≤ side`, or with `=`, where the binary has the value.
struct Indicator {
    binary: usize,
    value: i32,
    weights: Vec<i32>,
    is_equality: bool,
    side: i32,
}

/// Minimises `costs' x + Σ products + total`, where `total = 2 z + x₀` and `z = √(1 + variances' x)`.
struct Case {
    /// −1 if the file maximises the negated objective.
    sign: i32,
    costs: Vec<i32>,
    products: Vec<(usize, usize, i32)>,
    variances: Vec<i32>,
    bounds: Vec<(i32, i32)>,
    semicontinuous: Vec<usize>,
    set: Vec<usize>,
    indicators: Vec<Indicator>,
}

fn dot(weights: &[i32], point: &[f64]) -> f64 {
    weights.iter().zip(point).map(|(&weight, value)| f64::from(weight) * value).sum()
}

fn terms(weights: &[i32], factor: i32) -> String {
    weights.iter().enumerate().map(|(column, weight)| format!(" {:+} x{column}", factor * weight)).collect()
}

impl Case {
    fn draw(random: &mut Random) -> Self {
        let mut bounds = vec![(0, 1); BINARIES];
        bounds.extend((BINARIES..WIDTH).map(|_| random.random_range(-4..3)).map(|lower| (lower, lower + 2)));
        let indicator = |random: &mut Random| Indicator {
            binary: random.random_range(0..BINARIES),
            value: random.random_range(0..2),
            weights: (0..WIDTH).map(|_| random.random_range(-1..2)).collect(),
            is_equality: random.random_bool(0.3),
            side: random.random_range(-2..3),
        };
        let product = |random: &mut Random| {
            (random.random_range(0..BINARIES), random.random_range(0..BINARIES), random.random_range(-3..4))
        };
        Self {
            sign: if random.random() { 1 } else { -1 },
            costs: (0..WIDTH).map(|_| random.random_range(-5..3)).collect(),
            products: (0..random.random_range(0..4)).map(|_| product(random)).collect(),
            variances: (0..BINARIES).map(|_| random.random_range(1..9)).collect(),
            bounds,
            semicontinuous: (BINARIES..WIDTH).filter(|_| random.random()).collect(),
            set: (0..WIDTH).filter(|_| random.random_bool(0.3)).collect(),
            indicators: (0..random.random_range(0..4)).map(|_| indicator(random)).collect(),
        }
    }

    fn root(&self, point: &[f64]) -> f64 {
        (1.0 + dot(&self.variances, point)).sqrt()
    }

    /// The objective to minimise, if the point is a solution.
    fn value(&self, point: &[f64]) -> Option<f64> {
        const SLACK: f64 = 1e-5;
        let is_zero = |column: usize| point[column].abs() <= SLACK;
        let is_within = |(column, &(lower, upper)): (usize, &(i32, i32))| {
            (f64::from(lower) - SLACK..=f64::from(upper) + SLACK).contains(&point[column])
                || (is_zero(column) && self.semicontinuous.contains(&column))
        };
        let holds = |it: &Indicator| {
            let excess = dot(&it.weights, point) - f64::from(it.side);
            point[it.binary].round() != f64::from(it.value)
                || (excess <= SLACK && (!it.is_equality || excess >= -SLACK))
        };
        let products: f64 = self.products.iter().map(|it| f64::from(it.2) * point[it.0] * point[it.1]).sum();
        (self.bounds.iter().enumerate().all(is_within)
            && self.indicators.iter().all(holds)
            && self.set.iter().filter(|&&column| !is_zero(column)).count() <= 1)
            .then(|| dot(&self.costs, point) + products + 2.0 * self.root(point) + point[0])
    }

    fn optimum(&self) -> Option<f64> {
        let mut points = vec![Vec::new()];
        for &(lower, upper) in &self.bounds {
            let values = (lower..=upper).chain((lower > 0 || upper < 0).then_some(0));
            let longer = |value| points.iter().map(move |point| [&point[..], &[f64::from(value)]].concat());
            points = values.flat_map(longer).collect();
        }
        points.iter().filter_map(|point| self.value(point)).min_by(f64::total_cmp)
    }

    /// The equality for `z`: squared, as a root, or as the root of a variable that a quadratic defines.
    fn root_as_lp(&self, spelling: u64) -> String {
        let squares: String =
            self.variances.iter().zip(0..).map(|(it, at)| format!(" + {it} x{at} ^2")).collect();
        match spelling % 3 {
            0 => format!(" [{squares} - z ^2 ] = -1\n"),
            1 => format!(" v - [{squares} ] = 1\nGeneral Constraints\n z = POW ( v ^ 0.5 )\n"),
            _ => {
                let product = |(it, at): (&i32, usize)| {
                    let node = 3 + 3 * at;
                    format!(
                        " ( MULTIPLY , -1 , 1 ) ( CONSTANT , {it} , {node} ) ( VARIABLE , x{at} , {node} )"
                    )
                };
                let products: String = self.variances.iter().zip(0..).map(product).collect();
                format!(
                    "General Constraints\n z = NL : ( SQRT , -1 , -1 ) ( PLUS , -1 , 0 ) ( CONSTANT , 1 , 1 ){products}\n"
                )
            }
        }
    }

    fn as_lp(&self, spelling: u64) -> String {
        let mut text = String::from(if self.sign > 0 { "min\n" } else { "max\n" });
        text += &format!("{} + 0 z {:+} total + [", terms(&self.costs, self.sign), self.sign);
        text.extend(
            self.products.iter().map(|it| format!(" {:+} x{} * x{}", 2 * self.sign * it.2, it.0, it.1)),
        );
        text += " ] / 2\nst\n total - 2 z - x0 = 0\n";
        for Indicator { binary, value, weights, is_equality, side } in &self.indicators {
            let relation = if *is_equality { "=" } else { "<=" };
            text += &format!(" x{binary} = {value} ->{} {relation} {side}\n", terms(weights, 1));
        }
        text += &(self.root_as_lp(spelling) + "bounds\n");
        text.extend(self.bounds.iter().zip(0..).map(|(it, at)| format!(" {} <= x{at} <= {}\n", it.0, it.1)));
        text.extend((0..WIDTH - 1).map(|column| format!("general\n x{column}\n")));
        text.extend(self.semicontinuous.iter().map(|column| format!("semi-continuous\n x{column}\n")));
        text += "sos\n S1 ::";
        text.extend(self.set.iter().map(|column| format!(" x{column}:{column}")));
        text + "\nend\n"
    }
}

#[test]
fn a_file_has_the_optimum_that_enumeration_finds() {
    for (seed, mut random) in seeds(150) {
        let case = Case::draw(&mut random);
        let text = case.as_lp(seed);
        let model = read(&text).unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
        let mut options = Options::default();
        options.set("gap", "0").unwrap();
        // SCIP gets indicators, sets and products as they were written.
        let host = Host::scip().filter(|_| seed % 4 == 3).unwrap_or(Host::Highs);
        let outcome = host.solve(&model, &options).unwrap();
        let Some(optimum) = case.optimum() else {
            assert_eq!(outcome.status, Status::Infeasible, "seed {seed}");
            continue;
        };
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
        let (solution, names) = (outcome.solution.unwrap(), outcome.names.unwrap());
        assert_eq!(names[WIDTH..WIDTH + 2], ["z", "total"]);
        assert!(model.is_feasible(&solution).unwrap(), "seed {seed}");
        assert!((solution[WIDTH] - case.root(&solution)).abs() < 1e-5, "seed {seed}");
        for value in [case.value(&solution), outcome.objective.map(|it| f64::from(case.sign) * it)] {
            assert!(
                value.is_some_and(|value| (value - optimum).abs() < 1e-4),
                "seed {seed}: {value:?}\n{text}"
            );
        }
        // The auxiliary columns follow from the file's variables.
        options.set_debug_solution(&solution[..names.len()]);
        model.solve(&options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    }
}

/// Nothing holds `z` or `w` down, so only the reader's own step puts them on their equalities.
const LOOSE: &str = "max\n x + y + 0 z + 0 w\nst\n w - z - [ x ^2 ] = 1\n z <= 100\nbounds\n x <= 3\n -1 <= y <= 4\n w free\n\
    General Constraints\n z = NORM ( 1 ) ( x , y )\nend";

#[test]
fn a_solution_satisfies_the_equalities_that_no_cost_closes() {
    let model = read(LOOSE).unwrap();
    let solution = model.solve(&Options::default()).unwrap().solution.unwrap();
    assert!(model.is_feasible(&solution).unwrap());
    for (value, expected) in solution.iter().zip([3.0, 4.0, 7.0, 17.0]) {
        assert!((value - expected).abs() < 1e-3, "{solution:?}");
    }
}

#[test]
fn a_later_row_that_needs_the_relaxed_side_is_an_error() {
    let mut model = read(LOOSE).unwrap();
    model.add_row(50.0, Affine::column(2), f64::INFINITY).unwrap();
    assert!(matches!(model.solve(&Options::default()), Err(Error::Unsupported(_))));
}
