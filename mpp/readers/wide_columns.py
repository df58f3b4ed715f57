"""In the wide layout any column could be a product. This tells those that are from those that are not."""

import math
from collections.abc import Collection
from statistics import median

from mpp.readers import vocabulary
from mpp.readers.notes import Notes, quote
from mpp.readers.sampled import Sampled

_SURE_COUNTER_ROWS = 10


def guess_consumer(free: list[Sampled], notes: Notes) -> Sampled | None:
    """The first column, under a header that is not a known one, if its cells look like ids."""
    if not free or (vocabulary.mentions_category(free[0].header) and not free[0].is_unique):
        return None
    first = free[0]
    if first.is_text and not _has_amounts_in_words(first) and not vocabulary.mentions_budget(first.header):
        return first if len(set(first.answers)) > 0.6 * len(first.cells) else None
    if len(free) > 1 and first.is_unique and first.is_whole and vocabulary.words_of(first.header).endswith(" id"):
        return first
    if len(free) > 1 and first.is_counter and len(first.cells) >= _SURE_COUNTER_ROWS:
        cause = "it counts the rows, so it is read as the consumer's id. If it is a product, list it in --products"
        notes.warn(f"{cause}; if not, confirm with --ignore.", column=first.header)
        return first
    return None


def sort_columns(free: list[Sampled], listed: Collection[str], notes: Notes) -> tuple[list[Sampled], dict[int, str]]:
    """The products, and why each other column is left out."""
    products: dict[str, Sampled] = {}
    left_out = {}
    for column in free:
        if column.header not in listed and (reason := _reason_to_leave_out(column, free)):
            left_out[column.position] = reason
        elif not column.header:
            cause = f'column {column.position + 1} holds numbers but has no header. Name it, or give --ignore "".'
            raise notes.error(cause, notes.header_line)
        elif products.setdefault(column.header, column) is not column:
            raise notes.error(f"two columns are named {quote(column.header)}. Rename one.", notes.header_line)
    priced = list(products.values())
    typical = sorted(median(column.values) for column in priced if column.values)
    budget_headers = sum(vocabulary.mentions_budget(column.header) for column in priced)
    for column in priced:
        if column.header not in listed and (doubt := _doubt(column, typical, budget_headers)):
            cause = f"priced as a product, but {doubt}. If it is none, give --ignore {quote(column.header)}."
            notes.warn(cause, column=column.header)
    return priced, left_out


def refuse_long(consumer: Sampled | None, products: list[Sampled], unused: list[Sampled], notes: Notes) -> None:
    """A long file under unknown headers must not pass as wide, with its column of products left out."""
    labels = [column for column in unused if column.answers and not vocabulary.mentions_category(column.header)]
    first = consumer or (labels.pop(0) if labels else None)
    if first is None or not products:
        _doubt_numbered_long(products, notes)
        return
    budget = next((column for column in products if vocabulary.likeness(column.header, "budget") == 2), None)
    has_one_amount = budget is not None and (len(products) == 1 or budget.header.casefold() != "budget")
    for label in labels:
        if has_one_amount or (_crosses(first, label) and (consumer or len(products) < 3)):
            raise notes.error(
                f"this looks like the long layout, with products in {quote(label.header)}. Say so with --column "
                f"consumer={quote(first.header)} --column product={quote(label.header)} --column "
                f"budget={quote((budget or products[0]).header)}, or else give --ignore {quote(label.header)}.",
                notes.header_line,
            )
    if consumer is None and has_one_amount:
        cause = f"{quote(first.header)} may name products. Give --column product={quote(first.header)}, or --ignore it."
        raise notes.error(cause, notes.header_line)


def _crosses(consumers: Sampled, products: Sampled) -> bool:
    """Consumers recur, and hardly ever with the same product."""
    pairs = len(set(zip(consumers.texts, products.texts, strict=True)))
    return pairs > len(set(consumers.texts)) and pairs >= 0.9 * len(consumers.texts)


def _doubt_numbered_long(products: list[Sampled], notes: Notes) -> None:
    if len(products) < 3 or len(products[0].cells) < 6 or not products[0].is_whole or not products[1].is_whole:
        return
    first, second = products[:2]
    is_numbering = all(set(column.values) <= set(range(len(set(column.values)) + 1)) for column in (first, second))
    if is_numbering and first.values == sorted(first.values) and _crosses(first, second):
        cause = f"{quote(first.header)} and {quote(second.header)} are priced, but may number consumers and products."
        notes.warn(f"{cause} If so, name the consumer, product and budget with --column, or use --ignore.")


def _reason_to_leave_out(column: Sampled, free: list[Sampled]) -> str | None:
    header = column.header
    if not header or vocabulary.is_index(header):
        return "empty" if not column.answers else "text" if column.is_text else "index" if header else None
    is_attribute = vocabulary.mentions_category(header) or vocabulary.mentions_demographic(header)
    if column.is_text:
        # A column of "10-15", of one odd word, or that is the only one left, is a product with faulty cells.
        is_faulty = _has_amounts_in_words(column) or len(column.answers) == 1 or len(free) == 1
        is_faulty = is_faulty or vocabulary.mentions_budget(header)
        return None if is_faulty and not is_attribute and not vocabulary.likeness(header, "consumer") else "text"
    is_person = vocabulary.likeness(header, "consumer") and not vocabulary.is_sellable(header)
    if vocabulary.is_demographic(header) or is_person:
        return "not a product's name" if column.answers else "empty"
    if vocabulary.is_category(header) and (column.is_codes or not column.is_numeric):
        return "codes"
    if vocabulary.is_summary(header) and column is free[-1] and _summarises(column, free[:-1]):
        return "summary"
    return None


def _has_amounts_in_words(column: Sampled) -> bool:
    """Such as "12-15", "about 20" or "9 dollars"; not "R001", a date or a time."""
    return sum(map(vocabulary.is_loose_amount, map(str, column.answers))) * 2 > len(column.answers)


def _summarises(column: Sampled, others: list[Sampled]) -> bool:
    total = sum(sum(other.values) for other in others if not vocabulary.is_demographic(other.header))
    return len(others) > 1 and math.isclose(sum(column.values), total, rel_tol=1e-4)


def _doubt(column: Sampled, typical: list[float], budget_headers: int) -> str | None:
    header, rows = column.header, len(column.cells)
    if vocabulary.mentions_budget(header) or not column.values:
        return None
    if vocabulary.is_head_count(header):
        return f"its header suggests a number of people, for --column weight={quote(header)}"
    # "Budget" is also the name of a cheap tier, but that one is not far above the rest.
    is_highest = len(typical) > 1 and median(column.values) > 2 * typical[-2]
    if is_highest and vocabulary.likeness(header, "budget") == 2:
        return "its header suggests one budget for all products, which needs a ranking column such as Pro>Plus"
    if vocabulary.mentions_demographic(header) or vocabulary.is_category(header):
        return "its header suggests a fact about the consumer"
    if vocabulary.is_summary(header):
        return "its header suggests a summary of the other columns"
    if budget_headers > 1 or (budget_headers and len(typical) == 2):
        return "its header does not speak of willingness to pay, as others do"
    if column.is_codes and vocabulary.mentions_category(header):
        return "it looks like codes"
    if column.position == 0 and len(typical) > 1 and (column.is_counter and rows > 3 or column.is_rising and rows > 19):
        return "it looks like ids"
    if column.is_whole and column.is_unique and rows > 3 and vocabulary.likeness(header, "consumer"):
        return "it looks like ids"
    if column.is_whole and len(typical) > 1 and median(column.values) > 100 * typical[-2]:
        return "its numbers are far above the other products'"
    is_scale = column.is_whole and column.is_codes and min(column.values) <= 1 and rows >= 2 * len(set(column.values))
    if is_scale and rows > 5 and len(typical) > 1 and typical[len(typical) // 2] > 10 * max(column.values):
        return "it looks like codes"
    return None
