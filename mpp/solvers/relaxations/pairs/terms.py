"""The terms of the inequality in one box, and the multipliers that a box hands down to those inside it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.runtime.arrays import Floats, Indices, Ints

Singles = NDArray[np.float32]
Bytes = NDArray[np.uint8]


class Undecided(NamedTuple):
    """The consumers who may buy any of two or more products in the box."""

    consumers: Ints
    weights: Floats
    options: Ints  # row starts
    levels: Ints  # row starts
    scales: Floats  # the most that she can pay, which sets the size of her steps
    bases: Singles
    momenta: Singles


class OpenOptions(NamedTuple):
    """The products that those consumers may buy."""

    items: Bytes
    begins: Bytes  # the first cell in which she may buy it
    ends: Bytes  # the cell after the last
    pays: Floats  # the most that she pays for it
    charged: Bytes  # by option and level: the first cell that is below the level
    rivals: Ints  # row starts


class Rivals(NamedTuple):
    """The other products that can block an option."""

    items: Bytes
    staircases: Indices  # where the term is summed with those of its shape
    shares: Singles
    momenta: Singles


class UtilityLevels(NamedTuple):
    utilities: Ints
    cuts: Ints  # row starts


class Cuts(NamedTuple):
    ones: Bytes
    others: Bytes
    corners: Indices  # the first place in the pair's table at which both products are short of the level
    values: Singles
    momenta: Singles


class BoxTerms(NamedTuple):
    undecided: Undecided
    options: OpenOptions
    rivals: Rivals
    levels: UtilityLevels
    cuts: Cuts


class PairList(NamedTuple):
    """The multipliers above 0 of one kind, each for a consumer and two products."""

    starts: Indices  # a row for each consumer of the market
    ones: Bytes
    others: Bytes
    values: Singles


class PairMultipliers(NamedTuple):
    bases: Singles  # by consumer of the market
    shares: PairList  # the option's product, then the rival's
    cuts: PairList
    cut_levels: Ints


def first_multipliers(bases: Floats) -> PairMultipliers:
    items = np.zeros(0, np.uint8)
    none = PairList(np.zeros(len(bases) + 1, np.int32), items, items, np.zeros(0, np.float32))
    return PairMultipliers(bases.astype(np.float32), none, none, np.zeros(0, np.int64))


def multipliers_of(terms: BoxTerms, consumers: int) -> PairMultipliers:
    undecided, options, rivals, levels, cuts = terms

    def starts(kept: Ints, row_starts: Ints) -> Indices:
        ends = np.zeros(consumers + 1, np.int32)
        ends[undecided.consumers + 1] = np.searchsorted(kept, row_starts[1:])
        return np.maximum.accumulate(ends)

    def owners(kept: Ints, row_starts: Ints) -> Ints:
        return np.repeat(np.arange(len(row_starts) - 1), np.diff(np.searchsorted(kept, row_starts)))

    bases = np.zeros(consumers, np.float32)
    bases[undecided.consumers] = undecided.bases
    shared, cutting = np.flatnonzero(rivals.shares > 0), np.flatnonzero(cuts.values > 0)
    share_starts, cut_starts = (
        starts(shared, options.rivals[undecided.options]),
        starts(cutting, levels.cuts[undecided.levels]),
    )
    return PairMultipliers(
        bases,
        PairList(
            share_starts, options.items[owners(shared, options.rivals)], rivals.items[shared], rivals.shares[shared]
        ),
        PairList(cut_starts, cuts.ones[cutting], cuts.others[cutting], cuts.values[cutting]),
        levels.utilities[owners(cutting, levels.cuts)],
    )
