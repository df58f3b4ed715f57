"""Where to cut a box: into narrower cells, and into two boxes."""

from typing import Protocol

import numpy as np

from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells

_LEAST_SLACK = 0.3  # of a product's share of the gap: added to each cell's slack, so that width counts too
_EVEN_MASS = 0.3  # spread over a product's cells, so that a sure relaxed solution still has a spread
_INTEREST_SHARE = 0.02


class Divisible(Protocol):
    def split(self, cells: Cells, chosen: Flags) -> tuple[Cells, Ints]:
        """Halves the chosen cells, none of which is a single price. Also returns each new cell's parent."""


def refined(box: Box, domain: Divisible, value: float, room: int) -> Box:
    """Halves the cells whose width most inflates the bound, wide ones that come close to it, up to `room` a product."""
    cells, positions = box.cells, box.cells.positions
    splittable = (cells.lows < cells.highs) & np.isfinite(box.bounds)
    if not splittable.any():
        return box
    slack = box.bound - np.minimum(box.bounds, box.bound)
    urgency = (cells.highs - cells.lows) / (slack + _LEAST_SLACK * max(box.bound - value, 1e-9) / len(box.sold))
    place = np.empty(len(urgency), np.int64)
    place[np.lexsort((-urgency, positions))] = np.arange(len(urgency)) - cells.starts[positions]
    chosen = splittable & (place < (room - cells.counts)[positions])
    finer, parents = domain.split(cells, chosen)
    return box._replace(cells=finer, bounds=box.bounds[parents], mass=(box.mass / (1 + chosen))[parents])


def halves(box: Box, ceilings: Ints, interest: Floats) -> list[Box]:
    """Cuts the product whose price the relaxed solution spreads the most, for its sales, at that price's mean.

    The mean is harmonic and the spread relative, because a step among low prices moves more consumers.
    `interest` is each product's share of the budgets; it breaks ties where nothing sells.
    """
    cells, positions, heads = box.cells, box.cells.positions, box.cells.starts[:-1]
    cheapness = 1 / np.minimum(cells.highs, ceilings[positions])
    mass = box.mass + _EVEN_MASS / cells.counts[positions]
    mass /= np.add.reduceat(mass, heads)[positions]
    means = np.add.reduceat(mass * cheapness, heads)
    spreads = np.add.reduceat(mass * np.abs(cheapness - means[positions]), heads) / means
    sales = box.sold / (box.sold.sum() + 1e-300) + _INTEREST_SHARE * interest
    scores = np.where(cells.counts > 1, spreads * sales, -1)
    if scores.max() < 0:
        return [box]
    i = np.argmax(scores)
    first, last = cells.starts[i], cells.starts[i + 1]
    cut = first + min(max(1, np.count_nonzero(cheapness[first:last] >= means[i])), last - first - 1)
    cheap = np.arange(len(mass)) < cut
    return [half for side in (cheap, ~cheap) if (half := box.keep((positions != i) | side)) is not None]
