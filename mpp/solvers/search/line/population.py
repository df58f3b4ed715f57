"""A few good price lists under one set of scorers, and the walks that improve them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mpp.runtime.arrays import Ints
from mpp.solvers.search.draws import between
from mpp.solvers.search.line.starts import MANY_PRODUCTS, Suggestions, cut_down, middle_prices
from mpp.solvers.search.line.walker import Candidate, LineWalker


@dataclass(frozen=True)
class WalkTuning:
    """Temperatures are shares of the natural one. A pair is as for `between`."""

    members: int = 6
    fresh: float = 0.1  # the share of walks from a new start, once each member has had one
    choices: int = 8  # A rearrangement is picked among fewer than so many.
    region_size: tuple[float, float] = (4, 14)  # products
    sweeps: tuple[float, float] = (10, 100)  # A sweep is one move for each product.
    short_sweeps: tuple[float, float] = (3, 15)  # from a new start, after a rearrangement, or in a region
    hot: tuple[float, float] = (0.03, 0.5)
    settling_work: float = 5e8  # after which a larger sample begins, however few the walks


_TUNING = WalkTuning()


class LinePopulation:
    def __init__(
        self,
        walker: LineWalker,
        visitor: LineWalker,
        earlier: "LinePopulation | None",
        suggestions: Suggestions,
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
        self._adoption_work = 0.0
        self._inherited: Candidate | None = None
        self._walks = 0
        self._moves = self._walk_for_ever(suggestions)

    @property
    def work(self) -> float:
        return self.walker.work + self._visitor.work + sum(scorer.work for scorer in self.walker.scorers)

    @property
    def is_settled(self) -> bool:
        """Whether its best prices are worth taking to a larger sample."""
        return bool(self.members) and (self._walks >= 2 * _TUNING.members or self.work > _TUNING.settling_work)

    def advance(self, work: float) -> None:
        goal = self.work + work
        next(self._moves)
        while self.work < goal:
            next(self._moves)

    def propose(self, prices: Ints) -> None:
        """The next walk descends from these prices."""
        self._proposed = prices

    def adopt(self, prices: Ints, stop: Callable[[], bool]) -> None:
        """The prices that earn the most, whatever rules they break, become the centre of the new starts.

        Prices that promise no gain get a descent only while adoptions have had less than half of the work.
        """
        visitor, before = self._visitor, self.work
        if is_centre := (value := visitor.value_of(prices)) > self._centre_value:
            self._centre, self._centre_value = prices.copy(), value
            visitor.calibrate(prices)
        visitor.start(cut_down(visitor, prices, self._rng))
        rival = self.members[0] if self.members else None
        is_promising = not rival or visitor.best.rank > rival.rank or (is_centre and value > rival.value)
        if is_promising or 2 * self._adoption_work < before:
            for _ in visitor.descend(rival):
                if stop():
                    break
        self._admit(visitor.best, None)
        self._adoption_work += self.work - before

    def _try(self, suggestions: Suggestions) -> Iterator[None]:
        """One that beats every member joins them, and becomes the centre and the start of the next walk."""
        walker = self.walker
        for work, prices in suggestions:
            walker.work += work
            if prices is not None:
                walker.start(cut_down(walker, prices, self._rng))
                if not self.members or walker.best.rank > self.members[0].rank:
                    self._centre, self._centre_value, self._proposed = prices, np.inf, walker.best.prices
                    self._admit(walker.best, None)
            yield

    def _walk_for_ever(self, suggestions: Suggestions) -> Iterator[None]:
        walker, earlier = self.walker, self._earlier
        yield from self._try(suggestions)
        while True:
            if self._proposed is None and earlier and earlier.members[0] is not self._inherited:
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
        parent, sweeps, hot = None, between(rng, _TUNING.short_sweeps), between(rng, _TUNING.hot)
        whole = min(1.0, MANY_PRODUCTS / walker.size)  # the share of walks that keep to no region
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
            walker.start(parent.prices, int(between(rng, _TUNING.region_size)) if in_region else None)
            if rng.integers(2):
                walker.rearrange(int(rng.integers(1, _TUNING.choices)))
                hot = _TUNING.hot[0]
            elif not in_region:  # Walks grow with the search, so that a short search has several.
                sweeps = min(between(rng, _TUNING.sweeps), sweeps + self._walks)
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
