//! Whole solves against enumeration.

use super::draw::Draw;
use super::spell::Spelling;
use super::{options, seeds};
use crate::{Affine, Column, Cone, Model, Outcome, Status};

/// What is wrong with an outcome, if anything.
fn fault(outcome: &Outcome, spelling: &Spelling, optimum: Option<f64>, is_limited: bool) -> Option<String> {
    let plain = |value: Option<f64>| value.map(|value| value / spelling.factor);
    let Some(optimum) = optimum else {
        let is_right =
            outcome.status == Status::Infeasible || (is_limited && outcome.status == Status::NodeLimit);
        return (!is_right || outcome.solution.is_some())
            .then(|| format!("{:?}, but it is infeasible", outcome.status));
    };
    let room = 2e-5 * optimum.abs().max(1.0);
    let is_right = [outcome.bound, outcome.root_bound]
        .into_iter()
        .filter_map(plain)
        .all(|bound| bound <= optimum + room)
        && outcome.solution.as_ref().is_none_or(|solution| spelling.model.is_feasible(solution).unwrap())
        && plain(outcome.objective).is_none_or(|value| value >= optimum - room)
        && match outcome.status {
            Status::Optimal => plain(outcome.objective).is_some_and(|value| value <= optimum + room),
            status => is_limited && status == Status::NodeLimit,
        };
    (!is_right).then(|| {
        format!(
            "{:?} {:?} {:?}, but the optimum is {optimum}",
            outcome.status,
            plain(outcome.objective),
            plain(outcome.bound)
        )
    })
}

#[test]
fn every_level_and_method_finds_the_optimum_of_enumeration() {
    let variants: [&[(&str, &str)]; 8] = [
        &[("cuts", "none")],
        &[("cuts", "polymatroid")],
        &[("cuts", "strengthened")],
        &[("cuts", "all")],
        &[("heuristics", "off"), ("split", "off")],
        &[("method", "master")],
        &[("threads", "2"), ("heuristics", "off")],
        &[("node_limit", "2"), ("heuristics", "off")],
    ];
    let mut faults = Vec::new();
    for (seed, mut random) in seeds(300) {
        let draw = Draw::any(&mut random);
        let (spelling, best) = (Spelling::new(&draw, &mut random), draw.optimum());
        let known = best.as_ref().map_or(Vec::new(), |best| spelling.embed(&draw, &best.1, 0.0));
        let optimum = best.map(|best| best.0);
        for settings in variants {
            let outcome = spelling
                .model
                .solve(options(settings).set("gap", "1e-6").unwrap().set_debug_solution(&known));
            let outcome = outcome.unwrap_or_else(|error| panic!("seed {seed} {settings:?}: {error}"));
            let fault = fault(&outcome, &spelling, optimum, settings[0].0 == "node_limit");
            faults.extend(fault.map(|fault| format!("seed {seed} {settings:?}: {fault}")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// min cost · y + z with |y| ≤ z, and an integer that must lie in a range.
fn ray_model(cost: f64, integer_range: (f64, f64)) -> Model {
    let mut model = Model::default();
    let free = |cost| Column::continuous(cost, f64::NEG_INFINITY, f64::INFINITY);
    for column in [free(cost), free(1.0), Column::integer(0.0, 0.0, 9.0), Column::integer(0.0, 0.0, 9.0)] {
        model.add_column(column).unwrap();
    }
    model.add_row(integer_range.0, Affine::new([(2, 2.0), (3, -2.0)], 0.0), integer_range.1).unwrap();
    let mut cone = Cone::ordinary(Affine::column(1));
    cone.add_square(1.0, &Affine::column(0)).unwrap().add_square(1.0, &Affine::constant(4.0)).unwrap();
    model.add_cone(cone).unwrap();
    model
}

#[test]
fn infeasible_is_told_from_unbounded() {
    let solve = |cost, range| ray_model(cost, range).solve(&options(&[])).unwrap();
    assert_eq!(solve(2.0, (1.0, 3.0)).status, Status::Unbounded);
    assert_eq!(solve(2.0, (0.5, 1.5)).status, Status::Infeasible);
    // Only the first LP is unbounded: the least of 0.6 y + √(y² + 16) is 3.2, at y = −3.
    let bounded = solve(0.6, (1.0, 3.0));
    assert_eq!(bounded.status, Status::Optimal);
    assert!((bounded.objective.unwrap() - 3.2).abs() < 1e-6);
}

#[test]
fn a_parallel_search_repeats_itself() {
    let model = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/portfolio.cbf")).unwrap();
    let settings = options(&[("threads", "3"), ("cuts", "strengthened"), ("node_limit", "600")]);
    let run = || {
        model
            .solve(&settings)
            .map(|it| (it.nodes, it.bound, it.solution, it.statistics.get("lp.pivots")))
            .unwrap()
    };
    let first = run();
    assert_eq!(first.0, 600);
    assert_eq!((run(), run()), (first.clone(), first));
}

#[test]
fn limits_and_the_interrupt_stop_a_solve() {
    let model = ray_model(0.6, (1.0, 3.0));
    assert_eq!(model.solve(&options(&[("time_limit", "0")])).unwrap().status, Status::TimeLimit);
    assert_eq!(model.solve(&options(&[("node_limit", "0")])).unwrap().status, Status::NodeLimit);
    assert_eq!(model.solve(options(&[]).set_interrupt(|| true)).unwrap().status, Status::Interrupted);
}
