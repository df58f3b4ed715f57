"""Checks the alternatives that were shown, and puts them together into tasks with one choice each."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mpp.market.choices import Attribute, Choices
from mpp.readers.advice import spelled
from mpp.readers.choices.attributes import attributes_of
from mpp.readers.choices.buying_nothing import with_none_found
from mpp.readers.choices.shown import Shown, tasks_advice
from mpp.readers.notes import counted, quote
from mpp.runtime.arrays import Flags, Ints, gather_rows, starts_of
from mpp.runtime.escaping import csv_cell

_BY_CHANCE = 0.01  # the most likely that a respondent's habit may be, were she to choose at random
_FEW_UNMARKED = 0.005  # of the tasks
_MANY_TASKS = 100  # in which every position would be chosen at some time


class _Tasks(NamedTuple):
    """Each array is by task."""

    people: Ints
    sizes: Ints  # the number of products
    picks: Ints  # the chosen one's place among the products, after which stands buying nothing
    offers_none: Flags
    is_declined: Flags  # She chose a product, but would not really buy it.

    @property
    def takes_none(self) -> Flags:
        return self.picks == self.sizes


def assemble(shown: Shown) -> Choices:
    shown = shown.take(np.lexsort((shown.task, shown.person.codes)))
    shown = shown._replace(task=np.cumsum(np.diff(shown.task, prepend=shown.task[0]) != 0))
    _require_one_choice(shown)
    shown = with_none_found(shown)
    products = shown.take(np.flatnonzero(~shown.is_none), renumbers=False)
    tasks = _tasks(shown, products)
    _require_offers(shown, tasks)
    _doubt_tasks(shown, tasks)
    _warn_of_habits(shown, tasks)
    choices = _choices(shown, tasks, attributes_of(products, bool(tasks.offers_none.any())))
    for name in [name for name, times in Counter(map(str.casefold, choices.header)).items() if times > 1][:1]:
        raise shown.notes.error(f"two columns of the part-worths would be named {quote(name)}. Rename the attribute.")
    return choices


def _tasks(shown: Shown, products: Shown) -> _Tasks:
    def in_task(flags: Flags) -> Flags:
        return np.bincount(shown.task, flags) > 0

    offers_none, is_unmarked = in_task(shown.is_none), ~in_task(shown.is_chosen)
    _doubt_unmarked(shown, is_unmarked, offers_none)
    if (is_unmarked & ~offers_none).any() or shown.is_declined is not None:
        offers_none[:] = True
    sizes = np.bincount(products.task, minlength=len(offers_none))
    picks, rows = sizes.copy(), np.flatnonzero(products.is_chosen)
    picks[products.task[rows]] = rows - starts_of(sizes)[products.task[rows]]
    is_declined = np.zeros(len(sizes), bool) if shown.is_declined is None else in_task(shown.is_declined)
    people = shown.person.codes[starts_of(np.bincount(shown.task))[:-1]].astype(np.int64)
    return _Tasks(people, sizes, picks, offers_none, is_declined & (picks < sizes))


def _choices(shown: Shown, tasks: _Tasks, attributes: list[Attribute]) -> Choices:
    """She who would not buy her choice prefers it to the other products, and buying nothing to them all."""
    questions = np.repeat(np.arange(len(tasks.sizes)), 1 + tasks.is_declined)
    is_forced = np.diff(questions, append=len(tasks.sizes)) == 0  # the first of such a pair
    sizes, has_none = tasks.sizes[questions], tasks.offers_none[questions] & ~is_forced
    starts = starts_of(sizes + has_none)
    is_none = np.zeros(starts[-1], bool)
    is_none[starts[1:][has_none] - 1] = True
    rows = np.zeros(starts[-1], np.int64)
    rows[~is_none] = gather_rows(starts_of(tasks.sizes), questions)[1]
    first_rows = starts_of(np.bincount(shown.person.codes))[:-1]
    return Choices(
        name=shown.notes.where(),
        attributes=[a._replace(values=a.values[rows], columns=list(map(csv_cell, a.columns))) for a in attributes],
        is_none=is_none,
        starts=starts,
        chosen=starts[:-1] + np.where(tasks.is_declined[questions] & ~is_forced, sizes, tasks.picks[questions]),
        questions=questions,
        people=tasks.people[questions],
        ids=list(shown.person.texts),
        weights=None if shown.weights is None else shown.weights[first_rows],
        warnings=tuple(shown.notes.warnings),
    )


def _require_one_choice(shown: Shown) -> None:
    rows = np.flatnonzero(shown.is_chosen)
    for at in np.flatnonzero(np.diff(shown.task[rows]) == 0)[:1]:
        first, second = shown.lines[rows[at : at + 2]]
        who = quote(shown.person.at(rows[at]))
        cause = f"{who} chose two alternatives in one task, here and on {shown.notes.unit} {first}."
        raise shown.notes.error(f"{cause} Mark one, or {tasks_advice()}.", int(second))


def _doubt_unmarked(shown: Shown, is_unmarked: Flags, offers_none: Flags) -> None:
    """A task with no choice was perhaps only skipped, if that is rare, or if others mark a row for buying nothing."""
    is_rare = is_unmarked.mean() < _FEW_UNMARKED and not offers_none.any() and shown.is_declined is None
    if is_unmarked.any() and (is_rare or (shown.is_none & shown.is_chosen).any()):
        cause = f"nothing is chosen in {counted(int(is_unmarked.sum()), 'task')}, which is read as buying nothing."
        line = int(shown.lines[np.argmax(is_unmarked[shown.task])])
        shown.notes.warn(f"{cause} If those were only left unanswered, delete them.", line)


def _require_offers(shown: Shown, tasks: _Tasks) -> None:
    if len(shown.person.texts) < 2:
        way_out = f"Give the choices of more, or name the ids with {spelled(columns={'consumer': 'HEADER'})}."
        raise shown.notes.error(f"there is only one respondent. {way_out}")
    if tasks.takes_none.all():
        raise shown.notes.error("no product is ever chosen. Check the column of choices.")
    if (tasks.sizes + tasks.offers_none).max() < 2:
        way_out = f"Give a row for each, or name the tasks with {spelled(columns={'task': 'HEADER'})}."
        raise shown.notes.error(f"no task has two alternatives. {way_out}")


def _doubt_tasks(shown: Shown, tasks: _Tasks) -> None:
    """Warns of what a mistyped id, or answers that count from 0, leave behind."""
    is_alone = np.bincount(shown.task) == 1
    if 0 < is_alone.mean() < 0.5:
        cause = f"a single row makes up {counted(int(is_alone.sum()), 'task')}, though most have more."
        shown.notes.warn(f"{cause} Check its respondent and task.", int(shown.lines[np.argmax(is_alone[shown.task])]))
    if tasks.takes_none.any() and len(tasks.sizes) >= _MANY_TASKS and (tasks.picks != tasks.sizes - 1).all():
        shown.notes.warn("no one chose a task's last product. If the answers count from 0, add 1: 0 is buying nothing.")


def _warn_of_habits(shown: Shown, tasks: _Tasks) -> None:
    people, counts = tasks.people, np.bincount(tasks.people)
    if counts.max() == 1:
        shown.notes.warn("each respondent has one task, which says little about how tastes differ.")
    firsts = starts_of(counts)[:-1]
    is_same = np.bincount(people, (tasks.picks != tasks.picks[firsts][people]) | tasks.takes_none) == 0
    log_chances = -np.log(np.maximum(tasks.sizes, 1))  # of repeating her first position
    is_unlikely = np.bincount(people, log_chances) - log_chances[firsts] < np.log(_BY_CHANCE)
    never_buys = (np.bincount(people, tasks.takes_none | tasks.is_declined) == counts) & (counts > 1)
    for who, habit in ((is_same & is_unlikely, "the same position"), (never_buys, "none")):
        if who.any():
            example = quote(shown.person.texts[int(who.argmax())])
            cause = f"{counted(int(who.sum()), 'respondent')} of {len(who):,} always chose {habit}, such as {example}."
            shown.notes.warn(f"{cause} They are kept. In a survey, check that they answered in earnest.")
