"""Parses a chunk cell by cell. This defines how a table is read; the fast path only ever agrees with it."""

import re
from collections.abc import Sequence

import numpy as np

from mpp.market.money import MAX_AMOUNT
from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import Cell, as_fraction, is_blank, name_of, parse_amount, text_of
from mpp.readers.cells.decimal_mark import DecimalMark
from mpp.readers.cells.labels import Labels, encode
from mpp.readers.formats.grid import Chunk, Row
from mpp.readers.notes import Notes, quote
from mpp.readers.tables import vocabulary
from mpp.readers.tables.header import split_foot
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.platforms import screened, written_in
from mpp.readers.tables.records import Fault, Records, Remarks
from mpp.runtime.arrays import Floats, Indices
from mpp.wording import option

_SUBTOTAL = re.compile(vocabulary.SUBTOTAL, re.IGNORECASE)
_CODE_LENGTH = 80  # A longer text is not worth repeating as a spelling of "no answer".


def anonymous(line: int) -> str:
    return f"(row {line})"


def parse_rows(chunk: Chunk, plan: Plan, mark: DecimalMark, segmented: bool, notes: Notes) -> tuple[Records, Remarks]:
    rows, empty = chunk.rows()
    left_out: list[tuple[str, Row]] = []
    if chunk.is_last:
        rows, left_out = split_foot(rows, plan.labels.get("consumer"))
    # Files joined with cat repeat their header.
    probe = plan.used[0]
    dropped = [("header", row) for row in rows if row.cell(probe) == plan.headers[probe] and _is_header(row, plan)]
    dropped += [(reason, row) for row in rows if plan.screens and (reason := screened(map(row.cell, plan.screens)))]
    left_out += dropped
    lines = {row.line for _, row in dropped}
    rows = [written_in(row, plan.boxes) for row in rows if row.line not in lines]
    parser = _Parser(rows, plan, mark, segmented, notes)
    money = np.column_stack([parser.numbers(i) for i in plan.budgets] or [np.zeros((len(parser.lines), 0))])
    numbers = {key: parser.numbers(i, key) for key, i in plan.keyed_numbers.items()}
    labels = {role: parser.labels(role, i) for role, i in plan.labels.items()}
    parser.check_unnamed()
    records = Records.of(plan, parser.lines, money, numbers, labels)
    return records, Remarks(empty, left_out, parser.short_lines, parser.faults, parser.currencies)


def _is_header(row: Row, plan: Plan) -> bool:
    return list(map(name_of, row.cells)) == plan.headers and any(parse_amount(cell).dot is None for cell in row.cells)


class _Parser:
    def __init__(self, rows: list[Row], plan: Plan, mark: DecimalMark, segmented: bool, notes: Notes) -> None:
        self.plan, self.mark, self.notes = plan, mark, notes
        self.lines = np.array([row.line for row in rows], np.int32)
        self.faults: dict[str, Fault] = {}
        self.currencies: dict[tuple[str, str], tuple[int, int]] = {}
        self.short_lines: list[int] = []
        self.segments = Labels(np.zeros(len(rows), np.int32), [""])
        if segmented:
            self.segments = Labels(*encode(name_of(row.cell(plan.labels["segment"])) for row in rows))
        width = len(plan.headers)
        table = [row.cells if len(row.cells) == width else self._fit(at, row) for at, row in enumerate(rows)]
        self.columns: Sequence[Sequence[Cell]] = list(zip(*table, strict=True)) or [()] * width

    def numbers(self, position: int, key: str | None = None) -> Floats:
        codes, cells = encode(self.columns[position])
        if self.plan.missing.texts:
            cells = [self.plan.missing.blanked(cell, self.mark.sign) for cell in cells]
        if key == "weight":
            cells = list(map(as_fraction, cells))
        amounts = list(map(parse_amount, cells))
        readings = (amount.under(self.mark.sign) for amount in amounts)
        values = np.array([-np.inf if value is None else value for value in readings], float)
        is_bad = (values < self.plan.least(key)) | (values > MAX_AMOUNT)
        for row in self._first_of_each_segment(is_bad, codes):
            self._fault(row, position, self._cause(cells[codes[row]], key))
        currencies = [amount.currency for amount in amounts]
        for currency in set() if key in self.plan.counts else set(currencies) - {""}:
            for row in self._first_of_each_segment(np.array(currencies) == currency, codes):
                sight, place = (self.segments.at(row), currency), (int(self.lines[row]), position)
                self.currencies[sight] = min(self.currencies.get(sight, place), place)
        values[is_bad] = np.nan
        return values[codes]

    def labels(self, role: str, position: int) -> Labels:
        cells = self.columns[position]
        if role != "consumer":
            codes, distinct = encode(cells)
            return Labels(codes, list(map(name_of, distinct)))
        texts = list(map(text_of, cells))
        if not self.plan.ids_repeat and "" in texts:
            texts = [text or anonymous(line) for text, line in zip(texts, self.lines.tolist(), strict=True)]
        codes, distinct = encode(texts)
        for row in self._first_of_each_segment(np.array([bool(_SUBTOTAL.fullmatch(text)) for text in distinct]), codes):
            self._fault(row, position, f"{quote(texts[row])} among the consumers looks like a sum. Delete the row.")
        return Labels(codes, distinct)

    def check_unnamed(self) -> None:
        """A column with no header that was empty in the sample must stay so."""
        for position, column in enumerate(self.notes.columns):
            if column.reason == "empty" and not column.header:
                codes, cells = encode(self.columns[position])
                is_number = np.array([(self.mark.value(cell) or 0) > 0 for cell in cells])
                for row in self._first_of_each_segment(is_number, codes):
                    self._fault(
                        row, -1, f"column {position + 1} has no header. Name it, or give {spelled(ignore=[''])}."
                    )

    def _cause(self, cell: Cell, key: str | None) -> str:
        what = f"a {key}" if key in ("weight", "rank") else "a number" if key in self.plan.counts else "an amount"
        cause, amount = self.mark.fault(cell, what) or "", parse_amount(cell)
        is_text = amount.roughly(".") is None
        if (
            not self.plan.is_signed
            and (is_text or (amount.roughly(".") or 0) < 0)
            and len(text_of(cell)) <= _CODE_LENGTH
        ):
            cause += f" If it means no answer, give {spelled(missing=[name_of(cell)])}."
        if self.plan.is_wide and key is None and is_text:
            cause += f" If the column is no product, use {option('ignore')} or {option('only')}."
        return cause

    def _fit(self, at: int, row: Row) -> list[Cell]:
        width = len(self.plan.headers)
        if not all(map(is_blank, row.cells[width:])):
            way_out = "Name every column"
            if self.notes.format == "csv":
                delimiter = quote(self.notes.delimiter or "")
                way_out = f"Put quotes around a cell that holds {delimiter}, or check {option('delimiter')}"
            self._fault(at, -1, f"the row has {len(row.cells)} cells, but the header has {width}. {way_out}.")
        elif len(row.cells) <= max(self.plan.used) and self.notes.format == "csv":
            self.short_lines.append(row.line)
        return (row.cells + [""] * width)[:width]

    def _first_of_each_segment(self, flagged: np.ndarray, codes: Indices) -> list[int]:
        """`flagged` tells of each distinct cell."""
        if not flagged.any():
            return []
        rows = np.flatnonzero(flagged[codes])
        return list(rows[np.unique(self.segments.codes[rows], return_index=True)[1]])

    def _fault(self, row: int, position: int, cause: str) -> None:
        fault, segment = Fault(int(self.lines[row]), position, cause), self.segments.at(row)
        self.faults[segment] = min(self.faults.get(segment, fault), fault)
