"""The small tables beside a market: the products table and a price list."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from mpp.errors import InputError
from mpp.market import BaseMarket
from mpp.market.design import DesignSpace, is_design_name
from mpp.readers import limits, source
from mpp.readers.cells.amounts import Cell, as_fraction, fault_of, is_blank, is_number, name_of, parse_amount, text_of
from mpp.readers.cells.decimal_mark import DecimalMark, Placed, decide_mark
from mpp.readers.formats.catalogue import open_source
from mpp.readers.formats.grid import Grid, Row, is_empty
from mpp.readers.formats.tree import Node
from mpp.readers.layouts.document import Document
from mpp.readers.layouts.priced_designs import require_stated_options, stored_and_current_name
from mpp.readers.notes import Notes, Options, quote, suggest
from mpp.readers.product_terms import FRACTION_KEYS, PRODUCT_KEYS, Entry, ProductTerms
from mpp.readers.tables import vocabulary
from mpp.readers.tables.header import find_head, split_foot
from mpp.wording import option

_PRICE_PAIR = re.compile(
    r'\s*(?:"((?:[^"]|"")*)"\s*|(.+?))=([^=]*?)\s*(?:[,;](?=[^=]*=)(?![\d.]+\s*[,;])|[,;]?\s*$)', re.S
)
_NOT_OFFERED = ("withdrawn", "not offered")


def read_products(path: source.Path, options: Options) -> ProductTerms:
    """`options` are the market's. Its decimal mark and encoding serve only where this file leaves a doubt."""
    notes = Notes(source.name_of(path))
    content = _open(source.load(path), options.encoding, notes)
    if isinstance(content, Grid):
        return ProductTerms(_entries(content, PRODUCT_KEYS, True, options.decimal, notes), notes)
    document = Document(content, None, notes, options.decimal)
    node = document.root
    if isinstance(node.value, dict):
        node = document.mapping(node, "a products file", ("products",)).get("products", node)
    return ProductTerms(document.products(node), notes)


def read_prices(text_or_path: source.Path, market: BaseMarket) -> dict[str, float | None]:
    """From `A=10,B=7`, a table with `product` and `price`, or a JSON result. None is "not offered"."""
    text = os.fspath(text_or_path)
    is_inline = "=" in text and not os.path.exists(text)
    notes = Notes(option("prices") if is_inline else source.name_of(text))
    with limits.within_memory(notes.where()):
        entries = (
            _inline_prices(text, market.names, notes) if is_inline else _stored_prices(text, market.open_design, notes)
        )
    known = {name_of(name): name for name in market.names}
    prices: dict[str, float | None] = {}
    for entry in entries:
        # mpp's own CSV puts an apostrophe before a name that a spreadsheet would take for a formula.
        name = known.get(entry.name) or known.get(entry.name.removeprefix("'")) or entry.name
        price, line = entry.terms.get("price"), entry.line or None
        if market.open_design is None or not is_design_name(name):
            if name not in market.listed_names:
                raise notes.error(f"unknown product {quote(name)}. {_naming_advice(name, market)}", line)
            market.own_index(name, notes.where(line))
        if prices.setdefault(name, price) != price:
            raise notes.error(f"{quote(name)} has two prices. Keep one.", line)
        if price == 0:
            raise notes.error(f"the price of {quote(name)} is 0. Prices are positive; null means not offered.", line)
    return prices


def _naming_advice(name: str, market: BaseMarket) -> str:
    if market.open_design and is_design_name(whole := f"Design {name}"):  # A table heads its column with the numbers.
        return f"Did you mean {quote(whole)}?"
    advice = [suggest(name, list(market.listed_names))] if market.listed_names else []
    if market.open_design:
        advice.append(f'A design is named by its options, as in "{market.open_design.name(0)}".')
    return " ".join(advice)


def _open(data: bytes, encoding: str | None, notes: Notes) -> Grid | Node:
    try:
        content = open_source(data, Options(), notes)
        if encoding is None or notes.encoding != "windows-1252":
            return content
    except InputError:
        if encoding is None or notes.format:
            raise
    notes.warnings.clear()
    return open_source(data, Options(encoding=encoding), notes)


def _inline_prices(text: str, names: Sequence[str], notes: Notes) -> list[Entry]:
    pairs, at = [], 0
    awkward = sorted((name for name in names if re.search("[=,;]", name)), key=len, reverse=True)
    while at < len(text):
        # A known name is taken whole, whatever it holds.
        whole = next((name for name in awkward if text[at:].lstrip().startswith(f"{name}=")), None)
        skipped = text.index(whole, at) + len(whole) - 1 if whole else at
        if not (found := _PRICE_PAIR.match(text, skipped)):
            raise notes.error(f"cannot read {quote(text[at:])}. Write prices as A=10,B=7.")
        pairs.append((whole or name_of(found[2] or found[1].replace('""', '"')), found[3].strip()))
        at = found.end()
    entries = []
    for name, cell in pairs:
        value = math.nan if cell.lower() in _NOT_OFFERED else parse_amount(cell).dot
        if fault := fault_of(cell, value if cell else None):
            cause = fault.partition(". Give")[0]
            raise notes.error(f"the price of {quote(name)}: {cause}. Write A=19.99, or A=null for not offered.")
        entries.append(Entry.of(name, 0, {"price": value or 0.0}))
    return entries


def _stored_prices(path: str, design: DesignSpace | None, notes: Notes) -> list[Entry]:
    if path != "-" and not os.path.exists(path):
        raise InputError(f"{option('prices')}: there is no file {quote(path)}. Give a file, or prices as A=10,B=7.")
    content = open_source(source.load(path), Options(), notes)
    if isinstance(content, Grid):
        return _entries(content, ("price",), False, "." if notes.delimiter == "," else None, notes, design)
    document = Document(content, None, notes)
    keys = document.mapping(document.root, "a price list")
    is_result = "schema" in keys
    if is_result and "hedged" in keys and isinstance(keys["hedged"].value, dict):
        keys = keys["hedged"].value
    designs = keys["designs"].value if "designs" in keys and "prices" in keys else None
    renamed = {}
    if design and isinstance(designs, list):
        renamed = dict(stored_and_current_name(document, node, design) for node in designs)
    if "prices" in keys and isinstance(keys["prices"].value, dict):
        keys = keys["prices"].value
    elif is_result:
        raise notes.error('this result has no "prices". Give the JSON that solve, evaluate or compare wrote.')
    return [
        Entry.of(renamed.get(name_of(name), name_of(name)), node.line, {"price": document.number(node, name)})
        for name, node in keys.items()
    ]


def _entries(
    grid: Grid,
    keys: Sequence[str],
    is_strict: bool,
    fallback: str | None,
    notes: Notes,
    design: DesignSpace | None = None,
) -> list[Entry]:
    head = find_head(grid, keys, notes)
    name_at, columns = _columns(head.headers, head.body, keys, is_strict, notes)
    grid.review(head.body_line, {i: head.headers[i] for i in (name_at, *columns.values())}, notes)
    rows: list[Row] = []
    for row in grid.rows():
        if row.line >= head.body_line and not is_empty(row):
            rows.append(row)
            limits.require_products(len(rows), notes.name)
    # Only notes are dropped: a product may be named "Total", and a true total is an unknown product.
    data, foot = split_foot(rows, name_at)
    rows = data + [row for reason, row in foot if reason == "total"]
    cells = (Placed(row.cell(i), row.line, head.headers[i]) for row in rows for i in columns.values())
    mark, entries = decide_mark(cells, None, notes, fallback), []
    for row in rows:
        if not all(map(is_blank, row.cells[len(head.headers) :])):
            raise notes.error("the row has more cells than the header. Put quotes around such as 1,299.", row.line)
        if not (name := name_of(row.cell(name_at))):
            raise notes.error("the product is missing. Name it on every row.", row.line, head.headers[name_at])
        terms = {key: _term(key, row.cell(i), mark, row.line, head.headers[i], notes) for key, i in columns.items()}
        if design and not math.isnan(terms["price"]):
            require_stated_options(name, row, head.headers, design, notes)
        entries.append(Entry.of(name, row.line, terms))
    return entries


def _term(key: str, written: Cell, mark: DecimalMark, line: int, header: str, notes: Notes) -> float:
    """NaN where the cell gives none."""
    if key == "price" and text_of(written).lower() in _NOT_OFFERED:
        return math.nan
    cell = as_fraction(written) if key in FRACTION_KEYS else written
    if fault := mark.fault(cell):
        raise notes.error(fault, line, header)
    if currency := parse_amount(cell).currency:
        notes.currency = notes.currency or currency
        if currency != notes.currency:
            raise notes.error("mixed currencies. Convert the amounts to one currency.", line, header)
    value = mark.value(cell) or 0.0
    # The header alone may say that it is a percentage, as "current_share (%)" does.
    return value / 100 if key in FRACTION_KEYS and "%" in header and "%" not in text_of(written) else value


def _columns(
    headers: list[str], body: list[Row], keys: Sequence[str], is_strict: bool, notes: Notes
) -> tuple[int, Mapping[str, int]]:
    """The column of names, and that of each key."""
    likeness = [
        3 if header.lower() == "product" else 2 if header.lower() == "name" else vocabulary.likeness(header, "product")
        for header in headers
    ]
    if not any(likeness):
        raise notes.error(f'no column is named "product". Give a header such as product,{keys[0]}.', notes.header_line)
    name_at, columns = likeness.index(max(likeness)), {}
    for i, header in enumerate(headers):
        key = vocabulary.stem_of(header, "budget").replace(" ", "_")
        if key in columns:
            raise notes.error(f"two columns give the {key}. Keep one.", notes.header_line, header)
        if key in keys:
            columns[key] = i
        elif is_strict and i != name_at and not likeness[i] and not vocabulary.is_index(header):
            if get_close_matches(key[:200], keys, cutoff=0.75) or any(is_number(row.cell(i)) for row in body):
                meant = "current_price" if key in ("price", "list_price") else key  # min_price is nearer
                raise notes.error(f"unknown column. {suggest(meant, keys)}", notes.header_line, header)
            notes.warn(f"left out {quote(header)}, which is none of {', '.join(keys)}.")
    if not columns and not is_strict:
        raise notes.error(f'no column is named "{keys[0]}". Give the header product,{keys[0]}.', notes.header_line)
    return name_at, columns
