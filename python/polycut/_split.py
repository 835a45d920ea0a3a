"""Shares one tree among the workers of a `concurrent.futures` executor."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from ._arrays import Numbers
from ._library import ERROR_INTERNAL, Error, Options, OptionValue
from ._result import Result

Log = Callable[[str], object] | None
# Solves a model from a start. Workers get it pickled, and with it the model.
Solve = Callable[[Numbers | None, Log, Mapping[str, OptionValue]], Result]

# A part learns no solution while it runs, so a short first round looks for one that all can start from.
_FIRST_ROUND_SECONDS = 0.75
# Later parts start from better solutions, and even the load out. But each repeats the top of the tree.
_PARTS_PER_WORKER = 5
_MAX_PARTS = 1024
_LEAST_GAP = 1e-4
_FINGERPRINT = "parts.fingerprint"
# The status of a solve is the first of these that one of its parts has.
_STATUSES = (
    "unbounded",
    "interrupted",
    "time_limit",
    "node_limit",
    "memory_limit",
    "numerical_trouble",
    "optimal",
    "infeasible",
)


def solve_part(solve: Solve, start: Numbers | None, options: Mapping[str, OptionValue]) -> Result:
    """What a worker runs. The solution has all of the model's columns, so that it is a whole start for the next."""
    return solve(start, None, options)


def solve_split(
    solve: Solve,
    sign: int,
    executor: Executor,
    workers: int | None,
    start: Numbers | None,
    log: Log,
    options: Mapping[str, OptionValue],
) -> Result:
    if "parts" in options or "part" in options:
        raise Error("with an executor, polycut sets the options part and parts itself")
    workers = (os.cpu_count() or 1) if workers is None else workers
    if workers < 1:
        raise Error(f"workers is {workers}, but must be at least 1")
    checked, started = Options(options), time.monotonic()
    if checked.text("solutions") != "1":
        raise Error("several solutions need the whole tree, so they cannot be found with an executor")
    deadline, nodes = started + float(checked.text("time_limit")), float(checked.text("node_limit"))
    crew = _Crew(solve, executor, workers, start, log, deadline)
    first = _Parts(sign, min(workers, _MAX_PARTS), started)
    result = crew.search(first, {**options, "node_limit": _share(nodes, first.count)}, _FIRST_ROUND_SECONDS)
    if result.status == "time_limit" and time.monotonic() < deadline:
        second = _Parts(sign, min(_PARTS_PER_WORKER * workers, _MAX_PARTS), started, earlier=result)
        result = crew.search(second, {**options, "node_limit": _share(nodes - result.nodes, second.count)})
    if result.status == "optimal" and _is_open(result, checked):
        # A big M has made the objective seem larger than it is, and only a whole search can correct its scale.
        rest = {**options, "time_limit": max(deadline - time.monotonic(), 0.0)}
        last = solve(result.solution, log, rest)
        return replace(last, nodes=result.nodes + last.nodes, seconds=time.monotonic() - started)
    return result


def _is_open(result: Result, options: Options) -> bool:
    if not result.objective or result.bound is None:
        return False
    relative = max(float(options.text("gap")), _LEAST_GAP) * abs(result.objective)
    return abs(result.objective - result.bound) > max(relative, float(options.text("absolute_gap")))


def _share(nodes: float, count: int) -> OptionValue:
    """Each part needs its root for a bound, so none gets less than that unless no node is left."""
    return "inf" if nodes == inf else max(int(nodes) // count, int(nodes >= 1))


@dataclass(frozen=True)
class _Crew:
    """The workers of one solve."""

    solve: Solve
    executor: Executor
    workers: int
    start: Numbers | None
    log: Log
    deadline: float

    def search(self, parts: _Parts, options: Mapping[str, OptionValue], seconds_each: float = inf) -> Result:
        waiting, is_interrupted = list(range(1, parts.count + 1)), False
        running: set[Future[Result]] = set()
        try:
            while not parts.is_settled:
                while waiting and len(running) < self.workers:
                    left = max(self.deadline - time.monotonic(), 0.0)
                    if left == 0 and (running or parts.results):
                        break
                    own = {
                        "parts": parts.count,
                        "part": waiting.pop(0),
                        "time_limit": min(left, seconds_each),
                    }
                    start = parts.start(self.start)
                    running.add(self.executor.submit(solve_part, self.solve, start, {**options, **own}))
                if not running:
                    break
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in done:
                    parts.add(future.result())
                    if self.log is not None:
                        self.log(parts.progress())
        except KeyboardInterrupt:
            is_interrupted = True
        finally:
            for future in running:
                future.cancel()
        return parts.result("interrupted" if is_interrupted else "time_limit")


class _Parts:
    """The results of the parts that have ended, and that of an `earlier` round over the same model."""

    def __init__(self, sign: int, count: int, started: float, earlier: Result | None = None) -> None:
        self._sign, self.count, self.started = sign, count, started
        self.results: list[Result] = []
        # Whether a part has decided the model before its tree was split.
        self.is_settled = False
        self._earlier = [] if earlier is None else [earlier]

    def add(self, result: Result) -> None:
        if _FINGERPRINT not in result.statistics and result.status in ("optimal", "infeasible", "unbounded"):
            self.results, self.is_settled = [result], True
        elif not self.is_settled:
            self.results.append(result)
        if len({it.statistics.get(_FINGERPRINT) for it in self.results} - {None}) > 1:
            raise Error(
                "the workers grew different trees; all need the same build of polycut on the same kind of system",
                ERROR_INTERNAL,
            )

    def best(self) -> Result | None:
        found = (it for it in self.results + self._earlier if it.objective is not None)
        return min(found, key=lambda it: self._sign * (it.objective or 0), default=None)

    def start(self, first: Numbers | None) -> Numbers | None:
        best = self.best()
        return first if best is None else best.solution

    def progress(self) -> str:
        best, seconds = self.best(), time.monotonic() - self.started
        solution = "no solution" if best is None else f"solution {best.objective:.9g}"
        return f"{seconds:8.2f} s: {self.count if self.is_settled else len(self.results)} of {self.count} parts, {solution}"

    def bound(self, is_whole: bool, root_bound: float | None) -> float | None:
        """The weakest of the parts, unless the earlier round proved more."""
        bounds = [it.bound for it in self.results if it.status != "infeasible"]
        bounds += [] if is_whole else [root_bound]
        known = [self._sign * bound for bound in bounds if bound is not None]
        proved = [min(known)] if known and len(known) == len(bounds) else []
        proved += [self._sign * it.bound for it in self._earlier if bounds and it.bound is not None]
        return self._sign * max(proved) if proved else None

    def result(self, unfinished: str) -> Result:
        """`unfinished` is the status if a part has no result."""
        results, best = self.results + self._earlier, self.best()
        is_whole = self.is_settled or len(self.results) == self.count
        statuses = {it.status for it in self.results} | (set() if is_whole else {unfinished})
        root_bound = next((it.root_bound for it in results if it.root_bound is not None), None)
        statistics: Any = Counter()
        for result in results:
            statistics.update(
                {name: value for name, value in result.statistics.items() if name != _FINGERPRINT}
            )
        return Result(
            status=next(status for status in _STATUSES if status in statuses),
            objective=None if best is None else best.objective,
            bound=self.bound(is_whole, root_bound),
            root_bound=root_bound,
            solution=None if best is None else best.solution,
            solutions=() if best is None else best.solutions,
            nodes=sum(it.nodes for it in results),
            seconds=time.monotonic() - self.started,
            statistics=dict(statistics),
        )
