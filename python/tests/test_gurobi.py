"""Gurobi through `polycut.optimize`."""

import os
import signal

import numpy as np
import pytest
from support import close_to

import polycut
from hosts import KINDS, Case, diagonal, diagonal_with_conflict, gurobi_model, hard, needs, seeds
from polycut._gurobi_read import is_plain_mip, read_model
from polycut._stages import Stages

OPTIMAL, INFEASIBLE, NODE_LIMIT, TIME_LIMIT, INTERRUPTED, WORK_LIMIT = 2, 3, 8, 9, 11, 16
both_ways = pytest.mark.parametrize("search", [True, False])


def assert_answer(model, case, optimum):
    assert model.Status == (INFEASIBLE if optimum is None else OPTIMAL)
    if optimum is not None:
        values = [variable.X for variable in model.getVars()]
        assert len(values) == case.width
        assert case.value(np.round(values[: case.count]))[0] == close_to(optimum)
        assert (model.ObjVal, model.ObjBound) == close_to((optimum, optimum))


@both_ways
def test_random_models_match_enumeration(search):
    for seed in seeds(5 * len(KINDS)):
        print("seed", seed)
        case = Case(seed)
        polycut.optimize(model := gurobi_model(case), search=search)
        assert_answer(model, case, case.optimum())


@both_ways
def test_190_binaries_are_proved(search):
    case, optimum = diagonal()
    model = gurobi_model(case)
    model.Params.WorkLimit = 30
    polycut.optimize(model, search=search)
    assert_answer(model, case, optimum)


def test_190_binaries_are_proved_when_an_indicator_forbids_the_searchs_optimum():
    case, (first, second), optimum = diagonal_with_conflict()
    x = (model := gurobi_model(case)).getVars()
    model.addConstr((x[first] == 1) >> (x[second] <= 0))
    model.Params.WorkLimit = 30
    polycut.optimize(model)
    assert_answer(model, case, optimum)


@both_ways
@pytest.mark.parametrize("kind", ["factors", "objective"])
def test_a_loose_gap_leaves_a_valid_bound(kind, search):
    for seed in seeds(5):
        case = Case(seed, kind, count=13)
        polycut.optimize(model := gurobi_model(case, gap=0.3), search=search)
        assert model.Status == OPTIMAL
        assert case.sign * (model.ObjBound - case.optimum()) <= 1e-5


@both_ways
@pytest.mark.parametrize("kind", ["factors", "objective"])
def test_the_model_stays_as_written_and_can_be_changed(kind, search, tmp_path):
    def text():
        model.write(str(tmp_path / "model.lp"))
        model.write(str(tmp_path / "model.prm"))
        return (tmp_path / "model.lp").read_text(), (tmp_path / "model.prm").read_text()

    case = Case(1, kind)
    model = gurobi_model(case)
    model.Params.TimeLimit = 1000
    before = text()
    for _ in range(2):
        polycut.optimize(model, search=search)
        assert_answer(model, case, case.optimum())
    assert text() == before
    taken = int(case.ranking()[0][0].argmax())
    model.getVars()[taken].UB = 0
    polycut.optimize(model, search=search)
    assert_answer(model, case, case.optimum(lambda x: x[:, taken] == 0))
    model.getVars()[taken].UB = 1
    model.optimize()
    assert_answer(model, case, case.optimum())


def test_starts_do_not_pile_up_and_the_users_stay():
    def starts():
        for number in range(model.NumStart):
            model.Params.StartNumber = number
            yield model.getAttr("Start", model.getVars())

    case = Case(1, "factors")
    model = gurobi_model(case)
    polycut.optimize(model)
    model.getVars()[0].Start = 1
    for _ in range(3):
        polycut.optimize(model)
        model.update()
        assert_answer(model, case, case.optimum())
    assert model.Params.StartNumber == 0
    first, last = starts()
    assert first[0] == 1 and min(first[1:]) > 1e100
    assert last == pytest.approx(model.getAttr("X", model.getVars()))
    zeros = [0.0] * model.NumVars
    model.setAttr("Start", model.getVars(), zeros)
    polycut.optimize(model)
    assert list(starts())[:-1] == [first, zeros]


@both_ways
def test_a_constraint_that_polycut_does_not_know_holds(search):
    for seed in seeds(len(KINDS)):
        case = Case(seed)
        first, second = np.argsort(-case.ranking()[0][0])[:2].tolist()
        x = (model := gurobi_model(case)).getVars()
        model.addConstr((x[first] == 1) >> (x[second] <= 0) if seed % 2 else x[first] * x[second] == 0)
        polycut.optimize(model, search=search)
        assert_answer(model, case, case.optimum(lambda x, pair=(first, second): x[:, pair].sum(axis=1) < 2))


@both_ways
def test_a_norm_is_a_cone(search, tmp_path):
    case = Case(3, "risk")
    deviations, case.quadratics = np.sqrt(case.quadratics[0].matrix.diagonal()[: case.count]), []
    x = (model := gurobi_model(case)).getVars()
    terms = [model.addVar() for _ in deviations]
    model.addConstrs(terms[at] == deviations[at] * x[at] for at in range(case.count))
    model.addGenConstrNorm(x[-1], terms, 2)
    model.Params.LogToConsole, model.Params.OutputFlag, model.Params.LogFile = 0, 1, str(tmp_path / "log")
    polycut.optimize(model, search=search)
    assert (model.Status, model.ObjVal) == (OPTIMAL, close_to(case.optimum()))
    assert "polycut: found 1 cone with" in (tmp_path / "log").read_text()


def three_projects():
    """Gains less their standard deviation z, at best 13 - 5, and a y in [0, 1] that is free to use."""
    needs("gurobipy")
    model = pytest.importorskip("gurobipy").Model()
    model.Params.OutputFlag = 0
    x, y, z = model.addVars(3, vtype="B"), model.addVar(ub=1), model.addVar()
    model.addConstr(9 * x[0] * x[0] + 16 * x[1] * x[1] + 64 * x[2] * x[2] <= z * z)
    model.addConstr(x.sum() <= 2)
    return model, x, y, z - 6 * x[0] - 7 * x[1] - 9 * x[2]


@both_ways
@pytest.mark.parametrize("kind", ["convex", "product", "nonlinear"])
def test_an_objective_beside_a_cone_counts_in_full(kind, search):
    model, x, y, loss = three_projects()
    exp = pytest.importorskip("gurobipy").nlfunc.exp
    # Each moves the optimum to the last two projects, whose loss is sqrt(80) - 16.
    more, worth = {
        "convex": (5 * x[0] * x[0] + y * y - 2 * y, -1),
        "product": (-3 * x[1] * x[2], -3),
        "nonlinear": (-3 * x[2] - exp(y), -3 - np.e),
    }[kind]
    model.setObjective(loss + more)
    polycut.optimize(model, search=search)
    assert (model.Status, model.ObjVal) == (OPTIMAL, pytest.approx(80**0.5 - 16 + worth, rel=2e-4))
    # Gurobi may find the optimum before a wrong bound would stop it.
    assert not is_plain_mip(model) if kind == "nonlinear" else read_model(model).objective_products[2]


@both_ways
def test_a_nonlinear_row_holds(search):
    model, x, _, loss = three_projects()
    model.setObjective(loss)
    model.addConstr(pytest.importorskip("gurobipy").nlfunc.exp(x[0]) <= 2)
    polycut.optimize(model, search=search)
    assert (model.Status, model.ObjVal) == (OPTIMAL, pytest.approx(80**0.5 - 16, rel=2e-4))
    assert read_model(model).has_other_constraints


def test_a_piecewise_linear_objective_is_left_to_gurobi():
    case = Case(0, "risk")
    model = gurobi_model(case)
    model.setPWLObj(model.getVars()[case.count + 1], [0, 1], [0, -7 * case.sign])
    polycut.optimize(model)
    assert (model.ObjVal, model.ObjBound) == close_to([case.optimum() - 7 * case.sign] * 2)


@both_ways
def test_a_users_callback_keeps_working(search):
    for seed in seeds(len(KINDS)):
        case = Case(seed)
        model, taken = gurobi_model(case), int(case.ranking()[0][0].argmax())

        def forbid(model, where, taken=taken):
            x = model.getVars()[taken]
            if where == needs("gurobipy").GRB.Callback.MIPSOL and model.cbGetSolution(x) > 0.5:
                model.cbLazy(x <= 0)

        model.Params.LazyConstraints = 1
        polycut.optimize(model, forbid, search=search)
        assert_answer(model, case, case.optimum(lambda x, taken=taken: x[:, taken] == 0))


def fail(*_, **__):
    raise ZeroDivisionError("in a callback")


def test_an_exception_in_a_callback_is_raised(monkeypatch):
    with pytest.raises(ZeroDivisionError):
        polycut.optimize(model := gurobi_model(hard()), fail, search=False)
    assert model.Params.LazyConstraints == 0
    monkeypatch.setattr(polycut.Handler, "advise", fail)
    with pytest.raises(ZeroDivisionError):
        polycut.optimize(gurobi_model(hard()), search=False)


@both_ways
@pytest.mark.parametrize(
    ("name", "value", "status"),
    [("TimeLimit", 1, TIME_LIMIT), ("WorkLimit", 0.1, WORK_LIMIT), ("NodeLimit", 50, NODE_LIMIT)],
)
def test_limits_hold(name, value, status, search):
    model = gurobi_model(hard())
    model.setParam(name, value)
    polycut.optimize(model, search=search)
    assert (model.Status, getattr(model.Params, name)) == (status, value)
    assert model.SolCount > 0


@pytest.mark.parametrize("method", ["search", "advise"])
def test_ctrl_c_ends_the_solve(method, monkeypatch):
    owner = Stages if method == "search" else polycut.Handler
    original = getattr(owner, method)

    def press(*_):
        os.kill(os.getpid(), signal.SIGINT)

    def pressing(*arguments, **keywords):
        if method == "search":
            return original(arguments[0], interrupt=press)
        press()
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, method, pressing)
    polycut.optimize(model := gurobi_model(hard()), search=method == "search")
    assert model.Status == INTERRUPTED


def test_a_model_without_cones_is_simply_solved():
    case = Case(0, "risk")
    case.quadratics, case.extra = [], lambda x: 0
    polycut.optimize(model := gurobi_model(case))
    assert_answer(model, case, case.optimum())


@both_ways
def test_an_infeasible_model(search):
    case = Case(0, "risk")
    case.rows += [(case.form(z=1), -np.inf, 0.01), (case.form(np.ones(case.count)), 1, np.inf)]
    polycut.optimize(model := gurobi_model(case), search=search)
    assert_answer(model, case, None)


def test_misuse_raises():
    with pytest.raises(TypeError, match="needs a gurobipy.Model, not str"):
        polycut.optimize("model.lp")
    with pytest.raises(TypeError, match="call polycut.optimize"):
        polycut.attach(gurobi_model(Case(0)))
    with pytest.raises(polycut.Error, match="gap does not apply under Gurobi"):
        polycut.optimize(gurobi_model(Case(0)), gap=0.1)
