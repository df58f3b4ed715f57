"""The prices among which an optimum lies, and how to cut them into cells."""

import math
from dataclasses import replace

import numpy as np

from mpp.choice.budget_rule import BudgetRule
from mpp.choice.preference import Preference
from mpp.market.money import MAX_AMOUNT, MICRO, WITHDRAWN
from mpp.problem import Problem, parts_of
from mpp.rules.allowed import AllowedPrices
from mpp.runtime.arrays import Flags, Ints, distinct
from mpp.solvers.candidates import candidate_prices
from mpp.solvers.tree.cells import Cells
from mpp.solvers.utilities.respondents import respondents_of

_SAMPLE = 4096  # of a product's budgets, from which the ends of its cells are taken


class PriceDomain:
    """Budget values where they suffice, and otherwise every allowed price that can matter."""

    def __init__(self, problem: Problem, every_price: bool = False) -> None:
        """`every_price` is for a proof that may not lean on where an optimum lies."""
        self._problem, parts, everywhere = problem, parts_of(problem), np.arange(problem.size)
        self._candidates = None if every_price else candidate_prices(problem)
        self._allowed = allowed = problem.allowed if every_price or len(parts) > 1 else _coarsest_allowed(problem)
        self.tops = np.zeros(problem.size, np.int64)  # by position: the highest price at which it can sell
        self._budgets: list[Ints] = [np.zeros(0, np.int64)] * problem.size  # by position: a sample, rising
        self._likely_tops: Ints | None = None  # by position, under a rule on utilities
        for part in parts:
            self._take_in(part)
        self._all_budgets = distinct(np.concatenate([np.zeros(1, np.int64), *self._budgets]))
        # By position: any price from this one up does the same, as it sells nothing and no rule is in the way.
        self._idle = np.full_like(self.tops, self.tops.max() + 1) if problem.has_ladder else self.tops + 1
        if any(part.choice.is_random for part in parts):
            self._idle[self.tops > 0] = _highest_price(problem) + 1
            self._idle[:] = self._idle.max() if problem.has_ladder else self._idle
        if problem.line:  # Leaving a product out breaks no rule that can be stated, but a high price may.
            is_free = (allowed.highs == WITHDRAWN) & all(rule.statement or not rule.on_prices for rule in problem.line)
            self._idle = np.where(is_free, self._idle, allowed.floor(everywhere, _highest_price(problem)) + 1)
        if self._candidates is None:
            step = problem.tick if allowed is problem.allowed else allowed.period
        else:
            step = math.gcd(*(int(np.gcd.reduce(prices[prices < WITHDRAWN])) for prices in self._candidates))
        # The optimum is a multiple of this.
        self.value_step = problem.value_step and math.gcd(step, *problem.costs.tolist()) * problem.quantity_step

    def root(self, count: int) -> Cells:
        """The whole domain, in about `count` cells a product: narrow where the budgets are dense."""
        problem, lows, highs = self._problem, [], []
        marks = [self._marks(i, count) for i in range(problem.size)]
        if any(rule.compares_prices or rule.orders_prices for rule in problem.line):
            # Two products' cells are then the same, or have no price in common.
            marks = [np.sort(np.concatenate(marks))[:: problem.size]] * problem.size
        for i, highest in enumerate(self._allowed.highs.tolist()):
            last = min(highest, self._idle[i] - 1)
            ends = distinct(self._floor(i, np.minimum(np.append(marks[i], [self.tops[i], last]), last)))
            ends = ends[ends > 0]
            idle = np.full(int(highest > last), highest)  # The highest allowed price stands for the idle ones.
            lows.append(np.append(self._ceil(i, np.append(0, ends)[:-1] + 1), idle))
            highs.append(np.append(ends, idle))
        return Cells.joined(lows, highs)

    @property
    def ranges(self) -> Ints:
        """By position: about how far apart the prices lie at which it can sell."""
        return np.maximum(self.tops - self._allowed.lows, 1)

    def selling(self, cells: Cells) -> tuple[Ints, Ints]:
        """The cells' lows and highs, with one price for all those at which a product sells nothing."""
        ceilings = self.tops[cells.positions] + 1
        return np.minimum(cells.lows, ceilings), np.minimum(cells.highs, ceilings)

    def split(self, cells: Cells, chosen: Flags) -> tuple[Cells, Ints]:
        """Halves the chosen cells, none of which is a single price. Also returns each new cell's parent."""
        lows, highs, positions = cells.lows[chosen], cells.highs[chosen], cells.positions[chosen]
        tops = self.tops[positions]
        middles = np.where((lows <= tops) & (tops < highs), tops, (lows + highs) // 2)
        if self._candidates is None:
            budgets, reach = self._all_budgets, (highs - lows) // 2
            above = np.minimum(np.searchsorted(budgets, middles), len(budgets) - 1)
            for near in (budgets[above], budgets[above - 1]):  # A bound is tightest where a cell ends at a budget.
                middles = np.where((lows <= near) & (near < highs) & (abs(near - middles) <= reach + 1), near, middles)
            allowed = self._allowed
            return cells.parted(chosen, allowed.floor(positions, middles), allowed.ceil(positions, middles + 1))
        below, above = np.empty((2, len(middles)), np.int64)
        edges = np.searchsorted(positions, np.arange(len(cells.starts)))
        for i in np.flatnonzero(np.diff(edges)):
            own, prices = slice(edges[i], edges[i + 1]), self._candidates[i]
            places = np.searchsorted(prices, middles[own], side="right")
            # The ladder may have raised a low to a price that is no candidate here.
            below[own], above[own] = np.where(places, prices[places - 1], 0).clip(lows[own]), prices[places]
        return cells.parted(chosen, below, above)

    def _take_in(self, part: Problem) -> None:
        if not isinstance(part.choice, BudgetRule):
            respondents, self._likely_tops = respondents_of(part)
            self.tops = np.maximum(self.tops, respondents.horizons - 1)
            return
        caps, columns = part.demand.caps, part.columns
        np.maximum.at(self.tops, part.demand.items, caps)
        for i, entries in enumerate(np.split(columns.entries, columns.starts[1:-1])):
            self._budgets[i] = np.sort(np.append(self._budgets[i], caps[entries[:: 1 + len(entries) // _SAMPLE]]))

    def _marks(self, i: int, count: int) -> Ints:
        """Prices at which to part the cells of a position."""
        if self._likely_tops is None:
            budgets = self._budgets[i]
            return budgets[np.linspace(0, len(budgets) - 1, min(count, len(budgets))).astype(int)]
        likely = max(self._likely_tops[i], 1)
        tail = np.geomspace(likely, max(likely, self.tops[i]), 1 + count // 4)
        return np.append(np.linspace(min(self._allowed.lows[i], likely), likely, count)[1:], tail).astype(np.int64)

    def _floor(self, i: int, prices: Ints) -> Ints:
        if self._candidates is None:
            return self._allowed.floor(i, prices)
        return np.append(0, self._candidates[i])[np.searchsorted(self._candidates[i], prices, side="right")]

    def _ceil(self, i: int, prices: Ints) -> Ints:
        if self._candidates is None:
            return self._allowed.ceil(i, prices)
        return self._candidates[i][np.searchsorted(self._candidates[i], prices)]


def _highest_price(problem: Problem) -> int:
    return min(int(MAX_AMOUNT * MICRO / problem.unit.size), WITHDRAWN // 2)


def _coarsest_allowed(problem: Problem) -> AllowedPrices:
    """Where she buys the best bargain, the best prices for given purchases are sums and differences of budgets.

    They are then multiples of the budgets' common divisor, provided that ties go the way that suits us, and that no
    price has to stay a tick below a min_budget.
    """
    allowed, rule = problem.allowed, problem.choice
    by_bargain = isinstance(rule, BudgetRule) and rule.preference == Preference(slope=-1, by_budget=True)
    ties_suit_us = problem.equal_costs or problem.objective == "profit"
    if not by_bargain or problem.rules.restricting or problem.line or problem.has_ranges or not ties_suit_us:
        return allowed
    step = math.gcd(int(np.gcd.reduce(problem.demand.caps)), int(np.gcd.reduce(problem.demand.appeals)))
    if step == 0 or step % problem.tick:
        return allowed
    return replace(allowed, period=step, lows=np.maximum(allowed.lows, step))
