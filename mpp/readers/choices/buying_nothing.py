"""Finds the rows that stand for buying nothing, though their names do not say so."""

import numpy as np

from mpp.readers.cells.labels import Labels
from mpp.readers.choices.names import NONE, is_named_none
from mpp.readers.choices.shown import Column, Shown, is_blank
from mpp.runtime.arrays import Flags, Ints

_MOSTLY = 0.9


def with_none_found(shown: Shown) -> Shown:
    """The rows of each task stand together, and tasks are numbered from 0."""
    for name, column in shown.attributes.items():
        if NONE.fullmatch(name) and not isinstance(column, Labels) and np.isin(np.nan_to_num(column), (0, 1)).all():
            shown = _with_flag_taken(shown, name, column == 1)
    return shown if shown.is_none.any() else shown._replace(is_none=_rows_of_no_product(shown))


def _with_flag_taken(shown: Shown, name: str, is_flagged: Flags) -> Shown:
    """A column such as no_choice marks one row of a task, or else all the rows of a task in which she would not buy."""
    shown = shown._replace(attributes={other: column for other, column in shown.attributes.items() if other != name})
    if np.bincount(shown.task, is_flagged).max() <= 1:
        return shown._replace(is_none=shown.is_none | is_flagged)
    shown.notes.warn("1 is read as saying that she would buy nothing in this task.", column=name)
    return shown._replace(is_declined=is_flagged if shown.is_declined is None else is_flagged | shown.is_declined)


def _rows_of_no_product(shown: Shown) -> Flags:
    """Those with only zeros and blanks. With dummy coding a product may look the same, but not in every task."""
    no_rows, price = np.zeros(len(shown.task), bool), shown.uses.price
    varying = [column for column in shown.attributes.values() if _varies_in_tasks(column, shown.task)]
    # Ids and the like are filled in every row, so the columns that are never empty do not count.
    empties = [empty for column in varying if (empty := _is_empty(column)).any()]
    if 2 * len(empties) <= len(varying):
        return no_rows
    is_empty = np.all(empties, axis=0)
    is_free = is_empty if price is None else _is_empty(shown.attributes[price])
    counts = np.bincount(shown.task, is_empty)
    if counts.max() != 1 or not is_free[is_empty].all():
        return no_rows
    # It may be offered in a few tasks only, if no product is free and every column agrees.
    is_plain = price is not None and np.array_equal(is_empty, is_free) and len(empties) == len(varying) > 2
    return is_empty if counts.mean() >= _MOSTLY or is_plain else no_rows


def _varies_in_tasks(column: Column, task: Ints) -> bool:
    values = column.codes if isinstance(column, Labels) else np.nan_to_num(column, nan=np.inf)
    return bool(((values[1:] != values[:-1]) & (task[1:] == task[:-1])).any())


def _is_empty(column: Column) -> Flags:
    if isinstance(column, Labels):
        return is_blank(column) | is_named_none(column) | np.array([text == "0" for text in column.texts])[column.codes]
    return np.nan_to_num(column) == 0
