"""Tries the lines of a set one by one, where their scores leave few. The last place of each is a single scan."""

import math
from collections.abc import Iterator

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.catalogue import Catalogue, Line
from mpp.solvers.selection.lines import Lines
from mpp.solvers.selection.tuning import TUNING

_MOST_FOUND = 40  # lines above the cutoff. More are a sign that a rule is in the way, or that many lines tie.
_PARTIAL_WORK = 30_000
_MOST_ENTRIES = 4_000_000


class Listing:
    """A *partial* line has one place left, which any of the first so many offers of the `pool` may fill."""

    def __init__(self, catalogue: Catalogue, audience: Audience, lines: Lines, cutoff: float) -> None:
        self._catalogue, self._audience, self._lines, self._cutoff = catalogue, audience, lines, cutoff
        optional = np.flatnonzero(~lines.is_forced(lines.items))
        self._pool = optional[np.argsort(-lines.scores[optional], kind="stable")]
        self._falling: Floats = lines.scores[self._pool]
        self._room = catalogue.most - len(lines.forced)
        self.work = 0.0

    def beating(self, allowance: float) -> list[Line] | None:
        """Every line that may earn more than the cutoff; None if finding them would take more work than this."""
        lines, audience, partials, planned = self._lines, self._audience, [], 0.0
        is_too_large = (
            len(lines.items) * audience.rows > _MOST_ENTRIES
            or np.prod([(lines.items == i).sum() for i in lines.forced], dtype=float) > 500
        )
        if is_too_large or self._room > TUNING.lroom or (lines.lows < lines.highs).any() or not len(lines.items):
            return None
        for members, lasts in self._with_forced([], lines.constant, lines.forced.tolist()):
            partials.append((members, lasts))
            planned, self.work = (
                planned + audience.scan_work(len(lasts)) + _PARTIAL_WORK,
                self.work + _PARTIAL_WORK / 10,
            )
            if planned > allowance:
                return None
        offers, found = audience.offers(lines.items, lines.lows), []
        self.work += planned + audience.offers_work(len(lines.items))
        pool = [each.take(self._pool) for each in offers]
        for members, lasts in partials:
            in_pool = len(lasts) > 1 and lasts.base is self._pool
            own = [each.take(slice(len(lasts))) for each in pool] if in_pool else [each.take(lasts) for each in offers]
            values, buyers = audience.scan([each.take(np.array(members, np.int64)) for each in offers], own)
            for last in lasts[(values > self._cutoff) & (buyers >= self._catalogue.least_buyers * (1 - 1e-9))]:
                chosen = np.sort([*members, last])
                if np.diff(lines.items[chosen]).all():
                    found.append(Line(lines.items[chosen], lines.lows[chosen]))
            if len(found) > _MOST_FOUND:
                return None
        return found

    def _with_forced(self, members: list[int], total: float, left: list[int]) -> Iterator[tuple[list[int], Ints]]:
        lines = self._lines
        if not left:
            if members:
                yield members[:-1], np.array(members[-1:])
            yield from self._with_optional(members, total, self._room, len(self._pool))
            return
        for offer in np.flatnonzero(lines.items == left[0]).tolist():
            yield from self._with_forced([*members, offer], total + lines.scores[offer], left[1:])

    def _with_optional(
        self, members: list[int], total: float, room: int, before: int
    ) -> Iterator[tuple[list[int], Ints]]:
        """Offers are added from the lowest score up, so the next is among the first `before` of the pool."""
        if not room or not before:
            return
        empty, falling = self._lines.empty_score, self._falling
        lasts = min(before, int(np.searchsorted(-falling, total + (room - 1) * empty - self._cutoff)))
        if lasts:
            yield members, self._pool[:lasts]
        if room > 1:
            rest = math.fsum(np.maximum(falling[: room - 1], empty)) + empty * max(0, room - 1 - len(falling))
            for place in range(1, min(before, int(np.searchsorted(-falling, total + rest - self._cutoff)))):
                yield from self._with_optional([*members, self._pool[place]], total + falling[place], room - 1, place)
