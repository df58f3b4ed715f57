"""Recasts the demand, with the same value at every price list, in the form that is quickest to bound."""

from typing import NamedTuple

import numpy as np

from mpp.choice.preference import Preference
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.problem.demand import Demand, joined, merged
from mpp.runtime.arrays import Ints, gather_rows, row_maxima
from mpp.runtime.threads import spread
from mpp.solvers.candidates import has_ties

MERGE_UP_TO = 20_000  # consumers
BLOCK_CONSUMERS = 25_000  # the fewest in a block, for it to be a fair sample
_MOST_BLOCKS = 8
_GRADES = 32  # of wealth, for each doubling


class Arrangement(NamedTuple):
    demand: Demand
    blocks: list[tuple[int, int]]  # ranges of consumers for threads to share
    tops: Ints  # by position: no one buys above this price
    # Whether prices never decide between a consumer's products. One sale and one cut an entry then say all.
    price_free: bool
    direction: int  # as in `ChainTables`: the side of the ladder that takes the most sales away


def arranged(problem: Problem, tops: Ints, *, as_listed: bool = False) -> Arrangement:
    """`as_listed` keeps the market's consumers, in their order."""
    parts = [part.problem for part in problem.parts]
    ranked = [not as_listed and _ladder_settles_ties(part) for part in parts]
    price_free = all(map(_is_always_price_free if as_listed else is_price_free, parts))
    # Under min and gain it is the cheaper rungs that take a sale away, and cuts make up for that less well.
    looks_down = any(each.slope < 0 and not each.by_rank for each in map(_preference_of, parts))
    direction = 0 if not problem.keeps_order else -1 if looks_down else 1
    demands = [
        _ties_to_the_ladder(part.demand, problem.size) if is_ranked else part.demand
        for part, is_ranked in zip(parts, ranked, strict=True)
    ]
    demand = demands.pop() if len(parts) == 1 else joined(demands, [float(part.weight) for part in problem.parts])
    if not as_listed and len(demand.weights) <= MERGE_UP_TO:
        demand = merged(demand)
    consumers = len(demand.weights)
    count = min(_MOST_BLOCKS, 1 << max(0, (consumers // BLOCK_CONSUMERS).bit_length() - 1))
    edges = np.cumsum([0, *(len(range(k, consumers, count)) for k in range(count))]).tolist()
    blocks = list(zip(edges, edges[1:], strict=False))
    return Arrangement(demand if as_listed else _dealt_by_wealth(demand, count), blocks, tops, price_free, direction)


def is_price_free(part: Problem) -> bool:
    """Whether prices never decide between a consumer's products, or the ladder says how they do."""
    return _is_always_price_free(part) or _ladder_settles_ties(part)


def _preference_of(part: Problem) -> Preference:
    assert part.choice.preference is not None
    return part.choice.preference


def _is_always_price_free(problem: Problem) -> bool:
    """With or without a ladder."""
    preference = _preference_of(problem)
    return not preference.by_budget and (preference.slope > 0 or (preference.by_rank and not has_ties(problem)))


def _dealt_by_wealth(demand: Demand, hands: int) -> Demand:
    """Makes the blocks alike. Within one, like consumers touch the same corner of each table, which stays cached."""
    wealth = np.log2(row_maxima(demand.starts, demand.caps) + 1)
    rising = np.argsort((wealth * _GRADES).astype(np.uint16), kind="stable")  # 16-bit keys sort in linear time
    rows = np.concatenate([rising[hand::hands] for hand in range(hands)])
    starts, entries = gather_rows(demand.starts, rows)
    fields: list[np.ndarray] = [demand.items, demand.floors, demand.caps, demand.appeals]
    items, floors, caps, appeals = spread(lambda field: field[entries] if field.any() else field, fields)
    return Demand(starts, items, floors, caps, appeals, demand.weights[rows], demand.slope, demand.slopes[rows])


def _ladder_settles_ties(problem: Problem) -> bool:
    """With equal costs, the ladder says which of two products is the cheaper, and where it is wrong they cost the same.

    That keeps the value and the number of buyers, but not what each product sells.
    """
    if not problem.keeps_order or not problem.equal_costs or _preference_of(problem).by_budget:
        return False
    demand = problem.demand
    fits = (int(demand.appeals.max(initial=0)) + int(demand.caps.max(initial=0)) + 1) * problem.size < WITHDRAWN
    return fits and not any(rule.tells_products_apart(problem.size) for rule in problem.line)


def _ties_to_the_ladder(demand: Demand, size: int) -> Demand:
    """Turns max, min and tied ranks into a strict ranking."""
    above_every_price = np.int64(demand.caps.max(initial=0) + 1)
    appeals = (demand.items if demand.slope < 0 else size - 1 - demand.items) * above_every_price
    appeals += demand.appeals * size
    return demand._replace(appeals=appeals, slope=-1, slopes=np.full_like(demand.slopes, -1))
