"""The handler beside what users add to SCIP: lazy cuts, heuristics, Benders' decomposition, copies and queries."""

import numpy as np
import pytest
from pyscipopt import (
    SCIP_HEURTIMING,
    SCIP_PARAMSETTING,
    SCIP_RESULT,
    Conshdlr,
    Heur,
    Model,
    exp,
    quicksum,
    sqrt,
)
from spellings import SPELLINGS, head, squares
from support import (
    Portfolio,
    assert_attached_solves_to,
    assert_solves_to,
    close_to,
    dot,
    force_restart,
    leave_work_for_the_tree,
    presolve_off,
    quiet_model,
)

import polycut


class LazyBall(Conshdlr):
    """Keeps variables in a ball, by one tangent for each point that all other handlers accept."""

    def __init__(self, variables, radius):
        self.variables, self.radius, self.calls = variables, radius, 0

    def outside(self, solution):
        point = np.array([self.model.getSolVal(solution, variable) for variable in self.variables])
        return point / np.linalg.norm(point) if np.linalg.norm(point) > self.radius + 1e-5 else None

    def conscheck(self, constraints, solution, *_):
        return {"result": SCIP_RESULT.FEASIBLE if self.outside(solution) is None else SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *_):
        self.calls += 1
        if (direction := self.outside(None)) is None:
            return {"result": SCIP_RESULT.FEASIBLE}
        self.model.addCons(dot(direction, self.variables) <= self.radius)
        return {"result": SCIP_RESULT.CONSADDED}

    def conslock(self, constraint, kind, down, up):
        for variable in self.variables:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, down + up, down + up)


def test_many_lazy_cuts_at_one_node():
    """Each of the user's cuts moves the point off the cone again. SCIP alone, with the ball written out, has the optimum."""

    def build():
        case = Portfolio(0, count=5)
        y = [case.model.addVar(ub=5, obj=-gain) for gain in case.random.uniform(0.5, 1, 30)]
        weights = case.random.uniform(0.1, 2, 30)
        case.model.addCons(case.squares() + dot(weights, [v * v for v in y]) <= head(case) ** 2)
        case.model.setParam("misc/usesymmetry", 0)
        return case.model, y

    (plain, y), (model, lazy) = build(), build()
    plain.addCons(quicksum(v * v for v in y) <= 4)
    plain.optimize()
    ball = LazyBall(lazy, 2)
    model.includeConshdlr(ball, "ball", "", chckpriority=-10, enfopriority=-10, needscons=False)
    polycut.attach(model, search=False)
    model.optimize()
    assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(plain.getObjVal(), abs=1e-4))
    assert ball.calls > 10


@pytest.mark.parametrize("budget", [0.2, 40])
def test_many_continuous_cones_beside_ours(budget):
    """The least sum of n reciprocals whose sum is b is n^2 / b."""
    case = Portfolio(1, count=5)
    risk, amounts = squares(case), [case.model.addVar() for _ in range(40)]
    for amount in amounts:
        cost, mean, difference = case.model.addVar(obj=1), case.model.addVar(), case.model.addVar(lb=None)
        case.model.addConss(
            [mean == amount + cost, difference == amount - cost, difference**2 + 4 <= mean**2]
        )
    case.model.addCons(quicksum(amounts) <= budget)
    polycut.attach(case.model, search=False)
    case.model.optimize()
    assert (case.model.getStatus(), case.model.getObjVal()) == (
        "optimal",
        close_to(case.optimum(risk) + 1600 / budget),
    )


def test_a_head_without_a_cost_that_two_cones_share():
    case = Portfolio(2)
    spare, risk = case.model.addVar("spare"), squares(case)
    case.model.addCons(case.squares() <= spare * spare)
    case.model.addCons(dot(case.gain, [x * x for x in case.x]) <= spare * spare)
    assert_attached_solves_to(case.model, case.optimum(risk), cones=3)


def test_benders_decomposition_with_the_cone_in_the_master():
    """The subproblem buys what the chosen assets leave of a demand."""
    case = Portfolio(3, count=8)
    risk, supply, demand = squares(case), case.random.uniform(0.2, 1, 8), 3.0
    subproblem = quiet_model()
    copies, bought = (
        [subproblem.addVar(x.name, vtype="B") for x in case.x],
        subproblem.addVar("bought", obj=0.8),
    )
    subproblem.addCons(bought + dot(supply, copies) >= demand)
    presolve_off(case.model)
    case.model.setParams({"misc/allowstrongdualreds": False, "benders/copybenders": False})
    case.model.initBendersDefault(subproblem)
    polycut.attach(case.model)
    case.model.optimize()
    optimum = case.optimum(lambda points: risk(points) + 0.8 * np.maximum(demand - points @ supply, 0))
    assert (case.model.getStatus(), case.model.getObjVal()) == ("optimal", close_to(optimum))
    assert polycut.statistic(case.model, "cones") == 1


class EverySolution(Heur):
    """At each node, asks SCIP whether it accepts a solution that names only the user's own variables."""

    def __init__(self, values):
        self.values, self.verdicts = values, []

    def heurexec(self, *_):
        solution = self.model.createSol(self)
        for variable, value in self.values:
            self.model.setSolVal(solution, variable, value)
        self.verdicts.append(self.model.checkSol(solution, printreason=False))
        self.model.freeSol(solution)
        return {"result": SCIP_RESULT.DIDNOTFIND}


@pytest.mark.parametrize("name", ["squares", "several_roots_in_one_row", "division"])
def test_the_optimum_from_a_users_heuristic_is_accepted_at_every_node(name):
    verdicts = []
    for seed in range(4):
        case = Portfolio(seed, count=16)
        risk, points = SPELLINGS[name](case), case.points()
        best = points[np.argmin(risk(points) - points @ case.gain)]
        variable = next(variable for variable in case.model.getVars() if variable.name.startswith("risk"))
        heuristic = EverySolution([*zip(case.x, best, strict=True), (variable, risk(best[None])[0] + 1e-7)])
        leave_work_for_the_tree(case.model)
        presolve_off(case.model)
        # These may drop the optimum once SCIP has it.
        case.model.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
        case.model.includeHeur(
            heuristic, "own", "", "Y", timingmask=SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.AFTERLPNODE
        )
        polycut.attach(case.model, search=False, heuristics=False)
        case.model.setParam("limits/primal", case.optimum(risk) + 1e-5)
        case.model.optimize()
        verdicts += heuristic.verdicts[:-1]
    assert len(verdicts) > 8
    assert all(verdicts)


def test_scips_nlp_has_the_cone():
    """The least of exp(y) - 2 y is 2 - 2 log 2."""
    case = Portfolio(2)
    risk, y, cost = squares(case), case.model.addVar("y", ub=5, obj=-2), case.model.addVar("cost", obj=1)
    case.model.addCons(exp(y) <= cost)
    presolve_off(case.model)
    assert_attached_solves_to(case.model, case.optimum(risk) + 2 - 2 * np.log(2))
    assert any("_cone_" in row.name for row in case.model.getNlRows())


@pytest.mark.parametrize("moment", ["presolved", "stopped", "solved", "freed"])
def test_a_copy_of_the_original_finds_the_cone_again(moment):
    case = Portfolio(2, count=16)
    optimum = case.optimum(squares(case))
    polycut.attach(case.model)
    case.model.setParam("limits/solutions", 1 if moment == "stopped" else -1)
    case.model.presolve() if moment == "presolved" else case.model.optimize()
    if moment == "freed":
        case.model.freeTransform()
    copy = Model(sourceModel=case.model, origcopy=True)
    copy.hideOutput()
    copy.setParam("limits/solutions", -1)
    assert_solves_to(copy, optimum)
    assert polycut.statistic(copy, "cones") == 1


@pytest.mark.parametrize("moment", ["presolved", "solved", "restarted"])
@pytest.mark.parametrize("name", ["squares", "power_of_one_half", "expanded_quadratic_form", "division"])
def test_a_replaced_constraint_has_a_transformed_one(name, moment):
    case = Portfolio(2)
    optimum = case.optimum(SPELLINGS[name](case))
    original = case.model.getConss()[-1]
    polycut.attach(case.model)
    if moment == "restarted":
        force_restart(case.model)
        leave_work_for_the_tree(case.model)
    case.model.presolve() if moment == "presolved" else case.model.optimize()
    transformed = case.model.getTransformedCons(original)
    assert (transformed.name, transformed.isOriginal(), transformed.isActive()) == (
        original.name,
        False,
        False,
    )
    assert_solves_to(case.model, optimum)
    case.model.freeTransform()
    assert_solves_to(case.model, optimum)


def test_the_log_says_why_a_constraint_is_left_alone(capfd):
    case = Portfolio(2, model=Model())
    squares(case)
    y, z = case.model.addVar("y", ub=1), case.model.addVar("z", lb=-9, ub=9)
    case.model.addCons(exp(y) <= 2, name="growth")
    case.model.addCons(exp(y + z) <= 2, name="more_growth")
    case.model.addCons(case.squares() <= z * z, name="free_head")
    case.model.addCons(sqrt(case.linear()) >= y, name="floor")
    polycut.attach(case.model, search=False)
    case.model.presolve()
    log = capfd.readouterr().out
    assert "polycut: <growth> is left to SCIP, like 1 more: it has a function that no cone has" in log
    assert "polycut: <free_head> is left to SCIP: its head is not known to keep one sign" in log
    assert "polycut: <floor> is left to SCIP: it bounds a root from below" in log


@pytest.mark.parametrize("seed", range(3))
def test_a_packing_has_a_solution_after_the_root(seed):
    random, model = np.random.default_rng(seed), quiet_model()
    mean = random.uniform(10, 30, 40)
    variance, bins = (mean * random.uniform(0.1, 0.5, 40)) ** 2, []
    for item in np.argsort(-mean - 2 * np.sqrt(variance)):
        fitting = (b for b in bins if mean[[*b, item]].sum() + 2 * np.sqrt(variance[[*b, item]].sum()) <= 90)
        if (chosen := next(fitting, None)) is None:
            bins.append(chosen := [])
        chosen.append(item)
    x = np.array([[model.addVar(vtype="B") for _ in bins] for _ in mean])
    model.addConss([quicksum(row) == 1 for row in x])
    for column in x.T:
        used, deviation = model.addVar(vtype="B", obj=1), model.addVar()
        model.addConss(
            [dot(mean, column) + 2 * deviation <= 90 * used, dot(variance, column) <= deviation**2]
        )
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams({"limits/nodes": 1, "limits/solutions": 1})
    polycut.attach(model, search=False)
    model.optimize()
    assert model.getNSols() > 0
    assert model.checkSol(model.getBestSol(), original=True)
