"""A linear relation between two prices, and what it does to a box."""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.rules.allowed import AllowedPrices
from mpp.rules.line.boxes import CellView, LinearLimit, cells_of
from mpp.runtime.arrays import Flags, Ints

_ROUNDING = 1 + 1e-12
_NOTICED = 0.1  # of a price


class Inequality(NamedTuple):
    """`high_factor x p[high] >= low_factor x p[low] + constant`, in whole numbers, with factors of 0 or more.

    Against a competitor's price, both positions are our one product, and one factor is 0.
    """

    high: int
    high_factor: int
    low: int
    low_factor: int
    constant: int

    def holds(self, high_price: int, low_price: int) -> bool:
        if WITHDRAWN in (high_price, low_price):
            return True
        return self.high_factor * high_price >= self.low_factor * low_price + self.constant

    def is_tight(self, prices: Ints, allowed: AllowedPrices) -> bool:
        """Whether moving one of the two prices to the next allowed one breaks it."""
        high, low = int(prices[self.high]), int(prices[self.low])
        if WITHDRAWN in (high, low):
            return False
        cheaper, dearer = int(allowed.floor(self.high, high - 1)), int(allowed.ceil(self.low, low + 1))
        no_slack = self.high_factor * high == self.low_factor * low + self.constant
        return no_slack or not self.holds(high, dearer) or (cheaper > 0 and not self.holds(cheaper, low))

    def narrow(self, cells: CellView, lows: Ints, highs: Ints) -> None:
        """Each price limits the other, once it is surely offered."""
        high_top, low_top, alone = int(cells.highest[self.high]), int(cells.highest[self.low]), self.high == self.low
        if self.high_factor and (alone or low_top < WITHDRAWN):
            least = -(-(self.low_factor * int(cells.lowest[self.low]) + self.constant) // self.high_factor)
            own = offered_cells(cells, self.high)
            lows[own] = np.maximum(lows[own], min(max(least, 0), WITHDRAWN))
        if self.low_factor and (alone or high_top < WITHDRAWN):
            most = (self.high_factor * high_top - self.constant) // self.low_factor
            own = offered_cells(cells, self.low)
            highs[own] = np.minimum(highs[own], min(max(most, 0), WITHDRAWN))

    def may_hold(self, high_prices: Ints, low_prices: Ints) -> Flags:
        """As `holds`, in floats, with the benefit of the doubt."""
        has = high_prices * float(self.high_factor) + float(max(-self.constant, 0))
        needs = low_prices * float(self.low_factor) + float(max(self.constant, 0))
        return (has * _ROUNDING >= needs) | (high_prices == WITHDRAWN) | (low_prices == WITHDRAWN)

    def admits_pairs(self, cells: CellView) -> Flags:
        """As `LineRule.admits_pairs`, for its own two positions."""
        admitted = self.may_hold(cells.highs[cells_of(cells, self.high), None], cells.lows[cells_of(cells, self.low)])
        return admitted if self.high < self.low else admitted.T

    def applies_throughout(self, cells: CellView) -> bool:
        """Whether it ties two prices that are both surely offered."""
        return self.high != self.low and bool((cells.highest[[self.high, self.low]] < WITHDRAWN).all())

    def linear_limit(self, cells: CellView) -> LinearLimit:
        if not self.applies_throughout(cells):
            return LinearLimit(0)
        ratio, least = self.low_factor / self.high_factor, self.constant / self.high_factor
        high, low = offered_cells(cells, self.high), offered_cells(cells, self.low)
        by_cell = np.zeros(len(cells.lows))
        by_cell[low] = -ratio * cells.lows[low]
        by_cell[high] = np.minimum(cells.highs[high], least - by_cell[low].min())  # More would never be needed.
        return LinearLimit(least, _NOTICED * float(np.median(cells.lows[high])), by_cell)


def offered_cells(cells: CellView, position: int) -> slice:
    return slice(cells.starts[position], cells.starts[position + 1] - (cells.highest[position] == WITHDRAWN))
