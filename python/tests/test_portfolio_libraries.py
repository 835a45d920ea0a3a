"""A cardinality limit in each of the portfolio libraries that stand on CVXPY."""

from itertools import combinations

import numpy as np
import pytest
from support import ROOT, start_python

cp = pytest.importorskip("cvxpy")
pytest.importorskip("polycut.cvxpy")

ASSETS, CARDINALITY = 12, 3


@pytest.fixture(params=range(2))
def returns(request):
    random = np.random.default_rng(request.param)
    own = random.normal(random.uniform(0, 0.003, ASSETS), random.uniform(0.01, 0.03, ASSETS), (250, ASSETS))
    return random.normal(0, 0.01, (250, 2)) @ random.uniform(0, 1, (2, ASSETS)) + own


def assert_best(weights, returns, is_ratio):
    """Each goal is the least variance for one unit of `gain`, which has a closed form on the assets that it holds."""
    matrix, gain = np.cov(returns.T), returns.mean(axis=0) if is_ratio else np.ones(ASSETS)
    least = np.inf
    for size in range(1, CARDINALITY + 1):
        for held in map(list, combinations(range(ASSETS), size)):
            direction = np.linalg.solve(matrix[held][:, held], gain[held])
            if (direction >= 0).all():
                least = min(least, 1 / (gain[held] @ direction))
    assert np.count_nonzero(np.abs(weights) > 1e-6) <= CARDINALITY
    assert weights.sum() == pytest.approx(1)
    assert weights @ matrix @ weights / (gain @ weights) ** 2 == pytest.approx(least, rel=2e-4)


@pytest.mark.parametrize("goal", ["MINIMIZE_RISK", "MAXIMIZE_RATIO"])
def test_skfolio(returns, goal):
    optimization = pytest.importorskip("skfolio.optimization")
    model = optimization.MeanRisk(
        optimization.ObjectiveFunction[goal], cardinality=CARDINALITY, solver="POLYCUT"
    )
    assert_best(model.fit(returns).weights_, returns, goal == "MAXIMIZE_RATIO")


def test_the_skfolio_example_which_imports_skfolio_first():
    pytest.importorskip("skfolio")
    with start_python(
        f"import runpy; runpy.run_path({str(ROOT / 'examples/skfolio_portfolio.py')!r})"
    ) as process:
        assert process.stdout.read().splitlines()[-1].count(",") == 9


@pytest.mark.parametrize("goal", ["MinRisk", "Sharpe"])
def test_riskfolio(returns, goal):
    riskfolio, pandas = pytest.importorskip("riskfolio"), pytest.importorskip("pandas")
    portfolio = riskfolio.Portfolio(returns=pandas.DataFrame(returns).add_prefix("asset"), card=CARDINALITY)
    portfolio.assets_stats()
    portfolio.solvers = ["POLYCUT"]
    assert_best(portfolio.optimization(obj=goal).to_numpy().ravel(), returns, goal == "Sharpe")


def test_pyportfolioopt(returns):
    frontier = pytest.importorskip("pypfopt").EfficientFrontier(None, np.cov(returns.T), solver="POLYCUT")
    chosen = cp.Variable(ASSETS, boolean=True)
    frontier.add_constraint(lambda weights: weights <= chosen)
    frontier.add_constraint(lambda _: cp.sum(chosen) <= CARDINALITY)
    frontier.min_volatility()
    assert_best(frontier.weights, returns, is_ratio=False)
