"""Writing a model, and finding why it is infeasible."""

import ctypes
import os
from collections.abc import Mapping, Sequence
from ctypes import byref, c_int32
from dataclasses import dataclass

import numpy as np

from ._library import Error, Handle, OptionValue, call
from ._result import Run


@dataclass(frozen=True, kw_only=True)
class Conflict:
    """Rows, cones and bounds that no point satisfies, given integrality and that binaries are 0 or 1.

    Each member is given by its name in the model's file, or else by its number. `lower` and `upper` have the
    columns whose bound takes part. `is_minimal` says that each member is known to be needed.
    """

    __module__ = "polycut"

    rows: list[str | int]
    cones: list[str | int]
    lower: list[str | int]
    upper: list[str | int]
    is_minimal: bool


class _Run(Run):
    def call(self, function: str, *arguments: object) -> None:
        try:
            with self._noting_ctrl_c():
                call(function, *arguments)
        except Error:
            if self._failure is None:
                raise
        if self._failure is not None:
            raise self._failure


def write(model: Handle, path: str | os.PathLike[str]) -> None:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise Error("the path holds a null character")
    call("model_write", model, encoded)


def conflict(model: Handle, names: Sequence[str], options: Mapping[str, OptionValue]) -> Conflict | None:
    width, height, count, found, minimal = (c_int32() for _ in range(5))
    call("model_size", model, byref(width), byref(height), byref(count))
    flags = [np.zeros(size.value, np.int32) for size in (height, count, width, width)]
    run = _Run(options, None, None)
    run.call("model_conflict", model, run.options, byref(found), byref(minimal), *(it.ctypes for it in flags))
    if not found.value:
        return None
    rows, cones, lower, upper = (np.flatnonzero(it).tolist() for it in flags)
    return Conflict(
        rows=_named("model_row_name", model, rows),
        cones=_named("model_cone_name", model, cones),
        lower=[names[column] if column < len(names) else column for column in lower],
        upper=[names[column] if column < len(names) else column for column in upper],
        is_minimal=bool(minimal.value),
    )


def _named(function: str, model: Handle, members: list[int]) -> list[str | int]:
    """Each name once, since a constraint may have become several rows or cones."""

    def name(member: int) -> str | int:
        length = c_int32()
        call(function, model, member, 0, None, byref(length))
        buffer = ctypes.create_string_buffer(length.value + 1)
        call(function, model, member, len(buffer), buffer, None)
        return buffer.value.decode(errors="replace") or member

    return list(dict.fromkeys(map(name, members)))
