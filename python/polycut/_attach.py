"""One entry for the solvers whose models polycut can attach to."""

from __future__ import annotations

import sys
from typing import Any

from . import _cplex, _scip
from ._library import OptionValue


def attach(model: Any, **options: OptionValue) -> None:
    """Makes the solves of a `pyscipopt.Model`, a `cplex.Cplex` or a docplex model use polycut.

    Call it at any time before the solve. The options are polycut's, with '_' for '.', such as
    `cuts="polymatroid"` or `search=False`. A second call only sets them.
    """
    if _is_of(model, "pyscipopt.scip", "Model"):
        _scip.attach(model, **options)
    elif _is_of(model, "cplex", "Cplex"):
        _cplex.attach(model, options)
    elif _is_of(model, "docplex.mp.model", "Model"):
        _cplex.attach_docplex(model, options)
    elif _is_of(model, "gurobipy", "Model"):
        raise TypeError("a gurobipy.Model keeps no callback to attach to; call polycut.optimize(model)")
    else:
        kind = type(model).__name__
        raise TypeError(f"polycut needs a pyscipopt.Model, not {kind}; it also takes CPLEX and docplex")


def _is_of(model: object, module: str, name: str) -> bool:
    """The solvers are optional, and one that is not imported has made no model."""
    return module in sys.modules and isinstance(model, getattr(sys.modules[module], name))
