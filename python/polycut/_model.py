"""A model on NumPy arrays or from a file: building it, solving it, and pickling it."""

from __future__ import annotations

import copy
import ctypes
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from ctypes import byref, c_char_p, c_double, c_int32
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Flags, Indices, Matrix, Numbers, as_entries, as_indices, as_matrix, as_numbers
from ._cones import Cone, Extent, Held, QuadraticRow, cone_handle, entries_of
from ._explain import Conflict, conflict, write
from ._labels import Labels
from ._least_squares import add_fit, as_fit
from ._library import Error, Handle, OptionValue, call
from ._result import Result, Run
from ._rows import Rows, add_rows, as_rows, copy_rows
from ._split import solve_split

Sense = Literal["minimize", "maximize"]

SIGNS: dict[Sense, int] = {"minimize": 1, "maximize": -1}
_EXTENTS: list[Extent] = ["not", "partly", "fully"]
_PICKLE_VERSION = 2


class Model:
    """Columns, linear rows and cones, with the objective constant + cost'x + x'Qx.

    `least_squares` is (X, y). It adds |X x - y|^2 to a minimisation, and subtracts it from a maximisation.
    X may be narrower than the model, and then multiplies its first columns.

    `lower`, `upper`, `integer` and `cost` have an entry for each column. `rows` may be (A, lower, upper).
    A and `quadratic`, which is Q, may be dense or SciPy's sparse matrices. All data is copied, in and out.
    It is read by position, and labels of pandas that disagree are an error.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        integer: ArrayLike,
        *,
        cost: ArrayLike | None = None,
        rows: Rows | tuple[Matrix, ArrayLike, ArrayLike] | None = None,
        cones: Iterable[Cone] = (),
        quadratic: Matrix | None = None,
        least_squares: tuple[Matrix, ArrayLike] | None = None,
        sense: Sense = "minimize",
        constant: float = 0.0,
    ) -> None:
        if sense not in SIGNS:
            raise Error(f"sense is {sense!r}, but must be 'minimize' or 'maximize'")
        labels, cones = Labels(), list(cones)
        for name, values in {"lower": lower, "upper": upper, "integer": integer, "cost": cost}.items():
            labels.add(name, values)
        labels.add("quadratic", quadratic, "index")
        labels.add("quadratic", quadratic, "columns")
        lower = as_numbers("lower", lower)
        width = len(lower)
        recipe = {
            "lower": lower,
            "upper": as_numbers("upper", upper, width),
            "integer": as_indices("integer", integer, width),
            "cost": np.zeros(width) if cost is None else as_numbers("cost", cost, width),
            "rows": None if rows is None else as_rows(rows, width, labels),
            "cones": cones,
            "products": None if quadratic is None else _products(quadratic, width),
            "sense": sense,
            "constant": float(constant),
        }
        for index, cone in enumerate(cones):
            labels.add_cone(f"cones[{index}]", cone)
        fit = None if least_squares is None else as_fit(least_squares, width, labels)
        self._build({**copy.deepcopy(recipe), "least_squares": fit})
        self._labels = labels

    def _build(self, recipe: dict[str, Any]) -> None:
        self._handle, self._width = Handle("model_new"), len(recipe["lower"])
        # What the model was made from, for pickling. A format that the library writes would change its rows.
        self._recipe: dict[str, Any] = {**recipe, "quadratic_rows": []}
        self._names: list[str] | None = None
        self._labels = Labels()
        arrays = (recipe[name].ctypes for name in ("cost", "lower", "upper", "integer"))
        call("model_add_columns", self._handle, self._width, *arrays)
        call("model_set_objective", self._handle, SIGNS[recipe["sense"]], recipe["constant"])
        if recipe["rows"] is not None:
            add_rows(self._handle, recipe["rows"])
        for cone in recipe["cones"]:
            call("model_add_cone", self._handle, cone_handle(cone))
        if (products := recipe["products"]) is not None and len(products[0]) > 0:
            arrays = (array.ctypes for array in products)
            call("model_add_quadratic_objective", self._handle, len(products[0]), *arrays)
        if (fit := recipe.get("least_squares")) is not None:
            add_fit(self._handle, fit, SIGNS[recipe["sense"]])

    def _read(self, path: Path) -> None:
        if "\0" in str(path):
            raise Error("the path holds a null character")
        self._handle = Handle("model_read", os.fsencode(path))
        count, name = c_int32(), c_char_p()
        call("model_name_count", self._handle, byref(count))
        names = []
        for column in range(count.value):
            call("model_name", self._handle, column, byref(name))
            names.append((name.value or b"").decode(errors="replace"))
        self._names, self._width = names or None, len(names) or len(self.lower)
        self._labels = Labels()
        self._labels.name("the file", names)
        # A pipe cannot be read again, so its model cannot be pickled.
        content = path.read_bytes() if path.is_file() else None
        self._recipe = {"file": content, "suffix": "".join(path.suffixes), "quadratic_rows": []}

    def __getstate__(self) -> dict[str, Any]:
        if self._recipe.get("file", b"") is None:
            raise Error("a model that was read from a pipe cannot be pickled")
        # A release that knows only version 1 would drop the term without a word.
        version = 1 if self._recipe.get("least_squares") is None else _PICKLE_VERSION
        return {**self._recipe, "names": self._names, "version": version}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise Error("this model was pickled by a later version of polycut")
        if "file" in state:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "model" + state["suffix"])
                path.write_bytes(state["file"])
                self._read(path)
        else:
            self._build(state)
        self._names = state["names"]
        for rows in state["quadratic_rows"]:
            self.add_quadratic_rows(rows)

    def solve(
        self,
        *,
        start: ArrayLike | None = None,
        log: bool | Callable[[str], object] = False,
        on_solution: Callable[[Numbers, float], object] | None = None,
        executor: Executor | None = None,
        workers: int | None = None,
        **options: OptionValue,
    ) -> Result:
        """Solves the model with polycut's own search. The options are polycut's, with '_' for '.'.

        `start` has a value or NaN for each column. `log` prints the progress, or gets it line by line.
        `on_solution` gets each better solution and its objective. Other threads run meanwhile, and Ctrl-C ends
        the solve as "interrupted". With an `executor`, the tree is split into parts, of which `workers` run at a
        time; by default as many as this machine has processors.
        """
        if executor is None:
            if workers is not None:
                raise Error("workers needs an executor; for threads, set the option threads")
            return self._solve_with(None, start, log, on_solution, options)
        if on_solution is not None:
            raise Error("on_solution cannot be called from the workers of an executor")
        first, sign = self._checked_start(start), SIGNS[self.sense]
        return self._shown(solve_split(self._search, sign, executor, workers, first, _writer(log), options))

    def _solve_with(
        self,
        solver: Handle | None,
        start: ArrayLike | None,
        log: bool | Callable[[str], object],
        on_solution: Callable[[Numbers, float], object] | None,
        options: Mapping[str, OptionValue],
    ) -> Result:
        run = _run(self._checked_start(start), _writer(log), options)
        if on_solution is not None:
            run.tell_solutions(on_solution, self._width)
        if solver is None:
            return self._shown(run.result("model_solve", self._handle, run.options))
        return self._shown(run.result("solver_solve", solver, self._handle, run.options))

    def _checked_start(self, start: ArrayLike | None) -> Numbers | None:
        self._labels.check_order("start", start, range(self._width))
        first = None if start is None else as_numbers("start", start)
        if first is not None and len(first) not in (self._width, len(self.lower)):
            raise Error(f"start has {len(first)} entries, but must have {self._width}")
        return first

    def _search(
        self, start: Numbers | None, log: Callable[[str], object] | None, options: Mapping[str, OptionValue]
    ) -> Result:
        run = _run(start, log, options)
        return run.result("model_solve", self._handle, run.options)

    def _shown(self, result: Result) -> Result:
        """Without the columns that the model has gained."""
        if result.solution is None:
            return result
        duals = partial(_duals, self._handle, result.solution.copy())
        solutions = tuple(solution[: self._width] for solution in result.solutions)
        return replace(result, solution=solutions[0], solutions=solutions, _find_duals=duals)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the model as LP, MPS or CBF, by the path's suffix, and gzipped if ".gz" follows that."""
        write(self._handle, path)

    def conflict(self, **options: OptionValue) -> Conflict | None:
        """A small set of rows, cones and bounds that conflict, or None if the model has a solution.

        After `time_limit` or Ctrl-C the set is still infeasible, but may not be minimal. It is an error if
        they come before the model is known to be infeasible.
        """
        return conflict(self._handle, self._names or (), options)

    def add_quadratic_rows(self, rows: Iterable[QuadraticRow]) -> list[Held]:
        """Adds the cones that the rows state. Unless all are held fully, the model is a relaxation.

        The model may also gain linear rows and columns, after those that it has.
        """
        rows = list(rows)
        if not rows:
            return []
        for index, row in enumerate(rows):
            self._labels.add_quadratic_row(f"rows[{index}]", row)
        entries = [entries_of(f"rows[{index}]", row) for index, row in enumerate(rows)]
        starts = as_indices("starts", np.cumsum([0, *(len(entry[0]) for entry in entries)]))
        first, second, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        lower = as_numbers("lower", [row.lower - row.linear.constant for row in rows])
        upper = as_numbers("upper", [row.upper - row.linear.constant for row in rows])
        # An earlier result may still ask the model that it is from for its duals.
        self._handle = Handle("model_clone", self._handle)
        extents, reasons = (c_int32 * len(rows))(), (c_char_p * len(rows))()
        arrays = (array.ctypes for array in (starts, first, second, values, lower, upper))
        call("model_add_quadratic_rows", self._handle, len(rows), *arrays, extents, reasons)
        self._recipe["quadratic_rows"] = [*self._recipe["quadratic_rows"], copy.deepcopy(rows)]
        texts = (None if reason is None else reason.decode() for reason in reasons)
        return [Held(_EXTENTS[code], text) for code, text in zip(extents, texts, strict=True)]

    @property
    def names(self) -> list[str] | None:
        """The names of a file's variables, if it has any."""
        return None if self._names is None else list(self._names)

    @property
    def cost(self) -> Numbers:
        return self._columns()[0]

    @property
    def lower(self) -> Numbers:
        return self._columns()[1]

    @property
    def upper(self) -> Numbers:
        return self._columns()[2]

    @property
    def integer(self) -> Flags:
        integer = self._columns()[3].astype(bool)
        _read_only(integer)
        return integer

    @property
    def rows(self) -> Rows:
        batch = Handle("rows_new")
        call("model_rows", self._handle, batch)
        rows = copy_rows(batch)
        _read_only(*vars(rows).values())
        return rows

    @property
    def sense(self) -> Sense:
        sign = c_int32()
        call("model_objective", self._handle, byref(sign), None)
        return "minimize" if sign.value > 0 else "maximize"

    @property
    def constant(self) -> float:
        constant = c_double()
        call("model_objective", self._handle, None, byref(constant))
        return constant.value

    def is_feasible(self, point: ArrayLike) -> bool:
        """Whether the point satisfies all bounds, integrality, rows and cones.

        It may lack the columns that the model has gained, as the solution of `solve` does.
        """
        self._labels.check_order("point", point, range(self._width))
        point, feasible, width = as_numbers("point", point), c_int32(), len(self.lower)
        if len(point) == self._width < width:
            point = np.append(point, self._gained_at(point))
        call("model_is_feasible", self._handle, len(point), point.ctypes, byref(feasible))
        return bool(feasible.value)

    def _gained_at(self, point: Numbers) -> Numbers:
        """Values of the gained columns that go with a point, or zeros if there are none."""
        free, run = np.full(len(self.lower) - len(point), np.inf), Run({"cuts": "none"}, None, None)
        handler = Handle("handler_new", self._handle, run.options, 0)
        point = np.where(self.integer[: len(point)], np.round(point), point)
        point = np.clip(point, self.lower[: len(point)], self.upper[: len(point)])
        lower, upper, budget = np.append(point, -free), np.append(point, free), c_double(np.inf)
        node = len(lower), lower.ctypes, upper.ctypes
        solution = run.result(
            "handler_search", handler, run.options, *node, None, byref(budget), None, None
        ).solution
        return np.zeros(len(free)) if solution is None else solution[len(point) :]

    def inspect(self) -> dict[str, Any]:
        """What polycut finds in the model. "cones" has a dictionary for each cone, and "search" says what
        would solve the nodes and why nothing faster would. The C header describes their keys."""
        return {**self._report("model_inspect"), "search": self._report("model_inspect_search")}

    def _report(self, function: str) -> dict[str, Any]:
        length = c_int32()
        call(function, self._handle, 0, None, byref(length))
        buffer = ctypes.create_string_buffer(length.value + 1)
        call(function, self._handle, len(buffer), buffer, None)
        return dict(json.loads(buffer.value))

    def _columns(self) -> tuple[Numbers, Numbers, Numbers, Indices]:
        count = c_int32()
        call("model_size", self._handle, byref(count), None, None)
        cost, lower, upper = np.empty((3, count.value))
        integer = np.empty(count.value, np.int32)
        call("model_columns", self._handle, count, cost.ctypes, lower.ctypes, upper.ctypes, integer.ctypes)
        _read_only(cost, lower, upper)
        return cost, lower, upper, integer


def _writer(log: bool | Callable[[str], object]) -> Callable[[str], object] | None:
    return log if callable(log) else (lambda line: print(line, flush=True)) if log else None


def _run(
    start: Numbers | None, log: Callable[[str], object] | None, options: Mapping[str, OptionValue]
) -> Run:
    run = Run(options, log, None)
    if start is not None:
        call("options_set_start", run.options, len(start), start.ctypes)
    return run


def _duals(model: Handle, solution: Numbers) -> Numbers:
    count = c_int32()
    call("model_size", model, None, byref(count), None)
    duals = np.empty(count.value)
    call("model_duals", model, len(solution), solution.ctypes, duals.ctypes)
    return duals


def _read_only(*arrays: Any) -> None:
    """Writing into a copy would change nothing, so it fails."""
    for array in arrays:
        array.flags.writeable = False


def _products(quadratic: Matrix, width: int) -> tuple[Indices, Indices, Numbers]:
    """x'Qx as products, each pair once."""
    matrix = as_matrix("quadratic", quadratic, width, width)
    if hasattr(matrix, "tocsr"):
        used, both = np.arange(width, dtype=np.int32), matrix + matrix.T
    else:
        # A dense matrix is mostly the zeros of the binaries, and half of the rest is a mirror image.
        used = np.flatnonzero(matrix.any(axis=0) | matrix.any(axis=1)).astype(np.int32)
        both = matrix[np.ix_(used, used)]
        both = np.triu(both + both.T)
    first, second, values = as_entries("quadratic", both, len(used), len(used))
    values[first == second] /= 2
    is_upper = first <= second
    return used[first[is_upper]], used[second[is_upper]], values[is_upper]


def read(path: str | os.PathLike[str]) -> Model:
    """Reads a CBF, LP, MPS or NL file, plain or gzipped."""
    model = Model.__new__(Model)
    model._read(Path(path))
    return model
