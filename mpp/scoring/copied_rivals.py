"""A product of ours that nobody can tell from a rival's, and that takes its buyers only by the rule for ties."""

from collections.abc import Callable
from functools import cache

import numpy as np

from mpp.choice.first import TIE
from mpp.choice.utility_rule import UtilityRule
from mpp.market.money import WITHDRAWN, format_micros
from mpp.problem import Problem
from mpp.runtime.arrays import Ints


def copied_rivals(problem: Problem, prices: Ints) -> list[str]:
    """A price within a tick below the rival's counts too: it is the tie, where the tick does not allow that."""
    market, found = problem.market, []
    rivals = np.flatnonzero(market.competitor_prices != WITHDRAWN)
    ties_go_to_rivals = market.design is not None
    if not len(rivals) or ties_go_to_rivals or all(rule.is_random for _, rule in problem.choice.parts):
        return []
    units = problem.purchases(prices).units
    entries = cache(lambda index: np.flatnonzero(problem.budgets.items == index))  # a pass for a product, not a pair
    for own in (index for index in market.own.tolist() if units[index]):
        near = rivals[(prices[own] <= prices[rivals]) & (prices[rivals] < prices[own] + problem.rules.tick)]
        for rival in (index for index in near.tolist() if not units[index]):
            if _are_alike(problem, own, rival, int(prices[rival]), entries):
                found.append(
                    f'"{market.names[own]}" is a copy of the rival "{market.names[rival]}", and at '
                    f"{format_micros(prices[own])} wins all their buyers on a tie, where real people would split. "
                    "Describe what sets the two apart, or use the logit rule."
                )
                break
    return found


def _are_alike(problem: Problem, own: int, rival: int, price: int, entries: Callable[[int], Ints]) -> bool:
    if isinstance(problem.choice, UtilityRule):
        study = problem.choice.study(problem.market)
        if not study.price_terms[own].covers(price):
            return False
        ours, theirs = (study.levels[index] + study.price_terms[index].at(price) for index in (own, rival))
        return np.allclose(ours, theirs, rtol=0, atol=TIE)
    market = problem.budgets
    one, other = entries(own), entries(rival)
    columns = [column for column in (market.budgets, market.ranks, market.min_budgets) if column is not None]
    return all(np.array_equal(column[one], column[other]) for column in columns) and np.array_equal(
        np.searchsorted(market.starts, one, "right"), np.searchsorted(market.starts, other, "right")
    )
