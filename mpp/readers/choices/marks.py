"""The column of choices in the long layout, which holds flags or the chosen alternatives' numbers or names."""

import re

import numpy as np

from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import parse_amount
from mpp.readers.cells.answers import verdict_of
from mpp.readers.cells.labels import Labels
from mpp.readers.choices.names import NONE, is_named_none, ranks_of
from mpp.readers.choices.sheet import Parsed
from mpp.readers.notes import quote
from mpp.readers.tables.sampled import Sampled
from mpp.runtime.arrays import Flags, Floats, Ints, starts_of

_A_NAME = -1  # in place of the number of a mark that is neither a number nor a flag
_HOW_TO_MARK = "Write 1 for the chosen row and 0 for the others"


def numbers_of(marks: Labels) -> Floats:
    """By row: a number as it is, 1 for a yes and 0 for a no, and NaN for a blank."""
    return np.array(list(map(_number, marks.texts)))[marks.codes]


def _number(mark: str) -> float:
    if NONE.fullmatch(mark):
        return _A_NAME
    if (value := parse_amount(mark).roughly(".")) is not None:
        return value
    if verdict := verdict_of(mark):
        return verdict.accepts
    if found := re.fullmatch(r"x|(not? |un)?(?:chosen|selected|picked|checked)", mark.casefold()):
        return not found[1]
    return _A_NAME


def places_in(groups: Ints, ranks: Ints | None = None) -> Ints:
    """Each row's place in its group, from 0: by its rank, or else in the order of the file."""
    order = np.argsort(groups, kind="stable") if ranks is None else np.lexsort((ranks, groups))
    places = np.empty(len(groups), np.int64)
    places[order] = np.arange(len(groups)) - starts_of(np.bincount(groups))[groups[order]]
    return places


def chosen_rows(parsed: Parsed, chosen: Sampled, names: Labels | None, tasks: Ints) -> tuple[Flags, Flags]:
    """By row, whether it was chosen, and whether its task was answered."""
    numbers = numbers_of(parsed.texts[chosen])
    used = set(np.unique(numbers[~np.isnan(numbers)]))

    def in_task(flags: Flags) -> Flags:
        return (np.bincount(tasks, flags) > 0)[tasks]

    if used == {1, 2} and (in_task(numbers == 1) & in_task(numbers == 2)).any():
        is_chosen = numbers == _rarer_flag(numbers, parsed, chosen)
    elif used <= {0, 1} or used == {0, 100}:
        is_chosen = numbers > 0
    else:
        return _named_rows(parsed, chosen, names, tasks)
    # Where a mark is the only thing ever written, a task without one is a choice of nothing.
    is_doubtful = np.isnan(numbers) & (len(used) > 1)
    return is_chosen, in_task(is_chosen) | ~in_task(is_doubtful)


def _rarer_flag(numbers: Floats, parsed: Parsed, chosen: Sampled) -> int:
    """Questionnaires number a yes 1 and a no 2, and R the other way round. Most rows are not chosen."""
    ones, twos = (numbers == 1).sum(), (numbers == 2).sum()
    if ones == twos:
        raise parsed.notes.error(f"either 1 or 2 could mark the choice. {_HOW_TO_MARK}.", column=chosen.header)
    flag = 1 if ones < twos else 2
    parsed.notes.warn(f"{flag} is read as chosen, and {3 - flag} as not chosen.", column=chosen.header)
    return flag


def _named_rows(parsed: Parsed, chosen: Sampled, names: Labels | None, tasks: Ints) -> tuple[Flags, Flags]:
    """The same, where a task's first row or all its rows give the chosen alternative's number or name."""
    sizes, places = np.bincount(tasks)[tasks], places_in(tasks, ranks_of(names))
    if sizes.max() == 1:
        cause = "the answers are not yes or no, and each task has one row. Name the column of tasks with"
        way_out = "or, if each row is a task, head the columns as in price.1 and price.2"
        raise parsed.notes.error(f"{cause} {spelled(columns={'task': 'HEADER'})} {way_out}.", column=chosen.header)
    answers = _answers(parsed, chosen, tasks, places)
    numbers = numbers_of(answers)
    if names and any(text in names.texts and not NONE.fullmatch(text) for text in answers.texts):
        code_of = {text: code for code, text in enumerate(names.texts)}
        is_chosen = np.array([code_of.get(text, -1) for text in answers.texts])[answers.codes] == names.codes
    else:
        is_chosen = places + 1 == numbers
    is_answered = ~np.isnan(numbers)
    is_nothing = (numbers == 0) | (numbers == sizes + 1) | is_named_none(answers)
    for row in np.flatnonzero(is_answered & ~is_nothing & (np.bincount(tasks, is_chosen) == 0)[tasks])[:1]:
        cause = f"{quote(answers.at(row))} is no alternative of this task. Give one of them, or none."
        raise parsed.error(cause, row, chosen)
    return is_chosen, is_answered


def _answers(parsed: Parsed, chosen: Sampled, tasks: Ints, places: Ints) -> Labels:
    """By row, its task's one answer. Any other row of the task holds the same, or 0, or nothing."""
    marks = parsed.texts[chosen]
    is_filled = np.nan_to_num(numbers_of(marks)) != 0
    for own_places in (places, places_in(tasks)):  # The first row may be the first by its number, or in the file.
        firsts = np.flatnonzero(own_places == 0)
        codes = marks.codes[firsts[np.argsort(tasks[firsts])]][tasks]
        if not (is_stray := is_filled & (marks.codes != codes)).any():
            return Labels(codes, marks.texts)
    row = int(is_stray.argmax())
    cause = f"{quote(marks.at(row))} is neither a flag nor the task's one answer."
    raise parsed.error(f"{cause} {_HOW_TO_MARK}, or the chosen alternative's number in the first row.", row, chosen)
