"""The swap search's one move: the best offer that can be found for one place of a line.

It keeps the ladder and the limit on prices, and counts too few buyers as a loss. It knows of no other rule.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Flags, Floats, Ints, distinct, gather_rows
from mpp.solvers.search.turns import CALL_WORK
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.catalogue import Catalogue, Line
from mpp.solvers.selection.neighbours import neighbours
from mpp.solvers.selection.panels import Offers


@dataclass(frozen=True)
class MoveTuning:
    ranges: int = 8  # Each item is first tried at the top of about so many ranges of prices.
    entries: int = 300_000  # rows times offers in that scan, beyond the designs that differ in one option
    finalists: int = 4  # items whose prices are then looked at ever more closely,
    close_prices: int = 12  # at so many prices each time
    penalty: float = 10.0  # for each buyer too few, in usual prices


_TUNING = MoveTuning()
_NOISE = 1e-12  # of a value: a smaller gain comes from rounding
_LOOK_WORK, _ITEM_WORK = 40 * CALL_WORK, 3000  # outside the scans: of one look at some offers, and of each item


class Scored(NamedTuple):
    line: Line
    merit: float  # the value, less the penalty

    def beats(self, merit: float) -> bool:
        return self.merit - _NOISE * abs(self.merit) > merit


class Mover:
    def __init__(self, catalogue: Catalogue, rng: np.random.Generator) -> None:
        self._catalogue, self._problem, self._rng, self.work = catalogue, catalogue.problem, rng, 0.0
        self._audience, self._ranges = Audience(catalogue), (ranges := catalogue.price_ranges(_TUNING.ranges))
        self.tries_every_price = bool((ranges.lows == ranges.highs).all())
        self._penalty = _TUNING.penalty * float(np.median(ranges.highs) if len(ranges.highs) else 1)
        self._items_a_scan = max(8, _TUNING.entries // (self._audience.rows * int(ranges.counts.max()) + 100))
        self._shares_prices = self._problem.keeps_order or catalogue.most_prices < catalogue.most

    def scored(self, line: Line) -> Scored:
        if not len(line.items):
            return Scored(line, -self._penalty * self._catalogue.least_buyers)
        self.work += _LOOK_WORK / 2
        others = self._audience.offers(*line.without([0]))
        return Scored(line, float(self._merits(others, line.items[:1], line.prices[:1])[0]))

    def move(self, line: Line, place: Ints) -> Scored:
        """With another offer in this place, or with none. Given no place, it fills an empty one."""
        rest, own = line.without(place), line.items[place]
        if np.isin(own, self._catalogue.required).any():
            best, items = Scored(rest, -np.inf), own
        else:
            best, items = self.scored(rest), neighbours(self._catalogue, own, line.items, self._items_a_scan, self._rng)
        self.work += _LOOK_WORK + _ITEM_WORK * len(items)
        # A rule may leave it little but the price of another member.
        items, prices = self._first_offers(rest, items, line.prices if self._shares_prices else line.prices[place])
        members, reach = self._audience.offers(*rest), 1.0
        while len(items):
            merits = self._merits(members, items, prices)
            order = np.argsort(-merits, kind="stable")[: _TUNING.finalists * _TUNING.close_prices]
            if (found := Scored(rest.plus(items[order[0]], prices[order[0]]), merits[order[0]])).beats(best.merit):
                best = found
            finalists = order[np.sort(np.unique(items[order], return_index=True)[1])[: _TUNING.finalists]]
            items, prices = self._close_offers(rest, items[finalists], prices[finalists], reach)
            reach /= _TUNING.close_prices / 2
            self.work += _LOOK_WORK
        return best

    def with_any_price(self, line: Line, item: int) -> Line:
        """The line with this item at a random price, or as it is if there is no place or price for it."""
        prices = self._first_offers(line, np.array([item]), line.prices[:0])[1]
        has_place = len(prices) and len(line.items) < self._catalogue.most
        return line.plus(item, int(self._rng.choice(prices))) if has_place else line

    def fits(self, rest: Line, items: Ints, prices: Ints) -> Flags:
        """By offer: whether the rest of the line admits it."""
        fits = (items[:, None] != rest.items).all(axis=1)
        if self._problem.keeps_order:
            is_above = items[:, None] < rest.items
            fits &= np.where(is_above, prices[:, None] >= rest.prices, prices[:, None] <= rest.prices).all(axis=1)
        if len(distinct(rest.prices)) >= self._catalogue.most_prices:
            fits &= (prices[:, None] == rest.prices).any(axis=1)
        return fits

    def _first_offers(self, rest: Line, items: Ints, also: Ints) -> tuple[Ints, Ints]:
        """Each item at the top of each of its ranges, and at these prices too."""
        starts, at = gather_rows(self._ranges.starts, self._catalogue.positions(items))
        listed = np.append(np.repeat(items, np.diff(starts)), np.repeat(items, len(also)))
        return self._fitting(rest, listed, np.append(self._ranges.highs[at], np.tile(also, len(items))))

    def _close_offers(self, rest: Line, items: Ints, prices: Ints, reach: float) -> tuple[Ints, Ints]:
        """Prices around these, within `reach` times the widest range up to there. None once that is below a tick."""
        ranges, positions = self._ranges, self._catalogue.positions(items)
        is_reached = (ranges.positions == positions[:, None]) & (ranges.lows <= prices[:, None] + self._problem.tick)
        widths = reach * np.where(is_reached, ranges.highs - ranges.lows, 0).max(axis=1, initial=0)
        is_wide, spread = widths >= self._problem.tick, np.linspace(-1, 1, _TUNING.close_prices + 1)
        tried = (prices[is_wide, None] + widths[is_wide, None] * spread).round().astype(np.int64)
        return self._fitting(rest, np.repeat(items[is_wide], len(spread)), tried.ravel())

    def _fitting(self, rest: Line, items: Ints, prices: Ints) -> tuple[Ints, Ints]:
        """Each rounded down to an allowed price, once, and only if it fits."""
        prices = self._problem.allowed.floor(self._catalogue.positions(items), prices)
        order = np.lexsort((prices, items))
        items, prices = items[order], prices[order]
        is_new = (np.diff(items, prepend=-1) != 0) | (np.diff(prices, prepend=-1) != 0)
        kept = is_new & (prices > 0) & self.fits(rest, items, prices)
        return items[kept], prices[kept]

    def _merits(self, members: list[Offers], items: Ints, prices: Ints) -> Floats:
        audience = self._audience
        scans = [audience.scan(members, audience.offers(items[at], prices[at])) for at in audience.blocks(len(items))]
        values, buyers = map(np.concatenate, zip(*scans, strict=True))
        self.work += audience.offers_work(len(items)) + audience.scan_work(len(items))
        return values - self._penalty * np.maximum(self._catalogue.least_buyers - buyers, 0)
