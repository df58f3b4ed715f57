"""A population that follows several rules: each consumer follows each rule with its probability."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from mpp.choice.purchases import Purchases
from mpp.choice.rule import ChoiceRule
from mpp.choice.simple_rules import SIMPLE_RULES
from mpp.errors import InputError, did_you_mean
from mpp.market import BaseMarket
from mpp.runtime.arrays import Ints
from mpp.terms import Terms
from mpp.wording import option

_ROUNDING = Fraction(1, 10**9)  # by which thirds and the like may miss a sum of 1


@dataclass(frozen=True)
class Mixture(ChoiceRule):
    name = "mix"
    keywords = ("mix",)
    is_mixture = True
    buys = "by one of several rules, each with its probability"

    shares: tuple[tuple[Fraction, ChoiceRule], ...]

    @classmethod
    def for_market(cls, market: BaseMarket, terms: Terms) -> Self:
        if not terms.mix:
            raise InputError(f"A mixture needs {option('mix')}: each rule's probability, such as rank=0.6,gain=0.4.")
        for name, share in terms.mix.items():
            if name not in SIMPLE_RULES:
                raise InputError(f'{option("mix")}: unknown rule "{name}". {did_you_mean(str(name), SIMPLE_RULES)}')
            if not (isinstance(share, int | float | Fraction) and 0 <= share <= 1):
                raise InputError(f"{option('mix')}: {share} for {name} is out of range. Give a fraction from 0 to 1.")
        shares = {name: Fraction(f"{float(share):.15g}") for name, share in terms.mix.items()}
        if abs((total := sum(shares.values(), Fraction())) - 1) > _ROUNDING:
            raise InputError(f"{option('mix')}: the probabilities add up to {float(total):g}. Make them add up to 1.")
        parts = [(share / total, SIMPLE_RULES[name].for_market(market, terms)) for name, share in shares.items()]
        return cls(tuple(part for part in parts if part[0]))

    @property
    def parts(self) -> tuple[tuple[Fraction, ChoiceRule], ...]:
        return self.shares

    def settings(self, market: BaseMarket) -> dict[str, Any]:
        own = {key: value for _, rule in self.shares for key, value in rule.settings(market).items()}
        return {**own, "mix": {rule.name: float(share) for share, rule in self.shares}}

    def purchases(self, market: BaseMarket, prices: Ints, margins: Ints) -> Purchases:
        each = [(share, rule.purchases(market, prices, margins)) for share, rule in self.shares]
        units = [sum((share * bought.units[i] for share, bought in each), Fraction()) for i in range(len(prices))]
        pairs = np.concatenate([bought.consumers * np.int64(len(prices)) + bought.items for _, bought in each])
        distinct, pair_of = np.unique(pairs, return_inverse=True)
        weights = np.bincount(pair_of, np.concatenate([float(share) * bought.weights for share, bought in each]))
        consumers, items = np.divmod(distinct, len(prices))
        return Purchases(consumers.astype(np.int32), items.astype(np.int32), weights.astype(float), units)
