"""The tasks laid out for vector instructions: people stand side by side in blocks, one to a lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.errors import TooLargeError
from mpp.estimation.tasks import Tasks
from mpp.runtime.arrays import Ints, starts_of

LANES = 64
MOST_NUMBERS = 200_000_000

Singles = NDArray[np.float32]


class Lanes(NamedTuple):
    """A slot holds one task of each person in a block, and a row one alternative that she did not choose."""

    differences: Singles  # rows x parameters x lanes: the alternative's features less those of the chosen one
    is_present: Singles  # rows x lanes: 0 pads a person with fewer or smaller tasks than others in her block
    row_starts: Ints  # by slot
    slot_starts: Ints  # by block


def lay_out(tasks: Tasks) -> tuple[Lanes, Ints]:
    """Also gives each person's place, which is her block times LANES plus her lane."""
    counts, others = np.bincount(tasks.people, minlength=tasks.person_count), np.diff(tasks.starts) - 1
    # People with as many tasks share a block, and their largest tasks a slot, so that little is padded.
    places = np.argsort(np.argsort(-counts, kind="stable"))
    slot_starts = starts_of(-np.sort(-counts)[::LANES])
    order = np.lexsort((-others, tasks.people))
    slots = slot_starts[places[tasks.people] // LANES]
    slots[order] += np.arange(len(order)) - starts_of(counts)[tasks.people[order]]
    heights = np.zeros(slot_starts[-1], np.int64)
    np.maximum.at(heights, slots, others)
    row_starts, size = starts_of(heights), tasks.features.shape[1]
    if row_starts[-1] * size * LANES > MOST_NUMBERS:
        raise TooLargeError(
            f"The tasks need more than {MOST_NUMBERS:,} numbers (alternatives times part-worths), which is the limit. "
            "Take a sample, or fewer tasks of those who have the most."
        )
    rows = np.delete(np.arange(len(tasks.features)), tasks.chosen)
    task = tasks.task_of_row[rows]
    at = row_starts[slots[task]] + rows - tasks.starts[task] - (rows > tasks.chosen[task])
    lanes = places[tasks.people[task]] % LANES
    differences = np.zeros((row_starts[-1], size, LANES), np.float32)
    is_present = np.zeros((row_starts[-1], LANES), np.float32)
    for parameter, column in enumerate(tasks.features.T):
        differences[at, parameter, lanes] = column[rows] - column[tasks.chosen[task]]
    is_present[at, lanes] = 1
    return Lanes(differences, is_present, row_starts, slot_starts), places
