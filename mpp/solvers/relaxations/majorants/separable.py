"""Maximises a sum of one broken line for each position, over the price lists that keep to any ladder.

Such a sum is greatest where each price is an end of a piece: of the position's own or, on a ladder, of any rung's.
Those prices are the *stops*.
"""

from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats, Ints, distinct, starts_of
from mpp.runtime.jit import subkernel
from mpp.solvers.utilities.pieces import Ends

IMPOSSIBLE = -1e280  # A sum below half of this means that no price list fits.


class Stops(NamedTuple):
    has_ladder: bool
    starts: Ints  # by position
    prices: Ints  # rising within each position
    ends: Ints  # the end at or below the stop
    fractions: Floats  # how far the stop is toward the next end
    through: Floats  # by stop: the greatest sum of a price list through it, as `maximise` last found
    heights: Floats  # working space, by stop


def stops_of(ends: Ends, has_ladder: bool) -> Stops:
    below = np.arange(len(ends.prices))
    starts, prices, fractions = ends.starts, ends.prices, np.zeros(len(below))
    if has_ladder:
        every, widths = distinct(prices), prices[ends.partners] - prices
        firsts = np.searchsorted(every, prices)
        counts = np.maximum(np.searchsorted(every, prices + widths) - firsts, 1)
        offsets, below = starts_of(counts), np.repeat(below, counts)
        starts, prices = offsets[starts], every[(firsts - offsets[:-1])[below] + np.arange(len(below))]
        fractions = (prices - ends.prices[below]) / np.maximum(widths, 1)[below]
    through, heights = np.zeros((2, len(below)))
    return Stops(has_ladder, starts, prices, below, fractions, through, heights)


@subkernel
def maximise(stops: Stops, at_ends: Floats) -> float:
    """The greatest sum. It also sets `stops.through`."""
    through = stops.through
    for stop in range(len(through)):
        end, fraction = stops.ends[stop], stops.fractions[stop]
        stops.heights[stop] = at_ends[end] + (fraction * (at_ends[end + 1] - at_ends[end]) if fraction else 0.0)
    if stops.has_ladder:
        _along_ladder(stops, through)
    else:
        _apart(stops, through)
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
def _apart(stops: Stops, through: Floats) -> None:
    starts, heights, total = stops.starts, stops.heights, 0.0
    for position in range(len(starts) - 1):
        best = IMPOSSIBLE
        for stop in range(starts[position], starts[position + 1]):
            best = max(best, heights[stop])
        for stop in range(starts[position], starts[position + 1]):
            through[stop] = heights[stop] - best
        total += best
    for stop in range(len(through)):
        through[stop] += total
