"""Batches of sparse rows."""

from collections.abc import Iterator
from ctypes import POINTER, byref, c_double, c_int32, c_uint32
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Flags, Indices, Matrix, Numbers, as_entries, as_indices, as_numbers, copy_array
from ._labels import Labels, require_aligned
from ._library import Error, Handle, call

_ROW_LOCAL = 1


@dataclass(frozen=True, eq=False)
class Rows:
    """Row i is lower[i] <= sum of values[k] x[columns[k]] <= upper[i], over starts[i] <= k < starts[i + 1].

    Iteration gives the columns, values, lower side and upper side of each row. In a handler's rows,
    `local[i]` says that row i holds only within the bounds of its node.
    """

    starts: Indices
    columns: Indices
    values: Numbers
    lower: Numbers
    upper: Numbers
    local: Flags | None = None

    def __len__(self) -> int:
        return len(self.lower)

    def __iter__(self) -> Iterator[tuple[Indices, Numbers, float, float]]:
        for row in range(len(self)):
            span = slice(self.starts[row], self.starts[row + 1])
            yield self.columns[span], self.values[span], float(self.lower[row]), float(self.upper[row])


def as_rows(rows: Rows | tuple[Matrix, ArrayLike, ArrayLike], width: int, labels: Labels) -> Rows:
    """A side of (A, lower, upper) may be one number for all rows. `labels` are those of the columns."""
    if isinstance(rows, Rows):
        require_aligned({"rows.lower": rows.lower, "rows.upper": rows.upper})
        return rows
    if not isinstance(rows, tuple | list) or len(rows) != 3:
        raise Error("rows must be a polycut.Rows, or (A, lower, upper)")
    labels.add("A", rows[0], "columns")
    require_aligned({"A": rows[0], "the lower side of rows": rows[1], "the upper side of rows": rows[2]})
    places, columns, values = as_entries("the matrix of rows", rows[0], None, width)
    height = np.shape(rows[0])[0]
    lower, upper = (
        as_numbers(f"the {name} side of rows", np.full(height, side) if np.ndim(side) == 0 else side, height)
        for name, side in (("lower", rows[1]), ("upper", rows[2]))
    )
    return Rows(
        np.searchsorted(places, np.arange(height + 1)).astype(np.int32), columns, values, lower, upper
    )


def add_rows(model: Handle, rows: Rows) -> None:
    lower = as_numbers("rows.lower", rows.lower)
    upper = as_numbers("rows.upper", rows.upper, len(lower))
    starts = as_indices("rows.starts", rows.starts, len(lower) + 1)
    columns = as_indices("rows.columns", rows.columns)
    values = as_numbers("rows.values", rows.values, len(columns))
    if starts.min() < 0 or starts.max() > len(columns):
        raise Error(f"rows.starts must lie between 0 and {len(columns)}, the length of rows.columns")
    arrays = starts.ctypes, columns.ctypes, values.ctypes, lower.ctypes, upper.ctypes
    call("model_add_rows", model, len(lower), *arrays)


def copy_rows(batch: Handle) -> Rows:
    count = c_int32()
    starts, columns = POINTER(c_int32)(), POINTER(c_int32)()
    values, lower, upper = POINTER(c_double)(), POINTER(c_double)(), POINTER(c_double)()
    call("rows_get", batch, *map(byref, (count, starts, columns, values, lower, upper)))
    entries = starts[count.value]
    return Rows(
        copy_array(starts, count.value + 1),
        copy_array(columns, entries),
        copy_array(values, entries),
        copy_array(lower, count.value),
        copy_array(upper, count.value),
        np.array([_is_local(batch, row) for row in range(count.value)], dtype=bool),
    )


def _is_local(batch: Handle, row: int) -> bool:
    flags = c_uint32()
    call("rows_origin", batch, row, byref(flags), None)
    return bool(flags.value & _ROW_LOCAL)
