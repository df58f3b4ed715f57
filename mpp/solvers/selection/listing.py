"""Tries the lines of a set one by one, where each offer is one price and at most two places are open."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mpp.runtime.arrays import Ints
from mpp.solvers.search.turns import CALL_WORK
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.catalogue import Catalogue, Line
from mpp.solvers.selection.lines import Lines

_MOST_WORK = 3e7  # about that of two rounds of the bound
_MOST_FOUND = 40  # lines above the cutoff. More are a sign that a rule is in the way, or that many lines tie.
_MOST_PARTIALS = 500  # each of which takes a scan

Partial = tuple[list[int], Ints]  # the offers of a line but the last, and those that may be the last


class Listing:
    def __init__(self, catalogue: Catalogue, audience: Audience, lines: Lines, cutoff: float) -> None:
        self._catalogue, self._audience, self._lines, self._cutoff = catalogue, audience, lines, cutoff
        self._room, self.work = catalogue.most - len(lines.forced), 0.0

    def beating(self) -> list[Line] | None:
        """Every line that may earn more than the cutoff, but the empty one. None if that is too much work."""
        lines, audience = self._lines, self._audience
        needed = audience.offers_work(len(lines.items))
        if self._room > 2 or needed > _MOST_WORK or (lines.lows < lines.highs).any():
            return None
        partials = list(itertools.islice(self._partials(), _MOST_PARTIALS))
        self.work += CALL_WORK * len(partials)
        needed += sum(audience.scan_work(len(lasts)) + audience.offers_work(len(lasts)) / 2 for _, lasts in partials)
        if needed > _MOST_WORK or len(partials) == _MOST_PARTIALS:
            return None
        offers, found = audience.offers(lines.items, lines.lows), []
        self.work += needed
        for members, lasts in partials:
            values, buyers = audience.scan(
                *([own.take(at) for own in offers] for at in (np.array(members, int), lasts))
            )
            has_buyers = buyers >= self._catalogue.least_buyers - audience.doubt
            for last in lasts[(values > self._cutoff) & has_buyers]:
                self.work += 5 * CALL_WORK
                chosen = np.sort([*members, last])
                line = Line(lines.items[chosen], lines.lows[chosen])
                if np.diff(line.items).all() and self._catalogue.keeps_price_rules(line):
                    found.append(line)
            if len(found) > _MOST_FOUND or self.work > 2 * _MOST_WORK:
                return None
        return found

    def _partials(self) -> Iterator[Partial]:
        """Of the lines whose scores add up to more than the cutoff. The optional offer with the best score is last."""
        lines, room = self._lines, self._room
        optional = np.flatnonzero(~lines.is_forced(lines.items))
        pool = optional[np.argsort(-lines.scores[optional], kind="stable")]
        rising = -lines.scores[pool]

        def count_above(score: float) -> int:
            return int(np.searchsorted(rising, -score))

        for forced in itertools.product(*(np.flatnonzero(lines.items == item).tolist() for item in lines.forced)):
            needed = self._cutoff - lines.constant - math.fsum(lines.scores[list(forced)])
            if forced:
                yield list(forced[:-1]), np.array(forced[-1:])
            if room and (count := count_above(needed - (room - 1) * lines.empty_score)):
                yield list(forced), pool[:count]
            for place in range(1, count_above(needed + rising[0]) if room == 2 and len(pool) else 0):
                yield [*forced, pool[place]], pool[: min(place, count_above(needed + rising[place]))]
