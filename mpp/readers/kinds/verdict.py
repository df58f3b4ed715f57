"""What a kind of table says of a table that it knows for its own."""

from typing import Any, NamedTuple

from mpp.errors import InputError
from mpp.readers.layouts.consumers import Layout
from mpp.readers.studies.attributes import PartWorthTable
from mpp.readers.tables.plan import Plan


class Priced(NamedTuple):
    kind: str
    reasons: list[str]
    layout: Layout
    plan: Plan


class Refused(NamedTuple):
    kind: str
    reasons: list[str]
    finding: str  # a clause that says what the table is
    way_forward: str  # It never offers a column to price unless something speaks for that column.
    part_worths: PartWorthTable | None = None


class NotBudgetsError(InputError):
    """A table that holds no budgets was given where budgets are needed."""

    def __init__(self, message: str, verdict: Refused) -> None:
        super().__init__(message)
        self.verdict = verdict

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.verdict)
