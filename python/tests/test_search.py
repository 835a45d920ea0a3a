"""SCIP lets polycut's own tree search first."""

import re
import time

import numpy as np
import pytest
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, Conshdlr, Eventhdlr, Model, quicksum
from spellings import SPELLINGS, squares
from support import (
    Portfolio,
    assert_attached_solves_to,
    assert_solves_to,
    dot,
    hard_model,
    presolve_off,
    start_python,
)

import polycut


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_is_solved_without_an_lp_of_scips(name):
    for seed in range(3):
        case = Portfolio(seed)
        optimum = case.optimum(SPELLINGS[name](case))
        if seed == 2:
            presolve_off(case.model)
        polycut.attach(case.model)
        assert_solves_to(case.model, optimum)
        assert case.model.getGap() == 0
        assert polycut.statistic(case.model, "search.nodes") > 0


def portfolio(seed=2, count=16, model=None):
    case = Portfolio(seed, count, model)
    return case, case.optimum(squares(case))


@pytest.mark.parametrize("presolve", [True, False])
def test_scip_solves_no_lp_and_the_log_says_why(presolve, capfd):
    case, optimum = portfolio(model=Model())
    if not presolve:
        presolve_off(case.model)
    assert_attached_solves_to(case.model, optimum, search=True)
    assert case.model.getNLPIterations() == 0
    assert "polycut: its own search solved the problem" in capfd.readouterr().out


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("limit", [{"limits/gap": 0.05}, {"limits/absgap": 5.0}])
def test_scips_gap_counts_its_constant_and_sense(sense, limit):
    (case, optimum), sign = portfolio(), 1 if sense == "minimize" else -1
    case.model.setObjective(sign * (3 * case.model.getObjective() + 100), sense)
    case.model.setParams(limit)
    polycut.attach(case.model, heuristics=False)
    case.model.optimize()
    assert case.model.getStatus() in ("gaplimit", "optimal") and case.model.getNLPIterations() == 0
    lower, upper = sign * case.model.getDualbound(), sign * case.model.getObjVal()
    assert lower - 1e-6 <= 3 * optimum + 100 <= upper + 1e-6 and upper - lower <= 5


class Forbidden(Conshdlr):
    """Rules out single points, and has no constraint that polycut could see."""

    def __init__(self, variables, points):
        self.variables, self.points = variables, points

    def match(self, solution):
        point = np.round([self.model.getSolVal(solution, variable) for variable in self.variables])
        return point if any((point == other).all() for other in self.points) else None

    def conscheck(self, constraints, solution, *_):
        return {"result": SCIP_RESULT.FEASIBLE if self.match(solution) is None else SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *_):
        if (point := self.match(None)) is None:
            return {"result": SCIP_RESULT.FEASIBLE}
        self.model.addCons(dot(2 * point - 1, self.variables) <= point.sum() - 1)
        return {"result": SCIP_RESULT.CONSADDED}

    consenfops = consenfolp

    def conslock(self, constraint, kind, positive, negative):
        for variable in self.variables:
            locks = positive + negative
            self.model.addVarLocks(self.model.getTransformedVar(variable), locks, locks)


@pytest.mark.parametrize("seed", range(8))
def test_a_constraint_that_polycut_does_not_know_holds(seed, capfd):
    case = Portfolio(seed, count=12, model=Model())
    points = case.points()
    values = squares(case)(points) - points @ case.gain
    order, count = np.argsort(values), 1 + 3 * seed
    handler = Forbidden(case.x, points[order[:count]])
    case.model.includeConshdlr(handler, "forbidden", "", enfopriority=-10, chckpriority=-10, needscons=False)
    case.model.setParam("misc/usesymmetry", 0)
    assert_attached_solves_to(case.model, values[order[count]], search=True)
    assert "solved the part that it knows" in capfd.readouterr().out


@pytest.mark.parametrize("seed", range(4))
def test_an_sos_constraint_holds(seed):
    case = Portfolio(seed, count=12)
    risk = squares(case)
    case.model.addConsSOS1(case.x[:9])
    assert_attached_solves_to(case.model, case.optimum(risk, lambda x: x[:9].sum(axis=0) <= 1), search=True)


def test_an_objective_limit_that_nothing_reaches_means_infeasible():
    for slack, status in [(-0.01, "infeasible"), (0.01, "optimal")]:
        case, optimum = portfolio()
        polycut.attach(case.model)
        case.model.setObjlimit(optimum + slack)
        case.model.optimize()
        assert case.model.getStatus() == status


def test_a_start_solution_is_proved():
    first, optimum = portfolio()
    assert_attached_solves_to(first.model, optimum, search=True)
    second, _ = portfolio()
    start = second.model.createSol()
    for theirs, own in zip(first.model.getVars(), second.model.getVars(), strict=True):
        start[own] = first.model.getVal(theirs)
    second.model.addSol(start)
    assert_attached_solves_to(second.model, optimum, search=True)
    assert second.model.getNLPIterations() == 0


def test_counting_finds_every_solution():
    case = Portfolio(0, count=8)
    limit = float(np.median(case.root(case.points()))) + 1e-3
    polycut.attach(case.model)
    case.model.addCons(quicksum([case.squares(), -(limit**2)]) <= 0)
    case.model.setParamsCountsols()
    case.model.count()
    assert case.model.getNCountedSols() == (case.root(case.points()) <= limit).sum()
    assert polycut.statistic(case.model, "search.nodes") == 0


@pytest.mark.parametrize(
    ("parameter", "value", "reason"),
    [
        ("misc/allowweakdualreds", False, "allowweakdualreds"),
        ("reoptimization/enable", True, "reoptimization"),
    ],
)
def test_the_search_stays_out_and_says_why(parameter, value, reason, capfd):
    model = Model()
    model.enableReoptimization() if reason == "reoptimization" else model.setParam(parameter, value)
    case, optimum = portfolio(model=model)
    assert_attached_solves_to(case.model, optimum, search=True)
    assert polycut.statistic(model, "search.nodes") == 0
    assert any(
        "no search of its own" in line and reason in line for line in capfd.readouterr().out.split("\n")
    )


def test_a_search_that_does_not_close_hands_over_and_keeps_scips_node_limit():
    model = hard_model()
    polycut.attach(model)
    model.setParam("limits/nodes", 20)
    model.optimize()
    assert model.getStatus() == "nodelimit" and 0 < polycut.statistic(model, "search.nodes") <= 20


def test_a_solve_goes_on_after_a_limit_in_the_search():
    case, optimum = portfolio()
    polycut.attach(case.model)
    case.model.setParams({"limits/solutions": 1, "heuristics/trivial/freq": -1})
    case.model.optimize()
    assert case.model.getStatus() in ("sollimit", "optimal")
    case.model.setParam("limits/solutions", -1)
    assert_solves_to(case.model, optimum)


def test_ctrl_c_stops_the_search():
    code = """
import os, signal, polycut, support, spellings
from pyscipopt import SCIP_EVENTTYPE
case = support.Portfolio(2, count=60)
spellings.squares(case)
polycut.attach(case.model, cuts_range=False)
case.model.setParam("heuristics/trivial/freq", -1)
interrupt = lambda model, event: os.kill(os.getpid(), signal.SIGINT)
case.model.attachEventHandlerCallback(interrupt, [SCIP_EVENTTYPE.BESTSOLFOUND])
case.model.optimize()
print(case.model.getStatus(), case.model.getNSols() > 0, case.model.getNTotalNodes())
"""
    with start_python(code) as process:
        assert "userinterrupt True 0" in process.stdout.read()
    assert process.returncode == 0


def test_a_long_search_logs_its_progress_in_scips_values(capfd):
    class Delay(Eventhdlr):
        """Makes the search last over a second on any machine."""

        has_slept = False

        def eventinit(self):
            self.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)

        def eventexec(self, event):
            if not self.has_slept and self.model.getSolObjVal(self.model.getBestSol()) > 101:
                self.has_slept = True
                time.sleep(1.1)

    case, optimum = portfolio(model=Model())
    case.model.setObjective(100 - 3 * case.model.getObjective(), "maximize")
    case.model.includeEventhdlr(Delay(), "delay", "")
    polycut.attach(case.model)
    case.model.optimize()
    lines = re.findall(
        r"polycut: searching for \d+ s: primal bound (\S+), dual bound (\S+),", capfd.readouterr().out
    )
    assert lines
    for primal, dual in lines:
        assert 101 < float(primal) <= 100 - 3 * optimum + 1e-4 <= float(dual) + 2e-4
