"""CVXPY problems, solved with one changed argument."""

import signal

import numpy as np
import pytest
from support import Portfolio, close_to, start_python

import polycut

cp = pytest.importorskip("cvxpy")


def norm(case, x):
    return cp.norm(cp.hstack([case.floor**0.5, cp.multiply(np.sqrt(case.variance), x)])), case.root


def quad_over_lin(case, x):
    weights = case.random.uniform(0, 0.3, x.size)
    risk = cp.quad_over_lin(cp.multiply(np.sqrt(case.variance), x), 2 + weights @ x)
    return risk, lambda points: points @ case.variance / (2 + points @ weights)


def cholesky_factor(case, x):
    factors = case.random.uniform(-0.3, 0.3, (x.size, 2))
    factor = np.linalg.cholesky(factors @ factors.T + np.diag(case.variance))
    return cp.norm(factor.T @ x), lambda points: np.linalg.norm(points @ factor, axis=1)


def two_norms(case, x):
    first, second = np.sqrt(case.variance), np.sqrt(case.random.permutation(case.variance))
    risk = 0.6 * cp.norm(cp.multiply(first, x)) + 0.3 * cp.norm(cp.multiply(second, x))
    return risk, lambda points: 0.6 * np.sqrt(points @ first**2) + 0.3 * np.sqrt(points @ second**2)


def portfolio(atom, seed):
    case, x = Portfolio(seed), cp.Variable(10, boolean=True)
    risk, risk_at = atom(case, x)
    problem = cp.Problem(cp.Minimize(risk - case.gain @ x), [cp.sum(x) <= case.cardinality])
    return problem, case.optimum(risk_at)


@pytest.mark.parametrize("atom", [norm, quad_over_lin, cholesky_factor, two_norms])
def test_optimum(atom):
    for seed in range(3):
        problem, optimum = portfolio(atom, seed)
        assert problem.solve(solver=polycut.SCIP()) == close_to(optimum)
        assert problem.status == cp.OPTIMAL
        cones = polycut.statistic(problem.solver_stats.extra_stats["model"], "cones")
        assert cones == (2 if atom is two_norms else 1)


def test_options_and_scip_parameters_arrive():
    problem, optimum = portfolio(norm, 0)
    parameters = {"limits/time": 50, "constraints/polycut/split": False}
    assert problem.solve(solver=polycut.SCIP(cuts="polymatroid"), scip_params=parameters) == close_to(optimum)
    model = problem.solver_stats.extra_stats["model"]
    assert model.getParam("constraints/polycut/cuts") == "polymatroid"
    assert {name: model.getParam(name) for name in parameters} == parameters


def test_a_problem_without_cones_keeps_its_duals():
    x = cp.Variable(2)
    total = x[0] + x[1] >= 1
    problem = cp.Problem(cp.Minimize(2 * x[0] + 3 * x[1]), [total, x >= 0])
    assert problem.solve(solver=polycut.SCIP()) == close_to(2)
    assert total.dual_value == close_to(2)


def test_ctrl_c_raises_keyboard_interrupt():
    code = """
import cvxpy as cp, numpy as np, polycut
x, weights = cp.Variable(60, boolean=True), np.random.default_rng(0).integers(1, 100, (7, 60))
problem = cp.Problem(cp.Minimize(cp.norm(cp.multiply(weights[0], x))), [weights @ x == weights.sum(axis=1) // 2])
try:
    problem.solve(solver=polycut.SCIP(), verbose=True, scip_params={"limits/time": 60})
except KeyboardInterrupt:
    print("stopped by the user")
"""
    with start_python(code) as process:
        assert any("dualbound" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert "stopped by the user" in process.stdout.read()
    assert process.returncode == 0


@pytest.mark.parametrize("atom", ["quad_form", "sum_squares", "sum_squares_of_single_binaries"])
def test_a_variance_is_found(atom):
    case, x = Portfolio(1), cp.Variable(10, boolean=True)
    factors = case.random.uniform(-0.3, 0.3, (10, 0 if atom == "sum_squares_of_single_binaries" else 2))
    matrix = 0.4 * (factors @ factors.T + np.diag(case.variance))
    risk = (
        cp.quad_form(x, matrix) if atom == "quad_form" else cp.sum_squares(np.linalg.cholesky(matrix).T @ x)
    )
    problem = cp.Problem(cp.Minimize(risk - case.gain @ x), [cp.sum(x) <= case.cardinality])
    optimum = case.optimum(lambda points: ((points @ matrix) * points).sum(axis=1))
    assert problem.solve(solver=polycut.SCIP()) == close_to(optimum)
    assert polycut.statistic(problem.solver_stats.extra_stats["model"], "cones") == 1


def test_a_problem_with_parameters_is_compiled_once_for_equal_solvers():
    case, x, gain = Portfolio(0), cp.Variable(10, boolean=True), cp.Parameter(10)
    problem = cp.Problem(cp.Minimize(norm(case, x)[0] - gain @ x), [cp.sum(x) <= case.cardinality])
    programs = []
    for options in [{}, {}, {"cuts": "polymatroid"}]:
        gain.value = case.gain = case.random.permutation(case.gain)
        assert problem.solve(solver=polycut.SCIP(**options)) == close_to(case.optimum(case.root))
        programs.append(problem._cache.param_prog)
    assert programs[0] is programs[1]
    assert problem.solver_stats.extra_stats["model"].getParam("constraints/polycut/cuts") == "polymatroid"


def test_an_undecided_node_is_a_failure_and_no_interrupt(monkeypatch):
    monkeypatch.setattr("polycut._cvxpy.statistic", lambda model, name: float(name == "undecided"))
    with pytest.raises(cp.SolverError, match="numerical trouble"):
        portfolio(norm, 0)[0].solve(solver=polycut.SCIP())
