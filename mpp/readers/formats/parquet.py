"""Parquet, through PyArrow, a batch of rows at a time. A column is converted only when it is needed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.cells.missing import MissingCodes
from mpp.readers.formats.grid import CHUNK_CELLS, FOOT_ROWS, Chunk, Grid, Row, Shape, is_empty
from mpp.readers.notes import Notes, Options

_FOOTER_BYTES = 32 * limits.MIB
_ROOM_FOR_A_BATCH = 256 * limits.MIB
_FLOAT_DIGITS = 15
_SAMPLE_ROWS = 1024
_LEAST_COUNTED_ROWS = 512


class ParquetGrid(Grid):
    is_large = True
    has_header_row = False

    def __init__(self, data: bytes, missing: MissingCodes, notes: Notes) -> None:
        self.missing, self.notes, where = missing, notes, notes.where()
        with self._reading():
            footer = int.from_bytes(data[-8:-4], "little") if data.endswith(b"PAR1") else 0
            limits.require_bytes(min(footer, len(data)), _FOOTER_BYTES, where, "of metadata", "Use larger row groups.")
            metadata = pq.read_metadata(pa.BufferReader(data))
            self.height, width = metadata.num_rows, metadata.num_columns
            limits.require_at_most(width, limits.COLUMNS, where, "columns")
            limits.require_at_most(self.height, limits.ROWS, where, "rows")
            limits.require_at_most(self.height * width, limits.PARQUET_CELLS, where, "cells")
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            parts = [(i, group.column(i)) for group in groups for i in range(width)]
            size = sum(abs(part.total_uncompressed_size) for _, part in parts)
            limits.require_bytes(size, limits.FILE_BYTES, where, "once decompressed")
            # A dictionary stores a long text once, however many rows repeat it. It stays so until it is measured.
            coded = sorted({i for i, part in parts if part.has_dictionary_page and part.physical_type == "BYTE_ARRAY"})
            paths = [path for i in coded if "." not in (path := metadata.schema.column(i).path)]
            self.file = pq.ParquetFile(pa.BufferReader(data), metadata=metadata, read_dictionary=paths)
            self.schema = self.file.schema_arrow
        self.step = max(CHUNK_CELLS // max(width, 1), 1)
        self.expected_chunks = 1 + 1.1 * self.height / self.step

    def rows(self) -> Iterator[Row]:
        yield Row(0, list(self.schema.names))
        for chunk in self._chunks(min(self.step, _SAMPLE_ROWS)):
            yield from chunk.rows()[0]

    def chunks(self, first_line: int) -> Iterator[Chunk]:
        return self._chunks(self.step)

    def may_show_decimal_mark(self, positions: list[int]) -> bool:
        kinds = (self.schema.field(i).type for i in positions)
        return any(_is_text(kind) or pa.types.is_decimal(kind) for kind in kinds)

    def review(self, first_line: int, used: Mapping[int, str], notes: Notes) -> None:
        for position, header in used.items():
            if pa.types.is_nested(kind := _stored(self.schema.field(position).type)):
                raise notes.error(f"it holds {kind}, which is neither a name nor a number. Unpack it.", column=header)
        budgets = [i for i, column in enumerate(notes.columns) if column.role == "budget"]
        if self.height * len(budgets) > limits.BUDGETS:
            self._require_few_budgets(budgets)

    def _require_few_budgets(self, positions: list[int]) -> None:
        """A small file can hold more budgets than memory does, so they are counted before any is kept."""
        count = 0
        # Each column of a batch has a cost of its own, so a very wide table is taken in taller batches than usual.
        for chunk in self._chunks(max(self.step, _LEAST_COUNTED_ROWS)):
            with self._reading():
                count += sum(_count_budgets(chunk.table.column(i), self.missing) for i in positions)
            limits.require_at_most(count, limits.BUDGETS, self.notes.where(), "budgets")

    def _chunks(self, height: int) -> Iterator["_BatchChunk"]:
        line, text, foot = 1, 0, []
        limits.require_room(_ROOM_FOR_A_BATCH)
        with self._reading():
            for batch in self.file.iter_batches(height, use_threads=False):
                text += sum(_text_bytes(column) for column in batch.columns if _is_text(column.type))
                limits.require_bytes(text, limits.FILE_BYTES, self.notes.where(), "of text once decompressed")
                body = batch.slice(0, max(self.height - FOOT_ROWS - line + 1, 0))
                foot += [batch.slice(body.num_rows)] * (body.num_rows < batch.num_rows)
                if body.num_rows:
                    yield _BatchChunk(self, pa.Table.from_batches([body]), line)
                line += body.num_rows
            yield _BatchChunk(self, pa.Table.from_batches(foot, self.schema), line, is_last=True)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except (pa.ArrowException, pl.exceptions.PolarsError, OSError, ValueError):
            raise self.notes.error("the Parquet data is damaged or cut short. Write the file again.") from None


def read(data: bytes, options: Options, notes: Notes) -> Grid:
    return ParquetGrid(data, MissingCodes(options.missing), notes)


def _stored(kind: pa.DataType) -> pa.DataType:
    kind = kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def _is_text(kind: pa.DataType) -> bool:
    return str(_stored(kind)).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def _text_bytes(column: pa.Array) -> int:
    if not pa.types.is_dictionary(column.type):
        return int(column.nbytes)
    return pc.sum(pc.binary_length(column.dictionary).cast(pa.int64()).take(column.indices)).as_py() or 0


def _count_budgets(column: pa.ChunkedArray, missing: MissingCodes) -> int:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        amounts = column.to_numpy()
    else:
        cells = _plain(column)
        if cells.dtype == pl.String:
            texts = cells.filter(~cells.str.to_lowercase().is_in(list(missing.texts)))
            return int(texts.str.contains("[1-9]").sum())
        amounts = cells.to_numpy()
    is_budget = amounts > 0
    for code in missing.values:
        is_budget &= amounts != code
    return int(np.count_nonzero(is_budget))


def _plain(column: pa.ChunkedArray) -> pl.Series:
    """Floats, whole numbers or strings, in which distinct values stay distinct."""
    kind = _stored(column.type)
    if pa.types.is_nested(kind):
        return pl.Series(pc.if_else(column.is_valid(), "(nested)", None))
    column = column if column.type == kind else column.cast(kind)
    if kind == pa.float64() or pa.types.is_integer(kind):
        return pl.Series(column)
    if pa.types.is_floating(kind):
        # Through text, so that the 32-bit 299.99 does not become 299.98999.
        return pl.Series(column.cast(pa.float32())).cast(pl.String).cast(pl.Float64)
    if pa.types.is_decimal(kind):
        texts = pl.Series(column.cast(pa.string())).str.replace(r"(\.\d*[1-9])0+$|\.0+$", "$1")
        is_long = (texts.str.len_bytes() - texts.str.contains(".", literal=True) > _FLOAT_DIGITS).any()
        return texts if is_long else texts.cast(pl.Float64)
    if "binary" in str(kind):
        return pl.Series([_text_of_bytes(value) for value in column.to_pylist()], dtype=pl.String)
    if pa.types.is_duration(kind):
        return f"duration in {kind.unit}: " + pl.Series(column.cast(pa.int64())).cast(pl.String)
    column = column.cast(pa.timestamp(kind.unit)) if pa.types.is_timestamp(kind) else column  # UTC, in any zone
    column = column.cast(pa.large_string())
    column.validate(full=True)
    return pl.Series(column)


def _text_of_bytes(value: bytes | None) -> str | None:
    """Older writers store text as bytes. Any other value is shown in hexadecimal."""
    if value is None:
        return None
    text = value.decode(errors="surrogateescape")
    return text if text.isprintable() and text == text.strip() else f"0x{value.hex()}"


@dataclass
class _BatchChunk(Chunk):
    grid: ParquetGrid
    table: pa.Table
    line: int
    is_last: bool = False

    def rows(self) -> tuple[list[Row], int]:
        columns = [self._column(i).to_list() for i in range(self.table.num_columns)]
        # Whole numbers go as text, which keeps every digit of a long id.
        rows = [
            Row(line, [value if isinstance(value, float) else "" if value is None else str(value) for value in values])
            for line, values in enumerate(zip(*columns, strict=True), self.line)
        ]
        filled = [row for row in rows if not is_empty(row)]
        return filled, len(rows) - len(filled)

    def frame(self, shape: Shape) -> tuple[pl.DataFrame, int] | None:
        numbers, labels = ({str(i): self._column(i) for i in positions} for positions in (shape.numbers, shape.labels))
        if any(c.dtype == pl.String for c in numbers.values()) or any(c.dtype == pl.Float64 for c in labels.values()):
            return None
        columns = {key: column.cast(pl.Float64) for key, column in numbers.items()}
        return pl.DataFrame(columns | {key: column.cast(pl.String) for key, column in labels.items()}), self.line

    def may_show_decimal_mark(self, positions: list[int]) -> bool:
        texts = (self._column(i) for i in positions if _is_text(self.table.field(i).type))
        return any(column.str.contains(r"\d[.,．，]|[.,．，]\d").any() for column in texts)

    def _column(self, position: int) -> pl.Series:
        with self.grid._reading():
            return _plain(self.table.column(position))
