"""Once the items are chosen, pricing them is an ordinary problem, with all its rules, for the ordinary methods."""

from collections.abc import Callable

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Ints
from mpp.solvers.first_bound import bound_at_once
from mpp.solvers.run import Run
from mpp.solvers.schedule import Schedule
from mpp.solvers.selection.catalogue import Catalogue, Line

_SETTING_UP_WORK = 5e6
_LEAST_BYTES, _ENTRY_BYTES = 200_000, 500


BeginTurns = Callable[[Run], Schedule]  # It is handed in, as the list of methods imports this package.


class Pricing:
    """A run on some items alone, any of which may be left out as in the whole problem."""

    def __init__(self, run: Run, catalogue: Catalogue, start: Line, begin: BeginTurns) -> None:
        """The prices of `start` need be neither allowed nor within the rules."""
        self._items, self.run = start.items, run.beside(catalogue.among(start.items))
        self.run.solver = "exact"  # Whoever gives it turns decides when it ends.
        bound_at_once(self.run)
        prices = self.run.problem.nearest(start.prices)
        self.run.offer(prices)
        self.turns = begin(self.run)
        self.turns.search.adopt(prices)

    @property
    def work(self) -> float:
        return _SETTING_UP_WORK + self.turns.work

    @property
    def nbytes(self) -> int:
        """About the memory that it holds, which the tree counts as it does an array's."""
        return _LEAST_BYTES + _ENTRY_BYTES * len(self._items) * len(self.run.problem.market.weights)

    @property
    def best(self) -> Line | None:
        if self.run.incumbent is None:
            return None
        offered: Ints = np.flatnonzero(self.run.prices != WITHDRAWN)
        return Line(self._items[offered], self.run.prices[offered])
