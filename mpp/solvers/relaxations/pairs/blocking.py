"""The pairwise terms of consumers who buy one product for sure. docs/pairs.md has the definitions and the proof.

With a base u and cuts v of 0 or more, and shares that add up to 1 for each product, a consumer earns us at most

    u  +  sum over her cuts (t, k, m) of  v [k is short of level t] [m is short of level t]
       +  sum over her products i of  rest(i) x sum over k of  share(i, k) [k does not block i],

where rest(i) is the most that i earns in its cell, less u and the cuts whose levels lie above that cell, or else 0.
Nothing blocks what she buys, and every product is short of the levels above it, so those terms cover her payment.
"""

from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.runtime.arrays import Floats, Ints, row_maxima
from mpp.runtime.threads import spread
from mpp.solvers.relaxations.caching import slowdown
from mpp.solvers.relaxations.pairs import choosers as forms
from mpp.solvers.relaxations.pairs.consumers import (
    ConsumerSpace,
    StepSizes,
    TermSums,
    consumer_space,
    sum_terms,
    take_step,
)
from mpp.solvers.relaxations.pairs.grid import CellGrid, aligned_zeros
from mpp.solvers.relaxations.pairs.listing import LevelPlan, entry_pairs, list_terms
from mpp.solvers.relaxations.pairs.nodes import Nodes
from mpp.solvers.relaxations.pairs.part import Scores
from mpp.solvers.relaxations.pairs.staircases import ALONE, BY_CAP, BY_LEAD, stair_classes, staircases_of
from mpp.solvers.relaxations.pairs.tables import fill_tables, find_chances, table_space
from mpp.solvers.relaxations.pairs.terms import PairMultipliers, first_multipliers, multipliers_of
from mpp.solvers.relaxations.pairs.tuning import blocking_tuning
from mpp.solvers.relaxations.weighing import follow_costs
from mpp.solvers.utilities.respondents import respondents_of

_LARGE = 150_000  # rivals, from which two threads share the consumers of a box
_USUAL_RIVALS = 5
_WORK_EACH = (130, 35, 8, 3.0, 1.6)  # in a step, for each option, rival, cut, place of a staircase and of a table


class BlockingPart:
    """A `PairPart` for a rule on budgets, or for first choice."""

    def __init__(self, part: Problem, tops: Ints, demand: Demand | None = None) -> None:
        """`demand` takes the place of the part's own."""
        preference, self.problem, self.tops = part.choice.preference, part, tops
        if preference is None:
            self._respondents = respondents_of(part)[0]
            self.choosers, self.sorting = forms.utility_choosers(self._respondents), ALONE
        else:
            self.choosers = forms.budget_choosers(demand or part.demand, part.size)
            self.sorting = BY_LEAD if preference.by_budget else BY_CAP
        self.by_rank, self.entry_pairs = bool(preference and preference.by_rank), entry_pairs(self.choosers.starts)
        by_price = self.sorting == BY_CAP and not self.by_rank
        alike = not np.ptp(part.costs) and not any(rule.tells_products_apart(part.size) for rule in part.line)
        self._weighs_at_top = by_price and alike and not part.has_ranges
        self.tuning = blocking_tuning(by_price, self.by_rank, self.entry_pairs / part.size**2)
        amounts = self.choosers.pays + part.costs[self.choosers.items]
        self.gross = float(amounts @ self.choosers.weights.repeat(np.diff(self.choosers.starts)))

    def first_state(self, prices: Ints) -> PairMultipliers:
        """Each consumer's base is half the most that she could pay at these prices."""
        choosers = self.choosers
        margins = np.minimum(choosers.pays, prices[choosers.items]) - self.problem.costs[choosers.items]
        return first_multipliers(row_maxima(choosers.starts, np.maximum(margins, 0)) / 2)

    def terms(self, grid: CellGrid, nodes: Nodes, mass: Floats, costs: Floats, state: PairMultipliers) -> "_Terms":
        if self.sorting == ALONE:
            burdens, rows = forms.utility_burdens(self._respondents, grid, nodes.supports)
            return _Terms(self, grid, self.choosers._replace(rows=rows), burdens, mass, costs, state)
        return _Terms(self, grid, self.choosers, forms.price_burdens(grid, self._weighs_at_top), mass, costs, state)


class _RowRange(NamedTuple):
    first: int
    last: int
    space: ConsumerSpace
    sums: TermSums


class _Terms:
    def __init__(
        self,
        part: BlockingPart,
        grid: CellGrid,
        choosers: forms.Choosers,
        burdens: forms.Burdens,
        mass: Floats,
        costs: Floats,
        given: PairMultipliers,
    ) -> None:
        self._part, self._grid, self._costs, tuning = part, grid, costs, part.tuning
        rising = np.cumsum(mass, axis=1)
        firsts, lasts = ((rising < share * rising[:, -1:]).sum(axis=1) for share in (tuning.tail, 1 - tuning.tail))
        plan = LevelPlan(tuning.levels, tuning.levels_a_rival, part.by_rank, firsts, lasts, costs)
        classes = stair_classes(grid, part.tops, part.sorting, tuning.classes, part.entry_pairs)
        self._terms, self._captives = list_terms(choosers, burdens, grid, classes, plan, given)
        self._stairs, places = staircases_of(grid, burdens, classes)
        undecided, options, rivals, _, cuts = self._terms
        rivals.staircases[:] = places[rivals.staircases]
        sizes = options.items.size, rivals.items.size, cuts.values.size, self._stairs.steps.size, grid.table_size
        self.step_work = (
            float(np.dot(sizes, _WORK_EACH)) * slowdown(options.items.size) + burdens.lows.size + len(choosers.items)
        )
        self.stake = float(undecided.weights * undecided.scales @ (np.diff(undecided.options) - 1)) / _USUAL_RIVALS
        self.sold, self._blocks = np.zeros(grid.lows.size), list[_RowRange]()

    def scores(self, costs: Floats, dtype: type) -> Scores:
        grid, undecided, (sure, unsure, paid) = self._grid, self._terms.undecided, self._captives
        follow_costs(undecided.bases, self._costs, costs)
        if not self._blocks or self._blocks[0].sums.cells.dtype != dtype:
            self._blocks, self._scratch = self._new_blocks(dtype), table_space(grid, dtype)
        self._costs, margins = costs, grid.highs - costs[:, None]

        def add_up(block: _RowRange) -> None:
            block.space.costs[:], block.space.margins[:] = costs, margins.ravel()
            for array in block.sums:
                array.fill(0)
            sum_terms(self._terms, block.first, block.last, grid.stride, block.space, block.sums)

        spread(add_up, self._blocks)
        sums = self._blocks[0].sums
        for block in self._blocks[1:]:
            for summed, more in zip(sums, block.sums, strict=True):
                summed += more
        # Those who may not buy count for no loss: each pays the cell's low or more, and earns its margin or less.
        gains = np.minimum(paid - unsure * np.minimum(costs[:, None], grid.lows), unsure * np.maximum(margins, 0))
        sums.cells[:] += (sure * margins + gains).ravel()
        fill_tables(grid, self._stairs, sums, *self._scratch)
        return Scores(float(undecided.weights @ undecided.bases), sums.cells, sums.corners)

    def step(self, mass: np.ndarray, chances: np.ndarray, size: float) -> None:
        grid, tuning, sums = self._grid, self._part.tuning, self._blocks[0].sums
        sums.cells[:] = mass
        find_chances(grid, self._stairs, sums, chances, *self._scratch)
        sizes = StepSizes(tuning.share_step * size, tuning.base_step * size, tuning.cut_step * size, tuning.inertia)

        def move(block: _RowRange) -> np.ndarray:
            block.space.sold.fill(0)
            take_step(self._terms, block.first, block.last, grid.stride, block.space, sums, sizes)
            return block.space.sold

        self.sold = sum(spread(move, self._blocks), mass * (self._captives.sure + self._captives.unsure).ravel())

    def magnitude(self) -> float:
        undecided, _, _, levels, cuts = self._terms
        charges = np.add.reduceat(np.append(cuts.values, 0), levels.cuts[undecided.levels[:-1]], dtype=float)
        extra = np.abs(self._costs - self._part.problem.costs).max() * self._part.choosers.weights.sum()
        charged = float(undecided.weights * (charges + undecided.bases) @ (1 + np.diff(undecided.options)))
        return charged + extra * len(self._costs)

    def state(self) -> PairMultipliers:
        return multipliers_of(self._terms, len(self._part.choosers.weights))

    def _new_blocks(self, dtype: type) -> list[_RowRange]:
        grid, rows = self._grid, len(self._terms.undecided.weights)
        spans = [(0, rows // 2), (rows // 2, rows)] if self._terms.rivals.items.size >= _LARGE else [(0, rows)]
        sizes, levels = (grid.lows.size, len(self._stairs.steps), grid.table_size), self._part.tuning.levels
        return [
            _RowRange(*span, consumer_space(grid, levels, dtype), TermSums(*(aligned_zeros(n, dtype) for n in sizes)))
            for span in spans
        ]
