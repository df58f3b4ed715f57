"""The few prices a product that an optimal price list needs.

Raise the prices of any list as far as they go with the same entries open and the rules kept: nobody then pays less.
So each price stops where an entry opens or closes, at its upper limit, or where another price holds it down. That fails
under gain, which gets every allowed price that someone can afford.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.rules.line import Inequality
from mpp.runtime.arrays import Flags, Ints, distinct, row_of_entries, starts_of
from mpp.solvers.candidates import has_ties
from mpp.solvers.milp.scope import MOST_ITEMS, has_gain, require_at_most, stated


class Levels(NamedTuple):
    """Position i takes one of `prices[starts[i]:starts[i + 1]]`, which rise."""

    starts: Ints
    prices: Ints

    @classmethod
    def of(cls, lists: list[Ints]) -> "Levels":
        return cls(starts_of(np.array([len(prices) for prices in lists])), np.concatenate(lists))

    def only(self, kept: Flags) -> "Levels":
        return Levels(starts_of(np.add.reduceat(kept, self.starts[:-1], dtype=np.int64)), self.prices[kept])

    def lists(self) -> list[Ints]:
        return np.split(self.prices, self.starts[1:-1])

    def above(self, positions: np.ndarray, prices: Ints) -> Ints:
        """The index of each position's first level above the price, or the end of its levels."""
        rising, places = np.unique(self.prices, return_inverse=True)
        step = len(rising) + 1
        keys = row_of_entries(self.starts).astype(np.int64) * step + places
        return np.searchsorted(keys, positions.astype(np.int64) * step + np.searchsorted(rising, prices, "right"))

    def at_most(self, positions: np.ndarray, prices: Ints) -> Ints:
        """The index of each position's last level at or below the price; -1 where it has none."""
        last = self.above(positions, prices) - 1
        return np.where(last < self.starts[positions], -1, last)

    def spans(self, demand: Demand) -> tuple[Ints, Ints]:
        """The range of levels at which each entry is open."""
        first = self.above(demand.items, demand.floors - 1)
        return first, np.maximum(first, self.above(demand.items, demand.caps))


def needed_levels(problem: Problem, demand: Demand, *, within: Levels | None = None, undercuts: int = 0) -> Levels:
    """With `within`, only those levels count as allowed. See `needs_undercuts` for the other keyword."""
    is_dense, lists = has_gain(problem), []
    for i in range(problem.size):
        own = demand.items == i
        stops = np.concatenate([demand.caps[own], demand.floors[own] - 1])
        if is_dense:
            stops = problem.allowed.up_to(i, stops.max(initial=0))
        lists.append(_rounded(problem, within, i, np.append(stops, WITHDRAWN)))
    lists = _with_held_prices(problem, demand, within, lists)
    for _ in range(undercuts):
        below = distinct(np.concatenate([prices[prices != WITHDRAWN] for prices in lists])) - 1
        lower = [np.union1d(prices, _rounded(problem, within, i, below)) for i, prices in enumerate(lists)]
        lists = _with_held_prices(problem, demand, within, lower)
    return Levels.of(lists)


def needs_undercuts(problem: Problem) -> bool:
    """Whether a price may have to stay just below another: a limit on sales makes it matter who wins a tie.

    An *undercut* is one such step down, and no price needs more of them than there are other products.
    """
    return bool(stated(problem).sales) and not has_gain(problem) and has_ties(problem)


def wide_prices(problem: Problem, levels: Levels) -> Ints:
    """The levels that have an allowed price just below them which is no level."""
    below = problem.allowed.floor(row_of_entries(levels.starts), levels.prices - 1)
    return levels.prices[~np.isin(below, np.append(levels.prices, 0))]


def highest_low_prices(inequality: Inequality, high_prices: Ints) -> Ints:
    """For each price on the high side, the highest on the low side that keeps the inequality; 0 if none does."""
    room = high_prices.astype(object) * inequality.high_factor - inequality.constant  # It may not fit in 64 bits.
    highest = room // inequality.low_factor if inequality.low_factor else np.where(room >= 0, WITHDRAWN, 0)
    return np.clip(highest, 0, WITHDRAWN - 1).astype(np.int64)


def _with_held_prices(problem: Problem, demand: Demand, within: Levels | None, lists: list[Ints]) -> list[Ints]:
    """Adds each price at which another product's level holds a product down, until that adds no more."""
    keeps_order, links, lists = _order_matters(problem), stated(problem).inequalities, list(lists)
    # A product that may be withdrawn needs no price beyond every budget.
    useful = np.where(problem.allowed.highs == WITHDRAWN, demand.caps.max(initial=0), WITHDRAWN)

    def add(position: int, prices: Ints) -> None:
        lists[position] = np.union1d(lists[position], _rounded(problem, within, position, prices))

    count = work = 0
    while count < (count := sum(map(len, lists))):
        work += count * (problem.size if keeps_order and not work else 1)
        require_at_most(work, MOST_ITEMS, "price levels to consider")
        if keeps_order:
            shared = distinct(np.concatenate(lists))
            for position in range(problem.size):
                add(position, shared)
        elif problem.has_ladder:
            for rung in range(1, problem.size):
                add(rung, lists[rung - 1])
        for link in links:
            images = highest_low_prices(link, lists[link.high][lists[link.high] != WITHDRAWN])
            add(link.low, images[images <= useful[link.low]])
    return lists


def _rounded(problem: Problem, within: Levels | None, position: int, prices: Ints) -> Ints:
    """The distinct results of rounding the prices down to those that a product may take."""
    if within is None:
        floored = problem.allowed.floor(position, prices)
        return distinct(floored[floored > 0])
    own = within.prices[within.starts[position] : within.starts[position + 1]]
    return own[np.flatnonzero(np.bincount(np.searchsorted(own, prices, "right"))[1:])]


def _order_matters(problem: Problem) -> bool:
    """Whether a product that passes another's price can break a rule, or lose a buyer to a lower margin."""
    rules = stated(problem)
    if rules.orders_prices or rules.most_prices is not None:
        return True
    if problem.choice.allocates_stock or has_gain(problem):
        return False
    return bool(np.ptp(problem.costs) or rules.sales) and has_ties(problem)
