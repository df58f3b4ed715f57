"""The rules on prices alone, as kernels see them, and how a price list is pushed into keeping them.

Among the products on offer, links, the ladder and equalities each ask that one price be at least a rising function of
another. So raising whichever price is too low, over and over, ends at the least list above the start that keeps them
all, if there is one. Lowering whichever is too high ends at the greatest list below the start.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.runtime.arrays import Ints, starts_of
from mpp.runtime.jit import subkernel

_HIGHEST = 2**52  # a price beyond every budget, which a float holds exactly
_MOST_PASSES = 1000  # An equality with a factor of 1.001 needs about so many. Links that clash never settle.

# The prices at which a position may be offered. Its part of the pattern is `offsets[first:last]`.
_DOMAIN = np.dtype([("low", "i8"), ("high", "i8"), ("first", "i8"), ("last", "i8"), ("optional", "?")], align=True)
# As `Inequality`. Floats cannot overflow, and are exact for any likely price.
_LINK = np.dtype([("high", "i8"), ("high_factor", "f8"), ("low", "i8"), ("low_factor", "f8"), ("constant", "f8")])


class PriceConstraints(NamedTuple):
    domains: np.ndarray
    period: int
    offsets: Ints
    links: np.ndarray
    has_ladder: bool
    skips_rungs: bool  # whether any rung may be left out, and not only the top ones
    most_products: int
    most_prices: int


def price_constraints(problem: Problem) -> PriceConstraints:
    allowed, size = problem.allowed, problem.size
    statements = [rule.statement for rule in problem.line if rule.statement is not None]
    links = [each for statement in statements for each in statement.inequalities]
    lows, highs = allowed.lows.copy(), allowed.floor(np.arange(size), np.minimum(allowed.highs, _HIGHEST))
    highs[lows == WITHDRAWN] = WITHDRAWN  # It has no allowed price.
    for link in links:
        if link.high == link.low:  # A link to a competitor is a limit on one price.
            i, low, high = link.high, lows[link.high], highs[link.high]
            if link.high_factor:
                low = max(low, allowed.ceil(i, np.clip(-(-link.constant // link.high_factor), 0, _HIGHEST)))
            else:
                high = min(high, allowed.floor(i, np.clip(-link.constant // link.low_factor, 0, _HIGHEST)))
            if low <= high:
                lows[i], highs[i] = low, high
    patterns = allowed.points or (allowed.offsets,)
    starts, own = starts_of(np.array([len(pattern) for pattern in patterns])), np.arange(size) % len(patterns)
    domains = list(zip(lows, highs, starts[own], starts[own + 1], allowed.highs == WITHDRAWN, strict=True))
    return PriceConstraints(
        domains=np.array(domains, _DOMAIN),
        period=allowed.period,
        offsets=np.concatenate(patterns),
        links=np.array([tuple(link) for link in links], _LINK),
        has_ladder=problem.has_ladder or any(each.orders_prices for each in statements),
        skips_rungs=not problem.has_ladder,
        most_products=min([size, *(each.most_products for each in statements if each.most_products is not None)]),
        most_prices=min([size, *(each.most_prices for each in statements if each.most_prices is not None)]),
    )


@subkernel
def rounded(rules: PriceConstraints, i: int, price: int, upward: bool) -> int:
    """The next allowed price in that direction, or the nearest where there is none. It withdraws only if asked to."""
    domain, offsets = rules.domains[i], rules.offsets
    if price >= domain.high:
        return WITHDRAWN if (price == WITHDRAWN) & domain.optional else domain.high
    if (price <= domain.low) | (rules.period == 1):
        return max(price, domain.low)
    rest = price % rules.period
    below, above = domain.first - 1, domain.last
    while above - below > 1:
        middle = (below + above) // 2
        if offsets[middle] + upward <= rest:
            below = middle
        else:
            above = middle
    if upward:
        offset = offsets[above] if above < domain.last else offsets[domain.first] + rules.period
    else:
        offset = offsets[below] if below >= domain.first else offsets[domain.last - 1] - rules.period
    return min(max(price - rest + offset, domain.low), domain.high)


@subkernel
def _moved(rules: PriceConstraints, prices: Ints, i: int, bound: int, upward: bool) -> bool:
    """Takes a price as far as the bound if it falls short of that. One that cannot go so far may be withdrawn."""
    before, domain = prices[i], rules.domains[i]
    if before < bound if upward else before > bound:
        leaves = bound > domain.high if upward else (bound < domain.low) & domain.optional & rules.skips_rungs
        prices[i] = rounded(rules, i, WITHDRAWN if leaves else bound, upward)
    return prices[i] != before


@subkernel
def push(rules: PriceConstraints, prices: Ints, equals: Ints, upward: bool) -> None:
    """`equals` is a permutation of the positions, whose cycles are to keep one price each."""
    size = len(prices)
    for _ in range(_MOST_PASSES):
        moved, bound = False, 0 if upward else WITHDRAWN
        for step in range(size):
            i = size - 1 - step if upward else step
            if equals[i] != i and prices[i] != WITHDRAWN and prices[equals[i]] != WITHDRAWN:
                moved |= _moved(rules, prices, equals[i], prices[i], upward)
            if rules.has_ladder & ((prices[i] != WITHDRAWN) | ~rules.skips_rungs):
                moved |= _moved(rules, prices, i, bound, upward)
                bound = prices[i] if (prices[i] != WITHDRAWN) | ~rules.skips_rungs else bound
        for at in range(len(rules.links)):
            link = rules.links[at]
            if slack(link, prices) < 0:
                if upward:
                    limit = np.ceil((link.low_factor * prices[link.low] + link.constant) / link.high_factor)
                else:
                    limit = np.floor((link.high_factor * prices[link.high] - link.constant) / link.low_factor)
                bound = int(min(max(limit, 0.0), 2.0 * _HIGHEST))
                moved |= _moved(rules, prices, link.high if upward else link.low, bound, upward)
        if not moved:
            return


@subkernel
def slack(link: np.record, prices: Ints) -> float:
    if (prices[link.high] == WITHDRAWN) | (prices[link.low] == WITHDRAWN):
        return np.inf
    return link.high_factor * prices[link.high] - link.low_factor * prices[link.low] - link.constant


@subkernel
def count_faults(rules: PriceConstraints, prices: Ints, levels: Ints) -> int:
    """Broken links, rungs out of order, and products and prices too many. `levels` is room for a price list."""
    faults, offered, different, above = 0, 0, 0, WITHDRAWN
    for at in range(len(rules.links)):
        faults += slack(rules.links[at], prices) < 0
    for i in range(len(prices)):
        price = prices[i]
        if rules.has_ladder & ((price != WITHDRAWN) | ~rules.skips_rungs):
            faults, above = faults + (price > above), price
        offered += price != WITHDRAWN
        if (price != WITHDRAWN) & (rules.most_prices < len(prices)):
            levels[different], at = price, 0
            while levels[at] != price:
                at += 1
            different += at == different
    return faults + max(0, offered - rules.most_products) + max(0, different - rules.most_prices)
