"""The rules on one product's price: upper and lower limits, and a fixed price. Money is in micros.

Each kind of rule is a function in `_KINDS` that gives the limits it puts on a product.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mpp.errors import InfeasibleError, InputError
from mpp.market import BaseMarket, LinearPrice, Study, TestedPrices
from mpp.market.money import WITHDRAWN, format_micros, to_micros
from mpp.rules.allowed import pattern_ceil, pattern_floor
from mpp.rules.pattern import Pattern, positive_price, tick_name
from mpp.runtime.arrays import Ints
from mpp.terms import Terms
from mpp.wording import option

TESTED_RANGE = "the tested range"


class Limit(NamedTuple):
    side: str  # "min", "max" or "fixed"
    price: int
    source: str  # the rule that sets it, for messages

    def __str__(self) -> str:
        return f"{self.source} {format_micros(self.price)}"


class PriceRange(NamedTuple):
    """One product's lowest and highest allowed price, each with the rule that sets it."""

    low: Limit
    high: Limit
    marks: dict[int, str]  # the prices that sit on a limit, as "min", "max" or "fixed"
    sources: tuple[str, ...]
    points: Ints | None  # its own price points, if it has any
    clash: str | None = None  # Why no price is allowed. Both ends are then WITHDRAWN.

    @property
    def is_fixed(self) -> bool:
        return "fixed" in self.marks.values()


def fixed_prices(market: BaseMarket, terms: Terms) -> dict[int, int]:
    """By product of the market."""
    flag = option("fix")
    return {market.own_index(name, flag): positive_price(price, f"{flag} {name}") for name, price in terms.fix.items()}


def price_range(market: BaseMarket, terms: Terms, index: int, pattern: Pattern) -> PriceRange:
    """Raises if the product has no allowed price and may not be left out either."""
    name, limits = market.names[index], [limit for kind in _KINDS for limit in kind(market, terms, index)]
    for limit in limits:
        if limit.side == "fixed" and isinstance(market, Study):
            market.require_covered(index, limit.price, limit.source)
    lows, highs = ([limit for limit in limits if limit.side != other] for other in ("max", "min"))
    low = max(lows, key=lambda limit: limit.price, default=Limit("min", 1, ""))
    high = min(highs, key=lambda limit: limit.price, default=Limit("max", WITHDRAWN, ""))
    sources, pins = tuple(limit.source for limit in limits), [limit for limit in limits if limit.side == "fixed"]

    def left_out(clash: str) -> PriceRange:
        if pins or (highs and terms.max_products is None):
            raise InfeasibleError(clash)
        tested = _tested_prices(market, index) if terms.tested_prices else None
        return PriceRange(Limit("min", WITHDRAWN, ""), Limit("max", WITHDRAWN, ""), {}, sources, tested, clash)

    if low.price > high.price:
        low_text = str(low) if low.source else "a positive price"
        return left_out(f'No price for "{name}": {low_text} is above {high}. Loosen one of them.')
    for pin in pins:
        if pin.price % pattern.tick:
            raise InfeasibleError(f'No price for "{name}": {pin} is no multiple of {tick_name(pattern.tick)}.')
        return PriceRange(pin, pin, {pin.price: "fixed"}, sources, np.array([pin.price]))
    if pattern.clash:
        return left_out(pattern.clash)
    if not highs:
        _require_falling_demand(market, index)
    points = pattern.among(_tested_prices(market, index)) if terms.tested_prices else None
    period, offsets = (pattern.period, pattern.offsets) if points is None else (WITHDRAWN, points)
    lowest = int(pattern_ceil(period, offsets, np.array(low.price))) if len(offsets) else WITHDRAWN
    highest = int(pattern_floor(period, offsets, np.array(high.price))) if highs and len(offsets) else high.price
    if lowest > highest or lowest == WITHDRAWN:
        fitting = pattern.description + f" and {option('tested_prices')}" * terms.tested_prices
        span = [f"from {low}"] * bool(lows) + [f"up to {high}"] * bool(highs)
        return left_out(f'No price for "{name}" {" ".join(span)} fits {fitting}.')
    marks = {**({lowest: "min"} if lows else {}), **({highest: "max"} if highs else {})}
    return PriceRange(low._replace(price=lowest), high._replace(price=highest), marks, sources, points)


def _stated_limits(market: BaseMarket, terms: Terms, index: int) -> Iterator[Limit]:
    for side in ("min", "max", "fixed"):
        if (price := getattr(market.products[index], f"{side}_price")) is not None:
            yield Limit(side, max(to_micros(price), side == "min"), f"{side}_price")


def _fix(market: BaseMarket, terms: Terms, index: int) -> Iterator[Limit]:
    if (price := terms.fix.get(market.names[index])) is not None:
        yield Limit("fixed", to_micros(price), option("fix"))


def _max_change(market: BaseMarket, terms: Terms, index: int) -> Iterator[Limit]:
    if terms.max_change is None:
        return
    if (market.current_prices[market.own] == WITHDRAWN).all():
        raise InputError(
            f"{option('max_change')} needs a current_price for the products. Give them with {option('products')}."
        )
    if (current := int(market.current_prices[index])) != WITHDRAWN:
        step = math.floor(current * Fraction(f"{terms.max_change:.12g}"))
        yield Limit("min", max(1, current - step), option("max_change"))
        yield Limit("max", min(current + step, WITHDRAWN // 2), option("max_change"))


def _tested_range(market: BaseMarket, terms: Terms, index: int) -> Iterator[Limit]:
    if isinstance(market, Study) and isinstance(term := market.price_terms[index], TestedPrices):
        yield Limit("min", int(term.prices[0]), TESTED_RANGE)
        yield Limit("max", int(term.prices[-1]), TESTED_RANGE)


_KINDS: list[Callable[[BaseMarket, Terms, int], Iterator[Limit]]] = [_tested_range, _stated_limits, _fix, _max_change]


def _tested_prices(market: BaseMarket, index: int) -> Ints:
    if isinstance(market, Study) and isinstance(term := market.price_terms[index], TestedPrices):
        return term.prices
    raise InputError(
        f'{option("tested_prices")} needs part-worths at tested prices, and "{market.names[index]}" has none. '
        f"List the prices with {option('price_points')}."
    )


def _require_falling_demand(market: BaseMarket, index: int) -> None:
    """Otherwise the best price of a product with no upper limit may be infinite."""
    if not isinstance(market, Study) or not isinstance(term := market.price_terms[index], LinearPrice):
        return
    undeterred = int(np.count_nonzero((term.slopes >= 0) & (market.weights > 0)))
    if undeterred or market.none is None:
        reason = f"its price slope is not negative in {undeterred:,} rows" if undeterred else "everyone buys"
        is_design = index in market.designed or market.names[index] not in market.listed_names
        place = "under the design key" if is_design else "to the product"
        raise InputError(f'"{market.names[index]}" needs a max_price, as {reason}. Add one {place}.')
