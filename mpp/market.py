"""What is priced: products, and consumers with their budgets. Immutable, validated once."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mpp.arrays import Floats, Indices, Ints, gather_rows, row_blocks, starts_of
from mpp.errors import InputError, did_you_mean
from mpp.money import MAX_AMOUNT, array_to_micros, from_micros, to_micros
from mpp.threads import spread

MAX_WEIGHT = 10**12
AMOUNT_FIELDS = ("cost", "competitor_price", "min_price", "max_price", "fixed_price", "current_price")


@dataclass(frozen=True)
class Product:
    """A product of ours or, with `competitor_price`, a rival's. Amounts are in currency units."""

    name: str
    cost: float = 0
    stock: float | None = None
    competitor_price: float | None = None
    min_price: float | None = None
    max_price: float | None = None
    fixed_price: float | None = None
    current_price: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"{self.name!r} is not a product name. Give some text.")
        for key in AMOUNT_FIELDS:
            if (amount := getattr(self, key)) is not None:
                object.__setattr__(self, key, from_micros(to_micros(amount, f'{key} of "{self.name}"')))
        if self.stock is not None and not 0 <= self.stock < math.inf:
            raise InputError(f'stock of "{self.name}": {self.stock} is out of range. Give 0 or more copies.')
        for key in ("fixed_price", "current_price"):
            if getattr(self, key) == 0:
                raise InputError(f'{key} of "{self.name}" is 0. Prices are positive; leave it empty for none.')
        if self.is_competitor:
            ours = ("stock", "min_price", "max_price", "fixed_price", "current_price")
            for key in ["cost"] * bool(self.cost) + [key for key in ours if getattr(self, key) is not None]:
                raise InputError(f'"{self.name}" has a competitor_price, so it takes no {key}. Remove one of the two.')

    @property
    def is_competitor(self) -> bool:
        return self.competitor_price is not None


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Consumers and products. Make one with `mpp.read` or `Market.from_arrays`.

    Only positive budgets are stored. Consumer j owns the entries `starts[j]:starts[j + 1]`, in product order.
    """

    products: tuple[Product, ...]
    starts: Ints
    items: Indices  # each entry's product
    budgets: Ints  # each entry's budget, in micros
    ranks: Indices | None  # lower is better; None where the budgets give the ranking
    weights: Floats
    consumer_ids: Sequence[str] | None = None
    ladder: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()  # what the reader wants every result to say

    def __post_init__(self) -> None:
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
        for array in (self.starts, self.items, self.budgets, self.ranks, self.weights):
            if array is not None:
                array.flags.writeable = False

    @classmethod
    def from_arrays(
        cls,
        budgets: ArrayLike,
        *,
        products: Sequence[str | Product] | None = None,
        weights: ArrayLike | None = None,
        ranks: ArrayLike | None = None,
        consumer_ids: Sequence[str] | None = None,
        ladder: Sequence[str] | None = None,
    ) -> "Market":
        """From a consumers x products table of budgets, where 0, NaN or a mask means not interested.

        Rank 1 is best.
        """
        table = _numbers(budgets, "budgets")
        if table.ndim != 2:
            raise InputError("budgets must be a table: one row a consumer, one column a product.")
        for row, column in np.argwhere((table < 0) | (table > MAX_AMOUNT))[:1]:
            raise InputError(f"budgets[{row}, {column}] is {table[row, column]}. Budgets run from 0 to {MAX_AMOUNT:,}.")
        consumers, width = table.shape
        named = [f"p{i + 1}" for i in range(width)] if products is None else list(products)
        row_weights = np.ones(consumers) if weights is None else _numbers(weights, "weights").copy()
        if len(named) != width:
            raise InputError(f"budgets has {width} columns, but {len(named)} products are given.")
        if row_weights.shape != (consumers,) or (consumer_ids is not None and len(consumer_ids) != consumers):
            raise InputError(f"budgets has {consumers} rows: give as many weights and consumer_ids.")
        wanted = table > 0.5e-6
        entry_ranks = None
        if ranks is not None:
            rank_table = _numbers(ranks, "ranks")
            if rank_table.shape != table.shape or not np.isfinite(rank_table[wanted]).all():
                raise InputError("ranks must have the shape of budgets, with a number wherever there is a budget.")
            entry_ranks = np.unique(rank_table[wanted], return_inverse=True)[1].astype(np.int32) + 1
        return cls(
            products=tuple(p if isinstance(p, Product) else Product(str(p)) for p in named),
            starts=starts_of(wanted.sum(axis=1)),
            items=np.nonzero(wanted)[1].astype(np.int32),
            budgets=array_to_micros(table[wanted]),
            ranks=entry_ranks,
            weights=row_weights,
            consumer_ids=None if consumer_ids is None else tuple(map(str, consumer_ids)),
            ladder=None if ladder is None else tuple(ladder),
        )

    def __repr__(self) -> str:
        return f"<Market: {len(self.weights):,} consumers, {len(self.products):,} products>"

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
    def budget_divisor(self) -> int:
        """The greatest common divisor of the budgets, in micros; 0 if there are none."""
        divisor = int(np.gcd.reduce(self.budgets[:1000], initial=0))
        for first in range(0, len(self.budgets), 1 << 16):
            block = self.budgets[first : first + (1 << 16)]
            # Dividing by one number is several times faster than a remainder or a gcd an entry.
            divisor = int(np.gcd.reduce(block[block // divisor * divisor != block], initial=divisor))
        return divisor

    @cached_property
    def has_stock(self) -> bool:
        return any(product.stock is not None for product in self.products)

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    def own_index(self, name: str, where: str) -> int:
        if name not in self._indices:
            raise InputError(f'{where}: unknown product "{name}". {did_you_mean(str(name), self.names)}')
        if self.products[self._indices[name]].is_competitor:
            raise InputError(f'{where}: "{name}" is a competitor\'s product, whose price is given. Leave it out.')
        return self._indices[name]

    def rungs(self, ladder: Sequence[str]) -> Ints:
        """The product indices of a ladder, which must name each of our products once."""
        rungs = [self.own_index(name, "ladder") for name in ladder]
        counts = np.bincount(np.array(rungs, np.int64), minlength=len(self.products))
        for i in self.own[counts[self.own] != 1][:1]:
            fault = "twice" if counts[i] else "nowhere"
            raise InputError(f'ladder: "{self.names[i]}" stands {fault}. Name each product once, dearest first.')
        return np.array(rungs, np.int64)

    def inferred_rungs(self) -> Ints:
        """Our products by falling weighted mean of the positive budgets; equal means keep the listed order."""

        def sums(rows: tuple[int, int]) -> list[NDArray[np.number]]:
            starts = self.starts[rows[0] : rows[1] + 1]
            span, weights = slice(starts[0], starts[-1]), np.repeat(self.weights[slice(*rows)], np.diff(starts))
            return [
                np.bincount(self.items[span], w, len(self.products)) for w in (weights, weights * self.budgets[span])
            ]

        totals, spent = np.sum(spread(sums, row_blocks(self.starts, 1 << 17)), axis=0)
        means = spent / np.where(totals > 0, totals, 1)
        # Twelve digits, so that the order of the rows cannot break a tie.
        return self.own[np.argsort([-float(f"{mean:.12g}") for mean in means[self.own]], kind="stable")]

    def consumer_id(self, row: int) -> str:
        return str(row + 1) if self.consumer_ids is None else self.consumer_ids[row]

    def take(self, rows: NDArray[np.integer], weights: Floats | None = None) -> "Market":
        """The market of these consumers alone, with other weights if given."""
        starts, entries = gather_rows(self.starts, rows)
        return replace(
            self,
            starts=starts,
            items=self.items[entries],
            budgets=self.budgets[entries],
            ranks=None if self.ranks is None else self.ranks[entries],
            weights=self.weights[rows] if weights is None else np.array(weights, float),
            consumer_ids=[self.consumer_id(row) for row in rows.tolist()],
        )


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        if np.ma.isMaskedArray(values):
            return np.where(np.ma.getmaskarray(values), np.nan, _numbers(np.ma.getdata(values), what))
        if (given := np.asarray(values)).dtype in (np.float16, np.float32):
            return _as_printed(given)
        return np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers.") from None


def _as_printed(narrow: NDArray[np.floating]) -> Floats:
    """Widened as it stands, a float32 budget of 1234.57 would be 1234.569946, too little for that price."""
    distinct, places = np.unique(narrow, return_inverse=True)
    blocks = np.array_split(distinct, 1 + len(distinct) // (1 << 16))  # as text, a number takes 128 bytes
    return np.concatenate([block.astype(str).astype(np.float64) for block in blocks])[places].reshape(narrow.shape)
