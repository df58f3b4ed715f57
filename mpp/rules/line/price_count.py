"""The limit on how many different prices the offered products have: the restriction of the paper's Theorem 6.

On a ladder, the number of prices is one more than the number of steps down. With no ladder,

    the number of prices >= the products on offer - the pairs of them that have one price,

which is exact unless three share a price. Branching settles pair by pair whether two products are *tied*, that is, on
offer at one price. Tied products form a *group*, and count as one in that inequality. Where the limit is
under half of the products, branching instead narrows the interval of each of the few prices, or *levels*.
"""

import itertools
from collections.abc import Collection

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.rules.line.boxes import CellView, LinearLimit, Pair, cells_of, withdrawal_branch
from mpp.rules.line.inequality import Inequality
from mpp.rules.line.range_size import CountLimit
from mpp.rules.line.rule import LineRule, Statement
from mpp.runtime.arrays import Flags, Floats, Ints


class MaxPrices(CountLimit):
    kind = "max_prices"
    compares_prices = True

    def __init__(
        self, most: int, has_ladder: bool = False, tied: tuple[Pair, ...] = (), apart: tuple[Pair, ...] = ()
    ) -> None:
        """`tied` and `apart` make it stricter: these pairs are tied, and those are not."""
        super().__init__(most)
        self._has_ladder, self._tied, self._apart = has_ladder, tied, apart
        self._leaders: dict[int, int] = {}  # the lowest position of a group, for each of its other members
        for pair in tied:
            one, other = sorted(map(self._leader, pair))
            self._leaders = {key: one if to == other else to for key, to in self._leaders.items()} | {other: one}

    @property
    def statement(self) -> Statement | None:
        return None if self._tied or self._apart else Statement(most_prices=self.most)

    def count(self, prices: Ints) -> int:
        return len(np.unique(prices[prices != WITHDRAWN]))

    def narrow(self, cells: CellView) -> tuple[Ints, Ints]:
        """Once the products that are surely offered need all the prices, each of those lies in a known interval."""
        lows, highs = cells.lows.copy(), cells.highs.copy()
        for one, other in (*self._tied, *(pair[::-1] for pair in self._tied)):
            own, theirs = cells_of(cells, one), cells_of(cells, other)
            lows[own], highs[own] = _within(lows[own], highs[own], cells.lows[theirs], cells.highs[theirs])
            highs[own] = np.minimum(highs[own], WITHDRAWN - 1)
        offered = cells.highest < WITHDRAWN
        lowest, highest = cells.lowest[offered], cells.highest[offered]
        tops, bottoms = _latest_points(lowest, highest), -_latest_points(-highest, -lowest)[::-1]
        if len(tops) > self.most or (self._apart and self._surely_different(cells) > self.most):
            return lows, highs * 0
        return _within(lows, highs, bottoms, tops) if len(tops) == self.most else (lows, highs)

    def admits_pairs(self, cells: CellView, pair: Pair) -> Flags | None:
        return _may_be_tied(cells, pair) if self._leader(pair[0]) == self._leader(pair[1]) else None

    def linear_limits(self, cells: CellView, pairs: Collection[Pair]) -> list[LinearLimit]:
        ties = [Inequality(high, 1, low, 1, 0) for pair in self._tied for high, low in (pair, pair[::-1])]
        count = self._steps_down(cells, pairs) if self._has_ladder else self._groups_less_ties(cells, pairs)
        return [count, *(each.linear_limit(cells) for each in ties)]

    def alternatives(self, cells: CellView, mass: Floats) -> list[LineRule]:
        """Ties the two nearest groups, or parts them. It waits while the relaxed prices are too vague to break it."""
        offers = mass * (cells.lows < WITHDRAWN)
        chances = np.add.reduceat(offers, cells.starts[:-1])
        groups = [i for i in np.flatnonzero(chances > 0.5).tolist() if i not in self._leaders]
        if self._has_ladder or len(groups) <= self.most:
            return []
        if 2 * self.most < len(groups) and not (self._tied or self._apart):  # There are fewer levels than ties to make.
            return _Levels(np.zeros(self.most, np.int64), np.full(self.most, WITHDRAWN - 1)).alternatives(cells, mass)
        offers, middles = offers / np.maximum(chances, 0.5)[cells.positions], cells.lows / 2 + cells.highs / 2
        means = np.add.reduceat(offers * middles, cells.starts[:-1])
        misses = np.abs(middles - means[cells.positions]) + (cells.highs - cells.lows) / 4
        spreads = np.add.reduceat(offers * misses, cells.starts[:-1])
        rising = np.array(sorted(groups, key=means.__getitem__))
        distances = np.diff(means[rising]) - (spreads[rising[1:]] + spreads[rising[:-1]]) / 2
        undecided = [pair for pair in self._undecided(cells) if set(pair) <= set(groups)]
        if not undecided or (np.sort(distances)[len(groups) - self.most - 1] <= 0 and not self._apart):
            return []
        pair = min(undecided, key=lambda pair: abs(means[pair[0]] - means[pair[1]]))
        return [
            MaxPrices(self.most, tied=(*self._tied, pair), apart=self._apart),
            MaxPrices(self.most, tied=self._tied, apart=(*self._apart, pair)),
        ]

    def branch(self, cells: CellView, mass: Floats) -> Flags | None:
        """Only the products that are surely offered narrow the box."""
        offered = np.count_nonzero(cells.highest < WITHDRAWN)
        return withdrawal_branch(cells, 1 - mass[cells.starts[1:] - 1]) if offered < self.most else None

    def _leader(self, position: int) -> int:
        return self._leaders.get(position, position)

    def _undecided(self, cells: CellView) -> list[Pair]:
        """The pairs of groups that may yet be tied, each group by its leader."""
        lowest, highest = cells.lowest.tolist(), np.minimum(cells.highest, WITHDRAWN - 1).tolist()
        apart = {tuple(sorted(map(self._leader, pair))) for pair in self._apart}
        leaders = [i for i in range(len(lowest)) if i not in self._leaders]
        return [
            (i, k)
            for i, k in itertools.combinations(leaders, 2)
            if (i, k) not in apart and max(lowest[i], lowest[k]) <= min(highest[i], highest[k])
        ]

    def _surely_different(self, cells: CellView) -> int:
        """The size of a set of groups on offer of which no two can be tied, found greedily."""
        undecided, chosen = set(self._undecided(cells)), list[int]()
        offered = [i for i in np.flatnonzero(cells.highest < WITHDRAWN).tolist() if i not in self._leaders]
        for i in sorted(offered, key=lambda i: sum(i in pair for pair in undecided)):
            if not any((min(i, k), max(i, k)) in undecided for k in chosen):
                chosen.append(i)
        return len(chosen)

    def _steps_down(self, cells: CellView, pairs: Collection[Pair]) -> LinearLimit:
        steps = {}
        for pair in itertools.pairwise(np.flatnonzero(cells.lowest < WITHDRAWN).tolist()):
            if pair in pairs:
                upper = cells.lows[cells_of(cells, pair[0]), None]
                steps[pair] = np.where((upper > cells.highs[cells_of(cells, pair[1])]) & (upper < WITHDRAWN), -1, 0)
        return LinearLimit(1 - self.most, by_pair=steps)

    def _groups_less_ties(self, cells: CellView, pairs: Collection[Pair]) -> LinearLimit:
        if not pairs or not all(pair in pairs for pair in self._undecided(cells)):
            return LinearLimit(0)
        counted = (cells.lows < WITHDRAWN) & ~np.isin(cells.positions, list(self._leaders))
        ties = {pair: _may_be_tied(cells, pair).astype(np.int64) for pair in self._undecided(cells)}
        return LinearLimit(-self.most, by_cell=np.where(counted, -1.0, 0.0), by_pair=ties)


class _Levels(MaxPrices):
    """A stricter limit: of the prices in rising order, each lies between a bottom and a top of its own."""

    def __init__(self, bottoms: Ints, tops: Ints) -> None:
        super().__init__(len(tops))
        self._bottoms, self._tops = bottoms, tops

    @property
    def statement(self) -> None:
        return None

    def narrow(self, cells: CellView) -> tuple[Ints, Ints]:
        return _within(*super().narrow(cells), self._bottoms, self._tops)

    def admits_pairs(self, cells: CellView, pair: Pair) -> Flags:
        """Two cells that can each hold only the same level must share a price."""
        first, last = np.searchsorted(self._tops, cells.lows), np.searchsorted(self._bottoms, cells.highs, "right") - 1
        only_level = np.where((first == last) & (cells.lows < WITHDRAWN), first, -1)
        one, other = (only_level[cells_of(cells, position)] for position in pair)
        return (one[:, None] != other) | (other < 0) | _may_be_tied(cells, pair)

    def alternatives(self, cells: CellView, mass: Floats) -> list[LineRule]:
        """While the likeliest cells need too many prices, it halves the level whose prices are spread the most."""
        likeliest = np.lexsort((mass, cells.positions))[cells.starts[1:] - 1]
        likeliest = likeliest[cells.lows[likeliest] < WITHDRAWN]
        bottoms, tops, prices = self._bottoms, self._tops, cells.lows.astype(float)
        weights = mass * ((bottoms[:, None] <= cells.lows) & (cells.lows <= tops[:, None]))
        means = (weights * prices).sum(axis=1) / (weights.sum(axis=1) + 1e-300)
        spreads = (weights * np.abs(prices - means[:, None])).sum(axis=1) * (bottoms < tops)
        if spreads.max() <= 0 or len(_latest_points(cells.lows[likeliest], cells.highs[likeliest])) <= self.most:
            return []
        widest = np.flatnonzero(spreads == spreads.max())
        level, places = widest[len(widest) // 2], np.arange(self.most)
        cut = min(max(int(means[level]), bottoms[level]), tops[level] - 1)
        return [
            _Levels(bottoms, np.where(places <= level, np.minimum(tops, cut), tops)),
            _Levels(np.where(places >= level, np.maximum(bottoms, cut + 1), bottoms), tops),
        ]


def _may_be_tied(cells: CellView, pair: Pair) -> Flags:
    one, other = cells_of(cells, pair[0]), cells_of(cells, pair[1])
    low = np.maximum(cells.lows[one, None], cells.lows[other])
    return (low <= np.minimum(cells.highs[one, None], cells.highs[other])) & (low < WITHDRAWN)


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
