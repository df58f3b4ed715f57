"""The tasks of a survey, in a file of their own with a row for each version, task and alternative."""

from collections import defaultdict

from mpp.readers.advice import spelled
from mpp.readers.choices.columns import AttributeColumns
from mpp.readers.choices.names import NONE, by_number, number_in
from mpp.readers.choices.sheet import Sheet
from mpp.readers.notes import quote
from mpp.readers.tables.choice_words import VERSION
from mpp.readers.tables.sampled import Sampled

FIXED = "0"  # Sawtooth's version for the tasks that everyone sees
NOTHING = -1  # in place of the row that was chosen

Offer = dict[str, int]  # each alternative's row, by its name


class Design:
    def __init__(self, sheet: Sheet) -> None:
        version, task, alternative = sheet.take("version", VERSION), sheet.take_task(), sheet.take_alternative("choice")
        if task is None:
            raise sheet.lacking("task", "the number of the task")
        # Each respondent may have a version of her own, under her id.
        person = None if version else sheet.take_person(has_rows=True)
        self.is_by_person, version = person is not None, version or person
        self.columns = columns = AttributeColumns(sheet, alternative)
        self.parsed = sheet.read([version, task, alternative, *columns.texts], columns.numbers, columns.prices)
        self.names = self.parsed.names(alternative)
        self.offers = self._offers(version, task, alternative)
        self.versions = {version for version, _ in self.offers}

    def tasks(self, is_fixed: bool = False) -> list[int]:
        """The numbers of the tasks that everyone sees, or else of the others."""
        own = {FIXED} if is_fixed else self.versions - {FIXED} or self.versions
        return sorted({number for version, number in self.offers if version in own})

    def _offers(
        self, version: Sampled | None, task: Sampled, alternative: Sampled | None
    ) -> dict[tuple[str, int], Offer]:
        """By version and the task's number."""
        blank = [""] * len(self.parsed.lines)
        columns = (own.by_row() if own else blank for own in map(self.parsed.names, (version, task, alternative)))
        numbers = {text: number_in(text) for text in self.parsed.texts[task].texts}
        offers: dict[tuple[str, int], Offer] = defaultdict(dict)
        for row, (own_version, own_task, name) in enumerate(zip(*columns, strict=True)):
            if (number := numbers[own_task]) is None:
                raise self.parsed.error(f"{quote(own_task)} has no number. Number the tasks 1, 2 and so on.", row, task)
            offer = offers[own_version, number]
            if offer.setdefault(name or str(len(offer) + 1), row) != row:
                named = spelled(columns={"version": "HEADER"})
                way_out = f"Keep one row, or give the versions one header in both files and name it with {named}."
                raise self.parsed.error(f"this task has the alternative {quote(name)} twice. {way_out}", row, task)
        return dict(offers)


def chosen_row(answer: str, offer: Offer) -> int | None:
    """None if the answer is no alternative. The number after the last alternative's is buying nothing."""
    if answer in offer:
        return offer[answer]
    if NONE.fullmatch(answer):
        return NOTHING
    rows, number = list(offer.values()), number_in(answer)
    places = by_number(list(offer)) or {place + 1: place for place in range(len(rows))}
    if number in places:
        return rows[places[number]]
    return NOTHING if number == max(places) + 1 else None
