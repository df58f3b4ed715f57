"""Terms of like shape, summed before they enter a table, so that a table costs the same for any number of consumers.

A rival k blocks the cell l of product i in its cells with `high <= min(cap, near[l] + lead)`. In the table of the two
products, the edge of that region is a *staircase*. Terms are sorted into classes, and a class takes the least lead
and the least cap of its members. That blocks less, so the bound stays valid.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Ints, starts_of
from mpp.runtime.jit import inline, lean_kernel
from mpp.solvers.relaxations.pairs.grid import CellGrid, count_up_to
from mpp.solvers.relaxations.pairs.terms import Bytes


class StairClasses(NamedTuple):
    """A row for each ordered pair of products, `i * size + k`, and a column for each class."""

    by_lead: bool  # under gain, where a rival that she prefers is always within her cap
    edges: Ints  # the rising leads that part the classes
    leads: Ints  # WITHDRAWN where a class has no member
    caps: Ints


class Staircases(NamedTuple):
    starts: Ints  # by ordered pair. Each staircase takes `widths[i]` places.
    steps: Bytes  # by place: the first cell of the rival that does not block


def stair_classes(grid: CellGrid, tops: Ints, by_lead: bool, count: int) -> StairClasses:
    """`count` is the number of classes by lead. They are narrow where the cells are."""
    size = len(grid.counts)
    edges = np.zeros((size * size, 3 * (grid.stride + 1)), np.int64)
    if by_lead:
        places = np.linspace(0, 1, count)
        marks = np.empty((size, count), np.int64)
        for i, cells in enumerate(grid.counts):
            ends = np.minimum(np.append(grid.lows[i, 0], grid.highs[i, :cells]), tops[i])
            marks[i] = np.interp(places * cells, np.arange(cells + 1), ends)
        edges = (marks[None, :, :] - marks[:, None, ::-1]).reshape(size * size, count)
    return StairClasses(by_lead, edges, np.full_like(edges, WITHDRAWN), np.full_like(edges, WITHDRAWN))


@inline
def join_class(classes: StairClasses, pair: int, lead: int, cap: int, affordable_cells: int) -> int:
    count = classes.edges.shape[1]
    if classes.by_lead:
        column = count_up_to(classes.edges, pair, count - 1, lead)
    else:
        column = 3 * affordable_cells + (lead >= 0) + (lead > 0)
        classes.caps[pair, column] = min(classes.caps[pair, column], cap)
    classes.leads[pair, column] = min(classes.leads[pair, column], lead)
    return pair * count + column


def staircases_of(grid: CellGrid, classes: StairClasses) -> tuple[Staircases, Ints]:
    """Also returns the first place of each class."""
    lengths = (classes.leads < WITHDRAWN) * grid.widths.repeat(len(grid.counts))[:, None]
    places = starts_of(lengths.ravel())
    staircases = Staircases(places[:: lengths.shape[1]].copy(), np.zeros(places[-1], np.uint8))
    _trace(grid, classes, staircases.steps)
    return staircases, places


@lean_kernel
def _trace(grid: CellGrid, classes: StairClasses, steps: Bytes) -> None:
    size, at = len(grid.counts), 0
    for pair in range(size * size):
        i, k = pair // size, pair % size
        for column in range(classes.leads.shape[1]):
            lead, cap, step = classes.leads[pair, column], classes.caps[pair, column], 0
            if lead < WITHDRAWN:
                for cell in range(grid.counts[i]):
                    while step < grid.counts[k] and grid.highs[k, step] <= min(cap, grid.nears[i, cell] + lead):
                        step += 1
                    steps[at + cell] = step
                at += grid.widths[i]
