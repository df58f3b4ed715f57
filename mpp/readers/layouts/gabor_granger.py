"""Gabor and Granger's survey: yes or no at set prices. Her budget is the highest price that she accepted."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mpp.market.money import array_to_micros, format_micros
from mpp.readers.advice import spelled
from mpp.readers.cells.amounts import is_missing, is_number
from mpp.readers.cells.answers import verdict_of
from mpp.readers.layouts.consumers import Consumers, Layout
from mpp.readers.layouts.long import owners_of, products_of
from mpp.readers.notes import Notes, counted, quote
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.records import Records
from mpp.runtime.arrays import Flags, Ints, starts_of


class Question(NamedTuple):
    key: str  # of its column of answers in the plan; its prices, if it has a column of them, are under "price KEY"
    price: float | None
    product: int


class _Answers(NamedTuple):
    """One entry for each yes and each no."""

    rows: Ints
    products: Ints
    prices: Ints
    accepted: Flags


def gabor_granger(questions: list[Question], names: list[str]) -> Layout:
    """`names` are those of the products that the headers tell apart."""
    description = "Gabor-Granger: yes or no at set prices, of which the highest accepted is the budget"
    return Layout("gabor-granger", description, partial(_consumers, questions, names))


def _consumers(questions: list[Question], names: list[str], records: Records, plan: Plan, notes: Notes) -> Consumers:
    owners, weights, ids = owners_of(records, plan, notes)
    listed = products_of(records, plan, None, notes)
    names = list(listed.texts) if "product" in records.labels else names
    parts = [_answers(question, records, plan, notes) for question in questions]
    rows, products, prices, accepted = map(np.concatenate, zip(*parts, strict=True))
    _note_grades(questions, records, notes)
    pairs, pair = np.unique(owners[rows] * np.int64(len(names)) + products + listed.codes[rows], return_inverse=True)
    _refuse_contradictions(_Answers(rows, pair, prices, accepted), records, notes)
    budgets = np.zeros(len(pairs), np.int64)
    np.maximum.at(budgets, pair[accepted], prices[accepted])
    if len(odd := rows[~accepted & (prices < budgets[pair])]):
        cause = f"{counted(len(np.unique(owners[odd])), 'consumer')} accepted a price but refused a lower one."
        notes.warn(f"{cause} The highest price accepted is still the budget.", int(records.lines[odd.min()]))
    if len(pairs) == len(rows) > 1:
        notes.warn("each consumer answered at one price only, so the budgets, and the value, are understated.")
    wanted = budgets > 0
    consumer, items = np.divmod(pairs[wanted], len(names))
    starts = starts_of(np.bincount(consumer, minlength=len(weights)))
    return Consumers(names, starts, items.astype(np.int32), budgets[wanted], None, weights, ids)


def _answers(question: Question, records: Records, plan: Plan, notes: Notes) -> _Answers:
    cells, header = records.labels[question.key], plan.header(question.key)
    is_given, accepts = np.zeros((2, len(cells.texts)), bool)
    for code, text in enumerate(cells.texts):
        if is_missing(plan.missing.blanked(text)):
            continue
        if (verdict := verdict_of(text)) is None:
            way_out = "Write yes and no, or 1 and 0" + ", since codes do not tell which is which" * is_number(text)
            cause = f"{quote(text)} is not a yes or a no. {way_out}. If it means no answer, give"
            raise notes.error(f"{cause} {spelled(missing=[text])}.", int(records.lines[cells.first_row(code)]), header)
        is_given[code], accepts[code] = True, verdict.accepts
    rows, key = np.flatnonzero(is_given[cells.codes]), f"price {question.key}"
    prices = records.numbers[key][rows] if question.price is None else np.full(len(rows), question.price)
    for row in rows[np.isnan(prices)][:1]:
        cause = "the price is missing. Give the price that was offered, or empty the answer."
        raise notes.error(cause, int(records.lines[row]), plan.header(key))
    return _Answers(rows, np.full(len(rows), question.product), array_to_micros(prices), accepts[cells.codes[rows]])


def _note_grades(questions: list[Question], records: Records, notes: Notes) -> None:
    texts = (text for question in questions for text in records.labels[question.key].texts)
    if any((verdict := verdict_of(text)) and verdict.is_graded for text in texts):
        notes.warn('"definitely", "probably" and "likely" are read as yes, and "maybe" and below as no.')


def _refuse_contradictions(answers: _Answers, records: Records, notes: Notes) -> None:
    """A yes and a no to one offer, on two rows, mean two products or two people."""
    order = np.lexsort((answers.rows, answers.prices, answers.products))
    rows, pairs, prices, accepted = (values[order] for values in answers)
    is_again = (np.diff(pairs) == 0) & (np.diff(prices) == 0) & (np.diff(rows) != 0)
    for at in np.flatnonzero(is_again & (accepted[1:] != accepted[:-1]))[:1]:
        who, price = quote(records.labels["consumer"].at(rows[at])), format_micros(prices[at])
        cause = f"{who} gave the other answer at {price} on {notes.unit} {records.lines[rows[at]]}."
        way_out = f"Keep one row, or give {spelled(columns={'product': 'HEADER'})}."
        raise notes.error(f"{cause} {way_out}", int(records.lines[rows[at + 1]]))
