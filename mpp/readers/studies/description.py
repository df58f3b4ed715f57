"""What a study file says, before its table is read."""

from dataclasses import replace
from typing import NamedTuple

from mpp.market.design import ANY_DESIGN, is_design_name
from mpp.readers.formats.tree import Node
from mpp.readers.layouts.document import Document
from mpp.readers.notes import quote
from mpp.readers.product_terms import PRODUCT_KEYS, Entry
from mpp.readers.studies.design import DescribedDesign
from mpp.readers.studies.sources import Curve, Source, Sources

PLACEHOLDER = "FILL_IN"
_STUDY_KEYS = ("utilities", "none", "price", "scale", "products", "design", "ladder", "links")


class DescribedProduct(NamedTuple):
    entry: Entry
    levels: Source
    curve: Curve


class Description:
    def __init__(self, document: Document) -> None:
        self._document, self._notes = document, document.notes
        self._sources = sources = Sources(document)
        self.columns = sources.columns
        self._refuse_placeholders(document.root)
        self.parts = parts = document.mapping(document.root, "a study", _STUDY_KEYS)
        if "utilities" not in parts or not isinstance(parts["utilities"].value, str):
            raise self._notes.error('"utilities" must name the file that holds the table of part-worths.')
        if "none" not in parts:
            raise self._notes.error(
                'the study has no "none", the utility of buying nothing. Give its column (none: NONE), a number '
                "(none: 0), or none: false if everyone buys."
            )
        products = document.sequence(parts["products"], "products") if "products" in parts else []
        if not products and "design" not in parts:
            raise self._notes.error('there are no products. List them under "products", each with a name and levels.')
        if "design" in parts and "ladder" in parts:
            raise self._notes.error("designs have no place on a ladder. Remove the ladder.", parts["ladder"].line)
        self.table = parts["utilities"].value
        everyone_buys = parts["none"].is_plain and str(parts["none"].value).lower() == "false"
        self.none = None if everyone_buys else sources.source(parts["none"], "none")
        self.scale = sources.source(parts["scale"], "scale") if "scale" in parts else 1.0
        self.offers = [self._offer(node) for node in products]
        self.design = (
            DescribedDesign(document, sources, parts["design"], parts.get("price")) if "design" in parts else None
        )

    @property
    def curves(self) -> set[Curve]:
        return {each.curve for each in self.offers} | ({self.design.curve} if self.design else set())

    @property
    def level_sources(self) -> list[Source]:
        """Those of the products, and of the design's options."""
        return [offer.levels for offer in self.offers] + (self.design.level_sources if self.design else [])

    def _offer(self, node: Node) -> DescribedProduct:
        keys = self._document.mapping(node, "a product", ("name", "levels", "price", *PRODUCT_KEYS))
        levels, price = keys.pop("levels", None), keys.pop("price", self.parts.get("price"))
        (entry,) = self._document.products(replace(node, value=[replace(node, value=keys)]))
        if "design" in self.parts and (entry.name == ANY_DESIGN or is_design_name(entry.name)):
            raise self._notes.error(f"the name {quote(entry.name)} is kept for designs. Rename it.", node.line)
        if levels is None:
            raise self._notes.error(f'{quote(entry.name)} has no "levels". List its columns, or give [].', node.line)
        if price is None:
            cause = f'{quote(entry.name)} has no "price" term. Give one for it, or one for the whole study.'
            raise self._notes.error(cause, node.line)
        return DescribedProduct(entry, self._sources.sum(levels), self._sources.curve(price))

    def _refuse_placeholders(self, root: Node) -> None:
        nodes, seen = [("", root)], set[int]()
        for key, node in nodes:
            if key.startswith(PLACEHOLDER) or (isinstance(node.value, str) and node.value.startswith(PLACEHOLDER)):
                raise self._notes.error(f"{PLACEHOLDER} is still to be filled in. Replace it.", node.line)
            if not isinstance(node.value, str) and id(node.value) not in seen:
                seen.add(id(node.value))
                nodes += node.value.items() if isinstance(node.value, dict) else [("", item) for item in node.value]
