"""The Lagrangian bound as the tree uses it: how finely it resolves a box, and how long it stays with one."""

import math
from typing import Any

import numpy as np

from mpp.choice.budget_rule import BudgetRule
from mpp.problem import HedgedProblem, Problem, models_of, parts_of
from mpp.solvers.precision import relative_error
from mpp.solvers.relaxations.chain.arrangement import BLOCK_CONSUMERS, is_price_free
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan, Lagrangian
from mpp.solvers.relaxations.chain.splitting import halves, narrower, refined
from mpp.solvers.relaxations.chain.terms import chain_part
from mpp.solvers.relaxations.chain.weighed import Inheritance, WeighedDescent
from mpp.solvers.relaxations.weighing import Weights, weighed_parts
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.boxes import Relaxation, Tightened
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.domain import PriceDomain

# Their `runs` are multiples of the number that the market's size allows.
_QUICK = DescentPlan(steps=14, runs=1, first_step=3.0, last_step=0.4, farthest=0.02, temperature=0.6)
_THOROUGH = DescentPlan(steps=120, runs=4, first_step=1.2, last_step=0.05, farthest=0.015, temperature=3.0)
_EARLY_PASSES, _EARLY_STEPS = 4, 3  # The first passes take so many times the steps, as their multipliers are far off.
_FINE_STEPS = (1.0, 0.1)  # the first and the last, for a large market on a ladder, which gets few boxes
_FEW_PRODUCTS, _FEW_ENTRIES = 24, 50_000
_CLOSE = 0.003  # a gap at which branching gains little without a ladder
_UTILITY_CELLS, _CHEAP_UTILITIES = (8, 64), 20_000  # The cells of all rows cost little up to so many.
# A box gets another pass, rather than being halved, while its gap shrinks or its cells grow by these factors.
_MOST_PASSES, _SHRINKING, _GROWING = 6, 0.7, 1.2


def chain_relaxation(run: Run) -> Relaxation:
    """With only consumers' multipliers to move, the whole descent stays in a kernel, where a small box is quicker."""
    problem, rules = run.problem, [rule for _, rule in run.problem.choice.parts]
    on_budgets = all(isinstance(rule, BudgetRule) and not rule.allocates_stock for rule in rules)
    is_plain = on_budgets and not problem.line and not isinstance(problem, HedgedProblem)
    return (_PlainChain if is_plain else _WeighedChain)(run, PriceDomain(problem))


class _Chain(Relaxation):
    source = "the Lagrangian bound"

    def __init__(self, run: Run, domain: PriceDomain) -> None:
        super().__init__(run, domain)
        problem, parts = run.problem, [part.problem for part in weighed_parts(run.problem)]
        self.is_large = len(problem.market.weights) >= 2 * BLOCK_CONSUMERS
        on_budgets = [part for part in parts if isinstance(part.choice, BudgetRule)]
        self._entries = sum(len(part.demand.items) for part in on_budgets)
        self._price_free = on_budgets == parts and all(map(is_price_free, parts))
        self._cells = self._cell_count(problem) if on_budgets == parts else self._utility_cells(problem)
        self._on_budgets = bool(on_budgets)
        self.first_cells = min(self._cells * 2 // 3, 96 if self.is_large else 32)
        self._runs = int(np.clip(4_000_000 // (self._entries + 1), 1, 6))
        # The terms of a table's sums add up to weight x amount or less.
        dearest = max((int(part.demand.caps.max(initial=0)) for part in on_budgets), default=0) + problem.costs.max()
        heaviest = max(float(weight) for weight, _ in models_of(problem)) * float(problem.market.weights.sum())
        self.error = max(relative_error(problem) * heaviest * float(dearest), run.rounding_error(run.upper_bound))

    def refined(self, box: Box, goal: float) -> Box:
        for _ in range(1 if self._on_budgets else 3):  # A smooth bound can leave only one cell of a product.
            box = refined(box, self.domain, goal, self._cells)
        return box

    def has_stalled(self, before: Box, after: Box, goal: float) -> bool:
        gains = after.bound - goal < _SHRINKING * (before.bound - goal) or len(after.mass) > _GROWING * len(before.mass)
        return before.passes >= _MOST_PASSES or not (before.passes == 0 or gains)

    def halves(self, box: Box) -> list[Box]:
        return halves(box, self.domain) if self._on_budgets else narrower(box, self.domain)

    def _cell_count(self, problem: Problem) -> int:
        """Finer cells cost more a box and need fewer boxes."""
        each, root = self._entries / problem.size, math.sqrt(problem.size)
        if not problem.keeps_order:
            return int(np.clip(each / 2, 64, 1024)) if self._price_free else 96
        # A table has cells squared places, and should cost about as much as the consumers.
        cells = max(16, min(math.sqrt(10 * each) if self._price_free else 48, 128, 1000 / root))
        # In a large market the cells' width is most of the gap, and memory limits their number.
        return int(max(cells, min(math.sqrt(1.5 * each), 1450 / root, 512) * (self._price_free and self.is_large)))

    @staticmethod
    def _utility_cells(problem: Problem) -> int:
        """A row's bound is a step function of each price unless she chooses by chance, and then needs more cells."""
        fewest = _UTILITY_CELLS[0] * (1 if any(part.choice.is_random for part in parts_of(problem)) else 3)
        return int(np.clip(_CHEAP_UTILITIES // problem.market.entry_count, fewest, _UTILITY_CELLS[1]))

    def _quick_plan(self, box: Box) -> DescentPlan:
        return _QUICK._replace(
            runs=self._runs, steps=_QUICK.steps * (_EARLY_STEPS if box.passes < _EARLY_PASSES else 1)
        )


class _PlainChain(_Chain):
    def __init__(self, run: Run, domain: PriceDomain) -> None:
        super().__init__(run, domain)
        self._lagrangian = Lagrangian(run.problem, domain.tops, lambda: run.expired)

    def first_multipliers(self, cells: Cells) -> Any:
        return self._lagrangian.first_multipliers(self.run.prices)

    def tighten(self, box: Box, goal: float, cutoff: float) -> Tightened:
        return self._lagrangian.tighten(box, goal, cutoff, self._plan(box, goal))

    def _plan(self, box: Box, goal: float) -> DescentPlan:
        """Many quick boxes do best, except where branching gains little: among many products, or close to the end."""
        problem, gap = self.problem, (box.bound - goal) / max(abs(box.bound), 1e-300)
        if ((gap < _CLOSE and not problem.has_ladder) or problem.size > _FEW_PRODUCTS) and self._entries < _FEW_ENTRIES:
            return _THOROUGH._replace(runs=self._runs * _THOROUGH.runs)
        plan = self._quick_plan(box)._replace(apart=box.passes < _EARLY_PASSES - 1 and gap > _QUICK.farthest)
        if self.is_large and problem.has_ladder and self._price_free:
            return plan._replace(first_step=_FINE_STEPS[0] if box.passes else plan.first_step, last_step=_FINE_STEPS[1])
        return plan


class _WeighedChain(_Chain):
    def __init__(self, run: Run, domain: PriceDomain) -> None:
        super().__init__(run, domain)
        self._parts = {part: chain_part(run, part.problem, domain.tops) for part in weighed_parts(run.problem)}

    def first_multipliers(self, cells: Cells) -> Any:
        return Inheritance([part.first_state(self.run.prices) for part in self._parts.values()], Weights())

    def tighten(self, box: Box, goal: float, cutoff: float) -> Tightened:
        descent = WeighedDescent(self.problem, self._parts, box, goal, self._quick_plan(box), not self.run.incumbent)
        after = descent.tightened(cutoff, lambda: self.run.expired)
        return Tightened(after, descent.work)
