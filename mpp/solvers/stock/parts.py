"""Allocated stock for the general engine: sales figures to steer its search, and a bound on a box of prices.

With multipliers u_j >= 0 and any costs c, for every price list in the box,

    sum_i units_i x (p_i - c_i) <= sum_j w_j u_j + sum_i earnings_i(the cell of p_i),

with the earnings of `relaxation`. That covers every allocation of the copies, and so the one that the seller makes.
"""

from typing import Any

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.line.boxes import CellView
from mpp.runtime.arrays import Floats, row_of_entries, weight_within
from mpp.solvers.parts import BoxBound
from mpp.solvers.shelves import shelves_of
from mpp.solvers.stock.relaxation import SUM_ERROR, ProductEarnings

_FIRST_STRIDES = np.geomspace(0.3, 0.005, 60)  # as shares of the most that a consumer could bring in
_LATER_STRIDES = np.geomspace(0.05, 0.004, 12)
_CALL_WORK = 3_000  # what a product costs in each round outside the kernels


class StockBound:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._shelves = problem, shelves_of(problem)
        self._products = ProductEarnings(self._shelves)

    def bound(self, cells: CellView, costs: Floats, goal: float, state: Any, others: Floats | None = None) -> BoxBound:
        """Subgradient steps on the multipliers, which are the state."""
        shelves, positions, size = self._shelves, row_of_entries(cells.starts), self._problem.size
        margins = np.where(cells.highs == WITHDRAWN, 0, cells.highs - costs[positions])
        if (units := self._units_of_one_list(cells)) is not None:
            scores = units * margins + SUM_ERROR * np.abs(units * margins)
            total = float(scores.sum())
            return BoxBound(total, np.full(size, total), np.ones(size), units, state, len(shelves.caps), scores)
        reach = np.zeros(len(shelves.weights))
        np.maximum.at(reach, shelves.consumers, shelves.caps - costs[shelves.items])
        error = SUM_ERROR * shelves.weights.sum() * (np.abs(margins).max() + reach.max(initial=0))
        multipliers = np.zeros(len(reach)) if state is None else np.minimum(state, reach)
        spans = [slice(cells.starts[i], cells.starts[i + 1]) for i in range(size)]
        cell_bounds, mass, units = np.full(len(positions), np.inf), np.zeros(len(positions)), np.zeros(size)
        best: tuple[float, Floats, Floats] = np.inf, multipliers, cell_bounds
        rounds = 0
        for stride in _FIRST_STRIDES if state is None else _LATER_STRIDES:
            queues, curves = zip(
                *(
                    self._products.curve(i, multipliers, cells.lows[span], cells.highs[span], costs[i])
                    for i, span in enumerate(spans)
                ),
                strict=True,
            )
            scores = (np.concatenate(curves) + ((multipliers * shelves.weights).sum() + error) / size) / shelves.scale
            tops = np.maximum.reduceat(scores, cells.starts[:-1])
            cell_bounds = np.minimum(cell_bounds, tops.sum() + scores - tops[positions])
            steering, bought, rounds = scores if others is None else scores + others, np.zeros(len(reach)), rounds + 1
            chosen = [span.start + int(steering[span].argmax()) for span in spans]
            for i, cell in enumerate(chosen):
                low, high = cells.lows[cell], cells.highs[cell]
                units[i] += self._products.sell(i, queues[i], multipliers, low, high, costs[i], bought) / shelves.scale
            mass[chosen] += 1
            if rounds == 1 or steering[chosen].sum() < best[0]:
                best = steering[chosen].sum(), multipliers, scores
            if tops.sum() <= goal:
                break
            multipliers = np.clip(multipliers + stride * reach * (bought - 1), 0, reach)
        _, multipliers, scores = best
        bound = float(np.maximum.reduceat(cell_bounds, cells.starts[:-1]).min())
        work = rounds * (4 * len(shelves.caps) + _CALL_WORK * size)
        return BoxBound(bound, cell_bounds, mass / rounds, units / rounds, multipliers, work, scores)

    def unit_ranges(self, cells: CellView) -> tuple[Floats, Floats]:
        """Short of one price list, a product may lose every buyer to another, so the least is 0."""
        if (units := self._units_of_one_list(cells)) is not None:
            return units * (1 - SUM_ERROR), units * (1 + SUM_ERROR)
        shelves, most = self._shelves, []
        for i in range(self._problem.size):
            own, span = slice(*shelves.starts[i : i + 2]), slice(*cells.starts[i : i + 2])
            firsts = np.searchsorted(cells.highs[span], shelves.floors[own])
            ends = np.maximum(firsts, np.searchsorted(cells.lows[span], shelves.caps[own], "right"))
            wanted = weight_within(firsts, ends, shelves.weights[shelves.consumers[own]], span.stop - span.start)
            most.append(np.minimum(wanted, shelves.stock[i]) + SUM_ERROR * shelves.weights.sum())
        return np.zeros(len(cells.lows)), np.concatenate(most) / shelves.scale

    def _units_of_one_list(self, cells: CellView) -> Floats | None:
        """From the evaluator, which alone knows which of several best allocations is made."""
        problem = self._problem
        if len(cells.lows) > problem.size or (cells.lows < cells.highs).any():
            return None
        sold = problem.purchases(problem.market_prices(cells.lows)).units
        return np.array([float(sold[index]) for index in problem.order])
