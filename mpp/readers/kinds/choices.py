"""Answers to choice tasks, and purchase panels: which of several offers each person took."""

import re

import numpy as np

from mpp.readers.cells.answers import verdict_of
from mpp.readers.kinds.gabor_granger import find_offers
from mpp.readers.kinds.product_columns import describing_rows, states_budgets
from mpp.readers.kinds.verdict import Refused
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables.choice_words import ALTERNATIVE, ANSWER, CHOSEN, PERSON, TASK, VERSION
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.sampled import Sampled
from mpp.runtime.arrays import Flags
from mpp.wording import algorithm

_ASIDE = (
    r".*\b(?:order|sequence|time|rt|seconds|duration|certainty|confidence|sure|price|bid|cost|fee|amount|offer)\b.*"
)
ENOUGH_TASKS = 8  # for one choice in each to be no accident
_MOST_ALTERNATIVES = 30  # in a purchase panel
_MOST_SHOWN = 6  # alternatives in a task, with buying nothing


def weigh(planner: Planner) -> Refused | None:
    reason = None if planner.roles.keys() & ("accepted", "price") else _reason(planner)
    way = f"Estimate part-worths from them with {algorithm('fit')}, and then price the study that it writes."
    return Refused("choices", [reason], "these are answers to choice tasks, not budgets", way) if reason else None


def _reason(planner: Planner) -> str | None:
    columns = describing_rows(planner)
    person = next((c for c in columns if c.is_named(PERSON) or c is planner.roles.get("consumer")), None)
    person = person or next((column for column in columns[:1] if column.has_runs), None)
    task = next((c for c in columns if c.is_named(TASK) and len(c.runs) <= len(c.cells) / 2), None)
    # One amount for each person and product is the long layout of budgets, unless it may be the price shown.
    has_products = person and any(map(person.crosses, planner.candidates("product")))
    amounts = planner.candidates("budget") if has_products else []
    if any(not column.is_named("price") for column in amounts):
        return None
    if task and (chosen := _chosen_in_each(task, columns, person)):  # This outweighs an attribute called "bid".
        return f"{quote(chosen.header)} marks one row of each {quote(task.header)}"
    if states_budgets(planner):
        return None
    alternative = next((column for column in columns if column.is_named(ALTERNATIVE) and column.is_codes), None)
    if task and alternative and (person or any(column.is_named(VERSION) for column in columns)):
        return f"{quote(task.header)} numbers the tasks, and {quote(alternative.header)} their alternatives"
    return _of_flags(columns, person, planner) or (
        None if amounts or find_offers(planner) else _of_wide(columns, person)
    )


def _chosen_in_each(task: Sampled, columns: list[Sampled], person: Sampled | None) -> Sampled | None:
    starts = sorted({*task.runs, *(person or task).runs})
    for column in columns if len(starts) <= len(task.cells) / 2 else []:
        marks = _marks(column) if column.is_named(CHOSEN) else None
        if marks is not None and np.add.reduceat(marks.astype(int), starts).max() == 1:
            return column
    return None


def _of_flags(columns: list[Sampled], person: Sampled | None, planner: Planner) -> str | None:
    """A row for each alternative, in tasks that no column numbers."""
    for column in sorted(columns, key=lambda column: not column.is_named(CHOSEN)):
        if (marks := _marks(column)) is None:
            continue
        is_named = column.is_named(CHOSEN)
        if (is_named or not planner.candidates("product")) and (size := one_in_each(marks)):
            return f"{quote(column.header)} marks one row in every {size}"
        if is_named and person and not person.is_unique:
            # A Gabor-Granger survey varies the price and perhaps the product, but no other feature.
            varied = [c for c in columns if c is not column and _is_feature(c, person)]
            if len(varied) > (1 if find_offers(planner) else 0):
                return f"{quote(column.header)} answers offers that differ in {quote_all([c.header for c in varied])}"
    return None


def _of_wide(columns: list[Sampled], person: Sampled | None) -> str | None:
    """A row for each task or purchase, or for each respondent with a column for each task."""
    answers = [column for column in columns if column.is_named(ANSWER) and column.is_codes]
    if len(answers) > 2 and max(max(column.values) for column in answers) <= _MOST_SHOWN:
        return f"{quote_all([column.header for column in answers])} number the alternative chosen in each task"
    for column in columns if len(columns) > 2 else []:
        is_named, is_sure = column.is_named(rf"(?:\w+ )?(?:{CHOSEN})"), column.is_named("choice|chosen")
        if not (is_named or column.is_named("brand")):
            continue
        names = {re.sub(r"^\D+(?=\d+$)", "", text.casefold()) for text in column.texts if text}
        if not 1 < len(names) <= min(_MOST_ALTERNATIVES, len(column.cells) / 2) or ("0" in names and not is_sure):
            continue
        # A header is an attribute and an alternative. One that is just the name is a product's.
        headers = {other.header.casefold() for other in columns} - names
        described = [name for name in names if any(h.startswith(name) or h.endswith(name) for h in headers)]
        if len(described) > len(names) / 2:
            return f"{quote(column.header)} names one of the alternatives that the other columns describe"
        is_numbered = is_sure and column.is_whole and column.is_scale and 1 < max(column.values) <= len(columns)
        if is_numbered or (is_named and person and person.has_runs and column.varies_within(person)):
            return f"{quote(column.header)} says what was chosen in each row"
    return None


def _marks(column: Sampled) -> Flags | None:
    """The rows that a flag marks."""
    said = {text: verdict_of(text) for text in set(column.texts) - {""}} if len(column.readings) <= 2 else {}
    if not said or None in said.values():
        return None
    marks = np.array([bool((verdict := said.get(text)) and verdict.accepts) for text in column.texts])
    return marks if marks.any() and not marks.all() else None


def one_in_each(marks: Flags) -> int | None:
    """The size of the blocks in which just one row is marked, and not always the same."""
    size = round(len(marks) / max(marks.sum(), 1))
    blocks = marks[: len(marks) // size * size].reshape(-1, size)
    is_regular = len(blocks) >= ENOUGH_TASKS and (blocks.sum(axis=1) == 1).all() and not blocks.all(axis=0).any()
    return size if is_regular else None


def _is_feature(column: Sampled, person: Sampled) -> bool:
    is_level = len(set(column.texts)) <= len(column.texts) / 2 and not column.is_named(f"{_ASIDE}|{TASK}")
    return is_level and column.varies_within(person)
