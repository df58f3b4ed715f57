"""What the first rows show of a column."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from mpp.readers.cells import Cell, is_blank, is_missing, parse_amount, text_of


@dataclass(eq=False)
class Sampled:
    position: int
    header: str
    cells: list[Cell]

    @cached_property
    def answers(self) -> list[Cell]:
        missing = set(filter(is_missing, set(self.cells)))
        return [cell for cell in self.cells if cell not in missing]

    @cached_property
    def texts(self) -> list[str]:
        return list(map(text_of, self.cells))

    @cached_property
    def values(self) -> list[float]:
        """The numbers, roughly: the decimal mark is not decided yet."""
        amounts = {cell: parse_amount(cell) for cell in set(self.answers)}
        readings = {cell: amount.comma if amount.dot is None else amount.dot for cell, amount in amounts.items()}
        return [value for value in map(readings.get, self.answers) if value is not None]

    @property
    def is_empty(self) -> bool:
        return all(map(is_blank, self.cells))

    @property
    def is_text(self) -> bool:
        """Free text may hold the odd number; any more, and the words are faults in a column of amounts."""
        return len(self.values) * 20 < len(self.answers) and len(self.values) <= len(set(self.answers)) / 10

    @property
    def is_numeric(self) -> bool:
        return len(self.values) == len(self.answers)

    @cached_property
    def is_whole(self) -> bool:
        """Plain whole numbers in every row, as ids and codes are."""
        return len(self.values) == len(self.cells) and all(map(str.isdecimal, self.texts))

    @property
    def is_unique(self) -> bool:
        return len(set(self.texts)) == len(self.texts)

    @property
    def is_counter(self) -> bool:
        return self.is_whole and all(after == before + 1 for before, after in pairwise(self.values))

    @property
    def is_rising(self) -> bool:
        return self.is_whole and all(after > before for before, after in pairwise(self.values))

    @property
    def is_codes(self) -> bool:
        return bool(self.values) and self.is_numeric and all(value in range(13) for value in set(self.values))
