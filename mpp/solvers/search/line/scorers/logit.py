"""Sales under logit. The odds of the positions that have one price throughout a batch are worked out only once."""

import numpy as np

from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.runtime.jit import kernel, vector_subkernel
from mpp.solvers.utilities.exponential import exponential
from mpp.solvers.utilities.pieces import fill_utilities, segment_at
from mpp.solvers.utilities.respondents import Respondents

_ODDS_WORK, _SUM_WORK = 2.0, 0.2  # nanoseconds for one row and position: to find the odds, and to add up the sales


@kernel
def count_chances(respondents: Respondents, lists: Ints, sold: Floats) -> float:
    """Adds to `sold`, which is lists x positions, and returns the work done."""
    (blocks, lanes), (count, size) = respondents.weights.shape, lists.shape
    moves, stays, moving = np.zeros(size, np.bool_), np.zeros(size, np.bool_), 0
    for i in range(size):
        for row in range(count):
            moves[i] |= lists[row, i] != lists[0, i]
        stays[i], moving = not moves[i], moving + moves[i]
    odds, room = np.zeros((size, lanes)), np.zeros((6, lanes))
    ones, rest_top, rest_total, top, total, scale = room[0], room[1], room[2], room[3], room[4], room[5]
    for lane in range(lanes):
        ones[lane] = 1.0
    for block in range(blocks):
        _add_options(
            respondents, block, lists[0], stays, respondents.outside[block], ones, odds, rest_top, rest_total, scale
        )
        for row in range(count):
            _add_options(respondents, block, lists[row], moves, rest_top, rest_total, odds, top, total, scale)
            _add_sales(respondents.weights[block], odds, moves, total, scale, sold[row])
    return blocks * lanes * (_ODDS_WORK * (size + count * (moving + 1)) + _SUM_WORK * count * size)


@vector_subkernel
def _add_options(
    respondents: Respondents,
    block: int,
    prices: Ints,
    joining: Flags,
    old_top: Floats,
    old_total: Floats,
    odds: Floats,
    top: Floats,
    total: Floats,
    scale: Floats,
) -> None:
    """Odds are relative to the `top` utility, so that none overflows. `scale` brings the older ones to the new top."""
    for lane in range(len(top)):
        top[lane] = old_top[lane]
    for i in range(len(prices)):
        if joining[i]:
            fill_utilities(respondents, block, segment_at(respondents, i, prices[i]), prices[i], odds[i])
            for lane in range(len(top)):
                top[lane] = max(top[lane], odds[i, lane])
    for lane in range(len(top)):
        scale[lane] = exponential(old_top[lane] - top[lane])
        total[lane] = scale[lane] * old_total[lane]
    for i in range(len(prices)):
        for lane in range(len(top) * joining[i]):
            odds[i, lane] = exponential(odds[i, lane] - top[lane])
            total[lane] += odds[i, lane]


@vector_subkernel
def _add_sales(weights: Floats, odds: Floats, moves: Flags, total: Floats, scale: Floats, sold: Floats) -> None:
    """It overwrites `total` and `scale` with the weight that odds of 1 get, at a position that moves or stays."""
    for lane in range(len(weights)):
        total[lane] = weights[lane] / total[lane]
        scale[lane] *= total[lane]
    for i in range(len(sold)):
        worth, units = total if moves[i] else scale, 0.0
        for lane in range(len(weights)):
            units += odds[i, lane] * worth[lane]
        sold[i] += units
