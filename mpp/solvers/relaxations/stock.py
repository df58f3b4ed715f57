"""The bound for stock that the seller allocates. It keeps the stock, and lets a consumer buy any number of products.

With a multiplier u_j >= 0 for each consumer, and any costs c, every price list has

    sum_i units_i x (p_i - c_i) <= sum_j w_j u_j + sum_i earnings_i(the cell of p_i),

where a product earns p_i - c_i - u_j on each sale, and gives its copies to the lowest multipliers among those who are
open to it. That holds for every allocation in which no consumer buys more than her weight, and so for the seller's.
"""

import itertools
from typing import Any

import numpy as np

from mpp.choice.matching import Shelves
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.line.boxes import SalesRanges, cells_of
from mpp.runtime.arrays import Floats, Ints, weight_within
from mpp.runtime.jit import kernel
from mpp.solvers.relaxations.scores import CellScores
from mpp.solvers.shelves import shelves_of
from mpp.solvers.tree.cells import Cells

_SUM_ERROR = 1e-10  # relative; far above the rounding of the running sums
_FIRST_STRIDES = np.geomspace(0.3, 0.005, 60)  # as shares of the most that a consumer could bring in
_LATER_STRIDES = np.geomspace(0.05, 0.004, 12)
_ENTRY_WORK, _PRODUCT_WORK = 40, 25_000  # in each round


class StockScores:
    """A `CellScorer`, whose state is the multipliers. It takes subgradient steps on them."""

    def __init__(self, problem: Problem) -> None:
        self._shelves = shelves = shelves_of(problem)
        self._entries = [slice(*ends) for ends in itertools.pairwise(shelves.starts)]
        self._by_floor = [np.argsort(-shelves.floors[entries]) for entries in self._entries]

    def scores(self, cells: Cells, costs: Floats, state: Any, others: Floats) -> CellScores:
        shelves, size, strides = self._shelves, len(costs), _FIRST_STRIDES if state is None else _LATER_STRIDES
        reach, units = np.zeros(len(shelves.weights)), np.zeros(size)
        np.maximum.at(reach, shelves.consumers, shelves.caps - costs[shelves.items])
        margins = np.where(cells.highs == WITHDRAWN, 0, cells.highs - costs[cells.positions])
        error = _SUM_ERROR * shelves.weights.sum() * (np.abs(margins).max() + reach.max(initial=0))
        multipliers, tried = np.zeros(len(reach)) if state is None else np.minimum(state, reach), []
        for stride in strides:
            scores, bought, total = np.empty(len(margins)), np.zeros(len(reach)), 0.0
            constant = (multipliers @ shelves.weights + error) / size
            for i in range(size):
                own, span = multipliers[shelves.consumers[self._entries[i]]], cells_of(cells, i)
                queue, lows, highs = np.argsort(own, kind="stable"), cells.lows[span], cells.highs[span]
                earned = _earnings(shelves, i, queue, own[queue], self._by_floor[i], lows, highs, costs[i])
                scores[span] = (earned + constant) / shelves.scale
                best = int((steered := scores[span] + others[span]).argmax())
                units[i] += _sell(shelves, i, queue, multipliers, lows[best], highs[best], costs[i], bought)
                total += steered[best]
            tried.append((total, scores, multipliers))
            multipliers = np.clip(multipliers + stride * reach * (bought - 1), 0, reach)
        _, scores, multipliers = min(tried, key=lambda each: each[0])
        units /= len(strides) * shelves.scale
        work = len(strides) * (_ENTRY_WORK * len(shelves.caps) + _PRODUCT_WORK * size)
        return CellScores(scores, units, units, multipliers, work)


def stock_sales_ranges(part: Problem, cells: Cells) -> SalesRanges:
    """A product may lose every buyer to another, so the least is 0."""
    shelves, most = shelves_of(part), []
    for i in range(part.size):
        own, span = slice(*shelves.starts[i : i + 2]), cells_of(cells, i)
        firsts = np.searchsorted(cells.highs[span], shelves.floors[own])
        ends = np.maximum(firsts, np.searchsorted(cells.lows[span], shelves.caps[own], "right"))
        wanted = weight_within(firsts, ends, shelves.weights[shelves.consumers[own]], span.stop - span.start)
        most.append(np.minimum(wanted, shelves.stock[i]) + _SUM_ERROR * shelves.weights.sum())
    everyone = np.full(len(cells.lows), part.market.weights.sum())
    return SalesRanges(np.zeros(len(everyone)), np.concatenate(most) / shelves.scale, everyone)


@kernel
def _earnings(
    shelves: Shelves,
    product: int,
    queue: Ints,
    multipliers: Floats,
    by_floor: Ints,
    bottoms: Ints,
    prices: Ints,
    cost: float,
) -> Floats:
    """What one product earns in each cell. `queue` lists its entries in the order of the rising `multipliers`."""
    first, count, stock = shelves.starts[product], len(queue), shelves.stock[product]
    places = np.zeros(count, np.int64)
    for place in range(count):
        places[queue[place]] = place
    # Fenwick sums along the queue, of the open entries' weights and of their weighted multipliers.
    weight_sums, charge_sums = np.zeros(count + 1), np.zeros(count + 1)
    earned, opened, closed, top_step = np.zeros(len(prices)), 0, 0, 1
    while 2 * top_step <= count:
        top_step *= 2
    for cell in range(len(prices) - 1, -1, -1):
        while True:
            if opened < count and shelves.caps[first + opened] >= bottoms[cell]:
                entry, sign, opened = opened, 1, opened + 1
            elif closed < count and shelves.floors[first + by_floor[closed]] > prices[cell]:
                entry, sign, closed = by_floor[closed], -1, closed + 1
            else:
                break
            weight, node = sign * shelves.weights[shelves.consumers[first + entry]], places[entry] + 1
            charge = weight * multipliers[node - 1]
            while node <= count:
                weight_sums[node] += weight
                charge_sums[node] += charge
                node += node & -node
        margin, served, sold, paid, step = prices[cell] - cost, 0, 0.0, 0.0, top_step
        while step and opened > closed:
            node = served + step
            if node <= count and multipliers[node - 1] < margin and sold + weight_sums[node] <= stock:
                served, sold, paid = node, sold + weight_sums[node], paid + charge_sums[node]
            step //= 2
        earned[cell] = margin * sold - paid
        if opened > closed and served < count and multipliers[served] < margin:
            earned[cell] += (stock - sold) * (margin - multipliers[served])
    return earned


@kernel
def _sell(
    shelves: Shelves,
    product: int,
    queue: Ints,
    multipliers: Floats,
    bottom: int,
    price: int,
    cost: float,
    bought: Floats,
) -> float:
    left, sold = shelves.stock[product], 0.0
    for place in queue:
        e = shelves.starts[product] + place
        j = shelves.consumers[e]
        if left <= 0 or multipliers[j] >= price - cost:
            break
        if shelves.caps[e] >= bottom and shelves.floors[e] <= price:
            amount = min(left, shelves.weights[j])
            bought[j] += amount / shelves.weights[j]
            left, sold = left - amount, sold + amount
    return sold
