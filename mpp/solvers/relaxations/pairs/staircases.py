"""Terms of like shape, summed before they enter a table, so that a table costs the same for any number of consumers.

A rival k blocks the cell l of product i in its cells with `high <= min(cap, near[l] + lead)`, in burdens. In the table
of the two products, the edge of that region is a *staircase*. Terms are sorted into classes, and a class takes the
least lead and the least cap of its members. That blocks less, so the bound stays valid. Where consumers have burdens
of their own, each term is a class.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Indices, Ints, starts_of
from mpp.runtime.jit import inline, lean_kernel
from mpp.solvers.relaxations.pairs.choosers import Burdens
from mpp.solvers.relaxations.pairs.grid import CellGrid, count_up_to
from mpp.solvers.relaxations.pairs.lanes import WIDTH
from mpp.solvers.relaxations.pairs.terms import Bytes

BY_LEAD, BY_CAP, ALONE = range(3)  # By lead suits the best bargain, where a rival that she prefers is within her cap.
_CLASS = np.dtype([(name, np.int64) for name in ("pair", "own_row", "rival_row", "lead", "cap", "cells")])


class StairClasses(NamedTuple):
    """An ordered pair of products is numbered `i * size + k`."""

    sorting: int
    edges: Ints  # by pair: the rising leads that part its classes
    numbers: Indices  # by pair and column: the class, or -1
    classes: np.ndarray
    used: Ints  # one number: how many classes there are


class Staircases(NamedTuple):
    starts: Ints  # by ordered pair: its first staircase
    places: Ints  # by staircase: its first place. It takes whole lanes.
    cells: Ints  # by staircase: how many cells it covers
    steps: Bytes  # by place: the first cell of the rival that does not block


def stair_classes(grid: CellGrid, tops: Ints, sorting: int, count: int, terms: int) -> StairClasses:
    """`count` is the number of classes by lead. They are narrow where the cells are."""
    size = len(grid.counts)
    edges = np.zeros((size * size, 1 if sorting == ALONE else 3 * (grid.stride + 1)), np.int64)
    if sorting == BY_LEAD:
        places = np.linspace(0, 1, count)
        marks = np.empty((size, count), np.int64)
        for i, cells in enumerate(grid.counts):
            ends = np.minimum(np.append(grid.lows[i, 0], grid.highs[i, :cells]), tops[i])
            marks[i] = np.interp(places * cells, np.arange(cells + 1), ends)
        edges = (marks[None, :, :] - marks[:, None, ::-1]).reshape(size * size, count)
    classes = np.empty(terms if sorting == ALONE else edges.size, _CLASS)
    return StairClasses(sorting, edges, np.full(edges.shape, -1, np.int32), classes, np.zeros(1, np.int64))


@inline
def join_class(
    sorted_by: StairClasses, pair: int, rows: tuple[int, int], lead: int, cap: int, affordable: int, cells: int
) -> int:
    """`affordable` counts the rival's cells within her cap, and `cells` those of the product that she may buy."""
    column = 0 if sorted_by.sorting == ALONE else 3 * affordable + (lead >= 0) + (lead > 0)
    if sorted_by.sorting == BY_LEAD:
        column = count_up_to(sorted_by.edges, pair, sorted_by.edges.shape[1] - 1, lead)
    number = np.int64(sorted_by.numbers[pair, column])
    if number < 0 or sorted_by.sorting == ALONE:
        number = sorted_by.numbers[pair, column] = sorted_by.used[0]
        sorted_by.used[0] += 1
        new = sorted_by.classes[number]
        new.pair, new.own_row, new.rival_row, new.lead, new.cap, new.cells = pair, rows[0], rows[1], lead, cap, cells
    joined = sorted_by.classes[number]
    joined.lead, joined.cells = min(joined.lead, lead), max(joined.cells, cells)
    joined.cap = WITHDRAWN if sorted_by.sorting == BY_LEAD else min(joined.cap, cap)
    return number  # type: ignore[return-value]


def staircases_of(grid: CellGrid, burdens: Burdens, sorted_by: StairClasses) -> tuple[Staircases, Ints]:
    """Also returns the first place of each class."""
    classes = sorted_by.classes[: sorted_by.used[0]]
    order = np.argsort(classes["pair"].astype(np.uint16), kind="stable")  # 16-bit keys sort in linear time
    cells = classes["cells"][order]
    places, by_class = starts_of(-(-cells // WIDTH) * WIDTH), np.empty(len(order), np.int64)
    by_class[order] = places[:-1]
    starts = starts_of(np.bincount(classes["pair"], minlength=len(grid.counts) ** 2))
    staircases = Staircases(starts, places, cells, np.zeros(places[-1], np.uint8))
    _trace(grid.counts, burdens, classes, by_class, staircases.steps)
    return staircases, by_class


@lean_kernel
def _trace(counts: Ints, burdens: Burdens, classes: np.ndarray, places: Ints, steps: Bytes) -> None:
    for number in range(len(classes)):
        each, step = classes[number], 0
        nears, highs, count = (
            burdens.nears[each.own_row],
            burdens.highs[each.rival_row],
            counts[each.pair % len(counts)],
        )
        for cell in range(each.cells):
            while step < count and highs[step] <= min(each.cap, nears[cell] + each.lead):
                step += 1
            steps[places[number] + cell] = step
