"""Attaches to a `cplex.Cplex` or a docplex model, by taking the place of its `solve`."""

import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ._cones import QuadraticRow
from ._cplex_calls import (
    FORCE,
    PURGE,
    Guard,
    add_cuts,
    incumbent_of,
    is_solved,
    limits_left,
    set_for_a_solve,
    unless_presolved_away,
)
from ._cplex_read import TICKS_PER_SECOND, is_plain_mip, read_limits, read_model
from ._cplex_tree import solve_copy
from ._known import Known
from ._library import OptionValue
from ._stages import GlobalCuts, Stages, check_options

_START_NAMES = "polycut", "polycut_integers"
_MARK = "is_from_polycut"
_FAILURES = "fail_infeasible", "fail_feasible"
# A node cannot be solved, or a matrix seems indefinite. With its presolve and no callback, CPLEX may meet neither.
_NUMERICAL_ERRORS = 3019, 5002


def attach(cpx: Any, options: Mapping[str, OptionValue]) -> None:
    check_options(options, "CPLEX")
    if not isinstance(cpx.solve, _Solve):
        cpx.solve = _Solve(cpx)
    cpx.solve.options.update(options)


def attach_docplex(model: Any, options: Mapping[str, OptionValue]) -> None:
    check_options(options, "CPLEX")
    if not isinstance(model.solve, _DocplexSolve):
        model.solve = _DocplexSolve(model)
    model.solve.options.update(options)


class _DocplexSolve:
    def __init__(self, model: Any) -> None:
        self._model = weakref.ref(model)
        self.options: dict[str, OptionValue] = {}

    def __call__(self, **keywords: Any) -> Any:
        model: Any = self._model()
        # docplex makes a new Cplex when a model is cleared, and only logs what a solve raises.
        cpx = model.get_cplex()
        attach(cpx, self.options)
        answer = type(model).solve(model, **keywords)
        failure, cpx.solve.failure = cpx.solve.failure, None
        if failure is not None:
            raise failure
        return answer


class _Solve:
    def __init__(self, cpx: Any) -> None:
        # A Cplex holds a licence and much memory, so no cycle may keep it alive.
        self._cpx = weakref.ref(cpx)
        self.options: dict[str, OptionValue] = {}
        self.failure: BaseException | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> None:
        cpx: Any = self._cpx()
        self.failure = None
        try:
            _solve(cpx, self.options, lambda: type(cpx).solve(cpx, *arguments, **keywords))
        except Exception as failure:
            if not isinstance(failure, sys.modules["cplex"].exceptions.CplexError):
                self.failure = failure
            raise


def _solve(cpx: Any, options: Mapping[str, OptionValue], solve: Callable[[], None]) -> None:
    started = time.monotonic()
    for callback in list(cpx._env._callbacks):
        if hasattr(callback, _MARK):
            cpx.unregister_callback(type(callback))
    if not is_plain_mip(cpx):
        return solve()
    written, stream, aborter = read_model(cpx), cpx._env._get_log_stream(), cpx.get_aborter()
    stages = Stages(
        Known(written), options, read_limits(cpx), started, lambda line: stream.write(line + "\n")
    )
    if not stages.is_promising():
        return solve()
    stages.search(None if aborter is None else aborter.is_aborted)
    # A user's callback would not know the copy, and a semicontinuous column's bounds do not hold at 0.
    has_legacy, has_generic = bool(cpx._env._callbacks), getattr(cpx, "_genericcallback", None) is not None
    if stages.wants_copy() and not (has_legacy or has_generic or stages.known.has_semicontinuous):
        solve_copy(cpx, stages)
    is_known = stages.known.is_whole and not (has_legacy or has_generic)
    settings: list[tuple[Any, float]] = []
    # CPLEX refuses a slightly indefinite objective unless it is asked for a global optimum.
    if stages.has_rounding and not stages.known.has_linear_objective:
        settings.append(
            (cpx.parameters.optimalitytarget, cpx.parameters.optimalitytarget.values.optimal_global)
        )
    # Presolve only delays the end of a solved model. It factorises a dense row, and then takes no cuts in its columns.
    # But a big M leaks without it.
    has_dense_row = any(map(_is_dense, written.quadratic_rows))
    skips_presolve = (is_known and stages.ask("proved")) or (has_dense_row and not stages.known.has_big_m())
    presolve = [(cpx.parameters.preprocessing.presolve, 0)] if skips_presolve else []

    def helped() -> None:
        with (
            _starts(cpx, stages),
            set_for_a_solve(settings + presolve + limits_left(cpx, stages, is_last=True)),
        ):
            (_solve_with_legacy if has_legacy else _solve_with_generic)(cpx, stages, solve)

    ticks = cpx.get_dettime()
    try:
        helped()
        status = cpx.solution.status[cpx.solution.get_status()]
    except sys.modules["cplex"].exceptions.CplexSolverError as error:
        if error.args[2] not in _NUMERICAL_ERRORS:
            raise
        status = _FAILURES[0]
    has_failed = status in _FAILURES
    has_ended = has_failed or "optimal" in status or "unbounded" in status or status == "MIP_infeasible"
    if has_ended and stages.refuses("CPLEX", has_failed, _value(cpx), is_known):
        stages.tell(work_spent=(cpx.get_dettime() - ticks) / TICKS_PER_SECOND)
        settings.append((cpx.parameters.advance, 0))
        with set_for_a_solve(settings + limits_left(cpx, stages, is_last=True)):
            solve()


def _value(cpx: Any) -> float | None:
    return float(cpx.solution.get_objective_value()) if cpx.solution.is_primal_feasible() else None


def _is_dense(row: QuadraticRow) -> bool:
    """Whether the row multiplies more columns together than the two of a rotated head."""
    return int(np.count_nonzero(np.not_equal(row.first, row.second))) > 1


@contextmanager
def _starts(cpx: Any, stages: Stages) -> Iterator[None]:
    """Offers the solution, and its integers alone in case the other values break a constraint that polycut lacks."""
    starts, values = cpx.MIP_starts, stages.start()
    if values is None:
        yield
        return
    _delete_starts(starts)
    integers = np.flatnonzero(stages.known.model.integer).tolist()
    starts.add([list(range(len(values))), values], starts.effort_level.check_feasibility, _START_NAMES[0])
    starts.add(
        [integers, [values[column] for column in integers]], starts.effort_level.repair, _START_NAMES[1]
    )
    try:
        yield
    finally:
        # CPLEX keeps its solutions among the starts, and would lose one that is deleted there.
        if not cpx.solution.is_primal_feasible():
            _delete_starts(starts)


def _delete_starts(starts: Any) -> None:
    # Asking for names fails if no start has one.
    with suppress(sys.modules["cplex"].exceptions.CplexSolverError):
        for name in set(_START_NAMES) & set(starts.get_names() if starts.get_num() else []):
            starts.delete(name)


def _solve_with_generic(cpx: Any, stages: Stages, solve: Callable[[], None]) -> None:
    own, mask = getattr(cpx, "_genericcallback", None), getattr(cpx, "_genericcontextmask", None) or 0
    guard = Guard(_LastStage(stages, own, mask).invoke)
    places = sys.modules["cplex"].callbacks.Context.id
    # CPLEX presolves less if candidates can be refused, so that is left to a solve which has a proof to defend.
    cpx.set_callback(guard, mask | places.relaxation | (places.candidate if stages.ask("proved") else 0))
    try:
        solve()
    finally:
        cpx.set_callback(own, mask)
    if guard.failure is not None:
        raise guard.failure


def _solve_with_legacy(cpx: Any, stages: Stages, solve: Callable[[], None]) -> None:
    """CPLEX allows no generic callback beside a legacy one, so a legacy callback passes the bound on."""
    base, row = sys.modules["cplex"].callbacks.UserCutCallback, stages.bound_row()
    is_wanted = stages.is_interrupted or (stages.ask("proved") and row is not None)
    if not is_wanted or any(isinstance(callback, base) for callback in cpx._env._callbacks):
        return solve()
    rows = [] if row is None else [row]

    def pass_on(callback: Any) -> None:
        if rows:
            columns, values, side, _ = rows.pop()
            with unless_presolved_away():
                callback.add([columns, values], "G", side)
        if stages.is_interrupted:
            callback.abort()

    # Taking it off would discard the solution, so it stays until the next solve.
    cpx.register_callback(type("Bound", (base,), {"__call__": pass_on, _MARK: True}))
    try:
        solve()
    finally:
        rows.clear()
        stages.is_interrupted = False


class _LastStage:
    """Gives the user's model the bound and global cuts, and calls the user's own callback."""

    def __init__(self, stages: Stages, own: Any, mask: int) -> None:
        self._stages, self._own, self._mask = stages, own, mask
        self._bound_row = stages.bound_row()
        self._cuts: dict[int, GlobalCuts | None] = {}
        self._turn = threading.Lock()
        # CPLEX shows no incumbent until it has tried all starts. A user's callback may have refused this value.
        self._accepted: float | None = None

    def invoke(self, context: Any) -> None:
        if context.get_id() & self._mask:
            self._own.invoke(context)
        if not (context.in_relaxation() or context.in_candidate()):
            return
        stages, incumbent = self._stages, incumbent_of(context)
        stages.tell(incumbent=incumbent)
        if context.in_candidate():
            if context.is_candidate_point():
                self._judge(context, self._accepted if incumbent is None else incumbent)
        elif stages.ask("closes_tree", incumbent):
            context.prune_current_node()
        elif (row := self._bound_row) is not None:
            self._bound_row = None
            add_cuts(context, [row], FORCE)
        elif stages.is_interrupted:
            context.abort()
        elif not stages.ask("within_gap", incumbent) and is_solved(context):
            self._cut(context, incumbent)

    def _judge(self, context: Any, incumbent: float | None) -> None:
        value = context.get_candidate_objective()
        if self._stages.ask("beats_bound", value) or self._stages.ask("settled", incumbent):
            context.reject_candidate()
        elif self._own is None:
            self._accepted = value

    def _cut(self, context: Any, incumbent: float | None) -> None:
        thread, info = context.get_int_info(context.info.thread_id), context.info
        with self._turn:
            if thread not in self._cuts:
                self._cuts[thread] = self._stages.last_cuts()
        if cuts := self._cuts[thread]:
            point, bound = np.array(context.get_relaxation_point()), context.get_relaxation_objective()
            node, depth = context.get_long_info(info.node_uid), context.get_long_info(info.node_depth)
            add_cuts(context, cuts.at(point, bound, node, depth, incumbent), PURGE)
