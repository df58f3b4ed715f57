"""Branch and bound with the pairwise bound."""

from collections.abc import Callable

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.bounds.tree import BoxPass, BoxSearch, OpenBox
from mpp.solvers.relaxations.pairs.cutting import halved, refined
from mpp.solvers.relaxations.pairs.model import PairModel
from mpp.solvers.relaxations.pairs.relaxation import PairRelaxation, whole_box
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import PriceDomain
from mpp.solvers.tree.frontier import Frontier

SOURCE = "the pairwise bound"
_LEAST_DISTANCE = 1e-6  # of the bound; 32-bit floats resolve no less


class PairTree(BoxSearch):
    def __init__(self, run: Run, found: Callable[[Ints], object], domain: PriceDomain, model: PairModel) -> None:
        """`found` is given price lists from which a search may gain."""
        self._found, self._domain, self._model = found, domain, model
        self.enough = -np.inf  # a bound that need not be improved on, so boxes below it are dropped
        root = whole_box(model, domain.root(model.tuning.first_cells), run.prices, run.upper_bound)
        frontier = Frontier[OpenBox](run, SOURCE, model.error, domain.value_step)
        super().__init__(run, frontier, root, one_at_a_time=False)

    def cutoff(self) -> float:
        self._open.close(self.enough)
        return max(super().cutoff(), self.enough)

    def adopt(self, prices: Ints) -> None:
        self._found(prices)

    def halves(self, box: Box) -> list[Box]:
        return halved(box, self._model.tops)

    def pass_over(self, box: Box, passes: int, cutoff: float) -> BoxPass:
        run, problem, tuning = self._run, self._run.problem, self._model.tuning
        finer = refined(box, self._domain, tuning.cells * problem.size) if passes else box
        relaxation = PairRelaxation(self._model, finer)
        relaxation.descend(self._heats(box), cutoff, lambda: run.expired)
        after = self.noted(finer, *relaxation.bounded())
        if (kept := after.above(cutoff)) is None:
            return BoxPass(None, True, relaxation.work)
        if kept.cells.is_one_list:
            return BoxPass(None, True, relaxation.work, [kept.cells.lows] * problem.admits(kept.cells.lows))
        goal = max(cutoff, -self._model.largest_total)
        shrinking = after.bound - goal < tuning.shrinking * (box.bound - goal)
        likeliest = problem.nearest(kept.cells.highs[kept.likeliest])
        return BoxPass(kept, passes >= tuning.first_passes and not shrinking, relaxation.work, (), [likeliest])

    def noted(self, before: Box, after: Box, messages: Floats) -> Box:
        """Sees every box once it is bounded, and returns the box to go on with."""
        return after

    def _heats(self, box: Box) -> Floats:
        tuning, largest = self._model.tuning, self._model.largest_total
        size = min(max(abs(box.bound), _LEAST_DISTANCE * largest), largest)
        reached = max(box.bound, box.multipliers.reached)  # Multipliers that fell behind need the heat to catch up.
        distance = np.clip(reached - self._run.value, _LEAST_DISTANCE * size, tuning.farthest * size)
        return distance * np.geomspace(tuning.first_heat, tuning.last_heat, tuning.steps + 1)
