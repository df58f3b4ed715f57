"""A box of price lists, with what is known of it."""

from typing import Any, NamedTuple

import numpy as np

from mpp.runtime.arrays import Flags, Floats
from mpp.solvers.tree.cells import Cells


class Box(NamedTuple):
    cells: Cells
    bounds: Floats  # by cell: no price list through it earns more
    mass: Floats  # by cell: its share of the relaxed solution
    sold: Floats  # by position: in proportion to its relaxed sales to consumers who have a choice
    multipliers: Any  # where the next pass over it starts from
    bound: float

    @classmethod
    def unexplored(cls, cells: Cells, multipliers: Any, bound: float) -> "Box":
        mass = 1 / cells.counts[cells.positions]
        return cls(cells, np.full(len(mass), np.inf), mass, np.ones(len(cells.counts)), multipliers, bound)

    def keep(self, kept: Flags) -> "Box | None":
        """The box with these cells only; None if that leaves a product no price."""
        cells, bounds = self.cells.keep(kept), self.bounds[kept]
        if not cells.counts.all():
            return None
        bound = min(self.bound, np.maximum.reduceat(bounds, cells.starts[:-1]).min())
        return Box(cells, bounds, self.mass[kept], self.sold, self.multipliers, bound)

    def above(self, cutoff: float) -> "Box | None":
        """The part of the box that may earn more than the cutoff."""
        return self.keep(self.bounds > cutoff) if self.bound > cutoff else None

    @property
    def likeliest(self) -> np.ndarray:
        """By position, the cell with the most mass."""
        return np.lexsort((self.mass, self.cells.positions))[self.cells.starts[1:] - 1]
