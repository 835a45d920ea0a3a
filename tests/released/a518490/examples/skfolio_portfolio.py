"""Picks at most 10 of 200 assets, whose returns follow five factors, for the least variance."""

import numpy as np
from skfolio.optimization import MeanRisk

import polycut.cvxpy

ASSETS, DAYS, FACTORS, CARDINALITY = 200, 1000, 5, 10

random = np.random.default_rng(0)
loadings = random.normal(0, 0.5, (FACTORS, ASSETS))
loadings[0] = random.uniform(0.5, 1.5, ASSETS)  # the market
own = random.normal(0.0005, random.uniform(0.01, 0.03, ASSETS), (DAYS, ASSETS))
returns = random.normal(0, 0.01, (DAYS, FACTORS)) @ loadings + own

model = MeanRisk(cardinality=CARDINALITY, solver=polycut.cvxpy.POLYCUT)  # the one changed argument
model.fit(returns)

print(f"daily deviation: {model.predict(returns).standard_deviation:.4%}")
print("assets:", np.flatnonzero(model.weights_ > 1e-6).tolist())
