"""The moves of the line search. Each fills a batch with price lists near the current one that keep the rules on prices.

While the current list still has faults, a proposal may have as many, but never more.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Flags, Ints
from mpp.runtime.jit import lean_kernel, subkernel, zero
from mpp.solvers.search.draws import draw, uniform
from mpp.solvers.search.line.constraints import PriceConstraints, count_faults, push, rounded, slack

BATCH = 32  # price lists, the current one included


class MoveTuning(NamedTuple):
    block_share: float = 0.5  # of the shifts
    unlinking: float = 0.05  # the share that first withdraw a product to which the leader is linked
    group_moves: float = 2.0  # Under a limit on prices, that share is this many times the prices a product.
    few_neighbours: int = 3
    tight: float = 0.01  # A link with less slack than this share of the price joins its products in a block.
    other_prices: int = 5  # Beside breakpoints, a shift tries so many random prices and so many of other products.
    copy_odds: int = 4  # One swap in so many only copies a price, as every swap does on a ladder.
    entry_spread: float = 0.3  # A product comes on offer, or leaves its group, within this share of another's price.


_TUNING = MoveTuning()
_HASH_FACTOR = 0x2545F4914F6CDD1D

# The kinds of block, each as often as it is to be drawn: with no limit on the number of prices, and with one.
_EQUAL, _NEAR, _ONE_SIDE, _WHOLE = range(4)
_BLOCKS = np.array([_EQUAL, _EQUAL, _NEAR, _NEAR, _NEAR, _ONE_SIDE, _ONE_SIDE, _WHOLE])
_GROUP_BLOCKS = np.array([_EQUAL, _EQUAL, _EQUAL, _EQUAL, _NEAR, _ONE_SIDE, _ONE_SIDE, _WHOLE])
# The kinds of rearrangement, all as likely. With no limit on the number of prices, the last two are swaps too.
_REARRANGEMENTS = 4
_WITHDRAW, _SWAP, _MERGE_AND_SPLIT = range(_REARRANGEMENTS - 1)  # The last only merges.


class Proposals(NamedTuple):
    lists: Ints  # The first is the current price list.
    faults: Ints  # by list
    hashes: Ints
    random: np.ndarray
    in_region: Flags  # by position: whether moves may choose it
    # The rest is room, by position.
    start: Ints
    in_block: Flags
    equals: Ints
    levels: Ints


def new_proposals(size: int, random: np.ndarray) -> Proposals:
    return Proposals(
        lists=np.zeros((BATCH, size), np.int64),
        faults=np.zeros(BATCH, np.int64),
        hashes=np.zeros(BATCH, np.int64),
        random=random,
        in_region=np.ones(size, np.bool_),
        start=np.zeros(size, np.int64),
        in_block=np.zeros(size, np.bool_),
        equals=np.zeros(size, np.int64),
        levels=np.zeros(size, np.int64),
    )


@lean_kernel
def begin_at(rules: PriceConstraints, batch: Proposals, wanted: Ints, upward: bool) -> None:
    """Makes the current list from any prices, with as few faults as pushing them leaves."""
    prices = batch.lists[0]
    for i in range(len(prices)):
        prices[i] = rounded(rules, i, wanted[i], upward)
    _tie(wanted, batch.equals, rules.most_prices < len(prices))
    for direction in (upward, not upward):
        push(rules, prices, batch.equals, direction)
    batch.faults[0], batch.hashes[0] = count_faults(rules, prices, batch.levels), 0


@lean_kernel
def propose_shifts(rules: PriceConstraints, batch: Proposals, leader: int, breakpoints: Ints, reach: float) -> int:
    """Takes a block of prices to several places, up to this share of the leader's price away. Returns the count."""
    prices, start, random, in_block = batch.lists[0], batch.start, batch.random, batch.in_block
    size, count, price = len(prices), zero() + 1, prices[leader]
    for i in range(size):
        start[i], in_block[i] = prices[i], i == leader
    has_groups = rules.most_prices < size
    if price == WITHDRAWN:
        _make_room(rules, start, random)
        price, reach = breakpoints[draw(random, len(breakpoints))], np.inf
    elif len(rules.links) and uniform(random) < _TUNING.unlinking:
        _unlink(rules, start, leader, random)
    elif uniform(random) < (_TUNING.group_moves * rules.most_prices / size if has_groups else _TUNING.block_share):
        _grow_block(rules, batch, leader)
    _tie(start, batch.equals, has_groups and uniform(random) < 0.5)
    first, last = 0, 0
    for at in range(len(breakpoints)):
        first += breakpoints[at] < price * (1 - reach)
        last += breakpoints[at] <= price * (1 + reach)
    spaced, phase = min(last - first, BATCH - 2 - 2 * _TUNING.other_prices), uniform(random)
    in_proportion, width = uniform(random) < 0.5, 1 + price * min(reach, 1.0)
    for at in range(spaced + 2 * _TUNING.other_prices + 1):
        rounds_up = at % 2 == 0
        if at < spaced:
            target = breakpoints[first + int((at + phase) * (last - first) / spaced)]
        elif at < spaced + _TUNING.other_prices:
            target = price + int(width ** np.sqrt(uniform(random))) * (1 if rounds_up else -1)
        else:
            target = start[draw(random, size)] if at > spaced + _TUNING.other_prices else WITHDRAWN
            if abs(target - price) > price * reach and not (has_groups & (target != WITHDRAWN)):
                continue
        target, trial = rounded(rules, leader, target, rounds_up), batch.lists[count]
        for i in range(size):
            trial[i] = start[i]
            if in_block[i]:
                wanted = target
                if (i != leader) & (target != WITHDRAWN):
                    wanted = int(start[i] * (target / price) + 0.5) if in_proportion else start[i] + target - price
                trial[i] = rounded(rules, i, wanted, rounds_up)
        enters_from_below = (prices[leader] == WITHDRAWN) & rules.skips_rungs & rounds_up
        push(rules, trial, batch.equals, (target > prices[leader]) | enters_from_below)
        count += _is_kept(rules, batch, count)
    return count


@subkernel
def _grow_block(rules: PriceConstraints, batch: Proposals, leader: int) -> None:
    """Adds equal prices, a few rungs, all prices on one side or every price, and what is linked to them."""
    prices, in_block, in_region, random = batch.lists[0], batch.in_block, batch.in_region, batch.random
    size, price, step = len(prices), prices[leader], 2 * draw(random, 2) - 1
    has_groups, drawn = rules.most_prices < size, draw(random, len(_BLOCKS))
    kind = _GROUP_BLOCKS[drawn] if has_groups else _BLOCKS[drawn]
    end = leader + step * (1 + draw(random, _TUNING.few_neighbours))
    for i in range(size):
        is_near = min(leader, end) <= i <= max(leader, end)
        if kind == _EQUAL:
            joins = (prices[i] == price) & (has_groups | rules.has_ladder | in_region[i])
        elif kind == _NEAR:
            joins = is_near if rules.has_ladder else in_region[i] & (draw(random, size) < _TUNING.few_neighbours)
            joins &= (prices[i] == price) | ~has_groups
        elif kind == _ONE_SIDE:
            joins = ((prices[i] - price) * step >= 0) & (has_groups | in_region[i])
        else:
            joins = in_region[i] & ~has_groups
        in_block[i] |= joins & (prices[i] != WITHDRAWN)
    for _ in range(draw(random, 2) * _TUNING.few_neighbours):
        for at in range(len(rules.links)):
            link = rules.links[at]
            if slack(link, prices) <= _TUNING.tight * link.high_factor * prices[link.high]:
                in_block[link.high] = in_block[link.low] = in_block[link.high] | in_block[link.low]


@lean_kernel
def propose_rearrangements(rules: PriceConstraints, batch: Proposals, region: Ints, wanted: int) -> int:
    """Each list changes which products are offered, which share a price, or which is dearer. Returns the count."""
    prices, random = batch.lists[0], batch.random
    size, count, has_groups = len(prices), zero() + 1, rules.most_prices < len(prices)
    for _ in range(2 * BATCH):
        trial, kind, upward = batch.lists[count], draw(random, _REARRANGEMENTS), draw(random, 2) == 0
        one, two = region[draw(random, len(region))], region[draw(random, len(region))]
        for i in range(size):
            trial[i] = prices[i]
        if (prices[one] == WITHDRAWN) & (prices[two] != WITHDRAWN) & (kind != _WITHDRAW):
            _make_room(rules, trial, random)
            trial[one] = rounded(rules, one, prices[two] if has_groups else _near(prices[two], random), upward)
        elif kind == _WITHDRAW:
            trial[one], upward = rounded(rules, one, WITHDRAWN, upward), True
        elif has_groups & (kind != _SWAP):
            for i in range(size):  # Two groups merge,
                if prices[i] == prices[one]:
                    trial[i] = rounded(rules, i, prices[two], upward)
            one = region[draw(random, len(region))]
            if (kind == _MERGE_AND_SPLIT) & (trial[one] != WITHDRAWN):  # and perhaps one product starts another.
                before = trial[one]
                trial[one] = rounded(rules, one, _near(before, random), upward)
                upward = trial[one] > before
        else:
            trial[one], upward = rounded(rules, one, prices[two], upward), prices[two] > prices[one]
            if ~rules.has_ladder & (draw(random, _TUNING.copy_odds) > 0):
                trial[two] = rounded(rules, two, prices[one], upward)
        _tie(trial, batch.equals, has_groups and draw(random, 2) == 0)
        push(rules, trial, batch.equals, upward)
        count += _is_kept(rules, batch, count)
        if count > wanted:
            break
    return count


@subkernel
def _near(price: int, random: np.ndarray) -> int:
    return int(price * (1 + _TUNING.entry_spread * (2 * uniform(random) - 1)) + uniform(random))


@subkernel
def _make_room(rules: PriceConstraints, prices: Ints, random: np.ndarray) -> None:
    """Withdraws one product at random if the list has no room for another."""
    offered, candidates, leaver = 0, 0, -1
    for i in range(len(prices)):
        offered += prices[i] != WITHDRAWN
        if (prices[i] != WITHDRAWN) & rules.domains[i].optional:
            candidates += 1
            leaver = i if draw(random, candidates) == 0 else leaver
    if (offered >= rules.most_products) & (rules.most_products < len(prices)) & (leaver >= 0):
        prices[leaver] = WITHDRAWN


@subkernel
def _unlink(rules: PriceConstraints, prices: Ints, leader: int, random: np.ndarray) -> None:
    """Frees the leader of one of its links, by withdrawing the product at the other end."""
    first = draw(random, len(rules.links))
    for step in range(len(rules.links)):
        link = rules.links[(first + step) % len(rules.links)]
        other = link.high + link.low - leader
        if ((link.high == leader) != (link.low == leader)) and rules.domains[other].optional & rules.skips_rungs:
            prices[other] = WITHDRAWN
            return


@subkernel
def _tie(prices: Ints, equals: Ints, keeps_groups: bool) -> None:
    """Joins equal prices in cycles, or leaves each position on its own."""
    for i in range(len(prices)):
        equals[i] = i
        for k in range(i if keeps_groups else 0):
            if prices[k] == prices[i]:
                equals[i], equals[k] = equals[k], i
                break


@subkernel
def _is_kept(rules: PriceConstraints, batch: Proposals, row: int) -> bool:
    """Whether a list is new to the batch, and has no more faults than the current one."""
    code = 0
    for i in range(batch.lists.shape[1]):
        code = (code ^ (code >> 29)) * _HASH_FACTOR + batch.lists[row, i] - batch.lists[0, i]
    for earlier in range(row):
        if batch.hashes[earlier] == code:
            return False
    batch.hashes[row], batch.faults[row] = code, count_faults(rules, batch.lists[row], batch.levels)
    return batch.faults[row] <= batch.faults[0]
