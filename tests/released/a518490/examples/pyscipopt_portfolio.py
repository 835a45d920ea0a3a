"""Picks at most 30 of 200 independent assets, for the best return that is reached 99 times in 100."""

from statistics import NormalDist

import numpy as np
from pyscipopt import Model, quicksum, sqrt

import polycut

ASSETS, CARDINALITY, CONFIDENCE = 200, 30, 0.99

random = np.random.default_rng(1)
mean = random.uniform(0, 1, ASSETS)
variance = (mean * random.uniform(0.85, 1.15, ASSETS)) ** 2

model = Model()
chosen = [model.addVar(f"x{asset}", vtype="B") for asset in range(ASSETS)]
risk = model.addVar("risk")
model.addCons(quicksum(chosen) <= CARDINALITY)
model.addCons(sqrt(quicksum(variance * chosen)) <= risk)
model.setObjective(quicksum(mean * chosen) - NormalDist().inv_cdf(CONFIDENCE) * risk, "maximize")

polycut.attach(model)  # the one line
model.optimize()

print(f"{model.getStatus()}: {model.getObjVal():.4f}")
print("assets:", [asset for asset in range(ASSETS) if model.getVal(chosen[asset]) > 0.5])
