"""Joins the better parts of two price lists. In a sparse market, they differ in groups that share no consumer."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Indices, Ints
from mpp.runtime.jit import lean_kernel
from mpp.solvers.search.shifts.state import SearchSpace, assign_purchases

_FEWEST_PRODUCTS = 7  # With fewer, crossing gains too little to be worth compiling.


def crossed(space: SearchSpace, better: Ints, value: float, other: Ints) -> tuple[Ints, float]:
    """`better`, whose objective is `value`, with each group of `other`'s prices that raises it."""
    if len(better) < _FEWEST_PRODUCTS:
        return better, value
    held = np.empty(len(space.weights), np.int32)
    for cautious in (True, False):
        groups = np.arange(len(better), dtype=np.int32)
        _link(space, better, other, cautious, groups)
        differing = np.unique(groups[better != other])
        for group in differing if len(differing) > 1 else ():
            trial = np.where(groups == group, other, better)
            if (
                not (space.has_ladder and (np.diff(trial) > 0).any())
                and (reached := assign_purchases(space, trial, held)) > value
            ):
                better, value = trial, reached
    return better, value


@lean_kernel
def _link(space: SearchSpace, one: Ints, two: Ints, cautious: bool, groups: Indices) -> None:
    """Groups the repriced products that a consumer buys under either list or, if cautious, under any mix of them."""
    starts, items, floors, caps, appeals = space.starts, space.items, space.floors, space.caps, space.appeals
    for j in range(len(starts) - 1):
        sure = best_one = best_two = -WITHDRAWN
        slope = space.slopes[j]
        for linking in range(2):
            previous = -1
            for e in range(starts[j], starts[j + 1]):
                i = items[e]
                key_one = appeals[e] + slope * one[i] if floors[e] <= one[i] <= caps[e] else -WITHDRAWN
                key_two = appeals[e] + slope * two[i] if floors[e] <= two[i] <= caps[e] else -WITHDRAWN
                if not linking:
                    sure = max(sure, min(key_one, key_two))
                    best_one, best_two = max(best_one, key_one), max(best_two, key_two)
                    continue
                bought = key_one == best_one > -WITHDRAWN or key_two == best_two > -WITHDRAWN
                if one[i] != two[i] and (bought or (cautious and max(key_one, key_two) > sure)):
                    root = groups[i]
                    if previous >= 0 and root != groups[previous]:
                        for k in range(len(groups)):
                            if groups[k] == root:
                                groups[k] = groups[previous]
                    previous = i
