//! Models at the edge of what floating point and LPs can do, with optima worked by hand.

use rand::Rng;

use super::{Host, options, seeds};
use crate::{Affine, Capabilities, Column, Completion, Cone, Handler, Model, Status};

const INFINITY: f64 = f64::INFINITY;
const ROOT_2: f64 = std::f64::consts::SQRT_2;

type Terms<'a> = &'a [(usize, f64)];

fn form(terms: Terms, constant: f64) -> Affine {
    Affine::new(terms.iter().copied(), constant)
}

fn head(cost: f64) -> Column {
    Column::continuous(cost, 0.0, INFINITY)
}

fn norm(columns: &[usize], head: Affine) -> Cone {
    let mut cone = Cone::ordinary(head);
    columns.iter().for_each(|&column| _ = cone.add_square(1.0, &Affine::column(column)).unwrap());
    cone
}

fn model(columns: &[Column], rows: &[(f64, Terms, f64)], cones: &[Cone]) -> Model {
    let mut model = Model::default();
    columns.iter().for_each(|&column| _ = model.add_column(column).unwrap());
    rows.iter().for_each(|&(lower, terms, upper)| model.add_row(lower, form(terms, 0.0), upper).unwrap());
    cones.iter().for_each(|cone| model.add_cone(cone.clone()).unwrap());
    model
}

#[track_caller]
fn assert_on(hosts: impl Iterator<Item = Host>, model: &Model, optimum: Option<f64>) {
    for (host, level) in hosts.flat_map(|host| ["polymatroid", "all"].map(|level| (host, level))) {
        let outcome = host.solve(model, &options(&[("cuts", level), ("gap", "1e-7")])).unwrap();
        let is_near = |found: Option<f64>| {
            found
                .zip(optimum)
                .is_some_and(|(found, right)| (found - right).abs() <= 1e-5 * right.abs().max(1.0))
        };
        let is_right = match optimum {
            Some(_) => {
                outcome.status == Status::Optimal && is_near(outcome.objective) && is_near(outcome.bound)
            }
            None => outcome.status == Status::Infeasible,
        };
        let found = (outcome.status, outcome.objective, outcome.bound);
        assert!(is_right, "{host:?} {level}: {found:?}, but the optimum is {optimum:?}");
    }
}

#[track_caller]
fn assert_optimum(model: &Model, optimum: Option<f64>) {
    assert_on([Host::Highs].into_iter().chain(Host::scip()), model, optimum);
}

#[test]
fn empty_models_and_cones() {
    let mut nothing = Model::default();
    nothing.set_objective(crate::Sense::Maximize, 2.5).unwrap();
    assert_optimum(&nothing, Some(2.5));
    assert_optimum(&model(&[], &[(1.0, &[], 2.0)], &[]), None);
    let free = Column::continuous(1.0, -INFINITY, INFINITY);
    assert_optimum(&model(&[free], &[], &[norm(&[], form(&[(0, 1.0)], -3.0))]), Some(3.0));
    assert_optimum(&model(&[Column::binary(1.0)], &[], &[norm(&[], Affine::constant(-1.0))]), None);
}

#[test]
fn the_optimum_is_the_apex() {
    let (x, y) = (Column::binary(-0.5), Column::continuous(-0.5, -INFINITY, INFINITY));
    assert_optimum(&model(&[x, x, y, head(1.0)], &[], &[norm(&[0, 1, 2], Affine::column(3))]), Some(0.0));

    // The squares are zero at x = (1, 1, 1), but their expanded sum 6.99 − Σ cᵢ² xᵢ leaves a rounding error there.
    let mut cone = Cone::rotated(2.0, Affine::column(3), Affine::column(4)).unwrap();
    for (column, factor) in [1.1, 2.3, 0.7].into_iter().enumerate() {
        cone.add_square(1.0, &form(&[(column, -factor)], factor)).unwrap();
    }
    let x = Column::binary(0.1);
    let model = model(&[x, x, x, Column::binary(10.0), head(1.0)], &[], &[cone]);
    let apex = vec![1.0, 1.0, 1.0, 0.0, 0.0];
    let mut handler = Handler::new(&model, &options(&[]), Capabilities::NONE).unwrap();
    assert_eq!(handler.complete(&apex).unwrap(), Completion::Solution(apex));
    assert_optimum(&model, Some(0.3));
}

#[test]
fn a_binary_stands_in_the_head_and_twice_in_the_body() {
    // √(2 x₀ + x₁) ≤ z + x₀
    let columns = [Column::binary(-0.5), Column::binary(-0.4), head(1.0)];
    let cone = norm(&[0, 1, 0], form(&[(2, 1.0), (0, 1.0)], 0.0));
    assert_optimum(&model(&columns, &[], &[cone]), Some(3.0_f64.sqrt() - 1.9));
}

#[test]
fn integers_that_are_not_binary() {
    // −1 ≤ x₀ ≤ 0, 0 ≤ x₁ ≤ 1, and x₂ is free; the best point is (−1, 1, 1).
    let columns = [
        Column::integer(0.7, -1.5, 0.5),
        Column::integer(-0.7, -0.5, 1.5),
        Column::integer(-0.6, -INFINITY, INFINITY),
        head(1.0),
    ];
    assert_optimum(&model(&columns, &[], &[norm(&[0, 1, 2], Affine::column(3))]), Some(3.0_f64.sqrt() - 2.0));
}

#[test]
fn a_model_that_is_just_feasible_or_just_not() {
    let x = Column::binary(1.0);
    let with_cap = |cap| {
        model(
            &[x, x, x],
            &[(2.0, &[(0, 1.0), (1, 1.0), (2, 1.0)], INFINITY)],
            &[norm(&[0, 1, 2], Affine::constant(cap))],
        )
    };
    assert_optimum(&with_cap(ROOT_2), Some(2.0));
    assert_optimum(&with_cap(ROOT_2 - 1e-4), None);
}

#[test]
fn rounding_that_a_cancellation_leaves_is_no_constraint() {
    let (one, x) = (Column::integer(0.0, 1.0, 1.0), Column::binary(-2.0));
    let columns = [one, one, one, head(1.0), x, x, head(1.0)];
    let cone = [norm(&[4, 5], Affine::column(6))];
    for (factors, side) in [([-100.1, 100.0, 0.1], 0.0), ([0.333_333_333_4; 3], 1.0)] {
        let terms: Vec<_> = factors.into_iter().chain([1.0]).enumerate().collect();
        assert_optimum(&model(&columns, &[(-INFINITY, &terms, side)], &cone), Some(ROOT_2 - 4.0));
    }

    let vanishing = [(0, 100.1), (1, -100.0), (2, -0.1)];
    assert_optimum(&model(&columns, &[], &[norm(&[4, 5], form(&vanishing, 0.0))]), Some(0.0));

    let free = Column::binary(0.0);
    let copies: [(f64, &[_], f64); 3] =
        [(0.0, &[(0, 1.0), (1, -1.0)], 0.0), (0.0, &[(0, 1.0), (2, -1.0)], 0.0), (0.0, &vanishing, 0.0)];
    let columns = [Column::binary(-5.0), free, free, Column::binary(-0.1), head(1.0)];
    assert_optimum(&model(&columns, &copies, &[norm(&[0, 3], Affine::column(4))]), Some(-4.0));
}

/// Runs on HiGHS only: SCIP's own tolerances accept points that violate a big-M constraint.
#[test]
fn a_big_m_hides_nothing() {
    let highs = || [Host::Highs].into_iter();
    let (x, switch) = (Column::binary(-3.0), Column::binary(-100.0));
    for big in [1e5, 1e7, 1e9, 1e12] {
        let count = [(0, 1.0), (1, 1.0), (2, 1.0), (3, big)];
        for lower in [-INFINITY, 1.0] {
            let cone = norm(&[0, 1, 2], Affine::column(4));
            let row = model(&[x, x, x, switch, head(1.0)], &[(lower, &count, big + 1.0)], &[cone]);
            assert_on(highs(), &row, Some(-102.0));
        }
        let cone = norm(&[0, 1, 2], form(&[(3, -big), (4, 1.0)], big));
        assert_on(highs(), &model(&[x, x, x, switch, head(1.0)], &[], &[cone]), Some(3.0_f64.sqrt() - 109.0));
    }
}

/// An LP that HiGHS solves wrongly: it does not see that `u` can grow until the row holds.
#[test]
fn a_column_with_a_tiny_entry_can_still_move_its_row() {
    for (big, top) in [(1e6, INFINITY), (1e8, INFINITY), (1e9, 2e9), (1e12, INFINITY)] {
        let (x, slack) = (Column::binary(-0.9), Column::continuous(0.0, 0.0, 1.0));
        let u = Column::continuous(0.0, 0.0, top);
        let columns = [x, x, Column::binary(-0.55), Column::binary(-0.6), head(1.0), u, slack, slack];
        let rows: [(f64, &[_], f64); 6] = [
            (-INFINITY, &[(0, big), (1, big), (5, -1.0)], big),
            (-INFINITY, &[(1, 1.0), (2, 1.0), (3, 1.0)], 1.0),
            (-INFINITY, &[(0, 1.0), (2, 1.0)], 1.0),
            (-INFINITY, &[(0, 1.0), (3, 1.0)], 1.0),
            (1.0, &[(5, 1.0), (6, 1.0)], INFINITY),
            (1.0, &[(5, 1.0), (7, 1.0)], INFINITY),
        ];
        let model = model(&columns, &rows, &[norm(&[0, 1, 2, 3], Affine::column(4))]);
        assert_on([Host::Highs].into_iter(), &model, Some(ROOT_2 - 1.8));
        let mut watched = options(&[("strengthen.mip_nodes", "100")]);
        watched.set_debug_solution(&[1.0, 1.0, 0.0, 0.0, ROOT_2, big, 0.0, 0.0]);
        assert_eq!(model.solve(&watched).unwrap().status, Status::Optimal);
    }
}

#[test]
fn far_bounds_and_sides_make_nothing_unbounded_or_infeasible() {
    for far in [1e7, 1e10, 1e12, 1e15, 1e18] {
        let mut cone = Cone::ordinary(form(&[(0, 19.0), (1, 1.0)], 0.0));
        cone.add_square(1.0, &Affine::constant(2.5)).unwrap().add_square(0.64, &Affine::column(0)).unwrap();
        let columns = [Column::binary(28.0), Column::continuous(1.0, -INFINITY, far)];
        assert_on([Host::Highs].into_iter(), &model(&columns, &[], &[cone]), Some(2.5));
    }
    for far in [1e7, 1e10, 1e12] {
        let (y, small) = (Column::continuous(0.0, -INFINITY, INFINITY), Column::continuous(0.0, 0.0, 1.0));
        let rows: [(f64, &[_], f64); 3] = [
            (far, &[(0, 1.0), (1, 1.0)], INFINITY),
            (-1.0, &[(0, 1.0), (2, 1.0)], INFINITY),
            (-1.0, &[(0, 1.0), (1, -1.0), (2, 1.0)], INFINITY),
        ];
        let model = model(&[y, small, small, head(1.0)], &rows, &[norm(&[0, 1, 2], Affine::column(3))]);
        assert_on([Host::Highs].into_iter(), &model, Some(far));
    }
}

/// The infimum of z with 1 ≤ w z is 0, and no solution reaches it.
#[test]
fn an_optimum_that_is_never_reached_gets_a_valid_bound() {
    let mut cone = Cone::rotated(1.0, Affine::column(0), Affine::column(1)).unwrap();
    cone.add_linear(&form(&[(2, 1.0), (3, 1.0)], 1.0));
    let x = Column::binary(-1.0);
    let model = model(&[head(0.0), head(1.0), x, x], &[], &[cone]);
    for host in [Host::Highs].into_iter().chain(Host::scip()) {
        let outcome = host.solve(&model, &options(&[("time_limit", "20")])).unwrap();
        assert!(matches!(outcome.status, Status::Optimal | Status::NumericalTrouble), "{outcome:?}");
        assert!(outcome.bound.unwrap() <= -2.0 + 1e-5, "{outcome:?}");
        assert!(outcome.solution.is_none_or(|solution| model.is_feasible(&solution).unwrap()));
    }
}

/// HiGHS refuses a matrix with an entry of 10¹⁵, so that every LP fails.
#[test]
fn a_search_without_lps_is_still_right() {
    let x = [-0.9, -0.8, -0.2].map(Column::binary);
    let wide = Column::continuous(0.0, -1e19, 1e19);
    let rows: [(f64, &[_], f64); 2] =
        [(0.0, &[(0, 1e19), (4, 1e-19)], INFINITY), (0.0, &[(1, 1e-19), (4, 1e19)], INFINITY)];
    let model = model(&[x[0], x[1], x[2], head(1.0), wide], &rows, &[norm(&[0, 1, 2], Affine::column(3))]);
    assert_on([Host::Highs].into_iter(), &model, Some(ROOT_2 - 1.7));
}

#[test]
fn local_search_does_not_follow_an_unbounded_integer_for_long() {
    let columns =
        [Column::binary(-4.0), Column::binary(-3.0), head(1.0), Column::integer(-1.0, 0.0, INFINITY)];
    let model = model(&columns, &[], &[norm(&[0, 1], Affine::column(2))]);
    let mut handler = Handler::new(&model, &options(&[]), Capabilities::NONE).unwrap();
    assert!(handler.improve(crate::Node::at(&[0.5, 0.5, 3.0, 0.0]), None).unwrap().is_some());
    assert!(handler.statistics().get("heuristics.work").unwrap() < 1e4);
}

#[test]
fn extra_columns_and_rows_stay_finite_for_any_numbers() {
    const NUMBERS: [f64; 8] = [5e-324, 1e-160, 1e-20, 1.0, 7.0, 1e9, 1e16, 9.9e19];
    for (seed, mut random) in seeds(2000) {
        let mut number = || NUMBERS[random.random_range(0..NUMBERS.len())];
        let mut columns = vec![Column::binary(-1.0); 4];
        columns.extend([number(), -number()].map(|lower| Column::continuous(-1.0, lower, 9.9e19)));
        columns.push(head(1.0));
        let mut cone = Cone::ordinary(Affine::term(6, number()));
        for members in [&[0][..], &[1], &[2], &[4], &[0, 3, 4, 5]] {
            let term =
                Affine::new(members.iter().map(|&column| (column, number())).collect::<Vec<_>>(), number());
            cone.add_square(1.0, &term).unwrap();
        }
        let host =
            Capabilities::EXTRA_COLUMNS | Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING;
        let handler = Handler::new(&model(&columns, &[], &[cone]), &options(&[]), host).unwrap();
        let is_usable = |lower: f64, upper: f64| lower < 1e20 && upper > -1e20;
        assert!(handler.extra_columns().iter().all(|it| is_usable(it.lower, it.upper)), "seed {seed}");
        for row in handler.extra_rows().iter() {
            assert!(
                is_usable(row.lower, row.upper) && row.terms().all(|term| term.1.is_finite()),
                "seed {seed}"
            );
        }
    }
}

/// If the term 1000 + 0.002 x₅ is replaced by a new variable, SCIP returns 3.7744 instead of the optimum 3.73916.
#[test]
fn a_term_that_is_nearly_all_constant_keeps_its_column() {
    let lines = "\
        VER|2|OBJSENSE|MIN|VAR|9 1|F 9|INT|5|0|1|2|3|4|CON|37 21|L- 1|QR 5|L+ 1|L- 1|L+ 1|L+ 1|L- 1|L+ 1|\
        L- 1|L+ 1|L- 1|L+ 1|Q 6|L- 1|L- 1|QR 8|L- 1|L- 1|L+ 1|L+ 1|L+ 1|OBJACOORD|9|0 -1|1 -2|2 -1.351|\
        3 -2|4 -10|5 -1|6 -100|7 2|8 1|ACOORD|49|0 5 1|1 2 1|2 6 -1|2 2 0.02|3 4 1|4 1 2|5 3 0.002|6 5 -1|\
        6 0 153.9|6 6 0.002|7 3 1|8 4 1|9 5 1|10 4 1|11 2 1|12 1 -2.532|12 6 2000|13 0 1|14 6 1|15 7 1|\
        16 5 1|16 6 1|16 3 0.01|17 2 -1|18 5 0.002|19 4 1|20 7 -65|21 6 -1000|22 1 1|23 0 1|24 8 1|\
        25 1 100|25 0 0.845|25 5 -1000|26 6 0.651|27 7 2|28 5 1|29 2 -1|30 1 0.001|30 6 -1|30 3 1|31 7 2|\
        31 6 1|31 3 10|32 7 1|33 2 1|34 1 1|35 6 1|36 3 1|BCOORD|20|0 -1|1 1.252244204520036|\
        2 2.2300526759666117|4 2|5 -1|6 -153.68123758929858|7 -1|9 2|10 -1|12 330.8231040963887|\
        16 1014.3593785706497|17 1|18 1000|22 -1|23 -1|25 -564.1195906672624|29 1.911|32 -100000000000|\
        33 -1|35 1|";
    let model = Model::from_cbf(lines.replace('|', "\n").as_bytes()).unwrap();
    for host in [Host::Highs].into_iter().chain(Host::scip()) {
        let objective = host.solve(&model, &options(&[])).unwrap().objective.unwrap();
        assert!((objective - 3.73916).abs() < 1e-3, "{host:?}: {objective}");
    }
}

#[test]
fn a_row_that_only_rounding_violates_is_not_sharpened() {
    for off in [-6.3, -3.0] {
        let terms = [(0, off), (1, 5.8)];
        let model =
            model(&[Column::binary(1.0), Column::binary(-2.0)], &[(-INFINITY, &terms, 5.8 - 1e-14)], &[]);
        assert_optimum(&model, Some(-2.0));
    }
}

#[test]
fn a_cone_that_its_other_terms_fill_holds_the_rest_at_zero() {
    let columns = [Column::continuous(-40.0, -1.0, 1.0), Column::binary(50.0)];
    let filled = |slope: f64| {
        let mut cone = norm(&[0], form(&[(1, slope)], 0.9));
        cone.add_square(1.0, &form(&[(1, slope)], -0.9)).unwrap();
        model(&columns, &[], &[cone])
    };
    assert_optimum(&filled(0.0), Some(0.0));
    assert_optimum(&filled(0.5), Some(0.0));
}

#[test]
fn a_fixed_flow_opens_its_big_m() {
    let columns = [Column::binary(3.0), Column::continuous(1.0, 5.0, 5.0)];
    assert_optimum(&model(&columns, &[(-INFINITY, &[(0, -1e8), (1, 1.0)], 0.0)], &[]), Some(8.0));
    let columns = [Column::binary(-3.0), columns[1]];
    assert_optimum(&model(&columns, &[(-INFINITY, &[(0, 1e8), (1, 1.0)], 1e8)], &[]), Some(5.0));
}
