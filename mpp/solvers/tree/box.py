"""A box of price lists, with what is known of it."""

from typing import Any, NamedTuple

import numpy as np

from mpp.rules.line import LineRule
from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.solvers.tree.cells import Cells


class Box(NamedTuple):
    cells: Cells
    bounds: Floats  # by cell: no price list through it earns more
    mass: Floats  # by cell: its share of the relaxed solution
    sold: Floats  # by position: how much its price matters, such as its relaxed sales to those who have a choice
    multipliers: Any  # where the next pass over it starts from
    bound: float
    rules: tuple[LineRule, ...] = ()  # those on prices, which branching may have made stricter
    passes: int = 0  # made over it and the boxes that hold it
    stalled: bool = False  # whether another pass would gain little, so that it is time to branch
    is_root: bool = True  # whether no branch leads to it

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
        return self._replace(cells=cells, bounds=bounds, mass=self.mass[kept], bound=bound)

    def above(self, cutoff: float) -> "Box | None":
        """The part of the box that may earn more than the cutoff."""
        return self.keep(self.bounds > cutoff) if self.bound > cutoff else None

    def parted(self, side: Flags) -> "list[Box]":
        """Two boxes, one with these cells of one position and one with its others."""
        others = self.cells.positions != self.cells.positions[side][0]
        return [half for kept in (side, ~side) if (half := self.keep(kept | others)) is not None]

    def with_cells(self, finer: Cells, parents: Ints) -> "Box":
        """The same box in other cells, each of which lies within its parent."""
        mass = (self.mass / np.maximum(np.bincount(parents, minlength=len(self.mass)), 1))[parents]
        return self._replace(cells=finer, bounds=self.bounds[parents], mass=mass)

    @property
    def chances(self) -> Floats:
        """The mass, scaled to add up to 1 for each position."""
        mass = self.mass + 1e-12
        return mass / np.add.reduceat(mass, self.cells.starts[:-1])[self.cells.positions]

    @property
    def likeliest(self) -> Ints:
        """By position, the highest price of the cell with the most mass."""
        return self.cells.highs[np.lexsort((self.mass, self.cells.positions))[self.cells.starts[1:] - 1]]
