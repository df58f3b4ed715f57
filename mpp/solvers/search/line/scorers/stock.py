"""Scores price lists where the seller allocates the stock. Each list costs a whole matching."""

import numpy as np

from mpp.choice.matching import Matching, Shelves, best_value, empty_matching
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import kernel
from mpp.solvers.shelves import shelves_of

_VISIT_WORK = 7.0  # nanoseconds for each entry that a matching visits


class StockScorer:
    def __init__(self, part: Problem) -> None:
        self._costs, self._shelves = part.costs, shelves_of(part)
        self._matching = empty_matching(self._shelves)
        self.work = 0.0

    def units(self, base: Ints, lists: Ints) -> Floats:
        sold = _units(self._shelves, self._matching, self._costs, lists)
        self.work = _VISIT_WORK * int(self._matching.work[0])
        return sold

    def breakpoints(self, base: Ints, position: int) -> Ints:
        return self._shelves.caps[slice(*self._shelves.starts[position : position + 2])]


@kernel
def _units(shelves: Shelves, matching: Matching, costs: Ints, lists: Ints) -> Floats:
    units = np.zeros(lists.shape)
    for row in range(len(lists)):
        best_value(shelves, matching, costs, lists[row])
        for i in range(len(costs)):
            units[row, i] = matching.sold[i] / shelves.scale
    return units
