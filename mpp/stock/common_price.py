"""The best single price when stock is limited."""

import heapq

import numpy as np

from mpp.arrays import Ints
from mpp.problem import Problem
from mpp.stock.matching import best_value, empty_matching
from mpp.stock.shelves import shelves_of


def best_common_price(problem: Problem, prices: Ints) -> int:
    """The best of these rising prices. Each takes a matching, so ranges of them are bounded and halved, best first."""
    shelves = shelves_of(problem)
    matching = empty_matching(shelves)

    def bounded(first: int, last: int) -> tuple[float, int, int]:
        lows, highs = np.full(problem.size, prices[first]), np.full(problem.size, prices[last])
        return -best_value(shelves, matching, problem.costs, lows, highs), first, last

    ranges = [bounded(0, len(prices) - 1)]
    while True:
        _, first, last = heapq.heappop(ranges)
        if first == last:
            return int(prices[first])
        middle = (first + last) // 2
        heapq.heappush(ranges, bounded(first, middle))
        heapq.heappush(ranges, bounded(middle + 1, last))
