"""Parquet, through Polars, a slice at a time."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.grid import CHUNK_CELLS, FOOT_ROWS, Chunk, Grid, Row, Shape, is_empty
from mpp.readers.notes import Notes
from mpp.readers.parquet_footer import decompressed_size, footer_length

_SLICE_CELLS = 8_000_000
_FOOTER_BYTES = 32 * limits.MIB


class ParquetGrid(Grid):
    is_large = True
    has_header_row = False

    def __init__(self, data: bytes, notes: Notes) -> None:
        notes.format = "parquet"
        self.notes, where = notes, notes.where()
        with self._reading():
            if not data.endswith(b"PAR1") or footer_length(data) > len(data):
                raise ValueError("no footer")
            limits.require_bytes(footer_length(data), _FOOTER_BYTES, where, "of metadata", "Use larger row groups.")
            limits.require_bytes(decompressed_size(data), limits.FILE_BYTES, where, "once decompressed")
            source = pl.scan_parquet(io.BytesIO(data))
            self.schema = source.collect_schema()
            self.height = source.select(pl.len()).collect().item()
        limits.require_at_most(len(self.schema), limits.COLUMNS, where, "columns")
        limits.require_at_most(self.height, limits.ROWS, where, "rows")
        limits.require_at_most(self.height * len(self.schema), limits.PARQUET_CELLS, where, "cells")
        self.expected_chunks = 1 + 1.1 * self.height * len(self.schema) / CHUNK_CELLS
        self.source = source.select(_plain(i, kind).alias(str(i)) for i, kind in enumerate(self.schema.dtypes()))

    def rows(self) -> Iterator[Row]:
        yield Row(0, list(self.schema.names()))
        for chunk in self._chunks(CHUNK_CELLS):
            yield from chunk.rows()[0]

    def chunks(self, first_line: int) -> Iterator[Chunk]:
        return self._chunks(_SLICE_CELLS)

    def _chunks(self, cells: int) -> Iterator[Chunk]:
        foot, width, text = max(self.height - FOOT_ROWS, 0), max(len(self.schema), 1), 0
        height, step = max(cells // width, 1), max(CHUNK_CELLS // width, 1)
        for first in [*range(0, foot, height), foot]:
            limits.require_room(_SLICE_CELLS * 32)
            with self._reading():
                piece = self.source.slice(first, min(height, foot - first) or FOOT_ROWS).collect()
            # A dictionary stores a long text once, however many rows repeat it.
            text += sum(
                int(column.str.len_bytes().cast(pl.Int64).sum()) for column in piece if column.dtype == pl.String
            )
            limits.require_bytes(text, limits.FILE_BYTES, self.notes.where(), "of text once decompressed")
            if first == foot:
                yield _FrameChunk(piece, first + 1, is_last=True)
            else:
                yield from (_FrameChunk(piece.slice(at, step), first + at + 1) for at in range(0, piece.height, step))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError):
            raise self.notes.error("the Parquet data is damaged or cut short. Write the file again.") from None


def _plain(position: int, kind: pl.DataType) -> pl.Expr:
    """Floats, whole numbers or strings."""
    column = pl.nth(position)
    if kind == pl.Float64 or kind.is_integer():
        return column
    if kind.is_numeric():
        # Through text, so that the 32-bit 299.99 does not become 299.98999.
        return column.cast(pl.String).cast(pl.Float64)
    if kind.is_nested() or kind in (pl.Binary, pl.Duration):
        return pl.when(column.is_not_null()).then(pl.lit(f"({kind.base_type()})"))
    return column.cast(pl.String)


@dataclass
class _FrameChunk(Chunk):
    table: pl.DataFrame
    line: int
    is_last: bool = False

    def rows(self) -> tuple[list[Row], int]:
        # Whole numbers go as text, which keeps every digit of a long id.
        rows = [
            Row(line, [value if isinstance(value, float) else "" if value is None else str(value) for value in values])
            for line, values in enumerate(self.table.iter_rows(), self.line)
        ]
        filled = [row for row in rows if not is_empty(row)]
        return filled, len(rows) - len(filled)

    def frame(self, shape: Shape) -> tuple[pl.DataFrame, int] | None:
        kinds = self.table.dtypes
        if any(kinds[i] == pl.String for i in shape.numbers) or any(kinds[i] == pl.Float64 for i in shape.labels):
            return None
        casts = {str(i): pl.Float64() for i in shape.numbers} | {str(i): pl.String() for i in shape.labels}
        return self.table.cast(casts), self.line  # type: ignore[arg-type]

    def may_show_decimal_mark(self) -> bool:
        return any(
            column.str.contains(r"\d[.,．，]|[.,．，]\d").any() for column in self.table if column.dtype == pl.String
        )
