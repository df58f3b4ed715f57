"""What the layouts share in which a row is a consumer: one row for each id."""

import numpy as np

from mpp.readers.advice import spelled
from mpp.readers.cells.labels import Labels
from mpp.readers.layouts.consumers import Consumers, first_lines, note_repeats
from mpp.readers.notes import Notes, quote
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.records import Records
from mpp.readers.tables.vocabulary import is_product_fact
from mpp.runtime.arrays import Indices, Ints, gather_rows, row_of_entries
from mpp.wording import option

_BY_ENTRY = ("items", "budgets", "ranks", "min_budgets")


def without_repeats(consumers: Consumers, records: Records, plan: Plan, notes: Notes) -> Consumers:
    ids = records.labels.get("consumer")
    if ids is None:
        return consumers._replace(ids=None)
    _warn_of_summaries(ids, records.lines, notes)
    if len(ids.texts) == len(ids.codes):
        return consumers._replace(ids=ids.texts)
    firsts = first_lines(ids.codes, np.arange(len(ids.codes), dtype=np.int32), len(ids.texts))
    repeats = np.flatnonzero(firsts[ids.codes] != np.arange(len(ids.codes)))
    originals = firsts[ids.codes[repeats]]
    if (differ := _differ(consumers, repeats, originals)).any():
        row, original = repeats[differ][0], originals[differ][0]
        cause = f"{quote(ids.at(row))} is also on {notes.unit} {records.lines[original]}, with other values."
        raise notes.error(f"{cause} {_way_out(plan, notes)}.", int(records.lines[row]), plan.header("consumer"))
    note_repeats(records.lines[repeats], notes)
    starts, entries = gather_rows(consumers.starts, firsts)
    kept = {key: values[entries] for key in _BY_ENTRY if (values := getattr(consumers, key)) is not None}
    answers = None if consumers.price_answers is None else consumers.price_answers[firsts]
    return consumers._replace(
        starts=starts, weights=consumers.weights[firsts], ids=ids.texts, price_answers=answers, **kept
    )


def _way_out(plan: Plan, notes: Notes) -> str:
    """Of an id that stands twice with other values."""
    way_out = f"Keep one row, or give {spelled(ignore=[plan.header('consumer') or ''])} if each row is a consumer"
    if texts := [column.header for column in notes.columns if column.reason == "text"]:
        return f"{way_out}, or give {spelled(columns={'segment': texts[0]})} if ids start again in each"
    if plan.is_wide:
        return f"{way_out}, or name the product and budget with {option('columns')} if the layout is long"
    return way_out


def _warn_of_summaries(ids: Labels, lines: Indices, notes: Notes) -> None:
    for row in sorted({*range(len(lines))[:3], *range(len(lines))[-3:]}):
        if is_product_fact(word := ids.at(row)):
            cause = f"{quote(word)} is read as a consumer. If the row describes the products, move it to"
            notes.warn(f"{cause} {option('products')}.", int(lines[row]))
    for word in filter(ids.texts.__contains__, ("Average", "Mean")):
        line = int(lines[ids.first_row(ids.texts.index(word))])
        notes.warn(f'"{word}" is read as a consumer. If it is a summary, delete it or move it to the foot.', line)


def _differ(consumers: Consumers, rows: Ints, others: Indices) -> np.ndarray:
    lengths = np.diff(consumers.starts)
    differ = (lengths[rows] != lengths[others]) | (consumers.weights[rows] != consumers.weights[others])
    if (answers := consumers.price_answers) is not None:
        differ |= (answers[rows] != answers[others]).any(axis=1)
    alike = np.flatnonzero(~differ)
    starts, entries = gather_rows(consumers.starts, rows[alike])
    other_entries = gather_rows(consumers.starts, others[alike])[1]
    for key in _BY_ENTRY:
        if (values := getattr(consumers, key)) is not None:
            differ[alike[row_of_entries(starts)[values[entries] != values[other_entries]]]] = True
    return differ
