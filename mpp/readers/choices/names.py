"""What the name of an alternative, a task or an answer says."""

import re

import numpy as np

from mpp.readers.cells.labels import Labels
from mpp.runtime.arrays import Flags, Ints

NONE = re.compile(
    r"(?i)\W*(?:(?:is|asc)[ _.]?)?(?:none(?: of .*|:.*|[ _.]?option)?|no[ _.-]?(?:choice|buy|purchase)|opt[ _.-]?out"
    r"|neither|outside[ _.](?:good|option)|i would(?: not|n.t) (?:buy|choose) (?:any|either).*)\W*"
)
LEAD = r"(?:choice|option|alt(?:ernative)?|concept|package|profile|product)[ _.]?"  # as in "Option B" and "alt2"


def is_named_none(labels: Labels) -> Flags:
    return np.array([bool(NONE.fullmatch(text)) for text in labels.texts])[labels.codes]


def number_in(name: str) -> int | None:
    """It is 2 for each of "02", "Task 2", "B" and "Option B"."""
    if found := re.fullmatch(r"[^\d-]*(\d{1,15})", name):
        return int(found[1])
    found = re.fullmatch(rf"(?:{LEAD})?([a-z])", name.lower())
    return ord(found[1]) - ord("a") + 1 if found else None


def by_number(names: list[str]) -> dict[int, int] | None:
    """Each name's place under its number, if every name but that of buying nothing has a number of its own."""
    places = {number: place for place, name in enumerate(names) if (number := number_in(name)) is not None}
    return places if len(places) >= sum(not NONE.fullmatch(name) for name in names) else None


def ranks_of(labels: Labels | None) -> Ints | None:
    """By row, the rank of the number in its name, if every name has one. Buying nothing comes last."""
    if labels is None:
        return None
    numbers = [np.inf if NONE.fullmatch(text) else number_in(text) for text in labels.texts]
    return None if None in numbers else np.unique(np.array(numbers), return_inverse=True)[1][labels.codes]
