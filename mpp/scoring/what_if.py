"""Sets new prices beside the current ones: what changes, and who switches from what to what."""

from collections import defaultdict
from typing import Any

import numpy as np

from mpp import choice
from mpp.market import BaseMarket
from mpp.market.money import WITHDRAWN, from_micros
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints

NOTHING = -1  # in place of a product
_BLOCK = 1 << 22  # numbers in one table
DUST = 1e-9  # of a consumer's weight: what subtracting floats can leave behind


def current_prices(problem: Problem) -> Ints | None:
    """Today's prices as the evaluator takes them, if any are known. A product without one is not on sale today."""
    prices = problem.market.current_prices
    return prices.copy() if (prices[problem.order] != WITHDRAWN).any() else None


def what_if(problem: Problem, bought: choice.Purchases, sales: choice.Sales) -> dict[str, Any] | None:
    """The `what_if` of a result. It takes the evaluator's figures for the new prices, so as to score only the old."""
    if (prices := current_prices(problem)) is None:
        return None
    market, bought_now = problem.market, problem.purchases(prices)
    now = problem.sales(prices)
    value = now.total(problem.objective)
    change = sales.total(problem.objective) - value
    return {
        "current_value": float(value),
        "current_revenue": float(now.total("revenue")),
        "current_profit": float(now.total("profit")),
        "current_buyers": float(sum(now.units[i] for i in problem.order)),
        "change": float(change),
        "lift": float(change / value) if value > 0 else None,
        "products": [
            {
                "name": market.names[i],
                "current_price": None if prices[i] == WITHDRAWN else from_micros(prices[i]),
                "current_units": float(now.units[i]),
                "current_revenue": float(now.revenue[i]),
                "current_profit": float(now.profit[i]),
            }
            for i in problem.order
        ],
        "switches": _switches(market, bought_now, bought),
    }


def what_if_warnings(problem: Problem) -> list[str]:
    market = problem.market
    listed = [market.products[i] for i in problem.order if i not in market.designed]
    new = [product.name for product in listed if product.current_price is None]
    if len(new) in (0, len(listed)):
        return []
    named = f'"{new[0]}" has' if len(new) == 1 else f'"{new[0]}" and {len(new) - 1} more have'
    return [f"{named} no current_price, which the comparison with today takes to mean not on sale."]


def _switches(market: BaseMarket, before: choice.Purchases, after: choice.Purchases) -> list[dict[str, Any]]:
    """The weight that moves between each two choices, largest first. None is buying nothing."""
    split = np.union1d(_split_consumers(market, before), _split_consumers(market, after))
    old, new = _choices(market, before), _choices(market, after)
    moves = (old != new) & (market.weights > 0)
    moves[split] = False
    span = len(market.products) + 1
    pairs, pair_of = np.unique((old[moves] + 1) * span + new[moves] + 1, return_inverse=True)
    flows: defaultdict[tuple[int, int], float] = defaultdict(float)
    for pair, weight in zip(pairs.tolist(), np.bincount(pair_of, market.weights[moves]).tolist(), strict=True):
        flows[pair // span - 1, pair % span - 1] = weight
    for rows in np.array_split(split, 1 + len(split) * span // _BLOCK) if len(split) else ():
        change = _baskets(market, after, rows) - _baskets(market, before, rows)
        change[np.abs(change) <= DUST * market.weights[rows, None]] = 0
        given_up, taken_up = np.maximum(-change, 0), np.maximum(change, 0)
        # As much of her weight as can stays put. What she gives up goes to what she takes up, in proportion.
        table = given_up.T @ (taken_up / np.maximum(taken_up.sum(axis=1, keepdims=True), np.finfo(float).tiny))
        for source, target in np.argwhere(table).tolist():
            flows[source - 1, target - 1] += table[source, target]
    names = [*market.names, None]  # so that NOTHING indexes None
    rounded = {pair: float(f"{weight:.12g}") for pair, weight in flows.items()}
    return [
        {"from": names[source], "to": names[target], "consumers": weight}
        for (source, target), weight in sorted(rounded.items(), key=lambda flow: (-flow[1], flow[0]))
    ]


def _choices(market: BaseMarket, bought: choice.Purchases) -> Ints:
    chosen = np.full(len(market.weights), NOTHING)
    chosen[bought.consumers] = bought.items
    return chosen


def _split_consumers(market: BaseMarket, bought: choice.Purchases) -> Ints:
    """Those whose weight is divided among several options, by stock, by chance or by a mixture of rules."""
    return bought.consumers[bought.weights != market.weights[bought.consumers]].astype(np.int64)


def _baskets(market: BaseMarket, bought: choice.Purchases, rows: Ints) -> Floats:
    """For each of these rising rows, the weight that buys nothing, and then the weight that buys each product."""
    table, own = np.zeros((len(rows), len(market.products) + 1)), np.isin(bought.consumers, rows)
    np.add.at(table, (np.searchsorted(rows, bought.consumers[own]), bought.items[own] + 1), bought.weights[own])
    table[:, 0] = market.weights[rows] - table.sum(axis=1)
    return table
