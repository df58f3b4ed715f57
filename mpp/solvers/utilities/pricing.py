"""A problem under logit or first choice, with the operations on many price lists that search and bound share."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.line.range_size import MaxProducts
from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.relaxations.majorants.separable import LineShape
from mpp.solvers.utilities.respondents import Respondents, respondents_of
from mpp.solvers.utilities.scoring import units_sold

ENTRY_WORK = 1.2  # about how many nanoseconds it takes to score one row at one price
_FEW_PRICES = 64


class UtilityPricing:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.allowed, self.positions = problem, problem.allowed, np.arange(problem.size)
        self.respondents, likely_tops = respondents_of(problem)
        limits = [rule.most for rule in problem.line if isinstance(rule, MaxProducts)]
        self.shape = LineShape(problem.has_ladder, min([problem.size, *limits]))
        self.costs = problem.costs.astype(float)
        self.tie_costs = problem.market_costs[problem.order]
        self.tops = self.allowed.floor(self.positions, WITHDRAWN - 1)  # the highest prices on offer; 0 if there is none
        counts = [self.allowed.count_up_to(position, top) for position, top in enumerate(self.tops.tolist())]
        self.has_few_prices = np.array(counts) <= _FEW_PRICES  # by position
        self.likely_tops = np.maximum(likely_tops, self.allowed.lows)
        if problem.has_ladder:
            self.likely_tops = np.maximum.accumulate(self.likely_tops[::-1])[::-1]

    @property
    def list_work(self) -> float:
        return ENTRY_WORK * self.respondents.weights.size * self.problem.size

    def units(self, lists: Ints, respondents: Respondents | None = None) -> Floats:
        return units_sold(respondents or self.respondents, self.tie_costs, np.ascontiguousarray(lists))

    def values(self, lists: Ints, respondents: Respondents | None = None) -> Floats:
        margins = np.where(lists < self.respondents.horizons, lists - self.costs, 0)
        return (self.units(lists, respondents) * margins).sum(axis=1)

    def admitted(self, lists: Ints) -> Ints:
        """Price lists near these, a row each, that keep to the price rules and to the shape of the line."""
        allowed = self.allowed
        fitted = np.maximum(allowed.floor(self.positions, lists), allowed.lows)
        if self.shape.has_ladder:
            for rung in range(1, len(self.positions)):
                if (fitted[:, rung] > fitted[:, rung - 1]).any():
                    fitted[:, rung] = allowed.floor(rung, np.minimum(fitted[:, rung], fitted[:, rung - 1]))
        optional = allowed.highs == WITHDRAWN
        room = self.shape.most_offered - np.count_nonzero(~optional)
        return np.where(optional & (np.cumsum(optional & (fitted != WITHDRAWN), axis=1) > room), WITHDRAWN, fitted)
