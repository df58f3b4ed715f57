"""The layout in two files: a design with a row for each alternative, and answers with a row for each respondent."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import is_missing
from mpp.readers.cells.labels import Labels
from mpp.readers.choices.long import Attributes
from mpp.readers.choices.sheet import Parsed, Sheet
from mpp.readers.choices.shown import NONE, Shown, is_named_none, numbered_people, rows_of
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables.choice_words import ANSWER, VERSION
from mpp.readers.tables.sampled import Sampled

# A task's number ends the header of its answers. Sawtooth adds "_none" for "would you really buy it?".
_NUMBERED = re.compile(r"(?i)(?P<stem>.*?)(?P<number>\d+)(?P<buys>[ _.]?(?:none|buy|dual))?")
_FIXED = "0"  # Sawtooth's version for the tasks that everyone sees


class _Design:
    def __init__(self, sheet: Sheet) -> None:
        version, task, alternative = sheet.take("version", VERSION), sheet.take_task(), sheet.take_alternative("choice")
        if task is None:
            raise sheet.lacking("task", "the number of the task")
        self.attributes = Attributes(sheet, alternative)
        self.parsed = sheet.read([version, task, alternative, *self.attributes.texts], self.attributes.numbers)
        versions, tasks, self.names = map(self.parsed.names, (version, task, alternative))
        count = len(self.parsed.lines)
        versions_by_row, tasks_by_row, names = (
            own.by_row() if own else [""] * count for own in (versions, tasks, self.names)
        )
        self.offers: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)  # by version and task, each name's row
        for row, (own_version, own_task, name) in enumerate(zip(versions_by_row, tasks_by_row, names, strict=True)):
            offer = self.offers[own_version, own_task]
            if offer.setdefault(name or str(len(offer) + 1), row) != row:
                way_out = f"Keep one row, or name the design's versions with {spelled(columns={'version': 'HEADER'})}."
                raise self.parsed.error(f"this task has the alternative {quote(name)} twice. {way_out}", row, task)
        self.versions = set(versions_by_row)


def read(sheet: Sheet, design_sheet: Sheet) -> Shown:
    design = _Design(design_sheet)
    (person, weight), version = sheet.take_person(has_rows=False), sheet.take("version", VERSION)
    has_versions = len(design.versions - {_FIXED}) > 1
    if version is None and has_versions:
        raise sheet.lacking("version", "the version of the design that she saw")
    asked = _answer_columns(sheet, {number for _, number in design.offers})
    given = sheet.read([person, version, *(column for pair in asked for column in pair)], [weight])
    count = len(given.lines)
    seen = given.texts[version].by_row() if version and has_versions else [max(design.versions)] * count
    found = [(at, *row) for at, (column, _) in enumerate(asked) for row in _rows(column, given, seen, design)]
    if not found:
        raise sheet.notes.error("no task is answered. Give the number of the alternative that she chose.")
    questions, owners, rows, is_chosen = np.array(found).T
    declined = [given.declined(buys, np.arange(count)) for _, buys in asked]
    is_declined = np.array([np.zeros(count, bool) if own is None else own for own in declined])[questions, owners]
    people, weights = given.names(person) or numbered_people(count), given.weights(weight)
    design_sheet.notes.warnings[:0] = sheet.notes.warnings
    return Shown(
        notes=design_sheet.notes,
        lines=design.parsed.lines[rows],
        person=Labels(people.codes[owners], people.texts),
        weights=None if weights is None else weights[owners],
        task=owners * len(asked) + questions,
        is_chosen=is_chosen == 1,
        is_none=is_named_none(design.names)[rows] if design.names else np.zeros(len(rows), bool),
        is_declined=is_declined if any(buys for _, buys in asked) else None,
        attributes={name: rows_of(column, rows) for name, column in design.attributes.of(design.parsed).items()},
        price=design.attributes.price,
        levels=design.attributes.levels,
    ).take(np.arange(len(rows)))  # which drops the people who answered nothing


def _rows(column: Sampled, given: Parsed, seen: list[str], design: _Design) -> Iterator[tuple[int, int, bool]]:
    """For one task: each respondent, each row of the design that she saw, and whether she chose it."""
    number, is_fixed = _number(column), "fixed" in column.header.lower() and _FIXED in design.versions
    for owner, answer in enumerate(given.texts[column].by_row()):
        if is_missing(answer) and not NONE.fullmatch(answer):
            continue
        if (offer := design.offers.get((_FIXED if is_fixed else seen[owner], number))) is None:
            cause = f"the design has no task {number} in version {quote(seen[owner])}."
            raise given.error(f"{cause} Give the design that was fielded.", owner, column)
        if (place := _place(answer, list(offer))) is None:
            cause = f"{quote(answer)} is none of the task's {len(offer)} alternatives."
            raise given.error(f"{cause} Give its number, or {len(offer) + 1} for buying nothing.", owner, column)
        yield from ((owner, row, at == place) for at, row in enumerate(offer.values()))


def _number(column: Sampled) -> str:
    found = _NUMBERED.fullmatch(column.header)
    return str(int(found["number"])) if found else ""


def _answer_columns(sheet: Sheet, tasks: set[str]) -> list[tuple[Sampled, Sampled | None]]:
    """Each task's answers, with those to "would you really buy it?"."""
    split = {column: found for column in sheet.free if (found := _NUMBERED.fullmatch(column.header))}
    buys = {(found["stem"], found["number"]): column for column, found in split.items() if found["buys"]}
    series: dict[str, list[Sampled]] = defaultdict(list)
    for column, found in split.items():
        if not found["buys"] and _number(column) in tasks:
            series[found["stem"]].append(column)
    if not (chosen := [column for column in sheet.named("chosen") if column in split and column not in buys.values()]):
        stems = [
            stem
            for stem, columns in series.items()
            if columns[0].is_named(f"{ANSWER}|c \\d+") and "fixed" not in stem.lower()
        ]
        stems = stems or [stem for stem, columns in series.items() if len(columns) == len(tasks)]
        if len(stems) != 1:
            fault = (
                f"{quote_all([series[stem][0].header for stem in stems])} could each begin"
                if stems
                else "no numbered columns hold"
            )
            raise sheet.notes.error(
                f"{fault} the answers to the design's tasks. Name them, as in {spelled(columns={'chosen': 'Q4_*'})}."
            )
        twin = re.sub("(?i)random", "fixed", stems[0]).lower()
        chosen = [
            column for stem, columns in series.items() if stem == stems[0] or stem.lower() == twin for column in columns
        ]
    return [
        (column, buys.get((split[column]["stem"], split[column]["number"])))
        for column in sorted(chosen, key=lambda c: c.position)
    ]


def _place(answer: str, names: list[str]) -> int | None:
    """The number after the last alternative's is buying nothing, which has no row and so no place among them."""
    if answer in names:
        return names.index(answer)
    if NONE.fullmatch(answer):
        return len(names)
    found = re.fullmatch(r"\D*(\d{1,4})", answer)
    return int(found[1]) - 1 if found and 1 <= int(found[1]) <= len(names) + 1 and "-" not in answer else None
