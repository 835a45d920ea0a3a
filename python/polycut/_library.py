"""The shared library: its functions, errors, handles and options."""

import ctypes
import sys
import weakref
from collections.abc import Mapping
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_uint32, c_void_p
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

ERROR_ARGUMENT = 1
ERROR_INTERNAL = 7

OptionValue = bool | int | float | str
Resolver = ctypes.CFUNCTYPE(c_void_p, c_void_p, c_char_p)
LogCallback = ctypes.CFUNCTYPE(c_int32, c_void_p, c_char_p)
InterruptCallback = ctypes.CFUNCTYPE(c_int32, c_void_p)
SolutionCallback = ctypes.CFUNCTYPE(c_int32, c_void_p, c_int32, POINTER(c_double), POINTER(c_int32))

_POINT = [c_void_p, c_int32, c_void_p]
_NODE = [*_POINT, c_void_p, c_void_p, c_int32]
_AFFINE = [c_int32, c_void_p, c_void_p, c_double]
_PARAMETERS: dict[str, list[Any]] = {
    "options_new": [c_void_p],
    "options_free": [c_void_p],
    "options_set": [c_void_p, c_char_p, c_char_p],
    "options_get": [c_void_p, c_char_p, c_int32, c_void_p, c_void_p],
    "options_set_log": [c_void_p] * 3,
    "options_set_interrupt": [c_void_p] * 3,
    "options_set_start": _POINT,
    "cone_new_ordinary": [*_AFFINE, c_void_p],
    "cone_new_rotated": [c_double, *_AFFINE, *_AFFINE, c_void_p],
    "cone_free": [c_void_p],
    "cone_add_linear": [c_void_p, *_AFFINE],
    "cone_add_square": [c_void_p, c_double, *_AFFINE],
    "cone_add_quadratic": [c_void_p, c_int32, c_void_p, c_void_p],
    "model_new": [c_void_p],
    "model_read": [c_char_p, c_void_p],
    "model_name_count": [c_void_p] * 2,
    "model_name": _POINT,
    "model_solve": [c_void_p] * 3,
    "model_add_quadratic_objective": [*_POINT, c_void_p, c_void_p],
    "model_free": [c_void_p],
    "model_add_columns": [c_void_p, c_int32, *[c_void_p] * 4],
    "model_add_rows": [c_void_p, c_int32, *[c_void_p] * 5],
    "model_add_cone": [c_void_p, c_void_p],
    "model_add_quadratic_rows": [c_void_p, c_int32, *[c_void_p] * 8],
    "model_set_objective": [c_void_p, c_int32, c_double],
    "model_objective": [c_void_p] * 3,
    "model_size": [c_void_p] * 4,
    "model_columns": [c_void_p, c_int32, *[c_void_p] * 4],
    "model_rows": [c_void_p] * 2,
    "model_is_feasible": [*_POINT, c_void_p],
    "model_inspect": [c_void_p, c_int32, c_void_p, c_void_p],
    "rows_new": [c_void_p],
    "rows_free": [c_void_p],
    "rows_get": [c_void_p] * 7,
    "rows_origin": [c_void_p, c_int32, c_void_p, c_void_p],
    "handler_new": [c_void_p, c_void_p, c_uint32, c_void_p],
    "handler_free": [c_void_p],
    "handler_clone": [c_void_p] * 2,
    "handler_extra_column_count": [c_void_p] * 2,
    "handler_extra_columns": [c_void_p, c_int32, c_void_p, c_void_p],
    "handler_extra_integers": [c_void_p, c_int32, c_void_p],
    "handler_extra_rows": [c_void_p] * 2,
    "handler_range_columns": [c_void_p, c_int32, c_void_p, c_void_p],
    "handler_refine_ranges": [*_POINT, c_void_p],
    "handler_share_gains": [c_int32, c_void_p],
    "handler_separate": [*_NODE, c_void_p],
    "handler_scale_cuts": [*_POINT, c_double, c_double, c_void_p],
    "handler_propagate": [c_void_p, c_int32, *[c_void_p] * 4],
    "handler_node_bound": [c_void_p, c_int32, *[c_void_p] * 6],
    "handler_branch": [*_NODE, c_int32, *[c_void_p] * 7],
    "handler_record_gain": [c_void_p, c_int32, c_double, c_double, c_void_p, c_int32, c_double],
    "handler_check": [*_POINT, c_void_p],
    "handler_complete": [*_POINT, c_int32, c_void_p, c_void_p],
    "handler_improve": [*_NODE, *[c_void_p] * 3],
    "handler_enter_node": [c_void_p, c_double, c_int32, c_int32],
    "handler_advise": [*_POINT, c_int32, c_double, c_void_p, c_double, c_void_p, c_void_p],
    "handler_settle": [*_POINT, c_double, c_void_p, c_void_p],
    "handler_search": [c_void_p, c_void_p, c_int32, *[c_void_p] * 7],
    "handler_statistic": [c_void_p, c_char_p, c_void_p],
    "handler_statistic_at": [c_void_p, c_int32, c_void_p, c_void_p],
    "result_free": [c_void_p],
    "result_status": [c_void_p] * 3,
    "result_values": [c_void_p] * 4,
    "result_effort": [c_void_p] * 3,
    "result_solution": [c_void_p] * 3,
    "result_statistic_at": [c_void_p, c_int32, c_void_p, c_void_p],
    "scip_include_with": [c_void_p, Resolver, c_void_p],
    "scip_statistic": [c_void_p, c_char_p, c_void_p],
}

_FILE = "libpolycut.dylib" if sys.platform == "darwin" else "libpolycut.so"
_library = ctypes.CDLL(str(Path(__file__).with_name(_FILE)))
_library.polycut_version.restype = c_char_p
_library.polycut_last_error.restype = c_char_p


class Error(Exception):
    """A call failed. `code` is one of the C header's POLYCUT_ERROR_*."""

    __module__ = "polycut"

    def __init__(self, message: str, code: int = ERROR_ARGUMENT) -> None:
        super().__init__(message)
        self.code = code


def version() -> str:
    return str(_library.polycut_version().decode())


@cache
def _function(name: str) -> Any:
    function = _library[f"polycut_{name}"]
    function.argtypes, function.restype = _PARAMETERS[name], c_int32
    return function


def call(name: str, *arguments: object) -> None:
    """Calls polycut_<name>, and raises its error."""
    if code := _function(name)(*arguments):
        raise Error(_library.polycut_last_error().decode(errors="replace"), code)


class Handle:
    """Owns what a constructor such as `model_new` makes, and stands for it in calls.

    `kind` names its type, if that is not the constructor's first word.
    """

    def __init__(self, constructor: str, *arguments: object, kind: str = "") -> None:
        self._as_parameter_ = c_void_p()
        call(constructor, *arguments, byref(self._as_parameter_))
        free = _function((kind or constructor.partition("_")[0]) + "_free")
        # At exit, a daemon thread may still be using it.
        weakref.finalize(self, free, self._as_parameter_).atexit = False


def statistics_of(kind: str, handle: Handle) -> dict[str, float]:
    """All statistics of a "handler" or a "result"."""
    found: dict[str, float] = {}
    name, value = c_char_p(), c_double()
    for index in count():
        call(f"{kind}_statistic_at", handle, index, byref(name), byref(value))
        if name.value is None:
            break
        found[name.value.decode()] = value.value
    return found


class Options(Handle):
    """Options by keyword, in which '_' stands for the '.' of a name."""

    def __init__(self, values: Mapping[str, OptionValue]) -> None:
        super().__init__("options_new")
        # `cuts` sets every switch, so it goes before the single ones.
        for keyword in sorted(values, key=lambda keyword: keyword != "cuts"):
            value = values[keyword]
            text = ("on" if value else "off") if isinstance(value, bool) else str(value)
            call("options_set", self, self._name(keyword), text.encode())

    def text(self, keyword: str) -> str:
        buffer = ctypes.create_string_buffer(512)
        call("options_get", self, self._name(keyword), len(buffer), buffer, None)
        return buffer.value.decode()

    def _name(self, keyword: str) -> bytes:
        dotted = keyword.replace("_", ".", 1).encode()
        is_known = _function("options_get")(self, dotted, 0, None, byref(c_int32())) == 0
        return dotted if is_known else keyword.encode()
