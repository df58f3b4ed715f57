"""The logit rule: each option's probability is in proportion to exp(scale x utility)."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from mpp.choice.calibration import calibrated_constants, chances
from mpp.choice.purchases import Purchases
from mpp.choice.utility_rule import UtilityRule, with_none
from mpp.errors import InputError
from mpp.market import BaseMarket, Study
from mpp.runtime.arrays import Floats, Ints
from mpp.terms import Terms
from mpp.wording import option


@dataclass(frozen=True, eq=False)
class Logit(UtilityRule):
    name = "logit"
    keywords = ("scale", "noise", "calibrate")
    is_random = True
    is_logit_family = True
    buys = "by chance, and a product is the likelier the higher its utility is to her"

    @classmethod
    def for_market(cls, market: BaseMarket, terms: Terms) -> Self:
        if isinstance(market, Study) and terms.noise is not None:
            raise InputError(f"{option('noise')} turns budgets into utilities. For a study, use {option('scale')}.")
        if not isinstance(market, Study) and terms.noise is None:
            raise InputError(
                f"Logit on budgets needs {option('noise')}: the amount of money by which people misjudge a bargain."
            )
        rule = cls(terms.noise, scale=float(terms.scale or 1))
        study = rule.study(market)
        return cls(terms.noise, calibrated_constants(study, rule.scale), rule.scale) if terms.calibrate else rule

    def settings(self, market: BaseMarket) -> dict[str, Any]:
        return {**super().settings(market), "scale": self.scale, "noise": self.noise and float(self.noise)}

    def probabilities(self, market: BaseMarket, prices: Ints) -> Floats:
        """Products x rows."""
        study = self.study(market)
        return chances(with_none(study, study.utilities(prices)), self.scale)[:-1]

    def purchases(self, market: BaseMarket, prices: Ints, margins: Ints) -> Purchases:
        expected = self.probabilities(market, prices) * market.weights
        consumers, items = np.nonzero(expected.T)
        units = [Fraction(sold) for sold in expected.sum(axis=1).tolist()]
        return Purchases(consumers.astype(np.int32), items.astype(np.int32), expected[items, consumers], units)
