"""Solving a model from Python: arrays, files, starts, pickles and executors."""

import gzip
import os
import pickle
import signal
import subprocess
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import COMMAND, ROOT, binary_points, close_to

import polycut
from polycut import Affine, Cone, Model, QuadraticRow


def variance_model(seed, count=10, sense="minimize", matrix=np.asarray):
    """The least variance minus gain of at most four assets, and its optimum."""
    random, sign = np.random.default_rng(seed), 1 if sense == "minimize" else -1
    loadings, gain = random.normal(0, 0.3, (count, 3)), random.uniform(0.2, 1, count)
    covariance = loadings @ loadings.T + np.diag(random.uniform(0, 0.4, count))
    model = Model(
        np.zeros(count),
        np.ones(count),
        np.ones(count),
        cost=-sign * gain,
        rows=(matrix(np.ones((1, count))), -np.inf, 4),
        quadratic=matrix(sign * covariance),
        sense=sense,
        constant=2,
    )
    points = binary_points(count)
    points = points[points.sum(axis=1) <= 4]
    return model, 2 + sign * (((points @ covariance) * points).sum(axis=1) - points @ gain).min()


def knapsack_model(seed, count=16):
    """Chance constraints, which are slow without cuts, and their optimum."""
    random = np.random.default_rng(seed)
    means, variances = random.uniform(1, 10, (2, 3, count))
    gain, capacities = means.sum(axis=0) + random.uniform(0, 1, count), 0.55 * means.sum(axis=1)
    cones = [
        Cone(t=Affine(range(count), variance), z=Affine(range(count), -mean, capacity))
        for mean, variance, capacity in zip(means, variances, capacities, strict=True)
    ]
    model = Model(np.zeros(count), np.ones(count), np.ones(count), cost=gain, cones=cones, sense="maximize")
    if count > 20:
        return model, None
    points = binary_points(count)
    fits = (points @ means.T + np.sqrt(points @ variances.T) <= capacities).all(axis=1)
    return model, (points[fits] @ gain).max()


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_quadratic_objective_has_the_optimum_of_enumeration(sense, is_sparse):
    matrix = pytest.importorskip("scipy.sparse").csc_array if is_sparse else np.asarray
    for seed in range(20):
        model, optimum = variance_model(seed, sense=sense, matrix=matrix)
        result = model.solve(gap=0)
        assert (result.status, result.objective, result.bound) == ("optimal", *[close_to(optimum)] * 2)
        assert len(result.solution) == 10 and model.is_feasible(result.solution)
        assert not model.is_feasible(np.ones(10)) and not model.is_feasible(np.full(10, 0.25))


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("height", [3, 40])
def test_least_squares_have_the_optimum_of_enumeration_also_after_pickling(sense, is_sparse, height):
    matrix = pytest.importorskip("scipy.sparse").csc_array if is_sparse else np.asfortranarray
    random, sign = np.random.default_rng(height), 1 if sense == "minimize" else -1
    features, targets = random.normal(size=(height, 6)), 3 * random.normal(size=height)
    optimum = ((binary_points(6) @ features.T - targets) ** 2).sum(axis=1).min()
    fit = matrix(features.copy()), targets.copy()
    model = Model(np.zeros(7), np.ones(7), np.ones(7), least_squares=fit, sense=sense)
    fit[1][:] = 0
    for result in model.solve(gap=0), pickle.loads(pickle.dumps(model)).solve(gap=0):
        assert (result.status, result.objective) == ("optimal", close_to(sign * optimum))
        assert len(result.solution) == 7 and model.is_feasible(result.solution)


def test_only_the_symmetric_part_of_the_matrix_counts():
    model = Model([-5, -5], [5, 5], [0, 1], cost=[-1, -3], quadratic=[[1, 1], [0, 1]])
    result = model.solve()
    assert result.objective == close_to(-2.25) and result.solution == pytest.approx([-0.5, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"quadratic": [[1, 0], [0, -1]]}, "quadratic objective is refused"),
        ({"quadratic": np.eye(2), "sense": "maximize"}, "quadratic objective is refused"),
        ({"quadratic": np.eye(3)}, r"shape \(3, 3\)"),
        ({"quadratic": [[np.nan, 0], [0, 1]]}, "NaN"),
        ({"least_squares": (np.ones((2, 3)), [0, 0])}, "at most 2 columns"),
        ({"least_squares": (np.ones((2, 2)), [0])}, "has 1 entries, but must have 2"),
        ({"least_squares": ([[1, np.nan]], [0])}, r"entry \(0, 1\) of the matrix is NaN"),
        ({"least_squares": np.ones((2, 2))}, "a matrix and a vector"),
        ({"rows": (np.ones((1, 3)), 0, 1)}, "must have 2 columns"),
        ({"rows": (np.ones((1, 2)), [0, 0], 1)}, "lower side of rows has 2 entries"),
        ({"rows": np.ones((1, 2))}, r"\(A, lower, upper\)"),
    ],
)
def test_bad_data_is_named(arguments, message):
    with pytest.raises(polycut.Error, match=message):
        Model([0, 0], [5, 5], [0, 0], **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": [0]}, "start has 1 entries"),
        ({"start": np.full(16, np.inf)}, "infinite"),
        ({"workers": 2}, "needs an executor"),
        ({"part": 3, "parts": 2}, "only 2 parts"),
        ({"gaps": 1}, "no option 'gaps'"),
    ],
)
def test_a_bad_argument_of_solve_is_named(arguments, message):
    with pytest.raises(polycut.Error, match=message):
        knapsack_model(0)[0].solve(**arguments)


def test_a_start_is_the_first_solution():
    model, optimum = variance_model(3)
    best = model.solve().solution
    partly = np.where(np.arange(10) < 5, np.nan, best)
    for start in best, partly:
        result = model.solve(start=start, node_limit=0)
        assert (result.status, result.objective) == ("node_limit", close_to(optimum))
    lines = []
    assert model.solve(start=np.ones(10), log=lines.append).objective == close_to(optimum)
    assert any("no solution was found with its integers" in line for line in lines)


def test_progress_is_shown_only_on_request(capsys):
    model, _ = variance_model(0)
    model.solve()
    assert capsys.readouterr() == ("", "")
    model.solve(log=True)
    assert "gap" in capsys.readouterr().out


def test_other_threads_run_meanwhile_and_ctrl_c_keeps_the_solution():
    model, _ = knapsack_model(0, count=200)
    # The timer's thread can only send its signal if the solve lets it run.
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    result = model.solve(cuts="none", gap=0, time_limit=60)
    timer.join()
    assert result.status == "interrupted" and model.is_feasible(result.solution)


@pytest.mark.parametrize("is_gzipped", [False, True])
def test_a_file_is_read_solved_and_pickled_with_its_names(is_gzipped, tmp_path):
    text = b"""Minimize
 - 4 x[0] - 3 x[1] + [ 2 z ^ 2 ] / 2
Subject To
 z - x[0] - x[1] >= 0
Binary
 x[0] x[1]
End
"""
    path = tmp_path / "model"
    path.write_bytes(gzip.compress(text) if is_gzipped else text)
    model = polycut.read(path)
    path.unlink()
    for own in model, pickle.loads(pickle.dumps(model)):
        result = own.solve()
        assert own.names == ["x[0]", "x[1]", "z"] and len(result.solution) == 3
        assert result.objective == close_to(-3)


def test_a_cbf_file_has_no_names_and_a_missing_one_is_named(tmp_path):
    path = tmp_path / "model.cbf"
    subprocess.run([COMMAND, "generate", "diagonal", "-n", "20", "-k", "5", "-o", path], check=True)
    model = polycut.read(str(path))
    assert model.names is None and len(model.solve().solution) == len(model.lower)
    with pytest.raises(polycut.Error, match=r"other\.cbf"):
        polycut.read(tmp_path / "other.cbf")


def pickled_model():
    model, _ = variance_model(1, count=4)
    model.add_quadratic_rows([QuadraticRow(first=[0, 1], second=[0, 1], values=[1, 2], upper=2)])
    cone = Cone(t=Affine([0, 1], [9, 16]), z=Affine([2], [1]))
    return model, Model([0, 0, 0], [1, 1, np.inf], [1, 1, 0], cost=[-4, -3, 1], cones=[cone])


def test_a_pickle_keeps_the_model_and_the_result():
    for model in pickled_model():
        result = model.solve()
        copy, kept = pickle.loads(pickle.dumps((model, result)))
        assert (copy.solve().objective, kept.objective) == (result.objective,) * 2
        assert (copy.cost == model.cost).all() and (kept.solution == result.solution).all()


def test_a_pickle_of_version_1_opens():
    *models, result = pickle.loads(Path(__file__).with_name("version_1.pickle").read_bytes())
    expected = [model.solve().objective for model in pickled_model()]
    assert [model.solve().objective for model in models] == close_to(expected)
    assert result.objective == close_to(-2) and result.solution == close_to([1, 1, 5])


def test_what_a_release_pickled_opens():
    optima = {"cone": -2, "quadratic objective": -1, "quadratic row": 4, "file": 2}
    paths = list(ROOT.glob("tests/released/*/stored.pickle"))
    assert paths
    for path in paths:
        stored = pickle.loads(path.read_bytes())
        assert stored["file"][0].names == ["pick", "amount"]
        for name, optimum in optima.items():
            model, result = stored[name]
            assert (result.status, result.objective) == ("optimal", close_to(optimum))
            assert model.solve().objective == close_to(optimum) and model.is_feasible(result.solution)


def test_a_model_does_not_follow_later_changes_of_its_arrays():
    weights = np.array([9.0, 16.0])
    model = Model(
        [0] * 3,
        [1, 1, 9],
        [1, 1, 0],
        cost=[-4, -3, 1],
        cones=[Cone(t=Affine([0, 1], weights), z=Affine([2], [1]))],
    )
    weights[:] = 0
    assert pickle.loads(pickle.dumps(model)).solve().objective == close_to(-2)


def filling_model(seed, count=18):
    """Fills a capacity as nearly as possible, which no bound helps with. With its optimum."""
    weights = np.random.default_rng(seed).uniform(1, 2, count)
    capacity, loads = weights.sum() / 2, binary_points(count) @ weights
    rows = weights[None], -np.inf, capacity
    model = Model(np.zeros(count), np.ones(count), np.ones(count), cost=weights, rows=rows, sense="maximize")
    return model, loads[loads <= capacity].max()


@pytest.mark.parametrize("threads", [1, 2])
def test_each_solution_lies_in_one_of_the_parts(threads):
    for seed in range(3):
        model, optimum = filling_model(seed)
        parts = [model.solve(part=part, parts=2, gap=0, heuristics=False, threads=threads) for part in (1, 2)]
        assert len({part.statistics["parts.fingerprint"] for part in parts}) == 1
        assert max(part.objective for part in parts) == pytest.approx(optimum, abs=1e-6)
        assert max(part.nodes for part in parts) < model.solve(gap=0, heuristics=False, threads=threads).nodes


@pytest.fixture
def no_first_round(monkeypatch):
    """Small models end in the first round, and would never reach the second."""
    monkeypatch.setattr(polycut._split, "_FIRST_ROUND_SECONDS", 0.0)


def test_a_tree_is_split_among_processes(no_first_round):
    (model, optimum), lines = filling_model(5), []
    with ProcessPoolExecutor(2) as executor:
        result = model.solve(executor=executor, workers=1, log=lines.append, gap=0, heuristics=False)
        assert (result.status, result.bound) == ("optimal", close_to(optimum))
        assert result.objective == pytest.approx(optimum, abs=1e-6) and model.is_feasible(result.solution)
        assert len(lines) == 6 and "5 of 5 parts" in lines[-1]
        easy, optimum = knapsack_model(0)
        assert easy.solve(executor=executor, workers=2).objective == close_to(optimum)
        assert list(executor.map(Model.solve, pickled_model()))[1].objective == close_to(-2)


@pytest.mark.parametrize("limit", [{"node_limit": 60}, {"node_limit": 3000}, {"time_limit": 0}])
def test_a_limit_leaves_a_valid_bound(limit, no_first_round):
    model, optimum = filling_model(0)
    with ThreadPoolExecutor(2) as executor:
        result = model.solve(executor=executor, workers=1, gap=0, heuristics=False, **limit)
    assert result.status in limit and result.nodes <= limit.get("node_limit", 1)
    assert result.bound >= optimum if "node_limit" in limit else result.bound is None


def test_an_infeasible_model_is_infeasible_in_all_parts(no_first_round):
    weights = 2 * np.random.default_rng(0).integers(1, 1000, (1, 18))
    side = weights.sum() // 4 * 2 + 1
    model = Model(
        np.zeros(19), [1] * 18 + [0.5], [1] * 18 + [0], rows=(np.append(weights, [[1]], 1), side, side)
    )
    with ThreadPoolExecutor(2) as executor:
        result = model.solve(executor=executor, workers=1)
    assert (result.status, result.bound, result.solution) == ("infeasible", None, None)


def test_workers_that_grow_different_trees_are_refused():
    class Mixed(ThreadPoolExecutor):
        def submit(self, function, model, start, options):
            def run():
                result = function(model, start, options)
                return replace(result, statistics={"parts.fingerprint": options["part"]})

            return super().submit(run)

    with Mixed(1) as executor, pytest.raises(polycut.Error, match="different trees"):
        knapsack_model(0)[0].solve(executor=executor, workers=2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("second_limit", [0, "inf"])
def test_the_second_round_keeps_what_the_first_found(seed, second_limit):
    (model, optimum), firsts, starts = filling_model(seed), [], []

    class Cutting(ThreadPoolExecutor):
        """Ends the first round by nodes and not by the clock, so that the test repeats."""

        def submit(self, function, model, start, options):
            def run():
                if options["parts"] > 2:
                    starts.append(start)
                    return function(model, start, {**options, "time_limit": second_limit})
                firsts.append(function(model, start, {**options, "node_limit": 300, "time_limit": "inf"}))
                return replace(firsts[-1], status="time_limit")

            return super().submit(run)

    with Cutting(2) as executor:
        result = model.solve(executor=executor, workers=2, gap=0)
    assert len(starts) == 10 and all(model.is_feasible(start) for start in starts)
    assert max(first.objective for first in firsts) <= result.objective <= optimum + 1e-6
    assert optimum - 1e-6 <= result.bound <= max(first.bound for first in firsts)
    assert result.status == ("time_limit" if second_limit == 0 else "optimal")
    assert second_limit == 0 or result.objective == pytest.approx(optimum, abs=1e-6)
