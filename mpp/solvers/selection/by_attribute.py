"""A bound for designs that are too many to list. It lets each row have the line that suits us best for her alone.

    value <= sum over rows of  weight x the most, over offers j, of margin(j) x share(j),

where share(j) is 1 if she prefers j to the outside option, or under logit the share of N copies of j. For if a line
earns f from her under logit, then the sum of (margin - f) x odds over its N places is f, and its best place has an
N-th of that. Of the designs only her best at each cost can matter, and those are found attribute by attribute.

The bound knows nothing of `never`, nor that all rows are offered one line, so it is weak.
"""

import math

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.run import Run
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.catalogue import Catalogue
from mpp.solvers.selection.panels import Offers
from mpp.solvers.selection.study_panel import StudyPanel

_COST_LEVELS = 128  # about the most steps into which the designs' costs are divided
_RANGES = 48  # of each position's prices
_EARNINGS_WORK = 20  # for one row, range and cost


class AttributeBound:
    """A `Proof` of one step."""

    def __init__(self, run: Run) -> None:
        self._run, self.work, self.bound, self.has_work = run, 0.0, math.inf, True

    def advance(self, work: float) -> None:
        catalogue = Catalogue(self._run.problem)
        audience, ranges = Audience(catalogue), catalogue.price_ranges(_RANGES)
        totals, self.has_work = np.zeros(len(audience.model_weights)), False
        for panel in audience.panels:
            assert isinstance(panel, StudyPanel)
            best, (step, lacks) = np.zeros(len(panel.weights)), _least_lacks(panel.lacks, catalogue.surcharges)
            costs = step * np.arange(len(lacks))[:, None]
            for position, low, high in zip(ranges.positions, ranges.lows, ranges.highs, strict=True):
                if self._run.expired:
                    return
                own = panel.ideal_offer(position, low, high)
                if position == catalogue.listed:
                    own = own._replace(highs=own.highs + lacks, margins=own.margins - costs)
                best = np.maximum(best, _earnings(own, panel.is_logit, catalogue.most).max(axis=0))
                self.work += _EARNINGS_WORK * own.highs.size
            totals[panel.model] += (best * panel.weights).sum()
        self.bound = float(totals.min())
        self._run.tighten(self.bound, "the bound by attribute", error=audience.error(ranges.highs.max(initial=0)))


def _earnings(offers: Offers, is_logit: bool, most: int) -> Floats:
    shares = np.exp(-np.logaddexp(0, -offers.highs - math.log(most))) if is_logit else offers.highs > 0
    return shares * offers.margins


def _least_lacks(lacks: list[Floats], surcharges: list[Ints]) -> tuple[int, Floats]:
    """A step of cost, and by number of steps and row the utility of her best design, less that of the ideal one.

    Each surcharge is rounded down to whole steps, so that no margin is too low.
    """
    total, divisor = sum(int(each.max()) for each in surcharges), math.gcd(*np.concatenate(surcharges).tolist()) or 1
    step = divisor * max(1, -(-total // (divisor * _COST_LEVELS)))
    best = np.zeros((1, lacks[0].shape[1]))
    for own_lacks, own_steps in zip(lacks, (each // step for each in surcharges), strict=True):
        before, best = best, np.full((len(best) + own_steps.max(), best.shape[1]), -np.inf)
        for lack, steps in zip(own_lacks, own_steps.tolist(), strict=True):
            np.maximum(best[steps : steps + len(before)], before + lack, out=best[steps : steps + len(before)])
    return step, best
