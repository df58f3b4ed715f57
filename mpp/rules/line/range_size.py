"""Limits on how many products are offered, and on how many different prices they have."""

from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.rules.allowed import AllowedPrices
from mpp.rules.line.boxes import NOTABLE_MASS, CellPairs, CellView, LinearLimit, withdrawal_branch
from mpp.rules.line.rule import LineRule, Statement
from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.wording import option

_MOST_LEVELS = 6  # More prices than this cost too little, and have too many orders, to be branched on.


class _CountLimit(LineRule):
    def __init__(self, most: int) -> None:
        self.most, self.label = most, option(self.kind, most)

    @abstractmethod
    def count(self, prices: Ints) -> int: ...

    def holds(self, prices: Ints, units: Sequence[Fraction]) -> bool:
        return self.count(prices) <= self.most

    def binds(self, prices: Ints, units: Sequence[Fraction], allowed: AllowedPrices) -> bool:
        return self.count(prices) == self.most < len(prices)


class MaxProducts(_CountLimit):
    kind = "max_products"

    @property
    def statement(self) -> Statement:
        return Statement(most_products=self.most)

    def count(self, prices: Ints) -> int:
        return int(np.count_nonzero(prices != WITHDRAWN))

    def narrow(self, cells: CellView) -> tuple[Ints, Ints]:
        room = self.most - self.count(cells.highest)
        closed = (cells.lows < WITHDRAWN) & ((room < 0) | ((room == 0) & (cells.highest == WITHDRAWN)[cells.positions]))
        return cells.lows, np.where(closed, 0, cells.highs)

    def linear_limits(self, cells: CellView, pairs: CellPairs) -> list[LinearLimit]:
        return [LinearLimit(-self.most, 1, by_cell=np.where(cells.lows < WITHDRAWN, -1.0, 0.0))]

    def branch(self, cells: CellView, mass: Floats) -> Flags | None:
        left_out = mass[cells.starts[1:] - 1]
        doubts = np.minimum(left_out, 1 - left_out) - NOTABLE_MASS
        return withdrawal_branch(cells, doubts) if self.count(cells.lowest) > self.most else None


class MaxPrices(_CountLimit):
    """The restriction of the paper's Theorem 6."""

    kind = "max_prices"

    def __init__(self, most: int, has_ladder: bool = False, levels: tuple[Ints, Ints] | None = None) -> None:
        """`levels` makes it stricter: of the prices in rising order, each lies between a low and a high of its own."""
        super().__init__(most)
        self._has_ladder, self._levels = has_ladder, levels

    @property
    def statement(self) -> Statement | None:
        return Statement(most_prices=self.most) if self._levels is None else None

    def count(self, prices: Ints) -> int:
        return len(np.unique(prices[prices != WITHDRAWN]))

    def narrow(self, cells: CellView) -> tuple[Ints, Ints]:
        """Once the products that are surely offered need all the prices, each of those lies in a known interval."""
        lows, highs = (
            (cells.lows, cells.highs) if self._levels is None else _within(cells.lows, cells.highs, *self._levels)
        )
        offered = cells.highest < WITHDRAWN
        lowest, highest = cells.lowest[offered], cells.highest[offered]
        tops, bottoms = _latest_points(lowest, highest), -_latest_points(-highest, -lowest)[::-1]
        return (
            _within(lows, highs, bottoms, tops) if len(tops) == self.most else (lows, highs * (len(tops) < self.most))
        )

    def alternatives(self, cells: CellView, mass: Floats) -> list[LineRule]:
        """With no ladder to count steps on, it halves the interval of the level whose prices are spread the most."""
        likeliest = np.lexsort((mass, cells.positions))[cells.starts[1:] - 1]
        likeliest = likeliest[cells.lows[likeliest] < WITHDRAWN]
        needed = len(_latest_points(cells.lows[likeliest], cells.highs[likeliest]))
        if self._has_ladder or self.most > _MOST_LEVELS or needed <= self.most:
            return []
        bottoms, tops = self._levels or (np.zeros(self.most, np.int64), np.full(self.most, WITHDRAWN - 1))
        prices = cells.lows.astype(float)
        weights = mass * ((bottoms[:, None] <= cells.lows) & (cells.lows <= tops[:, None]))
        means = (weights * prices).sum(axis=1) / (weights.sum(axis=1) + 1e-300)
        spreads = (weights * np.abs(prices - means[:, None])).sum(axis=1) * (bottoms < tops)
        if spreads.max() <= 0:
            return []
        widest = np.flatnonzero(spreads == spreads.max())
        level, places = widest[len(widest) // 2], np.arange(self.most)
        cut = min(max(int(means[level]), bottoms[level]), tops[level] - 1)
        below = bottoms, np.where(places <= level, np.minimum(tops, cut), tops)
        above = np.where(places >= level, np.maximum(bottoms, cut + 1), bottoms), tops
        return [MaxPrices(self.most, levels=levels) for levels in (below, above)]

    def linear_limits(self, cells: CellView, pairs: CellPairs) -> list[LinearLimit]:
        """On a ladder, each step down is to a new price."""
        upper = cells.lows[pairs.upper]
        steps_down = (upper > cells.highs[pairs.lower]) & (upper < WITHDRAWN)
        return [LinearLimit(1 - self.most, 1, by_pair=np.where(steps_down, -1.0, 0.0))]

    def branch(self, cells: CellView, mass: Floats) -> Flags | None:
        """Only the products that are surely offered narrow the box."""
        offered = np.count_nonzero(cells.highest < WITHDRAWN)
        return withdrawal_branch(cells, 1 - mass[cells.starts[1:] - 1]) if offered < self.most else None


def _within(lows: Ints, highs: Ints, bottoms: Ints, tops: Ints) -> tuple[Ints, Ints]:
    """Moves the cells' ends into some rising intervals. The cell for not being offered stays."""
    first_bottoms = np.append(bottoms, WITHDRAWN)[np.searchsorted(tops, lows)]
    last_tops = np.append(0, tops)[np.searchsorted(bottoms, highs, side="right")]
    return np.maximum(lows, first_bottoms), np.where(lows == WITHDRAWN, highs, np.minimum(highs, last_tops))


def _latest_points(lows: Ints, highs: Ints) -> Ints:
    """The fewest points such that each interval holds one, and each of them as high as it can be."""
    points: list[int] = []
    for high, low in sorted(zip(highs.tolist(), lows.tolist(), strict=True)):
        if not points or low > points[-1]:
            points.append(high)
    return np.array(points, np.int64)
