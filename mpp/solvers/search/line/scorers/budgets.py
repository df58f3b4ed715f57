"""Scores a batch of price lists on budgets, side by side.

It remembers who buys what under the base list. Only a consumer whose purchase may differ within the batch is looked
at again, and she is then scored under all the lists at once, in loops that the compiler turns into vector operations.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.problem.demand import Columns, Demand
from mpp.runtime.arrays import Flags, Floats, Indices, Ints
from mpp.runtime.jit import lean_kernel, subkernel, zero

_LANES = 32  # the lists that are scored at once
_MOST_BREAKPOINTS = 2048  # A product with more consumers takes its breakpoints from every so many of them.
_READ_WORK, _CONTENDER_WORK = 12.0, 65.0  # nanoseconds to read an entry, and to score it under a whole batch


class _BaseSales(NamedTuple):
    prices: Ints
    held: Indices  # the entry that each consumer buys, or -1
    sold: Floats  # by position


class _Lanes(NamedTuple):
    """Room for one batch. A lane is a list, and the tables have a row for each position."""

    prices: Ints
    sold: Floats  # beyond the base
    least: Ints  # by position: its lowest price in the batch or the base
    most: Ints
    keys: Ints  # by lane: how much the consumer at hand likes her best entry so far
    winners: Ints  # and that entry
    contenders: Ints  # her entries that may win in some lane
    seen: Flags  # by consumer


class BudgetScorer:
    def __init__(self, part: Problem) -> None:
        size, demand = part.size, part.demand
        self._demand, self._columns = demand, part.columns
        consumers = len(demand.weights)
        self._base = _BaseSales(np.full(size, WITHDRAWN), np.full(consumers, -1, np.int32), np.zeros(size))
        self._lanes = _Lanes(
            prices=np.empty((size, _LANES), np.int64),
            sold=np.empty((size, _LANES)),
            least=np.empty(size, np.int64),
            most=np.empty(size, np.int64),
            keys=np.empty(_LANES, np.int64),
            winners=np.empty(_LANES, np.int64),
            contenders=np.empty(size, np.int64),
            seen=np.zeros(consumers, np.bool_),
        )
        self.work = 0.0

    def units(self, base: Ints, lists: Ints) -> Floats:
        sold = np.empty(lists.shape)
        _rebase(self._demand, self._columns, self._base, base)
        for first in range(0, len(lists), _LANES):
            batch = slice(first, first + _LANES)
            self.work += _score(self._demand, self._columns, self._base, self._lanes, lists[batch], sold[batch])
        return sold

    def breakpoints(self, base: Ints, position: int) -> Ints:
        """Where some consumer is about to give the product up, or to take it up."""
        found = np.empty(2 * _MOST_BREAKPOINTS, np.int64)
        count = _find_breakpoints(self._demand, self._columns, base, position, found)
        self.work += _READ_WORK * count * len(self._demand.items) / len(self._demand.weights)
        return found[:count]


@subkernel
def _choice(demand: Demand, j: int, prices: Ints, left_out: int) -> tuple[int, int]:
    """The entry that she buys if that one is left out, or -1, and how much she likes it."""
    best, best_key = -1, -WITHDRAWN
    for e in range(demand.starts[j], demand.starts[j + 1]):
        price = prices[demand.items[e]]
        key = demand.appeals[e] + demand.slopes[j] * price
        if (price <= demand.caps[e]) & (price >= demand.floors[e]) & (key > best_key) & (e != left_out):
            best, best_key = e, key
    return best, best_key


@lean_kernel
def _rebase(demand: Demand, columns: Columns, base: _BaseSales, prices: Ints) -> None:
    """Changes one price at a time, which concerns only those who bought that product or can now afford it."""
    items, appeals = demand.items, demand.appeals
    for i in range(len(prices)):
        if base.prices[i] == prices[i]:
            continue
        base.prices[i] = prices[i]
        for place in range(columns.starts[i], columns.starts[i + 1]):
            e, j = columns.entries[place], columns.consumers[place]
            held = base.held[j]
            if held != e:
                if prices[i] > demand.caps[e]:
                    continue
                if held >= 0 and appeals[e] - appeals[held] < demand.slopes[j] * (base.prices[items[held]] - prices[i]):
                    continue
            chosen = base.held[j] = _choice(demand, j, base.prices, zero() - 1)[0]
            if held >= 0:
                base.sold[items[held]] -= demand.weights[j]
            if chosen >= 0:
                base.sold[items[chosen]] += demand.weights[j]


@lean_kernel
def _score(demand: Demand, columns: Columns, base: _BaseSales, lanes: _Lanes, lists: Ints, sold: Floats) -> float:
    """Returns the work done."""
    items, floors, caps, appeals = demand.items, demand.floors, demand.caps, demand.appeals
    least, most, keys, winners, contenders = lanes.least, lanes.most, lanes.keys, lanes.winners, lanes.contenders
    (count, size), reads, scored = lists.shape, 0, 0
    for i in range(size):
        least[i] = most[i] = base.prices[i]
        for lane in range(_LANES):
            price = lanes.prices[i, lane] = lists[min(lane, count - 1), i]
            least[i], most[i], lanes.sold[i, lane] = min(least[i], price), max(most[i], price), 0.0
    for i in range(size):
        for place in range(columns.starts[i], columns.starts[i + 1] if least[i] < most[i] else 0):
            entry, j = columns.entries[place], columns.consumers[place]
            reads += 1
            if (caps[entry] < least[i]) | lanes.seen[j]:
                continue
            held, slope, weight = base.held[j], demand.slopes[j], demand.weights[j]
            sure = -WITHDRAWN  # She likes her purchase at least this much in every lane.
            if held >= 0 and (most[items[held]] <= caps[held]) & (least[items[held]] >= floors[held]):
                sure = appeals[held] + min(slope * least[items[held]], slope * most[items[held]])
                if held != entry and appeals[entry] + max(slope * least[i], slope * most[i]) < sure:
                    continue
            lanes.seen[j], rivals = True, 0
            for e in range(demand.starts[j], demand.starts[j + 1]):
                cheapest, dearest = least[items[e]], most[items[e]]
                contenders[rivals] = e
                rivals += (cheapest <= caps[e]) & (appeals[e] + max(slope * cheapest, slope * dearest) >= sure)
            reads += (demand.starts[j + 1] - demand.starts[j]) // 2
            if (rivals == 1) & (sure > -WITHDRAWN):
                continue
            scored += rivals
            for lane in range(_LANES):
                keys[lane], winners[lane] = -WITHDRAWN, -1
            for at in range(rivals):
                e = contenders[at]
                k, floor, cap, appeal = items[e], floors[e], caps[e], appeals[e]
                for lane in range(_LANES):
                    price, key_so_far, winner = lanes.prices[k, lane], keys[lane], winners[lane]
                    key = appeal + (price if slope > 0 else -price)
                    wins = (price <= cap) & (price >= floor) & (key > key_so_far)
                    keys[lane], winners[lane] = key if wins else key_so_far, e if wins else winner
            for at in range(rivals):
                e = contenders[at]
                k, before = items[e], weight if e == held else 0.0
                for lane in range(_LANES):
                    lanes.sold[k, lane] += (weight if winners[lane] == e else 0.0) - before
    for i in range(size):
        for place in range(columns.starts[i], columns.starts[i + 1] if least[i] < most[i] else 0):
            lanes.seen[columns.consumers[place]] = False
        for lane in range(count):
            sold[lane, i] = base.sold[i] + lanes.sold[i, lane]
    return _READ_WORK * reads + _CONTENDER_WORK * scored


@lean_kernel
def _find_breakpoints(demand: Demand, columns: Columns, prices: Ints, i: int, found: Ints) -> int:
    first, last, count = columns.starts[i], columns.starts[i + 1], 0
    for place in range(first, last, 1 + (last - first) // _MOST_BREAKPOINTS):
        e, j = zero() + columns.entries[place], columns.consumers[place]
        begin, end = demand.floors[e], demand.caps[e]
        fallback, key = _choice(demand, j, prices, e)
        if fallback >= 0:
            lead = demand.appeals[e] - key - (e > fallback)
            begin, end = (max(begin, -lead), end) if demand.slopes[j] > 0 else (begin, min(end, lead))
        if begin <= end:
            found[count], found[count + 1] = end, begin - 1
            count += 1 + (begin > 1)
    return count
