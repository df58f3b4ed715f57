"""A box's cells as the kernels see them, with room for a table on each pair of products."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.rules.line.boxes import Pair
from mpp.runtime.arrays import Flags, Ints, starts_of
from mpp.runtime.jit import inline
from mpp.solvers.relaxations.pairs.lanes import WIDTH
from mpp.solvers.tree.cells import Cells


class CellGrid(NamedTuple):
    """Arrays by cell have a row for each product, padded to `stride`.

    The table of products i < k starts at `tables[i, k]`. It has a row of `widths[i]` places for each cell of k.
    """

    counts: Ints
    widths: Ints  # the counts, rounded up to whole lanes
    stride: int
    lows: Ints
    highs: Ints
    tables: Ints
    table_size: int

    @property
    def real(self) -> Flags:
        """By cell: false in the padding."""
        return np.arange(self.stride) < self.counts[:, None]

    @property
    def pairs(self) -> frozenset[Pair]:
        return _pairs(len(self.counts))

    def rows(self, table: np.ndarray, pair: Pair) -> np.ndarray:
        """The pair's part of a table as it is stored, padding included."""
        width = self.widths[pair[0]]
        return table[self.tables[pair] :][: width * self.counts[pair[1]]].reshape(-1, width)

    def view(self, table: np.ndarray, pair: Pair) -> np.ndarray:
        return self.rows(table, pair)[:, : self.counts[pair[0]]].T

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Spreads out values that are listed as `Cells` lists them, along the last axis."""
        spread = np.zeros((*values.shape[:-1], *self.lows.shape), values.dtype)
        spread[..., self.real] = values
        return spread


def cell_grid(cells: Cells) -> CellGrid:
    size, widths = len(cells.counts), -(-cells.counts // WIDTH) * WIDTH
    stride = int(widths.max())
    lows, highs = np.full((2, size, stride), WITHDRAWN)
    real = np.arange(stride) < cells.counts[:, None]
    lows[real], highs[real] = cells.lows, cells.highs
    starts = starts_of(np.triu(np.outer(widths, cells.counts), 1).ravel())
    return CellGrid(cells.counts, widths, stride, lows, highs, starts[:-1].reshape(size, -1), int(starts[-1]))


@cache
def _pairs(size: int) -> frozenset[Pair]:
    return frozenset(itertools.combinations(range(size), 2))


def aligned_zeros(size: int, dtype: type) -> np.ndarray:
    """Lanes that straddle two cache lines take twice as long to move."""
    spare: np.ndarray = np.zeros(size + WIDTH, dtype)
    first = -spare.__array_interface__["data"][0] % 64 // spare.itemsize
    return spare[first : first + size]


@inline
def count_up_to(rising: Ints, row: int, count: int, most: int) -> int:
    """How many of the first `count` values in a row are at most `most`. There is at least one value."""
    first = 0
    while count > 1:
        half = count >> 1
        first += half * (rising[row, first + half - 1] <= most)
        count -= half
    return first + (rising[row, first] <= most)
