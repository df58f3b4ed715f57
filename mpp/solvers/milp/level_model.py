"""The MILP over price levels, for every rule.

A binary says that a product's price is at most a level. An *option* is an entry at one of its open levels, with a
column for the share of the consumer who buys it. Each consumer's rows describe the convex hull of her own choices.

    value <= the most of  sum over options of weight x margin x share bought,  under those rows.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN, format_micros
from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.runtime.arrays import Flags, Floats, Ints, gather_rows, row_maxima, row_of_entries, starts_of
from mpp.solvers.milp.levels import Levels
from mpp.solvers.milp.line_rows import add_price_rules, add_sales_limit, limits_by_product
from mpp.solvers.milp.program import UNIT_ROUNDOFF, Builder, LinearProgram
from mpp.solvers.milp.scope import stated

_PRECISION = 1e-7  # The matrix holds only 1 and -1, which solvers handle well.
_PRECISION_WITH_WEIGHTS = 1e-6  # Stock and limits on sales bring the weights into it.


class _PurchaseOptions(NamedTuple):
    """By consumer, and for each in her order of preference."""

    consumers: Ints
    entries: Ints
    levels: Ints
    margins: Ints
    likings: Ints


class LevelModel:
    def __init__(self, problem: Problem, demand: Demand, levels: Levels, wide_prices: Ints | None = None) -> None:
        """A level among `wide_prices` also stands for prices just below it, so either of two products at that level
        may be the cheaper. The model is then a relaxation, which needs no undercuts among its levels.
        """
        self.problem, self.demand, self.levels, self._wide_prices = problem, demand, levels, wide_prices
        self.is_relaxed = wide_prices is not None
        self._first, self._end = levels.spans(demand)
        self.positions = row_of_entries(levels.starts)
        self._builder = Builder()
        self.option_count = int((self._end - self._first).sum())

    def prices(self, values: Floats) -> Ints:
        too_low = np.bincount(self.positions, values[: len(self.positions)] < 0.5).astype(np.int64)
        prices = self.problem.nearest(self.levels.prices[self.levels.starts[:-1] + too_low])
        return self._with_undercuts(prices, values) if self.is_relaxed else prices

    def start(self, prices: Ints) -> Floats:
        values = np.zeros(len(self.program.objective))
        values[: len(self.positions)] = self.levels.prices >= prices[self.positions]
        return np.maximum(values, self.program.lows)

    def names(self) -> list[str]:
        return [
            f"p{i + 1}_le_{'inf' if price == WITHDRAWN else format_micros(int(self.problem.unit.to_micros(price)))}"
            for i, price in zip(self.positions.tolist(), self.levels.prices.tolist(), strict=True)
        ]

    def level_bounds(self, duals: Floats, kept: Flags) -> Floats:
        """For each kept level, a bound on the price lists that take it and kept levels otherwise.

        It is the Lagrangian bound at these multipliers, with the choice of one level a product left whole. So it
        holds whatever the solver's tolerances, and says more than the reduced costs do.
        """
        duals, count, starts = duals.copy(), len(kept), self.levels.starts
        duals[self.level_rows] = duals[self._on_offer] = 0
        constant, reduced = self.program.relaxed(duals)
        others = reduced[count + len(self._buys) :]
        from_here_up = [np.cumsum(part[::-1])[::-1] for part in np.split(reduced[:count], starts[1:-1])]
        sales = np.bincount(self._option_levels, np.maximum(reduced[self._buys], 0), count)
        worth = np.where(kept, np.concatenate(from_here_up) + sales, -np.inf)
        best = np.maximum.reduceat(worth, starts[:-1])
        terms = np.diff(starts).max() + len(self.demand.weights)  # in the longest of the sums above
        rounding = UNIT_ROUNDOFF * terms * (np.abs(reduced[:count]).sum() + sales.sum())
        return constant + rounding + np.maximum(others, 0).sum() + best.sum() + worth - best[self.positions]

    def _with_undercuts(self, prices: Ints, values: Floats) -> Ints:
        """Lowers prices until each tie goes the way that it does in the solution, where that is possible."""
        demand, bought = self.demand, self._option_entries[values[self._buys] > 0.5]
        consumers = row_of_entries(demand.starts)
        starts, rivals = gather_rows(demand.starts, consumers[bought])
        chosen = bought[row_of_entries(starts)]
        tied = (demand.appeals[rivals] == demand.appeals[chosen]) & (
            prices[demand.items[rivals]] <= demand.caps[rivals]
        )
        tied &= prices[demand.items[rivals]] == prices[demand.items[chosen]]
        chosen, rivals = chosen[tied], rivals[tied]
        lower, upper = demand.items[np.where(demand.slopes[consumers[chosen]] < 0, (chosen, rivals), (rivals, chosen))]
        for _ in range(self.problem.size):
            lowered = prices.copy()
            np.minimum.at(lowered, lower, prices[upper] - (rivals < chosen))
            prices = self.problem.nearest(lowered)
        return prices

    @cached_property
    def program(self) -> LinearProgram:
        """It is built when first asked for, as a large one may never be solved."""
        builder, weights, options = self._builder, self.demand.weights, self._options()
        self.level_rows = self._add_prices()
        buys = builder.columns(len(options.levels), options.margins * weights[options.consumers])
        on_offer = builder.rows(len(buys), high=0)
        builder.put(on_offer, buys)
        self._subtract_levels(on_offer, options.levels, options.levels)
        self._on_offer, self._buys = on_offer, buys
        self._option_levels, self._option_entries = options.levels, options.entries
        problem, wanted, sales = self.problem, weights[options.consumers], stated(self.problem).sales
        if problem.choice.allocates_stock:
            builder.put(builder.rows(len(weights), high=1)[options.consumers], buys)
            self._add_level_limits(wanted, problem.stock, -1)
        else:
            self._add_preferences(options, buys)
        for rule in sales:
            if len(rule.positions) != 1:
                add_sales_limit(builder, rule, buys, self.positions[options.levels], wanted)
        for sign in (1, -1):
            self._add_level_limits(wanted, limits_by_product(problem, sign), sign)
        add_price_rules(builder, problem, self.levels)
        largest = row_maxima(starts_of(np.bincount(options.consumers, minlength=len(weights))), abs(options.margins))
        precision = _PRECISION_WITH_WEIGHTS if sales or problem.choice.allocates_stock else _PRECISION
        return builder.program(float(largest @ weights), precision)

    def _options(self) -> _PurchaseOptions:
        demand, counts = self.demand, self._end - self._first
        entries = np.repeat(np.arange(len(counts)), counts)
        levels = self._first[entries] + np.arange(len(entries)) - starts_of(counts)[entries]
        consumers, prices = row_of_entries(demand.starts)[entries].astype(np.int64), self.levels.prices[levels]
        likings = demand.appeals[entries] + demand.slopes[consumers] * prices
        order = np.lexsort((entries, -likings, consumers))
        margins = prices - self.problem.costs[demand.items[entries]]
        return _PurchaseOptions(consumers[order], entries[order], levels[order], margins[order], likings[order])

    def _below(self, levels: Ints) -> Ints:
        """The column for "cheaper than this level"; -1 at a product's lowest."""
        return np.where(levels == self.levels.starts[self.positions[levels]], -1, levels - 1)

    def _subtract_levels(self, rows: Ints, lowest: Ints, highest: Ints, times: Floats | int = 1) -> None:
        """Takes "the price is within these levels" off each row."""
        self._builder.put(rows, highest, -times)
        self._builder.put(rows, self._below(lowest), times)

    def _add_prices(self) -> Ints:
        """Returns a row for each level, whose activity is 1 if the product takes that level."""
        builder, levels = self._builder, self.levels
        is_top = np.isin(np.arange(len(levels.prices)), levels.starts[1:] - 1)
        at_most = builder.columns(len(is_top), low=is_top, integer=True)
        taken = builder.rows(len(is_top), low=0)
        self._subtract_levels(taken, at_most, at_most, -1)
        if self.problem.has_ladder:
            upper = at_most[: levels.starts[-2]]
            in_order = builder.rows(len(upper), high=0)
            builder.put(in_order, upper)
            builder.put(in_order, levels.at_most(self.positions[upper] + 1, levels.prices[upper]), -1)
        return taken

    def _add_preferences(self, options: _PurchaseOptions, buys: Ints) -> None:
        """If an option is on offer, she buys it or one that she prefers. A running total keeps the rows short."""
        builder, count = self._builder, len(buys)
        last = np.diff(options.consumers, append=-1) != 0
        # Within a run of one entry's options, the row at its end implies the others, unless it admits a tie.
        tied = self._tied_with_next(options) & ~last
        binding = (np.diff(options.entries, append=-1) != 0) | np.append(tied[1:], False)
        untied = np.flatnonzero(~tied)
        reach = untied[np.searchsorted(untied, np.flatnonzero(binding))]  # the last option that is as good
        stops = np.union1d(reach, np.flatnonzero(last))
        totals = builder.columns(len(stops))
        sums = builder.rows(len(stops), low=0, high=0)
        builder.put(sums, totals, -1)
        builder.put(sums[np.searchsorted(stops, np.arange(count))], buys)
        continued = np.flatnonzero(~last[stops])
        builder.put(sums[continued + 1], totals[continued])

        entries, levels = options.entries[binding], options.levels[binding]
        obeys = builder.rows(len(entries), low=0)
        builder.put(obeys, totals[np.searchsorted(stops, reach)])
        likes_dear = self.demand.slopes[options.consumers[binding]] > 0
        lowest = np.where(likes_dear, levels, self._first[entries])
        self._subtract_levels(obeys, lowest, np.where(likes_dear, self._end[entries] - 1, levels))

    def _tied_with_next(self, options: _PurchaseOptions) -> Flags:
        """Whether she may take the next option in place of this one, as a price between levels could make her."""
        if self._wide_prices is None:
            return np.zeros(len(options.levels), bool)
        return (np.diff(options.likings, append=0) == 0) & np.isin(
            self.levels.prices[options.levels], self._wide_prices
        )

    def _add_level_limits(self, wanted: Floats, limits: Floats, sign: int) -> None:
        """At the level that it takes, a product sells at least (+1) or at most (-1) its limit. A row for each level is
        tighter than one for the product. `wanted` is the weight of each option's consumer.
        """
        limits, levels = limits[self.positions], self._option_levels
        needed = np.flatnonzero(limits > 0 if sign > 0 else np.bincount(levels, wanted, len(limits)) > limits)
        row_of_level = np.full(len(limits), -1)
        row_of_level[needed] = self._builder.rows(len(needed), low=0)
        limited = row_of_level[levels] >= 0
        self._builder.put(row_of_level[levels[limited]], self._buys[limited], sign * wanted[limited])
        self._subtract_levels(row_of_level[needed], needed, needed, sign * limits[needed])
