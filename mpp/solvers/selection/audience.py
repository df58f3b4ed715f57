"""Everyone whose choices make up a problem's value: a panel for each rule of each model."""

import numpy as np

from mpp.problem import models_of
from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.search.turns import CALL_WORK
from mpp.solvers.selection.catalogue import Catalogue
from mpp.solvers.selection.panels import ENTRY_WORK, BudgetPanel, Offers, Panel
from mpp.solvers.selection.scans import SCAN_WORK, scan
from mpp.solvers.selection.study_panel import StudyPanel

_ROUNDING = 1e-11  # of a sum over the rows
_BLOCK = 1 << 17  # rows times offers that are worked on at once, so that they stay in the cache


class Audience:
    def __init__(self, catalogue: Catalogue) -> None:
        models = models_of(catalogue.problem)
        self.panels: list[Panel] = [
            (BudgetPanel if part.choice.preference else StudyPanel)(catalogue, part, float(weight * share), number)
            for number, (weight, model) in enumerate(models)
            for share, part in model.parts
        ]
        self.model_weights = np.array([float(weight) for weight, _ in models])
        self._catalogue = catalogue
        self.everyone = sum(float(panel.weights.sum()) for panel in self.panels)  # the weight of all rows
        # The most weight that rounding may add to the sales of a line, or take from them.
        self.doubt = catalogue.most * (_ROUNDING * self.everyone + sum(panel.doubt for panel in self.panels))
        self.rows = sum(len(panel.weights) for panel in self.panels)
        self._row_work = sum(len(panel.weights) * SCAN_WORK[panel.is_logit] for panel in self.panels)

    def error(self, dearest: int) -> float:
        """The most by which rounding may leave a bound too low, where no price is above this one."""
        return self.doubt * (float(dearest) + self._catalogue.dearest_cost)

    def blocks(self, count: int) -> list[slice]:
        """Divides so many offers. The thread count has no say in it."""
        size = max(16, _BLOCK // self.rows)
        return [slice(first, first + size) for first in range(0, count, size)]

    def offers(self, items: Ints, prices: Ints) -> list[Offers]:
        """By panel, each item at its one price."""
        return [panel.offers(items, prices, prices) for panel in self.panels]

    def scan(self, line: list[Offers], offers: list[Offers]) -> tuple[Floats, Floats]:
        """By offer, the value and the buyers of the line with it, each under the model where it is least."""
        totals = np.zeros((len(self.model_weights), len(offers[0].highs), 2))
        for panel, members, own in zip(self.panels, line, offers, strict=True):
            totals[panel.model] += scan(panel, members, own)
        return totals[:, :, 0].min(axis=0), (totals[:, :, 1] / self.model_weights[:, None]).min(axis=0)

    def offers_work(self, count: int) -> float:
        return count * (ENTRY_WORK * self.rows + 100) + 10 * CALL_WORK * len(self.panels)

    def scan_work(self, count: int) -> float:
        return count * (self._row_work + 30) + 5 * CALL_WORK * len(self.panels)
