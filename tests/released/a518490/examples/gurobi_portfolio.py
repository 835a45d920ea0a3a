"""Picks at most 30 of 190 independent assets, for the best return that is reached 99 times in 100."""

from statistics import NormalDist

import numpy as np
from gurobipy import GRB, Model, quicksum

import polycut

ASSETS, CARDINALITY, CONFIDENCE = 190, 30, 0.99

random = np.random.default_rng(1)
mean = random.uniform(0, 1, ASSETS)
variance = (mean * random.uniform(0.85, 1.15, ASSETS)) ** 2

model = Model()
chosen = [model.addVar(vtype=GRB.BINARY) for _ in range(ASSETS)]
risk = model.addVar()
model.addConstr(quicksum(chosen) <= CARDINALITY)
model.addConstr(quicksum(variance * chosen * chosen) <= risk * risk)
model.setObjective(quicksum(mean * chosen) - NormalDist().inv_cdf(CONFIDENCE) * risk, GRB.MAXIMIZE)

polycut.optimize(model)  # in the place of model.optimize()

print(f"{'optimal' if model.Status == GRB.OPTIMAL else 'stopped'}: {model.ObjVal:.4f}")
print("assets:", [asset for asset in range(ASSETS) if chosen[asset].X > 0.5])
