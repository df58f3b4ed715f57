"""Builds the majorants of blocks of rows in a box, each row's by the method that suits it."""

from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel, vector_subkernel
from mpp.solvers.relaxations.majorants.odds import (
    GREATEST,
    LEAST,
    MAJORANTS,
    STEEP,
    Odds,
    fill_anchor,
    fill_odds,
    fill_terms,
    room_for_odds,
)
from mpp.solvers.relaxations.majorants.shares import Shares, fill_share_majorants, fill_shares, room_for_shares
from mpp.solvers.utilities.pieces import BlockUtilities, Ends, fill_block, nearest_end, room_for_utilities
from mpp.solvers.utilities.respondents import EPSILON, NEVER, Respondents

_OTHER_ROUNDINGS = 32  # beyond one for each lane, block and position


class Majorants(NamedTuple):
    """Of a run of blocks."""

    terms: Floats  # blocks x majorants x (ends + 1) x lanes; the last end is the constant
    weights: Floats  # blocks x lanes
    # Blocks x lanes: the range over a position's ends of the difference between two majorants, summed over positions.
    disagreement: Floats


class MajorantBuilder:
    def __init__(self, respondents: Respondents, ends: Ends, anchor: Ints, most_blocks: int) -> None:
        lanes = respondents.weights.shape[1]
        self._respondents, self._ends, self._anchor = respondents, ends, anchor
        self._terms = np.empty((most_blocks, MAJORANTS, len(ends.prices) + 1, lanes))
        self._utilities, self._odds = room_for_utilities(ends, lanes), room_for_odds(ends, lanes)
        self._shares = room_for_shares(ends, lanes)
        is_steep, lowest, highest = np.empty((3, lanes))
        self._space = _Space(np.empty_like(anchor), is_steep, lowest, highest, np.zeros(len(anchor)))
        self.allowance = 0.0  # for the rounding errors of all that was built

    @property
    def disagreement(self) -> Floats:
        """By position, over all the rows that were built."""
        return self._space.by_position

    def build(self, first: int, count: int) -> Majorants:
        """It takes the place of what was built before."""
        weights = self._respondents.weights[first : first + count]
        built = Majorants(self._terms[: len(weights)], weights, np.empty(weights.shape))
        rooms = self._utilities, self._odds, self._shares, self._space
        self.allowance += _build(self._respondents, first, self._ends, self._anchor, *rooms, built)
        return built


class _Space(NamedTuple):
    anchor: Ints  # by position, an end
    is_steep: Floats  # by lane
    lowest: Floats
    highest: Floats
    by_position: Floats  # the disagreement, times weight


@lean_kernel
def _build(
    respondents: Respondents,
    first: int,
    ends: Ends,
    anchor: Ints,
    utilities: BlockUtilities,
    odds: Odds,
    shares: Shares,
    space: _Space,
    built: Majorants,
) -> float:
    (blocks, lanes), size, error = respondents.weights.shape, len(anchor), 0.0
    sums_error = (lanes + blocks + size + _OTHER_ROUNDINGS) * (size + 1) * EPSILON
    for position in range(size):
        space.anchor[position] = nearest_end(ends, position, anchor[position])
    for slot in range(len(built.terms)):
        block, terms, weights, steep_rows = first + slot, built.terms[slot], built.weights[slot], 0
        fill_block(respondents, block, ends, utilities)
        if respondents.is_logit:
            fill_odds(utilities, odds)
        for lane in range(lanes):
            ratio = odds.most_total[lane] / odds.least_total[lane] if respondents.is_logit else np.inf
            space.is_steep[lane] = is_steep = ratio > STEEP
            steep_rows += is_steep
            error += weights[lane] * (sums_error if is_steep else sums_error * ratio + respondents.slack[block, lane])
        if steep_rows < lanes:
            for majorant in range(MAJORANTS):
                fill_anchor(ends, space.anchor, majorant, odds, terms[majorant, -1])
            for position in range(size):
                fill_terms(ends, position, utilities.at_ends, odds, terms)
        if steep_rows:
            fill_shares(respondents, block, ends, utilities, shares)
            fill_share_majorants(ends, space.anchor, utilities, shares, space.is_steep, terms)
        _measure_disagreement(ends, terms, weights, space, built.disagreement[slot])
    return 2 * ends.largest * error


@vector_subkernel
def _measure_disagreement(ends: Ends, terms: Floats, weights: Floats, space: _Space, by_row: Floats) -> None:
    lowest, highest, least = space.lowest, space.highest, EPSILON * ends.largest
    for lane in range(len(weights)):
        by_row[lane] = least
    for position in range(len(space.by_position)):
        for lane in range(len(weights)):
            lowest[lane], highest[lane] = -NEVER, NEVER
        for end in range(ends.starts[position], ends.starts[position + 1]):
            for lane in range(len(weights)):
                difference = terms[LEAST, end, lane] - terms[GREATEST, end, lane]
                lowest[lane], highest[lane] = min(lowest[lane], difference), max(highest[lane], difference)
        total = 0.0
        for lane in range(len(weights)):
            by_row[lane] += highest[lane] - lowest[lane]
            total += weights[lane] * (highest[lane] - lowest[lane] + least)
        space.by_position[position] += total
