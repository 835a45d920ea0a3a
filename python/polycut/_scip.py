"""The constraint handler, for PySCIPOpt models."""

from __future__ import annotations

import ctypes
import os
import sys
from ctypes import byref, c_char_p, c_double, c_void_p
from typing import TYPE_CHECKING

from ._library import Error, Options, OptionValue, Resolver, call

if TYPE_CHECKING:
    from pyscipopt import Model

_PREFIX = "constraints/polycut/"
_LARGEST_INT = 2**31 - 1

# A prototype of our own, since other packages set the types of the one in ctypes.pythonapi.
_capsule_pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def scip_pointer(model: Model) -> int:
    extension = sys.modules.get("pyscipopt.scip")
    if extension is None or not isinstance(model, extension.Model):
        raise TypeError(f"polycut needs a pyscipopt.Model, not {type(model).__name__}")
    return int(_capsule_pointer(model.to_ptr(False), b"scip"))


def loaded_scip() -> ctypes.CDLL:
    """PySCIPOpt loads SCIP privately, so only the handle of its extension finds SCIP's functions."""
    return ctypes.CDLL(sys.modules["pyscipopt.scip"].__file__, mode=os.RTLD_NOLOAD)


def attach(model: Model, **options: OptionValue) -> None:
    """Adds polycut's constraint handler to a PySCIPOpt model, at any time before the solve.

    The options are the parameters under constraints/polycut/, such as `cuts="polymatroid"` or
    `cuts_range=False`. A second call only sets them.
    """
    pointer = scip_pointer(model)
    detect = options.pop("detect", None)
    if detect not in (None, True, False):
        raise Error(f"option detect is {detect!r}, but must be True or False")
    checked = Options(options)
    scip = loaded_scip()

    def resolve(_user: int | None, name: bytes) -> int | None:
        function = getattr(scip, name.decode(), None)
        return None if function is None else ctypes.cast(function, c_void_p).value

    call("scip_include_with", pointer, Resolver(resolve), None)
    parameters = {keyword: _parameter(model, keyword, checked.text(keyword)) for keyword in options}
    if detect is not None:
        parameters["detect"] = detect
    for keyword, value in parameters.items():
        model.setParam(_PREFIX + keyword, value)


def _parameter(model: Model, keyword: str, text: str) -> OptionValue:
    """An option's text, in the type of its parameter."""
    try:
        current = model.getParam(_PREFIX + keyword)
    except KeyError:
        raise Error(f"option {keyword} does not apply under SCIP; set SCIP's own parameter") from None
    if isinstance(current, bool):
        return text == "on"
    if isinstance(current, int):
        return int(min(float(text), _LARGEST_INT))
    return float(text) if isinstance(current, float) else text


def statistic(model: Model, name: str) -> float:
    """A statistic of an attached model, such as "cones" or "cuts.polymatroid.found"."""
    value = c_double()
    call("scip_statistic", scip_pointer(model), name.encode(), byref(value))
    return value.value
