"""The terms in which a rule and a bound speak of a box of price lists."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Flags, Floats, Ints

NOTABLE_MASS = 0.05  # of the relaxed solution: enough to branch on


class CellView(Protocol):
    """Position i owns the cells `starts[i]:starts[i + 1]`, which are rising, disjoint intervals of prices.

    Not being offered is a cell of its own, from WITHDRAWN to WITHDRAWN.
    """

    @property
    def starts(self) -> Ints: ...

    @property
    def lows(self) -> Ints: ...

    @property
    def highs(self) -> Ints: ...

    @property
    def positions(self) -> Ints:
        """By cell."""

    @property
    def lowest(self) -> Ints:
        """By position. It is WITHDRAWN for one that is surely left out."""

    @property
    def highest(self) -> Ints:
        """By position. It is below WITHDRAWN for one that is surely offered."""


Pair = tuple[int, int]  # two positions, the lower number first


class SalesRanges(NamedTuple):
    least: Floats  # by cell: what its position sells at the least, anywhere in the box
    most: Floats
    buyers: Floats  # by cell: the most that all positions sell together


class LeastStep(NamedTuple):
    """`price[high] - price[low] >= amount`, for two positions that are surely offered."""

    high: int
    low: int
    amount: int


class LinearLimit(NamedTuple):
    """The terms of a price list add up to `least` or more. With no terms and a `least` of 0, it says nothing."""

    least: float
    scale: float = 1  # a change in the sum that one would notice. A limit on units has no use for it.
    by_cell: Floats | None = None  # for each cell that the list lies in
    # For two such cells, with a row for each cell of the first position. These terms are small whole numbers.
    by_pair: Mapping[Pair, Ints] | None = None
    by_unit: Floats | None = None  # by position, for each unit sold. It goes with no other kind of term.


def cells_of(cells: CellView, position: int) -> slice:
    return slice(cells.starts[position], cells.starts[position + 1])


def withdrawal_branch(cells: CellView, priorities: Floats) -> Flags | None:
    """The cell that leaves out the position with the highest positive priority, among those where that is open."""
    priorities = np.where((cells.lowest < WITHDRAWN) & (cells.highest == WITHDRAWN), priorities, 0)
    if priorities.max() <= 0:
        return None
    return np.arange(len(cells.lows)) == cells.starts[np.argmax(priorities) + 1] - 1
