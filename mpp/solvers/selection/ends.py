"""Under logit, a range of prices is bounded through its two ends, in whichever of two ways is closer.

*Row by row.* Her value is monotone in the odds of any one offer. So each row may pick either end of her range of odds,
at the range's highest margin. That is too high by about the width of the range for each sale.

*All rows together.* Let her utility be a straight line on the range, with a slope of b. With f0 her value without the
offer and s its share, her value is f0 + (margin - f0) s, whose second derivative in the price is at least

    -(2 |b| s (1 - s) + b^2 |margin - f0| |s (1 - s) (1 - 2 s)|).

So the value of all rows is at most that at the better end, plus a *bulge* of width^2 / 8 times the sum of those.
"""

from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.runtime.jit import lean_kernel, vector_subkernel
from mpp.solvers.selection.panels import Offers
from mpp.solvers.selection.study_panel import StudyPanel
from mpp.solvers.utilities.exponential import exponential

_STEEPEST_BEND = 0.0963  # The most of s (1 - s) (1 - 2 s) is 1 / (6 √3).
_HIGHEST_RISE = 1e100  # in place of an endless one, where no range is straight and so no bulge is used


class Ends(NamedTuple):
    """The last offer is an empty place."""

    odds: Floats  # ends x offers x rows; with one end where every offer is one price
    margins: Floats  # ends x offers
    is_together: Flags  # by offer: whether all rows pick the same end
    bulges: Floats  # by offer; 0 where each row picks
    bonus_bulges: Floats  # what a bonus of one unit on each sale adds to that
    looseness: Floats  # about how much too high the range makes its score


def ends_of(panel: StudyPanel, items: Ints, lows: Ints, highs: Ints, margin_spread: float) -> Ends:
    """No two margins in a line differ by more than `margin_spread`, nor any from 0."""
    count, is_range = len(items) + 1, panel.has_steep_rows or bool((lows < highs).any())
    odds, margins = np.empty((1 + is_range, count, len(panel.weights))), np.zeros((1 + is_range, count))
    ends = Ends(odds, margins, np.zeros(count, bool), *np.zeros((3, count)))
    offers, odds[:, -1] = panel.bounding_offers(items, lows, highs), 0.0
    is_straight = panel.is_straight(items, lows, highs) & (lows < highs)
    at_lows = panel.offers(items, lows, lows).highs if is_straight.any() else offers.highs
    _fill_ends(offers, at_lows, (highs - lows).astype(float), is_straight, panel.weights, margin_spread, ends)
    return ends


@lean_kernel
def _fill_ends(
    offers: Offers, at_lows: Floats, widths: Floats, is_straight: Flags, weights: Floats, spread: float, ends: Ends
) -> None:
    """Where all rows pick together, end 0 is the lowest price. Otherwise it is each row's highest odds."""
    for j in range(len(widths)):
        lows, highs, width = offers.lows[j], offers.highs[j], widths[j]
        for end in range(len(ends.odds)):
            _fill_odds(lows if end else highs, ends.odds[end, j])
            ends.margins[end, j] = offers.margins[j, 0]
        if width == 0:
            continue
        sales, tilt, bend = _curvature(lows, highs, ends.odds[0, j], weights)
        bulge, ends.looseness[j] = (2 * tilt * width + bend * spread) / 8, sales * width
        if is_straight[j] and bulge < ends.looseness[j]:
            ends.is_together[j], ends.bulges[j], ends.bonus_bulges[j], ends.looseness[j] = True, bulge, bend / 8, bulge
            ends.margins[0, j] -= width
            cheap, dear = ends.odds[0, j], ends.odds[1, j]
            for row in range(len(weights)):
                if 2 * at_lows[j, row] < lows[row] + highs[row]:  # Her utility rises with the price.
                    cheap[row], dear[row] = dear[row], cheap[row]


@vector_subkernel
def _fill_odds(leads: Floats, odds: Floats) -> None:
    for row in range(len(leads)):
        odds[row] = exponential(leads[row])


@vector_subkernel
def _curvature(lows: Floats, highs: Floats, odds: Floats, weights: Floats) -> tuple[float, float, float]:
    """Sums over the rows of the most that s, rise x s (1 - s) and rise^2 x |s (1 - s) (1 - 2 s)| can be.

    Her `rise` is |b| x the width. Her share is highest where the offer is alone, at these odds.
    """
    sales = tilt = bend = 0.0
    for row in range(len(weights)):
        share, rise = odds[row] / (1 + odds[row]), min(highs[row] - lows[row], _HIGHEST_RISE)
        variance = min(share, 0.5) * (1 - min(share, 0.5))
        sales += weights[row] * share
        tilt += weights[row] * rise * variance
        bend += weights[row] * rise * rise * min(variance, _STEEPEST_BEND)
    return sales, tilt, bend
