"""Respondents with part-worth utilities from a conjoint study. Immutable, and validated once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mpp.errors import InputError
from mpp.market.base import BaseMarket
from mpp.market.design import DesignSpace
from mpp.market.money import WITHDRAWN, format_micros, to_micros
from mpp.market.numbers import as_numbers
from mpp.market.price_terms import LinearPrice, PriceTerm, TestedPrices
from mpp.market.product import Product
from mpp.runtime.arrays import Floats, Ints
from mpp.terms import Amount

MAX_UTILITY = 1e9  # Sums of larger ones would lose the digits that decide a choice.


@dataclass(frozen=True, eq=False, repr=False)
class Study(BaseMarket):
    """Respondents and products. Make one with `mpp.read` or `Study.from_arrays`.

    A row is a respondent, a latent class or a posterior draw. Rows with one id are one person, and `weights` holds
    each row's part of her weight. A product's utility is its `levels` plus its price term.

    A study with a `design` has one more product, the last, which stands for the designs: it is `design.ideal()`.
    `with_designs` puts chosen designs in its place.
    """

    products: tuple[Product, ...]
    levels: Floats  # products x rows; minus infinity where she is not interested at any price
    price_terms: tuple[PriceTerm, ...]  # by product
    none: Floats | None  # by row, the utility of buying nothing; None where everyone buys
    weights: Floats
    consumer_ids: Sequence[str] | None = None
    ladder: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()
    links: tuple[str, ...] = ()
    design: DesignSpace | None = None
    designs: tuple[int, ...] | None = None  # the codes of the last products, once they are chosen

    def __post_init__(self) -> None:
        self._validate()
        for index, product in enumerate(self.products):
            for key in ("competitor_price", "current_price"):
                if (price := getattr(product, key)) is not None:
                    self.require_covered(index, to_micros(price), key)

    @classmethod
    def from_arrays(
        cls,
        utilities: ArrayLike,
        *,
        none: ArrayLike | bool,
        price: Mapping[Amount, ArrayLike] | ArrayLike,
        products: Sequence[str | Product] | None = None,
        weights: ArrayLike | None = None,
        consumer_ids: Sequence[str] | None = None,
        ladder: Sequence[str] | None = None,
    ) -> "Study":
        """From a rows x products table of utilities before price.

        `none` is the utility of buying nothing: a number, one for each row, or False when everyone buys. `price` maps
        each tested price to its part-worths, or is the change in utility for each currency unit. Either is a number,
        one for each row, or a table like `utilities`. Rows with one id share that person's weight.
        """
        table = as_numbers(utilities, "utilities")
        if table.ndim != 2:
            raise InputError("utilities must be a table: one row a respondent, one column a product.")
        rows, width = table.shape
        named = [f"p{i + 1}" for i in range(width)] if products is None else list(products)
        if len(named) != width:
            raise InputError(f"utilities has {width} columns, but {len(named)} products are given.")
        row_weights = np.ones(rows) if weights is None else as_numbers(weights, "weights")
        if row_weights.shape != (rows,) or (consumer_ids is not None and len(consumer_ids) != rows):
            raise InputError(f"utilities has {rows} rows: give as many weights and consumer_ids.")
        if none is True or none is None:
            raise InputError("none must be the utility of buying nothing, or False when everyone buys.")
        ids = None if consumer_ids is None else tuple(map(str, consumer_ids))
        return cls(
            products=tuple(p if isinstance(p, Product) else Product(str(p)) for p in named),
            levels=_by_product(table, "utilities", table.shape),
            price_terms=_price_terms(price, table.shape),
            none=None if none is False else _by_product(none, "none", (rows, 1))[0],
            weights=shared_among_draws(row_weights, ids),
            consumer_ids=ids,
            ladder=None if ladder is None else tuple(ladder),
        )

    def __repr__(self) -> str:
        return f"<Study: {len(self.weights):,} rows, {len(self.products):,} products>"

    @cached_property
    def people(self) -> Ints:
        return np.arange(len(self.weights)) if self.consumer_ids is None else _numbered(self.consumer_ids)

    @cached_property
    def amount_divisor(self) -> int:
        tested = [term.prices.tolist() for term in self._all_terms if isinstance(term, TestedPrices)]
        return math.gcd(*(price for prices in tested for price in prices))

    @property
    def tick_divisor(self) -> int:
        """A design's amounts count whether or not it is chosen, so that all lines have the same prices to pick from."""
        if self.design is None:
            return self.amount_divisor
        limits = (to_micros(limit or 0) for limit in (self.design.common.min_price, self.design.common.max_price))
        return math.gcd(self.amount_divisor, self.design.cost_divisor, *limits)

    @property
    def cost_divisor(self) -> int:
        return math.gcd(super().cost_divisor, self.design.cost_divisor if self.design else 0)

    @property
    def open_design(self) -> DesignSpace | None:
        return self.design if self.designs is None else None

    @cached_property
    def designed(self) -> dict[int, int]:
        return dict(enumerate(self.designs, len(self.products) - len(self.designs))) if self.designs else {}

    @property
    def _all_terms(self) -> set[PriceTerm]:
        return {*self.price_terms, *([self.design.price_term] if self.design else [])}

    def with_designs(self, codes: Sequence[int]) -> "Study":
        """The study of the listed products and these designs.

        A study needs a product of ours, so with neither a design nor a listed one it gets the first design.
        """
        design = self.open_design
        assert design is not None
        if not len(codes) and len(self.own) == 1:
            codes = design.codes(design.buildable.numbered(np.zeros(1, np.int64))).tolist()
        made = [design.product(code) for code in codes]
        return replace(
            self,
            products=(*self.products[:-1], *(product for product, _ in made)),
            levels=np.vstack([self.levels[:-1], *(levels for _, levels in made)]),
            price_terms=self.price_terms[:-1] + (design.price_term,) * len(made),
            designs=tuple(codes),
        )

    @property
    def entry_count(self) -> int:
        return self.levels.size

    def worth(self) -> Floats:
        """Each product's weighted mean utility before price."""
        return self.levels @ self.weights / max(self.weights.sum(), np.finfo(float).tiny)

    def inferred_rungs(self) -> Ints:
        """Products that were tested at higher prices come first, so that the ladder fits the tested ranges."""
        rungs = super().inferred_rungs()
        terms = [self.price_terms[index] for index in rungs]
        middles = [term.prices[[0, -1]].sum() if isinstance(term, TestedPrices) else 0 for term in terms]
        return rungs[np.argsort(np.negative(middles), kind="stable")]

    def utilities(self, prices: Ints) -> Floats:
        """Products x rows, at micros for every product. One that is not offered has minus infinity."""
        table = np.full(self.levels.shape, -np.inf)
        for index in np.flatnonzero(prices != WITHDRAWN).tolist():
            self.require_covered(index, int(prices[index]), "price")
            table[index] = self.levels[index] + self.price_terms[index].at(int(prices[index]))
        return table

    def require_covered(self, index: int, price: int, what: str) -> None:
        term = self.price_terms[index]
        if isinstance(term, TestedPrices) and not term.covers(price):
            low, high = format_micros(term.prices[0]), format_micros(term.prices[-1])
            raise InputError(
                f'{what} of "{self.names[index]}": {format_micros(price)} is outside the tested range, where the '
                f"study says nothing. Give a price from {low} to {high}."
            )

    def take(self, rows: NDArray[np.integer], weights: Floats | None = None) -> "Study":
        terms = {term: term.take(rows) for term in self._all_terms}
        return replace(
            self,
            design=self.design and self.design.take(rows, terms[self.design.price_term]),
            levels=self.levels[:, rows],
            price_terms=tuple(terms[term] for term in self.price_terms),
            none=None if self.none is None else self.none[rows],
            weights=self.weights[rows] if weights is None else np.array(weights, float),
            consumer_ids=[self.consumer_id(row) for row in rows.tolist()],
        )


def shared_among_draws(weights: Floats, ids: Sequence[str] | None) -> Floats:
    """Each row's weight, where every row states its person's weight and her rows share it."""
    if ids is None:
        return weights.copy()
    people = _numbered(ids)
    first_rows = np.unique(people, return_index=True)[1]
    for row in np.flatnonzero(weights != weights[first_rows[people]])[:1]:
        raise InputError(f'The rows of "{ids[row]}" have different weights. Give her one weight, in each of her rows.')
    return weights / np.bincount(people)[people]


def _numbered(ids: Sequence[str]) -> Ints:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in ids], np.int64)


def _price_terms(price: Mapping[Amount, ArrayLike] | ArrayLike, shape: tuple[int, ...]) -> tuple[PriceTerm, ...]:
    if not isinstance(price, Mapping):
        return tuple(LinearPrice(slopes) for slopes in _by_product(price, "price", shape))
    tables = {to_micros(at, "tested price"): _by_product(worth, f"price[{at}]", shape) for at, worth in price.items()}
    if not tables or 0 in tables or len(tables) < len(price):
        raise InputError("price must map one or more different, positive prices to their part-worths.")
    tested = np.array(sorted(tables))
    return tuple(TestedPrices(tested, np.array([tables[at][i] for at in sorted(tables)])) for i in range(shape[1]))


def _by_product(values: ArrayLike, what: str, shape: tuple[int, ...]) -> Floats:
    """A number, one for each row, or a table of this shape, as a products x rows table."""
    given = as_numbers(values, what)
    if given.shape not in ((), shape[:1], shape):
        raise InputError(f"{what} has the shape {given.shape}. Give a number, or one for each of the {shape[0]} rows.")
    for place in np.argwhere(~(np.abs(np.atleast_1d(given)) <= MAX_UTILITY))[:1]:
        raise InputError(f"{what}{place.tolist()} is blank or out of range. Utilities lie within {MAX_UTILITY:,.0f}.")
    return np.array(np.broadcast_to(given.T, shape[::-1]), order="C")
