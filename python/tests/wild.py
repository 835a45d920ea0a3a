"""Small models with the numbers that people use: big Ms, penalties, loose bounds, odd units and optima at zero.

Each is drawn with tame numbers, and solved by enumeration and Clarabel. Its numbers are then spoilt in ways that
leave the optimum as it is, so the reference never meets a bad number.
"""

import itertools
from dataclasses import dataclass, field

import clarabel
import numpy as np
from scipy import sparse

INF = np.inf
# No value of an optimum is larger, so no big M and no loose bound binds.
REACH = 60


@dataclass
class Spec:
    """min constant + cost'x + x'Qx. All of it is dense, and a form has its constant as the last entry."""

    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    cost: np.ndarray
    quadratic: np.ndarray
    constant: float
    rows: list = field(default_factory=list)  # (a, lower, upper)
    quadratic_rows: list = field(default_factory=list)  # (Q, a, upper)
    cones: list = field(default_factory=list)  # (forms, head): |forms| <= head
    indicators: list = field(default_factory=list)  # (binary, value, a, upper)


class Draw:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        while True:
            self.columns, self.rows, self.implications, self.cones, self.limits = [], [], [], [], []
            self.squares, self.penalised, self.ranges = [], [], {}
            self.penalty = 10 ** self.random.uniform(4, 8)
            self.family = FAMILIES[seed % len(FAMILIES)]
            self.family(self)
            if self.enumerate():
                break
        self.spoil()

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def numbers(self, low, high, shape=None):
        return np.round(self.random.uniform(low, high, shape), 3)

    def column(self, cost=0.0, lower=0.0, upper=INF, integer=False):
        self.columns.append((float(cost), lower, upper, integer))
        return len(self.columns) - 1

    def binaries(self, costs):
        return [self.column(cost, 0, 1, True) for cost in costs]

    def row(self, columns, values, lower=-INF, upper=INF):
        self.rows.append((form(columns, values), lower, upper))

    def implies(self, binary, value, columns, values, upper):
        """The row holds where the binary has this value, and is free otherwise."""
        self.implications.append((binary, value, form(columns, values), upper))

    def switched(self, binaries, costs, is_signed):
        amounts = [self.column(cost, -INF if is_signed else 0) for cost in costs]
        for x, y in zip(binaries, amounts, strict=True):
            for sign in [1, -1][: 1 + is_signed]:
                self.implies(x, 0, [y], [sign], 0)
        return amounts

    def soft_row(self, columns, values, side, is_equality):
        """A row that may be missed at a penalty."""
        if self.chance(0.3):
            slacks = [self.column(), self.column()]
            self.penalised += slacks[: 1 + is_equality]
            return self.row([*columns, *slacks], [*values, 1, -1], side, side)
        slack = self.column(lower=-INF if is_equality and self.chance(0.5) else 0)
        self.penalised.append(slack)
        self.row([*columns, slack], [*values, 1], lower=side)
        if is_equality:
            self.row([*columns, slack], [*values, -1], upper=side)

    def factors(self, columns):
        """The forms whose squares add up to a risk: diagonal, dense, singular, or factors and a diagonal."""
        count = len(columns)
        own, dense = np.diag(self.numbers(0.2, 1.5, count)), self.numbers(-1, 1, (count, count))
        matrix = self.pick(own, own + 0.4 * dense, dense[1:], np.vstack([own, dense[:1]]))
        return [form(columns, row) for row in matrix]

    def add_risk(self, forms):
        """As a variance or a deviation, in the objective or as a limit."""
        weight, limit = self.numbers(0.3, 2), self.numbers(0.5, 2)
        match self.random.integers(5):
            case 0 | 1:
                self.squares += [{key: weight * value for key, value in it.items()} for it in forms]
            case 2:
                self.cones.append((forms, {self.column(weight): 1}))
            case 3:
                self.cones.append((forms, {None: limit}))
            case 4:
                self.limits.append((forms, {}, limit))

    def dense(self, terms):
        vector = np.zeros(len(self.columns) + 1)
        for column, value in terms.items():
            vector[-1 if column is None else column] += value
        return vector

    def matrix(self, forms):
        return np.array([self.dense(it) for it in forms]).reshape(len(forms), len(self.columns) + 1)

    def enumerate(self):
        """Finds the optimum, which is None if there is no solution. False if the draw is of no use."""
        integers = [index for index, column in enumerate(self.columns) if column[3]]
        domains = [self.ranges.get(index, range(2)) for index in integers]
        self.optimum = None
        for values in itertools.product(*domains):
            fixed = dict(zip(integers, values, strict=True))
            found = self.solve(fixed, is_soft=False)
            if found == "infeasible" and self.penalised:
                found = self.solve(fixed, is_soft=True)
            if found == "unclear":
                return False
            if found != "infeasible" and (self.optimum is None or found < self.optimum):
                self.optimum = found
        return self.optimum is not None or self.chance(0.2)

    def solve(self, fixed, is_soft):
        """Penalties are far above all multipliers, so a slack is zero wherever it can be."""
        cost, lower, upper = (np.array([it[part] for it in self.columns], float) for part in range(3))
        for column, value in fixed.items():
            lower[column] = upper[column] = value
        scale = 1 / self.penalty if is_soft else 1
        cost *= scale
        cost[self.penalised] = is_soft
        if not is_soft:
            lower[self.penalised] = upper[self.penalised] = 0
        rows = self.rows + [({column: 1}, lower[column], upper[column]) for column in range(len(cost))]
        rows += [(terms, -INF, side) for x, value, terms, side in self.implications if fixed[x] == value]
        if any(
            not low - 1e-9 <= sum(value * fixed[column] for column, value in terms.items()) <= high + 1e-9
            for terms, low, high in rows
            if terms.keys() <= fixed.keys()
        ):
            return "infeasible"
        zeros, signs = [], []
        for terms, low, high in rows:
            above, below = self.dense({**terms, None: -low}), -self.dense({**terms, None: -high})
            zeros += [above] * bool(low == high)
            signs += [side for side in (above, below) if low < high and np.isfinite(side[-1])]
        blocks = [self.matrix([head, *forms]) for forms, head in self.cones]
        for forms, linear, limit in self.limits:
            room, one = self.dense({None: limit}) - self.dense(linear), self.dense({None: 1})
            blocks.append(np.vstack([room + one, room - one, 2 * self.matrix(forms)]))
        cones = [clarabel.ZeroConeT(len(zeros)), clarabel.NonnegativeConeT(len(signs))]
        cones += [clarabel.SecondOrderConeT(len(block)) for block in blocks]
        forms, squares = np.vstack([*zeros, *signs, *blocks]), self.matrix(self.squares)
        gram = scale * squares.T @ squares
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
        hessian, slopes = sparse.csc_matrix(np.triu(2 * gram[:-1, :-1])), cost + 2 * gram[-1, :-1]
        result = clarabel.DefaultSolver(
            hessian, slopes, sparse.csc_matrix(-forms[:, :-1]), forms[:, -1], cones, settings
        ).solve()
        if str(result.status) == "PrimalInfeasible":
            return "infeasible"
        point = np.array(result.x)
        is_tame = str(result.status) == "Solved" and np.abs(point).max() < REACH
        if not is_tame or (point[self.penalised].sum() < 1e-3 if is_soft else np.abs(result.z).max() > 1e3):
            return "unclear"
        return (result.obj_val + gram[-1, -1]) / scale

    def spoil(self):
        cost, lower, upper, integer = (np.array(it) for it in zip(*self.columns, strict=True))
        lower, upper, width = lower.astype(float), upper.astype(float), len(cost)
        cost[self.penalised] = self.penalty
        loose = 10 ** self.random.uniform(3, 8) if self.chance(0.5) else INF
        uses_indicators = np.isfinite(loose) and self.chance(0.3)
        lower, upper = np.maximum(lower, -loose), np.minimum(upper, loose)
        squares = self.matrix(self.squares)
        gram, shift = squares.T @ squares, 0
        if self.optimum is not None and abs(self.optimum) < 100 and self.chance(0.15):
            shift = self.pick(0, 0, 1e-5, -1e-3) - self.optimum
            self.optimum += shift

        self.units, self.unit, row_unit = np.ones(width), 1.0, lambda: 1.0
        unit = 10 ** self.random.uniform(-8, 8)
        match self.random.integers(8):
            case 0:
                self.units[~integer] = unit
                row_unit = lambda: unit
            case 1:
                self.units[~integer] = 10 ** self.random.uniform(-4, 4, (~integer).sum()) * unit**0.5
            case 2:
                self.unit = unit
            case 3:
                row_unit = lambda: 10 ** self.random.uniform(-8, 8)
        per_unit, units = np.append(1 / self.units, 1), self.units

        def over_units(matrix):
            return matrix[:-1, :-1] / np.outer(units, units)

        self.spec = spec = Spec(
            lower * units,
            upper * units,
            integer,
            self.unit * (cost + 2 * gram[-1, :-1]) / units,
            self.unit * over_units(gram),
            self.unit * (gram[-1, -1] + shift),
        )
        rows, big = list(self.rows), 10 ** self.random.uniform(3, 9)
        for binary, value, terms, side in self.implications:
            if uses_indicators:
                spec.indicators.append((binary, value, self.dense(terms)[:-1] / units, side))
            else:
                rows.append(({**terms, binary: big if value else -big}, -INF, side + big * value))
        for terms, low, high in rows:
            factor = row_unit() if any(not integer[column] for column in terms) else 1
            spec.rows.append((factor * self.dense(terms)[:-1] / units, factor * low, factor * high))
        for forms, head in self.cones:
            factor = row_unit() ** 0.5
            spec.cones.append((factor * self.matrix(forms) * per_unit, factor * self.dense(head) * per_unit))
        for forms, linear, limit in self.limits:
            factor, gram = row_unit(), self.matrix(forms).T @ self.matrix(forms)
            slopes = (self.dense(linear)[:-1] + 2 * gram[-1, :-1]) / units
            spec.quadratic_rows.append(
                (factor * over_units(gram), factor * slopes, factor * (limit - gram[-1, -1]))
            )

    def fault(self, status, objective, bound, solution):
        """What is wrong with an answer in the spoilt units, or None. To be undecided is not wrong."""
        if self.optimum is None:
            return f"{status}, but there is no solution" if solution is not None else None
        room = 2e-4 * abs(self.optimum) + 1e-6
        if status in ("infeasible", "unbounded"):
            return f"{status}, but {self.optimum} is right"
        if bound is not None and bound / self.unit > self.optimum + room:
            return f"the bound is {bound / self.unit}, but {self.optimum} is right"
        error = None if objective is None else objective / self.unit - self.optimum
        if error is not None and (error < -room or (status == "optimal" and error > room)):
            return f"{status} at {objective / self.unit}, but {self.optimum} is right"
        if solution is not None and (violation := self.violation(np.array(solution) / self.units)) > 1e-4:
            return f"its solution is off by {violation}"
        return None

    def violation(self, point):
        _, lower, upper, integer = (np.array(it) for it in zip(*self.columns, strict=True))
        whole = np.append(np.where(integer, point.round(), point), 1)
        excess = [*(lower - point), *(point - upper), *np.abs(point - whole[:-1])]
        for terms, low, high in self.rows:
            excess += [low - self.dense(terms) @ whole, self.dense(terms) @ whole - high]
        active = (it for it in self.implications if whole[it[0]] == it[1])
        excess += [self.dense(terms) @ whole - side for _, _, terms, side in active]
        excess += [np.linalg.norm(self.matrix(it) @ whole) - self.dense(z) @ whole for it, z in self.cones]
        for forms, linear, limit in self.limits:
            excess.append(((self.matrix(forms) @ whole) ** 2).sum() + self.dense(linear) @ whole - limit)
        return max(excess)


def form(columns, values, constant=0.0):
    terms = {column: float(value) for column, value in zip(columns, values, strict=True) if value}
    return {**terms, None: float(constant)} if constant else terms


def portfolio(draw):
    count, is_signed = draw.random.integers(2, 6), draw.chance(0.3)
    x = draw.binaries(draw.numbers(0, 0.3, count) * draw.chance(0.5))
    gains = draw.numbers(0.1, 1.5, count)
    y = draw.switched(x, -gains * draw.chance(0.7), is_signed)
    draw.row(x, [1] * count, upper=int(draw.random.integers(1, count + 1)))
    if draw.chance(0.7):
        draw.row(y, [1] * count, *draw.pick((1, 1), (1, 1), (-INF, 1), (1, INF)))
    if not is_signed and draw.chance(0.3):
        for switch, amount in zip(x, y, strict=True):
            draw.row([amount, switch], [1, -draw.numbers(0.05, 0.4)], lower=0)
    if draw.chance(0.5):
        draw.soft_row(y, gains, draw.numbers(0.3, 1.4), draw.chance(0.3))
    draw.add_risk(draw.factors(y))
    if draw.chance(0.2):
        draw.add_risk(draw.factors(y))


def regression(draw):
    """Some fit exactly, so that the optimum is zero."""
    count = draw.random.integers(2, 5)
    x = draw.binaries(draw.numbers(0, 0.5, count) * draw.chance(0.4))
    y = draw.switched(x, np.zeros(count), is_signed=True)
    kept = int(draw.random.integers(1, count))
    draw.row(x, [1] * count, upper=kept)
    data = draw.numbers(-1, 1, (count + 2, count))
    target = data[:, :kept] @ draw.numbers(-2, 2, kept) + draw.pick(0, 0.01, 0.5) * draw.numbers(
        -1, 1, count + 2
    )
    residuals = [form(y, row, -value) for row, value in zip(data, target, strict=True)]
    match draw.random.integers(3):
        case 0:
            draw.squares += residuals
        case 1:
            draw.cones.append((residuals, {draw.column(1): 1}))
        case 2:
            named = [draw.column(lower=-INF) for _ in residuals]
            for column, row, value in zip(named, data, target, strict=True):
                draw.row([*y, column], [*row, -1], value, value)
            draw.squares += [{column: 1} for column in named]


def sharpe(draw):
    """The largest ratio of gain to risk, with the weights y / k, and f = k x for the caps."""
    count, is_signed = draw.random.integers(2, 5), draw.chance(0.3)
    x, scale = draw.binaries(np.zeros(count)), draw.column(draw.pick(0, 0, 0.01))
    y = [draw.column(lower=-INF if is_signed else 0) for _ in x]
    draw.row([*y, scale], [1] * count + [-1], 0, 0)
    draw.row(y, draw.numbers(-0.1, 1, count), 1, draw.pick(1, INF))
    draw.row(x, [1] * count, upper=int(draw.random.integers(1, count + 1)))
    cap, least = draw.pick(1, 1, 0.7), -0.3 if is_signed else draw.pick(0, 0.1)
    for switch, amount in zip(x, y, strict=True):
        product = draw.column()
        draw.implies(switch, 0, [product], [1], 0)
        draw.implies(switch, 1, [scale, product], [1, -1], 0)
        draw.row([product, scale], [1, -1], upper=0)
        draw.row([amount, product], [1, -cap], upper=0)
        draw.row([amount, product], [1, -least], lower=0)
    if draw.chance(0.6):
        draw.squares += draw.factors(y)
    else:
        draw.cones.append((draw.factors(y), {draw.column(1): 1}))


def ellipsoid(draw):
    """A quadratic row with cross terms is all that keeps general integers small."""
    count = draw.random.integers(2, 4)
    integers = int(draw.random.integers(1, 3))
    lower = draw.pick(0, -INF)
    z = [draw.column(draw.numbers(-1.5, 1), lower, INF, index < integers) for index in range(count)]
    matrix = np.eye(count) + draw.numbers(-0.25, 0.25, (count, count))
    centre = draw.numbers(-0.7, 0.7, count) * draw.chance(0.5)
    forms = [form(z, row, shift) for row, shift in zip(matrix, centre, strict=True)]
    draw.limits.append((forms, {}, draw.numbers(1, 3)))
    reach = (3**0.5 + np.linalg.norm(centre)) / np.linalg.svd(matrix)[1][-1]
    draw.ranges = dict.fromkeys(z[:integers], range(max(lower, -int(reach)), int(reach) + 1))
    if draw.chance(0.4):
        draw.soft_row(z, draw.numbers(0.2, 1, count), draw.numbers(0, 2), is_equality=False)


def chance(draw):
    """Binaries under a root, beside amounts that they limit."""
    count = draw.random.integers(2, 6)
    x = draw.binaries(-draw.numbers(0.2, 2, count))
    y = [
        draw.column(draw.numbers(-1, 1), upper=draw.pick(INF, 1.5)) for _ in range(draw.random.integers(1, 3))
    ]
    draw.row(y, [1] * len(y), upper=3)
    for binary in x[: draw.random.integers(1, count + 1)]:
        draw.implies(binary, draw.pick(0, 1), y, draw.numbers(-1, 1, len(y)), draw.numbers(-0.4, 1))
    forms = [form([it], [draw.numbers(0.3, 1.5)]) for it in x + y[: draw.pick(0, 2)]]
    if draw.chance(0.5):
        draw.cones.append((forms, {draw.column(draw.numbers(0.5, 2)): 1}))
    else:
        head = draw.column()
        draw.cones.append((forms, {head: 1}))
        weights, capacity = [*draw.numbers(0.1, 1, count), 1], draw.numbers(1, 3)
        if draw.chance(0.5):
            draw.soft_row([*x, head], -np.array(weights), -capacity, is_equality=False)
        else:
            draw.row([*x, head], weights, upper=capacity)


def anything(draw):
    """Rows and cones without a meaning. Some have only costs that are not negative, and the origin as a solution."""
    is_homogeneous = draw.chance(0.3)
    low = 0 if is_homogeneous else -1
    x = draw.binaries(draw.numbers(low, 1, draw.random.integers(1, 4)))
    y = [
        draw.column(draw.numbers(low, 1), draw.pick(0, low * 2, low * INF if low else 0), draw.pick(INF, 2.5))
        for _ in range(draw.random.integers(2, 5))
    ]

    def some(columns):
        return draw.numbers(-1, 1, len(columns)) * (draw.random.random(len(columns)) < 0.7)

    for _ in range(draw.random.integers(3)):
        if (values := some(x + y)).any():
            draw.row(x + y, values, upper=draw.numbers(low / 2, 1))
    for binary in x:
        if (values := some(y)).any():
            draw.implies(binary, draw.pick(0, 1), y, values, draw.pick(0, draw.numbers(low / 2, 1)))
    if draw.chance(0.4):
        draw.soft_row(y, draw.numbers(0.1, 1, len(y)), draw.numbers(0, 2), draw.chance(0.3))
    for _ in range(draw.random.integers(1, 3)):
        draw.add_risk(draw.factors(y + x[: draw.pick(0, 0, 3)]))


FAMILIES = [portfolio, regression, sharpe, ellipsoid, portfolio, chance, anything]
