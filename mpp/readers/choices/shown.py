"""The alternatives that people were shown, which is what every layout comes to."""

from typing import Any, NamedTuple

import numpy as np

from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import is_missing
from mpp.readers.cells.labels import Labels
from mpp.readers.choices.names import ranks_of
from mpp.readers.choices.request import Uses
from mpp.readers.notes import Notes, counted
from mpp.runtime.arrays import Flags, Floats, Indices, Ints

ALTERNATIVE = "alternative"  # the name of the attribute that the alternatives of the wide layout are

Column = Labels | Floats  # NaN where a number is blank


class Shown(NamedTuple):
    """A row is an alternative, and rows may be in any order."""

    notes: Notes  # of the file that describes the alternatives
    lines: Indices
    person: Labels
    weights: Floats | None  # by row
    task: Ints  # rising in the order in which each person answered
    is_chosen: Flags
    is_none: Flags  # as far as its name tells
    is_declined: Flags | None  # whether she would not really buy her choice, if she was asked
    attributes: dict[str, Column]
    uses: Uses

    def take(self, rows: Ints, renumbers: bool = True) -> "Shown":
        """If it `renumbers`, the people who are left are numbered anew in the order of their first rows."""
        arrays: dict[str, Any] = {
            key: values[rows] for key, values in self._asdict().items() if isinstance(values, np.ndarray)
        }
        person = self.person.take(rows) if renumbers else Labels(self.person.codes[rows], self.person.texts)
        attributes = {name: rows_of(column, rows) for name, column in self.attributes.items()}
        return self._replace(**arrays, person=person, attributes=attributes)

    def answered(self, is_answered: Flags) -> "Shown":
        if not is_answered.any():
            raise self.notes.error("no task is answered. Check the column of choices.")
        if is_answered.all():
            return self
        skipped = counted(len(np.unique(self.task[~is_answered])), "task")
        self.notes.warn(f"left out {skipped} with no answer.", int(self.lines[~is_answered].min()))
        return self.take(np.flatnonzero(is_answered))


def rows_of(column: Column, rows: Ints) -> Column:
    return Labels(column.codes[rows], column.texts) if isinstance(column, Labels) else column[rows]


def is_blank(column: Column) -> Flags:
    """Among words, "None" and "-" are no blanks: they may be levels, as of a warranty."""
    if not isinstance(column, Labels):
        return np.isnan(column)
    return np.array([is_missing(text) and text.casefold() not in ("none", "-") for text in column.texts])[column.codes]


def in_order(tasks: Ints, names: Labels | None) -> Ints:
    """Numbered tasks were answered in the order of their numbers, and others in the order of the file."""
    ranks = ranks_of(names)
    return tasks if ranks is None else ranks * (tasks.max() + 1) + tasks


def tasks_advice() -> str:
    """For rows that were perhaps taken for one task only because a column was not recognised."""
    return f"name the columns that tell tasks apart with {spelled(columns={'consumer': 'HEADER', 'task': 'HEADER'})}"


def numbered_people(count: int) -> Labels:
    return Labels(np.arange(count, dtype=np.int32), [str(number + 1) for number in range(count)])
