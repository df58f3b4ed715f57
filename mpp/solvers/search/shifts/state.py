"""What the search works on: the fixed search space, and one walker's place in it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.runtime.arrays import Flags, Floats, Indices, Ints
from mpp.runtime.jit import lean_kernel, subkernel
from mpp.solvers.search.draws import random_state

BUCKETS = 256  # the most prices that one move compares
_MOVE_CAPACITY = 1 << 20  # a move on several products takes at most this many entries
_PADDING = 64  # items on each side of a small array, which is at least a cache line

# From the shift `begin` to the shift `end`, a consumer buys an entry and pays `gain + shift` more than at her fallback.
_PIECE = np.dtype(
    [("begin", "i8"), ("end", "i8"), ("gain", "i8"), ("weight", "f8"), ("consumer", "i4"), ("entry", "i4")], align=True
)
# A consumer who buys in the block but may leave it, and the entry that she then buys, or -1.
_LEAVER = np.dtype([("consumer", "i4"), ("fallback", "i4")], align=True)
# The shift that a bucket stands for, and how the pieces' weight and weighted gain change on coming down to it.
_BUCKET = np.dtype([("shift", "i8"), ("weight", "f8"), ("gain", "f8")], align=True)


class SearchSpace(NamedTuple):
    """Demand, and the allowed prices with WITHDRAWN replaced by a ceiling just above every budget."""

    starts: Ints
    items: Indices
    floors: Ints
    caps: Ints
    appeals: Ints
    weights: Floats
    slopes: NDArray[np.int8]
    column_starts: Ints
    column_entries: Indices
    column_consumers: Indices
    costs: Ints
    lows: Ints
    highs: Ints
    period: int
    offsets: Ints
    has_ladder: bool
    ceiling: int
    has_floors: bool
    rises_attract: bool  # whether raising a price can win a buyer: under max, or past her floor


class Walk(NamedTuple):
    hot: float  # the temperature falls evenly on a log scale from this to `cold`
    cold: float
    work: int  # about how many entries to read
    reach: int  # how many of the region's products lead moves
    block_share: int = 20  # moves in a hundred that take several products
    widest: int = -1  # a move looks at most price / 2^widest away; -1 is no limit


class Walker(NamedTuple):
    prices: Ints
    value: Floats  # one number
    held: Indices  # the entry that each consumer buys, or -1
    best_prices: Ints
    best_value: Floats
    random: np.ndarray  # the generator's state
    region: Ints  # the products that may lead a move come first
    # The rest is room for one move.
    block: Ints  # the products that it shifts, led by the first
    in_block: Flags
    seen: Flags  # the consumers that it has visited
    pieces: np.ndarray
    leavers: np.ndarray
    buckets: np.ndarray


def search_space(problem: Problem, sample: Problem | None = None) -> SearchSpace:
    """A sample gives the consumers. The ceiling is that of the whole market, so prices mean the same in both."""
    demand, columns = (sample or problem).demand, (sample or problem).columns
    allowed, has_floors = problem.allowed, bool(demand.floors.any())
    highest_limit = allowed.highs[allowed.highs < WITHDRAWN].max(initial=0)
    ceiling = int(max(problem.demand.caps.max(initial=0), allowed.lows.max(), highest_limit)) + 1
    return SearchSpace(
        starts=demand.starts,
        items=demand.items,
        floors=demand.floors,
        caps=demand.caps,
        appeals=demand.appeals,
        weights=demand.weights,
        slopes=demand.slopes,
        column_starts=columns.starts,
        column_entries=columns.entries,
        column_consumers=columns.consumers,
        costs=problem.costs,
        lows=allowed.lows,
        highs=np.minimum(allowed.highs, ceiling),
        period=allowed.period,
        offsets=allowed.offsets,
        has_ladder=problem.has_ladder,
        ceiling=ceiling,
        has_floors=has_floors,
        rises_attract=has_floors or bool((demand.slopes > 0).any()),
    )


def new_walker(space: SearchSpace, prices: Ints, seed: int) -> Walker:
    size, consumers = len(space.costs), len(space.weights)
    capacity = max(int(np.diff(space.column_starts).max()), min(len(space.items), _MOVE_CAPACITY))
    placed, held = _apart(np.minimum(prices, space.ceiling)), np.empty(consumers, np.int32)
    value = np.array([assign_purchases(space, placed, held)])
    return Walker(
        prices=placed,
        value=_apart(value),
        held=held,
        best_prices=placed.copy(),
        best_value=_apart(value),
        random=_apart(random_state(seed)),
        region=np.arange(size),
        block=_apart(np.zeros(size, np.int64)),
        in_block=_apart(np.zeros(size, np.bool_)),
        seen=np.zeros(consumers, np.bool_),
        pieces=np.empty(capacity * (1 + space.has_floors), _PIECE),  # A piece ends at a cap, or before a floor.
        leavers=np.empty(capacity, _LEAVER),
        buckets=np.empty(BUCKETS + 1, _BUCKET),
    )


def _apart(small: np.ndarray) -> np.ndarray:
    """A copy that shares no cache line with another walker's, which another core may be writing."""
    padded = np.empty(len(small) + 2 * _PADDING, small.dtype)
    padded[_PADDING:-_PADDING] = small
    return padded[_PADDING:-_PADDING]


def price_list(space: SearchSpace, prices: Ints) -> Ints:
    """A walker's prices with WITHDRAWN in place of the ceiling."""
    return np.where(prices >= space.ceiling, WITHDRAWN, prices)


@lean_kernel
def assign_purchases(space: SearchSpace, prices: Ints, held: Indices) -> float:
    """Sets every consumer's purchase, and returns the objective. It steers the search and is never reported."""
    starts, items, floors, caps, appeals = space.starts, space.items, space.floors, space.caps, space.appeals
    total = 0.0
    for j in range(len(held)):
        best, best_key, slope = -1, -WITHDRAWN, space.slopes[j]
        for e in range(starts[j], starts[j + 1]):
            price = prices[items[e]]
            key = appeals[e] + slope * price
            if (price <= caps[e]) & (price >= floors[e]) & (key > best_key):
                best, best_key = e, key
        held[j] = best
        if best >= 0:
            total += space.weights[j] * (prices[items[best]] - space.costs[items[best]])
    return total


@subkernel
def allowed_floor(period: int, offsets: Ints, lowest: int, highest: int, price: int) -> int:
    """`AllowedPrices.floor` for one price that is not below the lowest."""
    if period == 1 or price >= highest:
        return min(price, highest)
    rest = price % period
    below, above = -1, len(offsets)
    while above - below > 1:
        middle = (below + above) // 2
        if offsets[middle] <= rest:
            below = middle
        else:
            above = middle
    return max(lowest, price - rest + (offsets[below] if below >= 0 else offsets[-1] - period))
