"""Limits on what is sold: the share of all consumers who buy, a product's least units, and its stock."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mpp.market import BaseMarket
from mpp.rules.allowed import AllowedPrices
from mpp.rules.line.boxes import CellView, LinearLimit, Pair, SalesRanges
from mpp.rules.line.rule import LineRule, SalesLimit, Statement
from mpp.runtime.arrays import Flags, Ints
from mpp.terms import Terms
from mpp.wording import option

_NEAR = Fraction(1, 100)  # of a limit. Sales move in steps, so one that binds is seldom met exactly.
_ROUNDING = 1e-11  # of the number of buyers: more than a float sum of sales can be off by


@dataclass(frozen=True)
class VolumeLimit(LineRule):
    """The positions together sell at least `limit` if the sign is +1, and at most `limit` if it is -1."""

    on_sales, on_prices = True, False

    kind: str
    label: str
    positions: tuple[int, ...]
    sign: int
    limit: Fraction

    @property
    def statement(self) -> Statement:
        return Statement(sales=(SalesLimit(self.positions, self.sign, self.limit),))

    def slack(self, units: Sequence[Fraction]) -> Fraction:
        return self.sign * (sum(units[position] for position in self.positions) - self.limit)

    def holds(self, prices: Ints, units: Sequence[Fraction]) -> bool:
        return self.slack(units) >= 0

    def binds(self, prices: Ints, units: Sequence[Fraction], allowed: AllowedPrices) -> bool:
        return self.slack(units) <= _NEAR * self.limit

    def tells_products_apart(self, size: int) -> bool:
        return len(self.positions) < size

    def admits_sales(self, cells: CellView, sales: SalesRanges) -> Flags | bool:
        counted = self._counted(cells)
        by_cell = counted[cells.positions] * (sales.most if self.sign > 0 else sales.least)
        best = np.maximum.reduceat(by_cell, cells.starts[:-1])
        totals = np.minimum(best.sum() - best[cells.positions] + by_cell, sales.buyers)
        return totals >= self.sign * float(self.limit) - _ROUNDING * sales.buyers.max()

    def linear_limits(self, cells: CellView, pairs: Collection[Pair]) -> list[LinearLimit]:
        limit = float(self.limit)  # `admits_sales` does more for a limit of 0 than a multiplier could.
        return [LinearLimit(self.sign * limit, by_unit=self._counted(cells))] if limit else []

    def _counted(self, cells: CellView) -> np.ndarray:
        """By position: the sign with which its sales count."""
        return self.sign * np.bincount(self.positions, minlength=len(cells.lowest)).astype(float)


def volume_limits(
    market: BaseMarket, terms: Terms, order: Ints, consumers: Fraction, stock_is_allocated: bool
) -> Iterator[VolumeLimit]:
    if terms.min_buyers:
        label, least = option("min_buyers", float(terms.min_buyers)), _decimal(terms.min_buyers) * consumers
        yield VolumeLimit("min_buyers", label, tuple(range(len(order))), 1, least)
    for position, index in enumerate(order):
        product = market.products[index]
        if product.min_units:
            label = f'min_units {product.min_units:.15g} of "{product.name}"'
            yield VolumeLimit("min_units", label, (position,), 1, _decimal(product.min_units))
        if product.stock is not None and not stock_is_allocated:
            label = f'stock {product.stock:.15g} of "{product.name}"'
            yield VolumeLimit("stock", label, (position,), -1, _decimal(product.stock))


def _decimal(number: float) -> Fraction:
    return Fraction(f"{float(number):.15g}")
