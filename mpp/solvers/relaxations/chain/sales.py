"""What consumers who choose by their budgets buy within a box: at the least, at the most, and in the relaxation."""

from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.problem.demand import Demand
from mpp.rules.line.boxes import SalesRanges
from mpp.runtime.arrays import Floats
from mpp.runtime.jit import lean_kernel
from mpp.solvers.relaxations.chain.consumers import running_weights
from mpp.solvers.relaxations.chain.events import Events
from mpp.solvers.relaxations.chain.options import OPTION, first_above, list_options
from mpp.solvers.relaxations.chain.program import ChainTables, chain_tables
from mpp.solvers.tree.cells import Cells

_RUN_ENDS = np.dtype([("arriving", np.float64), ("leaving", np.float64)])


class _Runs(NamedTuple):
    """The weight of the runs of cells at which consumers buy, by their ends."""

    sure: np.ndarray
    possible: np.ndarray
    captive: np.ndarray  # possible, for those with no other option


def budget_sales_ranges(part: Problem, cells: Cells) -> SalesRanges:
    chain = chain_tables(cells, 0, part.has_ladder)
    runs = _Runs(*np.zeros((len(_Runs._fields), len(chain.rows)), _RUN_ENDS))
    buyers = _tally_runs(part.demand, chain, part.keeps_order, np.empty(len(chain.order), OPTION), runs)
    least, most, captives = (running_weights(chain, ends["arriving"], ends["leaving"]) for ends in runs)
    lost = np.add.reduceat(runs.captive["arriving"], chain.starts[:-1])[chain.positions] - captives
    return SalesRanges(least, most, buyers - lost)


@lean_kernel
def _tally_runs(demand: Demand, chain: ChainTables, drop_shadowed: bool, options: np.ndarray, runs: _Runs) -> float:
    """Fills `runs`, and returns the weight that may buy."""
    sure, possible, captive = runs
    lows, highs, buyers = chain.lows, chain.highs, 0.0
    for j in range(len(demand.weights)):
        count, weight = list_options(demand, j, chain, drop_shadowed, options), demand.weights[j]
        buyers += weight * (count > 0)
        for a in range(count):
            option = options[a]
            floor, cap = option.floor, option.cap  # narrowed to where it beats every other option at its best
            for b in range(count):
                rival, lead = options[b], demand.appeals[option.entry] - demand.appeals[options[b].entry] - (b < a)
                if a != b and demand.slopes[j] < 0:
                    cap = min(cap, max(lows[rival.first], rival.floor) + lead)
                elif a != b:
                    floor = max(floor, min(highs[rival.last], rival.cap) - lead)
            possible[option.first].arriving += weight
            possible[option.last].leaving += weight
            captive[option.first].arriving += weight * (count == 1)
            captive[option.last].leaving += weight * (count == 1)
            first = first_above(lows, option.first, option.last + 1, floor - 1)
            last = first_above(highs, option.first, option.last + 1, cap) - 1
            if first <= last:
                sure[first].arriving += weight
                sure[last].leaving += weight
    return buyers


@lean_kernel
def add_relaxed_sales(chain: ChainTables, events: Events, units: Floats) -> None:
    """By position: the sales to choosers under the chain's chances."""
    rows, shares = chain.rows, chain.shares
    for row in range(len(events.choosers)):
        chooser = events.choosers[row]
        for at in range(chooser.first_sale, chooser.end_sale):
            last, column, paying = events.sales[at].last, events.sales[at].column, events.sales[at].paying
            if paying <= last:
                chance = shares[rows[last] + chain.widths[last] + column] - shares[rows[paying] + column]
                units[chain.positions[last]] += chooser.weight * chance
