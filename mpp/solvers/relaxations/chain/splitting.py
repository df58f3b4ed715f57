"""Where to cut a box: into narrower cells, and into two boxes."""

import numpy as np

from mpp.solvers.tree.box import Box
from mpp.solvers.tree.domain import PriceDomain

_LEAST_SLACK = 0.3  # of a product's share of the gap: added to each cell's slack, so that width counts too
_EVEN_MASS = 0.3  # spread over a product's cells, so that a sure relaxed solution still has a spread
_LEAST_SALES = 0.02  # of an average product's, which breaks ties where nothing sells
_LOWER_SHARE = 0.3  # of the range that `narrower` cuts, for the lower box. Odds vary most at low prices.


def refined(box: Box, domain: PriceDomain, goal: float, room: int) -> Box:
    """Halves the cells whose width most inflates the bound, wide ones that come close to it, up to `room` a product."""
    cells, positions = box.cells, box.cells.positions
    splittable = (cells.lows < cells.highs) & np.isfinite(box.bounds)
    if not splittable.any():
        return box
    slack = box.bound - np.minimum(box.bounds, box.bound)
    lows, highs = domain.selling(cells)
    urgency = (highs - lows) / (slack + _LEAST_SLACK * max(box.bound - goal, 1e-9) / len(box.sold))
    place = np.empty(len(urgency), np.int64)
    place[np.lexsort((-urgency, positions))] = np.arange(len(urgency)) - cells.starts[positions]
    chosen = splittable & (place < (room - cells.counts)[positions])
    return box.with_cells(*domain.split(cells, chosen & ((urgency > 0) | (cells.counts == 1).all())))


def halves(box: Box, domain: PriceDomain) -> list[Box]:
    """Cuts the product whose price the relaxed solution spreads the most, for its sales, at that price's mean.

    The mean is harmonic and the spread relative, because a step among low prices moves more consumers.
    """
    cells, positions, heads = box.cells, box.cells.positions, box.cells.starts[:-1]
    cheapness = 1 / domain.selling(cells)[1]
    mass = box.mass + _EVEN_MASS / cells.counts[positions]
    mass /= np.add.reduceat(mass, heads)[positions]
    means = np.add.reduceat(mass * cheapness, heads)
    spreads = np.add.reduceat(mass * np.abs(cheapness - means[positions]), heads) / means
    sales = box.sold / (box.sold.sum() + 1e-300) + _LEAST_SALES / len(box.sold)
    scores = np.where(cells.counts > 1, spreads * sales, -1)
    if scores.max() < 0:
        return [box]
    i = np.argmax(scores)
    first, last = cells.starts[i], cells.starts[i + 1]
    cut = first + min(max(1, np.count_nonzero(cheapness[first:last] >= means[i])), last - first - 1)
    return box.parted((positions == i) & (np.arange(len(mass)) < cut))


def narrower(box: Box, domain: PriceDomain) -> list[Box]:
    """For a bound that is loose by the ranges of the prices, wherever its relaxed solution lies.

    It cuts the product with the most at stake and the least narrowed range.
    """
    cells, (lows, highs) = box.cells, domain.selling(box.cells)
    if (cells.counts == 1).all():
        return [box]
    ranges = np.add.reduceat(highs - lows + 1.0, cells.starts[:-1])
    i = int(np.argmax(np.where(cells.counts > 1, box.sold * np.sqrt(ranges / domain.ranges), -1)))
    covered = np.cumsum((highs - lows + 1.0)[cells.starts[i] : cells.starts[i + 1] - 1])
    last = min(int(np.searchsorted(covered, _LOWER_SHARE * ranges[i])), len(covered) - 1)
    return box.parted((cells.positions == i) & (cells.places <= last))
