"""Moves scores and chances between the chain that is solved and those of the parts, which may run the other way."""

import numpy as np

from mpp.rules.line.boxes import Pair
from mpp.runtime.arrays import Floats
from mpp.runtime.jit import lean_kernel
from mpp.solvers.relaxations.chain.program import NO_NEIGHBOUR, ChainTables


class ChainLayout:
    """The `PairLayout` of a chain that runs down the ladder, or has no links."""

    def __init__(self, chain: ChainTables) -> None:
        self._chain, self.table_size = chain, len(chain.pairs)
        self.pairs = {(above, i) for i, above in enumerate(chain.neighbours.tolist()) if above != NO_NEIGHBOUR}
        # By place: the cell of its row; for a spare row, the last cell.
        self.cells = np.repeat(np.arange(len(chain.rows)), np.diff(chain.rows, append=len(chain.pairs)))

    def view(self, table: np.ndarray, pair: Pair) -> np.ndarray:
        chain = self._chain
        first, last = chain.starts[pair[1] : pair[1] + 2]
        return table[chain.rows[first] :][: (last - first) * chain.widths[first]].reshape(last - first, -1).T


@lean_kernel
def place_chances(chain: ChainTables, chances: Floats) -> None:
    """The chance of each place, from their sums."""
    for c in range(len(chain.rows)):
        row, width, later = chain.rows[c], chain.widths[c], 0.0
        for t in range(width - 1, -1, -1):
            tail = chain.shares[row + width + t] - chain.shares[row + t]
            chances[row + t], later = tail - later, tail


@lean_kernel
def reverse_scores(source: ChainTables, target: ChainTables, table: Floats) -> None:
    """Lays out the scores of one chain in a table for another that runs the other way."""
    table[:] = 0.0
    for c in range(len(source.rows)):
        i = source.positions[c]
        if source.neighbours[i] == NO_NEIGHBOUR:
            for t in range(target.widths[c]):
                table[target.rows[c] + t] += source.pairs[source.rows[c]]
            continue
        other, column = source.starts[source.neighbours[i]], c - source.starts[i]
        for t in range(source.widths[c]):
            table[target.rows[other + t] + column] += source.pairs[source.rows[c] + t]


@lean_kernel
def reverse_shares(source: ChainTables, target: ChainTables) -> None:
    """Gives a chain the summed chances of one that runs the other way. The two share `below`."""
    shares = source.shares
    for c in range(len(target.rows)):
        i, width = target.positions[c], target.widths[c]
        row = target.rows[c] + width
        if target.neighbours[i] == NO_NEIGHBOUR:
            target.shares[row] = source.below[c]
            continue
        other, dearer = target.starts[target.neighbours[i]], c + 1 - target.starts[i]
        total = source.rows[other + width - 1] + source.widths[other]
        for t in range(width):
            before = source.rows[other + t]
            target.shares[row + t] = shares[total] - shares[before]
            if dearer < source.widths[other]:
                target.shares[row + t] -= shares[total + dearer] - shares[before + dearer]
