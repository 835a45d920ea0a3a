"""Covariances that rounding left slightly indefinite, and those that are truly so, on each way in from Python."""

import io
from itertools import combinations

import numpy as np
import pytest

import polycut
from hosts import needs

ASSETS, CHOSEN = 14, 3
ROUNDINGS = {
    "6 decimals": lambda matrix: matrix.round(6),
    "8 decimals": lambda matrix: matrix.round(8),
    "single precision": lambda matrix: matrix.astype(np.float32),
}
each_rounding = pytest.mark.parametrize("rounded", ROUNDINGS.values(), ids=ROUNDINGS)
LINE, REFUSAL = (
    "a matrix is slightly indefinite",
    r"least eigenvalue is -1\.0+e-3.*set its negative eigenvalues",
)


def covariance():
    """Of fewer days than assets."""
    random = np.random.default_rng(3)
    return np.cov(random.normal(0, 0.2, 7) + random.normal(0, 0.15, (ASSETS, 7)))


def indefinite():
    return covariance() - 1e-3 * np.eye(ASSETS)


def least_variance(matrix):
    """Of equal weights in a few assets."""
    assert np.linalg.eigvalsh(matrix.astype(float))[0] < -1e-10
    choices = combinations(range(ASSETS), CHOSEN)
    return pytest.approx(min(matrix[np.ix_(it, it)].sum(dtype=float) for it in choices), rel=1e-4)


def in_cvxpy(matrix, place):
    cp = pytest.importorskip("cvxpy")
    pytest.importorskip("polycut.cvxpy")
    x, limit = cp.Variable(ASSETS, boolean=True), cp.Variable()
    objective, rows = {
        "objective": (cp.quad_form(x, matrix, assume_PSD=True), []),
        "constraint": (limit, [cp.quad_form(x, cp.psd_wrap(matrix)) <= limit]),
    }[place]
    problem = cp.Problem(cp.Minimize(objective), [cp.sum(x) == CHOSEN, *rows])
    return problem.solve(solver="POLYCUT", gap=1e-7, verbose=True)


def in_arrays(matrix):
    ones = np.ones(ASSETS)
    return polycut.Model(0 * ones, ones, ones, quadratic=matrix, rows=([ones], CHOSEN, CHOSEN))


@each_rounding
def test_arrays(rounded):
    matrix, lines = rounded(covariance()), []
    model = in_arrays(matrix)
    assert model.solve(gap=1e-7, log=lines.append).objective == least_variance(matrix)
    assert sum(LINE in line for line in lines) == 1 and LINE in model.inspect()["rounding"]
    assert in_arrays(covariance()).inspect()["rounding"] is None


@each_rounding
@pytest.mark.parametrize("place", ["objective", "constraint"])
def test_cvxpy(rounded, place, capfd):
    matrix = rounded(covariance())
    assert in_cvxpy(matrix, place) == least_variance(matrix)
    assert LINE in capfd.readouterr().out


@pytest.mark.parametrize(
    "build", [in_arrays, *(lambda it, at=at: in_cvxpy(it, at) for at in ("objective", "constraint"))]
)
def test_a_truly_indefinite_one_is_refused(build):
    with pytest.raises(polycut.Error, match=REFUSAL):
        build(indefinite())


@pytest.mark.parametrize("place", ["objective", "constraint"])
def test_gurobi(place, capfd):
    gurobipy, matrix = needs("gurobipy"), covariance().round(6)
    model = gurobipy.Model()
    weights, x, limit = model.addMVar(ASSETS), model.addMVar(ASSETS, vtype="B"), model.addVar()
    model.addConstr(weights == x)
    model.addConstr(x.sum() == CHOSEN)
    model.setObjective(weights @ matrix @ weights if place == "objective" else limit)
    if place == "constraint":
        model.addConstr(weights @ matrix @ weights <= limit)
    polycut.optimize(model)
    assert (model.Status, model.ObjVal) == (gurobipy.GRB.OPTIMAL, least_variance(matrix))
    assert f"polycut: {LINE}" in capfd.readouterr().out


def test_an_objective_of_cplex():
    model, matrix, log = needs("cplex").Cplex(), covariance().round(6), io.StringIO()
    model.set_log_stream(log)
    weights, x = (list(model.variables.add(ub=[1] * ASSETS, types=kind * ASSETS)) for kind in "CB")
    rows = [[[*pair], [1, -1]] for pair in zip(weights, x, strict=True)] + [[x, [1] * ASSETS]]
    model.linear_constraints.add(rows, "E" * len(rows), [0] * ASSETS + [CHOSEN])
    model.objective.set_quadratic_coefficients(
        [(i, j, 2 * matrix[i, j]) for i in weights for j in weights[: i + 1]]
    )
    polycut.attach(model)
    model.solve()
    assert "optimal" in model.solution.get_status_string()
    assert model.solution.get_objective_value() == least_variance(matrix)
    assert f"polycut: {LINE}" in log.getvalue() and model.parameters.optimalitytarget.get() == 0
