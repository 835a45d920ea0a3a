"""Picks at most 30 of 200 independent assets, for the best return that is reached 99 times in 100."""

from statistics import NormalDist

import cvxpy as cp
import numpy as np

import polycut

ASSETS, CARDINALITY, CONFIDENCE = 200, 30, 0.99

random = np.random.default_rng(1)
mean = random.uniform(0, 1, ASSETS)
deviation = mean * random.uniform(0.85, 1.15, ASSETS)

chosen = cp.Variable(ASSETS, boolean=True)
risk = cp.norm(cp.multiply(deviation, chosen))
objective = cp.Maximize(mean @ chosen - NormalDist().inv_cdf(CONFIDENCE) * risk)
problem = cp.Problem(objective, [cp.sum(chosen) <= CARDINALITY])

problem.solve(solver=polycut.SCIP())  # the one changed argument

print(f"{problem.status}: {problem.value:.4f}")
print("assets:", np.flatnonzero(chosen.value > 0.5).tolist())
