"""The ways in which a `wild.Spec` reaches polycut. Each returns the status, the objective, the bound and the solution."""

import tempfile
from pathlib import Path

import numpy as np

import polycut

SECONDS = 20


def affine(form):
    columns = np.flatnonzero(form[:-1])
    return polycut.Affine(columns, form[columns], form[-1])


def products(matrix):
    """x'Qx with each pair once."""
    upper = np.triu(matrix + np.tril(matrix, -1).T)
    first, second = np.nonzero(upper)
    return first, second, upper[first, second]


def linear_rows(spec):
    """With each indicator as a big-M row, whose M comes from the bounds."""
    rows = list(spec.rows)
    for binary, value, terms, side in spec.indicators:
        used = terms != 0
        big = np.maximum(terms[used] * spec.lower[used], terms[used] * spec.upper[used]).sum() - side
        row = terms + (np.arange(len(terms)) == binary) * max(big, 0) * (1 if value else -1)
        rows.append((row, -np.inf, side + max(big, 0) * value))
    return rows


def answer(result, spec):
    solution = None if result.solution is None else result.solution[: len(spec.cost)]
    return result.status, result.objective, result.bound, solution


def as_model(spec):
    rows = linear_rows(spec)
    model = polycut.Model(
        spec.lower,
        spec.upper,
        spec.integer,
        cost=spec.cost,
        rows=tuple(map(np.array, zip(*rows, strict=True))) if rows else None,
        cones=[polycut.Cone(z=affine(z), squares=list(map(affine, forms))) for forms, z in spec.cones],
        quadratic=spec.quadratic,
        constant=spec.constant,
    )
    for matrix, slopes, side in spec.quadratic_rows:
        first, second, values = products(matrix)
        linear = affine(np.append(slopes, 0))
        row = polycut.QuadraticRow(first=first, second=second, values=values, linear=linear, upper=side)
        assert model.add_quadratic_rows([row])[0].extent == "fully"
    return model


def by_model(spec, **options):
    return answer(as_model(spec).solve(time_limit=SECONDS, **options), spec)


def without_cones(spec):
    """Each cone as a quadratic row, with a column for each long form, as solvers without cones get it."""
    width = len(spec.cost)
    lower, rows, squares = list(spec.lower), [], []

    def named(form, least):
        if np.count_nonzero(form) == 1 and not form[-1]:
            return np.flatnonzero(form)[0], form.sum()
        lower.append(least)
        rows.append((len(lower) - 1, form))
        return len(lower) - 1, 1.0

    for forms, head in spec.cones:
        body = [named(form, -np.inf) for form in forms if form.any()]
        squares.append((body, named(head, 0) if head[:-1].any() else None, head[-1]))
    extra = len(lower) - width

    def wide(array):
        return np.pad(array, (0, extra))

    lifted = type(spec)(
        np.array(lower),
        np.append(spec.upper, [np.inf] * extra),
        wide(spec.integer),
        wide(spec.cost),
        wide(spec.quadratic),
        spec.constant,
        [(wide(terms), low, high) for terms, low, high in spec.rows],
        [(wide(matrix), wide(slopes), side) for matrix, slopes, side in spec.quadratic_rows],
        indicators=[(binary, value, wide(terms), side) for binary, value, terms, side in spec.indicators],
    )
    for column, form in rows:
        lifted.rows.append((wide(form[:-1]) - (np.arange(len(lower)) == column), -form[-1], -form[-1]))
    for body, head, constant in squares:
        diagonal = np.zeros(len(lower))
        for sign, (column, value) in [*((1, it) for it in body), *([(-1, head)] if head else [])]:
            diagonal[column] += sign * value**2
        lifted.quadratic_rows.append((np.diag(diagonal), np.zeros(len(lower)), 0 if head else constant**2))
    return lifted


def lp_text(spec):
    spec = without_cones(spec)

    def linear(terms, is_whole=False):
        return " ".join(f"{value:+.17g} x{it}" for it, value in enumerate(terms) if value or is_whole)

    def bracket(matrix):
        terms = (
            f"{value:+.17g} x{first}" + (" ^2" if first == second else f" * x{second}")
            for first, second, value in zip(*products(matrix), strict=True)
        )
        return f" + [ {' '.join(terms)} ]"

    curved = bracket(2 * spec.quadratic) + " / 2" if spec.quadratic.any() else ""
    lines = ["Minimize", f" goal: {linear(spec.cost, True)}{curved} {spec.constant:+.17g}", "Subject To"]
    for terms, low, high in spec.rows:
        sides = [("=", low)] if low == high else [(">=", low), ("<=", high)]
        lines += [f" {linear(terms)} {sense} {side:.17g}" for sense, side in sides if np.isfinite(side)]
    lines += [f" {linear(a)}{bracket(matrix)} <= {side:.17g}" for matrix, a, side in spec.quadratic_rows]
    lines += [f" x{x} = {value} -> {linear(a)} <= {side:.17g}" for x, value, a, side in spec.indicators]
    bounds = enumerate(zip(spec.lower, spec.upper, strict=True))
    lines += ["Bounds", *(f" {low:.17g} <= x{column} <= {high:.17g}" for column, (low, high) in bounds)]
    lines += ["Generals", *(f" x{column}" for column in np.flatnonzero(spec.integer)), "End"]
    return "\n".join(lines) + "\n"


def by_file(spec):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp")
        path.write_text(lp_text(spec))
        return answer(polycut.read(path).solve(time_limit=SECONDS), spec)


def by_cvxpy(spec):
    import cvxpy as cp

    import polycut.cvxpy  # noqa: F401

    bounds = zip(spec.lower, spec.upper, spec.integer, strict=True)
    columns = [cp.Variable(integer=bool(whole), bounds=[low, high]) for low, high, whole in bounds]
    x = cp.hstack(columns)

    def squares(matrix):
        """By a factor, since CVXPY's own drops what is small beside the largest eigenvalue."""
        scales = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1))
        values, vectors = np.linalg.eigh(matrix / np.outer(scales, scales))
        kept = values > 1e-13
        factor = (vectors[:, kept] * np.sqrt(values[kept])).T * scales * (np.diag(matrix) > 0)
        return cp.sum_squares(factor @ x) if kept.any() else 0

    rows = [cp.SOC(z[:-1] @ x + z[-1], forms[:, :-1] @ x + forms[:, -1]) for forms, z in spec.cones]
    rows += [squares(matrix) + slopes @ x <= side for matrix, slopes, side in spec.quadratic_rows]
    for terms, low, high in linear_rows(spec):
        sides = [(low, terms @ x >= low), (high, terms @ x <= high)]
        rows += [terms @ x == low] if low == high else [row for side, row in sides if np.isfinite(side)]
    problem = cp.Problem(cp.Minimize(spec.cost @ x + squares(spec.quadratic) + spec.constant), rows)
    try:
        problem.solve(solver="POLYCUT", time_limit=SECONDS)
    except cp.SolverError:
        return "numerical_trouble", None, None, None
    status = problem.solver_stats.extra_stats.status
    return status, *((None,) * 3 if x.value is None else (problem.value, None, x.value))
