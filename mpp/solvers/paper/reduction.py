"""Lemma 1: on a ladder, consumers who buy by rank become consumers who buy the dearest product they can afford."""

from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Indices, Ints, row_blocks, starts_of
from mpp.runtime.jit import kernel
from mpp.runtime.threads import spread
from mpp.solvers.paper import notes


class MaxBuyers(NamedTuple):
    """Each row lists a consumer's entries down the ladder, and she buys the first that is open."""

    starts: Ints
    rungs: Indices
    floors: Ints
    caps: Ints
    weights: Floats
    inconsistent: int  # consumers who may really buy a later entry


def max_buyers(problem: Problem) -> MaxBuyers:
    demand = problem.demand

    def reduce(rows: tuple[int, int]) -> tuple[Ints, Ints, int]:
        starts = demand.starts[rows[0] : rows[1] + 1]
        return _reduce(starts, demand.items, demand.caps, demand.appeals, demand.slope < 0)

    lengths, entries, inconsistent = zip(*spread(reduce, row_blocks(demand.starts, 1 << 18)), strict=True)
    kept = np.concatenate(entries)
    floors = demand.floors[kept] if demand.slope > 0 and demand.floors.any() else np.zeros(len(kept), np.int64)
    starts = starts_of(np.concatenate(lengths))
    return MaxBuyers(starts, demand.items[kept], floors, demand.caps[kept], demand.weights, sum(inconsistent))


def obstacle(problem: Problem, buyers: MaxBuyers) -> str | None:
    """Why a proof about max-buyers on a geometric grid does not cover this problem, if it does not."""
    if rules := [*problem.rules.restricting, *(rule.label for rule in problem.line[:3] if not rule.orders_prices)]:
        return notes.not_covered(" or ".join(rules))
    if problem.has_ranges:
        return notes.RANGES
    if problem.costs.any():
        return notes.COSTS
    if buyers.inconsistent:
        who = "1 consumer is" if buyers.inconsistent == 1 else f"{buyers.inconsistent:,} consumers are"
        return f"{who} inconsistent, preferring a product with a lower budget, so Lemma 1 does not apply."
    # No grid price lies below the lowest cap, so a floor under it never comes into play.
    return notes.RIVALS if len(buyers.caps) and buyers.floors.max() > buyers.caps.min() else None


@kernel
def _reduce(starts: Ints, items: Indices, caps: Ints, appeals: Ints, by_rank: bool) -> tuple[Ints, Ints, int]:
    lengths, kept = np.zeros(len(starts) - 1, np.int64), np.zeros(starts[-1] - starts[0], np.int64)
    count, inconsistent = 0, 0
    for j in range(len(lengths)):
        first = count
        for e in range(starts[j], starts[j + 1]):
            shadowed = False
            for other in range(starts[j], starts[j + 1] if by_rank else starts[j]):
                shadowed |= (items[other] > items[e]) & (caps[other] >= caps[e]) & (appeals[other] >= appeals[e])
            if not shadowed:
                at = count
                while at > first and items[kept[at - 1]] > items[e]:
                    kept[at] = kept[at - 1]
                    at -= 1
                kept[at] = e
                count += 1
        lengths[j] = count - first
        for at in range(first + 1, count):
            if by_rank and appeals[kept[at]] >= appeals[kept[at - 1]]:
                inconsistent += 1
                break
    return lengths, kept[:count], inconsistent
