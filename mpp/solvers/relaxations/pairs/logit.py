"""The pairwise terms of a row under logit. docs/logit.md has the proof.

Let her odds be e_i, with e_0 for all that is not ours, and let s_i be her chance of buying i at the margin m_i. For a
base u >= 0, and portions z_i >= 0 that add up to 1, she earns us exactly

    u + sum over i of  rest(i) x s_i,   where rest(i) = m_i - u - u z_i e_0 / e_i.

Where the rest is negative, s_i is at least what it is against the others' greatest odds. Where it is positive, let
B_i be e_i + e_0 + the others' least odds, and x_k what e_k exceeds its least by. For shares h_k that add up to 1,

    s_i = e_i / (B_i + sum of x_k)  <=  sum over k of  h_k e_i / (B_i + x_k / h_k),

by Jensen's inequality. Each term depends on two prices. With all the share on one rival it says that this rival does
not take the sale, which suits sharp choices. With shares in proportion to x_k it is exact, which suits soft ones.
"""

from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import inline, lean_kernel
from mpp.solvers.relaxations.pairs.grid import CellGrid, aligned_zeros
from mpp.solvers.relaxations.pairs.lanes import (
    WIDTH,
    any_positive,
    filled,
    larger,
    load,
    smaller,
    store,
    total,
    where_positive,
)
from mpp.solvers.relaxations.pairs.node_odds import NodeOdds, node_odds
from mpp.solvers.relaxations.pairs.nodes import Nodes
from mpp.solvers.relaxations.pairs.part import Scores
from mpp.solvers.relaxations.pairs.terms import Singles
from mpp.solvers.relaxations.pairs.tuning import SMOOTH
from mpp.solvers.relaxations.weighing import follow_costs
from mpp.solvers.utilities.respondents import respondents_of

_LONGEST_DRAW = 2.0  # in utility, for an average row
_SOFT = 0.01  # of a margin: keeps the steps of an option finite where it has almost no chance
_LEAST_SHARE = 1e-3  # of a row's largest, so that a share can grow back
_LARGEST_ODDS = 1e12  # against a sale. Holding them to this raises the bound a little, and keeps floats normal.
_WORK_EACH = (2.2, 40, 1.5)  # in a step, for each whole lanes of a row's table, each rival, and each place of a table
_NEGLIGIBLE_CHANCE = 1e-5


class RowMultipliers(NamedTuple):
    """By row."""

    bases: Singles
    portions: Singles  # by position, in proportion to z
    shares: Singles  # by position and rival, in proportion to h


class _Steps(NamedTuple):
    bases: float
    shares: float
    inertia: float
    margin: float  # a usual one


class _Room(NamedTuple):
    cells: np.ndarray  # their scores, and then their sales
    tables: np.ndarray
    directed: np.ndarray  # by product, rival, cell of the rival and cell of the product: scores, and then chances
    rests: np.ndarray  # by cell of one product
    slopes: np.ndarray  # by position: of the bound, in one product's shares
    leaving: np.ndarray  # and in the portions

    @classmethod
    def of(cls, grid: CellGrid, dtype: type) -> "_Room":
        size, stride = grid.lows.shape
        lengths = size * stride, grid.table_size, (size * stride) ** 2, stride, size, size
        cells, tables, directed, *rest = (aligned_zeros(length, dtype) for length in lengths)
        return cls(cells, tables, directed.reshape(size, size, stride, stride), *rest)


class LogitPart:
    """A `PairPart` for logit."""

    tuning = SMOOTH

    def __init__(self, part: Problem) -> None:
        self.problem, (self.respondents, self.likely_tops) = part, respondents_of(part)
        knots = np.split(self.respondents.knots, self.respondents.starts[1:-1])
        self.knots = [np.append(own, own[-1] - 1) for own in knots]
        weights = self.respondents.weights
        steepness = (np.abs(self.respondents.slopes).max(axis=1) * weights).sum() / weights.sum()
        self.reach = _LONGEST_DRAW / max(steepness, 1e-300)
        self.gross = float(part.market.weights.sum() * (self.likely_tops + part.costs).sum())

    def first_state(self, prices: Ints) -> RowMultipliers:
        rows, size = np.count_nonzero(self.respondents.weights), self.problem.size
        base = max(0, np.median(np.minimum(prices, self.likely_tops) - self.problem.costs)) / 2
        return RowMultipliers(
            np.full(rows, base, np.float32), np.ones((rows, size), np.float32), np.ones((rows, size, size), np.float32)
        )

    def terms(self, grid: CellGrid, nodes: Nodes, mass: Floats, costs: Floats, state: RowMultipliers) -> "_Terms":
        return _Terms(self, grid, nodes, mass, costs, state)


class _Terms:
    def __init__(
        self, part: LogitPart, grid: CellGrid, nodes: Nodes, mass: Floats, costs: Floats, given: RowMultipliers
    ) -> None:
        self._grid, self._costs, size = grid, costs, len(grid.counts)
        self._exact, self._allowance = node_odds(part.respondents, grid, nodes)
        self._rough, self._room = self._exact.rough(), _Room.of(grid, np.float32)
        self._multipliers = RowMultipliers(*(array.astype(np.float32) for array in given))
        self._momenta = RowMultipliers(*(np.zeros_like(array) for array in self._multipliers))
        self._prices = np.minimum(grid.padded(nodes.prices), part.respondents.horizons[:, None])
        likely = (mass * np.minimum(self._prices, part.likely_tops[:, None])).sum(axis=1) / mass.sum(axis=1)
        self._scale = float(np.abs(likely - costs).mean()) + 1
        rivals = self._exact.is_rival.astype(float)
        options, lanes = rivals @ grid.widths / WIDTH, rivals @ grid.counts
        sizes = options @ lanes - (rivals @ (grid.widths / WIDTH * grid.counts)).sum(), (rivals.sum(axis=1) ** 2).sum()
        self.step_work = float(np.dot([*sizes, (size * grid.stride) ** 2], _WORK_EACH))
        self.stake = self._scale * float(self._exact.weights @ rivals.sum(axis=1)) / 5
        self.sold = np.zeros(grid.lows.size)

    def scores(self, costs: Floats, dtype: type) -> Scores:
        grid, bases = self._grid, self._multipliers.bases
        follow_costs(bases, self._costs, costs)
        self._costs, odds = costs, self._rough if dtype == np.float32 else self._exact
        room = self._room if dtype == np.float32 else _Room.of(grid, dtype)
        room.cells.fill(0)
        room.directed.fill(0)
        _sum_terms(grid, odds, self._multipliers, costs, room)
        _fold(grid, room.directed, room.tables, True)
        allowance = self._allowance * (self._prices.max() + np.abs(costs).max() + bases.max(initial=0))
        return Scores(float(self._exact.weights @ bases) + allowance, room.cells, room.tables)

    def step(self, mass: np.ndarray, chances: np.ndarray, size: float) -> None:
        grid, room = self._grid, self._room
        room.directed.fill(0)  # Where a cost is below 0, the padding holds scores.
        _fold(grid, room.directed, chances, False)
        steps = _Steps(SMOOTH.base_step * size * self._scale, SMOOTH.share_step * size, SMOOTH.inertia, self._scale)
        room.cells.fill(0)
        _take_step(grid, self._rough, self._multipliers, self._momenta, self._costs, mass, steps, room)
        self.sold = room.cells.astype(float)

    def magnitude(self) -> float:
        largest = self._prices.max() + np.abs(self._costs).max()
        return float(self._exact.weights @ (largest + self._multipliers.bases)) * (len(self._costs) + 1)

    def state(self) -> RowMultipliers:
        bases, portions, shares = self._multipliers
        return RowMultipliers(bases, portions.astype(np.float16), shares.astype(np.float16))


@lean_kernel
def _fold(grid: CellGrid, directed: np.ndarray, tables: np.ndarray, adds: bool) -> None:
    """`directed[i, k]` has a row for each cell of k. Sums two such into a table, or else reads both from it."""
    for i in range(len(grid.counts)):
        for k in range(i + 1, len(grid.counts)):
            for cell in range(grid.counts[k]):
                row = grid.tables[i, k] + cell * grid.widths[i]
                for own in range(grid.counts[i]):
                    if adds:
                        tables[row + own] = directed[i, k, cell, own] + directed[k, i, own, cell]
                    else:
                        directed[i, k, cell, own] = directed[k, i, own, cell] = tables[row + own]


@inline
def _fill_rests(
    grid: CellGrid, odds: NodeOdds, given: RowMultipliers, costs: Floats, j: int, i: int, rests: np.ndarray
) -> tuple[float, float]:
    """Returns z e_0, and the sum of the shares of the rivals that count."""
    portions, shares = 0.0, 0.0
    for k in range(len(costs)):
        portions += given.portions[j, k] * odds.is_open[j, k]
        shares += given.shares[j, i, k] * (odds.is_rival[j, i] & odds.is_rival[j, k] & (k != i))
    first, outside = (j * len(costs) + i) * grid.stride, odds.outside[j] * given.portions[j, i] / portions
    for at in range(0, grid.widths[i], WIDTH):
        rest = load(odds.prices, first + at) - (costs[i] + given.bases[j])
        store(rests, at, rest - load(odds.inverses, first + at) * (given.bases[j] * outside))
    return outside, shares


@lean_kernel
def _sum_terms(grid: CellGrid, odds: NodeOdds, given: RowMultipliers, costs: Floats, room: _Room) -> None:
    rests, cells, directed = room.rests, room.cells, room.directed
    size, stride = len(costs), grid.stride
    for j in range(len(odds.weights)):
        for i in range(size):
            if not odds.is_open[j, i]:
                continue
            first, whole = (j * size + i) * stride, _fill_rests(grid, odds, given, costs, j, i, rests)[1]
            for at in range(0, grid.widths[i], WIDTH):
                rest, inverse = load(rests, at) * odds.weights[j], load(odds.inverses, first + at)
                gain, against = larger(rest, 0.0), inverse * odds.others[j, i] + 1.0
                alone = smaller(rest, 0.0) * load(odds.least, first + at) + gain / against * (whole == 0)
                store(cells, i * stride + at, load(cells, i * stride + at) + alone)
                for k in range(size if whole > 0 and any_positive(gain) else 0):
                    if odds.is_rival[j, k] and k != i:
                        share, place = given.shares[j, i, k] / whole, (i * size + k) * stride * stride + at
                        part, steep = gain * share, inverse * (1 / share)
                        for cell in range(grid.counts[k]):
                            term = part / smaller(steep * odds.excesses[j, k, cell] + against, _LARGEST_ODDS)
                            store(directed, place + cell * stride, load(directed, place + cell * stride) + term)


@lean_kernel
def _take_step(
    grid: CellGrid,
    odds: NodeOdds,
    given: RowMultipliers,
    momenta: RowMultipliers,
    costs: Floats,
    mass: Singles,
    steps: _Steps,
    room: _Room,
) -> None:
    """The base takes a gradient step, and the portions and shares take one in their logarithms."""
    size, stride, (sold, _, chances, rests, slopes, leaving) = len(costs), grid.stride, room
    for j in range(len(odds.weights)):
        covered = 0.0
        for i in range(size):
            if not odds.is_open[j, i]:
                continue
            first, (outside, whole) = (j * size + i) * stride, _fill_rests(grid, odds, given, costs, j, i, rests)
            buying = inverses = filled(rests, 0.0)
            for k in range(size):
                slopes[k] = 0.0
            for at in range(0, grid.widths[i], WIDTH):
                rest, inverse, own = load(rests, at), load(odds.inverses, first + at), load(mass, i * stride + at)
                gain, against = larger(rest, 0.0), inverse * odds.others[j, i] + 1.0
                chance = own / against * (whole == 0)
                for k in range(size if whole > 0 and any_positive(gain) else 0):
                    if odds.is_rival[j, k] and k != i:
                        share, place = given.shares[j, i, k] / whole, (i * size + k) * stride * stride + at
                        steep, ones = inverse * (1 / share), filled(rests, 1.0)
                        plain = squared = filled(rests, 0.0)
                        for cell in range(grid.counts[k]):
                            if mass[k * stride + cell] > _NEGLIGIBLE_CHANCE:
                                term = ones / smaller(steep * odds.excesses[j, k, cell] + against, _LARGEST_ODDS)
                                weighted = term * load(chances, place + cell * stride)
                                plain, squared = plain + weighted, squared + weighted * term
                        chance = chance + plain * share
                        slopes[k] += total(gain * (plain * 2.0 - squared * against))
                chance = where_positive(chance, rest) + where_positive(own * load(odds.least, first + at), rest * -1.0)
                store(sold, i * stride + at, load(sold, i * stride + at) + chance * odds.weights[j])
                buying, inverses = buying + chance, inverses + chance * inverse
            covered += total(buying) + total(inverses) * outside
            leaving[i] = -total(inverses) * odds.outside[j] * given.bases[j]
            if whole > 0:
                _shift(given.shares[j, i], momenta.shares[j, i], slopes, odds.is_rival[j], i, steps)
        _shift(given.portions[j], momenta.portions[j], leaving, odds.is_open[j], -1, steps)
        base = max(given.bases[j] + steps.inertia * momenta.bases[j] + steps.bases * min(covered - 1, 1.0), 0.0)
        momenta.bases[j], given.bases[j] = base - given.bases[j], base


@inline
def _shift(shares: Singles, momenta: Singles, slopes: Singles, counted: np.ndarray, own: int, steps: _Steps) -> None:
    """Moves shares toward the lowest slopes, and leaves the largest at 1."""
    whole, mean, largest = 1e-30, 0.0, 1e-30
    for k in range(len(shares)):
        if counted[k] and k != own:
            whole, mean = whole + shares[k], mean + shares[k] * slopes[k]
    mean /= whole
    size = steps.shares / (abs(mean) + _SOFT * steps.margin)
    for k in range(len(shares)):
        if counted[k] and k != own:
            move = momenta[k] = min(max(steps.inertia * momenta[k] + size * (mean - slopes[k]), -1.0), 1.0)
            shares[k] *= (2 + move) / (2 - move)
            largest = max(largest, shares[k])
    for k in range(len(shares)):
        shares[k] = min(max(shares[k] / largest, _LEAST_SHARE), 1.0)
