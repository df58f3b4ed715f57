"""A box of price lists, as each product's surviving price intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Flags, Ints, starts_of


class Cells(NamedTuple):
    """Position i owns the cells `starts[i]:starts[i + 1]`: rising, disjoint, with allowed prices at both ends."""

    starts: Ints
    lows: Ints
    highs: Ints
    counts: Ints  # by position
    positions: Ints  # by cell

    @classmethod
    def of(cls, starts: Ints, lows: Ints, highs: Ints) -> "Cells":
        counts = starts[1:] - starts[:-1]
        return cls(starts, lows, highs, counts, np.arange(len(counts)).repeat(counts))

    @classmethod
    def joined(cls, lows: Sequence[Ints], highs: Sequence[Ints]) -> "Cells":
        """From the ends of each position's cells."""
        return cls.of(starts_of(np.array([len(ends) for ends in lows])), np.concatenate(lows), np.concatenate(highs))

    def keep(self, kept: Flags) -> "Cells":
        return Cells.of(starts_of(kept)[self.starts], self.lows[kept], self.highs[kept])

    def parted(self, chosen: Flags, lower_highs: Ints, upper_lows: Ints) -> tuple["Cells", Ints]:
        """Each chosen cell in two, with these new ends. Also returns each new cell's parent."""
        parents, moved = np.repeat(np.arange(len(chosen)), 1 + chosen), starts_of(1 + chosen)
        lows, highs, lower = self.lows[parents], self.highs[parents], moved[:-1][chosen]
        highs[lower], lows[lower + 1] = lower_highs, upper_lows
        return Cells.of(moved[self.starts], lows, highs), parents

    @property
    def places(self) -> Ints:
        """By cell: how many of its position's cells lie below it."""
        return np.arange(len(self.lows)) - self.starts[self.positions]

    @property
    def lowest(self) -> Ints:
        """By position."""
        return self.lows[self.starts[:-1]]

    @property
    def highest(self) -> Ints:
        return self.highs[self.starts[1:] - 1]

    @property
    def is_one_list(self) -> bool:
        return bool((self.lowest == self.highest).all())
