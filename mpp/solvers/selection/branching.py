"""Branching on whether an item is offered. Once the items are settled, the ordinary methods price them."""

import math
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Ints, gather_rows, starts_of
from mpp.solvers.run import Run
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.catalogue import Catalogue, Line
from mpp.solvers.selection.descent import Duals, Round, first_duals
from mpp.solvers.selection.lines import Lines
from mpp.solvers.selection.listing import Listing
from mpp.solvers.selection.pricing import BeginTurns, Pricing
from mpp.solvers.selection.tuning import TUNING
from mpp.solvers.tree.cells import Cells
from mpp.solvers.tree.tree import Branching, Examined

_FIRST_RANGES = 8  # of an item's prices
_MANY_ROWS = 5000  # With more, one node takes much memory.
_VISIT_WORK = 5e7
_PRICING_WORK = 1e7


class Node(NamedTuple):
    lines: Lines
    duals: Duals | None
    bound: float
    pace: float = 1.0  # shortens the steps. It falls after a round that gains little.
    stalled: bool = False  # whether it is time to branch
    is_root: bool = True
    pricing: Pricing | None = None


class ItemBranching(Branching[Node]):
    source = "the bound on lines"

    def __init__(self, run: Run, begin: BeginTurns) -> None:
        self._run, self._begin, self._catalogue = run, begin, (catalogue := Catalogue(run.problem))
        self._audience, ranges = Audience(catalogue), catalogue.price_ranges(_FIRST_RANGES)
        self.error = self._audience.error(ranges.highs.max(initial=0))
        self.lowest = -self._audience.everyone * catalogue.dearest_cost - 2 * self.error - 1
        self.side_by_side = self._audience.rows <= _MANY_ROWS
        starts, at = gather_rows(ranges.starts, catalogue.positions(catalogue.everything))
        items, (scores, mass) = np.repeat(catalogue.everything, np.diff(starts)), np.zeros((2, len(at)))
        lines = Lines(items, ranges.lows[at], ranges.highs[at], scores, mass, catalogue.required, 0.0, math.inf)
        self.root = Node(lines, None, math.inf)

    def parts(self, node: Node, cutoff: float) -> list[Node]:
        if node.pricing is not None or node.duals is None:
            return [node]
        if (lines := node.lines.above(cutoff, self._catalogue.most)) is None:
            return []
        items, mass = lines.item_mass()
        optional = np.flatnonzero(~lines.is_forced(items))
        if not node.stalled or self._is_settled(lines):
            return [node._replace(lines=lines)]
        order = optional[np.argsort(np.abs(mass[optional] - TUNING.bmass), kind="stable")]
        count = 1 + int(np.searchsorted(np.cumsum(mass[order[:7]]) / TUNING.cover, 1 - mass[order[0]]))
        parts = []
        for item in items[order[:count]]:
            parts.append(lines._replace(forced=np.append(lines.forced, item)))
            lines = lines.take(lines.items != item)
        return [Node(part, node.duals, node.bound, TUNING.child, is_root=False) for part in (*parts, lines)]

    def _is_settled(self, lines: Lines) -> bool:
        return len(lines.firsts) <= self._catalogue.most

    def examine(self, node: Node, cutoff: float) -> Examined:
        if node.pricing is not None:
            return self._price(node, node.pricing, cutoff, 0.0)
        lines = node.lines if node.duals is None else node.lines.above(cutoff, self._catalogue.most)
        if lines is None:
            return Examined(None, -math.inf, 0.0)
        if not len(lines.items):
            return Examined(None, -math.inf, 0.0, self._with_empty([]))
        if node.stalled:
            return self._price(
                node, Pricing(self._run, self._catalogue, self._likeliest(lines), self._begin), cutoff, 1.0
            )
        return self._bound(node, lines, cutoff)

    def _bound(self, node: Node, lines: Lines, cutoff: float) -> Examined:
        catalogue, audience, most, run = self._catalogue, self._audience, self._catalogue.most, self._run
        duals, work = node.duals or first_duals(audience, lines, most), 0.0
        if node.duals is None:
            lines, work = (first := Round(catalogue, audience, lines, duals)).scored(), first.work
        last, pace, stalled, goal = lines.bounds(most)[-1], node.pace, False, max(run.value, 0)
        bound = min(node.bound, last)
        stake = sum((panel.weights * scale).sum() for panel, scale in zip(audience.panels, duals.scales, strict=True))
        while not stalled and work < _VISIT_WORK and not run.expired:
            listing = Listing(catalogue, audience, lines, cutoff - self.error)
            found = listing.beating(TUNING.enum * 1e5)
            work += listing.work
            if found is not None:
                return Examined(None, -math.inf, work, self._with_empty(found))
            turn = Round(catalogue, audience, self._refined(lines, (bound - goal) / self._audience.everyone), duals)
            turn.step(pace * min(TUNING.cap, TUNING.rate * max(bound - goal, 1e-4 * abs(bound)) / stake))
            kept, duals, work = turn.scored().above(cutoff, most), turn.duals, work + turn.work
            if kept is None or not len(kept.items):
                return Examined(None, -math.inf, work, self._with_empty([]))
            lines, reached = kept, kept.bounds(most)[-1]
            gain, bound, last = last - reached, min(bound, reached), reached
            pace *= TUNING.shrink if gain < TUNING.prog * (reached - goal) else 1.0
            stalled = (
                pace < (TUNING.rootstall if node.is_root else TUNING.stall) and gain * TUNING.ahead < reached - cutoff
            )
        node = Node(lines, duals, bound, pace, stalled, node.is_root)
        return Examined(node, bound, work, (), [catalogue.price_list(self._likeliest(lines))] if stalled else [])

    def _with_empty(self, found: list[Line]) -> list[Ints]:
        """As price lists, together with the line that offers nothing where that is allowed."""
        problem, lists = self._run.problem, list(map(self._catalogue.price_list, found))
        return lists + [problem.allowed.highs] * (self._run.value < 0)

    def _price(self, node: Node, pricing: Pricing, cutoff: float, is_new: float) -> Examined:
        run, before, goes_on = pricing.run, pricing.work * (1 - is_new), True
        goal = before + max(_PRICING_WORK, min(before / 2, _VISIT_WORK))
        while goes_on and pricing.work < goal and run.upper_bound > cutoff:
            goes_on = pricing.turns.take_turn()
        self._run.warnings += run.warnings
        run.warnings.clear()
        found = [self._catalogue.price_list(best)] if (best := pricing.best) else []
        if run.proven or run.upper_bound <= cutoff:
            return Examined(None, -math.inf, pricing.work - before, found)
        rest = node._replace(pricing=pricing) if goes_on or run.expired else None
        return Examined(rest, run.upper_bound, pricing.work - before, found)

    def _likeliest(self, lines: Lines) -> Line:
        """The items with the most mass, each at the top of its likeliest range."""
        firsts, (items, mass) = lines.firsts, lines.item_mass()
        mass = mass + lines.is_forced(items)
        chosen = np.sort(np.argsort(-mass, kind="stable")[: self._catalogue.most])
        offers = np.lexsort((lines.mass, lines.items))[np.append(firsts[1:], len(lines.items))[chosen] - 1]
        return Line(lines.items[offers], lines.highs[offers])

    def _refined(self, lines: Lines, width: float) -> Lines:
        """Halves the most promising ranges that are wider than this."""
        wide = np.flatnonzero(lines.highs - lines.lows > max(width / 4, 0))
        if not len(wide):
            return lines
        merits = lines.bounds(self._catalogue.most)[:-1]
        count = TUNING.working + len(merits) // 16
        is_chosen = np.zeros(len(merits), bool)
        is_chosen[wide] = (merits[wide] >= np.sort(merits)[-count:][0]) | (lines.mass[wide] > 0)
        counts = np.bincount(self._catalogue.positions(lines.items), minlength=self._run.problem.size)
        cells, parents = self._catalogue.domain.split(Cells.of(starts_of(counts), lines.lows, lines.highs), is_chosen)
        finer = lines.take(parents)
        return finer._replace(lows=cells.lows, highs=cells.highs, mass=finer.mass / (1 + is_chosen[parents]))
