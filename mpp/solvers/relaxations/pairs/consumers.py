"""The two passes over the undecided consumers: one sums their terms, and one moves their multipliers."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import inline, lean_kernel
from mpp.solvers.relaxations.pairs.grid import CellGrid, aligned_zeros
from mpp.solvers.relaxations.pairs.lanes import (
    WIDTH,
    any_positive,
    before_lane,
    filled,
    first_lane,
    from_lane,
    larger,
    last_lane,
    load,
    smaller,
    store,
    sums_from,
    sums_up_to,
    total,
    where_positive,
)
from mpp.solvers.relaxations.pairs.terms import BoxTerms, Cuts, OpenOptions, Rivals, Singles

_single: Callable[[float], float] = cast(Any, np.float32)
_signed: Callable[[int], int] = cast(Any, np.int64)
_unsigned: Callable[[int], int] = cast(Any, np.uint64)  # spares each use as an index the test for a negative one
_ONE = _unsigned(1)
# These keep the steps of an option finite where it has almost no chance, and where it leaves almost nothing to share.
_LEAST_STAKE = 1e-5
_LEAST_REST = 0.02


class TermSums(NamedTuple):
    """Sums of terms. After `tables.find_chances`, the same places hold the chance that such a term counts."""

    cells: np.ndarray
    staircases: np.ndarray
    corners: np.ndarray


class ConsumerSpace(NamedTuple):
    """Working space for one thread."""

    costs: Floats  # by position
    margins: np.ndarray  # by cell, at its top
    charges: np.ndarray  # by level: the sum of its cuts
    rises: np.ndarray  # by cell of one option: the charges that begin there; 0 between uses
    rests: np.ndarray  # by cell of one option: the margin that her base and cuts leave uncovered
    chances: np.ndarray  # by cell of one option: how likely she is to buy there
    below: np.ndarray  # by level: how likely she is to buy below it
    targets: np.ndarray  # by rival of one option
    sold: np.ndarray  # by cell: the weight that buys there


class StepSizes(NamedTuple):
    """As shares of what a consumer can pay."""

    shares: float
    bases: float
    cuts: float
    inertia: float


def consumer_space(grid: CellGrid, levels: int, dtype: type) -> ConsumerSpace:
    row = grid.stride + WIDTH
    sizes = grid.lows.size, levels, row, row, row, levels, len(grid.counts), grid.lows.size
    return ConsumerSpace(np.zeros(len(grid.counts)), *(aligned_zeros(size, dtype) for size in sizes))


@lean_kernel
def sum_terms(terms: BoxTerms, first: int, last: int, stride: int, space: ConsumerSpace, sums: TermSums) -> None:
    """Adds all but the bases, in the precision of `sums`."""
    undecided, options, rivals, levels, cuts = terms
    for row in range(_unsigned(first), _unsigned(last)):
        weight, first_level = undecided.weights[row], undecided.levels[row]
        level_count = _unsigned(undecided.levels[row + _ONE] - first_level)
        for level in range(level_count):
            charge = 0.0
            for cut in _span(levels.cuts, first_level + _signed(level)):
                charge += cuts.values[cut]
                sums.corners[np.uint32(cuts.corners[cut])] += weight * cuts.values[cut]
            space.charges[level] = charge
        for option in _span(undecided.options, row):
            begin, end = _find_rests(options, option, stride, undecided.bases[row], level_count, space)
            if begin == end:
                continue
            whole = 0.0
            for rival in _span(options.rivals, option):
                whole += rivals.shares[rival]
            if whole == 0:
                _add(sums.cells, options.items[option] * stride, space.rests, begin, end, weight)
            for rival in _span(options.rivals, option):
                if rivals.shares[rival] > 0:
                    share = rivals.shares[rival] * (weight / whole)
                    _add(sums.staircases, rivals.staircases[rival], space.rests, begin, end, share)


@lean_kernel
def take_step(
    terms: BoxTerms, first: int, last: int, stride: int, space: ConsumerSpace, chances: TermSums, sizes: StepSizes
) -> None:
    """One step of projected gradient descent with momentum, on the bound as the temperature smooths it."""
    undecided, options, rivals, levels, cuts = terms
    for row in range(_unsigned(first), _unsigned(last)):
        scale, first_level = undecided.scales[row], undecided.levels[row]
        level_count, bought = _unsigned(undecided.levels[row + _ONE] - first_level), _single(0)
        for level in range(level_count):
            charge = _single(0)
            for cut in _span(levels.cuts, first_level + _signed(level)):
                charge += cuts.values[cut]
            space.charges[level], space.below[level] = charge, 0.0
        for option in _span(undecided.options, row):
            begin, end = _find_rests(options, option, stride, undecided.bases[row], level_count, space)
            if begin == end:
                continue
            cells = options.items[option] * stride
            _move_shares(options, option, rivals, cells, begin, end, space, chances, scale, sizes)
            later = filled(space.chances, 0.0)
            for at in range(end - WIDTH, begin - WIDTH, -WIDTH):
                chance = where_positive(load(space.chances, at), load(space.rests, at))
                store(space.sold, cells + at, load(space.sold, cells + at) + chance * undecided.weights[row])
                later = sums_from(chance) + first_lane(later)
                store(space.chances, at, later)
            space.chances[_unsigned(end)] = 0.0
            bought += space.chances[_unsigned(begin)]
            for level in range(level_count):
                space.below[level] += space.chances[_unsigned(min(max(options.charged[option, level], begin), end))]
        pull = sizes.bases * scale * min(bought - 1, 1.0)
        base = max(undecided.bases[row] + sizes.inertia * undecided.momenta[row] + pull, 0.0)
        undecided.momenta[row], undecided.bases[row] = base - undecided.bases[row], base
        for level in range(level_count):
            below = min(space.below[level], _single(1))
            _move_cuts(cuts, levels.cuts, first_level + _signed(level), chances.corners, below, scale, sizes)


@inline
def _span(starts: np.ndarray, row: int) -> range:
    return range(_unsigned(starts[_unsigned(row)]), _unsigned(starts[_unsigned(row) + _ONE]))


@inline
def _add(sums: np.ndarray, first: int, values: np.ndarray, begin: int, end: int, weight: float) -> None:
    for at in range(begin, end, WIDTH):
        store(sums, first + at, load(sums, first + at) + load(values, at) * weight)


@inline
def _find_rests(
    options: OpenOptions, option: int, stride: int, base: float, level_count: int, space: ConsumerSpace
) -> tuple[int, int]:
    """Fills `space.rests`, and returns the whole lanes outside which they are 0."""
    cells, count, begin, end = options.items[option] * stride, _signed(options.ends[option]), 0, 0
    for level in range(level_count):
        space.rises[options.charged[option, level]] += space.charges[level]
    charge, most = filled(space.rises, base), options.pays[option] - space.costs[options.items[option]]
    for at in range(0, count, WIDTH):
        charge = sums_up_to(load(space.rises, at)) + last_lane(charge)
        store(space.rises, at, filled(space.rises, 0.0))
        rest = smaller(load(space.margins, cells + at), most) - charge
        rest = larger(from_lane(before_lane(rest, count - at), _signed(options.begins[option]) - at), 0.0)
        store(space.rests, at, rest)
        paying = any_positive(rest)
        begin, end = at if paying and end == 0 else begin, at + WIDTH if paying else end
    space.rises[options.ends[option]] = 0.0
    return begin, end


@inline
def _move_shares(
    options: OpenOptions,
    option: int,
    rivals: Rivals,
    cells: int,
    begin: int,
    end: int,
    space: ConsumerSpace,
    chances: TermSums,
    scale: float,
    sizes: StepSizes,
) -> None:
    """Shifts an option's shares to the rivals that block it most. Also fills `space.chances`."""
    first = _unsigned(options.rivals[option])
    count = _unsigned(options.rivals[option + _ONE]) - first
    stake = filled(space.rests, 0.0)
    for at in range(begin, end, WIDTH):
        rest, mass = load(space.rests, at), load(chances.cells, cells + at)
        stake = stake + mass * rest * (rest + _LEAST_REST * scale)
        store(space.chances, at, mass * (count == 0))
    size = _single(sizes.shares * scale / (total(stake) + _LEAST_STAKE * scale * scale))
    inertia, highest = _single(sizes.inertia), _single(-np.inf)
    for rival in range(count):
        place, share, paid = rivals.staircases[first + rival], rivals.shares[first + rival], filled(space.rests, 0.0)
        for at in range(begin, end, WIDTH):
            unblocked = load(chances.staircases, place + at)
            paid = paid + unblocked * load(space.rests, at)
            store(space.chances, at, load(space.chances, at) + unblocked * share)
        target = share + inertia * rivals.momenta[first + rival] - size * total(paid)
        space.targets[rival], highest = target, target if target > highest else highest
    if count > 1:
        offset = _simplex_offset(space.targets, count, highest - _single(1))
        for rival in range(count):
            share = _positive_part(space.targets[rival] - offset)
            rivals.momenta[first + rival], rivals.shares[first + rival] = share - rivals.shares[first + rival], share


@inline
def _simplex_offset(targets: Singles, count: int, offset: float) -> float:
    """What to take from every target so that the parts above 0 add up to 1. Newton's method, from a lower offset."""
    for _ in range(2):
        above, excess = _single(0), _single(-1)
        for at in range(count):
            above += _single(targets[at] > offset)
            excess += _positive_part(targets[at] - offset)
        offset += excess / above
        if above < 3:
            break
    return offset


@inline
def _move_cuts(
    cuts: Cuts, starts: Ints, level: int, chances: Singles, below: float, scale: float, sizes: StepSizes
) -> None:
    """A cut grows while she is likelier to buy below its level than both its products are to fall short of it."""
    count = _single(starts[level + 1] - starts[level])
    size = _single(sizes.cuts * scale / np.sqrt(count + _single(1)))
    inertia = _single(sizes.inertia)
    for cut in _span(starts, level):
        pull = size * (below - chances[np.uint32(cuts.corners[cut])])
        value = _positive_part(cuts.values[cut] + inertia * cuts.momenta[cut] + pull)
        cuts.momenta[cut], cuts.values[cut] = value - cuts.values[cut], value


@inline
def _positive_part(value: float) -> float:
    return value if value > 0 else _single(0)
