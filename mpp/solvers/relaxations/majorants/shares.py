"""Majorants of one row's value from the least and the most chance s_i that she takes each option in a box.

The chances add up to 1 over the positions and the outside option, whose margin m is 0. So for any t,

    R = t + sum over options of (m_i - t) s_i <= t + sum of max((m_i - t) x least s_i, (m_i - t) x most s_i).

Each term is convex in the margin, so on a piece it lies below its chord. This serves first choice, and the rows whose
logit odds vary too widely for floats: it takes only differences of utilities, so nothing can underflow.
"""

from typing import NamedTuple

import numpy as np

from mpp.choice.first import TIE
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import vector_subkernel
from mpp.solvers.relaxations.majorants.odds import GREATEST, LEAST, MAJORANTS
from mpp.solvers.utilities.exponential import exponential
from mpp.solvers.utilities.pieces import BlockUtilities, Ends
from mpp.solvers.utilities.respondents import NEVER, Respondents

_POSSIBLE = 0.01  # A purchase that is less likely than this plays no part in the choice of t.


class Shares(NamedTuple):
    """Of one block in one box; the last axis is the lane. The outside option counts as one more end, the last."""

    least: Floats  # by end, on its whole piece
    most: Floats
    best_other: Floats  # by option: the highest utility among the other options
    other_odds: Floats  # by option: their odds in all, where those of the best of them are 1
    first: Floats  # the two highest utilities, and the odds of the options up to each
    second: Floats
    first_odds: Floats
    second_odds: Floats


def room_for_shares(ends: Ends, lanes: int) -> Shares:
    by_end, by_option = np.empty((2, len(ends.prices) + 1, lanes)), np.empty((2, len(ends.starts), lanes))
    return Shares(*by_end, *by_option, *np.empty((4, lanes)))


@vector_subkernel
def fill_shares(respondents: Respondents, block: int, ends: Ends, utilities: BlockUtilities, shares: Shares) -> None:
    size, slack = len(ends.starts) - 1, respondents.slack[block]
    for side in range(2):
        sign, chances = (1.0, shares.most) if side else (-1.0, shares.least)
        _rank_others(utilities.lowest if side else utilities.highest, respondents.is_logit, shares)
        for option in range(size + 1):
            best_other, other_odds = shares.best_other[option], shares.other_odds[option]
            for end in range(ends.starts[option], ends.starts[option + 1] if option < size else len(chances)):
                here = utilities.at_ends[end] if option < size else respondents.outside[block]
                there = utilities.at_ends[ends.partners[end]] if option < size else here
                for lane in range(len(slack)):  # her lead over the best other option, at its most or its least
                    own = sign * max(sign * here[lane], sign * there[lane])
                    chances[end, lane] = own - best_other[lane] + 2 * sign * slack[lane]
                if respondents.is_logit:
                    for lane in range(len(slack)):
                        chances[end, lane] = 1 / (1 + other_odds[lane] * exponential(-chances[end, lane]))
                else:
                    for lane in range(len(slack)):
                        chances[end, lane] = 1.0 if chances[end, lane] + sign * TIE > 0 else 0.0


@vector_subkernel
def _rank_others(utilities: Floats, is_logit: bool, shares: Shares) -> None:
    first, second, (options, lanes) = shares.first, shares.second, utilities.shape
    for lane in range(lanes):
        first[lane], second[lane], shares.first_odds[lane], shares.second_odds[lane] = NEVER, NEVER, 0.0, -1.0
    for option in range(options):
        for lane in range(lanes):
            second[lane] = max(second[lane], min(first[lane], utilities[option, lane]))
            first[lane] = max(first[lane], utilities[option, lane])
    for option in range(options):
        for lane in range(lanes):
            is_first = utilities[option, lane] == first[lane]
            shares.best_other[option, lane] = second[lane] if is_first else first[lane]
    if not is_logit:
        return
    for option in range(options):
        for lane in range(lanes):  # The first adds 1 to the second's sum, which therefore starts at -1.
            shares.other_odds[option, lane] = exponential(min(utilities[option, lane] - second[lane], 0.0))
            shares.second_odds[lane] += shares.other_odds[option, lane]
    for lane in range(lanes):
        shares.first_odds[lane] = exponential(second[lane] - first[lane])
    for option in range(options):
        for lane in range(lanes):
            rest = shares.second_odds[lane]
            with_first = 1 + (rest - shares.other_odds[option, lane]) * shares.first_odds[lane]
            shares.other_odds[option, lane] = rest if utilities[option, lane] == first[lane] else with_first


@vector_subkernel
def fill_share_majorants(
    ends: Ends, anchor: Ints, utilities: BlockUtilities, shares: Shares, wanted: Floats, terms: Floats
) -> None:
    """Fills the lanes where `wanted` is positive. The values of t are the least and the greatest margin that she may
    bring, and that of her first choice at the anchor."""
    count, lanes = len(ends.prices), len(wanted)
    least, greatest, shared, best = shares.first, shares.second, shares.first_odds, shares.second_odds
    for lane in range(lanes):
        may_leave = shares.most[count, lane] > _POSSIBLE
        least[lane], greatest[lane] = (0.0, 0.0) if may_leave else (ends.largest, -ends.largest)
        shared[lane], best[lane] = 0.0, utilities.lowest[len(anchor), lane]
    for end in range(count):
        margin = ends.margins[end]
        for lane in range(lanes):
            if shares.most[end, lane] > _POSSIBLE:
                least[lane], greatest[lane] = min(least[lane], margin), max(greatest[lane], margin)
    for end in anchor:
        margin = ends.margins[end]
        for lane in range(lanes):
            if utilities.at_ends[end, lane] > best[lane]:
                best[lane], shared[lane] = utilities.at_ends[end, lane], margin
    for majorant in range(MAJORANTS):
        values = least if majorant == LEAST else greatest if majorant == GREATEST else shared
        for end in range(count + 1):
            margin, is_outside = (ends.margins[end], 0.0) if end < count else (0.0, 1.0)
            for lane in range(lanes):
                lead = margin - values[lane]
                term = max(lead * shares.least[end, lane], lead * shares.most[end, lane]) + is_outside * values[lane]
                if wanted[lane] > 0:
                    terms[majorant, end, lane] = term
