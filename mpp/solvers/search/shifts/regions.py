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
    """Temperatures are shares of the natural one. A span is the ratio of the largest draw to the least."""

    least_size: int = 6
    size_span: float = 5.0
    draws_a_product: int = 20  # in gathering the region
    least_heat: float = 0.15
    heat_span: float = 6.0
    final_heat: float = 0.1  # The walk cools to this or its first temperature, whichever is less, over `cooling`.
    cooling: int = 8
    sweeps: int = 12
    work_an_entry: int = 3
    most_work: int = 10_000_000  # in one region, during which nothing can look at the clock
    overhead: int = 4000  # the work charged for a region beyond its walks and the assignment of purchases
    block_share: int = 20
    descent_block_share: int = 50
    descent_divisor: int = 4  # The descent gets the annealing's work over this.
    displaced_share: float = 0.3  # of the regions, with no ladder
    displaced_size_span: float = 16.0
    displaced_heat: float = 0.2  # of what the region would get otherwise
    displacement: float = 0.2  # its standard deviation, as a share of the region's mean price


_TUNING = RegionTuning()


@lean_kernel
def rework_regions(space: SearchSpace, walker: Walker, heat: float, work: int) -> int:
    """Reworks regions of the walker's best prices until this much work is done, and returns how much that came to."""
    size, random, done, tuning = len(walker.prices), walker.random, 0, _TUNING
    while done < work:
        displaced = not space.has_ladder and uniform(random) < tuning.displaced_share
        for i in range(size):
            walker.prices[i] = walker.best_prices[i]
        walker.value[0] = walker.best_value[0] = assign_purchases(space, walker.prices, walker.held)
        span = tuning.displaced_size_span if displaced else tuning.size_span
        reach = _gather(space, walker, min(size, int(tuning.least_size * span ** uniform(random))))
        hot = heat * tuning.least_heat * tuning.heat_span ** uniform(random)
        move_work = MOVE_WORK + tuning.work_an_entry * len(space.items) // size
        steps = min(tuning.sweeps * reach * move_work, tuning.most_work)
        if displaced:
            _displace(space, walker, reach)
            walker.value[0], hot = assign_purchases(space, walker.prices, walker.held), hot * tuning.displaced_heat
        cold, descent = min(hot, heat * tuning.final_heat) / tuning.cooling, steps // tuning.descent_divisor
        anneal(space, walker, Walk(hot, cold, steps, reach, tuning.block_share, -1))
        anneal(space, walker, Walk(0.0, 0.0, descent, reach, tuning.descent_block_share, -1))
        done += steps + descent + len(space.items) // 2 + tuning.overhead
    return done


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
            wanted = max(prices[i] + shift, space.lows[i])
            prices[i] = allowed_floor(space.period, space.offsets, space.lows[i], space.highs[i], wanted)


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
