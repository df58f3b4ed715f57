"""Branching on which prices a line uses, where it may use only a few. The bound alone would give each item its own."""

import numpy as np

from mpp.runtime.arrays import Flags
from mpp.solvers.selection.lines import Lines

Window = tuple[int, int]  # the prices from one to the other

_NOTABLE_MASS = 0.05  # Less than this at prices beyond the limit is not worth a branch.


def by_level(lines: Lines, used: tuple[Window, ...], most_prices: int) -> list[tuple[Lines, tuple[Window, ...]]]:
    """Two parts, each with its windows; or none, if the relaxed line about keeps to the limit.

    Every line of the set has a price in each of the `used` windows, which do not overlap. While there are fewer
    windows than prices, a line either has a price in a new window or has none. After that, a window is halved.
    """
    if len(used) < most_prices:
        mass = np.where(_meets(lines, used), 0, lines.mass)
        if mass.sum() < _NOTABLE_MASS:
            return []
        low, high = window = int(lines.lows[mass.argmax()]), int(lines.highs[mass.argmax()])
        without = lines.take((lines.lows < low) | (lines.highs > high))
        return [_using(lines, (*used, window), most_prices), (without, used)]
    for window in used:  # Each now holds exactly one price.
        own = lines.take(_meets(lines, (window,)) & (lines.mass > 0))
        middles = np.unique(own.highs[(own.highs >= window[0]) & (own.highs < window[1])])
        below = ((own.highs <= middles[:, None]) * own.mass).sum(axis=1)
        above = ((own.lows > middles[:, None]) * own.mass).sum(axis=1)
        if (parted := np.minimum(below, above)).max(initial=0) >= _NOTABLE_MASS:
            middle, others = int(middles[parted.argmax()]), tuple(each for each in used if each != window)
            halves = (window[0], middle), (middle + 1, window[1])
            return [_using(lines, (*others, half), most_prices) for half in halves]
    return []


def _using(lines: Lines, used: tuple[Window, ...], most_prices: int) -> tuple[Lines, tuple[Window, ...]]:
    """With as many windows as prices, no price lies outside them."""
    return lines.take(_meets(lines, used)) if len(used) == most_prices else lines, used


def _meets(lines: Lines, windows: tuple[Window, ...]) -> Flags:
    lows, highs = np.array(windows, np.int64).reshape(-1, 2).T
    return np.count_nonzero((lines.lows[:, None] <= highs) & (lines.highs[:, None] >= lows), axis=1) > 0
