"""Cuts the cells of a box at the knots, into pieces on which every utility is a straight line."""

from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel, subkernel, vector_subkernel
from mpp.solvers.utilities.respondents import NEVER, Respondents

_BEYOND_HORIZON = 1e-9  # times the horizon: an amount whose rounding allowance covers all that is earned beyond it


class Ends(NamedTuple):
    """The ends of the pieces, rising within each position. A piece of one price has one end."""

    starts: Ints  # by position
    prices: Ints
    margins: Floats
    segments: Ints
    cells: Ints
    partners: Ints  # the other end of the piece, or the end itself
    largest: float  # No price and cost that matter add up to more, in size.


@subkernel
def segment_at(respondents: Respondents, position: int, price: int) -> int:
    segment = respondents.starts[position]
    while segment + 1 < respondents.starts[position + 1] and respondents.knots[segment + 1] <= price:
        segment += 1
    return segment


def ends_of(respondents: Respondents, starts: Ints, lows: Ints, highs: Ints, costs: Floats) -> Ends:
    """Position i owns the cells `starts[i]:starts[i + 1]`."""
    room = 2 * (len(lows) + len(respondents.knots))
    prices, segments, cells, partners = np.empty((4, room), np.int64)
    firsts, margins = np.zeros(len(starts), np.int64), np.empty(room)
    ends = Ends(firsts, prices, margins, segments, cells, partners, 0.0)
    largest, used = _fill_ends(respondents, starts, lows, highs, costs, ends), slice(firsts[-1])
    return Ends(firsts, prices[used], margins[used], segments[used], cells[used], partners[used], largest)


@lean_kernel
def _fill_ends(respondents: Respondents, starts: Ints, lows: Ints, highs: Ints, costs: Floats, ends: Ends) -> float:
    knots, count, largest = respondents.knots, 0, 0.0
    for position in range(len(costs)):
        last = respondents.starts[position + 1] - 1
        for cell in range(starts[position], starts[position + 1]):
            low = lows[cell]
            while low <= highs[cell]:
                segment = segment_at(respondents, position, low)
                high = highs[cell] if segment == last else min(highs[cell], knots[segment + 1] - 1)
                other = count + (high > low)
                ends.prices[count], ends.prices[other] = low, high
                ends.partners[count], ends.partners[other] = other, count
                for end in range(count, other + 1):
                    ends.segments[end], ends.cells[end] = segment, cell
                    ends.margins[end] = 0.0 if segment == last else ends.prices[end] - costs[position]
                size = _BEYOND_HORIZON * knots[last] if segment == last else float(high)
                largest = max(largest, size + abs(costs[position]))
                count, low = other + 1, high + 1
        ends.starts[position + 1] = count
    return largest


@vector_subkernel
def fill_utilities(respondents: Respondents, block: int, segment: int, price: int, utilities: Floats) -> None:
    beyond = float(price - respondents.knots[segment])
    at_knot, slopes = respondents.utilities[block, segment], respondents.slopes[block, segment]
    for lane in range(len(utilities)):
        utilities[lane] = at_knot[lane] + slopes[lane] * beyond


class BlockUtilities(NamedTuple):
    """Of one block in one box. The outside option counts as one more position, the last."""

    at_ends: Floats  # ends x lanes
    lowest: Floats  # positions x lanes
    highest: Floats


def room_for_utilities(ends: Ends, lanes: int) -> BlockUtilities:
    return BlockUtilities(np.empty((len(ends.prices), lanes)), *np.empty((2, len(ends.starts), lanes)))


@vector_subkernel
def fill_block(respondents: Respondents, block: int, ends: Ends, utilities: BlockUtilities) -> None:
    at_ends, lowest, highest = utilities
    size, lanes = len(ends.starts) - 1, at_ends.shape[1]
    for position in range(size):
        for lane in range(lanes):
            lowest[position, lane], highest[position, lane] = -NEVER, NEVER
        for end in range(ends.starts[position], ends.starts[position + 1]):
            fill_utilities(respondents, block, ends.segments[end], ends.prices[end], at_ends[end])
            for lane in range(lanes):
                lowest[position, lane] = min(lowest[position, lane], at_ends[end, lane])
                highest[position, lane] = max(highest[position, lane], at_ends[end, lane])
    for lane in range(lanes):
        lowest[size, lane] = highest[size, lane] = respondents.outside[block, lane]


@subkernel
def nearest_end(ends: Ends, position: int, price: int) -> int:
    nearest = ends.starts[position]
    for end in range(nearest + 1, ends.starts[position + 1]):
        if abs(ends.prices[end] - price) < abs(ends.prices[nearest] - price):
            nearest = end
    return nearest
