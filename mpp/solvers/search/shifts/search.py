"""A population on the market, or on a sample of a large one, whose best prices are then polished on every consumer."""

import numpy as np

from mpp.runtime.arrays import Ints
from mpp.solvers.run import Run
from mpp.solvers.search.draws import new_seed
from mpp.solvers.search.samples import is_worth_sampling, sample_of
from mpp.solvers.search.shifts.population import Population
from mpp.solvers.search.shifts.rounds import Member, Round
from mpp.solvers.search.shifts.state import new_walker, price_list, search_space
from mpp.solvers.search.shifts.walks import READ_WORK, TUNING, polish, sweep_reads
from mpp.solvers.search.turns import end_of_turn, evaluation_work

SAMPLE = 20_000  # consumers
_OFFER_RATIO = 4  # of the work on a sample to the evaluator's
_LONGEST_WAIT = 1.5e9  # the most work by which the population must be ahead before a polish begins


class ShiftSearch:
    """The `Search` for budgets under any mixture of their rules, with no rule on the whole line."""

    def __init__(self, run: Run) -> None:
        self._run, self._rng = run, run.rng(0)
        self._is_sampled = is_worth_sampling(run.problem, SAMPLE)
        self._whole = self._space = search_space(run.problem)
        if self._is_sampled:
            self._space = search_space(run.problem, sample_of(run.problem, SAMPLE, self._rng))
        self._population = Population(self._space, run.prices, self._rng)
        self._polish, self._polish_work, self._offer_work = Round([], []), 0.0, 0.0
        self._offered = {"population": -np.inf, "polish": -np.inf}

    @property
    def work(self) -> float:
        return self._population.work + self._polish_work + self._offer_work

    def advance(self, work: float) -> None:
        goal, stop = self.work + work, end_of_turn(self._run, self._is_sampled)
        while self.work < goal and not stop():
            if self._is_sampled and self._polish.is_over:
                self._begin_polish_if_due()
            if self._polish.is_over:
                self._population.advance(goal - self.work, stop)
            else:
                self._polish_work += self._polish.advance(goal - self.work, stop)
                self._offer("polish", max(self._polish.members, key=lambda member: member.value))
            if not self._is_sampled:
                self._offer("population", self._population.best)
        self._offer_population()

    def adopt(self, prices: Ints) -> None:
        self._population.adopt(prices, lambda: self._run.expired)
        self._offer_population()

    def _offer_population(self) -> None:
        """The evaluator reads the whole market, so it sees a sample's prices only as often as their search warrants."""
        is_due = not self._polish_work and _OFFER_RATIO * self._offer_work <= self._population.work
        if is_due or not self._is_sampled or self._run.expired:
            self._offer("population", self._population.best)

    def _begin_polish_if_due(self) -> None:
        """The population and the polish get about equal work, the population first."""
        starts = self._population.best.prices, self._run.prices
        sweeps = len(starts) * len(TUNING.polish_heats) * TUNING.descent_sweeps
        lead = min(READ_WORK * sweeps * sweep_reads(self._whole), _LONGEST_WAIT)
        if self._polish_work + lead <= self._population.work:
            walkers = [new_walker(self._whole, prices, new_seed(self._rng)) for prices in starts]
            self._polish = Round(walkers, [polish(self._whole, walker) for walker in walkers])
            self._polish_work += READ_WORK * len(starts) * sweep_reads(self._whole)

    def _offer(self, source: str, found: Member) -> None:
        if found.value > self._offered[source]:
            self._offered[source] = found.value
            self._offer_work += evaluation_work(self._run.problem)
            self._run.offer(price_list(self._whole, found.prices))
