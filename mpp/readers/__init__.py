"""Bytes to table to Market."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from mpp.errors import InputError
from mpp.market import Market, Study
from mpp.readers import kinds, limits, source
from mpp.readers.formats.catalogue import open_source
from mpp.readers.formats.grid import Grid
from mpp.readers.formats.tree import Node
from mpp.readers.kinds.verdict import NotBudgetsError
from mpp.readers.layouts import assembly
from mpp.readers.layouts.consumers import Layout
from mpp.readers.layouts.side_tables import read_prices, read_products
from mpp.readers.notes import Notes, Options
from mpp.readers.product_terms import ProductTerms
from mpp.readers.studies import attributes, study_file
from mpp.readers.studies.table import whole_sample
from mpp.readers.tables.header import find_head
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.table import Table, read_table
from mpp.runtime.threads import using_threads
from mpp.wording import option

_LARGEST_STUDY_FILE = 1 << 20  # bytes that are worth parsing twice

__all__ = ["files_named_by", "read", "read_bytes", "read_prices", "read_segments", "read_with_notes"]


def read(
    path: source.Path,
    *,
    products: source.Path | None = None,
    columns: Mapping[str, str] | None = None,
    only: Sequence[str] = (),
    ignore: Sequence[str] = (),
    missing: Sequence[str | float] = (),
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Market | Study:
    """Reads a market or a study from CSV, a workbook, Parquet, SPSS, Stata, YAML or JSON; "-" is standard input.

    `products` is the path of a products table, and `columns` maps roles to headers. `only` lists the headers to price
    and `ignore` those to leave out; `*` is a wildcard. `missing` lists further spellings of "no answer". The rest
    override what is otherwise detected. Whatever was left out or doubted is in `Market.warnings`.
    """
    options = Options(columns or {}, ignore, sheet, delimiter, decimal, encoding, only, missing)  # type: ignore[arg-type]
    return _read(path, products, options, Notes(source.name_of(path)))


def read_with_notes(
    path: source.Path, *, products: source.Path | None = None, **options: Any
) -> tuple[Market | Study, Notes]:
    """As `read`, with an account of how the file was read."""
    notes = Notes(source.name_of(path))
    return _read(path, products, Options(**options), notes), notes


def read_bytes(data: bytes, name: str, *, products: source.Path | None = None, **options: Any) -> Market | Study:
    """As `read`, for a file's content. `name` is for messages."""
    return _read(data, products, Options(**options), Notes(name))


def read_segments(
    path: source.Path, by: str | None, *, products: source.Path | None = None, **options: Any
) -> list[tuple[str, Market | InputError]]:
    """A market for each value of the column `by`, or of the segment column, in order of first appearance.

    A fault in a market's own rows takes that market's place in the list. A fault of the whole file is raised.
    """
    chosen, notes = Options(**options), Notes(source.name_of(path))
    if by is not None:
        if chosen.columns.get("segment", by) != by:
            raise InputError(f"{option('by')} and the role segment name different columns. Give one of the two.")
        chosen.columns = {**chosen.columns, "segment": by}
    with limits.within_memory(notes.where()):
        content, terms = _open(path, products, chosen, notes)
        if not isinstance(content, Grid):
            raise notes.error("YAML and JSON hold one market, with no column to split by. Give a table.")
        table, layout = _parse(content, chosen, terms, notes, segmented=True)
        return assembly.markets_of_table(table, layout, terms, notes)


def files_named_by(path: str) -> list[str]:
    """The other files that reading this one would open, which no output may replace: a study's table."""
    with suppress(InputError, OSError):
        if os.path.isfile(path) and os.path.getsize(path) <= _LARGEST_STUDY_FILE:
            content = open_source(source.load(path), Options(), Notes(path))
            return [] if isinstance(content, Grid) else list(filter(None, [study_file.table_path(content, path)]))
    return []


def _read(origin: source.Path | bytes, products: source.Path | None, options: Options, notes: Notes) -> Market | Study:
    with limits.within_memory(notes.where()), using_threads():
        content, terms = _open(origin, products, options, notes)
        if not isinstance(content, Grid) and study_file.is_study(content):
            path = None if isinstance(origin, bytes) or origin == "-" else os.fspath(origin)
            return study_file.read_study(content, path, options, terms, notes)
        if not isinstance(content, Grid):
            return assembly.market_of_document(content, options, terms, notes)
        table, layout = _parse(content, options, terms, notes)
        del content  # the file's text is as large as the market
        return assembly.market_of_table(table, layout, terms, notes)


def _open(
    origin: source.Path | bytes, products: source.Path | None, options: Options, notes: Notes
) -> tuple[Grid | Node, ProductTerms | None]:
    if origin == "-" == products:
        raise InputError("Standard input can hold the market or the products table, not both. Name a file for one.")
    content = open_source(origin if isinstance(origin, bytes) else source.load(origin), options, notes)
    return content, None if products is None else read_products(products, options)


def _parse(
    grid: Grid, options: Options, terms: ProductTerms | None, notes: Notes, segmented: bool = False
) -> tuple[Table, Layout]:
    listed = terms.by_name if terms else {}
    head = find_head(grid, [*options.columns.values(), *options.only, *listed], notes)
    planner = Planner(head, options, listed, notes)
    if segmented and not planner.claim("segment"):
        raise planner.error(f"no column tells the markets apart. Name one with {option('by')}.")
    try:
        verdict = kinds.decide(planner)
    except NotBudgetsError as refusal:
        if refusal.verdict.part_worths:
            with suppress(InputError):  # A fault further down does not change what the table is.
                if sample := whole_sample(grid, head, planner):
                    refusal.verdict = refusal.verdict._replace(part_worths=attributes.guess(sample))
        raise
    return read_table(grid, head, verdict.plan, options, notes, segmented), verdict.layout
