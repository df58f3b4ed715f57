"""The prices that the rules leave one product while every other price is held. Prices are in micros."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from mpp.analysis.response import Enclosure, Held
from mpp.market.money import MAX_AMOUNT, MICRO, WITHDRAWN
from mpp.rules.line import LineRule, VolumeLimit
from mpp.runtime.arrays import Floats, Ints
from mpp.solvers.precision import ROUNDING

LADDER, OWN_RULES = "the ladder", "the price rules"  # as a price that breaks them names them


class Stretch(NamedTuple):
    """A product's allowed prices from `low` to `high`, which are both allowed."""

    low: int
    high: int


class Room:
    """`low` and `high` are the ends that the ladder and the product's own rules set. Rules for the line leave gaps."""

    def __init__(self, held: Held, position: int, line: Sequence[LineRule]) -> None:
        """`line` has the rules for the whole line, for prices in micros."""
        problem = held.problem
        self._held, self._position, self._prices = held, position, held.prices[problem.order]
        self._allowed, self._on_prices = problem.rules.allowed, [rule for rule in line if not rule.on_sales]
        self._has_rung_below = problem.has_ladder and position + 1 < problem.size
        self._has_rung_above = problem.has_ladder and position > 0
        self.low = self.ceil(self._prices[position + 1] if self._has_rung_below else 0)
        self.high = self.floor(self._prices[position - 1] if self._has_rung_above else WITHDRAWN)
        ceilings = self._allowed.ceilings
        # Whether "not offered" is an island: allowed, although the prices just below it are not.
        self.has_ceiling = ceilings is not None and bool(ceilings[position] < WITHDRAWN)

    def floor(self, price: int) -> int:
        return int(self._allowed.floor(self._position, price))

    def ceil(self, price: int) -> int:
        return int(self._allowed.ceil(self._position, price))

    def halves(self, stretch: Stretch) -> tuple[Stretch, Stretch]:
        middle = self.floor((stretch.low + stretch.high) // 2)
        return Stretch(stretch.low, middle), Stretch(self.ceil(middle + 1), stretch.high)

    def stretches(self, cuts: Ints) -> list[Stretch]:
        """From `low` to `high`, cut after each of these prices and wherever a rule on prices may begin to break."""
        top = min(self.high, MAX_AMOUNT * MICRO)
        inner = {cut for cut in (*cuts.tolist(), *self._turning_points()) if self.low <= cut < top}
        ends = pairwise([self.low - 1, *sorted(inner), top])
        offered = [Stretch(self.ceil(below + 1), self.floor(high)) for below, high in ends]
        withdrawn = [Stretch(WITHDRAWN, WITHDRAWN)] * (self.high == WITHDRAWN)
        return [stretch for stretch in offered if self.low <= stretch.low <= stretch.high] + withdrawn

    def limit_at(self, price: int, upward: bool) -> str | None:
        """What keeps the price from going beyond this end: "rule", "ladder", or None where nothing does."""
        mark = self._held.problem.rules.ranges[self._position].marks.get(price)
        if mark in ("fixed", "max" if upward else "min"):
            return "rule"
        on_ladder = self._held.problem.has_ladder and price != WITHDRAWN if upward else self._has_rung_below
        return "ladder" if on_ladder else None

    def broken_by_price(self, price: int) -> list[str]:
        """The rules that can be checked without knowing what sells."""
        if self._held.problem.rules.own.floor(self._position, price) != price:
            broken = [OWN_RULES]
        else:
            broken = [] if self.low <= price <= self.high else [LADDER]
        return broken + self.broken_line_rules(price)

    def broken_line_rules(self, price: int) -> list[str]:
        self._prices[self._position] = price
        return [rule.label for rule in self._on_prices if not rule.holds(self._prices, ())]

    def surely_broken(self, found: Enclosure) -> list[str]:
        """The volume limits that every price of a stretch breaks."""
        return self._short(found.most_volumes, found.least_volumes)

    def perhaps_broken(self, found: Enclosure) -> list[str]:
        return self._short(found.least_volumes, found.most_volumes)

    def _short(self, against_minimum: Floats, against_maximum: Floats) -> list[str]:
        def is_short(limit: VolumeLimit, volume: float) -> bool:
            return limit.sign * (volume - float(limit.limit)) < -ROUNDING * float(limit.limit)

        rows = zip(self._held.limits, against_minimum, against_maximum, strict=True)
        return [limit.label for limit, low, high in rows if is_short(limit, low if limit.sign > 0 else high)]

    def _turning_points(self) -> Iterator[int]:
        """A rule on prices can turn only where this price meets another, or a link is met exactly."""
        prices, levels = self._prices.tolist(), set[int]()
        for rule in self._on_prices:
            inequalities = rule.statement.inequalities if rule.statement else ()
            levels.update(() if inequalities else prices)
            for each in inequalities:
                if each.high == self._position and each.high_factor:
                    levels.add((each.low_factor * prices[each.low] + each.constant) // each.high_factor)
                if each.low == self._position and each.low_factor:
                    levels.add((each.high_factor * prices[each.high] - each.constant) // each.low_factor)
        for level in levels:
            yield from (level - 1, level)
