"""The random choices that every family of selections makes: its size, model, prices and rules."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from soak.case import Keywords, Relation
from soak.selection.oracle import Item, Selection

_TESTED = (20, 35, 50, 80, 120)
_BUDGET_RULES = ("rank", "max", "min", "gain")
_MANY = 3  # A market needs over so many products for each place to be taken for a selection.


class Draft:
    """A case under construction. Its `count` of items leaves few enough lines to list."""

    def __init__(self, rng: np.random.Generator, most_lines: int, is_designed: bool, is_study: bool) -> None:
        self.rng, self.is_designed, self.is_study = rng, is_designed, is_study
        self.rows, self.places = self.pick([1, 2, 3, 5, 8, 12, 12, 20, 20, 30]), self.pick([1, 2, 2, 3, 3, 3, 4, 4])
        self.terms: Keywords = {"max_products": self.places}
        self.relations: list[Relation] = []
        weightings = [np.ones(self.rows), rng.integers(0, 4, self.rows), rng.uniform(0, 3, self.rows).round(3)]
        self.weights = np.array(self.pick(weightings), float)
        self.weights[0] = self.weights[0] or 1
        self.is_round = self.chance(0.3)  # Round numbers make exact ties.
        self.magnitude = self.pick([1] * 8 + [0.001, 40, 3000]) if is_study else 1  # of the utilities
        self.is_tested = is_study and self.chance(0.55)
        self.is_capped = self.is_tested or self.chance(0.6 if is_study else 0.2)
        self._choose_model()
        lines = most_lines * self.pick([0.002, 0.03, 0.1, 0.1, 0.3, 1])
        self._choose_prices(min(1500, int((lines * math.factorial(self.places)) ** (1 / self.places))))

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def pick(self, choices: Sequence[Any]) -> Any:
        return choices[int(self.rng.integers(len(choices)))]

    def _choose_model(self) -> None:
        rules = ["logit", "first"] if self.is_study else self.rng.permutation([*_BUDGET_RULES, "logit"]).tolist()[:3]
        order = "-pl" if not self.is_designed and self.chance(0.35) else "-npl"
        rule = "mix" if self.chance(0.2) else self.pick(rules)
        self.hedged = [name + order for name in rules] if rule != "mix" and self.chance(0.25) else []
        self.terms |= {"model": rule + order} | ({"ladder": "listed"} if order == "-pl" else {})
        if rule == "mix":
            self.terms["mix"] = dict(zip(rules, self.pick([(0.7, 0.3), (0.1, 0.9)]), strict=False))
        self.rules = set(rules if self.hedged else self.terms.get("mix", [rule]))
        if "logit" in self.rules and not self.is_study:
            self.terms["noise"] = self.pick([0.05, 2, 15])
        elif "logit" in self.rules and self.chance(0.3):
            self.terms["scale"] = self.pick([0.01, 0.4, 3, 50, 1000] if self.is_capped else [0.4, 3, 50])
        self.terms["objective"] = self.pick(["profit", "profit", "revenue"])
        if self.chance(0.15):
            self.terms["tax"] = self.pick([0.07, 0.25])

    def _choose_prices(self, offers: int) -> None:
        """The finer the prices, the fewer the items."""
        points = sorted({round(float(x), 2) for x in self.rng.uniform(20, 120, self.pick([1, 2, 3, 5])) // 5 * 5})
        patterns: list[tuple[Keywords, Callable[[int], bool]]] = [
            ({"price_points": points}, lambda price: price / 100 in points),
            ({"endings": ["9"]}, lambda price: price % 1000 == 900),
            ({"endings": ["4.99", "9.99"]}, lambda price: price % 500 == 499),
            *(({"tick": tick / 100}, _multiple_of(tick)) for tick in (2000, 1000, 500, 250, 200)),
            *([({"tested_prices": True}, lambda price: price / 100 in _TESTED)] if self.is_tested else []),
        ]
        low, top = 2000 if self.is_tested else 1, 12000 if self.is_capped or not self.is_study else 20000
        fewest = self.places + 1 if self.is_designed else _MANY * self.places + 1
        for at in [*self.rng.permutation(len(patterns)), 0]:
            pattern, fits = patterns[at]
            self.grid = [price for price in range(low, top + 1) if fits(price)]
            if len(self.grid) * fewest <= offers:
                break
        self.terms |= pattern
        self.fits = (lambda price: low <= price <= top and fits(price)) if self.is_tested else fits
        self.count = max(fewest, min(offers // len(self.grid), 150 if self.is_designed else 40))

    def utilities(self, mean: float, spread: float) -> np.ndarray:
        return self.magnitude * self.rng.normal(mean, spread, self.rows).round(0 if self.is_round else 3)

    def cost(self, most: float) -> float:
        cost = self.rng.uniform(0, most)
        return cost // 5 * 5 if self.is_round else round(cost, self.pick([0, 2]))

    def limits(self) -> Keywords:
        keys: Keywords = {"max_price": 120} if self.is_capped and not self.is_tested else {}
        if self.chance(0.12):
            keys["min_price"] = self.pick([30, 55, 90])
        if self.chance(0.12):
            keys["max_price"] = self.pick([45, 70, 100])
        return keys

    def rival_price(self) -> float:
        return self.pick([price / 100 for price in self.grid if 2000 <= price <= 12000] + [50])

    def add_line_rules(self, listed: list[Item]) -> None:
        everyone, is_exact = self.weights.sum(), "logit" not in self.rules
        # Under logit the limits are odd numbers, so that no line meets one to the last digit.
        shares = [0.1137, 0.3171] + [0.25, 0.5] * is_exact
        for item in [self.pick(listed) for _ in range(self.pick([0, 0, 0, 1, 1, 2]) if listed else 0)]:
            kind = self.pick(["fixed_price", "min_units", "cost", *["stock"] * ("max" not in self.rules)])
            if kind == "fixed_price":
                item.keys = {"cost": item.keys["cost"], kind: self.pick(self.grid) / 100}
            elif kind == "cost":
                item.keys[kind] = 130
            elif not item.keys.keys() & {"stock", "min_units"}:  # The two could be equal, for the last digit to decide.
                item.keys[kind] = round(float(everyone) * self.pick(shares), 5)
        for _ in range(self.pick([0, 0, 0, 1, 3, 6]) if len(listed) > 1 else 0):
            left, right = (listed[at].name for at in self.rng.permutation(len(listed))[:2])
            operator, factor, offset = self.pick(
                [(">=", "1", "10"), (">=", "1.25", "0"), ("<=", "1", "5"), ("=", "1", "0")]
            )
            self.relations.append(Relation(left, operator, Decimal(factor), right, Decimal(offset)))
            self.terms["links"] = list(map(str, self.relations))
        if self.chance(0.15):
            self.terms["max_prices"] = self.pick([1, 1, 2])
        if self.chance(0.2):
            self.terms["min_buyers"] = self.pick([0.4371, 0.6529, 0.8113, 0.9871] + [0.5, 1] * is_exact)

    def price_term(self) -> tuple[dict[Any, np.ndarray], Callable[[float], np.ndarray]]:
        """The columns of a study's price term, and the utility of a price."""
        slopes = -self.magnitude * (self.rng.choice([0.05, 0.1], self.rows) if self.is_round else self._slopes())
        if self.is_capped and self.chance(0.3):
            slopes *= self.rng.choice([1, 1, 1, 0, -0.3], self.rows)
        if not self.is_tested:
            return {"slope": slopes}, lambda price: slopes * price
        bumps = self.pick([0, 0.4, 1.5])
        table = np.array([slopes * price + self.utilities(0, bumps) for price in _TESTED])

        def price_worth(price: float) -> np.ndarray:
            return np.array([np.interp(price, _TESTED, corner) for corner in np.eye(len(_TESTED))]) @ table

        return dict(zip(_TESTED, table, strict=True)), price_worth

    def _slopes(self) -> np.ndarray:
        return (0.06 * self.rng.lognormal(0, 0.4, self.rows)).round(4)

    def study(self, listed: list[Item], designs: list[Item], price_worth: Callable[[float], np.ndarray]) -> Selection:
        """Adds the rivals, some of them copies of our own, and the rules."""
        rivals = [
            Item(f"Rival {number + 1}", self.utilities(3, 1.5), {"competitor_price": self.rival_price()})
            for number in range(self.pick([0, 0, 1, 2]))
        ]
        for copy in [*rivals, *listed[:2]]:
            copy.worth = self.pick(designs or listed).worth if self.chance(0.3) else copy.worth
        none = None if self.is_capped and self.chance(0.2) else self.utilities(self.pick([0, 0, 0, -2, 4]), 1)
        self.add_line_rules(listed)
        if rivals and none is not None and self.magnitude == 1 and "scale" not in self.terms and self.chance(0.25):
            self.terms["calibrate"] = True
            for item in listed[:1]:
                item.keys |= {"current_price": 50, "current_share": 0.15}
            for rival in rivals:
                rival.keys["current_share"] = self.pick([0.05, 0.3])
        return self.case([*listed, *designs], rivals, price_worth=price_worth, none=none, is_designed=self.is_designed)

    def case(self, items: list[Item], rivals: list[Item], **more: Any) -> Selection:
        return Selection(items, rivals, self.weights, self.terms, self.fits, self.grid, self.relations, **more)

    def listed(self, count: int, worth: Callable[[], np.ndarray]) -> list[Item]:
        dearest = self.pick([0, 40, 40, 70])
        return [Item(f"p{at + 1}", worth(), {"cost": self.cost(dearest), **self.limits()}) for at in range(count)]


def _multiple_of(tick: int) -> Callable[[int], bool]:
    return lambda price: price % tick == 0
