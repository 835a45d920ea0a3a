"""The model and the whole handler on NumPy arrays."""

import numpy as np
import pytest
from pyscipopt import LP
from support import close_to

import polycut
from hosts import KINDS, Case, hard, seeds
from polycut import Affine, Capabilities, Cone, Handler, Held, Model, QuadraticRow, Rows

EVERYTHING = Capabilities.EXTRA_COLUMNS | Capabilities.LOCAL_ROWS | Capabilities.CONTINUOUS_BRANCHING
CONIC = [kind for kind in KINDS if kind != "objective"]


def model_of(case):
    forms, lower, upper = map(np.array, zip(*case.rows, strict=True))
    rows = Rows(
        np.arange(len(forms) + 1) * case.width,
        np.indices(forms.shape)[1].ravel(),
        forms.ravel(),
        lower,
        upper,
    )
    model = Model(
        np.zeros(case.width),
        np.minimum(case.upper, 1000),
        np.arange(case.width) < case.count,
        cost=case.sign * case.cost,
        rows=rows,
        sense="minimize" if case.sign > 0 else "maximize",
        constant=case.constant,
    )
    products = (
        dict(zip(["first", "second", "values"], it.products(), strict=True)) for it in case.quadratics
    )
    held = model.add_quadratic_rows(QuadraticRow(**it, upper=0) for it in products)
    assert held == [Held("fully", None)] * len(case.quadratics)
    return model


def bounds_of(model, handler):
    lower, upper, _ = handler.extra_columns()
    return np.append(model.lower, lower), np.append(model.upper, upper)


class Tree:
    """A whole branch-and-cut host on SCIP's LP solver, which leaves every decision to the handler."""

    def __init__(self, model, **options):
        self.model, self.handler = model, Handler(model, EVERYTHING, **options)
        self.sign, self.best, self.branched = 1 if model.sense == "minimize" else -1, None, set()
        self.visit(*bounds_of(model, self.handler), [*model.rows, *self.handler.extra_rows()], 0)

    def offer(self, solution):
        if solution is not None:
            own = solution[: len(self.model.cost)]
            assert self.model.is_feasible(own) and self.handler.check(solution)
            value = self.model.constant + self.model.cost @ own
            self.best = (
                value if self.best is None else self.sign * min(self.sign * value, self.sign * self.best)
            )

    def solve_lp(self, lower, upper, rows):
        lp, costs = (
            LP(),
            np.resize(self.model.cost, len(lower)) * (np.arange(len(lower)) < len(self.model.cost)),
        )
        for cost, least, most in zip(costs, lower, upper, strict=True):
            lp.addCol([], self.sign * cost, max(least, -lp.infinity()), min(most, lp.infinity()))
        for columns, values, least, most in rows:
            entries = list(zip(columns.tolist(), values.tolist(), strict=True))
            lp.addRow(entries, max(least, -lp.infinity()), min(most, lp.infinity()))
        bound = self.sign * lp.solve() + self.model.constant
        return (np.array(lp.getPrimal()), bound) if lp.isPrimalFeasible() else None

    def visit(self, lower, upper, rows, depth):
        handler, bounds = self.handler, self.handler.propagate(lower, upper, self.best)
        while bounds and (solved := self.solve_lp(*bounds, rows)):
            point, bound = solved
            advice = handler.advise(point, bound, depth=depth, cutoff=self.best, iterations=len(rows))
            self.offer(handler.improve(point, *bounds, depth, cutoff=self.best) if advice.improve else None)
            self.offer(handler.complete(point).solution if advice.complete else None)
            if self.best is not None and self.sign * (self.best - bound) < 1e-5:
                return bound
            proposals = handler.branch(point, *bounds, depth, limit=2)
            cuts = handler.separate(point, *bounds, depth, tolerance=1e-6)
            if cuts and (advice.separate or not proposals):
                rows = [*rows, *cuts]
                continue
            if not proposals:
                assert handler.settle(point, bound, self.best) in ("close", "offer")
                return bound
            chosen = proposals[0]
            self.branched.add(chosen.column)
            for child, (side, value) in enumerate([(1, chosen.below), (0, chosen.above)]):
                narrowed = np.array(bounds)
                narrowed[side, chosen.column] = value
                handler.enter_node(bound, chosen.column, advice.stalls)
                if (reached := self.visit(*narrowed, rows, depth + 1)) is not None:
                    handler.record_gain(chosen, child, max(self.sign * (reached - bound), 0))
            return bound


def test_a_host_that_follows_the_handler_matches_enumeration():
    ranges = 0
    for seed in seeds(24):
        case = Case(seed, CONIC[seed % len(CONIC)])
        tree = Tree(model_of(case), heuristics=seed % 4 == 0)
        assert tree.best == close_to(case.optimum()), f"seed {seed}"
        ranges += len(tree.branched & set(tree.handler.range_columns()))
    assert ranges > 0


def test_the_advice_ends_a_cut_loop_that_gains_nothing():
    case = Case(0, "risk")
    handler, point = Handler(model_of(case)), case.form([0.3] * case.count)
    advice = [handler.advise(point, -1.0).separate for _ in range(50)]
    assert len(handler.separate(point)) > 0
    assert advice[0] and not advice[-1]


@pytest.mark.parametrize("kind", CONIC)
def test_the_search_and_a_nodes_bound(kind):
    case = Case(1, kind)
    handler, seen, lines = Handler(model := model_of(case), EVERYTHING), [], []
    result = handler.search(accept=lambda it: seen.append(it) is None, log=lines.append, budget=np.inf, gap=0)
    assert (result.status, result.objective, result.bound) == ("optimal", *[close_to(case.optimum())] * 2)
    assert result.solution == close_to(seen[-1]) and lines and result.statistics
    lower, upper = bounds_of(model, handler)
    upper[taken := result.solution[: case.count].argmax()] = 0
    optimum = case.optimum(lambda x: x[:, taken] == 0)
    if node := handler.node_bound(lower, upper):
        assert case.sign * (node.bound - optimum) <= 1e-6 and node.rows.local.all()
    assert (node is None) == (kind == "ratio")
    assert handler.search(lower, upper, budget=np.inf, gap=0).objective == close_to(optimum)
    assert handler.search(cutoff=case.optimum() - case.sign, budget=np.inf).status == "infeasible"


@pytest.mark.parametrize("callback", ["accept", "log", "interrupt"])
def test_an_exception_ends_the_search_and_is_raised(callback):
    with pytest.raises(ZeroDivisionError):
        Handler(model_of(hard())).search(budget=np.inf, **{callback: lambda *_: 1 / 0})


def test_a_search_can_be_stopped():
    handler = Handler(model_of(hard()))
    assert handler.search(budget=np.inf, interrupt=lambda: True).status == "interrupted"
    assert handler.search(budget=100).status == "node_limit"


def test_a_clone_counts_alone_and_shares_gains():
    case = Case(0, "risk")
    handler, point = Handler(model_of(case)), case.form([0.5, 1])
    clone = handler.clone()
    clone.separate(point)
    name = "cuts.polymatroid.found"
    assert clone.statistics() != handler.statistics() and handler.statistics()[name] == handler.statistic(
        name
    )
    [proposal] = clone.branch(point)
    for child in [0, 1] * 4:
        clone.record_gain(proposal, child, 2.0)
    Handler.share_gains([handler, clone])
    assert (proposal.reliable, handler.branch(point)[0].reliable) == (False, True)


def test_selectors_are_binary_and_can_be_refined():
    case = Case(0, "risk", count=12)
    handler = Handler(model_of(case), Capabilities.EXTRA_COLUMNS | Capabilities.SELECTORS)
    before = handler.extra_columns()[2].sum()
    assert handler.refine_ranges(case.form([1, 1, 1])) == 1
    assert 0 < before < handler.extra_columns()[2].sum()


def test_a_model_says_what_it_holds():
    model = Model([0, 0, 0], [1, 1, np.inf], [1, 1, 0], cost=[1, 2, 3], sense="maximize", constant=4)
    head, body = {"first": [2], "second": [2], "values": [-1]}, Affine([0, 1], [9, 16], 11)
    sides = [{"upper": 0}, {"lower": 0, "upper": 0}, {"lower": -50, "upper": np.inf}]
    rows = [QuadraticRow(**head, linear=body, **it) for it in sides]
    held = model.add_quadratic_rows([*rows, QuadraticRow(first=[0], second=[2], values=[1], upper=9)])
    assert [it.extent for it in held] == ["fully", "fully", "fully", "not"]
    assert held[0].reason is None and held[3].reason
    circle = QuadraticRow(first=[0, 1], second=[0, 1], values=[1, 1], lower=1, upper=1)
    assert Model([-2, -2], [2, 2], [0, 0]).add_quadratic_rows([circle])[0].extent == "partly"
    assert (model.is_feasible([1, 1, 6]), model.is_feasible([1, 1, 5.9])) == (True, False)
    assert (model.cost.tolist(), model.sense, model.constant) == ([1, 2, 3], "maximize", 4)
    assert model.inspect()["cones"][0]["binaries"] == 2


def small():
    return Model([0, 0], [1, 9], [1, 0], cones=[Cone(t=Affine([0], [4]), z=Affine([1], [1]))])


def row(first, second, values):
    return [QuadraticRow(first=first, second=second, values=values, upper=1)]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: Model([0], [1], [1], sense="max"), "sense is 'max'"),
        (lambda: Model([0], [1], [1], cost=[1, 2]), "cost has 2 entries"),
        (
            lambda: small().add_quadratic_rows(row([0], [5], [1])),
            r"second\[0\] is 5, but there are 2 columns",
        ),
        (lambda: small().add_quadratic_rows(row([0], [-1], [1])), "second holds -1"),
        (lambda: small().add_quadratic_rows(row([0], [0], [np.nan])), r"values\[0\] is NaN"),
        (lambda: Handler(small()).separate([0, 0], [0], [1, 1]), "lower has 1 entries"),
        (lambda: Handler(small()).separate([0, 0], [0, 0]), "upper is NULL"),
        (lambda: Handler(small()).propagate([0], [1]), "polycut_handler_propagate"),
        (lambda: Handler(small()).search([0, 0], [1, 1]), "lower is tightened in place"),
        (lambda: Handler(small()).search(budget=-1), "budget is -1"),
        (lambda: Handler(small(), 64), "unknown bits"),
    ],
)
def test_misuse_raises_with_the_cause(misuse, message):
    with pytest.raises(polycut.Error, match=message):
        misuse()
