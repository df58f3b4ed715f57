"""A search that keeps a few good lines, shakes one of them, and then replaces one member at a time while that gains.

The best lines also get the ordinary search, which moves several prices at once and keeps every rule.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Ints
from mpp.solvers.run import Run
from mpp.solvers.selection.catalogue import Catalogue, Line
from mpp.solvers.selection.moves import Mover, Scored
from mpp.solvers.selection.pricing import BeginTurns, Pricing


@dataclass(frozen=True)
class SwapTuning:
    lines: int = 8  # that are kept
    fresh: float = 0.25  # the share of descents from a new start
    most_shaken: int = 3  # members that are replaced at random before any other descent
    pricing_shares: tuple[float, float] = (0.3, 0.7)  # of the work, for the ordinary search: without rules, and with
    pricing_work: float = 6e6  # for each item of a set


_TUNING = SwapTuning()
_EMPTY = -1  # in place of an item


class SwapSearch:
    """A `Search`."""

    def __init__(self, run: Run, begin: BeginTurns) -> None:
        self._run, self._begin, self._rng, self._catalogue = run, begin, run.rng(3), Catalogue(run.problem)
        self._mover, self._has_other_rules = Mover(self._catalogue, self._rng), len(run.problem.line) > 1
        needs_pricing = self._has_other_rules or not self._mover.tries_every_price
        self._pricing_share = _TUNING.pricing_shares[self._has_other_rules] * needs_pricing
        self._kept: list[Scored] = []  # the best first, each with other items
        self._priced: set[bytes] = set()  # the sets of items that have had the ordinary search
        self._adopted: list[Line] = [self._catalogue.line(run.prices)]
        self._pricing_work = self._offering_work = 0.0
        self._moves = self._search_for_ever()

    @property
    def work(self) -> float:
        return self._mover.work + self._pricing_work + self._offering_work

    def advance(self, work: float) -> None:
        goal = self.work + work
        while self.work < goal and not self._run.finished:
            next(self._moves)

    def adopt(self, prices: Ints) -> None:
        self._adopted = [*self._adopted[-_TUNING.lines :], self._catalogue.line(prices)]

    def _search_for_ever(self) -> Iterator[None]:
        rng, kept = self._rng, self._kept
        while True:
            if self._adopted and (not kept or rng.integers(2)):
                line = self._within_limits(self._adopted.pop())
            elif rng.random() < _TUNING.fresh:
                line = self._shaken(kept[0].line, self._catalogue.most)
            else:
                parent = kept[min(rng.integers(len(kept), size=2))].line
                line = self._shaken(parent, int(rng.integers(_TUNING.most_shaken)) + 1)
            yield from self._descend(line)
            if self._pricing_work < self._pricing_share * self.work:
                yield from self._reprice()

    def _within_limits(self, line: Line) -> Line:
        """With the required items, and without those of the others that do not fit."""
        kept = Line(*np.zeros((2, 0), np.int64))
        for item in self._catalogue.required.tolist():
            own = line.prices[line.items == item]
            kept = kept.plus(item, int(own[0] if len(own) else self._run.problem.allowed.lows[item]))
        for item, price in zip(line.items.tolist(), line.prices.tolist(), strict=True):
            if len(kept.items) < self._catalogue.most and self._mover.fits(kept, np.array([item]), np.array([price])):
                kept = kept.plus(item, price)
        return kept

    def _shaken(self, line: Line, count: int) -> Line:
        """With so many members replaced at random."""
        rng, catalogue = self._rng, self._catalogue
        line = line.without(rng.permutation(np.flatnonzero(~np.isin(line.items, catalogue.required)))[:count])
        for item in catalogue.numbered(rng.integers(catalogue.count, size=count)).tolist():
            line = self._mover.with_any_price(line, item)
        return line

    def _descend(self, line: Line) -> Iterator[None]:
        """Until a whole sweep gains nothing. A sweep moves each member, and fills empty places while that gains."""
        found, has_gained = self._mover.scored(line), True
        while has_gained:
            empty_places = np.full(max(0, self._catalogue.most - len(found.line.items)), _EMPTY)
            has_gained, is_filling = False, True
            for item in self._rng.permutation(np.append(found.line.items, empty_places)):
                if item == _EMPTY and not is_filling:
                    continue
                moved = self._mover.move(found.line, np.flatnonzero(found.line.items == item))
                if moved.beats(found.merit):
                    found, has_gained = moved, True
                    if not self._kept:  # A run that is stopped early then has a line.
                        self._offer(found)
                elif item == _EMPTY:
                    is_filling = False
                yield
        self._keep(found)

    def _keep(self, found: Scored) -> None:
        twin = next((each for each in self._kept if np.array_equal(each.line.items, found.line.items)), None)
        if twin is None or found.beats(twin.merit):
            lines = [*(each for each in self._kept if each is not twin), found]
            self._kept[:] = sorted(lines, key=lambda each: -each.merit)[: _TUNING.lines]
            self._offer(found)

    def _offer(self, found: Scored) -> None:
        if found.beats(self._run.value):
            self._offering_work += self._catalogue.offering_work
            self._run.offer(self._catalogue.price_list(found.line))

    def _reprice(self) -> Iterator[None]:
        """Gives the ordinary search the best line that has not had it, or else one with the items of another too."""
        lines = [each.line for each in self._kept if len(each.line.items)]
        if not lines:
            return
        if (line := next((each for each in lines if each.items.tobytes() not in self._priced), None)) is None:
            line, other = lines[min(self._rng.integers(len(lines), size=2))], lines[self._rng.integers(len(lines))]
            for item in np.setdiff1d(other.items, line.items).tolist():
                line = line.plus(item, WITHDRAWN)
        self._priced.add(line.items.tobytes())
        pricing, before = Pricing(self._run, self._catalogue, line, self._begin), self._pricing_work
        while pricing.work < _TUNING.pricing_work * (1 + len(line.items)) and not pricing.run.finished:
            pricing.turns.search.advance(_TUNING.pricing_work)
            self._pricing_work = before + pricing.work
            yield
        self._pricing_work = before + pricing.work
        if (best := pricing.best) is not None:
            if self._has_other_rules:  # The descent may well break one.
                self._offer(Scored(best, pricing.run.value))
            yield from self._descend(best)
