"""Rounds of annealing over a small population. Effort is counted in work, so the clock never decides a price."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Ints
from mpp.runtime.threads import spread
from mpp.solvers.search.draws import new_seed
from mpp.solvers.search.shifts.crossover import crossed
from mpp.solvers.search.shifts.moves import MOVE_WORK, anneal
from mpp.solvers.search.shifts.regions import rework_regions
from mpp.solvers.search.shifts.state import SearchSpace, Walk, Walker, assign_purchases, new_walker

_SLICE = 2_000_000  # work between two looks at the clock
_BUMP_GROWTH = 0.4  # The bumps on a revenue curve grow with this power of a product's buyers.


@dataclass(frozen=True)
class PopulationTuning:
    """Temperatures are shares of the natural one. A sweep is the work of reading every entry once."""

    walkers: int = 8
    from_best: int = 2  # so many walkers start each round from the best prices
    first_sweeps: int = 20  # a walker's work in the first round
    growth: float = 1.6  # of that work, from round to round
    most_work: int = 20_000_000
    least_heat: float = 0.02  # A walk starts between this and `heat_span` times this,
    heat_span: float = 25.0
    warm_up_divisor: int = 12  # stays there for its work over this,
    cooling: float = 8.0  # and cools by at least this factor,
    final_heat: float = 0.012  # to at most this.
    annealing_divisor: int = 4  # Beside regions or swaps, annealing gets the round's work over this.
    few_products: int = 24  # Up to this many swap prices. More are reworked by regions.
    swap_nearness: float = 0.4  # the chance that a swap is between neighbours in the order of prices
    swap_widest: int = 2  # as in `Walk`, for the descent after a swap
    call_work: int = 4000  # what a call from Python costs
    entry_sweeps: int = 8  # of the descent from a price list that was found elsewhere
    descent_sweeps: int = 12
    final_block_share: int = 50


_TUNING = PopulationTuning()


class Member(NamedTuple):
    prices: Ints
    value: float


class Population:
    def __init__(self, space: SearchSpace, start: Ints, seed: int, stop: Callable[[], bool]) -> None:
        self._space, self._seed, self._stop = space, seed, stop
        self._sweep = sweep_work(space)
        self._rounds = 0
        self.work = 0
        walker = new_walker(space, start, 1)
        self._descend(walker, _TUNING.entry_sweeps)
        self.best = _best_of(walker)
        self._members = [self.best] * _TUNING.walkers
        self.heat = natural_temperature(space, walker)

    def adopt(self, prices: Ints) -> None:
        """Takes in a price list found elsewhere, after a short descent from it."""
        walker = new_walker(self._space, prices, 1)
        self._descend(walker, _TUNING.entry_sweeps)
        weakest = min(range(_TUNING.walkers), key=lambda k: self._members[k].value)
        if walker.best_value[0] > self._members[weakest].value:
            self._members[weakest] = _best_of(walker)
            self.best = self._child(self.best, self._members[weakest])

    def advance(self) -> None:
        """One round: every member is reheated, cooled, and crossed with its former self and with the best."""
        sweeps = _TUNING.first_sweeps * _TUNING.growth ** min(self._rounds, 30)
        work = int(min(_TUNING.most_work, sweeps * self._sweep))
        self._members = spread(lambda k: self._reheat(k, work), range(_TUNING.walkers))
        for member in self._members:
            self.best = self._child(self.best, member)
        self._rounds += 1
        self.work += _TUNING.walkers * work

    def _reheat(self, k: int, work: int) -> Member:
        rng = np.random.default_rng([self._seed, self._rounds, k])
        space, size = self._space, len(self._space.costs)
        parent = self.best if k < _TUNING.from_best else self._members[k]
        walker = new_walker(space, parent.prices, new_seed(rng))
        has_regions = size > _TUNING.few_products
        only_anneals = space.has_ladder and not has_regions
        if only_anneals or k != 1:  # One walker goes straight on to regions or swaps, from the best prices.
            share = work if only_anneals else work // _TUNING.annealing_divisor
            self._anneal(walker, self.heat * _TUNING.least_heat * _TUNING.heat_span ** rng.random(), share)
            work -= share
        if has_regions:
            self._rework_regions(walker, work)
        elif not only_anneals and size > 1:
            self._swap_prices(walker, rng, work)
        return_to_best(space, walker)
        self._descend(walker, _TUNING.descent_sweeps, block_share=_TUNING.final_block_share)
        return self._child(parent, _best_of(walker))

    def _anneal(self, walker: Walker, hot: float, work: int) -> None:
        size, cold = len(walker.prices), min(hot / _TUNING.cooling, _TUNING.final_heat * self.heat)
        walk(self._space, walker, Walk(hot, hot, work // _TUNING.warm_up_divisor, size), self._stop)
        # Forget the parent, so that there is something to cross with it.
        walker.best_prices[:], walker.best_value[0] = walker.prices, walker.value[0]
        walk(self._space, walker, Walk(hot, cold, work, size), self._stop)

    def _rework_regions(self, walker: Walker, work: int) -> None:
        while work > 0 and not self._stop():
            work -= rework_regions(self._space, walker, float(self.heat), min(work, _SLICE))

    def _swap_prices(self, walker: Walker, rng: np.random.Generator, work: int) -> None:
        """Which product takes which place in the order of prices is a choice that small moves seldom undo."""
        space, size = self._space, len(walker.prices)
        for _ in range(1 + work // (_TUNING.descent_sweeps * self._sweep + _TUNING.call_work)):
            if self._stop():
                return
            order = np.argsort(walker.best_prices, kind="stable")
            place = int(rng.integers(size - 1))
            pair = order[[place, min(size - 1, place + int(rng.geometric(_TUNING.swap_nearness)))]]
            swapped, lows, highs = walker.best_prices[pair[::-1]], space.lows[pair], space.highs[pair]
            # A fixed price may lie off the pattern that the other product must keep to.
            if ((lows < highs) & (lows <= swapped) & (swapped <= highs)).all():
                walker.prices[:] = walker.best_prices
                walker.prices[pair] = swapped
                walker.value[0] = assign_purchases(space, walker.prices, walker.held)
                self._descend(walker, _TUNING.descent_sweeps, widest=_TUNING.swap_widest)

    def _descend(self, walker: Walker, sweeps: int, **moves: int) -> None:
        walk(self._space, walker, Walk(0.0, 0.0, sweeps * self._sweep, len(walker.prices), **moves), self._stop)

    def _child(self, one: Member, two: Member) -> Member:
        better, other = (one, two) if one.value > two.value else (two, one)
        return better if self._stop() else Member(*crossed(self._space, better.prices, better.value, other.prices))


def _best_of(walker: Walker) -> Member:
    return Member(walker.best_prices, walker.best_value[0])


def sweep_work(space: SearchSpace) -> int:
    return len(space.items) + MOVE_WORK * len(space.costs)


def walk(space: SearchSpace, walker: Walker, plan: Walk, stop: Callable[[], bool]) -> None:
    """Wherever it stops, the walker's prices and its best prices keep the rules and have the values recorded."""
    hot, ratio = float(plan.hot), plan.cold / plan.hot if plan.hot else 1.0
    for done in range(0, plan.work, _SLICE):
        if stop():
            return
        work = min(_SLICE, plan.work - done)
        cold = float(hot * ratio ** (work / plan.work))
        anneal(space, walker, plan._replace(hot=hot, cold=cold, work=work))
        hot = cold


def return_to_best(space: SearchSpace, walker: Walker) -> None:
    walker.prices[:] = walker.best_prices
    walker.value[0] = walker.best_value[0] = assign_purchases(space, walker.prices, walker.held)


def natural_temperature(space: SearchSpace, walker: Walker) -> float:
    return bump_size(walker.value[0], int(np.count_nonzero(walker.held >= 0)), len(space.costs))


def bump_size(value: float, buyers: float, products: int) -> float:
    """The size of the bumps on a revenue curve: one purchase, growing slowly with the buyers of a product."""
    buyers = max(1, buyers)
    return max(abs(value) / buyers * (buyers / products) ** _BUMP_GROWTH, 1e-9)
