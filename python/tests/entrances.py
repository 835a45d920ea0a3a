"""The ways in which a `wild.Spec` reaches polycut. Each returns the status, the objective, the bound and the solution."""

import operator
import tempfile
from pathlib import Path

import numpy as np

import polycut
from hosts import gurobi_environment, quiet_cplex

SECONDS = 20
UNDECIDED = "numerical_trouble", None, None, None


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
        return UNDECIDED
    status = problem.solver_stats.extra_stats.status
    return status, *((None,) * 3 if x.value is None else (problem.value, None, x.value))


def sparse(terms):
    columns = np.flatnonzero(terms)
    return [columns.tolist(), terms[columns].tolist()]


def one_sided(spec):
    """The rows, each with one of the senses L, G and E."""
    for terms, low, high in spec.rows:
        sides = [("E", low)] if low == high else [("G", low), ("L", high)]
        yield from ((terms, sense, float(side)) for sense, side in sides if np.isfinite(side))


def algebra(spec, x, total):
    """The objective, the constraints and the indicators, in a modelling layer's own expressions."""

    def expression(terms, matrix=None):
        squares = [] if matrix is None else zip(*products(matrix), strict=True)
        linear = [value * x[column] for column, value in zip(*sparse(terms), strict=True)]
        return total(linear + [float(value) * x[first] * x[second] for first, second, value in squares])

    senses = {"L": operator.le, "G": operator.ge, "E": operator.eq}
    rows = [senses[sense](expression(terms), side) for terms, sense, side in one_sided(spec)]
    rows += [expression(slopes, matrix) <= float(side) for matrix, slopes, side in spec.quadratic_rows]
    indicators = [
        (x[at], bool(value), expression(a) <= float(side)) for at, value, a, side in spec.indicators
    ]
    return expression, rows, indicators


def kinds(spec):
    binary = spec.integer & (spec.lower == 0) & (spec.upper == 1)
    return np.where(binary, "B", np.where(spec.integer, "I", "C")).tolist()


def by_scip(spec, is_alone=False, **options):
    from pyscipopt import Model, quicksum

    width, spec, model = len(spec.cost), without_cones(spec), Model()
    model.hideOutput()
    columns = zip(kinds(spec), spec.lower.clip(-1e20), spec.upper.clip(max=1e20), strict=True)
    x = [model.addVar(vtype=kind, lb=low, ub=high) for kind, low, high in columns]
    expression, rows, indicators = algebra(spec, x, quicksum)
    objective = expression(spec.cost) + float(spec.constant)
    if spec.quadratic.any():
        objective += (squares := model.addVar(lb=None))
        rows.append(expression(0 * spec.cost, spec.quadratic) <= squares)
    model.setObjective(objective)
    for row in rows:
        model.addCons(row)
    for binary, value, row in indicators:
        model.addConsIndicator(row, binary, activeone=value)
    model.setParam("limits/time", SECONDS)
    if not is_alone:
        polycut.attach(model, **options)
    try:
        model.optimize()
    except Exception as error:
        if not str(error).startswith("SCIP: error in LP solver"):
            raise
        return UNDECIDED
    if not model.getNSols():
        return model.getStatus(), None, model.getDualbound(), None
    return model.getStatus(), model.getObjVal(), model.getDualbound(), [model.getVal(it) for it in x[:width]]


def by_cplex(spec, is_alone=False, **options):
    import cplex

    width, spec, model = len(spec.cost), without_cones(spec), quiet_cplex()
    lower, upper = spec.lower.clip(-cplex.infinity).tolist(), spec.upper.clip(max=cplex.infinity).tolist()
    model.variables.add(spec.cost.tolist(), lower, upper, kinds(spec))
    model.objective.set_offset(spec.constant)
    if spec.quadratic.any():
        model.objective.set_quadratic([sparse(row) for row in spec.quadratic + spec.quadratic.T])
    for terms, sense, side in one_sided(spec):
        model.linear_constraints.add([sparse(terms)], sense, [side])
    for matrix, slopes, side in spec.quadratic_rows:
        model.quadratic_constraints.add(sparse(slopes), [it.tolist() for it in products(matrix)], "L", side)
    for binary, value, terms, side in spec.indicators:
        model.indicator_constraints.add(sparse(terms), "L", side, binary, 1 - value)
    model.parameters.timelimit.set(SECONDS)
    model.parameters.threads.set(1)
    if not is_alone:
        polycut.attach(model, **options)
    try:
        model.solve()
    except cplex.exceptions.CplexSolverError:
        return UNDECIDED
    found = model.solution
    names = {101: "optimal", 102: "optimal", 103: "infeasible", 118: "unbounded"}
    status = names.get(found.get_status(), found.get_status_string())
    if not found.is_primal_feasible():
        return status, None, None, None
    # Once docplex has made a model, CPLEX returns arrays that cannot be sliced.
    values = list(found.get_values())[:width]
    return status, found.get_objective_value(), found.MIP.get_best_objective(), values


def by_gurobi(spec, is_alone=False, **options):
    import gurobipy

    width, spec = len(spec.cost), without_cones(spec)
    # Gurobi drops these as the model is built, so neither it nor polycut would see the model that was drawn.
    if any(((matrix != 0) & (abs(matrix) < 1e-13)).any() for matrix, _, _ in spec.quadratic_rows):
        return UNDECIDED
    with gurobipy.Model(env=gurobi_environment()) as model:
        columns = zip(kinds(spec), spec.lower, spec.upper, strict=True)
        x = [model.addVar(low, high, vtype=kind) for kind, low, high in columns]
        expression, rows, indicators = algebra(spec, x, gurobipy.quicksum)
        model.setObjective(expression(spec.cost, spec.quadratic) + float(spec.constant))
        for row in rows:
            model.addConstr(row)
        for indicator in indicators:
            model.addGenConstrIndicator(*indicator)
        model.Params.TimeLimit, model.Params.Threads = SECONDS, 1
        try:
            model.optimize() if is_alone else polycut.optimize(model, **options)
        except gurobipy.GurobiError:
            return UNDECIDED
        status = {2: "optimal", 3: "infeasible", 5: "unbounded"}.get(model.Status, f"status {model.Status}")
        if not model.SolCount:
            return status, None, None, None
        return status, model.ObjVal, model.ObjBound, model.getAttr("X", x[:width])
