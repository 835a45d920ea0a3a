//! The QP's bound of a node: against Clarabel where the model is convex, and against enumeration where it is not.

use std::ops::RangeInclusive;

use rand::Rng;

use super::draw::Draw;
use super::portfolio::{Link, Portfolio, solutions};
use super::spell::Spelling;
use super::{Random, options, seeds};
use crate::relax::{Convex, Precision, solve_relaxation};
use crate::{Affine, Capabilities, Column, Cone, Handler, Model, Rows};

fn bounds_of(model: &Model) -> (Vec<f64>, Vec<f64>) {
    model.columns.iter().map(|column| (column.lower, column.upper)).unzip()
}

fn root_bound(model: &Model, settings: &[(&str, &str)]) -> Option<f64> {
    let (mut lower, mut upper) = bounds_of(model);
    let mut handler = Handler::new(model, &options(settings), Capabilities::NONE).unwrap();
    handler.node_bound(&mut lower, &mut upper, None, &mut Rows::default()).unwrap()
}

/// The least objective of the continuous relaxation, times the sense's sign.
fn clarabel(model: &Model) -> Option<f64> {
    let reduced = crate::presolve::ScaledModel::new(model.clone());
    match solve_relaxation(&reduced.model, Precision::Double, &Default::default()) {
        _ if reduced.is_infeasible => Some(f64::INFINITY),
        Convex::Solved { bound, point }
            if (reduced.model.value(&point) - bound).abs() < 1e-6 * (1.0 + bound.abs()) =>
        {
            Some(model.sense.sign() * (reduced.offset + reduced.scale * bound))
        }
        Convex::Infeasible => Some(f64::INFINITY),
        _ => None,
    }
}

/// A convex model, and the same with its columns, rows and objective scaled by up to `10^±spread`. Whole numbers and
/// repeated rows make many of its vertices degenerate, and few squares make its matrices singular.
fn convex_pair(random: &mut Random, columns: RangeInclusive<usize>, spread: f64) -> (Model, Model, f64) {
    let (count, is_whole) = (random.random_range(columns), random.random_bool(0.5));
    let number = |random: &mut Random| {
        if is_whole { f64::from(random.random_range(-2..=2)) } else { random.random_range(-2.0..2.0) }
    };
    let form = |random: &mut Random| {
        Affine::new((0..count).map(|column| (column, number(random))).collect::<Vec<_>>(), 0.0)
    };
    let (mut model, mut inside) = (Model::default(), Vec::new());
    for _ in 0..count {
        let (lower, upper) =
            [(0.0, 1.0), (-1.0, 2.0), (0.0, 3.0), (1.0, 1.0)][random.random_range(0..10) / 3];
        inside.push([lower, upper, 0.5 * (lower + upper)][random.random_range(0..3)]);
        model.add_column(Column::continuous(number(random), lower, upper)).unwrap();
    }
    let mut last = form(random);
    for _ in 0..random.random_range(0..=(count / 5).max(6)) {
        last = if random.random_bool(0.2) { last } else { form(random) };
        let side = last.value(&inside) - if random.random_bool(0.1) { 3.0 } else { 0.0 };
        let lower = [side, side - 1.0, f64::NEG_INFINITY][random.random_range(0..3)];
        model.add_row(lower, last.clone(), side).unwrap();
    }
    for _ in 0..random.random_range(0..=2) {
        let square = |random: &mut Random| match random.random_range(0..4) {
            0 => Affine::term(random.random_range(0..count), 1.0 + number(random).abs()),
            1 => Affine { constant: number(random), ..form(random) },
            _ => form(random),
        };
        let squares: Vec<Affine> = (0..random.random_range(1..=count + 1)).map(|_| square(random)).collect();
        let (is_variance, body) =
            (random.random_bool(0.6), squares.iter().map(|it| it.value(&inside).powi(2)).sum::<f64>());
        let head = if random.random_bool(0.6) {
            Affine::column(
                model
                    .add_column(Column::continuous(random.random_range(0.05..1.0), 0.0, f64::INFINITY))
                    .unwrap(),
            )
        } else {
            let slopes = form(random).scaled(f64::from(random.random_bool(0.5)));
            let room = random.random_range(0.6..1.5) * if is_variance { body } else { body.sqrt() };
            Affine { constant: room + 0.1 - slopes.value(&inside), ..slopes }
        };
        let mut cone = if is_variance {
            Cone::rotated(1.0, Affine::constant(1.0), head).unwrap()
        } else {
            Cone::ordinary(head)
        };
        squares.iter().for_each(|square| _ = cone.add_square(1.0, square).unwrap());
        model.add_cone(cone).unwrap();
    }
    let mut factor = || 10.0_f64.powf(spread * random.random_range(-1.0..1.0));
    let (units, scale): (Vec<f64>, f64) = (model.columns.iter().map(|_| factor()).collect(), factor());
    let in_units = |form: &Affine| {
        Affine::new(form.terms.iter().map(|&(column, value)| (column, value * units[column])), form.constant)
    };
    let mut scaled = Model::default();
    for (column, unit) in model.columns.iter().zip(&units) {
        scaled
            .add_column(Column::continuous(
                scale * column.cost * unit,
                column.lower / unit,
                column.upper / unit,
            ))
            .unwrap();
    }
    for row in &model.rows {
        let by = factor();
        scaled.add_row(by * row.lower, in_units(&row.form).scaled(by), by * row.upper).unwrap();
    }
    for mut cone in model.cones.iter().cloned() {
        cone.forms_mut().for_each(|form| *form = in_units(form));
        scaled.add_cone(cone).unwrap();
    }
    (model, scaled, scale)
}

/// Counts the cases, and those whose bound is short of the optimum.
#[derive(Debug, Default)]
struct Tally {
    cases: usize,
    infeasible: usize,
    weak: Vec<(u64, Option<f64>, f64)>,
}

impl Tally {
    fn add(&mut self, seed: u64, bound: Option<f64>, optimum: f64, accuracy: f64) {
        let size = optimum.abs().clamp(1.0, f64::MAX);
        assert!(
            bound.is_none_or(|bound| bound <= optimum + 1e-5 * size),
            "seed {seed}: {bound:?} is above {optimum}"
        );
        let is_tight = bound.is_some_and(|bound| {
            bound == optimum || (optimum.is_finite() && bound >= optimum - accuracy * size)
        });
        self.cases += 1;
        self.infeasible += usize::from(optimum == f64::INFINITY);
        self.weak.extend((!is_tight).then_some((seed, bound, optimum)));
    }
}

#[test]
fn the_bound_of_a_convex_model_is_its_optimum() {
    let (mut quadratic, mut with_roots) = (Tally::default(), Tally::default());
    for (seed, mut random) in seeds(3000) {
        let columns = if seed % 25 == 0 { 30..=120 } else { 2..=12 };
        let (model, scaled, scale) = convex_pair(&mut random, columns, [0.0, 4.0][seed as usize % 2]);
        // Presolve can find a sparser spelling of an ordinary cone as a rotated one, which the QP does not take.
        let is_respelled = scaled
            .inspect()
            .iter()
            .zip(&scaled.cones)
            .any(|(found, cone)| found.rotated != cone.head.is_rotated());
        let Some(optimum) = clarabel(&model).filter(|_| !is_respelled) else { continue };
        let bound = root_bound(&scaled, &[]).map(|bound| bound / scale);
        let roots = model.cones.iter().filter(|cone| !cone.head.is_rotated()).count();
        match roots == 0 {
            true => quadratic.add(seed, bound, optimum, 2e-5),
            // Two wide ranges use up the splits of one call long before their secants are exact.
            false if seed % 25 == 0 && roots > 1 => with_roots.add(seed, bound, optimum, 2e-2),
            false => with_roots.add(seed, bound, optimum, 2e-3),
        }
    }
    assert!(quadratic.cases > 100 && quadratic.infeasible > 10 && with_roots.cases > 100);
    assert!(quadratic.weak.is_empty(), "{} {quadratic:?}", quadratic.weak.len());
    assert!(with_roots.weak.is_empty(), "{} {with_roots:?}", with_roots.weak.len());
}

#[test]
fn the_bound_of_a_portfolio_is_that_of_its_perspectives() {
    let (mut tally, mut stronger) = (Tally::default(), 0);
    for (seed, mut random) in seeds(3000) {
        let portfolio =
            Portfolio::new(&mut random, &[Link::Switch, Link::Switch, Link::Plain]).with_perspectives(true);
        // With two amounts or two binaries, an equality makes one a copy of the other.
        let Some(optimum) = (portfolio.has_variance() && portfolio.switches() > 2)
            .then(|| clarabel(&portfolio.model()))
            .flatten()
        else {
            continue;
        };
        let model = portfolio.with_perspectives(false).model();
        let bound = root_bound(&model, &[("cuts.diagonal", "off")]);
        let (bound, mut optimum) =
            (bound.map(|it| portfolio.plain(it)), portfolio.plain(model.sense.sign() * optimum));
        // Where presolve leaves a factor with one amount, that gets a perspective too, and only the best solution is a limit.
        if let Some(bound) = bound.filter(|&bound| bound > optimum + 1e-5) {
            let best = solutions(&model)
                .iter()
                .map(|point| portfolio.plain(model.value(point)))
                .fold(f64::INFINITY, f64::min);
            (optimum, stronger) = (bound.min(best), stronger + 1);
        }
        // The dual has a kink where an equality turns a switch on without an amount, and the steps only come near it.
        tally.add(seed, bound, optimum, if portfolio.holds_exact_number() { 1e-2 } else { 2e-5 });
    }
    assert!(tally.cases > 100 + 10 * stronger && tally.weak.is_empty(), "{} {tally:?}", tally.weak.len());
}

#[test]
fn no_bound_fixing_or_row_of_a_node_removes_a_better_solution() {
    let (mut row, mut fixings, mut rows) = (Rows::default(), 0, 0);
    for (seed, mut random) in seeds(3000) {
        let (model, points) = if seed % 4 == 0 {
            let model =
                Portfolio::new(&mut random, &[Link::Switch, Link::Shared, Link::Plain, Link::Leaky]).model();
            let points = solutions(&model);
            (model, points)
        } else {
            let draw = Draw::any(&mut random);
            let spelling = Spelling::new(&draw, &mut random);
            let points =
                draw.samples(&mut random).iter().map(|point| spelling.embed(&draw, point, 0.0)).collect();
            (spelling.model, points)
        };
        let (mut handler, sign) =
            (Handler::new(&model, &options(&[]), Capabilities::NONE).unwrap(), model.sense.sign());
        for depth in (0..6).filter(|_| !points.is_empty()) {
            let [inside, other] = [(); 2].map(|()| &points[random.random_range(0..points.len())]);
            let (mut lower, mut upper) = bounds_of(&model);
            for column in (0..lower.len())
                .filter(|&it| model.columns[it].integer && random.random_bool(0.1 * f64::from(depth)))
            {
                (lower[column], upper[column]) = (inside[column], inside[column]);
            }
            let is_within = |point: &[f64], lower: &[f64], upper: &[f64]| {
                (0..point.len())
                    .all(|it| !model.columns[it].integer || (lower[it]..=upper[it]).contains(&point[it]))
            };
            let (before, cutoff) =
                ((lower.clone(), upper.clone()), (depth % 3 > 0).then(|| model.value(other)));
            let Some(bound) = handler.node_bound(&mut lower, &mut upper, cutoff, &mut row).unwrap() else {
                continue;
            };
            for point in points.iter().filter(|point| is_within(point, &before.0, &before.1)) {
                let room = 1e-6 * model.cost_form().size(point).max(model.cost_form().size(other));
                assert!(sign * bound <= sign * model.value(point) + room, "seed {seed}");
                if cutoff.is_none_or(|cutoff| sign * model.value(point) < sign * cutoff - room) {
                    assert!(is_within(point, &lower, &upper), "seed {seed}");
                    assert!(row.iter().all(|row| row.local && row.violation(point) <= room), "seed {seed}");
                }
            }
            fixings += usize::from(before != (lower, upper));
            rows += row.len();
        }
    }
    assert!(fixings > 100 && rows > 100, "{fixings} {rows}");
}
