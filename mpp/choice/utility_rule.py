"""What the rules on utilities share: the study that they choose from, with any constants from a calibration."""

from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mpp.choice.rule import ChoiceRule
from mpp.errors import InputError, TooLargeError
from mpp.market import BaseMarket, LinearPrice, Market, Study
from mpp.market.money import MICRO
from mpp.runtime.arrays import Floats, row_of_entries

_MOST_UTILITIES = 50_000_000  # products x consumers


@dataclass(frozen=True, eq=False)
class UtilityRule(ChoiceRule):
    noise: float | None = None  # On budgets, the amount of money that is one unit of utility.
    constants: Floats | None = None  # by product of the market, added to its utility
    scale: float = 1.0  # multiplies the utilities where she chooses by chance
    _studies: WeakKeyDictionary[BaseMarket, Study] = field(default_factory=WeakKeyDictionary, init=False, repr=False)

    def study(self, market: BaseMarket) -> Study:
        """The utilities that she chooses by, before any scale."""
        shifts = self.shifts(market)
        if isinstance(market, Study) and shifts is None:
            return market
        if market not in self._studies:
            study = market if isinstance(market, Study) else self._surpluses(market)
            self._studies[market] = study if shifts is None else replace(study, levels=study.levels + shifts[:, None])
        return self._studies[market]

    def shifts(self, market: BaseMarket) -> Floats | None:
        """By product, what the rule adds to its utility."""
        return self.constants

    def settings(self, market: BaseMarket) -> dict[str, Any]:
        if self.constants is None:
            return {}
        shifted = zip(market.products, self.constants.tolist(), strict=True)
        return {"calibration": {product.name: by for product, by in shifted if product.current_share is not None}}

    def _surpluses(self, market: BaseMarket) -> Study:
        """Utility is `(budget - price) / noise` for the products that interest her, and 0 for buying nothing."""
        assert isinstance(market, Market) and self.noise is not None
        if market.min_budgets is not None:
            raise InputError(
                "Under logit a lower price always appeals more, so it has no place for a min_budget. "
                "Use the rank, max, min or gain rule."
            )
        products, consumers = len(market.products), len(market.weights)
        if products * consumers > _MOST_UTILITIES:
            raise TooLargeError(f"Logit takes at most {_MOST_UTILITIES:,} consumers x products. Take a sample.")
        levels = np.full((products, consumers), -np.inf)
        levels[market.items, row_of_entries(market.starts)] = market.budgets / MICRO / self.noise
        price = LinearPrice(np.full(consumers, -1.0), unit=self.noise)
        return Study(market.products, levels, (price,) * products, np.zeros(consumers), market.weights)


def with_none(study: Study, utilities: Floats) -> Floats:
    """The products' utilities with a last row for buying nothing."""
    return np.vstack([utilities, np.full(len(study.weights), -np.inf) if study.none is None else study.none])
