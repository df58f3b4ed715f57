"""The designs in a stored price list.

A design's name numbers its options, so it means another design once the study's options are added to or reordered. The
JSON and the CSV of a result spell the options out too, which shows when that has happened.
"""

from collections.abc import Sequence

from mpp.errors import InputError
from mpp.market.design import DesignSpace
from mpp.readers.cells.amounts import Cell, is_blank, name_of, parse_amount
from mpp.readers.formats.grid import Row
from mpp.readers.formats.tree import Node
from mpp.readers.layouts.document import Document
from mpp.readers.notes import Notes, printable, quote
from mpp.runtime.escaping import csv_cell

_OPTION = "option:"  # and then the attribute, in a header


def stored_and_current_name(document: Document, node: Node, design: DesignSpace) -> tuple[str, str]:
    """Of a design in a JSON result: its name there, and that of its options in this study."""
    keys = document.mapping(node, "a design")
    if "name" not in keys or "options" not in keys:
        raise document.notes.error('a design must have a "name" and "options".', node.line)
    name, options = document.name(keys["name"]), document.mapping(keys["options"], '"options"')
    chosen = {name_of(attribute): document.name(option) for attribute, option in options.items()}
    try:
        return name, design.name(design.code_of_options(chosen, name))
    except InputError as error:
        raise document.notes.error(printable(str(error)), node.line) from None


def require_stated_options(name: str, row: Row, headers: Sequence[str], design: DesignSpace, notes: Notes) -> None:
    """People edit tables, so where a row's name and its options disagree, either may be the one that is meant."""
    try:
        code = design.code_of_name(name)
    except InputError as error:
        raise notes.error(str(error), row.line) from None
    if code is None:
        return
    options = {name_of(printable(_OPTION + key)): option for key, option in design.described(code).items()}
    for at, header in enumerate(headers):
        option, cell = options.get(header), row.cell(at)
        if header.startswith(_OPTION) and not is_blank(cell) and (option is None or not _spells(cell, option)):
            found = "no such attribute" if option is None else quote(option)
            raise notes.error(
                f"in this study {quote(name)} has {found}, and not {quote(name_of(cell))}. If the study was edited, "
                "give the JSON of the result. To go by the names alone, delete the columns of options.",
                row.line,
                header,
            )


def _spells(cell: Cell, option: str) -> bool:
    """As mpp writes it, or as a spreadsheet saves that again: 1.50 as 1.5 or 1,5, and true as TRUE."""
    if name_of(cell).casefold() in (name_of(text).casefold() for text in (option, csv_cell(option))):
        return True
    written, meant = ({*parse_amount(each)[:2]} - {None} for each in (cell, option))
    return not written.isdisjoint(meant)
