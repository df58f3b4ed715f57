"""What the general engine needs of a part under logit or first choice."""

from typing import Any

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.line.boxes import CellView
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel, vector_subkernel
from mpp.solvers.parts import BoxBound
from mpp.solvers.relaxations.majorants.mixing import mix_majorants
from mpp.solvers.relaxations.majorants.separable import LineShape, stops_of
from mpp.solvers.relaxations.majorants.shares import Shares, fill_shares, room_for_shares
from mpp.solvers.search.line.scorers.utilities import UtilityScorer
from mpp.solvers.utilities.pieces import BlockUtilities, Ends, ends_of, fill_block, room_for_utilities
from mpp.solvers.utilities.respondents import EPSILON, Respondents, respondents_of

_ENTRY_NANOSECONDS = 5  # the general engine's unit of work
_SHARE_ROUNDINGS = 32  # in a chance, beyond one for each position
_SAMPLE_LISTS = 8  # from the relaxed solution, to estimate what it sells


class UtilityBound:
    def __init__(self, part: Problem) -> None:
        self._part, self._respondents = part, respondents_of(part)[0]
        self._scorer = UtilityScorer(part)
        self.horizons = self._respondents.horizons  # by position: from this price on, it sells nothing

    def bound(self, cells: CellView, costs: Floats, goal: float, state: Any, others: Floats | None = None) -> BoxBound:
        """The state is the relaxed solution's median prices, at which the next bound is anchored."""
        starts, lengths = cells.starts, np.diff(cells.starts)
        ends = self._ends(cells, costs)
        # Steering that is centred in each position stays small, and so does the rounding that it adds.
        steering = np.zeros(starts[-1]) if others is None else others - np.repeat(_maxima(others, starts), lengths)
        found = mix_majorants(
            self._respondents,
            stops_of(ends, LineShape(False, len(costs))),
            ends,
            np.array(cells.lows[(starts[:-1] + starts[1:] - 1) // 2] if state is None else state, np.int64),
            goal=goal if others is None else -np.inf,
            steering=steering[ends.cells],
        )
        roundings = len(self._respondents.weights) + 4
        scores = np.maximum.reduceat(found.sums[:-1], _firsts(ends)) - steering + roundings * EPSILON * np.abs(steering)
        scores[: starts[1]] += found.sums[-1] + found.allowance
        tops = _maxima(scores, starts)

        mass = np.maximum(found.mass, 0)
        mass /= np.repeat(np.add.reduceat(mass, ends.starts[:-1]), np.diff(ends.starts))
        quantiles = (np.arange(_SAMPLE_LISTS)[:, None] + 0.5) / _SAMPLE_LISTS + np.arange(len(costs))
        typical = ends.prices[np.searchsorted(np.cumsum(mass), quantiles)]
        return BoxBound(
            bound=float(tops.sum()),
            cell_bounds=scores + np.repeat(tops.sum() - tops, lengths),
            mass=np.bincount(ends.cells, mass).astype(float),
            units=self._scorer.units(typical[0], typical).mean(axis=0),
            state=typical[_SAMPLE_LISTS // 2],
            work=int((found.work + _SAMPLE_LISTS * self._respondents.weights.size * len(costs)) / _ENTRY_NANOSECONDS),
            scores=scores,
        )

    def unit_ranges(self, cells: CellView) -> tuple[Floats, Floats]:
        respondents, ends = self._respondents, self._ends(cells, self._part.costs.astype(float))
        (blocks, lanes), (least, most) = respondents.weights.shape, np.zeros((2, len(ends.prices)))
        _add_unit_ranges(respondents, ends, room_for_utilities(ends, lanes), room_for_shares(ends, lanes), least, most)
        error = EPSILON * (blocks + lanes + len(ends.starts) + _SHARE_ROUNDINGS) * respondents.weights.sum()
        least, most = (
            np.minimum.reduceat(least, _firsts(ends)) - error,
            np.maximum.reduceat(most, _firsts(ends)) + error,
        )
        is_offered = cells.lows != WITHDRAWN
        return np.maximum(least, 0) * is_offered, most * is_offered

    def _ends(self, cells: CellView, costs: Floats) -> Ends:
        starts, lows, highs = (np.array(array, np.int64) for array in (cells.starts, cells.lows, cells.highs))
        return ends_of(self._respondents, starts, lows, highs, np.array(costs, float))


def _maxima(by_cell: Floats, starts: Ints) -> Floats:
    return np.maximum.reduceat(by_cell, starts[:-1])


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
