"""Finds, for each product that sells, the other prices that earn exactly as much while the rest stay as they are.

The objective rises with a price for as long as its buyers stay, so a tie can only lie where a consumer is about to come
or go. Floats point out the likely ones, and the evaluator decides.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints, distinct, row_of_entries, weight_within
from mpp.solvers.run import Run

_MOST_ENTRIES = 1_000_000  # In a larger market it is worth the time only where the prices are proven best.
_MOST_TIES = 5  # for one product
_CHECKING_WORK = 20_000_000  # entries that the evaluator may read in all
_EVALUATION_WORK = 20_000  # what an evaluation costs beyond its entries


class _WinningPrices(NamedTuple):
    """By entry: she buys it at any price from `lows` to `highs`, and otherwise pays us `fallbacks`."""

    lows: Ints
    highs: Ints
    weights: Floats
    fallbacks: Floats

    def take(self, entries: np.ndarray) -> "_WinningPrices":
        return _WinningPrices(self.lows[entries], self.highs[entries], self.weights[entries], self.fallbacks[entries])


def find_ties(run: Run) -> None:
    problem, held = run.problem, run.incumbent
    on_budgets = all(rule.preference and not rule.allocates_stock for _, rule in problem.choice.parts)
    is_quick = problem.market.entry_count <= _MOST_ENTRIES // (10 if run.expired else 1)
    if held is None or not on_budgets or run.interrupted or not (is_quick or (run.proven and not run.expired)):
        return
    spans, columns, ties = _spans(problem, held.prices), problem.columns, {}
    checks = max(_MOST_TIES, _CHECKING_WORK // (problem.market.entry_count + _EVALUATION_WORK + 200 * problem.size))
    for position in range(problem.size):
        own = columns.entries[columns.starts[position] : columns.starts[position + 1]]
        trials = _likely_ties(problem, held.prices, position, spans.take(own))
        if len(trials) <= checks:
            checks -= len(trials)
            equal = [not problem.broken_rules(t) and problem.exact_value(t) == held.value for t in trials]
            ties[position] = trials[np.array(equal, bool), position]
    run.ties = ties


def _spans(problem: Problem, prices: Ints) -> _WinningPrices:
    demand = problem.demand
    rows, paid = row_of_entries(demand.starts), prices[demand.items]
    slopes = demand.slopes[rows].astype(np.int64)
    keys = np.where((demand.floors <= paid) & (paid <= demand.caps), demand.appeals + slopes * paid, -WITHDRAWN)
    first = _favourites(rows, keys, len(demand.weights))
    is_first = first[rows] == np.arange(len(rows))
    second = _favourites(rows, np.where(is_first, -WITHDRAWN, keys), len(demand.weights))
    other = np.where(is_first, second[rows], first[rows])
    # The least of slope x price at which the entry beats her other choice.
    needed = np.where(other >= 0, keys[other] - demand.appeals + (other < np.arange(len(rows))), -WITHDRAWN)
    return _WinningPrices(
        lows=np.maximum(demand.floors, np.where(slopes > 0, needed, 0)),
        highs=np.minimum(demand.caps, np.where(slopes < 0, -needed, WITHDRAWN)),
        weights=demand.weights[rows],
        fallbacks=np.where(other >= 0, (paid - problem.costs[demand.items])[other], 0).astype(float),
    )


def _favourites(rows: np.ndarray, keys: Ints, consumers: int) -> Ints:
    """Each consumer's first entry with her largest key; -1 if none is open."""
    best, chosen = np.full(consumers, -WITHDRAWN), np.full(consumers, -1)
    np.maximum.at(best, rows, keys)
    entries = np.flatnonzero((keys == best[rows]) & (keys > -WITHDRAWN))
    heads = entries[np.diff(rows[entries], prepend=-1) > 0]
    chosen[rows[heads]] = heads
    return chosen


def _likely_ties(problem: Problem, prices: Ints, position: int, spans: _WinningPrices) -> Ints:
    """Admitted price lists, a row each."""
    price, (lows, highs, weights, fallbacks) = prices[position], spans.take(spans.lows <= spans.highs)
    if not ((lows <= price) & (price <= highs)).any():
        return np.zeros((0, len(prices)), np.int64)
    above = prices[position - 1 : position] if problem.has_ladder else prices[:0]
    ends = problem.allowed.floor(position, np.concatenate([highs, lows[lows > 1] - 1, above]))
    levels = distinct(np.append(ends[(ends > 0) & (ends < WITHDRAWN)], price))
    firsts, lasts = np.searchsorted(levels, lows), np.searchsorted(levels, highs, side="right")
    earned = (levels - problem.costs[position]) * weight_within(firsts, lasts, weights, len(levels))
    added = earned - weight_within(firsts, lasts, weights * fallbacks, len(levels))
    close = (np.abs(added - added[levels == price]) <= 1e-11 * np.abs(earned).max()) & (levels != price)
    trials = np.tile(prices, (int(close.sum()), 1))
    trials[:, position] = levels[close]
    return trials[np.array([problem.admits(trial) for trial in trials], bool)][:_MOST_TIES]
