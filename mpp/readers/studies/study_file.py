"""Puts a study file and its table of part-worths together into a study."""

import os

import numpy as np

from mpp.errors import InputError
from mpp.market import LinearPrice, PriceTerm, Product, Study, TestedPrices
from mpp.market.money import format_micros, to_micros
from mpp.market.study import MAX_UTILITY, shared_among_draws
from mpp.readers import limits
from mpp.readers.formats.tree import Node
from mpp.readers.layouts.document import Document
from mpp.readers.notes import Notes, Options, printable, quote
from mpp.readers.product_terms import ProductTerms
from mpp.readers.studies.attributes import looks_rescaled, rescaled_warning
from mpp.readers.studies.description import DescribedProduct, Description
from mpp.readers.studies.sources import Curve, Slope, Source
from mpp.readers.studies.table import PartWorths, read_part_worths
from mpp.runtime.arrays import Floats

_SET_PRICES = ("competitor_price", "current_price", "fixed_price")
_RESCALING_SAMPLE = 2000  # rows


def is_study(root: Node) -> bool:
    return isinstance(root.value, dict) and any(key.strip().lower() == "utilities" for key in root.value)


def read_study(root: Node, path: str | None, options: Options, terms: ProductTerms | None, notes: Notes) -> Study:
    """`path` is the study file's, and None for one from standard input. The options are for the table."""
    options.refuse(("only", "ignore", "missing"), notes.where(), "a study, which names its own columns")
    notes.kind, notes.layout = "part-worths", "study"
    document = Document(root, None, notes)
    described = Description(document)
    table = _table(described, path, options, notes)
    notes.columns, notes.rows_left_out = table.notes.columns, table.notes.rows_left_out
    layers = [ProductTerms([offer.entry for offer in described.offers], notes), *filter(None, [terms])]
    if terms is not None:
        terms.require_known([offer.entry.name for offer in described.offers])
    products = tuple(_product(offer, layers) for offer in described.offers)

    curves, design = described.curves, described.design
    count = len(table.weights) * (
        len(described.level_sources) + sum(1 if isinstance(curve, Slope) else len(curve) for curve in curves)
    )
    way_out = "Give fewer products, or fewer rows."
    limits.require_at_most(count, limits.UTILITIES, notes.where(), "utilities (products times rows)", way_out)

    def unscaled(source: Source) -> Floats:
        if isinstance(source, float):
            return np.full(len(table.weights), source)
        return sum((times * table.columns[name] for name, times in source), np.zeros(len(table.weights)))

    scale = unscaled(described.scale)
    for row in np.flatnonzero(scale <= 0)[:1]:
        raise notes.error(
            f"the scale is {scale[row]:g} in row {row + 1}. It must be positive.", described.parts["scale"].line
        )

    def values(source: Source) -> Floats:
        scaled = scale * unscaled(source)
        if np.abs(scaled).max() > MAX_UTILITY:
            raise notes.error(f"a utility is beyond {MAX_UTILITY:,.0f}. Check the multipliers and the scale.")
        return scaled

    def term(curve: Curve) -> PriceTerm:
        if isinstance(curve, Slope):
            return LinearPrice(values(curve.source), curve.origin, curve.unit)
        return TestedPrices(np.array([price for price, _ in curve]), np.array([values(own) for _, own in curve]))

    price_terms, parts = {curve: term(curve) for curve in curves}, described.parts
    ladder = tuple(map(document.name, document.sequence(parts["ladder"], "the ladder"))) if "ladder" in parts else None
    links = document.links(parts["links"]) if "links" in parts else ()
    warnings = [*notes.warnings, *table.notes.warnings, *(terms.notes.warnings if terms else ())]
    listed = [
        (product, values(offer.levels), price_terms[offer.curve])
        for product, offer in zip(products, described.offers, strict=True)
    ]
    space = None if design is None else design.space(values, price_terms[design.curve])
    products, levels, terms_by_product = zip(
        *listed, *([(*space.ideal(), space.price_term)] if space else []), strict=True
    )
    none = None if described.none is None else values(described.none)
    try:
        return Study(
            products=products,
            levels=np.array(levels),
            price_terms=terms_by_product,
            none=none,
            weights=shared_among_draws(table.weights, table.ids),
            consumer_ids=table.ids,
            ladder=ladder,
            warnings=(*warnings, *_rescaling(described, table)),
            links=links,
            design=space,
        )
    except InputError as error:
        raise notes.error(printable(str(error))) from None


def table_path(root: Node, path: str) -> str | None:
    """Where a study file says that its table is; None for any other document."""
    keys = root.value if isinstance(root.value, dict) else {}
    named = [node.value for key, node in keys.items() if key.strip().lower() == "utilities"]
    return _beside(path, named[0]) if named and isinstance(named[0], str) else None


def _beside(path: str | None, name: str) -> str:
    return os.path.join(os.path.dirname(path or "") or os.curdir * (name == "-"), name)


def _table(described: Description, path: str | None, options: Options, notes: Notes) -> PartWorths:
    place = _beside(path, described.table)
    if not os.path.isfile(place):
        cause = f"there is no file {quote(place)}. Give the table's path from the folder of the study file."
        raise notes.error(cause, described.parts["utilities"].line)
    table = read_part_worths(place, list(described.columns), options)
    for header, column in table.columns.items():
        for row in np.flatnonzero(np.abs(column) > MAX_UTILITY)[:1]:
            raise table.notes.error("this is too large for a utility. Check it.", int(table.lines[row]), header)
    if not table.weights.any():
        raise table.notes.error("every weight is 0. Give some respondent a positive weight.")
    return table


def _product(offer: DescribedProduct, layers: list[ProductTerms]) -> Product:
    product = Product(offer.entry.name)
    for layer in layers:
        product = layer.apply(product)
    if isinstance(offer.curve, Slope):
        return product
    low, high = offer.curve[0][0], offer.curve[-1][0]
    for key in _SET_PRICES:
        if (price := getattr(product, key)) is not None and not low <= to_micros(price) <= high:
            entries = [(layer, layer.by_name.get(product.name)) for layer in reversed(layers)]
            layer, line = next((layer, entry.line) for layer, entry in entries if entry and key in entry.terms)
            raise layer.notes.error(
                f"the {key} of {quote(product.name)} is outside the tested range, where the study says nothing. "
                f"Give a price from {format_micros(low)} to {format_micros(high)}.",
                line,
            )
    return product


def _rescaling(described: Description, table: PartWorths) -> list[str]:
    curves = [curve for curve in described.curves if not isinstance(curve, Slope)]
    sources = [*(source for curve in curves for _, source in curve), *described.level_sources]
    headers = {name for source in sources if not isinstance(source, float) for name, _ in source}
    if described.scale != 1.0:  # The part-worths are in money, and may be of any size.
        return []
    if not headers or not looks_rescaled(np.array([table.columns[name][:_RESCALING_SAMPLE] for name in headers])):
        return []
    return [rescaled_warning(table.notes.where())]
