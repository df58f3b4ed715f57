"""The interface between the branch and bound and a way of bounding boxes, and the way that suits any study."""

from abc import ABC, abstractmethod

import numpy as np

from mpp.runtime.arrays import Floats
from mpp.runtime.threads import spread
from mpp.solvers.relaxations.majorants.mixing import mix_majorants
from mpp.solvers.relaxations.majorants.separable import Stops, stops_of
from mpp.solvers.run import Run
from mpp.solvers.utilities.boxes import BoxCells, BoxCutter, Boxes
from mpp.solvers.utilities.findings import Findings, record
from mpp.solvers.utilities.pieces import Ends, ends_of
from mpp.solvers.utilities.pricing import UtilityPricing

_MOST_TASKS = 16
_TASK_WORK = 1e6  # nanoseconds; a smaller task is not worth a thread
_BOX_OVERHEAD = 1.2e5  # nanoseconds in Python
_LOGIT_CELLS, _FIRST_CELLS = 8, 24  # for each position
_MOST_CELLS, _LEAST_CELLS = 1000, 3  # in all, unless that leaves a position with fewer than this


class UtilityRelaxation(ABC):
    def __init__(self, run: Run, pricing: UtilityPricing) -> None:
        self.run, self.pricing, self.cutter = run, pricing, BoxCutter(pricing)
        self.box_work = 250 * pricing.list_work + _BOX_OVERHEAD  # an estimate, which each batch renews

    @abstractmethod
    def root(self) -> Boxes: ...

    @abstractmethod
    def cells(self, boxes: Boxes) -> BoxCells: ...

    @abstractmethod
    def _sums(
        self, box: np.void, ends: Ends, stops: Stops, goal: float, findings: Findings, index: int
    ) -> list[Floats]:
        """Sums, by end and with a constant last. Wherever the value beats the goal, one of them lies above it. The one
        that reaches highest comes last. It notes the allowance, looseness and work in the findings, and may leave in
        the box what the boxes inside it should inherit."""

    def split(self, boxes: Boxes, priorities: Floats) -> tuple[Boxes, Boxes]:
        """`priorities` is by box and position, and negative where the position cannot be split."""
        return self.cutter.split(boxes, priorities)

    def bound(self, boxes: Boxes, cells: BoxCells, goal: float) -> Findings:
        """Work on a box stops once its bound is down to `goal`."""
        pricing, count = self.pricing, len(boxes)
        findings, starts = Findings.blank(count, len(pricing.costs), cells.lows[0].size), cells.starts

        def bound_each(indices: range) -> None:
            for index in indices:
                lows, highs = cells.lows[index].ravel(), cells.highs[index].ravel()
                ends = ends_of(pricing.respondents, starts, lows, highs, pricing.costs)
                stops = stops_of(ends, pricing.shape)
                for sums in self._sums(boxes[index], ends, stops, goal, findings, index):
                    record(ends, stops, sums, goal, findings, index)

        step = max(-(-count // _MOST_TASKS), int(_TASK_WORK / self.box_work))
        spread(bound_each, [range(first, min(first + step, count)) for first in range(0, count, step)])
        findings.work[:] += _BOX_OVERHEAD
        self.box_work = float(findings.work.mean())
        return findings


class RowRelaxation(UtilityRelaxation):
    """Bounds each row by its majorants, anchored at the incumbent, and branches on prices."""

    def root(self) -> Boxes:
        return self.cutter.root([])

    def cells(self, boxes: Boxes) -> BoxCells:
        wanted = _LOGIT_CELLS if self.pricing.respondents.is_logit else _FIRST_CELLS
        return self.cutter.even_cells(boxes, min(wanted, max(_MOST_CELLS // len(self.pricing.costs), _LEAST_CELLS)))

    def _sums(
        self, box: np.void, ends: Ends, stops: Stops, goal: float, findings: Findings, index: int
    ) -> list[Floats]:
        run = self.run
        found = mix_majorants(
            self.pricing.respondents, stops, ends, run.prices, goal=goal, is_stopped=lambda: run.expired
        )
        findings.allowances[index], findings.work[index] = found.allowance, found.work
        findings.looseness[index] = found.disagreement
        return [found.sums]
