"""Importing this module makes polycut's own search a solver of CVXPY, with the name "POLYCUT"."""

import sys
from typing import Any

from cvxpy.reductions.solvers import defines

from . import _cvxpy_rounding
from ._cvxpy_solver import NAME, Solver, model_of

__all__ = ["POLYCUT", "inspect"]


class _Name(str):
    """Is pickled as a reference to this module, so that a worker process which gets it has the solver too."""

    __slots__ = ()

    def __reduce__(self) -> str:
        return "POLYCUT"


POLYCUT: str = _Name(NAME)


def inspect(problem: Any) -> dict[str, Any]:
    """What polycut finds in a CVXPY problem, and what would solve its nodes. See `polycut.Model.inspect`."""
    return model_of(problem.get_problem_data(NAME)[0]).inspect()


def _register() -> None:
    defines.SOLVER_MAP_CONIC[NAME] = Solver()
    _cvxpy_rounding.register(NAME)
    tables = [
        defines.CONIC_SOLVERS,
        defines.MI_SOLVERS,
        defines.MI_SOCP_SOLVERS,
        defines.INSTALLED_SOLVERS,
        defines.INSTALLED_CONIC_SOLVERS,
        defines.INSTALLED_MI_SOLVERS,
        # skfolio lists the installed solvers once, when it is imported.
        getattr(sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", []),
    ]
    # CVXPY prefers the earlier names, so no problem changes its default solver.
    for table in tables:
        if NAME not in table:
            table.append(NAME)


_register()
