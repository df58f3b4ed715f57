"""Regions of competing products. A walk over many products gains in one place what it loses in another."""

from mpp.runtime.jit import lean_kernel
from mpp.solvers.search.draws import draw
from mpp.solvers.search.shifts.state import SearchSpace, Walker

_DRAWS_A_PRODUCT = 20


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
