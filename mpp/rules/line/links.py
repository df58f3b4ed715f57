"""Linear relations between two prices. One holds whenever either product is not offered."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mpp.market import BaseMarket
from mpp.market.money import WITHDRAWN
from mpp.rules.allowed import AllowedPrices
from mpp.rules.line.boxes import NOTABLE_MASS, CellView, LeastStep, LinearLimit, Pair, cells_of, withdrawal_branch
from mpp.rules.line.inequality import Inequality, offered_cells
from mpp.rules.line.link_syntax import Relation
from mpp.rules.line.rule import LineRule, Statement
from mpp.runtime.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Link(LineRule):
    kind = "link"

    label: str
    inequalities: tuple[Inequality, ...]

    @classmethod
    def of(cls, relation: Relation, market: BaseMarket, order: Ints, unit: Fraction) -> "Link":
        return cls(f"link {relation.text}", tuple(_inequalities(relation, market, order, unit)))

    @property
    def statement(self) -> Statement:
        return Statement(inequalities=self.inequalities)

    def holds(self, prices: Ints, units: Sequence[Fraction]) -> bool:
        return all(each.holds(int(prices[each.high]), int(prices[each.low])) for each in self.inequalities)

    def binds(self, prices: Ints, units: Sequence[Fraction], allowed: AllowedPrices) -> bool:
        return any(each.is_tight(prices, allowed) for each in self.inequalities)

    def narrow(self, cells: CellView) -> tuple[Ints, Ints]:
        lows, highs = cells.lows.copy(), cells.highs.copy()
        for each in self.inequalities:
            each.narrow(cells, lows, highs)
        return lows, highs

    def admits_pairs(self, cells: CellView, pair: Pair) -> Flags | None:
        own = [each.admits_pairs(cells) for each in self.inequalities if {each.high, each.low} == set(pair)]
        return np.logical_and.reduce(own) if own else None

    def least_steps(self, cells: CellView) -> list[LeastStep]:
        return [
            LeastStep(each.high, each.low, -(-each.constant // each.high_factor))
            for each in self.inequalities
            if each.applies_throughout(cells) and each.high_factor == each.low_factor
        ]

    def linear_limits(self, cells: CellView, pairs: Collection[Pair]) -> list[LinearLimit]:
        return [each.linear_limit(cells) for each in self.inequalities]

    def branch(self, cells: CellView, mass: Floats) -> Flags | None:
        """The link counts for little until it is settled whether its products are offered."""
        priorities = np.zeros(len(cells.lowest))
        for each in self.inequalities:
            high, low = (offered_cells(cells, position) for position in (each.high, each.low))
            broken = ~each.may_hold(cells.highs[high][:, None], cells.lows[low][None, :])
            if (mass[high][:, None] * mass[low][None, :])[broken].sum() > NOTABLE_MASS:
                priorities[[each.high, each.low]] = 1
        return withdrawal_branch(cells, priorities)


@dataclass(frozen=True)
class OfferedLadder(LineRule):
    """The ladder where any rung may be left out: the prices of those that are offered never rise."""

    kind = "ladder"
    label = "the ladder"
    orders_prices = True

    @property
    def statement(self) -> Statement:
        return Statement(orders_prices=True)

    def holds(self, prices: Ints, units: Sequence[Fraction]) -> bool:
        return bool((np.diff(prices[prices != WITHDRAWN]) <= 0).all())

    def binds(self, prices: Ints, units: Sequence[Fraction], allowed: AllowedPrices) -> bool:
        return bool((np.diff(prices[prices != WITHDRAWN]) == 0).any())

    def narrow(self, cells: CellView) -> tuple[Ints, Ints]:
        floors = np.maximum.accumulate(np.where(cells.highest < WITHDRAWN, cells.lowest, 0)[::-1])[::-1]
        ceilings = np.minimum.accumulate(cells.highest)[cells.positions]
        highs = np.where(cells.lows == WITHDRAWN, WITHDRAWN, np.minimum(cells.highs, ceilings))
        return np.maximum(cells.lows, floors[cells.positions]), highs

    def admits_pairs(self, cells: CellView, pair: Pair) -> Flags | None:
        lower = cells.lows[cells_of(cells, pair[1])]
        return (cells.highs[cells_of(cells, pair[0]), None] >= lower) | (lower == WITHDRAWN)

    def branch(self, cells: CellView, mass: Floats) -> Flags | None:
        """Until a rung is surely left out, those on either side of it are not compared."""
        left_out = mass[cells.starts[1:] - 1]
        return withdrawal_branch(cells, 1 + left_out)


def _inequalities(relation: Relation, market: BaseMarket, order: Ints, unit: Fraction) -> Iterator[Inequality]:
    positions = {int(index): position for position, index in enumerate(order)}
    ours = next(positions[side.product] for side in (relation.left, relation.right) if side.product in positions)
    directions = [(relation.left, relation.right)] * (">" in relation.operator or relation.operator == "=")
    directions += [(relation.right, relation.left)] * ("<" in relation.operator or relation.operator == "=")
    for high, low in directions:
        factors, constant = [], Fraction(low.offset - high.offset)
        for side, sign in ((high, -1), (low, 1)):
            factors.append(side.factor * (side.product in positions))
            if side.product not in positions:
                constant += sign * side.factor * int(market.competitor_prices[side.product])
        common = math.lcm(*(factor.denominator for factor in factors))
        least = constant * common / unit
        whole = math.ceil(least) if "=" in relation.operator else math.floor(least) + 1
        high_factor, low_factor = (int(factor * common) for factor in factors)
        yield Inequality(
            positions.get(high.product, ours), high_factor, positions.get(low.product, ours), low_factor, whole
        )
