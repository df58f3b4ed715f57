"""A default tick that a few amounts have made finer than all the others need."""

from decimal import Decimal

import numpy as np

from mpp.market import AMOUNT_FIELDS, BaseMarket, Market, Study, TestedPrices
from mpp.market.money import CENT, format_micros, to_micros
from mpp.problem import Problem
from mpp.runtime.arrays import Ints
from mpp.wording import option

_BLOCK = 1 << 16


def stray_amounts(problem: Problem) -> list[str]:
    terms, tick = problem.terms, problem.rules.tick
    if tick >= CENT or terms.tick is not None or terms.endings or terms.price_points or terms.tested_prices:
        return []
    amounts, coarser = _stated_amounts(problem.market), CENT
    total = sum(map(len, amounts))
    few = min(max(3, total // 20), total // 3)  # three, or 5%, but never over a third
    fixed = [own.low.price for own in problem.rules.ranges if own.is_fixed]
    while coarser > tick:
        strays = _off_grid(amounts, coarser, few)
        if 0 < len(strays) <= few and not any(price % coarser for price in fixed):
            return [
                f"Prices move in steps of {format_micros(tick)} because of {len(strays):,} of the {total:,} amounts, "
                f"such as {format_micros(strays[0])}. Check for a slip, or give "
                f"{option('tick', Decimal(format_micros(coarser)))}."
            ]
        coarser //= 10
    return []


def _stated_amounts(market: BaseMarket) -> list[Ints]:
    stated = (getattr(product, key) for product in market.products for key in AMOUNT_FIELDS)
    amounts = [np.array([to_micros(amount) for amount in stated if amount], np.int64)]
    if isinstance(market, Study):
        return amounts + [term.prices for term in dict.fromkeys(market.price_terms) if isinstance(term, TestedPrices)]
    assert isinstance(market, Market)
    if market.price_answers is not None:  # Its budgets lie one micro inside these.
        return [*amounts, market.price_answers.ravel()]
    return amounts + [part for part in (market.budgets, market.min_budgets) if part is not None]


def _off_grid(amounts: list[Ints], step: int, most: int) -> Ints:
    """The amounts that are no multiple of the step. It stops once it has more than `most`."""
    found, count = [np.zeros(0, np.int64)], 0
    for block in (part[first : first + _BLOCK] for part in amounts for first in range(0, len(part), _BLOCK)):
        found.append(block[block // step * step != block])  # several times faster than a remainder
        if (count := count + len(found[-1])) > most:
            break
    return np.concatenate(found)
