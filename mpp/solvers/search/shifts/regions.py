"""Regions of competing products. A walk over many products gains in one place what it loses in another."""

import numpy as np

from mpp.runtime.jit import lean_kernel, subkernel
from mpp.solvers.search.draws import draw, uniform
from mpp.solvers.search.shifts.state import SearchSpace, Walker, allowed_floor

_DRAWS_A_PRODUCT = 20


@lean_kernel
def displace(space: SearchSpace, walker: Walker, reach: int, share: float) -> None:
    """Linked prices can be right together at quite another level, so this shifts them by a share of their mean."""
    prices, region, total = walker.prices, walker.region, 0.0
    for at in range(reach):
        if prices[region[at]] < space.ceiling:
            total += prices[region[at]]
    for at in range(reach):
        i = region[at]
        if prices[i] < space.ceiling:
            prices[i] = _allowed(space, i, prices[i] + int(share * total / reach))


@lean_kernel
def swap(space: SearchSpace, walker: Walker, reach: int) -> None:
    """Small moves seldom change the order of the prices, so this exchanges one price with a near one."""
    prices, one = walker.prices, walker.region[0]
    two, nearest = one, np.inf
    for at in range(1, reach):
        distance = abs(prices[walker.region[at]] - prices[one]) * uniform(walker.random)
        if 0 < distance < nearest:
            two, nearest = walker.region[at], distance
    prices[one], prices[two] = _allowed(space, one, prices[two]), _allowed(space, two, prices[one])


@subkernel
def _allowed(space: SearchSpace, i: int, price: int) -> int:
    return allowed_floor(space.period, space.offsets, space.lows[i], space.highs[i], max(price, space.lows[i]))


@lean_kernel
def gather(space: SearchSpace, walker: Walker, wanted: int) -> int:
    """Puts first in the region up to this many products that compete for consumers, and returns how many it found."""
    region, taken, random = walker.region, walker.in_block, walker.random
    region[0] = draw(random, len(region))
    taken[region[0]], count = True, 1
    for _ in range(_DRAWS_A_PRODUCT * wanted):
        i = region[draw(random, count)]
        first, last = space.column_starts[i], space.column_starts[i + 1]
        if count == wanted or first == last:
            break
        place = first + draw(random, last - first)
        j, rival = space.column_consumers[place], walker.held[space.column_consumers[place]]
        if rival < 0 or rival == space.column_entries[place]:
            rival = space.starts[j] + draw(random, space.starts[j + 1] - space.starts[j])
        if not taken[space.items[rival]]:
            region[count], taken[space.items[rival]] = space.items[rival], True
            count += 1
    for at in range(count):
        taken[region[at]] = False
    return count
