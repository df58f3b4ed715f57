"""Excel workbooks. python-calamine reads the values, and a scan of the XML with expat comes first.

Calamine cannot keep the limits: it allocates the whole rectangle in use, and a copy of a shared text for each cell,
and aborts the process when memory runs out. Nor does it tell of errors, formulas, number formats or hidden cells.
"""

import zipfile
from dataclasses import dataclass, field
from functools import lru_cache

from mpp.readers import limits
from mpp.readers.formats import workbook
from mpp.readers.formats.grid import Grid
from mpp.readers.formats.workbook import Marks, Span
from mpp.readers.notes import Notes, Options, quote

_INDEX_BYTES = 32 * limits.MIB
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}  # built in; those for currency name none, but follow the locale
_TRUE = ("1", "true")
_DIGITS = "0123456789"

Element = tuple[str, dict[str, str]]


def read(data: bytes, options: Options, notes: Notes) -> Grid:
    with workbook.reading(notes), workbook.open_archive(data, notes) as archive:
        if "content.xml" in archive.namelist():  # with its members in another order than the standard's
            from mpp.readers.formats import ods

            return ods.read(data, options, notes)
        if "xl/workbook.xml" not in archive.namelist():
            raise notes.error("this is a zip archive, but no .xlsx workbook. Unpack it, or save as .xlsx or CSV.")
        index = _elements(archive, "xl/workbook.xml", notes)
        members, units, lengths = _members(archive, index, notes), _units(archive, notes), _text_lengths(archive, notes)
        # A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening.
        is_stale = any(name == "calcPr" and keys.get("fullCalcOnLoad") in _TRUE for name, keys in index)

        def scan(name: str) -> Marks:
            where = f"{notes.where()}, sheet {quote(name)}"
            return _Scan(where, units, lengths, is_stale).run(archive, members[name])

        return workbook.read_with_calamine(data, scan, options.sheet, notes)


def _elements(archive: zipfile.ZipFile, member: str, notes: Notes) -> list[Element]:
    """Names and attributes in the file's order, without their namespaces."""
    found: list[Element] = []
    if member in archive.namelist():
        limits.require_bytes(
            archive.getinfo(member).file_size, _INDEX_BYTES, notes.where(), f"in {member}", limits.AS_CSV
        )
        parser = workbook.xml_parser()
        parser.StartElementHandler = lambda name, keys: found.append((_local(name), {_local(k): keys[k] for k in keys}))
        parser.Parse(archive.read(member), True)
    return found


def _members(archive: zipfile.ZipFile, index: list[Element], notes: Notes) -> dict[str, str]:
    """Each sheet's file within the archive."""
    links = (keys for _, keys in _elements(archive, "xl/_rels/workbook.xml.rels", notes) if "Target" in keys)
    targets = {link["Id"]: link["Target"] for link in links}
    paths = {key: to[1:] if to.startswith("/") else f"xl/{to.removeprefix('xl/')}" for key, to in targets.items()}
    return {keys["name"]: paths.get(keys["id"], "") for name, keys in index if name == "sheet"}


def _units(archive: zipfile.ZipFile, notes: Notes) -> dict[str, str]:
    """By style number, for the styles that show a percentage or a currency."""
    codes, formats, section = dict(_PERCENT_FORMATS), [], ""
    for name, keys in _elements(archive, "xl/styles.xml", notes):
        section = name if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs") else section
        if (section, name) == ("numFmts", "numFmt"):
            codes[keys["numFmtId"]] = keys["formatCode"]
        elif (section, name) == ("cellXfs", "xf"):
            formats.append(keys.get("numFmtId", ""))
    return {
        str(style): unit for style, key in enumerate(formats) if (unit := workbook.unit_of_format(codes.get(key, "")))
    }


def _text_lengths(archive: zipfile.ZipFile, notes: Notes) -> list[int]:
    """The bytes of XML that each shared text takes."""
    member, parser = "xl/sharedStrings.xml", workbook.xml_parser()
    if member not in archive.namelist():
        return []
    starts: list[int] = []

    def start(name: str, _: object) -> None:
        if _local(name) == "si":
            starts.append(parser.CurrentByteIndex)
            if len(starts) > limits.WORKBOOK_CELLS:
                limits.require_at_most(len(starts), limits.WORKBOOK_CELLS, notes.where(), "texts")

    parser.StartElementHandler = start
    parser.ParseFile(archive.open(member))
    return [end - first for first, end in zip(starts, [*starts[1:], archive.getinfo(member).file_size], strict=False)]


@dataclass
class _Scan:
    """One pass over a sheet. Some programs give rows and cells no address: each then follows the last."""

    where: str
    units: dict[str, str]
    lengths: list[int]
    is_stale: bool
    marks: Marks = field(default_factory=Marks)
    row: int = 0
    column: int = -1
    keys: dict[str, str] = field(default_factory=dict)  # of the present cell
    kind: str = "n"
    is_formula: bool = False
    height: int = 0
    width: int = 0
    cells: int = 0
    text_bytes: int = 0

    def run(self, archive: zipfile.ZipFile, member: str) -> Marks:
        self.parser = workbook.xml_parser()
        self.parser.StartElementHandler = self._start
        self.parser.ParseFile(archive.open(member))
        workbook.require_cells(self.cells, self.where)
        workbook.require_text_bytes(self.text_bytes, self.where)
        limits.require_room(workbook.BYTES_A_CELL * (self.cells + self.height * self.width))
        return self.marks

    def _start(self, name: str, keys: dict[str, str]) -> None:
        name = _local(name) if ":" in name else name
        if name == "c":
            self.keys, self.kind, self.is_formula = keys, keys.get("t", "n"), False
            if place := keys.get("r"):
                self.row, self.column = _place_of(place)
            else:
                self.column += 1
        elif name in ("v", "is"):
            self._fill()
            if name == "v" and (self.is_formula or self.kind in ("s", "e")):
                self.parser.CharacterDataHandler, self.parser.EndElementHandler = self._value, self._end_value
        elif name == "f":
            self._fill()
            self.is_formula = True
            if self.kind not in ("str", "inlineStr") or self.is_stale:  # A formula may truly give the empty text.
                self.marks.texts.setdefault(self.row, {})[self.column] = workbook.UNCALCULATED
        elif name == "row":
            self.row, self.column = int(keys.get("r", self.row + 1)), -1
            if keys.get("hidden") in _TRUE:
                self.marks.hidden_rows.append(range(self.row, self.row + 1))
        elif name == "col" and keys.get("hidden") in _TRUE:
            self.marks.hidden_columns.append(range(int(keys["min"]) - 1, int(keys["max"])))
        elif name == "mergeCell":
            first, _, last = keys["ref"].partition(":")
            (top, left), (bottom, right) = map(_place_of, (first, last or first))
            self.marks.merged.append(Span(range(top, bottom + 1), range(left, right + 1)))
        elif name == "extLst":  # Its formulas are no cell's.
            self.parser.StartElementHandler = None

    def _fill(self) -> None:
        """Counts a cell that holds something. One with only a style costs calamine nothing."""
        self.cells += not self.is_formula
        if self.units and (unit := self.units.get(self.keys.get("s", "0"))):
            self.marks.units.setdefault(self.row, {})[self.column] = unit
        if self.row > self.height or self.column >= self.width:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column + 1)
            way_out = f"Delete stray cells such as {self.keys.get('r', 'the last')}, or save the data as CSV."
            workbook.require_cells(self.height * self.width, self.where, way_out)

    def _value(self, text: str) -> None:
        if self.kind == "s":
            self.text_bytes += self.lengths[int(text)]
        if self.kind == "e":
            self.marks.texts.setdefault(self.row, {})[self.column] = text
        elif self.is_formula and not (self.is_stale and text in ("0", "0.0")):
            self.marks.texts.get(self.row, {}).pop(self.column, None)

    def _end_value(self, _: str) -> None:
        self.parser.CharacterDataHandler = self.parser.EndElementHandler = None


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _place_of(address: str) -> tuple[int, int]:
    letters = address.rstrip(_DIGITS)
    return int(address[len(letters) :]), _column_of(letters)


@lru_cache(maxsize=1 << 15)
def _column_of(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters[:7].upper()))) - 1
