"""Builds the `Demand` of a market of budgets, and its columns."""

from typing import NamedTuple

import numpy as np

from mpp.choice.preference import Preference
from mpp.errors import TooLargeError
from mpp.market import Market
from mpp.market.money import WITHDRAWN
from mpp.problem.demand import Columns, Demand
from mpp.problem.units import Unit
from mpp.rules.allowed import AllowedPrices
from mpp.runtime.arrays import Floats, Indices, Ints, row_blocks, row_of_entries, starts_of
from mpp.runtime.jit import lean_kernel, subkernel
from mpp.runtime.threads import spread

_BLOCK = 1 << 18  # entries


class Catalogue(NamedTuple):
    """By product of the market, in units."""

    positions: Ints  # -1 for a competitor
    rival_prices: Ints
    costs: Ints
    lows: Ints


class _MarketRows(NamedTuple):
    """Some consumers' entries as the market has them, in units."""

    starts: Ints
    items: Indices
    budgets: Ints
    ranks: Ints
    weights: Floats
    # The kernel turns these three into those of the demand. They start as the min_budgets, the budgets and zeros.
    floors: Ints
    caps: Ints
    appeals: Ints


def open_entries(
    market: Market, preference: Preference, catalogue: Catalogue, unit: Unit, allowed: AllowedPrices, prune: bool
) -> Demand:
    """`prune` leaves out the entries that a lower rung of the ladder always beats."""
    rank_step = int(unit.from_micros(market.budgets.max(initial=0))) + 2 if preference.by_rank else 0
    if rank_step * int(np.diff(market.starts).max()) >= WITHDRAWN:
        raise TooLargeError("The budgets have too many digits for so many products. Round them.")
    any_price = allowed.period == 1 and (allowed.highs == WITHDRAWN).all() and allowed.ceilings is None

    def build(rows: tuple[int, int]) -> tuple[Ints, Indices, Ints, Ints, Ints]:
        block = _block(market, unit, *rows)
        lengths, kept = np.zeros(len(block.weights), np.int64), np.empty(len(block.items), np.int64)
        kept = kept[: _select(block, catalogue, preference, rank_step, prune, lengths, kept)]
        items = catalogue.positions[block.items[kept]].astype(np.int32)
        floors, caps, appeals = block.floors[kept], block.caps[kept], block.appeals[kept]
        if any_price:
            return lengths, items, floors, caps, appeals
        caps = allowed.floor(items, caps)
        sellable = caps >= floors
        lengths = np.bincount(row_of_entries(starts_of(lengths))[sellable], minlength=len(lengths))
        return lengths, items[sellable], floors[sellable], caps[sellable], appeals[sellable]

    blocks = [list(parts) for parts in zip(*spread(build, row_blocks(market.starts, _BLOCK)), strict=True)]
    lengths, items, floors, caps, appeals = (_join(blocks.pop(0)) for _ in range(5))
    slopes = np.full(len(lengths), preference.slope, np.int8)
    return Demand(starts_of(lengths), items, floors, caps, appeals, market.weights.copy(), preference.slope, slopes)


def by_product(demand: Demand, size: int) -> Columns:
    # NumPy sorts 16-bit keys by radix, in linear time.
    entries = np.argsort(demand.items.astype(np.uint16 if size <= 1 << 16 else np.int32), kind="stable")
    starts = starts_of(np.bincount(demand.items, minlength=size))
    return Columns(starts, entries.astype(np.int32), row_of_entries(demand.starts)[entries])


def _block(market: Market, unit: Unit, first: int, last: int) -> _MarketRows:
    span = slice(market.starts[first], market.starts[last])
    budgets = unit.from_micros(market.budgets[span])
    return _MarketRows(
        starts=market.starts[first : last + 1] - span.start,
        items=market.items[span].copy(),
        budgets=budgets,
        ranks=-budgets if market.ranks is None else market.ranks[span].astype(np.int64),
        weights=market.weights[first:last].copy(),
        floors=np.zeros_like(budgets) if market.min_budgets is None else unit.from_micros(market.min_budgets[span]),
        caps=budgets.copy(),
        appeals=np.zeros_like(budgets),
    )


def _join(parts: list[np.ndarray]) -> np.ndarray:
    if any(part.any() for part in parts):
        return np.concatenate(parts)
    return np.zeros(sum(map(len, parts)), parts[0].dtype)  # untouched zeros take no memory


@lean_kernel
def _select(
    block: _MarketRows,
    catalogue: Catalogue,
    preference: Preference,
    rank_step: int,
    prune: bool,
    lengths: Ints,
    kept: Ints,
) -> int:
    """Lists each consumer's entries that can sell, in the order in which they win ties, and returns their number."""
    starts, items, budgets, ranks, weights, floors, caps, appeals = block
    positions, rival_prices, costs, lows = catalogue
    slope, count = preference.slope, 0
    for j in range(len(weights)):
        first, last, begun = starts[j], starts[j + 1] if weights[j] > 0 else 0, count
        rival, rival_key = -1, 0
        for e in range(first, last):
            appeals[e] = budgets[e] * preference.by_budget
            for other in range(first, last if rank_step else 0):
                appeals[e] += rank_step * (ranks[other] > ranks[e])
            if positions[items[e]] < 0 and floors[e] <= rival_prices[items[e]] <= budgets[e]:
                key = appeals[e] + slope * rival_prices[items[e]]
                if rival < 0 or key > rival_key or (key == rival_key and ranks[e] < ranks[rival]):
                    rival, rival_key = e, key
        for e in range(first, last):
            i = items[e]
            if positions[i] < 0:
                continue
            if rival >= 0:
                level = slope * (rival_key - appeals[e])  # our price at which she is torn; a rival's margin is 0
                ahead = ranks[e] < ranks[rival] or (ranks[e] == ranks[rival] and e < rival)
                loses = level < costs[i] or (level == costs[i] and not ahead)
                if slope > 0:
                    floors[e] = max(floors[e], level + loses)
                else:
                    caps[e] = min(caps[e], level - loses)
            if caps[e] < floors[e] or caps[e] < lows[i]:
                continue
            at = count
            while at > begun:
                other = kept[at - 1]
                # Where the two tie, this is how much higher the margin of e is.
                lead = slope * (appeals[other] - appeals[e]) * preference.by_budget + costs[items[other]] - costs[i]
                if lead < 0 or (lead == 0 and ranks[e] >= ranks[other]):
                    break
                kept[at], at = other, at - 1
            kept[at], count = e, count + 1
        if prune:
            count = _drop_shadowed(block, catalogue, preference.by_budget, kept, begun, count)
        lengths[j] = count - begun
    return count


@subkernel
def _drop_shadowed(block: _MarketRows, catalogue: Catalogue, by_budget: bool, kept: Ints, first: int, last: int) -> int:
    """A lower rung is never dearer. If it is open whenever an entry is, and preferred, that entry never sells."""
    items, floors, caps, appeals = block.items, block.floors, block.caps, block.appeals
    positions, _, costs, lows = catalogue
    count = first
    for place in range(first, last):
        e, shadowed = kept[place], False
        for rival_place in range(first, last):
            other = kept[rival_place]  # One that was dropped may be overwritten by now, but what beat it remains.
            as_good = rival_place < place or (not by_budget and costs[items[other]] == costs[items[e]])
            preferred = appeals[other] > appeals[e] or (appeals[other] == appeals[e] and as_good)
            is_open = (caps[other] >= caps[e]) & (floors[other] <= lows[items[other]])
            shadowed |= (positions[items[other]] > positions[items[e]]) & is_open & preferred
        if not shadowed:
            kept[count], count = e, count + 1
    return count
