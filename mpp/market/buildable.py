"""The combinations of options that no `never` rules out, as the paths of a graph with one layer for each attribute.

A node stands for the bans that the options so far may still complete. So the designs can be counted, and any one of
them found by its number, without listing them.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mpp.errors import TooLargeError
from mpp.runtime.arrays import Flags, Ints

MOST_STEPS = 1_000_000  # edges of the graph
_RULED_OUT = 0  # The first node of every layer, from which no path leads on.

Ban = Mapping[int, Collection[int]]  # by attribute, the options that it names. A design with one of each is ruled out.


class Buildable:
    """Designs are given as their options: designs x attributes."""

    def __init__(self, sizes: Sequence[int], bans: Sequence[Ban]) -> None:
        # By attribute, nodes x options: the next node. Stored batches are matched by these.
        self.steps: list[Ints] = []
        nodes, edges = [(1 << len(bans)) - 1], 0  # A node is a set of bans, with one bit for each.
        for attribute, size in enumerate(sizes):
            if (edges := edges + len(nodes) * size) > MOST_STEPS:
                raise TooLargeError('"never" ties too many attributes together. Merge the tied attributes into one.')
            ending = _bits([max(ban) == attribute for ban in bans])
            met = [_bits([option in ban.get(attribute, (option,)) for ban in bans]) for option in range(size)]
            following: dict[int, int] = {}
            steps = [
                [
                    _RULED_OUT if node & own & ending else following.setdefault(node & own, len(following) + 1)
                    for own in met
                ]
                for node in nodes
            ]
            self.steps.append(np.array([[_RULED_OUT] * size, *steps], np.int64))
            nodes = list(following)
        paths = np.array([0] + [1] * len(nodes))
        self._paths_up_to: list[Ints] = []  # as the steps: the paths through this option and the earlier ones
        for layer in reversed(self.steps):
            self._paths_up_to.insert(0, np.cumsum(paths[layer], axis=1))
            paths = self._paths_up_to[0][:, -1]
        self.count = int(paths[1])

    def holds(self, options: Ints) -> Flags:
        nodes = np.ones(len(options), np.int64)
        for steps, chosen in zip(self.steps, options.T, strict=True):
            nodes = steps[nodes, chosen]
        return nodes != _RULED_OUT

    def numbered(self, numbers: Ints) -> Ints:
        """The designs with these numbers, which run from 0 to below `count`, in the order of their codes."""
        nodes, left, options = np.ones(len(numbers), np.int64), numbers.copy(), []
        for steps, paths_up_to in zip(self.steps, self._paths_up_to, strict=True):
            chosen = np.zeros(len(numbers), np.int64)
            for option in range(steps.shape[1] - 1):
                chosen += paths_up_to[nodes, option] <= left
            left -= np.where(chosen > 0, paths_up_to[nodes, chosen - 1], 0)
            nodes = steps[nodes, chosen]
            options.append(chosen)
        return np.column_stack(options)


def _bits(flags: Sequence[bool]) -> int:
    return sum(1 << place for place, flag in enumerate(flags) if flag)
