"""What the general engine needs of a part under logit or first choice."""

from typing import Any

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.line.boxes import CellView
from mpp.runtime.arrays import Floats, Ints, distinct
from mpp.runtime.jit import lean_kernel, vector_subkernel
from mpp.solvers.parts import BoxBound
from mpp.solvers.relaxations.majorants.mixing import mix_majorants
from mpp.solvers.relaxations.majorants.separable import LineShape, stops_of
from mpp.solvers.relaxations.majorants.shares import Shares, fill_shares, room_for_shares
from mpp.solvers.utilities.pieces import BlockUtilities, Ends, ends_of, fill_block, room_for_utilities
from mpp.solvers.utilities.pricing import UtilityPricing
from mpp.solvers.utilities.respondents import EPSILON, GROUP_BLOCKS, Respondents

_ENTRY_NANOSECONDS = 5  # the general engine's unit of work
_EVEN_PRICES, _MOST_SWITCHES = 24, 200  # among the breakpoints
_SHARE_ROUNDINGS = 32  # in a chance, beyond one for each position
_SAMPLE_LISTS = 8  # from the relaxed solution, to estimate what it sells


class UtilityScorer:
    def __init__(self, part: Problem) -> None:
        self._pricing = UtilityPricing(part)
        self.work = int(self._pricing.list_work / _ENTRY_NANOSECONDS) + 1

    def units(self, base: Ints, lists: Ints) -> Floats:
        return self._pricing.units(lists)

    def breakpoints(self, base: Ints, position: int) -> Ints:
        """Prices spread evenly, the knots, and for rows that switch sharply the prices at which they do."""
        pricing, allowed = self._pricing, self._pricing.allowed
        respondents, low, top = pricing.respondents, allowed.lows[position], pricing.likely_tops[position]
        knots = respondents.knots[respondents.starts[position] : respondents.starts[position + 1]]
        switches = self._switches(base, position, (top - low) / _EVEN_PRICES)
        switches = switches[:: 1 + len(switches) // _MOST_SWITCHES]
        wanted = np.concatenate([np.linspace(low, top, _EVEN_PRICES).astype(np.int64), knots, switches, switches - 1])
        return distinct(np.maximum(allowed.floor(position, np.minimum(wanted, WITHDRAWN - 1)), low))

    def _switches(self, base: Ints, position: int, spacing: float) -> Ints:
        rows = self._pricing.respondents.sample(3 * GROUP_BLOCKS)
        segments = (
            rows.starts[:-1]
            + np.add.reduceat(rows.knots <= np.repeat(base, np.diff(rows.starts)), rows.starts[:-1], dtype=int)
            - 1
        )
        segments = np.maximum(segments, rows.starts[:-1])
        utilities = rows.utilities[:, segments] + rows.slopes[:, segments] * (base - rows.knots[segments])[:, None]
        utilities[:, position] = rows.outside
        own = np.arange(rows.starts[position], rows.starts[position + 1] - 1)
        slopes, leads = rows.slopes[:, own], rows.utilities[:, own] - utilities.max(axis=1, keepdims=True)
        lengths = (rows.knots[own + 1] - rows.knots[own])[:, None]
        crosses = (leads >= 0) != (leads + slopes * lengths >= 0)
        if rows.is_logit:
            crosses &= np.abs(slopes) * spacing > 1
        beyond = -leads[crosses] / slopes[crosses]
        rounded = np.where(slopes[crosses] < 0, np.floor(beyond + 1e-6), np.ceil(beyond - 1e-6))
        return distinct(rows.knots[own][np.nonzero(crosses)[1]] + rounded.astype(np.int64))


class UtilityBound:
    def __init__(self, part: Problem) -> None:
        self._pricing = UtilityPricing(part)
        self.horizons = self._pricing.respondents.horizons  # by position: from this price on, it sells nothing

    def bound(self, cells: CellView, costs: Floats, goal: float, state: Any, others: Floats | None = None) -> BoxBound:
        """The state is the relaxed solution's median prices, at which the next bound is anchored."""
        pricing, starts, lengths = self._pricing, cells.starts, np.diff(cells.starts)
        ends = self._ends(cells, costs)
        # Steering that is centred in each position stays small, and so does the rounding that it adds.
        steering = np.zeros(starts[-1]) if others is None else others - np.repeat(_maxima(others, starts), lengths)
        found = mix_majorants(
            pricing.respondents,
            stops_of(ends, LineShape(False, len(costs))),
            ends,
            np.array(cells.lows[(starts[:-1] + starts[1:] - 1) // 2] if state is None else state, np.int64),
            goal=goal if others is None else -np.inf,
            steering=steering[ends.cells],
        )
        roundings = len(pricing.respondents.weights) + 4
        scores = np.maximum.reduceat(found.sums[:-1], _firsts(ends)) - steering + roundings * EPSILON * np.abs(steering)
        scores[: starts[1]] += found.sums[-1] + found.allowance
        tops = _maxima(scores, starts)

        mass = np.maximum(found.mass, 0)
        mass /= np.repeat(np.add.reduceat(mass, ends.starts[:-1]), np.diff(ends.starts))
        quantiles = (np.arange(_SAMPLE_LISTS)[:, None] + 0.5) / _SAMPLE_LISTS + pricing.positions
        typical = ends.prices[np.searchsorted(np.cumsum(mass), quantiles)]
        return BoxBound(
            bound=float(tops.sum()),
            cell_bounds=scores + np.repeat(tops.sum() - tops, lengths),
            mass=np.bincount(ends.cells, mass).astype(float),
            units=pricing.units(typical).mean(axis=0),
            state=typical[_SAMPLE_LISTS // 2],
            work=int((found.work + _SAMPLE_LISTS * pricing.list_work) / _ENTRY_NANOSECONDS),
            scores=scores,
        )

    def unit_ranges(self, cells: CellView) -> tuple[Floats, Floats]:
        respondents, ends = self._pricing.respondents, self._ends(cells, self._pricing.costs)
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
        return ends_of(self._pricing.respondents, starts, lows, highs, np.array(costs, float))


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
