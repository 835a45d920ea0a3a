"""A model that is changed and solved again."""

import copy
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Matrix, Numbers, as_indices, as_numbers
from ._library import Handle, Options, OptionValue, call
from ._model import SIGNS, Model
from ._result import Result
from ._rows import Rows, add_rows, as_rows


class Solver:
    """Holds a copy of a model, and what its solves have learnt. The options are those of `Model.solve`.

    A change is made whole or not at all.
    """

    def __init__(self, model: Model, **options: OptionValue) -> None:
        Options(options)
        self._options, self._memory = options, Handle("solver_new")
        # Without the methods for pickling, which would build the model again.
        self._model = Model.__new__(Model)
        vars(self._model).update(vars(model))

    def __reduce__(self) -> str:
        raise TypeError("a polycut.Solver cannot be pickled or copied; its Model can")

    def update(
        self,
        *,
        cost: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        constant: float | None = None,
    ) -> None:
        """Replaces what is given: an entry for each column, or for each row, or one number for all of them."""
        model, changed = self._model, self._copy()
        for name, values in {"cost": cost, "lower": lower, "upper": upper}.items():
            model._labels.check_order(name, values, range(model._width))
        if cost is not None:
            costs = _replaced("cost", cost, model.cost, model._width)
            call("model_set_costs", changed, len(costs), _all(costs), costs.ctypes)
        if lower is not None or upper is not None:
            least = _replaced("lower", lower, model.lower, model._width)
            most = _replaced("upper", upper, model.upper, model._width)
            call("model_set_bounds", changed, len(least), _all(least), least.ctypes, most.ctypes)
        if row_lower is not None or row_upper is not None:
            rows = model.rows
            least = _replaced("row_lower", row_lower, rows.lower, len(rows))
            most = _replaced("row_upper", row_upper, rows.upper, len(rows))
            call("model_set_sides", changed, len(least), _all(least), least.ctypes, most.ctypes)
        if constant is not None:
            call("model_set_objective", changed, SIGNS[model.sense], float(constant))
        model._handle = changed

    def add_rows(self, rows: Rows | tuple[Matrix, ArrayLike, ArrayLike]) -> None:
        """Appends rows, which may be (A, lower, upper)."""
        changed = self._copy()
        add_rows(changed, as_rows(rows, self._model._width, copy.deepcopy(self._model._labels)))
        self._model._handle = changed

    def remove_rows(self, rows: ArrayLike) -> None:
        """Removes the rows with these numbers. The later ones move up."""
        changed, numbers = self._copy(), as_indices("rows", rows)
        call("model_remove_rows", changed, len(numbers), numbers.ctypes)
        self._model._handle = changed

    @property
    def rows(self) -> Rows:
        return self._model.rows

    def solve(
        self,
        *,
        start: ArrayLike | None = None,
        log: bool | Callable[[str], object] = False,
        on_solution: Callable[[Numbers, float], object] | None = None,
        **options: OptionValue,
    ) -> Result:
        """As `Model.solve`. These options hold for this solve only."""
        return self._model._solve_with(self._memory, start, log, on_solution, {**self._options, **options})

    def _copy(self) -> Handle:
        """The caller's model and the earlier results keep the one that they have."""
        return Handle("model_clone", self._model._handle)


def _replaced(name: str, values: ArrayLike | None, known: Numbers, count: int) -> Numbers:
    """All entries, with `values` for the first `count`. Any others belong to columns that the model has gained."""
    result = known.copy()
    if values is not None:
        is_whole = np.ndim(values) > 0 and len(as_numbers(name, values)) == len(known)
        length = len(known) if is_whole else count
        result[:length] = values if np.ndim(values) == 0 else as_numbers(name, values, length)
    return result


def _all(values: Numbers) -> object:
    return np.arange(len(values), dtype=np.int32).ctypes
