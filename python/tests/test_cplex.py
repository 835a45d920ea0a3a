"""CPLEX and docplex with the one line."""

import gc
import io
import os
import signal
import weakref

import numpy as np
import pytest
from support import close_to

import polycut
from hosts import (
    KINDS,
    Case,
    cplex_model,
    diagonal,
    diagonal_with_conflict,
    docplex_model,
    hard,
    needs,
    seeds,
)
from polycut._stages import Stages

OPTIMAL, INFEASIBLE, NODE_LIMIT, TIME_LIMIT, ABORTED = (101, 102), (103,), (105, 106), (107, 108), (113, 114)
both_ways = pytest.mark.parametrize("search", [True, False])


def solved(model, **options):
    log = io.StringIO()
    model.set_log_stream(log)
    polycut.attach(model, **options)
    model.solve()
    return log.getvalue()


def assert_answer(model, case, optimum):
    answer = model.solution
    assert answer.get_status() in (INFEASIBLE if optimum is None else OPTIMAL)
    if optimum is not None:
        values = list(answer.get_values())
        assert len(values) == case.width
        assert case.value(np.round(values[: case.count]))[0] == close_to(optimum)
        assert (answer.get_objective_value(), answer.MIP.get_best_objective()) == close_to((optimum, optimum))


@both_ways
def test_random_models_match_enumeration(search):
    for seed in seeds(5 * len(KINDS)):
        print("seed", seed)
        case = Case(seed)
        log = solved(model := cplex_model(case), search=search)
        assert ("the search of" in log, search or "tree on a copy" in log) == (search, True)
        assert_answer(model, case, case.optimum())


@both_ways
def test_190_binaries_are_proved_in_few_nodes(search):
    case, optimum = diagonal()
    model = cplex_model(case)
    model.parameters.mip.limits.nodes.set(500)
    solved(model, search=search)
    assert_answer(model, case, optimum)


def test_190_binaries_are_proved_when_an_indicator_forbids_the_searchs_optimum():
    case, (first, second), optimum = diagonal_with_conflict()
    model = cplex_model(case)
    model.indicator_constraints.add([[second], [1]], "L", 0, indvar=first)
    model.parameters.mip.limits.nodes.set(500)
    solved(model)
    assert_answer(model, case, optimum)


@both_ways
@pytest.mark.parametrize("kind", ["factors", "objective"])
def test_a_loose_gap_leaves_a_valid_bound(kind, search):
    for seed in seeds(5):
        case = Case(seed, kind, count=13)
        solved(model := cplex_model(case, gap=0.3), search=search)
        assert model.solution.get_status() in OPTIMAL
        assert case.sign * (model.solution.MIP.get_best_objective() - case.optimum()) <= 1e-5


@both_ways
def test_the_model_stays_as_written_and_can_be_changed(search, tmp_path):
    case = Case(1)
    model = cplex_model(case)
    model.parameters.timelimit.set(1000)
    model.write(str(tmp_path / "before.lp"))
    parameters = str(model.parameters.get_changed())
    solved(model, search=search)
    model.write(str(tmp_path / "after.lp"))
    assert (tmp_path / "before.lp").read_text() == (tmp_path / "after.lp").read_text()
    assert str(model.parameters.get_changed()) == parameters
    taken = int(case.ranking()[0][0].argmax())
    model.variables.set_upper_bounds(taken, 0)
    model.solve()
    assert_answer(model, case, case.optimum(lambda x: x[:, taken] == 0))
    model.variables.set_upper_bounds(taken, 1)
    model.solve()
    assert_answer(model, case, case.optimum())
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


@both_ways
def test_a_constraint_that_polycut_does_not_know_holds(search):
    # With an indicator, CPLEX by itself misses the best value of some amounts.
    kinds = [kind for kind in KINDS if kind != "amounts"]
    for seed in seeds(len(kinds)):
        case = Case(seed, kinds[seed % len(kinds)])
        first, second = np.argsort(-case.ranking()[0][0])[:2].tolist()
        model = cplex_model(case)
        model.indicator_constraints.add([[second], [1]], "L", 0, indvar=first)
        solved(model, search=search)
        assert_answer(model, case, case.optimum(lambda x, pair=(first, second): x[:, pair].sum(axis=1) < 2))


@both_ways
def test_a_semicontinuous_column_may_be_zero(search):
    case = Case(0, "risk")
    case.cost += case.form(v=5)
    model = cplex_model(case)
    model.variables.set_types(case.count + 1, "S")
    model.variables.set_lower_bounds(case.count + 1, 0.5)
    solved(model, search=search)
    assert_answer(model, case, case.optimum())


class Forbid:
    """A user's lazy constraint, which keeps one binary at 0."""

    def __init__(self, column):
        self.column, self.places = column, set()

    def invoke(self, context):
        self.places.add(context.get_id())
        if context.get_candidate_point(self.column) > 0.5:
            context.reject_candidate([[[self.column], [1]]], "L", [0])


@both_ways
def test_a_users_callback_keeps_working(search):
    for seed in seeds(len(KINDS)):
        case = Case(seed)
        model, taken = cplex_model(case), int(case.ranking()[0][0].argmax())
        candidate = needs("cplex").callbacks.Context.id.candidate
        polycut.attach(model)
        model.set_callback(callback := Forbid(taken), candidate)
        solved(model, search=search)
        assert_answer(model, case, case.optimum(lambda x, taken=taken: x[:, taken] == 0))
        assert (callback.places, model._genericcallback) == ({candidate}, callback)


def test_a_legacy_callback_keeps_working():
    (case, optimum), calls = diagonal(), []
    model = cplex_model(case, gap=1e-5)
    model.parameters.mip.limits.nodes.set(500)
    base = needs("cplex").callbacks.MIPInfoCallback
    model.register_callback(type("Count", (base,), {"__call__": lambda _: calls.append(1)}))
    solved(model)
    assert_answer(model, case, optimum)
    assert calls
    model.unregister_callback(base)
    model.variables.set_upper_bounds(case.count, 0.5)
    assert "Legacy" not in solved(model) and not model._env._callbacks
    assert_answer(model, case, optimum)


def fail(*_, **__):
    raise ZeroDivisionError("in a callback")


def test_an_exception_in_a_callback_is_raised(monkeypatch):
    model, callback = cplex_model(hard()), Forbid(0)
    callback.invoke = fail
    model.set_callback(callback, needs("cplex").callbacks.Context.id.relaxation)
    with pytest.raises(ZeroDivisionError):
        solved(model, search=False)
    monkeypatch.setattr(polycut.Handler, "advise", fail)
    with pytest.raises(ZeroDivisionError):
        solved(cplex_model(hard()), search=False)
    layer, _ = docplex_model(hard())
    polycut.attach(layer, search=False)
    with pytest.raises(ZeroDivisionError):
        layer.solve()


@both_ways
@pytest.mark.parametrize(
    ("name", "value", "statuses"),
    [("timelimit", 1, TIME_LIMIT), ("dettimelimit", 30, (131, 132)), ("nodes", 50, NODE_LIMIT)],
)
def test_limits_hold(name, value, statuses, search):
    model = cplex_model(hard())
    parameter = getattr(model.parameters.mip.limits if name == "nodes" else model.parameters, name)
    parameter.set(value)
    solved(model, search=search)
    assert (model.solution.get_status(), parameter.get()) == (statuses[0], value)


@pytest.mark.parametrize("method", ["search", "branch"])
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
    solved(model := cplex_model(hard()), search=method == "search")
    assert model.solution.get_status() in ABORTED


def test_an_aborter_ends_the_solve():
    model = cplex_model(hard())
    model.use_aborter(needs("cplex").Aborter()).abort()
    solved(model)
    assert model.solution.get_status() in ABORTED


def test_a_model_without_cones_is_simply_solved():
    case = Case(0, "risk")
    case.quadratics, case.extra = [], lambda x: 0
    model = cplex_model(case)
    assert "polycut" not in solved(model)
    assert_answer(model, case, case.optimum())


@both_ways
def test_an_infeasible_model(search):
    case = Case(0, "risk")
    case.rows += [(case.form(z=1), -np.inf, 0.01), (case.form(np.ones(case.count)), 1, np.inf)]
    solved(model := cplex_model(case), search=search)
    assert_answer(model, case, None)


@both_ways
def test_docplex(search):
    for seed in seeds(len(KINDS)):
        case = Case(seed)
        (model, x), log = docplex_model(case), io.StringIO()
        polycut.attach(model, search=search)
        solution = model.solve(log_output=log)
        assert "polycut: found" in log.getvalue()
        assert model.solve_details.status_code in OPTIMAL
        values = solution.objective_value, case.value(np.round(solution.get_values(x[: case.count])))[0]
        assert values == close_to((case.optimum(), case.optimum()))


def test_a_bad_option_is_named():
    with pytest.raises(polycut.Error, match="time_limit does not apply under CPLEX"):
        polycut.attach(cplex_model(Case(0)), time_limit=1)
