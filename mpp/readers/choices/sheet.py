"""One table of a choice study: which column has which role, and the columns once they are parsed."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpp.errors import InputError
from mpp.readers import source
from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import is_missing
from mpp.readers.cells.answers import verdict_of
from mpp.readers.cells.labels import Labels
from mpp.readers.choices.request import Request
from mpp.readers.choices.shown import Column
from mpp.readers.notes import Notes, quote, quote_all, suggest
from mpp.readers.tables.choice_words import ALTERNATIVE, PERSON, TASK
from mpp.readers.tables.header import open_table
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.sampled import Sampled
from mpp.readers.tables.table import read_table
from mpp.runtime.arrays import Flags, Floats, Indices, Ints
from mpp.wording import option

_ALSO_FEATURES = r"screen|card|trial|package|option"  # These may name a feature of a product, as well as a task.
_MOSTLY = 0.9


class Parsed(NamedTuple):
    """Each method that takes a column which may be absent gives None for it."""

    texts: dict[Sampled, Labels]
    numbers: dict[Sampled, Floats]
    lines: Indices
    notes: Notes

    def column(self, column: Sampled) -> Column:
        return self.numbers[column] if column in self.numbers else self.texts[column]

    def names(self, column: Sampled | None) -> Labels | None:
        if column and "" in (labels := self.texts[column]).texts:
            raise self.error(
                "the cell is empty. Fill it on every row.", labels.first_row(labels.texts.index("")), column
            )
        return self.texts[column] if column else None

    def weights(self, column: Sampled | None) -> Floats | None:
        return self.numbers[column] if column else None

    def declined(self, column: Sampled | None, tasks: Ints) -> Flags | None:
        """By row, whether her answer to its task's "would you really buy it?" is no."""
        if column is None:
            return None
        answers, said = self.texts[column], []
        for code, text in enumerate(answers.texts):
            verdict = verdict_of("no" if text == "2" else text)  # Sawtooth numbers the two answers from 1.
            if not (verdict or is_missing(text)):
                cause = f"{quote(text)} is not a yes or a no. Write yes and no, or 1 and 0."
                raise self.error(cause, answers.first_row(code), column)
            said.append((bool(verdict), bool(verdict and verdict.accepts)))
        is_given, is_yes = (np.bincount(tasks, flags) > 0 for flags in np.array(said)[answers.codes].T)
        return (is_given & ~is_yes)[tasks]

    def error(self, cause: str, row: int, column: Sampled) -> InputError:
        return self.notes.error(cause, int(self.lines[row]), column.header)


class Sheet:
    def __init__(self, path: source.Path, request: Request, is_design: bool = False) -> None:
        self.request = request
        # A sheet's name is for the file of choices alone.
        options = replace(
            request.options, columns={}, only=(), ignore=(), sheet=None if is_design else request.options.sheet
        )
        self._grid, self._head, self.notes = open_table(path, options, list(request.options.columns.values()))
        self._planner = planner = Planner(self._head, options, (), self.notes)
        ignored = request.matching("ignore", planner.headers)
        self.free = [column for column in planner.free if column.header not in ignored]
        for column in self.free:
            if not column.header:
                cause = f"column {column.position + 1} has no header."
                raise planner.error(f"{cause} Name it, or give {spelled(ignore=[''])}.")
            if planner.headers.count(column.header) > 1:
                raise planner.error(f"two columns are named {quote(column.header)}. Rename one.")

    def named(self, role: str) -> list[Sampled]:
        """The columns that the options give this role."""
        columns = [column for column in self._planner.columns if column in self.free or role == "consumer"]
        headers = self.request.matching(role, (column.header for column in columns))
        return [column for column in columns if column.header in headers]

    def find(self, role: str, *patterns: str, fits: Callable[[Sampled], object] = lambda _: True) -> Sampled | None:
        """The column that the options name, or else the first that fits and has a usual header."""
        found, given = self.named(role), self.request.options.columns
        if len(found) > 1:
            raise self.notes.error(
                f"{quote_all([column.header for column in found])} cannot all be the {role}. Name one."
            )
        if found or (role in given and role != "version"):
            return found[0] if found else None
        others = {header.casefold() for header in given.values()}
        free = [column for column in self.free if column.header.casefold() not in others and column.answers]
        return next(
            (column for pattern in patterns for column in free if column.is_named(pattern) and fits(column)), None
        )

    def take(self, role: str, *patterns: str, fits: Callable[[Sampled], object] = lambda _: True) -> Sampled | None:
        column = self.find(role, *patterns, fits=fits)
        self.free = [other for other in self.free if other is not column]
        return column

    def take_person(self, has_rows: bool) -> tuple[Sampled | None, Sampled | None]:
        """Her id and her weight. `has_rows` says that she has several rows, so that a row's own number is no id."""
        person = self.take("consumer", PERSON, fits=lambda column: not (has_rows and column.is_unique))
        person = person or self._planner.roles.get("consumer")

        def is_hers(column: Sampled) -> bool:  # "Weight" may also be an attribute.
            return column.is_numeric and not (person and column.varies_within(person))

        return person, self.take("weight", r"(?:\w+ )?(?:weights?|wt|wgt)", fits=is_hers)

    def guess_person(self) -> Sampled | None:
        """The first column, once the other roles are taken, if each of its values has a stretch of rows."""
        if not (self.free and self.free[0].position == 0 and self.free[0].has_runs):
            return None
        self.notes.warn(f"{quote(self.free[0].header)} is read as the respondent's id, since its rows stand together.")
        return self.free.pop(0)

    def take_task(self) -> Sampled | None:
        def fits(column: Sampled) -> bool:
            lengths = np.bincount(np.diff([*column.runs, len(column.cells)]))
            has_even_runs = lengths.argmax() > 1 and lengths.max() >= _MOSTLY * len(column.runs)
            return bool(has_even_runs) or not column.is_named(_ALSO_FEATURES)

        return self.take("task", TASK, fits=fits)

    def take_alternative(self, *more: str) -> Sampled | None:
        def fits(column: Sampled) -> bool:
            return len(column.runs) == len(column.cells) or not column.is_named(_ALSO_FEATURES)

        return self.take("alternative", ALTERNATIVE, *more, fits=fits)

    def lacking(self, role: str, what: str) -> InputError:
        if header := self.request.options.columns.get(role):
            known = self._planner.headers
            return self.notes.error(f"there is no column {quote(header)} for the {role}. {suggest(header, known)}")
        way_out = f"Name it with {spelled(columns={role: 'HEADER'})}"
        if role == "chosen":
            way_out += f", or give {option('design')} if the tasks are in another file"
        return self.notes.error(f"no column is known to hold {what}. {way_out}.")

    def read(self, texts: Iterable[Sampled | None], numbers: Iterable[Sampled | None]) -> Parsed:
        worded, counted = ({f"column {c.position}": c for c in columns if c} for columns in (texts, numbers))
        labels, counts = ({key: column.position for key, column in own.items()} for own in (worded, counted))
        self._planner.roles.clear()
        plan = self._planner.plan(labels=labels, counts=counts, is_signed=True)
        records = read_table(self._grid, self._head, plan, self._planner.options, self.notes).records
        return Parsed(
            {c: records.labels[key].renamed(lambda text: str(plan.missing.blanked(text))) for key, c in worded.items()},
            {column: records.numbers[key] for key, column in counted.items()},
            records.lines,
            self.notes,
        )


def is_quantity(column: Sampled, is_levels: bool) -> bool:
    """Whether to parse an attribute as numbers. A few words among many numbers are faults, and not levels."""
    return not is_levels and bool(column.values) and len(column.values) >= 0.98 * len(column.answers)
