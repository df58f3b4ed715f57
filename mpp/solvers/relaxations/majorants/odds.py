"""Majorants of one row's value under logit: sums of one function for each position that lie above it in a box.

With odds e = exp(utility), margins m and D the sum of all odds, her value is R = (sum of m_i e_i) / D. Take any
*anchor* price list, at which her value is t, and let c_i be (m_i - t) e_i there. Then

    R = t + sum over i of v_i / D,   with v_i = (m_i - t) e_i - c_i,
      <= t + sum over i of max(v_i / (e_i + least odds of the others), v_i / (e_i + most odds of the others)).

That is exact at the anchor, and everywhere if only one product appeals to her. The anchors are the list at which her
value is least, the one at which it is greatest, and one that all rows share. On each piece a term is replaced by a
straight line above it: its chord, raised by an eighth of its greatest downward curvature, or else a constant.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import vector_subkernel
from mpp.solvers.utilities.exponential import exponential
from mpp.solvers.utilities.pieces import BlockUtilities, Ends
from mpp.solvers.utilities.respondents import NEVER

MAJORANTS = 3
LEAST, GREATEST, SHARED = range(MAJORANTS)
STEEP = 1e9  # Where D can vary by more than this factor, rounding spoils these majorants.
_ANCHOR_STEPS = 4


class _OtherOdds(NamedTuple):
    """By lane, for one piece, with the other options' odds at their least or at their most."""

    others: Floats
    low_inverse: Floats  # 1 / D at each end
    high_inverse: Floats
    bend: Floats  # the greatest e / D^2


class Odds(NamedTuple):
    """Working space for one block. The last axis is the lane, and a row's greatest odds in the box are 1."""

    at_ends: Floats
    least: Floats  # by position, with the outside option last
    most: Floats
    least_total: Floats
    most_total: Floats
    anchor_odds: Floats  # by position
    anchor_margins: Floats
    offsets: Floats  # c, by majorant and position
    fewest: _OtherOdds
    fullest: _OtherOdds
    total: Floats
    best: Floats


def room_for_odds(ends: Ends, lanes: int) -> Odds:
    at_ends, offsets = np.empty((len(ends.prices), lanes)), np.empty((MAJORANTS, len(ends.starts), lanes))
    least, most, anchor_odds, anchor_margins = np.empty((4, len(ends.starts), lanes))
    (least_total, most_total, total, best), fewest, fullest = np.empty((3, 4, lanes))
    sides = _OtherOdds(*fewest), _OtherOdds(*fullest)
    return Odds(
        at_ends, least, most, least_total, most_total, anchor_odds, anchor_margins, offsets, *sides, total, best
    )


@vector_subkernel
def fill_odds(utilities: BlockUtilities, odds: Odds) -> None:
    top, (options, lanes) = odds.best, utilities.highest.shape
    for lane in range(lanes):
        top[lane], odds.least_total[lane], odds.most_total[lane] = NEVER, 0.0, 0.0
    for option in range(options):
        for lane in range(lanes):
            top[lane] = max(top[lane], utilities.highest[option, lane])
    _exponentiate(utilities.at_ends, top, odds.at_ends)
    _exponentiate(utilities.lowest, top, odds.least)
    _exponentiate(utilities.highest, top, odds.most)
    for option in range(options):
        for lane in range(lanes):
            odds.least_total[lane] += odds.least[option, lane]
            odds.most_total[lane] += odds.most[option, lane]


@vector_subkernel
def _exponentiate(utilities: Floats, top: Floats, odds: Floats) -> None:
    for row in range(len(utilities)):
        for lane in range(len(top)):
            odds[row, lane] = exponential(utilities[row, lane] - top[lane])


@vector_subkernel
def fill_anchor(ends: Ends, shared: Ints, majorant: int, odds: Odds, value: Floats) -> None:
    """Finds a majorant's anchor by Dinkelbach's iteration from the shared one, and sets its c and its t, `value`."""
    size, lanes, total, best = len(shared), len(value), odds.total, odds.best
    sign = 1.0 if majorant == GREATEST else -1.0
    for step in range(1 if majorant == SHARED else 1 + _ANCHOR_STEPS):
        for position in range(size):
            chosen_odds, chosen_margins = odds.anchor_odds[position], odds.anchor_margins[position]
            if step == 0:
                for lane in range(lanes):
                    chosen_odds[lane] = odds.at_ends[shared[position], lane]
                    chosen_margins[lane] = ends.margins[shared[position]]
                continue
            for lane in range(lanes):
                best[lane] = NEVER
            for end in range(ends.starts[position], ends.starts[position + 1]):
                if ends.partners[end] < end < ends.starts[position + 1] - 1 and ends.prices[end + 1] != WITHDRAWN:
                    continue  # The next piece begins at much the same price.
                margin, here = ends.margins[end], odds.at_ends[end]
                for lane in range(lanes):
                    gain = sign * (margin - value[lane]) * here[lane]
                    if gain > best[lane]:
                        best[lane], chosen_odds[lane], chosen_margins[lane] = gain, here[lane], margin
        for lane in range(lanes):
            value[lane], total[lane] = 0.0, odds.least[size, lane]
        for position in range(size):
            for lane in range(lanes):
                value[lane] += odds.anchor_margins[position, lane] * odds.anchor_odds[position, lane]
                total[lane] += odds.anchor_odds[position, lane]
        for lane in range(lanes):
            value[lane] /= total[lane]
    for position in range(size):
        for lane in range(lanes):
            lead = odds.anchor_margins[position, lane] - value[lane]
            odds.offsets[majorant, position, lane] = lead * odds.anchor_odds[position, lane]


@vector_subkernel
def fill_terms(ends: Ends, position: int, utilities: Floats, odds: Odds, terms: Floats) -> None:
    """Sets a position's terms. `terms` is majorants x ends x lanes, with t as one more end."""
    fewest, fullest, lanes = odds.fewest, odds.fullest, terms.shape[2]
    # A loop that wrote to the table it reads would not use vector instructions.
    at_low, at_high = odds.total, odds.best
    for lane in range(lanes):
        fewest.others[lane] = max(odds.least_total[lane] - odds.least[position, lane], 0.0)
        fullest.others[lane] = max(odds.most_total[lane] - odds.most[position, lane], 0.0)
    for low in range(ends.starts[position], ends.starts[position + 1]):
        high = ends.partners[low]
        if high < low:
            continue
        low_odds, high_odds = odds.at_ends[low], odds.at_ends[high]
        for side in (fewest, fullest):
            for lane in range(lanes):
                others, least = side.others[lane], min(low_odds[lane], high_odds[lane])
                nearest = min(max(others, least), max(low_odds[lane], high_odds[lane]))
                side.low_inverse[lane] = 1 / (low_odds[lane] + others)
                side.high_inverse[lane] = 1 / (high_odds[lane] + others)
                side.bend[lane] = nearest / ((nearest + others) * (nearest + others))
        for majorant in range(MAJORANTS):
            line, offsets = terms[majorant], odds.offsets[majorant, position]
            values, low_margin, high_margin = line[-1], ends.margins[low], ends.margins[high]
            if high == low:
                for lane in range(lanes):
                    gain = (low_margin - values[lane]) * low_odds[lane] - offsets[lane]
                    at_low[lane] = max(gain * fewest.low_inverse[lane], gain * fullest.low_inverse[lane])
                _copy(at_low, line[low])
                continue
            for lane in range(lanes):
                rise = utilities[high, lane] - utilities[low, lane]
                leads = low_margin - values[lane], high_margin - values[lane]
                piece = _Piece(low_odds[lane], high_odds[lane], leads[0], leads[1], rise, offsets[lane])
                one = _line_above(
                    piece, fewest.others[lane], fewest.low_inverse[lane], fewest.high_inverse[lane], fewest.bend[lane]
                )
                other = _line_above(
                    piece,
                    fullest.others[lane],
                    fullest.low_inverse[lane],
                    fullest.high_inverse[lane],
                    fullest.bend[lane],
                )
                at_low[lane], at_high[lane] = max(one[0], other[0]), max(one[1], other[1])
            _copy(at_low, line[low])
            _copy(at_high, line[high])


@vector_subkernel
def _copy(source: Floats, target: Floats) -> None:
    for lane in range(len(source)):
        target[lane] = source[lane]


class _Piece(NamedTuple):
    """In one row, under one anchor."""

    low_odds: float
    high_odds: float
    low_lead: float  # m - t
    high_lead: float
    rise: float  # in utility
    offset: float  # c


@vector_subkernel
def _line_above(
    piece: _Piece, others: float, low_inverse: float, high_inverse: float, bend: float
) -> tuple[float, float]:
    """The ends of a straight line above v / D, where D = e + others.

    Across the piece the margin rises by h and the utility by b. With s = e / D, the second derivative of v / D is
    (e / D^2) (2 h b others + b^2 (1 - 2 s) (others (m - t) + c)).
    """
    width = piece.high_lead - piece.low_lead
    low_share, high_share = piece.low_odds * low_inverse, piece.high_odds * high_inverse
    at_low = (piece.low_lead * piece.low_odds - piece.offset) * low_inverse
    at_high = (piece.high_lead * piece.high_odds - piece.offset) * high_inverse

    low_tilt, high_tilt = 2 * low_share - 1, 2 * high_share - 1
    least, most = others * piece.low_lead + piece.offset, others * piece.high_lead + piece.offset
    twist = max(max(least * low_tilt, least * high_tilt), max(most * low_tilt, most * high_tilt))
    excess = bend * max(piece.rise * (piece.rise * twist - 2 * width * others), 0.0) * 0.125

    flat = max(at_low + width * low_share, at_high)  # At the higher margin, v / D is monotone in e.
    is_flat = 2 * flat < at_low + at_high + 2 * excess
    return (flat if is_flat else at_low + excess), (flat if is_flat else at_high + excess)
