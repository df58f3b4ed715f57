"""The choices that the tables offer for each price: a box's cells or, for a smooth value, the prices at their ends.

Within a cell, a price is the mean of a draw from the two nodes around it. So a bound that holds for the mean over such
draws need only be looked at on the nodes, and a cell's width then costs in the second order, not the first. All else
that has a say, such as a rule, must allow for every price that may draw a node: the node's *support*.
"""

from typing import NamedTuple

import numpy as np

from mpp.rules.allowed import AllowedPrices
from mpp.runtime.arrays import Flags, Floats, Ints, distinct, starts_of
from mpp.solvers.tree.cells import Cells


class Nodes(NamedTuple):
    supports: Cells  # They rise, but may overlap.
    prices: Ints  # by node; where the nodes are cells, their highs
    drawn: Flags  # by node: whether the prices between the node before and this one draw from the two
    stretched: Flags  # by node: whether it stands for those prices alone, as the two are too far apart for that
    firsts: Ints  # by cell of the box: its first and last node
    lasts: Ints

    @classmethod
    def of_cells(cls, cells: Cells) -> "Nodes":
        places, none = np.arange(len(cells.lows)), np.zeros(len(cells.lows), bool)
        return cls(cells, cells.highs, none, none, places, places)

    @classmethod
    def at_ends(cls, cells: Cells, allowed: AllowedPrices, knots: list[Ints], reach: float) -> "Nodes":
        """`knots`, by position, are the prices at which a utility bends. They are nodes too.

        Prices draw from two nodes that are at most `reach` apart.
        """
        lows, highs, is_wide = cells.lows, cells.highs, cells.lows < cells.highs
        follows = (cells.places > 0) & (allowed.ceil(cells.positions, np.roll(highs, 1) + 1) == lows)
        begins = np.where(is_wide & follows, np.roll(highs, 1), lows)
        prices, firsts, lasts, count = [], [], [], 0
        for i, bends in enumerate(knots):
            own = slice(*cells.starts[i : i + 2])
            inside = np.searchsorted(begins[own], bends, side="right") > np.searchsorted(highs[own], bends)
            prices.append(distinct(np.concatenate([begins[own], highs[own], bends[inside]])))
            firsts.append(count + np.searchsorted(prices[-1], begins[own]))
            lasts.append(count + np.searchsorted(prices[-1], highs[own]))
            count += len(prices[-1])
        at, first, last = np.concatenate(prices), np.concatenate(firsts), np.concatenate(lasts)
        inner = np.cumsum(np.bincount(first + 1, minlength=count + 1) - np.bincount(last + 1, minlength=count + 1))
        spanned = (inner[:-1] > 0) & (np.diff(at, prepend=0) > 1)
        drawn, bottoms = spanned & (np.diff(at, prepend=0) <= reach), np.where(spanned, np.roll(at, 1) + 1, at)
        first += (last > first) & ~drawn[np.minimum(first + 1, count - 1)] & (at[first] < lows)
        tops = np.where(np.roll(drawn, -1), np.roll(at, -1) - 1, at)
        return cls(
            Cells.of(starts_of(np.array(list(map(len, prices)))), bottoms, tops),
            at,
            drawn,
            spanned & ~drawn,
            first,
            last,
        )

    def most(self, by_node: Floats) -> Floats:
        """By cell: the largest over its nodes."""
        spans = np.column_stack([self.firsts, self.lasts + 1]).ravel()
        return np.maximum.reduceat(np.append(by_node, 0), spans)[::2]

    def mean(self, by_node: Floats) -> Floats:
        """By cell."""
        sums = np.append(0, np.cumsum(by_node))
        return ((sums[self.lasts + 1] - sums[self.firsts]) / (self.lasts + 1 - self.firsts)).clip(0)

    def spread(self, by_cell: Floats) -> Floats:
        """By node: the value of the first cell that it belongs to."""
        return by_cell[np.searchsorted(self.lasts, np.arange(len(self.prices)))]

    def nearest(self, starts: Ints, prices: Ints) -> Ints:
        """For prices that are listed by position, the first node at or above each; failing that, the last."""
        own, found = self.supports.starts, []
        for i in range(len(own) - 1):
            found.append(own[i] + self.prices[own[i] : own[i + 1] - 1].searchsorted(prices[starts[i] : starts[i + 1]]))
        return np.concatenate(found)
