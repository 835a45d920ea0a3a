//! Edge cases of solving with SCIP: no variables, an unbounded model, a wrong cut, many solves in one process.

use super::{Host, options};
use crate::{Affine, Column, Cone, Error, Model, Outcome, ScipSolver, Status};

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// Solves six ways: with the search, with the handler alone and without it, each with and without presolve. Empty if SCIP is unavailable.
fn outcomes(model: &Model) -> Vec<Outcome> {
    let ways = [("search", "on"), ("search", "off"), ("cuts", "none")].map(|it| [(it, "-1"), (it, "0")]);
    let solve = |(setting, rounds)| {
        let mut solver = ScipSolver::new(&options(&[setting, ("gap", "0"), ("time_limit", "20")])).unwrap();
        solver.set("presolving/maxrounds", rounds).solve(model).unwrap()
    };
    Host::scip().iter().flat_map(|_| ways.into_iter().flatten().map(solve)).collect()
}

fn assert_ends(model: &Model, status: Status, objective: Option<f64>) {
    for (way, outcome) in outcomes(model).into_iter().enumerate() {
        assert_eq!(
            (outcome.status, outcome.objective.is_some()),
            (status, objective.is_some()),
            "way {way}: {:?}",
            outcome.objective
        );
        let error = outcome.objective.unwrap_or(0.0) - objective.unwrap_or(0.0);
        assert!(error.abs() < 1e-5, "way {way}: {:?}", outcome.objective);
    }
}

fn model_of(columns: &[Column]) -> Model {
    let mut model = Model::default();
    columns.iter().for_each(|&column| _ = model.add_column(column).unwrap());
    model
}

/// min cost · y + z − 4 a − 0.1 b with √(y² + 16 a + 9 b) ≤ z, and 2 a − 2 b in a range.
fn ray_model(cost: f64, range: (f64, f64)) -> Model {
    let free = |cost| Column::continuous(cost, FREE.0, FREE.1);
    let mut model = model_of(&[free(cost), free(1.0), Column::binary(-4.0), Column::binary(-0.1)]);
    model.add_row(range.0, Affine::new([(2, 2.0), (3, -2.0)], 0.0), range.1).unwrap();
    let mut cone = Cone::ordinary(Affine::column(1));
    cone.add_square(1.0, &Affine::column(0)).unwrap().add_linear(&Affine::new([(2, 16.0), (3, 9.0)], 0.0));
    model.add_cone(cone).unwrap();
    model
}

#[test]
fn an_unbounded_first_lp_is_cut() {
    // The least of 0.6 y + √(y² + t) is 0.8 √t.
    assert_ends(&ray_model(0.6, (-3.0, 3.0)), Status::Optimal, Some(-0.8));
    assert_ends(&ray_model(-0.96, (-3.0, 3.0)), Status::Optimal, Some(-2.88));
}

#[test]
fn infeasible_is_told_from_unbounded() {
    assert_ends(&ray_model(2.0, (-3.0, 3.0)), Status::Unbounded, None);
    assert_ends(&ray_model(2.0, (0.5, 1.5)), Status::Infeasible, None);
    // With a column that is in no constraint, presolve stops before it can tell unbounded from infeasible.
    for (range, status) in [((-3.0, 3.0), Status::Unbounded), ((0.5, 1.5), Status::Infeasible)] {
        let mut model = ray_model(0.6, range);
        model.add_column(Column::continuous(1.0, FREE.0, FREE.1)).unwrap();
        assert_ends(&model, status, None);
    }
}

#[test]
fn an_empty_model_has_its_constant() {
    let mut model = Model::default();
    model.set_objective(crate::Sense::Maximize, 2.5).unwrap();
    assert_ends(&model, Status::Optimal, Some(2.5));
    model.add_row(1.0, Affine::default(), 2.0).unwrap();
    assert_ends(&model, Status::Infeasible, None);
}

#[test]
fn an_empty_cone_is_the_sign_of_its_head() {
    let mut model = ray_model(0.6, (-3.0, 3.0));
    let column = model.add_column(Column::continuous(1.0, FREE.0, FREE.1)).unwrap();
    model.add_cone(Cone::ordinary(Affine::new([(column, 2.0)], 3.0))).unwrap();
    model.add_cone(Cone::ordinary(Affine::default())).unwrap();
    assert_ends(&model, Status::Optimal, Some(-2.3));
    model.add_cone(Cone::ordinary(Affine::constant(-1.0))).unwrap();
    assert_ends(&model, Status::Infeasible, None);
}

#[test]
fn a_wrong_cut_is_named() {
    let Some(host) = Host::scip() else { return };
    let mut columns = vec![Column::binary(-2.0); 4];
    columns.push(Column::continuous(1.0, 0.0, FREE.1));
    let (mut model, mut cone) = (model_of(&columns), Cone::ordinary(Affine::column(4)));
    // (Σ x)² is not submodular as claimed, so its polymatroid cuts remove three of the four optimal solutions.
    cone.set_submodular(&[0, 1, 2, 3], |members| members.iter().filter(|&&it| it).count().pow(2) as f64);
    model.add_cone(cone).unwrap();
    let is_named = |chosen: usize| {
        let solution: Vec<f64> = (0..5).map(|column| f64::from(column == chosen || column == 4)).collect();
        let outcome = host.solve(
            &model,
            options(&[("heuristics", "off"), ("search", "off")]).set_debug_solution(&solution),
        );
        matches!(outcome, Err(Error::DebugSolution(message)) if message.contains("polymatroid row"))
    };
    assert!((0..4).filter(|&chosen| is_named(chosen)).count() >= 3);
}

/// SCIP's NLP code has room for 64 threads in a process.
#[test]
fn a_process_can_solve_many_models() {
    let Some(host) = Host::scip() else { return };
    let model = ray_model(0.6, (-3.0, 3.0));
    for threads in ["1", "2"].repeat(70) {
        let solve = || host.solve(&model, &options(&[("cuts", "none"), ("threads", threads)])).unwrap();
        let outcome = std::thread::scope(|scope| scope.spawn(solve).join().unwrap());
        assert!((outcome.objective.unwrap() + 0.8).abs() < 1e-3);
    }
}

#[test]
fn an_integer_that_is_not_quite_whole_makes_no_solution() {
    // At x = 1, 2192 x − 1 exceeds x + 2189.999 by 0.001. The nearly integral x = 1 − 5e-7 would hide that violation.
    let mut model = model_of(&[Column::binary(-1.0)]);
    let mut cone = Cone::ordinary(Affine::new([(0, 1.0)], 2189.999));
    cone.add_square(1.0, &Affine::new([(0, 2192.0)], -1.0)).unwrap();
    model.add_cone(cone).unwrap();
    for outcome in outcomes(&model) {
        let solution = outcome.solution.unwrap();
        assert!(solution[0].fract() == 0.0 && outcome.objective == Some(-solution[0]), "{solution:?}");
    }
}
