"""Random models, written as PySCIPOpt expressions and as direct constraints, against enumeration.

POLYCUT_DRAWS multiplies the number of models, and POLYCUT_SEED names the first.
"""

import itertools
import os

import numpy as np
from direct import add_cone
from pyscipopt import SCIP_PARAMSETTING, exp, quicksum, sqrt
from support import dot, force_restart, leave_work_for_the_tree, quiet_model

import polycut

MODELS = 200
BINARY = [(0, 1)] * 6
DOMAINS = [*BINARY, (0, 0), (1, 1), (-1, 0), (2, 3), (0, 2), (-1, 1), (2, 2)]


class Draw:
    """Integers with small domains, rows, and terms that are functions of them, in the objective or as limits."""

    def __init__(self, seed):
        self.random, self.model = np.random.default_rng(seed), quiet_model()
        polycut.attach(self.model, cuts=str(self.pick(["all", "all", "strengthened", "polymatroid"])))
        polycut.attach(self.model, search=seed % 2 == 0)
        domains = [self.pick(DOMAINS) for _ in range(self.random.integers(3, 9))]
        self.lower, self.upper = np.array(domains, dtype=float).T
        self.points = np.array(list(itertools.product(*[range(a, b + 1) for a, b in domains])), dtype=float)
        self.x = [self.integer(*domain) for domain in domains]
        costs = self.random.uniform(-2, 0.7, len(domains))
        self.objective, self.values = dot(costs, self.x), self.points @ costs
        self.allowed = np.ones(len(self.points), dtype=bool)
        for _ in range(self.random.integers(3)):
            self.add_row()
        for _ in range(self.random.integers(1, 4)):
            self.pick(TERMS)(self)

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def integer(self, lower, upper):
        """Some get their bounds from rows."""
        is_binary = lower >= 0 and upper <= 1
        if self.random.random() < 0.15:
            x = self.model.addVar(vtype="B") if is_binary else self.model.addVar(vtype="I", lb=-4, ub=6)
            self.model.addCons(lower <= (1 * x <= upper))
            return x
        return self.model.addVar(vtype="B" if is_binary else "I", lb=lower, ub=upper)

    def add_row(self):
        weights = self.random.integers(-1, 3, len(self.x)) * (self.random.random(len(self.x)) < 0.6)
        activity = self.points @ weights
        side = self.pick(activity[self.allowed])
        if weights.any() and self.random.random() < 0.3:
            self.model.addCons(dot(weights, self.x) == side)
            self.allowed &= activity == side
        elif weights.any():
            self.model.addCons(dot(weights, self.x) <= side)
            self.allowed &= activity <= side

    def sum(self, least, columns=None):
        """Weights of both signs and a constant, such that the least value within the bounds is `least`."""
        columns = self.upper - self.lower <= self.pick([1, 1, 1, 2]) if columns is None else columns
        weights = self.random.integers(-12, 40, len(self.x)) / 4 * columns
        return weights, least - np.minimum(weights * self.lower, weights * self.upper).sum()

    def linear(self, least):
        """Such a sum as an expression, which may go by a name, and at the points."""
        weights, constant = self.sum(least)
        expression = dot(weights, self.x) + constant
        if self.random.random() < 0.25:
            name = self.model.addVar()
            self.model.addCons(name == expression)
            expression = 1 * name
        return expression, self.points @ weights + constant

    def entries(self):
        """The rows of a matrix, mostly of one term each, and their constants."""
        matrix = np.diag(self.random.uniform(-2, 2, len(self.x)))
        if self.random.random() < 0.4:
            matrix += self.random.uniform(-0.6, 0.6, matrix.shape)
        return matrix, self.random.integers(-1, 2, len(self.x)) * self.pick([0, 0, 0.5])

    def body(self):
        if self.random.random() < 0.7:
            return self.linear(self.pick([0.25, 0.25, 3]))
        matrix, constants = self.entries()
        squares = quicksum(
            (dot(row, self.x) + float(b)) ** 2 for row, b in zip(matrix, constants, strict=True)
        )
        return squares + 0.25, ((self.points @ matrix.T + constants) ** 2).sum(axis=1) + 0.25

    def head(self, values):
        """A variable that is at least a term with these values. It has a cost, or else a limit."""
        least = 0 if values.min() >= 0 else None
        levels = np.unique(values[self.allowed])
        gaps = np.flatnonzero(np.diff(levels) > 0.01)
        if len(gaps) and self.random.random() < 0.35:
            gap = self.pick(gaps)
            limit = (levels[gap] + levels[gap + 1]) / 2
            self.allowed &= values <= limit
            return self.model.addVar(lb=least, ub=limit)
        head, weight = self.model.addVar(lb=least), self.random.uniform(0.3, 1.5)
        self.objective, self.values = self.objective + weight * head, self.values + weight * values
        return head

    def finish(self):
        """Sets the objective and SCIP's parameters, and returns the optimum."""
        sign = self.pick([1, -1])
        self.model.setObjective(sign * (self.objective + 2), "minimize" if sign > 0 else "maximize")
        if self.random.random() < 0.25:
            self.model.setPresolve(SCIP_PARAMSETTING.OFF)
            # SCIP alone can crash in its search for the symmetries of expressions that it has not simplified.
            self.model.setParam("misc/usesymmetry", 0)
        elif self.random.random() < 0.2:
            force_restart(self.model)
        if self.random.random() < 0.4:
            leave_work_for_the_tree(self.model)
        self.model.setParam("limits/time", 60)
        return sign * (self.values[self.allowed].min() + 2)


def below_a_square(draw):
    body, values = draw.body()
    draw.model.addCons(body <= draw.head(np.sqrt(values)) ** 2)


def roots(draw):
    terms = [(draw.random.uniform(0.4, 2), *draw.body()) for _ in range(draw.pick([1, 1, 2, 3]))]
    head = draw.head(sum(weight * np.sqrt(values) for weight, _, values in terms))
    draw.model.addCons(quicksum(weight * sqrt(body) for weight, body, _ in terms) <= head)


def root_beside_more(draw):
    (body, values), weights = draw.body(), draw.random.uniform(-0.3, 0.3, len(draw.x))
    other, other_at = draw.pick([(exp, np.exp), (lambda it: it * it, np.square)])
    head = draw.head(np.sqrt(values) + other_at(draw.points @ weights))
    draw.model.addCons(sqrt(body) + other(dot(weights, draw.x)) <= head)


def ratio(draw):
    """A negative numerator is a revenue."""
    sign = draw.pick([1, -1])
    (above, above_at), (below, below_at) = draw.body() if sign > 0 else draw.linear(0), draw.linear(2)
    head = draw.head(sign * above_at / below_at)
    draw.model.addCons(
        sign * above / below <= head if draw.random.random() < 0.5 else sign * above <= below * head
    )


def squared_chance_constraint(draw):
    (body, values), mean = draw.body(), draw.random.integers(1, 12, len(draw.x)) / 4
    need = draw.points @ mean + np.sqrt(values)
    capacity = draw.pick(need[draw.allowed]) + 0.05
    if np.abs(need - capacity).min() > 0.01:
        draw.model.addCons(dot(mean, draw.x) <= capacity)
        draw.model.addCons(body <= (capacity - dot(mean, draw.x)) ** 2)
        draw.allowed &= need <= capacity


def direct(draw):
    """Rows may narrow a column, but only its own bounds count for a direct constraint."""
    lower, upper = np.array([(x.getLbOriginal(), x.getUbOriginal()) for x in draw.x]).T
    weights = draw.random.integers(-12, 40, len(draw.x)) / 4 * ((lower >= 0) & (upper <= 1))
    constant = draw.pick([0, 0, 1.5]) - np.minimum(weights * lower, weights * upper).sum()
    power, count = draw.pick([None, None, None, 0.3]), len(draw.x)
    squares = draw.pick([0, 0, 2, count])
    matrix, constants = (part[:squares] for part in draw.entries())
    values = (draw.points @ weights + constant) ** (2 * (power or 0.5))
    values += ((draw.points @ matrix.T + constants) ** 2).sum(axis=1)
    below = draw.sum(1) if draw.random.random() < 0.3 else None
    head = draw.head(np.sqrt(values) if below is None else values / (draw.points @ below[0] + below[1]))
    cone = polycut.Cone(
        z=polycut.Affine([count], [1]),
        w=None if below is None else polycut.Affine(range(count), *below),
        t=polycut.Affine(range(count), weights, constant),
        squares=[polycut.Affine(range(count), row, b) for row, b in zip(matrix, constants, strict=True)],
    )
    add_cone(draw.model, cone, [*draw.x, head], power)


TERMS = [
    below_a_square,
    below_a_square,
    roots,
    roots,
    root_beside_more,
    ratio,
    squared_chance_constraint,
    direct,
    direct,
]


def test_the_optimum_is_that_of_enumeration():
    first = int(os.environ.get("POLYCUT_SEED", "0"))
    count = MODELS * int(os.environ.get("POLYCUT_DRAWS", "1"))
    mismatches, with_cones = [], 0
    for seed in range(first, first + count):
        draw = Draw(seed)
        optimum, model = draw.finish(), draw.model
        model.optimize()
        value = model.getObjVal() if model.getStatus() == "optimal" else np.nan
        if not abs(value - optimum) <= 1e-4 * max(1, abs(optimum)):
            mismatches.append(f"seed {seed}: {model.getStatus()} at {value}, not {optimum}")
        with_cones += polycut.statistic(model, "cones") > 0
    assert not mismatches, "\n".join(mismatches)
    assert with_cones >= count // 2
