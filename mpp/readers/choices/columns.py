"""Which columns describe the alternatives, in a table that has a row for each."""

from mpp.readers.advice import spelled
from mpp.readers.choices.names import NONE, number_in
from mpp.readers.choices.sheet import Parsed, Sheet, is_quantity
from mpp.readers.choices.shown import Column
from mpp.readers.tables.sampled import Sampled


class AttributeColumns:
    """Those that have no role. The alternative's name is one of them only if the options name it."""

    def __init__(self, sheet: Sheet, alternative: Sampled | None) -> None:
        columns = list(sheet.free)
        if alternative and alternative.header in sheet.request.named_outright:
            columns.append(alternative)
        self.uses = uses = sheet.request.uses([column.header for column in columns], sheet.notes)
        self._columns = sorted((column for column in columns if column.header in uses.kept), key=lambda c: c.position)
        self.prices = [column for column in self._columns if column.header == uses.price]
        if alternative and alternative in self.prices:
            raise sheet.notes.error(
                "it cannot be both the alternative and the price. Give it one use.", column=uses.price
            )
        others = [column for column in self._columns if column not in self.prices]
        self.numbers = [c for c in others if c is not alternative and c.header not in uses.levels and is_quantity(c)]
        self.texts = [column for column in others if column not in self.numbers]
        if alternative and alternative not in columns and self._names_tell_more(alternative):
            cause = "these names tell the alternatives apart, but get no part-worths."
            way_out = f"If they should, as brands would, give {spelled(levels=alternative.header)}."
            sheet.notes.warn(f"{cause} {way_out}", column=alternative.header)

    def of(self, parsed: Parsed) -> dict[str, Column]:
        return {column.header: parsed.column(column) for column in self._columns}

    def _names_tell_more(self, alternative: Sampled) -> bool:
        has_words = any(
            name and number_in(name) is None and not NONE.fullmatch(name) for name in set(alternative.texts)
        )
        return has_words and all(alternative.varies_within(column) for column in self.texts)
