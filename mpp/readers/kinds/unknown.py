"""Weighs the signs that a table of no other kind is not one of budgets either, where no header says that it is.

One sign alone may be an oddly named product, and gets a warning. With two, the table holds other things too, whose
prices would be wrong, so its kind is unknown.
"""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from mpp.readers.advice import rerun, spelled
from mpp.readers.kinds.verdict import Refused
from mpp.readers.notes import quote
from mpp.readers.tables import questions, vocabulary
from mpp.readers.tables.planner import IGNORED, Planner
from mpp.readers.tables.sampled import Sampled
from mpp.wording import option

_ENOUGH_TO_STOP = 2
_SCALES_IN_A_BATTERY = 3
_ROWS_TO_SHOW_A_SCALE = 20
_SCALE_TOPS = (1, 5, 7)
_MOST_LISTED = 40
_MOST_FOR_A_GUESS = 5  # columns of numbers beside a mere "id", which things have as well as people
_FINDING = "it is unclear what this table holds, and no header names a willingness to pay"
_OFFER = r"(?:(?:unit|list|sale|selling|retail|median|mean|avg|average) ?)?(?:price|cost|fare)"
_MEASURED = r"(?:.* )?(?:length|width|height|depth|area|temp|temperature|speed|rate|ratio|diff|rt|trial|pressure)"


class _Doubt(NamedTuple):
    reason: str
    signs: int = 1  # 0: worth a warning, but as likely a product


def weigh(products: list[Sampled], left_out: Mapping[Sampled, str], planner: Planner) -> Refused | None:
    """Warns of each doubtful column, unless the doubts are enough to refuse the table."""
    if reasons := _of_table(products, planner):
        return _refusal(reasons, products, [], planner)
    typical = sorted(median(column.values) for column in products if column.values)
    is_survey = bool(planner.export.platform) or any(_is_survey_fact(*item) for item in left_out.items())
    scales = [column for column in products if column.is_scale]
    full = [max(c.values) for c in scales if len(c.values) == len(c.cells) >= _ROWS_TO_SHOW_A_SCALE]
    stand_apart = len(full) >= _SCALES_IN_A_BATTERY and max(full) in _SCALE_TOPS and typical[-1] > 3 * max(full)
    has_battery = stand_apart or (is_survey and len(scales) >= _SCALES_IN_A_BATTERY)
    # Someone who has left out numbers by name has made the choice that the error would ask for.
    has_chosen = any(reason == IGNORED and planner.columns[i].values for i, reason in planner.left_out.items())
    measured = _measured(products)
    doubts: dict[Sampled, list[_Doubt]] = {}
    signs = 0
    for column in products:
        if column.header not in planner.listed and column.values:
            of_header = _of_header(column, typical, column in measured, planner)
            if found := list(filter(None, (of_header, _of_values(column, typical, has_battery)))):
                doubts[column] = found
            is_money = any(map(questions.mentions_money, column.wordings)) or not column.is_question
            signs += 0 if has_chosen and is_money and not column.is_scale else sum(doubt.signs for doubt in found)
    if signs and signs + is_survey >= _ENOUGH_TO_STOP:
        gravest = sorted(doubts, key=lambda column: -sum(doubt.signs for doubt in doubts[column]))[:3]
        reasons = [f"{quote(column.header)} may be no product, as {doubts[column][0].reason}" for column in gravest]
        return _refusal(reasons, products, _likeliest(products, doubts, planner), planner)
    for column, found in doubts.items():
        cause = f"priced as a product, but {found[0].reason}. If it is none, give {spelled(ignore=[column.header])}."
        planner.notes.warn(cause, column=column.header)
    return None


def weigh_price_list(planner: Planner) -> Refused | None:
    """For a table that has been given the roles of the long layout. "Price" alone does not name a budget."""
    product, amounts = planner.roles.get("product"), planner.roles["budget"]
    is_said = "budget" in planner.options.columns or planner.chosen or "consumer" in planner.roles
    if is_said or not (product and product.is_unique and amounts.is_named(_OFFER)):
        return None
    reason = f"each row has another {quote(product.header)} and no consumer, as in a list of prices"
    return _refusal([reason], [amounts], [], planner)


def _of_table(products: list[Sampled], planner: Planner) -> list[str]:
    """In a market's budgets a row is a person, and no amount is negative."""
    consumer = None if "segment" in planner.roles else planner.roles.get("consumer")
    if consumer and consumer.has_runs and any(column.varies_within(consumer) for column in products):
        return [f"each {quote(consumer.header)} has several rows, as in a series of trials"]
    return [f"{quote(column.header)} has negative numbers" for column in products if column.has_negative_fractions][:1]


def _measured(products: list[Sampled]) -> list[Sampled]:
    """A length and a width are measurements, but "Day rate" and "Night rate" are two products of one sort."""
    measured = [column for column in products if column.is_named(_MEASURED)]
    nouns = {questions.plain(column.header).split()[-1] for column in measured}
    return [] if len(nouns) == 1 < len(measured) else measured


def _refusal(reasons: list[str], products: list[Sampled], likeliest: Sequence[Sampled], planner: Planner) -> Refused:
    numeric = [column for column in products if column.values and column.is_numeric] or products
    listed = sorted(numeric, key=lambda column: (column not in likeliest, column.is_scale))[:_MOST_LISTED]
    rest = len(numeric) - len(listed)
    way = f"The numbers are in {', '.join(map(_described, listed))}{f' and {rest:,} more' * (rest > 0)}. "
    way += "mpp needs the most that each person would pay. "
    if likeliest:
        command = rerun(planner.notes.name, only=[column.header for column in likeliest])
        way += f"Only if some columns hold that, name them, as in: {command}"
    else:
        only, columns = option("only"), option("columns")
        way += f"Only if some column holds that, name it with {only}, or give its role with {columns}."
    return Refused("unknown", reasons, _FINDING, way)


def _likeliest(products: list[Sampled], doubts: Mapping[Sampled, object], planner: Planner) -> list[Sampled]:
    """The columns worth suggesting. There are none unless the rows are people, and not things with a price."""
    consumer = planner.roles.get("consumer")
    is_person = consumer and vocabulary.likeness(consumer.header, "consumer") > (len(products) > _MOST_FOR_A_GUESS)
    is_asked = any(column.is_question or questions.is_question_code(column.header) for column in products)
    is_measured = any(column.is_named(f"{_OFFER}|{_MEASURED}") for column in products)
    if is_measured or not (is_person or is_asked or planner.export.platform):
        return []
    amounts = [c for c in products if c.values and c.is_numeric and min(c.values) >= 0 and not c.is_scale]
    priced = [c for c in amounts if c.shows_currency or any(map(questions.mentions_money, c.wordings))]
    priced = [column for column in priced if not any(map(questions.names_measure, column.wordings))]
    return priced or [column for column in amounts if column not in doubts]


def _described(column: Sampled) -> str:
    span = [f"{min(column.values):g} to {max(column.values):g}"] if column.values else []
    return f"{quote(column.header)} ({'; '.join([quote(column.question)] * bool(column.question) + span)})"


def _is_survey_fact(column: Sampled, reason: str) -> bool:
    return reason in ("ratings", "codes") or column.is_question or questions.names_measure(column.header)


def _of_header(column: Sampled, typical: list[float], is_measured: bool, planner: Planner) -> _Doubt | None:
    header = column.header
    if column.is_question:
        return _Doubt("its question does not ask the most that she would pay", _ENOUGH_TO_STOP)
    if questions.is_question_code(header) and planner.export.platform:
        return _Doubt("nothing tells what its question asked")
    if any(map(questions.mentions_paying, column.wordings)) or questions.names_bid(header):
        return _Doubt("its header speaks of paying, but not as an amount that she would pay", _ENOUGH_TO_STOP)
    if vocabulary.is_head_count(header):
        return _Doubt(f"its header suggests a number of people, for {spelled(columns={'weight': header})}", 0)
    # "Budget" is also the name of a cheap tier, but that one is not far above the rest.
    is_highest = len(typical) > 1 and median(column.values) > 2 * typical[-2]
    if is_highest and vocabulary.likeness(header, "budget") == 2:
        return _Doubt("its header suggests one budget for all products, which needs a ranking column", 0)
    if any(map(questions.names_measure, column.wordings)) or is_measured:
        return _Doubt("its header suggests a rating, a measurement or a fact about the consumer")
    if len(typical) > 1 and column.is_named(_OFFER):
        return _Doubt("its header suggests that the other columns describe an offer", _ENOUGH_TO_STOP)
    if questions.is_question_code(header) and column.is_scale:
        return _Doubt("its header is a question's number")
    if vocabulary.mentions_demographic(header) or vocabulary.is_category(header):
        return _Doubt("its header suggests a fact about the consumer", 0)
    if column.is_codes and vocabulary.mentions_category(header):
        return _Doubt("it looks like codes")
    if vocabulary.is_summary(header):
        return _Doubt("its header suggests a summary of the other columns", 0)
    return None


def _of_values(column: Sampled, typical: list[float], has_battery: bool) -> _Doubt | None:
    rows, has_others = len(column.cells), len(typical) > 1
    if column.is_named(r"(?:\w+ )?(?:year|yr)") and min(column.values) > 1800 and max(column.values) < 2100:
        return _Doubt("it holds years", _ENOUGH_TO_STOP)
    if column.position == 0 and has_others and (column.is_counter and rows > 3 or column.is_rising and rows > 19):
        return _Doubt("it looks like ids")
    if column.is_whole and column.is_unique and rows > 3 and vocabulary.likeness(column.header, "consumer"):
        return _Doubt("it looks like ids")
    if column.is_whole and has_others and median(column.values) > 100 * typical[-2]:
        return _Doubt("its numbers are far above the other products'")
    if not column.is_scale:
        return None
    stands_out = min(column.values) <= 1 and typical[len(typical) // 2] > 10 * max(column.values)
    is_flag = column.is_binary and len(column.values) == rows and typical[-1] > 2
    return _Doubt("it looks like codes") if has_battery or stands_out or is_flag else None
