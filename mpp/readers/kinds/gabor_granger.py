"""Finds the yes-or-no questions of a Gabor-Granger survey among the columns, each with its price and product."""

import re
from collections import Counter
from typing import NamedTuple

from mpp.market.money import MAX_AMOUNT
from mpp.readers.advice import rerun, spelled
from mpp.readers.cells.amounts import parse_amount
from mpp.readers.cells.answers import is_yes_or_no
from mpp.readers.kinds.verdict import Priced
from mpp.readers.layouts.consumers import ONLY_PRODUCT
from mpp.readers.layouts.gabor_granger import Question, gabor_granger
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables import questions, vocabulary
from mpp.readers.tables.planner import Planner
from mpp.readers.tables.sampled import Sampled

ROLES = ("product", "price", "accepted", "budget")

_NUMBER = r"\d+(?:[.,_']\d+)*"
_SIGN = r"[$€£₹¥]|(?<![a-z])(?:usd|eur|gbp|chf|inr|rs\.?|kr|dollars?|euros?|pounds|rupees)(?![a-z])"
_PRICED = re.compile(rf"(?:{_SIGN})[ _]?({_NUMBER})|(?<![\d.,])({_NUMBER})[ _]?(?:{_SIGN})", re.IGNORECASE)
_QUESTION_NUMBER = re.compile(r"^(?:q\d+[a-z]?(?:[_.]\d+)?[.:)_ -]+|\d\d?[a-z]?[.)] )(?=\D)", re.IGNORECASE)
_PRICE_WORDS = re.compile(r"\b(?:prices?|priced|pricepoint|bid|cost|fee|offer|offered|amount)\b|^p(?= \d+$|$)")
_BUYING = re.compile(r"\b(?:pay|ggs?|gabor|wtp|at|consider|order|sign up|interested)\b")
_FILLER = re.compile(
    r"\b(?:a|an|the|this|that|it|its|our|product|service|and|or|so|then|now|still|also|what|how|about|if|is|was|were|be"
    r"|would|will|do|are|you|your|i|to|of|for|at|in|per|pay|costs?|likely|consider|buying|gg|gabor|granger|wtp|no|q|r"
    r"|point|shown|tested|level|month|monthly|mo|year|usd|eur|gbp|first|second|third|initial|follow|up|\d+)\b"
)
_MOSTLY = 0.8
_MOST_QUESTIONS = 30  # a person. Longer stretches of one value are groups of people.


class Offer(NamedTuple):
    answer: Sampled
    price: Sampled | float  # a column of prices, or the one in the header
    product: str = ""  # what the wording says beyond the question itself


def weigh(planner: Planner) -> Priced | None:
    is_given = bool(planner.roles.keys() & ("accepted", "price"))
    if ("budget" in planner.roles and not is_given) or not (offers := find_offers(planner)):
        return None
    parts = {offer.answer: "accepted" for offer in offers}
    parts |= {offer.price: "price" for offer in offers if isinstance(offer.price, Sampled)}
    # An amount that she stated herself says more than her answers to the offers.
    if not is_given and any(column.asks_budget and column not in parts for column in planner.amounts):
        return None
    if "budget" in planner.roles:
        raise planner.notes.error("the roles price and budget both name the price offered. Give one.")
    planner.listed |= {column.header for column in parts}
    subjects = list(dict.fromkeys(offer.product for offer in offers))
    _claim_labels(offers, len(subjects), planner)
    planner.leave_out_rest("Gabor-Granger", parts)
    asked, labels, amounts = [], {}, {}
    for number, offer in enumerate(offers):
        key, price = f"answer {number}", offer.price
        labels[key] = offer.answer.position
        if isinstance(price, Sampled):
            amounts[f"price {key}"] = price.position
        asked.append(Question(key, None if isinstance(price, Sampled) else price, subjects.index(offer.product)))
    names = [subject or ONLY_PRODUCT for subject in subjects] if subjects[1:] else [ONLY_PRODUCT]
    ids_repeat = len(offers) == 1 or "product" in planner.roles
    plan = planner.plan(parts, labels=labels, amounts=amounts, ids_repeat=ids_repeat)
    reason = f"the answers in {quote_all([offer.answer.header for offer in offers])} are a yes or a no at a price"
    return Priced("gabor-granger", [reason], gabor_granger(asked, names), plan)


def find_offers(planner: Planner) -> list[Offer]:
    """Empty if the table is no such survey."""
    if planner.roles.keys() & ("accepted", "price"):
        return [_given(planner)]
    columns = [column for column in planner.offered if planner.chosen or column.header not in planner.listed]
    return _headed(columns, planner) or _paired(columns)


def _given(planner: Planner) -> Offer:
    roles = planner.roles
    if "budget" in roles and "price" not in roles:
        roles["price"] = roles.pop("budget")
    for role, fits in (("accepted", _is_answer), ("price", _is_price)):
        if role not in roles:
            found = list(filter(fits, planner.offered)) or planner.amounts * (role == "price")
            if len(found) != 1:
                raise planner.lacking(role, "Gabor-Granger")
            roles[role] = found[0]
    return Offer(roles.pop("accepted"), roles.pop("price"))


def _holds_answers(column: Sampled) -> bool:
    if column.is_numeric and not column.is_codes:
        return False
    counts = Counter(column.answers)
    return bool(counts) and sum(n for cell, n in counts.items() if is_yes_or_no(cell)) >= _MOSTLY * counts.total()


def _is_answer(column: Sampled) -> bool:
    """Codes such as 1 to 5 count too, so that they are refused as answers and never priced."""
    if any(map(questions.names_answer, column.wordings)):
        return _holds_answers(column) or (column.is_codes and not column.is_counter)
    is_amount = column.is_numeric and not column.is_binary
    return any(map(questions.mentions_paying, column.wordings)) and _holds_answers(column) and not is_amount


def _is_price(column: Sampled) -> bool:
    is_named = any(_PRICE_WORDS.search(questions.plain(wording)) for wording in column.wordings)
    return (
        is_named
        and bool(column.values)
        and column.may_hold_amounts
        and not (column.is_question or column.is_auction_bid)
    )


def _paired(columns: list[Sampled]) -> list[Offer]:
    """A column of prices for each column of answers: one pair, or pairs that share a number or a name."""
    answers = list(filter(_is_answer, columns))
    prices = [column for column in columns if answers and column not in answers and _is_price(column)]
    if any(vocabulary.words_of(column.header) == "budget" or column.is_auction_bid for column in columns):
        return []
    by_key = {_key(column.header): column for column in prices}
    pairs = [(answer, by_key[_key(answer.header)]) for answer in answers if _key(answer.header) in by_key]
    if len(by_key) < len(prices) or len({price for _, price in pairs}) < len(pairs):
        return []
    if not pairs and len(answers) == len(prices) == 1 and _holds_answers(answers[0]):
        return [] if answers[0].is_named(r"[ry] \d\d+") else [Offer(answers[0], prices[0])]  # y81 marks a year
    # Beside a price that is left over, such as a bid beside the price shown, the answers are not the whole story.
    has_bid = any(questions.names_bid(column.header) and column not in dict(pairs).values() for column in prices)
    return [] if has_bid and len(pairs) == 1 else [Offer(*pair, _subject(pair[1].header)) for pair in pairs]


def _key(header: str) -> tuple[str, ...]:
    return (_subject(header), *re.findall(r"\d+", _QUESTION_NUMBER.sub("", header)))


def _subject(wording: str) -> str:
    words = questions.ANSWER_WORDS.sub("", _PRICE_WORDS.sub("", questions.plain(wording)))
    return " ".join(_FILLER.sub("", words).split())


def _headed(columns: list[Sampled], planner: Planner) -> list[Offer]:
    """Columns of answers whose wording holds a price. It takes two prices to make a product."""
    marked: list[Offer] = []
    bare: list[Offer] = []
    for column in columns:
        # Codes under prices are refused as answers, so that they are never priced unless the user says so.
        if not _holds_answers(column) and (not column.is_codes or planner.chosen or column.asks_budget):
            continue
        wordings = (_QUESTION_NUMBER.sub("", wording) for wording in reversed(column.wordings))
        found = (_price_in(wording, planner.options.decimal) for wording in wordings)
        if (priced := next(filter(None, found), None)) is None:
            continue
        price, rest, has_currency = priced
        offer = Offer(column, price, _subject(rest))
        if has_currency and (_asks_to_buy(rest) or not offer.product or _is_titled(column)):
            marked.append(offer)
        elif not has_currency and (_asks_to_buy(rest) or not offer.product and _holds_answers(column)):
            bare.append(offer)
    # With no currency, the number may only count the questions, and 0 and 1 may be budgets or ticked boxes.
    numbers = {offer.price for offer in bare}
    is_count = numbers <= set(range(len(numbers) + 1)) or all(set(offer.answer.values) == {1} for offer in bare)
    # Nor are they prices if no row has two of them marked, as with the years or the classes of a statistic.
    marks = Counter(row for offer in bare for row, text in enumerate(offer.answer.texts) if text == "1")
    is_count |= len(marks) >= _MOST_QUESTIONS and len(bare) > 2 and max(marks.values()) == 1
    offers = _carried(marked if len(marked) > 1 or is_count else bare)
    counts = Counter(offer.product for offer in offers)
    return [offer for offer in offers if counts[offer.product] > 1]


def _is_titled(column: Sampled) -> bool:
    """Such as "Pro $5" above yes and no."""
    return column.is_text and not column.is_question


def _asks_to_buy(wording: str) -> bool:
    words = questions.plain(wording)
    is_asking = questions.ANSWER_WORDS.search(words) or _PRICE_WORDS.search(words) or _BUYING.search(words)
    return bool(is_asking) and not re.search(r"\bhow (?:many|often|much)\b|\b(?:qty|quantity|income|spent)\b", words)


def _carried(offers: list[Offer]) -> list[Offer]:
    """ "And at $10?" is about the product of the question before it."""
    carried: list[Offer] = []
    for offer in offers:
        follows = (
            carried
            and not offer.product
            and (carried[-1].answer.is_question or offer.answer.wordings[-1].endswith("?"))
        )
        carried.append(offer._replace(product=carried[-1].product) if follows else offer)
    return carried


def _price_in(wording: str, decimal: str | None) -> tuple[float, str, bool] | None:
    """The price, the wording without it, and whether a currency marks it. Of several, the last is the one asked."""
    marked = list(_PRICED.finditer(wording))
    found = marked or list(re.finditer(f"({_NUMBER})", wording))
    if not found or (not marked and questions.is_question_code(wording)):
        return None
    digits = next(filter(None, found[-1].groups())).replace("_", ".")
    amount = parse_amount(digits)
    # Where 1,299 could be either, a price is far more often in thousands than in thousandths.
    price = (
        max(amount.dot or 0, amount.comma or 0)
        if amount.is_ambiguous and not decimal
        else amount.roughly(decimal or ".")
    )
    rest = f"{wording[: found[-1].start()]} {wording[found[-1].end() :]}"
    return None if price is None or price > MAX_AMOUNT else (price, rest, bool(marked))


def _claim_labels(offers: list[Offer], subjects: int, planner: Planner) -> None:
    planner.claim_respondent(guess=False)
    consumer = planner.roles.get("consumer")
    others = [column for column in planner.free if column.header not in planner.listed]
    has_ids = others and others[0].has_runs and len(others[0].cells) < _MOST_QUESTIONS * len(others[0].runs)
    if consumer is None and len(offers) == 1 and has_ids:
        way_out = f"If each row is a consumer, give {spelled(ignore=[others[0].header])}. If it does"
        command = rerun(planner.notes.name, columns={"consumer": others[0].header})
        raise planner.error(f"{quote(others[0].header)} may name the consumer. {way_out}: {command}")
    if subjects > 1 and "product" in planner.roles:
        raise planner.notes.error("the headers already tell the products apart. Drop the role product.")
    varying = [column for column in others if consumer and column.is_text and column.varies_within(consumer)]
    named = planner.candidates("product") if subjects == 1 else []
    if any(column in varying or vocabulary.likeness(column.header, "product") == 2 for column in named):
        planner.claim("product")
    for column in [] if "product" in planner.roles else varying:
        if len(set(column.texts)) < len(column.texts) / 2 and not vocabulary.mentions_category(column.header):
            way_out = f"If there is one product, give {spelled(ignore=[column.header])}. If it does"
            command = rerun(planner.notes.name, columns={"product": column.header})
            raise planner.error(f"{quote(column.header)} may name products. {way_out}: {command}")
