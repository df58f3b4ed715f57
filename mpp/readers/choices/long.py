"""The layout in which a row is an alternative."""

import numpy as np

from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import parse_amount
from mpp.readers.cells.answers import verdict_of
from mpp.readers.cells.labels import Labels, renumber
from mpp.readers.choices.sheet import Parsed, Sheet, is_quantity
from mpp.readers.choices.shown import NONE, Column, Shown, is_named_none, numbered_people
from mpp.readers.kinds.choices import one_in_each
from mpp.readers.notes import Notes, quote
from mpp.readers.tables.choice_words import CHOSEN, WOULD_BUY
from mpp.readers.tables.sampled import Sampled
from mpp.runtime.arrays import Flags, Floats, Indices, Ints, starts_of

_MOSTLY = 0.9


def read(sheet: Sheet) -> Shown:
    notes = sheet.notes
    chosen = sheet.take("chosen", "chosen|choices?|selected", CHOSEN, fits=_may_mark)
    if chosen is None:
        raise sheet.lacking("chosen", "the choices")
    person, weight = sheet.take_person(has_rows=True)
    task, alternative = sheet.take_task(), sheet.take_alternative()
    buys = sheet.take("would_buy", WOULD_BUY, fits=lambda column: len(column.readings) <= 3)
    person = person or sheet.guess_person()
    attributes = Attributes(sheet, alternative)
    parsed = sheet.read([chosen, person, task, alternative, buys, *attributes.texts], [weight, *attributes.numbers])
    people, tasks, names = map(parsed.names, (person, task, alternative))
    groups = (
        _pairs(people, tasks.codes)
        if tasks
        else _untold_tasks(people, names, _numbers(parsed.texts[chosen]) > 0, notes)
    )
    is_chosen, is_answered = _chosen_rows(parsed, chosen, names, groups)
    shown = Shown(
        notes=notes,
        lines=parsed.lines,
        person=people or numbered_people(groups.max() + 1).take(groups),
        weights=parsed.weights(weight),
        task=in_order(groups, tasks),
        is_chosen=is_chosen,
        is_none=is_named_none(names) if names else np.zeros(len(groups), bool),
        is_declined=parsed.declined(buys, groups),
        attributes=attributes.of(parsed),
        price=attributes.price,
        levels=attributes.levels,
    )
    return shown.answered(is_answered)


class Attributes:
    """The columns that have no role. The alternative's name is one of them only if the options call it levels."""

    def __init__(self, sheet: Sheet, alternative: Sampled | None) -> None:
        request, headers = sheet.request, [column.header for column in sheet.free]
        self.levels = set(request.matching("levels", headers))
        self.price = request.price_among(headers, sheet.notes)
        kept = {*request.matching("only", headers), self.price} if request.options.only else headers
        columns = [column for column in sheet.free if column.header in kept]
        self.numbers = [c for c in columns if c.header == self.price or is_quantity(c, c.header in self.levels)]
        self.texts = [column for column in columns if column not in self.numbers]
        if alternative and alternative.header in request.levels_named:
            self.levels |= set(request.matching("levels", [alternative.header]))
            self.texts.append(alternative)

    def of(self, parsed: Parsed) -> dict[str, Column]:
        return {
            column.header: parsed.column(column)
            for column in sorted([*self.numbers, *self.texts], key=lambda c: c.position)
        }


def _may_mark(column: Sampled) -> bool:
    return len(column.runs) > 1 and not (column.is_named("mode") and column.is_text and not verdict_of(column.texts[0]))


def _numbers(marks: Labels) -> Floats:
    """By row: a number as it is, 1 for a yes and 0 for a no, NaN for a blank, and -1 for any other text."""

    def number(text: str) -> float:
        if NONE.fullmatch(text):
            return -1
        if (value := parse_amount(text).roughly(".")) is not None:
            return value
        return (
            float(verdict.accepts)
            if (verdict := verdict_of(text))
            else 1
            if text.lower() in ("x", "chosen", "selected")
            else -1
        )

    return np.array(list(map(number, marks.texts)))[marks.codes]


def _pairs(people: Labels | None, codes: Indices | Ints) -> Ints:
    keys = codes if people is None else people.codes * (np.int64(codes.max()) + 1) + codes
    return renumber(keys)[0].astype(np.int64)


def in_order(groups: Ints, tasks: Labels | None) -> Ints:
    """Numbered tasks were answered in the order of their numbers, and others in the order of the file."""
    if tasks is None or not all(text.isdecimal() and len(text) < 16 for text in tasks.texts):
        return groups
    numbers = np.unique(np.array(list(map(int, tasks.texts))), return_inverse=True)[1]
    return numbers[tasks.codes] * (groups.max() + 1) + groups


def _places(groups: Ints) -> Ints:
    """Each row's place among the rows of its group, from 0."""
    order, found = np.argsort(groups, kind="stable"), np.empty(len(groups), np.int64)
    found[order] = np.arange(len(groups)) - starts_of(np.bincount(groups))[groups[order]]
    return found


def _untold_tasks(people: Labels | None, names: Labels | None, is_marked: Flags, notes: Notes) -> Ints:
    """A task begins where an alternative comes again. If that explains nothing, each row is a yes or a no."""
    rows = np.arange(len(is_marked))
    groups = _pairs(people, _places(_pairs(people, names.codes)) if names else 0 * rows)
    if np.mean(np.bincount(groups, is_marked) == 1) >= _MOSTLY and len(rows) > groups.max() + 1 > 7:
        reading = "a task ends where an alternative comes again" if names else "each respondent has one"
        notes.warn(f"no column numbers the tasks, so {reading}.")
        return groups
    if size := one_in_each(is_marked):
        notes.warn(f"no column numbers the tasks, but one row in every {size} is chosen, so those are read as tasks.")
        return _pairs(people, rows // size)
    notes.warn("no column numbers the tasks, so each row is read as a yes or a no to one offer.")
    return rows


def _chosen_rows(parsed: Parsed, chosen: Sampled, names: Labels | None, groups: Ints) -> tuple[Flags, Flags]:
    """By row, whether it was chosen, and whether its task was answered."""
    marks = parsed.texts[chosen]
    numbers, place = _numbers(marks), _places(groups)
    is_given = ~np.isnan(numbers)
    if set(np.unique(numbers[is_given])) <= {0, 1}:
        # Where a mark is the only thing ever written, a task without one is a choice of nothing.
        return numbers == 1, (np.bincount(groups, is_given) > 0)[groups] | ~(numbers == 0).any()
    if not place.any():
        cause = "the answers are no yes or no, and no column numbers the tasks. Name that with"
        way_out = "or, if each row is a task, head the columns as in price.1 and price.2"
        raise parsed.notes.error(f"{cause} {spelled(columns={'task': 'HEADER'})} {way_out}.", column=chosen.header)
    # The chosen alternative's number or name, in the task's first row or in all of them.
    first = np.flatnonzero(place == 0)[groups]
    for row in np.flatnonzero(is_given & (numbers != 0) & (marks.codes != marks.codes[first]))[:1]:
        cause = f"{quote(marks.at(row))} is neither a flag nor the task's one answer."
        way_out = (
            "Write 1 for the chosen row and 0 for the others, or the chosen alternative's number in the first row."
        )
        raise parsed.error(f"{cause} {way_out}", row, chosen)
    is_chosen = place + 1 == numbers[first]
    if names and set(marks.texts) & set(names.texts):
        code_of = {text: code for code, text in enumerate(names.texts)}
        is_chosen = np.array([code_of.get(text, -1) for text in marks.texts])[marks.codes[first]] == names.codes
    is_nothing = (
        (numbers[first] == 0) | (numbers[first] == np.bincount(groups)[groups] + 1) | is_named_none(marks)[first]
    )
    for row in np.flatnonzero(is_given[first] & ~is_nothing & (np.bincount(groups, is_chosen) == 0)[groups])[:1]:
        cause = f"{quote(marks.at(row))} is no alternative of this task. Give one of them, or 0 for buying nothing."
        raise parsed.error(cause, row, chosen)
    return is_chosen, is_given[first]
