"""Small random models, their optima by enumeration, and ways to run SCIP on them."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

import polycut
from polycut._scip import loaded_scip, scip_pointer

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("polycut")


def close_to(value):
    return pytest.approx(value, rel=2e-5, abs=2e-5)


def dot(weights, variables):
    return quicksum(float(weight) * variable for weight, variable in zip(weights, variables, strict=True))


def binary_points(count):
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(float)


def quiet_model():
    model = Model()
    model.hideOutput()
    return model


class Portfolio:
    """min risk - gain'x with a limit on the sum of x. A spelling adds the risk, at first sqrt(floor + variance'x)."""

    def __init__(self, seed, count=10, model=None):
        self.random = np.random.default_rng(seed)
        self.gain = self.random.uniform(0.2, 1, count)
        self.cardinality = int(self.random.integers(count // 3, count // 2 + 1))
        # Risk about as large as the gain keeps the relaxation fractional.
        spread = self.random.uniform(0.6, 1.4, count)
        self.variance = (self.gain * spread) ** 2 * self.cardinality * 0.7
        self.floor = float(self.random.uniform(0.1, 0.5))
        self.model = quiet_model() if model is None else model
        self.x = [self.model.addVar(f"x{seed}_{index}", vtype="B") for index in range(count)]
        self.model.addCons(quicksum(self.x) <= self.cardinality)

    def points(self):
        points = binary_points(len(self.x))
        return points[points.sum(axis=1) <= self.cardinality]

    def linear(self):
        return self.floor + dot(self.variance, self.x)

    def squares(self):
        return self.floor + dot(self.variance, [x * x for x in self.x])

    def root(self, points):
        return np.sqrt(self.floor + points @ self.variance)

    def minimise(self, risk):
        """Adds to the objective, so that portfolios can share a model."""
        self.model.setObjective(self.model.getObjective() + risk - dot(self.gain, self.x))

    def optimum(self, risk, allowed=None):
        points = self.points()
        if allowed is not None:
            points = points[allowed(points.T)]
        return (risk(points) - points @ self.gain).min()


def force_restart(model):
    """Once, after the root."""
    model.setParams({"limits/autorestartnodes": 1, "presolving/maxrestarts": 1})


def runs(model):
    """PySCIPOpt 5 does not wrap this function."""
    return loaded_scip().SCIPgetNRuns(ctypes.c_void_p(scip_pointer(model)))


def leave_work_for_the_tree(model):
    """With all its cuts, a small model ends at the root."""
    model.setParams({"separating/maxroundsroot": 2, "separating/maxrounds": 1})
    model.setHeuristics(SCIP_PARAMSETTING.OFF)


def presolve_off(model):
    model.setPresolve(SCIP_PARAMSETTING.OFF)


def assert_solves_to(model, optimum):
    model.optimize()
    assert model.getStatus() == "optimal"
    assert model.getObjVal() == close_to(optimum)
    assert model.checkSol(model.getBestSol(), original=True)


def assert_attached_solves_to(model, optimum, cones=1, search=False, **options):
    """By default in SCIP's own tree, where the handler has more to do."""
    polycut.attach(model, search=search, **options)
    assert_solves_to(model, optimum)
    assert polycut.statistic(model, "cones") == cones


def polymatroid_cuts(model):
    return sum(polycut.statistic(model, f"cuts.{family}.found") for family in ["polymatroid", "strengthened"])


def statistics_text(model, folder):
    path = folder / "statistics.txt"
    model.writeStatistics(str(path))
    return path.read_text()


def start_python(code):
    """A new interpreter, which can import the modules of this folder."""
    command = [sys.executable, "-u", "-c", code]
    return subprocess.Popen(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE, text=True)


def instances():
    folder = Path(os.environ.get("POLYCUT_INSTANCES", ROOT / "../shared/instances"))
    if not folder.is_dir():
        pytest.skip("no folder of instances; POLYCUT_INSTANCES names one")
    return folder


def hard_model():
    """Equations on binaries beside a cone, which keep SCIP busy for hours."""
    case = Portfolio(0, count=60)
    risk = case.model.addVar("risk")
    case.minimise(risk)
    case.model.addCons(case.squares() <= risk * risk)
    for weights in case.random.integers(0, 100, (7, 60)):
        case.model.addCons(dot(weights, case.x) == int(weights.sum()) // 3)
    return case.model
