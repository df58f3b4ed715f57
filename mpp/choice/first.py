"""The first-choice rule."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mpp.choice.logit import Logit
from mpp.choice.purchases import Purchases
from mpp.choice.utility_rule import UtilityRule, with_none
from mpp.errors import InputError
from mpp.market import BaseMarket, Study
from mpp.runtime.arrays import Floats, Ints
from mpp.terms import Terms
from mpp.wording import option

TIE = 1e-9  # An option ties with the best if its utility is short of it by less than this.


@dataclass(frozen=True, eq=False)
class FirstChoice(UtilityRule):
    """A tie goes to the higher margin, then to the product listed first. Buying nothing is last, with margin 0.

    Where products are designed, a tie with a rival or with buying nothing goes against us: a copy wins nobody.
    """

    name = "first"
    keywords = ("calibrate",)
    is_logit_family = True
    buys = "the product with the highest utility to her, unless she prefers to buy nothing"

    @classmethod
    def for_market(cls, market: BaseMarket, terms: Terms) -> Self:
        if not isinstance(market, Study):
            raise InputError(
                f"The first rule needs part-worths. On budgets the same choice is {option('model', 'gain-npl')}."
            )
        return cls(constants=Logit.for_market(market, terms).constants if terms.calibrate else None)

    def shifts(self, market: BaseMarket) -> Floats | None:
        if market.design is None:
            return self.constants
        # Ours must then lead by more than TIE to be in the tie at all.
        handicaps = np.array([0 if product.is_competitor else -2 * TIE for product in market.products])
        return handicaps if self.constants is None else handicaps + self.constants

    def purchases(self, market: BaseMarket, prices: Ints, margins: Ints) -> Purchases:
        study = self.study(market)
        utilities = with_none(study, study.utilities(prices))
        best = utilities.max(axis=0)
        has_option = np.isfinite(best)
        preferred = np.argsort(-np.append(margins, 0), kind="stable")
        chosen = preferred[(utilities[preferred] - np.where(has_option, best, 0) > -TIE).argmax(axis=0)]
        buyers = np.flatnonzero(has_option & (chosen < len(prices))).astype(np.int32)
        return Purchases.tallied(market, buyers, chosen[buyers].astype(np.int32), market.weights[buyers])
