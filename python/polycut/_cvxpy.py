"""SCIP with the constraint handler, as a solver for CVXPY."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from cvxpy.error import SolverError
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP as PlainSCIP

from ._library import OptionValue
from ._scip import attach, statistic


class _Entries(dict[tuple[int, int], float]):
    """A matrix by (row, column) that can also give some rows alone."""

    def __init__(self, matrix: Any) -> None:
        super().__init__(matrix.items())
        self.columns: defaultdict[int, list[int]] = defaultdict(list)
        for row, column in self:
            self.columns[row].append(column)

    def of_rows(self, rows: Iterable[int]) -> dict[tuple[int, int], float]:
        return {(row, column): self[row, column] for row in rows for column in self.columns[row]}


class SCIP(PlainSCIP):  # type: ignore[misc]
    """For `problem.solve(solver=polycut.SCIP())`. It takes the options of `attach`."""

    def __init__(self, **options: OptionValue) -> None:
        super().__init__()
        self._options = options

    # CVXPY compiles a problem again unless its solver equals the last one.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, SCIP) and type(other) is type(self) and other._options == self._options

    def __hash__(self) -> int:
        return hash(frozenset(self._options))

    def name(self) -> str:
        return "POLYCUT_SCIP"

    def _set_params(self, model: Any, *arguments: Any, **keywords: Any) -> None:
        # First, so that scip_params can name the handler's parameters.
        attach(model, **self._options)
        super()._set_params(model, *arguments, **keywords)

    def _add_constraints(self, model: Any, variables: Any, A: Any, b: Any, dims: Any) -> Any:
        return super()._add_constraints(model, variables, _Entries(A), b, dims)

    def add_model_soc_constr(self, model: Any, variables: Any, rows: Any, A: _Entries, b: Any) -> Any:
        # CVXPY reads every entry that it is given, once for each cone.
        return super().add_model_soc_constr(model, variables, rows, A.of_rows(rows), b)

    def _solve(self, model: Any, *arguments: Any, **keywords: Any) -> Any:
        solution = super()._solve(model, *arguments, **keywords)
        if statistic(model, "undecided"):
            raise SolverError("polycut met numerical trouble: a node could be neither cut nor branched on")
        # SCIP took the signal, and CVXPY would report a failed solver.
        if model.getStatus() == "userinterrupt":
            raise KeyboardInterrupt
        return solution
