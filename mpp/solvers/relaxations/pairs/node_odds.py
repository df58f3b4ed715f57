"""Each row's odds at the nodes of a box, moved so that a bound on the nodes holds between them too.

Let a price be the mean of a draw from two nodes, between which her utility changes by d. An exponential's mean over
that draw exceeds its value at the price by a factor of at most exp(min(d^2 / 8, d)) (Hoeffding). So a product's own
odds are raised by that factor, and its odds as a rival are lowered by it. As a chance is convex in the ratios of the
others' odds to its own, its mean over the draws is then at least the true chance. Where the chance falls as the margin
rises, the mean of their product is less than the product of their means, and adding the distance between the nodes
times min(d / 4, 1) to the margin makes up for that.
"""

from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.runtime.jit import lean_kernel, vector_subkernel
from mpp.solvers.relaxations.pairs.grid import CellGrid, aligned_zeros
from mpp.solvers.relaxations.pairs.nodes import Nodes
from mpp.solvers.utilities.exponential import exponential
from mpp.solvers.utilities.pieces import segment_at
from mpp.solvers.utilities.respondents import EPSILON, NEVER, Respondents

_WIDEST = 38.0  # Odds are held within this exponent of the least total, in the direction that raises the bound.
_NEGLIGIBLE_ODDS = 1e-3  # A product whose odds stay below this is left out of the tables.


class NodeOdds(NamedTuple):
    """For the rows that have weight. A row's least total odds in the box are about 1."""

    weights: Floats
    outside: Floats
    is_open: Flags  # by position: whether she may buy it
    is_rival: Flags  # by position: whether it enters the tables
    others: Floats  # by position: the least odds of all her other options
    inverses: np.ndarray  # by position and padded node: 1 over its own odds
    excesses: np.ndarray  # its odds as a rival, less the least of them
    prices: np.ndarray  # raised as above
    least: np.ndarray  # the least chance that she buys it, anywhere on the node's support

    def rough(self) -> "NodeOdds":
        """In 32 bits."""
        tables = [aligned_zeros(table.size, np.float32).reshape(table.shape) for table in self[-4:]]
        for rough, table in zip(tables, self[-4:], strict=True):
            rough[:] = table
        return NodeOdds(*self[:5], *tables)


def node_odds(respondents: Respondents, grid: CellGrid, nodes: Nodes) -> tuple[NodeOdds, float]:
    """Also gives the weight whose whole payment covers the rounding in the odds."""
    rows, size = np.flatnonzero(respondents.weights), len(grid.counts)
    tables = (aligned_zeros(len(rows) * grid.lows.size, float).reshape(-1, *grid.lows.shape) for _ in range(4))
    flags, weights = np.zeros((2, len(rows), size), bool), respondents.weights.ravel()[rows]
    odds = NodeOdds(weights, np.zeros(len(rows)), flags[0], flags[1], np.zeros((len(rows), size)), *tables)
    prices, spanned = grid.padded(nodes.prices), np.pad(grid.padded(nodes.spanned * 1.0), ((0, 0), (0, 1)))
    room = np.zeros((4, size, grid.stride + 2))
    _fill(respondents, rows, grid.counts, prices, spanned, np.empty_like(prices), room, np.zeros((2, size)), odds)
    return odds, 4 * size * float(weights @ (respondents.slack.ravel()[rows] + 4 * _WIDEST * EPSILON))


@lean_kernel
def _fill(
    respondents: Respondents,
    rows: Ints,
    counts: Ints,
    prices: Ints,
    spanned: Floats,
    segments: Ints,
    room: Floats,
    ranges: Floats,
    odds: NodeOdds,
) -> None:
    size, lanes = len(counts), respondents.weights.shape[1]
    utilities, lifts, lowest, (least, most) = room[0], room[1], room[2], (ranges[0], ranges[1])
    for i in range(size):
        for node in range(counts[i]):
            segments[i, node] = segment_at(respondents, i, prices[i, node])
    for j in range(len(rows)):
        block, lane = rows[j] // lanes, rows[j] % lanes
        outside = origin = respondents.outside[block, lane]
        for i in range(size):
            for node in range(counts[i]):
                at = segments[i, node]
                beyond = float(prices[i, node] - respondents.knots[at])
                utilities[i, node + 1] = (
                    respondents.utilities[block, at, lane] + respondents.slopes[block, at, lane] * beyond
                )
            least[i], most[i] = _lift(
                utilities[i], prices[i], spanned[i], counts[i], lifts[i], lowest[i], odds.prices[j, i]
            )
            origin = max(origin, least[i])
        if origin < NEVER / 1e60:  # She must buy, and may have nothing to buy.
            origin = most.max()
        odds.outside[j] = fewest = fullest = _odds_at_most(outside - origin)
        for i in range(size):
            odds.is_open[j, i], odds.is_rival[j, i] = most[i] > NEVER / 2, most[i] - origin > np.log(_NEGLIGIBLE_ODDS)
            least[i], most[i] = (
                _odds_at_most(least[i] - origin),
                exponential(most[i] - origin) if most[i] - origin < 2 * _WIDEST else 1e100,
            )
            fewest, fullest = fewest + least[i], fullest + most[i]
        for i in range(size):
            others, rest = odds.outside[j], exponential(outside - origin)
            for k in range(size):
                others, rest = others + least[k] * (k != i), rest + most[k] * (k != i)
            odds.others[j, i] = others
            if odds.is_open[j, i]:
                tables = odds.inverses[j, i], odds.excesses[j, i], odds.least[j, i]
                _exponentiate(utilities[i], lifts[i], lowest[i], counts[i], origin, least[i], rest, tables)


@vector_subkernel
def _lift(
    utilities: Floats, prices: Ints, spanned: Floats, count: int, lifts: Floats, lowest: Floats, raised: Floats
) -> tuple[float, float]:
    """`utilities` begins one place late. Returns her least utility as a rival's, and her greatest."""
    least, most = -NEVER, NEVER
    for node in range(count):
        here = utilities[node + 1]
        below = (utilities[node] - here) if spanned[node] else 0.0
        above = (here - utilities[node + 2]) if spanned[node + 1] else 0.0
        change = max(abs(below), abs(above))
        lifts[node], lowest[node] = min(change * change / 8, change), here + min(0.0, min(below, -above))
        before, after = prices[node] - prices[max(node - 1, 0)], prices[min(node + 1, count - 1)] - prices[node]
        extra = max(before * min(max(below, 0.0) / 4, 1.0), after * min(max(above, 0.0) / 4, 1.0))
        raised[node] = prices[node] + extra if here > NEVER / 2 else 0.0
        least, most = min(least, here - lifts[node]), max(most, here)
    return least, most


@vector_subkernel
def _odds_at_most(exponent: float) -> float:
    return exponential(min(exponent, _WIDEST)) if exponent > -_WIDEST else 0.0


@vector_subkernel
def _exponentiate(
    utilities: Floats,
    lifts: Floats,
    lowest: Floats,
    count: int,
    origin: float,
    least: float,
    others: float,
    tables: tuple[Floats, Floats, Floats],
) -> None:
    inverses, excesses, chances = tables
    for node in range(count):
        inverses[node] = _odds_at_most(origin - utilities[node + 1] - lifts[node])
    for node in range(count):
        excesses[node] = max(_odds_at_most(utilities[node + 1] - lifts[node] - origin) - least, 0.0)
    for node in range(count):
        odds = _odds_at_most(lowest[node] - origin)
        chances[node] = odds / (odds + others) if odds > 1e-12 * others else 0.0
