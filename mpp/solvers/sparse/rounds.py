"""The bound and the search side by side, in rounds. Each round's search starts from the last round's beliefs."""

import math
from functools import partial

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Ints
from mpp.runtime.threads import spread
from mpp.solvers.run import Run
from mpp.solvers.sparse.descent import MessageDescent
from mpp.solvers.sparse.graph import graph_of
from mpp.solvers.sparse.merging import merged_best
from mpp.solvers.sparse.moves import Assignment, assignment_at
from mpp.solvers.sparse.restarts import Restarts

_MESSAGE_WORK, _READING_WORK = 50.0, 12.5  # for the bound to set a message, and for the search to read an entry
_LATE_BATCHES = 8  # in a round without the bound
_SOURCE = "the bound from consumers' messages"
_STREAM = 7  # of the run's random numbers


class SparseRounds:
    """A `Search` that also gives the run the bound that guides it."""

    def __init__(self, run: Run) -> None:
        self._run, self._graph = run, graph_of(run.problem)
        self._descent, self._restarts = MessageDescent(self._graph), Restarts(self._graph)
        self._best = assignment_at(self._graph, run.prices)
        self._rounds, self.work = 0, 0.0

    def advance(self, work: float) -> None:
        """The search does as much work as the bound, except in the first stage, which only gives it beliefs."""
        goal, descent, batch_work = self.work + work, self._descent, _READING_WORK * self._restarts.batch_work
        while (self.work < goal or descent.stage < 2) and not self._run.finished:
            stage_work = 0 if descent.is_done else _MESSAGE_WORK * descent.next_work
            batches = _LATE_BATCHES if descent.is_done else math.ceil(stage_work / batch_work) * (descent.stage > 0)
            self._round(batches)
            self.work += stage_work + batches * batch_work

    def adopt(self, prices: Ints) -> None:
        self._keep(assignment_at(self._graph, prices))

    def _round(self, batches: int) -> None:
        run, beliefs = self._run, self._descent.beliefs()
        self._rounds += 1
        self.adopt(run.prices)
        best = self._best

        def stage() -> Assignment:
            run.tighten(self._descent.advance(best.prices, lambda: run.expired), _SOURCE)
            return best

        def batch(number: int) -> Assignment:
            return self._restarts.batch(best, beliefs, run.rng(_STREAM, self._rounds, number), lambda: run.expired)

        tasks = [stage] * (not self._descent.is_done) + [partial(batch, number) for number in range(batches)]
        for found in spread(lambda task: task(), tasks):
            if found is not best:
                self._keep(found)

    def _keep(self, found: Assignment) -> None:
        self._best = merged_best(self._graph, self._best, found)
        self._run.offer(np.where(self._best.prices < self._graph.closing_prices, self._best.prices, WITHDRAWN))
