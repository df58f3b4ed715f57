"""A market together with its terms, in the form that algorithms work on."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mpp import choice, price_rules
from mpp.allowed import AllowedPrices
from mpp.arrays import Floats, Ints
from mpp.errors import InputError
from mpp.market import Market
from mpp.model import Model
from mpp.money import MICRO, WITHDRAWN, to_micros
from mpp.terms import Terms

if TYPE_CHECKING:
    from mpp.demand import Columns, Demand


@dataclass(frozen=True, eq=False)
class Problem:
    """Algorithms see our products by *position* (dearest first on a ladder, else as listed) and money in *units*.

    A price list is an int64 array of units by position, with WITHDRAWN for "not offered". Values and bounds are
    floats in units x weight. One unit is `unit` micros, the largest amount that divides every amount in play.
    """

    market: Market
    terms: Terms
    model: Model
    order: Ints  # the market's product index at each position
    ladder_inferred: bool
    rules: price_rules.PriceRules
    unit: int

    @classmethod
    def build(cls, market: Market, terms: Terms) -> "Problem":
        model = Model.parse(terms.model)
        choice.require_stock_rule(market, model.rule)
        ladder = market.ladder if terms.ladder is None else terms.ladder
        if not model.has_ladder or (isinstance(ladder, str) and ladder == "listed"):
            order = market.own
        elif ladder is None:
            order = market.inferred_rungs()
        else:
            order = market.rungs([name.strip() for name in ladder.split(",")] if isinstance(ladder, str) else ladder)
        rules = price_rules.resolve(market, terms, order, model.has_ladder)
        rivals = [to_micros(product.competitor_price or 0) for product in market.products if product.is_competitor]
        unit = math.gcd(rules.tick, market.budget_divisor, *market.costs.tolist(), *rivals)
        return cls(market, terms, model, order, model.has_ladder and ladder is None, rules, unit)

    @property
    def size(self) -> int:
        return len(self.order)

    @property
    def objective(self) -> str:
        return self.terms.objective

    @property
    def restricted(self) -> bool:
        """Whether the user set a price rule, a tick included, so that a claim covers only the prices it allows."""
        return bool(self.rules.restricting) or self.terms.tick is not None

    @cached_property
    def names(self) -> list[str]:
        return [self.market.names[i] for i in self.order]

    @property
    def tick(self) -> int:
        return self.rules.tick // self.unit

    @cached_property
    def allowed(self) -> AllowedPrices:
        period, offsets, lows, highs = self.rules.allowed
        period = WITHDRAWN if period == WITHDRAWN else period // self.unit
        return AllowedPrices(period, offsets // self.unit, self.from_micros(lows), self.from_micros(highs))

    @cached_property
    def costs(self) -> Ints:
        """What the objective takes off each sale, by position: nothing under revenue."""
        return self.market.costs[self.order] // self.unit * (self.objective == "profit")

    @cached_property
    def equal_costs(self) -> bool:
        """Whether a dearer purchase is always a better one for us, and wins ties."""
        return len(set(self.market.costs[self.order].tolist())) == 1

    @cached_property
    def stock(self) -> Floats:
        """Copies by position; infinity where there is no limit."""
        copies = [self.market.products[i].stock for i in self.order]
        return np.array([math.inf if count is None else count for count in copies], float)

    @cached_property
    def demand(self) -> "Demand":
        from mpp.demand import build_demand  # late, as it loads Numba

        return build_demand(self)

    @cached_property
    def columns(self) -> "Columns":
        from mpp.demand import by_product

        return by_product(self.demand, self.size)

    @cached_property
    def weight_step(self) -> float:
        """A number of which every quantity sold is a multiple; 0 if the weights have more than six decimals."""
        quantities = np.concatenate([self.market.weights, self.stock[np.isfinite(self.stock)]])
        for scale in (1, MICRO):
            whole = np.rint(quantities * scale)
            if (whole / scale == quantities).all():
                return int(np.gcd.reduce(whole.astype(np.int64))) / scale
        return 0.0

    @cached_property
    def granule(self) -> float:
        """A number of which every price list's value is a multiple, so a bound may be rounded down to it; or 0."""
        return math.gcd(self.tick, *self.costs.tolist()) * self.weight_step

    def from_micros(self, prices: Ints) -> Ints:
        return np.where(prices == WITHDRAWN, WITHDRAWN, prices // self.unit)

    def market_prices(self, prices: Ints) -> Ints:
        """A price list as the evaluator takes it: micros for every product of the market, competitors' included."""
        micros = self._competitor_prices.copy()
        offered = prices != WITHDRAWN
        micros[self.order[offered]] = prices[offered] * self.unit
        return micros

    @cached_property
    def _competitor_prices(self) -> Ints:
        rivals = [product.competitor_price for product in self.market.products]
        return np.array([WITHDRAWN if price is None else to_micros(price) for price in rivals], np.int64)

    def purchases(self, market_prices: Ints) -> choice.Purchases:
        """Remembers its last answer, as the end of a run asks for the same one several times."""
        key, last = market_prices.tobytes(), self.__dict__.get("_last_purchases")
        if last is None or last[0] != key:
            last = key, choice.purchases(self.market, market_prices, self.model.rule, self.objective)
            self.__dict__["_last_purchases"] = last
        return last[1]

    def value(self, prices: Ints) -> float:
        """The objective at a price list, from the one evaluator."""
        micros = self.market_prices(prices)
        total = choice.sales(self.market, micros, self.purchases(micros)).total(self.objective)
        return float(total * Fraction(MICRO, self.unit))

    def amount(self, value: float) -> float:
        """A value or a price in currency units."""
        return float(value) * self.unit / MICRO

    def admits(self, prices: Ints) -> bool:
        in_order = not self.model.has_ladder or bool((np.diff(prices) <= 0).all())
        return in_order and bool(((prices > 0) & (self.allowed.floor(np.arange(self.size), prices) == prices)).all())

    def nearest(self, prices: Ints) -> Ints:
        """An admitted price list close to these prices: each rounded down, or up to its lowest allowed price."""
        allowed = self.allowed
        fitted = np.maximum(allowed.floor(np.arange(self.size), prices), allowed.lows)
        if self.model.has_ladder:
            for rung in range(1, self.size):
                if fitted[rung] > fitted[rung - 1]:
                    fitted[rung] = allowed.floor(rung, fitted[rung - 1])
        return fitted

    def refuse_price_rules(self, command: str) -> None:
        if self.rules.restricting:
            rules = " or ".join(self.rules.restricting)
            raise InputError(f"mpp {command} cannot honour {rules}. Use mpp solve, which can.")
