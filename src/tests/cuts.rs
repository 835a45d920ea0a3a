//! No row, bound or branching of the handler removes a feasible point.

use std::collections::BTreeSet;

use rand::Rng;

use super::draw::Draw;
use super::spell::Spelling;
use super::{EVERYTHING, Random, options, seeds};
use crate::{Affine, Capabilities, Completion, Cone, Family, Handler, Node, RowView, Rows};

struct Case {
    draw: Draw,
    spelling: Spelling,
    handler: Handler,
    /// Feasible points, including the values of the extra columns.
    points: Vec<Vec<f64>>,
}

fn case(random: &mut Random, host: Capabilities, settings: &[(&str, &str)]) -> Option<Case> {
    let draw = Draw::any(random);
    let spelling = Spelling::new(&draw, random);
    let handler = Handler::new(&spelling.model, &options(settings), host).unwrap();
    let samples = draw.samples(random);
    let embed = |point: &Vec<f64>| {
        handler.extended(&spelling.embed(&draw, point, [0.0, 0.0, 0.5][random.random_range(0..3)]))
    };
    let points: Vec<_> = samples.iter().map(embed).collect();
    (!points.is_empty()).then_some(Case { draw, spelling, handler, points })
}

impl Case {
    /// A point to separate: an average of feasible points, with the continuous columns perturbed.
    fn probe(&self, random: &mut Random) -> Vec<f64> {
        let picks: Vec<_> = (0..random.random_range(1..5))
            .map(|_| &self.points[random.random_range(0..self.points.len())])
            .collect();
        let shares: Vec<f64> = picks.iter().map(|_| random.random_range(0.1..1.0)).collect();
        let mean = |column: usize| {
            picks.iter().zip(&shares).map(|(point, share)| point[column] * share).sum::<f64>()
                / shares.iter().sum::<f64>()
        };
        let is_kept =
            |column: usize| self.spelling.model.columns.get(column).is_some_and(|column| column.integer);
        let moved = |column| {
            mean(column)
                * if is_kept(column) || random.random_bool(0.5) { 1.0 } else { random.random_range(0.0..1.1) }
        };
        (0..self.handler.width()).map(moved).collect()
    }

    /// The bounds of a node around a feasible point.
    fn node(&self, random: &mut Random) -> (Vec<f64>, Vec<f64>) {
        let inside = &self.points[random.random_range(0..self.points.len())];
        let columns = self.spelling.model.columns.iter().chain(self.handler.extra_columns());
        let range = |(column, &value): (&crate::Column, &f64)| match (random.random_bool(0.3), column.integer)
        {
            (false, _) => (column.lower, column.upper),
            (true, true) => (value, value),
            (true, false) => {
                let mut reach = || value.abs() * random.random_range(0.0..0.8_f64).powi(2);
                ((value - reach()).max(column.lower), (value + reach()).min(column.upper))
            }
        };
        columns.zip(inside).map(range).unzip()
    }
}

fn is_within(point: &[f64], lower: &[f64], upper: &[f64]) -> bool {
    point.iter().zip(lower.iter().zip(upper)).all(|(value, (lower, upper))| lower <= value && value <= upper)
}

/// Whether a point is within bounds up to rounding, which affects a scaled copy of a column and its derived bounds.
fn is_nearly_within(point: &[f64], lower: &[f64], upper: &[f64]) -> bool {
    point
        .iter()
        .zip(lower.iter().zip(upper))
        .all(|(value, (lower, upper))| (lower - value).max(value - upper) <= 1e-14 * value.abs())
}

/// Whether a point satisfies a row, with a tolerance for the rounding error in the point itself.
fn holds(row: RowView, point: &[f64]) -> bool {
    row.violation(point)
        <= 1e-11 * row.terms().map(|(column, value)| (value * point[column]).abs()).fold(1.0, f64::max)
}

#[test]
fn no_cut_removes_a_feasible_point() {
    let (mut seen, mut cuts) = (BTreeSet::new(), Rows::default());
    for (seed, mut random) in seeds(6000) {
        let host = [
            Capabilities::NONE,
            Capabilities::LOCAL_ROWS,
            Capabilities::EXTRA_COLUMNS,
            EVERYTHING,
            EVERYTHING,
        ][seed as usize % 5];
        let effort = if cfg!(feature = "highs") && seed % 3 == 0 { "on" } else { "auto" };
        let level = ["all", "all", "all", "all", "none", "polymatroid", "strengthened"][seed as usize % 7];
        let Some(mut case) = case(&mut random, host, &[("cuts", level), ("strengthen.lp", effort)]) else {
            continue;
        };
        for row in case.handler.extra_rows().iter() {
            assert!(case.points.iter().all(|point| holds(row, point)), "seed {seed}: {row:?}");
        }
        for depth in 0..12 {
            let (probe, (lower, upper)) = (case.probe(&mut random), case.node(&mut random));
            let node = if depth < 4 {
                Node::at(&probe)
            } else {
                Node::at(&probe).within(&lower, &upper).depth(depth - 4)
            };
            case.handler.separate(node, &mut cuts).unwrap();
            for cut in cuts.iter() {
                assert!(cut.violation(&probe) > 0.0, "seed {seed}");
                assert!(
                    !cut.local || (depth >= 4 && host.0 & Capabilities::LOCAL_ROWS.0 != 0),
                    "seed {seed}"
                );
                let mut concerned =
                    case.points.iter().filter(|point| !cut.local || is_within(point, &lower, &upper));
                assert_eq!(concerned.find(|point| !holds(cut, point)), None, "seed {seed}: {cut:?}");
                seen.insert((cut.family.name(), cut.local));
            }
        }
    }
    // Perspective cuts need models of their own, in `amounts.rs`.
    for family in Family::cuts().filter(|&family| family != Family::Perspective) {
        assert!(seen.iter().any(|kind| kind.0 == family.name()), "no {family:?} cut was tested");
    }
    assert!(seen.contains(&("polymatroid", true)) && seen.contains(&("range", true)));
}

#[test]
fn conic_cuts_and_their_tangents_remove_no_feasible_point() {
    let (mut found, mut cuts) = (0, Rows::default());
    for (seed, mut random) in seeds(6000) {
        let Some(mut case) = case(&mut random, EVERYTHING, &[]) else { continue };
        for _ in 0..3 {
            let probe = case.probe(&mut random);
            for cone in 0..case.draw.terms.len() {
                let Some(cut) = case.handler.conic_cut(cone, Node::at(&probe)).unwrap() else { continue };
                let excess = |point: &[f64]| {
                    let squares =
                        |forms: &[Affine]| forms.iter().map(|form| form.value(point).powi(2)).sum::<f64>();
                    let left =
                        (squares(&cut.inner).sqrt() + cut.linear.value(point)).powi(2) + squares(&cut.outer);
                    left * (1.0 - 1e-9) - cut.w.value(point).max(0.0) * cut.z.value(point).max(0.0)
                };
                assert!(excess(&probe) > 0.0, "seed {seed}: {cut:?}");
                assert_eq!(
                    case.points.iter().map(|point| excess(point)).find(|&excess| excess > 1e-20),
                    None,
                    "seed {seed}: {cut:?}"
                );
            }
            found += case.handler.add_conic_cuts(Node::at(&probe)).unwrap();
            let own = case.spelling.model.columns.len();
            case.points = case.points.iter().map(|point| case.handler.extended(&point[..own])).collect();
            let probe = case.probe(&mut random);
            case.handler.separate(Node::at(&probe), &mut cuts).unwrap();
            for row in case.handler.extra_rows().iter().chain(cuts.iter()) {
                assert!(case.points.iter().all(|point| holds(row, point)), "seed {seed}: {row:?}");
            }
        }
    }
    assert!(found > 200);
}

#[test]
fn a_lifted_inequality_removes_no_feasible_point() {
    let (mut found, mut cuts) = (0, Rows::default());
    for (seed, mut random) in seeds(2000) {
        let Some(mut case) = case(&mut random, [Capabilities::NONE, EVERYTHING][seed as usize % 2], &[])
        else {
            continue;
        };
        let cone = &case.spelling.model.cones[0];
        let root = |point: &[f64]| Cone { squares: vec![], ..cone.clone() }.norm(point);
        let size = case.points.iter().map(|point| root(point)).fold(0.0, f64::max);
        let mut form = Affine::new(
            (0..case.draw.tops.len()).map(|column| (column, size * random.random_range(-0.1..0.4))),
            0.0,
        );
        form.constant =
            case.points.iter().map(|point| root(point) - form.value(point)).fold(f64::INFINITY, f64::min);
        let probe = case.probe(&mut random);
        case.handler.lift(0, &form, Node::at(&probe), &mut cuts).unwrap();
        assert!(cuts.iter().all(|cut| case.points.iter().all(|point| holds(cut, point))), "seed {seed}");
        found += cuts.len();
    }
    assert!(found > 100);
}

#[test]
fn propagation_keeps_every_point_that_meets_the_cutoff() {
    let (mut tightened, mut emptied) = (0, 0);
    for (seed, mut random) in seeds(1500) {
        let Some(mut case) = case(&mut random, EVERYTHING, &[]) else { continue };
        let (model, sign) = (&case.spelling.model, case.spelling.factor.signum());
        for _ in 0..8 {
            let (lower, upper) = case.node(&mut random);
            let cutoff = random
                .random_bool(0.7)
                .then(|| model.value(&case.points[random.random_range(0..case.points.len())]));
            let (mut low, mut high) = (lower.clone(), upper.clone());
            let is_open = case.handler.propagate(&mut low, &mut high, cutoff).unwrap();
            let is_good =
                |point: &&Vec<f64>| cutoff.is_none_or(|cutoff| sign * model.value(point) <= sign * cutoff);
            for point in case.points.iter().filter(is_good).filter(|point| is_within(point, &lower, &upper)) {
                assert!(
                    is_open && is_nearly_within(point, &low, &high),
                    "seed {seed}: {point:?} {low:?} {high:?}"
                );
            }
            tightened += usize::from((low, high) != (lower, upper));
            emptied += usize::from(!is_open);
        }
    }
    assert!(tightened > 100 && emptied > 100);
}

#[test]
fn an_integral_point_that_fails_the_check_is_cut_off() {
    let (mut failed, mut cuts) = (0, Rows::default());
    for (seed, mut random) in seeds(1000) {
        let host = if seed % 2 == 0 { Capabilities::NONE } else { EVERYTHING };
        let Some(mut case) = case(&mut random, host, &[]) else { continue };
        assert!(case.points.iter().all(|point| case.handler.check(point).unwrap()), "seed {seed}");
        for sample in case.draw.samples(&mut random).iter().take(8) {
            let point = case.handler.extended(&case.spelling.embed(&case.draw, sample, -0.05));
            if !case.handler.check(&point).unwrap() {
                case.handler.separate(Node::at(&point), &mut cuts).unwrap();
                assert!(!cuts.is_empty(), "seed {seed}");
                failed += 1;
            }
        }
    }
    assert!(failed > 100);
}

#[test]
fn the_children_of_a_branching_cover_the_node() {
    let mut ranges = 0;
    for (seed, mut random) in seeds(500) {
        let Some(mut case) = case(&mut random, EVERYTHING, &[]) else { continue };
        let probe = case.probe(&mut random);
        for branching in case.handler.branch(Node::at(&probe)).unwrap() {
            let mut values = case.points.iter().map(|point| point[branching.column]);
            assert!(values.all(|value| value <= branching.below || value >= branching.above), "seed {seed}");
            ranges += usize::from(branching.below == branching.above);
        }
    }
    assert!(ranges > 20);
}

#[test]
fn a_completion_is_the_best_solution_with_its_integers() {
    for (seed, mut random) in seeds(300) {
        let Some(Case { draw, spelling, mut handler, .. }) = case(&mut random, EVERYTHING, &[]) else {
            continue;
        };
        for mut choice in draw.choices().into_iter().step_by(5) {
            let completion = handler.complete(&spelling.embed(&draw, &choice, 1.0)).unwrap();
            match (completion, draw.best_with(&mut choice)) {
                (Completion::Solution(point), Some(value)) => {
                    let found = spelling.model.value(&point) / spelling.factor;
                    assert!(
                        (found - value).abs() <= 1e-5 * value.abs().max(1.0),
                        "seed {seed}: {found} {value}"
                    );
                }
                (Completion::Infeasible, None) => {}
                other => panic!("seed {seed}: {other:?}"),
            }
        }
    }
}

#[test]
fn local_search_returns_solutions_that_beat_the_cutoff() {
    let (mut tried, mut optimal) = (0, 0);
    for (seed, mut random) in seeds(300) {
        let Some(mut case) = case(&mut random, EVERYTHING, &[]) else { continue };
        let (probe, model) = (case.probe(&mut random), &case.spelling.model);
        tried += 1;
        let Some(solution) = case.handler.improve(Node::at(&probe), None).unwrap() else { continue };
        assert!(model.is_feasible(&solution[..model.columns.len()]).unwrap(), "seed {seed}");
        let (value, best) = (model.value(&solution), case.draw.optimum().unwrap().0);
        assert!(value / case.spelling.factor >= best - 1e-5 * best.abs().max(1.0), "seed {seed}");
        optimal += usize::from(value / case.spelling.factor <= best + 1e-5);
        assert_eq!(case.handler.improve(Node::at(&probe), Some(value)).unwrap(), None, "seed {seed}");
    }
    assert!(2 * optimal > tried);
}
