"""Where the line search begins: prices that ignore the rules on the whole line, cut down to its count limits."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Ints
from mpp.solvers.search.line.walker import LineWalker


def middle_prices(walker: LineWalker) -> Ints:
    """Each product's middle breakpoint, were it offered alone or beside those that must be."""
    domains = walker.rules.domains
    base = np.where(domains["optional"], WITHDRAWN, domains["high"])
    found = [walker.breakpoints(0, base, position) for position in range(len(base))]
    prices = np.array([each[len(each) // 2] for each in found])
    return np.sort(prices)[::-1].copy() if walker.rules.has_ladder else prices


def cut_down(walker: LineWalker, prices: Ints, rng: np.random.Generator) -> Ints:
    """A random list within the count limits. It favours the products that earn the most, and their prices."""
    rules, prices, domains = walker.rules, prices.copy(), walker.rules.domains
    if min(rules.most_products, rules.most_prices) == len(prices):
        return prices
    earned = walker.scorers[0].units(prices, prices[None])[0] * np.where(prices == WITHDRAWN, 0, prices)
    priority = (earned + earned.mean() / len(prices) + 1) * rng.lognormal(size=len(prices)) * (prices != WITHDRAWN)
    order = np.lexsort((-priority, domains["optional"], domains["optional"] | (domains["low"] < domains["high"])))
    prices[order[rules.most_products :]] = WITHDRAWN
    offered = order[prices[order] != WITHDRAWN]
    levels = np.array(list(dict.fromkeys(prices[offered].tolist()))[: rules.most_prices])
    if len(offered) and rules.most_prices < len(prices):
        prices[offered] = levels[np.abs(prices[offered, None] - levels).argmin(axis=1)]
    return prices
