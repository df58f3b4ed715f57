"""Who buys what at given prices: the one evaluator, from which every reported figure comes."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mpp.arrays import Floats, Indices, Ints, row_blocks, row_of_entries
from mpp.errors import InputError
from mpp.market import Market
from mpp.money import MICRO
from mpp.threads import spread

_BLOCK = 1 << 17  # entries


class Purchases(NamedTuple):
    """One row a purchase, in consumer order, competitors' sales included. Stock can split a weight over rows."""

    consumers: Indices
    items: Indices
    weights: Floats


class Sales(NamedTuple):
    """Exact totals in currency units, a product of the market. A competitor's product has units and earns nothing."""

    units: list[Fraction]
    revenue: list[Fraction]
    profit: list[Fraction]

    def total(self, objective: str) -> Fraction:
        return sum(self.profit if objective == "profit" else self.revenue, Fraction())


def purchases(market: Market, prices: Ints, rule: str, objective: str = "revenue") -> Purchases:
    """`prices` holds micros for every product of the market. The objective matters only in allocating stock."""
    require_stock_rule(market, rule)
    if market.has_stock:
        from mpp.stock.allocation import allocate

        return allocate(market, prices, objective)
    margins = np.zeros(len(prices), np.int64)
    margins[market.own] = (prices - market.costs)[market.own]
    blocks = spread(lambda rows: _choose(market, prices, margins, rule, *rows), row_blocks(market.starts, _BLOCK))
    consumers, items = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    return Purchases(consumers, items, market.weights[consumers])


def sales(market: Market, prices: Ints, bought: Purchases) -> Sales:
    units = _units(bought, len(prices))
    revenue, profit = [Fraction()] * len(units), [Fraction()] * len(units)
    for i in market.own:
        if units[i]:
            revenue[i] = units[i] * Fraction(int(prices[i]), MICRO)
            profit[i] = units[i] * Fraction(int(prices[i] - market.costs[i]), MICRO)
    return Sales(units, revenue, profit)


def total_weight(weights: Floats) -> Fraction:
    """The sum as the decimal it stands for: weights of 0.1 and 0.2 make 0.3."""
    total = float(weights.sum()) if (weights == np.rint(weights)).all() else math.fsum(weights.tolist())
    return Fraction(f"{total:.15g}")


def require_stock_rule(market: Market, rule: str) -> None:
    if market.has_stock and rule != "max":
        raise InputError(f"Stock is defined for max-pl and max-npl, not the {rule} rule. Change --model or remove it.")


def _choose(market: Market, prices: Ints, margins: Ints, rule: str, first: int, last: int) -> tuple[Indices, Indices]:
    span = slice(market.starts[first], market.starts[last])
    affordable = np.flatnonzero(prices[market.items[span]] <= market.budgets[span])
    rows = row_of_entries(market.starts[first : last + 1])[affordable] + np.int32(first)
    items, budgets = market.items[span][affordable], market.budgets[span][affordable]
    ranks = -budgets if market.ranks is None else market.ranks[span][affordable]
    paid = prices[items]
    by_rule: dict[str, list[np.ndarray]] = {
        "rank": [ranks, paid],
        "max": [-paid],
        "min": [paid],
        "gain": [paid - budgets],
    }
    standing = np.arange(len(rows))
    for key in (*by_rule[rule], -margins[items], ranks, items):  # each keeps a consumer's entries with the least key
        heads = np.flatnonzero(np.diff(rows[standing], prepend=-1))
        if len(heads) == len(standing):
            break
        values = key[standing]
        least = np.repeat(np.minimum.reduceat(values, heads), np.diff(heads, append=len(standing)))
        standing = standing[values == least]
    return rows[standing], items[standing]


def _units(bought: Purchases, products: int) -> list[Fraction]:
    if (bought.weights == np.rint(bought.weights)).all():
        return [Fraction(int(units)) for units in np.bincount(bought.items, bought.weights, products)]
    order = np.argsort(bought.items, kind="stable")
    edges = np.cumsum(np.bincount(bought.items, minlength=products))[:-1]
    return [total_weight(weights) for weights in np.split(bought.weights[order], edges)]
