"""The stages of a solve under CPLEX or Gurobi, and what each passes on to the next.

These solvers drop a solution when its model changes, so the last stage is always the solve of the user's model as
it was written. Before it come polycut's own search, and the host's tree on a copy with the extra columns. If its
answer contradicts theirs, the host solves the model again by itself. The library's hand-over makes the decisions.
"""

import threading
import time
from collections.abc import Callable, Mapping
from ctypes import byref, c_double, c_int32
from dataclasses import asdict, dataclass
from math import inf, nan

import numpy as np

from ._arrays import Numbers, as_numbers
from ._handler import Capabilities, Handler
from ._known import Known, LinearRow, listed
from ._library import Error, Handle, Options, OptionValue, call
from ._result import Run

_HOST_OPTIONS = "gap", "time_limit", "node_limit", "threads"
_SHORT_MOVE = 1e-4


@dataclass(kw_only=True)
class Limits:
    """The host's settings. `work_limit` is in about seconds of deterministic time; `threads` is 0 if it is not set."""

    gap: float
    absolute_gap: float
    time_limit: float
    work_limit: float
    node_limit: float
    threads: int


def check_options(options: Mapping[str, OptionValue], host: str) -> None:
    Options(options)
    for keyword in _HOST_OPTIONS:
        if keyword in options:
            raise Error(f"option {keyword} does not apply under {host}; set {host}'s own parameter")


class Stages:
    """The best solution and bound so far, and what is left of the host's limits."""

    def __init__(
        self,
        known: Known,
        options: Mapping[str, OptionValue],
        limits: Limits,
        started: float,
        log: Callable[[str], object],
    ) -> None:
        self.known, self._options, self._log, self._node_limit = known, options, log, limits.node_limit
        self.solution: Numbers | None = None
        self.is_interrupted = self.has_rounding = False
        # CPLEX calls back on several threads, and the library does not wait for a handle.
        self._turn, spent = threading.Lock(), time.monotonic() - started
        self._handle = Handle("handover_new", known.model._handle)
        # Under a limit of 0 nodes, these hosts still solve the root.
        self.tell(
            **asdict(limits) | {"node_limit": max(limits.node_limit, 1)}, time_spent=spent, last_stage=True
        )
        self.tell(relaxation=not known.is_whole, quadratic_objective=not known.has_linear_objective)

    def tell(self, **facts: float | None) -> None:
        with self._turn:
            for name, value in facts.items():
                if value is not None:
                    call("handover_tell", self._handle, name.encode(), value)

    def ask(self, name: str, value: float | None = None) -> float:
        """A number, or 1 or 0 for a question, which may be about a point of the host's with this value."""
        answer = c_double()
        with self._turn:
            call("handover_ask", self._handle, name.encode(), nan if value is None else value, byref(answer))
        return answer.value

    def log(self, line: str) -> None:
        self._log(f"polycut: {line}")

    def is_promising(self) -> bool:
        """Whether polycut takes part. The log says why not."""
        known, (cones, rounding) = self.known, self.known.promising_cones()
        if not known.holds_objective:
            self.log(f"the objective is left to the solver, and with it the model: {known.reasons[-1]}")
            return False
        # The host takes such a matrix for one that is not convex.
        if rounding is not None:
            self.log(rounding)
            self.has_rounding = True
            return True
        self.log(
            f"found {_counted(cones, 'cone')} with binaries"
            if cones
            else "no binaries under a root; nothing is changed"
        )
        for reason in dict.fromkeys(known.reasons if cones else []):
            self.log(f"the solver keeps {_counted(known.reasons.count(reason), 'quadratic row')}: {reason}")
        return cones > 0

    def handler(self, capabilities: Capabilities = Capabilities.NONE) -> Handler:
        return Handler(self.known.model, capabilities, **self._options)

    def limits_left(self, is_last: bool) -> tuple[float, float, float]:
        """The seconds, the work and the nodes that a stage may spend."""
        last = "last_" if is_last else ""
        return (
            self.ask(f"{last}time_left"),
            self.ask(f"{last}work_left"),
            min(self.ask("nodes_left"), self._node_limit),
        )

    def search(self, interrupt: Callable[[], bool] | None = None) -> None:
        """The first stage."""
        run = Run(self._options, None, interrupt)
        if result := run.optional_result("handover_search", self._handle, run.options):
            self.solution, self.is_interrupted = result.solution, result.status == "interrupted"
            self.report(f"the search of {_counted(result.nodes, 'node')}", result.status.replace("_", " "))

    def wants_copy(self) -> bool:
        """Whether the second stage is of use. Without the quadratic rows, a copy must lose nothing."""
        return not (self.ask("finished") or self.is_interrupted or self.known.reasons)

    def polished(self, handler: Handler, point: Numbers) -> Numbers:
        """A copy's solution holds the cones only within polycut's tolerance, and the host's may be tighter."""
        completed, width = handler.complete(point).solution, len(self.known.cost)
        if completed is None or self.known.is_whole:
            return point if completed is None else completed
        # The completion does not know of indicator constraints and the like, which may forbid a long move.
        is_near = np.isclose(completed, point, rtol=_SHORT_MOVE, atol=_SHORT_MOVE)
        mixed = np.where(is_near, completed, point)
        return mixed if self.known.model.is_feasible(mixed[:width]) else point

    def learn(self, solution: Numbers | None, bound: float | None, is_proved: bool) -> None:
        width, kept = len(self.known.cost), c_int32()
        point = None if solution is None else as_numbers("solution", solution[:width], width)
        result = None if point is None else point.ctypes, nan if bound is None else bound, is_proved
        call("handover_record", self._handle, width, *result, byref(kept))
        if kept.value:
            self.solution = point

    def refuses(self, host: str, has_failed: bool, value: float | None, is_known: bool) -> bool:
        """Whether the host must solve again by itself, after a last stage that no limit has ended."""
        self.tell(relaxation=not is_known)
        if is_refused := has_failed or bool(self.ask("contradicts", value)):
            fault = " has failed" if has_failed else "'s answer contradicts the earlier stages"
            self.log(f"{host}{fault}, so it solves the model again by itself")
        return is_refused

    def report(self, stage: str, status: str) -> None:
        value = "no solution" if self.solution is None else f"solution {self.known.value(self.solution):.9g}"
        self.log(f"{stage} ended ({status}): {value}, bound {self.ask('bound'):.9g}")

    def start(self) -> list[float] | None:
        """The best solution, in the host's columns."""
        return None if self.solution is None else list(self.solution[: self.known.width].tolist())

    def bound_row(self) -> LinearRow | None:
        """The row that holds the objective to the bound."""
        known, bound = self.known, self.ask("bound")
        if not known.has_linear_objective or abs(bound) == inf or not known.cost.any():
            return None
        columns = np.flatnonzero(known.cost)
        values, side = known.sign * known.cost[columns], known.sign * (bound - known.constant)
        return columns.tolist(), values.tolist(), side, inf

    def last_cuts(self) -> "GlobalCuts | None":
        """For the last stage, unless its cuts would need a column that the user's model lacks."""
        return GlobalCuts(self.handler()) if len(self.known.cost) == self.known.width else None


class GlobalCuts:
    """Cuts for a host that tells little more of a node than its point."""

    def __init__(self, handler: Handler) -> None:
        self.handler = handler
        self.advises_heuristics = False
        self._node: object = None

    def at(
        self, point: Numbers, bound: float, node: object, depth: int, cutoff: float | None
    ) -> list[LinearRow]:
        """The cuts for an LP of the node, as long as the handler advises them."""
        is_new = node != self._node
        self._node = node
        if is_new and depth > 0:
            self.handler.enter_node(bound)
        advice = self.handler.advise(point, bound, depth=depth, cutoff=cutoff)
        self.advises_heuristics = advice.improve
        return listed(self.handler.separate(point, depth=depth)) if advice.separate or is_new else []


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
