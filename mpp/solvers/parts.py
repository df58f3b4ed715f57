"""What a kind of demand gives the general engine, which then covers it in mixtures, hedges and under line rules.

A *part* is a `Problem` under one choice rule. Both interfaces ignore its rules on the whole line.
"""

from typing import Any, NamedTuple, Protocol

from mpp.rules.line.boxes import CellView
from mpp.runtime.arrays import Floats


class BoxBound(NamedTuple):
    """On `sum over positions of units x (price - cost)` within a box, with the rounding error of floats added."""

    bound: float
    cell_bounds: Floats  # by cell: no price list through it earns more
    mass: Floats  # by cell: its share of the relaxed solution, adding up to 1 for each position
    units: Floats  # by position: what the relaxed solution sells, which is the bound's slope in minus that cost
    state: Any  # a warm start for the boxes inside this one
    work: int  # about how many entries were read
    scores: Floats  # by cell: a price list earns at most the sum of the scores of its cells


class PartBound(Protocol):
    """It must be safe to call from several threads, and close in on the true value as a box shrinks to one list."""

    def bound(self, cells: CellView, costs: Floats, goal: float, state: Any, others: Floats | None = None) -> BoxBound:
        """`costs` may be any numbers, since they carry multipliers; they change no one's choice. It may stop once the
        bound is down to `goal`. `state` is None for a first box.

        `others` is what the rest of the problem adds to each cell. It only steers: the multipliers should lower the
        largest sum of `scores + others`, and `mass` and `units` come from that sum. Ignoring it is valid.
        """

    def unit_ranges(self, cells: CellView) -> tuple[Floats, Floats]:
        """By cell: the least and the most that its position can sell at those prices, anywhere in the box."""
