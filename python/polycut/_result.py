"""Running polycut's own search: its callbacks, Ctrl-C, and its result."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_int64, cast
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, takewhile
from math import isnan
from typing import Any

from ._arrays import Numbers, copy_array
from ._library import (
    Error,
    Handle,
    IncumbentCallback,
    InterruptCallback,
    LogCallback,
    Options,
    OptionValue,
    call,
    statistics_of,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What came of a search. Values are in the model's own sense, and None where there is none.

    `status` is "optimal", "infeasible", "unbounded", "time_limit", "node_limit", "memory_limit",
    "interrupted" or "numerical_trouble". `solutions` has `solution`, and then the next best if the option of
    that name asks for them.
    """

    status: str
    objective: float | None
    bound: float | None
    root_bound: float | None
    solution: Numbers | None
    nodes: int
    seconds: float
    statistics: dict[str, float]
    solutions: tuple[Numbers, ...] = ()
    _find_duals: Callable[[], Numbers] | None = field(default=None, repr=False)

    @cached_property
    def duals(self) -> Numbers | None:
        """For each row, by how much the objective changes with a unit of its active side, with the integers
        fixed. They are computed at the first use, and a pickle holds them only after it."""
        return None if self._find_duals is None else self._find_duals()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_find_duals"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        solution = state["solution"]
        vars(self).update({"solutions": () if solution is None else (solution,), **state})


class Run:
    """The options and callbacks of one search. An exception in a callback ends it, and is raised afterwards."""

    def __init__(
        self,
        options: Mapping[str, OptionValue],
        log: Callable[[str], object] | None,
        interrupt: Callable[[], bool] | None,
    ) -> None:
        self.options = Options(options)
        self._failure: BaseException | None = None
        self._has_ctrl_c = False
        # The library keeps only the callbacks' addresses.
        self._poll = InterruptCallback(
            self.guarded(lambda: self._has_ctrl_c or (interrupt is not None and bool(interrupt())))
        )
        call("options_set_interrupt", self.options, self._poll, None)
        if log is not None:

            def write(line: bytes) -> int:
                log(line.decode(errors="replace"))
                return 0

            self._log = LogCallback(self.guarded(write))
            call("options_set_log", self.options, self._log, None)

    def tell_solutions(self, callback: Callable[[Numbers, float], object], width: int) -> None:
        def tell(_count: int, values: int, objective: float) -> int:
            callback(copy_array(cast(values, POINTER(c_double)), width), objective)
            return 0

        self._tell = IncumbentCallback(self.guarded(tell))
        call("options_set_on_solution", self.options, self._tell, None)

    def guarded(self, function: Callable[..., int]) -> Callable[..., int]:
        """A callback for C, through which no exception may pass."""

        def callback(_user: int | None, *arguments: Any) -> int:
            try:
                return function(*arguments)
            except BaseException as failure:  # noqa: BLE001
                self._failure = self._failure or failure
                return -1

        return callback

    def result(self, function: str, *arguments: object) -> Result:
        """Calls the library's function that searches."""
        return _copy_result(self._call(function, *arguments))

    def optional_result(self, function: str, *arguments: object) -> Result | None:
        handle = self._call(function, *arguments)
        return _copy_result(handle) if handle._as_parameter_ else None

    def _call(self, function: str, *arguments: object) -> Handle:
        try:
            with self._noting_ctrl_c():
                handle = Handle(function, *arguments, kind="result")
        except Error:
            if self._failure is None:
                raise
        if self._failure is not None:
            raise self._failure
        return handle

    @contextmanager
    def _noting_ctrl_c(self) -> Iterator[None]:
        """Python would raise KeyboardInterrupt on entering a callback, where ctypes prints and drops it."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "_has_ctrl_c", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _copy_result(handle: Handle) -> Result:
    name, values, nodes, seconds = c_char_p(), [c_double() for _ in range(3)], c_int64(), c_double()
    call("result_status", handle, None, byref(name))
    call("result_values", handle, *map(byref, values))
    call("result_effort", handle, byref(nodes), byref(seconds))
    length, array = c_int32(), POINTER(c_double)()

    def solution_at(rank: int) -> Numbers | None:
        call("result_solution_at", handle, rank, byref(length), byref(array))
        return copy_array(array, length.value) if array else None

    found = takewhile(lambda solution: solution is not None, map(solution_at, count()))
    solutions = tuple(solution for solution in found if solution is not None)
    objective, bound, root_bound = (None if isnan(it.value) else it.value for it in values)
    return Result(
        status=(name.value or b"").decode(),
        objective=objective,
        bound=bound,
        root_bound=root_bound,
        solution=solutions[0] if solutions else None,
        solutions=solutions,
        nodes=nodes.value,
        seconds=seconds.value,
        statistics=statistics_of("result", handle),
    )
