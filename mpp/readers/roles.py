"""Decides the layout, and the part that each column plays, from the headers and a sample of the rows."""

from collections.abc import Collection
from dataclasses import dataclass

from mpp.readers import limits, vocabulary
from mpp.readers.cells import name_of
from mpp.readers.header import Head, split_foot
from mpp.readers.notes import Column, Notes, Options, quote, quote_all, suggest
from mpp.readers.sampled import Sampled
from mpp.readers.wide_columns import guess_consumer, refuse_long, sort_columns

LABEL_ROLES = ("consumer", "product", "ranking", "segment", "currency")


@dataclass(frozen=True)
class Plan:
    layout: str
    headers: list[str]
    roles: dict[str, int]
    money: list[int]  # the columns of budgets: one a product if the layout is wide

    @property
    def other_numbers(self) -> dict[str, int]:
        return {role: self.roles[role] for role in ("weight", "rank") if role in self.roles}

    @property
    def numbers(self) -> list[int]:
        return [*self.money, *self.other_numbers.values()]

    @property
    def labels(self) -> dict[str, int]:
        return {role: self.roles[role] for role in LABEL_ROLES if role in self.roles}

    def header(self, role: str) -> str | None:
        return self.headers[self.roles[role]] if role in self.roles else None


def make_plan(head: Head, options: Options, listed: Collection[str], segmented: bool, notes: Notes) -> Plan:
    """`listed` holds the names in the products table, which are products whatever they look like."""
    body = [row for row in head.body if list(map(name_of, row.cells[:3])) != head.headers[:3]] or head.body
    keys = [i for i, header in enumerate(head.headers) if vocabulary.likeness(header, "consumer")]
    body = split_foot(body, keys[0] if keys else None)[0]
    columns = [Sampled(i, header, [row.cell(i) for row in body]) for i, header in enumerate(head.headers)]
    planner = _Planner(columns, listed, notes)
    planner.obey(options)
    if segmented and not planner.claim("segment"):
        raise notes.error("no column tells the markets apart. Name one with --by.", notes.header_line)
    planner.drop_unnamed()
    notes.layout = planner.layout()
    money = planner.finish_wide() if notes.layout == "wide" else planner.finish_listed(notes.layout)
    roles = {role: column.position for role, column in planner.roles.items()}
    played = {i: role for role, i in roles.items()} | {column.position: "budget" for column in money}
    notes.columns = [
        Column(column.header, played.get(column.position), planner.left_out.get(column.position, ""))
        for column in columns
    ]
    return Plan(notes.layout, head.headers, roles, [column.position for column in money])


class _Planner:
    def __init__(self, columns: list[Sampled], listed: Collection[str], notes: Notes) -> None:
        self.columns, self.listed, self.notes = columns, listed, notes
        self.roles: dict[str, Sampled] = {}
        self.left_out: dict[int, str] = {}

    @property
    def free(self) -> list[Sampled]:
        taken = {column.position for column in self.roles.values()} | self.left_out.keys()
        return [column for column in self.columns if column.position not in taken]

    def obey(self, options: Options) -> None:
        for header in options.ignore:
            self.left_out |= {column.position: "--ignore" for column in self._named(header, "--ignore")}
        for role, header in options.columns.items():
            column, *others = self._named(header, f"the {role} column")
            if others:
                raise self.notes.error(f"two columns are named {quote(header)}. Rename one.", self.notes.header_line)
            if column not in self.free:
                raise self.notes.error(f"the options give {quote(header)} two uses. Give it one.")
            self.roles[role] = column

    def drop_unnamed(self) -> None:
        leading = True
        for column in self.columns:
            is_free = column.position not in self.left_out and column not in self.roles.values()
            if not column.header and column.is_empty:
                self.left_out.setdefault(column.position, "empty")
            elif leading and vocabulary.is_index(column.header) and column.is_whole and is_free:
                self.left_out[column.position] = "index"
            else:
                leading = False

    def layout(self) -> str:
        product = self._candidates("product")
        if "product" not in self.roles and self._has_ranking(bool(product)):
            self.claim("ranking")
            return "ranked"
        if {"product", "budget", "rank"} & self.roles.keys():
            return "long"
        if not product:
            return "wide"
        if vocabulary.likeness(product[0].header, "product") == 2:
            # "Item 1" never matches; a column "Item" of prices among others is a product, though.
            is_label = product[0].is_text or product[0].is_whole or self._candidates("budget")
            return "long" if is_label else "wide"
        budget = self._candidates("budget")
        if budget and any(not column.is_unique for column in self._candidates("consumer")):
            return "long"
        # With a row a consumer, "Plan,Premium,Value" is an attribute and two products.
        return "long" if budget and product[0].is_text and len(self._amounts()) == 1 else "wide"

    def _amounts(self) -> list[Sampled]:
        """The free columns that could hold budgets."""
        others = ("consumer", "product", "rank", "weight")
        return [
            column
            for column in self.free
            if column.values
            and not column.is_text
            and not vocabulary.is_demographic(column.header)
            and not any(vocabulary.likeness(column.header, role) for role in others)
        ]

    def claim(self, role: str) -> bool:
        found = [] if role in self.roles else self._candidates(role)
        if role == "budget" and found and vocabulary.likeness(found[0].header, role) == 1:
            found += [column for column in self._amounts() if column not in found]  # "price" may be the one shown
        if len(found) > 1:
            cause = f"{quote_all([column.header for column in found])} could each be the {role}."
            way_out = f"Choose one, as in --column {role}={quote(found[-1].header)}."
            raise self.notes.error(f"{cause} {way_out}", self.notes.header_line)
        if found:
            self.roles[role] = found[0]
        return role in self.roles

    def finish_listed(self, layout: str) -> list[Sampled]:
        """The long and ranked layouts."""
        self._refuse_role("rank" if layout == "ranked" else "ranking", layout)
        self.claim("consumer")
        for role in ("product", "budget") if layout == "long" else ("budget",):
            self._require(role, layout)
        for role in ("weight", "currency", *(["rank"] if layout == "long" else [])):
            self.claim(role)
        if "consumer" not in self.roles and layout == "long":
            if self.free or "rank" in self.roles:
                self._require("consumer", layout)
            self.notes.warn("no column names the consumer, so each row is one of its own.")
        elif "consumer" not in self.roles and (guess := guess_consumer(self.free, self.notes)):
            self.roles["consumer"] = guess
        self._leave_out({column.position: "empty" if column.is_empty else "not needed" for column in self.free})
        return [self.roles["budget"]]

    def finish_wide(self) -> list[Sampled]:
        found = [] if "consumer" in self.roles else self._candidates("consumer")
        # An id and a name of the same person are no dilemma where a row is a consumer either way.
        stems = {vocabulary.stem_of(column.header, "consumer") for column in found}
        if found and (len(stems) == 1 or vocabulary.likeness(found[0].header, "consumer") == 1):
            self.roles["consumer"] = next((column for column in found if column.is_unique), found[0])
        for role in ("consumer", "weight", "currency"):
            self.claim(role)
        if "consumer" not in self.roles and (guess := guess_consumer(self._unlisted(), self.notes)):
            self.roles["consumer"] = guess
        products, left_out = sort_columns(self.free, self.listed, self.notes)
        unused = [column for column in self.free if column.position in left_out]
        refuse_long(self.roles.get("consumer"), products, unused, self.notes)
        if not products:
            cause = "no column holds budgets. Give a column of amounts for each product"
            hint = ", and check --delimiter." if self.notes.format == "csv" else "."
            raise self.notes.error(cause + hint, self.notes.header_line)
        limits.require_products(len(products), self.notes.where())
        self._leave_out(left_out)
        return products

    def _leave_out(self, reasons: dict[int, str]) -> None:
        self.left_out |= reasons
        names = [self.columns[i].header or f"column {i + 1}" for i, reason in reasons.items() if reason != "empty"]
        if names:
            if self.notes.layout != "wide":
                why = f"not used by the {self.notes.layout} layout. Confirm with --ignore, or give a role with --column"
            elif set(reasons.values()) <= {"text", "empty"}:
                why = "text, not budgets. Confirm with --ignore"
            else:
                why = "not like a product. Confirm with --ignore, price it by --products, or give a role with --column"
            self.notes.warn(f"left out {quote_all(names)}: {why}.")

    def _unlisted(self) -> list[Sampled]:
        return [column for column in self.free if column.header not in self.listed]

    def _candidates(self, role: str) -> list[Sampled]:
        likeness = {column: vocabulary.likeness(column.header, role) for column in self._unlisted()}
        best = max(likeness.values(), default=0)
        found = [column for column, like in likeness.items() if like and like == best]
        if role == "consumer":
            return [column for column in found if _may_name_consumers(column, self.free)]
        return [column for column in found if column.is_text] if role == "currency" else found

    def _has_ranking(self, has_product: bool) -> bool:
        if "ranking" in self.roles:
            return True
        found = [column for column in self._candidates("ranking") if not column.is_numeric]
        if not found or has_product and not any(">" in text for text in found[0].texts):
            return False
        is_sure = vocabulary.likeness(found[0].header, "ranking") == 2
        return is_sure or "budget" in self.roles or bool(self._candidates("budget"))

    def _named(self, header: str, use: str) -> list[Sampled]:
        name = name_of(header)
        found = [column for column in self.columns if column.header == name]
        found = found or [column for column in self.columns if column.header.casefold() == name.casefold()]
        if not found:
            known = [column.header for column in self.columns if column.header]
            raise self.notes.error(f"there is no column {quote(header)} for {use}. {suggest(name, known)}")
        return found

    def _require(self, role: str, layout: str) -> None:
        if not self.claim(role):
            others = quote_all([column.header for column in self.free])
            way_out = f"Choose from {others} with --column {role}=HEADER" if others else "Add one"
            sign = self.roles.get("ranking") or self.roles.get("product")
            if sign and role == "budget":
                way_out += f", or --ignore {quote(sign.header)} if each product has a column"
            cause = f"this looks like the {layout} layout, but no column is known as the {role}. {way_out}."
            raise self.notes.error(cause, self.notes.header_line)

    def _refuse_role(self, role: str, layout: str) -> None:
        if role in self.roles:
            raise self.notes.error(f"--column {role} does not apply to the {layout} layout. Drop it.")


def _may_name_consumers(column: Sampled, free: list[Sampled]) -> bool:
    """Under a header that could also name a thing to sell, numbers must look like ids."""
    if not column.is_numeric or not vocabulary.is_sellable(column.header):
        return True
    is_long = any(vocabulary.likeness(other.header, "product") for other in free)
    return column.is_whole and (is_long or column.is_counter)
