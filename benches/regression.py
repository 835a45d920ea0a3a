"""Times best-subset regression on dense data beside L0BnB and El0ps, and small dense MIQPs beside DAQP.

Each solver runs in a process of its own, first on a tiny problem so that its compilation does not count.
"""

import argparse
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import polycut

Numbers = NDArray[np.float64]

ROWS, TRUE_FEATURES, SIGNAL_TO_NOISE, RIDGE, GAP = 1000, 10, 5.0, 0.05, 1e-4
# The features, their correlation, and whether only neighbours have it.
DESIGNS = [(1000, 0.1, False), (1000, 0.9, True), (10_000, 0.1, False), (10_000, 0.5, True)]


@dataclass(frozen=True)
class Regression:
    """min |y - X b|^2 / 2 + price |support| + RIDGE |b|^2, with |b| <= most."""

    features: Numbers
    targets: Numbers
    price: float
    most: float

    def value(self, coefficients: Numbers) -> float:
        residuals = self.targets - self.features @ coefficients
        support = np.count_nonzero(np.abs(coefficients) > 1e-7)
        return float(residuals @ residuals / 2 + self.price * support + RIDGE * coefficients @ coefficients)


def drawn(seed: int, rows: int, width: int, correlation: float, is_banded: bool, share: float) -> Regression:
    """The price is this share of what a true feature gains alone."""
    random = np.random.default_rng(seed)
    features, common = random.standard_normal((rows, width)), random.standard_normal(rows)
    for column in range(width):
        if not is_banded:
            features[:, column] += np.sqrt(correlation / (1 - correlation)) * common
        elif column > 0:
            features[:, column] *= np.sqrt(1 - correlation**2)
            features[:, column] += correlation * features[:, column - 1]
    features /= np.sqrt(np.einsum("ij,ij->j", features, features))
    signal = features[:, :: width // TRUE_FEATURES].sum(axis=1)
    targets = signal + random.standard_normal(rows) * signal.std() / np.sqrt(SIGNAL_TO_NOISE)
    scale = float(np.linalg.norm(targets))
    return Regression(features, targets / scale, share / (2 * scale**2), 1.5 / scale)


def with_polycut(problem: Regression, limit: float) -> Numbers:
    width = problem.features.shape[1]
    one, zeros, ones = sparse.identity(width), np.zeros(width), np.ones(width)
    switches = sparse.bmat([[one, -problem.most * one], [-one, -problem.most * one]])
    model = polycut.Model(
        np.append(-problem.most * ones, zeros),
        np.append(problem.most * ones, ones),
        np.append(zeros, ones),
        cost=np.append(zeros, 2 * problem.price * ones),
        rows=(switches, np.full(2 * width, -np.inf), np.zeros(2 * width)),
        quadratic=sparse.diags(np.append(2 * RIDGE * ones, zeros)),
        least_squares=(problem.features, problem.targets),
    )
    solution = model.solve(time_limit=limit, gap=GAP).solution
    return zeros if solution is None else solution[:width]


def with_l0bnb(problem: Regression, limit: float) -> Numbers:
    from l0bnb import BNBTree

    tree = BNBTree(problem.features, problem.targets)
    return np.asarray(tree.solve(problem.price, RIDGE, problem.most, gap_tol=GAP, time_limit=limit).beta)


def with_el0ps(problem: Regression, limit: float) -> Numbers:
    from el0ps.datafit import Leastsquares
    from el0ps.penalty import BigmL2norm
    from el0ps.solver import BnbSolver

    terms = Leastsquares(problem.targets), BigmL2norm(problem.most, RIDGE)
    solver = BnbSolver(relative_gap=GAP, time_limit=limit)
    return np.asarray(solver.solve(*terms, problem.features, problem.price).x)


def megabytes(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def measured(
    solve: Callable[[Regression, float], Numbers], design: tuple[int, float, bool], share: float, limit: float
) -> tuple[float, float, float]:
    """The seconds, the growth of memory over the size of the data, and the value."""
    solve(drawn(0, 100, 40, 0.5, True, share), limit)
    problem = drawn(1, ROWS, *design, share)
    before, start = megabytes("VmRSS"), time.perf_counter()
    coefficients = solve(problem, limit)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return seconds, (peak - before) / (problem.features.nbytes / 2**20), problem.value(coefficients)


def many_rows(seed: int, width: int = 50, height: int = 100, binaries: int = 10) -> tuple[float, float]:
    """The seconds of polycut and of DAQP on a random dense MIQP, once their values agree."""
    import daqp

    random = np.random.default_rng(seed)
    factor, rows = random.standard_normal((width, width)), random.standard_normal((height, width))
    matrix, cost = factor.T @ factor / width + 0.1 * np.eye(width), 10 * random.standard_normal(width)
    above, below = random.uniform(0, 20, height), random.uniform(-20, 0, height)
    is_binary = np.arange(width) < binaries
    lower, upper = np.where(is_binary, 0, -np.inf), np.where(is_binary, 1, np.inf)
    model = polycut.Model(lower, upper, is_binary, cost=cost, rows=(rows, below, above), quadratic=matrix / 2)
    kinds = np.append(np.full(binaries, 16), np.zeros(height)).astype(np.intc)
    sides = np.append(np.ones(binaries), above), np.append(np.zeros(binaries), below)
    start = time.perf_counter()
    ours = model.solve().objective
    middle = time.perf_counter()
    theirs = daqp.solve(matrix, cost, rows, *sides, kinds)[1]
    end = time.perf_counter()
    if ours is None or abs(ours - theirs) > 2 * GAP * abs(theirs):
        raise SystemExit(f"seed {seed}: polycut has {ours}, and DAQP {theirs}")
    return middle - start, end - middle


def main() -> None:
    solvers = {"polycut": with_polycut, "L0BnB": with_l0bnb, "El0ps": with_el0ps}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=30.0)
    parser.add_argument("--price", type=float, default=0.25, help="as a share of a true feature's gain")
    parser.add_argument("--solver", action="append", choices=list(solvers))
    given = parser.parse_args()
    for design in DESIGNS:
        for name in given.solver or solvers:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                run = pool.submit(measured, solvers[name], design, given.price, given.limit).result()
            print("{!s:22} {:8} {:6.2f} s, {:4.1f} times the data, value {:.6f}".format(design, name, *run))
    ours, theirs = (median(times) for times in zip(*map(many_rows, range(20)), strict=True))
    print(
        f"dense MIQPs: polycut {1000 * ours:.1f} ms, DAQP {1000 * theirs:.2f} ms, {ours / theirs:.1f} times"
    )


if __name__ == "__main__":
    main()
