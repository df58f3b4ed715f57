"""The inner problem of the Lagrangian bound: the best cell for each product, given what each cell scores.

On a ladder a cell's score may depend on the cell of the neighbouring rung, and a dynamic program runs along the
chain. Beside the maximum, which is the bound, it yields a softened distribution that gives the multipliers a gradient.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Floats, Ints, starts_of
from mpp.runtime.jit import inline, lean_kernel, subkernel, vector_subkernel
from mpp.solvers.tree.cells import Cells

NO_NEIGHBOUR = -1
_NEGLIGIBLE_EXPONENT = -10.0
_NEGLIGIBLE_CHANCE = 1e-7
_MEMORY = 0.85  # the weight of the earlier steps in a cell's mean chance


class ChainTables(NamedTuple):
    """Each product has a table with a row a cell, one spare row, and a column for each cell of its neighbour."""

    starts: Ints
    lows: Ints
    highs: Ints
    positions: Ints
    direction: int  # +1: the neighbour is the rung above; -1: the rung below; 0: no ladder
    full_ladder: bool  # whether no rung is left out below one that is offered. Only then does the program keep order.
    order: Ints  # the positions, each after its neighbour
    neighbours: Ints  # by position
    rows: Ints  # by cell: where its row begins
    widths: Ints  # by cell: the length of its row
    margins: Floats  # by cell: the most that a sale there earns
    pairs: Floats  # by table place: the score
    shares: Floats  # by table place: the chance of an earlier row together with this column or a later one
    mass: Floats  # by cell: its chance
    below: Floats  # by cell: the chance of it or a cheaper one
    hard: Floats  # by cell: the best score of the chain up to it
    soft: Floats  # by cell: the same, softened


def chain_tables(cells: Cells, direction: int, full_ladder: bool) -> ChainTables:
    """Where any rung may be left out, the chain passes over those that surely are."""
    counts, positions = cells.counts, cells.positions
    is_linked = (full_ladder | (cells.lows[cells.starts[:-1]] < WITHDRAWN)) & (direction != 0)
    linked = np.flatnonzero(is_linked)[:: direction or 1]
    neighbours = np.full(len(counts), NO_NEIGHBOUR)
    neighbours[linked[1:]] = linked[:-1]
    widths = np.where(neighbours == NO_NEIGHBOUR, 1, counts[neighbours])
    tables = starts_of((counts + 1) * widths)
    rows = tables[positions] + (np.arange(len(positions)) - cells.starts[positions]) * widths[positions]
    order = np.concatenate([linked, np.flatnonzero(~is_linked)])
    pairs, shares = np.zeros((2, tables[-1]))
    margins, mass, below, hard, soft = np.zeros((5, len(positions)))
    shape = (cells.starts, cells.lows, cells.highs, positions, direction, full_ladder, order, neighbours)
    return ChainTables(*shape, rows, widths[positions], margins, pairs, shares, mass, below, hard, soft)


@lean_kernel
def solve_chain(
    chain: ChainTables, constant: float, temperature: float, best: float, bounds: Floats, mean_mass: Floats
) -> float:
    """The lower of `best` and the bound that the scores give: minus infinity if the box holds no price list.

    It sets the chain's chances and moves `mean_mass` toward them. A better bound also lowers the cells' `bounds`.
    """
    total, cooling = constant, 1 / temperature
    for step in range(len(chain.order)):
        i = chain.order[step]
        _extend(chain, i, temperature)
        if _ends_a_chain(chain, step):
            total += _soften(chain, chain.starts[i], chain.starts[i + 1], cooling)
    if total == -np.inf:
        return total
    _share_out(chain, cooling)
    if total < best:
        _lower_cell_bounds(chain, total, bounds)
    for c in range(len(mean_mass)):
        mean_mass[c] += (1 - _MEMORY) * (chain.mass[c] - mean_mass[c])
    return min(best, total)


@inline
def _ends_a_chain(chain: ChainTables, step: int) -> bool:
    return step == len(chain.order) - 1 or chain.neighbours[chain.order[step + 1]] == NO_NEIGHBOUR


@subkernel
def _extend(chain: ChainTables, i: int, temperature: float) -> None:
    """Finds the best score of the chain up to each cell of position i."""
    lows, highs, hard, soft = chain.lows, chain.highs, chain.hard, chain.soft
    first, last, cooling = chain.starts[i], chain.starts[i + 1], 1 / temperature
    if chain.neighbours[i] == NO_NEIGHBOUR:
        for c in range(first, last):
            hard[c] = soft[c] = chain.pairs[chain.rows[c]]
        return
    width, other = chain.widths[first], chain.starts[chain.neighbours[i]]
    is_above, is_below = chain.full_ladder and chain.direction > 0, chain.full_ladder and chain.direction < 0
    begin, end = 0, 0 if is_below else width  # the neighbour's cells that keep to the ladder
    for c in range(first, last):
        row = chain.pairs[chain.rows[c] : chain.rows[c] + width]
        while is_above and begin < width and highs[other + begin] < lows[c]:
            begin += 1
        while is_below and end < width and lows[other + end] <= highs[c]:
            end += 1
        row[:begin] = -np.inf
        row[end:] = -np.inf
        hard[c] = soft[c] = _best_sum(row, hard[other : other + width])
        if hard[c] > -np.inf:
            softest, weight = _best_sum(row, soft[other : other + width]), 0.0
            for t in range(begin, end):
                exponent = (row[t] + soft[other + t] - softest) * cooling
                if exponent > _NEGLIGIBLE_EXPONENT:
                    weight += _rough_exp(exponent)
            soft[c] = softest + temperature * np.log(weight)


@vector_subkernel
def _best_sum(one: Floats, other: Floats) -> float:
    best = -np.inf
    for t in range(len(one)):
        total = one[t] + other[t]
        best = total if total > best else best
    return best


@inline
def _rough_exp(exponent: float) -> float:
    """Good to a percent or so. The chances only steer the multipliers, and any multipliers are valid."""
    power = 1 + exponent / 64 * (1 + exponent / 128)
    for _ in range(6):
        power *= power
    return power


@subkernel
def _soften(chain: ChainTables, first: int, last: int, cooling: float) -> float:
    """Sets the chances of the cells that end a chain, and returns its best score."""
    best, softest, weight = -np.inf, -np.inf, 0.0
    for c in range(first, last):
        best, softest = max(best, chain.hard[c]), max(softest, chain.soft[c])
    for c in range(first, last):
        exponent = (chain.soft[c] - softest) * cooling
        chain.mass[c] = _rough_exp(exponent) if exponent > _NEGLIGIBLE_EXPONENT else 0.0
        weight += chain.mass[c]
    for c in range(first, last):
        chain.mass[c] /= weight
    return best


@subkernel
def _share_out(chain: ChainTables, cooling: float) -> None:
    """Passes the chances back along the chain, and sums them so that any rectangle of a table takes two look-ups."""
    starts, pairs, shares, mass, soft = chain.starts, chain.pairs, chain.shares, chain.mass, chain.soft
    for step in range(len(chain.order) - 1, -1, -1):
        i = chain.order[step]
        first, linked = starts[i], chain.neighbours[i] != NO_NEIGHBOUR
        width, other, so_far = chain.widths[first], starts[chain.neighbours[i]], 0.0
        for t in range(width if linked else 0):
            mass[other + t] = 0.0
        for c in range(first, starts[i + 1]):
            row, tail = chain.rows[c], 0.0 if linked else mass[c]
            so_far += mass[c]
            chain.below[c] = so_far
            above, here = shares[row : row + width], shares[row + width : row + 2 * width]
            if linked and mass[c] > _NEGLIGIBLE_CHANCE:
                for t in range(width - 1, -1, -1):
                    exponent = (pairs[row + t] + soft[other + t] - soft[c]) * cooling
                    if exponent > _NEGLIGIBLE_EXPONENT:
                        chance = mass[c] * _rough_exp(exponent)
                        mass[other + t] += chance
                        tail += chance
                    here[t] = above[t] + tail
            else:
                for t in range(width):
                    here[t] = above[t] + tail


@subkernel
def _lower_cell_bounds(chain: ChainTables, total: float, bounds: Floats) -> None:
    """Lowers each cell's bound to the best that a price list through it scores."""
    starts, hard = chain.starts, chain.hard
    onward = chain.soft  # free by now: the best score of the rest of the chain
    for step in range(len(chain.order) - 1, -1, -1):
        i = chain.order[step]
        first, last = starts[i], starts[i + 1]
        if _ends_a_chain(chain, step):
            best = -np.inf
            for c in range(first, last):
                best = max(best, hard[c])
            for c in range(first, last):
                onward[c] = total - best
        for c in range(first, last):
            bounds[c] = min(bounds[c], hard[c] + onward[c])
        if chain.neighbours[i] != NO_NEIGHBOUR:
            other = starts[chain.neighbours[i]]
            reached = onward[other : other + chain.widths[first]]
            reached[:] = -np.inf
            for c in range(first, last):
                row, rest = chain.pairs[chain.rows[c] : chain.rows[c] + len(reached)], onward[c]
                for t in range(len(reached)):
                    reached[t] = row[t] + rest if row[t] + rest > reached[t] else reached[t]
