"""What a line earns with one more offer, for many offers at once. Each offer is at one price.

Where rounding or a tie leaves her choice open, she takes the highest margin, so no figure is too low.
"""

import numpy as np

from mpp.runtime.arrays import Floats
from mpp.runtime.jit import kernel, vector_subkernel
from mpp.solvers.selection.panels import Offers, Panel
from mpp.solvers.utilities.exponential import exponential

SCAN_WORK = 1.0, 3.0  # for one row and offer: under other rules, and under logit


def scan(panel: Panel, line: Offers, offers: Offers) -> Floats:
    """Offers x 2: the value and the weight of the buyers."""
    totals = np.empty((len(offers.highs), 2))
    (_scan_logit if panel.is_logit else _scan_first)(panel.weights, line, offers, totals)
    return totals


@kernel
def _scan_first(weights: Floats, line: Offers, offers: Offers, totals: Floats) -> None:
    """By row, the line's best key lies from `floor` to `top`, and `earned` is the most that it may earn from her."""
    rows = len(weights)
    floor, top, earned = np.full(rows, -np.inf), np.full(rows, -np.inf), np.full(rows, -np.inf)
    for member in range(len(line.lows)):
        for row in range(rows):
            floor[row], top[row] = max(floor[row], line.lows[member, row]), max(top[row], line.highs[member, row])
    for member in range(len(line.lows)):
        for row in range(rows):
            if line.highs[member, row] >= floor[row] and line.highs[member, row] > -np.inf:
                earned[row] = max(earned[row], line.margins[member, row])
    for row in range(rows):
        earned[row] = earned[row] if floor[row] > -np.inf else max(earned[row], 0.0)
    for j in range(len(totals)):
        _add_first(weights, floor, top, earned, offers.lows[j], offers.highs[j], offers.margins[j], totals[j])


@vector_subkernel
def _add_first(
    weights: Floats,
    floor: Floats,
    top: Floats,
    earned: Floats,
    lows: Floats,
    highs: Floats,
    margins: Floats,
    total: Floats,
) -> None:
    value = buyers = 0.0
    for row in range(len(weights)):
        may_win = (highs[row] >= floor[row]) & (highs[row] > -np.inf)
        kept = -np.inf if lows[row] > top[row] else earned[row]
        value += weights[row] * max(kept, margins[row] if may_win else -np.inf)
        buyers += weights[row] if max(highs[row], top[row]) > -np.inf else 0.0
    total[0], total[1] = value, buyers


@kernel
def _scan_logit(weights: Floats, line: Offers, offers: Offers, totals: Floats) -> None:
    """Odds are relative to her `top` utility in the line, so that none overflows."""
    top, odds, earned, outside = np.zeros((4, len(weights)))
    for row in range(len(weights)):
        for member in range(len(line.highs)):
            top[row] = max(top[row], line.highs[member, row])
        outside[row] = np.exp(-top[row])
        for member in range(len(line.highs)):
            own = np.exp(line.highs[member, row] - top[row])
            odds[row] += own
            earned[row] += own * line.margins[member, row]
    for j in range(len(totals)):
        _add_logit(weights, top, outside, odds, earned, offers.highs[j], offers.margins[j], totals[j])


@vector_subkernel
def _add_logit(
    weights: Floats,
    top: Floats,
    outside: Floats,
    odds: Floats,
    earned: Floats,
    leads: Floats,
    margins: Floats,
    total: Floats,
) -> None:
    value = buyers = 0.0
    for row in range(len(weights)):
        own = exponential(leads[row] - top[row])
        weight = weights[row] / (outside[row] + odds[row] + own)
        value += weight * (earned[row] + own * margins[row])
        buyers += weight * (odds[row] + own)
    total[0], total[1] = value, buyers
