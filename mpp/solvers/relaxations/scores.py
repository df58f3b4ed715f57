"""What a kind of demand gives the chain, if its bound is one score for each cell."""

from typing import Any, NamedTuple, Protocol

from mpp.runtime.arrays import Floats
from mpp.solvers.tree.cells import Cells


class CellScores(NamedTuple):
    """For `sum over positions of units x (price - cost)` within a box, with the rounding error of floats added."""

    scores: Floats  # by cell: a price list earns at most the sum of the scores of its cells
    units: Floats  # by position: what the relaxed solution sells, which is the bound's slope in minus that cost
    stakes: Floats  # by position, as `Box.sold`
    state: Any  # a warm start for the boxes inside this one
    work: float


class CellScorer(Protocol):
    """It must be safe to call from several threads, and close in on the true value as a box shrinks to one list."""

    def scores(self, cells: Cells, costs: Floats, state: Any, others: Floats) -> CellScores:
        """`costs` may be any numbers, since they carry multipliers; they change no one's choice. `state` is None for a
        first box. `others` is what the rest of the bound adds to each cell. It only steers: the multipliers should
        lower the largest sum of `scores + others`, and `units` comes from that sum.
        """
