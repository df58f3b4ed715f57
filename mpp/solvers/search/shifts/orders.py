"""Under `max` with no ladder, anneals the order of the products along a grid of prices, on bit sets of consumers.

The dearest product takes all who can afford it, the next takes from the rest, and so on. Scoring a price list is then
a few operations for 64 consumers, which makes it cheap to try the exchanges that shifts of one block seldom find.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.rules.allowed import AllowedPrices, pattern_floor
from mpp.runtime.arrays import Flags, Floats, Ints
from mpp.runtime.jit import count_bits, inline, lean_kernel, subkernel
from mpp.solvers.search.draws import draw, random_state, uniform
from mpp.solvers.search.shifts.state import SearchSpace


class OrderTuning(NamedTuple):
    most_products: int = 40
    fewest_consumers: int = 500  # Below it the other moves are cheap enough.
    most_bits: int = 30_000
    levels: int = 256  # quantiles of the budgets; half as many again are spread over the upper half
    steps_a_pair: int = 2500  # of products, in a default run,
    most_work: int = 4_000_000_000  # unless that reads more words than this
    slice: int = 20_000  # steps between two looks at the clock
    fewest_slices: int = 8
    hot: float = 0.25  # shares of the natural temperature
    cold: float = 0.025
    exchanges: int = 3  # moves in ten that exchange two products,
    reorderings: int = 5  # or else move one past several; the rest change a price
    place_doublings: int = 4  # A product moves by up to 2^3 places,
    level_doublings: int = 6  # or 2^6 levels.


_TUNING = OrderTuning()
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
    if space.has_ladder or not 2 < len(space.costs) <= _TUNING.most_products:
        return False
    return bool((space.slopes > 0).all() and np.count_nonzero(np.diff(space.starts)) >= _TUNING.fewest_consumers)


def buyer_sets(space: SearchSpace) -> BuyerSets:
    size, total, levels = len(space.costs), space.weights.sum(), _TUNING.levels
    bits = round(min(total / max(space.weights.min(), total / _TUNING.most_bits), _TUNING.most_bits))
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


def usual_steps(sets: BuyerSets) -> int:
    size, _, words = sets.buyers.shape
    return min(_TUNING.steps_a_pair * size**2, _TUNING.most_work // (size * words))


def reordered(sets: BuyerSets, start: Ints, heat: float, steps: int, seed: int, stop: Callable[[], bool]) -> Ints:
    """The best allowed prices that one annealing from `start` meets. `heat` is the natural temperature."""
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
        random=random_state(seed),
    )
    slices = max(_TUNING.fewest_slices, steps // _TUNING.slice)
    for temperature in heat * np.geomspace(_TUNING.hot, _TUNING.cold, slices):
        if not stop():
            _anneal(sets, walker, temperature, steps // slices)
    return sets.grid[np.sort(walker.best, order="product")["level"]]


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
    size, kind, step = len(trial), draw(random, 10), 2 * draw(random, 2) - 1
    start = end = draw(random, size)
    if kind < _TUNING.reorderings:  # The prices stay where they are.
        doublings = draw(random, _TUNING.place_doublings)
        end = start + step * (1 + draw(random, 1 << doublings))
        if not 0 <= end < size:
            return size
        stride = end - start if kind < _TUNING.exchanges else step
        for at in range(start, end, stride):
            trial[at].product, trial[at + stride].product = trial[at + stride].product, trial[at].product
    else:
        doublings = draw(random, _TUNING.level_doublings)
        product, level = trial[start].product, trial[start].level - step * (1 + draw(random, 2 << doublings))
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
