//! Powers, means, ratios and maxima from NL files, against enumeration and values worked by hand.

use rand::Rng;
use rand::seq::IndexedRandom;

use super::files::read;
use super::formula::{Formula, Problem, x};
use super::{Host, Random, options, seeds};
use crate::{Error, Status};

const INFINITY: f64 = f64::INFINITY;
/// Two integers that are not negative, one of either sign, and three binaries of which a row wants one.
const BOUNDS: [(f64, f64); 6] = [(0.0, 5.0), (0.0, 4.0), (-3.0, 3.0), (0.0, 1.0), (0.0, 1.0), (0.0, 1.0)];

/// In quarters, so that sums are exact.
fn number(random: &mut Random) -> f64 {
    f64::from(random.random_range(1..12)) / 4.0
}

fn pick(random: &mut Random, numbers: &[f64]) -> f64 {
    *numbers.choose(random).unwrap()
}

fn amount(random: &mut Random) -> Formula {
    number(random) * x(random.random_range(0..2)) + pick(random, &[0.0, 0.0, 0.5, 2.0])
}

fn positive(random: &mut Random) -> Formula {
    amount(random) + number(random)
}

fn signed(random: &mut Random) -> Formula {
    number(random) * x(2) - number(random) * x(random.random_range(0..2)) + number(random)
}

fn binaries(random: &mut Random) -> Formula {
    number(random) * x(3) + number(random) * x(4) + number(random) * x(5)
}

/// Each rule of the lowering, as a function that may be minimised.
const RULES: [fn(&mut Random) -> Formula; 24] = [
    |it| signed(it).abs(),
    |it| signed(it).max(signed(it)).max(1.5) - signed(it).min(amount(it)),
    |it| amount(it).pow(pick(it, &[1.5, 3.0, 4.0 / 3.0, 1.852, 2.333333])),
    |it| signed(it).pow(pick(it, &[4.0, 6.0])) / 100.0,
    |it| signed(it).abs().pow(pick(it, &[1.25, 3.0])),
    |it| signed(it).pow(1.5) - 3.0 * signed(it).sqrt(),
    |it| -(-amount(it)).pow(3.0) / 10.0,
    |it| -9.0 * amount(it).pow(pick(it, &[0.5, 1.0 / 3.0, 0.75, 0.9, 0.123])),
    |it| 9.0 * positive(it).pow(pick(it, &[-0.5, -2.0, -1.3])),
    |it| -4.0 * ((number(it) * x(0) + 1.0) * (x(1) + x(3))).sqrt(),
    |it| -4.0 * (x(0) * x(1) * (x(2) + 3.0 + number(it))).pow(1.0 / 3.0),
    |it| -6.0 * x(0).pow(0.3) * (x(1) + number(it)).pow(pick(it, &[0.45, 0.7])),
    |it| x(0).pow(3.0) / (x(1) + number(it)).pow(pick(it, &[0.5, 1.0, 2.0])),
    |it| 20.0 / (positive(it) * (x(2) + 4.0)),
    |it| -9.0 * x(0) / (number(it) + number(it) * x(0)) + x(1) / (4.0 + number(it) - x(1)),
    |it| -9.0 * x(0).sqrt() / (number(it) + x(0).sqrt()),
    |it| (binaries(it) - binaries(it) + signed(it)) / binaries(it),
    |it| -9.0 * binaries(it) / binaries(it),
    |it| signed(it).abs() / (binaries(it) - x(3) / 8.0),
    |it| (signed(it).abs().pow(3.0) + amount(it).pow(3.0) + 1.0).pow(1.0 / 3.0),
    |it| -9.0 / (1.0 / positive(it) + 2.0 / (x(2) + 4.0)),
    |it| {
        (binaries(it).sqrt() + signed(it).abs()).pow(1.5) + (x(0) * x(0) + x(0) * x(2) + x(2) * x(2)).max(3.0)
    },
    |it| signed(it).abs() - 4.0 * x(3) * x(4) + number(it) * x(4) * x(5),
    |it| -3.0 * (30.0 - x(0) * x(0) - signed(it).abs()).sqrt(),
];

/// Any formula, convex or not.
fn wild(random: &mut Random, depth: u32) -> Formula {
    let operand = |random: &mut Random| wild(random, depth - 1);
    match if depth == 0 { random.random_range(0..4) } else { random.random_range(2..14) } {
        0 => amount(random),
        1 => positive(random),
        2 => signed(random),
        3 => binaries(random),
        4 => operand(random) + operand(random),
        5 => operand(random) - operand(random),
        6 => operand(random) * operand(random),
        7 => operand(random) / operand(random),
        8 => -operand(random),
        9 => operand(random).abs(),
        10 => operand(random).max(operand(random)),
        11 => operand(random).min(operand(random)),
        _ => operand(random).pow(pick(random, &[-2.0, -1.0, -0.5, 0.25, 0.5, 0.5, 1.5, 2.0, 3.0])),
    }
}

/// The formula in the objective for an even seed, and in a constraint that about half of the points satisfy for an odd one.
fn problem_of(formula: Formula, seed: u64, random: &mut Random) -> Problem {
    let cost = |sum, index| sum + (number(random) - 1.5) * x(index);
    let costs = (0..BOUNDS.len()).fold(0.0.into(), cost);
    let constraints = vec![(1.0, x(3) + x(4) + x(5), INFINITY)];
    let mut problem =
        Problem { bounds: BOUNDS.into(), integers: BOUNDS.len(), objective: costs, constraints };
    if seed.is_multiple_of(2) {
        problem.objective = problem.objective + formula;
    } else {
        let mut values: Vec<f64> = problem.points().iter().filter_map(|point| formula.at(point)).collect();
        values.sort_by(f64::total_cmp);
        // The side lies in a gap, so that no tolerance decides.
        let gap = values[values.len() / 2..]
            .windows(2)
            .find(|pair| pair[1] - pair[0] > 1e-2 * pair[0].abs().max(1.0));
        let side = gap.map_or(values.last().unwrap_or(&0.0) + 1.0, |pair| 0.5 * (pair[0] + pair[1]));
        problem.constraints.push((-INFINITY, formula, side));
    }
    problem
}

/// False if the file is refused.
fn is_solved(problem: &Problem, host: Host, name: &str) -> bool {
    let mut model = match read(problem.to_string()) {
        Ok(model) => model,
        Err(Error::Unsupported(_)) => return false,
        Err(error) => panic!("{name}: {error}"),
    };
    let solutions = problem.points().into_iter().filter_map(|point| Some((problem.value(&point)?, point)));
    let mut optimum = INFINITY;
    for (value, point) in solutions {
        let whole = model.with_auxiliaries(&point).unwrap();
        assert!(model.is_feasible(&whole).unwrap(), "{name}: {point:?} is lost\n{problem}");
        optimum = optimum.min(value);
    }
    // The rows and cones must do without the check of what was written.
    assert!(!model.written.is_empty() || model.cones.is_empty(), "{name}");
    model.written.clear();
    let outcome = host.solve(&model, &options(&[("gap", "1e-6")]));
    let outcome = outcome.unwrap_or_else(|error| panic!("{name}: {error}\n{problem}"));
    if optimum == INFINITY {
        assert_eq!(outcome.status, Status::Infeasible, "{name}\n{problem}");
        return true;
    }
    assert_eq!(outcome.status, Status::Optimal, "{name}\n{problem}");
    for value in [outcome.objective, outcome.bound, problem.value(&outcome.solution.unwrap())] {
        let is_near = value.is_some_and(|value| (value - optimum).abs() <= 1e-4 * optimum.abs().max(1.0));
        assert!(is_near, "{name}: {value:?}, but {optimum} is right\n{problem}");
    }
    true
}

#[test]
fn each_rule_has_the_optimum_that_enumeration_finds() {
    for (index, rule) in RULES.iter().enumerate() {
        for (seed, mut random) in seeds(8) {
            let problem = problem_of(rule(&mut random), seed, &mut random);
            let host = Host::scip().filter(|_| seed % 8 >= 6).unwrap_or(Host::Highs);
            let name = format!("rule {index}, seed {seed}");
            assert!(is_solved(&problem, host, &name), "{name}: {:?}", read(problem.to_string()).err());
        }
    }
}

#[test]
fn any_formula_is_refused_or_has_the_optimum_that_enumeration_finds() {
    let (mut drawn, mut lowered) = (0, 0);
    for (seed, mut random) in seeds(600) {
        let problem = problem_of(wild(&mut random, 1 + (seed / 2 % 3) as u32), seed, &mut random);
        drawn += 1;
        lowered += usize::from(is_solved(&problem, Host::Highs, &format!("seed {seed}")));
    }
    assert!(drawn == 1 || (drawn / 4..drawn).contains(&lowered), "{lowered} of {drawn}");
}

fn continuous(bounds: &[(f64, f64)], objective: Formula, constraints: Vec<(f64, Formula, f64)>) -> Problem {
    Problem { bounds: bounds.into(), integers: 0, objective, constraints }
}

#[test]
fn continuous_optima_are_those_of_calculus() {
    let (wide, free) = ([(0.0, INFINITY); 3], [(-INFINITY, INFINITY); 3]);
    let at_most = |formula, side| (-INFINITY, formula, side);
    let cases = [
        (continuous(&wide, x(0).pow(1.5) - 3.0 * x(0), vec![]), -4.0),
        (continuous(&wide, x(0).pow(1.5) - 300.0 * x(0), vec![]), -4e6),
        (continuous(&free, x(0) - 6.0 * x(0).sqrt(), vec![]), -9.0),
        (continuous(&wide, x(0) + 4.0 / x(0), vec![]), 4.0),
        (continuous(&wide, 0.25 * x(0) - x(0) / (1.0 + x(0)), vec![]), -0.25),
        (
            continuous(&wide, -(x(0) * x(1) * x(2)).pow(1.0 / 3.0), vec![at_most(x(0) + x(1) + x(2), 6.0)]),
            -2.0,
        ),
        (
            continuous(&free, -x(0) - x(1), vec![at_most((x(0).pow(4.0) + x(1).pow(4.0)).pow(0.25), 1.0)]),
            -2_f64.powf(0.75),
        ),
        // A share of a blend.
        (
            continuous(
                &[(1.0, 9.0), (0.0, 2.0)],
                -x(0),
                vec![at_most((3.0 * x(0) + x(1)) / (x(0) + x(1)), 2.5)],
            ),
            -6.0,
        ),
        // Only both rows together keep the divisor positive.
        (
            continuous(
                &[(0.0, 9.0); 3],
                x(0) - x(1) + (x(0) - x(1) + 2.0).pow(2.0) / (x(0) - x(1)),
                vec![at_most(x(1) - x(2), -0.5), at_most(x(2) - x(0), -0.5)],
            ),
            4.0 + 4.0 * 2_f64.sqrt(),
        ),
        // An equality whose variable is pushed against its convex side, and one with a concave side.
        (continuous(&wide, x(1) - 3.0 * x(0), vec![(0.0, x(1) - x(0).pow(1.5), 0.0)]), -4.0),
        (continuous(&wide, x(0) - 6.0 * x(1), vec![(0.0, x(1) - x(0).sqrt(), 0.0)]), -9.0),
    ];
    for (problem, optimum) in cases {
        let outcome = read(problem.to_string()).unwrap().solve(&options(&[("gap", "1e-6")])).unwrap();
        assert_eq!(outcome.status, Status::Optimal, "{problem}");
        let value = problem.objective.at(&outcome.solution.unwrap()).unwrap();
        assert!((value / optimum - 1.0).abs() < 1e-5, "{value}: {problem}");
    }
}

#[test]
fn a_root_of_binaries_may_equal_a_variable_that_is_pushed_either_way() {
    let root = (4.0 * x(1) + 5.0 * x(2)).sqrt();
    let constraints = vec![(0.0, x(0) - root, 0.0), (2.5, x(0), INFINITY)];
    let problem = Problem {
        integers: 2,
        ..continuous(&[(0.0, 9.0), (0.0, 1.0), (0.0, 1.0)], x(1) + x(2), constraints)
    };
    let solution = read(problem.to_string()).unwrap().solve(&options(&[])).unwrap().solution.unwrap();
    assert!((solution[0] - 3.0).abs() < 1e-5 && solution[1..3] == [1.0, 1.0], "{solution:?}");
}

#[test]
fn a_fixed_variable_is_a_parameter_in_any_position() {
    let (p, y) = (|| x(0), || x(1));
    for formula in [
        p() * y().pow(2.0),
        y().pow(p()),
        y().pow(2.0) / p(),
        -(p() * y()).sqrt(),
        p().ln() * (y() - p()).abs(),
        Formula::from(2.0).pow(p()) * y().max(p()),
        -y().pow(1.0 / p()),
        p() / (y() + p() * p()),
    ] {
        let objective = formula - y() / 2.0;
        let problem =
            Problem { bounds: vec![(3.0, 3.0), (0.0, 6.0)], integers: 1, objective, constraints: vec![] };
        assert!(is_solved(&problem, Host::Highs, "a parameter"), "{problem}");
    }
}

#[test]
fn a_refusal_names_its_true_cause() {
    // Two variables from 0 to 9, and one of either sign.
    let bounds = [(0.0, 9.0), (0.0, 9.0), (-9.0, 9.0)];
    for (formula, cause) in [
        (x(0) * x(1), "least eigenvalue is -5.00e-1"),
        (x(0) - x(1) * x(1), "least eigenvalue is -1.00e0; it curves the wrong way"),
        (x(0) * x(0) - x(2) * x(2) + 2.0, "its head is not known to keep one sign"),
        (x(0) / (1.0 + x(1)) + x(2), "stands linearly in the numerator"),
        (x(0) / (1.0 + x(0)) + x(2), "stands linearly in the numerator"),
        (x(2) - 1.0 / (1.0 + x(0)), "its ratio curves the wrong way"),
        (x(0) * x(0) / x(1), "not known to stay away from zero"),
        (x(0).pow(3.0) / x(2), "not known to stay away from zero"),
        (x(2).pow(3.0), "not known to keep one sign"),
        (x(0).pow(0.3) + x(1), "a concave power or product from above"),
        (x(1) - x(0).pow(1.5), "a convex power or ratio from below"),
        (x(0) * x(1) * x(2), "neither convex nor concave"),
        (x(0) - x(2).abs(), "an absolute value from below"),
        (x(0).min(x(1)), "a minimum from above"),
        (x(0).pow(std::f64::consts::PI), "round it to six decimals"),
    ] {
        match read(continuous(&bounds, x(0), vec![(-INFINITY, formula, 1.0)]).to_string()) {
            Err(Error::Unsupported(message)) => {
                assert!(message.contains(cause) && !message.contains("root"), "{cause}: {message}")
            }
            other => panic!("{cause}: {other:?}"),
        }
    }
}
