"""Turns attributes into the parameters that are estimated, and those back into part-worths.

The parameters are free of units, so that one prior suits them all and the result cannot depend on a unit.
"""

from typing import NamedTuple

import numpy as np

from mpp.errors import InputError, TooLargeError
from mpp.estimation.lanes import MOST_NUMBERS
from mpp.estimation.tasks import Tasks
from mpp.market.choices import Attribute, Choices
from mpp.readers.advice import spelled
from mpp.readers.notes import quote, quote_all
from mpp.runtime.arrays import Floats
from mpp.wording import option

MOST_PARAMETERS = 150
_LEAST_RANGE = 1e-12  # of a quantity
_GRID = 2.0**20  # Features are rounded to one part in this, which removes the last bits that a change of unit leaves.


class Coding(NamedTuple):
    tasks: Tasks
    to_part_worths: Floats  # parameters x the columns of the table
    price_parameters: int  # They come first, and each is positive where utility falls with price.


def code(choices: Choices) -> Coding:
    """Each attribute has a parameter for its slope, or one fewer than it has levels. Buying nothing has the last."""
    is_product, has_none = ~choices.is_none, bool(choices.is_none.any())
    widths = [max(len(attribute.levels) - 1, 1) for attribute in choices.attributes]
    _require_size(sum(widths) + has_none, choices)
    features = np.zeros((len(is_product), sum(widths) + has_none))
    to_part_worths = np.zeros((features.shape[1], len(choices.columns)))
    first = column = 0
    for attribute, width in zip(choices.attributes, widths, strict=True):
        values, own = attribute.values[is_product], slice(first, first + width)
        _require_range(attribute, values, choices.name)
        worths = _worths(attribute, values)
        shown = worths.T[values] if attribute.levels else np.outer(values, worths)
        # Centred, so that the parameter for buying nothing compares it with a typical product.
        features[is_product, own] = np.round((shown - shown.mean(axis=0)) * _GRID) / _GRID
        to_part_worths[own, column : column + worths.shape[1]] = worths
        if has_none:  # The table's products are not centred, so buying nothing moves up with them.
            to_part_worths[own, -1] = shown.mean(axis=0)
        first, column = first + width, column + worths.shape[1]
    if has_none:
        features[choices.is_none, -1] = to_part_worths[-1, -1] = 1
    tasks = Tasks(features, choices.starts, choices.chosen, choices.people, len(choices.ids))
    names = [attribute.name for attribute, width in zip(choices.attributes, widths, strict=True) for _ in range(width)]
    _require_distinct(tasks, [*names, "none"], choices.name)
    return Coding(tasks, to_part_worths, widths[0] if choices.price else 0)


def _worths(attribute: Attribute, values: Floats) -> Floats:
    """Parameters x columns: what one unit of each of the attribute's parameters adds to each of its part-worths."""
    count, sign = len(attribute.levels), -1 if attribute.prices else 1
    if not count:
        # Twice the standard deviation is the range of an even yes or no, which makes the two comparable.
        return np.array([[sign / (np.ptp(values) if len(np.unique(values)) == 2 else 2 * values.std())]])
    if attribute.prices:  # Each parameter is the loss from one tested price to the next.
        return -np.triu(np.ones((count - 1, count)), 1)
    # Helmert's contrasts, under which the prior treats all levels alike, and any two differ as a yes and a no do.
    steps = np.arange(1, count)
    contrasts = np.eye(count)[1:] * steps[:, None] - np.tri(count - 1, count)
    contrasts /= np.sqrt(2 * steps * (steps + 1))[:, None]
    return contrasts - contrasts[:, :1]


def _require_range(attribute: Attribute, values: Floats, where: str) -> None:
    if not attribute.levels and np.ptp(values) < _LEAST_RANGE:
        raise InputError(
            f"{where}: {quote(attribute.name)} varies by less than {_LEAST_RANGE:g}. Give it in a smaller unit, or "
            f"leave it out with {option('ignore')}."
        )


def _require_size(parameters: int, choices: Choices) -> None:
    if parameters > MOST_PARAMETERS:
        largest = max(choices.attributes, key=lambda attribute: len(attribute.levels))
        raise TooLargeError(
            f"{choices.name}: more than {MOST_PARAMETERS} part-worths to estimate, which is the limit. Merge levels, "
            f"or leave out with {option('ignore')} an attribute such as {quote(largest.name)}."
        )
    if parameters * len(choices.is_none) > MOST_NUMBERS:
        raise TooLargeError(
            f"{choices.name}: more than {MOST_NUMBERS:,} numbers (alternatives times part-worths), which is the limit. "
            "Take a sample."
        )


def _require_distinct(tasks: Tasks, names: list[str], where: str) -> None:
    """Choices show only the differences within a task, so no mix of the features may be the same in all its rows."""
    differences = tasks.features - tasks.features[tasks.chosen[tasks.task_of_row]]
    sizes, directions = np.linalg.eigh(differences.T @ differences)
    if sizes[0] < 1e-10 * len(differences):
        mixed = list(dict.fromkeys(names[at] for at in np.flatnonzero(np.abs(directions[:, 0]) > 1e-3)))
        if len(mixed) == 1:
            cause = f"some levels of {quote_all(mixed)} never meet the others in a task, so they cannot be compared"
        else:
            cause = f"{quote_all(mixed)} cannot be told apart, since in every task some of them determine another"
        last = [name for name in mixed if name != "none"][-1:]
        raise InputError(f"{where}: {cause}. Merge them, or leave one out, as with {spelled(ignore=last)}.")
