"""Gurobi's tree on a linear copy of the model. Its callbacks cannot branch, so selectors bring the range cuts."""

import sys
from math import inf
from typing import Any

import numpy as np

from ._arrays import Numbers
from ._gurobi_calls import add_rows, finite, limits_left, run
from ._gurobi_read import norms
from ._handler import Capabilities
from ._known import listed
from ._stages import GlobalCuts, Stages

# While the ranges can be refined around the best solution, a solve ends after this many nodes, and then twice as many.
_FIRST_NODES = 200
_MAX_REFINEMENTS = 6


def solve_copy(model: Any, stages: Stages) -> None:
    """The second stage. It passes nothing on if the copy is unbounded without its cones, or too large for the licence."""
    gurobipy = sys.modules["gurobipy"]
    with model.copy() as copy:
        try:
            _Tree(copy, stages).solve()
        except gurobipy.GurobiError as error:
            if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            stages.log("the copy with extra columns is too large for this edition of Gurobi")


class _Tree:
    def __init__(self, copy: Any, stages: Stages) -> None:
        self._grb, known = sys.modules["gurobipy"].GRB, stages.known
        self._copy, self._stages = copy, stages
        self._handler = stages.handler(Capabilities.EXTRA_COLUMNS | Capabilities.SELECTORS)
        self._cuts = GlobalCuts(self._handler)
        self._variables, self._extra_rows = copy.getVars(), 0
        self._found: Numbers | None = None
        self._has_met_bound = False
        self._tolerance = copy.Params.FeasibilityTol
        copy.remove(copy.getQConstrs() + norms(copy))
        bounds = known.model.lower[known.width :], known.model.upper[known.width :]
        self._variables += [copy.addVar(lower, upper) for lower, upper in zip(*bounds, strict=True)]
        copy.setObjective(
            sys.modules["gurobipy"].LinExpr(known.cost.tolist(), self._variables) + known.constant
        )
        add_rows(copy.addLConstr, self._variables, known.own_rows())

    def solve(self) -> None:
        copy, stages, status = self._copy, self._stages, self._grb.Status
        # The copy's answer is not the user's, so it goes to no file.
        copy.Params.ResultFile = copy.Params.SolFiles = ""
        settings = {"LazyConstraints": 1, "PreCrush": 1, "MIPGap": stages.ask("gap")}
        for refinements in range(_MAX_REFINEMENTS + 1):
            is_refined = stages.solution is not None and self._handler.refine_ranges(stages.solution) > 0
            has_selectors = self._extend()
            limits = limits_left(stages, is_last=False)
            is_trial = has_selectors and refinements < _MAX_REFINEMENTS and (is_refined or refinements == 0)
            if is_trial:
                limits["NodeLimit"] = min(limits.get("NodeLimit", inf), _FIRST_NODES << refinements)
            self._found = (
                None if stages.solution is None else self._handler.complete(stages.solution).solution
            )
            self._cuts = GlobalCuts(self._handler.clone())
            run(copy, self._callback, settings | limits)
            self._learn()
            if not is_trial or copy.Status != status.NODE_LIMIT or stages.ask("finished"):
                break
        stages.report("Gurobi's tree on a copy with extra columns", f"status {copy.Status}")

    def _extend(self) -> bool:
        """Adds the extra columns and rows that the copy lacks, and says whether there are selectors."""
        copy, model = self._copy, self._stages.known.model
        lower, upper, integer = self._handler.extra_columns()
        for index in range(len(self._variables) - len(model.lower), len(lower)):
            self._variables.append(
                copy.addVar(lower[index], upper[index], vtype="I" if integer[index] else "C")
            )
        rows = listed(self._handler.extra_rows())
        add_rows(copy.addLConstr, self._variables, rows[self._extra_rows :])
        self._extra_rows = len(rows)
        # The bounds that the cones imply keep the first LP from being unbounded.
        bounds = self._handler.propagate(np.append(model.lower, lower), np.append(model.upper, upper))
        if bounds is not None and not self._stages.known.has_semicontinuous:
            copy.setAttr("LB", self._variables, bounds[0].tolist())
            copy.setAttr("UB", self._variables, bounds[1].tolist())
        return bool(integer.any())

    def _learn(self) -> None:
        copy, stages, status, solution = self._copy, self._stages, self._grb.Status, None
        stages.tell(work_spent=copy.Work)
        if copy.Status in (status.UNBOUNDED, status.INF_OR_UNBD, status.CUTOFF, status.NUMERIC):
            return
        stages.tell(nodes_spent=copy.NodeCount)
        if copy.SolCount:
            solution = stages.polished(self._handler, np.array(copy.getAttr("X", self._variables)))
        bound = stages.known.sign * inf if copy.Status == status.INFEASIBLE else finite(copy.ObjBound)
        stages.learn(
            solution, bound, self._has_met_bound or copy.Status in (status.OPTIMAL, status.INFEASIBLE)
        )
        stages.is_interrupted = copy.Status == status.INTERRUPTED and not self._has_met_bound

    def _callback(self, copy: Any, where: int) -> None:
        places = self._grb.Callback
        if where == places.MIPSOL:
            self._enforce(np.array(copy.cbGetSolution(self._variables)))
        elif where == places.MIPNODE and copy.cbGet(places.MIPNODE_STATUS) == self._grb.OPTIMAL:
            self._cut(np.array(copy.cbGetNodeRel(self._variables)))

    def _enforce(self, point: Numbers) -> None:
        # A point that no row cuts off is accepted, which keeps the bound valid. The last stage checks it again.
        if not self._handler.check(point):
            cuts = self._handler.separate(point, depth=1, tolerance=self._tolerance)
            add_rows(self._copy.cbLazy, self._variables, listed(cuts))
            self._keep(self._handler.complete(point).solution)

    def _cut(self, point: Numbers) -> None:
        copy, stages, places = self._copy, self._stages, self._grb.Callback
        node, incumbent = int(copy.cbGet(places.MIPNODE_NODCNT)), finite(copy.cbGet(places.MIPNODE_OBJBST))
        if stages.ask("good_enough", incumbent):
            self._has_met_bound = True
            copy.terminate()
            return
        add_rows(
            copy.cbCut,
            self._variables,
            self._cuts.at(point, stages.known.value(point), node, min(node, 1), incumbent),
        )
        if self._cuts.advises_heuristics:
            self._keep(self._handler.improve(point, depth=min(node, 1), cutoff=incumbent))
        found, self._found = self._found, None
        if found is not None:
            copy.cbSetSolution(self._variables, found.tolist())

    def _keep(self, solution: Numbers | None) -> None:
        """Holds the best new solution until the next node."""
        sign, value = self._stages.known.sign, self._stages.known.value
        if solution is not None and (
            self._found is None or sign * value(solution) < sign * value(self._found)
        ):
            self._found = solution
