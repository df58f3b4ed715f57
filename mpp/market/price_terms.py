"""The part of a product's utility that depends on its price. Prices are in micros."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mpp.market.money import MICRO
from mpp.runtime.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class TestedPrices:
    """A part-worth at each tested price, and a straight line between two neighbours."""

    __test__ = False  # Its name would make pytest collect it.

    prices: Ints  # rising
    utilities: Floats  # tested prices x rows

    def covers(self, price: int) -> bool:
        return bool(self.prices[0] <= price <= self.prices[-1])

    def at(self, price: int) -> Floats:
        above = int(np.searchsorted(self.prices, price))
        if self.prices[above] == price:
            return self.utilities[above]
        share = (price - self.prices[above - 1]) / (self.prices[above] - self.prices[above - 1])
        return (1 - share) * self.utilities[above - 1] + share * self.utilities[above]

    def rises(self) -> Flags:
        """By row, whether utility rises with the price anywhere."""
        return np.diff(self.utilities, axis=0).max(axis=0, initial=0) > 0

    def trend(self) -> Floats:
        """By row, a number with the sign of the least-squares line through the part-worths."""
        return (self.prices - self.prices.mean()) @ (self.utilities - self.utilities[0])

    def take(self, rows: NDArray[np.integer]) -> "TestedPrices":
        return replace(self, utilities=self.utilities[:, rows])


@dataclass(frozen=True, eq=False)
class LinearPrice:
    """A utility of `slope x (price - origin) / unit`, with the origin and the unit in currency units."""

    slopes: Floats  # by row
    origin: float = 0.0
    unit: float = 1.0

    def covers(self, price: int) -> bool:
        return True

    def at(self, price: int) -> Floats:
        return self.slopes * ((price / MICRO - self.origin) / self.unit)

    def rises(self) -> Flags:
        return self.slopes > 0

    def trend(self) -> Floats:
        return self.slopes

    def take(self, rows: NDArray[np.integer]) -> "LinearPrice":
        return replace(self, slopes=self.slopes[rows])


PriceTerm = TestedPrices | LinearPrice
