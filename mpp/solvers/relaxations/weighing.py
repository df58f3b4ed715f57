"""Brings the rules, and the models of a hedge, into any bound that is a sum of scores on cells and on pairs of cells.

Let model k have the weighted value w_k V_k(p), and sell x_k(p). Its limits on sales say that a_kr . x_k >= b_kr, and
the limits on prices that g_s(p) >= h_s. For any shares t_k >= 0 that add up to 1, and any multipliers l_kr >= 0 and
m_s >= 0, every price list that keeps the rules has

    min_k w_k V_k(p) <= sum_k t_k w_k [ V_k(p) + sum_r l_kr (a_kr . x_k(p) - b_kr) ] + sum_s m_s (g_s(p) - h_s),

because a least value is at most any mean, and no added term is negative. But for a constant, the bracket is the
model's value at the costs c - sum_r l_kr a_kr, with the same purchases, so the relaxation bounds it as it would with
no rule. The limits on prices add to its scores, and two cells that no valid price list passes through are barred.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpp.problem import Problem, models_of
from mpp.rules.line.boxes import LinearLimit, Pair
from mpp.runtime.arrays import Flags, Floats
from mpp.solvers.precision import relative_error
from mpp.solvers.tree.box import Box

_STRIDE_FACTORS = np.array([0.5, 1.0, 1.2])  # where the sign of the slope turns, is new, and holds
_LIMIT_STRIDE = 0.3  # of the distance to the goal, for the first step of a limit's multiplier
_NOTICED_SALES = 0.3  # of all consumers
_SHARE_STRIDE = 0.1  # the first step of the logarithm of a model's share
_LEAST_LOG_SHARE = 7.0


class PairLayout(Protocol):
    """Where a relaxation keeps its scores for pairs of cells, within one flat table."""

    @property
    def table_size(self) -> int: ...

    @property
    def pairs(self) -> Collection[Pair]: ...

    def view(self, table: np.ndarray, pair: Pair) -> np.ndarray:
        """The pair's part of a table, with a row for each cell of the first position."""


class Weights(NamedTuple):
    """What a box hands down. A missing multiplier is 0."""

    on_prices: Sequence[Floats] = ()  # by rule
    on_sales: Sequence[Floats] = ()  # by model
    discounts: Floats | None = None  # by model: minus the logarithm of its share, but for a common constant


class SignSteps:
    """Numbers of 0 or more, each of which moves against the sign of its slope, by a stride of its own.

    A stride grows while the sign holds, and shrinks when it turns (Riedmiller and Braun's Rprop). That needs no common
    scale, and a multiplier whose limit cannot be kept grows geometrically.
    """

    def __init__(self, values: Floats, strides: Floats) -> None:
        self.values, self._strides, self._signs = values, strides, np.zeros(len(values))

    def move(self, slopes: Floats) -> None:
        if not len(slopes):
            return
        signs = np.sign(slopes) * ((self.values > 0) | (slopes < 0))
        trend = signs * self._signs
        self._strides = self._strides * _STRIDE_FACTORS[trend.astype(int) + 1]
        self.values, self._signs = np.maximum(self.values - signs * self._strides, 0), signs * (trend >= 0)


class _Limits(SignSteps):
    """Adds `multiplier x (terms - least)` to a bound, for each limit. That is 0 or more wherever the limit is kept."""

    def __init__(
        self, groups: Sequence[Sequence[LinearLimit]], given: Sequence[Floats], stride: float, scale: float = 0
    ) -> None:
        """A first step is worth `stride` over a limit's scale, or over `scale` if that is given."""
        self.limits = [limit for group in groups for limit in group]
        self.leasts, self._edges = np.array([limit.least for limit in self.limits], float), [0]
        values = np.zeros(len(self.limits))
        for number, group in enumerate(groups):
            inherited = given[number] if given else ()
            values[self._edges[-1] : self._edges[-1] + len(inherited)] = inherited
            self._edges.append(self._edges[-1] + len(group))
        super().__init__(values, np.array([stride / (scale or limit.scale) for limit in self.limits], float))

    @property
    def constant(self) -> float:
        return -float(self.values @ self.leasts)

    @property
    def by_group(self) -> list[Floats]:
        return np.split(self.values, self._edges[1:-1])


class Weighing:
    """The multipliers of one box. A relaxation moves them along with its own."""

    def __init__(self, problem: Problem, box: Box, layout: PairLayout, given: Weights, distance: float) -> None:
        """`distance` is about how far the bound has to fall, which sets the size of the first steps."""
        self._problem, self._layout, self._box, self._parts = problem, layout, box, weighed_parts(problem)
        cells, pairs, stride, models = box.cells, layout.pairs, _LIMIT_STRIDE * distance, models_of(problem)
        self._model_weights = np.array([float(weight) for weight, _ in models])
        self._on_prices = _Limits([rule.linear_limits(cells, pairs) for rule in box.rules], given.on_prices, stride)
        self._by_cell = np.zeros((len(self._on_prices.limits), len(cells.lows)))
        self._by_place: dict[int, np.ndarray] = {}
        self._largest = np.abs(self._on_prices.leasts)  # by limit: the most that its terms add up to, in size
        for r, limit in enumerate(self._on_prices.limits):
            self._by_cell[r] = 0 if limit.by_cell is None else limit.by_cell
            self._largest[r] += np.maximum.reduceat(np.abs(self._by_cell[r]), cells.starts[:-1]).sum()
            for pair, terms in (limit.by_pair or {}).items():
                layout.view(self._by_place.setdefault(r, np.zeros(layout.table_size, np.int8)), pair)[:] = terms
                self._largest[r] += np.abs(terms).max()
        self._on_sales, self._by_unit, everyone = [], [], _NOTICED_SALES * float(problem.market.weights.sum())
        for k, (weight, model) in enumerate(models):
            limits = [limit for rule in model.line if rule.on_sales for limit in rule.linear_limits(cells, pairs)]
            self._on_sales.append(_Limits([limits], given.on_sales[k : k + 1], stride / float(weight), everyone))
            self._by_unit.append(np.array([limit.by_unit for limit in limits], float).reshape(-1, problem.size))
        discounts = np.zeros(len(models)) if given.discounts is None else given.discounts
        self._discounts = SignSteps(discounts, np.full(len(models), _SHARE_STRIDE))
        self._consumers, self._rounding = float(problem.market.weights.sum()), relative_error(problem)
        self._share_out()

    @property
    def has_sales_limits(self) -> bool:
        return any(limits.limits for limits in self._on_sales)

    @property
    def is_fixed(self) -> bool:
        """Whether it has nothing to move."""
        return not (self._on_prices.limits or self.has_sales_limits or len(self._on_sales) > 1)

    def barred(self) -> Flags:
        """By place of the table."""
        barred = np.zeros(self._layout.table_size, bool)
        for rule in self._box.rules:
            for pair in self._layout.pairs:
                if (admitted := rule.admits_pairs(self._box.cells, pair)) is not None:
                    self._layout.view(barred, pair)[~admitted] = True
        return barred

    def _share_out(self) -> None:
        shares = np.exp(-self._discounts.values)
        self.model_weights = self._model_weights * shares / shares.sum()  # the factors of their values in the bound
        self.factors = self.model_weights[[part.model for part in self._parts]] * [part.share for part in self._parts]

    def costs(self, model: int) -> Floats:
        return self._problem.costs - self._on_sales[model].values @ self._by_unit[model]

    def cell_scores(self) -> Floats:
        return self._on_prices.values @ self._by_cell

    def add_pair_scores(self, table: np.ndarray) -> None:
        for r, by_place in self._by_place.items():
            if self._on_prices.values[r]:
                table += table.dtype.type(self._on_prices.values[r]) * by_place

    def constant(self) -> float:
        """With an allowance for the rounding of all that the multipliers add."""
        constant, size = self._on_prices.constant, float(self._on_prices.values @ self._largest)
        for weight, limits in zip(self.model_weights, self._on_sales, strict=True):
            constant += weight * limits.constant
            size += weight * float(limits.values @ (self._consumers + np.abs(limits.leasts)))
        return constant + self._rounding * size

    def move_on_prices(self, mass: Floats, chances: np.ndarray) -> None:
        """Given the relaxed solution's chances, by cell and by place."""
        if not self._on_prices.limits:
            return
        totals = self._by_cell @ mass
        for r, by_place in self._by_place.items():
            totals[r] += np.einsum("p,p->", by_place, chances)
        self._on_prices.move(totals - self._on_prices.leasts)

    def move_on_sales(self, units: Sequence[Floats]) -> None:
        """Given what the relaxed solution sells in each part."""
        for limits, by_unit, sold in zip(self._on_sales, self._by_unit, self._by_model(units), strict=True):
            limits.move(by_unit @ sold - limits.leasts)

    def move_shares(self, by_part: Sequence[float]) -> None:
        """Given its value in each part, at the model's costs. A model gains share while it is below the mean."""
        values = self._by_model(by_part) + [limits.constant for limits in self._on_sales]
        discounts, mean = self._discounts, self.model_weights @ values
        discounts.values = discounts.values + _LEAST_LOG_SHARE  # so that none is held at 0
        discounts.move(mean - self._model_weights * values)
        discounts.values = np.minimum(discounts.values - discounts.values.min(), _LEAST_LOG_SHARE)
        self._share_out()

    def _by_model(self, amounts: Sequence[Any]) -> Floats:
        """The sums over each model's parts, by their shares."""
        sums = np.zeros((len(self._on_sales), *np.shape(amounts[0])))
        for part, amount in zip(self._parts, amounts, strict=True):
            sums[part.model] += part.share * amount
        return sums

    def weights(self) -> Weights:
        return Weights(self._on_prices.by_group, [limits.values for limits in self._on_sales], self._discounts.values)


class WeighedPart(NamedTuple):
    """The consumers of one model who follow one choice rule."""

    model: int
    share: float
    problem: Problem


def weighed_parts(problem: Problem) -> list[WeighedPart]:
    models = enumerate(models_of(problem))
    return [WeighedPart(k, float(share), part) for k, (_, model) in models for share, part in model.parts]


def follow_costs(bases: np.ndarray, before: Floats, after: Floats) -> None:
    """When every margin changes by an amount, so should the multiplier of a consumer who is sure to buy."""
    changes = (before - after).tolist()
    if rise := min(max(0.0, min(changes)), max(changes)):
        bases[:] = np.maximum(bases + rise * (bases > 0), 0)
