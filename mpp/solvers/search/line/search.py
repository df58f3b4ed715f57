"""The line search as a run sees it. Only the run decides which price lists keep the rules.

A large market has a population for each of some ever larger samples, which takes over the best prices of the last.
"""

import numpy as np

from mpp.problem import models_of
from mpp.runtime.arrays import Ints
from mpp.solvers.run import Run
from mpp.solvers.search.line.constraints import price_constraints
from mpp.solvers.search.line.population import LinePopulation
from mpp.solvers.search.line.scorers import scorer_for
from mpp.solvers.search.line.starts import suggestions
from mpp.solvers.search.line.walker import Candidate, LineWalker
from mpp.solvers.search.samples import is_worth_sampling, sample_of
from mpp.solvers.search.turns import SLICE, end_of_turn, evaluation_work

FIRST_SAMPLE = 2000  # consumers
_SAMPLE_GROWTH = 8
_NOISE = 1e-13  # of a value: a smaller gain comes from rounding


class LineSearch:
    """The `Search` for any problem."""

    def __init__(self, run: Run) -> None:
        self._run, self._rng, self._rules = run, run.rng(1), price_constraints(run.problem)
        self._populations: list[LinePopulation] = []  # from the smallest sample up, each made when it is first needed
        self._has_whole, self._offer_work = False, 0.0
        self._offered: Ints | None = None
        self._add_population()
        self._is_sampled = not self._has_whole
        if run.incumbent is not None:
            self._populations[0].propose(run.prices)

    @property
    def work(self) -> float:
        return self._offer_work + sum(population.work for population in self._populations)

    def advance(self, work: float) -> None:
        """The first population gets one share of the work, the second two, and so on."""
        goal, stop = self.work + work, end_of_turn(self._run, self._is_sampled)
        while self.work < goal and not stop():
            if not self._has_whole and self._populations[-1].is_settled:
                self._add_population()
            behind = np.argmin([each.work / share for share, each in enumerate(self._populations, 1)])
            self._populations[behind].advance(min(SLICE, goal - self.work))
        self._offer_latest()

    def adopt(self, prices: Ints) -> None:
        self._populations[0].adopt(prices, lambda: self._run.expired)
        self._offer_latest()

    def _add_population(self) -> None:
        run, number = self._run, len(self._populations)
        size = FIRST_SAMPLE * _SAMPLE_GROWTH**number
        models = [model for _, model in models_of(run.problem)]
        self._has_whole = not is_worth_sampling(run.problem, size)
        if not self._has_whole:
            models = [sample_of(model, size, run.rng(2, size)) for model in models]
        scorers = [scorer_for(part) for model in models for _, part in model.parts]
        consumers = len(models[0].market.weights)
        walker, visitor = (LineWalker(run.problem, self._rules, scorers, consumers, self._rng) for _ in range(2))
        judged = self._offer if self._has_whole else lambda found: found
        earlier = self._populations[-1] if self._populations else None
        starts = (each for model in models for each in suggestions(model, number, self._rng))
        self._populations.append(LinePopulation(walker, visitor, earlier, starts, judged, self._rng))

    def _offer_latest(self) -> None:
        """The best of the walk that is under way, or a sample's best while the whole market has had no walk."""
        if self._has_whole:
            self._offer(self._populations[-1].walker.best)
        if not (self._has_whole and self._populations[-1].members):
            bests = [each.members[0] if each.members else each.walker.best for each in self._populations]
            for found in [found for found in bests if not found.faults][-1:]:
                if self._offered is None or not np.array_equal(found.prices, self._offered):
                    self._offered = found.prices
                    self._verdict(found.prices)

    def _verdict(self, prices: Ints) -> float:
        self._offer_work += evaluation_work(self._run.problem)
        return self._run.offer(prices)

    def _offer(self, found: Candidate) -> Candidate:
        """Where the scorers take it for the best so far, the run's verdict replaces theirs."""
        if not found.is_feasible or found.value - _NOISE * abs(found.value) <= self._run.value:
            return found
        value = self._verdict(found.prices)
        return found._replace(value=value, shortfall=np.inf if value == -np.inf else 0.0)
