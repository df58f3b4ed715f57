"""SPSS and Stata files, through pyreadstat, with their labels and missing values."""

import json
import math
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from itertools import zip_longest
from types import SimpleNamespace
from typing import Any

import numpy as np

from mpp.readers import limits
from mpp.readers.cells.amounts import Cell, is_number, name_of, parse_amount, text_of
from mpp.readers.formats.grid import Grid, Row
from mpp.readers.notes import Notes, Options
from mpp.wording import option

_NO_ANSWER = re.compile(
    r"\b(?:do ?n.?t know|do not know|dk(?:na|re?f)?(?![a-z]| ?\d| kr)|refus|no (?:answer|response)"
    r"|not (?:applicable|answered|asked|stated)|n/a\b|missing|skipped|prefer not)",
    re.IGNORECASE,
)
# A label on 0 with one of these is a band, a write-in or the end of a scale. Any other says that she would pay nothing.
_NOT_NOTHING = re.compile(r"(?i)[1-9]|\b(?:other|not at all|very|extremely|(?:dis)?agree|(?:un)?likely)\b")
_SCALE = range(12)
_WORKER = os.path.join(os.path.dirname(__file__), "readstat_worker.py")


@dataclass
class _LabelledGrid(Grid):
    has_header_row = False

    names: list[Cell]
    columns: list[list[Cell]]
    questions: Mapping[int, str] = field(default_factory=dict)

    def rows(self) -> Iterator[Row]:
        yield Row(0, self.names)
        for line, cells in enumerate(zip_longest(*self.columns, fillvalue=""), 1):
            yield Row(line, list(cells))


def read(data: bytes, options: Options, notes: Notes) -> Grid:
    if find_spec("pyreadstat") is None:
        way_out = 'Run pip install "mpp-pricing[stats]", or export the data as CSV.'
        raise notes.error(f"reading {notes.format_description} needs pyreadstat. {way_out}")

    def load(**keywords: Any) -> tuple[dict[str, list[Any]], SimpleNamespace]:
        arguments = json.dumps(keywords | {"format": notes.format, "encoding": options.encoding})
        command, environment = [sys.executable, "-P", _WORKER, arguments], os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(command, input=data, capture_output=True, env=environment)
        if b"MemoryError" in done.stderr:
            if most := keywords.get("most_text"):
                limits.require_bytes(most + 1, most, notes.where(), "once decompressed", limits.AS_CSV)
            raise MemoryError
        if done.returncode:
            cause = f"the {notes.format_description} data is damaged, cut short or in another encoding."
            raise notes.error(f"{cause} Save it again or as CSV, or give {option('encoding')}.")
        table, meta = pickle.loads(done.stdout)
        return table, SimpleNamespace(**meta)

    where, meta = notes.where(), load(metadataonly=True)[1]
    limits.require_at_most(meta.number_columns, limits.COLUMNS, where, "columns")
    # Compression hides the size, and a file need not state its rows. Reading stops one row past the limits.
    width, rows = max(meta.number_columns, 1), max(meta.number_rows or 0, 0)
    limits.require_at_most(rows * width, limits.WORKBOOK_CELLS, where, "cells", limits.AS_CSV)
    most_rows = rows or limits.WORKBOOK_CELLS // width + 1
    # A wide column of text may be empty, so only reading it tells whether it is too much.
    may_be_large = most_rows * sum(meta.variable_storage_width.values()) > limits.FILE_BYTES
    table, meta = load(row_limit=0 if rows else most_rows, most_text=limits.FILE_BYTES if may_be_large else 0)
    limits.require_at_most(sum(map(len, table.values())), limits.WORKBOOK_CELLS, where, "cells", limits.AS_CSV)
    labels, types = meta.variable_value_labels, meta.readstat_variable_types
    columns = [_cells(table.get(name, []), labels.get(name, {}), types.get(name)) for name in meta.column_names]
    questions = {i: name_of(label) for i, label in enumerate(meta.column_labels) if label}
    return _LabelledGrid([name or "" for name in meta.column_names], columns, questions)


def _cells(values: Sequence[Any], labels: Mapping[Any, str], kind: str | None) -> list[Cell]:
    """Codes become their labels. An amount of which only some values have a label stays a number."""
    shown: dict[Any, Cell] = {value: "" for value, label in labels.items() if _NO_ANSWER.search(label)}
    labels = {value: label for value, label in labels.items() if value not in shown}
    if 0 in labels and not _NOT_NOTHING.search(labels[0]) and all(is_number(labels[v]) for v in labels if v):
        shown[0] = 0.0
    given = {value for value in values if value == value and value is not None} - shown.keys() if labels else set()
    if given <= labels.keys():
        shown = labels | shown
    elif all(value in _SCALE for value in given):
        points = {value: label for value, label in labels.items() if parse_amount(label).roughly(".") != value}
        shown = {value: f"{text_of(_cell(value, kind))} - {label}" for value, label in points.items()} | shown
    return [shown[value] if value in shown else _cell(value, kind) for value in values]


def _cell(value: Any, kind: str | None) -> Cell:
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    # A 32-bit 64.99 is 64.989998, and its shortest spelling is the amount that was typed. In a 64-bit column, it shows
    # that it was widened by having many decimals where that spelling has two.
    is_single = kind == "float"
    if abs(value) < 1 << 24 and round(value, 0 if is_single else 4) != value and float(np.float32(value)) == value:
        typed = float(str(np.float32(value)))
        if is_single or round(typed, 2) == typed:
            return typed
    return float(value)
