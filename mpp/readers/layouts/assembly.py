"""Puts a file's consumers, the products' terms and the reader's warnings together into markets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from mpp.errors import InputError
from mpp.market import Market, Product
from mpp.readers.cells.labels import Labels, renumber
from mpp.readers.cells.missing import MissingCodes
from mpp.readers.formats.tree import Node
from mpp.readers.layouts.consumers import Consumers, Layout, folded
from mpp.readers.layouts.document import Document
from mpp.readers.layouts.ranked import parse_ranking
from mpp.readers.notes import Notes, Options, printable, quote
from mpp.readers.product_terms import ProductTerms
from mpp.readers.tables.records import Records
from mpp.readers.tables.table import Table
from mpp.runtime.arrays import starts_of


def market_of_table(table: Table, layout: Layout, terms: ProductTerms | None, notes: Notes) -> Market:
    table.check("", table.records, notes)
    consumers = layout.gather(_pooled(table.records), table.plan, notes)
    if terms is not None:
        terms.require_known(consumers.names)
        if "ranking" in table.plan.labels:
            _refuse_misspellings(consumers.names, table, terms, notes)
    return _market(consumers, [terms], notes)


def markets_of_table(
    table: Table, layout: Layout, terms: ProductTerms | None, notes: Notes
) -> list[tuple[str, Market | InputError]]:
    records, segments = table.records, table.records.labels.pop("segment")
    order, edges = np.argsort(segments.codes, kind="stable"), starts_of(np.bincount(segments.codes))
    starts = None if records.counts is None else starts_of(records.counts)
    markets: list[tuple[str, Market | InputError]] = []
    spellings: dict[str, str] = {}
    for code, segment in enumerate(segments.texts):
        part = records.take(order[edges[code] : edges[code + 1]], starts)
        own = replace(notes, warnings=list(notes.warnings), rows_left_out={})
        if (other := spellings.setdefault(folded(segment), segment)) != segment:
            cause = f"{quote(segment)} is priced apart from {quote(other)}. If they are one market, write it one way."
            own.warn(cause, int(part.lines[0]), table.plan.header("segment"))
        try:
            if not segment:
                raise own.error(
                    "the market is missing. Name it on every row.", part.lines[0], table.plan.header("segment")
                )
            table.check(segment, part, own)
            markets.append((segment, _market(layout.gather(part, table.plan, own), [terms], own)))
        except InputError as error:
            markets.append((segment, error))
    # A product need only be known to some market, and one that failed may be the one that knows it.
    names = [name for _, market in markets if isinstance(market, Market) for name in market.names]
    if terms is not None and names and (table.plan.is_wide or all(isinstance(m, Market) for _, m in markets)):
        terms.require_known(list(dict.fromkeys(names)))
    return markets


def market_of_document(root: Node, options: Options, terms: ProductTerms | None, notes: Notes) -> Market:
    document = Document(root, options.decimal, notes, missing=MissingCodes(options.missing))
    consumers, entries, parts = document.market()
    if not consumers.weights.any():
        raise notes.error("every weight is 0. Give some consumer a positive weight.")
    if terms is not None:
        terms.require_known(consumers.names)
    market = _market(consumers, [ProductTerms(entries, notes), terms], notes)
    if "links" in parts:
        market = replace(market, links=document.links(parts["links"]))
    if (ladder := parts.get("ladder")) is None:
        return market
    rungs = tuple(map(document.name, document.sequence(ladder, "the ladder")))
    try:
        return replace(market, ladder=rungs)
    except InputError as error:
        raise notes.error(printable(str(error)), ladder.line) from None


def _market(consumers: Consumers, layers: Sequence[ProductTerms | None], notes: Notes) -> Market:
    products, warnings = list(map(Product, consumers.names)), list(notes.warnings)
    for terms in filter(None, layers):
        products = list(map(terms.apply, products))
        if terms.notes is not notes:
            warnings += terms.notes.warnings
            if notes.currency and terms.notes.currency not in (None, notes.currency):
                cause = f"mixed currencies: {terms.notes.currency} here, {notes.currency} in the budgets."
                raise terms.notes.error(f"{cause} Convert the amounts to one currency.")
    if all(product.is_competitor for product in products):
        raise notes.error("there is no product of ours to price. Give budgets for at least one.")
    if not len(consumers.budgets):
        warnings.append(f"{notes.where()}: no consumer has a positive budget, so nothing can be sold.")
    fields: dict[str, Any] = consumers._asdict() | {"products": tuple(products), "consumer_ids": consumers.ids}
    del fields["names"], fields["ids"]
    return Market(**fields, warnings=tuple(warnings))


def _pooled(records: Records) -> Records:
    """With a segment column, one market pools them all, and an id need only be unique within its segment."""
    if "segment" not in records.labels or "consumer" not in records.labels:
        return records
    segments, ids = records.labels["segment"], records.labels["consumer"]
    codes, firsts = renumber(segments.codes.astype(np.int64) * len(ids.texts) + ids.codes)
    if len(firsts) > len(ids.texts):
        texts = list(ids.texts)
        names = [(text := texts[ids.codes[row]]) and f"{segments.at(row)}/{text}" for row in firsts.tolist()]
        records.labels["consumer"] = Labels(codes, names)
    return records


def _refuse_misspellings(names: list[str], table: Table, terms: ProductTerms, notes: Notes) -> None:
    """The products table may be partial, so a ranked name is unknown only if it is nearly a listed one."""
    rankings = table.records.labels["ranking"]
    for name in names:
        if name in terms.by_name:
            continue
        alike = [other for other in terms.by_name if re.findall(r"\d+", other) == re.findall(r"\d+", name)]
        if close := get_close_matches(name, alike, n=1, cutoff=0.75):
            code = next(code for code, text in enumerate(rankings.texts) if text and name in parse_ranking(text))
            line = int(table.records.lines[rankings.first_row(code)])
            cause = f"unknown product {quote(name)}. Did you mean {quote(close[0])}?"
            raise notes.error(f"{cause} If not, add it to the products table.", line, table.plan.header("ranking"))
