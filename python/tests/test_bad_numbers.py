"""Models with big Ms, penalties, loose bounds and odd units, by every way in, against enumeration.

POLYCUT_DRAWS multiplies the number of models, and POLYCUT_SEED names the only one.
"""

from functools import cache

import entrances
import pytest
from wild import Draw

from hosts import needs, seeds

MODELS = 100
MOST_UNDECIDED = 0.005
drawn = cache(Draw)


def verdict(draw, answer):
    """Whether the answer is right, undecided or wrong, and what is wrong."""
    if fault := draw.fault(*answer):
        return "wrong", fault
    return "right" if answer[0] in ("optimal", "infeasible") else "undecided", answer[0]


def assert_right(solve, is_host=False):
    """A host has the last word, so a model that it misses by itself does not count against polycut."""
    missed, tried = {"wrong": {}, "undecided": {}}, seeds(MODELS)
    for seed in tried:
        print("seed", seed)
        draw = drawn(seed)
        kind, reason = verdict(draw, solve(draw.spec))
        if kind != "right" and (not is_host or verdict(draw, solve(draw.spec, is_alone=True))[0] == "right"):
            missed[kind][seed] = reason
    assert not missed["wrong"]
    assert len(missed["undecided"]) <= MOST_UNDECIDED * len(tried), missed["undecided"]


def test_model():
    assert_right(entrances.by_model)


def test_the_dual_of_the_blocks():
    assert_right(lambda spec: entrances.by_model(spec, relaxation="blocks"))


def test_a_block_with_a_facet_far_out():
    """A big M of 10^10 puts edges of the block 10^8 away, and a penalty prices them."""
    draw = drawn(3457)
    assert verdict(draw, entrances.by_model(draw.spec, relaxation="blocks"))[0] == "right"


def test_lp_file():
    assert_right(entrances.by_file)


def test_cvxpy():
    pytest.importorskip("cvxpy")
    assert_right(entrances.by_cvxpy)


def test_scip():
    assert_right(entrances.by_scip, is_host=True)


def test_cplex():
    needs("cplex")
    assert_right(entrances.by_cplex, is_host=True)


def test_gurobi():
    needs("gurobipy")
    assert_right(entrances.by_gurobi, is_host=True)
