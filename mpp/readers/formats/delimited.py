"""CSV and its kin. The csv module defines the reading; Polars takes the chunks on which it must agree."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.cells.amounts import Cell, is_number
from mpp.readers.formats.grid import FOOT_ROWS, Chunk, Grid, Row, Shape, chunks_of, is_empty
from mpp.readers.notes import Notes, Options

if TYPE_CHECKING:
    import polars as pl

LARGE_BYTES = 2 * limits.MIB
CHUNK_BYTES = 4 * limits.MIB

_DELIMITERS = (",", ";", "\t", "|")
_SEP_LINE = re.compile(rb'"?sep=([^\w\n"])"?[,;\t ]*\n', re.IGNORECASE)
_NEWLINE, _QUOTE = ord("\n"), ord('"')


class DelimitedGrid(Grid):
    def __init__(self, text: bytes, delimiter: str | None, notes: Notes) -> None:
        self.text, self.notes, self.is_large = text, notes, len(text) > LARGE_BYTES
        self._counts: dict[int, tuple[int, int, bool] | None] = {}
        self._require_limits()
        declared = _SEP_LINE.match(text)
        self.start, self.first_line = (declared.end(), 2) if declared else (0, 1)
        if delimiter is None and declared and declared[1].isascii():
            delimiter = declared[1].decode()
        notes.delimiter = self.delimiter = delimiter or max(_DELIMITERS, key=self._fit)
        self.end = self._end_of_content()
        self.expected_chunks = 1 + 1.1 * len(text) / CHUNK_BYTES

    def may_show_decimal_mark(self, positions: list[int]) -> bool:
        commas = b'"' if self.delimiter == "," else b","
        return any(self.text.find(mark) >= 0 for mark in (b".", commas, b"\xef"))  # the last begins ． and ，

    def rows(self) -> Iterator[Row]:
        return self.parse(self.start, self.end, self.first_line)

    def parse(self, start: int, end: int, line: int, delimiter: str | None = None) -> Iterator[Row]:
        reader = csv.reader(
            self._lines(start, end), delimiter=delimiter or self.delimiter, skipinitialspace=True, strict=True
        )
        first = line
        try:
            for cells in reader:
                if len(cells) > limits.COLUMNS:
                    way_out = f"There can be up to {limits.PRODUCTS:,} products."
                    limits.require_at_most(len(cells), limits.COLUMNS, self.notes.where(line), "columns", way_out)
                yield Row(line, cast(list[Cell], cells))
                line = first + reader.line_num
        except csv.Error as error:
            if "field limit" in str(error):
                cause = f"a cell runs past {csv.field_size_limit():,} characters. Look for a quote that is not closed."
            else:
                cause = 'a quote is not closed at the end of its cell. Close it, and write "" for a quote within one.'
            raise self.notes.error(cause, line) from None

    def chunks(self, first_line: int) -> Iterator[Chunk]:
        start, line = self.start, first_line
        for _ in range(first_line - self.first_line):
            start = self.text.find(b"\n", start) + 1 or self.end
        foot = self._foot_start(start) if self.is_large else start
        while start < foot:
            end = self.text.find(b"\n", min(start + CHUNK_BYTES, foot - 1)) + 1
            if start not in self._counts:  # The search for the decimal mark may have been here before.
                self._counts[start] = _count(self.text, start, end, self.delimiter)
            if (counts := self._counts[start]) is None:
                break
            yield _TextChunk(self, start, end, line, *counts)
            start, line = end, line + counts[0]
        yield from chunks_of(self.parse(start, self.end, line))

    def _lines(self, start: int, end: int) -> Iterator[str]:
        padded = re.compile(r'(?<=[^\s",;|]") +(?=[,;|\t]|$)', re.MULTILINE)
        while start < end:
            stop = self.text.find(b"\n", start + (1 << 16), end) + 1 or end
            piece = self.text[start:stop].decode()
            # Spaces after a closing quote are padding, which strict parsing would refuse.
            yield from io.StringIO(padded.sub("", piece) if '" ' in piece else piece, newline="\n")
            start = stop

    def _require_limits(self) -> None:
        start = 0
        while start + limits.LINE_BYTES < len(self.text):
            end = self.text.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
            if end < 0:
                where = self.notes.where(self.text.count(b"\n", 0, start) + 1)
                limits.require_bytes(limits.LINE_BYTES + 1, limits.LINE_BYTES, where, "in a line", "Is it a table?")
            start = end + 1
        if len(self.text) > limits.ROWS:
            codes = np.frombuffer(self.text, np.uint8)
            pieces = (codes[first : first + limits.MIB] for first in range(0, len(codes), limits.MIB))
            lines = sum(np.count_nonzero(piece == _NEWLINE) for piece in pieces)
            limits.require_at_most(int(lines), limits.ROWS, self.notes.where(), "lines")

    def _fit(self, delimiter: str) -> tuple[int, int, int]:
        """The right delimiter sets the most numbers free, and leaves no rival inside the cells."""
        numbers = rivals = parted = 0
        try:
            for row in islice(self.parse(self.start, len(self.text), 1, delimiter), 80):
                cells = list(map(str, row.cells[:20]))
                rivals += sum(bool(re.search("[;\t|]", cell.strip())) for cell in cells)
                if len(cells) > 1:
                    numbers += sum(map(is_number, cells))
                    parted += 1
        except InputError:
            pass  # Judge by the rows before the fault: if this delimiter wins, reading will report it.
        return numbers, -rivals if parted else -limits.ROWS, parted

    def _end_of_content(self) -> int:
        """Spreadsheets can end a file with a million rows of bare delimiters."""
        end, filler = len(self.text), b" \t\n" + self.delimiter.encode()
        while end > self.start:
            first = max(end - (1 << 16), self.start)
            if kept := len(self.text[first:end].rstrip(filler)):
                return self.text.find(b"\n", first + kept) + 1 or len(self.text)
            end = first
        return end

    def _foot_start(self, start: int) -> int:
        end, filled = self.end, 0
        while end > start and filled < FOOT_ROWS:
            first = self.text.rfind(b"\n", 0, end - 1) + 1
            filled += bool(self.text[first:end].strip(b' \t\n"' + self.delimiter.encode()))
            end = first
        return end


def read(text: bytes, options: Options, notes: Notes) -> Grid:
    return DelimitedGrid(text, options.delimiter, notes)


def _count(text: bytes, start: int, end: int, delimiter: str) -> tuple[int, int, bool] | None:
    """The lines, the delimiters within quotes, and whether a comma stands within quotes.

    None if a quote stands anywhere but around a cell on one line: only the csv module can follow that.
    """
    codes = np.frombuffer(text, np.uint8, end - start, start)
    height = int(np.count_nonzero(codes == _NEWLINE))
    if text.find(b'"', start, end) < 0:
        return height, 0, False
    at = np.flatnonzero(codes == _QUOTE)
    # Index -1 is the chunk's last byte, a newline, which suits a quote in first place.
    outside = codes[np.concatenate([at[::2] - 1, at[1::2] + 1])]
    if len(at) % 2 or not ((outside == _QUOTE) | (outside == _NEWLINE) | (outside == ord(delimiter))).all():
        return None
    quoted = codes[np.repeat(np.arange(len(at) + 1) & 1 == 1, np.diff(at, prepend=0, append=len(codes)))]
    if (quoted == _NEWLINE).any():
        return None
    return height, int(np.count_nonzero(quoted == ord(delimiter))), bool((quoted == ord(",")).any())


@dataclass
class _TextChunk(Chunk):
    """Whole lines, each of which is one row."""

    grid: DelimitedGrid
    start: int
    end: int
    line: int
    height: int
    quoted_delimiters: int
    has_quoted_commas: bool

    def rows(self) -> tuple[list[Row], int]:
        filled = [row for row in self.grid.parse(self.start, self.end, self.line) if not is_empty(row)]
        return filled, self.height - len(filled)

    def may_show_decimal_mark(self, positions: list[int]) -> bool:
        codes = self._codes()
        for mark in ".," if self.grid.delimiter != "," or self.has_quoted_commas else ".":
            if self._holds(mark):
                at = np.flatnonzero(codes == ord(mark))
                # A mark before a letter, as in an e-mail address, belongs to no number.
                following = codes[at + 1] | 0x20
                if ((following < ord("a")) | (following > ord("z")) | (codes[at - 1] - ord("0") < 10)).any():
                    return True
        return bool(codes.max() >= 0xEF) and (self._holds("．") or self._holds("，"))

    def frame(self, shape: Shape) -> "tuple[pl.DataFrame, int] | None":
        import polars as pl

        delimiter, comma = self.grid.delimiter, shape.mark == ","
        if delimiter in " .+-" or (comma and (delimiter == "," or self._holds("."))):
            return None
        # Polars looks for magic bytes and skips blank lines at the start, so the start is a header of ours.
        schema: dict[str, type[pl.DataType]] = {str(i): pl.String for i in range(shape.width)}
        text = f"{delimiter.join(schema)}\n".encode() + memoryview(self.grid.text)[self.start : self.end]
        schema |= {str(i): pl.Float64 for i in shape.numbers}
        missing = {str(i): shape.missing for i in shape.numbers} if shape.missing else None
        attempts = [schema | {str(i): pl.UInt32 for i in shape.whole}, schema] if shape.whole else [schema]
        for kinds in attempts:
            with suppress(pl.exceptions.PolarsError):
                frame = pl.read_csv(text, separator=delimiter, schema=kinds, null_values=missing, decimal_comma=comma)
                return (frame, self.line) if self._is_rectangle(frame) else None
        return None

    def _is_rectangle(self, frame: "pl.DataFrame") -> bool:
        """Polars refuses a long row but fills a short one, which the count of delimiters reveals."""
        if frame.height != self.height or not frame[:, -1].has_nulls():
            return frame.height == self.height
        delimiters = np.count_nonzero(self._codes() == ord(self.grid.delimiter)) - self.quoted_delimiters
        return bool(delimiters == self.height * (frame.width - 1))

    def _codes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.grid.text, np.uint8, self.end - self.start, self.start)

    def _holds(self, text: str) -> bool:
        return self.grid.text.find(text.encode(), self.start, self.end) >= 0
