"""The layout in which a row is an alternative."""

import numpy as np

from mpp.readers.advice import spelled
from mpp.readers.cells.answers import verdict_of
from mpp.readers.cells.labels import Labels, renumber
from mpp.readers.choices.columns import AttributeColumns
from mpp.readers.choices.marks import chosen_rows, numbers_of, places_in
from mpp.readers.choices.names import is_named_none
from mpp.readers.choices.sheet import Parsed, Sheet
from mpp.readers.choices.shown import Shown, in_order, numbered_people, tasks_advice
from mpp.readers.kinds.choices import ENOUGH_TASKS, one_in_each
from mpp.readers.notes import Notes, quote
from mpp.readers.tables.choice_words import CHOSEN, WOULD_BUY
from mpp.readers.tables.sampled import Sampled
from mpp.runtime.arrays import Flags, Indices, Ints

_MOSTLY = 0.9
_ALSO_FEATURES = "mode|res"


def read(sheet: Sheet) -> Shown:
    chosen = sheet.take("chosen", "chosen|choices?|selected", rf"(?!(?:{_ALSO_FEATURES})$)(?:{CHOSEN})")
    chosen = chosen or sheet.take("chosen", _ALSO_FEATURES, fits=_may_mark)
    if chosen is None:
        raise sheet.lacking("chosen", "the choices")
    person, task, alternative = sheet.take_person(has_rows=True), sheet.take_task(), sheet.take_alternative()
    buys = sheet.take("would_buy", WOULD_BUY, fits=lambda column: len(column.readings) <= 3)
    person = person or sheet.guess_person()
    weight = sheet.take_weight(person or task)
    columns = AttributeColumns(sheet, alternative)
    parsed = sheet.read(
        [chosen, person, task, alternative, buys, *columns.texts], columns.numbers, columns.prices, weight
    )
    people, task_names, names = map(parsed.names, (person, task, alternative))
    if task_names:
        tasks = _pairs(people, task_names.codes)
    else:
        tasks = _untold_tasks(people, names, numbers_of(parsed.texts[chosen]) > 0, sheet.notes)
    if alternative and alternative.is_whole and alternative not in columns.texts:
        _require_once(parsed, alternative, tasks)
    is_chosen, is_answered = chosen_rows(parsed, chosen, names, tasks)
    people = people or numbered_people(tasks.max() + 1).take(tasks)
    shown = Shown(
        notes=sheet.notes,
        lines=parsed.lines,
        person=people,
        weights=parsed.weights(weight, people),
        task=in_order(tasks, task_names),
        is_chosen=is_chosen,
        is_none=is_named_none(names) if names else np.zeros(len(tasks), bool),
        is_declined=parsed.declined(buys, tasks),
        attributes=columns.of(parsed),
        uses=columns.uses,
    )
    return shown.answered(is_answered)


def _may_mark(column: Sampled) -> bool:
    return len(column.runs) > 1 and (not column.is_text or verdict_of(column.texts[0]) is not None)


def _pairs(labels: Labels | None, codes: Indices | Ints) -> Ints:
    """Numbers the distinct pairs of a label and a code."""
    keys = codes if labels is None else labels.codes * (np.int64(codes.max()) + 1) + codes
    return renumber(keys)[0].astype(np.int64)


def _untold_tasks(people: Labels | None, names: Labels | None, is_marked: Flags, notes: Notes) -> Ints:
    """A task begins where an alternative comes again. If that explains nothing, each row is a yes or a no."""
    rows = np.arange(len(is_marked))
    tasks = _pairs(people, places_in(_pairs(people, names.codes)) if names else np.zeros_like(rows))
    marks = np.bincount(tasks, is_marked)
    has_one_each = np.mean(marks == 1) >= _MOSTLY or (marks.max() == 1 and marks.mean() >= 0.5)
    if has_one_each and ENOUGH_TASKS <= len(marks) < len(rows):
        reading = "a task ends where an alternative comes again" if names else "each respondent has one"
    elif size := one_in_each(is_marked):
        tasks, reading = _pairs(people, rows // size), f"every {size} rows are one, as just one of them is chosen"
    else:
        tasks, reading = rows, "each row is read as a yes or a no to one offer"
    way_out = f"If there is one, name it with {spelled(columns={'task': 'HEADER'})}."
    notes.warn(f"no column is known to number the tasks, so {reading}. {way_out}")
    return tasks


def _require_once(parsed: Parsed, alternative: Sampled, tasks: Ints) -> None:
    names = parsed.texts[alternative]
    for row in np.flatnonzero(places_in(_pairs(names, tasks)))[:1]:
        first = parsed.lines[np.argmax((tasks == tasks[row]) & (names.codes == names.codes[row]))]
        cause = f"one task has the alternative {quote(names.at(row))} here and on {parsed.notes.unit} {first}."
        raise parsed.error(f"{cause} Keep one row, or {tasks_advice()}.", row, alternative)
