"""What the first rows show of a column."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from mpp.readers.cells.amounts import Cell, currency_of_header, is_blank, parse_amount, text_of
from mpp.readers.cells.missing import MissingCodes
from mpp.readers.tables import questions, vocabulary

_MOST_PRICES_OFFERED = 20


@dataclass(eq=False)
class Sampled:
    position: int
    header: str
    question: str  # from a second header row, or a variable's label
    cells: list[Cell]
    missing: MissingCodes

    @cached_property
    def readings(self) -> dict[Cell, float | None]:
        """Each distinct answer's number, or None. It is rough, since the decimal mark is not decided yet."""
        readings = {cell: parse_amount(self.missing.blanked(cell)).roughly(".") for cell in set(self.cells)}
        return {cell: value for cell, value in readings.items() if value is None or not math.isnan(value)}

    @cached_property
    def answers(self) -> list[Cell]:
        return [cell for cell in self.cells if cell in self.readings]

    @cached_property
    def texts(self) -> list[str]:
        return list(map(text_of, self.cells))

    @cached_property
    def values(self) -> list[float]:
        return [value for value in map(self.readings.get, self.answers) if value is not None]

    @property
    def wordings(self) -> list[str]:
        return [self.header, self.question] if self.question else [self.header]

    def is_named(self, pattern: str) -> bool:
        """Whether the header is just these words, as `questions.plain` writes them."""
        return bool(re.fullmatch(pattern, questions.plain(self.header)))

    @property
    def is_question(self) -> bool:
        return any(map(questions.is_question, self.wordings))

    @property
    def is_empty(self) -> bool:
        return all(map(is_blank, self.cells))

    @property
    def is_text(self) -> bool:
        """Free text may hold the odd number; any more, and the words are faults in a column of amounts."""
        return len(self.values) * 20 < len(self.answers) and len(self.values) <= len(self.readings) / 10

    @property
    def is_numeric(self) -> bool:
        return len(self.values) == len(self.answers)

    @cached_property
    def is_whole(self) -> bool:
        """Plain whole numbers in every row, as ids and codes are."""
        return all(map(str.isdecimal, self.texts))

    @property
    def is_unique(self) -> bool:
        return len(set(self.texts)) == len(self.texts)

    @property
    def is_counter(self) -> bool:
        return self.is_whole and all(after == before + 1 for before, after in pairwise(map(float, self.texts)))

    @property
    def is_rising(self) -> bool:
        return self.is_whole and all(after > before for before, after in pairwise(self.values))

    @cached_property
    def runs(self) -> list[int]:
        """The first row of each stretch of equal cells."""
        return [0, *(row for row, (before, after) in enumerate(pairwise(self.texts), 1) if before != after)]

    @property
    def has_runs(self) -> bool:
        """Each of several values fills some rows that stand together, as a person's questions do."""
        return 2 < len(self.runs) == len(set(self.texts)) <= len(self.texts) / 2

    def varies_within(self, other: "Sampled") -> bool:
        return len(set(zip(other.texts, self.texts, strict=True))) > len(set(other.texts))

    def crosses(self, other: "Sampled") -> bool:
        """Its values recur, and hardly ever beside the same value of the other, as consumers do beside products."""
        pairs = len(set(zip(self.texts, other.texts, strict=True)))
        return pairs > len(set(self.texts)) and pairs >= 0.9 * len(self.texts)

    @cached_property
    def has_negative_fractions(self) -> bool:
        """A budget is never negative, and a code for no answer is whole."""
        return len({value for value in self.values if value < 0 and value % 1}) > 2

    @cached_property
    def is_scale(self) -> bool:
        """Small whole numbers, each of which many rows hold."""
        return self.is_codes and len(self.values) >= max(6, 2 * len(set(self.values))) and min(self.values) <= 2

    @cached_property
    def is_codes(self) -> bool:
        return bool(self.values) and self.is_numeric and all(value in range(13) for value in set(self.values))

    @cached_property
    def is_binary(self) -> bool:
        return self.is_numeric and set(self.values) == {0, 1}

    @cached_property
    def is_rating(self) -> bool:
        """Points of a scale, some of which are written out: "5 - Very easy", or "Agree" among the numbers."""
        words = [str(cell) for cell, value in self.readings.items() if value is None]
        is_scale = all(value is None or value in range(12) for value in self.readings.values())
        return bool(words) and is_scale and all(map(vocabulary.is_scale_point, words))

    @property
    def has_amounts_in_words(self) -> bool:
        """Such as "12-15", "about 20" or "9 dollars"; not "R001", a date or a time."""
        return sum(map(vocabulary.is_loose_amount, map(str, self.answers))) * 2 > len(self.answers)

    @property
    def shows_currency(self) -> bool:
        return any(parse_amount(cell).currency for cell in self.answers[:20]) or bool(currency_of_header(self.header))

    @property
    def is_auction_bid(self) -> bool:
        """A survey also calls the prices that it offers bids, but it offers only a few."""
        return questions.names_bid(self.header) and len(self.readings) > _MOST_PRICES_OFFERED

    @property
    def may_hold_amounts(self) -> bool:
        return (not self.is_text or self.has_amounts_in_words) and not self.is_rating and not self.is_binary

    @cached_property
    def asks_budget(self) -> bool:
        """Its wording says that it holds a willingness to pay, and its answers do not speak against that."""
        if self.question and questions.is_question(self.question) and questions.mentions_paying(self.question):
            return questions.asks_budget(self.question) and self.may_hold_amounts
        return any(map(questions.asks_budget, self.wordings)) and self.may_hold_amounts
