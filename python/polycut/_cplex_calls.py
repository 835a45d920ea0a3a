"""What both of polycut's callbacks under CPLEX need."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

from ._cplex_read import TICKS_PER_SECOND
from ._known import LinearRow, one_sided
from ._stages import Stages

# The values of CPLEX's `UseCut`: a cut stays for good, or may be dropped once it is slack.
FORCE, PURGE = 0, 1
INFINITE = 1e20
_CANNOT_CRUSH_ERROR = 1121


class Guard:
    """A generic callback that keeps the first exception, which CPLEX would pass on only in part, and aborts."""

    def __init__(self, invoke: Callable[[Any], None]) -> None:
        self._invoke = invoke
        self.failure: BaseException | None = None

    def invoke(self, context: Any) -> None:
        try:
            if self.failure is None or context.in_thread_down():
                self._invoke(context)
        except BaseException as failure:  # noqa: BLE001
            self.failure = self.failure or failure
        if self.failure is not None and not context.in_thread_down():
            if context.in_candidate():
                context.reject_candidate()
            context.abort()


def split_rows(rows: Iterable[LinearRow]) -> tuple[list[Any], str, list[float]]:
    """Rows as CPLEX takes them: their terms, senses and sides."""
    halves = [([row[0], row[1]], sense, side) for row in rows for sense, side in one_sided(row)]
    return [it[0] for it in halves], "".join(it[1] for it in halves), [it[2] for it in halves]


def add_cuts(context: Any, rows: Iterable[LinearRow], management: int, is_local: bool = False) -> None:
    terms, senses, sides = split_rows(rows)
    with unless_presolved_away():
        context.add_user_cuts(terms, senses, sides, [management] * len(sides), [is_local] * len(sides))


@contextmanager
def unless_presolved_away() -> Iterator[None]:
    """CPLEX refuses cuts in a column that its presolve has removed. The solve is right without them."""
    try:
        yield
    except sys.modules["cplex"].exceptions.CplexSolverError as error:
        if error.args[2] != _CANNOT_CRUSH_ERROR:
            raise


def incumbent_of(context: Any) -> float | None:
    """CPLEX has a start's value before its point, and until then `get_incumbent_objective` fails."""
    value = float(context.get_double_info(context.info.best_solution))
    return value if abs(value) < INFINITE else None


def is_solved(context: Any) -> bool:
    """Whether the node's relaxation has an optimum, without which its point and value mean nothing."""
    return bool(context.get_relaxation_status() == context.solution_status.optimal)


def limits_left(cpx: Any, stages: Stages, is_last: bool) -> list[tuple[Any, float]]:
    """The parameters of the limits, lowered by what the earlier stages used."""
    parameters, (seconds, work, nodes) = cpx.parameters, stages.limits_left(is_last)
    limits = parameters.timelimit, parameters.dettimelimit, parameters.mip.limits.nodes
    left = zip(limits, (seconds, work * TICKS_PER_SECOND, nodes), strict=True)
    return [(parameter, value) for parameter, value in left if value < inf]


@contextmanager
def set_for_a_solve(settings: Iterable[tuple[Any, float]]) -> Iterator[None]:
    changed = [(parameter, parameter.get(), value) for parameter, value in settings]
    try:
        for parameter, own, value in changed:
            parameter.set(type(own)(value))
        yield
    finally:
        for parameter, own, _ in changed:
            parameter.set(own)
