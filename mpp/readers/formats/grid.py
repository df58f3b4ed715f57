"""A table as rows of cells, whatever it was stored in, handed over a chunk at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from typing import TYPE_CHECKING, NamedTuple

from mpp.readers.cells.amounts import Cell, is_blank
from mpp.readers.notes import Notes

if TYPE_CHECKING:
    import polars as pl

CHUNK_CELLS = 200_000
FOOT_ROWS = 50  # The last chunk has at least this many rows, so totals and notes never straddle two.
_SAMPLE_SIZES = ((1000, 0), (300, 5000), (FOOT_ROWS, 100_000))  # enough rows, given this many cells


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Shape(NamedTuple):
    """What a chunk must look like to be parsed whole."""

    width: int
    numbers: Sequence[int]
    labels: Sequence[int]
    whole: Sequence[int]  # the numbers that are likely to be whole, which parse faster
    mark: str
    missing: str  # this file's word for no answer


class Chunk:
    is_last = False

    def rows(self) -> tuple[list[Row], int]:
        """The rows that hold something, and how many do not."""
        raise NotImplementedError

    def frame(self, shape: Shape) -> "tuple[pl.DataFrame, int] | None":
        """Numbers and strings in columns named by position, and the first line; None unless the chunk is plain."""
        return None

    def may_show_decimal_mark(self, positions: list[int]) -> bool:
        return True


@dataclass
class RowsChunk(Chunk):
    filled: list[Row]
    empty: int
    is_last: bool = False

    def rows(self) -> tuple[list[Row], int]:
        return self.filled, self.empty


class Grid:
    is_large = False  # large enough to repay importing Polars
    has_header_row = True
    expected_chunks = 1.0
    questions: Mapping[int, str] = {}  # by column, where the format labels its columns

    def rows(self) -> Iterator[Row]:
        raise NotImplementedError

    def chunks(self, first_line: int) -> Iterator[Chunk]:
        return chunks_of(row for row in self.rows() if row.line >= first_line)

    def may_show_decimal_mark(self, positions: list[int]) -> bool:
        return True

    def review(self, first_line: int, used: Mapping[int, str], notes: Notes) -> None:
        """Warns of, or refuses, what the cells do not show. `used` has the header of each column that is read."""

    def sample(self) -> list[Row]:
        """The first rows that hold something. The header and the columns' roles are found from these."""
        sample, cells = [], 0
        for row in filterfalse(is_empty, self.rows()):
            sample.append(row)
            cells += len(row.cells)
            if any(len(sample) > rows and cells > enough for rows, enough in _SAMPLE_SIZES):
                break
        return sample


def is_empty(row: Row) -> bool:
    return all(map(is_blank, row.cells))


def chunks_of(rows: Iterable[Row]) -> Iterator[Chunk]:
    filled: list[Row] = []
    empty = cells = 0
    for row in rows:
        if is_empty(row):
            empty += 1
            continue
        filled.append(row)
        cells += len(row.cells)
        if cells > CHUNK_CELLS and len(filled) > 2 * FOOT_ROWS:
            yield RowsChunk(filled[:-FOOT_ROWS], empty)
            filled, empty, cells = filled[-FOOT_ROWS:], 0, 0
    yield RowsChunk(filled, empty, is_last=True)
