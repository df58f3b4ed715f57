"""Walks that run side by side. Each gets the same work whichever thread runs it, so threads decide no price."""

from collections.abc import Callable
from typing import NamedTuple

from mpp.runtime.arrays import Ints
from mpp.runtime.threads import spread
from mpp.solvers.search.shifts.state import Walker
from mpp.solvers.search.turns import Slices


class Member(NamedTuple):
    prices: Ints
    value: float

    @staticmethod
    def best_of(walker: Walker) -> "Member":
        return Member(walker.best_prices.copy(), walker.best_value[0])


class Round:
    def __init__(self, walkers: list[Walker], walks: list[Slices]) -> None:
        self._walkers, self._walks = walkers, dict(enumerate(walks))
        self._owed = [0.0] * len(walks)  # by walk: the work that it was given and has not done, or less than 0

    @property
    def is_over(self) -> bool:
        return not self._walks

    @property
    def members(self) -> list[Member]:
        """Each walker's best so far."""
        return [Member.best_of(walker) for walker in self._walkers]

    def advance(self, work: float, stop: Callable[[], bool]) -> float:
        """Shares this work among the walks that are not over, and returns how much they did."""
        share = work / max(1, len(self._walks))

        def resume(k: int) -> float:
            self._owed[k] = owed = self._owed[k] + share
            while self._owed[k] > 0 and not stop():
                if (done := next(self._walks[k], None)) is None:
                    del self._walks[k]
                    break
                self._owed[k] -= done
            return owed - self._owed[k]

        return sum(spread(resume, self._walks))
