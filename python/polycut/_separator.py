"""Cuts at an LP point, on NumPy arrays."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from ctypes import POINTER, byref, c_double, c_int32
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import Error, Handle, Options, OptionValue, call

Indices = NDArray[np.int32]
Numbers = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Affine:
    """constant + sum of values[i] x[columns[i]]."""

    columns: ArrayLike = ()
    values: ArrayLike = ()
    constant: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Cone:
    """t + sum of the squares + x'Qx <= z^2, or <= w z if there is a `w`, with w, z >= 0.

    `t` holds only binaries. `quadratic` is the columns of x and a dense positive semidefinite Q.
    """

    z: Affine
    w: Affine | None = None
    t: Affine = Affine()
    squares: Sequence[Affine] = ()
    quadratic: tuple[ArrayLike, ArrayLike] | None = None


@dataclass(frozen=True, eq=False)
class Rows:
    """Row i is lower[i] <= sum of values[k] x[columns[k]] <= upper[i], over starts[i] <= k < starts[i + 1].

    Iteration gives the columns, values, lower side and upper side of each row.
    """

    starts: Indices
    columns: Indices
    values: Numbers
    lower: Numbers
    upper: Numbers

    def __len__(self) -> int:
        return len(self.lower)

    def __iter__(self) -> Iterator[tuple[Indices, Numbers, float, float]]:
        for row in range(len(self)):
            span = slice(self.starts[row], self.starts[row + 1])
            yield self.columns[span], self.values[span], float(self.lower[row]), float(self.upper[row])


class Separator:
    """Globally valid cuts for the cones of a model, in the model's own columns.

    `lower`, `upper` and `integer` have an entry for each column. The model's linear `rows` make the cuts
    stronger. The options are polycut's, with '_' for '.'. Threads may share a separator, and take turns.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        integer: ArrayLike,
        cones: Iterable[Cone],
        rows: Rows | None = None,
        **options: OptionValue,
    ) -> None:
        model = Handle("model_new")
        lower = _numbers("lower", lower)
        upper, integer = _numbers("upper", upper, len(lower)), _indices("integer", integer, len(lower))
        call("model_add_columns", model, len(lower), None, lower.ctypes, upper.ctypes, integer.ctypes)
        if rows is not None:
            _add_rows(model, rows)
        for cone in cones:
            call("model_add_cone", model, _cone(cone))
        self._handler = Handle("handler_new", model, Options(options), 0)
        self._cuts = Handle("rows_new")
        self._turn = threading.Lock()

    def separate(self, point: ArrayLike, depth: int = 0) -> Rows:
        """Rows that the point violates. The root, at depth 0, gets more effort."""
        point = _numbers("point", point)
        with self._turn:
            call("handler_separate", self._handler, len(point), point.ctypes, None, None, depth, self._cuts)
            return _copy_rows(self._cuts)

    def check(self, point: ArrayLike) -> bool:
        """Whether the point satisfies the cones."""
        point, feasible = _numbers("point", point), c_int32()
        with self._turn:
            call("handler_check", self._handler, len(point), point.ctypes, byref(feasible))
        return bool(feasible.value)

    def statistic(self, name: str) -> float:
        """A statistic, such as "cuts.polymatroid.found"."""
        value = c_double()
        with self._turn:
            call("handler_statistic", self._handler, name.encode(), byref(value))
        return value.value


def _numbers(name: str, values: ArrayLike, length: int | None = None) -> Numbers:
    """The library cannot see where an array ends, so lengths are checked here."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != 1:
        raise Error(f"{name} has {array.ndim} dimensions, but must have one")
    if length is not None and len(array) != length:
        raise Error(f"{name} has {len(array)} entries, but must have {length}")
    return np.require(array, requirements=["C", "A"])


def _indices(name: str, values: ArrayLike, length: int | None = None) -> Indices:
    array = _numbers(name, values, length)
    if not np.all((array == np.floor(array)) & (np.abs(array) < 2**31)):
        raise Error(f"{name} must hold whole numbers of 32 bits")
    return array.astype(np.int32)


def _terms(name: str, expression: Affine) -> tuple[int, object, object, float]:
    columns = _indices(f"{name}.columns", expression.columns)
    values = _numbers(f"{name}.values", expression.values, len(columns))
    return len(columns), columns.ctypes, values.ctypes, float(expression.constant)


def _cone(cone: Cone) -> Handle:
    if cone.w is None:
        handle = Handle("cone_new_ordinary", *_terms("z", cone.z))
    else:
        handle = Handle("cone_new_rotated", 1.0, *_terms("w", cone.w), *_terms("z", cone.z))
    call("cone_add_linear", handle, *_terms("t", cone.t))
    for index, square in enumerate(cone.squares):
        call("cone_add_square", handle, 1.0, *_terms(f"squares[{index}]", square))
    if cone.quadratic is not None:
        columns, matrix = _indices("quadratic[0]", cone.quadratic[0]), np.asarray(cone.quadratic[1])
        if matrix.shape != (len(columns),) * 2:
            raise Error(f"quadratic[1] has the shape {matrix.shape}, but there are {len(columns)} columns")
        entries = _numbers("quadratic[1]", matrix.ravel())
        call("cone_add_quadratic", handle, len(columns), columns.ctypes, entries.ctypes)
    return handle


def _add_rows(model: Handle, rows: Rows) -> None:
    lower = _numbers("rows.lower", rows.lower)
    upper = _numbers("rows.upper", rows.upper, len(lower))
    starts = _indices("rows.starts", rows.starts, len(lower) + 1)
    columns = _indices("rows.columns", rows.columns)
    values = _numbers("rows.values", rows.values, len(columns))
    if starts.min() < 0 or starts.max() > len(columns):
        raise Error(f"rows.starts must lie between 0 and {len(columns)}, the length of rows.columns")
    arrays = starts.ctypes, columns.ctypes, values.ctypes, lower.ctypes, upper.ctypes
    call("model_add_rows", model, len(lower), *arrays)


def _copy_rows(batch: Handle) -> Rows:
    count = c_int32()
    starts, columns = POINTER(c_int32)(), POINTER(c_int32)()
    values, lower, upper = POINTER(c_double)(), POINTER(c_double)(), POINTER(c_double)()
    call("rows_get", batch, *map(byref, (count, starts, columns, values, lower, upper)))
    entries = starts[count.value]
    return Rows(
        _copy(starts, count.value + 1),
        _copy(columns, entries),
        _copy(values, entries),
        _copy(lower, count.value),
        _copy(upper, count.value),
    )


def _copy(pointer: Any, length: int) -> NDArray[Any]:
    return np.ctypeslib.as_array(pointer, (length,)).copy() if length else np.empty(0, pointer._type_)
