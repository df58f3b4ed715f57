"""The terms of rows that choose by logit, for a line of N places.

A line puts a row in a *state*, z = 1 / (1 + the line's odds), in which she buys offer j with the chance z x odds(j).
In each state she pays a `toll` on her purchase, and a `rent` for each *tracked* item that is offered. All that she may
have to pay comes back to her in N equal parts, one through each place:

    her value <= sum over the places of  z odds(j) (margin(j) - toll) - rent(j) + (toll (1 - z) + all rents) / N,

provided that a rent is negative only if its item is surely offered. Now let each offer pick the state in which its term
is highest, and call that its score. It allows no z above 1 / (1 + its own odds + those that are surely offered), and
that is how the bound sees one product take buyers from another. A range of prices picks one of its `ends`.

The multipliers are given at a few values of z, and between two of those each term is interpolated. The tolls then come
back short by at most `bend x the fall of the toll`, with bend = (√z1 - √z2) / (√z1 + √z2), so that is added.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import kernel, lean_kernel, vector_subkernel
from mpp.solvers.selection.ends import Ends, ends_of
from mpp.solvers.selection.lines import Lines
from mpp.solvers.selection.panels import ENTRY_WORK, Offers, Panel
from mpp.solvers.selection.study_panel import StudyPanel
from mpp.solvers.selection.terms import MULTIPLIER_WORK, Adam, Singles, Terms

States = NDArray[np.uint8]

_STATES = 12  # values of z at which the multipliers are given
_CROWDING = 1.25  # Above 1, their logarithms lie closer together near z = 1.
_LEAST_REACH = 1e-3  # of -log z. It keeps them apart for a row that hardly buys.
_FOR_A_PLACE, _EXTRA = 2, 4  # the most items that are tracked: for each place of the line, and beyond those
_LEAST_MASS = 0.1  # of such an item
_PLACING_WORK, _SCORING_WORK = 9.0, 12.0  # for one row, offer and end
_SPARE_ROWS = 16  # what a loop over the rows costs to begin


class Grid(NamedTuple):
    """States x rows."""

    marks: Floats  # z, which falls from 1 to 0
    bends: Floats  # of the step from the state before
    slopes: Floats  # one over the size of that step


class StateDuals(NamedTuple):
    grid: Grid
    tracked: Ints  # the item of each *table* but the first, which is for all other items
    multipliers: Singles  # tables x states x rows: the tolls, and then each tracked item's rents


class _Placed(NamedTuple):
    """The last offer is the empty place. An offer's *limit* is the highest z that it allows."""

    tables: Ints  # by offer
    ends: Ends
    states: States  # ends x offers x rows: the first state that it allows
    parts: Floats  # likewise: how much of the way from there to the state before its limit lies
    looseness: Floats
    placing_work: float
    scoring_work: float


class StateTerms(Terms):
    def __init__(self, panel: Panel, duals: StateDuals, lines: Lines, most: int) -> None:
        assert isinstance(panel, StudyPanel)
        self._panel, self._most, self._bonus, self.work = panel, most, 0.0, 0.0
        self._margin_spread = panel.margin_spread(int(lines.lows.min()), int(lines.highs.max()))
        items, mass = lines.item_mass()
        # Every forced item must be tracked, or its own odds would count among those of the `_others`.
        mass = np.where(lines.is_forced(items), np.inf, mass * (1 + np.isin(items, duals.tracked)))
        order = np.argsort(-mass, kind="stable")[: _FOR_A_PLACE * most + _EXTRA]
        tracked = items[order[mass[order] >= _LEAST_MASS]]
        tables = _tables(tracked, duals.tracked)
        multipliers = duals.multipliers[np.append(0, tables)] * np.append(True, tables > 0)[:, None, None]
        self.duals = StateDuals(duals.grid, tracked, multipliers)

        is_other = np.append(-1, tracked)[:, None] != np.sort(lines.forced)
        self._others = np.einsum("tf,fr->tr", is_other * 1.0, np.exp(lines.sure_lows(panel)))  # by table, the sure odds
        least = np.where(np.append(True, lines.is_forced(tracked)), -np.inf, 0).astype(np.float32)
        self._adam = Adam(multipliers, np.repeat(least, multipliers.shape[1]))
        self._tolls, self._refunds = np.empty(multipliers.shape[1:]), np.empty(multipliers.shape)
        self._gradient = np.empty_like(multipliers)

    @staticmethod
    def first_duals(sample: Offers, tolls: Floats, most: int) -> StateDuals:
        """Any states give a true bound. These reach as far as the sample's best line for her."""
        zeros = np.zeros(len(tolls))
        reach = np.logaddexp(0, np.logaddexp.reduce(np.sort(sample.highs, axis=0)[-most:], axis=0)).clip(_LEAST_REACH)
        marks = np.vstack([np.exp(-reach * np.linspace(0, 1, _STATES - 1)[:, None] ** _CROWDING), zeros])
        roots = np.sqrt(marks)
        bends, slopes = (roots[:-1] - roots[1:]) / (roots[:-1] + roots[1:]), 1 / (marks[:-1] - marks[1:])
        grid = Grid(marks, np.vstack([zeros, bends]), np.vstack([zeros, slopes]))
        return StateDuals(grid, np.zeros(0, np.int64), np.tile(tolls.astype(np.float32), (1, len(marks), 1)))

    def placed(self, items: Ints, lows: Ints, highs: Ints) -> _Placed:
        ends = ends_of(self._panel, items, lows, highs, self._margin_spread)
        tables, (count, offers, rows) = np.append(_tables(items, self.duals.tracked), 0), ends.odds.shape
        works = count * offers * np.array([(ENTRY_WORK + _PLACING_WORK) * rows, _SCORING_WORK * (rows + _SPARE_ROWS)])
        blank = np.empty(ends.odds.shape, np.uint8), np.empty(ends.odds.shape)
        placed = _Placed(tables, ends, *blank, ends.looseness[:-1], *works.tolist())
        _place(self.duals.grid, self._others, placed, np.empty(rows), np.empty(rows, np.uint64))
        return placed

    def settle(self, bonus: float) -> float:
        self._bonus = bonus
        _fill_refunds(self.duals.grid, self.duals.multipliers, self._most, bonus, self._tolls, self._refunds)
        return 0.0

    def scores(self, placed: _Placed) -> Floats:
        scores, scratch = np.empty(len(placed.tables)), np.empty((2, 2, len(self._panel.weights)))
        _score(self.duals.grid, placed, self._tolls, self._refunds, self._panel.weights, scratch, scores)
        return scores + placed.ends.bulges + self._bonus * placed.ends.bonus_bulges

    def step(self, placed: _Placed, mass: Floats, sizes: Singles) -> float:
        grid, gradient = self.duals.grid, self._gradient
        sales = _find_flows(grid, placed, self._tolls, self._refunds, self._panel.weights, mass, gradient)
        _find_gradient(grid, self._tolls, self._most, sales, gradient)
        self._adam.step(gradient, sizes)
        self.work += MULTIPLIER_WORK * gradient.size + 2.5 * placed.scoring_work * np.mean(mass > 0)
        return float((sales * self._panel.weights).sum())


def _tables(items: Ints, tracked: Ints) -> Ints:
    """By item, its table, which is 0 unless it is tracked."""
    return (items[:, None] == tracked) @ np.arange(1, len(tracked) + 1)


@lean_kernel
def _place(grid: Grid, others: Floats, placed: _Placed, limits: Floats, counts: NDArray[np.uint64]) -> None:
    """The last two are scratch space, with one number a row."""
    for end in range(len(placed.states)):
        for j in range(len(placed.tables)):
            states, parts = placed.states[end, j], placed.parts[end, j]
            _find_limits(grid.marks, placed.ends.odds[end, j], others[placed.tables[j]], limits, counts)
            for row in range(len(limits)):
                state = states[row] = counts[row]
                parts[row] = min((limits[row] - grid.marks[state, row]) * grid.slopes[state, row], 1.0)


@vector_subkernel
def _find_limits(marks: Floats, odds: Floats, others: Floats, limits: Floats, states: NDArray[np.uint64]) -> None:
    for row in range(len(odds)):
        limits[row], states[row] = 1 / (1 + others[row] + odds[row]), 1
    for state in range(1, len(marks) - 1):
        own = marks[state]
        for row in range(len(odds)):
            states[row] += np.uint64(own[row] > limits[row])


@lean_kernel
def _fill_refunds(grid: Grid, multipliers: Singles, most: int, bonus: float, tolls: Floats, refunds: Floats) -> None:
    """By table, state and row: what comes back through an offer, less its rent. The bonus comes back as a toll does."""
    tables, states, rows = multipliers.shape
    for state in range(states):
        for row in range(rows):
            tolls[state, row] = multipliers[0, state, row]
    for state in range(states):
        common, before, after = refunds[0, state], max(state - 1, 0), min(state + 1, states - 1)
        for row in range(rows):
            short_before = grid.bends[state, row] * (tolls[before, row] - tolls[state, row])
            short_after = grid.bends[after, row] * (tolls[state, row] - tolls[after, row])
            short = max(short_before, short_after, 0.0)
            common[row] = (tolls[state, row] + bonus) * (1 - grid.marks[state, row]) + short
        for table in range(1, tables):
            for row in range(rows):
                common[row] += multipliers[table, state, row]
        for row in range(rows):
            common[row] /= most
        for table in range(1, tables):
            for row in range(rows):
                refunds[table, state, row] = common[row] - multipliers[table, state, row]


@lean_kernel
def _score(
    grid: Grid, placed: _Placed, tolls: Floats, refunds: Floats, weights: Floats, scratch: Floats, scores: Floats
) -> None:
    best, at_limit = scratch[0], scratch[1]
    for j in range(len(scores)):
        scores[j] = _pick_ends(grid.marks, placed, j, tolls, refunds[placed.tables[j]], weights, at_limit, best)


@vector_subkernel
def _pick_ends(
    marks: Floats,
    placed: _Placed,
    j: int,
    tolls: Floats,
    refunds: Floats,
    weights: Floats,
    at_limit: Floats,
    best: Floats,
) -> float:
    """Returns the offer's score. Where all rows must pick one end, the other is left with minus infinity in `best`."""
    last = len(placed.states) - 1
    for end in range(last + 1):
        _find_best(marks, placed, end, j, tolls, refunds, at_limit[end], best[end])
    firsts, lasts, first_total, last_total, total = best[0], best[last], 0.0, 0.0, 0.0
    for row in range(len(weights)):
        first_total += weights[row] * firsts[row]
        last_total += weights[row] * lasts[row]
        total += weights[row] * max(firsts[row], lasts[row])
    if not placed.ends.is_together[j]:
        return total
    for row in range(len(weights)):
        best[int(first_total >= last_total), row] = -np.inf
    return max(first_total, last_total)


@vector_subkernel
def _find_best(
    marks: Floats, placed: _Placed, end: int, j: int, tolls: Floats, refunds: Floats, at_limit: Floats, best: Floats
) -> None:
    """A term is linear between two states, so it is highest at a state or at the offer's limit."""
    odds, margin = placed.ends.odds[end, j], placed.ends.margins[end, j]
    states, parts = placed.states[end, j], placed.parts[end, j]
    for row in range(len(best)):
        state = np.uint64(states[row])
        prior = state - np.uint64(1)
        here = (margin - tolls[state, row]) * odds[row] * marks[state, row] + refunds[state, row]
        before = (margin - tolls[prior, row]) * odds[row] * marks[prior, row] + refunds[prior, row]
        best[row] = at_limit[row] = (1 - parts[row]) * here + parts[row] * before
    for later in range(1, len(tolls)):
        mark, toll, refund = marks[later], tolls[later], refunds[later]
        for row in range(len(best)):
            term = (margin - toll[row]) * odds[row] * mark[row] + refund[row]
            best[row] = max(best[row], term if states[row] <= later else -np.inf)


@kernel
def _find_flows(
    grid: Grid, placed: _Placed, tolls: Floats, refunds: Floats, weights: Floats, mass: Floats, present: Singles
) -> Floats:
    """The mass of each table's offers that picks each state. Returns the sales in each state."""
    present[:] = 0.0
    sales, marks, (ends, _, rows) = np.zeros(tolls.shape), grid.marks, placed.states.shape
    best, at_limit = np.empty((2, rows)), np.empty((2, rows))
    for j in range(len(mass)):
        if mass[j] == 0:
            continue
        own, picked = refunds[placed.tables[j]], present[placed.tables[j]]
        _pick_ends(marks, placed, j, tolls, own, weights, at_limit, best)
        for row in range(rows):
            end = np.uint64(best[ends - 1, row] > best[0, row])
            odds, margin = placed.ends.odds[end, j, row], placed.ends.margins[end, j]
            state, part = int(np.int64(placed.states[end, j, row])), placed.parts[end, j, row]
            if at_limit[end, row] < best[end, row]:
                part, highest = 0.0, -np.inf
                for later in range(state, len(tolls)):
                    term = (margin - tolls[later, row]) * odds * marks[later, row] + own[later, row]
                    state, highest = later if term > highest else state, max(highest, term)
            for at, share in ((state, mass[j] * (1 - part)), (state - 1, mass[j] * part)):
                picked[at, row] += share
                sales[at, row] += share * odds * marks[at, row]
    return sales


@kernel
def _find_gradient(grid: Grid, tolls: Floats, most: int, sales: Floats, gradient: Singles) -> None:
    """`gradient` comes as `_find_flows` leaves it."""
    tables, states, rows = gradient.shape
    chances = np.zeros((states, rows))
    for state in range(states):
        for table in range(tables):
            for row in range(rows):
                chances[state, row] += gradient[table, state, row] * (1 / most)
        for table in range(1, tables):
            for row in range(rows):
                gradient[table, state, row] = chances[state, row] - gradient[table, state, row]
        for row in range(rows):
            gradient[0, state, row] = chances[state, row] * (1 - grid.marks[state, row]) - sales[state, row]
    for state in range(states):
        before, after = max(state - 1, 0), min(state + 1, states - 1)
        for row in range(rows):
            short_before = grid.bends[state, row] * (tolls[before, row] - tolls[state, row])
            short_after = grid.bends[after, row] * (tolls[state, row] - tolls[after, row])
            if max(short_before, short_after) > 0:
                lower = state if short_before > short_after else after
                gradient[0, lower - 1, row] += chances[state, row] * grid.bends[lower, row]
                gradient[0, lower, row] -= chances[state, row] * grid.bends[lower, row]
