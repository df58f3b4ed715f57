"""The objective as a function of the amount by which a block of prices shifts.

Her order among the block's products does not change as they shift. So what a consumer pays is a few rising, straight
pieces, each ending where a product opens or closes to her, or stops beating her fallback outside the block.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Ints
from mpp.runtime.jit import subkernel, zero
from mpp.solvers.search.draws import gumbel
from mpp.solvers.search.shifts.state import BUCKETS, SearchSpace, Walker, allowed_floor

_BUCKETS_A_PIECE = 3


class Curve(NamedTuple):
    """For the shifts from `low` to `high`. Its pieces and leavers are the first few of the walker's."""

    low: int
    high: int
    pieces: int
    leavers: int
    steady: float  # the weight of those who buy the same product of the block at every shift
    work: int


class PriceAxis(NamedTuple):
    """The leader's price, and the prices that it may take."""

    price: int
    lowest: int
    highest: int
    period: int
    offsets: Ints
    rises_attract: bool


@subkernel
def trace_curve(space: SearchSpace, walker: Walker, count: int, low: int, high: int) -> Curve:
    starts, items, floors, caps, appeals = space.starts, space.items, space.floors, space.caps, space.appeals
    costs, column_starts, column_consumers = space.costs, space.column_starts, space.column_consumers
    prices, block, in_block, seen = walker.prices, walker.block, walker.in_block, walker.seen
    made, leaving, work, steady = zero(), zero(), zero(), 0.0
    for at in range(count):
        i = block[at]
        work += column_starts[i + 1] - column_starts[i]
        for place in range(column_starts[i], column_starts[i + 1]):
            entry, j = space.column_entries[place], column_consumers[place]
            if caps[entry] < prices[i] + low or (count > 1 and seen[j]):
                continue
            first, last, slope = starts[j], starts[j + 1], space.slopes[j]
            fallback, fallback_key, fallback_pays = walker.held[j], -WITHDRAWN, 0
            inside = fallback >= 0 and in_block[items[fallback]]
            if inside:
                work += (last - first) // 2
                fallback = -1
                for e in range(first, last):
                    price = prices[items[e]]
                    key = appeals[e] + slope * price
                    if (price <= caps[e]) & (price >= floors[e]) & (key > fallback_key) & ~in_block[items[e]]:
                        fallback, fallback_key = e, key
            if fallback >= 0:
                fallback_key = appeals[fallback] + slope * prices[items[fallback]]
                fallback_pays = prices[items[fallback]] - costs[items[fallback]]
            covered, key, stays = low - 1, appeals[entry] + slope * prices[i], False
            while covered < high:
                begin, until = covered + 1, high  # No further product of the block opens to her in between.
                if count > 1:  # Find her favourite in the block at the shift `begin`.
                    work += (last - first) // 2
                    seen[j], entry, key = True, -1, -WITHDRAWN
                    for e in range(first, last):
                        price = prices[items[e]]
                        if in_block[items[e]] & (caps[e] - price >= begin) & (appeals[e] + slope * price > key):
                            if space.has_floors and floors[e] - price > begin:
                                until = min(until, floors[e] - price - 1)
                            else:
                                entry, key = e, appeals[e] + slope * price
                covered = until
                if entry < 0:
                    continue
                price = prices[items[entry]]
                begin, end = max(begin, floors[entry] - price), min(until, caps[entry] - price)
                if count > 1:
                    covered = end
                if fallback >= 0:
                    lead = key - fallback_key - (entry > fallback)
                    if slope > 0:
                        begin = max(begin, -lead)
                    elif lead < end:
                        end, covered = lead, until
                if (begin == low) & (end == high):
                    steady, stays = steady + space.weights[j], True
                elif begin <= end:
                    piece = walker.pieces[made]
                    piece.begin, piece.end, piece.gain = begin, end, price - costs[items[entry]] - fallback_pays
                    piece.weight, piece.consumer, piece.entry = space.weights[j], j, entry
                    made += 1
            if inside and not stays:
                walker.leavers[leaving].consumer, walker.leavers[leaving].fallback = j, fallback
                leaving += 1
    for at in range(count if count > 1 else 0):
        for place in range(column_starts[block[at]], column_starts[block[at] + 1]):
            seen[column_consumers[place]] = False
    return Curve(low, high, made, leaving, steady, work + 2 * made)


@subkernel
def pick_shift(
    curve: Curve, pieces: np.ndarray, buckets: np.ndarray, axis: PriceAxis, temperature: float, random: np.ndarray
) -> tuple[int, float]:
    """A shift and what it gains. Each bucket offers its lowest breakpoint, whose value is exact with no sorting."""
    price, lowest, highest, period, offsets, rises_attract = axis
    low, high = curve.low, allowed_floor(period, offsets, lowest, highest, price + curve.high) - price
    first, last, now = high, low, 0.0
    for at in range(curve.pieces):
        piece = pieces[at]
        if piece.begin <= 0 <= piece.end:
            now += piece.weight * piece.gain
        piece.end = allowed_floor(period, offsets, lowest, highest, price + piece.end) - price
        first = min(first, piece.begin - 1 if rises_attract and piece.begin > low else piece.end)
        last = max(last, piece.end if piece.end < high else piece.begin)
    first, top = max(first, low), min(BUCKETS, _BUCKETS_A_PIECE * curve.pieces)
    scale = (top - 1e-6) / (max(last - first, 0) + 1)
    for b in range(top + 1):
        buckets[b].shift, buckets[b].weight, buckets[b].gain = WITHDRAWN, 0.0, 0.0
    buckets[top].shift, buckets[top].weight = high, curve.steady  # The end of the range has its own bucket.
    for at in range(curve.pieces):
        piece = pieces[at]
        if piece.begin <= piece.end:
            bucket = buckets[_bucket_of(piece.end, first, high, scale, top)]
            bucket.shift = min(bucket.shift, piece.end)
            bucket.weight += piece.weight
            bucket.gain += piece.weight * piece.gain
        if rises_attract and low < piece.begin <= high and piece.gain + piece.begin < 0:
            short = allowed_floor(period, offsets, lowest, highest, price + piece.begin - 1) - price
            if short >= first:  # It stops short of a harmful switch.
                bucket = buckets[_bucket_of(short, first, high, scale, top)]
                bucket.shift = min(bucket.shift, short)
    for at in range(curve.pieces):
        piece = pieces[at]
        if first < piece.begin <= piece.end:
            b = _bucket_of(piece.begin, first, high, scale, top)
            b -= buckets[b].shift >= piece.begin
            if b >= 0:
                buckets[b].weight -= piece.weight
                buckets[b].gain -= piece.weight * piece.gain
    best, best_gain, best_score = 0, 0.0, temperature * gumbel(random)
    weight, total = 0.0, -now
    for b in range(top, -1, -1):
        bucket = buckets[b]
        weight += bucket.weight
        total += bucket.gain
        if (bucket.shift != WITHDRAWN) & (bucket.shift != 0):
            gain = total + weight * bucket.shift
            score = gain + temperature * gumbel(random)
            if score > best_score:
                best, best_gain, best_score = bucket.shift, gain, score
    return best, best_gain


@subkernel
def _bucket_of(shift: int, first: int, high: int, scale: float, top: int) -> int:
    return top if shift >= high else min(int((shift - first) * scale), top - 1)
