"""Consumers as kernels see them: one form for all four rules, with the competitors folded in (Lemma 3)."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpp.arrays import Floats, Indices, Ints, gather_rows, row_blocks, row_of_entries, starts_of
from mpp.errors import TooLargeError
from mpp.jit import kernel
from mpp.model import RULES
from mpp.money import WITHDRAWN
from mpp.threads import spread

if TYPE_CHECKING:
    from mpp.problem import Problem

_RANK, _MAX, _MIN, _GAIN = range(4)


class Demand(NamedTuple):
    """Entry e is open at a price p of `items[e]` when `floors[e] <= p <= caps[e]`: she can afford it, and it beats
    every competitor. Of her open entries she buys the first with the largest `appeals[e] + slope * p`.

    That covers every tie-break, because between two tied entries the winner does not depend on the prices.
    Entries that no admitted price list can sell are left out, which on a ladder is Lemma 1 wherever it is valid.
    Values are exact, but where two purchases are worth the same to us only the evaluator says which is made.
    """

    starts: Ints  # a row for each consumer of the market, perhaps empty
    items: Indices  # positions
    floors: Ints  # 0, except under max with a competitor she can afford
    caps: Ints  # allowed prices
    appeals: Ints  # rank: a large step a rank; gain: the budget; max and min: 0
    weights: Floats
    slope: int  # +1 under max, else -1

    def take(self, rows: Ints, weights: Floats) -> "Demand":
        starts, at = gather_rows(self.starts, rows)
        return Demand(starts, self.items[at], self.floors[at], self.caps[at], self.appeals[at], weights, self.slope)


class Columns(NamedTuple):
    """The entries of each position, in consumer order."""

    starts: Ints
    entries: Indices
    consumers: Indices


class _Catalogue(NamedTuple):
    """By product of the market, in units."""

    positions: Ints  # -1 for a competitor
    rival_prices: Ints
    costs: Ints
    lows: Ints


def build_demand(problem: "Problem") -> Demand:
    market, unit = problem.market, problem.unit
    rule = RULES.index(problem.model.rule)
    rank_step = int(market.budgets.max(initial=0)) // unit + 2
    if rule == _RANK and rank_step * int(np.diff(market.starts).max()) >= WITHDRAWN:
        raise TooLargeError("The budgets have too many digits for so many products. Round them.")
    positions = np.full(len(market.products), -1)
    positions[problem.order] = np.arange(problem.size)
    rivals = problem.from_micros(problem.market_prices(np.full(problem.size, WITHDRAWN)))
    catalogue = _Catalogue(positions, rivals, market.costs // unit, problem.allowed.lows[positions])

    def build(rows: tuple[int, int]) -> tuple[Ints, Indices, Ints, Ints, Ints]:
        first, last = rows
        span = slice(market.starts[first], market.starts[last])
        budgets = market.budgets[span] // unit
        ranks = -budgets if market.ranks is None else market.ranks[span].astype(np.int64)
        starts = market.starts[first : last + 1] - span.start
        # Under the max rule with stock she may be given any open entry, so nothing is ever pruned for that rule.
        prune = problem.model.has_ladder and rule != _MAX
        entries = (starts, market.items[span].copy(), budgets, ranks, market.weights[first:last].copy())
        lengths, items, floors, caps, appeals = _open_entries(*entries, catalogue, rule, rank_step, prune)
        if problem.allowed.period > 1 or problem.rules.restricting:
            caps = problem.allowed.floor(items, caps)
            sellable = caps >= floors
            lengths = np.bincount(row_of_entries(starts_of(lengths))[sellable], minlength=len(lengths))
            items, floors, caps, appeals = items[sellable], floors[sellable], caps[sellable], appeals[sellable]
        return lengths, items, floors, caps, appeals

    blocks = [list(parts) for parts in zip(*spread(build, row_blocks(market.starts, 1 << 18)), strict=True)]
    lengths, items, floors, caps, appeals = (_join(blocks.pop(0)) for _ in range(5))
    return Demand(starts_of(lengths), items, floors, caps, appeals, market.weights.copy(), 1 if rule == _MAX else -1)


def by_product(demand: Demand, size: int) -> Columns:
    starts = starts_of(np.bincount(demand.items, minlength=size))
    columns = Columns(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int32))
    _transpose(demand.starts, demand.items, starts[:-1].copy(), columns.entries, columns.consumers)
    return columns


def merged(demand: Demand) -> Demand:
    """The same demand without its empty rows, and with identical consumers as one."""
    fields = np.stack([demand.items, demand.floors, demand.caps, demand.appeals], axis=1)
    starts, first_alike = demand.starts.tolist(), dict[bytes, int]()
    rows = np.flatnonzero(np.diff(demand.starts))
    leaders = [first_alike.setdefault(fields[starts[j] : starts[j + 1]].tobytes(), j) for j in rows.tolist()]
    kept, group = np.unique(np.array(leaders, np.int64), return_inverse=True)
    return demand.take(kept, np.bincount(group, demand.weights[rows]).astype(float))


def _join(parts: list[np.ndarray]) -> np.ndarray:
    if any(part.any() for part in parts):
        return np.concatenate(parts)
    return np.zeros(sum(map(len, parts)), parts[0].dtype)  # untouched zeros take no memory


@kernel
def _transpose(starts: Ints, items: Indices, cursors: Ints, entries: Indices, consumers: Indices) -> None:
    for j in range(len(starts) - 1):
        for e in range(starts[j], starts[j + 1]):
            at = cursors[items[e]]
            entries[at], consumers[at] = e, j
            cursors[items[e]] = at + 1


@kernel
def _open_entries(
    starts: Ints,
    items: Indices,
    budgets: Ints,
    ranks: Ints,
    weights: Floats,
    catalogue: _Catalogue,
    rule: int,
    rank_step: int,
    prune: bool,
) -> tuple[Ints, Indices, Ints, Ints, Ints]:
    positions, rival_prices, costs, lows = catalogue
    lengths, kept_items = np.zeros(len(weights), np.int64), np.empty(len(items), np.int32)
    kept = np.zeros((3, len(items)), np.int64)
    scratch = np.zeros((5, len(positions)), np.int64)
    row, ties, appeal, floor, cap = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    slope, count = (1 if rule == _MAX else -1), 0
    for j in range(len(weights)):
        first, width = starts[j], (starts[j + 1] - starts[j] if weights[j] > 0 else 0)
        rival, rival_key = -1, 0
        for a in range(width):
            e = first + a
            appeal[a] = budgets[e] if rule == _GAIN else 0
            if rule == _RANK:
                for other in range(first, first + width):
                    appeal[a] += rank_step * (ranks[other] > ranks[e])
            if positions[items[e]] < 0 and rival_prices[items[e]] <= budgets[e]:
                key = appeal[a] + slope * rival_prices[items[e]]
                if rival < 0 or key > rival_key or (key == rival_key and ranks[e] < ranks[rival]):
                    rival, rival_key = e, key
        own = 0
        for a in range(width):
            e, i = first + a, items[first + a]
            if positions[i] < 0:
                continue
            floor[a], cap[a] = 0, budgets[e]
            if rival >= 0:
                level = slope * (rival_key - appeal[a])  # our price at which she is torn; a rival's margin is 0
                wins = level > costs[i] or (level == costs[i] and (ranks[e], e) < (ranks[rival], rival))
                if slope > 0:
                    floor[a] = level + (not wins)
                else:
                    cap[a] = min(cap[a], level - (not wins))
            if cap[a] < max(floor[a], lows[i]):
                continue
            ties[a] = (budgets[e] if rule == _GAIN else 0) - costs[i]  # orders the margins of tied entries
            at = own
            while at > 0 and (ties[a], -ranks[e]) > (ties[row[at - 1]], -ranks[first + row[at - 1]]):
                row[at] = row[at - 1]
                at -= 1
            row[at] = a
            own += 1
        for place in range(own):
            a, i = row[place], items[first + row[place]]
            shadowed = False
            for other in range(own if prune else 0):
                # A lower rung is never dearer. If it is open whenever this one is, and preferred, this one never sells.
                b, k = row[other], items[first + row[other]]
                as_good = other < place or (rule != _GAIN and costs[k] == costs[i])
                preferred = appeal[b] > appeal[a] or (appeal[b] == appeal[a] and as_good)
                shadowed |= (positions[k] > positions[i]) & (cap[b] >= cap[a]) & preferred
            if not shadowed:
                kept_items[count] = positions[i]
                kept[0, count], kept[1, count], kept[2, count] = floor[a], cap[a], appeal[a]
                lengths[j] += 1
                count += 1
    return lengths, kept_items[:count].copy(), kept[0, :count].copy(), kept[1, :count].copy(), kept[2, :count].copy()
