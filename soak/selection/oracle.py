"""The contract for choosing a line, restated by listing every line. It shares no code with mpp.

An *item* is a listed product of ours or a design, and an *offer* is an item at one price. Prices are in cents.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from soak.case import Keywords, Prices, Relation

_TIE = 1e-9  # of utilities
_SLACK = 1e-9  # on sums of weights
_BLOCK = 4096  # lines that are scored at once


@dataclass
class Item:
    """Also a rival, whose keys hold a `competitor_price`."""

    name: str
    worth: np.ndarray  # by row: the utility before price, or else the budget in cents
    keys: Keywords = field(default_factory=dict)  # those of a product, in currency units
    ranks: np.ndarray | None = None
    min_budgets: np.ndarray | None = None  # in cents


class Offer(NamedTuple):
    item: Item
    cents: int


@dataclass
class Selection:
    """A market and its terms."""

    items: list[Item]
    rivals: list[Item]
    weights: np.ndarray
    terms: Keywords
    fits: Callable[[int], bool]  # whether the rules for all products allow a price
    grid: list[int]  # The prices that are tried. Where prices have no upper limit, it leaves out the highest.
    relations: Sequence[Relation] = ()
    price_worth: Callable[[float], np.ndarray] | None = None  # by row; None for budgets
    none: np.ndarray | None = None
    is_designed: bool = False

    def allows(self, item: Item, price: int) -> bool:
        if "fixed_price" in item.keys:
            return price == cents(item.keys["fixed_price"])
        low, high = item.keys.get("min_price", 0.01), item.keys.get("max_price", 1e12)
        return self.fits(price) and cents(low) <= price <= cents(high)

    def offers(self) -> list[Offer]:
        return [
            Offer(item, price)
            for item in self.items
            for price in ([cents(item.keys["fixed_price"])] if "fixed_price" in item.keys else self.grid)
            if self.allows(item, price)
        ]

    def value(self, prices: Prices, model: str) -> float:
        """Minus infinity for prices that break a rule."""
        offers = [Offer(item, cents(price)) for item in self.items if (price := prices.get(item.name))]
        is_known = len(offers) == sum(price is not None for price in prices.values())
        if not is_known or len(offers) > self.terms["max_products"] or not all(self.allows(*own) for own in offers):
            return -np.inf
        return float(Lines(self, offers, np.arange(len(offers) + 1)[None]).values(model)[0])

    def every_line(self) -> "Lines":
        offers = self.offers()
        owners = [offer.item.name for offer in offers]
        # An offer is followed only by those of later items, and an empty place only by empty ones.
        after = np.array([*(len(owners) - owners[::-1].index(name) for name in owners), len(owners)])
        lines = np.arange(len(offers) + 1)[:, None]
        for _ in range(min(self.terms["max_products"], len(self.items)) - 1):
            counts = len(offers) + 1 - after[lines[:, -1]]
            following = len(offers) + 1 + np.arange(counts.sum()) - np.repeat(np.cumsum(counts), counts)
            lines = np.column_stack([np.repeat(lines, counts, axis=0), following])
        return Lines(self, offers, lines)

    def utility(self, offer: Offer) -> np.ndarray:
        if self.price_worth is None:
            surplus = (offer.item.worth - offer.cents) / 100 / self.terms["noise"]
            return np.where(offer.item.worth > 0, surplus, -np.inf)
        return offer.item.worth + self.price_worth(offer.cents / 100)

    @property
    def outside(self) -> np.ndarray:
        """The utility of buying nothing."""
        if self.price_worth is None:
            return np.zeros(len(self.weights))
        return np.full(len(self.weights), -np.inf) if self.none is None else self.none

    @cached_property
    def constants(self) -> dict[str, float]:
        """Those of a calibration, by the usual contraction. Every product on sale today must have a share."""
        today = [item for item in (*self.items, *self.rivals) if "current_share" in item.keys]
        if not self.terms.get("calibrate"):
            return {}
        prices = [cents(item.keys.get("competitor_price") or item.keys["current_price"]) for item in today]
        utilities = np.array([self.utility(Offer(*each)) for each in zip(today, prices, strict=True)])
        shares, constants = np.array([item.keys["current_share"] for item in today]), np.zeros(len(today))
        for _ in range(10_000):
            odds = np.exp(utilities + constants[:, None] - self.outside)
            step = np.log(shares / np.average(odds / (1 + odds.sum(axis=0)), axis=1, weights=self.weights))
            constants += step
            if np.abs(step).max() < 1e-14:
                break
        return {item.name: constant for item, constant in zip(today, constants.tolist(), strict=True)}


class Lines:
    """A line is a row of offers, in the order of the items. The number after the last offer is an empty place."""

    def __init__(self, case: Selection, offers: list[Offer], lines: np.ndarray) -> None:
        self._case, self._offers, self.lines = case, offers, lines
        self._options = [*offers, *(Offer(rival, cents(rival.keys["competitor_price"])) for rival in case.rivals)]
        self._cents = np.array([*(offer.cents for offer in offers), 0])
        self._net = self._cents / 100 / (1 + case.terms.get("tax", 0))
        self._costs = np.array([*(offer.item.keys.get("cost", 0) for offer in offers), 0])

    def prices(self, number: int) -> dict[str, float]:
        offers = [self._offers[at] for at in self.lines[number] if at < len(self._offers)]
        return {offer.item.name: offer.cents / 100 for offer in offers}

    def values(self, model: str) -> np.ndarray:
        """By line; minus infinity for one that breaks a rule."""
        terms, (rule, order) = self._case.terms, model.split("-")
        rules = [(share, self._chooser(name)) for name, share in (terms["mix"] if rule == "mix" else {rule: 1}).items()]
        margins = self._net - self._costs * (terms.get("objective") == "profit")
        values, kept = np.full(len(self.lines), -np.inf), np.flatnonzero(self._keeps_price_rules(order == "pl"))
        for start in range(0, len(kept), _BLOCK):
            places = self.lines[block := kept[start : start + _BLOCK]].T
            units = np.sum([share * (choose(places) @ self._case.weights) for share, choose in rules], axis=0)
            values[block] = np.where(self._keeps_volumes(places, units), (units * margins[places]).sum(axis=0), -np.inf)
        return values

    def _is_of(self, name: str) -> np.ndarray:
        return np.array([*(offer.item.name == name for offer in self._offers), False])

    def _keeps_price_rules(self, has_ladder: bool) -> np.ndarray:
        case, prices, kept = self._case, self._cents[self.lines], np.ones(len(self.lines), bool)
        if has_ladder:
            kept &= (np.diff(prices) <= 0).all(axis=1)
        if "max_prices" in case.terms:
            kept &= np.count_nonzero(np.diff(np.sort(prices), prepend=0), axis=1) <= case.terms["max_prices"]
        for item in (item for item in case.items if "fixed_price" in item.keys):
            kept &= self._is_of(item.name)[self.lines].any(axis=1)
        for link in case.relations:
            left, right = ((prices * self._is_of(name)[self.lines]).sum(axis=1) for name in (link.left, link.right))
            excess = 100 * (left - cents(link.offset)) - cents(link.factor) * right
            kept &= (left == 0) | (right == 0) | {">=": excess >= 0, "<=": excess <= 0, "=": excess == 0}[link.operator]
        return kept

    def _keeps_volumes(self, places: np.ndarray, units: np.ndarray) -> np.ndarray:
        kept = units.sum(axis=0) >= self._case.terms.get("min_buyers", 0) * self._case.weights.sum() - _SLACK
        for item in (item for item in self._case.items if item.keys.keys() & {"min_units", "stock"}):
            sold = (units * self._is_of(item.name)[places]).sum(axis=0)
            kept &= (item.keys.get("min_units", 0) - _SLACK <= sold) & (sold <= item.keys.get("stock", np.inf) + _SLACK)
        return kept

    def _chooser(self, rule: str) -> Callable[[np.ndarray], np.ndarray]:
        """From places x lines to the chance of a sale, as places x lines x rows."""
        if rule == "logit":
            table = self._case.terms.get("scale", 1) * self._utilities()
        else:
            table = self._standings(self._first_choices() if rule == "first" else self._budget_choices(rule))
        ours = np.vstack([table[: len(self._offers)], np.full(table.shape[1], -np.inf)])
        others = table[len(self._offers) :]
        outside = np.logaddexp.reduce(others, axis=0) if rule == "logit" else others.max(axis=0)

        def choose(places: np.ndarray) -> np.ndarray:
            offered = ours[places]
            best = np.maximum(offered.max(axis=0), np.maximum(outside, -1e300))
            if rule != "logit":
                return offered == best
            odds = np.exp(offered - best)
            return odds / np.maximum(odds.sum(axis=0) + np.exp(outside - best), 1)

        return choose

    def _utilities(self) -> np.ndarray:
        """Options x rows. The options are the offers, then the rivals, then buying nothing."""
        case = self._case
        return np.array(
            [*(case.utility(own) + case.constants.get(own.item.name, 0) for own in self._options), case.outside]
        )

    @property
    def _margins(self) -> np.ndarray:
        """Options x 1. They settle ties whatever the objective."""
        return np.append((self._net - self._costs).round(9), np.zeros(len(self._case.rivals)))[:, None]

    def _first_choices(self) -> list[Any]:
        utilities = np.maximum(self._utilities(), -1e300)
        order, levels = np.argsort(utilities, axis=0), np.zeros(utilities.shape)
        rises = np.diff(np.take_along_axis(utilities, order, axis=0), axis=0) > _TIE
        np.put_along_axis(levels, order[1:], np.cumsum(rises, axis=0), axis=0)
        is_ours = np.arange(len(levels))[:, None] < len(self._offers)
        return [-levels, is_ours & self._case.is_designed, -self._margins]

    def _budget_choices(self, rule: str) -> list[Any]:
        zeros = np.zeros(len(self._case.weights))
        items = [own.item for own in self._options]
        prices = np.array([*(own.cents for own in self._options), 0])[:, None]
        budgets = np.array([*(item.worth for item in items), zeros])
        least = np.array([*(zeros if item.min_budgets is None else item.min_budgets for item in items), zeros])
        ranks = np.array([*(-item.worth if item.ranks is None else item.ranks for item in items), zeros])
        refusals = np.where((least <= prices) & (prices <= budgets), 0, 2)
        refusals[-1] = 1  # She buys whatever she can afford before she buys nothing.
        liking = {"rank": [ranks, prices], "max": [-prices], "min": [prices], "gain": [prices - budgets]}[rule]
        return [refusals, *liking, -self._margins, ranks]

    def _standings(self, keys: list[Any]) -> np.ndarray:
        """Options x rows, higher for one that she prefers: that with the least keys, or else the first listed."""
        order = np.lexsort(np.broadcast_arrays(*keys[::-1]), axis=0)
        return -np.argsort(order, axis=0).astype(float)


def cents(amount: float | Decimal) -> int:
    return round(amount * 100)


def designs_of(common: Item, attributes: Mapping[str, Sequence[Item]], never: Sequence[Keywords]) -> list[Item]:
    """Each option is given as an item. An entry of `never` maps attributes to lists of options."""
    designs = []
    for numbered in itertools.product(*(enumerate(options, 1) for options in attributes.values())):
        chosen = {attribute: option for attribute, (_, option) in zip(attributes, numbered, strict=True)}
        if not any(all(chosen[attribute].name in names for attribute, names in ban.items()) for ban in never):
            parts, name = [common, *chosen.values()], "Design " + "-".join(str(number) for number, _ in numbered)
            cost = sum(part.keys.get("cost", 0) for part in parts)
            designs.append(Item(name, np.sum([part.worth for part in parts], axis=0), common.keys | {"cost": cost}))
    return designs
