"""A table's rows once their cells are parsed, before they are gathered into consumers."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.arrays import Floats, Indices, Ints, gather_rows, starts_of
from mpp.money import array_to_micros
from mpp.readers.grid import Row
from mpp.readers.labels import Labels, join_labels
from mpp.readers.roles import Plan


@dataclass
class Records:
    """Wide rows keep their positive budgets back to back. Other rows have one budget each, which may be 0."""

    lines: Indices
    budgets: Ints
    counts: Indices | None
    items: Indices | None
    weights: Floats | None  # NaN where blank
    ranks: Floats | None
    labels: dict[str, Labels]

    @classmethod
    def of(cls, plan: Plan, lines: Indices, numbers: Floats, labels: dict[str, Labels]) -> "Records":
        """`numbers` has a column for each of `plan.numbers`, with NaN for no answer."""
        others = {i: numbers[:, at].copy() for at, i in enumerate(plan.numbers) if at >= len(plan.money)}
        weights, ranks = (others.get(plan.roles.get(role, -1)) for role in ("weight", "rank"))
        if plan.layout != "wide":
            return cls(lines, array_to_micros(np.fmax(numbers[:, 0], 0)), None, None, weights, ranks, labels)
        width = len(plan.money)
        money = np.ascontiguousarray(numbers[:, :width]).ravel()
        wanted = np.flatnonzero(money > 0.5e-6)
        places = wanted.astype(np.int32)
        rows = places // np.int32(width)
        counts = np.bincount(rows, minlength=len(lines)).astype(np.int32)
        places -= rows * np.int32(width)
        return cls(lines, array_to_micros(money.take(wanted)), counts, places, weights, ranks, labels)

    @classmethod
    def join(cls, parts: list["Records"]) -> "Records":
        """Empties the parts as it goes, so that only one array at a time is held twice."""
        joined: dict[str, Any] = {}
        for key in ("lines", "budgets", "counts", "items", "weights", "ranks"):
            arrays = [vars(part).pop(key) for part in parts]
            joined[key] = None if arrays[0] is None else np.concatenate(arrays)
        labels = {role: join_labels([part.labels.pop(role) for part in parts]) for role in list(parts[0].labels)}
        return cls(labels=labels, **joined)

    def take(self, rows: NDArray[np.integer], starts: Ints | None = None) -> "Records":
        """`starts` saves a caller who takes many parts from summing the counts each time."""
        entries = rows
        if self.counts is not None:
            entries = gather_rows(starts_of(self.counts) if starts is None else starts, rows)[1]
        return Records(
            self.lines[rows],
            self.budgets[entries],
            None if self.counts is None else self.counts[rows],
            None if self.items is None else self.items[entries],
            None if self.weights is None else self.weights[rows],
            None if self.ranks is None else self.ranks[rows],
            {role: labels.take(rows) for role, labels in self.labels.items()},
        )


class Fault(NamedTuple):
    line: int
    position: int
    cause: str


@dataclass
class Block:
    """One chunk, parsed. Faults and currencies are kept by segment, so that one bad market spares the rest."""

    records: Records
    empty: int = 0
    left_out: list[tuple[str, Row]] = field(default_factory=list)
    short_lines: list[int] = field(default_factory=list)
    faults: dict[str, Fault] = field(default_factory=dict)
    currencies: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)  # the first line and column
