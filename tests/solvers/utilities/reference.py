"""Random small studies, and the two rules restated naively: the source of expected values for this package."""

import math
from dataclasses import dataclass, field

import numpy as np

import mpp
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.solvers.pipeline import execute
from mpp.solvers.run import FALSE_BOUND, Run
from mpp.terms import Limits, Terms
from tests.oracle import RELATIONS

TESTED = (2, 4, 7, 10)
MOST_LISTS = 20_000


@dataclass
class StudyCase:
    """Our products come first, in ladder order. A price of infinity is "not offered"."""

    model: str
    levels: np.ndarray  # rows x products
    price: object  # rows x products of slopes, or {tested price: such a table}
    none: object  # by row, or False
    weights: np.ndarray
    costs: list
    rivals: list = field(default_factory=list)
    limits: dict = field(default_factory=dict)  # product -> keywords of Product
    terms: dict = field(default_factory=dict)
    links: list = field(default_factory=list)  # as in the oracle's `Case`

    def problem(self):
        ours = [mpp.Product(f"p{i}", cost, **self.limits.get(i, {})) for i, cost in enumerate(self.costs)]
        theirs = [mpp.Product(f"r{i}", competitor_price=price) for i, price in enumerate(self.rivals)]
        study = mpp.Study.from_arrays(
            self.levels, none=self.none, price=self.price, products=ours + theirs, weights=self.weights
        )
        ladder = "listed" if self.model.endswith("-pl") else None
        links = [f"p{i} {relation} {factor} * p{k} {offset:+}" for i, relation, factor, k, offset in self.links]
        return Problem.build(study, Terms(self.model, ladder=ladder, links=links, **self.terms))

    def units(self, lists):
        """Lists x our products."""
        prices = np.column_stack([lists, np.tile(self.rivals, (len(lists), 1))])
        offered = np.isfinite(prices)
        prices = np.where(offered, prices, 0)
        if isinstance(self.price, dict):
            parts = [np.interp(prices, list(self.price), corner) for corner in np.eye(len(self.price))]
            terms = sum(part[:, None] * table for part, table in zip(parts, self.price.values(), strict=True))
        else:
            terms = prices[:, None] * self.price
        none = np.broadcast_to(-1e300 if self.none is False else self.none, terms.shape[:2])
        table = np.dstack([np.where(offered[:, None], self.levels + terms, -np.inf), none])
        table -= table.max(axis=2, keepdims=True)
        if self.model.startswith("logit"):
            chances = np.exp(table * self.terms.get("scale", 1))
            chances /= chances.sum(axis=2, keepdims=True)
        else:
            margins = np.zeros((len(lists), table.shape[2]))
            margins[:, : len(self.costs)] = self._net(lists) - self.costs
            chances = np.eye(table.shape[2])[np.where(table > -1e-9, margins[:, None].round(9), -np.inf).argmax(axis=2)]
        return np.einsum("lrp,r->lp", chances, self.weights)[:, : len(self.costs)]

    def values(self, lists):
        costs = np.array(self.costs) * (self.terms.get("objective") == "profit")
        return (self.units(lists) * (self._net(lists) - costs)).sum(axis=1)

    def _net(self, lists):
        return np.where(np.isfinite(lists), lists, 0) / (1 + self.terms.get("tax", 0))

    def options(self, i, top=24):
        """A product's allowed prices up to `top`."""
        limits, tick, is_tested = self.limits.get(i, {}), self.terms["tick"], isinstance(self.price, dict)
        if "fixed_price" in limits:
            return [limits["fixed_price"]]
        low = max(limits.get("min_price", 0), min(self.price) if is_tested else 0)
        high = min(limits.get("max_price", np.inf), max(self.price) if is_tested else np.inf)
        prices = self.terms.get("price_points") or np.arange(tick, top + tick / 2, tick).round(6)
        kept = [p for p in prices if low <= p <= high and (not self.terms.get("tested_prices") or p in self.price)]
        return kept + [np.inf] * (high == np.inf or "max_products" in self.terms)

    def lists(self):
        size = len(self.costs)
        lists = np.stack(np.meshgrid(*map(self.options, range(size))), -1).reshape(-1, size).astype(float)
        lists = lists[self._keeps_price_rules(lists)]
        return lists[self.keeps_volumes(lists)] if len(lists) else lists

    def _keeps_price_rules(self, lists):
        offered, rising = np.isfinite(lists), np.sort(lists, axis=1)
        kept = offered.sum(axis=1) <= self.terms.get("max_products", np.inf)
        repeats = ((rising[:, 1:] == rising[:, :-1]) & np.isfinite(rising[:, 1:])).sum(axis=1)
        kept &= offered.sum(axis=1) - repeats <= self.terms.get("max_prices", np.inf)
        if self.model.endswith("-pl"):
            is_skipped = ~offered & ("max_products" in self.terms)
            kept &= ((lists == np.minimum.accumulate(lists, axis=1)) | is_skipped).all(axis=1)
        for i, relation, factor, k, offset in self.links:
            kept &= RELATIONS[relation](lists[:, i], factor * lists[:, k] + offset) | ~offered[:, i] | ~offered[:, k]
        return kept

    def keeps_volumes(self, lists):
        units = self.units(lists)
        kept = units.sum(axis=1) >= self.terms.get("min_buyers", 0) * self.weights.sum()
        for i, limits in self.limits.items():
            kept &= (limits.get("min_units", 0) <= units[:, i]) & (units[:, i] <= limits.get("stock", np.inf))
        return kept


def random_case(seed, rule, rows=None, size=None):
    """Half the cases have whole utilities, which tie. Any prices beyond 24 sell next to nothing."""
    rng = np.random.default_rng([seed, rule == "logit"])
    rows, size, rivals = rows or int(rng.choice([1, 2, 5, 9, 20])), size or int(rng.integers(1, 4)), rng.integers(3)
    shape, places = (rows, size + rivals), rng.choice([0, 3])
    is_tested, is_falling = rng.random() < 0.5, rng.random() < 0.5
    limits = {i: {} for i in range(size)}
    if is_tested:
        price = {at: (rng.normal(0, 1, shape) - at * rng.random((rows, 1))).round(places) for at in TESTED}
    elif is_falling:
        price = -rng.uniform(1, 3, shape).round(places)
    else:
        price = rng.normal(-0.5, 0.7, shape).round(places)
        limits = {i: {"max_price": int(rng.integers(6, 13))} for i in range(size)}
    is_bounded = is_tested or not is_falling
    none = False if is_bounded and rng.random() < 0.3 else rng.normal(0, 1, rows).round(places)
    terms = {"tick": 1, "objective": rng.choice(["revenue", "profit"]).item()}
    for key, value in {"tax": 0.25, "price_points": (2, 4, 5, 9), "tested_prices": is_tested}.items():
        if rng.random() < 0.2:
            terms[key] = value
    if rule == "logit":
        terms["scale"] = rng.choice([0.3, 1, 1, 4, 30, 1e4] if is_bounded else [1, 4, 30, 1e4]).item()
    for i in np.flatnonzero(rng.random(size) < 0.3):
        limits[i] |= [{"min_price": 4}, {"max_price": 5}, {"fixed_price": 3}][rng.integers(3)]
    has_ladder = rng.random() < 0.4
    if not has_ladder and rng.random() < 0.25:
        terms["max_products"] = int(rng.integers(1, size + 1))
    offset = rng.choice([0, 1000])
    return StudyCase(
        model=f"{rule}-{'pl' if has_ladder else 'npl'}",
        levels=rng.normal(4, 3, shape).round(places) + offset,
        price=price,
        none=none if none is False else none + offset,
        weights=rng.choice([0, 1, 1, 2, 0.35, np.pi], rows) + (np.arange(rows) == 0),
        costs=rng.integers(0, 6, size).tolist(),
        rivals=rng.integers(2, 9, rivals).tolist(),
        limits=limits,
        terms=terms,
    )


def feasible_cases(rule, count, **keywords):
    cases = ((seed, random_case(seed, rule, **keywords)) for seed in range(count))
    sized = ((seed, case, math.prod(len(case.options(i)) for i in range(len(case.costs)))) for seed, case in cases)
    return [(seed, case) for seed, case, lists in sized if lists <= MOST_LISTS and len(case.lists())]


def in_units(problem, lists):
    micros = np.where(np.isfinite(lists), lists, 0) * 1e6
    return np.where(np.isfinite(lists), problem.unit.from_micros(micros.round().astype(np.int64)), WITHDRAWN)


def solved(problem, algorithm="solve", **limits):
    result = execute(Run(problem, Limits(**{"threads": 1, **limits})), algorithm)
    assert not any(FALSE_BOUND in warning for warning in result.warnings)
    return result
