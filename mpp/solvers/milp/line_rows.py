"""The rules on the whole line, as rows of a program."""

import itertools

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.line import Inequality, SalesLimit
from mpp.runtime.arrays import Floats, Indices, Ints, row_of_entries
from mpp.solvers.milp.levels import Levels, highest_low_prices
from mpp.solvers.milp.program import Builder
from mpp.solvers.milp.scope import stated


def add_price_rules(builder: Builder, problem: Problem, levels: Levels) -> None:
    """The first columns say that a price is at most a level. Any further ones that this adds lie within 0 and 1."""
    offered = levels.at_most(np.arange(problem.size), np.full(problem.size, WITHDRAWN - 1))
    rules = stated(problem)
    for inequality in rules.inequalities:
        _add_link(builder, levels, offered, inequality)
    for high, low in itertools.combinations(range(problem.size), 2) if rules.orders_prices else ():
        _add_link(builder, levels, offered, Inequality(high, 1, low, 1, 0))
    if rules.most_products is not None:
        builder.put(builder.rows(1, high=rules.most_products), offered)
    if rules.most_prices is not None:
        _add_max_prices(builder, levels, rules.most_prices)


def add_sales_limit(builder: Builder, rule: SalesLimit, buys: Ints, items: Indices, weights: Floats) -> None:
    """`buys` are the purchase columns, with the position and the consumer's weight of each."""
    counted = np.isin(items, rule.positions)
    builder.put(builder.rows(1, low=rule.sign * float(rule.limit)), buys[counted], rule.sign * weights[counted])


def limits_by_product(problem: Problem, sign: int) -> Floats:
    """By position, the least (+1) or the most (-1) that it may sell, going by the limits on one product alone."""
    tightest = np.full(problem.size, 0.0 if sign > 0 else -np.inf)
    for rule in stated(problem).sales:
        if len(rule.positions) == 1 and rule.sign == sign:
            np.maximum.at(tightest, list(rule.positions), sign * float(rule.limit))
    return sign * tightest


def _add_link(builder: Builder, levels: Levels, offered: Ints, inequality: Inequality) -> None:
    """If one price is at most a level and the other product is offered, its price is at most that level's image."""
    high = np.arange(levels.starts[inequality.high], offered[inequality.high] + 1)
    images = highest_low_prices(inequality, levels.prices[high])
    rows = builder.rows(len(high), high=1)
    builder.put(rows, high)
    builder.put(rows, offered[inequality.low])
    builder.put(rows, levels.at_most(np.full(len(high), inequality.low), images), -1)


def _add_max_prices(builder: Builder, levels: Levels, most: int) -> None:
    offers = np.flatnonzero(levels.prices != WITHDRAWN)
    prices, price_of = np.unique(levels.prices[offers], return_inverse=True)
    in_use = builder.columns(len(prices))
    builder.put(builder.rows(1, high=most), in_use)
    rows = builder.rows(len(offers), low=0)
    builder.put(rows, in_use[price_of])
    builder.put(rows, offers, -1)
    builder.put(rows, levels.at_most(row_of_entries(levels.starts)[offers], levels.prices[offers] - 1))
