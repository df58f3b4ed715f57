"""The workbooks of Excel 97 to 2003, through xlrd. Unlike calamine, it tells of errors, formats and hidden cells."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from mpp.readers import limits
from mpp.readers.formats import workbook
from mpp.readers.formats.grid import Grid
from mpp.readers.formats.workbook import Marks, SheetGrid, Span
from mpp.readers.notes import Notes, Options, quote

_FIRST_OWN_FORMAT = 50  # The built-in formats for currency name none, though xlrd spells them with a dollar sign.


def read(data: bytes, options: Options, notes: Notes) -> Grid:
    limits.require_bytes(len(data), limits.WORKBOOK_BYTES, notes.where(), way_out=limits.AS_CSV)
    with workbook.reading(notes):
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
        )
        units = [_unit(book.format_map.get(style.format_key)) for style in book.xf_list]

        def load(name: str) -> Grid:
            sheet, where = book.sheet_by_name(name), f"{notes.where()}, sheet {quote(name)}"
            book.unload_sheet(name)
            workbook.require_cells(sum(map(sheet.row_len, range(sheet.nrows))), where)
            return SheetGrid(lambda: _values(sheet), 0, sheet.nrows, _marks(sheet, units))

        # xlrd has no public way to tell whether a sheet is visible without loading it.
        visible = {name: not state for name, state in zip(book.sheet_names(), book._sheet_visibility, strict=False)}
        return workbook.choose_sheet(visible, load, options.sheet, notes)


def _unit(number_format: Any) -> str:
    unit = workbook.unit_of_format(number_format.format_str or "") if number_format else ""
    return unit if unit in ("", "%") or number_format.format_key >= _FIRST_OWN_FORMAT else ""


def _values(sheet: Any) -> Iterator[list[Any]]:
    for row in range(sheet.nrows):
        yield [_value(*cell, sheet.book) for cell in zip(sheet.row_types(row), sheet.row_values(row), strict=True)]


def _value(kind: int, value: Any, book: Any) -> Any:
    if kind == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(value, book.datemode) if 0 <= value < 2_900_000 else "a date"
    if kind == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(value, "#VALUE!")
    return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value


def _marks(sheet: Any, units: list[str]) -> Marks:
    marks = Marks(
        hidden_rows=[range(row + 1, row + 2) for row, info in sorted(sheet.rowinfo_map.items()) if info.hidden],
        hidden_columns=[range(column, column + 1) for column, info in sheet.colinfo_map.items() if info.hidden],
        merged=[Span(range(top + 1, end + 1), range(left, right)) for top, end, left, right in sheet.merged_cells],
    )
    for row in range(sheet.nrows if any(units) else 0):
        styles = (sheet.cell_xf_index(row, column) for column in range(sheet.row_len(row)))
        marks.units[row + 1] = {column: units[style] for column, style in enumerate(styles) if units[style]}
    return marks
