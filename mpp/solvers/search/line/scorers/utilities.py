"""Scores price lists on utilities, and finds the prices at which rows change their favourite."""

import numpy as np

from mpp.choice.first import TIE
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import kernel
from mpp.solvers.search.line.scorers.first import count_choices
from mpp.solvers.search.line.scorers.logit import count_chances
from mpp.solvers.utilities.pieces import fill_utilities, segment_at
from mpp.solvers.utilities.respondents import SAMPLE_BLOCKS, Respondents, respondents_of

_EVEN_PRICES = 24  # among the breakpoints


class UtilityScorer:
    def __init__(self, part: Problem) -> None:
        self._respondents, likely_tops = respondents_of(part)
        self._sample = self._respondents.sample(SAMPLE_BLOCKS)
        self._is_random, self._tie_costs = part.choice.is_random, part.market_costs[part.order]
        lows, knots = part.allowed.lows, np.split(self._respondents.knots, self._respondents.starts[1:-1])
        even = np.linspace(lows, np.maximum(lows, likely_tops), _EVEN_PRICES).astype(np.int64).T
        self._fixed = [np.concatenate([spaced, own[:-1]]) for spaced, own in zip(even, knots, strict=True)]
        self.work = 0.0

    def units(self, base: Ints, lists: Ints) -> Floats:
        sold = np.zeros(lists.shape)
        if self._is_random:
            self.work += count_chances(self._respondents, lists, sold)
        else:
            self.work += count_choices(self._respondents, self._tie_costs, lists, sold)
        return sold

    def breakpoints(self, base: Ints, position: int) -> Ints:
        """Prices spread evenly, the knots, and the last price at which each row likes the product best."""
        self.work += self._sample.weights.size * len(base)
        return np.concatenate([self._fixed[position], _switches(self._sample, base, position)])


@kernel
def _switches(respondents: Respondents, prices: Ints, moving: int) -> Ints:
    (blocks, lanes), first, last = respondents.weights.shape, respondents.starts[moving], respondents.starts[moving + 1]
    found, count = np.zeros(blocks * lanes * (last - first), np.int64), 0
    top, own = np.zeros(lanes), np.zeros(lanes)
    for block in range(blocks):
        for lane in range(lanes):
            top[lane] = respondents.outside[block, lane]
        for i in range(len(prices)):
            fill_utilities(respondents, block, segment_at(respondents, i, prices[i]), prices[i], own)
            for lane in range(lanes * (i != moving)):
                top[lane] = max(top[lane], own[lane])
        for segment in range(first, last - 1):
            knot = respondents.knots[segment]
            for lane in range(lanes):
                slope = respondents.slopes[block, segment, lane]
                lead = respondents.utilities[block, segment, lane] - top[lane] + TIE
                if (lead > 0) != (lead + slope * (respondents.knots[segment + 1] - knot) > 0):
                    found[count] = knot + int(-lead / slope) + (slope > 0)
                    count += respondents.weights[block, lane] > 0
    return found[:count]
