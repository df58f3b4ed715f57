"""Branch and bound with the Lagrangian bound, for the rules on budgets and their mixtures."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.runtime.arrays import Ints
from mpp.solvers.bounds.tree import BoxPass, BoxSearch
from mpp.solvers.precision import relative_error
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan, Lagrangian
from mpp.solvers.relaxations.chain.splitting import halves, refined
from mpp.solvers.run import Run
from mpp.solvers.search.shifts.state import assign_purchases, search_space
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import PriceDomain
from mpp.solvers.tree.frontier import Frontier

# Their runs are multiples of the resolution's.
QUICK = DescentPlan(steps=14, runs=1, first_step=3.0, last_step=0.4, farthest=0.02, temperature=0.6)
THOROUGH = DescentPlan(steps=120, runs=4, first_step=1.2, last_step=0.05, farthest=0.015, temperature=3.0)
_EARLY_PASSES = (4, 3, 3, 3)  # The first passes take this many times the steps, as their multipliers are far off.
_FINE_STEPS = (1.0, 0.1)  # the first and the last, for a large market on a ladder, which gets few boxes
_FEW_PRODUCTS = 24
_FEW_ENTRIES = 50_000
_CLOSE = 0.003  # a gap at which branching gains little without a ladder
_FAR = 0.02  # a gap at which the blocks of a large market need not step together

# A box gets another pass, rather than being halved, while its gap shrinks or its cells grow by these factors.
_MOST_PASSES = 6
_SHRINKING = 0.7
_GROWING = 1.2


class Resolution(NamedTuple):
    """How finely a box is resolved. Finer costs more a box and needs fewer boxes."""

    first_cells: int
    most_cells: int
    runs: int

    @classmethod
    def usual(cls, entries: int, size: int, on_ladder: bool, price_free: bool, is_large: bool) -> "Resolution":
        if on_ladder:  # A table has cells squared places, and should cost about as much as the consumers.
            wanted = math.sqrt(10 * entries / size) if price_free else 48
            cells = int(max(16, min(wanted, 128, 1000 / math.sqrt(size))))
            if price_free and is_large:  # The cells' width is then most of the gap, and memory limits their number.
                cells = int(max(cells, min(math.sqrt(1.5 * entries / size), 512, 1450 / math.sqrt(size))))
        else:
            cells = int(np.clip(entries / size / 2, 64, 1024)) if price_free else 96
        return cls(min(cells, 96 if is_large else 32), cells, int(np.clip(4_000_000 // (entries + 1), 1, 6)))


class BoxTree(BoxSearch):
    def __init__(self, run: Run, found: Callable[[Ints], object], resolution: Resolution | None = None) -> None:
        """`found` must offer the run each price list that it is given: they beat the incumbent."""
        problem = run.problem
        self._found, self._domain = found, PriceDomain(problem)
        tops, budgets = self._domain.tops, np.diff(problem.columns.starts)
        self._lagrangian = Lagrangian(problem, tops, lambda: run.expired)
        self._entries, is_large = len(self._lagrangian.arrangement.demand.items), self._lagrangian.uses_threads
        self._resolution = resolution or Resolution.usual(
            self._entries, problem.size, problem.has_ladder, self._lagrangian.arrangement.price_free, is_large
        )
        self._space = search_space(problem)
        self._ceilings = 1 + (np.full_like(tops, tops.max()) if problem.has_ladder else tops)
        self._interest = budgets / max(1, budgets.sum())
        self._error = table_error(problem, float(tops.max() + problem.costs.max()))
        root = self._lagrangian.whole(self._domain.root(self._resolution.first_cells), run.prices, run.upper_bound)
        super().__init__(
            run, Frontier(run, "the Lagrangian bound", self._error, self._domain.value_step), root, is_large
        )

    def adopt(self, prices: Ints) -> None:
        self._found(prices)

    def halves(self, box: Box) -> list[Box]:
        return halves(box, self._ceilings, self._interest)

    def pass_over(self, box: Box, passes: int, cutoff: float) -> BoxPass:
        problem = self._run.problem
        goal = min(cutoff, self._run.value + float(self._domain.value_step))  # whatever the gap asked
        finer = refined(box, self._domain, goal, self._resolution.most_cells)
        after, work, is_decided = self._lagrangian.tighten(finer, goal, cutoff, self._plan(box, passes, goal))
        if (kept := after.above(cutoff)) is None:
            return BoxPass(None, True, work)
        if is_decided or kept.cells.is_one_list:  # The value then rises with every price.
            highest = problem.nearest(kept.cells.highest)
            return BoxPass(None, True, work, [highest], self._if_better(highest))
        prices = kept.cells.highs[kept.likeliest]
        if problem.has_ladder and (np.diff(prices) > 0).any():
            prices = problem.nearest(prices)
        return BoxPass(kept, has_stalled(box, after, passes, goal), work, (), self._if_better(prices))

    def _plan(self, box: Box, passes: int, goal: float) -> DescentPlan:
        """Many quick boxes do best, except where branching gains little: among many products, or close to the end."""
        problem, runs = self._run.problem, self._resolution.runs
        close = box.bound - goal < _CLOSE * abs(box.bound) and not problem.has_ladder
        if (close or problem.size > _FEW_PRODUCTS) and self._entries < _FEW_ENTRIES:
            return THOROUGH._replace(runs=runs * THOROUGH.runs)
        apart = passes < len(_EARLY_PASSES) - 1 and box.bound - goal > _FAR * abs(box.bound)
        plan = quick_plan(passes, runs)._replace(apart=apart)
        if self._lagrangian.uses_threads and problem.has_ladder and self._lagrangian.arrangement.price_free:
            return plan._replace(first_step=_FINE_STEPS[0] if passes else plan.first_step, last_step=_FINE_STEPS[1])
        return plan

    def _if_better(self, prices: Ints) -> list[Ints]:
        value = assign_purchases(self._space, prices, np.empty(len(self._space.weights), np.int32))
        return [prices] * (value > self._run.value + self._error)


def quick_plan(passes: int, runs: int) -> DescentPlan:
    return QUICK._replace(runs=runs, steps=QUICK.steps * (_EARLY_PASSES[passes] if passes < len(_EARLY_PASSES) else 1))


def has_stalled(before: Box, after: Box, passes: int, goal: float) -> bool:
    shrinking = after.bound - goal < _SHRINKING * (before.bound - goal)
    return passes >= _MOST_PASSES or not (passes == 0 or shrinking or len(after.mass) > _GROWING * len(before.mass))


def table_error(problem: Problem, largest_amount: float) -> float:
    """The most that rounding can take off a bound: the terms of a table's sums add up to weight x amount or less."""
    return relative_error(problem) * float(problem.market.weights.sum()) * largest_amount
