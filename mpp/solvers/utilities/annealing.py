"""Annealing on whole curves: a move works out the value at every price of one position's grid, and draws from them."""

from typing import NamedTuple

import numpy as np

from mpp.choice.first import TIE
from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import inline, kernel, subkernel, vector_subkernel
from mpp.solvers.relaxations.majorants.separable import LineShape
from mpp.solvers.utilities.exponential import exponential
from mpp.solvers.utilities.pieces import fill_utilities, segment_at
from mpp.solvers.utilities.respondents import NEVER, Respondents


class SearchGrid(NamedTuple):
    starts: Ints  # by position
    prices: Ints  # allowed, and rising within each position


class Schedule(NamedTuple):
    """By move."""

    positions: Ints
    temperatures: Floats  # 0 takes the best price
    draws: Floats  # uniform, from 0 to 1


class _Fallback(NamedTuple):
    """By lane: what she does without the position that moves."""

    top: Floats  # the highest utility
    odds: Floats  # under logit, the odds of all options, where those of the top one are 1
    value: Floats
    own: Floats  # working space


@kernel
def anneal(
    respondents: Respondents, shape: LineShape, costs: Floats, grid: SearchGrid, schedule: Schedule, prices: Ints
) -> None:
    """Leaves the best price list that it met in `prices`, which must be on the grid and keep to the shape."""
    (blocks, lanes), size = respondents.weights.shape, len(prices)
    current, utilities = np.zeros(size, np.int64), np.zeros((blocks, size, lanes))
    for position in range(size):
        _set_price(respondents, position, prices[position], current, utilities)
    fallback = _Fallback(np.zeros(lanes), np.zeros(lanes), np.zeros(lanes), np.zeros(lanes))
    curve, buyers, best = np.zeros(len(grid.prices) + 1), np.zeros(len(grid.prices) + 1), NEVER
    for move in range(len(schedule.positions)):
        position = schedule.positions[move]
        options = _open_prices(grid, shape, current, position)
        if len(options) < 2:
            continue
        for option in range(len(options) + 1):
            curve[option] = buyers[option] = 0.0
        for block in range(blocks):
            _fill_fallback(respondents, block, utilities[block], current, costs, position, fallback)
            if respondents.is_logit:
                _add_logit_curve(respondents, block, position, options, costs[position], fallback, curve)
            else:
                _add_switches(respondents, block, position, options, costs[position], fallback, curve, buyers)
        if not respondents.is_logit:
            rest = sold = 0.0
            for option in range(len(options)):
                rest, sold = rest + curve[option], sold + buyers[option]
                may_sell = options[option] < respondents.knots[respondents.starts[position + 1] - 1]
                curve[option] = rest + (sold * (options[option] - costs[position]) if may_sell else 0.0)
        top, drawn = _draw(curve[: len(options)], schedule.temperatures[move], schedule.draws[move], buyers)
        if curve[top] > best:
            best = curve[top]
            for other in range(size):
                prices[other] = options[top] if other == position else current[other]
        if options[drawn] != current[position]:
            _set_price(respondents, position, options[drawn], current, utilities)


@subkernel
def _set_price(respondents: Respondents, position: int, price: int, prices: Ints, utilities: Floats) -> None:
    prices[position], segment = price, segment_at(respondents, position, price)
    for block in range(len(utilities)):
        fill_utilities(respondents, block, segment, price, utilities[block, position])


@subkernel
def _count_below(prices: Ints, limit: float) -> int:
    low, high = 0, len(prices)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if prices[middle] < limit else (low, middle)
    return low


@inline
def _open_prices(grid: SearchGrid, shape: LineShape, prices: Ints, position: int) -> Ints:
    """Those of a position's grid that keep to the shape while the other prices stay."""
    first, last, offered = grid.starts[position], grid.starts[position + 1], 0
    for price in prices:
        offered += price != WITHDRAWN
    if prices[position] == WITHDRAWN and offered >= shape.most_offered:
        first = last
    while shape.has_ladder and position + 1 < len(prices) and grid.prices[first] < prices[position + 1]:
        first += 1
    while shape.has_ladder and position and grid.prices[last - 1] > prices[position - 1]:
        last -= 1
    return grid.prices[first:last]


@vector_subkernel
def _fill_fallback(
    respondents: Respondents, block: int, utilities: Floats, prices: Ints, costs: Floats, moving: int, rest: _Fallback
) -> None:
    top, odds, value, outside = rest.top, rest.odds, rest.value, respondents.outside[block]
    for lane in range(len(top)):
        top[lane], value[lane] = outside[lane], 0.0
    for position in range(len(prices)):
        margin = prices[position] - costs[position]
        for lane in range(len(top) * (position != moving)):
            lead = utilities[position, lane] - top[lane]
            is_chosen = (lead > TIE) | ((lead > -TIE) & (margin > value[lane]))
            top[lane], value[lane] = max(top[lane], utilities[position, lane]), margin if is_chosen else value[lane]
    if not respondents.is_logit:
        return
    for lane in range(len(top)):
        odds[lane], value[lane] = exponential(outside[lane] - top[lane]), 0.0
    for position in range(len(prices)):
        margin = prices[position] - costs[position]
        for lane in range(len(top) * (position != moving)):
            own = exponential(utilities[position, lane] - top[lane])
            odds[lane] += own
            value[lane] += own * margin
    for lane in range(len(top)):
        value[lane] /= odds[lane]


@vector_subkernel
def _add_logit_curve(
    respondents: Respondents, block: int, position: int, options: Ints, cost: float, rest: _Fallback, curve: Floats
) -> None:
    weights = respondents.weights[block]
    for option in range(len(options)):
        price, total = options[option], 0.0
        fill_utilities(respondents, block, segment_at(respondents, position, price), price, rest.own)
        for lane in range(len(weights)):
            chance = 1 / (1 + rest.odds[lane] * exponential(rest.top[lane] - rest.own[lane]))
            total += weights[lane] * (rest.value[lane] + chance * (price - cost - rest.value[lane]))
        curve[option] += total


@subkernel
def _add_switches(
    respondents: Respondents,
    block: int,
    position: int,
    options: Ints,
    cost: float,
    rest: _Fallback,
    earned: Floats,
    buyers: Floats,
) -> None:
    """Adds the changes, from each price to the next, in what the other positions earn and in this one's buyers."""
    weights, knots = respondents.weights[block], respondents.knots
    for lane in range(len(weights)):
        earned[0] += weights[lane] * rest.value[lane]
    for segment in range(respondents.starts[position], respondents.starts[position + 1] - 1):
        knot = knots[segment]
        start, stop = _count_below(options, float(knot)), _count_below(options, float(knots[segment + 1]))
        for lane in range(len(weights) * (start < stop)):
            slope = respondents.slopes[block, segment, lane]
            lead = respondents.utilities[block, segment, lane] - rest.top[lane] + TIE
            wins_low, wins_high = (
                lead + slope * (options[start] - knot) > 0,
                lead + slope * (options[stop - 1] - knot) > 0,
            )
            if not (wins_low or wins_high):
                continue
            first, last = start, stop
            if wins_low != wins_high:
                crossing = start + _count_below(options[start:stop], knot - lead / slope)
                first, last = (start, crossing) if wins_low else (crossing, stop)
            if first < last:  # At her last price she may be tied, and then takes the higher margin.
                edge = options[last - 1] if slope <= 0 else options[first]
                if lead + slope * (edge - knot) < 2 * TIE and edge - cost < rest.value[lane]:
                    first, last = (first + 1, last) if slope > 0 else (first, last - 1 if slope else first)
            buyers[first] += weights[lane]
            buyers[last] -= weights[lane]
            earned[first] -= weights[lane] * rest.value[lane]
            earned[last] += weights[lane] * rest.value[lane]


@vector_subkernel
def _draw(curve: Floats, temperature: float, draw: float, chances: Floats) -> tuple[int, int]:
    """The best option, and one drawn with a chance in proportion to exp(value / temperature)."""
    top, total = 0, 0.0
    for option in range(len(curve)):
        top = option if curve[option] > curve[top] else top
    if temperature == 0:
        return top, top
    highest = curve[top]
    for option in range(len(curve)):
        chances[option] = exponential((curve[option] - highest) / temperature)
        total += chances[option]
    left = draw * total
    for option in range(len(curve)):
        left -= chances[option]
        if left < 0:
            return top, option
    return top, top
