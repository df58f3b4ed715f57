"""Excel workbooks, through python-calamine."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.cells import Cell, is_number
from mpp.readers.grid import Grid, Row
from mpp.readers.notes import Notes, quote, quote_all, suggest

_CELL = re.compile(rb"<(?:\w+:)?c(\s[^<>]*)?(?<!/)>(<(?:\w+:)?f\b(?:[^<>]*/>|[^<]*<[^<>]*>))?(?:<(?:\w+:)?v>([^<]+))?")
_PLACE = re.compile(rb"""\br=["']([A-Za-z]{1,7})(\d{1,10})""")
_KIND = re.compile(rb"""\bt=["'](\w+)""")
_INDEX_BYTES = 8 * limits.MIB
_BYTES_A_CELL = 48
_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError)
_MISREAD = (LookupError, OSError, EOFError, RuntimeError, ValueError, OverflowError)

Unread = dict[int, dict[int, str]]  # by row and column: cells that calamine would hand over as empty


@dataclass
class _SheetGrid(Grid):
    sheet: CalamineSheet
    unread: Unread

    def rows(self) -> Iterator[Row]:
        if self.sheet.start is None:
            return
        # The iterator starts at the sheet's first row, but at the first column in use.
        margin: list[Cell] = [""] * self.sheet.start[1]
        for line, values in enumerate(self.sheet.iter_rows(), 1):
            cells = margin + [float(value) if type(value) in (int, float) else str(value) for value in values]  # type: ignore[arg-type]
            for column, text in self.unread.get(line, {}).items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            yield Row(line, cells)


def open_sheet(data: bytes, wanted: str | int | None, notes: Notes) -> Grid:
    notes.format = "xlsx"
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise notes.error("this is a zip archive, but no .xlsx workbook. Unpack it, or save as .xlsx or CSV.")
            _require_size(archive, notes)
            return _choose(archive, data, wanted, notes)
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine arrives as a class that cannot be imported, outside Exception.
        if not isinstance(error, _DAMAGE + _MISREAD) and type(error).__name__ != "PanicException":
            raise
        raise notes.error("the workbook is damaged or cut short. Save it again, or as CSV.") from None


def _require_size(archive: zipfile.ZipFile, notes: Notes) -> None:
    size = sum(member.file_size for member in archive.infolist())
    limits.require_bytes(size, limits.WORKBOOK_BYTES, notes.where(), "once decompressed", limits.AS_CSV)
    # A member that is longer than it declares fails its checksum here, before calamine would unpack all of it.
    if archive.testzip() is not None:
        raise zipfile.BadZipFile


def _choose(archive: zipfile.ZipFile, data: bytes, wanted: str | int | None, notes: Notes) -> Grid:
    members, lengths = _members(archive, notes), _string_lengths(archive, notes)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def load(name: str) -> Grid:
        unread = _survey(archive.read(members[name]), lengths, f"{notes.where()}, sheet {quote(name)}")
        return _SheetGrid(book.get_sheet_by_name(name), unread)

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        names = [_named([sheet.name for sheet in sheets], str(wanted), notes)]
    else:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if len(names) > 1:
        names = [name for name in names if _holds_table(load(name))] or names
    if len(names) != 1:
        raise notes.error(f"the data could be in {quote_all(names) or 'a hidden sheet'}. Choose one with --sheet.")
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


def _members(archive: zipfile.ZipFile, notes: Notes) -> dict[str, str]:
    """Each sheet's file within the archive."""

    def elements(member: str) -> Iterator[dict[str, str]]:
        size = archive.getinfo(member).file_size
        limits.require_bytes(size, _INDEX_BYTES, notes.where(), "in its list of sheets", limits.AS_CSV)
        for element in ElementTree.fromstring(archive.read(member)).iter():
            yield {key.rpartition("}")[2]: value for key, value in element.attrib.items()}

    targets = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels") if "Target" in link}
    paths = {
        key: path[1:] if path.startswith("/") else f"xl/{path.removeprefix('xl/')}" for key, path in targets.items()
    }
    return {sheet["name"]: paths.get(sheet["id"], "") for sheet in elements("xl/workbook.xml") if "sheetId" in sheet}


def _string_lengths(archive: zipfile.ZipFile, notes: Notes) -> list[int]:
    if "xl/sharedStrings.xml" not in archive.namelist():
        return []
    xml = archive.read("xl/sharedStrings.xml")
    limits.require_at_most(xml.count(b"si>") // 2 + xml.count(b"si/>"), limits.WORKBOOK_CELLS, notes.where(), "texts")
    starts = [found.start() for found in re.finditer(rb"<(?:\w+:)?si[\s/>]", xml)]
    return [end - start for start, end in zip(starts, [*starts[1:], len(xml)], strict=False)]


def _survey(xml: bytes, lengths: list[int], where: str) -> Unread:
    """Checks what calamine will allocate: the whole rectangle in use, and a copy of a shared string for each cell."""
    unread: Unread = {}
    height = width = text = count = 0
    has_unplaced = False
    for count, cell in enumerate(_CELL.finditer(xml), 1):  # noqa: B007
        attributes, formula, value = cell.groups(b"")
        kind = found[1] if b"t=" in attributes and (found := _KIND.search(attributes)) else b"n"
        if kind == b"s" and value:
            text += lengths[int(value)]
        if place := _PLACE.search(attributes):
            row, column = int(place[2]), _column_number(place[1])
            if row > height or column > width:
                height, width = max(height, row), max(width, column)
                way_out = f"Delete stray cells such as {place[1].decode()}{row}, or save the data as CSV."
                limits.require_at_most(height * width, limits.WORKBOOK_CELLS, where, "cells", way_out)
            if kind == b"e" or (formula and not value and kind == b"n"):
                unread.setdefault(row, {})[column - 1] = value.decode() or "a formula saved without its value"
        elif not has_unplaced:
            has_unplaced = True
            limits.require_at_most(_unplaced_area(xml), limits.WORKBOOK_CELLS, where, "cells", limits.AS_CSV)
    limits.require_room(_BYTES_A_CELL * (count + height * width))
    limits.require_at_most(count, limits.WORKBOOK_CELLS, where, "cells", limits.AS_CSV)
    limits.require_bytes(text, limits.WORKBOOK_BYTES, where, "of text once decompressed", limits.AS_CSV)
    return unread


def _unplaced_area(xml: bytes) -> int:
    """Some programs give cells no address: each then follows the last."""
    rows = re.split(rb"<(?:\w+:)?row\b", xml)
    numbers = re.findall(rb"""<(?:\w+:)?row\b[^<>]*\br=["'](\d{1,10})""", xml)
    return max([len(rows), *map(int, numbers)]) * max(len(_CELL.findall(row)) for row in rows)


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))
