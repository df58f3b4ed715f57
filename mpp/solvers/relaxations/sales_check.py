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

_RUNS = 6  # A product's cells are looked at in about so many runs.
_ENTRY_WORK = 30


class SalesCheck:
    def __init__(self, problem: Problem) -> None:
        others = problem.others if isinstance(problem, HedgedProblem) else ()
        models = (*(model for _, model in models_of(problem)), *others)
        self._models = [model for model in models if any(rule.on_sales for rule in model.line)]
        self.work = float(_ENTRY_WORK * sum(len(model.parts) * model.market.entry_count for model in self._models))

    def within_limits(self, box: Box) -> Box | None:
        if not self._models:
            return box
        cells = box.cells
        counts = cells.counts[cells.positions]
        firsts = (cells.places % -(-counts // _RUNS) == 0) | (cells.places == counts - 1)
        runs, admitted = cells.gathered(firsts), np.ones(np.count_nonzero(firsts), bool)
        for model in self._models:
            each = [float(share) * np.array(_ranges_for(part)(part, runs)) for share, part in model.parts]
            sales = SalesRanges(*np.sum(each, axis=0))
            for rule in model.line:
                admitted &= rule.admits_sales(runs, sales)
        return box.keep(admitted[np.cumsum(firsts) - 1])


def _ranges_for(part: Problem) -> Callable[[Problem, Cells], SalesRanges]:
    if part.choice.allocates_stock:
        return stock_sales_ranges
    return budget_sales_ranges if isinstance(part.choice, BudgetRule) else utility_sales_ranges
