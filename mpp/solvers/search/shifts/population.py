"""A few price lists, which are reheated, cooled and crossed in ever longer rounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpp.runtime.arrays import Ints
from mpp.solvers.search.draws import new_seed
from mpp.solvers.search.shifts.crossover import crossed
from mpp.solvers.search.shifts.rounds import Member, Round
from mpp.solvers.search.shifts.state import SearchSpace, new_walker
from mpp.solvers.search.shifts.walks import READ_WORK, descend, explore, sweep_reads
from mpp.solvers.search.turns import CALL_WORK


@dataclass(frozen=True)
class PopulationTuning:
    walkers: int = 8
    from_best: int = 2  # so many walkers start each round from the best prices
    first_sweeps: int = 20  # of a walker in the first round
    growth: float = 1.6  # from round to round,
    most_work: float = 2e8  # up to so many nanoseconds
    walker_work: float = 2e5  # what Python spends on starting a walk and crossing its result


_TUNING = PopulationTuning()


class Population:
    def __init__(self, space: SearchSpace, start: Ints, rng: np.random.Generator) -> None:
        self._space, self._rng, self._start = space, rng, start
        self._walk_work: float = _TUNING.first_sweeps * READ_WORK * sweep_reads(space)
        self._round = Round([], [])
        self._best = Member(start, -np.inf)
        self._members = [self._best] * _TUNING.walkers
        self.work = self._adoption_work = 0.0

    @property
    def best(self) -> Member:
        """The round that is under way included."""
        return max(self._best, *self._members, *self._round.members, key=lambda member: member.value)

    def adopt(self, prices: Ints, stop: Callable[[], bool]) -> None:
        """Descends for as long as one more gain like the last would make these prices the best.

        Prices that are not the best already get no descent once adoptions have had half of the work.
        """
        walker, before = new_walker(self._space, prices, new_seed(self._rng)), self.work
        gain = np.inf if walker.value[0] > self._best.value or 2 * self._adoption_work < before else 0.0
        self.work += CALL_WORK + READ_WORK * sweep_reads(self._space)
        while gain > max(0.0, self._best.value - walker.best_value[0]) and not stop():
            value = walker.best_value[0]
            self.work += sum(descend(self._space, walker, 2))
            gain = walker.best_value[0] - value
        self._adoption_work += self.work - before
        weakest = min(range(_TUNING.walkers), key=lambda k: self._members[k].value)
        if walker.best_value[0] > self._members[weakest].value:
            self._members[weakest] = Member.best_of(walker)
            self._best = self._child(self._best, self._members[weakest])

    def advance(self, work: float, stop: Callable[[], bool]) -> None:
        """Stops early at the end of a round."""
        if self._best.value == -np.inf:
            self.adopt(self._start, stop)
            return
        if self._round.is_over:
            self._begin_round()
        self.work += self._round.advance(work, stop)
        if self._round.is_over:
            self._members = list(map(self._child, self._members, self._round.members))
            for member in self._members:
                self._best = self._child(self._best, member)

    def _begin_round(self) -> None:
        space, work = self._space, min(self._walk_work, _TUNING.most_work)
        self._members = [
            self._best if k < _TUNING.from_best or member.value == -np.inf else member
            for k, member in enumerate(self._members)
        ]
        walkers = [new_walker(space, member.prices, new_seed(self._rng)) for member in self._members]
        walks = [explore(space, walker, work, np.random.default_rng(new_seed(self._rng))) for walker in walkers]
        self._round, self._walk_work = Round(walkers, walks), _TUNING.growth * work
        self.work += len(walkers) * (_TUNING.walker_work + READ_WORK * sweep_reads(space))

    def _child(self, one: Member, two: Member) -> Member:
        better, other = (one, two) if one.value > two.value else (two, one)
        return Member(*crossed(self._space, better.prices, better.value, other.prices))
