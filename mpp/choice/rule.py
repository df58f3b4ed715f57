"""The interface of a choice rule."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, ClassVar, Self

from mpp.choice.preference import Preference
from mpp.choice.purchases import Purchases
from mpp.market import BaseMarket
from mpp.runtime.arrays import Ints
from mpp.terms import Terms


class ChoiceRule(ABC):
    name: ClassVar[str]
    keywords: ClassVar[tuple[str, ...]] = ()  # those of `Terms` that tune this rule, and are refused without it
    is_random: ClassVar[bool] = False  # whether she divides her weight among the options in any proportion
    allocates_stock: ClassVar[bool] = False  # Otherwise stock is a limit that the prices must keep.
    is_mixture: ClassVar[bool] = False  # whether its `parts` are other rules
    # Solvers accept a simple rule only if it states one of these two.
    preference: ClassVar[Preference | None] = None
    is_logit_family: ClassVar[bool] = False  # A `UtilityRule`: logit if it `is_random`, and otherwise first choice.
    buys: str  # completes the sentence "Each consumer buys ..."

    @classmethod
    @abstractmethod
    def for_market(cls, market: BaseMarket, terms: Terms) -> Self:
        """The rule as these terms tune it. It refuses a market that lacks the data it needs."""

    @abstractmethod
    def purchases(self, market: BaseMarket, prices: Ints, margins: Ints) -> Purchases:
        """`prices` holds micros for every product of the market, and `margins` comes from `margins_at`."""

    def settings(self, market: BaseMarket) -> dict[str, Any]:
        """The fields of a result that say how the rule was tuned."""
        return {}

    @property
    def parts(self) -> "tuple[tuple[Fraction, ChoiceRule], ...]":
        """The simple rules that consumers follow, each with its probability."""
        return ((Fraction(1), self),)
