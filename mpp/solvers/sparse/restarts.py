"""Many short runs of annealing, from prices that the relaxation suggests, each merged into the best so far.

In a large market a long run is right in some regions and wrong in others. Merging keeps what is right in each, so
many different short runs do better than a few long ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpp.solvers.sparse.descent import Beliefs
from mpp.solvers.sparse.graph import MarketGraph
from mpp.solvers.sparse.merging import merged_best
from mpp.solvers.sparse.moves import DRAWS, Assignment, anneal, assignment_at


@dataclass(frozen=True)
class RestartPlan:
    restarts: int = 4  # in one batch
    work: int = 300  # of a restart, in readings of each entry
    steps: int = 8  # of cooling
    # Each restart draws these two from their ranges, evenly in the logarithm.
    noise: tuple[float, float] = (0.002, 0.012)
    first_temperature: tuple[float, float] = (0.006, 0.03)  # as a share of what a product's mean budget brings in
    last_temperature: float = 0.0015


_PLAN = RestartPlan()


class Restarts:
    def __init__(self, graph: MarketGraph) -> None:
        self._graph = graph
        totals = np.bincount(graph.items, graph.caps * graph.weights[graph.consumers], len(graph.costs))
        self._scales = totals / np.maximum(np.diff(graph.column_starts), 1)
        self.batch_work = _PLAN.restarts * _PLAN.work * len(graph.items)

    def batch(
        self, best: Assignment, beliefs: Beliefs, rng: np.random.Generator, expired: Callable[[], bool]
    ) -> Assignment:
        """An assignment at least as good as `best`, which it leaves as it is."""
        graph = self._graph
        step_work = _PLAN.work * len(graph.items) // _PLAN.steps
        for _ in range(_PLAN.restarts):
            if expired():
                break
            noise, heat = (np.exp(rng.uniform(*np.log(ends))) for ends in (_PLAN.noise, _PLAN.first_temperature))
            state = assignment_at(graph, beliefs.sample(rng, noise))
            for temperature in (*np.geomspace(heat, _PLAN.last_temperature, _PLAN.steps - 1), 0.0):
                anneal(graph, state, self._scales * temperature, rng.random(DRAWS), step_work)
            best = merged_best(graph, best, state)
        return best
