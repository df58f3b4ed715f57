"""The objective as an exact function of one product's price, with every other price held. Money is in micros.

Each consumer takes the product on one interval of its prices. Between two ends of such intervals nobody changes her
mind, so the objective can only rise with the price: a piece is at its best at its top and at its worst at its bottom.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from mpp import choice
from mpp.arrays import Flags, Floats, Ints, row_of_entries, starts_of
from mpp.market import Market
from mpp.money import MICRO, WITHDRAWN
from mpp.problem import Problem


class Takers(NamedTuple):
    """Consumers who take a product at the prices from `lows` to `highs`, and what they earn us otherwise."""

    lows: Ints
    highs: Ints
    weights: Floats
    fallbacks: Ints

    def cuts(self) -> Ints:
        """The prices after which somebody changes her mind."""
        return np.unique(np.concatenate([self.lows - 1, self.highs]))


class Response(Protocol):
    takers: Takers

    def at(self, prices: Ints) -> tuple[Floats, Floats]:
        """The objective, in currency units, and the product's units sold."""

    def peak(self, prices: Ints) -> int:
        """The place of a best price among rising prices."""

    def first_below(self, prices: Ints, least: float) -> int:
        """The first place, among rising or falling prices, with a value below `least`; their count if there is none."""


def responses(problem: Problem, prices: Ints, positions: list[int]) -> Iterator[Response]:
    """`prices` is a price list as the evaluator takes it. It may break the ladder or the price rules."""
    market = problem.market
    rows, by_item = row_of_entries(market.starts), np.argsort(market.items, kind="stable")
    item_starts = starts_of(np.bincount(market.items, minlength=len(market.products)))
    first, second = _choices(problem, prices, rows)
    margins = np.zeros(len(prices), np.int64)
    margins[market.own] = (prices - market.costs)[market.own]
    earnings = np.zeros(len(prices), np.int64)
    earnings[problem.order] = prices[problem.order] - problem.costs * problem.unit
    # Whole multiples of the weights' common step add up without rounding.
    step = problem.weight_step or 1.0
    weights = np.rint(market.weights / step) if problem.weight_step else market.weights
    held = float((weights[first >= 0] * earnings[market.items[first[first >= 0]]]).sum())
    for position in positions:
        index = int(problem.order[position])
        entries = by_item[item_starts[index] : item_starts[index + 1]]
        people = rows[entries]
        chosen = first[people] == entries
        others = np.where(chosen, second[people], first[people])
        lows, highs = _intervals(problem, prices, margins, entries, others)
        fallbacks = np.where(others >= 0, earnings[market.items[others]], 0)
        without = held + float((weights[people] * (fallbacks - earnings[index]))[chosen].sum())
        kept = (lows <= highs) & (weights[people] > 0)
        takers = Takers(lows[kept], highs[kept], weights[people][kept], fallbacks[kept])
        cost = int(problem.costs[position]) * problem.unit
        if market.has_stock:
            yield _Rationed(problem, prices, position, takers._replace(weights=takers.weights * step), cost)
        else:
            yield _Unlimited(takers, cost, without, step)


def _choices(problem: Problem, prices: Ints, rows: np.ndarray) -> tuple[Ints, Ints]:
    """Each consumer's first and second choice, as entries or -1, both from the evaluator.

    With stock she may be given any product of ours that beats the competitors, so only they are her alternatives.
    """
    market = problem.market
    if market.has_stock:
        market = replace(market, products=tuple(replace(product, stock=None) for product in market.products))
        prices = problem.market_prices(np.full(problem.size, WITHDRAWN))

    def chosen(market: Market) -> Ints:
        bought = choice.purchases(market, prices, problem.model.rule)
        items = np.full(len(market.weights), -1, np.int32)
        items[bought.consumers] = bought.items
        entries = np.flatnonzero(market.items == items[rows])
        found = np.full(len(market.weights), -1)
        found[rows[entries]] = entries
        return found

    first = chosen(market)
    budgets = market.budgets.copy()
    budgets[first[first >= 0]] = -1
    return first, chosen(replace(market, budgets=budgets))


def _intervals(problem: Problem, prices: Ints, margins: Ints, entries: Ints, others: Ints) -> tuple[Ints, Ints]:
    """The prices at which each entry is affordable and beats the other entry of its consumer."""
    market, rule = problem.market, problem.model.rule
    budgets, other_items = market.budgets[entries], market.items[others]
    rank, other_rank = (-market.budgets[e] if market.ranks is None else market.ranks[e] for e in (entries, others))
    level = prices[other_items]  # our price at which she is torn
    if rule == "gain":
        level = level + budgets - market.budgets[others]
    lead = level - market.costs[market.items[entries]] - margins[other_items]
    listed_better = (rank < other_rank) | ((rank == other_rank) & (entries < others))
    loses_tie: Flags = (lead < 0) | ((lead == 0) & ~listed_better)
    lows, contested = np.ones(len(entries), np.int64), others >= 0
    if rule == "max":
        return np.where(contested, np.maximum(level + loses_tie, 1), lows), budgets
    highs = np.minimum(budgets, level - loses_tie)
    if rule == "rank":
        highs = np.select([rank < other_rank, rank > other_rank], [budgets, 0], highs)
    return lows, np.where(contested, highs, budgets)


class _Tally:
    """Sums a quantity over the takers whose interval meets a given one."""

    def __init__(self, takers: Takers, quantity: Floats) -> None:
        by_low, by_high = np.argsort(takers.lows), np.argsort(takers.highs)
        self._lows, self._highs = takers.lows[by_low], takers.highs[by_high]
        # Summed from the top, so that above every budget both parts are exactly 0.
        self._entering = np.append(np.cumsum(quantity[by_low][::-1])[::-1], 0)
        self._staying = np.append(np.cumsum(quantity[by_high][::-1])[::-1], 0)

    def over(self, low: Ints | int, high: Ints | int) -> Floats:
        staying = self._staying[np.searchsorted(self._highs, low)]
        return np.asarray(staying - self._entering[np.searchsorted(self._lows, high, side="right")])


class _Unlimited:
    def __init__(self, takers: Takers, cost: int, without: float, step: float) -> None:
        self.takers, self._cost, self._without, self._step = takers, cost, without, step
        self._units = _Tally(takers, takers.weights)
        self._forgone = _Tally(takers, takers.weights * takers.fallbacks)

    def at(self, prices: Ints) -> tuple[Floats, Floats]:
        units = self._units.over(prices, prices)
        values = self._without - self._forgone.over(prices, prices) + units * (prices - self._cost)
        return values * self._step / MICRO, units * self._step

    def peak(self, prices: Ints) -> int:
        return int(np.argmax(self.at(prices)[0]))

    def first_below(self, prices: Ints, least: float) -> int:
        return int(np.argmax(np.append(self.at(prices)[0] < least, True)))


class _Rationed:
    """With stock each point takes an allocation, so bounds rule out whole stretches of prices unscored."""

    def __init__(self, problem: Problem, prices: Ints, position: int, takers: Takers, cost: int) -> None:
        self.takers, self._problem, self._prices, self._cost = takers, problem, prices.copy(), cost
        self._index, self._stock = problem.order[position], float(problem.stock[position])
        self._wanted = _Tally(takers, takers.weights)
        self._dearest = int(takers.highs.max(initial=0))
        self._scored: dict[int, tuple[float, float]] = {}

    def at(self, prices: Ints) -> tuple[Floats, Floats]:
        scored = np.array([self._score(price) for price in prices.tolist()]).reshape(-1, 2)
        return scored[:, 0], scored[:, 1]

    def peak(self, prices: Ints) -> int:
        best = max(0, len(prices) - 1, key=lambda place: self._score(prices[place])[0])
        stretches = [(-np.inf, 0, len(prices) - 1)]
        while stretches and -stretches[0][0] > self._score(prices[best])[0]:
            _, first, last = heapq.heappop(stretches)
            if last - first > 1:
                middle = (first + last) // 2
                best = max(best, middle, key=lambda place: self._score(prices[place])[0])
                for low, high in ((first, middle), (middle, last)):
                    heapq.heappush(stretches, (-self._most(prices[low], prices[high - 1]), low, high))
        return best

    def first_below(self, prices: Ints, least: float) -> int:
        if not len(prices) or self._least(*sorted(prices[[0, -1]].tolist())) >= least:
            return len(prices)
        if len(prices) == 1:
            return int(self._score(prices[0])[0] >= least)
        half = len(prices) // 2
        place = self.first_below(prices[:half], least)
        return place if place < half else half + self.first_below(prices[half:], least)

    def _score(self, price: int) -> tuple[float, float]:
        price = int(price) if price <= self._dearest else WITHDRAWN
        if price not in self._scored:
            self._prices[self._index] = price
            sales = choice.sales(self._problem.market, self._prices, self._problem.purchases(self._prices))
            self._scored[price] = float(sales.total(self._problem.objective)), float(sales.units[self._index])
        return self._scored[price]

    def _most(self, low: int, high: int) -> float:
        """An allocation at a price in the stretch, less the takers who enter above `low`, is also one at `low`."""
        high = max(low, min(high, self._dearest))
        units = min(self._stock, float(self._wanted.over(low, high)))
        from_low = self._score(low)[0] + self._swing(low, high, units)
        return min(from_low, self._score(WITHDRAWN)[0] + units * max(high - self._cost, 0) / MICRO)

    def _least(self, low: int, high: int) -> float:
        """The allocation at `high`, less the takers who enter above `low`, is one at every price in the stretch."""
        value, units = self._score(high)
        return max(value - self._swing(low, high, units), self._score(WITHDRAWN)[0])

    def _swing(self, low: int, high: int, units: float) -> float:
        entrants = min(units, float(self._wanted.over(low, high) - self._wanted.over(low, low)))
        return ((high - low) * units + entrants * max(high - self._cost, 0)) / MICRO
