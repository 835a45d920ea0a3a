"""A desk's rules as CVXPY's users write them: their blocks are found, and every host gets the search."""

from itertools import combinations

import numpy as np
import pytest

import polycut

cp = pytest.importorskip("cvxpy")
pytest.importorskip("polycut.cvxpy")


class Market:
    def __init__(self, seed, count):
        random = np.random.default_rng(seed)
        self.loadings = random.normal(0.05, 0.1, (3, count))
        self.own, self.gain = random.uniform(0.1, 0.4, count), random.normal(0, 0.02, count)
        self.held = random.dirichlet(np.ones(count)) * (random.random(count) < 0.6)
        self.held /= self.held.sum()

    def loss(self, weights):
        risk = cp.sum_squares(self.loadings @ weights) + cp.sum_squares(cp.multiply(self.own, weights))
        return 2 * risk - self.gain @ weights


COSTS = {
    "none": lambda trade: 0,
    "norm1": lambda trade: 0.004 * cp.norm1(trade),
    "pos": lambda trade: 0.002 * cp.sum(cp.pos(trade)) + 0.006 * cp.sum(cp.neg(trade)),
    "impact": lambda trade: 0.05 * cp.sum(cp.power(cp.abs(trade), 1.5)),
    "cubic": lambda trade: cp.sum(cp.power(cp.abs(trade), 3)),
}


def few_trades(market, cost, limit, big=1.0, traded=None):
    """With `traded`, the convex problem in which only those assets may be."""
    count = len(market.held)
    weights = cp.Variable(count, nonneg=True)
    switches = cp.Variable(count, boolean=True) if traded is None else np.isin(range(count), traded) * 1.0
    trade = weights - market.held
    rows = [cp.sum(weights) == 1, cp.abs(trade) <= big * switches]
    rows += [cp.sum(switches) <= limit] if traded is None else []
    return cp.Problem(cp.Minimize(market.loss(weights) + COSTS[cost](trade)), rows)


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("big", [1.0, 1e6])
def test_few_trades_against_enumeration(cost, big):
    market = Market(len(cost), 6)
    choices = (few_trades(market, cost, 3, traded=traded) for traded in combinations(range(6), 3))
    best = min(problem.solve(solver="CLARABEL") for problem in choices)
    problem = few_trades(market, cost, 3, big)
    assert problem.solve(solver="POLYCUT", relaxation="blocks", gap=1e-6) == pytest.approx(best, abs=1e-6)
    assert problem.solver_stats.extra_stats.statistics["lp.solves"] == 0


@pytest.mark.parametrize("cost", COSTS)
def test_inspect_finds_a_block_for_each_asset(cost):
    search = polycut.cvxpy.inspect(few_trades(Market(0, 120), cost, 10))["search"]
    assert (search["relaxation"], search["blocks"], search["long_rows"]) == ("blocks", 120, 5)


def test_inspect_names_a_row_that_forces_lps():
    market, count = Market(0, 60), 60
    weights, switches = cp.Variable(count, nonneg=True), cp.Variable(count, boolean=True)
    conflicts = [switches[step:] + switches[:-step] <= 1 for step in (1, 2, 3)]
    rows = [cp.sum(weights) == 1, weights <= switches, *conflicts]
    search = polycut.cvxpy.inspect(cp.Problem(cp.Minimize(market.loss(weights)), rows))["search"]
    assert search["relaxation"] == "lp"
    assert "short rows tie the integers of different blocks; see row " in search["reasons"][1]


def test_scip_gets_the_search():
    problem = few_trades(Market(1, 120), "norm1", 10)
    best = problem.solve(solver="POLYCUT")
    assert problem.solve(solver=polycut.SCIP()) == pytest.approx(best, rel=2e-4)
    assert problem.solver_stats.extra_stats["model"].getNTotalNodes() <= 1
