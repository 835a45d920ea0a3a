"""The shared library: its functions, errors, handles and options."""

import ctypes
import re
import sys
import weakref
from collections.abc import Mapping
from ctypes import byref, c_char_p, c_double, c_int32, c_uint32, c_void_p
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

ERROR_ARGUMENT = 1
ERROR_INTERNAL = 7

# None leaves an option at its default.
OptionValue = bool | int | float | str | None

_FOLDER = Path(__file__).parent
_library = ctypes.CDLL(str(_FOLDER / ("libpolycut.dylib" if sys.platform == "darwin" else "libpolycut.so")))
_library.polycut_version.restype = c_char_p
_library.polycut_last_error.restype = c_char_p

# A wheel has the header beside the library, and an editable install has it in the source tree.
_HEADER = _FOLDER / "polycut.h" if (_FOLDER / "polycut.h").exists() else _FOLDER / "../../include/polycut.h"
_CODE = re.sub(r"/\*.*?\*/", "", _HEADER.read_text(encoding="utf-8"), flags=re.DOTALL)
# The parameters of each function and of each type of callback, by its name after "polycut_".
_DECLARED: dict[str, str] = dict(re.findall(r"polycut_(\w+)\)?\(([^()]*)\);", _CODE))
_TYPES = {"int32_t": c_int32, "uint32_t": c_uint32, "double": c_double, "const char *": c_char_p}


def _parameters(name: str) -> list[Any]:
    """The types that the header declares. Any pointer but a string is a `void *`."""
    types = (re.sub(r"\w+$", "", parameter).strip() for parameter in _DECLARED[name].split(","))
    return [
        c_void_p if it not in _TYPES and it.endswith(("*", "_callback", "_resolver")) else _TYPES[it]
        for it in types
    ]


Resolver = ctypes.CFUNCTYPE(c_void_p, *_parameters("scip_resolver"))
LogCallback = ctypes.CFUNCTYPE(c_int32, *_parameters("log_callback"))
InterruptCallback = ctypes.CFUNCTYPE(c_int32, *_parameters("interrupt_callback"))
IncumbentCallback = ctypes.CFUNCTYPE(c_int32, *_parameters("incumbent_callback"))
SolutionCallback = ctypes.CFUNCTYPE(c_int32, *_parameters("solution_callback"))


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
    function.argtypes, function.restype = _parameters(name), c_int32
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
            if (value := values[keyword]) is None:
                self.text(keyword)
                continue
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
