"""The layout in which a row is a task or a purchase, with a column for each attribute of each alternative."""

import re

import numpy as np

from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import is_missing
from mpp.readers.cells.labels import Labels, encode
from mpp.readers.choices.names import NONE, by_number, is_named_none
from mpp.readers.choices.sheet import Parsed, Sheet, is_quantity
from mpp.readers.choices.shown import ALTERNATIVE, Column, Shown, in_order, is_blank, numbered_people
from mpp.readers.choices.wide_headers import Cells, bare, find_cells
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables.choice_words import CHOSEN, PERSON, TASK, WOULD_BUY
from mpp.readers.tables.sampled import Sampled
from mpp.runtime.arrays import Flags, Ints

_NOTHING, _NO_ANSWER, _UNKNOWN = -1, -2, -3  # in place of the chosen alternative's number
_AVAILABLE = re.compile(r"(?i)av|avail(?:able|ability)?")


def read(sheet: Sheet) -> Shown | None:
    """None if the table is in another layout."""
    chosen = sheet.find("chosen", "chosen|choice", rf"(?:\w+ )?(?:{CHOSEN})")
    if chosen is None or _has_rows_of_alternatives(sheet):
        return None
    taken = [chosen, *(column for role in ("consumer", "task", "weight", "would_buy") for column in sheet.named(role))]
    if not (cells := find_cells([column for column in sheet.free if column not in taken], chosen)):
        return None
    sheet.free = [column for column in sheet.free if column is not chosen and column not in cells.values()]
    person, task, buys = sheet.take_person(has_rows=False), sheet.take_task(), sheet.take("would_buy", WOULD_BUY)
    person = person or sheet.guess_person()
    weight = sheet.take_weight(person)
    if sheet.free:
        sheet.notes.warn(f"left out {quote_all([column.header for column in sheet.free])}: not about one alternative.")
    offers = _Offers(sheet, cells)
    parsed = sheet.read([chosen, person, task, buys, *offers.texts], offers.numbers, offers.prices, weight)
    tasks = np.arange(len(parsed.lines))
    rows, is_shown = np.tile(tasks, len(offers.names)), offers.shown(parsed)
    alternatives = Labels(np.repeat(np.arange(len(offers.names), dtype=np.int32), len(tasks)), offers.names)
    picks = _picks(parsed, chosen, offers, is_shown)
    people = parsed.names(person) or numbered_people(len(tasks))
    weights, is_declined = parsed.weights(weight, people), parsed.declined(buys, tasks)
    shown = Shown(
        notes=sheet.notes,
        lines=parsed.lines[rows],
        person=Labels(people.codes[rows], people.texts),
        weights=None if weights is None else weights[rows],
        task=in_order(tasks, parsed.names(task))[rows],
        is_chosen=picks[rows] == alternatives.codes,
        is_none=is_named_none(alternatives),
        is_declined=None if is_declined is None else is_declined[rows],
        attributes={name: offers.stacked(name, parsed, alternatives) for name in offers.uses.kept},
        uses=offers.uses,
    )
    offered = np.flatnonzero(is_shown)
    return shown.take(offered).answered(picks[rows[offered]] != _NO_ANSWER)


def _has_rows_of_alternatives(sheet: Sheet) -> bool:
    """Then "Attribute1" and "Attribute2" beside answers of 1 and 2 are attributes, and no alternatives."""
    if sheet.find("alternative", r"(?:alt|alternative|concept)(?: ?id| no)?"):
        return True
    task, person = sheet.find("task", TASK), sheet.find("consumer", PERSON)
    return task is not None and 2 * len({*task.runs, *(person or task).runs}) <= len(task.cells) + 1


class _Offers:
    """The columns that describe the alternatives."""

    def __init__(self, sheet: Sheet, cells: Cells) -> None:
        self.names = list(dict.fromkeys(name for _, name in cells))
        self.columns_of = {name: [c for (_, own), c in cells.items() if own == name] for name in self.names}
        attributes = list(dict.fromkeys([ALTERNATIVE, *(attribute for attribute, _ in cells)]))
        ignored = sheet.request.matching("ignore", attributes)
        attributes = [attribute for attribute in attributes if attribute not in ignored]
        flags = list(filter(_AVAILABLE.fullmatch, attributes))
        self.uses = sheet.request.uses([name for name in attributes if name not in flags], sheet.notes)
        self._flags = {name: column for (attribute, name), column in cells.items() if attribute in flags}
        self._cells = cells = {key: column for key, column in cells.items() if key[0] in self.uses.kept}
        worded = self.uses.levels | {key[0] for key, c in cells.items() if c.answers and not is_quantity(c)}
        self.prices = [column for (attribute, _), column in cells.items() if attribute == self.uses.price]
        others = {key: column for key, column in cells.items() if column not in self.prices}
        self.numbers = [column for (attribute, _), column in others.items() if attribute not in worded]
        self.texts = [column for column in (*others.values(), *self._flags.values()) if column not in self.numbers]

    def shown(self, parsed: Parsed) -> Flags:
        """Alternatives x rows. One that is not available, or has nothing but blanks, was not on offer."""
        rows = np.arange(len(parsed.lines))
        is_shown = np.ones((len(self.names), len(rows)), bool)
        for place, name in enumerate(self.names):
            blanks = [is_blank(parsed.column(column)) for (_, own), column in self._cells.items() if own == name]
            if blanks and not NONE.fullmatch(name):
                is_shown[place] = ~np.all(blanks, axis=0)
            if (is_unavailable := parsed.declined(self._flags.get(name), rows)) is not None:
                is_shown[place] &= ~is_unavailable
        return is_shown

    def stacked(self, attribute: str, parsed: Parsed, alternatives: Labels) -> Column:
        """An alternative that lacks the attribute gets a constant, which its own part-worth then takes in."""
        parts = {name: parsed.column(column) for (own, name), column in self._cells.items() if own == attribute}
        if attribute == ALTERNATIVE and not parts:
            return alternatives
        worded = {name: part for name, part in parts.items() if isinstance(part, Labels)}
        if not worded:
            return np.concatenate([parts.get(name, np.zeros(len(parsed.lines))) for name in self.names])
        level = next((text for part in worded.values() for text in part.texts if not is_missing(text)), "")
        filler = Labels(np.zeros(len(parsed.lines), np.int32), [level])
        return Labels(*encode(text for name in self.names for text in worded.get(name, filler).by_row()))


def _picks(parsed: Parsed, chosen: Sampled, offers: _Offers, is_shown: Flags) -> Ints:
    """By row, the chosen one's place among the alternatives, or else why there is none."""
    answers, names = parsed.texts[chosen], offers.names
    places = _numbered_places(parsed, chosen, names) | {name.casefold(): place for place, name in enumerate(names)}

    def place(text: str) -> int:
        otherwise = _NOTHING if NONE.fullmatch(text) else _NO_ANSWER if is_missing(text) else _UNKNOWN
        return places.get(text.casefold(), places.get(bare(text), otherwise))

    picks = np.array(list(map(place, answers.texts)))[answers.codes]
    is_absent = (picks >= 0) & ~is_shown[np.maximum(picks, 0), np.arange(len(picks))]
    for row in np.flatnonzero((picks == _UNKNOWN) | is_absent)[:1]:
        offered = quote_all([name for name, is_offered in zip(names, is_shown[:, row], strict=True) if is_offered])
        way_out = f"Give one of {offered}, or none." if offered else "Describe its alternatives, or delete the row."
        raise parsed.error(f"{quote(answers.at(row))} is not on offer in this row. {way_out}", row, chosen)
    if unchosen := [name for place, name in enumerate(names) if place not in picks and not NONE.fullmatch(name)]:
        headers = [column.header for column in offers.columns_of[unchosen[0]]]
        way_out = f"If {quote(unchosen[0])} is no alternative, give {spelled(ignore=headers)}."
        parsed.notes.warn(f"no one chose {quote_all(unchosen)}. {way_out}")
    return picks


def _numbered_places(parsed: Parsed, chosen: Sampled, names: list[str]) -> dict[str, int]:
    """What a number means as an answer. 0, and the number after the last alternative's, are buying nothing."""
    if (places := by_number(names)) is None:
        if not all(text.isdecimal() or is_missing(text) or NONE.fullmatch(text) for text in parsed.texts[chosen].texts):
            return {}
        cause = f"1, 2 and so on are read as {quote_all(names)}, in the order of the columns."
        parsed.notes.warn(f"{cause} If that is wrong, write the names instead.", column=chosen.header)
        places = {place + 1: place for place in range(len(names))}
    nothing = dict.fromkeys((0, max(places, default=0) + 1), _NOTHING)
    return {str(number): place for number, place in (nothing | places).items()}
