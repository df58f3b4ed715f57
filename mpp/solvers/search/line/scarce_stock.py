"""Starting prices for allocated stock. Scarce products are best spread over the price range, which small moves miss.

Each consumer carries a charge, and each product takes the price at which it earns the most, net of charges, from those
with the lowest. Her charge rises while she buys more than once, and falls while she buys less.
"""

from collections.abc import Iterator

import numpy as np

from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.runtime.arrays import Floats, Ints, row_of_entries
from mpp.runtime.jit import lean_kernel

_LEVELS = 128  # of prices
_STRIDES = np.geomspace(0.15, 0.0015, 100)  # as shares of the most that a consumer could bring in


def spread_prices(part: Problem) -> Iterator[tuple[float, Ints]]:
    """The work and the prices of each round."""
    demand, positions = part.demand, np.arange(part.size)
    if not len(demand.caps):
        return
    levels = np.quantile(demand.caps, 1 - np.linspace(1, 0, _LEVELS) ** 2, method="lower")
    grid = np.maximum(part.allowed.floor(positions[:, None], levels), part.allowed.lows[:, None])
    stock = np.minimum(part.stock, demand.weights.sum())
    charges, reach = np.zeros((2, len(demand.weights)))
    np.maximum.at(reach, row_of_entries(demand.starts), demand.caps - part.costs[demand.items])

    def sales_at(prices: Ints) -> tuple[Floats, Floats]:
        earned, bought, left = np.zeros(prices.shape), np.zeros(len(reach)), np.ones(prices.shape) * stock[:, None]
        _sell(demand, part.costs, prices, charges, np.argsort(charges, kind="stable"), left, earned, bought)
        return earned, bought

    for stride in _STRIDES:
        prices = grid[positions, _best_levels(sales_at(grid)[0], part.has_ladder)]
        bought = sales_at(prices[:, None].copy())[1] / np.where(demand.weights > 0, demand.weights, 1)
        charges[:] = np.clip(charges + stride * reach * (bought - 1), 0, reach)
        yield _LEVELS * len(demand.caps), prices


def _best_levels(earned: Floats, has_ladder: bool) -> Ints:
    if not has_ladder:
        return earned.argmax(axis=1)
    for rung in range(len(earned) - 2, -1, -1):
        earned[rung] += np.maximum.accumulate(earned[rung + 1])
    levels = [earned.shape[1] - 1]
    for curve in earned:
        levels.append(int(curve[: levels[-1] + 1].argmax()))
    return np.array(levels[1:])


@lean_kernel
def _sell(
    demand: Demand,
    costs: Ints,
    prices: Ints,
    charges: Floats,
    queue: Ints,
    left: Floats,
    earned: Floats,
    bought: Floats,
) -> None:
    """The tables are positions x levels. `bought` is by consumer, at the first level."""
    for j in queue:
        for e in range(demand.starts[j], demand.starts[j + 1]):
            i, floor, cap, weight = demand.items[e], demand.floors[e], demand.caps[e], demand.weights[j]
            charge, before = costs[i] + charges[j], left[i, 0]
            for level in range(prices.shape[1]):
                price = prices[i, level]
                amount = min(left[i, level], weight) * ((floor <= price) & (price <= cap) & (price > charge))
                left[i, level] -= amount
                earned[i, level] += amount * (price - charge)
            bought[j] += before - left[i, 0]
