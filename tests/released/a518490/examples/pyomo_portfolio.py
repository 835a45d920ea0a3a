"""Picks at most 30 of 200 independent assets, for the best return that is reached 99 times in 100."""

from statistics import NormalDist

import numpy as np
import pyomo.environ as pyo

ASSETS, CARDINALITY, CONFIDENCE = 200, 30, 0.99

random = np.random.default_rng(1)
mean = random.uniform(0, 1, ASSETS)
variance = (mean * random.uniform(0.85, 1.15, ASSETS)) ** 2

model = pyo.ConcreteModel()
model.chosen = pyo.Var(range(ASSETS), domain=pyo.Binary)
model.limit = pyo.Constraint(expr=sum(model.chosen.values()) <= CARDINALITY)
gain = sum(mean[asset] * chosen for asset, chosen in model.chosen.items())
risk = pyo.sqrt(sum(variance[asset] * chosen for asset, chosen in model.chosen.items()))
model.quantile = pyo.Objective(expr=gain - NormalDist().inv_cdf(CONFIDENCE) * risk, sense=pyo.maximize)

results = pyo.SolverFactory("polycut").solve(model)  # runs the command `polycut` from the PATH

print(f"{results.solver.termination_condition}: {model.quantile():.4f}")
print("assets:", [asset for asset, chosen in model.chosen.items() if chosen.value > 0.5])
