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
_NO_FLOOR = -1e100  # A least utility below this says that she must buy, and may be offered nothing.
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


class _Steps(NamedTuple):
    """By position and padded node, with one more place at the end."""

    prices: Ints
    segments: Ints
    drawn: Floats  # 1 or 0, as in `Nodes`
    stretched: Floats


class _Row(NamedTuple):
    """Working space. All but the last two are by position and node."""

    utilities: Floats  # which begin one place late
    own: Floats  # her utility when it is the product bought
    rival: Floats  # and when it is another
    lowest: Floats  # on the node's support
    least: Floats  # by position: its least utility as a rival, and then those odds
    most: Floats  # the same for its greatest utility


def node_odds(respondents: Respondents, grid: CellGrid, nodes: Nodes) -> tuple[NodeOdds, float]:
    """Also gives the weight whose whole payment covers the rounding in the odds."""
    rows, size = np.flatnonzero(respondents.weights), len(grid.counts)
    tables = (aligned_zeros(len(rows) * grid.lows.size, float).reshape(-1, *grid.lows.shape) for _ in range(4))
    flags, weights = np.zeros((2, len(rows), size), bool), respondents.weights.ravel()[rows]
    odds = NodeOdds(weights, np.zeros(len(rows)), flags[0], flags[1], np.zeros((len(rows), size)), *tables)
    by_node = nodes.prices, nodes.prices * 0, nodes.drawn * 1.0, nodes.stretched * 1.0
    steps = _Steps(*(np.hstack([grid.padded(each), np.zeros((size, 1), each.dtype)]) for each in by_node))
    _fill(
        respondents, rows, grid.counts, steps, _Row(*np.zeros((4, size, grid.stride + 2)), *np.zeros((2, size))), odds
    )
    return odds, 4 * size * float(weights @ (respondents.slack.ravel()[rows] + 4 * _WIDEST * EPSILON))


@lean_kernel
def _fill(respondents: Respondents, rows: Ints, counts: Ints, steps: _Steps, row: _Row, odds: NodeOdds) -> None:
    size, lanes, least, most = len(counts), respondents.weights.shape[1], row.least, row.most
    for i in range(size):
        for node in range(counts[i]):
            steps.segments[i, node] = segment_at(respondents, i, steps.prices[i, node])
    for j in range(len(rows)):
        block, lane = rows[j] // lanes, rows[j] % lanes
        outside = origin = respondents.outside[block, lane]
        for i in range(size):
            for node in range(counts[i]):
                at = steps.segments[i, node]
                beyond = respondents.slopes[block, at, lane] * (steps.prices[i, node] - respondents.knots[at])
                row.utilities[i, node + 1] = respondents.utilities[block, at, lane] + beyond
            _move_utilities(steps, i, counts[i], row, odds.prices[j, i])
            origin = max(origin, least[i])
        for i in range(size if origin < _NO_FLOOR else 0):
            origin = max(origin, most[i])
        odds.outside[j] = _odds_at_most(outside - origin)
        for i in range(size):
            odds.is_open[j, i], odds.is_rival[j, i] = most[i] > NEVER / 2, most[i] - origin > np.log(_NEGLIGIBLE_ODDS)
            least[i] = _odds_at_most(least[i] - origin)
            most[i] = exponential(most[i] - origin) if most[i] - origin < 2 * _WIDEST else 1e100
        for i in range(size):
            fewest, fullest = odds.outside[j], exponential(outside - origin)
            for k in range(size):
                fewest, fullest = fewest + least[k] * (k != i), fullest + most[k] * (k != i)
            odds.others[j, i] = fewest
            if odds.is_open[j, i]:
                _exponentiate(
                    row, i, counts[i], origin, fullest, odds.inverses[j, i], odds.excesses[j, i], odds.least[j, i]
                )


@vector_subkernel
def _move_utilities(steps: _Steps, i: int, count: int, row: _Row, raised: Floats) -> None:
    least, most, prices = -NEVER, NEVER, steps.prices[i]
    for node in range(count):
        here, before = row.utilities[i, node + 1], row.utilities[i, node]
        below, above = (
            (before - here) * steps.drawn[i, node],
            (here - row.utilities[i, node + 2]) * steps.drawn[i, node + 1],
        )
        change, stretch = max(abs(below), abs(above)), (before - here) * steps.stretched[i, node]
        lift = min(change * change / 8, change)
        row.own[i, node], row.rival[i, node] = here + max(lift, stretch), here + min(-lift, stretch)
        row.lowest[i, node] = here + min(min(0.0, stretch), min(below, -above))
        down, up = prices[node] - prices[max(node - 1, 0)], prices[node + 1] - prices[node]
        extra = max(down * min(max(below, 0.0) / 4, 1.0), up * min(max(above, 0.0) / 4, 1.0))
        raised[node] = prices[node] + extra if here > NEVER / 2 else 0.0
        least, most = min(least, row.rival[i, node]), max(most, here)
    row.least[i], row.most[i] = least, most


@vector_subkernel
def _odds_at_most(exponent: float) -> float:
    return exponential(min(exponent, _WIDEST)) if exponent > -_WIDEST else 0.0


@vector_subkernel
def _exponentiate(
    row: _Row, i: int, count: int, origin: float, others: float, inverses: Floats, excesses: Floats, chances: Floats
) -> None:
    own, rival, lowest, least = row.own[i], row.rival[i], row.lowest[i], row.least[i]
    for node in range(count):
        inverses[node] = _odds_at_most(origin - own[node])
    for node in range(count):
        excesses[node] = max(_odds_at_most(rival[node] - origin) - least, 0.0)
    for node in range(count):
        odds = _odds_at_most(lowest[node] - origin)
        chances[node] = odds / (odds + others) if odds > 1e-12 * others else 0.0
