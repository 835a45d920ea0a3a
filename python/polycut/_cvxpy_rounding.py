"""`quad_form` in a constraint, with a matrix that rounding left slightly indefinite.

CVXPY factorises that matrix before a solver sees it. At a negative pivot it fails or, before 1.8, drops all positive ones.
This module takes over from there, and only then.
"""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS

from ._arrays import Numbers, as_dense
from ._cones import Affine, Cone, cone_handle


class _Bound(cp.Variable):  # type: ignore[misc]
    """Stands for a `quad_form`, and carries its matrix's least eigenvalue to the solve."""

    least_eigenvalue: float


def register(solver: str) -> None:
    # A solved problem holds this table, and could not be pickled with a closure in it.
    CANON_METHODS[QuadForm] = partial(_canonicalise, CANON_METHODS[QuadForm], solver)


def _canonicalise(
    usual: Callable[..., Any], solver: str, expression: Any, arguments: Any, **keywords: Any
) -> Any:
    # Before 1.8, CVXPY does not say which solver this is for.
    if getattr(keywords.get("solver_context"), "solver_name", solver) != solver:
        return usual(expression, arguments, **keywords)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Forming a nonconvex expression")
        try:
            return usual(expression, arguments, **keywords)
        except UserWarning:
            sign = 1 if expression.is_atom_convex() else -1
    bound, constraints = _repaired(arguments[0], sign * as_dense(arguments[1].value))
    return sign * bound, constraints


def _repaired(vector: Any, matrix: Numbers) -> tuple[Any, list[Any]]:
    # The library refuses what rounding does not explain.
    cone_handle(Cone(z=Affine(), quadratic=(range(len(matrix)), matrix)))
    scale, bound = matrix.diagonal().max(), _Bound()
    values, vectors = np.linalg.eigh(matrix)
    bound.least_eigenvalue = float(values[0])
    factor = vectors[:, values > 0] * np.sqrt(values[values > 0] / scale)
    entries = cp.hstack([1 - bound, 2 * factor.T @ vector.flatten(order="F")])
    return scale * bound, [cp.SOC(1 + bound, entries)]


def log_line(variables: Iterable[Any]) -> str | None:
    """What the library's log says of such a matrix, if the problem has one."""
    least = min((it.least_eigenvalue for it in variables if isinstance(it, _Bound)), default=None)
    if least is None:
        return None
    return f"Rounding:  a matrix is slightly indefinite; its eigenvalues from {least:.2e} are raised to 0"
