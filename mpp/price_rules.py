"""Turns ticks, endings, price points and each product's limits into allowed prices, or names the clash."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mpp.allowed import AllowedPrices, pattern_ceil, pattern_floor
from mpp.arrays import Ints
from mpp.errors import InfeasibleError, InputError, TooLargeError
from mpp.market import AMOUNT_FIELDS, Market, Product
from mpp.money import MICRO, WITHDRAWN, finest_place, format_micros, to_micros
from mpp.terms import Terms

_MAX_OFFSETS = 10**6


class Limit(NamedTuple):
    price: int  # micros
    source: str  # the rule that sets it, for messages

    def __str__(self) -> str:
        return f"{self.source} {format_micros(self.price)}"


class PriceRules(NamedTuple):
    allowed: AllowedPrices  # in micros
    tick: int
    restricting: tuple[str, ...]  # the rules in force beyond the tick, by name
    limits: list[dict[int, str]]  # a position: the prices that sit on a limit, as "min", "max" or "fixed"


def resolve(market: Market, terms: Terms, order: Ints, has_ladder: bool) -> PriceRules:
    """`order` lists our products by position: dearest first on a ladder."""
    fixed = {market.own_index(name, "--fix"): _price(price, f"--fix {name}") for name, price in terms.fix.items()}
    endings = [_ending(str(ending)) for ending in terms.endings]
    points = [_price(point, "--price-points") for point in terms.price_points]
    if terms.tick is None:
        stated = [getattr(product, key) for product in market.products for key in AMOUNT_FIELDS]
        amounts = [to_micros(amount) for amount in stated if amount]
        tick = finest_place(
            math.gcd(market.budget_divisor, *amounts, *fixed.values(), *points, *(e for _, e in endings))
        )
    else:
        tick = _price(terms.tick, "--tick")
    period, offsets = _pattern(tick, endings, points)
    products = [market.products[i] for i in order]
    if terms.max_change is not None and all(product.current_price is None for product in products):
        raise InputError("--max-change needs a current_price for the products. Give them with --products.")

    pattern = [f"--tick {format_micros(tick)}"] * (terms.tick is not None or not (endings or points))
    pattern += ["--ending"] * bool(endings) + ["--price-points"] * bool(points)
    restricting = dict.fromkeys(rule for rule in pattern if not rule.startswith("--tick"))
    ranges, marks = [], []
    for index, product in zip(order, products, strict=True):
        lows, highs, pin = _limits(product, fixed.get(index), terms.max_change)
        restricting |= dict.fromkeys(limit.source for limit in [*lows, *highs])
        low, high = max(lows, default=Limit(1, "")), min(highs, default=Limit(WITHDRAWN, ""))
        if low.price > high.price:
            low_text = str(low) if low.source else "a positive price"
            raise InfeasibleError(f'No price for "{product.name}": {low_text} is above {high}. Loosen one of them.')
        if pin is None:
            span = f"{f'from {low} ' if lows else ''}up to {high}"
            low, high = _snap(low, high, period, offsets)
            if low.price > high.price:
                raise InfeasibleError(f'No price for "{product.name}" {span} fits {" and ".join(pattern)}.')
            marks.append({**({low.price: "min"} if lows else {}), **({high.price: "max"} if highs else {})})
        elif pin.price % tick:
            raise InfeasibleError(f'No price for "{product.name}": {pin} is no multiple of {pattern[0]}.')
        else:
            marks.append({pin.price: "fixed"})
        ranges.append((low, high))
    allowed = AllowedPrices(
        period, offsets, np.array([low.price for low, _ in ranges]), np.array([high.price for _, high in ranges])
    )
    if has_ladder:
        _fit_ladder(allowed, ranges, products)
    return PriceRules(allowed, tick, tuple(restricting), marks)


def _price(amount: object, what: str) -> int:
    if (micros := to_micros(str(amount), what)) == 0:
        raise InputError(f"{what}: {amount} is too small. Give 0.000001 or more.")
    return micros


def _ending(text: str) -> tuple[int, int]:
    """The period and offset of an ending: .99 and 0.99 recur every 1; 9 and 9.99 every 10; 99 and 00 every 100."""
    match = re.fullmatch(r"([0-9]{0,6})(\.[0-9]{1,6})?", text.strip())
    if not match or not match[0]:
        raise InputError(f'--ending: "{text}" is not a price ending. Give its last digits, such as .99, 9 or 9.99.')
    digits = 0 if match[1] == "0" and match[2] else len(match[1])
    return MICRO * 10**digits, to_micros(match[0])


def _pattern(tick: int, endings: list[tuple[int, int]], points: list[int]) -> tuple[int, Ints]:
    if points:
        period, offsets = WITHDRAWN, np.array(points)
        if endings:
            offsets = offsets[np.any([offsets % every == ending for every, ending in endings], axis=0)]
    elif endings:
        period = math.lcm(tick, *(every for every, _ in endings))
        if sum(period // every for every, _ in endings) > _MAX_OFFSETS:
            raise TooLargeError("--ending and --tick line up too rarely. Use a tick that divides the endings.")
        offsets = np.concatenate([np.arange(ending, period, every) for every, ending in endings])
    else:
        return tick, np.zeros(1, np.int64)
    offsets = np.unique(offsets[offsets % tick == 0])
    if not len(offsets):
        rules = ["--price-points"] * bool(points) + ["--ending"] * bool(endings) + [f"--tick {format_micros(tick)}"]
        if points and not any(point % tick for point in points):
            rules.pop()  # the tick is no part of the clash
        raise InfeasibleError(f"No price fits {' and '.join(rules)} together. Loosen one of them.")
    return period, offsets


def _limits(product: Product, fix: int | None, change: float | None) -> tuple[list[Limit], list[Limit], Limit | None]:
    """A product's lower limits, its upper limits, and its fixed price, which counts among both."""
    lows = [] if product.min_price is None else [Limit(max(1, to_micros(product.min_price)), "min_price")]
    highs = [] if product.max_price is None else [Limit(to_micros(product.max_price), "max_price")]
    pins = [] if product.fixed_price is None else [Limit(to_micros(product.fixed_price), "fixed_price")]
    pins += [] if fix is None else [Limit(fix, "--fix")]
    if change is not None and product.current_price is not None:
        current = to_micros(product.current_price)
        step = math.floor(current * Fraction(f"{change:.12g}"))
        lows.append(Limit(max(1, current - step), "--max-change"))
        highs.append(Limit(min(current + step, WITHDRAWN // 2), "--max-change"))
    return lows + pins, highs + pins, next(iter(pins), None)


def _snap(low: Limit, high: Limit, period: int, offsets: Ints) -> tuple[Limit, Limit]:
    lowest = int(pattern_ceil(period, offsets, np.array(low.price)))
    highest = high.price if high.price == WITHDRAWN else int(pattern_floor(period, offsets, np.array(high.price)))
    return low._replace(price=lowest), high._replace(price=highest)


def _fit_ladder(allowed: AllowedPrices, ranges: list[tuple[Limit, Limit]], products: list[Product]) -> None:
    """Passes each upper limit down the rungs and each lower limit up."""
    capping = 0
    for rung in range(1, len(products)):
        if allowed.highs[rung] <= allowed.highs[rung - 1]:
            capping = rung
            continue
        if not (highest := allowed.floor(rung, allowed.highs[rung - 1])):
            low, high = ranges[rung][0], ranges[capping][1]
            least = f"{format_micros(low.price)} ({low.source or 'the lowest allowed price'})"
            raise InfeasibleError(
                f'The ladder puts "{products[capping].name}" at or above "{products[rung].name}", but the first costs '
                f"at most {format_micros(high.price)} ({high.source}) and the second at least {least}."
            )
        allowed.highs[rung] = highest
    for rung in reversed(range(len(products) - 1)):
        allowed.lows[rung] = allowed.ceil(rung, allowed.lows[rung + 1])
