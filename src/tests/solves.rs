//! Limits, threads and rays in whole solves.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Host, options};
use crate::{Affine, Column, Cone, Model, Outcome, Status};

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
    let settings = options(&[("threads", "3"), ("cuts", "strengthened"), ("node_limit", "150")]);
    let run = || {
        model
            .solve(&settings)
            .map(|it| (it.nodes, it.bound, it.solution, it.statistics.get("lp.pivots")))
            .unwrap()
    };
    let first = run();
    assert_eq!(first.0, 150);
    assert_eq!((run(), run()), (first.clone(), first));
}

#[test]
fn limits_and_the_interrupt_stop_a_solve() {
    let model = ray_model(0.6, (1.0, 3.0));
    assert_eq!(model.solve(&options(&[("time_limit", "0")])).unwrap().status, Status::TimeLimit);
    assert_eq!(model.solve(&options(&[("node_limit", "0")])).unwrap().status, Status::NodeLimit);
    assert_eq!(model.solve(options(&[]).set_interrupt(|| true)).unwrap().status, Status::Interrupted);
}

/// `min z − Σ x` with `x'Qx ≤ z²`, for a dense Q.
fn dense_model(column: Column) -> Model {
    let (mut model, size) = (Model::default(), 12);
    let columns: Vec<usize> = (0..size).map(|_| model.add_column(column).unwrap()).collect();
    let mut cone =
        Cone::ordinary(Affine::column(model.add_column(Column::continuous(1.0, 0.0, 99.0)).unwrap()));
    let entry = |index: usize| if index / size == index % size { 9.0 } else { 0.5 };
    cone.add_quadratic(&columns, &(0..size * size).map(entry).collect::<Vec<_>>()).unwrap();
    model.add_cone(cone).unwrap();
    model
}

/// Solves with an interrupt at the `poll`-th call of the interrupt callback. Returns the outcome and the number of
/// calls.
fn interrupted_at(poll: usize, model: &Model, settings: &[(&str, &str)]) -> (Outcome, usize) {
    let (polls, mut options) = (Arc::new(AtomicUsize::new(0)), options(settings));
    let counter = polls.clone();
    options.set_interrupt(move || counter.fetch_add(1, Ordering::Relaxed) >= poll);
    (model.solve(&options).unwrap(), polls.load(Ordering::Relaxed))
}

#[test]
fn the_interrupt_reaches_into_the_conic_solver() {
    let model = dense_model(Column::continuous(-1.0, 0.0, 1.0));
    let (whole, polls) = interrupted_at(usize::MAX, &model, &[]);
    assert!(whole.status == Status::Optimal && polls > 5, "{polls}");
    let (stopped, _) = interrupted_at(4, &model, &[]);
    assert_eq!(stopped.status, Status::Interrupted);
    assert!(stopped.objective.is_none_or(|value| value > whole.objective.unwrap() + 1e-3), "{stopped:?}");
}

/// One QP of this model takes thousands of steps, each over all columns.
#[test]
fn the_interrupt_reaches_into_the_qp() {
    let (mut model, count) = (Model::default(), 4000);
    let share = |index: usize, step: usize| (index * step % 997) as f64 / 997.0;
    (0..count).for_each(|index| _ = model.add_column(Column::binary(-share(index, 31))).unwrap());
    let mut cone =
        Cone::ordinary(Affine::column(model.add_column(Column::continuous(3.0, 0.0, 1e3)).unwrap()));
    cone.add_linear(&Affine::new((0..count).map(|index| (index, share(index, 57))), 0.0));
    model.add_cone(cone).unwrap();
    model.add_row(0.0, Affine::new((0..count).map(|index| (index, share(index, 83))), 0.0), 200.0).unwrap();
    let (whole, polls) = interrupted_at(usize::MAX, &model, &[("node_limit", "1")]);
    assert!(polls as f64 > 10.0 * whole.statistics.get("qp.solves").unwrap(), "{polls}");
    assert_eq!(interrupted_at(20, &model, &[]).0.status, Status::Interrupted);
}

#[test]
fn the_interrupt_reaches_into_the_diagonal_search() {
    let (model, before_the_root) = (dense_model(Column::binary(-1.0)), [("node_limit", "0")]);
    let (all, few) =
        (interrupted_at(usize::MAX, &model, &before_the_root), interrupted_at(3, &model, &before_the_root));
    assert_eq!((all.0.status, few.0.status), (Status::NodeLimit, Status::Interrupted));
}

/// Each call of the interrupt callback comes at a different place in an LP, a MIP or the search, so this covers many
/// exits.
#[test]
fn an_interrupt_at_any_poll_leaves_a_valid_bound() {
    let mut model = dense_model(Column::binary(-1.5));
    for first in 0..3 {
        model
            .add_row(
                0.0,
                Affine::new((first..12).map(|it| (it, 1.0 + (it * (first + 2) % 5) as f64)), 0.0),
                17.0,
            )
            .unwrap();
    }
    for nodes in ["0", "5"] {
        let settings = [("strengthen.lp", "on"), ("strengthen.mip_nodes", nodes), ("gap", "0")];
        let (whole, polls) = interrupted_at(usize::MAX, &model, &settings);
        let plain = interrupted_at(usize::MAX, &model, &[("strengthen.lp", "off"), ("node_limit", "1")]).1;
        assert!(polls > plain + 12, "{polls} polls with the LPs, and {plain} without");
        for poll in (0..polls).step_by(polls / 25) {
            let (stopped, _) = interrupted_at(poll, &model, &settings);
            assert!(
                matches!(stopped.status, Status::Interrupted | Status::Optimal),
                "poll {poll}: {stopped:?}"
            );
            assert!(
                stopped.bound.is_none_or(|bound| bound <= whole.objective.unwrap() + 1e-6),
                "poll {poll}"
            );
        }
    }
}

/// `max x` over integers on the line `y = √square · x`, which two cones state.
fn line_model(square: f64, has_interior: bool) -> Model {
    let mut model = Model::default();
    [-1.0, 0.0]
        .into_iter()
        .for_each(|cost| _ = model.add_column(Column::integer(cost, 0.0, f64::INFINITY)).unwrap());
    for (body, head, weight) in [(0, 1, square), (1, 0, if has_interior { 0.9 } else { 1.0 } / square)] {
        let mut cone = Cone::ordinary(Affine::column(head));
        cone.add_square(weight, &Affine::column(body)).unwrap();
        model.add_cone(cone).unwrap();
    }
    model
}

#[test]
fn a_ray_is_unbounded_only_if_it_has_integer_points() {
    for host in [Host::Highs].into_iter().chain(Host::scip()) {
        // Without these limits, plain SCIP can separate for ever at the root node of such a model.
        let limits = options(&[("node_limit", "2000"), ("time_limit", "3")]);
        let solve = |model: Model| host.solve(&model, &limits).unwrap();
        assert_eq!(solve(line_model(2.0, true)).status, Status::Unbounded, "{host:?}");
        assert_eq!(solve(line_model(2.25, false)).status, Status::Unbounded, "{host:?}");
        for square in [2.0, 3.0, 5.0] {
            let outcome = solve(line_model(square, false));
            assert!(
                !matches!(outcome.status, Status::Unbounded | Status::Infeasible),
                "{host:?}: {outcome:?}"
            );
        }
    }
}

#[test]
fn both_hosts_take_a_start() {
    let model = ray_model(0.6, (1.0, 3.0));
    for host in [Host::Highs].into_iter().chain(Host::scip()) {
        let mut options = options(&[("node_limit", "0"), ("search", "off")]);
        let outcome = host.solve(&model, options.set_start(&[0.0, 4.0, 6.0, 5.0])).unwrap();
        assert!(outcome.objective.is_some_and(|value| value <= 4.0 + 1e-6), "{host:?}: {outcome:?}");
        assert_eq!(outcome.solution.unwrap()[2..], [6.0, 5.0], "{host:?}");
    }
}
