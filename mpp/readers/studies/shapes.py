"""The shapes of a table of part-worths, and the names of its levels in each.

A wide table has a column for each level. Any other has a row for each: with a column for each respondent, or with one
column of numbers, which holds one model or, beside a column of ids, everyone's part-worths in turn.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpp.readers.tables.choice_words import PERSON
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.sampled import Sampled
from mpp.runtime.arrays import Floats

# Costa, Costco and Lacoste are brands.
PRICE = re.compile(r"(?i)price|pri[sx]\b|preis|precio|cost(?![aei]|co)|\bfee|[$€£¥]|\b(usd|eur|gbp)\b")
CLASS_SIZE = r"(?:segment|class|cluster|group).(?:size|share)s?"

_ATTRIBUTE = r"(?:attributes?|attr?|factor|feature)(?: name| label)?"
_LEVEL = r"(?:attribute )?(?:levels?|lev|levnms|term|parameter|param|coefficient|effect)(?: name| label)?"
_UTILITY = (
    r"(?:mean |average |avg |raw )?(?:utility|utilities|uti?ls?|part ?worths?|estimate|est|coef|coefficient|beta)"
)
_VALUE = rf"{_UTILITY}|value|mean"
_WHO = rf"{PERSON}|(?:segment|class|cluster|group)(?: id| no)?"
_ERROR = r"s ?e|std \w+|standard \w+"
_STATISTIC = rf"(?:rob )?(?:{_ERROR}|sd|[tzp](?: .*)?|pr .*|statistic|lower.*|upper.*|conf .*|ci .*)"


class InRows(NamedTuple):
    """The columns of a table whose rows are levels."""

    attribute: Sampled | None
    level: Sampled
    person: Sampled | None
    values: list[Sampled]


@dataclass
class Sample:
    """The first part-worths, whatever the shape."""

    names: list[str]
    values: Floats  # respondents x names
    stated: Sequence[str] = ()  # each name's attribute, where the table tells
    is_headed: bool = False  # whether the headers are those of a table of levels

    def __post_init__(self) -> None:
        self._places = {name: place for place, name in enumerate(self.names)}

    def of(self, names: Sequence[str]) -> Floats:
        return self.values[:, [self._places[name] for name in names]]


class Placed(NamedTuple):
    """Where each row of a table of levels belongs."""

    names: list[str]
    stated: list[str]
    levels: list[int]  # by row, a place in `names`
    slots: list[int]  # by row, its respondent or her draw
    people: list[str]  # by slot


def in_rows(planner: Planner) -> InRows | None:
    """How the table would be read if its rows were levels."""
    free = [c for c in planner.columns if c.answers and planner.left_out.get(c.position, "index") == "index"]
    texts = [
        c for c in free if c.is_text or (not c.is_numeric and c.position < 2) or c.is_named(r"(?:attribute )?levels?")
    ]
    numbers = [c for c in free if c not in texts and c.position not in planner.left_out and not c.is_named(_WHO)]
    values = [column for column in numbers if column.is_named(_VALUE)][:1]
    person = planner.roles.get("consumer") or next((c for c in free if values and c.is_named(_WHO)), None)
    texts = [column for column in texts if column is not person]
    attribute = next((column for column in texts if column.is_named(_ATTRIBUTE)), None)
    level = next((column for column in texts if column.is_named(_LEVEL)), None)
    level = level or next((column for column in texts if column is not attribute), attribute)
    values = values or [column for column in numbers if not column.is_named(_STATISTIC)]
    return InRows(None if attribute is level else attribute, level, person, values) if level and values else None


def place(attributes: Sequence[str], levels: Sequence[str], people: Sequence[str]) -> Placed:
    """Each argument has a text for each row. A level that a person has again begins her next draw."""
    stated: list[str] = []
    names = []
    for attribute, level in zip(attributes, levels, strict=True):
        stated.append(attribute or (stated[-1] if stated else ""))  # It may stand beside its first level only.
        is_whole = level.casefold().startswith(stated[-1].casefold())
        names.append(level if is_whole else f"{stated[-1]}_{level}" if level else stated[-1])
    if not any(people) and min(Counter(names).values()) == 1:
        names = numbered(names)
    attribute_of = dict(zip(names, stated, strict=True))
    places = {name: at for at, name in enumerate(attribute_of)}
    seen: Counter[tuple[str, str]] = Counter()
    slots: dict[tuple[str, int], int] = {}
    rows = []
    for person, name in zip(people, names, strict=True):
        rows.append(slots.setdefault((person, seen[person, name]), len(slots)))
        seen[person, name] += 1
    return Placed(list(places), list(attribute_of.values()), [places[n] for n in names], rows, [p for p, _ in slots])


def spread(placed: Placed, numbers: Floats) -> Floats:
    """From rows x columns of numbers to respondents x levels, with NaN where the table has nothing."""
    table = np.full((len(placed.people), numbers.shape[1], len(placed.names)), np.nan)
    table[placed.slots, :, placed.levels] = numbers
    return table.reshape(-1, len(placed.names))


def numbered(names: Sequence[str]) -> list[str]:
    """Two attributes may each have a level "Yes". Those become "Yes (1)" and "Yes (2)"."""
    counts, seen = Counter(names), Counter[str]()
    result = []
    for name in names:
        seen[name] += 1
        result.append(f"{name} ({seen[name]})" if counts[name] > 1 else name)
    return result


def sample_of(planner: Planner) -> Sample:
    found = in_rows(planner)
    if found is None or not has_levels_in_rows(found):
        names = numbered(planner.headers)
        full = [column for column in planner.free if column.header and 0 < len(column.values) == len(column.cells)]
        return Sample([names[column.position] for column in full], np.array([column.values for column in full]).T)
    placed = place(*(column.texts if column else [""] * len(found.level.cells) for column in found[:3]))
    numbers = np.array([[column.readings.get(cell) for cell in column.cells] for column in found.values], float)
    table = spread(placed, numbers.T)
    if len(placed.people) > 1 and np.isnan(table[-1]).any():  # The sample may end among her rows.
        table = table[:-1]
    has_errors = any(column.is_named(_ERROR) for column in planner.free)
    is_headed = bool(found.attribute and found.level.is_named(_LEVEL)) or _is_melted(found)
    is_headed |= found.values[0].is_named(_UTILITY) and (has_errors or found.level.is_named(f"{_LEVEL}|{_ATTRIBUTE}"))
    return sample_from(placed, table, is_headed)


def sample_from(placed: Placed, table: Floats, is_headed: bool) -> Sample:
    """Of the levels for which everyone has a number."""
    kept = np.flatnonzero(~np.isnan(table).any(axis=0))
    return Sample([placed.names[at] for at in kept], table[:, kept], [placed.stated[at] for at in kept], is_headed)


def has_levels_in_rows(found: InRows) -> bool:
    if any(PRICE.search(column.header) for column in found.values):
        return False
    if found.level.is_named(f"{_LEVEL}|{_ATTRIBUTE}") or found.values[0].is_named(_UTILITY) or _is_melted(found):
        return True
    return any(PRICE.search(text) for column in found[:2] if column for text in column.texts)


def _is_melted(found: InRows) -> bool:
    """pandas and R give these headers to any table that they make long, so only the signs tell it from budgets."""
    values = found.values[0]
    return found.level.is_named("variable|name") and values.is_named("value") and values.has_negative_fractions
