"""What each row makes of an item at a range of prices, in one form for every rule."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints, row_of_entries
from mpp.solvers.selection.catalogue import Catalogue

ENTRY_WORK = 4  # of one row and offer, in `Panel.offers`


class Offers(NamedTuple):
    """Offers x rows. An offer is an item at any price within a range.

    Under logit, her utility less that of the outside option lies between `lows` and `highs`. Under any other rule she
    buys the offer with the highest key, which lies between them too. There `highs` is minus infinity where she never
    buys it, and `lows` where she may prefer the outside option.
    """

    lows: Floats
    highs: Floats
    margins: Floats  # the most that her purchase can earn

    def take(self, offers: Ints | slice) -> "Offers":
        return Offers(self.lows[offers], self.highs[offers], self.margins[offers])


class Panel(ABC):
    """The rows of a market under one simple rule."""

    is_logit: bool
    weights: Floats  # by row, times the rule's share in its model and the model's weight
    model: int  # Where prices are hedged, which of the models it is part of.
    doubt = 0.0  # the most weight that the rounding of utilities may move from one purchase to another

    @abstractmethod
    def offers(self, items: Ints, lows: Ints, highs: Ints) -> Offers:
        """Each item at the prices from its low to its high."""

    def bounding_offers(self, items: Ints, lows: Ints, highs: Ints) -> Offers:
        """The same, but wider where a bound could not work with them."""
        return self.offers(items, lows, highs)


class BudgetPanel(Panel):
    is_logit = False

    def __init__(self, catalogue: Catalogue, part: Problem, weight: float, model: int) -> None:
        demand, self._costs, self.model = part.demand, part.costs, model
        self._slope, self.weights = demand.slope, weight * demand.weights
        self._floors, self._caps, self._appeals = np.zeros((3, part.size, len(demand.weights)), np.int64)
        entries = demand.items, row_of_entries(demand.starts)
        self._floors[entries], self._caps[entries], self._appeals[entries] = demand.floors, demand.caps, demand.appeals

    def offers(self, items: Ints, lows: Ints, highs: Ints) -> Offers:
        """Rounding a key to a float may make two keys equal, but never turns their order."""
        firsts, lasts = np.maximum(self._floors[items], lows[:, None]), np.minimum(self._caps[items], highs[:, None])
        worst, best = (self._appeals[items] + self._slope * ends for ends in (firsts, lasts)[:: self._slope])
        return Offers(
            np.where((firsts == lows[:, None]) & (lasts == highs[:, None]), worst, -np.inf),
            np.where(firsts <= lasts, best, -np.inf),
            (lasts - self._costs[items, None]).astype(float),
        )
