"""How the objective and the sales move with each price, the others held, and how far each price may stray."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from mpp.analysis.best_move import NearBest, best_price, price_or_none, range_around
from mpp.analysis.response import Held, Response, responses
from mpp.analysis.room import Room
from mpp.errors import InputError
from mpp.market import Market, Study, TestedPrices
from mpp.market.money import MAX_AMOUNT, MICRO, WITHDRAWN, from_micros
from mpp.problem import Problem
from mpp.problem.given_prices import given_prices
from mpp.result import Evaluation
from mpp.rules.allowed import pattern_ceil, pattern_floor
from mpp.solvers.precision import ROUNDING
from mpp.terms import Amount
from mpp.wording import option

MAX_POINTS = 10_000
# The move each way over which an elasticity is measured. Demand that falls in steps needs one that spans several.
_SMOOTH_STEP, _COARSE_STEP = 0.01, 0.1


@dataclass(frozen=True)
class Sweep:
    """What to ask of each price."""

    products: Sequence[str] = ()  # none: all
    within: float = 0.01  # the loss that a range allows
    points: int = 60  # It only sets how finely a curve is drawn: the rest is exact.
    step: float | None = None  # for the elasticities; None: as suits the choice rule

    def __post_init__(self) -> None:
        if not 0 <= self.within < 1:
            raise InputError(
                f"{option('within')} {self.within:g} is out of range. Give a fraction below 1: 0.01 is 1%."
            )
        if not 2 <= self.points <= MAX_POINTS:
            raise InputError(f"{option('points', self.points)} is out of range. Give 2 to {MAX_POINTS:,}.")
        if self.step is not None and not 0 < self.step < 1:
            raise InputError(f"{option('step')} {self.step:g} is out of range. Give a fraction between 0 and 1.")

    def positions(self, problem: Problem) -> list[int]:
        """Refuses an unknown product, which a caller may want before it solves."""
        wanted = {problem.market.own_index(name, option("product")) for name in self.products}
        return [position for position, index in enumerate(problem.order.tolist()) if not wanted or index in wanted]

    def step_for(self, problem: Problem) -> float:
        return self.step or (_SMOOTH_STEP if all(rule.is_random for _, rule in problem.choice.parts) else _COARSE_STEP)


@dataclass(frozen=True)
class Point:
    price: float
    value: float
    units: float  # of this product
    allowed: bool  # by every rule, with the other prices held
    breaks: tuple[str, ...]  # the rules that do not allow it


@dataclass(frozen=True)
class PriceCurve:
    """`best_value` and `range` are None where the held prices leave the product no allowed price."""

    name: str
    price: float | None
    best_price: float | None
    best_value: float | None
    range: NearBest | None
    points: tuple[Point, ...]
    elasticities: Mapping[str, float | None]  # of each product's units to this price; None where there are no units

    def in_range(self, point: Point) -> bool:
        if self.range is None or self.range.low is None:
            return False
        return point.allowed and self.range.low <= point.price <= (self.range.high or point.price)


@dataclass(frozen=True)
class Sensitivity:
    held: Evaluation
    within: float
    step: float
    curves: list[PriceCurve]

    def to_dict(self) -> dict[str, Any]:
        curves = [{**asdict(curve), "points": [asdict(point) for point in curve.points]} for curve in self.curves]
        return {**self.held.to_dict(), "within": self.within, "step": self.step, "curves": curves}


def price_curves(problem: Problem, prices: Mapping[str, Amount | None], sweep: Sweep) -> list[PriceCurve]:
    held = Held(problem, given_prices(problem, prices))
    response_of, line = responses(held), problem.line_in(Fraction(1))
    return [
        _curve(held, position, Room(held, position, line), response_of(position), sweep)
        for position in sweep.positions(problem)
        if problem.names[position] in prices
    ]


def _curve(held: Held, position: int, room: Room, response: Response, sweep: Sweep) -> PriceCurve:
    problem = held.problem
    price = int(held.prices[problem.order[position]])
    marks, best, best_value, price_range = [price], best_price(room, response, price), None, None
    if best is not None:
        best_value = _tidy(response.value(best))
        price_range, ends = range_around(room, response, best, best_value - (sweep.within + ROUNDING) * abs(best_value))
        marks += [best, *ends]
    return PriceCurve(
        name=problem.names[position],
        price=price_or_none(price),
        best_price=None if best is None else price_or_none(best),
        best_value=best_value,
        range=price_range,
        points=tuple(_point(room, response, at) for at in _drawn_prices(problem, position, marks, sweep.points)),
        elasticities=_elasticities(problem, position, response, price, sweep.step_for(problem)),
    )


def _point(room: Room, response: Response, price: int) -> Point:
    found = response.between(price, price)
    broken = (*room.broken_by_price(price), *room.surely_broken(found))
    return Point(from_micros(price), _tidy(found.most_value), _tidy(response.units(price)), not broken, broken)


def _elasticities(
    problem: Problem, position: int, response: Response, price: int, step: float
) -> dict[str, float | None]:
    """The change in units from a step below the price to a step above, over that in price, each as a fraction."""
    lowest, highest = _known_prices(problem, position)
    move = max(1, round(price * step))
    low, high = max(price - move, lowest), min(price + move, highest)
    if price == WITHDRAWN or low >= high:
        return dict.fromkeys(problem.names)
    changes = (response.sales(high) - response.sales(low)) * price / (high - low)
    rows = zip(problem.names, changes.tolist(), response.sales(price).tolist(), strict=True)
    dust = ROUNDING * float(problem.market.weights.sum())
    return {name: round(change / units, 9) + 0.0 if units > dust else None for name, change, units in rows}


def _known_prices(problem: Problem, position: int) -> tuple[int, int]:
    """The prices for which the data says what people do."""
    market = problem.market
    if isinstance(market, Study) and isinstance(term := market.price_terms[problem.order[position]], TestedPrices):
        return int(term.prices[0]), int(term.prices[-1])
    return 1, MAX_AMOUNT * MICRO


def _drawn_prices(problem: Problem, position: int, marks: list[int], points: int) -> list[int]:
    """The marks, and evenly spaced prices on the tick, endings or price points."""
    own, marks = problem.rules.own, [mark for mark in marks if mark != WITHDRAWN]
    offsets = own.offsets if own.points is None else own.points[position]
    lowest, highest = _known_prices(problem, position)
    if own.period == WITHDRAWN and len(offsets) <= points:
        spaced = offsets
    elif span := marks + _span(problem, position, marks):
        even = np.linspace(max(min(span), lowest), min(max(span), highest), points).round().astype(np.int64)
        spaced = np.append(pattern_floor(own.period, offsets, even), pattern_ceil(own.period, offsets, even[-1:]))
    else:
        return []
    return sorted({*marks, *(price for price in spaced.tolist() if lowest <= price <= highest)})


def _span(problem: Problem, position: int, marks: list[int]) -> list[float]:
    """Prices worth drawing: all but the outlying budgets, or in a study the tested range or the product's limits."""
    market, index = problem.market, problem.order[position]
    if isinstance(market, Market):
        budgets = market.budgets[market.items == index]
        return list(np.quantile(budgets, [0.02, 0.98], method="nearest") * [0.9, 1.05]) if len(budgets) else []
    if isinstance(market, Study) and isinstance(market.price_terms[index], TestedPrices):
        return list(_known_prices(problem, position))
    limits = problem.rules.ranges[position].marks
    around = {"min": 0.5 * min(marks), "max": 1.5 * max(marks)} if marks else {}
    return list({**around, **{side: price for price, side in limits.items()}}.values())


def _tidy(number: float) -> float:
    return float(f"{number:.15g}")
