"""The parts of a study file that name columns of its table: sums of levels, and price terms."""

import math
from typing import NamedTuple

from mpp.market.money import to_micros
from mpp.readers.formats.tree import Node
from mpp.readers.layouts.document import Document
from mpp.readers.notes import quote

_SLOPE_KEYS = ("slope", "origin", "unit")

Source = float | tuple[tuple[str, float], ...]  # one number for every row, or a sum of columns times their multipliers


class Slope(NamedTuple):
    source: Source
    origin: float
    unit: float


Curve = Slope | tuple[tuple[int, Source], ...]  # or else each tested price, in micros and rising, with its part-worths


class Sources:
    def __init__(self, document: Document) -> None:
        self._document, self._notes = document, document.notes
        self.columns: dict[str, int] = {}  # each that is named, with the first line that names it

    def curve(self, node: Node) -> Curve:
        if not isinstance(node.value, dict) or not node.value:
            raise self._notes.error(
                '"price" must map each tested price to its column, as in {19: Price_1, 29: Price_2}, or be '
                "{slope: COLUMN}. For a set price, give fixed_price or competitor_price.",
                node.line,
            )
        if any(key.strip().lower() in _SLOPE_KEYS for key in node.value):
            return self._slope(node)
        tested: dict[int, Source] = {}
        for key, column in node.value.items():
            amount = self._document.number(Node(key, column.line, is_plain=True), "tested price")
            if not amount > 0 or (price := to_micros(amount)) in tested:
                raise self._notes.error(f"the tested price {quote(key)} is 0, or stands twice. Mend it.", column.line)
            tested[price] = self.source(column, "price")
        return tuple(sorted(tested.items()))

    def _slope(self, node: Node) -> Slope:
        keys = self._document.mapping(node, '"price"', _SLOPE_KEYS)
        if "slope" not in keys:
            raise self._notes.error('"origin" and "unit" go with a "slope". Name its column.', node.line)
        origin = self._document.number(keys["origin"], "origin", signed=True) if "origin" in keys else 0.0
        unit = self._document.number(keys["unit"], "unit") if "unit" in keys else 1.0
        if math.isnan(origin) or not unit >= 1e-6:
            raise self._notes.error('"origin" must be a number, and "unit" a positive one.', node.line)
        return Slope(self.source(keys["slope"], "slope"), origin, unit)

    def source(self, node: Node, key: str) -> Source:
        """A number without quotes is that number, and anything else is columns."""
        try:
            if node.is_plain and math.isfinite(float(str(node.value))):
                return self._document.number(node, key, signed=True)
        except ValueError:
            pass
        return self.sum(node)

    def sum(self, node: Node) -> Source:
        """One column, a list of columns, or a mapping from each column to its multiplier."""
        if isinstance(node.value, dict):
            terms = [
                (Node(key, item.line), self._document.number(item, key, signed=True))
                for key, item in node.value.items()
            ]
        else:
            terms = [(item, 1.0) for item in (node.value if isinstance(node.value, list) else [node])]
        multipliers: dict[str, float] = {}
        for item, multiplier in terms:
            if (name := self._column(item)) in multipliers:
                raise self._notes.error(f"{quote(name)} stands twice. Keep one.", item.line)
            if math.isnan(multiplier):
                raise self._notes.error(f"{quote(name)} has no multiplier. Give a number, such as 1.", item.line)
            multipliers[name] = multiplier
        return tuple(multipliers.items())

    def _column(self, node: Node) -> str:
        name = self._document.name(node)
        self.columns.setdefault(name, node.line)
        return name
