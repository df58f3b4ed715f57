"""In the wide layout any column could be a product. This tells those that are from those that are not."""

import math

from mpp.readers.advice import rerun, spelled
from mpp.readers.cells.amounts import name_of, text_of
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables import questions, vocabulary
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.sampled import Sampled
from mpp.wording import option


def choose_products(named: list[Sampled], planner: Planner) -> tuple[list[Sampled], dict[Sampled, str]]:
    """The products, and why each other column is none. `named` holds the columns that are headed as budgets."""
    if not named or _has_ids_first(planner.free):
        planner.guess_consumer()
    free = planner.free
    left_out = {}
    for column in free:
        if column.header in planner.listed and (column in planner.chosen or not planner.chosen):
            continue
        if planner.chosen and column not in planner.chosen:
            left_out[column] = "not chosen"
        elif named and column not in named:
            left_out[column] = _reason_to_leave_out(column, free, True) or "not named as a budget"
        elif not named and (reason := _reason_to_leave_out(column, free, bool(planner.chosen))):
            left_out[column] = reason
    products = [column for column in free if column not in left_out]
    _require_headers(products, planner)
    if not named and not planner.chosen:
        _refuse_worded_budgets(list(left_out), planner)
    if not planner.chosen:
        _refuse_long(products, list(left_out), bool(named), planner)
    if not products:
        hint = f", and check {option('delimiter')}" * (planner.notes.format == "csv" and len(planner.columns) == 1)
        raise planner.error(f"no column holds budgets. Give a column of amounts for each product{hint}.")
    _refuse_free_text(products, planner)
    return products, left_out


def named_as_budgets(free: list[Sampled]) -> list[Sampled]:
    """A bid is a budget in an auction. Beside a column of answers, it is the price that the survey offered."""
    named = [column for column in free if column.asks_budget and (column.answers or not column.is_question)]
    has_answers = any(questions.names_answer(column.header) for column in free)
    bids = [column for column in free if questions.names_bid(column.header) and column.may_hold_amounts]
    named = named or [column for column in bids if column.is_auction_bid or not has_answers]
    lower_ends = {
        column.header.casefold().replace("max", "min") for column in named if "max" in column.header.casefold()
    }
    named = [column for column in named if column.header.casefold() not in lower_ends]
    return named if any(column.answers for column in named) else []


def states_budgets(planner: Planner) -> bool:
    """Whether a header or a ranking shows that it holds budgets. Whatever else it holds is then beside the point."""
    is_named = any(vocabulary.likeness(column.header, "budget") == 2 for column in planner.free)
    is_ranked = any(">" in text for column in planner.candidates("ranking") for text in column.texts)
    return is_named or is_ranked or bool(named_as_budgets(planner.free))


def describing_rows(planner: Planner) -> list[Sampled]:
    """The columns that may tell what a row is. That of the segments only tells which market it is in."""
    segment = planner.roles.get("segment")
    return [c for c in planner.columns if c.answers and c.position not in planner.left_out and c is not segment]


def _has_ids_first(free: list[Sampled]) -> bool:
    """In a survey, a first column of words is an id only if its repeats are repeated rows."""
    rows = set(zip(*(column.texts for column in free), strict=True))
    return not free[0].asks_budget and len(rows) == len(set(free[0].texts))


def _require_headers(products: list[Sampled], planner: Planner) -> None:
    seen = set()
    for column in products:
        if not column.header:
            cause = f"column {column.position + 1} holds numbers but has no header."
            raise planner.error(f"{cause} Name it, or give {spelled(ignore=[''])}.")
        if column.header in seen:
            raise planner.error(f"two columns are named {quote(column.header)}. Rename one.")
        seen.add(column.header)


def _refuse_worded_budgets(unused: list[Sampled], planner: Planner) -> None:
    """With the one question about paying left out, any other numbers would be priced in its place."""
    for column in unused:
        if column.answers and any(map(questions.asks_budget, column.wordings)):
            cause = (
                f"it asks what she would pay, but answers such as {quote(text_of(column.answers[0]))} are no amounts."
            )
            way_out = f"Write each as one number, or give {spelled(ignore=[column.header])}."
            raise planner.notes.error(f"{cause} {way_out}", column=column.header)


def _refuse_free_text(products: list[Sampled], planner: Planner) -> None:
    """Respondents type all sorts of things. Naming them together spares the user a run for each."""
    asked = [column for column in products if column.is_question and not column.is_text]
    texts = sorted({name_of(cell) for column in asked for cell, value in column.readings.items() if value is None})
    if len(texts) > 1:
        column = next(column for column in asked if not column.is_numeric)
        cause = f"{quote_all(texts)} are no amounts. Write each as one number or, to read them as no answer"
        raise planner.notes.error(f"{cause}: {rerun(planner.notes.name, missing=texts)}", column=column.header)


def _refuse_long(products: list[Sampled], unused: list[Sampled], is_named: bool, planner: Planner) -> None:
    """A long file under unknown headers must not pass as wide, with its column of products left out."""
    consumer = planner.roles.get("consumer")
    labels = [column for column in unused if column.answers and not vocabulary.mentions_category(column.header)]
    labels = [column for column in labels if not column.is_question and (column.is_text or column.is_whole)]
    first = consumer or (labels.pop(0) if labels else None)
    if first is None or not products:
        _doubt_numbered_long(products, planner)
        return
    budget = next((column for column in products if vocabulary.likeness(column.header, "budget") == 2), None)
    is_budget = not is_named and budget is not None and (len(products) == 1 or budget.header.casefold() != "budget")
    # A survey's facts about its respondents also cross, but then they do not come grouped by the first.
    may_be_long = consumer or (len(products) < 3 and (not is_named or _is_complete(first, labels)))
    for label in sorted(labels, key=lambda column: (not first.crosses(column), not column.is_text)):
        if is_budget or (may_be_long and first.crosses(label)):
            cause = f"this looks like the long layout, with products in {quote(label.header)}."
            if consumer is None and is_named or consumer and consumer.is_unique:
                cause += f" If it is not, give {spelled(only=[column.header for column in products])}."
            # Among several columns of numbers, the first is no likelier than another to hold the budgets.
            roles = {"consumer": first.header, "product": label.header, "budget": (budget or products[0]).header}
            if budget is None and (products[1:] or questions.names_measure(products[0].header)):
                way_out = f"name the consumer, the product and that budget with {option('columns')}"
                raise planner.error(f"{cause} If some column holds the most that she would pay, {way_out}.")
            lead = f"Only if {quote(roles['budget'])} holds the most that she would pay"
            raise planner.error(f"{cause} {lead}: {rerun(planner.notes.name, columns=roles)}")
    if consumer is None and is_budget:
        way_out = f"Give {spelled(columns={'product': first.header})}, or {spelled(ignore=[first.header])}."
        raise planner.error(f"{quote(first.header)} may name products. {way_out}")


def _is_complete(consumers: Sampled, labels: list[Sampled]) -> bool:
    """Whether the rows are mostly every pair of a consumer and one of some column's labels."""
    pairs = (len(set(consumers.texts)) * len(set(label.texts)) for label in labels if consumers.crosses(label))
    return any(count <= 1.5 * len(consumers.texts) for count in pairs)


def _doubt_numbered_long(products: list[Sampled], planner: Planner) -> None:
    if len(products) < 3 or len(products[0].cells) < 6 or not products[0].is_whole or not products[1].is_whole:
        return
    first, second = products[:2]
    is_numbering = all(set(column.values) <= set(range(len(set(column.values)) + 1)) for column in (first, second))
    if is_numbering and first.values == sorted(first.values) and first.crosses(second):
        cause = f"{quote(first.header)} and {quote(second.header)} are priced, but may number consumers and products."
        planner.notes.warn(f"{cause} If so, name the consumer, product and budget with {option('columns')}.")


def _reason_to_leave_out(column: Sampled, free: list[Sampled], has_products: bool) -> str | None:
    header = column.header
    if not header or vocabulary.is_index(header):
        return "empty" if not column.answers else "text" if column.is_text else "index" if header else None
    if column.is_rating:
        return "ratings"
    is_attribute = vocabulary.mentions_category(header) or vocabulary.mentions_demographic(header)
    if column.is_text:
        # A column of "10-15", of one odd word, or that is the only one left, is a product with faulty cells.
        is_faulty = len(column.answers) == 1 or len(free) == 1 or vocabulary.mentions_budget(header)
        is_faulty = column.has_amounts_in_words or (is_faulty and not has_products and not column.is_question)
        return None if is_faulty and not is_attribute and not vocabulary.likeness(header, "consumer") else "text"
    if not column.answers and (column.is_question or questions.is_question_code(header) and column.question):
        return "empty"
    is_person = vocabulary.likeness(header, "consumer") and not vocabulary.is_sellable(header)
    if vocabulary.is_demographic(header) or is_person:
        return "not a product's name" if column.answers else "empty"
    if vocabulary.is_category(header) and (column.is_codes or not column.is_numeric):
        return "codes"
    if vocabulary.is_summary(header) and column is free[-1] and _summarises(column, free[:-1]):
        return "summary"
    return None


def _summarises(column: Sampled, others: list[Sampled]) -> bool:
    total = sum(sum(other.values) for other in others if not vocabulary.is_demographic(other.header))
    return len(others) > 1 and math.isclose(sum(column.values), total, rel_tol=1e-4)
