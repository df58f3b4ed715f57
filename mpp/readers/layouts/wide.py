"""The layout in which a row is a consumer and a column is a product."""

import numpy as np

from mpp.market.money import CENT
from mpp.readers.layouts.consumers import Consumers, Layout, fill_weights
from mpp.readers.layouts.rows import without_repeats
from mpp.readers.notes import Notes, quote_all
from mpp.readers.tables.general_path import anonymous
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.records import Records
from mpp.runtime.arrays import Indices, starts_of
from mpp.wording import option


def _consumers(records: Records, plan: Plan, notes: Notes) -> Consumers:
    records = _without_mean_row(_without_sum_row(records, notes), notes)
    assert records.counts is not None and records.items is not None
    names = [plan.headers[i] for i in plan.budgets]
    weights = fill_weights(records.weights, records.lines, plan.header("weight"), notes)
    _warn_of_unwanted(names, records.items, notes)
    consumers = Consumers(names, starts_of(records.counts), records.items, records.budgets, None, weights, None)
    return without_repeats(consumers, records, plan, notes)


def _warn_of_unwanted(names: list[str], items: Indices, notes: Notes) -> None:
    if len(items) and not np.bincount(items[: 1 << 16], minlength=len(names)).all():
        unwanted = [names[i] for i in np.flatnonzero(np.bincount(items, minlength=len(names)) == 0)]
        if unwanted:
            cause = f"nobody has a budget for {quote_all(unwanted)}."
            notes.warn(f"{cause} Use {option('ignore')} for a column that is no product.")


def _without_sum_row(records: Records, notes: Notes) -> Records:
    """A total with no label shows only in its numbers."""
    assert records.counts is not None and records.items is not None
    rows, tail = len(records.lines), int(records.counts[-1])
    if rows < 4 or not tail or len(records.budgets) < 4 * tail:
        return records
    # A total stands out from the first budgets, which spares most tables the sums.
    if records.budgets[-tail:].max() < (10 if rows > 1000 else 1) * int(records.budgets[: 1 << 12].max()):
        return records
    sums, last = np.bincount(records.items[:-tail], records.budgets[:-tail]), records.items[-tail:]
    if not np.array_equal(np.flatnonzero(sums), last) or not np.allclose(sums[last], records.budgets[-tail:], 1e-9):
        return records
    if _lacks_id(records, -1):
        return _without_last_row(records, "sum", notes)
    if tail > 1 or rows > 9:
        cause = "this row is the sum of the others, but is read as a consumer. If it is a total, delete it."
        notes.warn(cause, int(records.lines[-1]))
    return records


def _without_mean_row(records: Records, notes: Notes) -> Records:
    """Likewise an average, which a spreadsheet may have rounded. Without ids it cannot be told from a consumer."""
    assert records.counts is not None and records.items is not None
    rows, tail = len(records.lines), int(records.counts[-1])
    if rows < 3 or not tail or not _lacks_id(records, -1) or _lacks_id(records, -2):
        return records
    counts, last = np.bincount(records.items[:-tail]), records.items[-tail:]
    if not np.array_equal(np.flatnonzero(counts), last):
        return records
    sums = np.bincount(records.items[:-tail], records.budgets[:-tail])[last]
    # A spreadsheet's average skips blanks, and counts zeros.
    means = (sums / counts[last], sums / (rows - 1))
    if not any(np.allclose(mean, records.budgets[-tail:], rtol=0, atol=CENT / 2) for mean in means):
        return records
    return _without_last_row(records, "average", notes)


def _lacks_id(records: Records, row: int) -> bool:
    """Whether the table has a column of ids, in which this row's cell is empty."""
    return "consumer" in records.labels and records.labels["consumer"].at(row) == anonymous(int(records.lines[row]))


def _without_last_row(records: Records, summary: str, notes: Notes) -> Records:
    line = int(records.lines[-1])
    notes.leave_out("total", [line])
    notes.warn(f"left out this row, which has no id and is the {summary} of the others.", line)
    return records.take(np.arange(len(records.lines) - 1))


WIDE = Layout("wide", "wide: one row a consumer, one column a product", _consumers)
