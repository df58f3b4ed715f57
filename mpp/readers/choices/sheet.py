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
from mpp.readers.choices.names import NONE
from mpp.readers.choices.request import Request
from mpp.readers.choices.shown import Column
from mpp.readers.layouts.consumers import fill_weights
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
_NEARLY_ALL = 0.98


class Parsed(NamedTuple):
    """Each method that takes a column which may be absent gives None for it."""

    texts: dict[Sampled, Labels]
    numbers: dict[Sampled, Floats]
    lines: Indices
    notes: Notes

    def column(self, column: Sampled) -> Column:
        return self.numbers[column] if column in self.numbers else self.texts[column]

    def names(self, column: Sampled | None) -> Labels | None:
        if column is None:
            return None
        labels = self.texts[column]
        if "" in labels.texts:
            row = labels.first_row(labels.texts.index(""))
            raise self.error("the cell is empty. Fill it on every row.", row, column)
        return labels

    def weights(self, column: Sampled | None, people: Labels) -> Floats | None:
        """By row. One of her rows is enough to give her weight."""
        if column is None:
            return None
        values, weights = self.numbers[column], np.full(len(people.texts), np.nan)
        rows = np.flatnonzero(~np.isnan(values))
        weights[people.codes[rows[::-1]]] = values[rows[::-1]]
        for row in rows[(values[rows] != weights[people.codes[rows]]) | (values[rows] < 0)][:1]:
            cause = f"{quote(people.at(row))} has the weight {values[row]:g} here."
            raise self.error(f"{cause} Give her one weight, of 0 or more.", row, column)
        first_rows = np.unique(people.codes, return_index=True)[1]
        return fill_weights(weights, self.lines[first_rows], column.header, self.notes)[people.codes]

    def declined(self, column: Sampled | None, tasks: Ints) -> Flags | None:
        """By row, whether the column answers its task with a no, and nowhere with a yes."""
        if column is None:
            return None
        answers, said = self.texts[column], []
        for code, text in enumerate(answers.texts):
            verdict = verdict_of("no" if text == "2" or NONE.fullmatch(text) else text)  # Sawtooth's no is 2.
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
        # R writes the names of the rows first, with no header.
        self.free = [c for c in self.free if c.header or c.position or not c.is_unique]
        for column in self.free:
            if not column.header:
                cause = f"column {column.position + 1} has no header."
                raise planner.error(f"{cause} Name it, or give {spelled(ignore=[''])}.")
            if planner.headers.count(column.header) > 1:
                raise planner.error(f"two columns are named {quote(column.header)}. Rename one.")

    def named(self, role: str) -> list[Sampled]:
        """The columns that the options give this role."""
        # The planner sets aside an index and a platform's own columns, any of which may be her id.
        aside = set(self._planner.columns) - set(self._planner.free) if role == "consumer" else set()
        columns = [column for column in self._planner.columns if column in self.free or column in aside]
        headers = self.request.matching(role, (column.header for column in columns))
        return [column for column in columns if column.header in headers]

    def find(self, role: str, *patterns: str, fits: Callable[[Sampled], object] = lambda _: True) -> Sampled | None:
        """The column that the options name, or else the first that fits and has a usual header."""
        found, given = self.named(role), self.request.options.columns
        if len(found) > 1:
            headers = quote_all([column.header for column in found])
            raise self.notes.error(f"{headers} cannot all be the {role}. Name one.")
        if found or (role in given and role != "version"):  # Two files may head their versions differently.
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

    def take_person(self, has_rows: bool) -> Sampled | None:
        """`has_rows` says that she has several rows, so that a row's own number is no id."""
        surer = rf"(?!id$)(?:{PERSON})"  # A bare "id" may be the task's or the row's.
        person = self.take("consumer", surer, PERSON, fits=lambda column: not (has_rows and column.is_unique))
        return person or self._planner.roles.get("consumer")

    def take_weight(self, owner: Sampled | None) -> Sampled | None:
        """A weight that varies among the rows of one `owner` is an attribute."""

        def fits(column: Sampled) -> bool:
            if owner is None or not column.is_numeric:
                return column.is_numeric
            pairs = {(who, text) for who, text in zip(owner.texts, column.texts, strict=True) if not is_missing(text)}
            return len(pairs) == len(dict(pairs))

        return self.take("weight", r"(?:\w+ )?(?:weights?|wt|wgt)", fits=fits)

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

    def read(
        self,
        texts: Iterable[Sampled | None],
        numbers: Iterable[Sampled] = (),
        prices: Iterable[Sampled] = (),
        weight: Sampled | None = None,
    ) -> Parsed:
        worded, counted, priced = (
            {str(c.position): c for c in own if c} for own in (texts, [*numbers, weight], prices)
        )
        labels, counts, amounts = ({key: c.position for key, c in own.items()} for own in (worded, counted, priced))
        self._planner.roles.clear()
        plan = self._planner.plan(labels=labels, counts=counts, amounts=amounts, is_signed=True)
        table = read_table(self._grid, self._head, plan, self._planner.options, self.notes)
        records = table.records
        table.check("", records, self.notes)
        return Parsed(
            {c: records.labels[key].renamed(lambda text: str(plan.missing.blanked(text))) for key, c in worded.items()},
            {column: records.numbers[key] for key, column in (counted | priced).items()},
            records.lines,
            self.notes,
        )


def is_quantity(column: Sampled) -> bool:
    """Whether to parse an attribute as numbers. A few words among many numbers are faults, and not levels."""
    return bool(column.values) and len(column.values) >= _NEARLY_ALL * len(column.answers)
