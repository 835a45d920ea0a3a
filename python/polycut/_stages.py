"""The stages of a solve under CPLEX or Gurobi, and what each passes on to the next.

These solvers drop a solution when its model changes, so the last stage is always the solve of the user's model as
it was written. Before it come polycut's own search, and the host's tree on a copy with the extra columns. If its
answer contradicts theirs, the host solves the model again by itself.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np

from ._arrays import Numbers
from ._handler import Capabilities, Handler
from ._known import Known, LinearRow, listed
from ._library import Error, Options, OptionValue

_HOST_OPTIONS = "gap", "time_limit", "node_limit", "threads"
_MAX_THREADS = 256
# The early stages close a little more of the gap than is asked, since the host measures it on its own values.
_GAP_SHARE = 0.9
# Two values of the objective that differ by this share of its terms count as equal.
_TOLERANCE = 1e-6
# The host's tolerances move the objective by less than this share of it, unless the numbers are bad.
_HOST_TOLERANCE = 5e-5
_SHORT_MOVE = 1e-4
# Of a limit on time or work, the last stage keeps this share, in which it takes the solution and the bound over.
_LAST_SHARE = 0.1
# What the search does in about a second. A deterministic limit becomes a budget, so that the run repeats itself.
_ITERATIONS_PER_SECOND = 3e4


@dataclass(kw_only=True)
class Limits:
    """The host's settings. `work` is its deterministic time, in about seconds; `threads` is 0 if it is not set."""

    gap: float
    absolute_gap: float
    seconds: float
    work: float
    nodes: float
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
        self.known, self.limits, self._log = known, limits, log
        self.solution: Numbers | None = None
        self.bound = -known.sign * inf
        self.is_proved = self.is_interrupted = self.has_hit_limit = self.has_rounding = False
        # Whether the solution may break a constraint that the search did not know.
        self._is_doubtful = False
        # The best value, as in a minimisation, that the host has held in the last stage.
        self._held = inf
        self.used_work = self.used_nodes = 0.0
        self._options, self._started = options, started
        # No row can state the bound of a quadratic objective, so there the host learns only of a closed gap.
        self.gap = _GAP_SHARE * limits.gap if known.has_linear_objective else 0.0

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

    def seconds_left(self, is_last: bool = False) -> float:
        return _left(self.limits.seconds, time.monotonic() - self._started, is_last)

    def work_left(self, is_last: bool = False) -> float:
        return _left(self.limits.work, self.used_work, is_last)

    def nodes_left(self) -> float:
        return max(self.limits.nodes - self.used_nodes, min(self.limits.nodes, 1))

    def search(self, interrupt: Callable[[], bool] | None = None) -> None:
        """The first stage."""
        if Options(self._options).text("search") == "off":
            return
        limits = self.limits
        result = self.handler().search(
            budget=_ITERATIONS_PER_SECOND * self.work_left() / 2 if limits.work < inf else None,
            interrupt=interrupt,
            gap=self.gap,
            time_limit=self.seconds_left(),
            node_limit=max(int(limits.nodes), 1) if limits.nodes < inf else "inf",
            threads=min(max(limits.threads, 1), _MAX_THREADS),
        )
        if result.status != "unbounded":
            bound = self.known.sign * inf if result.status == "infeasible" else result.bound
            self.learn(result.solution, bound, result.status in ("optimal", "infeasible"))
        self._is_doubtful = not self.known.is_whole
        self.is_interrupted = result.status == "interrupted"
        self.used_nodes += result.nodes
        self.has_hit_limit = result.status == "time_limit" or self.used_nodes >= limits.nodes
        self.report(f"the search of {_counted(result.nodes, 'node')}", result.status.replace("_", " "))

    def wants_copy(self) -> bool:
        """Whether the second stage is of use. Without the quadratic rows, a copy must lose nothing."""
        # The constraints that the search did not know may rule its optimum out.
        is_done = self.is_proved and (self.known.is_whole or self.solution is None)
        return not (is_done or self.is_interrupted or self.has_hit_limit or self.known.reasons)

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
        """Takes a stage's result. A proof must be for a model that has all which an earlier solution knew of."""
        sign, value = self.known.sign, self.known.value
        if solution is not None and (
            self.solution is None
            or is_proved
            or self._is_doubtful
            or sign * value(solution) < sign * value(self.solution)
        ):
            self.solution, self._is_doubtful = solution[: len(self.known.cost)], False
        if bound is not None and sign * bound > sign * self.bound:
            self.bound = bound
        self.is_proved = is_proved

    def report(self, stage: str, status: str) -> None:
        value = "no solution" if self.solution is None else f"solution {self.known.value(self.solution):.9g}"
        self.log(f"{stage} ended ({status}): {value}, bound {self.bound:.9g}")

    def start(self) -> list[float] | None:
        """The best solution, in the host's columns."""
        return None if self.solution is None else list(self.solution[: self.known.width].tolist())

    def is_within_gap(self, incumbent: float | None) -> bool:
        if incumbent is None:
            return False
        allowed = max(self.limits.gap * abs(incumbent), self.limits.absolute_gap)
        return self.known.sign * (incumbent - self.bound) <= allowed

    def is_good_enough(self, incumbent: float | None) -> bool:
        """Whether the earlier bound proves this incumbent, so that the second stage can end."""
        is_closed = self.known.has_linear_objective and self.is_within_gap(incumbent)
        return is_closed or (self.is_proved and self.is_matched(incumbent))

    def closes_tree(self, incumbent: float | None) -> bool:
        """Whether nothing beats the host's incumbent, and the row of the bound would not show that."""
        known = self.known
        if known.sign * self.bound == inf:
            return incumbent is None
        if known.has_linear_objective and known.cost.any() and self.is_within_gap(incumbent):
            return False
        return self.is_proved and self.is_matched(incumbent)

    def is_matched(self, incumbent: float | None) -> bool:
        """Whether the host's incumbent is as good as the best solution here."""
        if incumbent is None or self.solution is None:
            return False
        tolerance = _TOLERANCE * float(np.abs(self.known.cost * self.solution).sum())
        return self.known.sign * (incumbent - self.known.value(self.solution)) <= tolerance

    def beats_bound(self, value: float) -> bool:
        """Whether a point of this value can hold only by the host's tolerances."""
        return self.known.sign * (self.bound - value) > self._room(value)

    def refuses(self, value: float, incumbent: float | None) -> bool:
        """Whether the host must not take a point: it beats the bound, or would replace a proved optimum."""
        return self.beats_bound(value) or (self.is_proved and self.is_matched(incumbent))

    def note(self, incumbent: float | None) -> None:
        if incumbent is not None and not self.beats_bound(incumbent):
            self._held = min(self._held, self.known.sign * incumbent)

    def contradicts(self, value: float | None, is_known: bool) -> bool:
        """Whether the host's final value beats the bound, or is worse than that of a solution which is sure to hold.

        `is_known` says that the host has no constraint which polycut lacks.
        """
        sign, best = self.known.sign, self._held
        if is_known and self.solution is not None:
            best = min(best, sign * self.known.value(self.solution))
        if value is None:
            return best < inf
        return self.beats_bound(value) or sign * value - best > self._room(value)

    def _room(self, value: float) -> float:
        terms = 0.0 if self.solution is None else float(np.abs(self.known.cost * self.solution).sum())
        return _HOST_TOLERANCE * abs(value) + _TOLERANCE * terms

    def bound_row(self) -> LinearRow | None:
        """The row that holds the objective to the bound."""
        known = self.known
        if not known.has_linear_objective or abs(self.bound) == inf or not known.cost.any():
            return None
        columns = np.flatnonzero(known.cost)
        values, side = known.sign * known.cost[columns], known.sign * (self.bound - known.constant)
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


def _left(limit: float, used: float, is_last: bool) -> float:
    if limit == inf:
        return inf
    return max(limit - used, _LAST_SHARE * limit) if is_last else max((1 - _LAST_SHARE) * limit - used, 0.0)
