"""Costs, stock and price limits, from YAML or a products table, laid over the products that the budgets name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from mpp.errors import InputError
from mpp.market import Product
from mpp.readers.notes import Notes, quote, suggest

PRODUCT_KEYS = tuple(key.name for key in fields(Product) if key.name != "name")
FRACTION_KEYS = ("current_share", "weight")  # these may be written as percentages


class Entry(NamedTuple):
    name: str
    line: int
    terms: dict[str, float]

    @classmethod
    def of(cls, name: str, line: int, terms: dict[str, float]) -> "Entry":
        """A term that is NaN was left blank, and counts as absent."""
        return cls(name, line, {key: term for key, term in terms.items() if not math.isnan(term)})


@dataclass
class ProductTerms:
    entries: list[Entry]
    notes: Notes

    def __post_init__(self) -> None:
        self.by_name: dict[str, Entry] = {}
        for entry in self.entries:
            first = self.by_name.setdefault(entry.name, entry)
            if first.terms != entry.terms:
                cause = f"{quote(entry.name)} is also on {self.notes.unit} {first.line}, with other values. Keep one."
                raise self.notes.error(cause, entry.line)

    def require_known(self, names: Sequence[str]) -> None:
        known = set(names)
        for entry in self.entries:
            if entry.name not in known:
                cause = f"unknown product {quote(entry.name)}: no budget names it. {suggest(entry.name, names)}"
                raise self.notes.error(cause, entry.line)

    def apply(self, product: Product) -> Product:
        if (entry := self.by_name.get(product.name)) is None:
            return product
        try:
            return replace(product, **entry.terms)  # type: ignore[arg-type]
        except InputError as error:
            raise self.notes.error(str(error), entry.line) from None
