"""Lowers the bound of `messages` in stages, each cooler than the last and on finer cells.

    value <= the least of that bound over the stages.

A wide cell flatters the bound, as a consumer pays its highest price and chooses as if at its lowest. So each stage
draws the cells anew, narrowest where the beliefs are highest.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.sparse.graph import MarketGraph
from mpp.solvers.sparse.messages import Offers, offers_of, proven_bound, refresh, sweep


@dataclass(frozen=True)
class DescentSchedule:
    first_temperature: float = 0.1  # as a share of what a consumer's mean budget would bring in
    cooling: float = 0.68
    first_cells: int = 24
    more_cells: float = 1.22
    first_sweeps: int = 20
    more_sweeps: float = 1.15
    stages: int = 11
    most_messages: int = 6_000_000  # Each takes about 50 bytes.
    step: float = 1.4
    final_temperatures: tuple[float, ...] = (0.5, 0.25, 0.1, 0.0)  # shares of a stage's, on the way to its bound
    final_sweeps: float = 0.15  # at each of those, as a share of the stage's
    # Cells have a density of (shortfall + offset) ** -focus, where a belief's shortfall is counted in temperatures.
    focus: float = 1.3
    offset: float = 0.5
    inertia: float = 0.3  # the share of the cells that follow the last stage's


_SCHEDULE = DescentSchedule()


class Beliefs(NamedTuple):
    """By product and cell: what the relaxation thinks of each price."""

    prices: Ints  # the cell's lowest, at which every buyer whom it counts can buy
    worths: Floats  # relative to what the product's consumers could bring in

    def sample(self, rng: np.random.Generator, noise: float) -> Ints:
        """Each price with a probability in proportion to exp(worth / noise)."""
        cells = (self.worths + noise * rng.gumbel(size=self.worths.shape)).argmax(axis=1)
        return self.prices[np.arange(len(cells)), cells]


class MessageDescent:
    def __init__(self, graph: MarketGraph) -> None:
        self._graph, size = graph, len(graph.costs)
        self._scales = graph.weights * np.bincount(graph.consumers, graph.caps) / np.diff(graph.starts)
        self._product_scales = np.bincount(graph.items, self._scales[graph.consumers], size)
        self._shares = self._scales[graph.consumers] / self._product_scales[graph.items]
        self._product_scales[self._product_scales == 0] = 1  # Nobody wants these products.
        # To begin with, one cell of all prices that sell, and the cell in which none does.
        self._highs = np.stack([np.maximum(graph.closing_prices - 1, 1), graph.closing_prices], axis=1)
        self._messages, self._beliefs = np.zeros((len(graph.items), 2)), np.zeros((size, 2))
        self.stage = 0

    @property
    def is_done(self) -> bool:
        return self.stage >= _SCHEDULE.stages

    @property
    def next_work(self) -> int:
        """How many messages the next stage will set."""
        sweeps = self._sweeps * (1 + len(_SCHEDULE.final_temperatures) * _SCHEDULE.final_sweeps)
        return int(sweeps * self._cells * len(self._graph.items))

    def beliefs(self) -> Beliefs:
        return Beliefs(_lows_of(self._highs), self._beliefs / self._product_scales[:, None])

    def advance(self, incumbent: Ints, expired: Callable[[], bool]) -> float:
        """Runs the next stage, and returns a proven bound even if it is cut short."""
        graph = self._graph
        temperature = _SCHEDULE.first_temperature * _SCHEDULE.cooling**self.stage
        self._redraw_cells(temperature, incumbent)
        offers = offers_of(graph, _lows_of(self._highs), self._highs)
        self._descend(offers, self._messages, self._beliefs, temperature, self._sweeps, expired)
        # Cooling to 0 lowers the bound but stalls the descent, so it is done on copies.
        messages, beliefs, sweeps = self._messages.copy(), self._beliefs.copy(), self._sweeps * _SCHEDULE.final_sweeps
        for share in _SCHEDULE.final_temperatures:
            self._descend(offers, messages, beliefs, share * temperature, sweeps, expired)
        self.stage += 1
        return proven_bound(graph, offers, messages)

    @property
    def _sweeps(self) -> float:
        return _SCHEDULE.first_sweeps * _SCHEDULE.more_sweeps**self.stage

    @property
    def _cells(self) -> int:
        wanted = int(_SCHEDULE.first_cells * _SCHEDULE.more_cells**self.stage)
        return min(wanted, max(_SCHEDULE.first_cells, _SCHEDULE.most_messages // len(self._graph.items)))

    def _descend(
        self,
        offers: Offers,
        messages: Floats,
        beliefs: Floats,
        temperature: float,
        sweeps: float,
        expired: Callable[[], bool],
    ) -> None:
        graph, temperatures = self._graph, self._scales * temperature
        replies = np.zeros((np.diff(graph.column_starts).max(), messages.shape[1]))
        step = _SCHEDULE.step if messages is self._messages else 1.0
        for done in range(round(sweeps)):
            if expired():
                return
            if not done:
                refresh(graph, offers, messages, temperatures)
            sweep(graph, offers, messages, temperatures, self._shares, beliefs, step, replies)

    def _redraw_cells(self, temperature: float, incumbent: Ints) -> None:
        """Each new cell takes the messages of the old one that holds its middle."""
        old, count, worths = self._highs, self._cells, self.beliefs().worths
        shortfalls = (worths.max(axis=1, keepdims=True) - worths[:, :-1]) / temperature
        wanted = (old - _lows_of(old) + 1)[:, :-1] / (shortfalls + _SCHEDULE.offset) ** _SCHEDULE.focus
        wanted *= (1 - _SCHEDULE.inertia) / wanted.sum(axis=1, keepdims=True)
        steps, cuts = np.arange(1, count - 2) / (count - 2), np.zeros((len(old), count - 2), np.int64)
        for i, cumulative in enumerate(np.cumsum(wanted + _SCHEDULE.inertia / wanted.shape[1], axis=1)):
            cuts[i, 1:] = np.interp(steps, np.append(0, cumulative), np.append(0, old[i, :-1]))
        cuts[:, 0] = incumbent  # With a cell that ends there, the bound can come down to the incumbent's value.
        self._highs = highs = np.hstack([np.sort(np.clip(cuts, 1, old[:, -2:-1]), axis=1), old[:, -2:]])
        origins = np.array(list(map(np.searchsorted, old, (_lows_of(highs) + highs) // 2)))
        self._messages = np.take_along_axis(self._messages, origins[self._graph.items], axis=1)
        self._beliefs = np.take_along_axis(self._beliefs, origins, axis=1)


def _lows_of(highs: Ints) -> Ints:
    """Where a product has fewer prices than cells, a cell may repeat the last price of the one before."""
    return np.minimum(np.pad(highs[:, :-1], ((0, 0), (1, 0))) + 1, highs)
