"""The chain's bound on one box of any problem: the parts' terms and the rules' scores, maximised together.

Each part bounds its value by scores on cells and on pairs of neighbouring cells (terms.py), and `weighing` adds the
rules in the same form. So one dynamic program finds the largest total.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.runtime.arrays import Floats
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan
from mpp.solvers.relaxations.chain.program import chain_tables, solve_chain
from mpp.solvers.relaxations.chain.tables import ChainLayout, place_chances
from mpp.solvers.relaxations.chain.terms import BoxSetting, ChainPart
from mpp.solvers.relaxations.weighing import WeighedPart, Weighing, Weights
from mpp.solvers.tree.box import Box

_STEPS_A_CALL = 5  # where a part optimises its own multipliers
_STEP_WORK = 70_000  # what a step costs outside the kernels, for the whole and for each part


class Inheritance(NamedTuple):
    """What a box hands down to the boxes inside it."""

    parts: list[Any]
    weights: Weights


class WeighedDescent:
    """One pass of steps on all the multipliers of a box."""

    def __init__(
        self, problem: Problem, parts: dict[WeighedPart, ChainPart], box: Box, goal: float, plan: DescentPlan, far: bool
    ) -> None:
        """`far` says that no price list is known to keep the rules, so the multipliers may have far to go."""
        self._parts, self._box, start = list(parts), box, box.multipliers
        self._chain = chain_tables(box.cells, int(problem.keeps_order), problem.has_ladder)
        self._layout = layout = ChainLayout(self._chain)
        scale = max(abs(box.bound), abs(goal), 1e-300)
        distance = scale if far else min(max(box.bound - goal, 0), plan.farthest * scale)
        self._weighing = weighing = Weighing(problem, box, layout, start.weights, distance)
        self._barred, self._chances = np.where(weighing.barred(), -np.inf, 0), np.zeros(layout.table_size)
        setting, states = BoxSetting(box, self._chain, layout, plan.runs), zip(parts.items(), start.parts, strict=True)
        self._terms = [each.term(setting, weighing.costs(part.model), state) for (part, each), state in states]
        self._alone = [each.steps_alone for each in parts.values()]
        self._steps = plan.laid_out(
            box, goal, self._weighing.factors @ [term.at_stake for term in self._terms] or scale
        )
        if all(self._alone) and weighing.is_fixed:  # One call then does all that can be done.
            self._steps = self._steps._replace(sizes=self._steps.sizes[:1], temperatures=self._steps.temperatures[-1:])
        self._solves = 0

    @property
    def work(self) -> float:
        solve_work = (len(self._terms) + 1) * (_STEP_WORK + 2 * len(self._barred))
        return sum(term.work for term in self._terms) + self._solves * solve_work

    def tightened(self, cutoff: float, stop: Callable[[], bool]) -> Box:
        """The box with lower bounds. It stops early once down to the cutoff."""
        box, best, period = self._box, np.inf, _STEPS_A_CALL if any(self._alone) else 1
        bounds, mass = box.bounds.copy(), box.mass.copy()
        for taken, (size, temperature) in enumerate(zip(*self._steps, strict=True)):
            if taken:
                self._move_multipliers(taken % period == 0)
            self._rescore(size, temperature, taken % period == 0)
            if stop() or (best := solve_chain(self._chain, self._fill(), temperature, best, bounds, mass)) <= cutoff:
                return box._replace(bounds=bounds, bound=min(best, box.bound))
        sold = self._weighing.factors @ [term.stakes() for term in self._terms]
        start = Inheritance([term.state() for term in self._terms], self._weighing.weights())
        return box._replace(bounds=bounds, mass=mass, sold=sold, multipliers=start, bound=min(best, box.bound))

    def _fill(self) -> float:
        """Sums all the scores into the chain's tables, and returns the constant."""
        table, constant = self._chain.pairs, self._weighing.constant()
        table[:] = self._barred + self._weighing.cell_scores()[self._layout.cells]
        self._weighing.add_pair_scores(table)
        for factor, term in zip(self._weighing.factors, self._terms, strict=True):
            table += factor * term.table
            constant += factor * term.constant
        self._solves += 1
        return constant

    def _rescore(self, size: float, temperature: float, is_call: bool) -> None:
        """Those that follow the chain's chances go first, as steering the others solves the chain anew."""
        for at in np.argsort(self._alone, kind="stable").tolist():
            if is_call or not self._alone[at]:
                steering = self._cell_totals(temperature) / self._weighing.factors[at] if self._alone[at] else None
                self._terms[at].rescore(self._weighing.costs(self._parts[at].model), size, steering)

    def _cell_totals(self, temperature: float) -> Floats:
        """By cell: how far the best total through it falls short of the best of all."""
        totals = np.full(len(self._chain.rows), np.inf)
        best = solve_chain(self._chain, self._fill(), temperature, np.inf, totals, np.zeros(len(totals)))
        if not np.isfinite(best):  # No list fits, or a term was stopped before it had its scores.
            return np.zeros(len(totals))
        return np.maximum(totals - best, totals.min(where=totals > -np.inf, initial=best) - best - abs(self._box.bound))

    def _move_multipliers(self, is_call: bool) -> None:
        """The costs move only when every term is about to be scored at them."""
        weighing, parts = self._weighing, self._parts
        place_chances(self._chain, self._chances)
        weighing.move_on_prices(self._chain.mass, self._chances)
        if parts[-1].model:
            values = [term.constant + np.einsum("p,p->", term.table, self._chances) for term in self._terms]
            weighing.move_shares(values)
        if is_call and weighing.has_sales_limits:
            weighing.move_on_sales([term.units() for term in self._terms])
