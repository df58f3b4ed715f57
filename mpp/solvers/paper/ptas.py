"""Theorem 1: the approximation scheme for rank-pl and max-pl."""

import math
from bisect import bisect_left
from numbers import Integral

import numpy as np

from mpp.errors import InputError, TooLargeError
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.solvers.paper import notes
from mpp.solvers.paper.price_grid import LEVEL_ERROR, level_count, price_grid
from mpp.solvers.paper.ptas_program import Effort, best_levels, effort
from mpp.solvers.paper.reduction import MaxBuyers, max_buyers, obstacle
from mpp.solvers.paper.single_price import fallback_prices
from mpp.solvers.run import Outcome, Run
from mpp.wording import algorithm, option

DEFAULT_K = 3
MAX_K = 10**6
QUICK_STEPS = 3e8
MAX_STEPS = 1e11
MAX_MEMORY = 1 << 30


def ptas(problem: Problem, run: Run, *, k: int | None = None, epsilon: float | None = None) -> Outcome:
    """The scheme on any rank-pl or max-pl problem without stock. It claims nothing where the proof does not apply."""
    asked = _requested_k(k, epsilon)
    buyers = max_buyers(problem)
    note = obstacle(problem, buyers)
    if not len(buyers.caps):
        return Outcome(problem.allowed.highs, 0, guarantee=None if note else factor(asked or 1), guarantee_note=note)
    k = _fitting_k(problem, buyers, asked)
    if k is None:
        return Outcome(fallback_prices(problem), guarantee_note="There are too many products for the scheme at any k.")
    if problem.costs.any():
        buyers = buyers._replace(floors=np.maximum(buyers.floors, problem.costs[buyers.rungs] + 1))
    grid = price_grid(int(buyers.caps.max()), int(buyers.caps.min()), problem.tick, k + 1, k)
    found = best_levels(buyers, grid, problem.size, k, lambda: run.expired)
    if found is None:
        return Outcome(fallback_prices(problem), guarantee_note=notes.STOPPED)
    levels, relaxed = found
    # No rung is left below its cost, nor below the cost of a rung under it.
    covering = problem.allowed.ceil(np.arange(problem.size), np.maximum.accumulate(problem.costs[::-1])[::-1])
    prices = problem.nearest(np.where(covering > grid.prices[0], WITHDRAWN, np.maximum(grid.prices[levels], covering)))
    details = {"k": k, "price_levels": len(grid.levels)}
    if note:
        return Outcome(prices, guarantee_note=note, details=details)
    bound = (k + 1) ** (1 / k) * relaxed * LEVEL_ERROR
    return Outcome(prices, bound, guarantee=factor(k), details={**details, "relaxed_value": problem.amount(relaxed)})


def factor(k: int) -> float:
    return math.pow(k + 1, 1 / k) * (1 + 1 / k)


def _requested_k(k: int | None, epsilon: float | None) -> int | None:
    if epsilon is not None:
        if k is not None:
            raise InputError(f"{option('epsilon')} chooses k. Give {option('k')} or {option('epsilon')}, not both.")
        notes.require_epsilon(epsilon)
        k = 1 + bisect_left(range(1, MAX_K + 1), True, key=lambda k: factor(k) <= 1 + epsilon)
        if k > MAX_K:
            raise TooLargeError(
                f"{option('epsilon', epsilon)} needs a k above {MAX_K:,}. "
                f"Give a larger one, or use {algorithm('exact')}."
            )
    if k is not None and not (isinstance(k, Integral) and 1 <= k <= MAX_K):
        raise InputError(f"{option('k', k)} is out of range. Give a whole number from 1 to {MAX_K:,}; 3 is usual.")
    return None if k is None else int(k)


def _fitting_k(problem: Problem, buyers: MaxBuyers, asked: int | None) -> int | None:
    """The k asked for if it fits; with none asked, the largest quick one. Estimates decide, never the clock."""
    highest, lowest = int(buyers.caps.max()), int(buyers.caps.min())

    def needs(k: int) -> Effort:
        return effort(problem.size, k, level_count(highest, lowest, k + 1, k), len(buyers.caps))

    def too_large(k: int) -> bool:
        return needs(k).steps > MAX_STEPS or needs(k).memory > MAX_MEMORY

    if asked is None:
        # Where passes over the consumers are most of the work, a lower k would save little.
        allowance = max(QUICK_STEPS, 3 * needs(1).steps)
        quick = (k for k in range(DEFAULT_K, 1, -1) if needs(k).steps <= allowance and not too_large(k))
        return next(quick, None if too_large(1) else 1)
    if too_large(asked):
        k = bisect_left(range(1, asked), True, key=too_large)
        way_out = f"No k fits: use {algorithm('solve')} without {option('k')}"
        way_out = f"Use {option('k', k)} (factor {factor(k):.2f}) or less" if k else way_out
        raise TooLargeError(
            f"k={asked} on {problem.size:,} products needs {needs(asked).states:.2g} states a price level, "
            f"which is too many. {way_out}."
        )
    return asked
