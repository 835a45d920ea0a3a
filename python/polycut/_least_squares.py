"""A least-squares term on its way into a model."""

from ctypes import byref, c_int32

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Matrix, Numbers, as_numbers
from ._cones import Affine, Cone, cone_handle
from ._labels import Labels, require_aligned
from ._library import Error, Handle, call

Fit = tuple[Matrix, Numbers]


def as_fit(term: tuple[Matrix, ArrayLike], width: int, labels: Labels) -> Fit:
    """Checked copies of the matrix and the targets. A sparse matrix stays sparse."""
    if not isinstance(term, tuple | list) or len(term) != 2:
        raise Error("least_squares must be a matrix and a vector")
    given, targets = term
    is_sparse = hasattr(given, "tocsr")
    matrix = given.tocsr().astype(np.float64) if is_sparse else np.array(given, np.float64, order="C")
    if matrix.ndim != 2 or matrix.shape[1] > width:
        raise Error(f"least_squares[0] has the shape {matrix.shape}, but must have at most {width} columns")
    require_aligned({"least_squares[0]": given, "least_squares[1]": targets})
    labels.add_part("least_squares[0]", given, np.arange(matrix.shape[1]), "columns")
    return matrix, as_numbers("least_squares[1]", targets, matrix.shape[0]).copy()


def add_fit(model: Handle, fit: Fit, sign: int) -> None:
    matrix, targets = fit
    if not hasattr(matrix, "tocsr"):
        columns = np.arange(matrix.shape[1], dtype=np.int32)
        entries = as_numbers("least_squares[0]", matrix.ravel())
        arrays = len(columns), columns.ctypes, len(targets), entries.ctypes, targets.ctypes
        call("model_add_least_squares", model, *arrays)
        return
    spans = (slice(*ends) for ends in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True))
    squares = [Affine(matrix.indices[at], matrix.data[at], -y) for at, y in zip(spans, targets, strict=True)]
    total = c_int32()
    call("model_size", model, byref(total), None, None)
    cost, lower, upper = np.array([[sign], [0.0], [np.inf]])
    call("model_add_columns", model, 1, cost.ctypes, lower.ctypes, upper.ctypes, np.zeros(1, np.int32).ctypes)
    cone = Cone(w=Affine(constant=1.0), z=Affine([total.value], [1.0]), squares=squares)
    call("model_add_cone", model, cone_handle(cone))
