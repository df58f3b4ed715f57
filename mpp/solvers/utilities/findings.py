"""What follows for a box from a sum of broken lines that lies above the value in it."""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.runtime.jit import lean_kernel, subkernel
from mpp.solvers.relaxations.majorants.separable import IMPOSSIBLE, Stops, best_stops, maximise
from mpp.solvers.utilities.pieces import Ends

_SHORT = 1 - 1e-9  # A fall is taken as this much of itself, which covers the rounding in a trim.


class Findings(NamedTuple):
    """For a batch of boxes. In every table the first axis is the box."""

    cell_bounds: Floats  # by cell: no price list through it earns more than both this and the goal
    prices: Ints  # by position: where the relaxation is highest; not always an allowed price
    lows: Ints  # by position: a price list that beats the goal has its price within these, or else is withdrawn
    tops: Ints
    optional: Flags  # whether it can be withdrawn
    looseness: Floats  # by position: a measure of how much a narrower range would lower the bound
    allowances: Floats  # the part of each bound that is there for rounding
    work: Floats  # about how many nanoseconds it took

    @classmethod
    def blank(cls, boxes: int, size: int, cells: int) -> "Findings":
        return cls(
            cell_bounds=np.full((boxes, cells), -np.inf),
            prices=np.zeros((boxes, size), np.int64),
            lows=np.full((boxes, size), WITHDRAWN),
            tops=np.zeros((boxes, size), np.int64),
            optional=np.zeros((boxes, size), bool),
            looseness=np.zeros((boxes, size)),
            allowances=np.zeros(boxes),
            work=np.zeros(boxes),
        )


@lean_kernel
def record(ends: Ends, stops: Stops, sums: Floats, goal: float, findings: Findings, box: int) -> None:
    """`sums` is by end, with a constant last. The box's allowance must be set."""
    if maximise(stops, sums) < IMPOSSIBLE / 2:
        return
    constant, through, prices = sums[-1] + findings.allowances[box], stops.through, stops.prices
    bounds, chosen = findings.cell_bounds[box], findings.prices[box]
    best_stops(stops, chosen)
    for position in range(len(chosen)):
        chosen[position] = prices[chosen[position]]
        for stop in range(stops.starts[position], stops.starts[position + 1]):
            end, lead = stops.ends[stop], through[stop] + constant - goal
            if through[stop] < IMPOSSIBLE / 2:
                continue
            bounds[ends.cells[end]] = max(bounds[ends.cells[end]], through[stop] + constant)
            if lead <= 0:
                continue
            if prices[stop] == WITHDRAWN:
                findings.optional[box, position] = True
                continue
            # Between two stops of a piece the sum is convex, so it is below the goal wherever its chord is.
            low = top = prices[stop]
            if stops.fractions[stop] or ends.partners[end] < end:
                low -= _reach(lead, through[stop] - through[stop - 1], prices[stop] - prices[stop - 1])
            if ends.partners[end] > end:
                top += _reach(lead, through[stop] - through[stop + 1], prices[stop + 1] - prices[stop])
            findings.lows[box, position] = min(findings.lows[box, position], low)
            findings.tops[box, position] = max(findings.tops[box, position], top)


@subkernel
def _reach(lead: float, fall: float, width: int) -> int:
    """How far, within a width over which it falls so much, a line stays above the goal that it leads."""
    return width if fall * _SHORT <= lead else min(int(width * (lead / (fall * _SHORT))), width)
