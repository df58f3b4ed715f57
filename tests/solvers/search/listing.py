"""What the tests of the search share."""

from mpp.market.money import MICRO, WITHDRAWN
from mpp.solvers.run import Run
from mpp.solvers.search.line import LineSearch
from mpp.terms import Limits

SECOND = 1e9  # of work


def as_listed(problem, prices):
    """A price list as the oracle takes it."""
    return [None if price == WITHDRAWN else int(price) // MICRO for price in problem.unit.to_micros(prices)]


def line_search(problem, seed=0):
    run = Run(problem, Limits(seed=seed))
    return run, LineSearch(run)
