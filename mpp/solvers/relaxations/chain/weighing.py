"""The general engine's bound on one box of price lists.

Let model k have the weighted value w_k V_k(p), and sell x_k(p). Its limits on sales say that a_kr . x_k >= b_kr, and
the limits on prices that g_s(p) >= h_s. For any shares t_k >= 0 that add up to 1, and any multipliers l_kr >= 0 and
m_s >= 0, every price list that keeps the rules has

    min_k w_k V_k(p) <= sum_k t_k w_k [ V_k(p) + sum_r l_kr (a_kr . x_k(p) - b_kr) ] + sum_s m_s (g_s(p) - h_s),

because a least value is at most any mean, and no added term is negative. But for a constant, the bracket is the
model's value at the costs c - sum_r l_kr a_kr, with the same purchases. Each part of the model bounds its share of that
by scores on cells and on pairs of neighbouring cells (terms.py). The limits on prices have that form too, so one
dynamic program finds the largest total, among the pairs of cells that the rules admit.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.rules.line import LineRule
from mpp.rules.line.boxes import LinearLimit
from mpp.runtime.arrays import Floats
from mpp.solvers.precision import relative_error
from mpp.solvers.relaxations.chain.arrangement import keeps_order
from mpp.solvers.relaxations.chain.lagrangian import DescentPlan
from mpp.solvers.relaxations.chain.program import chain_tables, solve_chain
from mpp.solvers.relaxations.chain.tables import place_chances, places_of
from mpp.solvers.relaxations.chain.terms import BoxSetting, BoxTerm, PartRelaxation
from mpp.solvers.relaxations.multipliers import PriceLimits, SalesLimits, SignSteps
from mpp.solvers.tree.box import Box

_STEPS_A_CALL = 5  # where a part optimises its own multipliers
_LIMIT_STRIDE = 0.3  # of the gap, for the first step of a limit's multiplier
_SHARE_STRIDE = 10.0  # times the relative gap, for the first step of the logarithm of a model's share,
_SHARE_STRIDES = (0.02, 0.3)  # within these ends
_LEAST_LOG_SHARE = 7.0
_STEP_WORK = 6_000  # what a step costs outside the kernels, for the whole and for each part


class RelaxedModel(NamedTuple):
    weight: float
    sales_rules: list[LineRule]
    parts: list[tuple[float, PartRelaxation]]  # each with its share of the consumers


class Inheritance(NamedTuple):
    """What a box hands down to the boxes inside it."""

    rules: tuple[LineRule, ...]  # those on prices, which branching may have made stricter
    parts: list[list[Any]]  # by model and part
    on_sales: Sequence[Floats | None]  # by model
    on_prices: Floats | None
    discounts: Floats  # by model: minus the logarithm of its share, but for a common constant


class BoxDescent:
    """One pass of steps on all the multipliers of a box."""

    def __init__(
        self, problem: Problem, models: list[RelaxedModel], box: Box, goal: float, plan: DescentPlan, doubtful: bool
    ) -> None:
        """`doubtful` says that no price list is known to keep the rules, so the multipliers may have far to go."""
        self._problem, self._models, self._box, cells = problem, models, box, box.cells
        start: Inheritance = box.multipliers
        self._chain = chain_tables(cells, int(keeps_order(problem)), problem.has_ladder)
        places = places_of(self._chain)
        self._barred, self._chances = np.zeros((2, len(places.cells)))
        for rule in start.rules:
            admitted = np.broadcast_to(rule.admits_pairs(cells, places.pairs), len(places.paired))
            self._barred[places.paired[~admitted]] = -np.inf

        def limits(rules: Iterable[LineRule]) -> list[LinearLimit]:
            return [limit for rule in rules for limit in rule.linear_limits(cells, places.pairs)]

        scale = max(abs(box.bound), abs(goal), 1e-300)
        gap = scale if doubtful else min(max(box.bound - goal, 0), plan.farthest * scale)
        self._on_prices = PriceLimits(limits(start.rules), start.on_prices, _LIMIT_STRIDE * gap, places)
        self._on_sales = [
            SalesLimits(limits(model.sales_rules), given, _LIMIT_STRIDE * gap / model.weight, problem.size)
            for model, given in zip(models, start.on_sales, strict=True)
        ]
        strides = np.full(len(models), np.clip(_SHARE_STRIDE * gap / scale, *_SHARE_STRIDES))
        self._discounts = SignSteps(start.discounts, strides)
        setting = BoxSetting(box, self._chain, places, plan.runs)
        self._terms = [
            [part.term(setting, self._costs(k), state) for (_, part), state in zip(model.parts, states, strict=True)]
            for k, (model, states) in enumerate(zip(models, start.parts, strict=True))
        ]
        at_stake = sum(weight * term.at_stake for weight, term in self._weighted(self._shares()))
        self._steps = plan.laid_out(box, goal, at_stake or scale)
        self._period = _STEPS_A_CALL if any(part.steps_alone for model in models for _, part in model.parts) else 1
        self._consumers, self._solves = float(problem.market.weights.sum()), 0

    @property
    def work(self) -> int:
        terms = [term for terms in self._terms for term in terms]
        return sum(term.work for term in terms) + self._solves * (len(terms) + 1) * (
            _STEP_WORK + len(self._barred) // 4
        )

    def tightened(self, cutoff: float, stop: Callable[[], bool]) -> Box:
        """The box with lower bounds. It stops early once down to the cutoff."""
        box, best = self._box, np.inf
        bounds, mass = box.bounds.copy(), box.mass.copy()
        for taken, (size, temperature) in enumerate(zip(*self._steps, strict=True)):
            is_call = taken % self._period == 0
            if taken:
                self._move_multipliers(is_call)
            self._rescore(size, temperature, is_call)
            best = solve_chain(self._chain, self._fill(self._shares()), temperature, best, bounds, mass)
            if best <= cutoff or stop():
                return box._replace(bounds=bounds, bound=min(best, box.bound))
        sold = np.sum([weight * term.units() for weight, term in self._weighted(self._shares())], axis=0)
        for alone in np.eye(len(self._models)) if len(self._models) > 1 else ():
            best = min(best, solve_chain(self._chain, self._fill(alone), temperature, np.inf, bounds, mass.copy()))
        states = [[term.state() for term in terms] for terms in self._terms]
        on_sales = [limits.multipliers for limits in self._on_sales]
        start = Inheritance(
            box.multipliers.rules, states, on_sales, self._on_prices.multipliers, self._discounts.values
        )
        return Box(box.cells, bounds, mass, sold, start, min(best, box.bound))

    def _shares(self) -> Floats:
        shares = np.exp(-self._discounts.values)
        return shares / shares.sum()

    def _costs(self, k: int) -> Floats:
        return self._problem.costs - self._on_sales[k].bonuses()

    def _weighted(self, shares: Floats) -> list[tuple[float, BoxTerm]]:
        """Every term, with its weight in the bound."""
        return [
            (share * model.weight * part_share, term)
            for share, model, terms in zip(shares, self._models, self._terms, strict=True)
            for (part_share, _), term in zip(model.parts, terms, strict=True)
        ]

    def _fill(self, shares: Floats) -> float:
        """Sums all the scores into the chain's tables, and returns the constant, with the multipliers' rounding."""
        table, on_prices = self._chain.pairs, self._on_prices
        table[:] = self._barred
        on_prices.add_to(table)
        constant, magnitude = on_prices.constant, on_prices.magnitude(self._problem.size)
        for weight, term in self._weighted(shares):
            table += weight * term.table
            constant += weight * term.constant
        for share, model, limits in zip(shares, self._models, self._on_sales, strict=True):
            constant += share * model.weight * limits.constant
            magnitude += share * model.weight * limits.magnitude(self._consumers)
        self._solves += 1
        return constant + relative_error(self._problem) * magnitude

    def _rescore(self, size: float, temperature: float, is_call: bool) -> None:
        """Those that follow the chain's chances go first, as steering the others solves the chain anew."""
        shares = self._shares()
        for alone in (False, True)[: 1 + (is_call and self._period > 1)]:
            for k, model in enumerate(self._models):
                for (share, part), term in zip(model.parts, self._terms[k], strict=True):
                    if part.steps_alone == alone:
                        steering = (
                            self._cell_totals(temperature) / (shares[k] * model.weight * share) if alone else None
                        )
                        term.rescore(self._costs(k), size, steering)

    def _cell_totals(self, temperature: float) -> Floats:
        """By cell: how far the best total through it falls short of the best of all."""
        totals = np.full(len(self._chain.rows), np.inf)
        best = solve_chain(self._chain, self._fill(self._shares()), temperature, np.inf, totals, np.zeros(len(totals)))
        if best == -np.inf:
            return np.zeros(len(totals))
        return np.maximum(totals - best, totals.min(where=totals > -np.inf, initial=best) - best - abs(self._box.bound))

    def _move_multipliers(self, is_call: bool) -> None:
        place_chances(self._chain, self._chances)
        self._on_prices.move(self._chain.mass, self._chances)
        if len(self._models) > 1:
            self._move_shares()
        for model, terms, limits in zip(self._models, self._terms, self._on_sales, strict=True):
            if is_call and len(limits.multipliers):
                units = [share * term.units() for (share, _), term in zip(model.parts, terms, strict=True)]
                limits.move(np.sum(units, axis=0))

    def _move_shares(self) -> None:
        """A model gains share while the relaxed solution earns less under it than under the mean."""
        values = np.array([limits.constant for limits in self._on_sales])
        for k, (model, terms) in enumerate(zip(self._models, self._terms, strict=True)):
            for (share, _), term in zip(model.parts, terms, strict=True):
                values[k] += share * (term.constant + np.einsum("p,p->", term.table, self._chances))
            values[k] *= model.weight
        discounts = self._discounts
        discounts.values = discounts.values + _LEAST_LOG_SHARE  # so that none is held at 0
        discounts.move((self._shares() * values).sum() - values)
        discounts.values = np.minimum(discounts.values - discounts.values.min(), _LEAST_LOG_SHARE)
