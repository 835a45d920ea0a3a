"""Global cuts at an LP point, for a caller who needs no more of the handler."""

import threading
from collections.abc import Iterable

from numpy.typing import ArrayLike

from ._cones import Cone
from ._handler import Capabilities, Handler
from ._library import OptionValue
from ._model import Model
from ._rows import Rows


class Separator:
    """Globally valid cuts for the cones of a model, in the model's own columns.

    `lower`, `upper` and `integer` have an entry for each column. The model's linear `rows` make the cuts
    stronger. The options are polycut's, with '_' for '.'. Threads may share a separator, and take turns.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        integer: ArrayLike,
        cones: Iterable[Cone],
        rows: Rows | None = None,
        **options: OptionValue,
    ) -> None:
        model = Model(lower, upper, integer, rows=rows, cones=cones)
        self._handler = Handler(model, Capabilities.NONE, **options)
        self._turn = threading.Lock()

    def separate(self, point: ArrayLike, depth: int = 0) -> Rows:
        """Rows that the point violates. The root, at depth 0, gets more effort."""
        with self._turn:
            return self._handler.separate(point, depth=depth)

    def check(self, point: ArrayLike) -> bool:
        """Whether the point satisfies the cones."""
        with self._turn:
            return self._handler.check(point)

    def statistic(self, name: str) -> float:
        """A statistic, such as "cuts.polymatroid.found"."""
        with self._turn:
            return self._handler.statistic(name)
