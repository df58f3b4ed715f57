"""Rounds of annealing over a small population. Effort is counted in work, so the clock never decides a price."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.arrays import Ints
from mpp.search.crossover import crossed
from mpp.search.moves import anneal
from mpp.search.state import Landscape, Walker, new_walker, seat
from mpp.threads import spread

_WALKERS = 8
_LONGEST_WALK = 20_000_000
_SLICE = 2_000_000  # work between two looks at the clock


class Member(NamedTuple):
    prices: Ints
    value: float


class Population:
    def __init__(self, land: Landscape, start: Ints, seed: int, stop: Callable[[], bool]) -> None:
        self.land, self._seed, self._stop = land, seed, stop
        self._entries = len(land.items) + 20 * len(land.costs)
        self._rounds = 0
        self.work = 0
        walker = new_walker(land, start, 1)
        self._walk(walker, 0.0, 8 * self._entries)
        self.best = Member(walker.best_prices, walker.values[1])
        self._members = [self.best] * _WALKERS
        self._heat = natural_temperature(land, walker)

    def adopt(self, prices: Ints) -> None:
        """Takes in a price list found elsewhere, after a short descent from it."""
        walker = new_walker(self.land, prices, 1)
        self._walk(walker, 0.0, 8 * self._entries)
        weakest = min(range(_WALKERS), key=lambda k: self._members[k].value)
        if walker.values[1] > self._members[weakest].value:
            self._members[weakest] = Member(walker.best_prices, walker.values[1])
            self.best = self._child(self.best, self._members[weakest])

    def advance(self) -> None:
        """One round: every member is reheated, cooled, and crossed with its former self and with the best."""
        work = int(min(_LONGEST_WALK, 20 * self._entries * 1.6 ** min(self._rounds, 30)))
        self._members = spread(lambda k: self._reheat(k, work), range(_WALKERS))
        for member in self._members:
            self.best = self._child(self.best, member)
        self._rounds += 1
        self.work += _WALKERS * work

    def _reheat(self, k: int, work: int) -> Member:
        rng = np.random.default_rng([self._seed, self._rounds, k])
        parent = self.best if k < 2 else self._members[k]
        walker = new_walker(self.land, parent.prices, int(rng.integers(1 << 62)))
        if k % 4 == 1 and not self.land.has_ladder and len(parent.prices) > 1:
            self._swap_prices(walker, rng, work)
        else:
            hottest = self._heat * 0.02 * 25 ** rng.random()
            steps = np.geomspace(hottest, min(hottest / 8, 0.012 * self._heat), 12)
            for step, temperature in enumerate(steps):
                self._walk(walker, temperature, work // 14)
                if step == 0:
                    walker.values[1] = -np.inf  # forget the parent, so that there is something to cross with it
        return_to_best(self.land, walker)
        self._walk(walker, 0.0, work // 7, block_share=50)
        return self._child(parent, Member(walker.best_prices, walker.values[1]))

    def _swap_prices(self, walker: Walker, rng: np.random.Generator, work: int) -> None:
        """Which product takes which place in the order of prices is a choice that small moves seldom undo."""
        size, descent = len(walker.prices), 12 * self._entries
        for _ in range(max(1, work // (descent + 4000))):
            order = np.argsort(walker.best_prices, kind="stable")
            place = rng.integers(size - 1)
            pair = order[[place, min(size - 1, place + rng.geometric(0.4))]]
            walker.prices[:] = walker.best_prices
            walker.prices[pair] = walker.prices[pair[::-1]]
            if self._stop():
                return
            if ((self.land.lows <= walker.prices) & (walker.prices <= self.land.highs)).all() and self._alike(pair):
                walker.values[0] = seat(self.land, walker.prices, walker.held)
                self._walk(walker, 0.0, descent, widest=2)

    def _alike(self, pair: Ints) -> bool:
        """Whether both products are free to move; a fixed price may lie off the pattern that the other must keep."""
        return bool((self.land.lows[pair] < self.land.highs[pair]).all())

    def _walk(self, walker: Walker, temperature: float, work: int, block_share: int = 20, widest: int = -1) -> None:
        walk(self.land, walker, self._stop, float(temperature), work, block_share, widest)

    def _child(self, one: Member, two: Member) -> Member:
        better, other = (one, two) if one.value > two.value else (two, one)
        return better if self._stop() else Member(*crossed(self.land, better.prices, better.value, other.prices))


def walk(
    land: Landscape, walker: Walker, stop: Callable[[], bool], temperature: float, work: int, share: int, widest: int
) -> None:
    for done in range(0, work, _SLICE):
        if stop():
            return
        anneal(land, walker, temperature, min(_SLICE, work - done), share, widest)


def return_to_best(land: Landscape, walker: Walker) -> None:
    if walker.values[1] > -np.inf:
        walker.prices[:] = walker.best_prices
    walker.best_prices[:] = walker.prices
    walker.values[:] = seat(land, walker.prices, walker.held)


def natural_temperature(land: Landscape, walker: Walker) -> float:
    """The size of the bumps on a revenue curve: one purchase, growing slowly with the buyers of a product."""
    buyers = max(1, np.count_nonzero(walker.held >= 0))
    return max(abs(walker.values[0]) / buyers * (buyers / len(land.costs)) ** 0.4, 1e-9)
