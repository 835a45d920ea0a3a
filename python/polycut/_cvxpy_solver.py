"""polycut's own search, as a conic solver for CVXPY."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC, NonNeg, Zero
from cvxpy.error import SolverError
from cvxpy.expressions.expression import Expression
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values, stack_vals

from ._arrays import Numbers
from ._cones import Affine, Cone
from ._cvxpy_rounding import log_line
from ._library import Error, Handle
from ._model import Model
from ._result import Result

NAME = "POLYCUT"

_WITH_SOLUTION = {
    "optimal": settings.OPTIMAL,
    "time_limit": settings.USER_LIMIT,
    "node_limit": settings.USER_LIMIT,
    "memory_limit": settings.USER_LIMIT,
    "numerical_trouble": settings.OPTIMAL_INACCURATE,
}
_WITHOUT_SOLUTION = {"infeasible": settings.INFEASIBLE, "unbounded": settings.UNBOUNDED}


class _Memory:
    """What a problem's solves have learnt. A copy of the problem starts without it."""

    def __init__(self) -> None:
        self.handle = Handle("solver_new")

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()


class Solver(ConicSolver):  # type: ignore[misc]
    """CVXPY's form is: minimise x'Px / 2 + c'x + offset, with b - Ax zero, then nonnegative, then in cones."""

    MIP_CAPABLE = True
    # Otherwise CVXPY replaces a variable that has bounds by a new one, which lacks the value to start from.
    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS: ClassVar[list[type]] = [Zero, NonNeg, SOC]
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """The library came with this package."""

    def cite(self, data: Mapping[str, Any]) -> str:
        return "@misc{polycut,\n  title = {polycut}\n}"

    def supports_quad_obj(self) -> bool:
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        # The gap is relative to the whole objective.
        data[settings.OFFSET] = inverse_data[settings.OFFSET]
        return data, inverse_data

    def solve_via_data(
        self,
        data: Mapping[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: Mapping[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        # CVXPY passes this keyword of its own on.
        options = {name: value for name, value in (solver_opts or {}).items() if name != "use_quad_obj"}
        start = _start(data[settings.PARAM_PROB]) if warm_start else None
        if verbose and (line := log_line(data[settings.PARAM_PROB].variables)) is not None:
            print(line, flush=True)
        log = options.pop("log", None) or bool(verbose)
        if "executor" in options or "workers" in options:
            result = model_of(data).solve(start=start, log=log, **options)
        else:
            cache = solver_cache if warm_start and solver_cache is not None else {}
            memory = cache.setdefault(NAME, _Memory())
            result = model_of(data)._solve_with(memory.handle, start, log, None, options)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Any:
        statistics = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.nodes,
            settings.EXTRA_STATS: solution,
        }
        if solution.status in _WITHOUT_SOLUTION:
            return failure_solution(_WITHOUT_SOLUTION[solution.status], statistics)
        # Each other status of CVXPY promises a solution, and its own error would not name the cause.
        if solution.solution is None:
            raise SolverError(f"polycut stopped with the status {solution.status}, and has found no solution")
        values = {inverse_data[self.VAR_ID]: solution.solution}
        duals = self._duals(solution, inverse_data)
        return Solution(_WITH_SOLUTION[solution.status], solution.objective, values, duals, statistics)

    def _duals(self, result: Result, inverse_data: Any) -> dict[int, Any] | None:
        """Those of the linear constraints, which come first, with the integers fixed."""
        try:
            duals = result.duals
        except Error:
            return None
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        linear = [constraint for constraint in constraints if not isinstance(constraint, SOC)]
        # CVXPY looks up every constraint, once any has a dual.
        unknown = {it.id: np.full(it.size, np.nan) for it in constraints if isinstance(it, SOC)}
        return None if duals is None else unknown | get_dual_values(-duals, extract_dual_value, linear)


def model_of(data: Mapping[str, Any]) -> Model:
    sizes, matrix, sides = data[ConicSolver.DIMS], data[settings.A].tocsr(), data[settings.B]
    # A parameter's entries are stored even while they are zero.
    matrix.eliminate_zeros()
    linear = sizes.zero + sizes.nonneg
    lower = np.concatenate([sides[: sizes.zero], np.full(sizes.nonneg, -np.inf)])
    return Model(
        *_columns(data[settings.PARAM_PROB]),
        cost=data[settings.C],
        rows=(matrix[:linear], lower, sides[:linear]),
        cones=_cones(-matrix[linear:], sides[linear:], sizes.soc),
        quadratic=data[settings.P] / 2 if settings.P in data else None,
        constant=float(data[settings.OFFSET]),
    )


def _columns(program: Any) -> tuple[Numbers, Numbers, Numbers]:
    """The lower bounds, upper bounds and integrality."""
    lower, upper = (
        np.full(program.x.size, none) if bounds is None else np.array(bounds, dtype=np.float64)
        for bounds, none in [(program.lower_bounds, -np.inf), (program.upper_bounds, np.inf)]
    )
    # CVXPY 1.7 lets a variable's sign replace its bound on that side.
    for variable in program.variables:
        start = program.var_id_to_col[variable.id]
        span, bounds = slice(start, start + variable.size), variable.attributes["bounds"] or ()
        for own, tighter, bound in zip((lower, upper), (np.maximum, np.minimum), bounds, strict=False):
            if bound is not None and not isinstance(bound, Expression):
                own[span] = tighter(own[span], np.broadcast_to(bound, variable.shape).ravel(order="F"))
    binaries, integers = ([index for (index,) in it] for it in (program.x.boolean_idx, program.x.integer_idx))
    lower[binaries], upper[binaries] = np.maximum(lower[binaries], 0), np.minimum(upper[binaries], 1)
    integer = np.zeros(program.x.size)
    integer[binaries + integers] = 1
    return lower, upper, integer


def _cones(matrix: Any, constants: Numbers, sizes: list[int]) -> Iterator[Cone]:
    """The first row of each cone bounds the norm of its other rows."""

    def affine(row: int) -> Affine:
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        return Affine(matrix.indices[span], matrix.data[span], constants[row])

    first = 0
    for size in sizes:
        yield Cone(z=affine(first), squares=[affine(row) for row in range(first + 1, first + size)])
        first += size


def _start(program: Any) -> Numbers | None:
    """The variables' values, and NaN for those that have none. A start is completed from its integers."""
    values: Numbers = stack_vals(program.variables, np.nan)
    return None if np.isnan(values[_columns(program)[2] == 1]).all() else values
