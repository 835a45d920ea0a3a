"""The labels of pandas objects. Arrays are read by position, so labels that disagree are a mistake."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Literal

from ._arrays import Indices, as_indices
from ._cones import Affine, Cone, QuadraticRow
from ._library import Error

_REMEDY = "polycut goes by position, so put them in one order with reindex, or drop the labels with to_numpy"


class Labels:
    """What the arguments so far call each position of one axis, such as a model's columns."""

    def __init__(self) -> None:
        self._whole: list[tuple[str, list[Hashable]]] = []
        # With the name of the argument that gave it first.
        self._known: dict[int, tuple[str, Hashable]] = {}

    def add(self, name: str, values: Any, axis: Literal["index", "columns"] = "index") -> None:
        """Takes an argument that has an entry for each position."""
        if (labels := _labels_of(values, axis)) is None:
            return
        name = _described(name, values, axis)
        for other, known in self._whole:
            # pandas counts from 0 where it was given no labels, which says nothing against names.
            is_unnamed = list(range(len(labels))) in (labels, known)
            if not is_unnamed or Counter(labels) == Counter(known):
                _require_same(name, labels, [(other, label) for label in known])
        self._whole.append((name, labels))
        if labels != list(range(len(labels))) or len(self._whole) == 1:
            self.name(name, labels)

    def name(self, source: str, labels: Sequence[Hashable]) -> None:
        self._known = {position: (source, label) for position, label in enumerate(labels)}

    def check_order(
        self, name: str, values: Any, positions: Iterable[int], axis: Literal["index", "columns"] = "index"
    ) -> None:
        """Other labels may name the same positions, but the same labels in another order cannot."""
        if (labels := _labels_of(values, axis)) is not None:
            known = [self._known[position] for position in positions if position in self._known]
            if Counter(labels) == Counter(label for _, label in known):
                _require_same(_described(name, values, axis), labels, known)

    def add_part(
        self, name: str, values: Any, positions: Any, axis: Literal["index", "columns"] = "index"
    ) -> None:
        """Takes an argument that has an entry for each of these positions."""
        if (labels := _labels_of(values, axis)) is not None:
            places: Indices = as_indices(f"the columns of {name}", positions)
            self.check_order(name, values, places.tolist(), axis)
            for position, label in zip(places.tolist(), labels, strict=False):
                self._known.setdefault(position, (_described(name, values, axis), label))

    def add_affine(self, name: str, expression: Affine) -> None:
        require_aligned({f"{name}.columns": expression.columns, f"{name}.values": expression.values})
        self.add_part(f"{name}.values", expression.values, expression.columns)

    def add_cone(self, name: str, cone: Cone) -> None:
        squares = {f"squares[{index}]": square for index, square in enumerate(cone.squares)}
        for part, expression in {"z": cone.z, "w": cone.w, "t": cone.t, **squares}.items():
            if expression is not None:
                self.add_affine(f"{name}.{part}", expression)
        if cone.quadratic is not None:
            (columns, matrix), own = cone.quadratic, Labels()
            own.add(f"{name}.quadratic[0]", columns)
            for axis in "index", "columns":
                own.add(f"{name}.quadratic[1]", matrix, axis)
                self.add_part(f"{name}.quadratic[1]", matrix, columns, axis)

    def add_quadratic_row(self, name: str, row: QuadraticRow) -> None:
        require_aligned({f"{name}.{part}": getattr(row, part) for part in ("first", "second", "values")})
        self.add_affine(f"{name}.linear", row.linear)


def require_aligned(arguments: dict[str, Any]) -> None:
    """For arguments whose entries belong together one by one."""
    labels = Labels()
    for name, values in arguments.items():
        labels.add(name, values)


def _labels_of(values: Any, axis: str) -> list[Hashable] | None:
    """pandas need not be installed, so its objects are known by an attribute that only they have."""
    return list(getattr(values, axis)) if hasattr(values, "iloc") and hasattr(values, axis) else None


def _described(name: str, values: Any, axis: str) -> str:
    return f"{name}.{axis}" if values.ndim > 1 else name


def _require_same(name: str, labels: Sequence[Hashable], known: Sequence[tuple[str, Hashable]]) -> None:
    """A wrong length is left to the check of lengths."""
    pairs = zip(labels, known, strict=True) if len(labels) == len(known) else ()
    for position, (label, (other, expected)) in enumerate(pairs):
        # A missing label is not equal to itself.
        if str(label) != str(expected) and label != expected:
            raise Error(
                f"entry {position} has the label {label!r} in {name}, but {expected!r} in {other}; {_REMEDY}"
            )
