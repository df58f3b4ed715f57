"""The terms of rows that buy the offer with the highest key, after Bertsimas and Mišić.

A *blocker* is a key of hers, with either one item or all the optional ones. If she is surely offered one of those at
that key or above, she buys nothing below it. With `room` places for optional items, every line keeps

    (the blocker's offers at or above its key) / (1 for an item, else room) + (her purchases below its key) <= 1,

and she makes at most one purchase. Give each of these limits a multiplier of 0 or more. Her `toll` on an offer is the
sum of those whose limit counts its purchase, and the offer's `rent` the sum of those that count its presence. Then

    her value <= all her multipliers + sum over the line of (max(0, margin - toll) - rent).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import kernel, lean_kernel, subkernel
from mpp.solvers.selection.lines import Lines
from mpp.solvers.selection.panels import ENTRY_WORK, Offers, Panel
from mpp.solvers.selection.terms import MULTIPLIER_WORK, Adam, Singles, Terms

Ranks = NDArray[np.uint16]  # An index with no sign spares a kernel the check for a negative one.

_ANY_ITEM = -1
_USUAL_SHARE = 0.5  # about how many of those who might buy an offer do so. Only its looseness depends on it.
_COMMON = 3  # blockers with any item
_FOR_A_PLACE, _EXTRA = 3, 8  # the most blockers with one item: for each place of the line, and beyond those
_LEAST_MASS = 0.1  # of an offer that gets a blocker
_PLACING_WORK, _SCORING_WORK = 20.0, 4.0  # for one entry
_SORTING_WORK, _SUMMING_WORK = 60.0, 8.0  # for one multiplier: once, and in each step


class BlockerDuals(NamedTuple):
    """The first blocker is the limit on her purchases, with a key of infinity. Those with any item come next."""

    offers: Ints  # blockers x 3: the item, low and high of the offer that it was made for
    keys: Floats  # blockers x rows
    multipliers: Singles


class _Sorted(NamedTuple):
    """Each row's blockers in the order of their keys. An offer's *rank* is the number whose key is above its own."""

    keys: Floats  # rows x ranks, falling
    blockers: Ranks  # rows x ranks: the one that is there
    ranks: Ranks  # rows x blockers
    tolls: Floats  # rows x ranks, and one more
    rents: Floats  # likewise: of an optional item, from the blockers with any item
    items: Ints  # by blocker
    parts: Floats  # by blocker: the part of any optional offer that counts toward its limit
    forced: Ints  # items
    multipliers: Singles
    weights: Floats


class _Entries(NamedTuple):
    """Offer j may be bought by the rows `starts[j]:starts[j + 1]`."""

    starts: NDArray[np.uint64]
    rows: NDArray[np.uint32]
    highs: Ranks  # by entry: the rank of her highest key for it,
    lows: Ranks  # and that of her lowest
    margins: Floats
    items: Ints  # by offer
    looseness: Floats  # likewise
    placing_work: float = 0.0
    scoring_work: float = 0.0


class BlockerTerms(Terms):
    def __init__(self, panel: Panel, duals: BlockerDuals, lines: Lines, most: int) -> None:
        self._panel, self._lines = panel, lines
        self._floors = lines.sure_lows(panel).max(axis=0, initial=-np.inf)
        self.duals = duals = self._renewed(duals, most)
        duals.multipliers[duals.keys <= self._floors] = 0  # She buys nothing below those keys in any case.
        items, order = duals.offers[:, 0].copy(), np.argsort(-duals.keys.T, axis=1, kind="stable")
        self._sorted = _Sorted(
            keys=np.ascontiguousarray(np.take_along_axis(duals.keys.T, order, axis=1)),
            blockers=np.ascontiguousarray(order, np.uint16),
            ranks=np.ascontiguousarray(np.argsort(order, axis=1), np.uint16),
            tolls=np.empty((len(order), len(items) + 1)),
            rents=np.empty((len(order), len(items) + 1)),
            items=items,
            parts=(items == _ANY_ITEM) / max(1, most - len(lines.forced)),
            forced=lines.forced,
            multipliers=duals.multipliers,
            weights=panel.weights,
        )
        self._adam = Adam(duals.multipliers, np.zeros(len(items), np.float32))
        self._gradient, self._bonus, self.work = np.empty_like(duals.multipliers), 0.0, _SORTING_WORK * order.size

    @staticmethod
    def first_duals(sample: Offers, tolls: Floats, most: int) -> BlockerDuals:
        """The blockers with any item lie at even steps among the sample's offers that she would buy."""
        keys, closed = np.sort(sample.lows, axis=0), np.isinf(sample.lows).sum(axis=0)
        places = closed + (len(keys) - closed) * np.linspace(0, 1, _COMMON + 1, endpoint=False)[1:, None]
        marks = np.take_along_axis(keys, np.minimum(places.astype(np.int64), len(keys) - 1), axis=0)
        keys = np.vstack([np.full(len(tolls), np.inf), marks])
        multipliers = np.vstack([tolls.clip(0), np.zeros_like(marks)]).astype(np.float32)
        return BlockerDuals(np.full((len(keys), 3), _ANY_ITEM), keys, multipliers)

    def _renewed(self, duals: BlockerDuals, most: int) -> BlockerDuals:
        """Keeps the blockers that matter most, and adds one for each offer with much mass."""
        lines, weights, count = self._lines, self._panel.weights, _FOR_A_PLACE * most + _EXTRA
        heavy = lines.take(lines.heaviest(count // 2, _LEAST_MASS))
        offers = np.column_stack([heavy.items, heavy.lows, heavy.highs])
        is_same = (offers[:, None] == duals.offers).all(axis=2)
        is_live, is_new = np.isin(duals.offers[:, 0], lines.items), ~is_same.any(axis=1)
        is_common = duals.offers[:, 0] == _ANY_ITEM
        worth = np.where(is_common | is_same.any(axis=0), np.inf, (duals.multipliers * weights).sum(axis=1) * is_live)
        kept = np.sort(
            np.argsort(-worth, kind="stable")[: min(np.count_nonzero(worth), is_common.sum() + count - is_new.sum())]
        )
        keys = self._panel.offers(*np.ascontiguousarray(offers[is_new].T)).lows
        multipliers = np.vstack([duals.multipliers[kept], np.zeros(keys.shape, np.float32)])
        multipliers[0] += duals.multipliers[~is_live & ~is_common].sum(axis=0)  # That raises no score.
        return BlockerDuals(
            np.vstack([duals.offers[kept], offers[is_new]]), np.vstack([duals.keys[kept], keys]), multipliers
        )

    def placed(self, items: Ints, lows: Ints, highs: Ints) -> _Entries:
        offers = self._panel.offers(items, lows, highs)
        starts, size = np.empty(len(items) + 1, np.uint64), offers.highs.size
        blank = np.empty(size, np.uint32), np.empty(size, np.uint16), np.empty(size, np.uint16), np.empty(size)
        entries = _Entries(starts, *blank, items, (highs - lows) * _USUAL_SHARE)
        _place(offers, self._floors, self._sorted.keys, self._panel.weights, entries)
        count = int(starts[-1])
        placing_work = (ENTRY_WORK + 1) * size + _PLACING_WORK * count
        return entries._replace(placing_work=placing_work, scoring_work=_SCORING_WORK * count)

    def settle(self, bonus: float) -> float:
        self._bonus = bonus
        return _add_up(self._sorted)

    def scores(self, placed: _Entries) -> Floats:
        scores = np.zeros(len(placed.starts))
        _score(placed, self._sorted, self._bonus, scores)
        return scores

    def step(self, placed: _Entries, mass: Floats, sizes: Singles) -> float:
        buyers, entries = _find_slacks(placed, self._sorted, self._bonus, mass, self._gradient)
        self._adam.step(self._gradient, sizes)
        self.work += (MULTIPLIER_WORK + _SUMMING_WORK) * self._gradient.size + 2 * _SCORING_WORK * entries
        return buyers


@lean_kernel
def _place(offers: Offers, floors: Floats, keys: Floats, weights: Floats, entries: _Entries) -> None:
    """`floors` is by row, the key of what is surely offered. `looseness` comes for one buyer, and leaves for all."""
    entries.starts[0] = 0
    for j in range(len(offers.highs)):
        highs, lows, first, count = offers.highs[j], offers.lows[j], entries.starts[j], np.uint64(0)
        rows, margins = entries.rows[first:], entries.margins[first:]
        for row in range(len(floors)):
            rows[count] = row
            count += np.uint64((highs[row] > -np.inf) & (highs[row] >= floors[row]))
        entries.starts[j + 1], interested = first + count, 0.0
        ranks, low_ranks = entries.highs[first : entries.starts[j + 1]], entries.lows[first:]
        _find_ranks(keys, rows, highs, ranks)
        for entry in range(len(ranks)):
            row, rank = rows[entry], np.uint64(keys.shape[1] if lows[rows[entry]] == -np.inf else ranks[entry])
            while rank < keys.shape[1] and keys[row, rank] > lows[row]:
                rank += np.uint64(1)
            low_ranks[entry], margins[entry] = rank, offers.margins[j, row]
            interested += weights[row]
        entries.looseness[j] *= interested


@subkernel
def _find_ranks(keys: Floats, rows: NDArray[np.uint32], own_keys: Floats, ranks: Ranks) -> None:
    """Binary searches side by side, with no branch to mispredict. Each row's first key is above any."""
    for entry in range(len(ranks)):
        ranks[entry] = 1
    span = keys.shape[1]
    while span > 1:
        half = np.uint64(span >> 1)
        for entry in range(len(ranks)):
            row = rows[entry]
            ranks[entry] += half * np.uint64(keys[row, ranks[entry] + half - np.uint64(1)] > own_keys[row])
        span -= span >> 1


@lean_kernel
def _add_up(own: _Sorted) -> float:
    """Fills in the tolls and rents, and returns the constant."""
    constant, count, multipliers = 0.0, len(own.items), own.multipliers
    for row in range(len(own.weights)):
        toll = rent = own.tolls[row, 0] = own.rents[row, count] = 0.0
        blockers, tolls, rents = own.blockers[row], own.tolls[row, 1:], own.rents[row]
        for rank in range(count):
            toll += multipliers[blockers[rank], row]
            tolls[rank] = toll
        for rank in range(count - 1, -1, -1):
            rent += multipliers[blockers[rank], row] * own.parts[blockers[rank]]
            rents[rank] = rent
        constant += own.weights[row] * toll
    return constant


@subkernel
def _is_optional(own: _Sorted, item: int) -> bool:
    is_optional = True
    for forced in own.forced:
        is_optional &= forced != item
    return is_optional


@lean_kernel
def _score(entries: _Entries, own: _Sorted, bonus: float, scores: Floats) -> None:
    rows, lows, weights = entries.rows, entries.lows, own.weights
    for j in range(len(entries.items)):
        earned = rent = 0.0
        for entry in range(entries.starts[j], entries.starts[j + 1]):
            row = rows[entry]
            earned += weights[row] * max(0.0, entries.margins[entry] + bonus - own.tolls[row, entries.highs[entry]])
            rent += weights[row] * own.rents[row, lows[entry]]
        rent *= _is_optional(own, entries.items[j])
        for blocker in range(len(own.items)):
            if own.items[blocker] == entries.items[j]:
                for entry in range(entries.starts[j], entries.starts[j + 1]):
                    row = rows[entry]
                    rent += weights[row] * own.multipliers[blocker, row] * (own.ranks[row, blocker] >= lows[entry])
        scores[j] = earned - rent


@kernel
def _find_slacks(entries: _Entries, own: _Sorted, bonus: float, mass: Floats, slacks: Singles) -> tuple[float, float]:
    """Of each blocker's limit at a relaxed line, which is the gradient. Returns its buyers, and the entries read."""
    bought, present, count = np.zeros(own.tolls.shape), np.zeros(own.tolls.shape), len(own.items)
    slacks[:] = 1.0
    buyers = read = 0.0
    for j in range(len(entries.items)):
        if mass[j] == 0:
            continue
        optional_mass = mass[j] * _is_optional(own, entries.items[j])
        read += entries.starts[j + 1] - entries.starts[j]
        for entry in range(entries.starts[j], entries.starts[j + 1]):
            row, rank = entries.rows[entry], entries.highs[entry]
            bought[row, rank] += mass[j] * (entries.margins[entry] + bonus > own.tolls[row, rank])
            present[row, entries.lows[entry]] += optional_mass
        for blocker in range(count):
            if own.items[blocker] == entries.items[j]:
                for entry in range(entries.starts[j], entries.starts[j + 1]):
                    row = entries.rows[entry]
                    slacks[blocker, row] -= mass[j] * (own.ranks[row, blocker] >= entries.lows[entry])
    for row in range(len(own.weights)):
        blockers, below, above = own.blockers[row], bought[row].sum(), 0.0
        buyers += own.weights[row] * below
        for rank in range(count):
            below, above = below - bought[row, rank], above + present[row, rank]
            slacks[blockers[rank], row] -= below + above * own.parts[blockers[rank]]
    return buyers, read
