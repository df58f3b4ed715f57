"""The layout in which a row is a task or a purchase, with a column for each attribute of each alternative."""

import re
from collections import Counter

import numpy as np

from mpp.readers.cells.amounts import is_missing
from mpp.readers.cells.labels import Labels, encode
from mpp.readers.choices.long import in_order
from mpp.readers.choices.sheet import Sheet, is_quantity
from mpp.readers.choices.shown import NONE, Column, Shown, is_blank, is_named_none, numbered_people
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables.choice_words import CHOSEN, PERSON, TASK, WOULD_BUY
from mpp.readers.tables.sampled import Sampled
from mpp.runtime.arrays import Flags

ALTERNATIVE = "alternative"  # the name of the attribute that the alternatives are

# How a header may join an attribute and an alternative, the surest first.
_JOINS = (
    r"(?P<attribute>{attribute})[._ :-]+(?P<name>{name})",
    r"(?P<name>{name})[._ :-]+(?P<attribute>{attribute})",
    r"(?P<attribute>{attribute})(?<=\D)(?P<name>{name})",
)
_NOTHING, _NO_ANSWER, _UNKNOWN = -1, -2, -3  # in place of the chosen alternative's number
_AVAILABLE = re.compile(r"(?i)av|avail(?:able|ability)?")

Cells = dict[tuple[str, str], Sampled]  # by attribute and alternative


def read(sheet: Sheet) -> Shown | None:
    """None if the table is in another layout."""
    # "Attribute1" and "Attribute2" beside answers of 1 and 2 are no alternatives if a task has several rows.
    task, person = sheet.find("task", TASK), sheet.find("consumer", PERSON)
    if sheet.find("alternative", r"(?:alt|alternative|concept)(?: ?id| no)?") or (
        task and _has_several_rows(task, person)
    ):
        return None
    chosen = sheet.find("chosen", "chosen|choice", rf"(?:\w+ )?(?:{CHOSEN})")
    cells = _cells(sheet.free, {_bare(text) for text in chosen.texts if text}) if chosen else {}
    if chosen is None or not cells:
        return None
    notes, request = sheet.notes, sheet.request
    names = list(dict.fromkeys(name for _, name in cells))
    sheet.free = [column for column in sheet.free if column is not chosen and column not in cells.values()]
    person, weight = sheet.take_person(has_rows=False)
    task, buys = sheet.take_task(), sheet.take("would_buy", WOULD_BUY)
    person = person or sheet.guess_person()
    if sheet.free:
        notes.warn(f"left out {quote_all([column.header for column in sheet.free])}: not about one alternative.")
    known = list(dict.fromkeys(attribute for attribute, _ in cells))
    ignored, levels = request.matching("ignore", [*known, ALTERNATIVE]), set(request.matching("levels", known))
    price = request.price_among([name for name in known if name not in ignored], notes)
    kept = (
        {*request.matching("only", known), price, *filter(_AVAILABLE.fullmatch, known)}
        if request.options.only
        else known
    )
    cells = {key: column for key, column in cells.items() if key[0] in kept and key[0] not in ignored}
    worded = {
        key[0] for key, column in cells.items() if column.answers and not is_quantity(column, key[0] in levels)
    } - {price}
    texts = [column for key, column in cells.items() if key[0] in worded]
    parsed = sheet.read([chosen, person, task, buys, *texts], [weight, *(c for c in cells.values() if c not in texts)])
    count = len(parsed.lines)
    rows, by_name = np.tile(np.arange(count), len(names)), {key: parsed.column(column) for key, column in cells.items()}
    attributes = {name: _stacked([by_name.get((name, own)) for own in names], count) for name in dict(cells.keys())}
    is_shown = np.concatenate(
        [_is_described([c for key, c in by_name.items() if key[1] == own], count) for own in names]
    )
    for name in list(filter(_AVAILABLE.fullmatch, attributes)):
        is_shown &= (attributes.pop(name) != 0) | np.repeat([(name, own) not in cells for own in names], count)
    alternatives = Labels(np.repeat(np.arange(len(names), dtype=np.int32), count), names)
    answers = parsed.texts[chosen]
    places = _places(answers, names)
    is_chosen = places[rows] == alternatives.codes
    for row in np.flatnonzero((places == _UNKNOWN) | (np.bincount(rows, is_chosen & ~is_shown) > 0))[:1]:
        cause = f"{quote(answers.at(row))} is not on offer in this row. Give one of {quote_all(names)}, or none."
        raise parsed.error(cause, row, chosen)
    people, weights = parsed.names(person) or numbered_people(count), parsed.weights(weight)
    is_declined = parsed.declined(buys, np.arange(count))
    shown = Shown(
        notes=notes,
        lines=parsed.lines[rows],
        person=Labels(people.codes[rows], people.texts),
        weights=None if weights is None else weights[rows],
        task=in_order(np.arange(count), parsed.names(task))[rows],
        is_chosen=is_chosen,
        is_none=is_named_none(alternatives),
        is_declined=None if is_declined is None else is_declined[rows],
        attributes=({} if ALTERNATIVE in ignored else {ALTERNATIVE: alternatives}) | attributes,
        price=price,
        levels=levels,
    )
    return shown.take(np.flatnonzero(is_shown)).answered((places != _NO_ANSWER)[rows][is_shown])


def _has_several_rows(task: Sampled, person: Sampled | None) -> bool:
    return 2 * len({*task.runs, *(person or task).runs}) <= len(task.cells) + 1


def _bare(answer: str) -> str:
    """Such answers as "choice2" and "Option B" name the alternatives of price2 and price_B."""
    return re.sub(r"(?i)^(?:choice|option|alt(?:ernative)?|concept)[ _.]?(?=\d+$|[a-z]$)", "", answer).casefold()


def _cells(columns: list[Sampled], answers: set[str]) -> Cells:
    """Empty unless some attribute has a column for each of two alternatives that were chosen."""
    if "0" in answers and len(answers) <= 2 or len(answers) > 200:  # a flag, or no names
        return {}
    for join in _JOINS:
        pattern = re.compile(join.format(attribute=".+?", name=_any_of(answers)), re.IGNORECASE)
        attributes = [found["attribute"] for column in columns if (found := pattern.fullmatch(column.header))]
        if len(set(attributes)) < len(attributes):
            # Now that the attributes are known, so are the alternatives that the first rows never choose.
            rest = r"\d+" if all(map(str.isdecimal, answers - {"none"})) else r"\w+"
            others = re.compile(join.format(attribute=_any_of(set(attributes)), name=rest))
            matches = (
                (pattern.fullmatch(column.header) or others.fullmatch(column.header), column) for column in columns
            )
            cells = {(found["attribute"], found["name"]): column for found, column in matches if found}
            # With nothing between the two, "coml5" alone is more likely a name than an attribute of the fifth.
            counts = Counter(attribute for attribute, _ in cells)
            return {key: column for key, column in cells.items() if counts[key[0]] > 1 or join is not _JOINS[-1]}
    return {}


def _any_of(texts: set[str]) -> str:
    return "|".join(map(re.escape, sorted(texts, key=lambda text: (-len(text), text))))


def _places(answers: Labels, names: list[str]) -> np.ndarray:
    """By row, the chosen one's place in `names`, or else why there is none."""
    places = {name.casefold(): place for place, name in enumerate(names)}
    nothing = ("0", str(len(names) + 1)) if all(name.isdecimal() for name in names) else ()

    def place(text: str) -> int:
        is_nothing = NONE.fullmatch(text) or _bare(text) in nothing
        otherwise = _NOTHING if is_nothing else _NO_ANSWER if is_missing(text) else _UNKNOWN
        return places.get(text.casefold(), places.get(_bare(text), otherwise))

    return np.array(list(map(place, answers.texts)))[answers.codes]


def _stacked(parts: list[Column | None], count: int) -> Column:
    """An alternative that lacks the attribute gets a constant, which its own part-worth then takes in."""
    given = next(part for part in parts if part is not None)
    if not isinstance(given, Labels):
        return np.concatenate([np.zeros(count) if part is None else part for part in parts])
    filler = [next((text for text in given.texts if text), "")] * count
    return Labels(*encode(text for part in parts for text in (part.by_row() if isinstance(part, Labels) else filler)))


def _is_described(parts: list[Column], count: int) -> Flags:
    """An alternative with nothing but blanks in a row was not on offer."""
    blank = [is_blank(part) for part in parts]
    return ~np.all(blank, axis=0) if parts else np.ones(count, bool)
