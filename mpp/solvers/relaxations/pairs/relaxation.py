"""The pairwise bound as the tree uses it: how finely it resolves a box, and how long it stays with one."""

from dataclasses import replace

import numpy as np

from mpp.problem import models_of
from mpp.runtime.arrays import Floats
from mpp.solvers.relaxations.pairs.blocking import BlockingPart
from mpp.solvers.relaxations.pairs.cutting import halved, refined
from mpp.solvers.relaxations.pairs.descent import LastPass, PairDescent, PairModel
from mpp.solvers.relaxations.pairs.logit import LogitPart
from mpp.solvers.relaxations.pairs.nodes import Nodes
from mpp.solvers.relaxations.pairs.part import PairPart
from mpp.solvers.relaxations.weighing import WeighedPart, weighed_parts
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.boxes import Relaxation, Tightened
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.domain import PriceDomain
from mpp.solvers.utilities.respondents import EPSILON

_MOST_CELLS = 240  # of one product; their numbers must fit a byte
_ALL_CELLS = 2000  # The tables have half its square in places.
_LEAST_DISTANCE = 1e-6  # of the bound; 32-bit floats resolve no less
_OTHER_ROUNDINGS = 2000  # on the way from a term to the bound, beside those of the sums over consumers


def pair_relaxation(run: Run) -> "PairRelaxation":
    domain, parts = PriceDomain(run.problem), dict[WeighedPart, PairPart]()
    for part in weighed_parts(run.problem):
        is_smooth = part.problem.choice.is_random
        parts[part] = LogitPart(part.problem) if is_smooth else BlockingPart(part.problem, domain.tops)
    return PairRelaxation(run, domain, parts)


class PairRelaxation(Relaxation):
    source = "the pairwise bound"

    def __init__(self, run: Run, domain: PriceDomain, parts: dict[WeighedPart, PairPart]) -> None:
        super().__init__(run, domain)
        problem, self._smooth = run.problem, [part for part in parts.values() if isinstance(part, LogitPart)]
        tuning = min((part.tuning for part in parts.values()), key=lambda tuning: tuning.cells)
        cells = min(tuning.cells, _ALL_CELLS // problem.size)
        tuning = replace(tuning, cells=cells, first_cells=min(tuning.first_cells, cells))
        heaviest, weights = max(float(weight) for weight, _ in models_of(problem)), problem.market.weights
        largest = heaviest * float(weights.sum()) * float(domain.tops.max() + problem.costs.max() + 1)
        gross = heaviest * max(part.gross for part in parts.values())
        rounding = EPSILON * (len(weights) * tuning.levels + problem.size**2 + _OTHER_ROUNDINGS)
        self._model = PairModel(problem, parts, tuning, largest, gross, rounding)
        # It allows for the margins, and for multipliers as large in all.
        self.first_cells, self.error = tuning.first_cells, 2 * rounding * gross

    def first_multipliers(self, cells: Cells) -> LastPass:
        nodes = self._nodes(cells)
        states = [part.first_state(self.run.prices) for part in self._model.parts.values()]
        messages = np.zeros((len(cells.counts), len(nodes.prices)), np.float32)
        return LastPass(nodes, np.ones(len(nodes.prices)), messages, states)

    def refined(self, box: Box, goal: float) -> Box:
        if not box.passes:
            return box
        cells = self._model.tuning.cells
        return refined(box, self.domain, cells * self.problem.size, cells + 3 if self._smooth else _MOST_CELLS)

    def tighten(self, box: Box, goal: float, cutoff: float) -> Tightened:
        return self.tighten_with_messages(box, goal, cutoff)[0]

    def tighten_with_messages(self, box: Box, goal: float, cutoff: float) -> tuple[Tightened, Floats]:
        """Also gives the messages that prove the bound."""
        largest = self._model.largest
        size = min(max(abs(box.bound), _LEAST_DISTANCE * largest), largest)
        reached = max(box.bound, box.multipliers.reached)  # Multipliers that fell behind need the heat to catch up.
        distance = float(np.clip(reached - goal, _LEAST_DISTANCE * size, self._model.tuning.farthest * size))
        descent = PairDescent(self._model, box, self._nodes(box.cells), distance)
        descent.descend(cutoff, lambda: self.run.expired)
        after, messages = descent.bounded()
        return Tightened(after, descent.work), messages

    def has_stalled(self, before: Box, after: Box, goal: float) -> bool:
        tuning = self._model.tuning
        return before.passes >= tuning.first_passes and after.bound - goal >= tuning.shrinking * (before.bound - goal)

    def halves(self, box: Box) -> list[Box]:
        return halved(box, self.domain)

    def _nodes(self, cells: Cells) -> Nodes:
        if not self._smooth:
            return Nodes.of_cells(cells)
        logit = self._smooth[0]  # A request has one noise and one scale, so all such parts have the same knots.
        return Nodes.at_ends(cells, self.problem.allowed, logit.knots, logit.reach)
