"""The prices that each product may take."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Ints


@dataclass(frozen=True, eq=False)
class AllowedPrices:
    """Position i may take `lows[i]`, `highs[i]`, and between them each price equal to an offset modulo the period.

    A tick is one offset of 0; endings are several; price points have a period beyond every price. `highs[i]` is
    WITHDRAWN where the product may go unoffered. On a ladder both limits fall along the rungs, so each is a price list.
    A product with no allowed price has WITHDRAWN as both limits.

    Two things narrow that further, and only the methods know of them. `ceilings` is set where a product may go
    unoffered although its price has an upper limit, and `points` where products have price points of their own.
    """

    period: int
    offsets: Ints  # sorted, each below the period
    lows: Ints
    highs: Ints
    ceilings: Ints | None = None  # by position: the highest price at which it may be offered
    points: tuple[Ints, ...] | None = None  # by position: the offsets that it may use

    def floor(self, positions: ArrayLike, prices: ArrayLike) -> Ints:
        """The highest allowed price at or below each price; 0 where there is none."""
        at, wanted = np.asarray(positions), np.asarray(prices)
        lows, highs = self.lows[at], self.highs[at]
        capped = wanted if self.ceilings is None else np.minimum(wanted, self.ceilings[at])
        on_pattern = np.maximum(self._rounded(pattern_floor, at, capped), lows)
        return np.where(wanted >= highs, highs, np.where(wanted < lows, 0, on_pattern))

    def ceil(self, positions: ArrayLike, prices: ArrayLike) -> Ints:
        """The lowest allowed price at or above each price; WITHDRAWN where there is none, allowed or not."""
        at, wanted = np.asarray(positions), np.asarray(prices)
        lows, highs = self.lows[at], self.highs[at]
        on_pattern = np.minimum(self._rounded(pattern_ceil, at, wanted), highs)
        beyond = wanted > (highs if self.ceilings is None else self.ceilings[at])
        return np.where(wanted <= lows, lows, np.where(beyond, WITHDRAWN, on_pattern))

    def count_up_to(self, position: int, top: int) -> int:
        first, last = self._span(position, top)
        return int(self.lows[position] <= top) + max(0, last - first)

    def up_to(self, position: int, top: int) -> Ints:
        """Every allowed price of a product up to `top`, rising. Ask `count_up_to` first: a fine tick has many."""
        offsets = self._offsets_of(position)
        cycles, places = np.divmod(np.arange(*self._span(position, top)), len(offsets))
        lowest = self.lows[position : position + 1]
        return np.concatenate([lowest[lowest <= top], cycles * self.period + offsets[places]])

    def converted(self, convert: Callable[[Ints], Ints]) -> "AllowedPrices":
        """The same prices in another unit."""
        return replace(
            self,
            period=int(convert(np.array(self.period))),
            offsets=convert(self.offsets),
            lows=convert(self.lows),
            highs=convert(self.highs),
            ceilings=None if self.ceilings is None else convert(self.ceilings),
            points=None if self.points is None else tuple(map(convert, self.points)),
        )

    def _offsets_of(self, position: int) -> Ints:
        return self.offsets if self.points is None else self.points[position]

    def _rounded(self, to_pattern: Callable[[int, Ints, Ints], Ints], positions: Ints, prices: Ints) -> Ints:
        if self.points is None:
            return to_pattern(self.period, self.offsets, prices)
        positions, prices = np.broadcast_arrays(positions, prices)
        rounded = np.empty(prices.shape, np.int64)
        for position in np.unique(positions):
            own = positions == position
            rounded[own] = to_pattern(self.period, self.points[position], prices[own])
        return rounded

    def _span(self, position: int, top: int) -> tuple[int, int]:
        """The places in the pattern of the prices above the lowest, up to `top`."""
        offsets, ceilings = self._offsets_of(position), self.highs if self.ceilings is None else self.ceilings

        def place_after(price: int) -> int:
            cycles, rest = divmod(int(price), self.period)
            return cycles * len(offsets) + int(np.searchsorted(offsets, rest, side="right"))

        return place_after(self.lows[position]), place_after(min(top, ceilings[position]))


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
