"""Splits the headers of the wide layout into attributes and alternatives."""

import re
from collections import Counter, defaultdict

from mpp.readers.choices.names import LEAD, NONE
from mpp.readers.tables.sampled import Sampled

Cells = dict[tuple[str, str], Sampled]  # by attribute and alternative

# How a header may join an attribute and an alternative, the surest first.
_SUFFIXED = rf"(?P<attribute>ATTRIBUTE)[._ :-]+(?:{LEAD})??(?P<name>NAME)"
_PREFIXED = rf"(?:{LEAD})??(?P<name>NAME)[._ :-]+(?P<attribute>ATTRIBUTE)"
_RUN_TOGETHER = r"(?P<attribute>ATTRIBUTE)(?<=\D)(?P<name>NAME)"
_MOST_ALTERNATIVES = 200


def bare(answer: str) -> str:
    """Such answers as "choice2" and "Option B" name the alternatives of price2 and price_B."""
    return re.sub(rf"^{LEAD}(?=\d+$|[a-z]$)", "", answer.casefold())


def find_cells(columns: list[Sampled], chosen: Sampled) -> Cells:
    """Empty unless some attribute has a column for each of several alternatives, among which `chosen` picks."""
    answers = {bare(text) for text in chosen.texts if text}
    is_flag = "0" in answers and answers <= {"0", "1"}
    if is_flag or len(answers) > _MOST_ALTERNATIVES:
        return {}
    for join in (_SUFFIXED, _PREFIXED, _RUN_TOGETHER):
        if cells := _cells_joined(join, columns, answers):
            return cells
    # The answers may number alternatives that the headers name, or the first rows may all choose the same.
    names = _commonest_endings(columns)
    known = {*names, *map(str, range(len(names) + 2))}
    is_known = all(answer in known or NONE.fullmatch(answer) for answer in answers)
    is_one_offer = any(column.is_named("price") for column in columns)  # Then brand_a and brand_b are dummies.
    return _cells_joined(_SUFFIXED, columns, names) if names and is_known and not is_one_offer else {}


def _cells_joined(join: str, columns: list[Sampled], names: set[str]) -> Cells:
    pattern = _pattern(join, ".+?", _any_of(names))
    attributes = [found["attribute"] for column in columns if (found := pattern.fullmatch(column.header))]
    if len(set(attributes)) == len(attributes):
        return {}
    # Now that the attributes are known, so are the alternatives that the first rows never choose.
    are_numbered = all(name.isdecimal() or NONE.fullmatch(name) for name in names)
    others = _pattern(join, _any_of(set(attributes)), r"\d+" if are_numbered else r"\w+")
    cells: Cells = {}
    spellings: dict[str, str] = {}
    for column in columns:
        if found := pattern.fullmatch(column.header) or others.fullmatch(column.header):
            attribute, name = (spellings.setdefault(text.casefold(), text) for text in found.group("attribute", "name"))
            cells.setdefault((attribute, name), column)
    # With nothing between the two, "coml5" alone is more likely a name than an attribute of the fifth.
    counts = Counter(attribute for attribute, _ in cells)
    return {key: column for key, column in cells.items() if counts[key[0]] > 1 or join != _RUN_TOGETHER}


def _commonest_endings(columns: list[Sampled]) -> set[str]:
    """Those of the attribute that has the most, such as car and bus for cost_car and cost_bus."""
    endings: dict[str, set[str]] = defaultdict(set)
    for column in columns:
        if found := re.fullmatch(r"(.+)[._](\w+)", column.header.casefold()):
            endings[found[1]].add(found[2])
    return max(endings.values(), key=len, default=set())


def _pattern(join: str, attribute: str, name: str) -> re.Pattern[str]:
    parts = {"ATTRIBUTE": attribute, "NAME": name}
    return re.compile(re.sub("ATTRIBUTE|NAME", lambda found: parts[found[0]], join), re.IGNORECASE)


def _any_of(texts: set[str]) -> str:
    return "|".join(map(re.escape, sorted(texts, key=lambda text: (-len(text), text))))
