"""What the spreadsheet formats share: the choice of a sheet, and what a sheet holds beyond its values."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple
from xml.parsers import expat

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.cells.amounts import Cell, is_currency, is_number, money
from mpp.readers.formats.grid import Grid, Row
from mpp.readers.notes import Notes, counted, quote, quote_all, suggest
from mpp.wording import option

UNCALCULATED = "a formula saved without its value"
BYTES_A_CELL = 48  # that calamine takes


class Span(NamedTuple):
    """Rows count from 1 and columns from 0, here and in `Marks`."""

    rows: range
    columns: range


@dataclass
class Marks:
    """What a library's plain values leave out."""

    texts: dict[int, dict[int, str]] = field(default_factory=dict)  # errors, and formulas with no value
    units: dict[int, dict[int, str]] = field(default_factory=dict)  # "%" or a currency, from a number's format
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)


@dataclass
class SheetGrid(Grid):
    values: Callable[[], Iterable[Sequence[Any]]]  # from the sheet's first row
    margin: int  # the empty columns that `values` leaves out on the left
    height: int
    marks: Marks

    def rows(self) -> Iterator[Row]:
        margin: list[Cell] = [""] * self.margin
        for line, values in enumerate(self.values(), 1):
            cells = margin + [float(value) if type(value) in (int, float) else str(value) for value in values]
            for column, unit in self.marks.units.get(line, {}).items():
                if column < len(cells) and isinstance(value := cells[column], float):
                    cells[column] = f"{value * 100:.13g}%" if unit == "%" else money(value, unit)
            for column, text in self.marks.texts.get(line, {}).items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            yield Row(line, cells)

    def review(self, first_line: int, used: Mapping[int, str], notes: Notes) -> None:
        def within(rows: range) -> range:
            return range(max(rows.start, first_line), min(rows.stop, self.height + 1))

        if hidden := list(filter(None, map(within, self.marks.hidden_rows))):
            count = counted(sum(map(len, hidden)), "hidden row")
            notes.warn(f"{count} read like the rest. To leave a row out, delete it.", hidden[0].start)
        if headers := [header for i, header in used.items() if any(i in span for span in self.marks.hidden_columns)]:
            notes.warn(f"read {quote_all(headers)}, though hidden. To leave a column out, use {option('ignore')}.")
        for rows, columns in self.marks.merged:
            header = next((used[i] for i in used if i in columns), None) if within(rows) else None
            if header is not None:
                cause = "merged cells. Only the first holds the value, and the others are read as empty."
                notes.warn(f"{cause} Unmerge and fill them.", rows.start, header)
                break


def choose_sheet(
    sheets: Mapping[str, bool], load: Callable[[str], Grid], wanted: str | int | None, notes: Notes
) -> Grid:
    """`sheets` tells of each whether it is visible."""
    if wanted is not None:
        names = [_named(list(sheets), str(wanted), notes)]
    else:
        names = [name for name, is_visible in sheets.items() if is_visible]
    if len(names) > 1:
        names = [name for name in names if _holds_table(load(name))] or names
    if len(names) != 1:
        places = quote_all(names) or "a hidden sheet"
        raise notes.error(f"the data could be in {places}. Choose one with {option('sheet')}.")
    grid = load(names[0])
    notes.sheet = names[0]
    return grid


def _named(names: list[str], wanted: str, notes: Notes) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    known = numbered | {name.strip().casefold(): name for name in names}
    if wanted.strip().casefold() not in known:
        raise notes.error(f"no sheet is named {quote(wanted)}. {suggest(wanted, names)}")
    return wanted if wanted in names else known[wanted.strip().casefold()]


def _holds_table(grid: Grid) -> bool:
    return any(is_number(cell) for row in grid.sample()[1:] for cell in row.cells)


@cache
def unit_of_format(code: str) -> str:
    """ "%" or the currency that one of Excel's number formats shows, if any."""
    positive = re.sub(r"[_*].", "", code.partition(";")[0])
    literals = [text.strip() for found in re.findall(r'\[\$([^\]-]*)[^\]]*\]|"([^"]*)"', positive) for text in found]
    bare = re.sub(r'\[[^\]]*\]|"[^"]*"', "", positive)
    if re.search(r"(?<!\\)%", bare):
        return "%"
    signs = [*literals, *re.findall(r"[^\s\d#?.,()+-]+", bare.replace("\\", ""))]
    return "%" if "%" in literals else next(filter(is_currency, signs), "")


@contextmanager
def reading(notes: Notes) -> Iterator[None]:
    """A damaged file draws errors of every kind from the libraries. A panic in calamine is not even an Exception."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise notes.error("the workbook is damaged, cut short or locked. Save it again, or as CSV.") from None


def open_archive(data: bytes, notes: Notes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    limits.require_bytes(size, limits.WORKBOOK_BYTES, notes.where(), "once decompressed", limits.AS_CSV)
    # A member that is longer than it declares fails its checksum here, before calamine would unpack all of it.
    if archive.testzip() is not None:
        raise zipfile.BadZipFile
    return archive


def xml_parser() -> expat.XMLParserType:
    """It streams, so a scan needs no memory. No workbook has a document type, which could define huge entities."""

    def refuse(*_: object) -> None:
        raise ValueError("a document type")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.buffer_text = refuse, True
    return parser


def require_cells(count: int, where: str, way_out: str = limits.AS_CSV) -> None:
    limits.require_at_most(count, limits.WORKBOOK_CELLS, where, "cells", way_out)


def require_text_bytes(size: int, where: str) -> None:
    limits.require_bytes(size, limits.WORKBOOK_BYTES, where, "of text once decompressed", limits.AS_CSV)


def read_with_calamine(data: bytes, marks_of: Callable[[str], Marks], wanted: str | int | None, notes: Notes) -> Grid:
    """`marks_of` is called before a sheet is loaded, so that it can refuse one that is past the limits."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def load(name: str) -> Grid:
        marks = marks_of(name)
        sheet = book.get_sheet_by_name(name)
        if sheet.start is None or sheet.end is None:
            return SheetGrid(list, 0, 0, marks)
        return SheetGrid(sheet.iter_rows, sheet.start[1], sheet.end[0] + 1, marks)

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}
    return choose_sheet(visible, load, wanted, notes)
