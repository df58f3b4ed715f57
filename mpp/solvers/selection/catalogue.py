"""All that may be offered. An *item* is one of our listed products, by its position, or a design after those."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpp.market import Study, TestedPrices
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.problem.candidates import candidate_count
from mpp.rules.line import SalesLimit, Statement
from mpp.runtime.arrays import Ints
from mpp.solvers.search.turns import evaluation_work
from mpp.solvers.selection.scope import most_offered
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.domain import PriceDomain

_BUILDING_WORK, _UTILITY_WORK = 2e6, 30  # of the problem of a line's designs, and of each of its utilities


class Line(NamedTuple):
    """The items that are offered, which rise, and their prices."""

    items: Ints
    prices: Ints

    def without(self, places: Sequence[int] | Ints) -> "Line":
        return Line(np.delete(self.items, places), np.delete(self.prices, places))

    def plus(self, item: int, price: int) -> "Line":
        place = int(np.searchsorted(self.items, item))
        return Line(np.insert(self.items, place, item), np.insert(self.prices, place, price))


class Catalogue:
    """A problem's items, and those of its rules that the search and the bound take into account.

    A line has `most` places, at most `most_prices` different prices and at least `least_buyers` buyers. It holds each
    `required` item: one that may not be withdrawn, or that must sell.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.design = problem, problem.market.open_design
        self.listed = problem.size - (self.design is not None)  # The item of a design is this plus its code.
        self.count, self.most = candidate_count(problem), most_offered(problem) or 0
        self.most_prices = min((rule.statement or Statement()).most_prices or self.most for rule in problem.line)
        limits = [limit for rule in problem.line if rule.statement for limit in rule.statement.sales]
        least = [limit for limit in limits if limit.sign > 0 and limit.limit > 0]
        self.least_buyers = max((float(each.limit) for each in least if self._counts_all(each)), default=0.0)
        must_sell = [each.positions[0] for each in least if len(each.positions) == 1 and not self._counts_all(each)]
        self.required = np.union1d(np.flatnonzero(problem.allowed.highs != WITHDRAWN), must_sell).astype(np.int64)

    @property
    def offering_work(self) -> float:
        """Of giving a line to the run."""
        building = _BUILDING_WORK + _UTILITY_WORK * self.most * len(self.problem.market.weights)
        return evaluation_work(self.problem) + (building if self.design else 0)

    def _counts_all(self, limit: SalesLimit) -> bool:
        return len(limit.positions) == self.problem.size

    @cached_property
    def everything(self) -> Ints:
        return self.numbered(np.arange(self.count))

    def numbered(self, numbers: Ints) -> Ints:
        """The items with these numbers, which run from 0 to below `count`."""
        items, is_design = numbers.copy(), numbers >= self.listed
        if self.design is not None:
            options = self.design.buildable.numbered(numbers[is_design] - self.listed)
            items[is_design] = self.listed + self.design.codes(options)
        return items

    def positions(self, items: Ints) -> Ints:
        """By item, the position whose allowed prices it has. All designs share the last one."""
        return np.minimum(items, self.problem.size - 1)

    @cached_property
    def surcharges(self) -> list[Ints]:
        """By attribute and option: what the objective takes off a sale, beyond that of the cheapest option."""
        problem, attributes = self.problem, self.design.attributes if self.design else ()
        return [
            (each.costs - each.costs.min()) // (problem.market.cost_divisor or 1) * problem.cost_step
            for each in attributes
        ]

    @property
    def dearest_cost(self) -> int:
        return int(self.problem.costs.max()) + sum(int(each.max()) for each in self.surcharges)

    @cached_property
    def domain(self) -> PriceDomain:
        return PriceDomain(self.problem, every_price=True)

    def price_ranges(self, count: int) -> Cells:
        """About so many for each position. A price at which an item sells nothing is as good as leaving it out.

        A required item that sells at no price gets its lowest, which stands for them all.
        """
        cells = self.domain.root(count)
        if isinstance(self.problem.market, Study):
            cells = self._cut_at_tested_prices(self.problem.market, cells)
        sells = cells.lows <= self.domain.tops[cells.positions]
        stands_in = ~sells & (cells.places == 0) & np.isin(cells.positions, self.required) & (cells.lows < WITHDRAWN)
        return cells._replace(highs=np.where(stands_in, cells.lows, cells.highs)).keep(sells | stands_in)

    def _cut_at_tested_prices(self, study: Study, cells: Cells) -> Cells:
        """A utility bends at those, so a best price often lies there."""
        allowed, terms = self.problem.allowed, [study.price_terms[index] for index in self.problem.order]
        tested = [term.prices if isinstance(term, TestedPrices) else np.zeros(1, np.int64) for term in terms]
        for place in range(1, max(map(len, tested)) - 1):
            bends = self.problem.unit.from_micros([own[min(place, len(own) - 1)] for own in tested])[cells.positions]
            is_cut = (cells.lows <= bends) & (bends < cells.highs)
            at, bends = cells.positions[is_cut], bends[is_cut]
            cells = cells.parted(is_cut, allowed.floor(at, bends), allowed.ceil(at, bends + 1))[0]
        return cells

    def keeps_price_rules(self, line: Line) -> bool:
        """Whether it keeps the ladder and the limit on prices. Links are not checked."""
        is_in_order = not self.problem.keeps_order or bool((np.diff(line.prices) <= 0).all())
        return is_in_order and len(set(line.prices.tolist())) <= self.most_prices

    def price_list(self, line: Line) -> Ints:
        prices, is_listed = np.full(self.problem.size, WITHDRAWN), line.items < self.listed
        prices[line.items[is_listed]] = line.prices[is_listed]
        return np.append(prices, np.column_stack([line.items - self.listed, line.prices])[~is_listed])

    def line(self, price_list: Ints) -> Line:
        offered = np.flatnonzero(price_list[: self.listed] != WITHDRAWN)
        codes, prices = price_list[self.problem.size :].reshape(-1, 2).T
        return Line(np.append(offered, self.listed + codes), np.append(price_list[offered], prices))

    def among(self, items: Ints) -> Problem:
        """The ordinary problem of pricing these items, which rise and include those that are required."""
        listed, codes = items[items < self.listed], items[items >= self.listed] - self.listed
        problem = self.problem if self.design is None else self.problem.with_designs(tuple(codes.tolist()))
        return problem.among(np.append(listed, self.listed + np.arange(len(codes))))
