"""Branch and bound on boxes of price lists. Stopped after any batch, it leaves the run with a proven bound."""

import math

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.run import Run
from mpp.solvers.tree.frontier import Frontier
from mpp.solvers.utilities.boxes import BoxCells, Boxes
from mpp.solvers.utilities.findings import Findings
from mpp.solvers.utilities.relaxation import UtilityRelaxation
from mpp.solvers.utilities.search import UtilitySearch

_SOURCE = "the bound on utilities"
_BATCH_WORK = 4e7  # nanoseconds
_LEAST_BATCH, _MOST_BATCH = 4, 256
_BATCH_OVERHEAD = 6e5  # nanoseconds in Python
_NODE_BYTES = 200  # beyond a box's record
_WELL_TRIMMED = 0.8  # A box that trimming leaves less than this share of is bounded again before it is split.
# Floats cannot tell the best of some boxes from the incumbent. So many are searched on, to settle it exactly.
_MOST_TIED_BOXES = 4096


class UtilityTree:
    def __init__(self, run: Run, relaxation: UtilityRelaxation, search: UtilitySearch, aim: float = 0.0) -> None:
        """With an `aim` it proves that gap and no less, which takes far fewer boxes than passing it on the way to 0."""
        self._run, self._relaxation, self._search, self._aim = run, relaxation, search, aim
        self._pricing, self._cutter = relaxation.pricing, relaxation.cutter
        self._frontier = Frontier[bytes](run, _SOURCE)
        root = relaxation.root()
        self._record, self._tied_boxes = root.dtype, 0
        self._push(root, np.array([math.inf]))
        self._work = 0.0  # of the batch in hand

    @property
    def is_done(self) -> bool:
        return not len(self._frontier)

    def advance(self) -> tuple[int, float]:
        """Works on one batch of boxes, whose size depends on the data alone. Returns that size, and the work."""
        (boxes, inherited), self._work = self._pop(), _BATCH_OVERHEAD
        if len(boxes):
            cells, goal = self._relaxation.cells(boxes), self._cutoff()
            findings = self._relaxation.bound(boxes, cells, goal)
            self._try(findings.prices[findings.cell_bounds.max(axis=1) > goal])
            self._branch(boxes, inherited, cells, findings)
            self._work += findings.work.sum()
        self._frontier.report()
        return len(boxes), self._work

    def _cutoff(self) -> float:
        run, frontier = self._run, self._frontier
        if self._aim and run.value > 0:
            aimed = run.value / (1 - self._aim) * (1 - 1e-6)
            frontier.close(aimed)
            return aimed
        return frontier.cutoff() if run.limits.gap else frontier.exact_cutoff()

    def _pop(self) -> tuple[Boxes, Floats]:
        wanted = min(max(int(_BATCH_WORK / self._relaxation.box_work), _LEAST_BATCH), _MOST_BATCH) // 2 * 2
        cutoff, records, bounds = self._cutoff(), list[bytes](), []
        while len(self._frontier) and len(records) < wanted:
            bound, record = self._frontier.pop()
            if bound > cutoff:
                records.append(record)
                bounds.append(bound)
        return np.frombuffer(bytearray().join(records), self._record), np.array(bounds)

    def _push(self, boxes: Boxes, bounds: Floats) -> None:
        records, size = boxes.tobytes(), boxes.itemsize
        for index, bound in enumerate(bounds.tolist()):
            self._frontier.push(bound, records[index * size : (index + 1) * size], size + _NODE_BYTES)

    def _try(self, relaxed: Ints) -> None:
        if len(relaxed):
            self._search.consider(self._pricing.admitted(relaxed))

    def _branch(self, boxes: Boxes, inherited: Floats, cells: BoxCells, findings: Findings) -> None:
        cutter, cell_bounds = self._cutter, np.minimum(findings.cell_bounds, inherited[:, None])
        trimmed = cutter.trimmed(boxes, findings)
        bounds, sizes = cells.bounds_within(trimmed, cell_bounds), cutter.sizes(trimmed)
        is_open = ~cutter.is_empty(trimmed) & (bounds > self._cutoff())

        # A box that cannot be split but holds many lists is closed at its bound, which must first be its own.
        sizes_before, can_split = cutter.sizes(boxes), sizes.any(axis=1)
        is_last = is_open & ~can_split & (cutter.is_single(trimmed) | ~sizes_before.any(axis=1))
        self._settle(trimmed[is_last], bounds[is_last])
        is_tied = is_open & ~is_last & (bounds <= self._run.value + 2 * findings.allowances)
        self._tied_boxes += int(is_tied.sum())
        is_open &= ~is_last
        if self._tied_boxes > _MOST_TIED_BOXES:
            self._frontier.close(bounds.max(initial=-math.inf, where=is_tied))
            is_open &= ~is_tied

        looseness = findings.looseness * (sizes_before > 0)
        left = looseness * sizes / np.maximum(sizes_before, 1)
        is_again = is_open & (~can_split | (left.sum(axis=1) < _WELL_TRIMMED * looseness.sum(axis=1)))
        self._push(trimmed[is_again], bounds[is_again])
        if (is_split := is_open & ~is_again).any():
            halves = self._relaxation.split(trimmed[is_split], np.where(sizes > 0, left, -1)[is_split])
            around = BoxCells(cells.lows[is_split], cells.highs[is_split])
            for half in halves:
                self._push(half, around.bounds_within(half, cell_bounds[is_split]))

    def _settle(self, boxes: Boxes, bounds: Floats) -> None:
        """Scores boxes in which all price lists sell the same. They hold one list, or prices beyond the horizon."""
        if not len(boxes):
            return
        lists = np.where(boxes["optional"], WITHDRAWN, boxes["lows"])
        if self._pricing.shape.has_ladder:
            for rung in reversed(range(lists.shape[1] - 1)):
                lists[:, rung] = self._pricing.allowed.ceil(rung, np.maximum(lists[:, rung], lists[:, rung + 1]))
        # Under logit a little is sold beyond the horizon, so one list does not stand for the others.
        stands_for_all = self._cutter.is_single(boxes) | (not self._pricing.respondents.is_logit)
        for prices, bound, is_exact in zip(lists, bounds.tolist(), stands_for_all, strict=True):
            if bound <= self._frontier.exact_cutoff():
                continue
            if self._run.problem.admits(prices):
                self._run.offer(prices)
                self._work += 20 * self._pricing.list_work + _BATCH_OVERHEAD
            if not is_exact:
                self._frontier.close(bound)
