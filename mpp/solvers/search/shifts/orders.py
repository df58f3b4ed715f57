"""Under `max` with no ladder, anneals the order of the products along a grid of prices, on bit sets of consumers.

The dearest product takes all who can afford it, the next takes from the rest, and so on. Scoring a price list is then
a few operations for 64 consumers, which makes it cheap to try the exchanges that shifts of one block seldom find.
"""

from typing import NamedTuple

import numpy as np

from mpp.rules.allowed import AllowedPrices, pattern_floor
from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.runtime.jit import count_bits, inline, lean_kernel, subkernel
from mpp.solvers.search.draws import draw, uniform
from mpp.solvers.search.shifts.state import SearchSpace, Walker, assign_purchases
from mpp.solvers.search.shifts.walks import TUNING, descend, natural_temperature
from mpp.solvers.search.turns import SLICE, Slices

_MOST_PRODUCTS = 40
_BITS = (500, 30_000)  # With fewer consumers, shifts are cheap enough. More share so many bits.
_LEVELS = 256  # quantiles of the budgets; half as many again are spread over the upper half
_HEATS = (0.25, 0.025)  # shares of the natural temperature
_DOUBLINGS = 4  # A product moves by up to 2^3 places, or by twice the square of that in levels.
_PLACE = np.dtype([("product", "i8"), ("level", "i8")])  # A line-up has one for each product, from the dearest down.


class BuyerSets(NamedTuple):
    grid: Ints  # the price at each level, rising
    usable: Flags  # by product and level: whether it may take that price
    pays: Floats  # by product and level: what one bit earns
    buyers: np.ndarray  # by product and level: the consumers to whom it is open, as bits of equal weight


class OrderWalker(NamedTuple):
    line_up: np.ndarray
    trial: np.ndarray
    best: np.ndarray
    best_value: Floats
    left: np.ndarray  # by place: the consumers whom no dearer product took; the last row is scratch
    earned: Floats  # by place: what the dearer products earn
    random: np.ndarray


def suits(space: SearchSpace) -> bool:
    if space.has_ladder or not 2 < len(space.costs) <= _MOST_PRODUCTS:
        return False
    return bool((space.slopes > 0).all() and np.count_nonzero(np.diff(space.starts)) >= _BITS[0])


def buyer_sets(space: SearchSpace) -> BuyerSets:
    size, total, levels = len(space.costs), space.weights.sum(), _LEVELS
    bits = round(min(total / max(space.weights.min(), total / _BITS[1]), _BITS[1]))
    rows = np.searchsorted(np.cumsum(space.weights), (np.arange(bits) + 0.5) * (total / bits))
    common = np.quantile(space.caps, np.linspace(0, 1, levels), method="lower")
    dear = np.geomspace(max(1, common[levels // 2]), max(1, common[-1]), levels // 2).astype(np.int64)
    grid = np.unique(np.r_[pattern_floor(space.period, space.offsets, np.r_[common, dear]), space.lows, space.highs])
    allowed = AllowedPrices(space.period, space.offsets, space.lows, space.highs)
    usable = (allowed.floor(np.arange(size)[:, None], grid) == grid) & (grid >= space.lows[:, None])
    buyers = np.zeros((size, len(grid), 8 * -(-bits // 64)), np.uint8)
    for i in range(size):
        column = slice(space.column_starts[i], space.column_starts[i + 1])
        entries = np.full(len(space.weights), -1)
        entries[space.column_consumers[column]] = space.column_entries[column]
        own, prices = entries[rows], grid[:, None]
        is_open = (own >= 0) & (space.floors[own] <= prices) & (prices <= space.caps[own])
        buyers[i, :, : -(-bits // 8)] = np.packbits(is_open, axis=1)
    return BuyerSets(grid, usable, (grid - space.costs[:, None]) * (total / bits), buyers.view(np.uint64))


def reorder(space: SearchSpace, sets: BuyerSets, shifter: Walker, work: float) -> Slices:
    """Anneals from the prices of a walker of shifts, which then descends from the best that were met."""
    start, heat = shifter.prices, natural_temperature(space, shifter)
    size, _, words = sets.buyers.shape
    levels = np.array([np.flatnonzero(sets.usable[i] & (sets.grid <= start[i]))[-1] for i in range(size)])
    line_up = np.array([(i, levels[i]) for i in np.argsort(-levels, kind="stable")], _PLACE)
    walker = OrderWalker(
        line_up=line_up,
        trial=line_up.copy(),
        best=line_up.copy(),
        best_value=np.array([-np.inf]),
        left=np.full((size + 2, words), ~np.uint64(0)),
        earned=np.zeros(size + 1),
        random=shifter.random,
    )
    for share in np.geomspace(*_HEATS, 2 + int(work / SLICE)):
        _anneal(sets, walker, heat * share, 2 * SLICE // (size * (words + size)))
        yield SLICE
    shifter.best_prices[:] = shifter.prices[:] = sets.grid[np.sort(walker.best, order="product")["level"]]
    shifter.best_value[0] = shifter.value[0] = assign_purchases(space, shifter.prices, shifter.held)
    yield from descend(space, shifter, TUNING.descent_sweeps)


@lean_kernel
def _anneal(sets: BuyerSets, walker: OrderWalker, temperature: float, steps: int) -> None:
    line_up, trial, left, earned = walker.line_up, walker.trial, walker.left, walker.earned
    size, changed = len(line_up), 0
    for _ in range(steps):
        for at in range(changed, size):
            i, level = line_up[at].product, line_up[at].level
            earned[at + 1] = earned[at] + sets.pays[i, level] * _sell(sets.buyers[i, level], left[at], left[at + 1])
        if earned[size] > walker.best_value[0]:
            walker.best_value[0] = earned[size]
            _copy(line_up, walker.best)
        _copy(line_up, trial)
        first, changed = _propose(trial, sets.usable, walker.random), size
        value, source = earned[first], first
        for at in range(first, size):
            i, level = trial[at].product, trial[at].level
            target = size + (source == size)  # Two rows in turn: a loop that writes where it reads gets no SIMD.
            value += sets.pays[i, level] * _sell(sets.buyers[i, level], left[source], left[target])
            source = target
        if first < size and value >= earned[size] + temperature * np.log(uniform(walker.random)):
            _copy(trial, line_up)
            changed = first


@subkernel
def _propose(trial: np.ndarray, usable: Flags, random: np.ndarray) -> int:
    """Changes the line-up and returns the first place that differs, or the number of places if the move is void."""
    size, step, distance = len(trial), 2 * draw(random, 2) - 1, 1 << draw(random, _DOUBLINGS)
    start = end = draw(random, size)
    if draw(random, 2):  # The prices stay where they are.
        end = start + step * (1 + draw(random, distance))
        if not 0 <= end < size:
            return size
        stride = end - start if draw(random, 2) else step
        for at in range(start, end, stride):
            trial[at].product, trial[at + stride].product = trial[at + stride].product, trial[at].product
    else:
        product, level = trial[start].product, trial[start].level - step * (1 + draw(random, 2 * distance * distance))
        if not 0 <= level < usable.shape[1]:
            return size
        while 0 <= end + step < size and (trial[end + step].level - level) * step > 0:
            trial[end] = trial[end + step]
            end += step
        trial[end].product, trial[end].level = product, level
    for at in range(min(start, end), max(start, end) + 1):
        if not usable[trial[at].product, trial[at].level]:
            return size
    return min(start, end)


@inline
def _sell(buyers: np.ndarray, before: np.ndarray, after: np.ndarray) -> int:
    sold = 0
    for word in range(len(buyers)):
        sold += count_bits(buyers[word] & before[word])
        after[word] = before[word] & ~buyers[word]
    return sold


@subkernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):
        target[at] = source[at]
