"""The main move of the search: shift a block of prices together, to a point drawn from their whole revenue curve."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.jit import lean_kernel, zero
from mpp.solvers.search.draws import draw
from mpp.solvers.search.shifts.blocks import grow_block
from mpp.solvers.search.shifts.curves import PriceAxis, pick_shift, trace_curve
from mpp.solvers.search.shifts.state import SearchSpace, Walk, Walker, allowed_floor

MOVE_WORK = 20  # what a move costs beyond the entries that it reads
_LOCAL_ODDS = 4  # One move in so many looks only near the leader's price,
_HALVINGS = 6  # as far as that price halved up to this many times.


@lean_kernel
def anneal(space: SearchSpace, walker: Walker, walk: Walk) -> int:
    """Returns the entries that it read."""
    prices, random, block, in_block = walker.prices, walker.random, walker.block, walker.in_block
    lows, highs, period, offsets = space.lows, space.highs, space.period, space.offsets
    size, work = len(prices), walk.work
    cooling = np.log(walk.hot / walk.cold) / work if walk.hot > walk.cold else 0.0
    while work > 0:
        leader = walker.region[draw(random, walk.reach)]
        block[0], in_block[leader], count = leader, True, zero() + 1
        if draw(random, 100) < walk.block_share:
            count = grow_block(space, walker, leader)
        high = zero() + WITHDRAWN
        if walk.widest >= 0 or draw(random, _LOCAL_ODDS) == 0:
            high = 1 + (prices[leader] >> (max(walk.widest, 0) + draw(random, _HALVINGS)))
        low = -high
        for at in range(count):
            i = block[at]
            low, high = max(low, lows[i] - prices[i]), min(high, highs[i] - prices[i])
            if space.has_ladder and i > 0 and not in_block[i - 1]:
                high = min(high, prices[i - 1] - prices[i])
            if space.has_ladder and i + 1 < size and not in_block[i + 1]:
                low = max(low, prices[i + 1] - prices[i])
        work -= MOVE_WORK
        if low < high:
            temperature = walk.cold * np.exp(cooling * work)
            curve = trace_curve(space, walker, count, low, high)
            axis = PriceAxis(prices[leader], lows[leader], highs[leader], period, offsets, space.rises_attract)
            shift, gain = pick_shift(curve, walker.pieces, walker.buckets, axis, temperature, random)
            work -= curve.work
            for at in range(count):
                i = block[at]
                if allowed_floor(period, offsets, lows[i], highs[i], prices[i] + shift) != prices[i] + shift:
                    shift = 0
            if shift:
                for at in range(count):
                    prices[block[at]] += shift
                for at in range(curve.leavers):
                    walker.held[walker.leavers[at].consumer] = walker.leavers[at].fallback
                for at in range(curve.pieces):
                    piece = walker.pieces[at]
                    if piece.begin <= shift <= piece.end:
                        walker.held[piece.consumer] = piece.entry
                walker.value[0] += gain
        for at in range(count):
            in_block[block[at]] = False
        if walker.value[0] > walker.best_value[0]:
            walker.best_value[0] = walker.value[0]
            for i in range(size):
                walker.best_prices[i] = prices[i]
    return walk.work - work
