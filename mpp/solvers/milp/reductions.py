"""Drops entries that cannot sell and levels that cannot be better than another, each drop leading to more."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.rules.line import Statement
from mpp.runtime.arrays import Flags, row_of_entries, starts_of
from mpp.solvers.milp.levels import Levels, needed_levels, needs_undercuts
from mpp.solvers.milp.line_rows import limits_by_product
from mpp.solvers.milp.scope import has_gain, stated


def reduced(problem: Problem, demand: Demand, levels: Levels) -> tuple[Demand, Levels]:
    """Among the price lists on these levels, one of the best remains."""
    rules = stated(problem)
    if has_gain(problem) or needs_undercuts(problem) or rules.inequalities:
        return _only(demand, _can_sell(problem, demand, levels)), levels
    only_stock = rules == Statement(sales=tuple(s for s in rules.sales if s.sign < 0 and len(s.positions) == 1))
    by_rank = problem.choice.preference and problem.choice.preference.by_rank
    while True:
        before = len(demand.items), len(levels.prices)
        demand = _only(demand, _can_sell(problem, demand, levels))
        levels = needed_levels(problem, demand, within=levels)
        if by_rank and not problem.model.has_ladder and not np.ptp(problem.costs) and only_stock:
            levels = _without_idle_tops(problem, demand, levels)
        if before == (len(demand.items), len(levels.prices)):
            return demand, levels


def _only(demand: Demand, kept: Flags) -> Demand:
    lengths = np.bincount(row_of_entries(demand.starts)[kept], minlength=len(demand.weights))
    entries = demand.items[kept], demand.floors[kept], demand.caps[kept], demand.appeals[kept]
    return Demand(starts_of(lengths), *entries, demand.weights, demand.slope, demand.slopes)


def _can_sell(problem: Problem, demand: Demand, levels: Levels) -> Flags:
    """An entry cannot sell if, at its most appealing level, it loses to one that is open at every level."""
    first, end = levels.spans(demand)
    if problem.choice.allocates_stock:
        return first < end
    rows, fallback = row_of_entries(demand.starts), np.full(len(demand.weights), -WITHDRAWN)
    ends = levels.prices[np.minimum(first, len(levels.prices) - 1)], levels.prices[end - 1]
    worst, best = np.sort([demand.appeals + demand.slopes[rows] * prices for prices in ends], axis=0)
    sure = (first == levels.starts[demand.items]) & (end == levels.starts[demand.items + 1])
    np.maximum.at(fallback, rows[sure], worst[sure])
    return (first < end) & (best >= fallback[rows])


def _without_idle_tops(problem: Problem, demand: Demand, levels: Levels) -> Levels:
    """Drops a top level that nobody can afford, where the next one down takes no buyer from a dearer purchase, and
    the stock would serve all who are open to it.

    In a ranked list with one budget, the richest consumer then always gets her first choice, which frees the
    products further down her list for the same argument.
    """
    first, end = levels.spans(demand)
    tops, rows = levels.starts[1:] - 1, row_of_entries(demand.starts)
    idle = (np.diff(levels.starts) > 1) & (levels.prices[tops - 1] >= problem.costs)
    idle[demand.items[end > tops[demand.items]]] = False
    drawn = (first < end) & (end == tops[demand.items])
    wanted = np.bincount(demand.items[drawn], demand.weights[rows[drawn]], problem.size)
    rounding = 1 + 1e-9 * (demand.weights % 1).any()  # Sums of fractions are rounded.
    idle &= wanted * rounding <= limits_by_product(problem, -1)
    dearest = np.where(first < end, levels.prices[end - 1], 0)
    for e in np.flatnonzero(idle[demand.items] & drawn):
        hers = slice(demand.starts[rows[e]], demand.starts[rows[e] + 1])
        if ((demand.appeals[hers] <= demand.appeals[e]) & (dearest[hers] > dearest[e])).any():
            idle[demand.items[e]] = False
    return levels.only(~np.isin(np.arange(len(levels.prices)), tops[idle]))
