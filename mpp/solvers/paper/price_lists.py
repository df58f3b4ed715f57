"""The price lists among which an optimum must lie, numbered so that they can be counted and dealt out in batches.

Take an optimum and hold every consumer's purchase fixed. What keeps it fixed is a set of limits, each on one price or
on the difference of two, and the value only rises with the prices. So the highest prices within those limits are
optimal too, and each of them is tied to a budget or a price limit by a chain of at most n - 1 other prices.
"""

import math

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.allowed import pattern_floor
from mpp.runtime.arrays import Floats, Ints, distinct
from mpp.solvers.candidates import candidate_prices

MAX_CANDIDATES = 5 * 10**6  # over all products


class PriceLists:
    """Every way to take one price from each of the rising `candidates`; on a ladder, those that never rise."""

    def __init__(self, candidates: list[Ints], has_ladder: bool) -> None:
        self._candidates = candidates
        self._before: list[Floats] = []  # [i][c]: the ways to price positions i onward with a candidate before c
        for i in reversed(range(len(candidates))):
            ways = np.ones(len(candidates[i]))
            if self._before:
                below = np.searchsorted(candidates[i + 1], candidates[i], side="right") if has_ladder else -1
                ways *= np.minimum(self._before[0][below], 1e100)
            self._before.insert(0, np.append(0, np.cumsum(ways)))
        self.count = float(self._before[0][-1]) if candidates else 1.0

    def batch(self, first: int, size: int) -> Ints:
        """One row a price list, in lexicographic order."""
        numbers = np.arange(first, min(first + size, self.count), dtype=float)
        lists = np.empty((len(numbers), len(self._candidates)), np.int64)
        for i, (prices, before) in enumerate(zip(self._candidates, self._before, strict=True)):
            places = np.searchsorted(before, numbers, side="right") - 1
            lists[:, i] = prices[places]
            numbers -= before[places]
        return lists


def sufficient_prices(problem: Problem) -> list[Ints] | None:
    """By position, rising prices that hold an optimal price list; None if there are too many to write down."""
    if (budgets := candidate_prices(problem)) is not None:
        return budgets
    preference = problem.choice.preference
    shared = _gain_prices(problem) if preference and preference.by_budget else _prices_beside_budgets(problem)
    if shared is None:
        return None
    by_position = (problem.allowed.floor(i, np.append(shared, WITHDRAWN)) for i in range(problem.size))
    return [distinct(prices[prices > 0]) for prices in by_position]


def _prices_beside_budgets(problem: Problem) -> Ints | None:
    """Under rank, max and min, a link of the chain keeps a price level with another or just below it."""
    demand, allowed = problem.demand, problem.allowed
    prices = distinct(np.concatenate([demand.caps, demand.floors[demand.floors > 1] - 1, allowed.highs]))
    prices = prices[prices < WITHDRAWN]
    # With stock the seller allocates, so no price has to undercut another.
    for _ in range(0 if problem.choice.allocates_stock else problem.size - 1):
        if len(prices) * problem.size > MAX_CANDIDATES:
            return None
        on_pattern = pattern_floor(allowed.period, allowed.offsets, prices)
        undercut = pattern_floor(allowed.period, allowed.offsets, np.concatenate([prices, on_pattern]) - 1)
        prices = distinct(np.concatenate([prices, undercut[undercut > 0]]))
    return prices if len(prices) * problem.size <= MAX_CANDIDATES else None


def _gain_prices(problem: Problem) -> Ints | None:
    """Under gain, a link is a difference of two budgets, less a tick where the tie would go the wrong way."""
    demand, allowed, tick = problem.demand, problem.allowed, problem.tick
    top = int(demand.caps.max(initial=0))
    amounts = (demand.caps, demand.appeals, allowed.highs[allowed.highs < WITHDRAWN])
    step = math.gcd(*(int(np.gcd.reduce(values, initial=0)) for values in amounts))
    slips = 1 if problem.equal_costs else problem.size  # With equal costs every tie goes our way.
    if not problem.has_ranges and allowed.period == tick and step % tick == 0 and step >= slips * tick:
        if top // step * slips * problem.size > MAX_CANDIDATES:
            return None
        return (np.arange(step, top + 1, step)[:, None] - tick * np.arange(slips)).ravel()
    if sum(allowed.count_up_to(i, top) for i in range(problem.size)) * problem.size > MAX_CANDIDATES:
        return None
    return np.concatenate([allowed.up_to(i, top) for i in range(problem.size)])
