"""OpenDocument spreadsheets. python-calamine reads the values, after a scan with expat for what xlsx.py explains.

Here one element can repeat a cell or a row a million times, and calamine writes out every sheet as it opens the file.
"""

from dataclasses import dataclass, field

from mpp.readers import limits
from mpp.readers.formats import workbook
from mpp.readers.formats.grid import Grid
from mpp.readers.formats.workbook import Marks, Span
from mpp.readers.notes import Notes, Options


def read(data: bytes, options: Options, notes: Notes) -> Grid:
    notes.format, notes.format_description = "ods", "OpenDocument spreadsheet"
    with workbook.reading(notes), workbook.open_archive(data, notes) as archive:
        scan, parser = _OdsScan(notes.where()), workbook.xml_parser()
        parser.StartElementHandler, parser.CharacterDataHandler = scan.start, scan.text
        parser.ParseFile(archive.open("content.xml"))
        limits.require_room(2 * workbook.BYTES_A_CELL * scan.cells)
        return workbook.read_with_calamine(data, scan.sheets.__getitem__, options.sheet, notes)


@dataclass
class _OdsScan:
    where: str
    sheets: dict[str, Marks] = field(default_factory=dict)
    marks: Marks = field(default_factory=Marks)
    rows: range = range(1, 1)  # that the present element stands for
    columns: range = range(0)
    height: int = 0
    width: int = 0
    earlier_cells: int = 0  # in the sheets before this one
    cells: int = 0  # in those and this one
    text_bytes: int = 0
    is_error: bool = False

    def start(self, name: str, keys: dict[str, str]) -> None:
        is_hidden = keys.get("table:visibility", "visible") != "visible"
        if name == "table:table":
            self.marks = self.sheets.setdefault(keys["table:name"], Marks())
            self.earlier_cells = self.cells
            self.rows, self.columns, self.height, self.width = range(1, 1), range(0), 0, 0
        elif name == "table:table-column":
            self.columns = _next(self.columns, keys.get("table:number-columns-repeated"))
            self.marks.hidden_columns += [self.columns] * is_hidden
        elif name == "table:table-row":
            self.rows, self.columns = _next(self.rows, keys.get("table:number-rows-repeated")), range(0)
            self.marks.hidden_rows += [self.rows] * is_hidden
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self.columns = _next(self.columns, keys.get("table:number-columns-repeated"))
            self._cell(keys)
        elif name == "text:s":  # a run of spaces
            self._count(int(keys.get("text:c", 1)))

    def text(self, text: str) -> None:
        self._count(len(text))
        if self.is_error and text.strip():
            self._mark(self.marks.texts, text)

    def _cell(self, keys: dict[str, str]) -> None:
        kind, self.is_error = keys.get("office:value-type"), keys.get("calcext:value-type") == "error"
        height, width = (int(keys.get(f"table:number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            top, left = self.rows.start, self.columns.start
            self.marks.merged.append(Span(range(top, top + height), range(left, left + width)))
        if not any(key.startswith("office:") or key == "table:formula" for key in keys):
            return
        self.height, self.width = self.rows.stop - 1, max(self.width, self.columns.stop)
        self.cells = self.earlier_cells + self.height * self.width
        workbook.require_cells(self.cells, self.where)
        self._count(len(keys.get("office:string-value", "")) + len(keys.get("table:formula", "")))
        if kind is None and "table:formula" in keys:
            self._mark(self.marks.texts, workbook.UNCALCULATED)
        elif unit := "%" if kind == "percentage" else keys.get("office:currency"):
            self._mark(self.marks.units, unit)

    def _count(self, size: int) -> None:
        self.text_bytes += size * len(self.rows) * len(self.columns) * (self.rows.stop - 1 == self.height)
        workbook.require_text_bytes(self.text_bytes, self.where)

    def _mark(self, marks: dict[int, dict[int, str]], text: str) -> None:
        for row in self.rows:
            marks.setdefault(row, {}).update(dict.fromkeys(self.columns, text))


def _next(last: range, repeats: str | None) -> range:
    return range(last.stop, last.stop + max(int(repeats or 1), 1))
