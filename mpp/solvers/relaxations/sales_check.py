"""Drops the cells at which sales surely break a limit, by the least and the most that can sell there."""

from collections.abc import Callable

import numpy as np

from mpp.choice.budget_rule import BudgetRule
from mpp.problem import HedgedProblem, Problem, models_of
from mpp.rules.line.boxes import SalesRanges
from mpp.solvers.relaxations.chain.sales import budget_sales_ranges
from mpp.solvers.relaxations.majorants.term import utility_sales_ranges
from mpp.solvers.relaxations.stock import stock_sales_ranges
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells

_ENTRY_WORK, _UTILITY_WORK = 30, 4  # for each entry, and on utilities for each entry and cell


class SalesCheck:
    def __init__(self, problem: Problem) -> None:
        others = problem.others if isinstance(problem, HedgedProblem) else ()
        models = (*(model for _, model in models_of(problem)), *others)
        self._models = [model for model in models if any(rule.on_sales for rule in model.line)]
        parts = [part for model in self._models for _, part in model.parts]
        self._work = _ENTRY_WORK * sum(part.market.entry_count for part in parts)
        self._cell_work = _UTILITY_WORK * sum(len(part.market.weights) for part in parts if not part.choice.preference)

    def work(self, box: Box) -> float:
        return self._work + self._cell_work * len(box.mass)

    def within_limits(self, box: Box) -> Box | None:
        admitted = np.ones(len(box.mass), bool)
        for model in self._models:
            each = [float(share) * np.array(_ranges_for(part)(part, box.cells)) for share, part in model.parts]
            sales = SalesRanges(*np.sum(each, axis=0))
            for rule in model.line:
                admitted &= rule.admits_sales(box.cells, sales)
        return box if admitted.all() else box.keep(admitted)


def _ranges_for(part: Problem) -> Callable[[Problem, Cells], SalesRanges]:
    if part.choice.allocates_stock:
        return stock_sales_ranges
    return budget_sales_ranges if isinstance(part.choice, BudgetRule) else utility_sales_ranges
