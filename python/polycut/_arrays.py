"""NumPy arrays on their way into the library and out of it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import Error

Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]
Numbers = NDArray[np.float64]
# What NumPy takes for a matrix, or a sparse one of SciPy's, which need not be installed.
Matrix = Any


def as_numbers(name: str, values: ArrayLike, length: int | None = None) -> Numbers:
    """The library cannot see where an array ends, so lengths are checked here."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != 1:
        raise Error(f"{name} has {array.ndim} dimensions, but must have one")
    if length is not None and len(array) != length:
        raise Error(f"{name} has {len(array)} entries, but must have {length}")
    return np.require(array, requirements=["C", "A"])


def as_indices(name: str, values: ArrayLike, length: int | None = None) -> Indices:
    array = as_numbers(name, values, length)
    if not np.all((array == np.floor(array)) & (np.abs(array) < 2**31)):
        raise Error(f"{name} must hold whole numbers of 32 bits")
    return array.astype(np.int32)


def as_dense(matrix: Matrix) -> Numbers:
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=np.float64)


def as_matrix(name: str, matrix: Matrix, height: int | None, width: int) -> Matrix:
    """A matrix of this shape, in double precision. A sparse one stays sparse."""
    matrix = matrix.astype(np.float64, copy=False) if hasattr(matrix, "tocsr") else as_dense(matrix)
    if len(matrix.shape) != 2 or matrix.shape[1] != width or height not in (None, matrix.shape[0]):
        wanted = f"{width} columns" if height is None else f"the shape ({height}, {width})"
        raise Error(f"{name} has the shape {matrix.shape}, but must have {wanted}")
    return matrix


def as_entries(name: str, matrix: Matrix, height: int | None, width: int) -> tuple[Indices, Indices, Numbers]:
    """The rows, columns and values of a matrix's nonzeros, row by row."""
    matrix = as_matrix(name, matrix, height, width)
    if hasattr(matrix, "tocsr"):
        entries = matrix.tocsr().tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    return rows.astype(np.int32), columns.astype(np.int32), as_numbers(name, values)


def copy_array(pointer: Any, length: int) -> NDArray[Any]:
    return np.ctypeslib.as_array(pointer, (length,)).copy() if length else np.empty(0, pointer._type_)
