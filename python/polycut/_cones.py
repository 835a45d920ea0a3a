"""The expressions, cones and quadratic rows that enter a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Indices, Matrix, Numbers, as_dense, as_indices, as_numbers
from ._library import Error, Handle, call

Extent = Literal["not", "partly", "fully"]


@dataclass(frozen=True, eq=False)
class Affine:
    """constant + sum of values[i] x[columns[i]]."""

    columns: ArrayLike = ()
    values: ArrayLike = ()
    constant: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Cone:
    """t + sum of the squares + x'Qx <= z^2, or <= w z if there is a `w`, with w, z >= 0.

    `t` holds only binaries. `quadratic` is the columns of x and a positive semidefinite Q, which may be rounded.
    """

    z: Affine
    w: Affine | None = None
    t: Affine = Affine()
    squares: Sequence[Affine] = ()
    quadratic: tuple[ArrayLike, Matrix] | None = None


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


def entries_of(name: str, row: QuadraticRow) -> tuple[Indices, Indices, Numbers]:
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


def cone_handle(cone: Cone) -> Handle:
    if cone.w is None:
        handle = Handle("cone_new_ordinary", *_terms("z", cone.z))
    else:
        handle = Handle("cone_new_rotated", 1.0, *_terms("w", cone.w), *_terms("z", cone.z))
    call("cone_add_linear", handle, *_terms("t", cone.t))
    for index, square in enumerate(cone.squares):
        call("cone_add_square", handle, 1.0, *_terms(f"squares[{index}]", square))
    if cone.quadratic is not None:
        columns, matrix = as_indices("quadratic[0]", cone.quadratic[0]), as_dense(cone.quadratic[1])
        if matrix.shape != (len(columns),) * 2:
            raise Error(f"quadratic[1] has the shape {matrix.shape}, but there are {len(columns)} columns")
        entries = as_numbers("quadratic[1]", matrix.ravel())
        call("cone_add_quadratic", handle, len(columns), columns.ctypes, entries.ctypes)
    return handle
