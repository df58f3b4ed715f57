"""Choice tasks as plain numbers, and the multinomial logit on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mpp.runtime.arrays import Flags, Floats, Ints, gather_rows, row_of_entries


@dataclass(frozen=True)
class Tasks:
    """A row is an alternative. The rows of a task stand together, and so do the tasks of a person."""

    features: Floats  # rows x parameters
    starts: Ints  # each task's first row, and then the end
    chosen: Ints  # by task, a row
    people: Ints  # by task
    person_count: int

    @cached_property
    def task_of_row(self) -> Ints:
        return row_of_entries(self.starts).astype(np.int64)

    def take(self, is_kept: Flags) -> "Tasks":
        kept = np.flatnonzero(is_kept)
        starts, rows = gather_rows(self.starts, kept)
        chosen = self.chosen[kept] - self.starts[kept] + starts[:-1]
        return Tasks(self.features[rows], starts, chosen, self.people[kept], self.person_count)

    def probabilities(self, utilities: Floats) -> Floats:
        """By row, given each row's utility."""
        odds = np.exp(utilities - np.maximum.reduceat(utilities, self.starts[:-1])[self.task_of_row])
        return odds / np.add.reduceat(odds, self.starts[:-1])[self.task_of_row]

    def probabilities_of_people(self, worths: NDArray) -> Floats:
        """By row, given people x parameters."""
        return self.probabilities(np.einsum("rk,rk->r", self.features, worths[self.people[self.task_of_row]]))

    def log_likelihood(self, probabilities: Floats) -> float:
        return float(np.log(np.maximum(probabilities[self.chosen], np.finfo(float).tiny)).sum())

    def hits(self, probabilities: Floats) -> Floats:
        """By task, 1 if the likeliest alternative was chosen. A tie shares the hit."""
        is_top = probabilities >= np.maximum.reduceat(probabilities, self.starts[:-1])[self.task_of_row] * (1 - 1e-12)
        return is_top[self.chosen] / np.add.reduceat(is_top.astype(int), self.starts[:-1])
