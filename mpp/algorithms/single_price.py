"""Theorem 7: the best price to put on every product alike."""

import numpy as np

from mpp.arrays import Ints, row_maxima
from mpp.money import WITHDRAWN
from mpp.problem import Problem
from mpp.run import Outcome, Run


def single_price(problem: Problem, run: Run) -> Outcome:
    return Outcome(problem.nearest(best_single_price(problem)))


def best_single_price(problem: Problem) -> Ints | None:
    demand = problem.demand
    tops = row_maxima(demand.starts, demand.caps)
    levels, level_of = np.unique(tops, return_inverse=True)
    buyers = np.cumsum(np.bincount(level_of, demand.weights)[::-1])[::-1]
    prices = np.full(problem.size, levels[np.argmax(levels * buyers)] or WITHDRAWN)
    return prices if problem.admits(prices) else None


def fallback_prices(problem: Problem) -> Ints:
    """What an algorithm returns when it is stopped before it has prices of its own."""
    single = best_single_price(problem)
    return problem.allowed.highs if single is None else single
