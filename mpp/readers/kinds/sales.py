"""Records of sales. They show what was bought at the prices charged, and nothing of what anyone would have paid."""

import re

import numpy as np

from mpp.readers.kinds.product_columns import describing_rows, states_budgets
from mpp.readers.kinds.verdict import Refused
from mpp.readers.notes import quote
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.sampled import Sampled

_QUANTITY = (
    r"(?:[a-z]+ )*(?:log|ln)?(?:demand(?:ed)?|sales|sold|units|quantity|qty|volume|revenue|orders|bookings|turnover"
    r"|consumption|move|purchases|buyers)(?: \w+)*|q[dx]?|cons|packs"
)
_PRICE = r"(?:\w+ )*\w*(?:prices?|fare)(?: \w+)*|px?"
_TIME = r"(?:\w+ )?(?:date|day|week|wk|month|quarter|year|yr|period|time)(?: (?:no|number|id|ending|start))?|t"
_DATE = re.compile(
    r"\d{4}[-/ ]?(?:[qwm]\d\d?|[-/]\d\d?(?:[-/]\d\d?)?)(?:[ t]00:00:00\S*)?|\d\d?[-/.]\d\d?[-/.]\d{2,4}", re.I
)
_TIME_OF_DAY = re.compile(r"\d:(?!00)\d\d")  # when someone answered, and no period
_ENOUGH_ROWS = 5


def weigh(planner: Planner) -> Refused | None:
    columns = describing_rows(planner)
    if planner.export.platform or states_budgets(planner) or any(column.is_question for column in columns):
        return None
    numbers = [column for column in columns if column.values and not column.is_text]
    if any(column.is_named("[or]") for column in numbers):  # P and Q are then products, named down the alphabet.
        numbers = [column for column in numbers if len(column.header) > 1]
    sold = next((column for column in numbers if column.is_named(_QUANTITY)), None)
    price = next((column for column in numbers if column is not sold and column.is_named(_PRICE)), None)
    time = next((column for column in columns if _tells_time(column)), None)
    people = [*planner.candidates("consumer"), *filter(None, [planner.roles.get("consumer")])]
    is_series = time and time.is_unique and not people and not any(map(_TIME_OF_DAY.search, time.texts))
    # Beside her budgets, a person may say how much she buys.
    is_plain = (price and price.is_named("price")) or (sold and sold.is_named("demand"))
    is_one_each = any(column.is_unique for column in people) and not is_plain
    if not (is_series or (sold and (price or time) and not is_one_each)):
        return None
    parts = ((time, "tells the time of each row"), (sold, "counts what was sold"), (price, "is the price charged"))
    way = (
        "mpp needs answers from people: the most that each would pay, or her choices among offers. "
        "Records of sales call for an estimate of demand, which mpp does not make."
    )
    reasons = [f"{quote(column.header)} {part}" for column, part in parts if column]
    finding = f"this is a record {'of sales' if sold else 'over time'}, not a table of budgets"
    return Refused("sales", reasons, finding, way)


def _tells_time(column: Sampled) -> bool:
    """Under "month" or "year" there may also be the budgets for a subscription, but those do not run in order."""
    if len(column.cells) < _ENOUGH_ROWS or len(set(column.texts)) < 2:
        return False
    is_dated = all(map(_DATE.fullmatch, column.texts[:50])) and (column.position == 0 or column.is_named(_TIME))
    return is_dated or (column.is_named(_TIME) and (column.is_text or column.has_runs or _has_even_steps(column)))


def _has_even_steps(column: Sampled) -> bool:
    steps = np.diff(column.values)
    return len(column.values) == len(column.cells) and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.05)
