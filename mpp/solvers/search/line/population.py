"""A few good price lists under one set of scorers, and the walks that improve them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mpp.runtime.arrays import Ints
from mpp.solvers.search.line.starts import cut_down, middle_prices
from mpp.solvers.search.line.walker import Candidate, LineWalker


@dataclass(frozen=True)
class WalkTuning:
    """Temperatures are shares of the natural one. A pair is the range of a draw that is even on a log scale."""

    members: int = 6
    fresh: float = 0.1  # the share of walks from a new start, once each member has had one
    choices: int = 8  # A rearrangement is picked among fewer than so many.
    region_size: tuple[float, float] = (4, 12)  # With n products beyond 12, all but 12 in n walks keep to a region.
    sweeps: tuple[float, float] = (10, 100)  # A sweep is one move for each product.
    short_sweeps: tuple[float, float] = (3, 15)  # from a new start, after a rearrangement, or in a region
    hot: tuple[float, float] = (0.03, 0.5)


_TUNING = WalkTuning()


class LinePopulation:
    def __init__(
        self,
        walker: LineWalker,
        visitor: LineWalker,
        earlier: "LinePopulation | None",
        judged: Callable[[Candidate], Candidate],
        rng: np.random.Generator,
    ) -> None:
        """`visitor` descends from adopted prices, and shares the walker's scorers. `earlier` is on a smaller sample.

        Every result passes through `judged`, which may correct its figures.
        """
        self.walker, self._visitor, self._earlier, self._judged, self._rng = walker, visitor, earlier, judged, rng
        self.members: list[Candidate] = []  # the best first
        self._centre: Ints | None = None  # New starts are cut down from it.
        self._centre_value = -np.inf
        self._proposed: Ints | None = None
        self._inherited: Candidate | None = None
        self._walks = 0
        self._moves = self._walk_for_ever()

    @property
    def work(self) -> float:
        return self.walker.work + self._visitor.work + sum(scorer.work for scorer in self.walker.scorers)

    @property
    def is_settled(self) -> bool:
        """Whether its best prices are worth taking to a larger sample."""
        return self._walks >= 2 * _TUNING.members

    def advance(self, work: float) -> None:
        goal = self.work + work
        next(self._moves)
        while self.work < goal:
            next(self._moves)

    def propose(self, prices: Ints) -> None:
        """The next walk descends from these prices."""
        self._proposed = prices

    def adopt(self, prices: Ints, stop: Callable[[], bool]) -> None:
        """The prices that earn the most, whatever rules they break, become the centre of the new starts."""
        if (value := self._visitor.value_of(prices)) > self._centre_value:
            self._centre, self._centre_value = prices.copy(), value
            self._visitor.calibrate(prices)
        self._visitor.start(cut_down(self._visitor, prices, self._rng))
        for _ in self._visitor.descend(self.members[0] if self.members else None):
            if stop():
                break
        self._admit(self._visitor.best, None)

    def _walk_for_ever(self) -> Iterator[None]:
        walker, earlier = self.walker, self._earlier
        while True:
            if earlier and earlier.members[0] is not self._inherited:
                self._inherited = earlier.members[0]
                self._proposed = self._inherited.prices
            if self._proposed is None:
                yield from self._walk()
            else:
                walker.start(self._proposed)
                self._proposed = None
                yield from walker.descend(self.members[0] if self.members else None)
                self._admit(walker.best, None)
            self._walks += 1
            yield

    def _walk(self) -> Iterator[None]:
        """Anneals from a new start, or from a member that is rearranged or heated."""
        rng, walker, members = self._rng, self.walker, self.members
        parent, sweeps, hot = None, self._between(_TUNING.short_sweeps), self._between(_TUNING.hot)
        whole = min(1.0, _TUNING.region_size[1] / walker.size)
        is_fresh = self._walks < _TUNING.members * whole or rng.random() < _TUNING.fresh * whole**2
        if not members or (is_fresh and not self._earlier):
            if self._centre is None:
                self._centre = middle_prices(walker)
            if not members:
                walker.calibrate(self._centre)
            walker.start(cut_down(walker, self._centre, rng))
        else:
            parent = members[min(rng.integers(len(members), size=2))]
            in_region = rng.random() > whole
            walker.start(parent.prices, int(self._between(_TUNING.region_size)) if in_region else None)
            if rng.integers(2):
                walker.rearrange(int(rng.integers(1, _TUNING.choices)))
                hot = _TUNING.hot[0]
            elif not in_region:  # Walks grow with the search, so that a short search has several.
                sweeps = min(self._between(_TUNING.sweeps), sweeps + self._walks)
        yield from walker.anneal(sweeps, hot, forgets=parent is not None)
        if parent is None or walker.best.value > parent.value - walker.heat:
            yield from walker.descend(parent)
        self._admit(walker.best, parent)

    def _admit(self, found: Candidate, parent: Candidate | None) -> None:
        """It competes with its parent, or with the weakest member if it has none."""
        members, found = self.members, self._judged(found)
        if (parent and found.rank < parent.rank) or any(np.array_equal(found.prices, each.prices) for each in members):
            return
        members[:] = [*(member for member in members if member is not parent), found]
        members.sort(key=lambda member: member.rank, reverse=True)
        del members[_TUNING.members :]
        if members[0] is found:
            self.walker.calibrate(found.prices)

    def _between(self, ends: tuple[float, float]) -> float:
        return ends[0] * (ends[1] / ends[0]) ** self._rng.random()
