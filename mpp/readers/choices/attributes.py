"""Tells the attributes from the other columns of a table of choices, and gives each its levels or its slope."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from mpp.market.choices import Attribute
from mpp.readers.advice import spelled
from mpp.readers.cells.answers import is_yes_or_no
from mpp.readers.cells.labels import Labels
from mpp.readers.choices.shown import ALTERNATIVE, Column, Shown, is_blank
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables import questions
from mpp.readers.tables.choice_words import TASK
from mpp.runtime.arrays import Floats, Indices, Ints

_ID = r"(?!brand id|product id)(?:\w+ )*(?:id|idx)|index|(?:profile|alt|row|obs)(?: no| number)?|chid"
_OF_A_TASK = (
    rf"{TASK}|(?:\w+ )*(?:time|seconds|duration|rt|latency|timer|timestamp|submit|clicks?|order|date|week|holdout"
    r"|certainty|confidence)"
)
_AN_ID = "an id, and no attribute"
_FEWEST_PROFILES = 16  # A column with fewer values may be a brand that happens to determine the rest.


def attributes_of(shown: Shown, has_none: bool) -> list[Attribute]:
    """The price comes first. `shown` holds products alone, with tasks numbered from 0."""
    codes = {name: _codes(column) for name, column in shown.attributes.items()}
    doubted = [name for name in codes if name not in {shown.uses.price, ALTERNATIVE, *shown.uses.wanted}]
    reasons = {name: _reason_to_leave_out(name, codes[name], shown, has_none) for name in doubted}
    kept = {name: own for name, own in codes.items() if not reasons.get(name)}
    reasons |= {name: _AN_ID for name in doubted if name in kept and _is_key(name, kept, shown)}
    for reason in dict.fromkeys(filter(None, reasons.values())):
        names = [name for name in reasons if reasons[name] == reason]
        shown.notes.warn(f"left out {quote_all(names)}: {reason}. Confirm with {spelled(ignore=names)}.")
    names = sorted((name for name in codes if not reasons.get(name)), key=lambda name: name != shown.uses.price)
    if not names:
        raise shown.notes.error("no column describes the alternatives. Give a column for each attribute.")
    for name in names:
        _require_values(name, codes[name], shown, has_none)
    attributes = list(_with_dummies_joined([_attribute(name, shown) for name in names]))
    _doubt_numbered(attributes, shown)
    return attributes


def _codes(column: Column) -> Ints:
    return np.unique(column.codes if isinstance(column, Labels) else column, return_inverse=True)[1]


def _is_constant_within(codes: Ints, groups: Ints | Indices) -> bool:
    some = np.zeros(groups.max() + 1, codes.dtype)
    some[groups] = codes
    return bool((some[groups] == codes).all())


def _reason_to_leave_out(name: str, codes: Ints, shown: Shown, has_none: bool) -> str | None:
    words, tasks, people = questions.plain(name), shown.task.max() + 1, len(shown.person.texts)
    if is_blank(shown.attributes[name]).all():
        return "empty"
    if not codes.any():
        return None  # to be refused
    if re.fullmatch(_ID, words) and not _is_yes_or_no(shown.attributes[name]):  # as "Touch ID" would be
        return _AN_ID
    # Beside buying nothing, a column that is the same throughout a task may still be an attribute of its products.
    if _is_constant_within(codes, shown.person.codes) and (people < tasks or not has_none):
        return "the same in all of a respondent's rows, so no attribute of a product"
    if len(codes) > tasks and _is_constant_within(codes, shown.task):
        is_id = codes.max() + 1 == tasks >= _FEWEST_PROFILES
        if is_id or re.fullmatch(_OF_A_TASK, words):
            return "about the task, and no attribute of a product"
        if has_none:
            cause = "it is the same throughout each task, so it only bears on whether she buys."
            shown.notes.warn(f"{cause} If it is no attribute, give {spelled(ignore=[name])}.", column=name)
    return None


def _is_yes_or_no(column: Column) -> bool:
    if isinstance(column, Labels):
        return all(is_yes_or_no(column.texts[code]) for code in np.unique(column.codes))
    return bool(np.isin(column, (0, 1)).all())


def _is_key(name: str, codes: dict[str, Ints], shown: Shown) -> bool:
    """Whether it numbers the profiles or the rows, under any header: its many values tell all the rest."""
    column, count = shown.attributes[name], codes[name].max() + 1
    if count < _FEWEST_PROFILES or len(codes) <= 2:
        return False
    is_numbering = isinstance(column, Labels) or (not (column % 1).any() and np.ptp(column) < 2 * count)
    return bool(is_numbering) and all(_is_constant_within(other, codes[name]) for other in codes.values())


def _require_values(name: str, codes: Ints, shown: Shown, has_none: bool) -> None:
    column, notes, is_price = shown.attributes[name], shown.notes, name == shown.uses.price
    for row in np.flatnonzero(is_blank(column))[:1]:
        way_out = f"Give a number or a level, or leave the column out with {spelled(ignore=[name])}."
        if is_price:
            way_out = "Give the price, or take the alternative out of this task."
        elif not isinstance(column, Labels):
            way_out += f' If the cell says "none" as a level, give {spelled(levels=name)}.'
        raise notes.error(f"this alternative has no value here. {way_out}", int(shown.lines[row]), name)
    if is_price and not isinstance(column, Labels) and column.min() < 0:
        row = np.argmax(column < 0)
        cause = f"{column[row]:g} is no price. Give the amounts that were shown, not centred or coded."
        raise notes.error(cause, int(shown.lines[row]), name)
    if not codes.any() or (not has_none and _is_constant_within(codes, shown.task)):
        cause = f"it never varies{' within a task' * bool(codes.any())}, so no choice tells what it is worth."
        raise notes.error(f"{cause} Leave it out with {spelled(ignore=[name])}.", column=name)


def _attribute(name: str, shown: Shown) -> Attribute:
    column = shown.attributes[name]
    if isinstance(column, Labels):
        used = sorted(np.unique(column.codes).tolist(), key=lambda code: _natural(column.texts[code]))
        levels, places = [column.texts[code] for code in used], np.zeros(len(column.texts), np.int64)
        places[used] = np.arange(len(used))
        _doubt_spellings(name, levels, shown)
        return Attribute(name, places[column.codes], levels, [f"{name}_{level}" for level in levels])
    tested, places = np.unique(column, return_inverse=True)
    prices = tested.tolist() if name == shown.uses.price else []
    if name not in shown.uses.levels:
        return Attribute(name, column, (), [name], prices)
    levels = [np.format_float_positional(amount, trim="-") for amount in tested]
    return Attribute(name, places, levels, [f"{name}_{level}" for level in levels], prices)


def _natural(level: str) -> list[tuple[float, str]]:
    """Orders "8 GB" before "16 GB"."""
    return [(float(number or "inf"), text.casefold()) for number, text in re.findall(r"(\d+(?:\.\d+)?)|(\D+)", level)]


def _with_dummies_joined(attributes: list[Attribute]) -> Iterator[Attribute]:
    """Three or more columns in a row, of which every product has a 1 in just one, are the levels of one attribute."""
    first = 0
    while first < len(attributes):
        end, ones = first, np.zeros(len(attributes[first].values))
        while end < len(attributes) and _is_dummy(attributes[end]) and (ones + attributes[end].values).max() == 1:
            end, ones = end + 1, ones + attributes[end].values
        if end - first > 2 and ones.all():
            names = [attribute.name for attribute in attributes[first:end]]
            yield Attribute("/".join(names), np.argmax([a.values for a in attributes[first:end]], axis=0), names, names)
            first = end
        else:
            yield attributes[first]
            first += 1


def _is_dummy(attribute: Attribute) -> bool:
    return not attribute.levels and not attribute.prices and _is_yes_or_no(attribute.values)


def _doubt_spellings(name: str, levels: list[str], shown: Shown) -> None:
    folded: dict[str, str] = {}
    for level in levels:
        letters = unicodedata.normalize("NFKC", level).casefold().replace(" ", "").rstrip(".")
        if (other := folded.setdefault(letters, level)) != level:
            cause = f"{quote(level)} and {quote(other)} are nearly one level. Write it one way."
            raise shown.notes.error(cause, column=name)


def _doubt_numbered(attributes: list[Attribute], shown: Shown) -> None:
    def counts_up(values: Floats | Ints) -> bool:
        return 2 < len(distinct := np.unique(values)) == distinct[-1] and distinct[0] == 1 and not (distinct % 1).any()

    if numbered := [a.name for a in attributes if not a.levels and not a.prices and counts_up(a.values)]:
        cause = f"{quote_all(numbered)}: 1, 2, 3 and so on are read as a quantity, with one slope."
        shown.notes.warn(f"{cause} If they number the levels, give {spelled(levels=numbered)}.")
    if attributes[0].prices and counts_up(np.array(attributes[0].prices)):
        cause = "the prices are 1, 2, 3 and so on. If those number the levels, write the amounts instead."
        shown.notes.warn(cause, column=attributes[0].name)
