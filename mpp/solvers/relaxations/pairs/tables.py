"""From sums of terms to a table for each pair of products, and from the pair's joint chances back to the terms'."""

import numpy as np

from mpp.runtime.jit import inline, lean_kernel
from mpp.solvers.relaxations.pairs.consumers import TermSums
from mpp.solvers.relaxations.pairs.grid import CellGrid, aligned_zeros
from mpp.solvers.relaxations.pairs.lanes import (
    WIDTH,
    filled,
    first_lane,
    last_lane,
    load,
    store,
    sums_from,
    sums_up_to,
)
from mpp.solvers.relaxations.pairs.staircases import Staircases
from mpp.solvers.relaxations.pairs.terms import Singles


def table_space(grid: CellGrid, dtype: type) -> tuple[np.ndarray, np.ndarray]:
    """Two tables with a row and a column to spare, for the staircases that block in every cell."""
    size = (grid.stride + 1) * (grid.stride + WIDTH)
    return aligned_zeros(size, dtype), aligned_zeros(size, dtype)


@lean_kernel
def fill_tables(grid: CellGrid, stairs: Staircases, sums: TermSums, down: np.ndarray, across: np.ndarray) -> None:
    """Turns `sums.corners` into the tables."""
    size, tables, zeros = len(grid.counts), sums.corners, filled(sums.corners, 0.0)
    for i in range(size):
        width = grid.widths[i]
        span = width + WIDTH
        for k in range(i + 1, size):
            for at in range(0, (grid.counts[k] + 1) * span, WIDTH):
                store(down, at, zeros)
                store(across, at, zeros)
            _exchange(stairs, i * size + k, sums.staircases, down, (span, 1), True)
            _exchange(stairs, k * size + i, sums.staircases, across, (1, span), True)
            for cell in range(grid.counts[k]):
                row, corners, along = grid.tables[i, k] + cell * width, zeros, zeros
                for at in range(0, width, WIDTH):
                    corners = sums_up_to(load(tables, row + at)) + last_lane(corners)
                    along = sums_up_to(load(across, cell * span + at)) + last_lane(along)
                    column = load(down, cell * span + at) + corners
                    store(down, (cell + 1) * span + at, load(down, (cell + 1) * span + at) + column)
                    store(tables, row + at, column + along)


@lean_kernel
def find_chances(
    grid: CellGrid, stairs: Staircases, sums: TermSums, chances: Singles, down: Singles, across: Singles
) -> None:
    """Sums the chances of two cells over each term."""
    size, tables = len(grid.counts), sums.corners
    zeros = filled(tables, 0.0)
    for i in range(size):
        width = grid.widths[i]
        span = width + WIDTH
        for k in range(i + 1, size):
            for at in range(0, span, WIDTH):
                store(down, grid.counts[k] * span + at, zeros)
            for cell in range(grid.counts[k] - 1, -1, -1):
                row, corners, along = grid.tables[i, k] + cell * width, zeros, zeros
                store(across, cell * span + width, zeros)
                for at in range(width - WIDTH, -1, -WIDTH):
                    chance = load(chances, row + at)
                    column = load(down, (cell + 1) * span + at) + chance
                    along = sums_from(chance) + first_lane(along)
                    corners = sums_from(column) + first_lane(corners)
                    store(down, cell * span + at, column)
                    store(across, cell * span + at, along)
                    store(tables, row + at, corners)
            _exchange(stairs, i * size + k, sums.staircases, down, (span, 1), False)
            _exchange(stairs, k * size + i, sums.staircases, across, (1, span), False)


@inline
def _exchange(
    stairs: Staircases, pair: int, sums: np.ndarray, table: np.ndarray, strides: tuple[int, int], adds: bool
) -> None:
    """Adds the sums of a pair's staircases to the table along their edges, or else reads them from it."""
    by_step, by_cell = strides
    for staircase in range(stairs.starts[pair], stairs.starts[pair + 1]):
        first = stairs.places[staircase]
        for cell in range(stairs.cells[staircase]):
            at = np.uint64(first + cell)
            place = np.uint64(stairs.steps[at] * by_step + cell * by_cell)
            if adds:
                table[place] += sums[at]
            else:
                sums[at] = table[place]
