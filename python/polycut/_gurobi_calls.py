"""What both of polycut's callbacks under Gurobi need."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import inf
from typing import Any

from ._known import LinearRow, one_sided
from ._stages import Stages

Callback = Callable[[Any, int], object]

_SIGNS = {"L": "<", "G": ">", "E": "="}


def run(model: Any, callback: Callback | None, parameters: Mapping[str, float]) -> None:
    """Optimizes with these parameters, and raises what the callback does. Gurobi would print that and go on."""
    failures: list[BaseException] = []

    def guarded(model: Any, where: int) -> None:
        try:
            if callback is not None and not failures:
                callback(model, where)
        except BaseException as failure:  # noqa: BLE001
            failures.append(failure)
            model.terminate()

    with set_parameters(model, parameters):
        model.optimize(None if callback is None else guarded)
    if failures:
        raise failures[0]


@contextmanager
def set_parameters(model: Any, parameters: Mapping[str, float]) -> Iterator[None]:
    own = {name: getattr(model.Params, name) for name in parameters}
    changed = {name: value for name, value in parameters.items() if value != own[name]}
    try:
        for name, value in changed.items():
            model.setParam(name, value)
        yield
    finally:
        for name in changed:
            model.setParam(name, own[name])


def limits_left(stages: Stages, is_last: bool) -> dict[str, float]:
    left = zip(("TimeLimit", "WorkLimit", "NodeLimit"), stages.limits_left(is_last), strict=True)
    return {name: value for name, value in left if value < inf}


def add_rows(
    add: Callable[[Any, str, float], object], variables: Sequence[Any], rows: Iterable[LinearRow]
) -> None:
    """`add` is a model's `cbCut`, `cbLazy` or `addLConstr`."""
    for row in rows:
        terms = sys.modules["gurobipy"].LinExpr(row[1], [variables[column] for column in row[0]])
        for sense, side in one_sided(row):
            add(terms, _SIGNS[sense], side)


def finite(value: float) -> float | None:
    return value if abs(value) < sys.modules["gurobipy"].GRB.INFINITY else None
