"""The ways in which a cone reaches SCIP. Each completes a Portfolio, and returns its risk at binary points."""

import numpy as np
from pyscipopt import exp, quicksum, sqrt
from support import dot

SPELLINGS = {}


def spelling(function):
    SPELLINGS[function.__name__] = function
    return function


def head(case, lower=0.0):
    risk = case.model.addVar(f"risk{case.model.getNVars()}", lb=lower)
    case.minimise(risk)
    return risk


def copy_of(case, expression, lower=None):
    copy = case.model.addVar(f"copy{case.model.getNVars()}", lb=lower)
    case.model.addCons(copy == expression)
    return copy


def cone_of_copies(case, first, rest):
    """CVXPY's form: a variable and an equality for every entry."""
    first, rest = copy_of(case, first, 0), [copy_of(case, entry) for entry in rest]
    case.model.addCons(quicksum(entry * entry for entry in rest) <= first * first)


def deviations(case):
    return [case.floor**0.5, *(float(c) ** 0.5 * x for c, x in zip(case.variance, case.x, strict=True))]


def denominator(case):
    """A positive affine function of the binaries, as an expression and at points."""
    weights = case.random.uniform(0, 0.3, len(case.x))
    return 2 + dot(weights, case.x), lambda points: 2 + points @ weights


@spelling
def squares(case):
    risk = head(case)
    case.model.addCons(case.squares() <= risk * risk)
    return case.root


@spelling
def squares_on_the_right(case):
    risk = head(case)
    case.model.addCons(risk**2 - case.squares() >= 0)
    return case.root


@spelling
def linear_under_a_square(case):
    risk = head(case)
    case.model.addCons(case.linear() <= risk * risk)
    return case.root


@spelling
def sqrt_in_a_larger_row(case):
    loss = case.model.addVar("loss", lb=None, obj=1)
    case.model.addCons(2 * sqrt(0.25 * case.linear()) - dot(case.gain, case.x) + 1 <= loss + 1)
    return case.root


@spelling
def sqrt_of_squares(case):
    case.model.addCons(sqrt(case.squares()) <= head(case, None))
    return case.root


@spelling
def power_of_one_half(case):
    case.model.addCons(case.linear() ** 0.5 <= head(case, None))
    return case.root


@spelling
def several_roots_in_one_row(case):
    other = case.random.permutation(case.variance)
    case.model.addCons(0.6 * sqrt(case.linear()) + 0.3 * dot(other, case.x) ** 0.5 <= head(case, None))
    return lambda points: 0.6 * case.root(points) + 0.3 * np.sqrt(points @ other)


@spelling
def equality_defines_the_objective(case):
    loss = case.model.addVar("loss", lb=None, obj=1)
    case.model.addCons(loss - case.linear() ** 0.5 + dot(case.gain, case.x) == 0)
    return case.root


@spelling
def square_equals_the_sum(case):
    risk = head(case)
    case.model.addCons(risk * risk == case.linear())
    return case.root


@spelling
def sign_of_the_head_in_a_row(case):
    risk = head(case, None)
    case.model.addCons(risk >= 0)
    case.model.addCons(case.squares() <= risk * risk)
    return case.root


@spelling
def copies_by_equalities(case):
    cone_of_copies(case, head(case, None), deviations(case))
    return case.root


@spelling
def quad_over_lin(case):
    below, below_at = denominator(case)
    ratio = head(case, None)
    cone_of_copies(case, below + ratio, [below - ratio, *(2 * entry for entry in deviations(case))])
    return lambda points: case.root(points) ** 2 / below_at(points)


@spelling
def expanded_quadratic_form(case):
    count = len(case.x)
    factors = case.random.uniform(-0.3, 0.3, (count, 2))
    matrix = factors @ factors.T + np.diag(case.variance)
    risk = head(case)
    form = quicksum(dot(matrix[row], case.x) * case.x[row] for row in range(count))
    case.model.addCons(form <= risk * risk)
    return lambda points: np.sqrt(((points @ matrix) * points).sum(axis=1))


@spelling
def rotated(case):
    below, below_at = denominator(case)
    case.model.addCons(case.squares() <= copy_of(case, below, 0) * head(case))
    return lambda points: case.root(points) ** 2 / below_at(points)


@spelling
def rotated_with_w_expanded(case):
    below, below_at = denominator(case)
    case.model.addCons(case.linear() <= below * head(case))
    return lambda points: case.root(points) ** 2 / below_at(points)


@spelling
def copies_by_inequalities(case):
    copies = [case.model.addVar(f"copy{index}") for index in range(len(case.x))]
    for copy, entry in zip(copies, deviations(case)[1:], strict=True):
        case.model.addCons(copy >= entry)
    risk = head(case)
    case.model.addCons(case.floor + quicksum(copy * copy for copy in copies) <= risk * risk)
    return case.root


@spelling
def scaled_down(case):
    risk = head(case)
    case.model.addCons(1e-4 * case.squares() <= 1e-4 * risk * risk)
    return case.root


@spelling
def with_a_continuous_square(case):
    """The least of sqrt(t + y^2) - 0.6 y over y is 0.8 sqrt(t)."""
    risk, y = head(case), case.model.addVar("y", ub=100, obj=-0.6)
    case.model.addCons(case.squares() + y * y <= risk * risk)
    return lambda points: 0.8 * case.root(points)


def named(case, expression, relation="=="):
    name = case.model.addVar(f"name{case.model.getNVars()}")
    case.model.addCons(name == expression if relation == "==" else name >= expression)
    return name


def covariance(case):
    """x'Qx multiplied out, and its value at points."""
    factors = case.random.uniform(-0.3, 0.3, (len(case.x), 2))
    matrix = factors @ factors.T + np.diag(case.variance)
    form = quicksum(dot(row, case.x) * x for row, x in zip(matrix, case.x, strict=True))
    return form, lambda points: ((points @ matrix) * points).sum(axis=1)


@spelling
def root_of_a_name(case):
    case.model.addCons(sqrt(named(case, case.linear())) <= head(case))
    return case.root


@spelling
def root_of_a_name_that_is_only_bounded(case):
    case.model.addCons(sqrt(named(case, case.linear(), ">=")) <= head(case))
    return case.root


@spelling
def name_under_a_square(case):
    case.model.addCons(named(case, case.linear()) <= head(case) ** 2)
    return case.root


@spelling
def names_of_names(case):
    halves = [named(case, dot(case.variance[part], case.x[part])) for part in (slice(4), slice(4, None))]
    case.model.addCons(sqrt(case.floor + named(case, quicksum(halves))) <= head(case))
    return case.root


@spelling
def name_of_a_sum_of_squares(case):
    case.model.addCons(sqrt(named(case, case.squares())) <= head(case))
    return case.root


@spelling
def division(case):
    below, below_at = denominator(case)
    case.model.addCons(case.linear() / below <= head(case, None))
    return lambda points: case.root(points) ** 2 / below_at(points)


@spelling
def division_of_two_names(case):
    below, below_at = denominator(case)
    case.model.addCons(named(case, case.linear()) / named(case, below) <= head(case, None))
    return lambda points: case.root(points) ** 2 / below_at(points)


@spelling
def root_divided(case):
    below, below_at = denominator(case)
    case.model.addCons(2 * sqrt(case.linear()) / below <= head(case))
    return lambda points: 2 * case.root(points) / below_at(points)


def assortment(case):
    """The variable for a logit model's revenue, its numerator and denominator, and minus its value at points."""
    appeal, price = case.random.uniform(0.2, 2, len(case.x)), case.random.uniform(2, 20, len(case.x))
    revenue = case.model.addVar("revenue")
    case.minimise(-revenue)
    sales, choices = dot(appeal * price, case.x), 1.5 + dot(appeal, case.x)
    return revenue, sales, choices, lambda points: -(points @ (appeal * price)) / (1.5 + points @ appeal)


@spelling
def maximised_revenue(case):
    revenue, sales, choices, loss = assortment(case)
    case.model.addCons(revenue <= sales / choices)
    return loss


@spelling
def maximised_revenue_multiplied_out(case):
    revenue, sales, choices, loss = assortment(case)
    case.model.addCons(revenue * choices <= sales)
    return loss


def chance_constraint(case, variance, variance_at, capacity_is_a_row):
    """The limit on the sum of x keeps the head positive, or else a row does."""
    mean = case.random.uniform(0.5, 1, len(case.x))
    capacity = case.cardinality * (0.9 if capacity_is_a_row else 1.0)
    if capacity_is_a_row:
        case.model.addCons(dot(mean, case.x) <= capacity)
    case.minimise(0)
    case.model.addCons(variance <= (capacity - dot(mean, case.x)) ** 2)
    return lambda points: np.where(points @ mean + np.sqrt(variance_at(points)) <= capacity, 0, np.inf)


@spelling
def chance_constraint_squared(case):
    return chance_constraint(case, case.linear(), lambda points: case.root(points) ** 2, False)


@spelling
def chance_constraint_squared_with_its_row(case):
    return chance_constraint(case, case.squares(), lambda points: case.root(points) ** 2, True)


@spelling
def correlated_chance_constraint_squared(case):
    return chance_constraint(case, *covariance(case), True)


@spelling
def root_beside_a_square(case):
    """The least of y^2 - y is -1/4."""
    y = case.model.addVar("y", ub=9)
    case.model.addCons(sqrt(case.linear()) + y * y - y <= head(case, None))
    return lambda points: case.root(points) - 0.25


@spelling
def root_beside_an_exponential(case):
    """The least of exp(y) - y is 1."""
    y = case.model.addVar("y", lb=-3, ub=3)
    case.model.addCons(sqrt(case.linear()) + exp(y) - y <= head(case, None))
    return lambda points: case.root(points) + 1


@spelling
def variance_without_a_root(case):
    form, form_at = covariance(case)
    case.model.addCons(0.4 * form <= head(case, None))
    return lambda points: 0.4 * form_at(points)
