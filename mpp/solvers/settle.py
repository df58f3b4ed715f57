"""Chooses among equally good price lists, so that a price which does not matter is not left to chance."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.runtime.arrays import Ints
from mpp.solvers.run import Run

_QUICK_WORK = 1_000_000  # budgets to score; little enough to do after the time limit


def settle(run: Run) -> None:
    """A product that nobody buys keeps its current price if that earns as much, else goes as high as the rules let it.

    With no upper limit, and no rung above it on offer, that withdraws it.
    """
    if run.incumbent is None:
        return
    problem = run.problem
    if problem.market.open_design:
        _trim(run)
        return
    bought = problem.purchases(problem.market_prices(run.prices))
    units = np.bincount(bought.items, bought.weights, len(problem.market.products))[problem.order]
    unsold = np.flatnonzero(units == 0).tolist()
    together = run.prices.copy()
    for position in unsold:
        together[position] = _wished_for(problem, together, position)[0]
    quick = len(unsold) * problem.market.entry_count < _QUICK_WORK and not problem.choice.allocates_stock
    if (quick or not run.expired) and _holds(run, together):
        return
    for position in unsold:
        for price in _wished_for(problem, run.prices, position):
            if (run.expired and not quick) or _holds(
                run, np.where(np.arange(problem.size) == position, price, run.prices)
            ):
                break


def _trim(run: Run) -> None:
    """A designed line loses each product that adds nothing to it."""
    size = run.problem.size
    for first in reversed(range(size, len(run.prices), 2)):
        _holds(run, np.delete(run.prices, [first, first + 1]))
    for position in np.flatnonzero(run.prices[:size] != WITHDRAWN):
        _holds(run, np.where(np.arange(len(run.prices)) == position, WITHDRAWN, run.prices))


def _wished_for(problem: Problem, prices: Ints, position: int) -> list[int]:
    highest = int(problem.allowed.highs[position])
    if problem.has_ladder and position:
        highest = int(problem.allowed.floor(position, prices[position - 1]))
    current = int(problem.market.current_prices[problem.order[position]])
    is_known = current != WITHDRAWN and current % problem.rules.tick == 0
    return [current // problem.rules.tick * problem.tick] * is_known + [highest]


def _holds(run: Run, trial: Ints) -> bool:
    return run.problem.admits(trial) and run.offer(trial, ties_win=True) >= run.value
