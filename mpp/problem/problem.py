"""A market together with its terms, in the form that solvers work on."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpp.choice import ChoiceRule, Purchases, Sales, choice_rule, margins_at, sales, total_weight
from mpp.choice.budget_rule import BudgetRule
from mpp.choice.catalogue import model_of, terms_for
from mpp.errors import InputError
from mpp.market import BaseMarket, Market, Study
from mpp.market.money import MICRO, WITHDRAWN, format_micros
from mpp.problem.demand import Columns, Demand, joined
from mpp.problem.designable import require_designable, terms_on_each_price
from mpp.problem.price_response import explaining_errors
from mpp.problem.units import Unit
from mpp.rules.allowed import AllowedPrices
from mpp.rules.line import LineRule, MaxProducts
from mpp.rules.line.build import relations, rules_on_prices
from mpp.rules.line.volumes import volume_limits
from mpp.rules.resolve import PriceRules, resolve
from mpp.runtime.arrays import Floats, Ints
from mpp.terms import Model, Terms


class Part(NamedTuple):
    weight: Fraction
    problem: "Problem"


@dataclass(frozen=True, eq=False)
class Problem:
    """Solvers see our products by *position* (dearest first on a ladder, else as listed) and money in *units*.

    A price list is an int64 array of units by position, with WITHDRAWN for "not offered". Values and bounds are in
    units x weight, and like prices and `costs` they include any tax. `amount` takes it off again.

    Where designs are to be chosen, the last position stands for them and is never offered itself. The price list goes
    on with a code and a price for each design that it offers, and `realised` turns it into an ordinary one.
    """

    market: BaseMarket
    terms: Terms
    model: Model
    choice: ChoiceRule
    order: Ints  # the market's product index at each position
    ladder_inferred: bool
    rules: PriceRules  # on each product's price, in micros
    line: tuple[LineRule, ...]  # the rules that couple products
    unit: Unit
    tax: Fraction

    @staticmethod
    def build(market: BaseMarket, terms: Terms) -> "Problem":
        with explaining_errors(market, terms):
            model, rule = model_of(market, terms), choice_rule(market, terms)
            require_designable(market, terms, model)
            order = market.ladder_order(terms.ladder) if model.has_ladder else market.own
            steps = [side.offset for link in relations(market, terms) for side in (link.left, link.right)]
            has_ladder = model.has_ladder and terms.max_products is None
            rules = resolve(market, terms_on_each_price(market, terms), order, has_ladder, steps)
            if market.open_design and (clash := rules.ranges[-1].clash):
                raise InputError(f"No design can be offered. {clash}")

        tax, rivals = Fraction(f"{float(terms.tax or 0):.12g}"), market.competitor_prices
        divisor = math.gcd(rules.tick, market.amount_divisor, *rivals[rivals != WITHDRAWN].tolist())
        unit = Unit.dividing([Fraction(divisor), market.cost_divisor * (1 + tax)])
        line = _line_rules(market, terms, order, model, rule, unit)
        inferred = model.has_ladder and terms.ladder is None and market.ladder is None
        return Problem(market, terms, model, rule, order, inferred, rules, line, unit, tax)

    @property
    def size(self) -> int:
        return len(self.order)

    @property
    def objective(self) -> str:
        return self.terms.objective

    @cached_property
    def names(self) -> list[str]:
        return [self.market.names[i] for i in self.order]

    @property
    def has_ladder(self) -> bool:
        """Whether prices never rise along the positions. Where any rung may be left out, the ladder is in `line`."""
        return self.model.has_ladder and self.terms.max_products is None

    @property
    def keeps_order(self) -> bool:
        """Whether the offered prices never rise along the positions."""
        return self.has_ladder or any(rule.orders_prices for rule in self.line)

    @property
    def restricted(self) -> bool:
        """Whether the user set a price rule, a tick included, so that a claim covers only the prices it allows."""
        return bool(self.rules.restricting or self.line) or self.terms.tick is not None

    @property
    def budgets(self) -> Market:
        """The market, for code that only markets of budgets reach."""
        assert isinstance(self.market, Market)
        return self.market

    @property
    def has_ranges(self) -> bool:
        """Whether some consumer has a `min_budget`, so that lowering a price can lose a buyer under any rule."""
        return isinstance(self.market, Market) and self.market.min_budgets is not None

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        """The problems under one rule each, whose weighted sum this is. They share its positions, unit and rules."""
        if self.choice.parts[0][1] is self.choice:
            return (Part(Fraction(1), self),)
        return tuple(Part(share, self.under(rule)) for share, rule in self.choice.parts)

    def under(self, rule: ChoiceRule) -> "Problem":
        return replace(self, choice=rule, model=self.model._replace(rule=rule.name))

    @property
    def tick(self) -> int:
        return int(self.rules.tick / self.unit.size)

    @cached_property
    def allowed(self) -> AllowedPrices:
        return self.rules.allowed.converted(self.unit.from_micros)

    @cached_property
    def market_costs(self) -> Ints:
        """By product of the market, whatever the objective: margins settle ties even under revenue."""
        return np.array([int(cost * (1 + self.tax) / self.unit.size) for cost in self.market.costs.tolist()], np.int64)

    @cached_property
    def costs(self) -> Ints:
        """What the objective takes off each sale, by position: nothing under revenue."""
        return self.market_costs[self.order] * (self.objective == "profit")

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
    def demand(self) -> Demand:
        """Under rules on budgets only. A mixture has a copy of each consumer for each rule."""
        if not isinstance(self.choice, BudgetRule):
            return joined([part.problem.demand for part in self.parts], [float(part.weight) for part in self.parts])
        from mpp.problem.entries import Catalogue, open_entries  # late, as it loads Numba

        positions = np.full(len(self.market.products), -1)
        positions[self.order] = np.arange(self.size)
        rivals = self.unit.from_micros(self.market.competitor_prices)
        catalogue = Catalogue(positions, rivals, self.market_costs, self.allowed.lows[positions])
        # Under max with stock she may be given any open entry, and a limit on sales must see who buys what.
        prune = self.has_ladder and self.choice.preference.slope < 0 and not any(rule.on_sales for rule in self.line)
        return open_entries(self.budgets, self.choice.preference, catalogue, self.unit, self.allowed, prune)

    @cached_property
    def columns(self) -> Columns:
        from mpp.problem.entries import by_product  # late, as it loads Numba

        return by_product(self.demand, self.size)

    @cached_property
    def quantity_step(self) -> Fraction:
        """A number of which every quantity sold is a multiple; 0 under logit, or with weights of over six decimals."""
        if any(rule.is_random for _, rule in self.choice.parts):
            return Fraction()
        shares = Unit.dividing([share for share, _ in self.choice.parts]).size
        quantities = np.concatenate([self.market.weights, self.stock[np.isfinite(self.stock)]])
        for scale in (1, MICRO):
            whole = np.rint(quantities * scale)
            if (whole / scale == quantities).all():
                return shares * Fraction(int(np.gcd.reduce(whole.astype(np.int64))), scale)
        return Fraction()

    @cached_property
    def value_step(self) -> Fraction:
        """A number of which every price list's value is a multiple, so a bound may be rounded down to it; or 0."""
        return math.gcd(self.tick, self.cost_step) * self.quantity_step

    @cached_property
    def cost_step(self) -> int:
        """Whatever the objective takes off a sale, a design's included, is a multiple of it."""
        return int(self.market.cost_divisor * (1 + self.tax) / self.unit.size) * (self.objective == "profit")

    def realised(self, prices: Ints) -> tuple["Problem", Ints]:
        """The problem whose products are those of a price list, and their prices. It has the same unit."""
        if self.market.open_design is None:
            return self, prices
        codes, design_prices = prices[self.size :].reshape(-1, 2).T
        problem = self.with_designs(tuple(codes.tolist()))
        offered = np.append(prices[: self.size - 1], design_prices)
        return problem, np.append(offered, np.full(problem.size - len(offered), WITHDRAWN))

    def with_designs(self, codes: tuple[int, ...]) -> "Problem":
        """Remembers its last answer, as scoring a price list asks for the same one several times."""
        last = self.__dict__.get("_last_designs")
        if last is None or last[0] != codes:
            assert isinstance(self.market, Study)
            problem = Problem.build(self.market.with_designs(codes), terms_for(self.model, self.terms))
            last = self.__dict__["_last_designs"] = codes, self._with_own_rules(problem)
        return last[1]

    def among(self, positions: Ints) -> "Problem":
        """The same problem with only these positions, which rise. The others must be free to go unoffered."""
        market, order = self.market, self.order[positions]
        rules = resolve(market, replace(self.terms, tick=format_micros(self.rules.tick)), order, has_ladder=False)
        line = _line_rules(market, self.terms, order, self.model, self.choice, self.unit)
        return self._with_own_rules(replace(self, order=order, rules=rules, line=line))

    def _with_own_rules(self, other: "Problem") -> "Problem":
        """Without those of its rules on the whole line that were set aside here."""
        labels = {rule.label for rule in self.line}
        return other.with_rules(tuple(rule for rule in other.line if rule.label in labels))

    def market_prices(self, prices: Ints) -> Ints:
        """A price list as the evaluator takes it: micros for every product of the market, competitors' included."""
        micros = self.market.competitor_prices.copy()
        micros[self.order] = self.unit.to_micros(prices)
        return micros

    def purchases(self, market_prices: Ints) -> Purchases:
        """Remembers its last answer, as the end of a run asks for the same one several times."""
        key, last = market_prices.tobytes(), self.__dict__.get("_last_purchases")
        if last is None or last[0] != key:
            margins = margins_at(self.market, market_prices, self.tax)
            last = self.__dict__["_last_purchases"] = key, self.choice.purchases(self.market, market_prices, margins)
        return last[1]

    def sales(self, market_prices: Ints) -> Sales:
        return sales(self.market, market_prices, self.purchases(market_prices).units, self.tax)

    def exact_value(self, prices: Ints) -> Fraction:
        """The objective at a price list, from the one evaluator."""
        problem, prices = self.realised(prices)
        return problem.sales(problem.market_prices(prices)).total(self.objective) / self._currency

    def value(self, prices: Ints) -> float:
        return float(self.exact_value(prices))

    def amount(self, value: float | Fraction) -> float:
        """A value or a bound in currency units, without the tax."""
        return float(Fraction(value) * self._currency) if math.isfinite(value) else float(value)

    @cached_property
    def _currency(self) -> Fraction:
        return self.unit.size / MICRO / (1 + self.tax)

    def with_rules(self, line: tuple[LineRule, ...]) -> "Problem":
        """The same prices under other rules on the whole line.

        Only the methods for such rules can leave out a product whose price has an upper limit. Where that is allowed, a
        limit that binds nothing keeps the problem with them.
        """
        has_gaps = self.allowed.ceilings is not None and (self.allowed.ceilings < self.allowed.highs).any()
        return replace(self, line=line or (MaxProducts(self.size),) * bool(has_gaps))

    def admits(self, prices: Ints) -> bool:
        """Whether each price is allowed and keeps to the ladder. `broken_rules` checks the rest."""
        if self.market.open_design is not None:
            return Problem.admits(*self.realised(prices))
        in_order = not self.has_ladder or bool((np.diff(prices) <= 0).all())
        return in_order and bool(((prices > 0) & (self.allowed.floor(np.arange(self.size), prices) == prices)).all())

    def broken_rules(self, prices: Ints) -> list[LineRule]:
        """The rules on the whole line that a price list breaks."""
        if self.market.open_design is not None:
            return Problem.broken_rules(*self.realised(prices))
        on_sales = any(rule.on_sales for rule in self.line)
        sold = self.purchases(self.market_prices(prices)).units if on_sales else None
        units = [] if sold is None else [sold[i] for i in self.order]
        return [rule for rule in self.line if not rule.holds(prices, units)]

    def line_in(self, unit: Fraction) -> list[LineRule]:
        """The rules on the whole line, for prices that are counted in units of so many micros."""
        on_prices = rules_on_prices(self.market, self.terms, self.order, self.model.has_ladder, unit)
        return on_prices + [rule for rule in self.line if rule.on_sales]

    def nearest(self, prices: Ints) -> Ints:
        """An admitted price list close to these prices: each rounded down, or up to its lowest allowed price."""
        allowed = self.allowed
        fitted = np.maximum(allowed.floor(np.arange(self.size), prices), allowed.lows)
        if self.has_ladder:
            for rung in range(1, self.size):
                if fitted[rung] > fitted[rung - 1]:
                    fitted[rung] = allowed.floor(rung, fitted[rung - 1])
        return fitted


def _line_rules(
    market: BaseMarket, terms: Terms, order: Ints, model: Model, rule: ChoiceRule, unit: Unit
) -> tuple[LineRule, ...]:
    on_sales = volume_limits(market, terms, order, total_weight(market.weights), rule.allocates_stock)
    return *rules_on_prices(market, terms, order, model.has_ladder, unit.size), *on_sales
