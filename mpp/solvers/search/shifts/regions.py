"""Anneals a few competing products at a time. A walk over many products gains in one place what it loses in another.

The whole loop is compiled: a region is so little work that threads driving it from Python would queue for the GIL.
"""

from typing import NamedTuple

import numpy as np

from mpp.runtime.jit import lean_kernel, subkernel
from mpp.solvers.search.draws import draw, uniform
from mpp.solvers.search.shifts.moves import MOVE_WORK, anneal
from mpp.solvers.search.shifts.state import SearchSpace, Walk, Walker, allowed_floor, assign_purchases


class RegionTuning(NamedTuple):
    """Temperatures are shares of the natural one. A pair is the range of a draw that is even on a log scale."""

    size: tuple[float, float] = (6.0, 40.0)  # products
    draws_a_product: int = 20  # in gathering the region
    hot: tuple[float, float] = (0.15, 0.9)
    cold: float = 0.0125
    sweeps: int = 36  # over the region's entries
    jolted_share: float = 0.4  # of the regions, with no ladder. They get no heat, and only descend.
    displacement: float = 0.2  # its standard deviation, as a share of the region's mean price


_TUNING = RegionTuning()


@lean_kernel
def rework_regions(space: SearchSpace, walker: Walker, heat: float, work: int) -> int:
    """Reworks regions of the walker's best prices until this much work is done, and returns how much that came to."""
    size, random, done, tuning = len(walker.prices), walker.random, 0, _TUNING
    while done < work:
        for i in range(size):
            walker.prices[i] = walker.best_prices[i]
        walker.value[0] = walker.best_value[0] = assign_purchases(space, walker.prices, walker.held)
        reach = _gather(space, walker, min(size, int(_between(tuning.size, random))))
        steps = tuning.sweeps * reach * (MOVE_WORK + len(space.items) // size)
        if not space.has_ladder and uniform(random) < tuning.jolted_share:
            if draw(random, 2):
                _displace(space, walker, reach)
            else:
                _swap(space, walker, reach)
            walker.value[0] = assign_purchases(space, walker.prices, walker.held)
        else:
            hot = heat * _between(tuning.hot, random)
            done += anneal(space, walker, Walk(hot, heat * tuning.cold, steps, reach, 20, -1))
        done += anneal(space, walker, Walk(0.0, 0.0, steps // 3, reach, 50, -1)) + len(space.items) // 2
    return done


@subkernel
def _between(ends: tuple[float, float], random: np.ndarray) -> float:
    return ends[0] * (ends[1] / ends[0]) ** uniform(random)


@subkernel
def _swap(space: SearchSpace, walker: Walker, reach: int) -> None:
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


@subkernel
def _displace(space: SearchSpace, walker: Walker, reach: int) -> None:
    """Linked prices can be right together at quite another level, so this shifts them all by one random amount."""
    prices, region, total = walker.prices, walker.region, 0.0
    for at in range(reach):
        if prices[region[at]] < space.ceiling:
            total += prices[region[at]]
    normal = np.sqrt(-2 * np.log(uniform(walker.random))) * np.cos(2 * np.pi * uniform(walker.random))
    shift = int(total / reach * _TUNING.displacement * normal)
    for at in range(reach):
        i = region[at]
        if prices[i] < space.ceiling:
            prices[i] = _allowed(space, i, prices[i] + shift)


@subkernel
def _gather(space: SearchSpace, walker: Walker, wanted: int) -> int:
    """Puts first in the region up to this many products that compete for consumers, and returns how many it found."""
    region, taken, random = walker.region, walker.in_block, walker.random
    region[0] = draw(random, len(region))
    taken[region[0]], count = True, 1
    for _ in range(_TUNING.draws_a_product * wanted):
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
    at = count
    for i in range(len(region)):
        if not taken[i]:
            region[at] = i
            at += 1
        taken[i] = False
    return count
