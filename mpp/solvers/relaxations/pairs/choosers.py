"""Consumers who buy one product for sure, in one form for the rules on budgets and for first choice.

She values an entry at its appeal less its *burden*, and takes the best whose burden is within her cap. Under a rule on
budgets the burden is the price. Under first choice it is minus her utility, scaled to a whole number. Where her
utility rises with the price, each cell counts as the best of those above it when it is bought, and as the worst of
those below it when it stands in the way. That keeps burdens rising along the cells, and errs only in our favour.
"""

from typing import NamedTuple

import numpy as np

from mpp.choice.first import TIE
from mpp.market.money import WITHDRAWN
from mpp.problem.demand import Demand
from mpp.runtime.arrays import Floats, Indices, Ints, starts_of
from mpp.runtime.jit import lean_kernel
from mpp.solvers.relaxations.pairs.grid import CellGrid
from mpp.solvers.tree.cells import Cells
from mpp.solvers.utilities.pieces import Ends, ends_of
from mpp.solvers.utilities.respondents import EPSILON, NEVER, Respondents

_SCALE = 2.0**36  # burdens to the size of a row's utilities
_HEAVIEST = 2.0**57
_IMPOSSIBLE = 1e200  # a burden that stands for a product which she cannot buy


class Choosers(NamedTuple):
    starts: Ints  # by consumer
    weights: Floats
    items: Indices  # by entry
    rows: Ints  # its row of `Burdens`
    appeals: Ints
    caps: Ints
    floors: Ints  # She pays no less than this,
    pays: Ints  # and no more than this.


class Burdens(NamedTuple):
    """By row and cell, rising along each row."""

    lows: Ints  # the least in the cell
    nears: Ints  # that by which she weighs the cell against her other options
    highs: Ints  # the most; WITHDRAWN where nothing says that she would take it


def budget_choosers(demand: Demand, size: int) -> Choosers:
    """An entry that she may pass over for being too cheap is never sure to stand in the way of another."""
    is_unsure = (demand.floors > 0) | (demand.slopes > 0).repeat(np.diff(demand.starts))
    rows = demand.items + size * is_unsure.astype(np.int64)
    return Choosers(
        demand.starts, demand.weights, demand.items, rows, demand.appeals, demand.caps, demand.floors, demand.caps
    )


def price_burdens(grid: CellGrid, weighs_at_top: bool) -> Burdens:
    """Where she buys the cheapest and costs are equal, she pays no more than the lowest top that she can afford."""
    nears = grid.highs if weighs_at_top else grid.lows
    return Burdens(*map(np.vstack, ([grid.lows] * 2, [nears, grid.lows], [grid.highs, np.full_like(nears, WITHDRAWN)])))


def utility_choosers(respondents: Respondents) -> Choosers:
    """Every consumer has an entry for every position. Their rows depend on the box."""
    size, weights = len(respondents.starts) - 1, respondents.weights.ravel()
    caps = np.floor(np.clip(-respondents.outside * _scales(respondents), -_HEAVIEST, _HEAVIEST)).astype(np.int64)
    entries, zeros = np.arange(size * len(weights)), np.zeros(size * len(weights), np.int64)
    items = (entries % size).astype(np.int32)
    starts = starts_of(np.full(len(weights), size))
    return Choosers(starts, weights, items, zeros, zeros, caps.repeat(size), zeros, respondents.horizons[items] - 1)


def utility_burdens(respondents: Respondents, grid: CellGrid, cells: Cells) -> tuple[Burdens, Ints]:
    """Also gives each entry's row. The entries that nobody can buy in the box share the first."""
    costs = np.zeros(len(cells.counts))
    ends = ends_of(respondents, cells.starts, cells.lows, cells.highs, costs)
    outline = ends_of(respondents, np.arange(len(cells.starts)), cells.lowest, cells.highest, costs)
    rows = np.zeros((*respondents.weights.shape, len(costs)), np.int64)
    count = _number_rows(respondents, outline, rows, costs)
    lows, highs = np.empty((2, count, grid.stride), np.int64)
    lows[0] = highs[0] = WITHDRAWN
    beyond = (ends.prices - respondents.knots[ends.segments]).astype(float)
    _fill_burdens(respondents, _scales(respondents), ends, beyond, cells.places[ends.cells], rows, lows, highs)
    return Burdens(lows, lows, highs), rows.ravel()


def _scales(respondents: Respondents) -> Floats:
    return _SCALE / (respondents.slack / (8 * EPSILON) + 1)


@lean_kernel
def _number_rows(respondents: Respondents, outline: Ends, rows: Ints, best: Floats) -> int:
    """An entry gets a row unless its best utility is surely below the worst of another option. Returns their number."""
    (blocks, lanes), count = respondents.weights.shape, 1
    for block in range(blocks):
        utilities, slopes = respondents.utilities[block], respondents.slopes[block]
        for lane in range(lanes):
            sure = respondents.outside[block, lane]
            for i in range(len(best)):
                best[i], worst = NEVER, -NEVER
                for end in range(outline.starts[i], outline.starts[i + 1]):
                    at = outline.segments[end]
                    utility = utilities[at, lane] + slopes[at, lane] * (outline.prices[end] - respondents.knots[at])
                    best[i], worst = max(best[i], utility), min(worst, utility)
                sure = max(sure, worst)
            for i in range(len(best) if respondents.weights[block, lane] else 0):
                if best[i] >= sure - TIE - 4 * respondents.slack[block, lane]:
                    rows[block, lane, i], count = count, count + 1
    return count


@lean_kernel
def _fill_burdens(
    respondents: Respondents,
    scales: Floats,
    ends: Ends,
    beyond: Floats,
    places: Ints,
    rows: Ints,
    lows: Ints,
    highs: Ints,
) -> None:
    """Both are moved out by more than a tie and the rounding, so that burdens in order mean utilities in order."""
    blocks, lanes, size = rows.shape
    for block in range(blocks):
        utilities, slopes = respondents.utilities[block], respondents.slopes[block]
        for lane in range(lanes):
            scale, doubt = -scales[block, lane], 2 + scales[block, lane] * (TIE + 4 * respondents.slack[block, lane])
            for i in range(size):
                row, first, last = np.uint64(rows[block, lane, i]), ends.starts[i], ends.starts[i + 1] - 1
                least, most = -NEVER, -_HEAVIEST
                for step in range(last - first + 1 if row else 0):
                    up, down = np.uint64(first + step), np.uint64(last - step)
                    at = np.uint64(ends.segments[up])
                    most = max(most, (utilities[at, lane] + slopes[at, lane] * beyond[up]) * scale + doubt)
                    highs[row, np.uint64(places[up])] = int(most) if most < _HEAVIEST else WITHDRAWN
                    at = np.uint64(ends.segments[down])
                    least = min(least, (utilities[at, lane] + slopes[at, lane] * beyond[down]) * scale - doubt)
                    held = int(min(max(least, -_HEAVIEST), _HEAVIEST))
                    lows[row, np.uint64(places[down])] = held if least < _IMPOSSIBLE else WITHDRAWN
