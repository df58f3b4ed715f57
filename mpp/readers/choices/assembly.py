"""Checks the alternatives that were shown, and puts them together into tasks with one choice each."""

from collections import Counter

import numpy as np

from mpp.market.choices import Choices
from mpp.readers.advice import spelled
from mpp.readers.cells.labels import Labels
from mpp.readers.choices.attributes import attributes_of
from mpp.readers.choices.shown import NONE, Column, Shown, is_blank, is_named_none
from mpp.readers.layouts.consumers import fill_weights
from mpp.readers.notes import counted, quote
from mpp.runtime.arrays import Flags, Floats, Ints, gather_rows, starts_of
from mpp.runtime.escaping import csv_cell

_MOSTLY = 0.9
_BY_CHANCE = 0.01  # the most likely that a respondent's habit may be, were she to choose at random
_FEW_UNMARKED = 0.005  # of the tasks


def assemble(shown: Shown) -> Choices:
    shown = shown.take(np.lexsort((shown.task, shown.person.codes)))
    shown = shown._replace(task=np.cumsum(np.diff(shown.task, prepend=shown.task[0]) != 0))
    _require_one_choice(shown)
    shown = _with_none_found(shown)
    count = shown.task[-1] + 1
    offers_none, takes_none = (
        np.bincount(shown.task, rows, count) > 0 for rows in (shown.is_none, shown.is_none & shown.is_chosen)
    )
    is_unmarked = np.bincount(shown.task, shown.is_chosen) == 0
    is_declined = np.zeros(count, bool) if shown.is_declined is None else np.bincount(shown.task, shown.is_declined) > 0
    if (is_unmarked & ~offers_none).any() or shown.is_declined is not None:
        _doubt_unmarked(shown, is_unmarked)
        offers_none[:] = True
    takes_none |= is_unmarked
    people = shown.person.codes[starts_of(np.bincount(shown.task))[:-1]].astype(np.int64)
    weights, products = _weights(shown), shown.take(np.flatnonzero(~shown.is_none), renumbers=False)
    sizes = np.bincount(products.task, minlength=count)
    _require_offers(shown, sizes + offers_none, takes_none)
    picks = sizes.copy()  # by task, the chosen one's place among its products, after which stands buying nothing
    picks[products.task[products.is_chosen]] = (
        np.flatnonzero(products.is_chosen) - starts_of(sizes)[products.task[products.is_chosen]]
    )
    _warn_of_habits(shown, people, picks, sizes, takes_none | is_declined)
    attributes = attributes_of(products, bool(offers_none.any()))

    # She who would not buy her choice prefers it to the other products, and buying nothing to them all.
    questions = np.repeat(np.arange(count), 1 + (is_declined & ~takes_none))
    is_forced = np.diff(questions, append=count) == 0
    starts = starts_of(sizes[questions] + (offers_none[questions] & ~is_forced))
    is_none = np.zeros(starts[-1], bool)
    is_none[starts[1:][offers_none[questions] & ~is_forced] - 1] = True
    rows = np.zeros(starts[-1], np.int64)
    rows[~is_none] = gather_rows(starts_of(sizes), questions)[1]
    choices = Choices(
        name=shown.notes.where(),
        attributes=[a._replace(values=a.values[rows], columns=list(map(csv_cell, a.columns))) for a in attributes],
        is_none=is_none,
        starts=starts,
        chosen=starts[:-1] + np.where(is_declined[questions] & ~is_forced, sizes[questions], picks[questions]),
        questions=questions,
        people=people[questions],
        ids=list(shown.person.texts),
        weights=weights,
        warnings=tuple(shown.notes.warnings),
    )
    for name in [name for name, times in Counter(map(str.casefold, choices.header)).items() if times > 1][:1]:
        raise shown.notes.error(f"two columns of the part-worths would be named {quote(name)}. Rename the attribute.")
    return choices


def _require_one_choice(shown: Shown) -> None:
    rows = np.flatnonzero(shown.is_chosen)
    for at in np.flatnonzero(np.diff(shown.task[rows]) == 0)[:1]:
        first, second = shown.lines[rows[at : at + 2]]
        who = quote(shown.person.at(rows[at]))
        cause = f"{who} chose two alternatives in one task, here and on {shown.notes.unit} {first}."
        way_out = f"Mark one, or name the column that tells her tasks apart with {spelled(columns={'task': 'HEADER'})}."
        raise shown.notes.error(f"{cause} {way_out}", int(second))


def _with_none_found(shown: Shown) -> Shown:
    """Buying nothing may also be marked by a column of its own, or be a row that describes no product."""
    attributes, is_none = dict(shown.attributes), shown.is_none
    for name, column in shown.attributes.items():
        if NONE.fullmatch(name) and not isinstance(column, Labels) and np.isin(np.nan_to_num(column), (0, 1)).all():
            is_none = is_none | (attributes.pop(name) == 1)
    varying = [column for column in attributes.values() if _varies_in_tasks(column, shown.task)]
    if varying and not is_none.any():
        # Ids and the like are filled in every row, so the columns that are never empty do not count.
        empties = [empty for column in varying if (empty := _is_empty(column)).any()]
        is_empty = np.all(empties, axis=0) if 2 * len(empties) > len(varying) else is_none
        # With dummy coding a product may have only zeros too, but it would not stand in every task, nor be free.
        counts = np.bincount(shown.task, is_empty)
        is_free = (
            shown.price
            and np.array_equal(is_empty, _is_empty(attributes[shown.price]))
            and len(empties) == len(varying) > 2
        )
        has_price = shown.price is None or _is_empty(attributes[shown.price])[is_empty].all()
        if counts.max() == 1 and has_price and (counts.mean() >= _MOSTLY or is_free):
            is_none = is_empty
    return shown._replace(attributes=attributes, is_none=is_none)


def _varies_in_tasks(column: Column, task: Ints) -> bool:
    values = column.codes if isinstance(column, Labels) else np.nan_to_num(column, nan=np.inf)
    return bool(((values[1:] != values[:-1]) & (task[1:] == task[:-1])).any())


def _is_empty(column: Column) -> Flags:
    if isinstance(column, Labels):
        return is_blank(column) | is_named_none(column) | np.array([text == "0" for text in column.texts])[column.codes]
    return np.nan_to_num(column) == 0


def _doubt_unmarked(shown: Shown, is_unmarked: Flags) -> None:
    if 0 < is_unmarked.mean() < _FEW_UNMARKED and shown.is_declined is None:
        cause = f"nothing is chosen in only {counted(int(is_unmarked.sum()), 'task')}, so all are taken to offer none."
        line = int(shown.lines[np.argmax(is_unmarked[shown.task])])
        shown.notes.warn(f"{cause} If those were only left unanswered, delete them.", line)


def _require_offers(shown: Shown, sizes: Ints, takes_none: Flags) -> None:
    if len(shown.person.texts) < 2:
        raise shown.notes.error(
            f"there is only one respondent. Name the ids with {spelled(columns={'consumer': 'HEADER'})}."
        )
    if takes_none.all():
        raise shown.notes.error("no product is ever chosen. Check the column of choices.")
    if sizes.max() < 2:
        raise shown.notes.error(
            f"no task has two alternatives. Name the tasks with {spelled(columns={'task': 'HEADER'})}."
        )


def _weights(shown: Shown) -> Floats | None:
    if shown.weights is None:
        return None
    people, weights = shown.person.codes, np.full(len(shown.person.texts), np.nan)
    given = np.flatnonzero(~np.isnan(shown.weights))
    weights[people[given[::-1]]] = shown.weights[given[::-1]]
    for row in given[(shown.weights[given] != weights[people[given]]) | (shown.weights[given] < 0)][:1]:
        cause = f"{quote(shown.person.at(row))} has the weight {shown.weights[row]:g} here."
        raise shown.notes.error(f"{cause} Give her one weight, of 0 or more.", int(shown.lines[row]))
    return fill_weights(weights, shown.lines[np.searchsorted(people, np.arange(len(weights)))], None, shown.notes)


def _warn_of_habits(shown: Shown, people: Ints, picks: Ints, sizes: Ints, buys_nothing: Flags) -> None:
    firsts, tasks = np.searchsorted(people, np.arange(people[-1] + 1)), np.bincount(people)
    if tasks.max() == 1:
        shown.notes.warn("each respondent has one task, which says little about how tastes differ.")
    is_same = np.bincount(people, (picks != picks[firsts][people]) | (picks == sizes)) == 0
    is_unlikely = np.bincount(people, np.log(np.maximum(sizes, 1))) - np.log(np.maximum(sizes[firsts], 1)) > -np.log(
        _BY_CHANCE
    )
    never_buys = (np.bincount(people, ~buys_nothing) == 0) & (tasks > 1)
    for who, habit in ((is_same & is_unlikely, "the same position"), (never_buys, "none")):
        if who.any():
            example = quote(shown.person.texts[int(who.argmax())])
            cause = f"{counted(int(who.sum()), 'respondent')} of {len(who):,} always chose {habit}, such as {example}."
            shown.notes.warn(f"{cause} They are kept. In a survey, check that they answered in earnest.")
