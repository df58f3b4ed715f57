"""What the options say of the columns of a choice study."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mpp.readers.advice import spelled
from mpp.readers.notes import Notes, Options, quote, quote_all, suggest
from mpp.readers.tables import questions
from mpp.readers.tables.planner import wildcard

ROLES = ("consumer", "task", "alternative", "chosen", "price", "weight", "version", "would_buy")

# The first that some attribute's name matches decides.
_PRICE_NAMES = (
    r"price|preis|prix|precio|prezzo|prijs",
    r"(?:\w+ )*(?:price|preis|prix|precio)(?: \w+)*",
    r"(?:(?:monthly|annual|total|att \d+) )?(?:cost|fee|fare)",
)


class Uses(NamedTuple):
    """What becomes of the attributes, each by its name."""

    kept: list[str]
    price: str | None
    levels: set[str]  # those whose numbers are levels
    wanted: set[str]  # those that the options name outright, which are attributes whatever they look like


class Request:
    """Each option may refer to either of two files, and must refer to something."""

    def __init__(self, options: Options, levels: Sequence[str]) -> None:
        self.options, levels = options, list(map(str, levels))
        self.named_outright = {*options.only, *levels}
        self._names = {"only": options.only, "ignore": options.ignore, "levels": levels}
        self._names |= {role: [header] for role, header in options.columns.items()}
        self._unused = {(use, name) for use, names in self._names.items() for name in names}
        self._known: list[str] = []

    def matching(self, use: str, headers: Iterable[str]) -> list[str]:
        """The headers that the options name for a role, or under `only`, `ignore` or `levels`."""
        headers, found = list(headers), set()
        self._known += headers
        for name in self._names.get(use, ()):
            pattern = wildcard(name)
            if own := [name] if name in headers else [h for h in headers if pattern.fullmatch(h.casefold())]:
                self._unused.discard((use, name))
                found.update(own)
        return [header for header in headers if header in found]

    def require_one_use(self, notes: Notes) -> None:
        headers = [header.casefold() for header in (*self.options.columns.values(), *set(self.options.ignore))]
        for header in self.options.columns.values():
            if headers.count(header.casefold()) > 1:
                raise notes.error(f"the options give {quote(header)} two uses. Give it one.")

    def require_used(self, notes: Notes) -> None:
        for use, name in sorted(self._unused):
            asked = spelled(columns={use: name}) if use in ROLES else spelled(**{use: name})
            if name in self._known:
                raise notes.error(f"{asked} does not apply to that column in this layout. Drop it.")
            raise notes.error(f"there is no column for {asked}. {suggest(name, self._known)}")

    def uses(self, attributes: Sequence[str], notes: Notes) -> Uses:
        price, only = self._price_among(attributes, notes), self.matching("only", attributes)
        kept = [name for name in attributes if name in only or name == price or not self.options.only]
        return Uses(kept, price, set(self.matching("levels", kept)), self.named_outright.intersection(kept))

    def _price_among(self, names: Sequence[str], notes: Notes) -> str | None:
        found = self.matching("price", names)
        for pattern in () if "price" in self.options.columns else _PRICE_NAMES:
            found = found or [name for name in names if re.fullmatch(pattern, questions.plain(name))]
        if len(found) > 1:
            way_out = f"Choose one, as in {spelled(columns={'price': found[0]})}."
            if_wide = "If each is one alternative's, write the chosen one's name in the column of choices."
            raise notes.error(f"{quote_all(found)} could each be the price. {way_out} {if_wide}")
        return found[0] if found else None
