"""The few prices among which an optimum must lie, where there are such."""

import numpy as np

from mpp.problem import HedgedProblem, Problem
from mpp.runtime.arrays import Ints, distinct
from mpp.runtime.threads import spread


def budgets_suffice(problem: Problem) -> bool:
    """Whether raising a price can never lower the objective while the same consumers consider the product.

    It then moves buyers only to a product that costs them as much or more. That is harmless where costs are equal, and
    it does not happen where ranks are strict. A rule on the whole line can hold a price anywhere.
    """
    if problem.line or isinstance(problem, HedgedProblem):
        return False
    if len(problem.parts) > 1:
        return all(budgets_suffice(part.problem) for part in problem.parts)
    preference = problem.parts[0].problem.choice.preference
    if preference is None or preference.by_budget:
        return False
    return problem.equal_costs or problem.objective == "revenue" or (preference.by_rank and not has_ties(problem))


def has_ties(problem: Problem) -> bool:
    """Whether some consumer has two entries of equal appeal, so that prices decide between them."""
    demand = problem.demand
    widths = np.diff(demand.starts)
    for width in np.unique(widths[widths > 1]):
        appeals = demand.appeals[demand.starts[:-1][widths == width, None] + np.arange(width)]
        if (np.diff(np.sort(appeals, axis=1), axis=1) == 0).any():
            return True
    return False


def candidate_prices(problem: Problem) -> list[Ints] | None:
    """By position, rising prices that hold an optimal price list; None where any allowed price may be needed.

    Each price can rise until it meets a budget, its upper limit (perhaps WITHDRAWN) or the rung above, or until one
    more step would bring in a consumer who thinks it too cheap. Under max with no costs, she can only add to the value.
    """
    if not budgets_suffice(problem):
        return None
    demand, allowed, columns = problem.demand, problem.allowed, problem.columns

    floors_matter = demand.floors.any() and (problem.costs.any() or (demand.slopes < 0).any())

    def own_stops(i: int) -> Ints:
        entries = columns.entries[columns.starts[i] : columns.starts[i + 1]]
        below_floors = allowed.floor(i, demand.floors[entries] - 1) if floors_matter else entries[:0]
        return distinct(
            np.concatenate([demand.caps[entries], below_floors[below_floors > 0], allowed.highs[i : i + 1]])
        )

    candidates = spread(own_stops, range(problem.size))
    for rung in range(1, problem.size if problem.has_ladder else 0):
        inherited = allowed.floor(rung, candidates[rung - 1])
        candidates[rung] = np.union1d(candidates[rung], inherited[inherited > 0])
    return candidates
