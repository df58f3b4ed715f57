"""What a kind of demand gives the pairwise bound: terms that depend on two prices each, with their multipliers."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.relaxations.pairs.grid import CellGrid
from mpp.solvers.relaxations.pairs.nodes import Nodes
from mpp.solvers.relaxations.pairs.tuning import PairTuning


class Scores(NamedTuple):
    """In any price list, `sum over positions of units x (price - cost)` is at most the sum of these."""

    constant: float
    cells: np.ndarray  # padded, and flat
    tables: np.ndarray


class PairTerms(Protocol):
    """A part's terms in one box."""

    step_work: float
    stake: float  # about how much its multipliers can move
    sold: Floats  # by padded cell: what the relaxed solution sold at the last step

    def scores(self, costs: Floats, dtype: type) -> Scores:
        """`costs` may be any numbers, since they carry multipliers; they change no one's choice."""

    def step(self, mass: np.ndarray, chances: np.ndarray, size: float) -> None:
        """Moves its multipliers down the gradient, given the relaxed solution's chances by cell and by two cells."""

    def magnitude(self) -> float:
        """The most that the sizes of its last scores' terms add up to. Their rounding is relative to that."""

    def state(self) -> Any:
        """Its multipliers, for the boxes inside this one."""


class PairPart(Protocol):
    """The consumers who follow one choice rule."""

    tuning: PairTuning
    gross: float  # the `magnitude` that is usual

    def first_state(self, prices: Ints) -> Any: ...

    def terms(self, grid: CellGrid, nodes: Nodes, mass: Floats, costs: Floats, state: Any) -> PairTerms:
        """`mass` is the last relaxed solution, by padded cell."""
