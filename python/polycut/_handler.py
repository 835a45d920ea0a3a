"""The handler: all that a branch-and-cut solver asks about a model's cones."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from ctypes import POINTER, byref, c_double, c_int32, c_uint32, c_void_p, cast
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Flags, Indices, Numbers, as_numbers, copy_array
from ._library import Error, Handle, Options, OptionValue, SolutionCallback, call, statistics_of
from ._model import Model
from ._result import Result, Run
from ._rows import Rows, copy_rows

Settlement = Literal["close", "offer", "branch"]
CompletionStatus = Literal["unknown", "solution", "infeasible"]

_SETTLEMENTS: list[Settlement] = ["close", "offer", "branch"]
_COMPLETIONS: list[CompletionStatus] = ["unknown", "solution", "infeasible"]
_SEPARATE, _IMPROVE, _COMPLETE = 1, 2, 4


class Capabilities(IntFlag):
    """What a host can take. With NONE, all cuts are global and in the model's own columns."""

    NONE = 0
    EXTRA_COLUMNS = 1
    LOCAL_ROWS = 2
    CONTINUOUS_BRANCHING = 4
    SELECTORS = 8


@dataclass(frozen=True, kw_only=True)
class Advice:
    """What to do at the point of an LP. A cut loop ends when `separate` is false."""

    separate: bool
    improve: bool
    complete: bool
    stalls: int


@dataclass(frozen=True, kw_only=True)
class Branching:
    """`column` gets the upper bound `below` in the lower child, and the lower bound `above` in the upper.

    `gains` says by how much each child's bound is expected to improve, and `reliable` whether that rests on
    recorded gains. `amounts` is for `Handler.record_gain`.
    """

    column: int
    below: float
    above: float
    reliable: bool
    gains: tuple[float, float]
    amounts: tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Completion:
    """The best solution with given integers, if `status` is "solution"."""

    status: CompletionStatus
    solution: Numbers | None


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeBound:
    """A node's bound, its tightened column bounds, and at most one local row that gives an LP the same bound."""

    bound: float
    lower: Numbers
    upper: Numbers
    rows: Rows


class Handler:
    """Cuts, bounds, branching and solutions for a copy of a model.

    Its columns are the model's and then the extra ones. A node's `lower` and `upper` may both be None for the
    global bounds, and the root has the depth 0. The options are polycut's, with '_' for '.'. Each thread needs
    a clone of its own.
    """

    def __init__(
        self, model: Model, capabilities: Capabilities = Capabilities.NONE, **options: OptionValue
    ) -> None:
        if not isinstance(model, Model):
            raise TypeError(f"a handler needs a polycut.Model, not {type(model).__name__}")
        self._handle = Handle("handler_new", model._handle, Options(options), int(capabilities))
        self._batch = Handle("rows_new")
        self._options = options
        self._model_width = len(model.lower)

    def clone(self) -> Handler:
        """A copy with all that this handler has learnt and counted."""
        clone = copy.copy(self)
        clone._handle, clone._batch = Handle("handler_clone", self._handle), Handle("rows_new")
        return clone

    def extra_columns(self) -> tuple[Numbers, Numbers, Flags]:
        """The lower bounds, upper bounds and integrality of the columns that the host appends at no cost."""
        count = self._extra_count()
        lower, upper, integer = np.empty(count), np.empty(count), np.zeros(count, np.int32)
        call("handler_extra_columns", self._handle, count, lower.ctypes, upper.ctypes)
        call("handler_extra_integers", self._handle, count, integer.ctypes)
        return lower, upper, integer.astype(bool)

    def extra_rows(self) -> Rows:
        """The rows that the host adds before it starts, and never removes."""
        call("handler_extra_rows", self._handle, self._batch)
        return copy_rows(self._batch)

    def range_columns(self) -> Indices:
        """The continuous columns that `branch` may propose."""
        columns, count = np.empty(self._width(), np.int32), c_int32()
        call("handler_range_columns", self._handle, len(columns), columns.ctypes, byref(count))
        return columns[: count.value]

    def refine_ranges(self, point: ArrayLike) -> int:
        """Adds selectors around a point, and says for how many roots. The extra columns and rows grow."""
        refined = c_int32()
        call("handler_refine_ranges", self._handle, *_point(point), byref(refined))
        return refined.value

    def separate(
        self,
        point: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        depth: int = 0,
        *,
        tolerance: float | None = None,
        max_scale: float = 1e4,
    ) -> Rows:
        """Rows that the node's point violates.

        With the LP's feasibility `tolerance`, each is scaled up until the LP sees that, or dropped if it would
        need a factor above `max_scale`.
        """
        node = _node(point, lower, upper, depth)
        call("handler_separate", self._handle, *node, self._batch)
        if tolerance is not None:
            call("handler_scale_cuts", self._handle, *node[:2], tolerance, max_scale, self._batch)
        return copy_rows(self._batch)

    def propagate(
        self, lower: ArrayLike, upper: ArrayLike, cutoff: float | None = None
    ) -> tuple[Numbers, Numbers] | None:
        """Tighter bounds that keep every solution as good as the cutoff, or None if the node has none."""
        (lower, upper), feasible = _copied_bounds(lower, upper), c_int32()
        arguments = len(lower), lower.ctypes, upper.ctypes, _optional(cutoff)
        call("handler_propagate", self._handle, *arguments, byref(feasible))
        return (lower, upper) if feasible.value else None

    def node_bound(self, lower: ArrayLike, upper: ArrayLike, cutoff: float | None = None) -> NodeBound | None:
        """Bounds a node by convex QPs or the blocks' dual, or gives None if neither applies."""
        (lower, upper), bound, found = _copied_bounds(lower, upper), c_double(), c_int32()
        arguments = len(lower), lower.ctypes, upper.ctypes, _optional(cutoff)
        call("handler_node_bound", self._handle, *arguments, self._batch, byref(bound), byref(found))
        if not found.value:
            return None
        return NodeBound(bound=bound.value, lower=lower, upper=upper, rows=copy_rows(self._batch))

    def branch(
        self,
        point: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        depth: int = 0,
        *,
        limit: int = 1,
    ) -> list[Branching]:
        """Up to `limit` branchings that cut the point off, best first; none if it is integral."""
        if limit < 0:
            raise Error(f"limit is {limit}, but must be at least 0")
        columns, reliable = np.empty((2, limit), np.int32)
        (below, above), (gains, amounts), count = np.empty((2, limit)), np.empty((2, limit, 2)), c_int32()
        outputs = (array.ctypes for array in (columns, below, above, reliable, gains, amounts))
        call(
            "handler_branch", self._handle, *_node(point, lower, upper, depth), limit, *outputs, byref(count)
        )
        return [
            Branching(
                column=int(columns[index]),
                below=float(below[index]),
                above=float(above[index]),
                reliable=bool(reliable[index]),
                gains=tuple(gains[index].tolist()),
                amounts=tuple(amounts[index].tolist()),
            )
            for index in range(count.value)
        ]

    def record_gain(self, branching: Branching, child: int, gain: float) -> None:
        """Reports by how much the bound improved in the lower (0) or upper (1) child, to rank later proposals."""
        amounts = as_numbers("branching.amounts", branching.amounts, 2)
        split = branching.column, branching.below, branching.above, amounts.ctypes
        call("handler_record_gain", self._handle, *split, child, gain)

    @staticmethod
    def share_gains(clones: Sequence[Handler]) -> None:
        """Gives each clone the gains that the others recorded. Pass the same ones in the same order each time."""
        pointers = (c_void_p * len(clones))(*(clone._handle._as_parameter_ for clone in clones))
        call("handler_share_gains", len(clones), pointers)

    def check(self, point: ArrayLike) -> bool:
        """Whether a point, with or without the extra columns, satisfies the cones."""
        feasible = c_int32()
        call("handler_check", self._handle, *_point(point), byref(feasible))
        return bool(feasible.value)

    def complete(self, point: ArrayLike) -> Completion:
        """Rounds the integers of a point, with or without the extra columns, and finds the best other values."""
        solution, code = np.empty(self._width()), c_int32()
        call("handler_complete", self._handle, *_point(point), len(solution), solution.ctypes, byref(code))
        status = _COMPLETIONS[code.value]
        return Completion(status=status, solution=solution if status == "solution" else None)

    def improve(
        self,
        point: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        depth: int = 0,
        *,
        cutoff: float | None = None,
    ) -> Numbers | None:
        """A solution near the point that is better than the cutoff. It need not lie within the node's bounds."""
        node = _node(point, lower, upper, depth)
        solution, found = np.empty(node[0]), c_int32()
        call("handler_improve", self._handle, *node, _optional(cutoff), solution.ctypes, byref(found))
        return solution if found.value else None

    def enter_node(self, parent_bound: float, column: int | None = None, stalls: int = 0) -> None:
        """Starts a node below the root, with the column that was branched on and the parent's last `stalls`."""
        call("handler_enter_node", self._handle, parent_bound, -1 if column is None else column, stalls)

    def advise(
        self,
        point: ArrayLike,
        bound: float,
        *,
        depth: int = 0,
        cutoff: float | None = None,
        iterations: float = 0,
    ) -> Advice:
        """Says what to do after an LP with this value; call it once for each.

        `iterations` counts the simplex iterations of the whole solve, and pays for heuristics below the root.
        """
        flags, stalls = c_uint32(), c_int32()
        lp = *_point(point), depth, bound, _optional(cutoff), iterations
        call("handler_advise", self._handle, *lp, byref(flags), byref(stalls))
        separate, improve, complete = (bool(flags.value & flag) for flag in (_SEPARATE, _IMPROVE, _COMPLETE))
        return Advice(separate=separate, improve=improve, complete=complete, stalls=stalls.value)

    def settle(self, point: ArrayLike, bound: float, incumbent: float | None = None) -> Settlement:
        """Decides a node whose LP has an integral point, once that was completed and cuts no longer help."""
        code = c_int32()
        call("handler_settle", self._handle, *_point(point), bound, _optional(incumbent), byref(code))
        return _SETTLEMENTS[code.value]

    def search(
        self,
        lower: Numbers | None = None,
        upper: Numbers | None = None,
        *,
        cutoff: float | None = None,
        budget: float | None = None,
        accept: Callable[[Numbers], bool] | None = None,
        log: Callable[[str], object] | None = None,
        interrupt: Callable[[], bool] | None = None,
        **options: OptionValue,
    ) -> Result:
        """Searches a node with polycut's own tree, and tightens `lower` and `upper` in place.

        It ends after about the work of `budget` simplex iterations or, without one, once its gap no longer closes
        fast. `accept` says whether the host takes a solution. Ctrl-C, or a true `interrupt()`, ends it as
        "interrupted". The options, such as `gap` and `time_limit`, override the handler's.
        """
        bounds: tuple[int, object, object] = 0, None, None
        if lower is not None or upper is not None:
            lower = _writable("lower", lower)
            bounds = len(lower), lower.ctypes, _writable("upper", upper, len(lower)).ctypes
        run, callback = Run(self._options | options, log, interrupt), None
        if accept is not None:

            def ask(count: int, values: int, accepted: int) -> int:
                c_int32.from_address(accepted).value = bool(
                    accept(copy_array(cast(values, POINTER(c_double)), count))
                )
                return 0

            callback = SolutionCallback(run.guarded(ask))
        limits = _optional(cutoff), _optional(budget)
        return run.result("handler_search", self._handle, run.options, *bounds, *limits, callback, None)

    def statistic(self, name: str) -> float:
        """A statistic, such as "cuts.polymatroid.found"."""
        value = c_double()
        call("handler_statistic", self._handle, name.encode(), byref(value))
        return value.value

    def statistics(self) -> dict[str, float]:
        """All statistics, by name."""
        return statistics_of("handler", self._handle)

    def _extra_count(self) -> int:
        count = c_int32()
        call("handler_extra_column_count", self._handle, byref(count))
        return count.value

    def _width(self) -> int:
        return self._model_width + self._extra_count()


def _optional(value: float | None) -> object:
    return None if value is None else byref(c_double(value))


def _point(point: ArrayLike) -> tuple[int, object]:
    point = as_numbers("point", point)
    return len(point), point.ctypes


def _node(
    point: ArrayLike, lower: ArrayLike | None, upper: ArrayLike | None, depth: int
) -> tuple[int, object, object, object, int]:
    count, values = _point(point)
    least = None if lower is None else as_numbers("lower", lower, count).ctypes
    most = None if upper is None else as_numbers("upper", upper, count).ctypes
    return count, values, least, most, depth


def _copied_bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Numbers, Numbers]:
    lower = as_numbers("lower", lower).copy()
    return lower, as_numbers("upper", upper, len(lower)).copy()


def _writable(name: str, array: Numbers | None, length: int | None = None) -> Numbers:
    if not isinstance(array, np.ndarray) or array.dtype != np.float64 or not array.flags.carray:
        raise Error(f"{name} is tightened in place, so it must be a writable, contiguous array of float64")
    return as_numbers(name, array, length)
