"""Turns the pattern, each product's limits and the ladder into allowed prices, or names the clash."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpp.errors import InfeasibleError
from mpp.market import AMOUNT_FIELDS, BaseMarket
from mpp.market.money import WITHDRAWN, format_micros, to_micros
from mpp.rules.allowed import AllowedPrices
from mpp.rules.limits import PriceRange, fixed_prices, price_range
from mpp.rules.pattern import pattern_of
from mpp.runtime.arrays import Ints
from mpp.terms import Terms
from mpp.wording import option


class PriceRules(NamedTuple):
    allowed: AllowedPrices  # in micros, and narrowed by the ladder
    own: AllowedPrices  # by each product's own rules alone
    tick: int
    restricting: tuple[str, ...]  # the rules in force beyond the tick, by name
    ranges: list[PriceRange]  # by position

    @property
    def limits(self) -> list[dict[int, str]]:
        """By position: the prices that sit on a limit, as "min", "max" or "fixed"."""
        return [own.marks for own in self.ranges]


def resolve(market: BaseMarket, terms: Terms, order: Ints, has_ladder: bool, amounts: Iterable[int] = ()) -> PriceRules:
    """`order` lists our products by position: dearest first on a ladder. `amounts` also count for the default tick."""
    stated = [getattr(product, key) for product in market.products for key in AMOUNT_FIELDS]
    known = [
        market.tick_divisor,
        *amounts,
        *fixed_prices(market, terms).values(),
        *map(to_micros, filter(None, stated)),
    ]
    pattern = pattern_of(terms, known)
    if pattern.clash and terms.max_products is None:
        raise InfeasibleError(pattern.clash)
    ranges = [price_range(market, terms, index, pattern) for index in order]
    lows, highs = np.array([own.low.price for own in ranges]), np.array([own.high.price for own in ranges])
    allowed = AllowedPrices(pattern.period, pattern.offsets, lows, highs)
    restricting = [*pattern.restricting, *(source for own in ranges for source in own.sources)]
    if terms.tested_prices:
        points = tuple(own.points for own in ranges if own.points is not None)
        allowed = replace(allowed, period=WITHDRAWN, offsets=np.unique(np.concatenate(points)), points=points)
        restricting.append(option("tested_prices"))
    if terms.max_products is not None:  # Any product may then be left out, unless its price is fixed.
        allowed = replace(allowed, highs=np.where([own.is_fixed for own in ranges], highs, WITHDRAWN), ceilings=highs)
    own_prices = replace(allowed, lows=allowed.lows.copy(), highs=allowed.highs.copy())
    if has_ladder:
        _fit_ladder(allowed, ranges, [market.names[index] for index in order])
    return PriceRules(allowed, own_prices, pattern.tick, tuple(dict.fromkeys(restricting)), ranges)


def _fit_ladder(allowed: AllowedPrices, ranges: list[PriceRange], names: list[str]) -> None:
    """Passes each upper limit down the rungs and each lower limit up."""
    capping = 0
    for rung in range(1, len(names)):
        if allowed.highs[rung] <= allowed.highs[rung - 1]:
            capping = rung
            continue
        if not (highest := allowed.floor(rung, allowed.highs[rung - 1])):
            if clash := ranges[rung].clash:
                raise InfeasibleError(f'{clash} It cannot be left out, as the ladder puts it below "{names[capping]}".')
            low, high = ranges[rung].low, ranges[capping].high
            least = f"{format_micros(low.price)} ({low.source or 'the lowest allowed price'})"
            raise InfeasibleError(
                f'The ladder puts "{names[capping]}" at or above "{names[rung]}", but the first costs '
                f"at most {format_micros(high.price)} ({high.source}) and the second at least {least}."
            )
        allowed.highs[rung] = highest
    for rung in reversed(range(len(names) - 1)):
        allowed.lows[rung] = allowed.ceil(rung, allowed.lows[rung + 1])
