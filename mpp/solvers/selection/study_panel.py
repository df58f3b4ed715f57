"""The offers of a study's products and designs. A design's utility is the ideal one's, less what its options lack.

The *ideal* design has each row's best option of every attribute, at the cost of the cheapest. A *lead* is a utility
less that of the outside option.
"""

from typing import NamedTuple

import numpy as np

from mpp.choice.first import TIE
from mpp.choice.utility_rule import UtilityRule
from mpp.problem import Problem
from mpp.runtime.arrays import Flags, Floats, Ints, starts_of
from mpp.runtime.jit import lean_kernel, vector_subkernel
from mpp.solvers.selection.catalogue import Catalogue
from mpp.solvers.selection.panels import Offers, Panel
from mpp.solvers.utilities.respondents import EPSILON, NEVER, broken_lines

_FAR_BELOW = 60.0  # Where everyone buys, an outside option this far below all of ours changes no digit of a share.
_HIGHEST_LEAD = 150.0  # for which a bound can work out the odds. A row that may have a higher one is *steep*.


class _Leads(NamedTuple):
    """Utilities less that of the outside option, as the broken lines of `Respondents`. The last axis is the row."""

    starts: Ints
    knots: Ints
    at_knots: Floats
    slopes: Floats
    lacks: Floats  # by option: its utility less that of the attribute's best, which is 0 or less
    costs: Ints  # by position
    surcharges: Ints  # by option: its cost less that of the attribute's cheapest
    option_starts: Ints  # by attribute
    slack: Floats  # how far the evaluator's choice may be from what these say, by rounding or in a tie
    is_logit: bool


class StudyPanel(Panel):
    def __init__(self, catalogue: Catalogue, part: Problem, weight: float, model: int) -> None:
        assert isinstance(part.choice, UtilityRule)
        (lines, outside, slack), scale = broken_lines(part), part.choice.scale
        self._catalogue, self.is_logit, self.model = catalogue, part.choice.is_random, model
        self.weights = weight * part.market.weights
        levels = [scale * each.levels for each in catalogue.design.attributes] if catalogue.design else []
        self.lacks = lacks = [each - each.max(axis=0) for each in levels]
        sizes = sum((np.abs(each).max(axis=0) for each in levels), np.zeros(len(outside)))

        ends = [line.utilities[:-1] + line.slopes[:-1] * (np.diff(line.knots)[:, None] - 1) for line in lines]
        reached = np.vstack([*ends, *(line.utilities for line in lines)])
        least = reached.min(axis=0, initial=0, where=reached > NEVER) + sum(each.min(axis=0) for each in lacks)
        outside = np.where(np.isfinite(outside), outside, least - _FAR_BELOW)
        self._is_steep = self.is_logit & (reached.max(axis=0) - outside > _HIGHEST_LEAD)
        self.has_steep_rows = bool(self._is_steep.any())
        most_knots = max(len(line.knots) for line in lines)
        self._knots = np.array([np.pad(line.knots, (0, most_knots - len(line.knots)), "edge") for line in lines])
        self.leads = _Leads(
            starts=starts_of(np.array([len(line.knots) for line in lines])),
            knots=np.concatenate([line.knots for line in lines]),
            at_knots=np.vstack([line.utilities for line in lines]) - outside,
            slopes=np.vstack([line.slopes for line in lines]),
            lacks=np.vstack([np.zeros((0, len(outside))), *lacks]),
            costs=part.costs,
            surcharges=np.concatenate([part.costs[:0], *catalogue.surcharges]),
            option_starts=starts_of(np.array([len(each) for each in lacks], np.int64)),
            slack=slack + 4 * EPSILON * (len(lacks) + 2) * (sizes + np.abs(outside)) + TIE * (not self.is_logit),
            is_logit=self.is_logit,
        )
        self.doubt = 2 * float(self.weights @ self.leads.slack) * self.is_logit

    def offers(self, items: Ints, lows: Ints, highs: Ints) -> Offers:
        return self._offers(self._catalogue.positions(items), items - self._catalogue.listed, lows, highs)

    def _offers(self, positions: Ints, codes: Ints, lows: Ints, highs: Ints) -> Offers:
        rows, attributes = len(self.weights), len(self.lacks)
        offers, scratch = Offers(*np.empty((3, len(codes), rows))), np.zeros((attributes + 3, rows))
        _fill_offers(self.leads, positions, codes, lows, highs, np.full(attributes, -1), scratch, offers)
        return offers

    def is_straight(self, items: Ints, lows: Ints, highs: Ints) -> Flags:
        """By offer: whether each utility is one straight line over its range, in `bounding_offers` too."""
        knots = self._knots[self._catalogue.positions(items)]
        has_knot = ((lows[:, None] < knots) & (knots < highs[:, None])).any(axis=1)
        return ~has_knot & (highs < knots[:, -1]) & (not self.has_steep_rows)

    def margin_spread(self, cheapest: int, dearest: int) -> float:
        """How far apart 0 and the margins can be, at prices within these."""
        return float(max(0, dearest - self.leads.costs.min()) - min(0, cheapest - self._catalogue.dearest_cost))

    def ideal_offer(self, position: int, low: int, high: int) -> Offers:
        """The one offer of a listed product, or of the one that stands for the designs."""
        return self._offers(*np.array([[position], [-1], [low], [high]], np.int64))

    def bounding_offers(self, items: Ints, lows: Ints, highs: Ints) -> Offers:
        """A steep row may ignore any offer, and her leads are capped.

        No line earns more from her than the best part of it does. If that holds a capped offer, then one of those earns
        as much alone, where she is all but sure to buy it in spite of the cap.
        """
        offers = self.offers(items, lows, highs)
        if self.has_steep_rows:
            offers.lows[:, self._is_steep] = -np.inf
            offers.highs[:, self._is_steep] = np.minimum(offers.highs[:, self._is_steep], _HIGHEST_LEAD)
        return offers


@lean_kernel
def _fill_offers(
    leads: _Leads, positions: Ints, codes: Ints, lows: Ints, highs: Ints, options: Ints, scratch: Floats, offers: Offers
) -> None:
    """A listed product has a negative code. `options` comes as -1 for each attribute, and `scratch` as zeros."""
    at_low, at_high, sums, attributes, surcharge = scratch[0], scratch[1], scratch[2:], len(options), 0
    for j in range(len(codes)):
        if codes[j] >= 0 and (j == 0 or codes[j] != codes[j - 1]):
            surcharge = _add_up_options(leads, codes[j], options, sums)
        lacking = sums[attributes if codes[j] >= 0 else 0]
        least, most, margins = offers.lows[j], offers.highs[j], offers.margins[j]
        cost, last = leads.costs[positions[j]] + surcharge * (codes[j] >= 0), leads.starts[positions[j] + 1] - 1
        for segment in range(leads.starts[positions[j]], last + 1):
            low = max(lows[j], leads.knots[segment])
            high = highs[j] if segment == last else min(highs[j], leads.knots[segment + 1] - 1)
            if low > high:
                continue
            at_knot, slopes = leads.at_knots[segment], leads.slopes[segment]
            _fill_leads(at_knot, slopes, float(low - leads.knots[segment]), lacking, at_low)
            if low == lows[j]:
                _begin_range(at_low, leads.slack, float(low - cost), least, most, margins)
            if lows[j] < highs[j]:
                _fill_leads(at_knot, slopes, float(high - leads.knots[segment]), lacking, at_high)
                _widen(at_low, at_high, leads.slack, least, most)
                _raise_margins(at_low, at_high, leads, float(high - low), float(high - cost), margins)
        if not leads.is_logit:
            _close_unless_positive(least)
            _close_unless_positive(most)


@vector_subkernel
def _close_unless_positive(leads: Floats) -> None:
    for row in range(len(leads)):
        leads[row] = leads[row] if leads[row] > 0 else -np.inf


@vector_subkernel
def _add_up_options(leads: _Leads, code: int, options: Ints, sums: Floats) -> int:
    """Leaves in `sums[n]` what the first n options lack, and returns what all cost beyond the cheapest.

    `options` and `sums` come as the last design left them, and the next one mostly begins with the same options.
    """
    surcharge, same = 0, len(options)
    for attribute in range(len(options) - 1, -1, -1):
        first = leads.option_starts[attribute]
        code, digit = divmod(code, leads.option_starts[attribute + 1] - first)
        same = attribute if options[attribute] != first + digit else same
        options[attribute], surcharge = first + digit, surcharge + leads.surcharges[first + digit]
    for attribute in range(same, len(options)):
        lacks, before, after = leads.lacks[options[attribute]], sums[attribute], sums[attribute + 1]
        for row in range(len(lacks)):
            after[row] = before[row] + lacks[row]
    return surcharge


@vector_subkernel
def _fill_leads(at_knot: Floats, slopes: Floats, beyond: float, lacking: Floats, leads: Floats) -> None:
    for row in range(len(leads)):
        leads[row] = at_knot[row] + slopes[row] * beyond + lacking[row]


@vector_subkernel
def _begin_range(leads: Floats, slack: Floats, margin: float, least: Floats, most: Floats, margins: Floats) -> None:
    for row in range(len(leads)):
        least[row], most[row] = leads[row] - slack[row], leads[row] + slack[row]
    for row in range(len(leads)):
        margins[row] = margin


@vector_subkernel
def _widen(at_low: Floats, at_high: Floats, slack: Floats, least: Floats, most: Floats) -> None:
    for row in range(len(least)):
        least[row] = min(least[row], min(at_low[row], at_high[row]) - slack[row])
        most[row] = max(most[row], max(at_low[row], at_high[row]) + slack[row])


@vector_subkernel
def _raise_margins(at_low: Floats, at_high: Floats, leads: _Leads, width: float, top: float, margins: Floats) -> None:
    """Under first choice she pays no more than the price at which her lead is gone."""
    slack, is_logit = leads.slack, leads.is_logit
    for row in range(len(margins)):
        first, last = at_low[row] + slack[row], at_high[row] + slack[row]
        short = 0.0 if is_logit or last > 0 else width * last / (first - last) if first > 0 else -np.inf
        margins[row] = max(margins[row], top + short)
