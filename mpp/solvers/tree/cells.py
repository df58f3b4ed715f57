"""A box of price lists, as each product's surviving price intervals, and the ways to cut it finer."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.allowed import AllowedPrices
from mpp.runtime.arrays import Flags, Ints, starts_of
from mpp.solvers.candidates import candidate_prices

_QUANTILE_SAMPLE = 4096  # budgets


class Cells(NamedTuple):
    """Position i owns the cells `starts[i]:starts[i + 1]`: rising, disjoint, with allowed prices at both ends."""

    starts: Ints
    lows: Ints
    highs: Ints
    counts: Ints  # by position
    positions: Ints  # by cell

    @classmethod
    def of(cls, starts: Ints, lows: Ints, highs: Ints) -> "Cells":
        counts = starts[1:] - starts[:-1]
        return cls(starts, lows, highs, counts, np.arange(len(counts)).repeat(counts))

    def keep(self, kept: Flags) -> "Cells":
        return Cells.of(starts_of(kept)[self.starts], self.lows[kept], self.highs[kept])

    def parted(self, chosen: Flags, lower_highs: Ints, upper_lows: Ints) -> tuple["Cells", Ints]:
        """Each chosen cell in two, with these new ends. Also returns each new cell's parent."""
        parents, moved = np.repeat(np.arange(len(chosen)), 1 + chosen), starts_of(1 + chosen)
        lows, highs, lower = self.lows[parents], self.highs[parents], moved[:-1][chosen]
        highs[lower], lows[lower + 1] = lower_highs, upper_lows
        return Cells.of(moved[self.starts], lows, highs), parents

    @property
    def lowest(self) -> Ints:
        """By position."""
        return self.lows[self.starts[:-1]]

    @property
    def highest(self) -> Ints:
        return self.highs[self.starts[1:] - 1]

    @property
    def is_one_list(self) -> bool:
        return bool((self.lowest == self.highest).all())


class PriceDomain:
    """The prices among which an optimum lies: budget values where they suffice, else every allowed price."""

    def __init__(self, problem: Problem, every_price: bool = False) -> None:
        """`every_price` is for a proof that may not lean on where an optimum lies."""
        self._problem = problem
        self._candidates = None if every_price else candidate_prices(problem)
        self._allowed = problem.allowed if every_price else _coarsest_allowed(problem)
        self.tops = np.zeros(problem.size, np.int64)  # the highest price at which each product can sell
        np.maximum.at(self.tops, problem.demand.items, problem.demand.caps)
        if self._candidates is None:
            step = self._allowed.period if self._allowed is not problem.allowed else problem.tick
        else:
            step = math.gcd(*(int(np.gcd.reduce(prices[prices < WITHDRAWN])) for prices in self._candidates))
        # The optimum is a multiple of this.
        self.value_step = math.gcd(step, *problem.costs.tolist()) * problem.quantity_step

    def root(self, count: int) -> Cells:
        """The whole grid, in about `count` cells a product: narrow where the budgets are dense."""
        problem = self._problem
        demand, columns = problem.demand, problem.columns
        lows, highs = [], []
        for i in range(problem.size):
            entries = columns.entries[columns.starts[i] : columns.starts[i + 1]]
            caps = np.sort(demand.caps[entries[:: 1 + len(entries) // _QUANTILE_SAMPLE]])
            quantiles = caps[np.linspace(0, len(caps) - 1, min(count, len(caps))).astype(int)]
            top = self.tops.max() if problem.has_ladder else self.tops[i]
            ends = np.unique(self._floor(i, np.append(quantiles, [self.tops[i], top])))
            ends = ends[(ends > 0) & (ends < self._allowed.highs[i])]
            # Above `top` nothing sells, so the highest allowed price stands for all of that range.
            last_low = self._allowed.highs[i] if self._allowed.highs[i] > top else None
            begins = self._ceil(i, np.concatenate([[1], ends + 1]))
            lows.append(np.append(begins[:-1], begins[-1] if last_low is None else last_low))
            highs.append(np.append(ends, self._allowed.highs[i]))
        return Cells.of(starts_of(np.array([len(ends) for ends in highs])), np.concatenate(lows), np.concatenate(highs))

    def split(self, cells: Cells, chosen: Flags) -> tuple[Cells, Ints]:
        """Halves the chosen cells, none of which is a single price. Also returns each new cell's parent."""
        middles, positions = (cells.lows[chosen] + cells.highs[chosen]) // 2, cells.positions[chosen]
        if self._candidates is None:
            allowed = self._allowed
            return cells.parted(chosen, allowed.floor(positions, middles), allowed.ceil(positions, middles + 1))
        below, above = np.empty((2, len(middles)), np.int64)
        edges = np.searchsorted(positions, np.arange(len(cells.starts)))
        for i in np.flatnonzero(np.diff(edges)):
            own, prices = slice(edges[i], edges[i + 1]), self._candidates[i]
            places = np.searchsorted(prices, middles[own], side="right")
            below[own], above[own] = prices[places - 1], prices[places]
        return cells.parted(chosen, below, above)

    def _floor(self, i: int, prices: Ints) -> Ints:
        if self._candidates is None:
            return self._allowed.floor(i, prices)
        return np.append(0, self._candidates[i])[np.searchsorted(self._candidates[i], prices, side="right")]

    def _ceil(self, i: int, prices: Ints) -> Ints:
        if self._candidates is None:
            return self._allowed.ceil(i, prices)
        return self._candidates[i][np.searchsorted(self._candidates[i], prices)]


def _coarsest_allowed(problem: Problem) -> AllowedPrices:
    """Under gain, the best prices for given purchases are sums and differences of budgets (shortest paths).

    They are then multiples of the budgets' common divisor, provided that ties go the way that suits us, and that no
    price has to stay a tick below a min_budget.
    """
    allowed, demand = problem.allowed, problem.demand
    ties_suit_us = problem.equal_costs or problem.objective == "profit"
    if problem.model.rule != "gain" or problem.rules.restricting or problem.has_ranges or not ties_suit_us:
        return allowed
    step = math.gcd(int(np.gcd.reduce(demand.caps)), int(np.gcd.reduce(demand.appeals)))
    if step == 0 or step % problem.tick:
        return allowed
    return replace(allowed, period=step, lows=np.full(problem.size, step))
