"""Cuts and branching for mixed-integer models with binaries under a square root.

`attach` speeds up a PySCIPOpt model, `SCIP` is a solver for CVXPY, and `Separator` gives cuts to other solvers.
"""

from typing import TYPE_CHECKING

from ._library import Error as Error
from ._library import version as _version
from ._scip import attach as attach
from ._scip import statistic as statistic
from ._separator import Affine as Affine
from ._separator import Cone as Cone
from ._separator import Rows as Rows
from ._separator import Separator as Separator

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
