"""Times an efficient frontier on a sample covariance: one Solver against a fresh solve for each point."""

import argparse
import time

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import polycut

DAYS, FACTORS, HELD, LEAST_WEIGHT, MOST_WEIGHT, POINTS = 2500, 10, 10, 0.02, 0.3, 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=500)
    count, random = parser.parse_args().assets, np.random.default_rng(1)
    loadings = np.vstack([random.uniform(0.5, 1.5, count), random.normal(0, 0.3, (FACTORS - 1, count))])
    returns = random.normal(0, 0.15, (DAYS, FACTORS)) @ loadings
    returns += random.normal(size=(DAYS, count)) * random.uniform(0.15, 0.4, count)
    gains, one, ones, zeros = (
        random.normal(0.08, 0.04, count),
        sparse.identity(count),
        np.ones(count),
        np.zeros(count),
    )
    blocks = [
        [gains, None],
        [ones, None],
        [None, ones],
        [one, -LEAST_WEIGHT * one],
        [-one, MOST_WEIGHT * one],
    ]
    matrix = sparse.bmat([[None if it is None else sparse.csr_matrix(it) for it in row] for row in blocks])
    upper = np.concatenate([[np.inf, 1, HELD], np.full(2 * count, np.inf)])
    quadratic = np.pad(np.cov(returns.T), (0, count))

    def lower(target: float) -> NDArray[np.float64]:
        return np.concatenate([[target, 1, 0], zeros, zeros])

    def model(target: float) -> polycut.Model:
        columns = np.zeros(2 * count), np.ones(2 * count), np.append(zeros, ones)
        return polycut.Model(*columns, rows=(matrix, lower(target), upper), quadratic=quadratic)

    targets = np.linspace(np.sort(gains)[-HELD], np.median(gains), POINTS)
    start = time.process_time()
    fresh = [model(target).solve().objective for target in targets]
    middle = time.process_time()
    solver, again = polycut.Solver(model(targets[0])), []
    for target in targets:
        solver.update(row_lower=lower(target))
        again.append(solver.solve().objective)
    first, second = middle - start, time.process_time() - middle
    if not np.allclose(np.array(fresh, float), np.array(again, float), rtol=2e-4, atol=0):
        raise SystemExit(f"the values differ: {fresh} and {again}")
    print(f"fresh solves {first:.1f} s, one solver {second:.1f} s: {first / second:.1f} times as fast")


if __name__ == "__main__":
    main()
