"""A market written in YAML or JSON."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpp.errors import InputError
from mpp.market.money import MAX_AMOUNT, array_to_micros
from mpp.readers import limits
from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import Cell, as_fraction, name_of, parse_amount
from mpp.readers.cells.decimal_mark import Placed, decide_mark
from mpp.readers.cells.missing import MissingCodes
from mpp.readers.formats.tree import Node, is_null, repeated_key
from mpp.readers.layouts.consumers import Consumers, note_repeats, require_distinct_names, whole_ranks
from mpp.readers.layouts.ranked import parse_ranking
from mpp.readers.notes import Notes, quote, suggest
from mpp.readers.product_terms import FRACTION_KEYS, PRODUCT_KEYS, Entry
from mpp.runtime.arrays import starts_of

_MARKET_KEYS = ("products", "ladder", "links", "consumers")
_CONSUMER_KEYS = ("id", "weight", "budgets", "budget", "min_budgets", "min_budget", "ranking")
_NUMBER_KEYS = ("weight", "budget", "budgets", "min_budget", "min_budgets", "price", "prices", *PRODUCT_KEYS)
_NUMBER = re.compile(r"[-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class _Wish(NamedTuple):
    product: int
    budget: float
    rank: float  # 0 for none
    min_budget: float


class _ListedConsumer(NamedTuple):
    weight: float
    entries: list[_Wish]  # in product order


class Document:
    """Reads the parts of a tree, and says where one is at fault."""

    def __init__(
        self,
        root: Node,
        decimal: str | None,
        notes: Notes,
        fallback: str | None = None,
        missing: MissingCodes | None = None,
    ) -> None:
        self.root, self.notes, self.missing = root, notes, missing or MissingCodes()
        self.mark = decide_mark(_written_amounts(root, False, set()), decimal, notes, fallback)
        self.names: dict[str, int] = {}
        self.name_lines: list[int] = []
        self.is_closed = False  # once products are listed, no other name may appear

    def market(self) -> tuple[Consumers, list[Entry], dict[str, Node]]:
        """The consumers, the products' terms and the file's top-level keys."""
        self.notes.layout, self.notes.layout_description = "document", "a list of consumers"
        parts = self.mapping(self.root, "the file", _MARKET_KEYS)
        if "consumers" not in parts or not (consumers := self.sequence(parts["consumers"], "consumers")):
            raise self.notes.error('there are no consumers. List them under "consumers".')
        entries = self.products(parts["products"]) if "products" in parts else []
        for entry in entries:
            self._product(entry.name, entry.line)
        self.is_closed = bool(entries)
        return self._consumers(consumers), entries, parts

    def products(self, node: Node) -> list[Entry]:
        entries = []
        for item in self.sequence(node, "products"):
            is_name = isinstance(item.value, str)
            keys = {"name": item} if is_name else self.mapping(item, "a product", ("name", *PRODUCT_KEYS))
            if "name" not in keys:
                raise self.notes.error('this product has no "name". Give it one.', item.line)
            name = self.name(keys.pop("name"))
            entries.append(Entry.of(name, item.line, {key: self.number(value, key) for key, value in keys.items()}))
        return entries

    def links(self, node: Node) -> tuple[str, ...]:
        """The relations between prices, as written. One may stand alone, without a list."""
        return tuple(map(self.name, [node] if isinstance(node.value, str) else self.sequence(node, "links")))

    def mapping(self, node: Node, what: str, keys: Sequence[str] | None = None) -> dict[str, Node]:
        """With `keys`, only those may appear, in any case, and one that is null counts as absent."""
        if not isinstance(node.value, dict):
            example = f", with keys such as {', '.join(keys[:3])}" if keys else ", such as {Pro: 90, Basic: 40}"
            raise self.notes.error(f"{what} must be a mapping{example}.", node.line)
        if keys is None:
            return node.value
        found = {}
        for key, value in node.value.items():
            if (known := key.strip().lower()) not in keys:
                raise self.notes.error(f"unknown key {quote(key)} in {what}. {suggest(key, keys)}", value.line)
            if known in found:
                raise repeated_key(key, value.line, self.notes)
            found[known] = value
        return {key: value for key, value in found.items() if not is_null(value)}

    def sequence(self, node: Node, what: str) -> list[Node]:
        if not isinstance(node.value, list):
            raise self.notes.error(f"{what} must be a list, such as [a, b].", node.line)
        return node.value

    def name(self, node: Node) -> str:
        if not isinstance(node.value, str) or not name_of(node.value):
            raise self.notes.error("a name is expected here. Give some text.", node.line)
        return name_of(node.value)

    def number(self, node: Node, key: str, signed: bool = False, is_answer: bool = False) -> float:
        """NaN for no answer. The user's own codes for that apply only to a consumer's answer."""
        if not isinstance(node.value, str):
            raise self.notes.error(f"{quote(key)} must be one number.", node.line)
        cell = _cell(node.value, node.is_plain)
        if is_answer:
            cell = self.missing.blanked(cell, self.mark.sign)
        elif key in FRACTION_KEYS:
            cell = as_fraction(cell)
        value = self.mark.value(cell) or 0.0
        is_allowed = signed and -MAX_AMOUNT <= value < 0
        if not is_allowed and (fault := self.mark.fault(cell, "a number")):
            if is_answer and value < 0:
                fault += f" If it means no answer, give {spelled(missing=[node.value])}."
            raise InputError(f"{self.notes.where(node.line)}, {quote(key)}: {fault.replace('the cell', 'it')}")
        if currency := parse_amount(cell).currency:
            self.notes.currency = self.notes.currency or currency
            if currency != self.notes.currency:
                cause = f"mixed currencies: {quote(currency)} here, {quote(self.notes.currency)} before."
                raise self.notes.error(f"{cause} Convert the amounts to one currency.", node.line)
        return value

    def _consumers(self, nodes: list[Node]) -> Consumers:
        seen: dict[str | int, tuple[_ListedConsumer, int]] = {}
        repeats = []
        for number, node in enumerate(nodes, 1):
            keys = self.mapping(node, "a consumer", _CONSUMER_KEYS)
            consumer, key = self._consumer(keys, node.line), self.name(keys["id"]) if "id" in keys else number
            if key not in seen:
                seen[key] = consumer, node.line
            elif seen[key][0] == consumer:
                repeats.append(node.line)
            else:
                cause = f"{quote(str(key))} is also on line {seen[key][1]}, with other values. Keep one, or rename it."
                raise self.notes.error(cause, node.line)
        note_repeats(np.array(repeats, np.int32), self.notes)
        if not self.is_closed:
            require_distinct_names(list(self.names), self.name_lines, None, self.notes)
        consumers = [consumer for consumer, _ in seen.values()]
        table = np.array([entry for consumer in consumers for entry in consumer.entries], float)
        items, amounts, given_ranks, least = table.reshape(-1, len(_Wish._fields)).T
        starts = starts_of(np.array([len(consumer.entries) for consumer in consumers]))
        budgets, weights = array_to_micros(amounts), np.array([consumer.weight for consumer in consumers])
        ranks = whole_ranks(np.where(given_ranks > 0, given_ranks, np.nan), starts, budgets)
        ids = list(map(str, seen)) if any(isinstance(key, str) for key in seen) else None
        return Consumers(
            list(self.names), starts, items.astype(np.int32), budgets, ranks, weights, ids, array_to_micros(least)
        )

    def _consumer(self, keys: dict[str, Node], line: int) -> _ListedConsumer:
        if "budget" in keys and "budgets" in keys:
            raise self.notes.error('give "budgets" (one a product) or "budget" (one for all), not both.', line)
        if "budgets" not in keys and ("budget" in keys) != ("ranking" in keys):
            raise self.notes.error('give "budget" and "ranking" together, or else "budgets".', line)
        ranks = self._ranking(keys["ranking"]) if "ranking" in keys else {}
        if "budget" in keys:
            budgets = dict.fromkeys(ranks, self.number(keys["budget"], "budget", is_answer=True))
        else:
            budgets = self._budgets(keys["budgets"]) if "budgets" in keys else {}
        wanted = {name: budget for name, budget in budgets.items() if budget > 0.5e-6}
        for name in wanted if "ranking" in keys else ():
            if name not in ranks:
                typo = next((other for other in ranks if other not in budgets), None)
                hint = f"It names {quote(typo)}. {suggest(typo, budgets)}" if typo else "Add it, or drop its budget."
                raise self.notes.error(f"the ranking lacks {quote(name)}. {hint}", keys["ranking"].line)
        for name in ranks:
            if "budgets" in keys and name not in self.names:
                cause = f"unknown product {quote(name)} in the ranking. {suggest(name, self.names)}"
                raise self.notes.error(cause, keys["ranking"].line)
            self._product(name, keys["ranking"].line)
        weight = self.number(keys["weight"], "weight") if "weight" in keys else 1.0
        least = self._min_budgets(keys, wanted)
        entries = [_Wish(self.names[name], wanted[name], ranks.get(name, 0), least.get(name, 0)) for name in wanted]
        return _ListedConsumer(1.0 if math.isnan(weight) else weight, sorted(entries))

    def _min_budgets(self, keys: dict[str, Node], budgets: dict[str, float]) -> dict[str, float]:
        if (node := keys.get("min_budgets") or keys.get("min_budget")) is None:
            return {}
        if "min_budget" in keys and "min_budgets" in keys:
            raise self.notes.error('give "min_budgets" (one a product) or "min_budget", not both.', node.line)
        if "min_budget" in keys:
            least = dict.fromkeys(budgets, self.number(node, "min_budget", is_answer=True))
        else:
            least = self._budgets(node, "min_budgets")
        for name, amount in least.items():
            if amount > budgets.get(name, 0):
                budget = f"is {budgets[name]:g}" if name in budgets else "is missing"
                cause = f"the min_budget for {quote(name)} is {amount:g}, but the budget {budget}."
                raise self.notes.error(f"{cause} Give a range from low to high.", node.line)
        return {name: amount for name, amount in least.items() if amount > 0}

    def _budgets(self, node: Node, what: str = "budgets") -> dict[str, float]:
        budgets = {}
        for key, value in self.mapping(node, what).items():
            if value.value == "" and value.is_plain and key[:1].isdecimal():
                cause = f"{quote(key)} has no value: within braces, a comma ends an amount. Write 1299.5, not 1,299.5."
                raise self.notes.error(cause, value.line)
            name = self.name(Node(key, value.line))
            if name in budgets:
                raise repeated_key(key, value.line, self.notes)
            if value.value == "" and value.is_plain and ":" in key:
                raise self.notes.error(f"{quote(key)} has no value. Put a space after the colon.", value.line)
            self._product(name, value.line)
            budgets[name] = self.number(value, name, is_answer=True)
        return budgets

    def _ranking(self, node: Node) -> dict[str, int]:
        if isinstance(node.value, str):
            text = self.name(node)
            try:
                return {text: 1} if text in self.names else parse_ranking(text)
            except InputError as error:
                raise self.notes.error(str(error), node.line) from None
        ranks = {}
        for rank, tier in enumerate(self.sequence(node, "a ranking"), 1):
            for name in map(self.name, tier.value if isinstance(tier.value, list) else [tier]):
                if name in ranks:
                    raise self.notes.error(f"{quote(name)} is ranked twice. Name each product once.", tier.line)
                ranks[name] = rank
        return ranks

    def _product(self, name: str, line: int) -> None:
        if name not in self.names:
            if self.is_closed:
                cause = f'unknown product {quote(name)}: it is not under "products". {suggest(name, self.names)}'
                raise self.notes.error(cause, line)
            self.names[name] = len(self.names)
            self.name_lines.append(line)
            limits.require_products(len(self.names), self.notes.where(line))


def _cell(text: str, is_plain: bool) -> Cell:
    """A bare number is one by YAML's own rules, so no decimal mark applies to it."""
    if is_plain and _NUMBER.fullmatch(text):
        return float(text)
    return "" if is_plain and text in ("~", ".nan") else text


def _written_amounts(node: Node, is_number: bool, seen: set[int], depth: int = 0) -> Iterator[Placed]:
    if isinstance(node.value, str):
        if is_number and isinstance(_cell(node.value, node.is_plain), str):
            yield Placed(node.value, node.line, None)
    elif id(node.value) not in seen and depth < limits.DOCUMENT_DEPTH:
        seen.add(id(node.value))
        for key, child in node.value.items() if isinstance(node.value, dict) else (("", item) for item in node.value):
            yield from _written_amounts(child, is_number or key.lower() in _NUMBER_KEYS, seen, depth + 1)
