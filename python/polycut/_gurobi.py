"""Solves a gurobipy model. Its callback is an argument of `optimize`, so there is nothing to attach to."""

import sys
import time
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from ._gurobi_calls import Callback, add_rows, finite, limits_left, run, set_parameters
from ._gurobi_read import is_plain_mip, read_limits, read_model
from ._gurobi_tree import solve_copy
from ._known import Known, LinearRow
from ._library import OptionValue
from ._stages import GlobalCuts, Stages, check_options

_IMPOSSIBLE: LinearRow = [], [], 1.0, inf
_CONVEX_NODES, _OUTER_APPROXIMATION = 0, 1


def optimize(model: Any, callback: Callback | None = None, **options: OptionValue) -> None:
    """Does what `model.optimize(callback)` does for a gurobipy model, with polycut.

    The options are polycut's, with '_' for '.', such as `search=False`. An exception in the callback stops the
    solve and is raised.
    """
    gurobipy, started = sys.modules.get("gurobipy"), time.monotonic()
    if gurobipy is None or not isinstance(model, gurobipy.Model):
        raise TypeError(f"polycut.optimize needs a gurobipy.Model, not {type(model).__name__}")
    check_options(options, "Gurobi")
    model.update()
    _take_start_off(model)
    if not is_plain_mip(model):
        return run(model, callback, {})
    stages = Stages(Known(read_model(model)), options, read_limits(model), started, model.message)
    if not stages.is_promising():
        return run(model, callback, {})
    stages.search()
    # A user's callback would not know the copy's variables.
    if stages.wants_copy() and callback is None:
        solve_copy(model, stages)
    settings: dict[str, float] = {"PreCrush": 1, "LazyConstraints": 1}
    if model.Params.MIQCPMethod < 0:
        # A proof is defended by refusing points, after which the outer approximation may give a node up.
        settings["MIQCPMethod"] = _CONVEX_NODES if stages.ask("proved") else _OUTER_APPROXIMATION
    is_known, status = stages.known.is_whole and callback is None, gurobipy.GRB.Status
    if is_known and stages.ask("proved") and (start := stages.start()) is not None:
        _leave_as_start(model, start)
    run(model, _LastStage(model, stages, callback).callback, settings | limits_left(stages, is_last=True))
    has_failed = model.Status in (status.NUMERIC, status.SUBOPTIMAL)
    if has_failed or model.Status in (
        status.OPTIMAL,
        status.INFEASIBLE,
        status.INF_OR_UNBD,
        status.UNBOUNDED,
    ):
        # Beside the other statuses Gurobi may count a solution, but does not give it out.
        value = model.ObjVal if model.Status == status.OPTIMAL else None
        if stages.refuses("Gurobi", has_failed, value, is_known):
            stages.tell(work_spent=model.Work)
            _take_start_off(model)
            model.reset()
            run(model, callback, limits_left(stages, is_last=True))


def _leave_as_start(model: Any, start: list[float]) -> None:
    """Puts this after the user's starts, so that it comes ahead of any point that holds only by tolerances.

    A callback's solution comes too late for that, and of an earlier solve's Gurobi keeps only the integers. Taking
    the start off would discard the answer, so it stays until the next solve.
    """
    # The first start is the one that a user sets without naming it.
    number = max(model.NumStart, 1)
    model.NumStart = number + 1
    model.update()
    with set_parameters(model, {"StartNumber": number}):
        model.setAttr("Start", model.getVars(), start)
        model.update()
    model._polycut_start = number, start


def _take_start_off(model: Any) -> None:
    """Unless the user has since changed it, or added another."""
    number, start = getattr(model, "_polycut_start", (0, None))
    if start is not None and model.NumStart == number + 1:
        with set_parameters(model, {"StartNumber": number}):
            is_unchanged = model.getAttr("Start", model.getVars()[: len(start)]) == start
        if is_unchanged:
            model.NumStart = number
            model.update()


class _LastStage:
    """Gives the user's model the solution, the bound and global cuts, and calls the user's own callback."""

    def __init__(self, model: Any, stages: Stages, own: Callback | None) -> None:
        self._grb, self._variables = sys.modules["gurobipy"].GRB, model.getVars()
        self._stages, self._own = stages, own
        self._start, self._bound_row = stages.start(), stages.bound_row()
        self._is_offered = False

    @cached_property
    def _cuts(self) -> GlobalCuts | None:
        return self._stages.last_cuts()

    def callback(self, model: Any, where: int) -> None:
        places = self._grb.Callback
        if where == places.MIP and self._start is not None and not self._is_offered:
            # A limit may end the solve before its first node.
            self._is_offered = True
            model.cbSetSolution(self._variables, self._start)
            model.cbUseSolution()
        elif where == places.MIPNODE:
            self._at_node(model)
        elif where == places.MIPSOL:
            self._at_solution(model)
        if self._own is not None:
            self._own(model, where)

    def _at_solution(self, model: Any) -> None:
        """Gurobi refuses a point only by a row. Once the incumbent is proved, any row will do."""
        stages, incumbent = self._stages, finite(model.cbGet(self._grb.Callback.MIPSOL_OBJBST))
        stages.tell(incumbent=incumbent)
        if stages.ask("settled", incumbent):
            add_rows(model.cbLazy, self._variables, [_IMPOSSIBLE])

    def _at_node(self, model: Any) -> None:
        stages, places = self._stages, self._grb.Callback
        incumbent = finite(model.cbGet(places.MIPNODE_OBJBST))
        stages.tell(incumbent=incumbent)
        if not stages.ask("matched", incumbent):
            self._offer(model)
        if stages.ask("closes_tree", incumbent):
            add_rows(model.cbLazy, self._variables, [_IMPOSSIBLE])
        elif (row := self._bound_row) is not None:
            self._bound_row = None
            add_rows(model.cbLazy, self._variables, [row])
        elif stages.is_interrupted:
            model.terminate()
        elif (
            model.cbGet(places.MIPNODE_STATUS) == self._grb.OPTIMAL
            and not stages.ask("within_gap", incumbent)
            and self._cuts
        ):
            point, node = (
                np.array(model.cbGetNodeRel(self._variables)),
                int(model.cbGet(places.MIPNODE_NODCNT)),
            )
            cuts = self._cuts.at(point, stages.known.value(point), node, min(node, 1), incumbent)
            add_rows(model.cbCut, self._variables, cuts)

    def _offer(self, model: Any) -> None:
        """Offers the solution, and its integers alone in case the other values break an unknown constraint."""
        (start, self._start), known = (self._start, None), self._stages.known
        if start is not None:
            for columns in range(known.width), np.flatnonzero(known.model.integer).tolist():
                model.cbSetSolution([self._variables[at] for at in columns], [start[at] for at in columns])
                # Its value says nothing: the user's callback may still refuse the solution.
                model.cbUseSolution()
