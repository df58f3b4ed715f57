"""The inner problem of the Lagrangian bound: the best cell for each product, given what each cell scores.

On a ladder a cell's score may depend on the cell of the neighbouring rung, and a dynamic program runs along the
chain. Beside the maximum, which is the bound, it yields a softened distribution that gives the multipliers a gradient.
"""

from typing import NamedTuple

import numpy as np

from mpp.arrays import Floats, Ints, starts_of
from mpp.bounds.cells import Cells
from mpp.jit import lean_kernel

_NEGLIGIBLE = -14.0  # of the exponent


class Chain(NamedTuple):
    """Each product has a table with a row a cell, one spare row, and a column for each cell of its neighbour."""

    starts: Ints
    lows: Ints
    highs: Ints
    direction: int  # +1: the neighbour is the rung above; -1: the rung below; 0: no ladder
    rows: Ints  # by cell: where its row begins
    widths: Ints  # by cell: the length of its row
    margins: Floats  # by cell: the most that a sale there earns
    pairs: Floats  # by table place: the score
    shares: Floats  # by table place: the chance of an earlier row together with this column or a later one
    mass: Floats  # by cell: its chance
    below: Floats  # by cell: the chance of it or a cheaper one
    hard: Floats  # by cell: the best score of the chain up to it
    soft: Floats
    scratch: Floats


class Scores(NamedTuple):
    """What some consumers add to the cells' scores, as differences that the chain sums up and clears."""

    corners: Floats  # by table place: weight, and weight x charge
    penalties: Floats  # by cell: taken from it and every cheaper cell
    fixed: Floats  # by cell: what does not depend on the multipliers; never cleared
    constant: Floats
    sold: Floats  # by cell: the relaxed solution's sales to consumers with a choice, summed over the steps


def new_chain(cells: Cells, direction: int, tops: Ints, costs: Ints) -> Chain:
    counts, positions = cells.counts, cells.positions
    widths = np.roll(counts, direction) if direction else np.ones_like(counts)
    widths[0 if direction >= 0 else -1] = 1
    tables = starts_of((counts + 1) * widths)
    rows = tables[positions] + (np.arange(len(positions)) - cells.starts[positions]) * widths[positions]
    margins = (np.minimum(cells.highs, tops[positions]) - costs[positions]).astype(float)
    by_place, by_cell = np.zeros((2, tables[-1])), np.zeros((4, len(positions)))
    return Chain(
        *cells[:3], direction, rows, widths[positions], margins, *by_place, *by_cell, np.zeros((2, widths.max()))
    )


def new_scores(chain: Chain) -> Scores:
    cells = len(chain.rows)
    return Scores(np.zeros((len(chain.pairs), 2)), np.zeros(cells), np.zeros(cells), np.zeros(1), np.zeros(cells))


@lean_kernel
def best_chain(chain: Chain, scores: Scores, temperature: float) -> float:
    """The bound at the multipliers that gave these scores; minus infinity if the box holds no price list."""
    starts, lows, highs, direction, rows, widths, margins, pairs, shares, mass, below, hard, soft, scratch = chain
    corners, penalties, size, cooling = scores.corners, scores.penalties, len(starts) - 1, 1 / temperature
    total, scores.constant[0] = scores.constant[0], 0.0
    for step in range(size):
        i = size - 1 - step if direction < 0 else step
        first, last, linked = starts[i], starts[i + 1], direction != 0 and step > 0
        width, other = widths[first], starts[i - direction] if linked else 0
        penalty = 0.0
        for c in range(last - 1, first - 1, -1):
            penalty += penalties[c]
            hard[c], penalties[c] = scores.fixed[c] - penalty, 0.0
        for t in range(width):
            scratch[0, t] = scratch[1, t] = corners[rows[last - 1] + width + t, 0] = 0.0
            corners[rows[last - 1] + width + t, 1] = 0.0
        for c in range(first, last):
            row, score, best, softest = rows[c], hard[c], -np.inf, -np.inf
            for t in range(width):
                scratch[0, t] += corners[row + t, 0]
                scratch[1, t] += corners[row + t, 1]
                corners[row + t, 0] = corners[row + t, 1] = 0.0
                score += margins[c] * scratch[0, t] - scratch[1, t]
                if not linked:
                    pairs[row] = best = softest = score
                elif highs[other + t] >= lows[c] if direction > 0 else lows[other + t] <= highs[c]:
                    pairs[row + t] = score
                    best, softest = max(best, score + hard[other + t]), max(softest, score + soft[other + t])
                else:
                    pairs[row + t] = -np.inf
            hard[c], soft[c] = best, softest
            if linked and best > -np.inf:
                weight = 0.0
                for t in range(width):
                    exponent = (pairs[row + t] + soft[other + t] - softest) * cooling
                    if exponent > _NEGLIGIBLE:
                        weight += np.exp(exponent)
                soft[c] += temperature * np.log(weight)
        if direction == 0 or step == size - 1:
            total += _soften(chain, first, last, cooling)
    if total > -np.inf:
        _share_out(chain, cooling)
    return total


@lean_kernel
def _soften(chain: Chain, first: int, last: int, cooling: float) -> float:
    """Sets the chances of the cells that end a chain, and returns its best score."""
    best, softest, weight = -np.inf, -np.inf, 0.0
    for c in range(first, last):
        best, softest = max(best, chain.hard[c]), max(softest, chain.soft[c])
    for c in range(first, last):
        exponent = (chain.soft[c] - softest) * cooling
        chain.mass[c] = np.exp(exponent) if exponent > _NEGLIGIBLE else 0.0
        weight += chain.mass[c]
    for c in range(first, last):
        chain.mass[c] /= weight
    return best


@lean_kernel
def _share_out(chain: Chain, cooling: float) -> None:
    """Passes the chances back along the chain, and sums them so that any rectangle of a table takes two look-ups."""
    starts, _, _, direction, rows, widths, _, pairs, shares, mass, below, _, soft, _ = chain
    size = len(starts) - 1
    for step in range(size - 1, -1, -1):
        i = size - 1 - step if direction < 0 else step
        first, linked = starts[i], direction != 0 and step > 0
        width, other, so_far = widths[first], starts[i - direction] if linked else 0, 0.0
        for t in range(width if linked else 0):
            mass[other + t] = 0.0
        for c in range(first, starts[i + 1]):
            row, tail = rows[c], 0.0 if linked else mass[c]
            so_far += mass[c]
            below[c] = so_far
            for t in range(width - 1, -1, -1):
                if linked and mass[c] > 1e-9:
                    exponent = (pairs[row + t] + soft[other + t] - soft[c]) * cooling
                    if exponent > _NEGLIGIBLE:
                        chance = mass[c] * np.exp(exponent)
                        mass[other + t] += chance
                        tail += chance
                shares[row + width + t] = shares[row + t] + tail


@lean_kernel
def cell_bounds(chain: Chain, total: float, bounds: Floats) -> None:
    """Lowers each cell's bound to the best that a price list through it scored in the last `best_chain`."""
    starts, _, _, direction, rows, widths, _, pairs, _, _, _, hard, soft, _ = chain
    size = len(starts) - 1
    onward = soft  # free by now: the best score of the rest of the chain
    for step in range(size - 1, -1, -1):
        i = size - 1 - step if direction < 0 else step
        first, last = starts[i], starts[i + 1]
        if direction == 0 or step == size - 1:
            best = -np.inf
            for c in range(first, last):
                best = max(best, hard[c])
            for c in range(first, last):
                onward[c] = total - best
        for c in range(first, last):
            bounds[c] = min(bounds[c], hard[c] + onward[c])
        if direction != 0 and step > 0:
            other = starts[i - direction]
            for t in range(widths[first]):
                onward[other + t] = -np.inf
            for c in range(first, last):
                for t in range(widths[first]):
                    onward[other + t] = max(onward[other + t], pairs[rows[c] + t] + onward[c])
