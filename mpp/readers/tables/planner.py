"""Keeps account of the part that each column plays, while a layout is recognised from a sample of the rows."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mpp.errors import InputError
from mpp.readers.advice import rerun, spelled
from mpp.readers.cells.amounts import is_number, name_of
from mpp.readers.cells.missing import MissingCodes
from mpp.readers.notes import Column, Notes, Options, quote, quote_all, suggest
from mpp.readers.tables import platforms, vocabulary
from mpp.readers.tables.header import Head, split_foot
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.sampled import Sampled
from mpp.wording import option

COMMON_ROLES = ("consumer", "weight", "segment")
IGNORED, NOT_CHOSEN = "--ignore", "--only"  # two of the reasons that `mpp inspect` gives for a column left out

_LABEL_ROLES = ("consumer", "product", "ranking", "segment", "currency")
_COUNT_ROLES = ("weight", "rank")
_SURE_COUNTER_ROWS = 10
_MOSTLY_DISTINCT = 0.6


class Planner:
    """`listed` holds the names in the products table, which are products whatever they look like."""

    def __init__(self, head: Head, options: Options, listed: Collection[str], notes: Notes) -> None:
        self.headers, self.title, self.options, self.notes = head.headers, head.title, options, notes
        self.missing = MissingCodes(options.missing)
        body = [row for row in head.body if list(map(name_of, row.cells[:3])) != head.headers[:3]] or head.body
        keys = [i for i, header in enumerate(head.headers) if vocabulary.likeness(header, "consumer")]
        body = split_foot(body, keys[0] if keys else None)[0]
        self.export = export = platforms.recognise(head.headers, head.questions, head.tags, body)
        body = [row for row in body if not platforms.screened(map(row.cell, export.screens))] or body
        # Amounts typed among the numbers of choices would hide that those are codes, so there the box counts as empty.
        boxes = [b._replace(position=len(head.headers)) if b.question in export.coded else b for b in export.boxes]
        body = [platforms.written_in(row, boxes) for row in body]
        self.columns = [
            Sampled(i, header, head.questions.get(i, ""), [row.cell(i) for row in body], self.missing)
            for i, header in enumerate(head.headers)
        ]
        self.roles: dict[str, Sampled] = {}
        self.left_out: dict[int, str] = {}
        self._obey()
        self.listed = {*listed, *(column.header for name in options.only for column in self._exactly(name))}
        self.chosen = {column for pattern in options.only for column in self.named(pattern, option("only"))}
        self._require_one_use()
        self._drop_unnamed()
        self._drop_platform_columns()

    @property
    def free(self) -> list[Sampled]:
        """The columns with no part yet."""
        taken = {column.position for column in self.roles.values()} | self.left_out.keys()
        return [column for column in self.columns if column.position not in taken]

    @property
    def offered(self) -> list[Sampled]:
        """The free columns that may hold the answers."""
        return [column for column in self.free if column in self.chosen] if self.chosen else self.free

    @property
    def amounts(self) -> list[Sampled]:
        """The offered columns that could hold budgets."""
        others = ("consumer", "product", "rank", "weight")
        return [
            column
            for column in self.offered
            if column.values
            and not column.is_text
            and not vocabulary.is_demographic(column.header)
            and not any(vocabulary.likeness(column.header, role) for role in others)
        ]

    def candidates(self, role: str) -> list[Sampled]:
        """The free columns whose headers best suit the role."""
        if role in ("budget", "min_budget"):
            pool = [column for column in self.offered if self.chosen or column.header not in self.listed]
        else:
            pool = [column for column in self.free if column.header not in self.listed]
        likeness = {column: vocabulary.likeness(column.header, role) for column in pool}
        best = max(likeness.values(), default=0)
        found = [column for column, like in likeness.items() if like and like == best]
        if role == "consumer":
            return [column for column in found if _may_name_consumers(column, self.free)]
        return [column for column in found if column.is_text] if role == "currency" else found

    def claim(self, role: str) -> bool:
        found = [] if role in self.roles else self.candidates(role)
        if role == "budget" and role not in self.roles and len(self.chosen) == 1:
            found = self.offered
        elif role == "budget" and found and vocabulary.likeness(found[0].header, role) == 1:
            found += [column for column in self.amounts if column not in found]  # "price" may be the one shown
        if len(found) > 1:
            cause = f"{quote_all([column.header for column in found])} could each be the {role}."
            raise self.error(f"{cause} Choose one, as in {spelled(columns={role: found[-1].header})}")
        if found:
            self.roles[role] = found[0]
        return role in self.roles

    def require(self, role: str, layout: str) -> None:
        if not self.claim(role):
            raise self.lacking(role, layout)

    def lacking(self, role: str, layout: str) -> InputError:
        others = quote_all([column.header for column in self.free])
        way_out = f"Choose from {others} with {spelled(columns={role: 'HEADER'})}" if others else "Add one"
        sign = self.roles.get("ranking") or self.roles.get("product")
        if sign and role == "budget":
            way_out += f", or give {spelled(ignore=[sign.header])} if each product has a column"
        elif role == "consumer" and "budget" in self.roles and not self.options.columns:
            way_out += f", or give {spelled(only=[self.roles['budget'].header])} if each row is a consumer"
        return self.error(f"this looks like the {layout} layout, but no column is known as the {role}. {way_out}.")

    def claim_respondent(self, guess: bool = True) -> None:
        """The id, the weight and the currency of a table in which a row is a consumer."""
        found = [] if "consumer" in self.roles else self.candidates("consumer")
        if namesakes := [column for column in found if self._has_namesakes(column)]:
            self.leave_out(dict.fromkeys(namesakes, "names"), "some stand twice, so each row is read as a consumer")
            found = [column for column in found if column not in namesakes]
        # An id and a name of the same person are no dilemma where a row is a consumer either way.
        stems = {vocabulary.stem_of(column.header, "consumer") for column in found}
        if found and (len(stems) == 1 or vocabulary.likeness(found[0].header, "consumer") == 1):
            self.roles["consumer"] = next((column for column in found if column.is_unique), found[0])
        for role in ("consumer", "weight", "currency"):
            self.claim(role)
        if "weight" in self.roles and "weight" not in self.options.columns and self._exactly("height"):
            way_out = spelled(ignore=[self.roles["weight"].header])
            self.notes.warn(f"the weight counts each row so many times. If it is her body's, give {way_out}.")
        if guess:
            self.guess_consumer()

    def guess_consumer(self) -> None:
        """The first column, under a header that is not a known one, if its cells look like ids."""
        free = [column for column in self.free if column.header not in self.listed]
        if "consumer" in self.roles or self.export.own or not free or free[0] in self.chosen:
            return
        first, has_others = free[0], len(free) > 1 or bool(self.chosen or self.roles.keys() - COMMON_ROLES)
        if first.is_question or (vocabulary.mentions_category(first.header) and not first.is_unique):
            return
        if first.is_text and not first.has_amounts_in_words and not vocabulary.mentions_budget(first.header):
            is_id = len(set(first.answers)) > _MOSTLY_DISTINCT * len(first.cells)
        elif has_others and first.is_unique and first.is_whole and vocabulary.words_of(first.header).endswith(" id"):
            is_id = True
        elif is_id := has_others and first.is_counter and len(first.cells) >= _SURE_COUNTER_ROWS:
            cause = "it counts the rows, so it is read as the consumer's id. If it is a product, list it in"
            self.notes.warn(
                f"{cause} {option('products')}; if not, confirm with {option('ignore')}.", None, first.header
            )
        if is_id:
            self.roles["consumer"] = first

    def named(self, name: str, use: str) -> list[Sampled]:
        """The columns with this header, or else with this question. `*` stands for any text."""
        pattern = wildcard(name)
        found = (
            self._exactly(name)
            or [column for column in self.columns if pattern.fullmatch(column.header.casefold())]
            or [column for column in self.columns if column.question and pattern.fullmatch(column.question.casefold())]
        )
        if not found:
            known = [column.header for column in self.columns if column.header]
            raise self.notes.error(f"there is no column {quote(name)} for {use}. {suggest(name_of(name), known)}")
        return found

    def error(self, cause: str) -> InputError:
        return self.notes.error(cause, self.notes.header_line)

    def unclear(self, cause: str, lead: str, columns: Sequence[Sampled]) -> InputError:
        """Ends with the command that reads just these columns."""
        return self.error(f"{cause} {lead}: {rerun(self.notes.name, only=[column.header for column in columns])}")

    def leave_out(self, reasons: Mapping[Sampled, str], why: str) -> None:
        """With one warning for them all. Those that the user did not choose need none."""
        names = []
        for column, reason in reasons.items():
            is_asked = self.chosen and column not in self.chosen
            self.left_out[column.position] = NOT_CHOSEN if is_asked else reason
            if not is_asked and reason != "empty":
                names.append(column.header or f"column {column.position + 1}")
        if names:
            self.notes.warn(f"left out {quote_all(names)}: {why}.")

    def leave_out_rest(self, layout: str, used: Collection[Sampled] = ()) -> None:
        rest = {column: "empty" if column.is_empty else "not needed" for column in self.free if column not in used}
        way_out = f"Confirm with {option('ignore')}, or give a role with {option('columns')}"
        self.leave_out(rest, f"not used by the {layout} layout. {way_out}")

    def plan(self, parts: Mapping[Sampled, str] | None = None, **keywords: Any) -> Plan:
        """The plan for the roles claimed. `keywords` add to it, and `parts` names what the columns so added hold."""
        played = {column: role for role, column in self.roles.items()} | dict(parts or {})
        self.notes.columns = [
            Column(c.header, played.get(c), self.left_out.get(c.position, ""), c.question) for c in self.columns
        ]
        roles = {role: column.position for role, column in self.roles.items()}
        labels = {role: roles.pop(role) for role in _LABEL_ROLES if role in roles} | keywords.pop("labels", {})
        counts = {role: roles.pop(role) for role in _COUNT_ROLES if role in roles} | keywords.pop("counts", {})
        keywords.setdefault("budgets", [roles.pop("budget")] if "budget" in roles else [])
        keywords.setdefault("amounts", roles)
        plan = Plan(self.headers, labels, counts=counts, missing=self.missing, screens=self.export.screens, **keywords)
        boxes = [b for b in self.export.boxes if b.question in plan.used and self.left_out.get(b.position) != IGNORED]
        return replace(plan, boxes=boxes)

    def _has_namesakes(self, column: Sampled) -> bool:
        """In a survey, a few equal names are different people, unless their whole rows are equal."""
        if vocabulary.words_of(column.header) != "name" or not any(other.asks_budget for other in self.columns):
            return False
        names, rows = len(set(column.texts)), len(set(zip(*(other.texts for other in self.columns), strict=True)))
        return _MOSTLY_DISTINCT * rows < names < rows

    def _obey(self) -> None:
        for header in self.options.ignore:
            self.left_out |= {column.position: IGNORED for column in self.named(header, option("ignore"))}
        for role, header in self.options.columns.items():
            column, *others = self.named(header, f"the {role} column")
            if others:
                raise self.error(f"two columns are named {quote(header)}. Rename one.")
            if column not in self.free:
                raise self.notes.error(f"the options give {quote(header)} two uses. Give it one.")
            self.roles[role] = column

    def _require_one_use(self) -> None:
        """A wildcard may cover a column that has another use, but a name may not."""
        labels = [column for role, column in self.roles.items() if role in (*_LABEL_ROLES, *_COUNT_ROLES)]
        for column in (column for name in self.options.only for column in self._exactly(name)):
            if column in labels or column.position in self.left_out:
                raise self.notes.error(f"the options give {quote(column.header)} two uses. Give it one.")

    def _exactly(self, header: str) -> list[Sampled]:
        name = name_of(header)
        found = [column for column in self.columns if column.header == name]
        return found or [column for column in self.columns if column.header.casefold() == name.casefold()]

    def _drop_unnamed(self) -> None:
        leading = True
        for column in self.columns:
            is_free = column.position not in self.left_out and column not in self.roles.values()
            if not column.header and column.is_empty:
                self.left_out.setdefault(column.position, "empty")
            elif leading and vocabulary.is_index(column.header) and column.is_whole and is_free:
                self.left_out[column.position] = "index"
            else:
                leading = False

    def _drop_platform_columns(self) -> None:
        self.notes.platform = self.export.platform
        reasons = dict.fromkeys(self.export.own, "platform") | {box.position: "write-in" for box in self.export.boxes}
        for column in self.free:
            if column.position == self.export.id_column and "consumer" not in self.roles:
                self.roles["consumer"] = column
            elif column.position in reasons and column.header not in self.listed:
                self.left_out[column.position] = reasons[column.position]
            elif _is_one_choice(column) and column in self.offered:
                cause = "it is one choice of a question, not a product. Export each question as one column."
                raise self.notes.error(cause, column=column.header)


def wildcard(name: str) -> re.Pattern[str]:
    """For casefolded headers. `*` stands for any text."""
    parts = name_of(name).casefold().split("*")
    # Atomic groups, so that many wildcards cannot make the match slow.
    middle = "".join(f"(?>.*?{re.escape(part)})" for part in parts[1:-1])
    return re.compile(re.escape(parts[0]) + middle + (f".*{re.escape(parts[-1])}" if parts[1:] else ""))


def _is_one_choice(column: Sampled) -> bool:
    """Such as "The most you would pay? - $10", which holds $10 or nothing."""
    title = column.wordings[-1].rpartition(" - ")[2]
    return is_number(title) and set(column.texts) == {title, ""} and column.asks_budget


def _may_name_consumers(column: Sampled, free: list[Sampled]) -> bool:
    """Under a header that could also name a thing to sell, numbers must look like ids."""
    if not column.is_numeric or not vocabulary.is_sellable(column.header):
        return True
    is_long = any(vocabulary.likeness(other.header, "product") for other in free)
    return column.is_whole and (is_long or column.is_counter)
