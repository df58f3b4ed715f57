"""Answers to choice tasks, from which part-worths are estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import NDArray

from mpp.runtime.arrays import Flags, Floats, Ints


class Attribute(NamedTuple):
    """A quantity, whose utility is a slope times it, or else one of several levels."""

    name: str
    values: NDArray  # by row: the quantity, or a place in `levels`
    levels: Sequence[str] = ()  # The first is the reference, whose part-worth is 0.
    columns: Sequence[str] = ()  # in the table of part-worths: one for a slope, and else one for each level
    prices: Sequence[float] = ()  # if this is the price, those that were tested, rising


@dataclass(frozen=True)
class Choices:
    """A row is an alternative. The rows of a task stand together, and a person's tasks in the order of her answers."""

    name: str  # of the file, for messages
    attributes: Sequence[Attribute]  # the price first, if there is one
    is_none: Flags  # by row: buying nothing, for which the attributes mean nothing
    starts: Ints  # each task's first row, and then the end
    chosen: Ints  # by task, a row
    # By task, the number of the question. "This one, but I would not buy it" is two tasks: without none, and with it.
    questions: Ints
    people: Ints  # by task
    ids: Sequence[str]  # by person
    weights: Floats | None  # by person
    warnings: Sequence[str] = ()

    @property
    def price(self) -> Attribute | None:
        return self.attributes[0] if self.attributes[0].prices else None

    @property
    def columns(self) -> list[str]:
        """The part-worths of one person, by name."""
        return [
            *(name for attribute in self.attributes for name in attribute.columns),
            *["none"] * bool(self.is_none.any()),
        ]

    @property
    def header(self) -> list[str]:
        """Of the table of part-worths."""
        return ["id", *self.columns, *["weight"] * (self.weights is not None)]
