"""The `design` key of a study file."""

import math
from collections.abc import Callable
from itertools import pairwise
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
        if attribute.lower() == "never" and isinstance(node.value, list):
            raise self._notes.error('"never" stands among the attributes. Indent it as far as "attributes".', node.line)
        if not isinstance(node.value, dict) or not node.value:
            raise self._notes.error(
                f"the attribute {quote(attribute)} has no option. Name each with its levels and cost, as in "
                "{without: {}, with: {levels: [COLUMN], cost: 5}}.",
                node.line,
            )
        named = self._named(node, "option")
        self._refuse_split_names(named)
        return {name: self._option(name, own) for name, own in named.items()}

    def _refuse_split_names(self, options: dict[str, Node]) -> None:
        """YAML reads {1,000 mAh: {}} as two options, of which the first has no value."""
        for (name, own), (next_name, following) in pairwise(options.items()):
            is_bare_number = name.isdecimal() and own.is_plain and own.value == ""
            if is_bare_number and next_name[0].isdecimal() and following.line == own.line and not is_null(following):
                raise self._notes.error(
                    f"within braces, a comma ends a name. If {quote(f'{name},{next_name}')} is one option, put it in "
                    f"quotes. If {quote(name)} is an option, write {name}: {{}}.",
                    own.line,
                )

    def _option(self, name: str, node: Node) -> _Option:
        keys = {} if is_null(node) else self._document.mapping(node, f"the option {quote(name)}", ("levels", "cost"))
        levels = self._sources.sum(keys["levels"]) if "levels" in keys else 0.0
        cost = self._document.number(keys["cost"], "cost", signed=True) if "cost" in keys else 0.0
        if cost < 0:
            raise self._notes.error(
                f"the cost of {quote(name)} is negative. Take the saving off the cost of every design, and add it to "
                "each other option of this attribute.",
                keys["cost"].line,
            )
        return _Option(levels, 0.0 if math.isnan(cost) else cost)  # A blank cost is 0, as for a product.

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
        self._warn_of_split_entries(bans, never.line)
        try:
            buildable = Buildable(sizes, bans)
        except InputError as error:
            raise TooLargeError(f"{self._notes.where(never.line)}: {error}") from None
        if not buildable.count:
            raise self._notes.error('"never" rules out every design. Remove one of its entries.', never.line)
        return buildable

    def _warn_of_split_entries(self, bans: list[Ban], line: int) -> None:
        """YAML reads [Zoom: 10x, Body: Slim] as two entries, and so too where each has a dash."""
        attributes = list(self._attributes)
        for ban, following in pairwise(bans):
            if len(ban) == len(following) == 1 and ban.keys() != following.keys():
                first, second = (quote(attributes[at]) for at in (*ban, *following))
                self._notes.warn(
                    f'{first} and {second} each have an entry of "never" to themselves, so no design has the options '
                    "named there. To rule out only their combination, put both in one pair of braces.",
                    line,
                )
                return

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
