"""Prices that owe more to how the survey was built than to what people would pay."""

import numpy as np

from mpp.market import BaseMarket, Market, Study
from mpp.market.money import MICRO, format_micros
from mpp.problem import Problem
from mpp.rules.limits import TESTED_RANGE
from mpp.runtime.arrays import Ints
from mpp.wording import option

# What survey tools write for "no answer" or "don't know": runs of nines, perhaps ending in 7 or 8, and of 7s or 8s.
_CODES = MICRO * np.array(
    [code for n in range(2, 10) for code in (10**n - 1, 10**n - 2, 10**n - 3, int("8" * n), int("7" * n))]
)
_FAR = 2  # A code is far from the rest when it is over this many times the highest other budget.
_NAMED = 4


def suspect_prices(problem: Problem, prices: Ints) -> list[str]:
    market = problem.market
    if isinstance(market, Study):
        return _at_the_edge(market, prices, problem)
    return _resting_on_codes(problem.budgets, prices)


def _resting_on_codes(market: Market, prices: Ints) -> list[str]:
    tops, found = np.zeros(len(prices), np.int64), []
    np.maximum.at(tops, market.items, market.budgets)
    for index in market.own[np.isin(tops[market.own], _CODES)]:
        budgets = market.budgets[market.items == index]
        others = budgets[(budgets * _FAR < tops[index]) | ~np.isin(budgets, _CODES)]
        if len(others) and others.max() * _FAR < tops[index] and others.max() < prices[index] <= tops[index]:
            code, count = format_micros(tops[index]), int(np.count_nonzero(budgets == tops[index]))
            found.append(
                f'The price of "{market.names[index]}" rests on {count:,} answer{"s" * (count > 1)} of {code}, where '
                f"the next is {format_micros(others.max())}. If {code} is a code for no answer, read the file with "
                f"{option('missing', code)}."
            )
    return found


def _at_the_edge(study: Study, prices: Ints, problem: Problem) -> list[str]:
    """The edge is the allowed price nearest to the end of the range, which an ending may keep short of it."""
    edges: dict[str, list[int]] = {"highest": [], "lowest": []}
    for position, index in enumerate(problem.order):
        for limit in (problem.rules.ranges[position].low, problem.rules.ranges[position].high):
            if limit.source == TESTED_RANGE and limit.price == prices[index]:
                edges["highest" if limit.side == "max" else "lowest"].append(index)
    return [
        f"{listed_names(study, indices)} {'is' if len(indices) == 1 else 'are'} at the {edge} price that the study "
        "tested, so a better price may lie beyond it."
        for edge, indices in edges.items()
        if indices
    ]


def listed_names(market: BaseMarket, indices: list[int]) -> str:
    names = ", ".join(f'"{market.names[index]}"' for index in indices[:_NAMED])
    more = f" and {len(indices) - _NAMED} more" * (len(indices) > _NAMED)
    return names + more
