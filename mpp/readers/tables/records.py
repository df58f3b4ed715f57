"""A table's rows once their cells are parsed, before they are gathered into consumers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.market.money import MICRO, array_to_micros
from mpp.readers import limits
from mpp.readers.cells.labels import Labels, distinct_labels
from mpp.readers.formats.grid import Row
from mpp.readers.tables.plan import Plan
from mpp.runtime.arrays import Floats, Indices, Ints, gather_rows, starts_of

_ARRAYS = ("lines", "budgets", "counts", "items")


@dataclass
class Records:
    """Wide rows keep their positive budgets back to back. Other rows have at most one, which may be 0."""

    lines: Indices
    budgets: Ints
    counts: Indices | None
    items: Indices | None
    numbers: dict[str, Floats]  # under the plan's keys; NaN where blank
    labels: dict[str, Labels]

    @property
    def weights(self) -> Floats | None:
        return self.numbers.get("weight")

    @classmethod
    def of(
        cls, plan: Plan, lines: Indices, money: NDArray, numbers: dict[str, Floats], labels: dict[str, Labels]
    ) -> "Records":
        """`money` is a row-major table of valid amounts, whole or not, in which 0 or NaN is no answer."""
        amounts = money.ravel()
        if not plan.is_wide:
            return cls(lines, _micros(np.fmax(amounts, 0)), None, None, numbers, labels)
        width = money.shape[1]
        is_wanted = money > (0.5e-6 if amounts.dtype.kind == "f" else 0)
        wanted = np.flatnonzero(is_wanted)
        # Several times faster than a sum along short rows, and faster again in bytes.
        counts = np.einsum("ij->i", is_wanted.view(np.uint8), dtype=np.min_scalar_type(width)).astype(np.int32)
        items = wanted.astype(np.int32)
        items -= items // np.int32(width) * np.int32(width)  # several times faster than %
        return cls(lines, _micros(amounts.take(wanted)), counts, items, numbers, labels)

    def take(self, rows: NDArray[np.integer], starts: Ints | None = None) -> "Records":
        """`starts` saves a caller who takes many parts from summing the counts each time."""
        entries = rows if len(self.budgets) else rows[:0]
        if self.counts is not None:
            entries = gather_rows(starts_of(self.counts) if starts is None else starts, rows)[1]
        return Records(
            self.lines[rows],
            self.budgets[entries],
            None if self.counts is None else self.counts[rows],
            None if self.items is None else self.items[entries],
            {key: values[rows] for key, values in self.numbers.items()},
            {role: labels.take(rows) for role, labels in self.labels.items()},
        )


def _micros(amounts: NDArray) -> Ints:
    return array_to_micros(amounts) if amounts.dtype.kind == "f" else np.multiply(amounts, MICRO, dtype=np.int64)


class RecordsBuilder:
    """Copies each block into arrays of about the final size, so that no block is kept and nothing is held twice."""

    def __init__(self, expected_blocks: float, where: str) -> None:
        self.expected_blocks, self.where = expected_blocks, where
        self.arrays: dict[str, NDArray] = {}
        self.sizes = dict.fromkeys(_ARRAYS, 0)
        self.labels: dict[str, list[Sequence[str]]] = {}
        self.texts: dict[str, int] = {}
        self.numbers: list[str] = []

    def add(self, records: Records) -> None:
        limits.require_at_most(self.sizes["budgets"] + len(records.budgets), limits.BUDGETS, self.where, "budgets")
        numbers = (self.sizes["lines"] + len(records.lines)) * len(records.numbers)
        limits.require_at_most(numbers, limits.UTILITIES, self.where, "numbers")
        for key in _ARRAYS:
            if (part := getattr(records, key)) is not None:
                self._append(key, part)
        self.numbers = list(records.numbers)
        for key, values in records.numbers.items():
            self._append(key, values)
        for role, (codes, texts) in records.labels.items():
            self._append(role, codes + np.int32(self.texts.get(role, 0)))
            self.labels.setdefault(role, []).append(texts)
            self.texts[role] = self.texts.get(role, 0) + len(texts)

    def build(self) -> Records:
        arrays: dict[str, Any] = {key: self._filled(key) for key in self.sizes}
        labels = {role: distinct_labels(arrays.pop(role), parts) for role, parts in self.labels.items()}
        return Records(numbers={key: arrays.pop(key) for key in self.numbers}, labels=labels, **arrays)

    def _append(self, key: str, part: NDArray) -> None:
        size, array = self.sizes.get(key, 0), self.arrays.get(key, part[:0])
        if size + len(part) > len(array):
            room = max(int(min(len(part) * self.expected_blocks, limits.BUDGETS)), size * 3 // 2, size + len(part))
            array, old = np.empty(room, part.dtype), array
            array[:size] = old[:size]
        if len(part):
            array[size : size + len(part)] = part
        self.arrays[key], self.sizes[key] = array, size + len(part)

    def _filled(self, key: str) -> NDArray | None:
        array, size = self.arrays.pop(key, None), self.sizes[key]
        return None if array is None else array[:size].copy() if len(array) > 2 * size else array[:size]


class Fault(NamedTuple):
    line: int
    position: int
    cause: str


@dataclass
class Remarks:
    """What a chunk holds besides records. Faults are kept by segment, so that one bad market spares the rest."""

    empty: int = 0
    left_out: list[tuple[str, Row]] = field(default_factory=list)
    short_lines: list[int] = field(default_factory=list)
    faults: dict[str, Fault] = field(default_factory=dict)
    currencies: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)  # the first line and column
