"""CVXPY problems, solved by polycut's own search under the name POLYCUT."""

import pickle
import signal
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from support import Portfolio, binary_points, close_to, start_python

import polycut

cp = pytest.importorskip("cvxpy")
pytest.importorskip("polycut.cvxpy")

needs_bounded_integers = pytest.mark.skipif(
    cp.__version__.startswith("1.6."), reason="CVXPY 1.6 cannot state them"
)


def solve(problem, **keywords):
    return problem.solve(solver="POLYCUT", gap=1e-7, **keywords)


def covariance(case):
    factors = case.random.uniform(-0.3, 0.3, (len(case.gain), 2))
    return 0.4 * (factors @ factors.T + np.diag(case.variance))


def squared_bound(x, matrix):
    root = cp.Variable(nonneg=True)
    return cp.square(root), [cp.SOC(root, np.linalg.cholesky(matrix).T @ x)]


VARIANCES = {
    "quad_form": lambda x, matrix: (cp.quad_form(x, matrix), []),
    "sum_squares": lambda x, matrix: (cp.sum_squares(np.linalg.cholesky(matrix).T @ x), []),
    "square_of_norm": lambda x, matrix: (cp.square(cp.norm(np.linalg.cholesky(matrix).T @ x)), []),
    "squared_bound": squared_bound,
}


def mean_risk(seed, count=10):
    case, x = Portfolio(seed, count), cp.Variable(count, boolean=True)
    risk = cp.norm(cp.hstack([case.floor**0.5, cp.multiply(np.sqrt(case.variance), x)]))
    return case, x, cp.Problem(cp.Minimize(risk - case.gain @ x), [cp.sum(x) <= case.cardinality])


HARD = """
x, weights = cp.Variable(60, boolean=True), np.random.default_rng(0).integers(1, 100, (7, 60))
misses = weights @ x - weights.sum(axis=1) // 2
"""


def market_split():
    """Equations on binaries, which keep a search busy for hours."""
    names = {"cp": cp, "np": np}
    exec(HARD, names)  # noqa: S102
    return names["x"], names["misses"]


@pytest.mark.parametrize("seed", range(5))
def test_a_norm_of_binaries(seed):
    case, x, problem = mean_risk(seed)
    assert solve(problem) == close_to(case.optimum(case.root))
    assert problem.status == cp.OPTIMAL
    assert set(x.value) <= {0, 1}
    stats = problem.solver_stats
    assert (stats.solver_name, stats.num_iters) == ("POLYCUT", stats.extra_stats.nodes)
    assert stats.extra_stats.bound == close_to(problem.value)


@pytest.mark.parametrize("spelling", VARIANCES)
@pytest.mark.parametrize("place", ["objective", "constraint"])
def test_a_variance(spelling, place):
    for seed in range(3):
        case, x = Portfolio(seed), cp.Variable(10, boolean=True)
        matrix, points = covariance(case), case.points()
        variances, gains = ((points @ matrix) * points).sum(axis=1), points @ case.gain + 3
        risk, rows = VARIANCES[spelling](x, matrix)
        rows.append(cp.sum(x) <= case.cardinality)
        if place == "objective":
            problem = cp.Problem(cp.Maximize(case.gain @ x + 3 - risk), rows)
            optimum = (gains - variances).max()
        else:
            problem = cp.Problem(cp.Maximize(case.gain @ x + 3), [*rows, risk <= 0.9 * np.median(variances)])
            optimum = gains[variances <= 0.9 * np.median(variances)].max()
        assert solve(problem) == close_to(optimum)
        assert problem.solver_stats.extra_stats.bound == close_to(-optimum)


def spy_on_models(monkeypatch):
    built = []

    def build(*arguments, **keywords):
        built.append((keywords, polycut.Model(*arguments, **keywords)))
        return built[-1][1]

    monkeypatch.setattr("polycut._cvxpy_solver.Model", build)
    return built


def test_a_quadratic_objective_arrives_as_its_matrix(monkeypatch):
    built, case, x = spy_on_models(monkeypatch), Portfolio(0), cp.Variable(10, boolean=True)
    matrix = covariance(case)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, matrix) - case.gain @ x))
    value = solve(problem)
    assert built[0][0]["quadratic"].toarray() == pytest.approx(matrix)
    assert solve(problem, use_quad_obj=False) == close_to(value)
    assert built[1][0]["quadratic"] is None


@pytest.mark.parametrize("spelling", ["quad_form", "sum_squares"])
def test_the_diagonal_of_a_constraint_is_found(spelling, monkeypatch):
    built, case, x = spy_on_models(monkeypatch), Portfolio(0), cp.Variable(10, boolean=True)
    risk, _ = VARIANCES[spelling](x, covariance(case))
    solve(cp.Problem(cp.Maximize(case.gain @ x), [risk <= 1]))
    assert [cone["binaries"] for cone in built[0][1].inspect()["cones"]] == [10]


@needs_bounded_integers
def test_bounds_general_integers_and_matrices():
    target = np.array([[0.4, 7.0, -2.6], [-9.0, 1.7, 0.2]])
    whole = cp.Variable((2, 3), integer=True, bounds=[-3, 5])
    binary, below = cp.Variable((2, 3), boolean=True), cp.Variable((2, 3), nonpos=True)
    distances = [cp.sum(cp.norm(it - target, axis=0)) for it in (whole, binary)]
    solve(cp.Problem(cp.Minimize(sum(distances) + cp.sum_squares(below - target))))
    assert whole.value.tolist() == np.clip(target.round(), -3, 5).tolist()
    assert binary.value.tolist() == (target > 0.5).tolist()
    assert below.value == pytest.approx(np.minimum(target, 0), abs=1e-2)


@pytest.mark.parametrize("big", [10, 1e3, 1e5])
def test_a_big_m_does_not_widen_the_gap(big):
    random = np.random.default_rng(0)
    mean, matrix = np.append(random.uniform(0.5, 1.5, 8), [1e-4, 1e-5]), covariance(Portfolio(0))
    amounts, chosen = cp.Variable(10, bounds=[-big, big]), cp.Variable(10, boolean=True)
    rows = [amounts <= big * chosen, amounts >= -big * chosen, cp.sum(chosen) <= 3, mean @ amounts == 1]
    problem = cp.Problem(cp.Minimize(cp.quad_form(amounts, matrix)), rows)
    triples = map(list, combinations(range(10), 3))
    optimum = min(1 / (mean[it] @ np.linalg.solve(matrix[it][:, it], mean[it])) for it in triples)
    assert problem.solve(solver="POLYCUT") == pytest.approx(optimum, rel=2e-4)
    assert problem.solver_stats.extra_stats.bound == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("atom", [cp.norm, cp.sum_squares, cp.norm1])
def test_a_continuous_problem_is_solved_with_its_duals(atom):
    x, random = cp.Variable(5, nonneg=True), np.random.default_rng(0)
    total = cp.sum(x) == 1
    problem = cp.Problem(cp.Minimize(atom(random.normal(size=(8, 5)) @ x - 1)), [total])
    value = solve(problem)
    dual = total.dual_value
    problem.solve(solver="CLARABEL")
    assert dual == pytest.approx(total.dual_value, abs=1e-3)
    assert value == close_to(problem.solve(solver=cp.CLARABEL))


def test_infeasible_and_unbounded():
    x, y = cp.Variable(3, boolean=True), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x - 0.5) <= 0.8])
    assert (solve(problem), problem.status, x.value) == (np.inf, cp.INFEASIBLE, None)
    problem = cp.Problem(cp.Maximize(y), [cp.norm(x) <= y])
    assert (solve(problem), problem.status) == (np.inf, cp.UNBOUNDED)


def test_parameters_change_without_a_new_compilation():
    case, x, gain = Portfolio(0), cp.Variable(10, boolean=True), cp.Parameter(10)
    matrix, aversion, limit = covariance(case), cp.Parameter(nonneg=True), cp.Parameter()
    problem = cp.Problem(cp.Minimize(aversion * cp.quad_form(x, matrix) - gain @ x), [cp.sum(x) <= limit])
    points, programs = binary_points(10), set()
    # The limit falls, so that the last solution is no start.
    for aversion.value, limit.value in [(0.0, 8), (0.3, 4), (1.0, 1)]:
        gain.value = case.random.permutation(case.gain)
        values = aversion.value * ((points @ matrix) * points).sum(axis=1) - points @ gain.value
        assert solve(problem) == close_to(values[points.sum(axis=1) <= limit.value].min())
        programs.add(problem._cache.param_prog)
    assert len(programs) == 1


def test_a_limit_keeps_the_solution_and_the_bound():
    problem = cp.Problem(cp.Minimize(cp.norm1(market_split()[1])))
    with pytest.warns(UserWarning, match="inaccurate"):
        value = solve(problem, node_limit=20)
    result = problem.solver_stats.extra_stats
    assert (problem.status, result.status) == (cp.USER_LIMIT, "node_limit")
    assert result.bound < value <= result.objective + 1e-6


def test_a_limit_without_a_solution_is_named():
    x, misses = market_split()
    with pytest.raises(cp.SolverError, match="node_limit, and has found no solution"):
        solve(cp.Problem(cp.Minimize(cp.sum(x)), [misses == 0]), node_limit=3)


def test_the_values_of_variables_are_a_start():
    random, x = np.random.default_rng(0), cp.Variable(60, boolean=True)
    weights, hidden = random.integers(1, 100, (7, 60)), random.integers(0, 2, 60)
    problem = cp.Problem(cp.Minimize(cp.norm(x - 0.3)), [weights @ x == weights @ hidden])
    x.value = hidden
    with pytest.raises(cp.SolverError, match="no solution"):
        solve(problem, node_limit=1, warm_start=False)
    with pytest.warns(UserWarning, match="inaccurate"):
        solve(problem, node_limit=1)
    assert x.value.tolist() == hidden.tolist()


def test_the_log_is_shown_on_request(capfd):
    problem = mean_risk(0)[2]
    solve(problem)
    assert capfd.readouterr().out == ""
    solve(problem, verbose=True)
    assert "Presolved:" in capfd.readouterr().out


def test_what_polycut_cannot_take_is_named():
    _, x, problem = mean_risk(0)
    with pytest.raises(polycut.Error, match="there is no option 'colour'"):
        solve(problem, colour=1)
    with pytest.raises(cp.SolverError, match="POLYCUT"):
        solve(cp.Problem(cp.Minimize(cp.log_sum_exp(x))))


def test_ctrl_c_raises_keyboard_interrupt():
    code = f"""
import cvxpy as cp, numpy as np, polycut.cvxpy
{HARD}
try:
    cp.Problem(cp.Minimize(cp.sum(x)), [misses == 0]).solve(solver="POLYCUT", verbose=True, time_limit=60)
except KeyboardInterrupt:
    print("stopped by the user")
"""
    with start_python(code) as process:
        assert any("Presolved:" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert "stopped by the user" in process.stdout.read()
    assert process.returncode == 0


def test_no_default_changes_and_no_scip_is_needed():
    code = """
import sys
sys.modules["pyscipopt"] = None
import cvxpy as cp
def defaults():
    x, y = cp.Variable(2), cp.Variable(2, integer=True)
    costs = [cp.norm1(x), cp.sum_squares(x), cp.norm(x), cp.norm1(y)]
    return [cp.Problem(cp.Minimize(it)).get_problem_data(None)[1].solver.name() for it in costs]
before = defaults()
import polycut.cvxpy
y = cp.Variable(2, integer=True)
value = cp.Problem(cp.Minimize(cp.norm(y - [0.3, 1.6]))).solve(solver="POLYCUT")
print(defaults() == before, {"POLYCUT", "SCIP"} & set(cp.installed_solvers()), round(value, 6))
"""
    with start_python(code) as process:
        assert process.stdout.read() == "True {'POLYCUT'} 0.5\n"


def test_the_pickled_name_brings_the_solver_to_another_process():
    code = "import pickle, sys, cvxpy; print(pickle.load(sys.stdin.buffer) in cvxpy.installed_solvers())"
    name = pickle.dumps(polycut.cvxpy.POLYCUT)
    assert subprocess.check_output([sys.executable, "-c", code], input=name) == b"True\n"
    assert polycut.cvxpy.POLYCUT == "POLYCUT"


@needs_bounded_integers
def test_a_sign_does_not_replace_a_tighter_bound():
    up = cp.Variable(integer=True, nonneg=True, bounds=[2, 5])
    lower, upper = np.full((2, 2), -9), np.array([[-1, -2], [-3, 4]])
    down = cp.Variable((2, 2), integer=True, nonpos=True, bounds=[lower, upper])
    assert solve(cp.Problem(cp.Minimize(up - cp.sum(down)))) == close_to(8)
    assert down.value.tolist() == [[-1, -2], [-3, 0]]


@pytest.mark.parametrize("solver", ["POLYCUT", "SCS"])
def test_a_solved_problem_can_be_pickled_and_solved_again(solver):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.norm(x - 1)), [cp.sum(x) == 0])
    problem.solve(solver=solver)
    assert pickle.loads(pickle.dumps(problem)).solve(solver=solver) == pytest.approx(3**0.5, abs=1e-3)


def test_a_cone_that_has_no_dual_stands_beside_a_complex_variable():
    x, length, point = cp.Variable(4), cp.Variable(), cp.Variable(complex=True)
    problem = cp.Problem(cp.Minimize(length + cp.abs(point - 1j)), [cp.SOC(length, x), cp.sum(x) == 1])
    assert problem.solve(solver="POLYCUT") == pytest.approx(0.5, abs=1e-4)
