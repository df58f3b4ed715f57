"""What the pairwise bound needs to know of a problem."""

from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.runtime.arrays import Ints
from mpp.solvers.relaxations.pairs.tuning import PairTuning, tuning_for

_EPSILON = 2.0**-52
_OTHER_ROUNDINGS = 2000  # on the way from a term to the bound, beside those of the sums over consumers


class PairModel(NamedTuple):
    problem: Problem
    demand: Demand
    tops: Ints  # by position: the highest price at which it can sell
    tuning: PairTuning
    gross: float  # the weighted sum of every entry's cap and cost

    @classmethod
    def of(cls, problem: Problem, tops: Ints, demand: Demand | None = None) -> "PairModel":
        demand = demand or problem.demand
        tuning = tuning_for(problem.model.rule, problem.size, entry_pairs(demand) / problem.size**2)
        amounts = (demand.caps + problem.costs[demand.items]) * demand.weights.repeat(np.diff(demand.starts))
        return cls(problem, demand, tops, tuning, float(amounts.sum()))

    @property
    def rule(self) -> str:
        return self.problem.model.rule

    @property
    def weighs_at_top(self) -> bool:
        """Under min with equal costs, she pays no more than the lowest top of a cell that she can surely afford."""
        return self.rule == "min" and bool((self.problem.costs == self.problem.costs[0]).all())

    @property
    def largest_total(self) -> float:
        """No value, and no loss, is larger."""
        return float(self.demand.weights.sum()) * float(self.tops.max() + self.problem.costs.max() + 1)

    @property
    def rounding(self) -> float:
        """The most that a bound can be off, relative to the sizes of its terms: the longest chain of sums."""
        return _EPSILON * (len(self.demand.weights) * self.tuning.levels + self.problem.size**2 + _OTHER_ROUNDINGS)

    @property
    def error(self) -> float:
        """How much too low a box's bound may be. It allows for the margins, and for multipliers as large in all."""
        return self.rounding * 2 * self.gross


def entry_pairs(demand: Demand) -> int:
    """The ordered pairs of one consumer's entries, over all consumers. A step's time and memory grow with it."""
    lengths = np.diff(demand.starts)
    return int(lengths @ (lengths - 1))
