"""Shares one tree among the workers of a `concurrent.futures` executor."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING, Any

from ._arrays import Numbers
from ._library import ERROR_INTERNAL, Error, Options, OptionValue
from ._result import Result

if TYPE_CHECKING:
    from ._model import Model

# Later parts start from better solutions, and even the load out. But each repeats the top of the tree.
_PARTS_PER_WORKER = 3
_MAX_PARTS = 1024
_LEAST_GAP = 1e-4
_FINGERPRINT = "parts.fingerprint"
# The status of a solve is the first of these that one of its parts has.
_STATUSES = (
    "unbounded",
    "interrupted",
    "time_limit",
    "node_limit",
    "numerical_trouble",
    "optimal",
    "infeasible",
)


def solve_part(model: Model, start: Numbers | None, options: Mapping[str, OptionValue]) -> Result:
    """What a worker runs. The solution has all of the model's columns, so that it is a whole start for the next."""
    return model._search(start, None, options)


def solve_split(
    model: Model,
    executor: Executor,
    workers: int | None,
    start: Numbers | None,
    log: Callable[[str], object] | None,
    options: Mapping[str, OptionValue],
) -> Result:
    if "parts" in options or "part" in options:
        raise Error("with an executor, polycut sets the options part and parts itself")
    workers = (os.cpu_count() or 1) if workers is None else workers
    if workers < 1:
        raise Error(f"workers is {workers}, but must be at least 1")
    checked, parts = Options(options), _Parts(model, min(_PARTS_PER_WORKER * workers, _MAX_PARTS))
    deadline = parts.started + float(checked.text("time_limit"))
    shared = {**options, "parts": parts.count, "node_limit": _share(checked.text("node_limit"), parts.count)}
    waiting, is_interrupted = list(range(1, parts.count + 1)), False
    running: set[Future[Result]] = set()
    try:
        while not parts.is_settled:
            while waiting and len(running) < workers:
                left = max(deadline - time.monotonic(), 0.0)
                if left == 0 and (running or parts.results):
                    break
                own = {**shared, "part": waiting.pop(0), "time_limit": left}
                running.add(executor.submit(solve_part, model, parts.start(start), own))
            if not running:
                break
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for future in done:
                parts.add(future.result())
                if log is not None:
                    log(parts.progress())
    except KeyboardInterrupt:
        is_interrupted = True
    finally:
        for future in running:
            future.cancel()
    result = parts.result("interrupted" if is_interrupted else "time_limit")
    if result.status == "optimal" and _is_open(result, float(checked.text("gap"))):
        # A big M has made the objective seem larger than it is, and only a whole search can correct its scale.
        rest = {**options, "time_limit": max(deadline - time.monotonic(), 0.0)}
        last = model._search(result.solution, log, rest)
        return replace(last, nodes=result.nodes + last.nodes, seconds=time.monotonic() - parts.started)
    return result


def _is_open(result: Result, gap: float) -> bool:
    objective, bound = result.objective, result.bound
    return bool(
        objective and bound is not None and abs(objective - bound) > max(gap, _LEAST_GAP) * abs(objective)
    )


def _share(limit: str, count: int) -> OptionValue:
    return limit if float(limit) == inf else -(-int(float(limit)) // count)


class _Parts:
    """The results of the parts that have ended."""

    def __init__(self, model: Model, count: int) -> None:
        self.count, self.started = count, time.monotonic()
        self.results: list[Result] = []
        # Whether a part has decided the model before its tree was split.
        self.is_settled = False
        self._sign = 1 if model.sense == "minimize" else -1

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
        found = (it for it in self.results if it.objective is not None)
        return min(found, key=lambda it: self._sign * (it.objective or 0), default=None)

    def start(self, first: Numbers | None) -> Numbers | None:
        best = self.best()
        return first if best is None else best.solution

    def progress(self) -> str:
        best, seconds = self.best(), time.monotonic() - self.started
        solution = "no solution" if best is None else f"solution {best.objective:.9g}"
        return f"{seconds:8.2f} s: {self.count if self.is_settled else len(self.results)} of {self.count} parts, {solution}"

    def result(self, unfinished: str) -> Result:
        """`unfinished` is the status if a part has no result."""
        results, best = self.results, self.best()
        is_whole = self.is_settled or len(results) == self.count
        statuses = {it.status for it in results} | (set() if is_whole else {unfinished})
        root_bound = next((it.root_bound for it in results if it.root_bound is not None), None)
        bounds = [it.bound for it in results if it.status != "infeasible"] + (
            [] if is_whole else [root_bound]
        )
        known = [bound for bound in bounds if bound is not None]
        statistics: Any = Counter()
        for result in results:
            statistics.update(
                {name: value for name, value in result.statistics.items() if name != _FINGERPRINT}
            )
        return Result(
            status=next(status for status in _STATUSES if status in statuses),
            objective=None if best is None else best.objective,
            bound=self._sign * min(self._sign * it for it in known) if known and known == bounds else None,
            root_bound=root_bound,
            solution=None if best is None else best.solution,
            nodes=sum(it.nodes for it in results),
            seconds=time.monotonic() - self.started,
            statistics=dict(statistics),
        )
