"""The pairwise bound on one box of price lists. docs/pairs.md has the definitions and the proof.

With a base u and cuts v of 0 or more, and shares that add up to 1 for each product, a consumer earns us at most

    u  +  sum over her cuts (t, k, m) of  v [k is short of level t] [m is short of level t]
       +  sum over her products i of  rest(i) x sum over k of  share(i, k) [k does not block i],

where rest(i) is the most that i earns in its cell, less u and the cuts whose levels lie above that cell, or else 0.
Nothing blocks what she buys, and every product is short of the levels above it, so those terms cover her payment.
Each term depends on two prices. Their sum is a table for each pair of products, which `messages.py` bounds.

The multipliers are sought in 32-bit floats, on which nothing rests. The bound is then worked out afresh in 64 bits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats, row_maxima
from mpp.runtime.threads import spread
from mpp.solvers.relaxations.pairs.consumers import (
    ConsumerSpace,
    StepSizes,
    TermSums,
    consumer_space,
    sum_terms,
    take_step,
)
from mpp.solvers.relaxations.pairs.cutting import chances_up_to
from mpp.solvers.relaxations.pairs.grid import aligned_zeros, cell_grid
from mpp.solvers.relaxations.pairs.listing import LevelPlan, list_terms
from mpp.solvers.relaxations.pairs.messages import balance, heat_portions, scaling_space, sharpen, soften
from mpp.solvers.relaxations.pairs.model import PairModel
from mpp.solvers.relaxations.pairs.staircases import stair_classes, staircases_of
from mpp.solvers.relaxations.pairs.tables import fill_tables, find_chances, table_space
from mpp.solvers.relaxations.pairs.terms import LastPass, first_multipliers, multipliers_of
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells

_LARGE = 150_000  # rivals, from which two threads share the consumers of a box
_USUAL_RIVALS = 5
# Work is counted in about nanoseconds: a step's for each option, rival, cut, place of a staircase and of a table.
_WORK_EACH = (100, 25, 6, 1.5, 2)
_UNCACHED = 1.4  # how much slower a large box is
_WORK_A_STEP = 60_000
_STEPS_A_BOX = 5  # what listing the terms and proving the bound are worth


class _RowRange(NamedTuple):
    first: int
    last: int
    space: ConsumerSpace
    sums: TermSums


def whole_box(model: PairModel, cells: Cells, prices: np.ndarray, bound: float) -> Box:
    """A first box, where each consumer's base is half the most that she could pay at these prices."""
    demand, count = model.demand, len(cells.lows)
    margins = np.minimum(demand.caps, prices[demand.items]) - model.problem.costs[demand.items]
    multipliers = first_multipliers(row_maxima(demand.starts, np.maximum(margins, 0)) / 2)
    messages = np.zeros((len(cells.counts), count), np.float32)
    return Box.unexplored(cells, LastPass(cells, np.ones(count), messages, multipliers), bound)


class PairRelaxation:
    def __init__(self, model: PairModel, box: Box) -> None:
        start: LastPass = box.multipliers
        self._model, self._box, self._pace = model, box, start.pace
        self._grid = grid = cell_grid(model, box.cells)
        classes = stair_classes(grid, model.tops, model.rule == "gain", model.tuning.classes)
        terms, self._decided = list_terms(model.demand, grid, classes, _level_plan(model, box), start.multipliers)
        self._stairs, places = staircases_of(grid, classes)
        terms.rivals.staircases[:] = places[terms.rivals.staircases]
        self._terms = terms
        self._messages = grid.padded(start.messages[:, start.parents(box.cells)]).swapaxes(0, 1).copy()
        self._mass, self._sold = box.mass, np.zeros(len(box.mass))
        sizes = terms.options.items.size, terms.rivals.items.size, terms.cuts.values.size, self._stairs.steps.size
        self._is_large = terms.rivals.items.size >= _LARGE
        work = np.dot([*sizes, grid.table_size], _WORK_EACH) * (_UNCACHED if self._is_large else 1)
        self._step_work = int(work) + _WORK_A_STEP
        self.work = _STEPS_A_BOX * self._step_work

    def descend(self, heats: Floats, cutoff: float, stop: Callable[[], bool]) -> None:
        """Takes a step at each heat, or stops once the bound seems to be under the cutoff."""
        grid, tuning, undecided = self._grid, self._model.tuning, self._terms.undecided
        if grid.table_size == 0:
            return
        blocks, scaling, scratch = self._blocks(np.float32), scaling_space(grid), table_space(grid, np.float32)
        stake = (undecided.weights * undecided.scales * (np.diff(undecided.options) - 1)).sum() / _USUAL_RIVALS
        mass, before, steps = np.zeros(grid.lows.size), np.inf, 0
        for heat in heats:
            sums = self._tabulate(blocks, scratch)
            if steps == 0:
                portions, weights = heat_portions(grid, sums.corners)
            temperatures = portions * np.float32(heat)
            estimate = soften(grid, sums.cells, sums.corners, self._messages, temperatures, weights) + self._constant()
            if steps and (estimate < cutoff - tuning.last_heat * heat or stop()):
                break
            unstable = estimate > before + tuning.unstable * heat
            self._pace = min(1.0, self._pace * (tuning.brake if unstable else tuning.recovery))
            balance(grid, sums.corners, scaling, sums.cells, weights, tuning.balancing_sweeps, tuning.overshoot)
            self._messages += scaling.logs * temperatures[:, :, None]
            if steps:  # The first chances rest on messages that were made for another box.
                find_chances(grid, self._stairs, sums, scaling.factors, *scratch)
                self._step(blocks, sums, self._pace * min(tuning.largest_step, heat / max(stake, heat)))
                mass += sums.cells
            before, steps = estimate, steps + 1
        self.work += steps * self._step_work
        if steps > 1:
            real = grid.real.ravel()
            self._mass = mass[real] / (steps - 1)
            self._sold = np.sum([block.space.sold[real] for block in blocks], axis=0, dtype=float) / (steps - 1)

    def bounded(self) -> tuple[Box, Floats]:
        """The box with the bounds that the multipliers now prove, and the messages that prove them."""
        grid, box, real = self._grid, self._box, self._grid.real
        multipliers = multipliers_of(self._terms, len(self._model.demand.weights))
        messages, peaks = self._messages.astype(float), np.zeros(self._messages.shape)
        floats = self._terms.undecided.bases, self._terms.rivals.shares, self._terms.cuts.values, messages, self._mass
        if not all(np.isfinite(array).all() for array in floats):  # 32 bits could not hold the amounts
            return box, peaks
        sums = self._tabulate(self._blocks(float), table_space(grid, float))
        sharpen(grid, sums.cells, sums.corners, messages, peaks, self._model.tuning.sharpening_sweeps)
        own = np.where(real, sums.cells.reshape(real.shape) - messages.sum(axis=1), -np.inf)
        tops = peaks.max(axis=2, where=real[:, None, :], initial=-np.inf)
        bound = self._constant() + np.triu(tops, 1).sum() + own.max(axis=1).sum() + self._excess_error(messages)
        shortfalls = own - own.max(axis=1, keepdims=True) + (peaks - tops[:, :, None]).sum(axis=1)
        margins = np.maximum(grid.highs - grid.costs[:, None], 1)
        sales = self._sold / np.maximum(self._mass, 1e-30) + (self._decided / margins)[real].clip(0)
        start = LastPass(box.cells, sales, self._messages.swapaxes(0, 1)[:, real], multipliers, self._pace, bound)
        sold = np.add.reduceat(sales * self._mass, box.cells.starts[:-1])
        bounds = np.minimum(box.bounds, bound + shortfalls[real])
        return Box(box.cells, bounds, self._mass, sold, start, min(box.bound, bound)), messages

    def _constant(self) -> float:
        return float((self._terms.undecided.weights * self._terms.undecided.bases).sum())

    def _excess_error(self, messages: Floats) -> float:
        """What rounding may take off a bound beyond `model.error`, where the multipliers are unusually large."""
        undecided, _, _, levels, cuts = self._terms
        charges = np.add.reduceat(np.append(cuts.values, 0), levels.cuts[undecided.levels[:-1]], dtype=float)
        size = (undecided.weights * (charges + undecided.bases) * (1 + np.diff(undecided.options))).sum()
        return self._model.rounding * max(0.0, size + 2 * np.abs(messages).max(axis=2).sum() - self._model.gross)

    def _blocks(self, dtype: type) -> list[_RowRange]:
        grid, rows = self._grid, len(self._terms.undecided.weights)
        spans = [(0, rows // 2), (rows // 2, rows)] if self._is_large else [(0, rows)]
        sizes = grid.lows.size, len(self._stairs.steps), grid.table_size
        return [
            _RowRange(
                *span,
                consumer_space(grid, self._model.tuning.levels, dtype),
                TermSums(*(aligned_zeros(size, dtype) for size in sizes)),
            )
            for span in spans
        ]

    def _tabulate(self, blocks: list[_RowRange], scratch: tuple[np.ndarray, np.ndarray]) -> TermSums:
        def add_up(block: _RowRange) -> None:
            for array in block.sums:
                array.fill(0)
            sum_terms(self._terms, block.first, block.last, self._grid.stride, block.space, block.sums)

        spread(add_up, blocks)
        sums = blocks[0].sums
        for block in blocks[1:]:
            for summed, part in zip(sums, block.sums, strict=True):
                summed += part
        sums.cells[:] += self._decided.ravel()
        fill_tables(self._grid, self._stairs, sums, *scratch)
        return sums

    def _step(self, blocks: list[_RowRange], chances: TermSums, size: float) -> None:
        tuning, stride = self._model.tuning, self._grid.stride
        sizes = StepSizes(tuning.share_step * size, tuning.base_step * size, tuning.cut_step * size, tuning.inertia)
        spread(lambda block: take_step(self._terms, *block[:2], stride, block.space, chances, sizes), blocks)


def _level_plan(model: PairModel, box: Box) -> LevelPlan:
    cells, tuning = box.cells, model.tuning
    rising, positions = chances_up_to(box) + cells.positions, np.arange(len(cells.counts))
    lows, highs = (cells.highs[np.searchsorted(rising, positions + share)] for share in (tuning.tail, 1 - tuning.tail))
    return LevelPlan(tuning.levels, tuning.levels_a_rival, model.rule in ("rank", "max"), lows, highs)
