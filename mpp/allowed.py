"""The prices that each product may take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpp.arrays import Ints
from mpp.money import WITHDRAWN


class AllowedPrices(NamedTuple):
    """Position i may take `lows[i]`, `highs[i]`, and between them each price equal to an offset modulo the period.

    A tick is one offset of 0; endings are several; price points have a period beyond every price. `highs[i]` is
    WITHDRAWN where the product may go unoffered. On a ladder both limits fall along the rungs, so each is a price list.
    """

    period: int
    offsets: Ints  # sorted, each below the period
    lows: Ints
    highs: Ints

    def floor(self, positions: ArrayLike, prices: ArrayLike) -> Ints:
        """The highest allowed price at or below each price; 0 where there is none."""
        wanted, lows, highs = np.asarray(prices), self.lows[np.asarray(positions)], self.highs[np.asarray(positions)]
        on_pattern = np.maximum(pattern_floor(self.period, self.offsets, wanted), lows)
        return np.where(wanted >= highs, highs, np.where(wanted < lows, 0, on_pattern))

    def ceil(self, positions: ArrayLike, prices: ArrayLike) -> Ints:
        """The lowest allowed price at or above each price; WITHDRAWN where there is none, allowed or not."""
        wanted, lows, highs = np.asarray(prices), self.lows[np.asarray(positions)], self.highs[np.asarray(positions)]
        on_pattern = np.minimum(pattern_ceil(self.period, self.offsets, wanted), highs)
        return np.where(wanted <= lows, lows, np.where(wanted > highs, WITHDRAWN, on_pattern))

    def count_up_to(self, position: int, top: int) -> int:
        first, last = self._span(position, top)
        return int(self.lows[position] <= top) + max(0, last - first)

    def up_to(self, position: int, top: int) -> Ints:
        """Every allowed price of a product up to `top`, rising. Ask `count_up_to` first: a fine tick has many."""
        cycles, places = np.divmod(np.arange(*self._span(position, top)), len(self.offsets))
        lowest = self.lows[position : position + 1]
        return np.concatenate([lowest[lowest <= top], cycles * self.period + self.offsets[places]])

    def _span(self, position: int, top: int) -> tuple[int, int]:
        """The places in the pattern of the prices above the lowest, up to `top`."""

        def place_after(price: int) -> int:
            cycles, rest = divmod(int(price), self.period)
            return cycles * len(self.offsets) + int(np.searchsorted(self.offsets, rest, side="right"))

        return place_after(self.lows[position]), place_after(min(top, self.highs[position]))


def pattern_floor(period: int, offsets: Ints, prices: Ints) -> Ints:
    if period == 1:
        return prices
    rest = prices % period
    wrapped = np.concatenate([offsets[-1:] - period, offsets])
    return prices - rest + wrapped[np.searchsorted(offsets, rest, side="right")]


def pattern_ceil(period: int, offsets: Ints, prices: Ints) -> Ints:
    rest = prices % period
    wrapped = np.concatenate([offsets, offsets[:1] + period])
    return np.minimum(prices - rest + wrapped[np.searchsorted(offsets, rest)], WITHDRAWN)
