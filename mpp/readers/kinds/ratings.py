"""Ratings, ranks and the numbers of ticked boxes, which look like small amounts of money."""

from collections.abc import Sequence

import numpy as np

from mpp.readers.kinds.product_columns import named_as_budgets, states_budgets
from mpp.readers.kinds.verdict import Refused
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables import questions, vocabulary
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.sampled import Sampled
from mpp.wording import option

_RATING = r"(?:[a-z]+ )?(?:ratings?|rated|stars|score|liking|likert|likelihood|preference|pref)(?: \d+)?"
_ITEM = r"(?:profile?|card|concept|statement|stimulus) \d+"
_ENOUGH_ROWS = 20  # Among fewer, budgets may keep to a scale by chance.
_BATTERY = 3  # columns
_USUAL_TOPS = (5, 7)
_MOST_BOXES = 20


def weigh(planner: Planner) -> Refused | None:
    if planner.chosen or "budget" in planner.roles:  # Nothing but the user's word tells small amounts from ratings.
        return None
    confirm = f"If they are amounts of money after all, name their columns with {option('only')}."
    if named := named_as_budgets(planner.free):
        others = sum(column.is_scale for column in planner.amounts if column not in named)
        is_survey = (planner.export.platform or others >= _BATTERY) and not planner.candidates("product")
        if (is_survey and _keeps_to_a_scale(named)) or any(_numbers_boxes(column, planner) for column in named):
            finding, way = "these answers may be ratings or codes", f"Export the text of the answers. {confirm}"
            return Refused("ratings", [_all_whole(named)], finding, way)
        return None
    columns = [column for column in planner.amounts if not column.is_counter and not column.shows_currency]
    if states_budgets(planner) or not (reason := _of_rated_rows(planner) or _of_columns(columns, planner)):
        return None
    way = "A rating says what someone likes, but not what she would pay. Ask her that, or let her choose among offers."
    return Refused("ratings", [reason], "this is a table of ratings, not of budgets", f"{way} {confirm}")


def warn_of_codes(named: Sequence[Sampled], planner: Planner) -> None:
    """With nothing else to speak against it, a willingness to pay of 1 to 5 is priced."""
    if _keeps_to_a_scale(named):
        cause = f"{_all_whole(named)}, so they may be ratings or codes."
        planner.notes.warn(f"{cause} If they are amounts, confirm with {option('only')}.")


def _all_whole(columns: Sequence[Sampled]) -> str:
    top = max(value for column in columns for value in column.values)
    return f"every answer under {quote_all([column.header for column in columns])} is a whole number up to {top:g}"


def _keeps_to_a_scale(columns: Sequence[Sampled]) -> bool:
    return len(columns[0].cells) >= _ENOUGH_ROWS and all(
        column.is_scale
        and min(column.values) >= 1
        and max(column.values) <= max(_USUAL_TOPS)
        and not column.shows_currency
        for column in columns
    )


def _numbers_boxes(column: Sampled, planner: Planner) -> bool:
    """The boxes of a question are numbered from 1, and most of them are ticked by someone."""
    ticked = set(column.values)
    if column.position not in planner.export.coded or not ticked or not ticked <= set(range(1, _MOST_BOXES + 1)):
        return False
    return len(column.values) >= 2 * len(ticked) > max(ticked) + 1 and min(ticked) <= 2


def _of_rated_rows(planner: Planner) -> str | None:
    """A row for each person and each thing that she rated."""
    rated = [column for column in planner.amounts if column.is_named(_RATING)]
    people = planner.candidates("consumer") or planner.columns[:1]
    if rated and not people[0].is_unique and (planner.candidates("product") or people[0].has_runs):
        return f"{quote(rated[0].header)} rates what each row describes"
    return None


def _of_columns(columns: list[Sampled], planner: Planner) -> str | None:
    """A column for each thing rated, and no other numbers."""
    if not columns or len(columns) < sum(not column.is_counter for column in planner.amounts):
        worded = [column.header for column in planner.free if column.is_rating]
        return f"{quote_all(worded)}: the answers are points of a scale" if worded and not planner.amounts else None
    if vocabulary.words_of(planner.headers[0]) == "consumer":  # mpp's own header, so its author meant to give budgets
        return None
    is_headed = all(c.is_named(f"{_RATING}|{_ITEM}") or questions.is_question_code(c.header) for c in columns)
    if is_headed and all(column.is_scale for column in columns):
        return _all_whole(columns)
    if len(columns) < _BATTERY or len(columns[0].cells) < _ENOUGH_ROWS:
        return None
    tops = [max(column.values) for column in columns]
    if _keeps_to_a_scale(columns) and max(tops) in _USUAL_TOPS and np.median(tops) == max(tops):
        return _all_whole(columns)
    if any(len(column.values) < len(column.cells) for column in columns):
        return None
    rows = np.array([column.values for column in columns]).T
    if len(np.unique(rows, axis=0)) > _BATTERY and (np.sort(rows) == np.arange(len(columns)) + 1).all():
        return f"each row ranks the columns from 1 to {len(columns)}"
    return "each row shares out 100 points" if rows.std(axis=0).any() and np.allclose(rows.sum(axis=1), 100) else None
