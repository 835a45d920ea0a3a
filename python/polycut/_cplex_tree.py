"""CPLEX's tree with the whole handler, on a linear copy of the model that has the extra columns."""

import sys
import threading
from dataclasses import dataclass, field
from math import inf, isclose
from typing import Any

import numpy as np

from ._arrays import Numbers
from ._cplex_calls import (
    INFINITE,
    PURGE,
    Guard,
    add_cuts,
    incumbent_of,
    is_solved,
    limits_left,
    set_for_a_solve,
    split_rows,
)
from ._cplex_read import TICKS_PER_SECOND
from ._handler import Branching, Capabilities, Handler
from ._known import listed
from ._stages import Stages

_CAPABILITIES = Capabilities.EXTRA_COLUMNS | Capabilities.LOCAL_ROWS | Capabilities.CONTINUOUS_BRANCHING
_SIZE_LIMIT_ERROR = 1016
# A node's LP may fall short of its solution's value by this share, since it holds the cones only within a tolerance.
_ROUNDING = 1e-5


def solve_copy(cpx: Any, stages: Stages) -> None:
    """The second stage. It passes nothing on if the copy is unbounded without its cones, or too large for the licence."""
    cplex, handler = sys.modules["cplex"], stages.handler(_CAPABILITIES)
    with cplex.Cplex(cpx) as copy:
        _copy_settings(cpx, copy)
        _extend(copy, stages, handler)
        start = None if stages.solution is None else handler.complete(stages.solution).solution
        if start is not None:
            copy.MIP_starts.add([range(len(start)), start.tolist()], copy.MIP_starts.effort_level.auto)
        tree = _Tree(stages, handler, copy.parameters.simplex.tolerances.feasibility.get(), cpx.get_aborter())
        guard, places, ticks = Guard(tree.invoke), cplex.callbacks.Context.id, copy.get_dettime()
        copy.set_callback(guard, places.relaxation | places.candidate | places.branching)
        try:
            with set_for_a_solve(limits_left(copy, stages, is_last=False)):
                copy.solve()
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] != _SIZE_LIMIT_ERROR:
                raise
            stages.log("the copy with extra columns is too large for this edition of CPLEX")
            return
        if guard.failure is not None:
            raise guard.failure
        stages.tell(work_spent=(copy.get_dettime() - ticks) / TICKS_PER_SECOND)
        if not tree.is_unbounded:
            _learn(copy, stages, handler, tree.has_met_bound, tree.dropped_bounds)


def _copy_settings(cpx: Any, copy: Any) -> None:
    """A copy has the model, but neither the parameters, the streams nor the starts."""
    for parameter, value in cpx.parameters.get_changed():
        copy.parameters._set(parameter._id, value, parameter._type)
    for name in "log", "results", "warning":
        getattr(copy, f"set_{name}_stream")(getattr(cpx._env, f"_get_{name}_stream")())
    copy.set_error_stream(None)
    for index in range(cpx.MIP_starts.get_num()):
        copy.MIP_starts.add(*cpx.MIP_starts.get_starts(index))


def _extend(copy: Any, stages: Stages, handler: Handler) -> None:
    known, (extra_lower, extra_upper, _) = stages.known, handler.extra_columns()
    copy.quadratic_constraints.delete()
    copy.set_problem_type(copy.problem_type.MILP)
    lower, upper = np.append(known.model.lower, extra_lower), np.append(known.model.upper, extra_upper)
    # The bounds that the cones imply keep the first LP from being unbounded.
    lower, upper = handler.propagate(lower, upper) or (lower, upper)
    cost = np.append(known.cost, np.zeros(len(extra_lower)))[known.width :]
    if len(cost):
        copy.variables.add(obj=cost.tolist(), types="C" * len(cost))
    copy.variables.set_lower_bounds(list(enumerate(lower.tolist())))
    copy.variables.set_upper_bounds(list(enumerate(upper.tolist())))
    copy.linear_constraints.add(*split_rows(known.own_rows() + listed(handler.extra_rows())))
    parameters = copy.parameters
    parameters.mip.tolerances.mipgap.set(stages.ask("gap"))
    # Presolve would take out the sums that are branched on, and the rest would reason without the cones.
    parameters.preprocessing.presolve.set(0)
    parameters.preprocessing.reduce.set(parameters.preprocessing.reduce.values.primal)
    parameters.preprocessing.symmetry.set(0)


def _learn(
    copy: Any, stages: Stages, handler: Handler, has_met_bound: bool, dropped_bounds: list[float]
) -> None:
    answer, solution = copy.solution, None
    status, names = answer.get_status(), answer.status
    if status in (names.MIP_unbounded, names.MIP_infeasible_or_unbounded):
        return
    if answer.is_primal_feasible():
        solution = stages.polished(handler, np.array(answer.get_values()))
    is_infeasible = status == names.MIP_infeasible
    bound = stages.known.sign * inf if is_infeasible else answer.MIP.get_best_objective()
    is_proved = is_infeasible or has_met_bound or status in (names.MIP_optimal, names.optimal_tolerance)
    stages.is_interrupted = not is_proved and status in (names.MIP_abort_feasible, names.MIP_abort_infeasible)
    valid = min([bound, *dropped_bounds], key=lambda it: stages.known.sign * it)
    is_proved = has_met_bound or (is_proved and isclose(valid, bound, rel_tol=_ROUNDING))
    stages.learn(solution, valid if is_infeasible or abs(valid) < INFINITE else None, is_proved)
    stages.tell(nodes_spent=answer.progress.get_num_nodes_processed())
    stages.report("CPLEX's tree on a copy with extra columns", answer.get_status_string())


@dataclass
class _Child:
    """How a node came from its parent."""

    branching: Branching
    side: int
    parent_bound: float
    stalls: int


@dataclass
class _Worker:
    """The state of one of CPLEX's threads."""

    handler: Handler
    node: int | None = None
    point: Numbers = field(default_factory=lambda: np.empty(0))
    stalls: int = 0


class _Tree:
    def __init__(self, stages: Stages, handler: Handler, tolerance: float, aborter: Any) -> None:
        self.is_unbounded = self.has_met_bound = False
        self._stages, self._handler, self._tolerance, self._aborter = stages, handler, tolerance, aborter
        # With nothing to branch on, CPLEX drops a node whose point was rejected, and leaves it out of its bound.
        self.dropped_bounds: list[float] = []
        self._integers = np.flatnonzero(stages.known.model.integer)
        self._workers: dict[int, _Worker] = {}
        self._children: dict[int, _Child] = {}
        self._turn = threading.Lock()

    def invoke(self, context: Any) -> None:
        thread = context.get_int_info(context.info.thread_id)
        with self._turn:
            if thread not in self._workers:
                self._workers[thread] = _Worker(self._handler.clone())
        worker, stages = self._workers[thread], self._stages
        if context.in_candidate():
            self._enforce(context, worker.handler)
        elif stages.ask("good_enough", incumbent_of(context)):
            self.has_met_bound = True
            context.abort()
        elif is_solved(context):
            (self._cut if context.in_relaxation() else self._branch)(context, worker)
        if self._aborter is not None and self._aborter.is_aborted():
            context.abort()

    def _enforce(self, context: Any, handler: Handler) -> None:
        if not context.is_candidate_point():
            self.is_unbounded = True
            context.abort()
            return
        point = np.array(context.get_candidate_point())
        if handler.check(point):
            return
        # A point that no row cuts off is accepted, which keeps the bound valid. The last stage checks it again.
        if cuts := listed(handler.separate(point, depth=1, tolerance=self._tolerance)):
            context.reject_candidate(*split_rows(cuts))
        self._post(context, handler.complete(point).solution)

    def _cut(self, context: Any, worker: _Worker) -> None:
        handler, node, bound = worker.handler, _node_of(context), context.get_relaxation_objective()
        uid, depth, cutoff = context.get_long_info(context.info.node_uid), node[3], incumbent_of(context)
        is_new, worker.node = uid != worker.node, uid
        # CPLEX calls back for as long as it gets cuts or solutions, also if they leave its point where it is.
        if not is_new and np.array_equal(node[0], worker.point):
            return
        worker.point = node[0]
        if is_new and depth > 0:
            if child := self._children.get(uid):
                handler.enter_node(child.parent_bound, child.branching.column, child.stalls)
            else:
                handler.enter_node(bound)
        iterations = context.get_long_info(context.info.iteration_count)
        advice = handler.advise(node[0], bound, depth=depth, cutoff=cutoff, iterations=iterations)
        worker.stalls = advice.stalls
        if advice.improve:
            self._post(context, handler.improve(*node, cutoff=cutoff))
        if advice.separate or is_new:
            cuts = handler.separate(*node, tolerance=self._tolerance)
            rows, flags = listed(cuts), [] if cuts.local is None else cuts.local.tolist()
            for is_local in False, True:
                add_cuts(
                    context,
                    (row for row, flag in zip(rows, flags, strict=True) if flag == is_local),
                    PURGE,
                    is_local,
                )

    def _branch(self, context: Any, worker: _Worker) -> None:
        bound = context.get_relaxation_objective()
        if child := self._children.pop(context.get_long_info(context.info.node_uid), None):
            gain = max(self._stages.known.sign * (bound - child.parent_bound), 0.0)
            worker.handler.record_gain(child.branching, child.side, gain)
        point, lower, upper, depth = _node_of(context)
        branchings = worker.handler.branch(point, lower, upper, depth)
        if not branchings and np.all(lower[self._integers] == upper[self._integers]):
            self.dropped_bounds.append(bound)
        for branching in branchings:
            for side, change in enumerate([("U", branching.below), ("L", branching.above)]):
                uid = context.make_branch(bound, [(branching.column, *change)])
                self._children[uid] = _Child(branching, side, bound, worker.stalls)

    def _post(self, context: Any, solution: Numbers | None) -> None:
        if solution is None:
            return
        known, incumbent = self._stages.known, incumbent_of(context)
        if incumbent is None or known.sign * known.value(solution) < known.sign * incumbent:
            values = [list(range(len(solution))), solution.tolist()]
            context.post_heuristic_solution(
                values, known.value(solution), context.solution_strategy.check_feasible
            )


def _node_of(context: Any) -> tuple[Numbers, Numbers, Numbers, int]:
    return (
        np.array(context.get_relaxation_point()),
        np.array(context.get_local_lower_bounds()),
        np.array(context.get_local_upper_bounds()),
        context.get_long_info(context.info.node_depth),
    )
