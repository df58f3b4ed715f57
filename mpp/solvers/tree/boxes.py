"""Branching on boxes of price lists. The rules narrow each box, a relaxation bounds it, and either may halve it."""

import itertools
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpp.problem import models_of, parts_of
from mpp.runtime.arrays import Flags, Ints
from mpp.solvers.precision import relative_error
from mpp.solvers.run import Run
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.domain import PriceDomain
from mpp.solvers.tree.narrowing import narrowed
from mpp.solvers.tree.tree import Branching, Examined

_FEW_LISTS = 4  # The evaluator scores so many sooner than a pass would bound them.
_IDLE_LISTS = 200  # So many that sell the same are still listed, which proves the best of them to the last digit.
_ROOT_SHRINKING = 0.95  # Every box gains from a pass over the root, so it goes on while its gap shrinks by this factor.
_BOX_WORK, _CELL_WORK = 6e5, 600  # what a box and each of its cells cost outside the kernels


class Tightened(NamedTuple):
    box: Box
    work: float
    is_decided: bool = False  # whether everyone buys the same throughout it, and no rule is in the way


class Relaxation(ABC):
    """A bound on boxes. Several threads may use it at once, so it keeps what it learns in the box."""

    source: str  # how a warning names it
    error: float  # the most by which rounding may leave a bound too low
    first_cells: int  # of a product
    is_large = False  # whether one box takes all the threads, and much memory

    def __init__(self, run: Run, domain: PriceDomain) -> None:
        self.run, self.problem, self.domain = run, run.problem, domain

    @abstractmethod
    def first_multipliers(self, cells: Cells) -> Any: ...

    @abstractmethod
    def refined(self, box: Box, goal: float) -> Box:
        """The same price lists, in the cells that suit the next pass."""

    @abstractmethod
    def tighten(self, box: Box, goal: float, cutoff: float) -> Tightened:
        """One pass, which steps toward a bound of `goal` and may stop once it is down to `cutoff`."""

    @abstractmethod
    def has_stalled(self, before: Box, after: Box, goal: float) -> bool:
        """Whether to branch, rather than make another pass like the one that turned `before` into `after`."""

    @abstractmethod
    def halves(self, box: Box) -> list[Box]:
        """Boxes that share out its price lists: two, or itself where it has one cell for each product."""

    def root(self) -> Box:
        cells, rules = self.domain.root(self.first_cells), (rule for rule in self.problem.line if not rule.on_sales)
        return Box.unexplored(cells, self.first_multipliers(cells), self.run.upper_bound)._replace(rules=tuple(rules))


class SalesFilter(Protocol):
    def work(self, box: Box) -> float: ...

    def within_limits(self, box: Box) -> Box | None:
        """Without the cells at which sales surely break a limit."""


class BoxBranching(Branching[Box]):
    def __init__(self, relaxation: Relaxation, sales: SalesFilter) -> None:
        self._relaxation, self._run, problem = relaxation, relaxation.run, relaxation.problem
        self.source, self.error, self.root = relaxation.source, relaxation.error, relaxation.root()
        self.step, self.side_by_side = relaxation.domain.value_step, not relaxation.is_large
        everyone = max(float(weight) for weight, _ in models_of(problem)) * float(problem.market.weights.sum())
        self.lowest = -everyone * float(problem.costs.max()) - 2 * self.error - 1
        # The lists of one outcome differ in value by rounding, and by far less through what their idle prices sell.
        dearest = float(relaxation.domain.tops.max() + problem.costs.max())
        self._idle_error = relative_error(problem) * everyone * dearest
        self._sales, self._is_random = sales, any(part.choice.is_random for part in parts_of(problem))

    def parts(self, node: Box, cutoff: float) -> list[Box]:
        box = node.above(cutoff)
        if box is None or not box.stalled:
            return [box] if box else []
        for rule in box.rules:
            if stricter := rule.alternatives(box.cells, box.chances):
                lines = (tuple(each if other is rule else other for other in box.rules) for each in stricter)
                return [box._replace(rules=line) for line in lines]
            side: Flags | None = rule.branch(box.cells, box.chances)
            if side is not None:
                return box.parted(side)
        return self._relaxation.halves(box)

    def examine(self, node: Box, cutoff: float) -> Examined:
        relaxation, problem, work = self._relaxation, self._run.problem, _BOX_WORK
        goal = min(cutoff, max(self._run.value + float(self.step or 0), self.lowest))  # whatever gap is enough
        box = narrowed(node, problem)
        box = box and self._sales.within_limits(relaxation.refined(box, goal))
        box = box and narrowed(box, problem)
        work += self._sales.work(node) + _BOX_WORK * len(node.rules) / 4 + _CELL_WORK * len(node.mass)
        if box is not None and not _has_few_lists(box.cells):
            after, pass_work, is_decided = relaxation.tighten(box, goal, cutoff)
            if np.isnan(after.bound) or np.isnan(after.bounds).any():  # Such a pass proves nothing.
                after = box
            box, work = after.above(cutoff), work + pass_work
            if box is not None and is_decided:  # The value then rises with every price.
                return Examined(None, -math.inf, work, [problem.nearest(box.cells.highest)])
            if box is not None and self._is_one_outcome(box.cells):  # Its multipliers may still be far off.
                bound = min(box.bound, problem.value(box.cells.highest) + self._idle_error)
                return Examined(None, bound, work, [box.cells.highest])
            if box is not None and not _has_few_lists(box.cells):
                is_root = node.is_root and not node.stalled
                is_gaining = is_root and after.bound - goal < _ROOT_SHRINKING * (node.bound - goal)
                stalled = not is_gaining and relaxation.has_stalled(node, after, goal)
                box = box._replace(passes=box.passes + 1, stalled=stalled, is_root=is_root)
                return Examined(box, box.bound, work, (), [problem.nearest(box.likeliest)])
        lists = [] if box is None else list(filter(problem.admits, _lists_in(box.cells)))
        return Examined(None, -math.inf, work + len(lists) * _BOX_WORK, lists)

    def _is_one_outcome(self, cells: Cells) -> bool:
        """Whether its lists are many, one is valid, and they differ only in prices at which next to nothing sells.

        Under logit no bound tells those apart, as each allows for the rounding of utilities.
        """
        problem, spans = self._run.problem, cells.highest - cells.lowest
        if not self._is_random or spans[cells.lowest <= self._relaxation.domain.tops].any():
            return False
        is_many = math.prod((spans // problem.tick + 1).tolist()) > _IDLE_LISTS
        return is_many and problem.admits(cells.highest) and not problem.broken_rules(cells.highest)


def _has_few_lists(cells: Cells) -> bool:
    return bool((cells.lows == cells.highs).all()) and math.prod(cells.counts.tolist()) <= _FEW_LISTS


def _lists_in(cells: Cells) -> list[Ints]:
    return [np.array(prices) for prices in itertools.product(*np.split(cells.lows, cells.starts[1:-1]))]
