"""The tree of boxes for the max rule with no ladder. A box needs only one multiplier for each consumer."""

import math

import numpy as np

from mpp.proof.box import ProofBox
from mpp.proof.tree import BoxChecker
from mpp.runtime.arrays import Ints, distinct
from mpp.solvers.certify.recording import Recording
from mpp.solvers.certify.scales import Scales, padded
from mpp.solvers.certify.simple import as_max_buying
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan, Lagrangian
from mpp.solvers.relaxations.chain.splitting import halves, refined
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.domain import PriceDomain

_FIRST_CELLS, _MOST_CELLS = 64, 160
_FIRST_PASSES = 4  # The first box is refined this often; the others once.
_PLAN = DescentPlan(steps=60, runs=1, first_step=1.5, last_step=0.05, farthest=0.02, temperature=0.6)


class DearestRecording(Recording):
    """The checker's own bounds decide which cells are left."""

    def __init__(self, run: Run, claim: float, scales: Scales, checker: BoxChecker) -> None:
        self._problem = problem = as_max_buying(run.problem)
        self._goal, self._scales, self._checker, self._domain = run.value, scales, checker, PriceDomain(problem)
        self._lagrangian = Lagrangian(problem, self._domain.tops, lambda: run.interrupted, simple=True)
        columns = problem.columns
        self._caps = [distinct(problem.demand.caps[own]) for own in np.split(columns.entries, columns.starts[1:-1])]
        multipliers = self._lagrangian.first_multipliers(run.prices)
        super().__init__(Box.unexplored(self._domain.root(_FIRST_CELLS), multipliers, run.upper_bound * 1.1), claim)

    def bounded(self, box: Box) -> tuple[Box, ProofBox]:
        for _ in range(1 if box.passes else _FIRST_PASSES):
            box = refined(box, self._domain, self._goal, _MOST_CELLS)
            box = self._lagrangian.tighten(box, self._goal, -math.inf, _PLAN).box
        cells = box.cells
        # Raising a multiplier to the margin of a sure sale loses nothing, and silences the products below that sale.
        sure = np.where(self._checker.options.caps >= cells.highest, cells.lowest - self._problem.costs, 0).max(axis=1)
        bases = np.maximum(box.multipliers.consumers, sure)
        proof = self._scales.box(cells.starts, self._widened(cells), cells.highs, bases)
        bounds = np.empty(len(cells.lows))
        bounds[padded(cells.starts)] = self._scales.value_of(self._checker.cell_bounds(proof))
        return box._replace(bounds=bounds, bound=bounds.max(), passes=box.passes + 1, stalled=cells.is_one_list), proof

    def halves(self, box: Box) -> list[Box]:
        return [] if box.stalled else halves(box, self._domain)

    def _widened(self, cells: Cells) -> Ints:
        """Down to just above the next lower budget. That adds no buyer, and leaves no allowed price between cells."""
        below = [
            np.append(0, own)[np.searchsorted(own, cells.lows[cells.positions == i])]
            for i, own in enumerate(self._caps)
        ]
        return self._problem.allowed.ceil(cells.positions, np.concatenate(below) + 1)
