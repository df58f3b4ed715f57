"""A set of lines, and the bound on it that follows from the offers' scores: the best sum of N of them.

The *relaxed line* is a softened choice of those N, which holds each offer in part. That part is the offer's *mass*.
"""

from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.runtime.jit import kernel
from mpp.solvers.selection.panels import Panel

_LEAST_MASS = 2e-3  # An offer with less has no say in a step.


class Lines(NamedTuple):
    """Those that hold every `forced` item, and no offer but these. The offers rise by item, and then by price."""

    items: Ints
    lows: Ints
    highs: Ints
    scores: Floats
    mass: Floats  # in the relaxed line, on average over the last round of steps
    looseness: Floats  # about how much its range of prices adds to its score
    forced: Ints
    empty_score: float  # of a place that is left empty
    constant: float  # No line earns more than this plus the scores of its N places.

    def take(self, offers: Flags | Ints) -> "Lines":
        by_offer = "items", "lows", "highs", "scores", "mass", "looseness"
        return self._replace(**{name: getattr(self, name)[offers] for name in by_offer})

    @property
    def firsts(self) -> Ints:
        """By item, its first offer."""
        return _firsts(self.items)

    def is_forced(self, items: Ints) -> Flags:
        return (items[:, None] == self.forced).any(axis=1)

    def item_mass(self) -> tuple[Ints, Floats]:
        firsts = self.firsts
        return self.items[firsts], np.add.reduceat(self.mass, firsts) if len(firsts) else self.mass

    def best_offers(self, merits: Floats) -> Ints:
        """By item, the first of its offers with the highest merit."""
        firsts = self.firsts
        tops = np.repeat(np.maximum.reduceat(merits, firsts), np.diff(firsts, append=len(merits)))
        best = np.flatnonzero(merits == tops)
        return best[np.searchsorted(best, firsts)]

    def heaviest(self, count: int, least: float) -> Ints:
        """Up to so many offers with at least this mass."""
        heavy = np.flatnonzero(self.mass >= least)
        return heavy[np.argsort(-self.mass[heavy], kind="stable")[:count]]

    def sure_lows(self, panel: Panel) -> Floats:
        """Forced items, rising, x rows: the lowest utility or key of any of its offers."""
        forced = self.take(self.is_forced(self.items))
        lows = panel.bounding_offers(forced.items, forced.lows, forced.highs).lows
        return np.minimum.reduceat(lows, forced.firsts) if len(lows) else lows

    def bounds(self, most: int) -> Floats:
        """By offer, on the lines that hold it; and last, on all the lines."""
        firsts, room = self.firsts, most - len(self.forced)
        is_forced = self.is_forced(self.items[firsts])
        if room < 0 or is_forced.sum() < len(self.forced):
            return np.full(len(self.items) + 1, -np.inf)
        bests = np.maximum.reduceat(self.scores, firsts) if len(firsts) else self.scores
        others = np.append(bests[~is_forced], np.full(room, self.empty_score))
        taken = np.partition(others, -room)[-room:] if room else others[:0]
        bound = self.constant + bests[is_forced].sum() + taken.sum()
        displaced = np.where(is_forced, bests, np.maximum(bests, taken.min(initial=np.inf)))
        return np.append(bound - np.repeat(displaced, np.diff(firsts, append=len(self.items))) + self.scores, bound)

    def most_promising(self, count: int, most: int) -> Ints:
        """Up to so many offers, those whose lines have the highest bound."""
        bounds = self.bounds(most)[:-1]
        return np.argpartition(-bounds, count)[:count] if count < len(bounds) else np.arange(len(bounds))

    def above(self, cutoff: float, most: int) -> "Lines | None":
        """Without the offers that are in no line above the cutoff. None if there is no such line."""
        bounds = self.bounds(most)
        return self.take(bounds[:-1] > cutoff) if bounds[-1] > cutoff else None


def _firsts(items: Ints) -> Ints:
    is_first = np.ones(len(items), bool)
    is_first[1:] = items[1:] != items[:-1]
    return is_first.nonzero()[0]


@kernel
def relax(scores: Floats, starts: Ints, is_forced: Flags, room: int, temperature: float, mass: Floats) -> None:
    """Fills in the mass of the relaxed line, which is nearer to the best one the lower the temperature.

    A forced item has a mass of 1. The others share `room` in proportion to exp(score / temperature), up to 1 each.
    Item i has the offers `starts[i]:starts[i + 1]`. The last is the empty place, which may be taken many times.
    """
    count = len(is_forced)
    merits, shares, is_full = np.empty(count), np.zeros(count), is_forced.copy()
    for i in range(count):
        top, total = -np.inf, 0.0
        for j in range(starts[i], starts[i + 1]):
            top = max(top, scores[j])
        for j in range(starts[i], starts[i + 1]):
            mass[j] = np.exp((scores[j] - top) / temperature)
            total += mass[j]
        for j in range(starts[i], starts[i + 1]):
            mass[j] /= total
        merits[i] = top / temperature + np.log(total)
    while room:
        best, total = count - 1, 0.0
        for i in range(count):
            best = i if not is_full[i] and merits[i] > merits[best] else best
        for i in range(count):
            shares[i] = 0.0 if is_full[i] else room * np.exp(merits[i] - merits[best])
            total += shares[i] / room
        if best == count - 1 or room <= total:
            for i in range(count):
                shares[i] /= total
            break
        is_full[best], room = True, room - 1
    for i in range(count):
        for j in range(starts[i], starts[i + 1]):
            mass[j] *= 1.0 if is_full[i] else shares[i] * (room > 0)
            mass[j] *= mass[j] >= _LEAST_MASS
