"""Which of a consumer's entries she can buy somewhere in a box, and at which prices."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem.demand import Demand
from mpp.runtime.arrays import Ints
from mpp.runtime.jit import inline, subkernel
from mpp.solvers.relaxations.chain.program import ChainTables

OPTION = np.dtype(
    [
        ("entry", np.int64),
        ("floor", np.int64),  # She buys it only from this price
        ("cap", np.int64),  # up to this one,
        ("first", np.int64),  # which lie in these cells.
        ("last", np.int64),
        # For `list_events`:
        ("next", np.int64),  # the first cell that has no sale yet
        ("cut", np.int64),  # the last cell of a cut that is still to be listed, or -1
        ("interleaves", np.int64),  # whether its price decides how it ranks against another option
    ]
)


@subkernel
def list_options(demand: Demand, j: int, chain: ChainTables, drop_shadowed: bool, options: np.ndarray) -> int:
    """Fills `options` for consumer j, and returns their number."""
    items, floors, caps, appeals = demand.items, demand.floors, demand.caps, demand.appeals
    begin, end, likes_dearer = demand.starts[j], demand.starts[j + 1], demand.slopes[j] > 0
    lows, highs = chain.lows, chain.highs
    sure, sure_key = -1, -WITHDRAWN  # the best entry that is open throughout the box, at its worst
    for e in range(begin, end):
        low, high = lows[chain.starts[items[e]]], highs[chain.starts[items[e] + 1] - 1]
        key = appeals[e] + (low if likes_dearer else -high)
        if floors[e] <= low and high <= caps[e] and key > sure_key:
            sure, sure_key = e, key
    count = 0
    for e in range(begin, end):
        floor, cap, first, stop = floors[e], caps[e], chain.starts[items[e]], chain.starts[items[e] + 1]
        if sure >= 0 and sure != e and likes_dearer:
            floor = max(floor, sure_key - appeals[e] + (e > sure))
        elif sure >= 0 and sure != e:
            cap = min(cap, appeals[e] - sure_key - (e > sure))
        if lows[first] > cap or floor > cap:
            continue
        shadowed = False  # by a lower rung, which is never dearer, open whenever this one is, and preferred
        for other in range(begin, end if drop_shadowed and not likes_dearer else begin):
            k = items[other]
            if k > items[e] and caps[other] >= min(cap, highs[stop - 1]) and floors[other] <= lows[chain.starts[k]]:
                shadowed |= is_on_offer(chain, k) and appeals[other] - (other > e) >= appeals[e]
        option = options[count]
        option.entry, option.floor, option.cap = e, floor, cap
        option.first, option.last = first_above(highs, first, stop, floor - 1), first_above(lows, first, stop, cap) - 1
        count += option.first <= option.last and not shadowed
    return count


@inline
def is_on_offer(chain: ChainTables, rung: int) -> bool:
    """Whether a rung is surely offered, given that one above it is."""
    return chain.full_ladder or chain.highs[chain.starts[rung + 1] - 1] < WITHDRAWN


@subkernel
def first_above(rising: Ints, first: int, last: int, value: int) -> int:
    while first < last:
        middle = (first + last) >> 1
        if rising[middle] > value:
            last = middle
        else:
            first = middle + 1
    return first
