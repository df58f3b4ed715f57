"""The bound that always holds: nobody pays more than her largest budget."""

import numpy as np

from mpp.arrays import row_blocks, row_maxima
from mpp.problem import Problem
from mpp.threads import spread


def budget_bound(problem: Problem) -> float:
    market = problem.market
    highs, costs = np.zeros((2, len(market.products)), np.int64)  # a competitor's product earns nothing
    highs[problem.order], costs[problem.order] = problem.allowed.highs, problem.costs

    def block_total(rows: tuple[int, int]) -> float:
        starts = market.starts[rows[0] : rows[1] + 1]
        items, budgets = market.items[starts[0] : starts[-1]], market.budgets[starts[0] : starts[-1]]
        margins = np.minimum(budgets // problem.rules.tick * problem.tick, highs[items]) - costs[items]
        best = row_maxima(starts - starts[0], np.maximum(margins, 0))
        return float((best * market.weights[rows[0] : rows[1]]).sum())

    return sum(spread(block_total, row_blocks(market.starts, 1 << 18)))
