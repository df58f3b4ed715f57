"""The consumers' terms of the Lagrangian bound within one box: the typed front of the kernels."""

from typing import NamedTuple

import numpy as np

from mpp.problem.demand import Demand
from mpp.runtime.arrays import Floats, Ints, row_maxima
from mpp.runtime.threads import spread
from mpp.solvers.relaxations.caching import slowdown
from mpp.solvers.relaxations.chain.arrangement import Arrangement
from mpp.solvers.relaxations.chain.descent import Scores, new_scores, sum_scores, sweep
from mpp.solvers.relaxations.chain.events import (
    CAPTIVES,
    CHOOSER,
    CUT,
    SALE,
    EventRules,
    Events,
    Multipliers,
    inherit,
    list_events,
)
from mpp.solvers.relaxations.chain.options import OPTION
from mpp.solvers.relaxations.chain.program import ChainTables
from mpp.solvers.tree.box import Box

_EVENT_WORK = 10.0
_EVEN_SHARE = 0.3  # of a product's runs are spread evenly over its cells, and the rest follow the mass


class ConsumerBlock(NamedTuple):
    """The consumers that one thread works on."""

    events: Events
    scores: Scores
    captives: np.ndarray  # by cell
    undecided: int  # how many of them may not buy the same throughout the box


class ConsumerTerms:
    def __init__(
        self, arrangement: Arrangement, chain: ChainTables, costs: Floats, rules: EventRules, given: Multipliers
    ) -> None:
        self.chain, self._consumers = chain, len(given.consumers)
        self._top_prices = np.minimum(chain.highs, arrangement.tops[chain.positions])
        chain.margins[:] = self._top_prices - costs[chain.positions]
        self.blocks = spread(lambda rows: _listed(arrangement.demand, rows, chain, rules, given), arrangement.blocks)
        self._sure = [_sure_weights(chain, block.captives) for block in self.blocks]
        self.set_costs(costs)

    def set_costs(self, costs: Floats) -> None:
        """They may be lower than at first only if the events keep the sales that earned nothing."""
        chain = self.chain
        by_cell = costs[chain.positions]
        chain.margins[:] = self._top_prices - by_cell
        for block, sure in zip(self.blocks, self._sure, strict=True):
            # Those who may not buy count for no loss: each pays the cell's low or more, and earns its margin or less.
            unsure, paid = block.captives["unsure"], block.captives["unsure_paid"]
            gains = np.minimum(paid - unsure * np.minimum(by_cell, chain.lows), unsure * np.maximum(chain.margins, 0))
            block.scores.fixed[:] = sure * chain.margins + gains

    def score(self, step: float) -> float:
        """Takes a step, fills the chain's tables, and returns the part of the bound that no cell affects."""
        spread(lambda block: sweep(self.chain, block.events, block.scores, step), self.blocks)
        total = self.blocks[0].scores
        for block in self.blocks[1:]:
            for summed, part in zip(total, block.scores, strict=True):
                np.add(summed.view(float), part.view(float), out=summed.view(float))
                part.view(float).fill(0)
        return sum_scores(self.chain, total)

    @property
    def sold(self) -> Floats:
        """By position: the relaxed sales to choosers, summed over the steps."""
        return np.add.reduceat(self.blocks[0].scores.sold, self.chain.starts[:-1])

    @property
    def captive_weights(self) -> Floats:
        """By cell: the weight that may buy there and has no other option."""
        return np.sum([*self._sure, *(block.captives["unsure"] for block in self.blocks)], axis=0)

    @property
    def at_stake(self) -> float:
        """The most that the choosers can earn us."""
        choosers = (block.events.choosers for block in self.blocks)
        return sum(float((each["weight"] * each["stake"]).sum()) for each in choosers)

    @property
    def is_decided(self) -> bool:
        """Whether everyone buys the same throughout the box."""
        return not any(block.undecided for block in self.blocks)

    def multipliers(self) -> Multipliers:
        consumers, binding = np.zeros(self._consumers), []
        for block in self.blocks:
            choosers, cuts = block.events.choosers, block.events.cuts
            consumers[choosers["consumer"]] = choosers["multiplier"]
            at = np.flatnonzero(cuts["multiplier"])
            prices = self.chain.highs[cuts["last"][at]]
            binding.append((cuts["entry"][at].astype(np.int64), prices, cuts["multiplier"][at]))
        return Multipliers(consumers, *map(np.concatenate, zip(*binding, strict=True)))


def step_work(chain: ChainTables, blocks: list[ConsumerBlock]) -> float:
    events = sum(len(block.events.sales) + len(block.events.cuts) for block in blocks)
    return _EVENT_WORK * slowdown(events) * (events + len(chain.pairs) * 2 / 3 + 3 * len(chain.rows))


def first_multipliers(arrangement: Arrangement, prices: Ints, costs: Ints) -> Multipliers:
    """Each consumer's is half the most that she could earn us at these prices."""
    demand, none = arrangement.demand, np.zeros(0, np.int64)

    def halves(rows: tuple[int, int]) -> Floats:
        starts = demand.starts[rows[0] : rows[1] + 1]
        items, caps = demand.items[starts[0] : starts[-1]], demand.caps[starts[0] : starts[-1]]
        return row_maxima(starts - starts[0], np.maximum(np.minimum(caps, prices[items]) - costs[items], 0)) / 2

    return Multipliers(np.concatenate(spread(halves, arrangement.blocks)), none, none, np.zeros(0))


def event_rules(box: Box, costs: Floats, runs: int, on_ladder: bool) -> EventRules:
    """Groups each product's cells into about `runs` runs, short where the relaxed solution has its mass."""
    starts, counts, positions = box.cells.starts, box.cells.counts, box.cells.positions
    run_ends = starts[1:][positions] - 1
    if runs > 1:
        mass = box.mass / (np.add.reduceat(box.mass, starts[:-1]) + 1e-300)[positions]
        share = (1 - _EVEN_SHARE) * mass + _EVEN_SHARE / counts[positions]
        labels = np.floor((np.cumsum(share) - share / 2) * runs) + positions
        ends = np.flatnonzero(np.diff(labels, append=np.inf) + (counts[positions] <= runs))
        run_ends = np.repeat(ends, np.diff(ends, prepend=-1))
    in_ladder_order = on_ladder and bool((costs[1:] >= costs[:-1]).all())
    return EventRules(run_ends, box.cells.lows[starts[:-1]] - costs, runs > 1, in_ladder_order, on_ladder)


def _listed(
    demand: Demand, rows: tuple[int, int], chain: ChainTables, rules: EventRules, given: Multipliers
) -> ConsumerBlock:
    items = demand.items[demand.starts[rows[0]] : demand.starts[rows[1]]]
    runs = np.add.reduceat(rules.run_ends == np.arange(len(rules.run_ends)), chain.starts[:-1])
    room = int(runs[items].sum()) if rules.has_runs else len(items)
    events = Events(np.empty(rows[1] - rows[0], CHOOSER), np.empty(room, SALE), np.empty(room, CUT))
    captives = np.zeros(len(chain.rows), CAPTIVES)
    listed, undecided = list_events(demand, rows, chain, rules, events, captives, np.empty(len(runs), OPTION))
    ends = [int(events.choosers[end][listed - 1]) if listed else 0 for end in ("end_sale", "end_cut")]
    for array, length in zip(events, (listed, *ends), strict=True):
        array.resize(length, refcheck=False)  # in place, which hands back the room not used
    inherit(demand.starts, chain, events, given)
    return ConsumerBlock(events, new_scores(chain), captives, undecided)


def _sure_weights(chain: ChainTables, captives: np.ndarray) -> Floats:
    """By cell: the captive weight that buys at every one of its prices."""
    return running_weights(chain, captives["arriving"], captives["leaving"])


def running_weights(chain: ChainTables, arriving: Floats, leaving: Floats) -> Floats:
    """By cell: the weight of the runs of cells that hold it, given the weight of those that begin and end at each."""
    after = np.cumsum(arriving - leaving)
    before = np.append(0.0, after)[chain.starts[:-1]]  # 0, but for rounding
    return after + leaving - before[chain.positions]
