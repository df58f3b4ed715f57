"""The items that are worth trying in a place of the line, where there are too many to try them all."""

import numpy as np

from mpp.runtime.arrays import Ints, distinct
from mpp.solvers.selection.catalogue import Catalogue

_MOST_CHANGES = 3  # of options, in a design that is drawn near a member


def neighbours(catalogue: Catalogue, own: Ints, members: Ints, count: int, rng: np.random.Generator) -> Ints:
    """The item in the place, every design that differs from it in one option, and about `count` more.

    `own` holds that item, or none. Some of the others are drawn from all, and most designs near a member of the line.
    """
    design, listed = catalogue.design, catalogue.listed
    if catalogue.count <= count:
        return catalogue.everything
    drawn = catalogue.numbered(rng.integers(catalogue.count, size=count // 4 if design else count))
    if design is None:
        return distinct(np.append(own, drawn))
    own_options, others = (design.options(each[each >= listed] - listed) for each in (own, np.append(members, drawn)))
    changed = [_with_one_change(options, design.sizes) for options in own_options]
    if len(parents := np.vstack([others[: catalogue.most], *[own_options] * catalogue.most])):
        changed.append(_with_few_changes(parents, design.sizes, count, rng))
    designs = [listed + design.codes(each[design.buildable.holds(each)]) for each in changed]
    return distinct(np.concatenate([own, drawn, rng.permutation(listed)[:count], *designs]))


def _with_one_change(options: Ints, sizes: Ints) -> Ints:
    changed, attributes = np.tile(options, (sizes.sum(), 1)), np.repeat(np.arange(len(sizes)), sizes)
    changed[np.arange(len(changed)), attributes] = np.concatenate(list(map(np.arange, sizes)))
    return changed


def _with_few_changes(parents: Ints, sizes: Ints, count: int, rng: np.random.Generator) -> Ints:
    changed = parents[rng.integers(len(parents), size=count)]
    for attributes in rng.integers(len(sizes), size=(_MOST_CHANGES, count)):
        changed[np.arange(count), attributes] = rng.integers(sizes[attributes])
    return changed
