"""The bound for a few latent classes under logit, which branches on each class's total odds and not on many prices.

Let N_j be the sum of margin x odds over our products, D_j the sum of all odds, and y_j = 1 / D_j. For any t,

    value = sum over classes j of  w_j (t_j + y_j (N_j - t_j D_j)).

With y held fixed that splits by position. It is linear in y, so while y stays in a box it is greatest at a corner:

    value <= max over corners y and over prices of the same sum.

That is convex in t, which the ellipsoid method then chooses. The error is of the second order in the box's width.
"""

from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats
from mpp.solvers.relaxations.majorants.corners import Corners, Lines, choose_multipliers, fill_corners
from mpp.solvers.relaxations.majorants.separable import Stops
from mpp.solvers.run import Run
from mpp.solvers.utilities.boxes import BoxCells, Boxes
from mpp.solvers.utilities.findings import Findings
from mpp.solvers.utilities.pieces import Ends, ends_of
from mpp.solvers.utilities.pricing import UtilityPricing
from mpp.solvers.utilities.relaxation import UtilityRelaxation
from mpp.solvers.utilities.respondents import EPSILON

_MOST_CLASSES = 8
_LEAST_POSITIONS = 4  # and at least two for each class
_WIDEST = 100.0  # the most by which the logarithm of a class's total odds may vary
_CELLS = 32
_CHORD_RISE = 1.0  # On a piece where utility changes by more than this, a constant lies closer than a raised chord.
_CLASS_SHARE = 0.3  # A class's range is split if the width of those ranges makes up this share of a box's gap.
_ROUNDINGS = 256  # beyond one for each position; most are for an exponent of up to `_WIDEST`
_STOP_WORK, _SETUP_WORK = 6.0, 3e5  # nanoseconds: for one stop at one corner, and for a box


class _ClassUtilities(NamedTuple):
    at_ends: Floats  # classes x ends
    least_logs: Floats  # by class: the range of log D in the box
    most_logs: Floats


def suits_classes(pricing: UtilityPricing) -> bool:
    respondents, allowed = pricing.respondents, pricing.allowed
    classes, size = int(np.count_nonzero(respondents.weights)), len(pricing.costs)
    if not respondents.is_logit or not 0 < classes <= _MOST_CLASSES or size < max(2 * classes, _LEAST_POSITIONS):
        return False
    ends = ends_of(respondents, np.arange(size + 1), allowed.lows, allowed.highs, pricing.costs)
    utilities = _utilities(pricing, ends)
    return bool((utilities.most_logs - utilities.least_logs).max() < _WIDEST)


class ClassRelaxation(UtilityRelaxation):
    """A box also holds a range of log D for each class, the last t and prices, and which class to split, or -1."""

    def __init__(self, run: Run, pricing: UtilityPricing) -> None:
        super().__init__(run, pricing)
        respondents = pricing.respondents
        self._classes = classes = int(np.count_nonzero(respondents.weights))
        self._weights, self._outside = respondents.weights[0, :classes], respondents.outside[0, :classes]
        self._slack = float(self._weights @ respondents.slack[0, :classes])
        at_most = (np.arange(2**classes)[:, None] >> np.arange(classes)) & 1
        self._places = np.vstack([at_most, np.full(classes, 0.5)])  # in each range of log D; the last is the centre

    def root(self) -> Boxes:
        by_class = [(name, np.float64, self._classes) for name in ("least_logs", "most_logs", "multipliers")]
        root = self.cutter.root([*by_class, ("centres", np.int64, len(self.pricing.costs)), ("to_split", np.int64, 1)])
        root["least_logs"], root["most_logs"], root["centres"] = -np.inf, np.inf, self.run.prices
        root["multipliers"] = max(self.run.value, 0) / self._weights.sum()
        return root

    def cells(self, boxes: Boxes) -> BoxCells:
        return self.cutter.graded_cells(boxes, boxes["centres"], _CELLS)

    def split(self, boxes: Boxes, priorities: Floats) -> tuple[Boxes, Boxes]:
        lower, upper = super().split(boxes, priorities)
        by_class = np.flatnonzero(boxes["to_split"][:, 0] >= 0)
        at = by_class, boxes["to_split"][by_class, 0]
        lower[by_class] = upper[by_class] = boxes[by_class]
        lower["most_logs"][at] = upper["least_logs"][at] = (boxes["least_logs"][at] + boxes["most_logs"][at]) / 2
        return lower, upper

    def _sums(
        self, box: np.void, ends: Ends, stops: Stops, goal: float, findings: Findings, index: int
    ) -> list[Floats]:
        utilities = _utilities(self.pricing, ends)
        pad = (len(ends.starts) + _ROUNDINGS) * EPSILON * (1 + np.abs(utilities.most_logs))
        least = box["least_logs"] = np.maximum(box["least_logs"], utilities.least_logs - pad)
        most = box["most_logs"] = np.minimum(box["most_logs"], utilities.most_logs + pad)
        if (least > most).any():
            return []
        odds, rounding = np.exp(utilities.at_ends - least[:, None]), (len(ends.starts) + _ROUNDINGS) * EPSILON
        lines = _lines(ends, utilities.at_ends, odds, rounding)
        corners = Corners(
            weights=self._weights,
            scaled=self._weights * np.exp(-self._places * (most - least)),
            outside=np.exp(self._outside - least),
            values=np.zeros(len(self._places)),
            sums=np.empty((len(self._places), len(ends.prices) + 1)),
            terms=np.empty(odds.shape),
            chosen=np.empty(len(ends.starts) - 1, np.int64),
        )
        multipliers = box["multipliers"].copy()
        tried = choose_multipliers(lines, corners, stops, goal, multipliers)
        fill_corners(lines, corners, stops, multipliers)

        bound, central, chosen = corners.values[:-1].max(), corners.values[-1], stops.ends[corners.chosen]
        is_wide = bound - central > _CLASS_SHARE * (bound - goal) and (most - least).max() > 4 * pad.max()
        box["to_split"] = np.argmax(self._weights * (most - least) * np.minimum(most - least, 1)) if is_wide else -1
        box["multipliers"], box["centres"] = multipliers, stops.prices[corners.chosen]
        findings.looseness[index] = corners.scaled[-1] @ odds[:, chosen] + EPSILON
        findings.allowances[index] = 2 * ends.largest * (self._slack + 2 * rounding * self._weights.sum())
        findings.work[index] = (tried + 2 * len(self._places)) * len(stops.prices) * _STOP_WORK + _SETUP_WORK
        rising = np.argsort(corners.values[:-1])
        return [corners.sums[at] for at in rising if corners.values[at] + findings.allowances[index] > goal]


def _utilities(pricing: UtilityPricing, ends: Ends) -> _ClassUtilities:
    respondents = pricing.respondents
    classes, beyond = np.count_nonzero(respondents.weights), ends.prices - respondents.knots[ends.segments]
    at_knots, slopes = (table[0, :, :classes].T for table in (respondents.utilities, respondents.slopes))
    at_ends = np.ascontiguousarray(at_knots[:, ends.segments] + slopes[:, ends.segments] * beyond)
    ours = (
        np.logaddexp.reduce(f.reduceat(at_ends, ends.starts[:-1], axis=1), axis=1) for f in (np.minimum, np.maximum)
    )
    return _ClassUtilities(at_ends, *(np.logaddexp(logs, respondents.outside[0, :classes]) for logs in ours))


def _lines(ends: Ends, utilities: Floats, odds: Floats, rounding: float) -> Lines:
    """For (m - t) e on a piece where the margin rises by h and the utility by b. Its second derivative is
    e (2 h b + b^2 (m - t)), so it lies below its chord plus an eighth of the most that this can be below 0."""
    ours = np.arange(len(ends.prices))
    low, high = np.minimum(ours, ends.partners), np.maximum(ours, ends.partners)
    rise, width = utilities[:, high] - utilities[:, low], ends.margins[high] - ends.margins[low]
    least, most = np.minimum(odds, odds[:, ends.partners]), np.maximum(odds, odds[:, ends.partners])
    is_flat, plain, bend = np.abs(rise) > _CHORD_RISE, ends.margins * odds, most * rise / 8
    return Lines(
        heights=np.where(is_flat, ends.margins[high] * least, plain),
        slopes=np.where(is_flat, least, odds),
        other_heights=np.where(
            is_flat, ends.margins[high] * most, plain - bend * (2 * width + rise * ends.margins[low])
        ),
        other_slopes=np.where(is_flat, most, odds - bend * rise),
        sizes=most,
        largest=ends.largest,
        rounding=rounding,
    )
