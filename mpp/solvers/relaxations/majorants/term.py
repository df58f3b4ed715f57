"""Logit and first choice as one score for each cell, from the majorants of `mixing`; and what they can sell."""

from typing import Any

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.line.boxes import SalesRanges
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel, vector_subkernel
from mpp.solvers.relaxations.majorants.mixing import mix_majorants
from mpp.solvers.relaxations.majorants.shares import Shares, fill_shares, room_for_shares
from mpp.solvers.relaxations.scores import CellScores
from mpp.solvers.run import Run
from mpp.solvers.tree.cells import Cells
from mpp.solvers.utilities.pieces import BlockUtilities, Ends, ends_of, fill_block, room_for_utilities
from mpp.solvers.utilities.respondents import EPSILON, Respondents, respondents_of

_SHARE_ROUNDINGS = 32  # in a chance, beyond one for each position
_SAMPLE_LISTS = 3  # from the relaxed solution, to estimate what it sells


class MajorantScores:
    """A `CellScorer`, whose state is the relaxed solution's median prices: the anchor while there is no incumbent."""

    def __init__(self, run: Run, part: Problem) -> None:
        self._run, self._part, self._respondents = run, part, respondents_of(part)[0]
        self._counts_sales = any(rule.on_sales for rule in part.line)

    def scores(self, cells: Cells, costs: Floats, state: Any, others: Floats) -> CellScores:
        run, respondents, heads = self._run, self._respondents, cells.starts[:-1]
        ends = ends_of(respondents, cells.starts, cells.lows, cells.highs, np.array(costs, float))
        # Steering that is centred in each position stays small, and so does the rounding that it adds.
        steering = others - np.maximum.reduceat(others, heads)[cells.positions]
        anchor = run.prices if run.incumbent or state is None else state
        found = mix_majorants(respondents, ends, anchor, steering[ends.cells], lambda: run.expired)
        roundings = len(respondents.weights) + 4
        scores = np.maximum.reduceat(found.sums[:-1], _firsts(ends)) - steering + roundings * EPSILON * np.abs(steering)
        scores[: cells.starts[1]] += found.sums[-1] + found.allowance
        mass = np.maximum(found.mass, 0)
        mass /= np.repeat(np.add.reduceat(mass, ends.starts[:-1]), np.diff(ends.starts))
        quantiles = (np.arange(_SAMPLE_LISTS)[:, None] + 0.5) / _SAMPLE_LISTS + np.arange(len(heads))
        typical = ends.prices[np.searchsorted(np.cumsum(mass), quantiles)]
        units = (
            np.mean([self._units(prices) for prices in typical], axis=0) if self._counts_sales else found.disagreement
        )
        return CellScores(scores, units, found.disagreement, typical[_SAMPLE_LISTS // 2], found.work)

    def _units(self, prices: Ints) -> Floats:
        return utility_sales_ranges(self._part, Cells.of(np.arange(len(prices) + 1), prices, prices)).most


def utility_sales_ranges(part: Problem, cells: Cells) -> SalesRanges:
    respondents = respondents_of(part)[0]
    ends = ends_of(respondents, cells.starts, cells.lows, cells.highs, part.costs.astype(float))
    (blocks, lanes), (least, most) = respondents.weights.shape, np.zeros((2, len(ends.prices)))
    _add_unit_ranges(respondents, ends, room_for_utilities(ends, lanes), room_for_shares(ends, lanes), least, most)
    everyone, firsts, is_offered = respondents.weights.sum(), _firsts(ends), cells.lows != WITHDRAWN
    error = EPSILON * (blocks + lanes + len(ends.starts) + _SHARE_ROUNDINGS) * everyone
    least, most = np.minimum.reduceat(least, firsts) - error, np.maximum.reduceat(most, firsts) + error
    return SalesRanges(np.maximum(least, 0) * is_offered, most * is_offered, np.full(len(most), everyone))


def _firsts(ends: Ends) -> Ints:
    """By cell, its first end."""
    return np.flatnonzero(np.diff(ends.cells, prepend=-1))


@lean_kernel
def _add_unit_ranges(
    respondents: Respondents, ends: Ends, utilities: BlockUtilities, shares: Shares, least: Floats, most: Floats
) -> None:
    """By end, on its whole piece."""
    for block in range(len(respondents.weights)):
        fill_block(respondents, block, ends, utilities)
        fill_shares(respondents, block, ends, utilities, shares)
        _add_weighted(shares.least, respondents.weights[block], least)
        _add_weighted(shares.most, respondents.weights[block], most)


@vector_subkernel
def _add_weighted(chances: Floats, weights: Floats, units: Floats) -> None:
    for end in range(len(units)):
        total = 0.0
        for lane in range(len(weights)):
            total += weights[lane] * chances[end, lane]
        units[end] += total
