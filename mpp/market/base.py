"""What a market of budgets and a study of part-worths have in common: a product line and weighted rows."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from mpp.errors import InputError, did_you_mean
from mpp.market.design import ANY_DESIGN, DesignSpace, is_design_name
from mpp.market.money import WITHDRAWN, array_to_micros, to_micros
from mpp.market.product import Product
from mpp.runtime.arrays import Floats, Ints

MAX_WEIGHT = 10**12


class BaseMarket(ABC):
    """Subclasses are frozen dataclasses with these fields."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    products: tuple[Product, ...]
    weights: Floats  # by row
    consumer_ids: Sequence[str] | None
    ladder: tuple[str, ...] | None
    warnings: tuple[str, ...]  # what the reader wants every result to say
    links: tuple[str, ...]  # relations between prices that the file states, as written
    design: DesignSpace | None = None  # Only a study can have one. It stays once the designs are chosen.

    @abstractmethod
    def take(self, rows: NDArray[np.integer], weights: Floats | None = None) -> Self:
        """The market of these rows alone, with other weights if given."""

    @abstractmethod
    def worth(self) -> Floats:
        """By product, a measure of how much it is valued, from which a ladder is inferred."""

    @property
    @abstractmethod
    def amount_divisor(self) -> int:
        """The greatest common divisor, in micros, of the amounts in the data; 0 if there are none."""

    @property
    @abstractmethod
    def entry_count(self) -> int:
        """The pairs of a row and a product that scoring a price list must look at."""

    @property
    def tick_divisor(self) -> int:
        """The divisor of the amounts as people stated them, whose finest decimal place is the default tick."""
        return self.amount_divisor

    @property
    def cost_divisor(self) -> int:
        """The greatest common divisor, in micros, of the costs that a product can have."""
        return math.gcd(*self.costs.tolist())

    @property
    def open_design(self) -> DesignSpace | None:
        """The designs that are still to be chosen from, if any. The last product then stands for all of them."""
        return None

    @cached_property
    def designed(self) -> dict[int, int]:
        """The codes of the chosen designs, by product."""
        return {}

    @cached_property
    def people(self) -> Ints:
        """By row, the person whom it describes, counted from 0."""
        return np.arange(len(self.weights))

    def _validate(self) -> None:
        if not len(self.weights):
            raise InputError("The market has no consumers.")
        if all(product.is_competitor for product in self.products):
            raise InputError("The market has no product of ours to price.")
        for name, count in Counter(self.names).most_common(1):
            if count > 1:
                raise InputError(f'Two products are named "{name}". Rename one.')
        if not ((self.weights >= 0) & (self.weights <= MAX_WEIGHT)).all():
            raise InputError(f"Weights run from 0 to {MAX_WEIGHT:,}.")
        if self.ladder is not None:
            self.rungs(self.ladder)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(product.name for product in self.products)

    @cached_property
    def own(self) -> Ints:
        """The indices of the products that we price, as listed."""
        return np.flatnonzero([not product.is_competitor for product in self.products])

    @cached_property
    def costs(self) -> Ints:
        return array_to_micros(np.array([product.cost for product in self.products], float))

    @cached_property
    def competitor_prices(self) -> Ints:
        """Micros for every product of the market, with none of ours offered."""
        return _micros([product.competitor_price for product in self.products])

    @cached_property
    def current_prices(self) -> Ints:
        """Micros for every product of the market, as they are today. One with no price is not on sale."""
        return np.minimum(self.competitor_prices, _micros([product.current_price for product in self.products]))

    @cached_property
    def has_stock(self) -> bool:
        return any(product.stock is not None for product in self.products)

    @cached_property
    def listed_names(self) -> dict[str, int]:
        """The products that a user may name, with their indices."""
        return {name: i for i, name in enumerate(self.names[:-1] if self.open_design else self.names)}

    def advice_on(self, unknown: str) -> str:
        """The sentence that ends an error about a name that is not listed."""
        if self.open_design and (unknown == ANY_DESIGN or is_design_name(unknown) or not self.listed_names):
            return (
                "The designs are still to be chosen. Give their limits under the design key, or list one as a product."
            )
        return did_you_mean(str(unknown), self.listed_names)

    def own_index(self, name: str, where: str) -> int:
        if name not in self.listed_names:
            raise InputError(f'{where}: unknown product "{name}". {self.advice_on(name)}')
        if self.products[self.listed_names[name]].is_competitor:
            raise InputError(f'{where}: "{name}" is a competitor\'s product, whose price is given. Leave it out.')
        return self.listed_names[name]

    def rungs(self, ladder: Sequence[str]) -> Ints:
        """The product indices of a ladder, which must name each of our products once."""
        rungs = [self.own_index(name, "ladder") for name in ladder]
        counts = np.bincount(np.array(rungs, np.int64), minlength=len(self.products))
        for i in self.own[counts[self.own] != 1][:1]:
            fault = "twice" if counts[i] else "nowhere"
            raise InputError(f'ladder: "{self.names[i]}" stands {fault}. Name each product once, dearest first.')
        return np.array(rungs, np.int64)

    def ladder_order(self, ladder: Sequence[str] | str | None) -> Ints:
        """The product indices for a user's ladder: names, "A,B,C", "listed", or None for the market's own."""
        ladder = self.ladder if ladder is None else ladder
        if ladder is None:
            return self.inferred_rungs()
        if isinstance(ladder, str):
            return self.own if ladder == "listed" else self.rungs([name.strip() for name in ladder.split(",")])
        return self.rungs(ladder)

    def inferred_rungs(self) -> Ints:
        """Our products by falling worth; equal ones keep the listed order."""
        # Twelve digits, so that the order of the rows cannot break a tie.
        return self.own[np.argsort([-float(f"{worth:.12g}") for worth in self.worth()[self.own]], kind="stable")]

    def consumer_id(self, row: int) -> str:
        return str(row + 1) if self.consumer_ids is None else self.consumer_ids[row]


def _micros(prices: list[float | None]) -> Ints:
    return np.array([WITHDRAWN if price is None else to_micros(price) for price in prices], np.int64)
