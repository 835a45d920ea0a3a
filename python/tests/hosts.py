"""Small random models with their optima by enumeration, written for CPLEX, docplex and Gurobi."""

import os
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from support import binary_points

KINDS = ["risk", "factors", "ratio", "chance", "two", "objective", "amounts"]


def seeds(count):
    if "POLYCUT_SEED" in os.environ:
        return [int(os.environ["POLYCUT_SEED"])]
    return range(count * int(os.environ.get("POLYCUT_DRAWS", "1")))


@dataclass
class Quadratic:
    """x'Qx over all columns, which is the objective's or at most 0."""

    matrix: np.ndarray

    def products(self):
        first, second = np.nonzero(self.matrix)
        return first.tolist(), second.tolist(), self.matrix[first, second].tolist()


class Case:
    """Binaries, two amounts and two heads. The objective is sign * (cost'x + x'Qx) + constant."""

    def __init__(self, seed, kind=None, count=9, cardinality=None):
        random = self.random = np.random.default_rng(seed)
        self.kind, self.count, self.width = kind or KINDS[seed % len(KINDS)], count, count + 4
        self.sign, self.constant = int(random.choice([1, -1])), float(random.uniform(-3, 3))
        self.cardinality = cardinality or int(random.integers(count // 3, count // 2 + 1))
        self.gain = random.uniform(0.2, 1, count)
        self.cost = np.append(-self.gain, np.zeros(4))
        self.upper = np.append(np.ones(count + 2), [np.inf, np.inf])
        self.rows = [(self.form(np.ones(count)), int(random.integers(0, 3)), self.cardinality)]
        self.quadratics, self.objective = [], None
        self.extra = getattr(self, f"_{self.kind}")()

    def form(self, weights=(), **others):
        form = np.zeros(self.width)
        form[: len(weights)] = weights
        for name, value in others.items():
            form[self.count + ["u", "v", "w", "z"].index(name)] = value
        return form

    def _covariance(self, factors=0):
        variance = (self.gain * self.random.uniform(0.6, 1.4, self.count)) ** 2 * self.cardinality * 0.5
        loadings = self.random.uniform(-0.4, 0.6, (self.count, factors))
        return np.diag(variance) + loadings @ loadings.T

    def _padded(self, matrix):
        return np.pad(matrix, (0, 4))

    def _risk(self, factors=0, head="z", share=1.0):
        matrix, head = self._covariance(factors) * share, self.form(**{head: 1})
        self.cost += head
        self.quadratics.append(Quadratic(self._padded(matrix) - np.outer(head, head)))
        return lambda x: np.sqrt(((x @ matrix) * x).sum(axis=1))

    def _factors(self):
        return self._risk(factors=2)

    def _two(self):
        first, second = self._risk(share=0.3), self._risk(head="w", share=0.3)
        return lambda x: first(x) + second(x)

    def _ratio(self):
        matrix, weights = self._covariance(), self.random.uniform(0.2, 1, self.count)
        self.cost += self.form(z=1)
        self.rows.append((self.form(-weights, w=1), 1, 1))
        product = np.outer(self.form(w=1), self.form(z=1))
        self.quadratics.append(Quadratic(self._padded(matrix) - product))
        return lambda x: x @ matrix.diagonal() / (1 + x @ weights)

    def _chance(self):
        matrix, weights = self._covariance(), self.random.uniform(0.2, 1, self.count)
        capacity, head = self.cardinality * self.random.uniform(0.5, 1.5), self.form(z=1)
        self.rows.append((self.form(weights, z=1), -np.inf, capacity))
        self.quadratics.append(Quadratic(self._padded(matrix) - np.outer(head, head)))
        return lambda x: np.where(x @ weights + np.sqrt(x @ matrix.diagonal()) <= capacity, 0, np.inf)

    def _objective(self):
        matrix = self._covariance(2) * 0.4
        self.objective = Quadratic(self._padded(matrix))
        return lambda x: ((x @ matrix) * x).sum(axis=1)

    def _amounts(self):
        """The amount u earns 0.6 if the first binary is on, and adds its square to the variance."""
        matrix, head, amount = self._covariance(), self.form(z=1), self.form(u=1)
        self.cost += head - 0.6 * amount
        self.rows.append((self.form([-1], u=1), -np.inf, 0))
        squares = self._padded(matrix) + np.outer(amount, amount) - np.outer(head, head)
        self.quadratics.append(Quadratic(squares))

        def extra(x):
            root = np.sqrt(x @ matrix.diagonal())
            best = np.minimum(0.75 * root, x[:, 0])
            return np.hypot(root, best) - 0.6 * best

        return extra

    def value(self, x):
        x = np.atleast_2d(x)
        return self.sign * (self.extra(x) - x @ self.gain) + self.constant

    def ranking(self, allowed=None):
        """The feasible binary points and their values, best first."""
        points = binary_points(self.count)
        _, least, most = self.rows[0]
        points = points[(points.sum(axis=1) >= least) & (points.sum(axis=1) <= most)]
        points = points if allowed is None else points[allowed(points)]
        values = self.value(points)
        order = [index for index in np.argsort(self.sign * values) if np.isfinite(values[index])]
        return points[order], values[order]

    def optimum(self, allowed=None):
        values = self.ranking(allowed)[1]
        return values[0] if len(values) else None


def diagonal():
    """190 binaries, and the optimum."""
    case = Case(0, "risk", count=190, cardinality=30)
    case.rows = [(case.rows[0][0], 0, 30)]
    return case, _best_set(case, case.gain)[1]


def diagonal_with_conflict():
    """The same, two of its best binaries, and the optimum if one of them must be 0."""
    case, _ = diagonal()
    pair = np.flatnonzero(_best_set(case, case.gain)[0])[:2].tolist()
    values = [_best_set(case, case.gain * (np.arange(190) != column))[1] for column in pair]
    return case, pair, case.sign * min(case.sign * value for value in values)


def _best_set(case, gain):
    """The root is concave, so the best set is the best one for one of its tangents."""
    scores = gain - np.linspace(0, 0.2, 4001)[:, None] * case.quadratics[0].matrix.diagonal()[:190]
    sets = ((scores > 0) & (scores >= np.sort(scores, axis=1)[:, [-30]])).astype(float)
    values = case.value(sets)
    best = (case.sign * values).argmin()
    return sets[best], values[best]


def hard():
    """Equations on binaries beside a cone, which keep any solver busy for hours. The slacks give it solutions."""
    case = Case(0, "risk", count=60)
    for weights in case.random.integers(0, 100, (7, 60)):
        side = int(weights.sum()) // 3
        case.rows += [(case.form(weights, w=1), side, np.inf), (case.form(weights, w=-1), -np.inf, side)]
    case.cost += case.form(w=10)
    return case


@cache
def _failure(name):
    try:
        if name == "cplex":
            _cplex_model(Case(0)).solve()
        else:
            _gurobi_model(Case(0)).optimize()
    except Exception as error:
        if "licen" not in str(error).lower() and "expired" not in str(error).lower():
            raise
        return f"{name} has no valid licence: {error}"


def needs(name):
    module = pytest.importorskip(name)
    if failure := _failure(name):
        pytest.skip(failure)
    return module


def cplex_model(case, gap=1e-6):
    needs("cplex")
    return _cplex_model(case, gap)


def gurobi_model(case, gap=1e-6):
    needs("gurobipy")
    return _gurobi_model(case, gap)


def quiet_cplex():
    model = pytest.importorskip("cplex").Cplex()
    for name in "log", "results", "warning", "error":
        getattr(model, f"set_{name}_stream")(None)
    return model


def _cplex_model(case, gap=1e-6):
    import cplex

    model = quiet_cplex()
    model.parameters.mip.tolerances.mipgap.set(gap)
    kinds, upper = "B" * case.count + "CCCC", np.minimum(case.upper, cplex.infinity).tolist()
    model.variables.add(obj=(case.sign * case.cost).tolist(), ub=upper, types=kinds)
    model.objective.set_sense(case.sign)
    model.objective.set_offset(case.constant)
    for form, lower, upper in case.rows:
        terms = [np.flatnonzero(form).tolist(), form[form != 0].tolist()]
        if np.isfinite(upper - lower):
            model.linear_constraints.add([terms], "R", [upper], [lower - upper])
        else:
            model.linear_constraints.add([terms], *(("L", [upper]) if upper < np.inf else ("G", [lower])))
    for row in case.quadratics:
        model.quadratic_constraints.add(quad_expr=list(row.products()), rhs=0)
    if case.objective:
        entries = zip(*case.objective.products(), strict=True)
        model.objective.set_quadratic_coefficients(
            [(i, j, 2 * case.sign * q) for i, j, q in entries if i <= j]
        )
    return model


def _algebra(case, x, total):
    """The objective and the constraints, in a modelling layer's own expressions."""

    def linear(form):
        return total(float(form[at]) * x[at] for at in np.flatnonzero(form))

    def quadratic(row):
        return total(value * x[i] * x[j] for i, j, value in zip(*row.products(), strict=True))

    constraints = [linear(form) >= lower for form, lower, _ in case.rows if lower > -np.inf]
    constraints += [linear(form) <= upper for form, _, upper in case.rows if upper < np.inf]
    constraints += [quadratic(row) <= 0 for row in case.quadratics]
    objective = linear(case.cost) + (quadratic(case.objective) if case.objective else 0)
    return case.sign * objective + case.constant, constraints


def _gurobi_model(case, gap=1e-6):
    import gurobipy

    model = gurobipy.Model(env=gurobi_environment())
    model.Params.MIPGap = gap
    x = [model.addVar(ub=upper, vtype="B" if at < case.count else "C") for at, upper in enumerate(case.upper)]
    objective, constraints = _algebra(case, x, gurobipy.quicksum)
    model.setObjective(objective, case.sign)
    for constraint in constraints:
        model.addConstr(constraint)
    model.update()
    return model


@cache
def gurobi_environment():
    import gurobipy

    return gurobipy.Env(params={"OutputFlag": 0})


def docplex_model(case):
    needs("cplex")
    model = pytest.importorskip("docplex.mp.model").Model()
    model.parameters.mip.tolerances.mipgap = 1e-6
    x = model.binary_var_list(case.count) + model.continuous_var_list(4, ub=[1, 1, 1e20, 1e20])
    objective, constraints = _algebra(case, x, model.sum)
    model.set_objective("min" if case.sign > 0 else "max", objective)
    for constraint in constraints:
        model.add(constraint)
    return model, x
