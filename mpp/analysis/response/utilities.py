"""The price response under a rule on utilities.

A row takes the product with a chance s that rises with its utility. Otherwise she chooses among her other options as
if it were not offered, which earns us her fallback f. With m the product's margin, the objective is

    sum over the rows of  weight x (f + s x (m - f))

Between two tested prices the utility is linear in the price, so s and m each lie between their values at the ends of a
stretch, and each row's term lies between its least and its most at those four corners.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mpp.analysis.response.interface import Enclosure, Held, Response
from mpp.choice import margins_at
from mpp.choice.first import TIE
from mpp.choice.utility_rule import UtilityRule, with_none
from mpp.market import TestedPrices
from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Floats

_REMEMBERED = 32  # prices whose chances are kept, as neighbouring stretches share their ends
_TOO_CLOSE = 2 * TIE  # Nearer than this to her best other option, the evaluator's rule for ties decides.


def utility_responses(held: Held, rule: UtilityRule) -> Callable[[int], Response]:
    study = rule.study(held.problem.market)
    options = with_none(study, study.utilities(held.prices))
    kind = _Logistic if rule.is_random else _AllOrNothing
    return lambda position: kind(held, rule, position, options)


class _ByUtility(Response):
    def __init__(self, held: Held, rule: UtilityRule, position: int, options: Floats) -> None:
        """`options` has the utilities at the held prices, with a last row for buying nothing."""
        problem, index = held.problem, held.problem.order[position]
        study, without = rule.study(problem.market), held.moved(position, WITHDRAWN)
        self._held, self._rule, self._position = held, rule, position
        self._weights, self._term = study.weights, study.price_terms[index]
        self.breaks = self._term.prices if isinstance(self._term, TestedPrices) else np.zeros(0, np.int64)

        bar = self._bar(np.delete(options, index, axis=0))
        interested = np.isfinite(study.levels[index])
        self._lead = np.subtract(study.levels[index], bar, out=np.full(len(bar), -np.inf), where=interested)
        bought = rule.purchases(problem.market, without, margins_at(problem.market, without, problem.tax))
        others = np.zeros(study.levels.shape)
        others[bought.items, bought.consumers] = bought.weights
        self._others = others[problem.order]  # positions x rows: the units that she buys without the product
        self._fallbacks = held.margins @ self._others
        self._sales_without = self._others.sum(axis=1)
        self._value_without = float(self._fallbacks.sum())
        self._gains = np.outer(held.counted[:, position], self._weights) - held.counted @ self._others
        self._chances = lru_cache(_REMEMBERED)(self._chances_at)

    @abstractmethod
    def _bar(self, others: Floats) -> Floats:
        """By row, the utility at which the product is level with her other options."""

    @abstractmethod
    def _chance_range(self, leads: Floats) -> tuple[Floats, Floats]:
        """By row, the least and the most chance of taking the product, whose utility is this far above the bar."""

    def _chances_at(self, price: int) -> tuple[Floats, Floats]:
        if price == WITHDRAWN:
            return np.zeros_like(self._lead), np.zeros_like(self._lead)
        return self._chance_range(self._lead + self._term.at(price))

    def between(self, low: int, high: int) -> Enclosure:
        (least_at_low, most_at_low), (least_at_high, most_at_high) = self._chances(low), self._chances(high)
        least = np.minimum(least_at_low, least_at_high)
        spread = np.maximum(most_at_low, most_at_high) - least
        held, cost = self._held, self._held.costs[self._position]
        worst, best = (self._weights * (price - cost) - self._fallbacks for price in (low, high))
        volumes = held.counted @ self._sales_without + self._gains @ least
        return Enclosure(
            float(self._value_without + worst @ least + np.minimum(worst, 0) @ spread) / held.divisor,
            float(self._value_without + best @ least + np.maximum(best, 0) @ spread) / held.divisor,
            volumes + np.minimum(self._gains, 0) @ spread,
            volumes + np.maximum(self._gains, 0) @ spread,
        )

    def sales(self, price: int) -> Floats:
        chances, _ = self._chances(price)
        sales = self._others @ (1 - chances)
        sales[self._position] = self._weights @ chances
        return sales

    def units(self, price: int) -> float:
        return float(self.sales(price)[self._position])


class _Logistic(_ByUtility):
    def _bar(self, others: Floats) -> Floats:
        return np.logaddexp.reduce(self._rule.scale * others, axis=0) / self._rule.scale

    def _chance_range(self, leads: Floats) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):  # Infinite odds against give a chance of 0. SciPy's expit is far slower.
            chances = 1 / (1 + np.exp(-self._rule.scale * leads))
        return chances, chances


class _AllOrNothing(_ByUtility):
    def _bar(self, others: Floats) -> Floats:
        return others.max(axis=0)

    def _chance_range(self, leads: Floats) -> tuple[Floats, Floats]:
        return (leads > _TOO_CLOSE).astype(float), (leads > -_TOO_CLOSE).astype(float)

    def between(self, low: int, high: int) -> Enclosure:
        if low < high or not self._has_tie(low):
            return super().between(low, high)
        held, sales = self._held, self.sales(low)
        margins = held.margins.copy()
        margins[self._position] = low - held.costs[self._position]
        value, volumes = float(margins @ sales) / held.divisor, held.counted @ sales
        return Enclosure(value, value, volumes, volumes)

    def sales(self, price: int) -> Floats:
        if not self._has_tie(price):
            return super().sales(price)
        problem = self._held.problem
        units = problem.purchases(self._held.moved(self._position, price)).units
        return np.array([float(units[index]) for index in problem.order])

    def _has_tie(self, price: int) -> bool:
        return not np.array_equal(*self._chances(price))
