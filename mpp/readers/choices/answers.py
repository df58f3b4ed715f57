"""The layout in two files: a design, and answers with a row for each respondent and a column for each task."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import is_missing
from mpp.readers.cells.labels import Labels
from mpp.readers.choices.design import FIXED, Design, chosen_row
from mpp.readers.choices.names import NONE, is_named_none
from mpp.readers.choices.sheet import Parsed, Sheet
from mpp.readers.choices.shown import Shown, numbered_people, rows_of
from mpp.readers.notes import Notes, counted, quote, quote_all
from mpp.readers.tables.choice_words import ANSWER, VERSION
from mpp.readers.tables.sampled import Sampled

# A task's number ends the header of its answers. Sawtooth adds "_none" for "would you really buy it?".
_NUMBERED = re.compile(r"(?i)(?P<stem>.*?)(?P<number>\d{1,9})(?P<buys>[ _.]?(?:none|buy|dual))?")


class _Question(NamedTuple):
    column: Sampled
    buys: Sampled | None  # the answers to "would you really buy it?"
    number: int  # of the task in the design
    is_fixed: bool  # whether the task is the same in all versions


def read(sheet: Sheet, design_sheet: Sheet) -> Shown:
    design = Design(design_sheet)
    person = sheet.take_person(has_rows=False)
    weight, version = sheet.take_weight(person), person if design.is_by_person else sheet.take("version", VERSION)
    asked = _questions(sheet, design)
    versions = design.versions - {FIXED} if any(question.is_fixed for question in asked) else design.versions
    if version is None and len(versions) > 1:
        raise sheet.lacking("consumer" if design.is_by_person else "version", "which of the design's versions she saw")
    given = sheet.read([person, version, *(c for q in asked for c in (q.column, q.buys))], weight=weight)
    everyone = np.arange(len(given.lines))
    seen = given.texts[version].by_row() if version and len(versions) > 1 else [max(design.versions)] * len(everyone)
    found = [(at, *row) for at, question in enumerate(asked) for row in _rows(question, given, seen, design)]
    if not found:
        raise sheet.notes.error("no task is answered. Give the number of the alternative that she chose.")
    questions, owners, rows, is_chosen = np.array(found).T
    declined = [given.declined(question.buys, everyone) for question in asked]
    is_declined = np.array([np.zeros(len(everyone), bool) if own is None else own for own in declined])
    people = given.names(person) or numbered_people(len(everyone))
    weights, tasks = given.weights(weight, people), owners * len(asked) + questions
    _warn_of_rows(given, people, len(everyone) * len(asked) - len(np.unique(tasks)))
    design_sheet.notes.warnings[:0] = sheet.notes.warnings
    return Shown(
        notes=design_sheet.notes,
        lines=design.parsed.lines[rows],
        person=people.take(owners),  # which drops those who answered nothing
        weights=None if weights is None else weights[owners],
        task=tasks,
        is_chosen=is_chosen == 1,
        is_none=is_named_none(design.names)[rows] if design.names else np.zeros(len(rows), bool),
        is_declined=is_declined[questions, owners] if any(question.buys for question in asked) else None,
        attributes={name: rows_of(column, rows) for name, column in design.columns.of(design.parsed).items()},
        uses=design.columns.uses,
    )


def _rows(question: _Question, given: Parsed, seen: list[str], design: Design) -> Iterator[tuple[int, int, bool]]:
    """For one task: each respondent, each row of the design that she saw, and whether she chose it."""
    column = question.column
    for owner, answer in enumerate(given.texts[column].by_row()):
        if is_missing(answer) and not NONE.fullmatch(answer):
            continue
        version = FIXED if question.is_fixed else seen[owner]
        if (offer := design.offers.get((version, question.number))) is None:
            cause = f"the design has no task {question.number}{f' in version {quote(version)}' * (version != '')}."
            way_out = f"Give the design that was fielded, or {spelled(ignore=[column.header])}."
            raise given.error(f"{cause} {way_out}", owner, column)
        if (chosen := chosen_row(answer, offer)) is None:
            cause = (
                f"{quote(answer)} is none of the task's alternatives. Give one of {quote_all(list(offer))}, or none."
            )
            raise given.error(f"{cause} If it means no answer, give {spelled(missing=[answer])}.", owner, column)
        yield from ((owner, row, row == chosen) for row in offer.values())


def _warn_of_rows(given: Parsed, people: Labels, unanswered: int) -> None:
    if unanswered:
        given.notes.warn(f"left out {counted(unanswered, 'task')} with no answer.")
    for row in np.flatnonzero(np.bincount(people.codes)[people.codes] > 1)[-1:]:
        cause = f"{quote(people.at(row))} has several rows, which are all read as her answers."
        given.notes.warn(f"{cause} If one is a copy, delete it.", int(given.lines[row]))


def _questions(sheet: Sheet, design: Design) -> list[_Question]:
    split = {column: found for column in sheet.free if (found := _NUMBERED.fullmatch(column.header))}
    buys = {(found["stem"], found["number"]): column for column, found in split.items() if found["buys"]}
    named = sheet.named("chosen")
    for column in [column for column in named if column not in split][:1]:
        way_out = f"Name the answers to all tasks, as in {spelled(columns={'chosen': 'Q4_*'})}."
        raise sheet.notes.error(f"the header does not end in a task's number. {way_out}", column=column.header)
    series: dict[str, list[Sampled]] = defaultdict(list)
    for column in named or split:
        if not split[column]["buys"]:
            series[split[column]["stem"]].append(column)
    asked = []
    for stem in series if named else _stems_of_answers(series, len(design.tasks()), sheet.notes):
        columns, is_fixed = sorted(series[stem], key=lambda c: int(split[c]["number"])), "fixed" in stem.lower()
        numbers = _task_numbers(
            {c.header: int(split[c]["number"]) for c in columns}, design.tasks(is_fixed), sheet.notes
        )
        for column, number in zip(columns, numbers, strict=True):
            asked.append(_Question(column, buys.get((stem, split[column]["number"])), number, is_fixed))
    return sorted(asked, key=lambda question: question.column.position)


def _stems_of_answers(series: dict[str, list[Sampled]], tasks: int, notes: Notes) -> list[str]:
    """The one series of columns that answers the design's tasks, and Sawtooth's fixed tasks beside it."""
    rivals = {stem: columns for stem, columns in series.items() if "fixed" not in stem.lower()}
    usual = [stem for stem, columns in rivals.items() if columns[0].is_named(rf"{ANSWER}|c \d+")]
    stems = usual or [stem for stem, columns in rivals.items() if len(columns) == tasks]
    firsts, way_out = [series[stem][0].header for stem in stems], f"as in {spelled(columns={'chosen': 'Q4_*'})}."
    if len(stems) != 1:
        fault = f"{quote_all(firsts)} could each begin" if stems else "no numbered columns hold"
        raise notes.error(f"{fault} the answers to the design's tasks. Name them, {way_out}")
    if not usual:
        notes.warn(
            f"the columns from {quote(firsts[0])} on are read as the answers. If others are, name them, {way_out}"
        )
    twin = stems[0].lower().replace("random", "fixed")
    return [stem for stem in series if stem == stems[0] or stem.lower() == twin]


def _task_numbers(numbers: dict[str, int], tasks: list[int], notes: Notes) -> list[int]:
    """`numbers` are those in the headers, rising. They may count other questions too, as from Q4.3 to Q4.12."""
    if len(numbers) == len(tasks) and list(numbers.values()) != tasks:
        notes.warn(f"{quote(next(iter(numbers)))} is read as the design's task {tasks[0]}, and so on in order.")
        return tasks
    if unasked := sorted(set(tasks) - set(numbers.values())):
        notes.warn(f"no column answers {counted(len(unasked), 'task')} of the design, such as task {unasked[0]}.")
    return list(numbers.values())
