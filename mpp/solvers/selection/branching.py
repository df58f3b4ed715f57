"""Branching on whether an item is offered. Once the items are settled, the ordinary methods price them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import gather_rows, starts_of
from mpp.solvers.run import Run
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.catalogue import Catalogue, Line
from mpp.solvers.selection.descent import Duals, Round, first_duals
from mpp.solvers.selection.lines import Lines
from mpp.solvers.selection.listing import Listing
from mpp.solvers.selection.price_levels import Window, by_level
from mpp.solvers.selection.pricing import BeginTurns, Pricing
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.tree import Branching, Examined


@dataclass(frozen=True)
class TreeTuning:
    """A step moves each row's multipliers by `pace x` the gap, as a share of what all the rows could pay."""

    first_pace: float = 0.7  # at the root
    child_pace: float = 0.12  # after a branch
    longest_step: float = 0.1  # of a row's scale
    least_gap: float = 1e-4  # of the bound: a smaller gap counts as this
    unknown_gap: float = 0.2  # of what all the rows could pay: the gap while there is no incumbent
    slowing: float = 0.6  # of the pace, after a round that takes less than `progress` off the gap
    progress: float = 0.1
    least_root_pace: float = 0.02  # Below this pace at the root,
    least_pace: float = 0.07  # or this one elsewhere, it is time to branch,
    rounds_ahead: int = 4  # unless so many more rounds like the last would close the node.
    branch_mass: float = 1.5  # One branch takes out the heaviest items, up to about this mass,
    branch_items: int = 8  # and no more than so many.
    first_ranges: int = 8  # of an item's prices
    split_offers: int = 200  # in one round, and a sixteenth of all
    range_share: float = 0.25  # of the gap, which the ranges may make up
    finest_gap: float = 0.003  # Below it, the ordinary methods do better than finer ranges.
    visit_work: float = 5e7  # after which a node goes back to the tree
    pricing_work: float = 1e7  # in the first visit to settled items


_TUNING = TreeTuning()
_MANY_ROWS = 5000  # With more, examining one node takes much memory.


class Node(NamedTuple):
    lines: Lines
    duals: Duals | None  # None for the root, until its lines have scores
    bound: float
    pace: float
    windows: tuple[Window, ...] = ()  # of prices that its lines use
    is_root: bool = False
    stalled: bool = False  # whether it is time to branch
    pricing: Pricing | None = None  # once its items are settled


class ItemBranching(Branching[Node]):
    source = "the bound on lines"

    def __init__(self, run: Run, begin: BeginTurns) -> None:
        self._run, self._begin, self._catalogue = run, begin, (catalogue := Catalogue(run.problem))
        self._audience, ranges = Audience(catalogue), catalogue.price_ranges(_TUNING.first_ranges)
        self.error = self._audience.error(ranges.highs.max(initial=0))
        self.lowest = -self._audience.everyone * catalogue.dearest_cost - 2 * self.error - 1
        self.side_by_side = self._audience.rows <= _MANY_ROWS
        starts, at = gather_rows(ranges.starts, catalogue.positions(catalogue.everything))
        items, (scores, mass, looseness) = np.repeat(catalogue.everything, np.diff(starts)), np.zeros((3, len(at)))
        lines = Lines(items, ranges.lows[at], ranges.highs[at], scores, mass, looseness, catalogue.required, 0.0, 0.0)
        self.root = Node(lines, None, math.inf, _TUNING.first_pace, is_root=True)

    def parts(self, node: Node, cutoff: float) -> list[Node]:
        """Each of the heaviest items is forced in turn, with those before it left out. The last part has none."""
        if not node.stalled or node.pricing is not None:
            return [node]
        if (lines := node.lines.above(cutoff, self._catalogue.most)) is None:
            return []
        items, mass = lines.item_mass()
        if len(items) <= self._catalogue.most:
            return [node._replace(lines=lines)]
        child = node._replace(pace=_TUNING.child_pace, is_root=False, stalled=False)
        most_prices = self._catalogue.most_prices
        if most_prices < self._catalogue.most and (halves := by_level(lines, node.windows, most_prices)):
            return [child._replace(lines=half, windows=windows) for half, windows in halves]
        optional = np.flatnonzero(~lines.is_forced(items))
        order = optional[np.argsort(-mass[optional], kind="stable")[: _TUNING.branch_items]]
        count, parts = max(1, np.count_nonzero(np.cumsum(mass[order]) <= _TUNING.branch_mass)), []
        for item in items[order[:count]]:
            parts.append(lines._replace(forced=np.append(lines.forced, item)))
            lines = lines.take(lines.items != item)
        return [child._replace(lines=part) for part in (*parts, lines)]

    def examine(self, node: Node, cutoff: float) -> Examined:
        if node.pricing is not None:
            return self._price(node, node.pricing, cutoff, node.pricing.work)
        lines = node.lines.above(-math.inf if node.duals is None else cutoff, self._catalogue.most)
        if lines is None or not len(lines.items):
            return self._closed([], 0.0)
        if node.stalled:  # `parts` leaves it so only if all its items fit in one line.
            pricing = Pricing(self._run, self._catalogue, self._likeliest(lines), self._begin)
            return self._price(node, pricing, cutoff, 0)
        return self._bound(node._replace(lines=lines), cutoff)

    def _bound(self, node: Node, cutoff: float) -> Examined:
        """Makes rounds of steps until the node is closed or stalls, or until the visit is over."""
        catalogue, audience, run, work = self._catalogue, self._audience, self._run, 0.0
        while not node.stalled and work < _TUNING.visit_work:
            if node.duals is None:
                steps = Round(catalogue, audience, node.lines, first_duals(audience, node.lines, catalogue.most))
            else:
                listing = Listing(catalogue, audience, node.lines, cutoff - self.error)
                found, work = listing.beating(), work + listing.work
                if found is not None:
                    return self._closed(found, work)
                gap = self._gap(node.bound, node.duals)
                finer = self._refined(node.lines, max(gap, _TUNING.finest_gap * abs(node.bound)))
                steps = Round(catalogue, audience, finer, node.duals)
                steps.take(min(_TUNING.longest_step, node.pace * gap / node.duals.stake), lambda: run.expired)
            if (scored := steps.scored(lambda: run.expired)) is None:
                break
            lines, work = scored.above(cutoff, catalogue.most), work + steps.work
            if lines is None or not len(lines.items):
                return self._closed([], work)
            node = self._after_round(node, lines, steps.duals, cutoff)
        likeliest = [catalogue.price_list(self._likeliest(node.lines))] if node.stalled else []
        return Examined(node, node.bound, work, (), likeliest)

    def _gap(self, bound: float, duals: Duals) -> float:
        """How far the bound may have to fall. Until some line keeps the rules, that is a guess."""
        if self._run.incumbent is None:
            return _TUNING.unknown_gap * (duals.stake + duals.bonus * self._audience.everyone)
        return max(bound - self._run.value, _TUNING.least_gap * abs(bound))

    def _after_round(self, node: Node, lines: Lines, duals: Duals, cutoff: float) -> Node:
        reached = lines.bounds(self._catalogue.most)[-1]
        gain = math.inf if node.duals is None else node.lines.bounds(self._catalogue.most)[-1] - reached
        pace = node.pace * (_TUNING.slowing if gain <= _TUNING.progress * self._gap(reached, duals) else 1)
        is_slow = pace < (_TUNING.least_root_pace if node.is_root else _TUNING.least_pace)
        stalled = is_slow and gain * _TUNING.rounds_ahead < reached - cutoff
        return node._replace(lines=lines, duals=duals, bound=min(node.bound, reached), pace=pace, stalled=stalled)

    def _closed(self, found: list[Line], work: float) -> Examined:
        """No line of the node beats the cutoff but perhaps these, and the empty one."""
        empty = [self._run.problem.allowed.highs] * (self._run.value < 0)
        work += len(found) * self._catalogue.offering_work
        return Examined(None, -math.inf, work, [*map(self._catalogue.price_list, found), *empty])

    def _price(self, node: Node, pricing: Pricing, cutoff: float, before: float) -> Examined:
        """`before` is the work of the earlier visits."""
        run, goes_on = pricing.run, True
        goal = before + max(_TUNING.pricing_work, min(before / 2, _TUNING.visit_work))
        while goes_on and pricing.work < goal and run.upper_bound > cutoff:
            goes_on = pricing.turns.take_turn()
        while run.warnings:
            self._run.warnings.append(run.warnings.pop())
        found = [self._catalogue.price_list(best)] if (best := pricing.best) else []
        if run.proven or run.upper_bound <= cutoff:
            return Examined(None, -math.inf, pricing.work - before, found)
        rest = node._replace(pricing=pricing) if goes_on or run.expired else None
        return Examined(rest, run.upper_bound, pricing.work - before, found)

    def _likeliest(self, lines: Lines) -> Line:
        """The forced items and those with the most mass, each at the top of its likeliest range."""
        items, mass = lines.item_mass()
        chosen = np.sort(np.argsort(-mass - 2 * lines.is_forced(items), kind="stable")[: self._catalogue.most])
        offers = lines.best_offers(lines.mass)[chosen]
        return Line(lines.items[offers], lines.highs[offers])

    def _refined(self, lines: Lines, gap: float) -> Lines:
        """Halves the ranges that add much to the gap, among those with mass or with the most promise."""
        is_wide = (lines.looseness * self._catalogue.most > _TUNING.range_share * gap) & (lines.lows < lines.highs)
        if not is_wide.any():
            return lines
        catalogue, is_chosen = self._catalogue, lines.mass > 0
        is_chosen[lines.most_promising(_TUNING.split_offers + len(is_wide) // 16, catalogue.most)] = True
        is_chosen &= is_wide
        starts = starts_of(np.bincount(catalogue.positions(lines.items), minlength=catalogue.problem.size))
        cells, parents = catalogue.domain.split(Cells.of(starts, lines.lows, lines.highs), is_chosen)
        finer = lines.take(parents)
        return finer._replace(lows=cells.lows, highs=cells.highs, mass=finer.mass / (1 + is_chosen[parents]))
