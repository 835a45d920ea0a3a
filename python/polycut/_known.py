"""What polycut knows of another solver's model. It is a relaxation, so its bounds hold for that model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from ._arrays import Numbers
from ._cones import Affine, Cone, QuadraticRow
from ._model import SIGNS, Model, Sense
from ._rows import Rows

LinearRow = tuple[Sequence[int], Sequence[float], float, float]
Products = tuple[Sequence[int], Sequence[int], Sequence[float]]


@dataclass(kw_only=True)
class Written:
    """A model as its solver gives it. `kinds` has the letters C, B, I, S and N, which both solvers use."""

    lower: Sequence[float]
    upper: Sequence[float]
    kinds: Sequence[str]
    cost: Sequence[float]
    constant: float
    sense: Sense
    rows: Iterable[LinearRow]
    quadratic_rows: list[QuadraticRow]
    objective_products: Products
    has_other_constraints: bool
    cones: list[Cone] = field(default_factory=list)


class Known:
    """The `model` has the host's `width` columns, and then one for a quadratic objective."""

    def __init__(self, written: Written) -> None:
        kinds = np.array(written.kinds, dtype=str)
        lower, upper, cost = (
            np.array(it, dtype=float) for it in (written.lower, written.upper, written.cost)
        )
        binary, semi, integer = kinds == "B", np.isin(kinds, ["S", "N"]), np.isin(kinds, ["B", "I", "N"])
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)
        self.width, self.sign, self.constant = len(kinds), SIGNS[written.sense], written.constant
        self.has_semicontinuous = bool(semi.any())
        first, second, values = written.objective_products
        self.has_linear_objective = len(values) == 0
        quadratic_rows = list(written.quadratic_rows)
        if not self.has_linear_objective:
            lower, upper, integer = np.append(lower, -inf), np.append(upper, inf), np.append(integer, False)
            cost, signed, head = (
                np.append(cost, self.sign),
                self.sign * np.array(values),
                Affine([self.width], [-1]),
            )
            quadratic_rows.append(
                QuadraticRow(first=first, second=second, values=signed, linear=head, upper=0)
            )
        rows = _batch(written.rows)
        self.model = Model(
            lower,
            upper,
            integer,
            cost=cost,
            rows=rows,
            cones=written.cones,
            sense=written.sense,
            constant=written.constant,
        )
        held = self.model.add_quadratic_rows(quadratic_rows)
        self.reasons = [it.reason for it in held if it.reason is not None]
        self.holds_objective = self.has_linear_objective or held[-1].extent == "fully"
        self.is_whole = not (self.reasons or self.has_semicontinuous or written.has_other_constraints)
        self.cost = self.model.cost
        self._host_rows = len(rows)

    def promising_cones(self) -> tuple[int, str | None]:
        """The cones that polycut is likely to handle better than the host does, and what it says of rounding."""
        found = self.model.inspect()
        return sum(cone["binaries"] > 1 or cone["amounts"] > 0 for cone in found["cones"]), found["rounding"]

    def own_rows(self) -> list[LinearRow]:
        """The linear rows that quadratic ones have turned out to be."""
        return listed(self.model.rows)[self._host_rows :]

    def value(self, point: Numbers) -> float:
        return self.constant + float(self.cost @ point[: len(self.cost)])


def sides(sense: str, side: float) -> tuple[float, float]:
    """The lower and upper side of a row, whose sense is in CPLEX's letters or Gurobi's signs."""
    return -inf if sense in "L<" else side, inf if sense in "G>" else side


def listed(rows: Rows) -> list[LinearRow]:
    return [(columns.tolist(), values.tolist(), lower, upper) for columns, values, lower, upper in rows]


def one_sided(row: LinearRow) -> list[tuple[str, float]]:
    """A row as senses, in CPLEX's letters, with their sides."""
    _, _, lower, upper = row
    if lower == upper:
        return [("E", lower)]
    return [(sense, side) for sense, side in (("G", lower), ("L", upper)) if abs(side) < inf]


def _batch(rows: Iterable[LinearRow]) -> Rows:
    rows = list(rows)
    return Rows(
        np.cumsum([0, *(len(row[0]) for row in rows)], dtype=np.int32),
        np.array([column for row in rows for column in row[0]], dtype=np.int32),
        np.array([value for row in rows for value in row[1]], dtype=float),
        np.array([row[2] for row in rows], dtype=float),
        np.array([row[3] for row in rows], dtype=float),
    )
