"""Theorem 7: the best price to put on every product alike."""

from typing import NamedTuple

import numpy as np

from mpp.errors import InputError
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.rules.allowed import pattern_floor
from mpp.runtime.arrays import Floats, Ints, distinct, row_maxima, row_of_entries, weight_within
from mpp.runtime.jit import lean_kernel
from mpp.solvers.paper import notes
from mpp.solvers.run import Outcome, Run
from mpp.wording import algorithm


class _Spans(NamedTuple):
    """At a common price from `lows` to `highs`, this weight buys at this cost."""

    lows: Ints
    highs: Ints
    weights: Floats
    costs: Ints


def single_price(problem: Problem, run: Run) -> Outcome:
    prices = best_single_price(problem)
    if prices is None:
        rules = " and ".join(problem.rules.restricting)
        raise InputError(f"No one price suits every product under {rules}. Use {algorithm('solve')}.")
    note = _obstacle(problem)
    return Outcome(prices, guarantee=None if note else _harmonic_factor(problem.demand), guarantee_note=note)


def best_single_price(problem: Problem) -> Ints | None:
    """None where the price rules admit no common price. Offering nothing counts as one, and wins if all else loses."""
    low, high = problem.allowed.lows.max(), problem.allowed.highs.min()
    if low > high or not problem.admits(np.full(problem.size, high)):
        return None
    if problem.choice.allocates_stock:
        from mpp.solvers.paper.common_price import best_common_price

        return np.full(problem.size, best_common_price(problem, _common_prices(problem, problem.demand.caps)))
    spans = _spans(problem)
    # The value rises with the price until a span ends, or one that sells at a loss begins.
    prices = _common_prices(problem, np.concatenate([spans.highs, spans.lows[spans.lows > 1] - 1]))
    firsts, ends = np.searchsorted(prices, spans.lows), np.searchsorted(prices, spans.highs, side="right")
    buyers = weight_within(firsts, ends, spans.weights, len(prices))
    values = prices * buyers - weight_within(firsts, ends, spans.weights * spans.costs, len(prices))
    return np.full(problem.size, prices[np.argmax(values)])


def fallback_prices(problem: Problem) -> Ints:
    """What an algorithm returns when it is stopped before it has prices of its own."""
    single = best_single_price(problem)
    return problem.allowed.highs if single is None else single


def _common_prices(problem: Problem, wanted: Ints) -> Ints:
    """The prices that every product may take at or just below these, and the highest of all; rising."""
    allowed = problem.allowed
    prices, highest = distinct(pattern_floor(allowed.period, allowed.offsets, wanted)), allowed.highs.min()
    return np.append(prices[(prices >= allowed.lows.max()) & (prices < highest)], highest)


def _spans(problem: Problem) -> _Spans:
    demand, costs = problem.demand, problem.costs
    if np.ptp(costs) == 0 and not demand.floors.any():
        tops = row_maxima(demand.starts, demand.caps)
        return _Spans(np.zeros_like(tops), tops, demand.weights, costs[:1])
    lows, highs, entries = np.empty((3, 2 * len(demand.items)), np.int64)
    count = _chosen_spans(demand, lows, highs, entries)
    weights = demand.weights[row_of_entries(demand.starts)[entries[:count]]]
    return _Spans(lows[:count], highs[:count], weights, costs[demand.items[entries[:count]]])


@lean_kernel
def _chosen_spans(demand: Demand, lows: Ints, highs: Ints, entries: Ints) -> int:
    """Lists the stretches of common prices over which a consumer buys one entry. She has at most two for each entry."""
    starts, floors, caps, appeals = demand.starts, demand.floors, demand.caps, demand.appeals
    count = 0
    for j in range(len(starts) - 1):
        price = 0
        while price < WITHDRAWN:
            best, end = -1, WITHDRAWN
            for e in range(starts[j], starts[j + 1]):
                if floors[e] > price:
                    end = min(end, floors[e])
                elif caps[e] >= price and (best < 0 or appeals[e] > appeals[best]):
                    best = e
            if best >= 0:
                end = min(end, caps[best] + 1)
                lows[count], highs[count], entries[count] = price, end - 1, best
                count += 1
            price = end
    return count


def _obstacle(problem: Problem) -> str | None:
    allowed, demand = problem.allowed, problem.demand
    if problem.choice.allocates_stock:
        return notes.not_covered("limited stock")
    if len(problem.parts) > 1:
        return notes.not_covered("a mixture of rules")
    if problem.has_ranges:
        return notes.RANGES
    if np.ptp(problem.costs):
        return notes.not_covered("costs that differ")
    if np.ptp(allowed.lows) or np.ptp(allowed.highs) or allowed.highs[0] < problem.costs[0]:
        return notes.not_covered(" or ".join(problem.rules.restricting))
    return notes.RIVALS if demand.floors.any() and demand.floors.max() > demand.caps.min() else None


def _harmonic_factor(demand: Demand) -> float:
    """H_m for equal weights.

    With consumers by falling budget, pricing at the j-th budget earns that budget times the first j weights. So she
    can pay at most the best such value times her share of those weights, and the shares add up to the factor.
    """
    tops = row_maxima(demand.starts, demand.caps)
    weights = demand.weights[np.argsort(-tops, kind="stable")[: np.count_nonzero(tops)]]
    return max(1.0, float((weights / np.cumsum(weights)).sum()))
