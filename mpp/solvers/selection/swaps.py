"""A search that replaces one member of the line at a time by the best offer that it can find.

It keeps the ladder, the limit on prices and the limit on buyers. The best sets of items also get the ordinary search,
which moves several prices at once and keeps every other rule.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Floats, Ints, distinct, gather_rows
from mpp.solvers.run import Run
from mpp.solvers.search.turns import CALL_WORK
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.catalogue import Catalogue, Line
from mpp.solvers.selection.pricing import BeginTurns, Pricing


@dataclass(frozen=True)
class SwapTuning:
    ranges: int = 8  # Each item is first tried at the top of about so many ranges of prices.
    entries: int = 300_000  # rows times offers in one scan, beyond the designs that differ in one option
    finalists: int = 4  # items whose prices are then looked at closely
    close_prices: int = 12
    members: int = 8  # lines that are kept
    fresh: float = 0.25  # the share of descents from a new start
    pricing_shares: tuple[float, float] = (0.3, 0.7)  # of the work, for the ordinary search: without rules, and with
    pricing_work: float = 6e6  # for each item of a set


_TUNING = SwapTuning()
_NOISE = 1e-12  # of a value: a smaller gain comes from rounding
_MOVE_WORK = 40 * CALL_WORK


class Scored(NamedTuple):
    line: Line
    merit: float  # the value, less a penalty for too few buyers


class SwapSearch:
    """A `Search`."""

    def __init__(self, run: Run, begin: BeginTurns) -> None:
        problem, self._run, self._begin, self._rng = run.problem, run, begin, run.rng(3)
        self._catalogue = catalogue = Catalogue(problem)
        self._audience, self._ranges = Audience(catalogue), catalogue.price_ranges(_TUNING.ranges)
        self._penalty = 10.0 * float(np.median(self._ranges.highs)) if len(self._ranges.highs) else 1.0  # for a buyer
        self._members: list[Scored] = []  # the best first, each with other items
        self._priced: set[bytes] = set()  # the sets of items that have had the ordinary search
        self._has_other_rules, has_ranges = len(problem.line) > 1, (self._ranges.lows < self._ranges.highs).any()
        self._pricing_share = _TUNING.pricing_shares[self._has_other_rules] * (self._has_other_rules or has_ranges)
        self._adopted: list[Line] = [catalogue.line(run.prices)]
        self.work = self._pricing_work = 0.0
        self._moves = self._search_for_ever()

    def advance(self, work: float) -> None:
        goal = self.work + work
        while self.work < goal and not self._run.finished:
            next(self._moves)

    def adopt(self, prices: Ints) -> None:
        self._adopted = [*self._adopted[-_TUNING.members :], self._catalogue.line(prices)]

    def _search_for_ever(self) -> Iterator[None]:
        rng, catalogue, members = self._rng, self._catalogue, self._members
        while True:
            if self._adopted and (not members or rng.integers(2)):
                line = self._within_limits(self._adopted.pop())
            elif rng.random() < _TUNING.fresh:
                line = self._shaken(members[0].line, catalogue.most)
            else:
                parent = members[min(rng.integers(len(members), size=2))].line
                line = self._shaken(parent, int(rng.integers(1, 4)))
            yield from self._descend(line)
            if self._pricing_work < self._pricing_share * self.work:
                yield from self._reprice()

    def _within_limits(self, line: Line) -> Line:
        """With the required items, and without those of the others that break the ladder or the limit on prices."""
        kept = Line(*np.zeros((2, 0), np.int64))
        for item in self._catalogue.required.tolist():
            own = line.prices[line.items == item]
            kept = kept.plus(item, int(own[0] if len(own) else self._run.problem.allowed.lows[item]))
        for item, price in zip(line.items.tolist(), line.prices.tolist(), strict=True):
            if len(kept.items) < self._catalogue.most and self._fits(kept, np.array([item]), np.array([price]))[0]:
                kept = kept.plus(item, price)
        return kept

    def _shaken(self, line: Line, count: int) -> Line:
        """With so many members replaced at random."""
        rng, catalogue = self._rng, self._catalogue
        optional = np.flatnonzero(~np.isin(line.items, catalogue.required))
        line = line.without(rng.permutation(optional)[:count])
        for item in catalogue.numbered(rng.integers(catalogue.count, size=count)).tolist():
            items, prices = self._first_offers(line, np.array([item]), line.prices[:0])
            if len(items) and len(line.items) < catalogue.most:
                line = line.plus(item, int(rng.choice(prices)))
        return line

    def _descend(self, line: Line) -> Iterator[None]:
        """Until no member gains from a move. An empty place counts as a member."""
        found, still, most = Scored(line, self._merit(line)), 0, self._catalogue.most
        waiting: list[int] = []
        while still <= min(most - 1, len(found.line.items)):
            line = found.line
            if not waiting:
                waiting = (
                    self._rng.permutation(np.append(line.items, [-1] * (len(line.items) < most))).astype(int).tolist()
                )
                still = 0
            moved = self._move(line, np.flatnonzero(line.items == waiting.pop()))
            if moved.merit > found.merit + _NOISE * abs(moved.merit):
                found, still = moved, -len(waiting)
            else:
                still += 1
            if not self._members:  # A run that is stopped early then has a line.
                self._offer(found)
            yield
        self._admit(found)

    def _move(self, line: Line, place: Ints) -> Scored:
        """The best line that was found with another offer in this place, or with none. No place is an empty one."""
        rest, own = line.without(place), line.items[place]
        self.work += _MOVE_WORK
        is_required = bool(np.isin(own, self._catalogue.required).any())
        best = Scored(rest, -np.inf if is_required else self._merit(rest))
        items = own if is_required else self._catalogue.near(own, line.items, self._room(), self._rng)
        items, prices = self._first_offers(rest, items, np.append(line.prices[place], rest.prices[: self._ties(rest)]))
        members, reach = self._audience.offers(*rest), 1.0
        while len(items):
            merits = self._merits(members, items, prices)
            order = np.argsort(-merits, kind="stable")[: _TUNING.finalists * _TUNING.close_prices]
            if merits[order[0]] > best.merit + _NOISE * abs(merits[order[0]]):
                best = Scored(rest.plus(items[order[0]], prices[order[0]]), merits[order[0]])
            finalists = order[np.sort(np.unique(items[order], return_index=True)[1])[: _TUNING.finalists]]
            items, prices = self._close_offers(rest, items[finalists], prices[finalists], reach)
            reach /= _TUNING.close_prices / 2
            self.work += _MOVE_WORK
        return best

    def _ties(self, rest: Line) -> int:
        """How many of the other members' prices are worth trying, as a rule may leave no others."""
        return len(rest.prices) * (self._run.problem.keeps_order or self._catalogue.most_prices < self._catalogue.most)

    def _room(self) -> int:
        return max(8, _TUNING.entries // (self._audience.rows * int(self._ranges.counts.max(initial=1)) + 100))

    def _first_offers(self, rest: Line, items: Ints, also: Ints) -> tuple[Ints, Ints]:
        """Each item at the top of each of its ranges, and at these prices too."""
        starts, at = gather_rows(self._ranges.starts, self._catalogue.positions(items))
        listed = np.append(np.repeat(items, np.diff(starts)), np.repeat(items, len(also)))
        return self._fitting(rest, listed, np.append(self._ranges.highs[at], np.tile(also, len(items))))

    def _close_offers(self, rest: Line, items: Ints, prices: Ints, reach: float) -> tuple[Ints, Ints]:
        """Prices around these, up to `reach` times the width of a range away. None once that is less than a tick."""
        ranges, positions = self._ranges, self._catalogue.positions(items)
        is_own = (ranges.positions == positions[:, None]) & (ranges.lows <= 1.1 * prices[:, None])
        widths = reach * np.where(is_own, ranges.highs - ranges.lows, 0).max(axis=1, initial=0)
        is_wide = widths >= self._run.problem.tick
        spread = np.linspace(-1, 1, _TUNING.close_prices + 1)
        tried = (prices[is_wide, None] + widths[is_wide, None] * spread).round().astype(np.int64)
        return self._fitting(rest, np.repeat(items[is_wide], len(spread)), tried.ravel())

    def _fitting(self, rest: Line, items: Ints, prices: Ints) -> tuple[Ints, Ints]:
        """Each rounded down to an allowed price, once, and only if the rest of the line admits it."""
        prices = self._run.problem.allowed.floor(self._catalogue.positions(items), prices)
        order = np.lexsort((prices, items))
        items, prices = items[order], prices[order]
        is_new = (np.diff(items, prepend=-1) != 0) | (np.diff(prices, prepend=-1) != 0)
        kept = is_new & (prices > 0) & self._fits(rest, items, prices)
        return items[kept], prices[kept]

    def _fits(self, rest: Line, items: Ints, prices: Ints) -> np.ndarray:
        fits = (items[:, None] != rest.items).all(axis=1)
        if self._run.problem.keeps_order:
            is_above = items[:, None] < rest.items
            fits &= np.where(is_above, prices[:, None] >= rest.prices, prices[:, None] <= rest.prices).all(axis=1)
        if len(distinct(rest.prices)) >= self._catalogue.most_prices:
            fits &= (prices[:, None] == rest.prices).any(axis=1)
        return fits

    def _merits(self, members: list, items: Ints, prices: Ints) -> Floats:
        audience = self._audience
        scans = [audience.scan(members, audience.offers(items[at], prices[at])) for at in audience.blocks(len(items))]
        values, buyers = map(np.concatenate, zip(*scans, strict=True))
        self.work += audience.offers_work(len(items)) + audience.scan_work(len(items))
        return values - self._penalty * np.maximum(self._catalogue.least_buyers - buyers, 0)

    def _merit(self, line: Line) -> float:
        if not len(line.items):
            return -self._penalty * self._catalogue.least_buyers
        self.work += _MOVE_WORK / 2
        return float(self._merits(self._audience.offers(*line.without([0])), line.items[:1], line.prices[:1])[0])

    def _admit(self, found: Scored) -> None:
        members = self._members
        twins = [each for each in members if np.array_equal(each.line.items, found.line.items)]
        if twins and twins[0].merit >= found.merit - _NOISE * abs(found.merit):
            return
        members[:] = [*(each for each in members if not twins or each is not twins[0]), found]
        members.sort(key=lambda each: -each.merit)
        del members[_TUNING.members :]
        self._offer(found)

    def _offer(self, found: Scored) -> None:
        if found.merit > self._run.value + _NOISE * abs(found.merit) or self._run.incumbent is None:
            self._give(found.line)

    def _give(self, line: Line) -> None:
        self.work += self._catalogue.offering_work
        self._run.offer(self._catalogue.price_list(line))

    def _reprice(self) -> Iterator[None]:
        """Gives the ordinary search the best line that has not had it, or else one with the items of another too."""
        lines = [each.line for each in self._members if len(each.line.items)]
        if not lines:
            return
        if (line := next((each for each in lines if each.items.tobytes() not in self._priced), None)) is None:
            line, other = lines[min(self._rng.integers(len(lines), size=2))], lines[self._rng.integers(len(lines))]
            for item in np.setdiff1d(other.items, line.items).tolist():
                line = line.plus(item, WITHDRAWN)
        self._priced.add(line.items.tobytes())
        pricing, counted = Pricing(self._run, self._catalogue, line, self._begin), 0.0
        allowed = _TUNING.pricing_work * len(line.items)
        while True:
            pricing.turns.search.advance(_TUNING.pricing_work)
            self.work, self._pricing_work = (each + pricing.work - counted for each in (self.work, self._pricing_work))
            if (counted := pricing.work) >= allowed or pricing.run.finished:
                break
            yield
        if (best := pricing.best) is not None:
            if self._has_other_rules and pricing.run.value > self._run.value:
                self._give(best)
            yield from self._descend(best)
