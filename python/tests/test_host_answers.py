"""CPLEX and Gurobi end with the solution that polycut gave them, and it makes neither of them wrong."""

import itertools

import numpy as np
import pytest
from entrances import by_cplex, by_gurobi
from support import close_to
from wild import Draw, Spec

from hosts import needs, seeds
from polycut import _gurobi
from polycut._stages import Stages

COUNT, KEPT = 5, 2
both_ways = pytest.mark.parametrize("search", [True, False])


@pytest.fixture(params=["cplex", "gurobipy"])
def solve(request):
    needs(request.param)
    return by_cplex if request.param == "cplex" else by_gurobi


def assets(seed, big, conflict=None):
    """Two of five amounts with a dense risk, and the optimum. The two best may be in conflict.

    The indicator of a conflict is on the "binary" or on the "amount", which has no upper bound to give an M.
    """
    random = np.random.default_rng(seed)
    gains, risk = random.uniform(2, 5, COUNT), np.diag(random.uniform(2, 9, COUNT)) + 0.15
    values = {
        pair: -gains[list(pair)] @ np.linalg.solve(risk[np.ix_(pair, pair)], gains[list(pair)]) / 4
        for pair in itertools.combinations(range(COUNT), KEPT)
    }
    is_binary, unit = np.arange(2 * COUNT) < COUNT, np.eye(2 * COUNT)
    upper, cost = np.where(is_binary, 1, np.inf), np.append(np.zeros(COUNT), -gains)
    spec = Spec(np.zeros(2 * COUNT), upper, is_binary, cost, np.pad(risk, (COUNT, 0)), 0.0)
    spec.rows = [(unit[COUNT + at] - big * unit[at], -np.inf, 0) for at in range(COUNT)]
    spec.rows.append((is_binary.astype(float), -np.inf, KEPT))
    if conflict:
        first, second = min(values, key=values.get)
        spec.indicators.append((first, 1, unit[second + COUNT * (conflict == "amount")], 0.0))
        del values[first, second]
    return spec, min(values.values())


def assert_optimal(answer, optimum):
    status, objective, bound, solution = answer
    assert (status, objective) == ("optimal", close_to(optimum))
    assert bound <= optimum + 2e-5
    assert np.count_nonzero(np.array(solution[COUNT:]) > 1e-4) == KEPT


@both_ways
@pytest.mark.parametrize("conflict", ["binary", "amount"])
def test_the_best_solution_survives_an_indicator(solve, conflict, search):
    for seed in seeds(10):
        spec, optimum = assets(seed, 2, conflict)
        assert_optimal(solve(spec, search=search), optimum)


@pytest.mark.parametrize("big", [1e3, 1e5, 1e7, 1e9])
def test_nothing_leaks_through_a_big_m(solve, big):
    for seed in seeds(5):
        spec, optimum = assets(seed, big)
        assert_optimal(solve(spec), optimum)


@pytest.mark.parametrize("big", [1e3, 1e5, 1e7, 1e9])
def test_nothing_leaks_without_the_search_where_the_host_alone_is_right(solve, big):
    for seed in seeds(5):
        spec, optimum = assets(seed, big)
        spec.upper[COUNT:] = 2
        assert_optimal(solve(spec, is_alone=True), optimum)
        assert_optimal(solve(spec, search=False), optimum)


def test_a_host_that_contradicts_a_false_proof_solves_by_itself(solve, monkeypatch):
    lines = []
    monkeypatch.setattr(Stages, "log", lambda _, line: lines.append(line))
    spec, optimum = assets(0, 2)

    def search(stages, *_):
        """A solution that breaks every row, so that the host cannot reach its value."""
        stages.learn(np.append(np.full(2 * COUNT, 50.0), 0), None, is_proved=True)

    monkeypatch.setattr(Stages, "search", search)
    assert_optimal(solve(spec), optimum)
    assert "again by itself" in lines[-1]


@pytest.mark.parametrize("seed", [0, 8])
def test_cplexs_copy_leaves_a_root_whose_point_no_longer_moves(seed, monkeypatch):
    needs("cplex")
    lines = []
    monkeypatch.setattr(Stages, "log", lambda _, line: lines.append(line))
    spec, optimum = assets(seed, 2, "amount")
    assert_optimal(by_cplex(spec), optimum)
    assert "copy with extra columns ended (integer optimal" in lines[-1]


def assert_right(solve, seed):
    draw = Draw(seed)
    answer = solve(draw.spec)
    assert (answer[0], draw.fault(*answer)) == ("optimal", None)


@pytest.mark.parametrize("seed", [5, 208, 757])
def test_cplex_does_not_end_with_an_error_status_and_a_false_bound(seed):
    needs("cplex")
    assert_right(by_cplex, seed)


@pytest.mark.parametrize("seed", [1701, 2650])
def test_cplex_raises_no_numerical_error_that_it_would_not_raise_alone(seed):
    needs("cplex")
    assert_right(by_cplex, seed)


def test_cplex_does_not_replace_the_solution_by_its_own_completion_of_the_integers():
    needs("cplex")
    assert_right(by_cplex, 2690)


@pytest.mark.parametrize("seed", [256, 415, 551, 1031])
def test_gurobi_keeps_the_continuous_values_of_a_proved_solution(seed):
    needs("gurobipy")
    assert_right(by_gurobi, seed)


@pytest.mark.parametrize("seed", [19, 152, 292])
def test_gurobi_gives_no_node_up_when_points_are_refused(seed, monkeypatch):
    needs("gurobipy")
    lines = []
    monkeypatch.setattr(Stages, "log", lambda _, line: lines.append(line))
    assert_right(by_gurobi, seed)
    assert "again by itself" not in lines[-1]
    monkeypatch.setattr(_gurobi, "_CONVEX_NODES", _gurobi._OUTER_APPROXIMATION)
    assert_right(by_gurobi, seed)
    assert lines[-1] == "Gurobi has failed, so it solves the model again by itself"


def test_gurobi_does_not_call_a_model_infeasible_whose_presolved_solution_was_refused():
    needs("gurobipy")
    assert_right(by_gurobi, 1862)
