"""What the rules on budgets share: she can afford some products, and buys the one that she likes best."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np

from mpp.choice.preference import Preference
from mpp.choice.purchases import Purchases
from mpp.choice.rule import ChoiceRule
from mpp.errors import InputError
from mpp.market import BaseMarket, Market
from mpp.runtime.arrays import Flags, Indices, Ints, row_blocks, row_of_entries
from mpp.runtime.threads import spread
from mpp.terms import Terms

_BLOCK = 1 << 17  # entries


class Affordable(NamedTuple):
    """The entries that consumers can afford."""

    prices: Ints
    budgets: Ints
    ranks: Ints | Indices  # lower is better


class BudgetRule(ChoiceRule):
    preference: ClassVar[Preference]

    @abstractmethod
    def keys(self, offers: Affordable) -> list[np.ndarray]:
        """She buys the offer with the least first key; among those, the least second key, and so on."""

    @classmethod
    def for_market(cls, market: BaseMarket, terms: Terms) -> Self:
        if not isinstance(market, Market):
            raise InputError(
                f"The {cls.name} rule needs budgets, and a study holds part-worths. Use the logit or the first rule."
            )
        return cls()

    def purchases(self, market: BaseMarket, prices: Ints, margins: Ints) -> Purchases:
        assert isinstance(market, Market)
        blocks = spread(lambda rows: self._choose(market, prices, margins, *rows), row_blocks(market.starts, _BLOCK))
        consumers, items = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        return Purchases.tallied(market, consumers, items, market.weights[consumers])

    def _choose(self, market: Market, prices: Ints, margins: Ints, first: int, last: int) -> tuple[Indices, Indices]:
        span = slice(market.starts[first], market.starts[last])
        affordable = np.flatnonzero(within_budget(market, prices, span))
        rows = row_of_entries(market.starts[first : last + 1])[affordable] + np.int32(first)
        items, budgets = market.items[span][affordable], market.budgets[span][affordable]
        ranks = -budgets if market.ranks is None else market.ranks[span][affordable]
        standing = np.arange(len(rows))
        for key in (*self.keys(Affordable(prices[items], budgets, ranks)), -margins[items], ranks, items):
            heads = np.flatnonzero(np.diff(rows[standing], prepend=-1))
            if len(heads) == len(standing):
                break
            values = key[standing]
            least = np.repeat(np.minimum.reduceat(values, heads), np.diff(heads, append=len(standing)))
            standing = standing[values == least]
        return rows[standing], items[standing]


def within_budget(market: Market, prices: Ints, entries: slice = slice(None)) -> Flags:
    """Whether each entry's price lies in the range that its consumer considers."""
    asked = prices[market.items[entries]]
    within = asked <= market.budgets[entries]
    return within if market.min_budgets is None else within & (asked >= market.min_budgets[entries])
