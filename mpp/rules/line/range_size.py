"""Limits on a count, and the limit on how many products are offered."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.rules.allowed import AllowedPrices
from mpp.rules.line.boxes import NOTABLE_MASS, CellView, LinearLimit, Pair, withdrawal_branch
from mpp.rules.line.rule import LineRule, Statement
from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.wording import option


class CountLimit(LineRule):
    def __init__(self, most: int, unlisted: int = 0) -> None:
        """`unlisted` counts the products that could be offered but have no position: designs that were not chosen."""
        self.most, self.label, self._unlisted = most, option(self.kind, most), unlisted

    @abstractmethod
    def count(self, prices: Ints) -> int: ...

    def holds(self, prices: Ints, units: Sequence[Fraction]) -> bool:
        return self.count(prices) <= self.most

    def binds(self, prices: Ints, units: Sequence[Fraction], allowed: AllowedPrices) -> bool:
        return self.count(prices) == self.most < len(prices) + self._unlisted


class MaxProducts(CountLimit):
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

    def linear_limits(self, cells: CellView, pairs: Collection[Pair]) -> list[LinearLimit]:
        return [LinearLimit(-self.most, by_cell=np.where(cells.lows < WITHDRAWN, -1.0, 0.0))]

    def branch(self, cells: CellView, mass: Floats) -> Flags | None:
        left_out = mass[cells.starts[1:] - 1]
        doubts = np.minimum(left_out, 1 - left_out) - NOTABLE_MASS
        return withdrawal_branch(cells, doubts) if self.count(cells.lowest) > self.most else None
