"""Sales under first choice. Only a row whose favourite may differ within a batch is scored under each of its lists."""

from typing import NamedTuple

import numpy as np

from mpp.choice.first import TIE
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import kernel, vector_subkernel
from mpp.solvers.utilities.pieces import segment_at
from mpp.solvers.utilities.respondents import NEVER, Respondents

_RANGE_WORK, _CONTENDER_WORK = 3.0, 80.0  # nanoseconds for one row and position: to sift it, and to score it


class _Batch(NamedTuple):
    """The tables are positions x lists."""

    segments: Ints
    beyond: Floats  # the price less the segment's knot
    margins: Floats  # They settle ties.
    sold: Floats
    least: Ints  # by position: its lowest price
    most: Ints
    top: Floats  # by list: the utility of the favourite so far of the row at hand,
    margin: Floats  # its margin,
    chosen: Ints  # and its position, or -1


class _Ranges(NamedTuple):
    """Of one block's utilities over a batch."""

    highest: Floats  # positions x lanes
    lowest: Floats  # by lane, for the position at hand
    sure: Floats  # by lane: under every list, her favourite has more utility than this
    contenders: Ints  # by lane: the options that may have as much,
    last: Ints  # and the last position among them, or -1


@kernel
def count_choices(respondents: Respondents, tie_costs: Ints, lists: Ints, sold: Floats) -> float:
    """Fills `sold`, which is lists x positions, and returns the work done."""
    (blocks, lanes), (count, size) = respondents.weights.shape, lists.shape
    tables, ends, by_list = np.zeros((3, size, count)), np.zeros((2, size), np.int64), np.zeros((2, count))
    segments, chosen = np.zeros((size, count), np.int64), np.zeros(count, np.int64)
    batch = _Batch(segments, tables[0], tables[1], tables[2], ends[0], ends[1], by_list[0], by_list[1], chosen)
    ranges = _Ranges(
        np.zeros((size, lanes)), np.zeros(lanes), np.zeros(lanes), np.zeros(lanes, np.int64), np.zeros(lanes, np.int64)
    )
    for i in range(size):
        batch.least[i] = batch.most[i] = lists[0, i]
        for row in range(count):
            price = lists[row, i]
            segments[i, row] = segment_at(respondents, i, price)
            batch.beyond[i, row] = price - respondents.knots[segments[i, row]]
            batch.margins[i, row] = price - tie_costs[i]
            batch.least[i], batch.most[i] = min(batch.least[i], price), max(batch.most[i], price)
    steady, scored = np.zeros(size + 1), 0
    for block in range(blocks):
        _sift(respondents, block, batch, ranges)
        for lane in range(lanes):
            if ranges.contenders[lane] == 1:
                steady[ranges.last[lane] + 1] += respondents.weights[block, lane]
            else:
                _score_row(respondents, block, lane, ranges, batch)
                scored += ranges.contenders[lane]
    for i in range(size):
        for row in range(count):
            sold[row, i] = steady[i + 1] + batch.sold[i, row]
    return _RANGE_WORK * blocks * lanes * size + _CONTENDER_WORK * scored


@vector_subkernel
def _sift(respondents: Respondents, block: int, batch: _Batch, ranges: _Ranges) -> None:
    highest, lowest, sure, contenders, last = ranges
    knots, outside, lanes = respondents.knots, respondents.outside[block], len(sure)
    for lane in range(lanes):
        sure[lane] = outside[lane] - TIE
    for i in range(len(highest)):
        least, most = batch.least[i], batch.most[i]
        for lane in range(lanes):
            lowest[lane], highest[i, lane] = -NEVER, NEVER
        first, final = segment_at(respondents, i, least), segment_at(respondents, i, most)
        for segment in range(first, final + 1):
            near = float((least if segment == first else knots[segment]) - knots[segment])
            far = float((most if segment == final else knots[segment + 1]) - knots[segment])
            at_knot, slopes = respondents.utilities[block, segment], respondents.slopes[block, segment]
            for lane in range(lanes):
                one, two = at_knot[lane] + slopes[lane] * near, at_knot[lane] + slopes[lane] * far
                lowest[lane], highest[i, lane] = min(lowest[lane], one, two), max(highest[i, lane], one, two)
        for lane in range(lanes):
            sure[lane] = max(sure[lane], lowest[lane] - TIE)
    for lane in range(lanes):
        contenders[lane], last[lane] = outside[lane] >= sure[lane], -1
    for i in range(len(highest)):
        for lane in range(lanes):
            contends, before = highest[i, lane] >= sure[lane], last[lane]
            contenders[lane] += contends
            last[lane] = i if contends else before


@vector_subkernel
def _score_row(respondents: Respondents, block: int, lane: int, ranges: _Ranges, batch: _Batch) -> None:
    top, margin, chosen = batch.top, batch.margin, batch.chosen
    at_knots, slopes, weight = respondents.utilities[block], respondents.slopes[block], respondents.weights[block, lane]
    for row in range(len(top)):  # Buying nothing loses a tie to a margin of 0.
        top[row], margin[row], chosen[row] = respondents.outside[block, lane], -0.5, -1
    for i in range(ranges.last[lane] + 1):
        if ranges.highest[i, lane] < ranges.sure[lane]:
            continue
        for segment in range(segment_at(respondents, i, batch.least[i]), segment_at(respondents, i, batch.most[i]) + 1):
            at_knot, slope = at_knots[segment, lane], slopes[segment, lane]
            for row in range(len(top)):
                utility, own = at_knot + slope * batch.beyond[i, row], batch.margins[i, row]
                best, best_margin, winner = top[row], margin[row], chosen[row]
                wins = (utility - best > TIE) | ((utility - best > -TIE) & (own > best_margin))
                wins &= batch.segments[i, row] == segment
                top[row], margin[row] = utility if wins else best, own if wins else best_margin
                chosen[row] = i if wins else winner
    for i in range(ranges.last[lane] + 1):
        for row in range(len(top) * (ranges.highest[i, lane] >= ranges.sure[lane])):
            batch.sold[i, row] += weight if chosen[row] == i else 0.0
