"""Picks at most 30 of 190 independent assets, for the best return that is reached 99 times in 100."""

from statistics import NormalDist

import cplex
import numpy as np

import polycut

ASSETS, CARDINALITY, CONFIDENCE = 190, 30, 0.99

random = np.random.default_rng(1)
mean = random.uniform(0, 1, ASSETS)
variance = (mean * random.uniform(0.85, 1.15, ASSETS)) ** 2

model = cplex.Cplex()
model.objective.set_sense(model.objective.sense.maximize)
chosen = list(model.variables.add(obj=mean.tolist(), types="B" * ASSETS))
[risk] = model.variables.add(obj=[-NormalDist().inv_cdf(CONFIDENCE)], types="C")
model.linear_constraints.add([[chosen, [1] * ASSETS]], "L", [CARDINALITY])
model.quadratic_constraints.add(quad_expr=[[*chosen, risk], [*chosen, risk], [*variance.tolist(), -1]])

polycut.attach(model)  # the one line
model.solve()

answer = model.solution
print(f"{answer.get_status_string()}: {answer.get_objective_value():.4f}")
print("assets:", [asset for asset in chosen if answer.get_values(asset) > 0.5])
