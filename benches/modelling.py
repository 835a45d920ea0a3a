"""Times whole calls from CVXPY, Pyomo and skfolio on several draws, their own translation included."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from skfolio.optimization import MeanRisk, ObjectiveFunction

import polycut.cvxpy

ASSETS, PICKED, QUANTILE = 200, 30, 2.326
DAYS, FACTORS, HELD = 1000, 5, 10
LIMIT_SECONDS = 60

# Makes the model of a seed, and returns the call that solves it.
Maker = Callable[[int], Callable[[], object]]


def independent_assets(seed: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    random = np.random.default_rng(seed)
    mean = random.uniform(0, 1, ASSETS)
    return mean, mean * random.uniform(0.85, 1.15, ASSETS)


def with_cvxpy(seed: int) -> Callable[[], object]:
    mean, deviation = independent_assets(seed)
    chosen = cp.Variable(ASSETS, boolean=True)
    objective = cp.Maximize(mean @ chosen - QUANTILE * cp.norm(cp.multiply(deviation, chosen)))
    return partial(cp.Problem(objective, [cp.sum(chosen) <= PICKED]).solve, solver=polycut.cvxpy.POLYCUT)


def with_pyomo(seed: int) -> Callable[[], object]:
    mean, deviation = independent_assets(seed)
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(range(ASSETS), domain=pyo.Binary)
    model.limit = pyo.Constraint(expr=sum(model.chosen.values()) <= PICKED)
    gain = sum(mean[asset] * chosen for asset, chosen in model.chosen.items())
    risk = pyo.sqrt(sum(deviation[asset] ** 2 * chosen for asset, chosen in model.chosen.items()))
    model.quantile = pyo.Objective(expr=gain - QUANTILE * risk, sense=pyo.maximize)
    return partial(pyo.SolverFactory("polycut").solve, model)


def with_skfolio(seed: int, solver: str = polycut.cvxpy.POLYCUT, **settings: object) -> Callable[[], object]:
    random = np.random.default_rng(seed)
    loadings = random.normal(0, 0.5, (FACTORS, ASSETS))
    loadings[0] = random.uniform(0.5, 1.5, ASSETS)
    own = random.normal(0.0005, random.uniform(0.01, 0.03, ASSETS), (DAYS, ASSETS))
    returns = random.normal(0, 0.01, (DAYS, FACTORS)) @ loadings + own
    return partial(MeanRisk(cardinality=HELD, solver=solver, **settings).fit, returns)


def show(name: str, make: Maker, draws: int) -> None:
    seconds = []
    for seed in range(draws):
        solve = make(seed)
        started = time.perf_counter()
        solve()
        seconds.append(time.perf_counter() - started)
    print(f"| {name} | {median(seconds):.2g} | {max(seconds):.2g} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=8)
    draws = parser.parse_args().draws
    print("| call | median, s | slowest, s |\n|---|---:|---:|")
    show("CVXPY, 30 of 200 binaries", with_cvxpy, draws)
    show("Pyomo, the same", with_pyomo, draws)
    show("skfolio, least variance", with_skfolio, draws)
    best_ratio = partial(with_skfolio, objective_function=ObjectiveFunction.MAXIMIZE_RATIO)
    show("skfolio, best ratio", best_ratio, draws)
    limit = {"scip_params": {"limits/time": LIMIT_SECONDS}}
    show(
        "skfolio, least variance by SCIP, one draw",
        partial(with_skfolio, solver="SCIP", solver_params=limit),
        1,
    )


if __name__ == "__main__":
    main()
