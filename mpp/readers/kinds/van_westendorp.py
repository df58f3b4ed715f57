"""Finds Van Westendorp's four questions among the columns, by their wording."""

import re
from collections.abc import Sequence

import numpy as np

from mpp.readers.advice import rerun, spelled
from mpp.readers.kinds.verdict import Priced
from mpp.readers.layouts.van_westendorp import ROLES, VAN_WESTENDORP
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables import questions, vocabulary
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.sampled import Sampled

_LOW = "cheap|inexpensive|billig|günstig|barat[oa]|bon marché|goedkoop"
_HIGH = "expensive|exp|costly|pricey|pricy|dear|teuer|car[oa]|cher|duur"
_TOO = "too|to|so|very|extremely|zu|demasiado|muy|muito|trop|te"
_DENIED = re.compile(rf"\b(?:not|t|without being)(?: yet| be| being)? (?:too|so|that) (?:{_LOW}|{_HIGH}|low|high)\b")
_STILL = r"\b(?:but|yet|though|although)\b.*\b(?:still|consider)|not out of the question"
_DOUBTS = r"\b(?:doubt|question|suspect|worry|suspicious|concerned)\w*\b.*\bquality\b"
_WOULD_NOT = r"\b(?:not|never|t|no longer) (?:\w+ )?(?:consider|buy|purchase)"
# The first that matches decides: the question about "expensive" often says what "too expensive" would be.
_WORDINGS = (
    ("expensive", rf"\b(?:{_HIGH}|high)\b.*(?:{_STILL})"),
    ("too_cheap", rf"\b(?:{_TOO}) ?(?:{_LOW})\b|\b(?:too|so) ?(?:low|little)\b|{_DOUBTS}|安すぎ|^tch?$"),
    ("too_expensive", rf"\b(?:{_TOO}) ?(?:{_HIGH})\b|\b(?:too|so) ?(?:high|much)\b|\bprohibitive|高すぎ|^tex?$"),
    ("too_expensive", rf"\bexpensive\b.*{_WOULD_NOT}"),
    ("cheap", rf"\b(?:{_LOW}|bargain|(?:good|great) ?(?:value|buy|deal))\b|安い|^ch$"),
    ("expensive", rf"(?<!not )\b(?:{_HIGH}|high side)\b|高い|^ex$"),
    ("cheap", r"\b(?:acceptable|reasonable|affordable|fair|not expensive)\b"),
)
_ABBREVIATION = 3  # letters: "TE" and "EX" count only where all four questions are there
_CODE = re.compile(r"(?:psm|vw|(?:van)?[ _.]?westendorp)[ _.]?q?\d+", re.IGNORECASE)
_MOSTLY = 0.8


def weigh(planner: Planner) -> Priced | None:
    found = _candidates(planner)
    is_given = any(role in planner.roles for role in ROLES)
    if not is_given and not (found["too_cheap"] or found["too_expensive"]):
        _refuse_coded(planner)
        return None
    if not all(found.values()):
        asked = [column for columns in found.values() for column in columns]
        has_other = planner.chosen or any(column.asks_budget and column not in asked for column in planner.free)
        is_faint = all(
            column.is_codes or len(column.header) <= _ABBREVIATION and not column.question for column in asked
        )
        if not is_given and (has_other or is_faint):
            return None
        raise _incomplete(found, planner)
    if any(len(columns) > 1 for columns in found.values()):
        headers = quote_all([column.header for columns in found.values() if columns[1:] for column in columns])
        cause = f"Van Westendorp's questions are about one product, but {headers} ask the same more than once."
        roles = {role: columns[0].header for role, columns in found.items() if role not in planner.roles}
        raise planner.error(f"{cause} For the first of each: {rerun(planner.notes.name, columns=roles)}")
    planner.roles |= {role: columns[0] for role, columns in found.items()}
    _refuse_several_products(planner)
    planner.claim_respondent()
    planner.leave_out_rest("Van Westendorp")
    reason = f"{quote_all([planner.roles[role].header for role in ROLES])} answer the four questions"
    return Priced("van-westendorp", [reason], VAN_WESTENDORP, planner.plan())


def _wording_of(column: Sampled) -> int | None:
    """Its place in _WORDINGS. A short header is the author's own name for the question, and so counts first."""
    for wording in column.wordings:
        words = _DENIED.sub("", questions.plain(wording))
        for at, (_, pattern) in enumerate(_WORDINGS):
            if re.search(pattern, words):
                return at
    return None


def _candidates(planner: Planner) -> dict[str, list[Sampled]]:
    """For each question, the columns that suit it best: amounts before ratings, and the usual words before others."""
    found: dict[str, dict[Sampled, tuple[bool, bool]]] = {role: {} for role in ROLES}
    for column in planner.offered:
        is_product = column.header in planner.listed and not planner.chosen
        if is_product or (at := _wording_of(column)) is None or not column.answers or not column.may_hold_amounts:
            continue
        if not any(map(questions.asks_other_than_amount, column.wordings)):
            is_rating = column.is_codes and not any(map(questions.mentions_money, column.wordings))
            found[_WORDINGS[at][0]][column] = (at == len(_WORDINGS) - 1, is_rating)
    best = {role: [c for c in flaws if flaws[c] == min(flaws.values())] for role, flaws in found.items()}
    return best | {role: [planner.roles[role]] for role in ROLES if role in planner.roles}


def _incomplete(found: dict[str, list[Sampled]], planner: Planner) -> Exception:
    lacking = [role for role, columns in found.items() if not columns]
    cause = (
        f"this looks like Van Westendorp's four questions, but no column is known as {' or '.join(lacking)}. "
        f"Name each, as in {spelled(columns=dict.fromkeys(lacking, 'HEADER'))}."
    )
    if not found["too_expensive"] or planner.roles.keys() & ROLES:
        return planner.error(cause)
    return planner.unclear(cause, "Or, to take one answer as her budget", found["too_expensive"][:1])


def _refuse_coded(planner: Planner) -> None:
    """Four questions in a row, under bare numbers, whose answers rise: these are no four products."""
    if planner.chosen or planner.options.ignore or any(column.asks_budget for column in planner.free):
        return
    coded = [column for column in planner.free if column.values and column.header not in planner.listed]
    coded = [column for column in coded if questions.is_question_code(column.header) or _CODE.fullmatch(column.header)]
    for four in zip(*(coded[skipped:] for skipped in range(len(ROLES))), strict=False):
        numbers = [int(re.findall(r"\d{1,9}", column.header)[-1]) for column in four]
        if (np.diff(numbers) == 1).all() and (headers := _in_rising_order(four)):
            cause = f"{quote_all(headers)} rise in nearly every row, as answers to Van Westendorp's four questions do."
            command = rerun(planner.notes.name, columns=dict(zip(ROLES, headers, strict=True)))
            raise planner.error(f"{cause} If they are products, give {spelled(only=headers)}. If not: {command}")


def _in_rising_order(columns: Sequence[Sampled]) -> list[str] | None:
    answers = np.array([[column.readings.get(cell) for cell in column.cells] for column in columns], float)
    answers = answers[:, ~np.isnan(answers.sum(axis=0))]
    order = np.argsort(answers.sum(axis=1))
    steps = np.diff(answers[order], axis=0)
    rises = (steps.min(axis=0) >= 0) & (np.count_nonzero(steps, axis=0) > 1)
    return [columns[at].header for at in order] if len(rises) > 3 and rises.mean() >= _MOSTLY else None


def _refuse_several_products(planner: Planner) -> None:
    for column in planner.candidates("product"):
        if vocabulary.likeness(column.header, "product") == 2 and len(set(column.answers)) > 1:
            cause = f"Van Westendorp's questions are about one product, but {quote(column.header)} names several."
            apart = f"Price each apart with mpp batch and {spelled(by=column.header)}"
            raise planner.error(f"{cause} {apart}, or pool them with {spelled(ignore=[column.header])}.")
