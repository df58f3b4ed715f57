"""The rules that hold for every product's price alike: the tick, endings and price points. Money is in micros."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mpp.errors import InputError, TooLargeError
from mpp.market.money import MICRO, WITHDRAWN, finest_place, format_micros, to_micros
from mpp.rules.allowed import pattern_floor
from mpp.runtime.arrays import Ints
from mpp.terms import Terms
from mpp.wording import option

_MAX_OFFSETS = 10**6


class Pattern(NamedTuple):
    """The prices that equal an offset modulo the period."""

    tick: int
    period: int
    offsets: Ints
    restricting: tuple[str, ...]  # the rules in force beyond the tick, by name
    description: str  # for a message: the rules that a price must fit
    clash: str | None = None  # Why no price fits them all. The period and the offsets are then those of the tick.

    def among(self, prices: Ints) -> Ints:
        return prices[pattern_floor(self.period, self.offsets, prices) == prices]


def pattern_of(terms: Terms, amounts: Iterable[int]) -> Pattern:
    """The default tick is the finest decimal place among these amounts and the pattern's own."""
    endings = [_ending(str(ending)) for ending in terms.endings]
    points = [positive_price(point, option("price_points")) for point in terms.price_points]
    if terms.tick is None:
        tick = finest_place(math.gcd(*amounts, *points, *(ending for _, ending in endings)))
    else:
        tick = positive_price(terms.tick, option("tick"))
    restricting = [option("endings")] * bool(endings) + [option("price_points")] * bool(points)
    named = [tick_name(tick)] * (terms.tick is not None or not restricting) + restricting
    period, offsets = _offsets(tick, endings, points)
    if len(offsets):
        return Pattern(tick, period, offsets, tuple(restricting), " and ".join(named))
    clashing = [option("price_points")] * bool(points) + [option("endings")] * bool(endings)
    clashing += [tick_name(tick)] * (not points or any(point % tick for point in points))
    clash = f"No price fits {' and '.join(clashing)} together. Loosen one of them."
    return Pattern(tick, *_offsets(tick, [], []), tuple(restricting), " and ".join(named), clash)


def tick_name(tick: int) -> str:
    return f"{option('tick')} {format_micros(tick)}"


def positive_price(amount: object, what: str) -> int:
    if (micros := to_micros(str(amount), what)) == 0:
        raise InputError(f"{what}: {amount} is too small. Give 0.000001 or more.")
    return micros


def _ending(text: str) -> tuple[int, int]:
    """The period and offset of an ending: .99 and 0.99 recur every 1; 9 and 9.99 every 10; 99 and 00 every 100."""
    match = re.fullmatch(r"([0-9]{0,6})(\.[0-9]{1,6})?", text.strip())
    if not match or not match[0]:
        raise InputError(
            f'{option("endings")}: "{text}" is not a price ending. Give its last digits, such as .99, 9 or 9.99.'
        )
    digits = 0 if match[1] == "0" and match[2] else len(match[1])
    return MICRO * 10**digits, to_micros(match[0])


def _offsets(tick: int, endings: list[tuple[int, int]], points: list[int]) -> tuple[int, Ints]:
    if points:
        period, offsets = WITHDRAWN, np.array(points)
        if endings:
            offsets = offsets[np.any([offsets % every == ending for every, ending in endings], axis=0)]
    elif endings:
        period = math.lcm(tick, *(every for every, _ in endings))
        if sum(period // every for every, _ in endings) > _MAX_OFFSETS:
            raise TooLargeError(
                f"{option('endings')} and {option('tick')} line up too rarely. Use a tick that divides the endings."
            )
        offsets = np.concatenate([np.arange(ending, period, every) for every, ending in endings])
    else:
        return tick, np.zeros(1, np.int64)
    return period, np.unique(offsets[offsets % tick == 0])
