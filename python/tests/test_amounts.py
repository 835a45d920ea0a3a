"""Amounts that a binary switches on, as SCIP's users write them."""

from itertools import combinations

import numpy as np
import pytest
from pyscipopt import quicksum, sqrt
from support import assert_attached_solves_to, dot, quiet_model

import polycut

COUNT, HELD, BUY_IN, MOST = 7, 3, 0.3, 2.0


class Case:
    """min risk - gain'y, where the risk is y'Qy or 2 sqrt(1 + y'Qy)."""

    def __init__(self, seed, is_root):
        random = np.random.default_rng(seed)
        factors = random.uniform(-0.5, 0.5, (COUNT, 2))
        self.covariance = factors @ factors.T + np.diag(random.uniform(0.5, 1.5, COUNT))
        self.gain, self.is_root = random.uniform(0.1, 1, COUNT), is_root

    def best_on(self, support, least):
        """By coordinate descent. Under the root, the weight of the variance follows the point."""
        y = np.zeros(COUNT)
        for _ in range(300):
            weight = 1 / np.sqrt(1 + y @ self.covariance @ y) if self.is_root else 1
            for i in support:
                step = (self.gain[i] / (2 * weight) - self.covariance[i] @ y) / self.covariance[i, i]
                y[i] = min(max(y[i] + step, least), MOST)
        variance = y @ self.covariance @ y
        return (2 * np.sqrt(1 + variance) if self.is_root else variance) - self.gain @ y

    def optimum(self, least, held):
        supports = (support for size in range(held + 1) for support in combinations(range(COUNT), size))
        return min(self.best_on(support, least) for support in supports)

    def minimise(self, model, y):
        risk = model.addVar("risk")
        variance = quicksum(y[i] * dot(self.covariance[i], y) for i in range(COUNT))
        model.addCons((2 * sqrt(1 + variance) if self.is_root else variance) <= risk)
        model.setObjective(risk - dot(self.gain, y))


def assert_perspectives_solve_to(model, optimum):
    assert_attached_solves_to(model, optimum)
    assert polycut.statistic(model, "cuts.perspective.found") > 0


@pytest.mark.parametrize("is_root", [False, True])
@pytest.mark.parametrize("link", ["rows", "complement", "indicator", "indicator on one"])
def test_a_switch_is_found(link, is_root):
    case, model = Case(1, is_root), quiet_model()
    y = [model.addVar(f"y{i}", ub=MOST) for i in range(COUNT)]
    x = [model.addVar(f"x{i}", vtype="B") for i in range(COUNT)]
    switches = [1 - binary for binary in x] if link in ("complement", "indicator on one") else x
    for amount, binary, switch in zip(y, x, switches, strict=True):
        if link.startswith("indicator"):
            model.addConsIndicator(amount <= 0, binary, activeone=link == "indicator on one")
        else:
            model.addCons(amount <= MOST * switch)
    model.addCons(quicksum(switches) <= HELD)
    case.minimise(model, y)
    assert_perspectives_solve_to(model, case.optimum(0, HELD))


def test_indicators_need_no_bounds():
    case, model = Case(2, is_root=False), quiet_model()
    y = [model.addVar(f"y{i}", lb=None) for i in range(COUNT)]
    x = [model.addVar(f"x{i}", vtype="B") for i in range(COUNT)]
    for amount, binary in zip(y, x, strict=True):
        model.addConsIndicator(amount <= 0, binary, activeone=False)
        model.addConsIndicator(-amount <= 0, binary, activeone=False)
    model.addCons(quicksum(x) <= HELD)
    case.minimise(model, y)
    assert_perspectives_solve_to(model, case.optimum(-MOST, HELD))


@pytest.mark.parametrize("is_root", [False, True])
def test_a_semicontinuous_column_gets_a_binary(is_root, tmp_path):
    names = [f"y{i}" for i in range(COUNT)]
    bounds = "".join(f" {BUY_IN} <= {name} <= {MOST}\n" for name in names)
    path = tmp_path / "columns.lp"
    path.write_text(
        f"Minimize\n {' + '.join(names)}\nSubject To\nBounds\n{bounds}Semi-Continuous\n {' '.join(names)}\nEnd\n"
    )
    case, model = Case(3, is_root), quiet_model()
    model.readProblem(str(path))
    case.minimise(model, sorted(model.getVars(), key=str))
    assert_perspectives_solve_to(model, case.optimum(BUY_IN, COUNT))


def test_a_row_that_leaves_room_is_no_switch():
    case, model = Case(1, is_root=False), quiet_model()
    y = [model.addVar(f"y{i}", ub=MOST) for i in range(COUNT)]
    x = [model.addVar(f"x{i}", vtype="B") for i in range(COUNT)]
    for amount, binary in zip(y, x, strict=True):
        model.addCons(amount <= MOST * binary + 0.01)
    model.addCons(quicksum(x) <= HELD)
    case.minimise(model, y)
    polycut.attach(model)
    model.optimize()
    assert model.getObjVal() < case.optimum(0, HELD) and polycut.statistic(model, "cones") == 0
