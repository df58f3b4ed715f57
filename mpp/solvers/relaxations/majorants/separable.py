"""Maximises a sum of one broken line for each position, over the price lists that keep to the shape of the line.

Such a sum is greatest where each price is an end of a piece: of the position's own or, on a ladder, of any rung's.
Those prices are the *stops*.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Floats, Ints, distinct, starts_of
from mpp.runtime.jit import subkernel
from mpp.solvers.utilities.pieces import Ends

IMPOSSIBLE = -1e280  # A sum below half of this means that no price list fits.


class LineShape(NamedTuple):
    has_ladder: bool
    most_offered: int  # below the number of positions only without a ladder


class Stops(NamedTuple):
    shape: LineShape
    starts: Ints  # by position
    prices: Ints  # rising within each position
    ends: Ints  # the end at or below the stop
    fractions: Floats  # how far the stop is toward the next end
    through: Floats  # by stop: the greatest sum of a price list through it, as `maximise` last found
    heights: Floats  # working space, by stop
    before: Floats  # working space, by position and number offered
    after: Floats


def stops_of(ends: Ends, shape: LineShape) -> Stops:
    size, below = len(ends.starts) - 1, np.arange(len(ends.prices))
    starts, prices, fractions = ends.starts, ends.prices, np.zeros(len(below))
    if shape.has_ladder:
        every, widths = distinct(prices), prices[ends.partners] - prices
        firsts = np.searchsorted(every, prices)
        counts = np.maximum(np.searchsorted(every, prices + widths) - firsts, 1)
        offsets, below = starts_of(counts), np.repeat(below, counts)
        starts, prices = offsets[starts], every[(firsts - offsets[:-1])[below] + np.arange(len(below))]
        fractions = (prices - ends.prices[below]) / np.maximum(widths, 1)[below]
    before, after = np.zeros((2, size + 1, shape.most_offered + 1 if shape.most_offered < size else 1))
    through, heights = np.zeros((2, len(below)))
    return Stops(shape, starts, prices, below, fractions, through, heights, before, after)


@subkernel
def maximise(stops: Stops, at_ends: Floats) -> float:
    """The greatest sum. It also sets `stops.through`."""
    through = stops.through
    for stop in range(len(through)):
        end, fraction = stops.ends[stop], stops.fractions[stop]
        stops.heights[stop] = at_ends[end] + (fraction * (at_ends[end + 1] - at_ends[end]) if fraction else 0.0)
    if stops.shape.has_ladder:
        _along_ladder(stops, through)
    else:
        _by_count(stops, through)
    best = IMPOSSIBLE
    for stop in range(stops.starts[1]):
        best = max(best, through[stop])
    return best


@subkernel
def _along_ladder(stops: Stops, through: Floats) -> None:
    starts, prices, heights, size = stops.starts, stops.prices, stops.heights, len(stops.starts) - 1
    for rung in range(size):  # `through` gets the best sum of the rungs above
        best, above = (IMPOSSIBLE if rung else 0.0), starts[rung] - 1
        for stop in range(starts[rung + 1] - 1, starts[rung] - 1, -1):
            while rung and above >= starts[rung - 1] and prices[above] >= prices[stop]:
                best = max(best, through[above] + heights[above])
                above -= 1
            through[stop] = best
    for rung in range(size - 1, -1, -1):  # `heights` gets the best sum of this rung and those below
        best, below = (IMPOSSIBLE if rung < size - 1 else 0.0), starts[rung + 1]
        for stop in range(starts[rung], starts[rung + 1]):
            while rung < size - 1 and below < starts[rung + 2] and prices[below] <= prices[stop]:
                best = max(best, heights[below])
                below += 1
            heights[stop] += best
            through[stop] += heights[stop]


@subkernel
def _by_count(stops: Stops, through: Floats) -> None:
    """`before[i, k]` is the best sum of the positions before i with at most k offered; `after`, of those from i on."""
    size, counts = len(stops.starts) - 1, stops.before.shape[1]
    used = int(stops.shape.most_offered < size)  # by each offer; without a limit, nothing is counted
    for step in range(size):
        _extend(stops, step, used, stops.before[step], stops.before[step + 1])
        _extend(stops, size - 1 - step, used, stops.after[size - step], stops.after[size - 1 - step])
    for position in range(size):
        before, after = stops.before[position], stops.after[position + 1]
        if_offered = if_withdrawn = IMPOSSIBLE
        for count in range(counts):
            if_withdrawn = max(if_withdrawn, before[count] + after[counts - 1 - count])
            if count + used < counts:
                if_offered = max(if_offered, before[count] + after[counts - 1 - count - used])
        for stop in range(stops.starts[position], stops.starts[position + 1]):
            through[stop] = stops.heights[stop] + (if_withdrawn if stops.prices[stop] == WITHDRAWN else if_offered)


@subkernel
def _extend(stops: Stops, position: int, used: int, sums: Floats, extended: Floats) -> None:
    offered = withdrawn = IMPOSSIBLE
    for stop in range(stops.starts[position], stops.starts[position + 1]):
        if stops.prices[stop] == WITHDRAWN:
            withdrawn = stops.heights[stop]
        else:
            offered = max(offered, stops.heights[stop])
    for count in range(len(sums)):
        extended[count] = max(sums[count] + withdrawn, sums[count - used] + offered if count >= used else IMPOSSIBLE)


@subkernel
def best_stops(stops: Stops, chosen: Ints) -> None:
    """By position, a stop with the greatest sum through it: the lowest, and on a ladder none below the next rung's."""
    floor = 0
    for position in range(len(chosen) - 1, -1, -1):
        best = stops.starts[position + 1] - 1
        for stop in range(best, stops.starts[position] - 1, -1):
            if stops.prices[stop] >= floor and stops.through[stop] >= stops.through[best]:
                best = stop
        chosen[position] = best
        floor = stops.prices[best] if stops.shape.has_ladder else 0
