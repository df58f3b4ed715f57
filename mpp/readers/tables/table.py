"""From a grid of cells to parsed records: the decimal mark, then every chunk by the path that suits it."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.cells.amounts import currency_named, currency_of_header, is_missing, is_number, text_of
from mpp.readers.cells.decimal_mark import DecimalMark, Placed, decide_mark
from mpp.readers.cells.labels import Labels, pack
from mpp.readers.formats.grid import Chunk, Grid, Row, Shape
from mpp.readers.notes import Notes, Options, counted, quote
from mpp.readers.tables.general_path import parse_rows
from mpp.readers.tables.header import Head
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.platforms import written_in
from mpp.readers.tables.records import Fault, Records, RecordsBuilder, Remarks
from mpp.runtime.threads import spread

_CHUNKS_AT_ONCE = 4
_ROOM_FOR_POLARS = 256 * limits.MIB


@dataclass
class Table:
    plan: Plan
    records: Records
    faults: dict[str, Fault] = field(default_factory=dict)
    currencies: dict[str, dict[str, tuple[int, int]]] = field(default_factory=dict)

    def check(self, segment: str, records: Records, notes: Notes) -> None:
        """Raises the segment's first fault. A file that is one market has the one segment ""."""
        if segment in self.faults:
            raise _error(self.faults[segment], self.plan, notes)
        seen = [(place, currency) for currency, place in self.currencies.get(segment, {}).items()]
        seen += [((notes.header_line or 0, i), currency_of_header(self.plan.headers[i])) for i in self.plan.money]
        if column := records.labels.get("currency"):
            for code, text in enumerate(column.texts[:20]):
                place = (int(records.lines[column.first_row(code)]), self.plan.labels["currency"])
                seen.append((place, "" if is_missing(text) else currency_named(text)))
        seen = sorted(sight for sight in seen if sight[1])
        for (line, position), currency in seen:
            (first_line, _), notes.currency = seen[0]
            if currency != notes.currency:
                cause = (
                    f"mixed currencies: {quote(currency)} here, {quote(notes.currency)} on {notes.unit} {first_line}."
                )
                raise notes.error(f"{cause} Convert the amounts to one currency.", line, self.plan.headers[position])


def read_table(grid: Grid, head: Head, plan: Plan, options: Options, notes: Notes, segmented: bool = False) -> Table:
    grid.review(head.body_line, {i: plan.headers[i] for i in plan.used}, notes)
    mark = decide_mark(_number_cells(grid, head, plan), options.decimal, notes)
    builder, remarks = RecordsBuilder(grid.expected_chunks, notes.where()), []
    for remark in _parse_chunks(grid, head, plan, mark, segmented, builder, notes):
        if remark.faults and not segmented:
            raise _error(remark.faults[""], plan, notes)
        remarks.append(remark)
    _note_rows(remarks, notes)
    table = Table(plan, builder.build())
    if not len(table.records.lines):
        raise notes.error("there are no rows under the header. Give at least one.", notes.header_line)
    for remark in reversed(remarks):
        table.faults |= remark.faults
        for (segment, currency), place in remark.currencies.items():
            table.currencies.setdefault(segment, {})[currency] = place
    return table


def _error(fault: Fault, plan: Plan, notes: Notes) -> InputError:
    return notes.error(fault.cause, fault.line, None if fault.position < 0 else plan.headers[fault.position])


def _number_cells(grid: Grid, head: Head, plan: Plan) -> Iterator[Placed]:
    """The cells that could tell the decimal mark. The sample mostly settles it, and the rest is never made."""
    columns = [(i, plan.headers[i], at < len(plan.money)) for at, i in enumerate(plan.numbers)]

    def cells_of(rows: list[Row]) -> Iterator[Placed]:
        for row in (written_in(row, plan.boxes) for row in rows):
            for i, header, is_money in columns:
                is_written = isinstance(cell := row.cell(i), str) and cell and not cell.isdecimal()
                if is_written and plan.missing.blanked(cell):
                    yield Placed(cell, row.line, header, is_money)

    positions = [*plan.numbers, *(box.position for box in plan.boxes)]
    if not grid.may_show_decimal_mark(positions):
        return
    yield from cells_of(head.body)
    for chunk in grid.chunks(head.body_line):
        if chunk.may_show_decimal_mark(positions):
            yield from cells_of([row for row in chunk.rows()[0] if row.line > head.body[-1].line])


def _parse_chunks(
    grid: Grid, head: Head, plan: Plan, mark: DecimalMark, segmented: bool, builder: RecordsBuilder, notes: Notes
) -> Iterator[Remarks]:
    """Adds each chunk's records to the builder, and yields what else it held."""
    unnamed = [i for i, column in enumerate(notes.columns) if column.reason == "empty" and not column.header]
    shape = _shape(head, plan, mark, unnamed) if grid.is_large and not plan.boxes else None

    def parse_fast(chunk: Chunk) -> Records | None:
        if shape is None or chunk.is_last:
            return None
        from mpp.readers.tables.fast_path import parse_frame

        return parse_frame(chunk, plan, shape, unnamed)

    def store() -> None:
        while parsed:
            if "product" in parsed[0].labels and not segmented:
                limits.require_products(len(set(parsed[0].labels["product"].texts)), notes.where())
            builder.add(parsed.pop(0))

    chunks = grid.chunks(head.body_line)
    parsed: list[Records] = []
    while batch := list(islice(chunks, _CHUNKS_AT_ONCE if grid.is_large else 1)):
        limits.require_room(_ROOM_FOR_POLARS * grid.is_large)
        # Storing must go in order, so the last batch is stored while this one is parsed.
        tasks: list[Callable[[], Records | None]] = [store, *(partial(parse_fast, chunk) for chunk in batch)]
        for chunk, records in zip(batch, spread(lambda task: task(), tasks)[1:], strict=True):
            if records is None:
                records, remarks = parse_rows(chunk, plan, mark, segmented, notes)
                if grid.is_large and (ids := records.labels.get("consumer")):
                    records.labels["consumer"] = Labels(ids.codes, pack(ids.texts))
                yield remarks
            parsed.append(records)
    store()


def _shape(head: Head, plan: Plan, mark: DecimalMark, unnamed: list[int]) -> Shape:
    cells = Counter(row.cell(i) for row in head.body[:200] for i in plan.budgets)
    missing = next((str(cell) for cell, _ in cells.most_common() if cell and is_missing(cell)), "")
    is_whole = all(cell in ("", missing) or str(cell).isdecimal() and len(str(cell)) < 10 for cell in cells)
    labels = [*plan.labels.values(), *plan.screens, *unnamed]
    return Shape(len(plan.headers), plan.numbers, labels, plan.budgets if is_whole else (), mark.sign, missing)


def _note_rows(remarks: list[Remarks], notes: Notes) -> None:
    notes.leave_out("empty", count=sum(remark.empty for remark in remarks))
    for reason, row in sorted((item for remark in remarks for item in remark.left_out), key=lambda item: item[1].line):
        notes.leave_out(reason, [row.line])
        if reason == "total":
            label = next((text_of(cell) for cell in row.cells if not is_number(cell) and not is_missing(cell)), "")
            notes.warn(f"left out {quote(label)} as a summary row. If it is a consumer, rename it.", row.line)
    for reason in ("preview", "spam"):
        if rows := notes.rows_left_out.get(reason):
            notes.warn(
                f"left out {counted(rows.count, 'row')} that the platform marks as {reason}.", rows.first_lines[0]
            )
    if short := [line for remark in remarks for line in remark.short_lines]:
        cause = f"fewer cells than the header ({counted(len(short), 'such row')}); the last columns are read as empty."
        notes.warn(f"{cause} Check that the file is whole.", short[0])
