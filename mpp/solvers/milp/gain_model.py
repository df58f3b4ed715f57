"""The MILP for the gain rule, whose best prices lie off the budgets: a price column a product, a binary an entry.

It is the disaggregated envy-free formulation, with the ties of the rule and with rows that link pairs of consumers.
With x a purchase, y its payment and b its budget,

    value <= the most of  sum of weight x (y - cost x),  where her  sum of (b x - y) >= b_k - p_k  for each k.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import MICRO, WITHDRAWN
from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.rules.line import Statement
from mpp.runtime.arrays import Floats, Ints, gather_rows, row_maxima, row_of_entries
from mpp.solvers.milp.line_rows import add_sales_limit
from mpp.solvers.milp.program import Builder, LinearProgram
from mpp.solvers.milp.scope import has_gain, stated

_PRECISION = 2e-6  # Prices multiply binaries, so a solver's integrality tolerance of 1e-6 reaches the objective.
_COMPARISONS = 20_000  # about how many pairs of consumers get a row
_PRICE_BITS = 10
_MOST_OFFSETS = 100  # of the pattern that rounding a price down is followed through


class _PatternColumns(NamedTuple):
    position: int
    offsets: Ints  # The last stands for every price at which the product cannot sell.
    picks: Ints  # a binary for each offset
    periods: Ints  # one integer column, or none under price points


def fits_price_columns(problem: Problem) -> bool:
    """Whether this model can state the problem. It assumes that a lower price never closes an entry."""
    is_gain = has_gain(problem) and not problem.choice.is_mixture
    return is_gain and not problem.has_ranges and stated(problem)._replace(sales=()) == Statement()


class GainModel:
    def __init__(self, problem: Problem, demand: Demand, *, comparing: bool = True) -> None:
        self.problem, self.demand = problem, demand
        self._consumers = row_of_entries(demand.starts)
        self._lowest, self._highest = problem.allowed.lows, problem.allowed.highs
        self._ceilings = self._unsellable_prices()
        self._lows, self._highs = np.minimum(self._lowest, self._ceilings), np.minimum(self._highest, self._ceilings)
        # Prices count in this, which keeps them below 1,024: far above the tolerances. Dividing by it is exact.
        self._scale = 2.0 ** max(0, int(self._ceilings.max()).bit_length() - _PRICE_BITS)
        starts, self._rivals = gather_rows(demand.starts, self._consumers)
        self._chosen = row_of_entries(starts)  # with `_rivals`, every ordered pair of one consumer's entries
        self._premiums = self._largest_premiums()
        self._builder, self._patterns = Builder(), list[_PatternColumns]()
        self.program = self._build(comparing)

    def stakes(self) -> Floats:
        """How much each integer column matters: for a purchase, the most it can bring in."""
        purchases = self.demand.weights[self._consumers] * self.demand.caps
        return np.append(purchases, np.full(self.program.integer.sum() - len(purchases), purchases.mean()))

    def prices(self, values: Floats) -> Ints:
        """The highest prices that keep the solution's purchases: shortest paths, in whole numbers."""
        problem, items = self.problem, self.demand.items
        bought = values[self._buys] > 0.5
        prices = self._highest.copy()
        np.minimum.at(prices, items[bought], self.demand.caps[bought])
        pairs = bought[self._chosen]
        chosen, rivals, premiums = items[self._chosen[pairs]], items[self._rivals[pairs]], self._premiums[pairs]
        for _ in range(problem.size * min(len(problem.allowed.offsets), _MOST_OFFSETS) + 1):
            lowered = prices.copy()
            np.minimum.at(lowered, chosen, prices[rivals] + premiums)
            lowered = problem.nearest(lowered)
            if np.array_equal(lowered, prices):
                break
            prices = lowered
        return prices

    def start(self, prices: Ints) -> Floats:
        """The integer columns at these prices."""
        demand, values = self.demand, np.zeros(len(self.program.objective))
        offers = prices[demand.items]
        affordable = np.flatnonzero(offers <= demand.caps)
        order = affordable[np.lexsort(((offers - demand.appeals)[affordable], self._consumers[affordable]))]
        values[self._buys[order[np.diff(self._consumers[order], prepend=-1) != 0]]] = 1
        for position, offsets, picks, periods in self._patterns:
            cycles, offset = divmod(prices[position], self.problem.allowed.period)
            can_sell = prices[position] < offsets[-1]
            values[picks[np.argmax(offsets == offset) if can_sell else -1]] = 1
            values[periods] = cycles * can_sell
        return values

    def names(self) -> list[str]:
        base = f"{self._scale * float(self.problem.unit.size) / MICRO:.15g}".replace("e-", "em")
        return [f"p{i + 1}_over_{base}" for i in range(self.problem.size)]

    def _unsellable_prices(self) -> Ints:
        """A multiple of the tick beyond every budget for the product, which stands for all higher prices."""
        tops, tick = np.zeros(self.problem.size, np.int64), self.problem.tick
        np.maximum.at(tops, self.demand.items, self.demand.appeals)
        if self.problem.has_ladder:
            tops = np.maximum.accumulate(tops[::-1])[::-1]
        return tops // tick * tick + tick

    def _largest_premiums(self) -> Ints:
        """For each pair, how much dearer than its rival the chosen entry may be. Ties go to the earlier entry."""
        appeals, tick = self.demand.appeals, self.problem.tick
        return (appeals[self._chosen] - appeals[self._rivals] - (self._rivals < self._chosen)) // tick * tick

    def _build(self, comparing: bool) -> LinearProgram:
        builder, demand, scale = self._builder, self.demand, self._scale
        items, weights, costs = demand.items, demand.weights[self._consumers], self.problem.costs[demand.items]
        lows, caps = self._lows[items], np.minimum(demand.caps, self._highs[items])
        self._price = builder.columns(self.problem.size, low=self._lows / scale, high=self._highs / scale)
        self._buys = builder.columns(len(items), -weights * costs, high=lows <= caps, integer=True)
        self._pays = builder.columns(len(items), weights * scale, high=caps / scale)
        builder.put(builder.rows(len(demand.weights), high=1)[self._consumers], self._buys)
        self._add_payments(lows / scale, caps / scale, self._highs[items] / scale)
        self._add_no_envy()
        if comparing:
            self._add_comparisons()
        if self.problem.has_ladder:
            in_order = builder.rows(self.problem.size - 1, low=0)
            builder.put(in_order, self._price[:-1])
            builder.put(in_order, self._price[1:], -1)
        if self.problem.allowed.period != self.problem.tick:
            self._add_pattern()
        for rule in stated(self.problem).sales:
            add_sales_limit(builder, rule, self._buys, items, weights)
        largest = row_maxima(demand.starts, np.maximum(costs, self._ceilings[items]))
        return builder.program(float(largest @ demand.weights), _PRECISION)

    def _add_payments(self, lows: Floats, caps: Floats, highs: Floats) -> None:
        """She pays the product's price if she buys it, and otherwise nothing."""
        builder, price, count = self._builder, self._price[self.demand.items], len(caps)
        for rows, purchase, with_price in (
            (builder.rows(count, high=0), caps, 0),
            (builder.rows(count, low=0), lows, 0),
            (builder.rows(count, low=-highs), highs, 1),
        ):
            builder.put(rows, self._pays)
            builder.put(rows, self._buys, -purchase)
            builder.put(rows, price, -with_price)

    def _add_no_envy(self) -> None:
        """Each product costs enough to leave her with what she buys, or with none of ours."""
        builder, demand, scale = self._builder, self.demand, self._scale
        refused, premiums = demand.caps + self.problem.tick, self._premiums
        rows = builder.rows(len(refused), low=refused / scale)
        builder.put(rows, self._price[demand.items])
        builder.put(rows[self._rivals], self._pays[self._chosen], -1)
        builder.put(rows[self._rivals], self._buys[self._chosen], (premiums + refused[self._rivals]) / scale)

    def _add_comparisons(self) -> None:
        """She gains at least what she would by making another consumer's purchase at the price that he pays."""
        builder, demand, scale, consumers = self._builder, self.demand, self._scale, self._consumers
        gains = builder.columns(len(demand.weights), high=row_maxima(demand.starts, demand.appeals) / scale)
        sums = builder.rows(len(gains), low=0, high=0)
        builder.put(sums, gains)
        builder.put(sums[consumers], self._pays)
        builder.put(sums[consumers], self._buys, -demand.appeals / scale)

        # In a crowded market she is compared only with the consumers whose budgets come just below hers.
        order = np.lexsort((demand.caps, demand.items))
        steps = range(1, 2 + min(_COMPARISONS // len(order), len(gains)))
        hers, his = np.concatenate([order[d:] for d in steps]), np.concatenate([order[:-d] for d in steps])
        envious = (demand.items[hers] == demand.items[his]) & (demand.caps[hers] > demand.caps[his])
        hers, his = hers[envious], his[envious]
        pairs, pair_of = np.unique(consumers[hers].astype(np.int64) * len(gains) + consumers[his], return_inverse=True)
        rows = builder.rows(len(pairs), low=0)
        builder.put(rows, gains[pairs // len(gains)])
        builder.put(rows[pair_of], self._pays[his])
        builder.put(rows[pair_of], self._buys[his], -demand.appeals[hers] / scale)

    def _add_pattern(self) -> None:
        """Endings and price points: whole periods plus one offset, unless the product cannot sell."""
        builder, allowed, scale = self._builder, self.problem.allowed, self._scale
        for i in np.flatnonzero(self._lows < self._highs):
            offsets = np.append(allowed.offsets[allowed.offsets <= self._highs[i]], self._ceilings[i])
            picks = builder.columns(len(offsets), integer=True)
            builder.put(builder.rows(1, low=1, high=1), picks)
            row = builder.rows(1, low=0, high=0)
            builder.put(row, self._price[i], -1)
            builder.put(row, picks, offsets / scale)
            recurs = allowed.period != WITHDRAWN
            periods = builder.columns(int(recurs), high=self._highs[i] // allowed.period, integer=True)
            builder.put(row, periods, allowed.period / scale)
            self._patterns.append(_PatternColumns(int(i), offsets, picks, periods))
