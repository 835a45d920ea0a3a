"""What polycut knows of another solver's model. It is a relaxation, so its bounds hold for that model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from ._arrays import Numbers
from ._cones import Affine, Cone, QuadraticRow
from ._model import SIGNS, Model, Sense
from ._rows import Rows

LinearRow = tuple[Sequence[int], Sequence[float], float, float]
Products = tuple[Sequence[int], Sequence[int], Sequence[float]]
# A binary, and the value at which it makes the row hold.
Indicator = tuple[int, int, LinearRow]

_BIG_M = 1e3
# Beyond it, the side of an indicator is lost in the rounding of its sum with M.
_LARGEST_M = 1e9
_INFINITE = 1e20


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
    indicators: list[Indicator] = field(default_factory=list)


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
        switched = [row for it in written.indicators for row in _big_m_rows(it, lower, upper)]
        rows = _batch([*written.rows, *(row for row in switched if row is not None)])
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
        has_others = written.has_other_constraints or None in switched
        self.is_whole = not (self.reasons or self.has_semicontinuous or has_others)
        self.cost = self.model.cost
        self._host_rows = len(rows)

    def promising_cones(self) -> tuple[int, str | None]:
        """The cones that polycut is likely to handle better than the host does, and what it says of rounding."""
        found = self.model._report("model_inspect")
        promising = (cone["binaries"] > 1 or cone["amounts"] + cone["hulls"] > 0 for cone in found["cones"])
        return sum(promising), found["rounding"]

    def own_rows(self) -> list[LinearRow]:
        """The linear rows that quadratic ones have turned out to be."""
        return listed(self.model.rows)[self._host_rows :]

    def has_big_m(self) -> bool:
        """Whether an integer that is almost whole can free the other columns of some row."""
        for columns, values, _, _ in self.model.rows:
            sizes, is_integer = np.abs(values[values != 0]), self.model.integer[columns[values != 0]] != 0
            if is_integer.any():
                others = sizes.min() if is_integer.all() else sizes[~is_integer].max()
                if sizes[is_integer].max() >= _BIG_M * others:
                    return True
        return False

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


def _big_m_rows(indicator: Indicator, lower: Numbers, upper: Numbers) -> Iterator[LinearRow | None]:
    """A row for each side of the indicator, or None where the bounds give no M."""
    binary, value, (columns, values, least, most) = indicator
    for sign, side in (1, most), (-1, -least):
        if side == inf:
            continue
        terms = {at: sign * it for at, it in zip(columns, values, strict=True) if it}
        ends = {at: upper[at] if it > 0 else lower[at] for at, it in terms.items()}
        is_bounded = all(abs(end) < _INFINITE for end in ends.values())
        big = sum(terms[at] * end for at, end in ends.items()) - side if is_bounded else inf
        if big > _LARGEST_M:
            yield None
        elif big > 0:
            terms[binary] = terms.get(binary, 0.0) + (big if value else -big)
            yield list(terms), list(terms.values()), -inf, side + big * value


def _batch(rows: Iterable[LinearRow]) -> Rows:
    rows = list(rows)
    return Rows(
        np.cumsum([0, *(len(row[0]) for row in rows)], dtype=np.int32),
        np.array([column for row in rows for column in row[0]], dtype=np.int32),
        np.array([value for row in rows for value in row[1]], dtype=float),
        np.array([row[2] for row in rows], dtype=float),
        np.array([row[3] for row in rows], dtype=float),
    )
