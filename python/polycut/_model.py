"""A model on NumPy arrays, and the cones and quadratic rows that enter it."""

import ctypes
import json
from collections.abc import Iterable, Sequence
from ctypes import byref, c_char_p, c_double, c_int32
from dataclasses import dataclass
from math import inf
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Flags, Indices, Numbers, as_indices, as_numbers
from ._library import Error, Handle, call
from ._rows import Rows, add_rows, copy_rows

Sense = Literal["minimize", "maximize"]
Extent = Literal["not", "partly", "fully"]

SIGNS: dict[Sense, int] = {"minimize": 1, "maximize": -1}
_EXTENTS: list[Extent] = ["not", "partly", "fully"]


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


@dataclass(frozen=True, eq=False, kw_only=True)
class QuadraticRow:
    """lower <= linear + sum of values[k] x[first[k]] x[second[k]] <= upper."""

    first: ArrayLike
    second: ArrayLike
    values: ArrayLike
    linear: Affine = Affine()
    lower: float = -inf
    upper: float = inf


@dataclass(frozen=True)
class Held:
    """How much of a quadratic row a model holds and, unless it holds it fully, why."""

    extent: Extent
    reason: str | None


class Model:
    """Columns, linear rows and cones, with the objective constant + cost'x.

    `lower`, `upper`, `integer` and `cost` have an entry for each column. All data is copied, in and out.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        integer: ArrayLike,
        *,
        cost: ArrayLike | None = None,
        rows: Rows | None = None,
        cones: Iterable[Cone] = (),
        sense: Sense = "minimize",
        constant: float = 0.0,
    ) -> None:
        if sense not in SIGNS:
            raise Error(f"sense is {sense!r}, but must be 'minimize' or 'maximize'")
        self._handle = Handle("model_new")
        lower = as_numbers("lower", lower)
        upper, integer = as_numbers("upper", upper, len(lower)), as_indices("integer", integer, len(lower))
        cost = np.zeros(len(lower)) if cost is None else as_numbers("cost", cost, len(lower))
        arrays = cost.ctypes, lower.ctypes, upper.ctypes, integer.ctypes
        call("model_add_columns", self._handle, len(lower), *arrays)
        call("model_set_objective", self._handle, SIGNS[sense], float(constant))
        if rows is not None:
            add_rows(self._handle, rows)
        for cone in cones:
            call("model_add_cone", self._handle, _cone(cone))

    def add_quadratic_rows(self, rows: Iterable[QuadraticRow]) -> list[Held]:
        """Adds the cones that the rows state. Unless all are held fully, the model is a relaxation.

        The model may also gain linear rows and columns, after those that it has.
        """
        rows = list(rows)
        if not rows:
            return []
        entries = [_entries(f"rows[{index}]", row) for index, row in enumerate(rows)]
        starts = as_indices("starts", np.cumsum([0, *(len(entry[0]) for entry in entries)]))
        first, second, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        lower = as_numbers("lower", [row.lower - row.linear.constant for row in rows])
        upper = as_numbers("upper", [row.upper - row.linear.constant for row in rows])
        extents, reasons = (c_int32 * len(rows))(), (c_char_p * len(rows))()
        arrays = (array.ctypes for array in (starts, first, second, values, lower, upper))
        call("model_add_quadratic_rows", self._handle, len(rows), *arrays, extents, reasons)
        texts = (None if reason is None else reason.decode() for reason in reasons)
        return [Held(_EXTENTS[code], text) for code, text in zip(extents, texts, strict=True)]

    @property
    def cost(self) -> Numbers:
        return self._columns()[0]

    @property
    def lower(self) -> Numbers:
        return self._columns()[1]

    @property
    def upper(self) -> Numbers:
        return self._columns()[2]

    @property
    def integer(self) -> Flags:
        return self._columns()[3].astype(bool)

    @property
    def rows(self) -> Rows:
        batch = Handle("rows_new")
        call("model_rows", self._handle, batch)
        return copy_rows(batch)

    @property
    def sense(self) -> Sense:
        sign = c_int32()
        call("model_objective", self._handle, byref(sign), None)
        return "minimize" if sign.value > 0 else "maximize"

    @property
    def constant(self) -> float:
        constant = c_double()
        call("model_objective", self._handle, None, byref(constant))
        return constant.value

    def is_feasible(self, point: ArrayLike) -> bool:
        """Whether the point satisfies all bounds, integrality, rows and cones."""
        point, feasible = as_numbers("point", point), c_int32()
        call("model_is_feasible", self._handle, len(point), point.ctypes, byref(feasible))
        return bool(feasible.value)

    def inspect(self) -> dict[str, Any]:
        """What polycut finds in the model. "cones" has a dictionary for each cone, as in the C header."""
        length = c_int32()
        call("model_inspect", self._handle, 0, None, byref(length))
        buffer = ctypes.create_string_buffer(length.value + 1)
        call("model_inspect", self._handle, len(buffer), buffer, None)
        return dict(json.loads(buffer.value))

    def _columns(self) -> tuple[Numbers, Numbers, Numbers, Indices]:
        count = c_int32()
        call("model_size", self._handle, byref(count), None, None)
        cost, lower, upper = np.empty((3, count.value))
        integer = np.empty(count.value, np.int32)
        call("model_columns", self._handle, count, cost.ctypes, lower.ctypes, upper.ctypes, integer.ctypes)
        return cost, lower, upper, integer


def _entries(name: str, row: QuadraticRow) -> tuple[Indices, Indices, Numbers]:
    """A row's terms, where the second column of a linear one is -1."""
    first = as_indices(f"{name}.first", row.first)
    second = as_indices(f"{name}.second", row.second, len(first))
    values = as_numbers(f"{name}.values", row.values, len(first))
    columns = as_indices(f"{name}.linear.columns", row.linear.columns)
    slopes = as_numbers(f"{name}.linear.values", row.linear.values, len(columns))
    if (second < 0).any():
        raise Error(f"{name}.second holds {second.min()}, but columns start at 0")
    return np.append(first, columns), np.append(second, np.full_like(columns, -1)), np.append(values, slopes)


def _terms(name: str, expression: Affine) -> tuple[int, object, object, float]:
    columns = as_indices(f"{name}.columns", expression.columns)
    values = as_numbers(f"{name}.values", expression.values, len(columns))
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
        columns, matrix = as_indices("quadratic[0]", cone.quadratic[0]), np.asarray(cone.quadratic[1])
        if matrix.shape != (len(columns),) * 2:
            raise Error(f"quadratic[1] has the shape {matrix.shape}, but there are {len(columns)} columns")
        entries = as_numbers("quadratic[1]", matrix.ravel())
        call("cone_add_quadratic", handle, len(columns), columns.ctypes, entries.ctypes)
    return handle
