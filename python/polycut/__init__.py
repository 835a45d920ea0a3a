"""Cuts and branching for mixed-integer models with binaries under a square root.

`read` and `Model` give a model to solve, and `Solver` solves it again after changes. `attach` speeds up a model of PySCIPOpt, CPLEX or docplex, `optimize` one of gurobipy, and `SCIP` is a solver for
CVXPY. `Separator` gives cuts to other solvers, and `Handler` all that a branch-and-cut solver can use.
"""

from typing import TYPE_CHECKING

from ._attach import attach as attach
from ._cones import Affine as Affine
from ._cones import Cone as Cone
from ._cones import Held as Held
from ._cones import QuadraticRow as QuadraticRow
from ._explain import Conflict as Conflict
from ._gurobi import optimize as optimize
from ._handler import Advice as Advice
from ._handler import Branching as Branching
from ._handler import Capabilities as Capabilities
from ._handler import Completion as Completion
from ._handler import Handler as Handler
from ._handler import NodeBound as NodeBound
from ._library import Error as Error
from ._library import version as _version
from ._model import Model as Model
from ._model import read as read
from ._result import Result as Result
from ._rows import Rows as Rows
from ._scip import statistic as statistic
from ._separator import Separator as Separator
from ._solver import Solver as Solver

__version__: str = _version()

if TYPE_CHECKING:
    from ._cvxpy import SCIP as SCIP
else:

    def __getattr__(name):
        """CVXPY is optional, and slow to import."""
        if name != "SCIP":
            raise AttributeError(f"module 'polycut' has no attribute '{name}'")
        from ._cvxpy import SCIP

        return SCIP


# Pickles name a class by its module, and only this one is kept for good.
for _class in (Affine, Cone, Held, Model, QuadraticRow, Result, Rows):
    _class.__module__ = __name__
