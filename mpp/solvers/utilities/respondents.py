"""A study as kernels see it: each position's utility as a broken line in its price, for blocks of rows side by side."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mpp.choice.first import TIE
from mpp.choice.utility_rule import UtilityRule, with_none
from mpp.market import LinearPrice, Study, TestedPrices
from mpp.market.money import MICRO, WITHDRAWN
from mpp.problem import Problem
from mpp.runtime.arrays import Floats, Ints, starts_of

EPSILON = 2.0**-52
NEVER = -1e250  # the utility of a product that she cannot buy
_NO_OPTION = -1e200  # Where everyone buys, she still buys nothing when nothing is offered.
_DEPTH = 60.0  # Under logit, a utility this far below that of buying nothing counts as no sale.
_LIKELY_DEPTH = 4.0  # A best price is seldom so high that nearly everyone's utility is this far below it.
_NEARLY_EVERYONE = 0.98
_ROUNDINGS = 8  # in one utility, here and in the evaluator together
_MOST_LANES, _LANE_STEP = 128, 16
GROUP_BLOCKS = 4  # Each run of so many blocks is a random sample of the rows.
SAMPLE_BLOCKS = 8 * GROUP_BLOCKS


class Respondents(NamedTuple):
    """Position i owns the segments `starts[i]:starts[i + 1]`. Each runs from its knot to just below the next one.

    A position's last knot is its *horizon*: from that price on, WITHDRAWN included, it sells nothing. Utilities include
    the scale. The last axis of every table is the *lane*, a row's place in its block; spare lanes have no weight.
    """

    is_logit: bool
    starts: Ints
    knots: Ints
    utilities: Floats  # blocks x segments x lanes, at the knot
    slopes: Floats  # blocks x segments x lanes, for each unit of price
    outside: Floats  # blocks x lanes: the competitors and buying nothing, as one option that earns nothing
    weights: Floats  # blocks x lanes
    slack: Floats  # blocks x lanes: how far a utility that matters may be from the evaluator's, by rounding

    @property
    def horizons(self) -> Ints:
        return self.knots[self.starts[1:] - 1]

    def sample(self, blocks: int) -> "Respondents":
        """The first blocks, with the weight of all."""
        if blocks >= len(self.weights):
            return self
        weights = self.weights[:blocks] * (self.weights.sum() / self.weights[:blocks].sum())
        tables = self.utilities[:blocks], self.slopes[:blocks], self.outside[:blocks], weights, self.slack[:blocks]
        return Respondents(self.is_logit, self.starts, self.knots, *tables)


class BrokenLine(NamedTuple):
    knots: Ints
    utilities: Floats  # segments x rows
    slopes: Floats
    size: Floats  # by row: the sum of the sizes of the numbers that make up a utility that matters
    likely_top: int


_built: WeakKeyDictionary[Problem, tuple[Respondents, Ints]] = WeakKeyDictionary()


def respondents_of(problem: Problem) -> tuple[Respondents, Ints]:
    """Also gives, by position, a price up to which a search should look closely. Both are built once for a problem."""
    if problem not in _built:
        _built[problem] = _build(problem)
    return _built[problem]


def broken_lines(problem: Problem) -> tuple[list[BrokenLine], Floats, Floats]:
    """By position; and by row the outside option's utility, which may be minus infinity, and the slack."""
    rule = problem.choice
    assert isinstance(rule, UtilityRule)
    study = rule.study(problem.market)
    is_logit, scale = rule.is_random, rule.scale
    others = scale * with_none(study, study.utilities(study.competitor_prices))
    outside = np.logaddexp.reduce(others, axis=0) if is_logit else others.max(axis=0)
    outside_size = np.abs(others).max(axis=0, initial=0, where=np.isfinite(others)) + len(others) + _DEPTH * is_logit
    lines = [_broken_line(problem, study, position, scale, outside) for position in range(problem.size)]
    return lines, outside, _ROUNDINGS * EPSILON * (np.max([line.size for line in lines], axis=0) + outside_size)


def _build(problem: Problem) -> tuple[Respondents, Ints]:
    (lines, outside, slack), study, is_logit = broken_lines(problem), problem.market, problem.choice.is_random
    steepness = np.max([np.abs(line.slopes).max(axis=0) * line.likely_top for line in lines], axis=0)
    rows, is_real = _arranged(study.weights, steepness)

    def in_blocks(tables: list[Floats]) -> Floats:
        return np.ascontiguousarray(np.concatenate([table[:, rows].swapaxes(0, 1) for table in tables], axis=1))

    respondents = Respondents(
        is_logit=is_logit,
        starts=starts_of(np.array([len(line.knots) for line in lines])),
        knots=np.concatenate([line.knots for line in lines]),
        utilities=in_blocks([line.utilities for line in lines]),
        slopes=in_blocks([line.slopes for line in lines]),
        outside=np.maximum(outside, _NO_OPTION)[rows],
        weights=study.weights[rows] * is_real,
        slack=slack[rows],
    )
    return respondents, np.array([line.likely_top for line in lines])


def _arranged(weights: Floats, steepness: Floats) -> tuple[Ints, Floats]:
    """Blocks x lanes: the row in each lane, and 1 unless it is spare. Steep rows cost more, so they share blocks."""
    rows = np.random.default_rng(0).permutation(np.flatnonzero(weights) if weights.any() else np.arange(1))
    blocks = -(-len(rows) // _MOST_LANES)
    lanes = -(-len(rows) // (blocks * _LANE_STEP)) * _LANE_STEP
    groups = range(GROUP_BLOCKS * lanes, len(rows), GROUP_BLOCKS * lanes)
    rows = np.concatenate([part[np.argsort(steepness[part])] for part in np.split(rows, groups)])
    places = np.arange(blocks * lanes).reshape(blocks, lanes)
    return rows[np.minimum(places, len(rows) - 1)], (places < len(rows)).astype(float)


def _broken_line(problem: Problem, study: Study, position: int, scale: float, outside: Floats) -> BrokenLine:
    index = problem.order[position]
    term, is_interested = study.price_terms[index], np.isfinite(study.levels[index])
    levels = scale * np.where(is_interested, study.levels[index], 0)
    top = likely_top = int(problem.allowed.floor(position, WITHDRAWN - 1))
    if isinstance(term, TestedPrices):
        tested, worths = problem.unit.from_micros(term.prices), scale * term.utilities
        slopes = np.diff(worths, axis=0) / np.diff(tested)[:, None] if len(tested) > 1 else np.zeros_like(worths)
        knots, utilities, size = tested[: len(slopes)], levels + worths[: len(slopes)], 2 * np.abs(worths).max(axis=0)
    else:
        assert isinstance(term, LinearPrice)
        at_zero, slope = scale * term.at(0), scale * term.slopes / term.unit * float(problem.unit.size / MICRO)
        knots, utilities, slopes = np.zeros(1, np.int64), (levels + at_zero)[None], slope[None]
        counted = is_interested & (study.weights > 0)
        if (slope[counted] < 0).all() and np.isfinite(outside[counted]).all():
            size = 2 * np.abs(at_zero) + np.abs(levels)
            lead = np.maximum(utilities[0] - outside, 0)[counted]
            rounding = 4 * _ROUNDINGS * EPSILON * (size + np.abs(outside))[counted]
            depth, likely_depth = (_DEPTH, _LIKELY_DEPTH) if problem.choice.is_random else (2 * TIE, 0.0)
            top = math.ceil(min(((lead + depth + rounding) / -slope[counted]).max(initial=0), top))
            likely = (lead + likely_depth) / -slope[counted]
            likely_top = math.ceil(min(np.quantile(likely, _NEARLY_EVERYONE, method="higher"), top)) if top else 0
        else:
            size = 2 * np.abs(at_zero) + np.abs(slope) * top
    reached = knots <= top
    return BrokenLine(
        np.append(knots[reached], top + 1),
        np.vstack([np.where(is_interested, utilities[reached], NEVER), np.full(len(levels), NEVER)]),
        np.vstack([slopes[reached] * is_interested, np.zeros(len(levels))]),
        np.abs(levels) + size,
        likely_top,
    )
