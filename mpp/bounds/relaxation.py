"""The Lagrangian bound on one box of price lists."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.arrays import Floats, Ints, row_blocks, row_maxima, row_of_entries
from mpp.bounds.candidates import has_ties
from mpp.bounds.cells import Cells
from mpp.bounds.chain import Chain, Scores, new_chain, new_scores
from mpp.bounds.descent import descend, record, sweep
from mpp.bounds.events import CUT, Events, Layout, Multipliers, inherit, list_events
from mpp.bounds.graph import fill_tables, graph_bound, pass_messages
from mpp.demand import Demand, merged
from mpp.money import WITHDRAWN
from mpp.problem import Problem
from mpp.threads import spread

_MERGE_UP_TO = 20_000  # consumers
_BLOCK_ENTRIES = 1 << 19
_SLICE = 4_000_000  # work between two looks at the clock
TUNE = dict(
    inertia=0.92,
    temp=1,
    runs=16,
    N=40,
    a=1.5,
    b=0.1,
    graph=0,
    cuts=True,
    gt=0.3,
    pre=5,
    amax=0.02,
    bmax=0.002,
    K=40,
    eps=0.1,
    again=0.7,
    KN=64,
    rng=0.1,
)


class Box(NamedTuple):
    cells: Cells
    bounds: Floats  # by cell: no price list through it earns more
    mass: Floats  # by cell: its share of the relaxed solution
    multipliers: Multipliers
    bound: float


class Relaxation:
    def __init__(self, problem: Problem, tops: Ints, stop: Callable[[], bool], *, simple: bool = False) -> None:
        """`simple` gives the plain bound, with a multiplier for each consumer of the market and no pairs."""
        demand, has_ladder = problem.demand, problem.model.has_ladder
        if not simple and len(demand.weights) <= _MERGE_UP_TO:
            demand = merged(demand)
        in_ladder_order = has_ladder and (problem.equal_costs or not problem.costs.any())
        ranked = has_ladder and problem.equal_costs and problem.model.rule != "gain" and not demand.floors.any()
        self.demand = _ties_to_the_ladder(demand, problem.size) if ranked and not simple else demand
        self.direction = 0 if not has_ladder else -1 if problem.model.rule in ("min", "gain") else 1
        # Where prices do not decide between her products, one sale and one cut an entry say all there is to say.
        self.price_free = ranked or demand.slope > 0 or (problem.model.rule == "rank" and not has_ties(problem))
        self._layout = Layout(
            np.zeros(0, np.int64),
            problem.costs,
            in_ladder_order,
            has_ladder and not simple,
            bool(TUNE["graph"]),
            TUNE["cuts"],
        )
        self._tops, self._stop = tops, stop
        self._blocks = row_blocks(self.demand.starts, _BLOCK_ENTRIES) or [(0, 0)]
        self._widest = int(np.diff(self.demand.starts).max(initial=0))

    def whole(self, cells: Cells, prices: Ints, bound: float) -> Box:
        """A first box, where each consumer's multiplier is half the most that she could pay at these prices."""
        demand, none = self.demand, np.zeros(0, np.int64)

        def halves(rows: tuple[int, int]) -> Floats:
            starts = demand.starts[rows[0] : rows[1] + 1]
            items, caps = demand.items[starts[0] : starts[-1]], demand.caps[starts[0] : starts[-1]]
            margins = np.minimum(caps, prices[items]) - self._layout.costs[items]
            return row_maxima(starts - starts[0], np.maximum(margins, 0)) / 2

        multipliers = Multipliers(np.concatenate(spread(halves, self._blocks)), none, none, np.zeros(0))
        mass = 1 / np.diff(cells.starts)[row_of_entries(cells.starts)]
        return Box(cells, np.full(len(mass), np.inf), mass, multipliers, bound)

    def tighten(self, box: Box, cutoff: float, count: int, runs: int) -> tuple[Box, int]:
        """The box with lower bounds after `count` gradient steps, and the work that took."""
        chain = new_chain(box.cells, self.direction, self._tops, self._layout.costs, self._layout.all_pairs)
        if self._layout.all_pairs:
            positions = row_of_entries(chain.starts)
            share = box.mass + 0.05 / np.diff(chain.starts)[positions]
            chain.below[:] = np.cumsum(share / np.add.reduceat(share, chain.starts[:-1])[positions]) - positions
            messages = np.zeros((len(chain.starts) - 1, len(positions)))
        layout = self._layout._replace(run_ends=_run_ends(box, 1 if self.price_free else runs))
        blocks = spread(lambda rows: self._prepare(chain, layout, box.multipliers, *rows), self._blocks)
        at_stake = sum(float((events.states[:, 0] * events.states[:, 3]).sum()) for events, _ in blocks)
        undecided = max(1, np.count_nonzero(np.diff(box.cells.starts) > 1))
        excess = (box.bound - cutoff) / at_stake if at_stake else 1.0
        steps = np.geomspace(min(TUNE["amax"], TUNE["a"] * excess), min(TUNE["bmax"], TUNE["b"] * excess), count)
        plan = np.empty((len(steps) + 1 if at_stake else 1, 3))
        plan[0, 0], plan[1:, 0], plan[:, 1] = 0, steps[: len(plan) - 1], TUNE["inertia"]
        plan[:, 2] = np.maximum(np.append(steps[0], plan[1:, 0]) * (TUNE["temp"] * at_stake / undecided), 1e-9)
        work = sum(len(events.places) for events, _ in blocks) + len(chain.pairs) + 2 * len(chain.rows)
        bounds, mass = box.bounds.copy(), box.mass.copy()
        best, taken, stride = np.inf, 0, max(1, _SLICE // work)
        while taken < len(plan) and best > cutoff and not (taken and self._stop()):
            if layout.all_pairs:
                constant = fill_tables(chain, _swept(chain, blocks, *plan[taken, :2]))
                for _ in range(1 if taken else TUNE["pre"]):
                    pass_messages(chain, messages, plan[taken, 2] * TUNE["gt"])
                if taken % 4 == 0 or taken == len(plan) - 1:
                    best = min(best, graph_bound(chain, messages, constant, bounds))
                mass += 0.15 * (chain.mass - mass)
                taken += 1
            elif len(blocks) == 1:
                best = descend(chain, *blocks[0], plan[taken : taken + stride], cutoff, best, bounds, mass)
                taken += stride
            else:
                best = record(chain, _swept(chain, blocks, *plan[taken, :2]), plan[taken, 2], best, bounds, mass)
                taken += 1
        bound = min(best, box.bound, np.maximum.reduceat(bounds, box.cells.starts[:-1]).min())
        handed_down = (
            _multipliers(chain, [events for events, _ in blocks], box.multipliers)
            if bound > cutoff
            else box.multipliers
        )
        return Box(box.cells, bounds, mass, handed_down, bound), work * (min(taken, len(plan)) + 10) + len(
            self.demand.items
        )

    def _prepare(
        self, chain: Chain, layout: Layout, given: Multipliers, first: int, last: int
    ) -> tuple[Events, Scores]:
        demand, scores = self.demand, new_scores(chain)
        ends = np.cumsum(layout.run_ends == np.arange(len(layout.run_ends)))[chain.starts[1:] - 1]
        room = 2 * int(np.diff(ends, prepend=0)[demand.items[demand.starts[first] : demand.starts[last]]].sum())
        events = Events(
            np.empty(last - first, np.int32),
            np.empty(last - first + 1, np.int64),
            np.empty((room, 4), np.int32),
            np.empty((room, 2)),
            np.empty((last - first, 5)),
        )
        work = np.empty((6, self._widest), np.int64)
        listed = list_events(demand, first, last, chain, layout, events, scores.fixed, work)
        made = events.starts[listed]
        events = Events(
            *(part[:count] for part, count in zip(events, (listed, listed + 1, made, made, listed), strict=True))
        )
        inherit(demand, chain, events, given)
        return events, scores


def _swept(chain: Chain, blocks: list[tuple[Events, Scores]], step: float, inertia: float) -> Scores:
    spread(lambda block: sweep(chain, *block, step, inertia), blocks)
    total = blocks[0][1]
    for _, scores in blocks[1:]:
        for summed, part in zip(total, scores, strict=True):
            summed += part
            part.fill(0)
    return total


def _multipliers(chain: Chain, blocks: list[Events], given: Multipliers) -> Multipliers:
    consumers, cuts = np.zeros_like(given.consumers), []
    for events in blocks:
        consumers[events.consumers] = events.states[:, 1]
        binding = np.flatnonzero((events.places[:, 2] == CUT) & (events.amounts[:, 0] > 0))
        binding = binding[np.argsort(events.places[binding, 0], kind="stable")]
        entries = events.places[binding, 0].astype(np.int64)
        cuts.append((entries, chain.highs[events.places[binding, 1]], events.amounts[binding, 0]))
    return Multipliers(consumers, *map(np.concatenate, zip(*cuts, strict=True)))


def _run_ends(box: Box, runs: int) -> Ints:
    """Groups each product's cells into at most about `runs` runs, short where the relaxed solution has its mass."""
    starts = box.cells.starts
    positions, counts = row_of_entries(starts), np.diff(starts)
    if runs == 1:
        return starts[1:][positions] - 1
    if runs >= counts.max():
        return np.arange(len(positions))
    share = (
        0.7 * box.mass / np.maximum(np.add.reduceat(box.mass, starts[:-1]), 1e-300)[positions] + 0.3 / counts[positions]
    )
    labels = np.floor((np.cumsum(share) - share / 2) * runs) + positions
    ends = np.flatnonzero(np.diff(labels, append=np.inf) + (counts[positions] <= runs))
    return np.repeat(ends, np.diff(ends, prepend=-1))


def _ties_to_the_ladder(demand: Demand, size: int) -> Demand:
    """With equal costs, the ladder says which of two products is the cheaper, and where it is wrong they cost the same.

    So max, min and tied ranks all become a strict ranking.
    """
    step = int(demand.caps.max(initial=0)) + 1
    if (int(demand.appeals.max(initial=0)) + step) * size >= WITHDRAWN:
        return demand
    by_rung = demand.items if demand.slope < 0 else size - 1 - demand.items
    return demand._replace(appeals=demand.appeals * size + by_rung * np.int64(step), slope=-1)
