"""Branch and bound on boxes of prices. Stopped at any point, its highest open box is a proven bound."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.arrays import Flags, Ints, row_of_entries
from mpp.bounds.cells import PriceGrid, most_urgent
from mpp.bounds.relaxation import TUNE, Box, Relaxation
from mpp.run import ROUNDING, Run, round_down
from mpp.search.state import landscape_of, seat
from mpp.threads import spread

_BATCH = 4  # boxes opened at once; fixed, so that the thread count changes nothing


class Node(NamedTuple):
    priority: float
    serial: int
    box: Box
    ripe: bool  # whether another pass would gain little, so that it is time to branch


class Prover:
    def __init__(self, run: Run, found: Callable[[Ints], object]) -> None:
        """`found` is given each price list that beats the incumbent."""
        problem = run.problem
        self._run, self._found = run, found
        self.grid = PriceGrid(problem)
        self._relaxation = Relaxation(problem, self.grid.tops, lambda: run.expired)
        demand = self._relaxation.demand
        self._land = landscape_of(problem, problem.demand, problem.columns)
        self._pull = np.bincount(demand.items, np.repeat(demand.weights, np.diff(demand.starts)), problem.size) + 1e-9
        a_product = len(demand.items) / problem.size
        if problem.model.has_ladder:
            self._room = int(np.clip(math.sqrt(TUNE["K"] * a_product), 16, min(192, 1200 / math.sqrt(problem.size))))
        else:
            self._room = int(np.clip(a_product / 2, TUNE["KN"], 1024))
        self._runs = int(np.clip(1_500_000 // (len(demand.items) + 1), 1, TUNE["runs"]))
        self._safety = 4e-15 * float(demand.weights.sum()) * float(self.grid.tops.max())
        self._serials = itertools.count()
        self._closed = -math.inf  # the most that a discarded price list can earn, where that is above the incumbent
        self.work = self.nodes = 0
        root = self._relaxation.whole(self.grid.root(min(32, self._room)), run.prices, run.upper_bound)
        self._open = [Node(-root.bound, next(self._serials), root, False)]

    def advance(self, work: float) -> None:
        """Goes on for about this much work, or until the run is finished."""
        run, goal = self._run, self.work + work
        run.stage = "proving"
        while self._open and self.work < goal and not run.finished:
            self._open_boxes(self._cutoff())
            highest = self._open[0].box.bound + self._safety if self._open else -math.inf
            run.tighten(max(run.value, round_down(max(highest, self._closed), self.grid.granule)))

    def _cutoff(self) -> float:
        """A box bounded by this holds nothing better than the incumbent, or nothing better enough to matter."""
        value, gap = self._run.value, self._run.limits.gap
        cutoff = value + max(
            self.grid.granule * (1 - 1e-6) - self._safety - 4 * ROUNDING * abs(value), ROUNDING * abs(value) / 2
        )
        if gap and value > 0 and (lenient := value / (1 - gap) * (1 - 1e-9) - self._safety) > cutoff:
            self._closed = max(self._closed, lenient + self._safety)
            return lenient
        return cutoff

    def _open_boxes(self, cutoff: float) -> None:
        tasks = []
        while self._open and len(tasks) < _BATCH:
            node = heapq.heappop(self._open)
            if node.box.bound <= cutoff:
                self._open.clear()
            elif (box := _kept(node.box, node.box.bounds > cutoff)) is not None:
                tasks += self._halves(box) if node.ripe else [box]
        for box, ripe, work, better in spread(lambda box: self._bound(box, cutoff), tasks):
            self.work += work
            self.nodes += 1
            if better is not None:
                self._found(better)
            if box is not None:
                heapq.heappush(self._open, Node(-box.bound, -next(self._serials), box, ripe))

    def _bound(self, box: Box, cutoff: float) -> tuple[Box | None, bool, int, Ints | None]:
        box, grew = self._refined(box, cutoff)
        first = self.nodes == 0
        close = box.bound - cutoff < 0.002 * abs(box.bound) and not self._relaxation.direction
        after, work = self._relaxation.tighten(box, cutoff, int(TUNE["N"] * (2.5 if first or close else 1)), self._runs)
        work += 20_000
        if after.bound <= cutoff or (kept := _kept(after, after.bounds > cutoff)) is None:
            return None, True, work, None
        better = self._rounded(kept)
        if len(kept.mass) == len(self._pull) and (kept.cells.lows == kept.cells.highs).all():
            return None, True, work, better  # one price list, which has just been scored
        gained = (after.bound - cutoff) < TUNE["again"] * (box.bound - cutoff)
        coarse = grew and self.nodes < 8
        return kept, not (first or coarse or (gained and self.nodes < 8)), work, better

    def _refined(self, box: Box, cutoff: float) -> tuple[Box, bool]:
        """Halves the cells whose width most inflates the bound: wide ones that come close to it."""
        cells = box.cells
        slack = box.bound - np.minimum(box.bounds, box.bound)
        urgency = (cells.highs - cells.lows) / (slack + TUNE["eps"] * (box.bound - cutoff) / len(self._pull))
        chosen = most_urgent(cells, urgency, self._room) & np.isfinite(box.bounds)
        if not chosen.any():
            return box, False
        cells, parents = self.grid.split(cells, chosen)
        refined = box._replace(cells=cells, bounds=box.bounds[parents], mass=(box.mass / (1 + chosen))[parents])
        return refined, len(parents) > 1.2 * len(chosen)

    def _halves(self, box: Box) -> list[Box]:
        """Splits the product whose price the relaxed solution spreads the most, at its mean."""
        cells, heads = box.cells, box.cells.starts[:-1]
        positions = row_of_entries(cells.starts)
        ceiling = (self.grid.tops if not self._relaxation.direction else np.full(len(heads), self.grid.tops.max())) + 1
        prices = np.minimum(cells.highs, ceiling[positions])
        mass = box.mass + TUNE["rng"] / np.diff(cells.starts)[positions]
        mass /= np.add.reduceat(mass, heads)[positions]
        means = np.add.reduceat(mass * prices, heads)
        spreads = np.add.reduceat(mass * np.abs(prices - means[positions]), heads)
        scores = np.where(np.diff(cells.starts) > 1, spreads * self._pull, -1)
        if scores.max() < 0:
            return [box]
        i = np.argmax(scores)
        first, last = cells.starts[i], cells.starts[i + 1]
        cut = first + np.clip(np.searchsorted(prices[first:last], means[i], side="right"), 1, last - first - 1)
        cheap = np.arange(len(prices)) < cut
        halves = [_kept(box, (positions != i) | side) for side in (cheap, ~cheap)]
        return [half for half in halves if half is not None]

    def _rounded(self, box: Box) -> Ints | None:
        """The relaxed solution's likeliest prices, if they beat the incumbent."""
        problem, cells = self._run.problem, box.cells
        likeliest = np.lexsort((box.mass, row_of_entries(cells.starts)))[cells.starts[1:] - 1]
        prices = cells.highs[likeliest]
        if problem.model.has_ladder and (np.diff(prices) > 0).any():
            prices = problem.nearest(prices)
        value = seat(self._land, prices, np.empty(len(self._land.weights), np.int32))
        return prices if value > self._run.value else None


def _kept(box: Box, kept: Flags) -> Box | None:
    """The box with these cells only; None if that leaves a product no price."""
    cells, bounds = box.cells.keep(kept), box.bounds[kept]
    if not np.diff(cells.starts).all():
        return None
    bound = min(box.bound, np.maximum.reduceat(bounds, cells.starts[:-1]).min())
    return Box(cells, bounds, box.mass[kept], box.multipliers, bound)
