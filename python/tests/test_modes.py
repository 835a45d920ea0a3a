"""SCIP's other ways to solve: symmetry, reoptimization, pricing, and constraints that may not hold."""

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Pricer, exp, quicksum
from spellings import head, squares
from support import (
    Portfolio,
    assert_attached_solves_to,
    assert_solves_to,
    binary_points,
    close_to,
    dot,
    leave_work_for_the_tree,
    polymatroid_cuts,
    presolve_off,
    quiet_model,
)

import polycut


def interchangeable_portfolios(seed, correlated=False):
    """Equal portfolios, of which only some may hold any one asset."""
    random, model = np.random.default_rng(seed), quiet_model()
    copies, count = int(random.integers(2, 5)), int(random.integers(6, 11))
    gain = random.uniform(0.2, 1, count)
    variance = (gain * random.uniform(0.6, 1.4, count)) ** 2 * count * random.uniform(0.1, 0.4)
    weight = random.integers(3, 20, count)
    x = [[model.addVar(vtype="B", obj=-value) for value in gain] for _ in range(copies)]
    for own in x:
        risk, factor = model.addVar(obj=1), 0.1 * correlated * quicksum(own)
        body = 0.2 + dot(variance, [entry * entry for entry in own])
        model.addCons((body + factor * factor if correlated else body) <= risk * risk)
        model.addCons(dot(weight, own) <= int(weight.sum() * 0.55))
    for holders in zip(*x, strict=True):
        model.addCons(quicksum(holders) <= (copies + 1) // 2)
    return model


@pytest.mark.parametrize("options", [{}, {"cuts_range": False}])
def test_cones_that_can_be_swapped_keep_their_optimum(options):
    model = interchangeable_portfolios(18)
    polycut.attach(model, search=False, **options)
    assert_solves_to(model, -3.51383)
    assert (polycut.statistic(model, "branchings") > 0) == (not options)


@pytest.mark.parametrize("correlated", [False, True])
def test_symmetry_handling_does_not_change_the_optimum(correlated):
    for seed in range(3):
        model, plain = (interchangeable_portfolios(seed, correlated) for _ in range(2))
        polycut.attach(plain, search=False)
        plain.setParam("misc/usesymmetry", 0)
        plain.optimize()
        polycut.attach(model, search=False)
        assert_solves_to(model, plain.getObjVal())


@pytest.mark.parametrize("in_the_tree", [False, True])
def test_reoptimization_follows_the_objective(in_the_tree):
    for seed in range(5):
        model = quiet_model()
        model.enableReoptimization()
        case, risk = Portfolio(seed, count=12, model=model), model.addVar(ub=100)
        model.addCons(case.squares() <= risk * risk)
        case.minimise(risk)
        if in_the_tree:
            leave_work_for_the_tree(model)
        polycut.attach(model)
        cuts = 0
        for _ in range(4):
            model.optimize()
            assert (model.getStatus(), model.getObjVal()) == ("optimal", close_to(case.optimum(case.root)))
            cuts += polymatroid_cuts(model)
            model.freeReoptSolve()
            case.gain = case.gain * case.random.uniform(0.4, 1.8, 12)
            model.chgReoptObjective(risk - dot(case.gain, case.x))
        assert cuts > 0


def test_without_dual_reductions_the_objective_fixes_nothing(tmp_path):
    def reductions(allowed):
        case = Portfolio(2)
        # No cone or row says that the first asset is bad. Only its cost does.
        case.gain[0] = -100
        optimum = case.optimum(squares(case))
        case.model.setParams({"misc/allowweakdualreds": allowed, "misc/allowstrongdualreds": False})
        case.model.setParams(
            {f"propagating/{name}/freq": -1 for name in ["pseudoobj", "redcost", "rootredcost"]}
        )
        case.model.setParams({"conflict/enable": False, "branching/mostinf/priority": 100_000})
        case.model.setObjlimit(optimum + 1e-3)
        leave_work_for_the_tree(case.model)
        case.model.setSeparating(SCIP_PARAMSETTING.OFF)
        presolve_off(case.model)
        assert_attached_solves_to(case.model, optimum, cuts_range=False)
        case.model.writeStatistics(str(tmp_path / "statistics.txt"))
        lines = (tmp_path / "statistics.txt").read_text().partition("\nConstraints ")[2].splitlines()
        names = lines[0].partition(":")[2].split()
        values = next(line for line in lines if "polycut" in line).partition(":")[2].split()
        return int(values[names.index("DomReds")])

    assert reductions(False) == 0 < reductions(True)


class Rebates(Pricer):
    """Adds a column with a negative cost to each of these rows."""

    def __init__(self, rows, rebates):
        self.open = list(zip(rows, rebates, strict=True))

    def pricerredcost(self):
        while self.open:
            row, rebate = self.open.pop()
            column = self.model.addVar(obj=-rebate, pricedVar=True)
            self.model.addConsCoeff(self.model.getTransformedCons(row), column, 1)
        return {"result": SCIP_RESULT.SUCCESS}

    pricerfarkas = pricerredcost


def test_priced_columns_count():
    for seed in range(5):
        case = Portfolio(seed)
        risk, rebates = squares(case), case.random.uniform(0, 0.5, 10)
        rows = [case.model.addCons(-x <= 0, modifiable=True) for x in case.x]
        case.model.includePricer(Rebates(rows, rebates), "rebates", "")
        presolve_off(case.model)
        case.gain = case.gain + rebates
        assert_attached_solves_to(case.model, case.optimum(risk))


def test_a_cone_in_a_disjunction_need_not_hold():
    case = Portfolio(1)
    risk = squares(case)
    case.model.addConsDisjunction([case.squares() <= case.floor, case.x[0] >= 1])
    allowed = lambda x: (x[0] == 1) | (x.sum(axis=0) == 0)
    assert_attached_solves_to(case.model, case.optimum(risk, allowed))


@pytest.mark.parametrize("flags", [{"local": True}, {"check": False, "enforce": False}])
def test_a_cone_that_need_not_hold_everywhere_stays_with_scip(flags):
    case = Portfolio(1)
    risk = squares(case)
    case.model.addCons(case.squares() <= 1000, **flags)
    assert_attached_solves_to(case.model, case.optimum(risk), cones=1)


def test_a_copy_may_be_held_up_by_a_constraint_that_polycut_does_not_know():
    case = Portfolio(3, count=6)
    risk, copies = head(case), [case.model.addVar() for _ in case.x]
    case.model.addConss([copy >= x for copy, x in zip(copies, case.x, strict=True)])
    case.model.addCons(dot(case.variance, [copy * copy for copy in copies]) <= risk * risk)
    case.model.addCons(exp(-copies[0]) + exp(-copies[0] - case.x[1]) <= 0.2)
    points = binary_points(6)
    points = points[points.sum(axis=1) <= case.cardinality]
    held = np.column_stack([np.log(5 + 5 * np.exp(-points[:, 1])), points[:, 1:]])
    assert_attached_solves_to(case.model, (np.sqrt(held**2 @ case.variance) - points @ case.gain).min())
