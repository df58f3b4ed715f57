"""The `design` key of a study file."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.errors import InputError, TooLargeError
from mpp.market import PriceTerm, Product
from mpp.market.buildable import Ban, Buildable
from mpp.market.design import ANY_DESIGN, MOST_DESIGNS, Attribute, DesignSpace
from mpp.market.money import MAX_AMOUNT, array_to_micros
from mpp.readers import limits
from mpp.readers.formats.tree import Node, is_null
from mpp.readers.layouts.document import Document
from mpp.readers.notes import quote, suggest
from mpp.readers.product_terms import Entry, ProductTerms
from mpp.readers.studies.sources import Curve, Source, Sources
from mpp.runtime.arrays import Floats

_AMOUNTS = ("cost", "min_price", "max_price")
_KEYS = ("attributes", "levels", "never", *_AMOUNTS, "price")
_FEWER = "Give fewer, or fix those that are already decided."


class _Option(NamedTuple):
    levels: Source
    cost: float


class DescribedDesign:
    def __init__(self, document: Document, sources: Sources, node: Node, price: Node | None) -> None:
        """`price` is the price term of the whole study."""
        self._document, self._notes, self._sources = document, document.notes, sources
        keys = document.mapping(node, '"design"', _KEYS)
        if (price := keys.get("price", price)) is None:
            raise self._notes.error('the design has no "price" term. Give it one, or the whole study.', node.line)
        self.curve: Curve = sources.curve(price)
        self._levels = sources.sum(keys["levels"]) if "levels" in keys else 0.0
        entry = Entry.of(
            ANY_DESIGN, node.line, {key: document.number(keys[key], key) for key in _AMOUNTS if key in keys}
        )
        self._common = ProductTerms([entry], self._notes).apply(Product(ANY_DESIGN))
        if "attributes" not in keys or not document.mapping(keys["attributes"], '"attributes"'):
            raise self._notes.error(
                'the design has no "attributes". Give each with its options, as in Zoom: {4x: {}, 10x: {levels: '
                "[Zoom_10x], cost: 30}}.",
                node.line,
            )
        named = self._named(keys["attributes"], "attribute")
        self._attributes = {name: self._options(name, options) for name, options in named.items()}
        self._require_in_limits(keys["attributes"].line)
        self._buildable = self._allowed_by(keys.get("never"))

    @property
    def option_count(self) -> int:
        return sum(map(len, self._attributes.values()))

    @property
    def level_sources(self) -> list[Source]:
        return [self._levels, *(own.levels for options in self._attributes.values() for own in options.values())]

    def space(self, values: Callable[[Source], Floats], price_term: PriceTerm) -> DesignSpace:
        attributes = tuple(
            Attribute(
                name,
                tuple(options),
                np.array([values(own.levels) for own in options.values()]),
                array_to_micros(np.array([own.cost for own in options.values()])),
            )
            for name, options in self._attributes.items()
        )
        return DesignSpace(self._common, values(self._levels), price_term, attributes, self._buildable)

    def _named(self, node: Node, kind: str) -> dict[str, Node]:
        named: dict[str, Node] = {}
        for key, value in self._document.mapping(node, f"the {kind}s").items():
            if (name := self._document.name(Node(key, value.line))) in named:
                raise self._notes.error(f"the {kind} {quote(name)} stands twice. Rename one.", value.line)
            named[name] = value
        return named

    def _options(self, attribute: str, node: Node) -> dict[str, _Option]:
        if not isinstance(node.value, dict) or not node.value:
            raise self._notes.error(
                f"the attribute {quote(attribute)} has no option. Name each with its levels and cost, as in "
                "{without: {}, with: {levels: [COLUMN], cost: 5}}.",
                node.line,
            )
        return {name: self._option(name, own) for name, own in self._named(node, "option").items()}

    def _option(self, name: str, node: Node) -> _Option:
        keys = {} if is_null(node) else self._document.mapping(node, f"the option {quote(name)}", ("levels", "cost"))
        cost = self._document.number(keys["cost"], "cost") if "cost" in keys else 0.0  # NaN if blank, as for a product
        return _Option(
            self._sources.sum(keys["levels"]) if "levels" in keys else 0.0, 0.0 if math.isnan(cost) else cost
        )

    def _require_in_limits(self, line: int) -> None:
        where, options = self._notes.where(line), self._attributes.values()
        limits.require_at_most(self.option_count, limits.OPTIONS, where, "options", _FEWER)
        limits.require_at_most(math.prod(map(len, options)), MOST_DESIGNS, where, "combinations of options", _FEWER)
        if self._common.cost + sum(max(own.cost for own in each.values()) for each in options) > MAX_AMOUNT:
            raise self._notes.error(f"the dearest design costs more than {MAX_AMOUNT:,}. Check the costs.", line)

    def _allowed_by(self, never: Node | None) -> Buildable:
        sizes = list(map(len, self._attributes.values()))
        if never is None:
            return Buildable(sizes, [])
        nodes = [never] if isinstance(never.value, dict) else self._document.sequence(never, '"never"')
        limits.require_at_most(len(nodes), limits.BANS, self._notes.where(never.line), 'entries in "never"', _FEWER)
        bans = list(map(self._ban, nodes))
        try:
            buildable = Buildable(sizes, bans)
        except InputError as error:
            raise TooLargeError(f"{self._notes.where(never.line)}: {error}") from None
        if not buildable.count:
            raise self._notes.error('"never" rules out every design. Remove one of its entries.', never.line)
        return buildable

    def _ban(self, node: Node) -> Ban:
        if not isinstance(node.value, dict) or not node.value:
            cause = 'an entry of "never" must map attributes to options, as in {Zoom: 10x, Body: Slim}.'
            raise self._notes.error(cause, node.line)
        attributes, ban = list(self._attributes), {}
        for attribute, listed in self._named(node, "attribute").items():
            if attribute not in attributes:
                cause = f'unknown attribute {quote(attribute)} in "never". {suggest(attribute, attributes)}'
                raise self._notes.error(cause, listed.line)
            options = list(self._attributes[attribute])
            names = list(map(self._document.name, (isinstance(listed.value, list) and listed.value) or [listed]))
            for name in (name for name in names if name not in options):
                cause = f'unknown option {quote(name)} of {quote(attribute)} in "never". {suggest(name, options)}'
                raise self._notes.error(cause, listed.line)
            ban[attributes.index(attribute)] = set(map(options.index, names))
        return ban
