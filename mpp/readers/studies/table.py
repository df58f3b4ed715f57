"""Reads the part-worths that a study names, from a table of any shape and format."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpp.errors import InputError
from mpp.readers import limits, source
from mpp.readers.formats.grid import Grid
from mpp.readers.layouts.consumers import fill_weights
from mpp.readers.notes import Notes, Options, quote, suggest
from mpp.readers.studies import shapes
from mpp.readers.tables import vocabulary
from mpp.readers.tables.header import Head, open_table
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.records import Records
from mpp.readers.tables.table import read_table
from mpp.runtime.arrays import Floats, Indices


class PartWorths(NamedTuple):
    columns: dict[str, Floats]  # by the name that was asked for, a number for each respondent, class or draw
    weights: Floats
    ids: Sequence[str] | None  # one may repeat
    lines: Indices
    notes: Notes


def read_part_worths(path: source.Path, wanted: Sequence[str], options: Options) -> PartWorths:
    grid, head, notes = open_table(path, options, [*options.columns.values(), *wanted])
    planner = Planner(head, options, (), notes)
    try:
        positions = {name: _column(name, planner) for name in wanted}
    except InputError:
        found = shapes.in_rows(planner)
        if found is None or len(set(wanted) & set(planner.headers)) > len(wanted) / 2 or not _lists(found, wanted):
            raise
        return _from_rows(found, wanted, grid, head, planner)
    planner.listed |= {planner.headers[position] for position in positions.values()}
    planner.claim_respondent(guess=False)
    keys = {f"column {name}": position for name, position in positions.items()}  # so that none is taken for a role
    table = read_table(grid, head, planner.plan(counts=keys, is_signed=True, ids_repeat=True), options, notes)
    records = table.records
    columns = {name: records.numbers[f"column {name}"] for name in wanted}
    for name, values in columns.items():
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise notes.error("the number is missing. Give one, or delete the row.", int(records.lines[row]), name)
    weights = fill_weights(records.weights, records.lines, table.plan.header("weight"), notes)
    ids = records.labels.get("consumer")
    return PartWorths(columns, weights, ids and ids.by_row(), records.lines, notes)


def _column(name: str, planner: Planner) -> int:
    if name not in planner.headers and name in (names := shapes.numbered(planner.headers)):
        return names.index(name)
    column, *others = planner.named(name, "these numbers")
    if others:
        raise planner.error(f"two columns are named {quote(name)}. Name the first as {quote(f'{column.header} (1)')}.")
    return column.position


def _lists(found: shapes.InRows, wanted: Sequence[str]) -> bool:
    """Whether some of the names seem to stand in the rows."""
    if found.person and shapes.has_levels_in_rows(found):  # The first rows may all be of one level.
        return True
    levels = set(map(vocabulary.words_of, found.level.texts)) - {""}
    return any(f" {vocabulary.words_of(name)}".endswith(f" {level}") for name in wanted for level in levels)


def whole_sample(grid: Grid, head: Head, planner: Planner) -> shapes.Sample | None:
    """For a long table that is sorted by level, and so shows only some levels in its first rows."""
    found = shapes.in_rows(planner)
    if (
        found
        and found.person
        and shapes.has_levels_in_rows(found)
        and len(found.level.runs) == len(set(found.level.texts))
    ):
        _, placed, table = _read_rows(found, grid, head, planner)
        return shapes.sample_from(placed, table, is_headed=True)
    return None


def _read_rows(found: shapes.InRows, grid: Grid, head: Head, planner: Planner) -> tuple[Records, shapes.Placed, Floats]:
    keys = ("attribute", "level", "person")
    planner.roles.pop("consumer", None)
    if found.person:
        planner.claim("weight")
    labels = {key: column.position for key, column in zip(keys, found[:3], strict=True) if column}
    counts = {f"column {column.position}": column.position for column in found.values}
    plan = planner.plan(labels=labels, counts=counts, is_signed=True)
    records = read_table(grid, head, plan, planner.options, planner.notes).records
    blank = [""] * len(records.lines)
    placed = shapes.place(*(records.labels[key].by_row() if key in labels else blank for key in keys))
    size, where = len(placed.people) * len(counts) * len(placed.names), planner.notes.where()
    limits.require_at_most(size, limits.UTILITIES, where, "numbers (respondents times levels)", "Give fewer.")
    return records, placed, shapes.spread(placed, np.column_stack([records.numbers[key] for key in counts]))


def _from_rows(found: shapes.InRows, wanted: Sequence[str], grid: Grid, head: Head, planner: Planner) -> PartWorths:
    notes = planner.notes
    records, placed, table = _read_rows(found, grid, head, planner)
    firsts = np.unique(placed.slots, return_index=True)[1].repeat(len(found.values))
    ids = [person or column.header for person in placed.people for column in found.values]
    bare = dict(zip(placed.levels, records.labels["level"].by_row(), strict=True))
    places = {name: _level(name, placed.names, bare, notes) for name in wanted}
    for name, at in places.items():
        for row in np.flatnonzero(np.isnan(table[:, at]))[:1]:
            raise notes.error(f"{quote(ids[row])} has no number for {quote(name)}. Give her one for each level.")
    weights = None if records.weights is None else records.weights[firsts]
    for at, name in enumerate(placed.names):
        is_weight = vocabulary.likeness(name, "weight") or re.fullmatch(shapes.CLASS_SIZE, name, re.IGNORECASE)
        if is_weight and at not in places.values() and table[:, at].min() >= 0:
            weights = table[:, at]
    lines, has_ids = records.lines[firsts], found.person or len(found.values) > 1
    columns = {name: table[:, at] for name, at in places.items()}
    return PartWorths(columns, fill_weights(weights, lines, None, notes), ids if has_ids else None, lines, notes)


def _level(name: str, names: list[str], bare: dict[int, str], notes: Notes) -> int:
    """By its full name, by the same words, or by the level alone where no other attribute has it."""
    words = vocabulary.words_of(name)
    found = (
        [at for at, other in enumerate(names) if other == name]
        or [at for at, other in enumerate(names) if vocabulary.words_of(other) == words]
        or [at for at, level in bare.items() if vocabulary.words_of(level) == words]
    )
    if len(found) != 1:
        cause = f"{'several levels are' if found else 'no level is'} named {quote(name)}."
        raise notes.error(f"{cause} {suggest(name, [names[at] for at in found] or names)}")
    return found[0]
