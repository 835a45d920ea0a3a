//! What the linear part gets: general cuts, merged switches, chosen divisors and chords, against enumeration.

use rand::Rng;

use super::portfolio::solutions;
use super::{Random, options, seeds};
use crate::cone::Bounds;
use crate::cuts::general::{Combination, Conflicts, System, separate};
use crate::presolve::ScaledModel;
use crate::stop::Stop;
use crate::{Affine, Capabilities, Column, Cone, Handler, Model, Node, Rows, Status};

const INFINITY: f64 = f64::INFINITY;

fn noise(random: &mut Random) -> f64 {
    random.random_range(-1.0..1.0)
}

/// A few integers and switched amounts in random rows. With `is_wild` it has big Ms, loose bounds and odd units.
fn mixed(random: &mut Random, integers: usize, is_wild: bool) -> Model {
    let (mut model, spread) = (Model::default(), f64::from(is_wild) * 3.0);
    for _ in 0..integers {
        let (lower, upper) =
            [(0.0, 1.0), (0.0, 1.0), (0.0, 1.0), (-1.0, 1.0), (2.0, 3.0)][random.random_range(0..5)];
        model.add_column(Column::integer(noise(random), lower, upper)).unwrap();
    }
    let mut units = vec![1.0; integers];
    for switch in 0..random.random_range(0..4) {
        let (unit, far) = (10_f64.powf(spread * noise(random)), if is_wild { 1e7 } else { 3.0 });
        let amount = model.add_column(Column::continuous(noise(random) / unit, 0.0, 3.0 * unit)).unwrap();
        let most = [1.0, 2.5, far][random.random_range(0..3)];
        let form = Affine::new([(amount, 1.0 / unit), (switch, -most)], most * model.columns[switch].lower);
        model.add_row(-INFINITY, form, 0.0).unwrap();
        units.push(unit);
    }
    for _ in 0..random.random_range(2..6) {
        let (is_whole, scale) = (random.random_bool(0.5), 10_f64.powf(spread * noise(random)));
        let mut terms = Vec::new();
        for (column, unit) in units.iter().enumerate() {
            let value =
                if is_whole { f64::from(random.random_range(-3..=5)) } else { 3.0 * noise(random) + 1.0 };
            terms.extend(random.random_bool(0.6).then_some((column, scale * value / unit)));
        }
        let form = Affine::new(terms, 0.0);
        let middle: Vec<f64> = model.columns.iter().map(|it| 0.6 * it.lower + 0.4 * it.upper).collect();
        let side = if is_whole { (form.value(&middle) / scale).round() * scale } else { form.value(&middle) };
        model.add_row(if random.random_bool(0.2) { side - scale } else { -INFINITY }, form, side).unwrap();
    }
    model
}

#[test]
fn no_rounding_of_any_rows_removes_a_solution() {
    let mut count = 0;
    for (seed, mut random) in seeds(400) {
        let reduced = ScaledModel::projected(mixed(&mut random, 4, seed % 2 == 1));
        let model = &*reduced.model;
        if reduced.is_infeasible || model.rows.is_empty() {
            continue;
        }
        let (rows, width) = (model.rows(), model.columns.len());
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            model.columns.iter().map(|it| (it.lower, it.upper)).unzip();
        let integers: Vec<usize> = (0..width).filter(|&it| model.columns[it].integer).collect();
        for _ in 0..3 {
            let share = |random: &mut Random| noise(random).mul_add(0.8, 0.5).clamp(0.0, 1.0);
            let point: Vec<f64> = (0..width)
                .map(|it| lower[it] + share(&mut random) * (upper[it] - lower[it]).min(5.0))
                .collect();
            let combination = |_| (0..rows.len()).map(|row| (row, noise(&mut random).max(0.0))).collect();
            let combinations: Vec<Combination> = (0..4).map(combination).collect();
            let system = System::new(
                rows.iter().collect(),
                &integers,
                Bounds { lower: &lower, upper: &upper },
                &point,
            );
            for cut in separate(&system, (&Conflicts::default(), &combinations), 3, &Stop::default()).iter() {
                // The solutions that are best for the cut's own left side, one for each setting of the integers.
                let mut against = model.clone();
                against.set_cost_form(&Affine::new(cut.terms(), 0.0).scaled(-1.0));
                for solution in solutions(&against) {
                    assert!(cut.violation(&solution) <= 1e-5, "seed {seed}: {cut:?} removes {solution:?}");
                }
                count += 1;
            }
        }
    }
    assert!(count > 500, "{count}");
}

fn assert_optimum(seed: u64, model: &Model) -> Option<crate::Outcome> {
    let best = solutions(model).into_iter().min_by(|a, b| model.value(a).total_cmp(&model.value(b)));
    let mut options = options(&[("gap", "1e-7"), ("heuristics", ["on", "off"][seed as usize % 2])]);
    let outcome = model.solve(options.set_debug_solution(best.as_deref().unwrap_or(&[]))).unwrap();
    assert_eq!(
        outcome.status,
        if best.is_some() { Status::Optimal } else { Status::Infeasible },
        "seed {seed}"
    );
    let (best, value) = (best?, outcome.objective.unwrap());
    assert!((value - model.value(&best)).abs() <= 1e-5 * (1.0 + value.abs()), "seed {seed}");
    Some(outcome)
}

#[test]
fn a_tree_with_general_cuts_has_the_optimum_of_enumeration() {
    let mut cuts = 0.0;
    for (seed, mut random) in seeds(400) {
        let mut model = mixed(&mut random, 8, seed % 4 > 1);
        for _ in 0..random.random_range(0..10) {
            let pair = [0, 1].map(|_| random.random_range(0..8));
            let least: f64 = pair.iter().map(|&it| model.columns[it].lower).sum();
            model.add_row(-INFINITY, Affine::new(pair.map(|it| (it, 1.0)), 0.0), least + 1.0).unwrap();
        }
        cuts += assert_optimum(seed, &model).and_then(|it| it.statistics.get("general.cuts")).unwrap_or(0.0);
    }
    assert!(cuts > 200.0, "{cuts}");
}

#[test]
fn switches_of_one_amount_are_merged_only_if_they_say_the_same() {
    let mut merged = 0;
    for (seed, mut random) in seeds(300) {
        let mut model = Model::default();
        for _ in 0..3 {
            model
                .add_column(Column::continuous(
                    noise(&mut random),
                    [0.0, -2.0][random.random_range(0..2)],
                    3.0,
                ))
                .unwrap();
        }
        let switches: Vec<usize> = (0..7).map(|_| model.add_column(Column::binary(0.0)).unwrap()).collect();
        for &switch in &switches {
            let (amount, most) = (random.random_range(0..3), [2.0, 3.0, 1e6][random.random_range(0..3)]);
            for sign in [1.0, -1.0].into_iter().filter(|&sign| sign > 0.0 || seed % 3 > 0 || switch % 2 == 0)
            {
                model.add_row(-INFINITY, Affine::new([(amount, sign), (switch, -most)], 0.0), 0.0).unwrap();
            }
            match random.random_range(0..8) {
                0 => model.columns[switch].cost = noise(&mut random),
                1 => model.add_row(0.0, Affine::new([(amount, 1.0), (switch, -0.5)], 0.0), INFINITY).unwrap(),
                _ => {}
            }
        }
        for pair in switches.windows(2) {
            let lower = if random.random_bool(0.1) { 1.0 } else { -INFINITY };
            model.add_row(lower, Affine::new(pair.iter().map(|&it| (it, 1.0)), 0.0), 1.0).unwrap();
        }
        merged +=
            usize::from(ScaledModel::projected(model.clone()).applied_rules().contains(&"merged switches"));
        assert_optimum(seed, &model);
    }
    assert!(merged > 150, "{merged}");
}

#[test]
fn a_divisor_that_binaries_choose_is_a_row() {
    let mut lowered = 0;
    for (seed, mut random) in seeds(200) {
        let (mut model, unit) = (Model::default(), 10_f64.powf(3.0 * noise(&mut random)));
        (0..5).for_each(|_| _ = model.add_column(Column::binary(noise(&mut random))).unwrap());
        let least = if seed % 5 == 0 { 0.0 } else { 1.0 };
        model.add_row(least, Affine::new((0..5).map(|it| (it, 1.0)), 0.0), 1.0).unwrap();
        let values = Vec::from_iter((0..4).map(|it| (it, unit * f64::from(random.random_range(-1..9)))));
        let mut divisor = Affine::new(values, unit * f64::from(random.random_range(1..4)));
        if seed % 4 > 1 {
            let own = model.add_column(Column::continuous(0.0, 0.0, 1e9)).unwrap();
            model.add_row(0.0, divisor.plus(-1.0, &Affine::column(own)), 0.0).unwrap();
            divisor = Affine::column(own);
        }
        let head = model.add_column(Column::continuous(1.0, 0.0, INFINITY)).unwrap();
        let mut cone = Cone::rotated(1.0, divisor, Affine::column(head)).unwrap();
        cone.add_square(5.0 * unit, &Affine::constant(1.0)).unwrap();
        model.add_cone(cone).unwrap();
        lowered += usize::from(ScaledModel::projected(model.clone()).model.cones.is_empty());
        assert_optimum(seed, &model);
    }
    assert!(lowered > 100, "{lowered}");
}

#[test]
fn a_chord_keeps_each_whole_divisor() {
    let mut chords = 0;
    for (seed, mut random) in seeds(500) {
        let (mut model, unit) = (Model::default(), 10_f64.powf(4.0 * noise(&mut random)));
        let count = model.add_column(Column::integer(1.0, -12.0, 12.0)).unwrap();
        let head = model.add_column(Column::continuous(1.0, 0.0, INFINITY)).unwrap();
        let (step, body) = (unit * [1.0, -0.3][seed as usize % 2], random.random_range(0.1..50.0));
        let divisor = Affine::new([(count, step)], unit * [0.0, 0.7][seed as usize / 2 % 2]);
        let mut cone = Cone::rotated(1.0, divisor.clone(), Affine::column(head)).unwrap();
        cone.add_square(body, &Affine::constant(1.0)).unwrap();
        model.add_cone(cone).unwrap();
        let (mut cuts, at) = (Rows::default(), 5.0 * step.signum() + 4.0 * noise(&mut random));
        // The point is in the cone, so only a chord can cut it off.
        let point = [at, body / divisor.value(&[at]) * (1.0 + 1e-9)];
        Handler::new(&model, &options(&[]), Capabilities::NONE)
            .unwrap()
            .separate(Node::at(&point), &mut cuts)
            .unwrap();
        for whole in (-12..=12).map(f64::from).filter(|&it| divisor.value(&[it]) > 0.0) {
            let solution = [whole, body / divisor.value(&[whole])];
            assert!(cuts.iter().all(|cut| cut.violation(&solution) <= 1e-12), "seed {seed}");
        }
        chords += cuts.len();
    }
    assert!(chords > 400, "{chords}");
}
