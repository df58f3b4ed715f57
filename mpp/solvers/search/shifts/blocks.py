"""Chooses the products that move together with a leader: those that would otherwise hold it back."""

from mpp.runtime.jit import subkernel
from mpp.solvers.search.draws import draw
from mpp.solvers.search.shifts.state import SearchSpace, Walker

# A block's kind is a number below _KINDS. The lowest few go by the order of the prices, and the rest by consumers.
_KINDS = 8
_ORDER_KINDS_ON_A_LADDER = 6  # the equal rungs, and in turns a few rungs or all of them on one side
_ORDER_KINDS = 2  # the equal prices, alone or with all prices on one side
_BY_PRICE = 1  # the kind that takes the equal rungs, or all prices on one side
_FEW_RUNGS = 4
_MOST_FOR_ONE_SIDE = 32  # products
_SIZE_DOUBLINGS = 5  # A block of rivals has up to about 2^5 products.


@subkernel
def grow_block(space: SearchSpace, walker: Walker, leader: int) -> int:
    """Adds neighbouring rungs, equal prices, or rivals for a torn consumer. Returns the size of the block."""
    prices, random, block, in_block = walker.prices, walker.random, walker.block, walker.in_block
    starts, items, caps, appeals, column_starts = (
        space.starts,
        space.items,
        space.caps,
        space.appeals,
        space.column_starts,
    )
    size, count, kind = len(prices), 1, draw(random, _KINDS)
    room = len(walker.leavers) - (column_starts[leader + 1] - column_starts[leader])
    upward = draw(random, 2) == 0
    if kind < (_ORDER_KINDS_ON_A_LADDER if space.has_ladder else _ORDER_KINDS):
        reach = size if kind % 2 else 1 + draw(random, _FEW_RUNGS)
        for distance in range(1, min(size, reach + 1) if space.has_ladder else size):
            if space.has_ladder:
                k = leader - distance if upward else leader + distance
                if k < 0 or k >= size or (kind == _BY_PRICE and prices[k] != prices[leader]):
                    break
            else:
                k = (leader + distance) % size
                beyond = (kind == _BY_PRICE) & (size <= _MOST_FOR_ONE_SIDE) & ((prices[k] > prices[leader]) == upward)
                if prices[k] != prices[leader] and not beyond:
                    continue
            room -= column_starts[k + 1] - column_starts[k]
            if room < 0:
                break
            if (prices[k] < space.ceiling) | (prices[k] == prices[leader]):
                block[count], in_block[k] = k, True
                count += 1
        return count
    doublings = 1 + draw(random, _SIZE_DOUBLINGS)
    most, at = 2 + draw(random, 1 << doublings), 0
    while at < count < most:
        i = block[at]
        at += 1
        for place in range(column_starts[i], column_starts[i + 1]):
            e, j = space.column_entries[place], space.column_consumers[place]
            held, slope = walker.held[j], space.slopes[j]
            if (held < 0) | ((held == e) != upward) or prices[i] > caps[e]:
                continue
            # Going up, the block would lose her to a tied product; going down, it would take her from one.
            key = appeals[e] + slope * prices[i]
            for other in range(starts[j] if upward else held, starts[j + 1] if upward else held + 1):
                k = items[other]
                if abs(appeals[other] + slope * prices[k] - key) <= 1:
                    length = column_starts[k + 1] - column_starts[k]
                    is_open = (space.floors[other] <= prices[k]) & (prices[k] <= caps[other])
                    if is_open & ~in_block[k] & (count < most) & (room >= length):
                        room -= length
                        block[count], in_block[k] = k, True
                        count += 1
    return count
