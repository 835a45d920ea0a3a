"""Cuts on NumPy arrays."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pyscipopt import LP
from support import Portfolio, close_to

import polycut
from polycut import Affine, Cone, Rows, Separator

# sqrt(9 x0 + 16 x1) <= x2
COLUMNS = [0, 0, 0], [1, 1, np.inf], [True, True, False]
CONE = Cone(t=Affine([0, 1], [9, 16]), z=Affine([2], [1]))


def test_the_worked_cut():
    separator = Separator(*COLUMNS, [CONE])
    cuts = separator.separate([0.75, 0.5, 3.1])
    assert len(separator.separate([1, 1, 5])) == 0
    [(columns, values, lower, upper)] = cuts
    assert (columns.tolist(), cuts.starts.tolist(), lower) == ([0, 1, 2], [0, 3], -np.inf)
    assert [*values / -values[2], upper] == close_to([3, 2, -1, 0])
    assert separator.statistic("cuts.polymatroid.found") == 1


def test_check():
    separator = Separator(*COLUMNS, [CONE])
    assert (separator.check([1, 1, 5]), separator.check([1, 1, 4.99])) == (True, False)
    assert separator.check(np.array([1, 9, 0, 9, 3], dtype=np.float32)[::2])


def cone_of(kind, case):
    """A cone over ten binaries and the head in column 10, and its least head at binary points."""
    x, head = np.arange(10), Affine([10], [1])
    t = Affine(x, case.variance, case.floor)
    weights = case.random.uniform(0, 0.3, 10)
    if kind == "linear":
        return Cone(t=t, z=head), case.root
    if kind == "rotated":
        return Cone(t=t, w=Affine(x, weights, 2), z=head), lambda p: case.root(p) ** 2 / (2 + p @ weights)
    if kind == "squares":
        cone = Cone(t=t, squares=[Affine(x, weights, -1)], z=head)
        return cone, lambda p: np.hypot(case.root(p), p @ weights - 1)
    matrix = np.outer(weights, weights) + np.diag(case.variance)
    return Cone(quadratic=(x, matrix), z=head), lambda p: np.sqrt((p @ weights) ** 2 + p @ case.variance)


def root_bound(case, cone, risk, with_rows=False, **options):
    """Runs a cut loop on SCIP's LP solver, and checks each cut against every solution."""
    limit = Rows([0, 10], range(10), [1] * 10, [-np.inf], [case.cardinality])
    columns = [0] * 11, [1] * 10 + [np.inf], [1] * 10 + [0]
    separator = Separator(*columns, [cone], limit if with_rows else None, **options)
    solutions = np.column_stack([case.points(), risk(case.points())])
    lp = LP()
    for cost, upper in zip([*-case.gain, 1], [1] * 10 + [1000], strict=True):
        lp.addCol([], cost, 0, upper)
    lp.addRow([(column, 1) for column in range(10)], 0, case.cardinality)
    for _ in range(100):
        bound = lp.solve()
        cuts = separator.separate(lp.getPrimal())
        if not cuts:
            break
        for columns, values, lower, upper in cuts:
            activities = solutions[:, columns] @ values
            assert lower - 1e-7 <= activities.min() and activities.max() <= upper + 1e-7
            entries = list(zip(columns.tolist(), values.tolist(), strict=True))
            lp.addRow(entries, max(lower, -lp.infinity()), min(upper, lp.infinity()))
    return bound


@pytest.mark.parametrize("kind", ["linear", "rotated", "squares", "quadratic"])
def test_a_cut_loop_is_valid_and_beats_tangents(kind):
    case = Portfolio(2)
    cone, risk = cone_of(kind, case)
    tangents, cuts = root_bound(case, cone, risk, cuts="none"), root_bound(case, cone, risk)
    assert tangents + 1e-3 < cuts <= case.optimum(risk) + 1e-6


def test_rows_make_the_cuts_stronger():
    case = Portfolio(2)
    cone, risk = cone_of("linear", case)
    plain = root_bound(case, cone, risk, with_rows=True, cuts_strengthened=False)
    assert plain + 1e-3 < root_bound(case, cone, risk, with_rows=True) <= case.optimum(risk) + 1e-6


def test_threads_share_a_separator():
    separator = Separator(*COLUMNS, [CONE], stabilise=False)
    points = [[0.75, 0.5, 3.1], [0.5, 0.75, 3.1]] * 100
    with ThreadPoolExecutor(4) as pool:
        rows = [cuts.values[np.argsort(cuts.columns)] for cuts in pool.map(separator.separate, points)]
    assert [row[0] / row[1] for row in rows] == close_to([3 / 2, 1 / 4] * 100)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: Separator([0, 0], [1], [1, 1], []), "upper has 1 entries, but must have 2"),
        (lambda: Separator([[0]], [1], [1], []), "lower has 2 dimensions"),
        (lambda: Separator(*COLUMNS, [Cone(z=Affine([7], [1]))]), "polycut_model_add_cone"),
        (
            lambda: Separator(*COLUMNS, [Cone(z=Affine([2**32 + 2], [1]))]),
            "z.columns must hold whole numbers",
        ),
        (lambda: Separator(*COLUMNS, [Cone(z=Affine([1.5], [1]))]), "z.columns must hold whole numbers"),
        (lambda: Separator(*COLUMNS, [Cone(z=Affine([1, 2], [1]))]), "z.values has 1 entries"),
        (lambda: Separator(*COLUMNS, [Cone(z=CONE.z, quadratic=([0, 1], [[1]]))]), "has the shape"),
        (lambda: Separator(*COLUMNS, [Cone(z=CONE.z, quadratic=([0], [[-1]]))]), "eigenvalue"),
        (lambda: Separator(*COLUMNS, [], Rows([0, 5], [0], [1], [0], [1])), "rows.starts must lie between"),
        (lambda: Separator(*COLUMNS, [], max_cuts=0), "option max_cuts is '0'"),
        (lambda: Separator(*COLUMNS, [CONE]).separate([0, 0]), "polycut_handler_separate"),
        (lambda: Separator(*COLUMNS, [CONE]).check([0, 0, np.nan]), "polycut_handler_check"),
    ],
)
def test_misuse_raises_with_the_cause(misuse, message):
    with pytest.raises(polycut.Error, match=message) as failure:
        misuse()
    assert failure.value.code == 1
