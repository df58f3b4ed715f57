"""What to parse in each column of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mpp.market.money import MAX_AMOUNT
from mpp.readers.cells.missing import MissingCodes
from mpp.readers.tables.platforms import Box


@dataclass(frozen=True)
class Plan:
    """Columns are given by position, and most under a key by which the layout finds them again."""

    headers: list[str]
    labels: dict[str, int]  # kept as text
    budgets: list[int] = field(default_factory=list)  # one a product if `is_wide`, and else at most one
    amounts: dict[str, int] = field(default_factory=dict)  # other money, where 0 differs from no answer
    counts: dict[str, int] = field(default_factory=dict)  # numbers that are not money, such as the weight
    is_wide: bool = False
    is_signed: bool = False  # whether a number may be negative
    ids_repeat: bool = False  # whether a consumer may have several rows
    missing: MissingCodes = field(default_factory=MissingCodes)
    screens: Sequence[int] = ()  # the columns whose cells may drop a row
    boxes: Sequence[Box] = ()

    @property
    def money(self) -> list[int]:
        return [*self.budgets, *self.amounts.values()]

    @property
    def keyed_numbers(self) -> dict[str, int]:
        return self.amounts | self.counts

    @property
    def numbers(self) -> list[int]:
        return [*self.money, *self.counts.values()]

    @property
    def used(self) -> list[int]:
        return [*self.numbers, *self.labels.values()]

    def least(self, key: str | None) -> float:
        return -MAX_AMOUNT if self.is_signed and key != "weight" else 0

    def header(self, key: str) -> str | None:
        position = self.budgets[0] if key == "budget" else (self.labels | self.keyed_numbers).get(key)
        return None if position is None else self.headers[position]
