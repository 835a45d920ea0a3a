"""Every spelling of a cone is found, and gives the optimum of enumeration."""

import numpy as np
import pytest
from pyscipopt import sqrt
from spellings import SPELLINGS, head
from support import (
    Portfolio,
    assert_attached_solves_to,
    assert_solves_to,
    dot,
    force_restart,
    leave_work_for_the_tree,
    polymatroid_cuts,
    presolve_off,
    quiet_model,
    runs,
)

import polycut

SEEDS = range(3)


def spelled(name, seed):
    case = Portfolio(seed)
    return case.model, case.optimum(SPELLINGS[name](case))


def cones_in(name):
    return 2 if name in ("several_roots_in_one_row", "root_beside_a_square") else 1


@pytest.mark.parametrize("presolve", ["presolve", "no_presolve"])
@pytest.mark.parametrize("name", SPELLINGS)
def test_optimum(name, presolve):
    cuts = 0
    for seed in SEEDS:
        model, optimum = spelled(name, seed)
        if presolve == "no_presolve":
            presolve_off(model)
        if seed > 0:
            leave_work_for_the_tree(model)
        assert_attached_solves_to(model, optimum, cones_in(name))
        # Without a root, the binaries' own share of a variance is linear.
        is_linear = name == "variance_without_a_root"
        cuts += polycut.statistic(model, "cuts.tangent.found") if is_linear else polymatroid_cuts(model)
    assert cuts > 0


@pytest.mark.parametrize("name", SPELLINGS)
def test_optimum_after_a_restart(name):
    restarts = 0
    for seed in SEEDS:
        model, optimum = spelled(name, 10 + seed)
        force_restart(model)
        if seed > 0:
            leave_work_for_the_tree(model)
        assert_attached_solves_to(model, optimum, cones_in(name))
        restarts += runs(model) - 1
    assert restarts > 0


QUADRATIC = ["squares", "linear_under_a_square", "copies_by_equalities", "expanded_quadratic_form", "rotated"]


@pytest.mark.parametrize(
    ("name", "suffix"),
    [(name, suffix) for name in QUADRATIC for suffix in ["lp", "mps", "cip"]]
    + [("power_of_one_half", "cip"), ("several_roots_in_one_row", "cip")],
)
def test_optimum_from_a_file(name, suffix, tmp_path):
    written, optimum = spelled(name, 20)
    path = str(tmp_path / f"model.{suffix}")
    written.writeProblem(path)
    model = quiet_model()
    polycut.attach(model)
    model.readProblem(path)
    assert_attached_solves_to(model, optimum, cones_in(name))


def root_bounded_from_below(case):
    risk, costs = case.model.addVar("risk"), 1.2 * case.random.permutation(case.gain)
    case.minimise(dot(costs, case.x) - 0.3 * risk)
    case.model.addCons(risk * risk <= case.linear())
    return lambda points: points @ costs - 0.3 * case.root(points)


def subtracted_root(case):
    other = case.random.permutation(case.variance)
    case.model.addCons(1.5 * sqrt(case.linear()) - 0.5 * sqrt(1 + dot(other, case.x)) <= head(case, None))
    return lambda points: 1.5 * case.root(points) - 0.5 * np.sqrt(1 + points @ other)


def head_of_unknown_sign(case):
    """Below the negative root is feasible too, and is where the optimum lies."""
    risk = case.model.addVar("risk", lb=-50, ub=0.1)
    case.minimise(-risk)
    case.model.addCons(case.squares() <= risk * risk)
    return case.root


def head_free_on_both_sides(case):
    risk = head(case, -1.5)
    case.model.chgVarUb(risk, 50)
    case.model.addCons(case.squares() <= risk * risk)
    return lambda points: np.where(case.root(points) <= 1.5, -1.5, case.root(points))


def indefinite_form(case):
    risk, x = head(case), case.x
    case.model.addCons(case.squares() + 9 * x[0] * x[1] + 9 * x[2] * x[3] <= risk * risk)
    return lambda p: np.sqrt(case.root(p) ** 2 + 9 * p[:, 0] * p[:, 1] + 9 * p[:, 2] * p[:, 3])


def two_subtracted_squares(case):
    risk, relief = head(case), case.model.addVar("relief", lb=-0.3, ub=0.2)
    case.model.addCons(case.squares() <= risk * risk + relief * relief)
    return lambda points: np.sqrt(case.root(points) ** 2 - 0.09)


def continuous_term_under_the_root(case):
    """The risk is concave in y, so one of its bounds is best."""
    y = case.model.addVar("y", ub=2, obj=-0.25)
    case.model.addCons(sqrt(case.linear() + y) <= head(case))
    return lambda points: np.minimum(case.root(points), np.sqrt(case.root(points) ** 2 + 2) - 0.5)


def equality_that_binds_from_above(case):
    """Only the side that is no cone keeps the head down."""
    risk = case.model.addVar("risk", ub=100)
    costs = 1.2 * case.random.permutation(case.gain)
    case.minimise(dot(costs, case.x) - 0.3 * risk)
    case.model.addCons(risk * risk == case.linear())
    return lambda points: points @ costs - 0.3 * case.root(points)


@pytest.mark.parametrize(
    "near_miss",
    [
        root_bounded_from_below,
        subtracted_root,
        head_of_unknown_sign,
        head_free_on_both_sides,
        indefinite_form,
        two_subtracted_squares,
        continuous_term_under_the_root,
        equality_that_binds_from_above,
    ],
)
def test_a_near_miss_stays_right(near_miss):
    for seed in range(2):
        case = Portfolio(seed, count=8)
        optimum = case.optimum(near_miss(case))
        polycut.attach(case.model)
        assert_solves_to(case.model, optimum)
